import itertools
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import robust_planner as rp
from robust_planner import tours
from robust_planner.progress import Progress
from robust_planner.tours.legs import search_legs
from test import oracle, worlds
from test.contract.cases import every_planner, make
from test.contract.test_random_worlds import random_end, random_planner

START = (1.0, 1.0, 0.0)
GOALS = [(7.0, 5.0, 2.0), (3.0, 1.2, 0.0), (1.2, 5.0, -2.0), (7.0, 1.2, 1.0), (4.0, 5.0, 3.0)]


def hall():
    """8 m by 6 m, with a pillar in the middle."""
    data = worlds.floor(120, 160)
    data[50:70, 70:90] = 100
    return rp.Grid(data)


def cells():
    """8 m by 6 m: open below, a sealed room above on the right, and a box on the left."""
    data = worlds.floor(120, 160)
    data[80:82, 120:] = data[80:, 120:122] = data[80:110, 20:50] = 100
    return rp.Grid(data)


def straight(here, goal):
    poses = np.array([here, goal], float)
    return rp.Plan(poses, math.dist(here[:2], goal[:2]), 1.0)


@every_planner
@pytest.mark.parametrize("closed", [False, True])
def test_a_tour_is_one_drivable_path_through_every_goal(name, closed):
    planner, grid = make(name, goal_tolerance=0, goal_yaw_tolerance=0), hall()
    tour = tours.plan_tour(planner, grid, START, GOALS, closed=closed)
    order = tour.details["order"]
    assert order == [1, 3, 0, 4, 2] or (closed and order == [2, 4, 0, 3, 1])
    visited = [GOALS[index] for index in order] + [START] * closed
    oracle.assert_keeps_promises(planner, grid, tour, START, visited[-1])
    assert np.array_equal(tour.poses[tour.details["arrivals"], :2], np.array(visited)[:, :2])
    assert sum(leg["length"] for leg in tour.details["legs"]) == pytest.approx(tour.length)
    if name == "dubins":
        yaws = tour.poses[tour.details["arrivals"], 2]
        assert oracle.angle_between(yaws, np.array(visited)[:, 2]).max() < 1e-6


def test_the_order_goes_by_the_way_round_and_not_through_the_wall():
    data = worlds.floor(200, 80)
    data[:170, 39:41] = 100
    goals = [(2.6, 1.0), (1.0, 4.0), (3.0, 5.0), (1.0, 7.0)]
    assert tours.order_goals(make("vcdp"), rp.Grid(data), (1.4, 1.0), goals) == [1, 3, 2, 0]


@pytest.mark.parametrize("seed", range(6))
def test_no_other_order_is_much_shorter_among_obstacles(seed):
    rng = np.random.default_rng(seed)
    grid = rp.Grid(worlds.maze(rng, 4, 20) * (rng.random((81, 1)) < 0.97))
    planner = make("vcdp", robot_radius=0.1, safety_weight=0, cost_weight=0)
    places = rng.permutation(np.argwhere(np.ones((4, 4))))[:7] + rng.uniform(0.3, 0.7, (7, 2))
    table = np.array([[planner.plan(grid, a, b).length for b in places] for a in places])

    def length(order):
        return table[(0, *order[:-1]), order].sum()

    best = min(map(length, itertools.permutations(range(1, 7))))
    assert length(tours.order_goals(planner, grid, None, places)) <= 1.03 * best


def test_the_last_goal_can_be_kept_last():
    goals = [(5, 1), (7, 1), (3, 1)]
    assert tours.order_goals(make("vcdp"), hall(), START, goals) == [2, 0, 1]
    assert tours.order_goals(make("vcdp"), hall(), START, goals, keep_last=True)[-1] == 2


@pytest.mark.parametrize("name", ["vcdp", "dubins"])
def test_repeated_goals_add_nothing(name):
    planner, grid, goals = make(name), hall(), [(3.0, 1.0), (7.0, 2.0)]
    once = tours.plan_tour(planner, grid, START, goals)
    again = tours.plan_tour(planner, grid, START, [START, *goals, *goals])
    assert sorted(again.details["order"]) == [0, 1, 2, 3, 4]
    assert np.array_equal(again.poses, once.poses)


def test_a_tour_of_the_start_alone_is_one_pose():
    tour = tours.plan_tour(make("vcdp"), hall(), START, [START, START], closed=True)
    assert tour.poses.tolist() == [list(START)]


def test_without_a_yaw_the_tour_ends_facing_along_its_travel():
    tour = tours.plan_tour(make("bug2"), hall(), START, [(1.0, 4.0)])
    assert tour.poses[-1, 2] == pytest.approx(math.pi / 2, abs=0.05)


@pytest.mark.parametrize("closed", [False, True])
def test_a_car_is_given_headings_that_it_can_drive(closed):
    # Near the walls most headings can be reached or left, but not both.
    goals = [(0.45, 3.0), (7.55, 3.0), (4.0, 0.45), (4.0, 5.55), (0.7, 0.7), (4.0, 2.1)]
    planner, grid = make("dubins", goal_tolerance=0, goal_yaw_tolerance=0), hall()
    tour = tours.plan_tour(planner, grid, None, goals, closed=closed)
    oracle.assert_keeps_promises(planner, grid, tour, tour.poses[0], tour.poses[-1])
    assert (
        tour.length < 1.3 * tours.plan_tour(make("vcdp"), grid, None, goals, closed=closed).length
    )
    if closed:
        assert tour.poses[-1] == pytest.approx(tour.poses[0])


