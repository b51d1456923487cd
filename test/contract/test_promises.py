"""The six promises, asked of every registered planner."""

import pickle
import threading

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.planners import base
from test import oracle, worlds
from test.contract.cases import (
    checked_plan,
    disc_methods,
    every_planner,
    main_planners,
    make,
    refusal,
)

START, GOAL = (0.83, 1.21, 0.2), (5.17, 2.74, 0.5)
EVIDENCE = ("planner", "margin", "start_escape", "goal_approach", "goal_moved", "goal_turned")


def room_with_pillar(kind="occupancy"):
    data = worlds.floor(80, 120)
    data[30:48, 52:66] = 100
    return rp.Grid(worlds.inflated(data) if kind == "costmap" else data, kind=kind)


@every_planner
@pytest.mark.parametrize("kind", ["occupancy", "costmap"])
def test_safe_and_drivable_round_an_obstacle(name, kind):
    planner = make(name)
    plan = checked_plan(planner, room_with_pillar(kind), START, GOAL)
    assert tuple(plan.poses[-1]) == GOAL
    assert plan.min_clearance >= oracle.margin_of(planner) - 1e-9
    assert not plan.details["cut_short"]


@disc_methods
def test_safe_because_an_unsafe_route_is_never_returned(name, monkeypatch):
    planner = make(name)

    def through_the_pillar(terrain, query, stop):
        return base.Route(np.array([query.start[:2], query.goal[:2]]))

    monkeypatch.setattr(planner.method, "route", through_the_pillar)
    assert "safety check" in str(refusal(planner, room_with_pillar(), START, GOAL))


@every_planner
def test_safe_after_the_grid_changes(name):
    planner, empty = make(name), rp.Grid(worlds.floor(80, 120), kind="occupancy")
    before = checked_plan(planner, empty, START, GOAL)
    checked_plan(planner, room_with_pillar(), START, GOAL)
    after = checked_plan(planner, empty, START, GOAL)
    assert after.length == pytest.approx(before.length, rel=0.02)


@every_planner
def test_safe_from_a_start_inside_the_margin(name):
    plan = checked_plan(make(name), room_with_pillar(), (0.12, 0.6, 0.3), GOAL)
    assert 0 < plan.details["start_escape"] < 0.6
    assert plan.min_clearance == pytest.approx(0.12, abs=2e-3)


@main_planners
def test_safe_as_the_way_out_of_the_margin_crosses_no_keep_out_fence(name):
    data = worlds.floor(80, 120)
    data[:10], data[10:, 30:34] = 100, 99
    refusal(make(name), rp.Grid(data), (1.45, 0.7, 0.3), (5.0, 2.0, 0.0))


@main_planners
def test_a_keep_out_zone_is_left_even_towards_a_distant_wall(name):
    data = worlds.floor(120, 160)
    data[10:110, 40:120] = 99
    plan = checked_plan(make(name), rp.Grid(data), (2.01, 3.02, np.pi), (1.0, 3.0, np.pi))
    assert 0 < plan.details["start_escape"] < 0.1


def test_safe_as_flow_cut_narrows_to_a_goal_that_only_the_robot_fits():
    goal = (5.0, 0.24, 0.0)
    plan = checked_plan(make("flow_cut"), room_with_pillar(), START, goal)
    assert tuple(plan.poses[-1]) == goal
    assert plan.details["goal_approach"] > 0


@pytest.mark.parametrize("drift", [0.0, 0.02, 0.07])
def test_flow_cut_replanned_on_its_way_into_a_narrow_bay_goes_on_in(drift):
    data = worlds.floor(80, 120)
    data[:, 100:] = 100
    data[35:46, 100:118] = 0
    grid, planner, goal = rp.Grid(data), make("flow_cut"), (5.6, 2.025, 0.0)
    for x in np.arange(4.6, 5.55, 0.1):
        plan = checked_plan(planner, grid, (x, 2.025 + drift, 0.0), goal)
        assert plan.length < 5.6 - x + 0.1


