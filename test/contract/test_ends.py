"""What real robots ask of the ends of a path, of each main planner."""

import contextlib
import math

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.grid.keep_out import ZoneClosing
from robust_planner.stop import Stop
from robust_planner.tours import order_goals, plan_through, plan_tour
from test import oracle, worlds
from test.contract.cases import checked_plan, every_planner, main_planners, make, refusal


def floor_with(width, height, *boxes, inflated=False):
    """A costmap of 5 cm cells, with obstacles (x0, y0, x1, y1). All are in metres."""
    data = worlds.floor(round(height * 20), round(width * 20))
    for x0, y0, x1, y1 in np.round(np.multiply(boxes, 20)).astype(int).reshape(-1, 4):
        data[y0:y1, x0:x1] = 100
    return rp.Grid(worlds.inflated(data) if inflated else data)


def sealed_room(x, y, size=1.6):
    far_x, far_y = x + size, y + size
    return [
        (x, y, far_x, y + 0.1),
        (x, far_y - 0.1, far_x, far_y),
        (x, y, x + 0.1, far_y),
        (far_x - 0.1, y, far_x, far_y),
    ]


@every_planner
@pytest.mark.parametrize("inflated", [False, True])
@pytest.mark.parametrize("x", [2.0, 1.97, 1.905])
def test_a_start_in_an_obstacle_leaves_it_within_the_tolerance(name, inflated, x):
    grid = floor_with(6, 4, (1, 1, 2, 3), inflated=inflated)
    ends = (x, 2.01, 0.2), (5, 2.4, 0)
    plan = checked_plan(make(name, start_tolerance=0.1), grid, *ends)
    assert plan.details["start_depth"] == pytest.approx(2 - x, abs=1e-9)
    assert plan.min_clearance == 0
    assert refusal(make(name), grid, *ends).reason == "start_occupied"


@main_planners
def test_a_start_too_deep_is_refused_and_told_of_the_tolerance(name):
    error = refusal(
        make(name, start_tolerance=0.1), floor_with(6, 4, (1, 1, 2, 3)), (1.85, 2), (5, 2)
    )
    assert error.reason == "start_occupied"
    assert "start_tolerance" in str(error)


@main_planners
def test_a_start_in_a_wall_never_leaves_by_the_far_side(name):
    planner, grid = make(name, start_tolerance=0.3), floor_with(6, 4, (3, 0, 3.15, 4))
    assert refusal(planner, grid, (3.05, 2, 0), (5, 2, 0)).reason == "no_path"
    checked_plan(planner, grid, (3.05, 2, np.pi), (1, 2, np.pi))
    with pytest.raises(rp.PlanningError, match="safety check"):
        planner.certify(grid, [(3.05, 2, 0), (5, 2, 0)])


def test_the_last_check_allows_no_stroll_inside_a_wall_and_no_second_obstacle():
    planner = make("wavefront", start_tolerance=0.1)
    grid = floor_with(6, 4, (1, 0, 2, 4), (2.1, 3, 2.2, 3.2))
    assert planner.certify(grid, [(1.98, 1, 0), (2.5, 1, 0)]).details["start_depth"] > 0
    for path in [(1.98, 1), (1.98, 1.7), (2.5, 1.7)], [(1.98, 3.1), (2.8, 3.1)], [(1.98, 1)]:
        with pytest.raises(rp.PlanningError, match="safety check"):
            planner.certify(grid, [(x, y, 0) for x, y in path])


@main_planners
@pytest.mark.parametrize("goal", [(40, 3, 2), (-30, 9, 0), (6.8, 4.5, 0), (2.5, 5.2, 0)])
def test_a_partial_path_ends_at_the_reachable_place_nearest_the_goal(name, goal):
    grid = floor_with(9, 6, *sealed_room(6, 4), (2, 4.5, 3.2, 6), (5, 2.5, 5.4, 3.5))
    planner, start = make(name, allow_partial=True), (3.5, 3, 0)
    plan = checked_plan(planner, grid, start, goal)
    assert plan.details["partial"]

    centres = grid.to_world(np.argwhere(grid.data == 0)[:, ::-1] + 0.5)
    legal = centres[oracle.clearance(grid, centres) >= planner.margin]
    outside = legal[np.abs(legal - (6.8, 4.8)).max(axis=1) > 0.8]
    least = np.linalg.norm(outside - goal[:2], axis=1).min()
    slack = planner.parameters.goal_tolerance if planner.steers else 0.05
    assert plan.details["goal_moved"] == pytest.approx(least, abs=slack)
    refusal(make(name), grid, start, goal)