def test_a_heading_that_cannot_be_left_is_taken_back():
    asked = []

    def plan_leg(_earlier, here, goal):
        asked.append((here, goal))
        if here == (1, 0, 0) or goal == (2, 0, 0):
            raise rp.PlanningError("no_path", "boxed in")
        return straight(here, goal)

    choices = [[(x, 0, yaw) for yaw in (0, 1)] for x in (1, 2, 3)]
    legs = search_legs(plan_leg, (0, 0, 0), choices)
    assert [leg.poses[-1].tolist() for leg in legs] == [[1, 0, 1], [2, 0, 1], [3, 0, 0]]
    assert len(asked) == len(set(asked))
    with pytest.raises(rp.PlanningError, match="leg 2 of 3"):
        search_legs(plan_leg, (0, 0, 0), choices, patience=0)


@pytest.mark.parametrize("seed", range(100))
def test_choices_are_searched_to_the_end(seed):
    rng = np.random.default_rng(seed)
    allowed = rng.random((4, 3, 3)) < 0.45

    def plan_leg(_earlier, here, goal):
        if not allowed[int(here[0]), int(here[2]), goal[2]]:
            raise rp.PlanningError("no_path", "boxed in")
        return straight(here, goal)

    choices = [[(x, 0, yaw) for yaw in range(3)] for x in range(1, 5)]
    if np.linalg.multi_dot(allowed.astype(int))[0].any():
        assert len(search_legs(plan_leg, (0, 0, 0), choices)) == 4
    else:
        with pytest.raises(rp.PlanningError, match=r"leg \d of 4"):
            search_legs(plan_leg, (0, 0, 0), choices)


def test_a_leg_that_fails_is_named():
    goals = [(3.0, 1.0, 0.0), (7.6, 1.0, 0.0), (5.0, 5.0, 0.0)]
    planner = make("dubins", goal_tolerance=0)
    with pytest.raises(rp.PlanningError, match=r"leg 3 of 3, to \(5, 5\).*faces an obstacle"):
        tours.plan_tour(planner, hall(), START, goals, keep_last=True)


def test_every_unreachable_goal_is_named():
    goals = [(3, 1), (7, 5), (6, 2), (1.75, 4.75), (-1, 2)]
    with pytest.raises(tours.UnreachableGoalsError) as caught:
        tours.plan_tour(make("vcdp"), cells(), START, goals)
    error = pickle.loads(pickle.dumps(caught.value))
    reasons = {index: failure.reason for index, failure in error.failures.items()}
    assert reasons == {1: "no_path", 3: "goal_occupied", 4: "goal_outside_map"}
    assert error.reason == "no_path"
    for text in "3 of 5", "goal 2 at (7, 5)", "goal 4 at (1.75, 4.75)", "goal 5 at (-1, 2)":
        assert text in str(error)


def test_unreachable_goals_can_be_skipped_while_one_is_left():
    planner, goals = make("vcdp"), [(6, 2), (3, 1), (7, 5)]
    tour = tours.plan_tour(planner, cells(), START, goals, skip_unreachable=True, keep_last=True)
    assert tour.details["order"] == [1, 0]
    assert [each["goal"] for each in tour.details["skipped"]] == [2]
    with pytest.raises(tours.UnreachableGoalsError):
        tours.plan_tour(planner, cells(), START, goals[2:], skip_unreachable=True)


@pytest.mark.parametrize(
    ("start", "reason"), [((1.75, 4.75), "start_occupied"), ((9, 1), "start_outside_map")]
)
def test_a_bad_start_is_not_blamed_on_the_goals(start, reason):
    with pytest.raises(rp.PlanningError) as caught:
        tours.plan_tour(make("vcdp"), cells(), start, [(3, 1)])
    assert caught.value.reason == reason
    assert not isinstance(caught.value, tours.UnreachableGoalsError)


def test_a_closed_tour_from_inside_the_margin_ends_as_near_as_it_may():
    dock = (0.1, 1.0, 0.0)
    tour = tours.plan_tour(make("vcdp"), hall(), dock, GOALS, closed=True)
    assert tour.details["start_escape"] > 0
    assert tour.details["goal_moved"] == pytest.approx(0.12, abs=0.01)
    with pytest.raises(rp.PlanningError, match=r"cannot end at its start.*goal_tolerance"):
        tours.plan_tour(make("vcdp", goal_tolerance=0.1), hall(), dock, GOALS, closed=True)


def test_a_goal_that_moved_on_the_way_is_reported():
    planner, grid, goals = make("vcdp"), hall(), [(3.4, 3.0), (1.0, 5.0, 0.0)]
    tour = tours.plan_tour(planner, grid, START, goals, keep_last=True)
    oracle.assert_keeps_promises(planner, grid, tour, START, goals[1])
    assert tour.details["waypoint_moved"] == pytest.approx(0.12, abs=0.02)