def test_flow_cut_refuses_a_way_in_that_dips_between_its_ends():
    planner, grid = make("flow_cut"), room_with_pillar()
    planner.certify(grid, [(2.33, 1.8, 0), (2.35, 2.2, 0)])
    with pytest.raises(rp.PlanningError, match="safety check"):
        planner.certify(grid, [(2.33, 1.8, 0), (2.37, 2.0, 0), (2.35, 2.2, 0)])


@every_planner
@pytest.mark.parametrize("radius", [0.1, 0.22, 0.31])
def test_complete_through_a_door_two_cells_wider_than_needed(name, radius):
    planner = make(name, robot_radius=radius, width=2 * radius, position_tolerance=0)
    door = int(np.ceil(2 * radius / 0.05 - 1e-9)) + 2
    grid = rp.Grid(worlds.wall_with_door(80, 120, door), kind="occupancy")
    # Bug 0 is complete only where heading for the goal never traps it.
    y = 2.0 if name == "bug0" else 0.8
    checked_plan(planner, grid, (0.8, y, 0.0), (5.2, 4.0 - y, 0.0))


@every_planner
def test_complete_refusal_needs_no_search(name, monkeypatch):
    planner = make(name)
    if planner.abilities.plans_for != "body":
        monkeypatch.setattr(planner.method, "route", lambda *_: pytest.fail("searched"))
    grid = rp.Grid(worlds.wall_with_door(80, 120, 7), kind="occupancy")
    assert refusal(planner, grid, START, GOAL).reason == "no_path"


def test_a_refusal_names_the_widest_corridor():
    grid = rp.Grid(worlds.wall_with_door(80, 120, 9), kind="occupancy")
    message = str(refusal(make("flow_cut"), grid, START, GOAL))
    assert message.startswith("no corridor 0.60 m wide; the widest is 0.45 m")
    checked_plan(make("flow_cut", width=0.45), grid, START, GOAL)


def test_a_refusal_on_coarse_cells_blames_them():
    grid = rp.Grid(worlds.wall_with_door(12, 20, 2), 0.5)
    assert "finer cells" in str(refusal(make("flow_cut", width=1.2), grid, (1, 3, 0), (9, 3, 0)))


@every_planner
@pytest.mark.parametrize(
    ("start", "goal", "reason"),
    [
        ((-0.1, 1, 0), GOAL, "start_outside_map"),
        (START, (1e300, 1, 0), "goal_outside_map"),
        ((2.95, 1.95, 0), GOAL, "start_occupied"),
        (START, (2.95, 1.95, 0), "goal_occupied"),
    ],
)
def test_each_failure_has_its_reason(name, start, goal, reason):
    error = refusal(make(name), room_with_pillar(), start, goal)
    assert error.reason == reason
    assert pickle.loads(pickle.dumps(error)).reason == reason


@every_planner
def test_drivable_with_no_turn_for_a_step_aside_if_the_robot_slides(name):
    grid, ends = room_with_pillar(), (START, (START[0], START[1] + 0.4, START[2]))
    plan = checked_plan(make(name, allow_sideways=True), grid, *ends)
    assert plan.poses[:, 2] == pytest.approx(START[2])
    with pytest.raises(rp.PlanningError, match="slides sideways"):
        make(name, allow_reverse=True).certify(grid, plan.poses)


@every_planner
def test_drivable_when_the_start_is_the_goal(name):
    assert make(name).plan(room_with_pillar(), START, START).poses.tolist() == [list(START)]


@every_planner
@pytest.mark.parametrize("distance", [1e-4, 0.01, 0.07, 0.3])
def test_drivable_to_a_goal_just_ahead(name, distance):
    plan = checked_plan(make(name), room_with_pillar(), (1.2, 2.01, 0), (1.2 + distance, 2.01, 0))
    assert plan.length < distance + 0.15


@main_planners
def test_drivable_with_no_staircase(name):
    plan = checked_plan(make(name), room_with_pillar(), START, GOAL)
    turns = oracle.angle_between(plan.poses[1:-1, 2], plan.poses[:-2, 2])
    assert turns.max() < 0.3
    assert turns.sum() < np.pi