@main_planners
def test_allow_partial_leaves_a_goal_that_can_be_had_alone(name):
    grid, ends = floor_with(6, 4, (2.5, 1, 3, 3)), ((1, 2, 0), (5, 2, 0))
    plan = checked_plan(make(name, allow_partial=True), grid, *ends)
    assert not plan.details["partial"]
    np.testing.assert_array_equal(plan.poses, make(name).plan(grid, *ends).poses)


@main_planners
def test_a_robot_at_the_end_of_a_partial_path_stays_there(name):
    planner, grid, goal = make(name, allow_partial=True), floor_with(6, 4), (30, 2.01, 0)
    end = planner.plan(grid, (1, 2, 0), goal).poses[-1]
    again = checked_plan(planner, grid, end, goal)
    assert again.details["partial"]
    assert again.length < 0.3


@main_planners
def test_a_robot_in_a_moving_window_gets_to_a_far_goal_without_dithering(name):
    pillar, long_wall = (11, 9.5, 12, 10.5), (22, 7.5, 22.3, 13)
    bay = [(15, 8, 16.5, 8.2), (15, 11.8, 16.5, 12), (16.3, 8, 16.5, 12)]
    world = floor_with(40, 20, pillar, *bay, long_wall, (27, 4, 28, 9), (29, 9.8, 30, 15))
    planner, goal, poses = make(name, allow_partial=True), (34.0, 10.0, 0.0), [(6.0, 10.0, 0.0)]
    while poses[-1][:2] != goal[:2] and len(poses) < 60:
        column, row = (round(each * 20) - 100 for each in poses[-1][:2])
        window = rp.Grid(
            world.data[row : row + 200, column : column + 200], 0.05, (column / 20, row / 20)
        )
        plan = planner.plan(window, poses[-1], goal)
        assert oracle.clearance(world, plan.poses).min() >= planner.margin - 1e-6
        along = np.r_[0, np.linalg.norm(np.diff(plan.poses[:, :2], axis=0), axis=1).cumsum()]
        poses.append(tuple(plan.poses[min(np.searchsorted(along, 0.8), len(along) - 1)].tolist()))
    assert poses[-1][:2] == goal[:2]
    steps = np.diff(np.array(poses)[:, :2] @ (1, 1j))
    assert np.abs(steps).sum() < 1.3 * 28
    assert np.abs(np.angle(steps[1:] / steps[:-1])).max() < 2, "turns back"


@main_planners
@pytest.mark.parametrize(("rule", "yaw"), [("any", 2.0), ("any", np.pi), ("either", np.pi)])
def test_a_free_heading_is_the_one_that_the_path_arrives_in(name, rule, yaw):
    planner, grid = make(name, goal_heading=rule, turning_radius=0.8), floor_with(10, 6)
    plan = checked_plan(planner, grid, (2, 3, 0), (8, 3, yaw))
    assert plan.length < 6.05
    assert oracle.angle_between(plan.poses[-1, 2], 0) < 0.11
    exact = planner.plan(grid, (2, 3, 0), (8, 3, yaw), goal_heading="exact")
    assert oracle.angle_between(exact.poses[-1, 2], yaw) < 0.11


@main_planners
@pytest.mark.parametrize("rule", ["any", "either"])
def test_waypoints_whose_yaws_mean_nothing_cause_no_loops(name, rule):
    planner, grid = make(name, waypoint_heading=rule, turning_radius=0.8), floor_with(16, 6)
    goals = [(x, 3, 0) for x in (11, 8, 5)] + [(2, 3, np.pi)]
    plan = plan_through(planner, grid, (14, 3, np.pi), goals)
    assert plan.length < 12.1
    assert plan.details["last_reached_index"] == 3
    np.testing.assert_allclose(plan.poses[plan.details["arrivals"], :2], np.array(goals)[:, :2])
    assert plan_tour(planner, grid, (14, 3, np.pi), goals, keep_last=True).length < 12.1
    planner.certify(grid, plan.poses)


def test_a_car_passes_a_waypoint_at_a_heading_from_which_it_can_go_on():
    planner = make("dubins", waypoint_heading="any", turning_radius=0.8)
    plan = plan_through(planner, floor_with(8, 8), (2, 2, 0), [(7.4, 2.5, 0), (5, 7, np.pi)])
    assert plan.details["waypoint_moved"] == 0
    assert oracle.tightest_turn(plan.poses) > 0.79
    assert oracle.angle_between(plan.poses[-1, 2], np.pi) < 0.11


