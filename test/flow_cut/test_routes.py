"""That the cut chooses among the routes, and that the roadmap offers it the right ones."""

import itertools

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.grid import Terrain
from robust_planner.grid._smoothing import Band
from robust_planner.methods.flow_cut._weights import WEIGHT_UNIT, SectionCost, Weights
from robust_planner.stop import Stop
from test import worlds
from test.contract.cases import checked_plan, make
from test.flow_cut.whole_map import WholeMap
from test.flow_cut.worlds import DETAILED, rough_ground, two_aisles


@pytest.mark.parametrize("world", DETAILED)
@pytest.mark.parametrize("seeds", [3, pytest.param(6, marks=pytest.mark.slow)])
def test_the_corridor_is_the_lightest_on_the_whole_map(world, seeds):
    ratios = []
    for seed in range(seeds):
        trip = world(np.random.default_rng(seed))
        plan, exact = make("flow_cut", robot_radius=0).plan(*trip), WholeMap(*trip, 12)
        ratios.append(exact.weight_of(plan) / exact.lightest())
    assert 0.99 < min(ratios) <= max(ratios) < 1.035
    assert np.median(ratios) < 1.005


def test_the_cut_overrules_the_route_with_the_least_estimate():
    first = checked_plan(make("flow_cut", max_routes=1), *two_aisles())
    best = checked_plan(make("flow_cut"), *two_aisles())
    assert first.details["rivals_left"]
    assert not best.details["rivals_left"]
    assert best.details["route_chosen"] > 1
    assert best.details["cut_weight"] < 0.85 * first.details["cut_weight"]
    assert best.poses[:, 1].max() > first.poses[:, 1].max() + 1
    assert "other routes" in [layer.name for layer in best.layers()]


def test_each_of_many_choices_is_made_for_itself_in_a_few_cuts():
    # Six walls with two doors each make 64 routes. One door of each has dear edges, which a
    # corridor must cover but the estimate's narrower disc can pass between.
    data, dear = worlds.floor(64, 660), [True, False, True, True, False, True]
    for wall, near_is_dear in enumerate(dear):
        doors = data[:, 60 + 100 * wall : 100 + 100 * wall]
        doors[:], doors[12:26], doors[33:47] = 100, 98 * near_is_dear, 98 * (not near_is_dear)
        doors[14:24] = doors[35:45] = 0
    plan = checked_plan(make("flow_cut", robot_radius=0), rp.Grid(data), (1, 1, 0), (32, 1, 0))
    crossings = np.interp(4 + 5 * np.arange(6), plan.poses[:, 0], plan.poses[:, 1])
    assert list(crossings > 1.5) == dear


def test_even_ground_needs_one_cut():
    plan = make("flow_cut").plan(rp.Grid(worlds.floor(200, 300)), (1, 1, 0), (14, 8, 0))
    assert (plan.details["routes_cut"], plan.details["rivals_left"]) == (1, False)


@pytest.mark.parametrize("cells", [7, 13, 25, pytest.param(61, marks=pytest.mark.slow)])
def test_the_blocks_hide_no_tight_door_and_invent_none(cells):
    """The near door has one line of free centres, or none. A wide door is far off."""
    planner = make("flow_cut", robot_radius=0, width=0.05 * (cells - 0.1))
    for shift in range(0, cells // 4 + 1, cells // 20 + 1):
        for gap in (cells, cells - 1):
            data, low = worlds.floor(9 * cells, 6 * cells), cells + shift
            wall = data[:, 3 * cells + shift]
            wall[: 7 * cells], wall[low : low + gap] = 100, 0
            grid = rp.Grid(data)
            ends = (worlds.pose_at(grid, x * cells, cells) for x in (1, 5))
            plan = checked_plan(planner, grid, *ends)
            assert (plan.length / 0.05 < 5 * cells) == (gap == cells)
            assert plan.length / 0.05 < 15 * cells


def test_the_cells_are_searched_when_the_blocks_hide_the_only_way():
    # Closed cells leave a winding slot, with several passes in each block.
    data = worlds.floor(120, 200)
    data[:, 90:110] = 99
    data[50:70, 91:109:2] = data[50, 90] = 0
    data[69, 92:108:4] = data[50, 94:110:4] = data[69, 107:110] = 0
    plan = checked_plan(make("flow_cut", width=1.5), rp.Grid(data), (1.5, 3, 0), (8.5, 3, 0))
    assert plan.length > 14


@pytest.mark.parametrize(("side", "cost_weight"), [(2, 4), (3, 4), (3, 1000), (5, 4), (8, 1000)])
def test_a_move_is_priced_by_the_cells_that_the_disc_enters_and_leaves(side, cost_weight):
    grid, *_ = rough_ground(np.random.default_rng(0))
    planner = make("flow_cut", robot_radius=0, width=0.2 * side, cost_weight=cost_weight)
    planner.prepare(grid)
    search = planner.method._routes._search
    route = search.first((2.5 * side, 2.5 * side), (180 - 2.5 * side, 80 - 2.5 * side), Stop())
    # Beyond the map, its edge repeats.
    costs = np.pad(1 + cost_weight / 100 * grid.data, side, mode="edge")
    y, x = np.indices(costs.shape) + 0.5 - side
    discs = [np.hypot(x - cx, y - cy) <= 1.5 * side for cx, cy in (route // side + 0.5) * side]
    expected = [costs[a ^ b].mean() for a, b in itertools.pairwise(discs)]
    np.testing.assert_allclose(search.prices(route), expected, atol=0.5 / WEIGHT_UNIT)


def test_a_change_reprices_every_move_that_reads_it():
    def prices(planner, grid):
        planner.prepare(grid)
        return planner.method._routes._search.prices(lane)

    # Patches are 48 cells long and tiles 32, so some spots reach a patch through its halo alone.
    floor, kept = rp.Grid(worlds.floor(40, 200)), make("flow_cut")
    lane = np.column_stack([np.arange(10.5, 190, 3), np.full(60, 19.5)])
    for column in range(26, 134, 2):
        assert (prices(kept, floor) == 1).all()
        grid = floor.patched(column, 19, np.full((1, 1), 90))
        expected = prices(make("flow_cut"), grid)
        assert expected.max() > 1
        np.testing.assert_array_equal(prices(kept, grid), expected)


@pytest.mark.parametrize("stride", [1, 2])
def test_the_smoother_s_price_is_the_mean_across_the_corridor(stride):
    rng = np.random.default_rng(0)
    terrain = Terrain.of(rough_ground(rng)[0], margin=0)
    across = SectionCost(Weights(terrain.field, terrain.robot_radius, 0), 24, stride)
    for angle in rng.uniform(0, 2 * np.pi, 20):
        heading = np.array([np.cos(angle), np.sin(angle)])
        line = rng.uniform((30, 30), (150, 50)) + np.outer((-15, 15), heading)
        lanes = [line + aside * heading[::-1] * (-1, 1) for aside in np.arange(-11.75, 12, 0.5)]
        expected = np.mean([terrain.path_cost(lane) for lane in lanes])
        found = Band(terrain.field, across, None, 0, line, Stop()).cost()
        assert found == pytest.approx(expected, rel=0.01 * stride)