@main_planners
@pytest.mark.parametrize("kind", ["occupancy", "costmap"])
def test_cost_aware_round_a_patch_in_open_floor(name, kind):
    data = worlds.floor(140, 200)
    data[55:85, 80:120] = 60
    grid, ends = rp.Grid(data, kind=kind), ((1.0, 3.5, 0.0), (9.0, 3.5, 0.0))

    def metres_in_patch(**options):
        poses = checked_plan(make(name, **options), grid, *ends).poses
        column, row = grid.to_cells(oracle.samples(poses, 0.01)).astype(int).T
        return 0.01 * np.count_nonzero(data[row, column])

    assert metres_in_patch() < 0.2
    assert metres_in_patch(cost_weight=0) > 1.9


@every_planner
def test_repeatable_whatever_was_asked_before(name):
    grid, used = room_with_pillar(), make(name)
    first = used.plan(grid, START, GOAL)
    used.plan(grid, (5.0, 1.0, 3.0), (1.0, 3.0, 3.0))
    used.plan(grid, (1.0, 3.0, 0.0), GOAL)
    np.testing.assert_array_equal(used.plan(grid, START, GOAL).poses, first.poses)
    np.testing.assert_array_equal(make(name).plan(grid, START, GOAL).poses, first.poses)


@every_planner
def test_stoppable_before_it_begins_and_usable_after(name):
    grid, planner, token = room_with_pillar(), make(name), rp.CancelToken()
    token.cancel()
    assert refusal(planner, grid, START, GOAL, cancel=token).reason == "cancelled"
    assert refusal(make(name, time_limit=0), grid, START, GOAL).reason == "timeout"
    checked_plan(planner, grid, START, GOAL)


@disc_methods
def test_stoppable_inside_the_method(name, monkeypatch):
    data = worlds.floor(400, 400)
    data[150:250, 180:220] = 100
    grid, ends = rp.Grid(data, kind="occupancy"), ((1.0, 10.0, 0.0), (19.0, 10.0, 0.0))
    planner, token = make(name), rp.CancelToken()
    method = planner.method.route

    def cancelled_on_entry(*arguments):
        token.cancel()
        return method(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(planner.method, "route", cancelled_on_entry)
        try:
            plan = planner.plan(grid, *ends, cancel=token)
            oracle.assert_keeps_promises(planner, grid, plan, *ends)
            noticed = plan.details["cut_short"]
        except rp.PlanningError as error:
            noticed = error.reason == "cancelled"
    assert noticed
    np.testing.assert_array_equal(
        planner.plan(grid, *ends).poses, make(name).plan(grid, *ends).poses
    )


@every_planner
def test_threads_may_share_a_planner(name):
    planner, results = make(name), []
    grids = [room_with_pillar(), rp.Grid(worlds.floor(80, 120), kind="occupancy")] * 3

    def plan_on(grid):
        results.append((grid, planner.plan(grid, START, GOAL)))

    threads = [threading.Thread(target=plan_on, args=(grid,)) for grid in grids]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(results) == len(grids)
    for grid, plan in results:
        oracle.assert_keeps_promises(planner, grid, plan, START, GOAL)


@every_planner
def test_honest_evidence_is_there_and_outlives_later_plans(name):
    planner = make(name)
    plan = checked_plan(planner, room_with_pillar(), START, GOAL)
    assert set(plan.details) > {*EVIDENCE, "cut_short"}
    expected = make(name).plan(room_with_pillar(), START, GOAL).layers()
    planner.plan(rp.Grid(worlds.floor(80, 120), kind="occupancy"), (5, 1, 3), (1, 3, 3))
    for layer, fresh in zip(plan.layers(), expected, strict=True):
        assert layer.points.shape[1:] == ((2, 2) if layer.kind == "segments" else (2,))
        np.testing.assert_array_equal(layer.points, fresh.points)
    assert pickle.loads(pickle.dumps(plan)).details == plan.details