@main_planners
@pytest.mark.parametrize("rule", ["exact", "any"])
@pytest.mark.parametrize("sealed", [0, 1, 2])
def test_a_partial_path_through_goals_ends_at_the_last_that_can_be_reached(name, rule, sealed):
    grid, start = floor_with(10, 6, *sealed_room(6, 4)), (1, 2, 0)
    goals = [(4, 2, 0), (8, 2, 0)]
    goals.insert(sealed, (6.8, 4.8, 0))
    planner = make(name, allow_partial=True, waypoint_heading=rule)
    plan = plan_through(planner, grid, start, goals)
    assert plan.details["partial"]
    assert plan.details["last_reached_index"] == sealed - 1
    assert plan.details["goal_moved"] == pytest.approx(np.hypot(*plan.poses[-1, :2] - goals[2][:2]))
    if sealed:
        assert tuple(plan.poses[-1, :2]) == goals[sealed - 1][:2]
    with pytest.raises(rp.PlanningError, match=f"leg {sealed + 1} of 3"):
        plan_through(make(name, waypoint_heading=rule), grid, start, goals)

    tour = plan_tour(planner, grid, start, goals)
    assert tour.details["partial"]
    assert [each["goal"] for each in tour.details["skipped"]] == [sealed]
    assert order_goals(planner, grid, start, goals) == [*tour.details["order"], sealed]


@main_planners
@pytest.mark.parametrize("rule", ["exact", "any"])
def test_a_path_through_goals_goes_on_towards_one_beyond_the_window(name, rule):
    planner = make(name, allow_partial=True, waypoint_heading=rule)
    goals = [(3, 2, 0), (20, 2, 0), (2, 3, 0)]
    plan = plan_through(planner, floor_with(6, 4), (1, 2, 0), goals)
    assert (plan.details["partial"], plan.details["last_reached_index"]) == (True, 0)
    assert plan.poses[-1, 0] > 5.4


@main_planners
def test_the_nearest_goal_is_the_cheapest_and_blocked_ones_are_passed_over(name, monkeypatch):
    data = floor_with(10, 10, (4, 0, 4.1, 8.5), *sealed_room(0.3, 0.3)).data.copy()
    data[50:110, :80] = 90
    grid, planner, start = rp.Grid(data), make(name), (3, 6.5, 1.57)
    behind_the_wall, through_dear_ground, cheapest = (4.8, 2, -1.57), (3, 2.2, -1.57), (8, 9.2, 0)
    goals = [
        (4.05, 6.5, 0),
        (1.1, 1.1, 0),
        (-3, 6, 0),
        behind_the_wall,
        through_dear_ground,
        cheapest,
    ]
    costs = [planner.cost(grid, planner.plan(grid, start, goal).poses) for goal in goals[3:]]
    assert np.argmin(costs) == 2

    method, calls = planner.method.route, []
    monkeypatch.setattr(planner.method, "route", lambda *all_: calls.append(1) or method(*all_))
    planner.parameters = type(planner.parameters)(time_limit=60, goal_tolerance=0.1)
    plan = planner.plan_to_nearest(grid, start, goals)
    assert plan.details["goal_index"] == 5
    assert len(calls) == 1
    oracle.assert_keeps_promises(planner, grid, plan, start, cheapest)
    with pytest.raises(rp.PlanningError, match="none of the 3 goals"):
        planner.plan_to_nearest(grid, start, goals[:3])


@main_planners
@pytest.mark.parametrize("seed", range(2))
def test_the_nearest_goal_is_nearly_as_cheap_as_the_best_of_a_query_each(name, seed):
    rng, planner = np.random.default_rng(seed), make(name, goal_heading="any", goal_tolerance=0)
    grid = rp.Grid(worlds.clutter(rng, 160, 160), kind="occupancy")
    places = rng.uniform(0.6, 7.4, (40, 2))
    start, *goals = [(*at, 0) for at in places[oracle.clearance(grid, places) > 0.8][:7]]
    costs = [planner.cost(grid, planner.plan(grid, start, goal).poses) for goal in goals]
    assert costs[planner.plan_to_nearest(grid, start, goals).details["goal_index"]] < 1.03 * min(
        costs
    )


@main_planners
def test_a_blocked_goal_is_moved_only_if_no_other_can_be_had_where_it_is(name):
    grid, planner = floor_with(8, 4, (3, 1.9, 3.1, 2.1)), make(name, goal_tolerance=0.6)
    start, occupied, free, outside = (1, 2, 0), (3.02, 2, 0), (7, 2, 0), (20, 2, 0)
    details = planner.plan_to_nearest(grid, start, [occupied, free]).details
    assert (details["goal_index"], details["goal_moved"]) == (1, 0)
    details = planner.plan_to_nearest(grid, start, [outside, occupied]).details
    assert details["goal_index"] == 1
    assert 0 < details["goal_moved"] <= 0.6


