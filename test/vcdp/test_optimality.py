"""How near the planner comes to the least cost, by searches that share nothing with it."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse.csgraph import dijkstra

import robust_planner as rp
from test import worlds
from test.contract.cases import make
from test.vcdp import optimum

ROWS, COLUMNS = 90, 120


def clutter(rng):
    return rp.Grid(worlds.clutter(rng, ROWS, COLUMNS, most=25), kind="occupancy"), {}


def inflated(rng):
    return rp.Grid(worlds.inflated(worlds.clutter(rng, ROWS, COLUMNS, most=25))), {}


def specks(rng):
    data = np.where(rng.random((ROWS, COLUMNS)) < 0.003, 100, 0)
    return rp.Grid(data, kind="occupancy"), {"robot_radius": 0.12}


def patches(rng):
    data = worlds.floor(ROWS, COLUMNS)
    for row, column, height, width in rng.integers((0, 0, 2, 2), (ROWS, COLUMNS, 35, 35), (25, 4)):
        data[row : row + height, column : column + width] = rng.integers(99)
    return rp.Grid(data), {}


def noise(rng):
    hills = ndimage.gaussian_filter(rng.normal(size=(ROWS, COLUMNS)), rng.choice([1, 2, 5]))
    return rp.Grid(np.clip(40 + 35 * hills / hills.std(), 0, 98).astype(int)), {}


def thin_lines(rng):
    """Lines one cell wide, at 7 to 50 times the cost of the floor, some with narrow gaps."""
    data = worlds.floor(ROWS, COLUMNS)
    for _ in range(20):
        angle = rng.choice([0, np.pi / 4, np.pi / 2, rng.uniform(0, np.pi)])
        along = rng.uniform(5, 35) * np.linspace(-1, 1, 300)[:, None]
        cells = (rng.uniform(0, data.shape) + along * [np.sin(angle), np.cos(angle)]).astype(int)
        data[tuple(cells[((cells >= 0) & (cells < data.shape)).all(axis=1)].T)] = rng.integers(
            60, 99
        )
    return rp.Grid(data), {"cost_weight": rng.choice([10.0, 25.0, 50.0])}


def costs_over_the_least(rng, grid, options, sources, goals_each, sampling_error=0.005):
    """Plan between random centres, and check each plan's stated cost on the way."""
    planner = make("vcdp", **options)
    terrain = planner.terrain(grid)
    price = optimum.documented_price(terrain, planner.parameters.safety_weight)
    lattice = optimum.lattice_graph(terrain.free.astype(bool), price)
    for _ in range(sources):
        start, *goals = optimum.joined_pairs(rng, terrain, goals_each + 1)[:, 0]
        index = np.array([1, grid.shape[1]])
        least = dijkstra(lattice, directed=False, indices=start.astype(int) @ index)
        for goal in filter(lambda goal: (goal != start).any(), goals):
            plan = planner.plan(grid, *grid.to_world([start, goal]))
            cost = optimum.cost_along(price, grid.to_cells(plan.poses[:, :2]))
            assert plan.details["cost"] == pytest.approx(grid.resolution * cost, rel=sampling_error)
            assert planner.cost(grid, plan.poses) == pytest.approx(
                plan.details["cost"], rel=sampling_error
            )
            yield cost / least[goal.astype(int) @ index]


@pytest.mark.parametrize("weight", [0, 1, 9])
@pytest.mark.parametrize("world", [clutter, inflated, specks, patches, noise])
def test_the_cost_is_as_documented_and_within_three_per_cent_of_the_least(world, weight):
    rng = np.random.default_rng([weight, *world.__name__.encode()])
    grid, options = world(rng)
    assert max(costs_over_the_least(rng, grid, options | {"safety_weight": weight}, 5, 12)) < 1.03


@pytest.mark.parametrize("seed", range(6))
def test_among_thin_costly_lines_it_is_within_five_per_cent(seed):
    rng = np.random.default_rng(seed)
    grid, options = thin_lines(rng)
    ratios = costs_over_the_least(rng, grid, options | {"safety_weight": seed % 2}, 4, 20, 0.05)
    assert max(ratios) < 1.05


@pytest.mark.parametrize("world", [clutter, specks, noise])
def test_a_trip_of_a_few_cells_makes_no_detour_by_way_of_a_node(world):
    rng = np.random.default_rng(0)
    grid, options = world(rng)
    planner = make("vcdp", **options)
    terrain = planner.terrain(grid)
    for start in optimum.joined_pairs(rng, terrain, 500)[:, 0]:
        if terrain.segment_is_free(start, goal := start + rng.integers(-3, 4, 2)):
            ends = grid.to_world([start, goal])
            poses = planner.plan(grid, *ends).poses
            assert planner.cost(grid, poses) <= 1.03 * planner.cost(grid, ends)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "weight"), [("tb3_sandbox", 1), ("willow", 9)])
def test_it_is_within_three_per_cent_on_real_maps_too(shared, name, weight):
    grid, options = rp.load_map(shared / f"maps/{name}.yaml"), {"safety_weight": weight}
    assert max(costs_over_the_least(np.random.default_rng(0), grid, options, 5, 20)) < 1.03


def test_without_safety_the_path_is_within_a_hundredth_of_the_shortest():
    slits = 0
    for seed in range(16):
        rng = np.random.default_rng(seed)
        data = worlds.maze(rng, 4, 25) if seed % 4 == 0 else worlds.clutter(rng, 110, 140, most=25)
        solid, radius = (data == 100) | (data < 0), rng.uniform(1, 5)
        grid = rp.Grid(100 * solid, kind="occupancy")
        planner = make("vcdp", robot_radius=0.05 * radius, safety_weight=0, wall_weight=0)
        for ends in optimum.joined_pairs(rng, planner.terrain(grid), 2):
            length = planner.plan(grid, *0.05 * ends).length / 0.05
            if length != pytest.approx(optimum.shortest_for_disc(solid, radius, *ends), rel=0.01):
                # The one excuse is a slit that holds no chain of free centres.
                assert length < optimum.shortest_for_disc(solid, radius + 0.71, *ends)
                slits += 1
    assert slits <= 1
