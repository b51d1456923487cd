"""Faults that users have reported against other global planners.

Those about replanning, message delivery, map files and Dubins numerics are tested with those parts.
"""

import numpy as np
import pytest

import robust_planner as rp
from test import oracle, worlds
from test.contract.cases import checked_plan, main_planners, make, point_robot, refusal


@main_planners
def test_a_corridor_s_corner_is_taken_as_wide_as_its_straights(name):
    data = np.full((80, 80), 100, np.int8)
    data[5:25, 5:75] = data[5:75, 55:75] = 0
    grid = rp.Grid(worlds.inflated(data))
    plan = checked_plan(make(name), grid, (0.8, 0.75, 0.0), (3.25, 3.2, np.pi / 2))
    assert oracle.clearance_along(grid, plan.poses).min() > 0.8 * 0.5


@main_planners
@pytest.mark.parametrize("yaw", [0.0, 1.0, np.pi / 2])
def test_a_start_in_inflation_leaves_without_nearing_the_wall(name, yaw):
    data = worlds.floor(60, 80)
    data[:2], data[2:6] = 100, 99
    grid = rp.Grid(data)
    plan = checked_plan(make(name), grid, (0.7, 0.21, yaw), (3.0, 2.0, 0.5))
    assert 0 < plan.details["start_escape"] < 0.7
    assert oracle.clearance_along(grid, plan.poses).min() == pytest.approx(0.11)


@main_planners
def test_a_thin_wall_ahead_is_never_crossed(name):
    data = worlds.floor(120, 120)
    data[20:100, 60] = 100
    grid, planner = rp.Grid(data), make(name, turning_radius=1.8)
    ends = (2.5, 3.0, 0.0), (4.5, 3.0, 0.0)
    if name == "dubins":
        assert refusal(planner, grid, *ends).reason == "no_path"
    else:
        assert checked_plan(planner, grid, *ends).length > 4.4


@main_planners
def test_a_goal_in_an_obstacle_moves_to_the_nearest_legal_pose_and_says_so(name):
    data = worlds.floor(60, 60)
    data[29:32, 39:42] = 100
    grid, ends = rp.Grid(data), ((0.5, 1.0, 0.0), (2.025, 1.5, 0.0))
    planner = make(name, goal_tolerance=0.5)
    nearest = 0.05 + oracle.margin_of(planner)
    moved = checked_plan(planner, grid, *ends).details["goal_moved"]
    assert nearest <= moved < (0.5 if name == "dubins" else nearest + 0.02)
    assert refusal(make(name, goal_tolerance=0), grid, *ends).reason == "goal_occupied"


@main_planners
def test_a_fine_tolerance_holds_on_a_coarse_grid(name):
    grid, goal = rp.Grid(worlds.floor(10, 10), 1.0), (7.3, 4.8, 0.3)
    plan = checked_plan(make(name, goal_tolerance=0.01), grid, (1.5, 1.5, 0.0), goal)
    assert tuple(plan.poses[-1]) == goal


@main_planners
def test_a_point_passes_a_one_cell_gap_flanked_by_high_cost(name):
    data = worlds.wall_with_door(21, 21, 1, thickness=1)
    data[9:12, [9, 11]] = 98
    ends = (0.16, 0.21, 0.0), (0.88, 0.83, 0.0)
    checked_plan(point_robot(name, 0.05), rp.Grid(data), *ends)


@main_planners
def test_a_goal_in_a_sealed_box_is_no_path_and_not_a_timeout(name):
    data = worlds.floor(300, 300)
    data[200:260, 200:260] = 100
    data[202:258, 202:258] = 0
    grid, planner = rp.Grid(data), make(name)
    planner.method.route = lambda *_: pytest.fail("searched")
    assert refusal(planner, grid, (1, 1, 0), (11.5, 11.5, 0)).reason == "no_path"


@main_planners
def test_a_goal_just_ahead_and_aside_gets_no_loop(name):
    grid, planner = rp.Grid(worlds.floor(80, 80)), make(name, turning_radius=0.5)
    assert checked_plan(planner, grid, (2.0, 2.0, 0.0), (2.2, 2.05, 0.0)).length < 0.3


@main_planners
def test_paths_run_through_cell_centres_not_corners(name):
    data = np.full((3, 9), 100, np.int8)
    data[1] = 0
    grid = rp.Grid(data, 1.0, kind="occupancy")
    plan = checked_plan(point_robot(name, 1.0), grid, (0.5, 1.5, 0.0), (8.5, 1.5, 0.0))
    np.testing.assert_allclose(plan.poses[:, 1], 1.5, atol=1e-6)


@main_planners
def test_the_ends_are_not_snapped_to_cells(name):
    start, goal = (0.93, 1.11, 0.4), (4.07, 3.61, 1.0)
    plan = checked_plan(make(name), rp.Grid(worlds.floor(10, 10), 0.5), start, goal)
    assert (tuple(plan.poses[0, :2]), tuple(plan.poses[-1])) == (start[:2], goal)


@main_planners
@pytest.mark.parametrize("origin", [(0, 0, 1.56), (-3.0, 7.0, -2.9), (1e5, -1e5, 0.3)])
def test_a_moved_or_turned_origin_only_moves_the_path(name, origin):
    data = worlds.wall_with_door(50, 100, 17, door_from=27)

    def in_cells(where):
        grid = rp.Grid(data, 0.05, where, "occupancy")
        ends = worlds.pose_at(grid, 12.3, 14.2), worlds.pose_at(grid, 86.1, 12.7)
        return grid.to_cells(checked_plan(make(name), grid, *ends).poses[:, :2])

    np.testing.assert_allclose(in_cells(origin), in_cells((0, 0, 0)), atol=1e-3)


@main_planners
def test_a_goal_in_unknown_space_is_reached_or_the_refusal_says_why(name):
    data = worlds.floor(40, 80)
    data[:, 40:] = -1
    grid, ends = rp.Grid(data), ((0.5, 1.0, 0.0), (3.4, 1.0, 0.0))
    assert tuple(checked_plan(make(name, allow_unknown=True), grid, *ends).poses[-1]) == ends[1]
    error = refusal(make(name), grid, *ends)
    assert error.reason == "goal_occupied"
    assert "allow_unknown" in str(error)


@main_planners
def test_a_short_trip_is_the_same_on_a_big_map(name):
    # That its time follows the route too is measured by benchmarks/scaling.py.
    def length(side):
        data = worlds.floor(side, side)
        data[90:115, 95:105] = 100
        grid = rp.Grid(data, kind="occupancy")
        return checked_plan(make(name), grid, (3.0, 5.0, 0.0), (7.0, 5.0, 0.0)).length

    assert length(1200) == pytest.approx(length(200), rel=0.03)