@main_planners
def test_with_no_goal_in_reach_a_partial_path_heads_for_the_nearest_miss(name):
    planner, goals = make(name, allow_partial=True), [(-20, 2, 0), (9, 2, 0)]
    for plan in (
        planner.plan_to_nearest(floor_with(6, 4), (1, 2, 0), goals),
        plan_tour(planner, floor_with(6, 4), (1, 2, 0), goals),
    ):
        assert plan.details["partial"]
        assert plan.details["goal_index"] == 1
        assert plan.poses[-1, 0] > 5.4


def test_a_car_passes_over_a_near_goal_that_it_cannot_drive_to():
    facing_out_of_the_wall = (0.3, 2, 0)
    planner = make("dubins", goal_tolerance=0, goal_yaw_tolerance=0)
    plan = planner.plan_to_nearest(
        floor_with(6, 4), (1.5, 2, 0), [facing_out_of_the_wall, (5, 2, 0)]
    )
    assert plan.details["goal_index"] == 1


def lane_between_zones(*, inflated=True):
    """A lane 0.35 m wide between two keep-out zones, which are drawn over the inflation."""
    data = floor_with(8, 4, (0, 0, 8, 0.1), (0, 3.9, 8, 4), inflated=inflated).data.copy()
    data[:37, 60:100] = data[44:, 60:100] = 100
    return rp.Grid(data)


@main_planners
def test_a_keep_out_zone_bars_the_body_unless_told_to_bar_the_centre(name):
    grid, ends = lane_between_zones(), ((1, 2.02, 0), (7, 2.02, 0))
    assert "keep_out_rule" in str(refusal(make(name), grid, *ends))
    planner = make(name, keep_out_rule="centre")
    plan = planner.plan(grid, *ends)
    assert oracle.clearance_along(grid, plan.poses).min() > 0
    planner.certify(grid, plan.poses)
    refusal(planner, lane_between_zones(inflated=False), *ends)


def test_cells_of_99_that_are_no_inflation_cost_no_wall_its_margin():
    data = floor_with(6, 4, (0, 0, 6, 0.5), (3, 1.5, 3.1, 4)).data.copy()
    data[12:50, 20:40] = 99
    read = make("vcdp", keep_out_rule="centre").terrain(rp.Grid(data)).grid
    np.testing.assert_array_equal(read.data, data)


def test_closing_the_zones_goes_on_where_a_stop_ended_it():
    grid, token = lane_between_zones(), rp.CancelToken()
    token.cancel()
    closing, closed = ZoneClosing(grid, 0.22), None
    for calls in range(1000):  # noqa: B007
        with contextlib.suppress(rp.PlanningError):
            closed = closing.closed(Stop(math.inf, token))
            break
    assert calls > 1
    assert (closed.data != grid.data).any()
    np.testing.assert_array_equal(closed.data, ZoneClosing(grid, 0.22).closed(Stop()).data)


def test_the_centre_rule_holds_for_a_robot_smaller_than_the_inflation():
    grid = lane_between_zones().patched(60, 37, np.full((4, 40), 100))
    make("vcdp", keep_out_rule="centre", robot_radius=0.12).plan(grid, (1, 2, 0), (7, 2, 0))


@pytest.mark.parametrize("radius", [0.22, 0.4])
@pytest.mark.parametrize("seed", range(6))
def test_the_centre_rule_keeps_the_body_off_every_inflated_obstacle(seed, radius):
    rng = np.random.default_rng(seed)
    walls = np.where(worlds.clutter(rng, 100, 100) == 100, 100, 0)
    walls[50, 50] = 100
    data = worlds.inflated(walls)
    data[worlds.clutter(rng, 100, 100) == 100] = 100
    read = make("vcdp", keep_out_rule="centre", robot_radius=radius).terrain(rp.Grid(data)).grid
    assert (read.data[walls == 100] == 100).all()
    assert (read.data[data >= 99] >= 99).all()


@pytest.mark.parametrize(
    "option",
    [
        {"goal_heading": "backwards"},
        {"waypoint_heading": 1},
        {"start_tolerance": -0.1},
        {"allow_partial": "perhaps"},
        {"keep_out_rule": "wheels"},
    ],
)
def test_a_bad_value_is_named(option):
    with pytest.raises(rp.InputError, match=next(iter(option))):
        rp.make_planner(**option)


@pytest.mark.parametrize("goals", [[], 3, [(1, 2), (1, np.nan)], (1, 2, 0)])
def test_bad_goals_are_named(goals):
    with pytest.raises(rp.InputError, match="goal"):
        rp.make_planner().plan_to_nearest(floor_with(3, 3), (1, 1), goals)
