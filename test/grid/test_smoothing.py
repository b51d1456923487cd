import numpy as np
import pytest
from scipy.spatial import cKDTree

import robust_planner as rp
from robust_planner.arrays import path_length
from robust_planner.grid.search import Search
from robust_planner.grid.smoothing import smooth, tighten
from robust_planner.grid.terrain import Terrain
from robust_planner.parameters import CommonParameters
from robust_planner.stop import CancelToken, Stop
from test import oracle, worlds


def terrain_of(data, radius=0.0, kind="costmap"):
    return Terrain.of(rp.Grid(data, 1.0, kind=kind), CommonParameters(robot_radius=radius))


def staircase(terrain, start, goal):
    return Search(terrain.free, terrain.cost).between(start, goal, Stop())


def turns(points):
    headings = np.angle(np.diff(points[:, 0] + 1j * points[:, 1]))
    return oracle.angle_between(headings[1:], headings[:-1])


def random_trips(count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        grid = worlds.random_grid(rng)
        radius = rng.choice([0, rng.uniform(0, 5)]) * grid.resolution
        terrain = Terrain.of(grid, CommonParameters(robot_radius=radius))
        cells = np.argwhere(terrain.free)
        if len(cells):
            start, goal = map(tuple, cells[rng.integers(len(cells), size=2)])
            try:
                yield terrain, staircase(terrain, start, goal)
            except rp.PlanningError:
                continue


def test_a_staircase_on_open_floor_becomes_a_straight_line():
    terrain = terrain_of(worlds.floor(60, 100))
    line = smooth(terrain, staircase(terrain, (5, 5), (40, 90)), Stop())
    assert path_length(line) == pytest.approx(np.hypot(35, 85))


@pytest.mark.parametrize("kind", ["costmap", "occupancy"])
@pytest.mark.parametrize("radius", [0, 1.5, 4.4])
def test_the_way_round_a_thin_wall_has_no_corner(kind, radius):
    terrain = terrain_of(worlds.wall_with_door(80, 80, 25, 55, 1), radius, kind)
    line = smooth(terrain, staircase(terrain, (10, 20), (10, 60)), Stop())
    assert terrain.path_is_free(line)
    assert turns(line).max() < (0.3 if radius > 4 else 0.7)


def test_the_result_is_safe_keeps_its_ends_and_costs_little_more_than_the_best_staircase():
    ratios = []
    for terrain, rough in random_trips(120):
        line = smooth(terrain, rough, Stop())
        assert np.array_equal(line[[0, -1]], rough[[0, -1]])
        assert terrain.path_is_free(line)
        if len(rough) > 10:
            mask = oracle.obstacle_mask(terrain.grid)
            gaps = oracle.distance_to_squares(mask, oracle.samples(line, 0.1))
            assert gaps.min() >= terrain.margin - 1e-6
            ratios.append(terrain.path_cost(line) / terrain.path_cost(rough))
    assert max(ratios) < 1.05
    assert np.mean(ratios) < 0.99


@pytest.mark.parametrize("max_shift", [0, 0.5, 3])
def test_it_strays_no_further_than_asked(max_shift):
    for terrain, rough in random_trips(40):
        line = smooth(terrain, rough, Stop(), max_shift=max_shift)
        if len(rough) > 1:
            gaps, _ = cKDTree(oracle.samples(rough, 0.02)).query(oracle.samples(line, 0.2))
            assert gaps.max() <= max_shift + 0.011


@pytest.mark.parametrize("max_shift", [0.1, 0.5, 1, 2])
def test_a_small_shift_puts_no_kink_in_a_smooth_line(max_shift):
    terrain = terrain_of(worlds.floor(60, 200), 3, "occupancy")
    x = np.cumsum(np.random.default_rng(0).uniform(0.6, 1.1, 200)) + 10
    wave = np.column_stack([x, 12 + 7 * np.sin(x / 6)])
    assert turns(smooth(terrain, wave, Stop(), max_shift=max_shift)).max() < 0.35


def test_a_pin_is_passed_through_without_a_corner():
    terrain, corner = terrain_of(worlds.floor(60, 100)), (50, 45)
    line = smooth(terrain, [(10, 10), corner, (90, 10)], Stop(), pins=[1])
    assert np.linalg.norm(oracle.samples(line, 0.05) - corner, axis=1).min() < 0.2
    assert turns(line).max() < 0.35


def test_tightening_finds_the_tangents_and_the_arcs_round_a_wall():
    terrain, radius = terrain_of(worlds.wall_with_door(80, 80, 25, 55, 1), 4, "occupancy"), 4
    line = tighten(terrain, staircase(terrain, (10, 20), (10, 60)), Stop())
    to_corner = np.hypot(19.5, 44.5)
    arc = np.arctan2(44.5, 19.5) + np.arcsin(radius / to_corner)
    least = 2 * (np.sqrt(to_corner**2 - radius**2) + radius * arc) + 1
    assert least <= path_length(line) < least + 0.1
    assert terrain.path_is_free(line)


def test_it_keeps_round_dear_ground_unless_other_costs_are_given():
    data = worlds.floor(60, 100)
    data[:40, 40:60] = 90
    terrain = terrain_of(data)
    detour = [(10, 10), (10, 55), (90, 55), (90, 10)]
    line = smooth(terrain, detour, Stop())
    assert terrain.path_cost(line) < 1.01 * path_length(line) < 112
    level = np.ones(data.shape, np.float32)
    assert path_length(smooth(terrain, detour, Stop(), cost=level)) == pytest.approx(80)
    assert path_length(smooth(terrain, detour, Stop(), toll=100)) == pytest.approx(80)


def test_it_follows_the_ray_of_a_graded_medium():
    # Where the cost is 1 / y the cheapest ways are circles centred on y = 0.
    terrain = terrain_of(worlds.floor(80, 120))
    cost = np.tile(100 / (np.arange(80, dtype=np.float32)[:, None] + 0.5), 120)
    line = smooth(terrain, [(20, 30), (40, 52), (80, 52), (100, 30)], Stop(), cost=cost)
    assert np.abs(np.hypot(line[:, 0] - 60, line[:, 1]) - 50).max() < 0.5


@pytest.mark.parametrize("points", [[(3, 3)], [(3, 3), (3, 3)], [(3, 3), (9, 3), (3, 3)]])
def test_lines_that_go_nowhere_keep_their_ends(points):
    line = smooth(terrain_of(worlds.floor(12, 12)), points, Stop())
    assert line[[0, -1]].tolist() == [[3, 3], [3, 3]]


def test_bad_arguments_are_named():
    terrain = terrain_of(worlds.floor(12, 12))
    with pytest.raises(rp.InputError, match="on the grid"):
        smooth(terrain, [(1, 1), (1e12, 1)], Stop())
    with pytest.raises(rp.InputError, match="shape"):
        smooth(terrain, [(1, 1)], Stop(), cost=np.ones((3, 3)))
    with pytest.raises(rp.InputError, match="max_shift"):
        smooth(terrain, [(1, 1)], Stop(), max_shift=np.nan)
    with pytest.raises(rp.InputError, match="toll"):
        smooth(terrain, [(1, 1)], Stop(), toll=-1)
    with pytest.raises(rp.InputError, match="pins"):
        smooth(terrain, [(1, 1)], Stop(), pins=[1])


def test_a_cancel_ends_it():
    token = CancelToken()
    token.cancel()
    with pytest.raises(rp.PlanningError) as caught:
        smooth(terrain_of(worlds.floor(12, 12)), [(1, 1), (9, 9)], Stop(cancel=token))
    assert caught.value.reason == "cancelled"