def test_arrival_times_run_on_from_leg_to_leg():
    tour = tours.plan_tour(make("spatial_network"), hall(), START, [*GOALS, GOALS[0]])
    times = tour.details["arrival_times"]
    assert len(times) == len(tour.poses)
    assert times[0] == 0
    assert (np.diff(times) > 0).all()


def test_legs_that_do_not_meet_are_not_joined():
    with pytest.raises(rp.InputError, match="leg 2 does not begin"):
        tours.join_legs([straight((0, 0, 0), (1, 0, 0)), straight((2, 0, 0), (3, 0, 0))])
    with pytest.raises(rp.InputError, match="no legs"):
        tours.join_legs([])


def test_a_tour_can_be_cancelled_or_run_out_of_time():
    token = rp.CancelToken()
    token.cancel()
    for reason, limit, cancel in ("cancelled", 60, token), ("timeout", 0, None):
        with pytest.raises(rp.PlanningError) as caught:
            tours.order_goals(make("vcdp", time_limit=limit), hall(), START, GOALS, cancel=cancel)
        assert caught.value.reason == reason


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"goals": []}, "needs a start and a goal"),
        ({"start": None, "goals": [(3, 1)]}, "or two goals"),
        ({"goals": 3}, "list of poses"),
        ({"goals": (3, 1)}, "goal 1 must be"),
        ({"goals": [(3, 1), (2, math.nan)]}, "goal 2 must be finite"),
        ({"goals": itertools.repeat((3, 1))}, "1000 goals at most"),
        ({"start": "here"}, "start must be"),
        ({"planner": "vcdp"}, "make_planner"),
        ({"grid": "hall.yaml"}, "must be a Grid"),
        ({"cancel": True}, "CancelToken"),
    ],
)
def test_bad_arguments_are_refused(changes, complaint):
    arguments = {"planner": make("vcdp"), "grid": hall(), "start": START, "goals": GOALS}
    with pytest.raises(rp.InputError, match=complaint):
        tours.plan_tour(**arguments | changes)


@pytest.mark.parametrize("name", ["vcdp", "dubins", "wavefront"])
def test_tours_in_random_worlds_are_safe_and_miss_no_goal(name, request):
    toured = 0
    for seed in range(request.config.getoption("worlds") // 6):
        rng = np.random.default_rng(seed)
        grid = worlds.random_grid(rng)
        planner = random_planner(name, rng, grid.resolution)
        planner.parameters = replace(planner.parameters, allow_partial=False)
        if planner.steers:  # A car that is boxed in tries headings for as long as it may.
            planner = type(planner)(replace(planner.parameters, time_limit=0.25))
        start, *goals = (random_end(rng, grid)[: rng.choice([2, 3])] for _ in range(6))
        try:
            tour = tours.plan_tour(
                planner, grid, start, goals, skip_unreachable=True, closed=seed % 2
            )
        except rp.PlanningError as error:
            may_fail = planner.steers or "straight approach" in str(error)
            assert may_fail or not str(error).startswith("leg"), f"world {seed}"  # noqa: PT017
            continue
        toured, details = toured + 1, tour.details
        skipped = [each["goal"] for each in details["skipped"]]
        assert sorted(details["order"] + skipped) == list(range(5))
        for index, arrival in zip(details["order"], details["arrivals"], strict=False):
            missed_by = math.dist(tour.poses[arrival, :2], goals[index][:2])
            assert missed_by <= planner.parameters.goal_tolerance + 1e-6
        oracle.assert_drivable(planner, grid, tour, tour.poses[0], asked_end(tour, start, goals))
        oracle.assert_safe(planner, grid, tour)
        for index in skipped:
            roomy = oracle.margin_of(planner) + 0.75 * grid.resolution
            assert not oracle.joined(
                grid, start, goals[index], roomy, planner.parameters.allow_unknown
            )
    assert toured


def asked_end(tour, start, goals):
    end = start if tour.details["closed"] else goals[tour.details["order"][-1]]
    return np.array([*end, tour.poses[-1, 2]][:3])


def test_a_callers_own_options_and_progress_reach_every_leg():
    planner, goals = make("spatial_network", speed=1.0, deadline=60.0), GOALS[:2]
    with planner.overriding(goal_heading="any"):
        assert tours.plan_through(planner, hall(), START, goals).poses[-1, 2] != goals[-1][2]
    with planner.underway(Progress(elapsed=59.0)), pytest.raises(rp.PlanningError):
        tours.plan_tour(planner, hall(), START, goals)


def test_a_callers_own_leg_function_plans_under_its_legs_rules():
    planner, grid, rules = make("vcdp", waypoint_heading="any"), hall(), []

    def plan_leg(index, here, goal):
        rules.append((index, planner.parameters.goal_heading))
        return planner.plan(grid, here, goal)

    tours.legs_in_order(planner, grid, START, GOALS[:2], plan_leg=plan_leg)
    assert rules == [(0, "any"), (1, "exact")]
