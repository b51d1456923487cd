"""The planner's limits in steps and seconds."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

import robust_planner as rp
from robust_planner.methods.spatial_network.grid_paths import GridPaths
from test import oracle, worlds
from test.contract.cases import checked_plan, make, refusal
from test.contract.test_random_worlds import random_end, random_planner

START, GOAL = (0.8, 0.8, 0.0), (5.2, 0.9, 0.0)


def rooms():
    return rp.Grid(worlds.wall_with_door(80, 120, 24, 50), kind="occupancy")


def with_options(planner, **options):
    planner.parameters = replace(planner.parameters, **options)
    return planner


def least_length(planner, grid, start, goal):
    """The length that a refusal names, to six figures."""
    tiny = 1e-6 * max(grid.resolution, 1)
    planner = with_options(planner, max_step=tiny, max_steps=1, deadline=0)
    return tiny * int(re.search(r"max_steps (\d+)", str(refusal(planner, grid, start, goal)))[1])


def assert_in_budget(plan, parameters):
    details = plan.details
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(plan.poses[:, :2], axis=0).T))])
    np.testing.assert_allclose(details["arrival_times"], along / parameters.speed, rtol=1e-6)
    assert details["arrival_times"][-1] <= (parameters.deadline or np.inf)
    assert along[-1] <= details["steps"] * parameters.max_step * (1 + 1e-7)
    assert details["steps"] <= details["max_steps"] <= (parameters.max_steps or np.inf)
    waypoints = np.array(details["waypoints"])
    assert len(waypoints) == details["steps"] + 1
    assert np.hypot(*np.diff(waypoints, axis=0).T).max() <= parameters.max_step * (1 + 1e-7)


@pytest.mark.slow
def test_the_limits_always_hold_and_the_least_budget_is_enough(request):
    first, planned = request.config.getoption("first_world"), 0
    for seed in range(first, first + request.config.getoption("worlds")):
        rng = np.random.default_rng(seed)
        grid = worlds.random_grid(rng)
        planner = random_planner("spatial_network", rng, grid.resolution)
        ends = random_end(rng, grid), random_end(rng, grid)
        try:
            free = planner.plan(grid, *ends)
        except rp.PlanningError:
            continue
        if free.length < 0.1 * grid.resolution:
            continue
        assert_in_budget(free, planner.parameters)
        least = least_length(planner, grid, *ends)
        rewards = (worlds.clutter(rng, *grid.shape), None)[seed % 2]
        for slack in 1, rng.uniform(1, 1.1), rng.uniform(1, 4):
            steps, speed = int(rng.choice([1, 2, rng.integers(3, 300)])), rng.uniform(0.1, 3)
            limits = {"max_step": slack * least / steps, "max_steps": steps, "deadline": 0}
            if rng.random() < 0.5:
                limits |= {
                    "max_steps": rng.choice([0, 2 * steps]),
                    "deadline": slack * least / speed,
                }
            with_options(planner, speed=speed, seed=seed, reward_map=rewards, **limits)
            with_options(
                planner,
                primary_paths=rng.choice([1, 2, 12]),
                distance_weight=rng.choice([0, 1, 1, 30]),
            )
            plan = checked_plan(planner, grid, *ends)
            assert_in_budget(plan, planner.parameters)
            planned += 1
    assert planned or request.config.getoption("worlds") < 10


def visibility_length(boxes, start, goal):
    """The exact shortest length for a point among boxes, each its two opposite corners."""
    corners = [(x, y) for box in boxes for x in box[:, 0] for y in box[:, 1]]
    points = np.array([start, goal, *corners])
    lengths = np.zeros((len(points),) * 2)
    inner = boxes + np.array([[1e-6], [-1e-6]])
    for a, b in itertools.combinations(range(len(points)), 2):
        run = points[b] - points[a]
        faces = (inner - points[a]) / np.where(run == 0, 1e-30, run)
        if (
            faces.min(axis=1).max(axis=1).clip(0) >= faces.max(axis=1).min(axis=1).clip(max=1)
        ).all():
            lengths[a, b] = np.linalg.norm(run)
    return dijkstra(lengths, directed=False, indices=0)[1]


@pytest.mark.parametrize("seed", range(12))
def test_the_least_budget_is_within_half_a_percent_of_the_visibility_graphs(seed):
    rng, data = np.random.default_rng(seed), worlds.floor(160, 240)
    lows = np.array([(x, y) for x in range(25, 190, 45) for y in range(5, 130, 38)])
    lows += rng.integers(12, size=lows.shape)
    boxes = np.stack([lows, lows + rng.integers(8, 25, lows.shape)], axis=1)
    for (left, top), (right, bottom) in boxes:
        data[top:bottom, left:right] = 100
    start, goal = (5.0, rng.uniform(5, 60)), (235.0, rng.uniform(80, 155))
    least = least_length(make("spatial_network", robot_radius=0), rp.Grid(data, 1), start, goal)
    assert 1 <= least / visibility_length(boxes, start, goal) < 1.005


def test_a_slanted_line_meets_an_exact_budget():
    planner = make("spatial_network", max_step=0.5, max_steps=10)
    plan = checked_plan(planner, rp.Grid(worlds.floor(100, 140)), (1, 1, 0), (5.8, 2.4, 0))
    assert (plan.length, plan.details["steps"]) == (pytest.approx(5), 10)


def test_a_refusal_names_figures_that_are_enough_and_one_less_is_not():
    planner = make("spatial_network", max_step=0.25, max_steps=5, speed=0.4, deadline=3)
    error = refusal(planner, rooms(), START, GOAL)
    assert error.reason == "no_path"
    steps, seconds = re.search(r"max_steps (\d+).* deadline (\S+) s", str(error)).groups()
    checked_plan(with_options(planner, max_steps=steps, deadline=seconds), rooms(), START, GOAL)
    refusal(with_options(planner, deadline=float(seconds) - 0.01), rooms(), START, GOAL)
    refusal(with_options(planner, deadline=0, max_steps=int(steps) - 1), rooms(), START, GOAL)


def test_a_tighter_budget_gives_up_clearance_and_stays_smooth():
    planner = make("spatial_network")
    free = checked_plan(planner, rooms(), START, GOAL)
    least = least_length(planner, rooms(), START, GOAL)
    clearances = []
    for share in 0, 0.5, 1.01:
        with_options(planner, max_steps=10, max_step=(least + share * (free.length - least)) / 10)
        plan = checked_plan(planner, rooms(), START, GOAL)
        assert oracle.angle_between(plan.poses[1:-1, 2], plan.poses[:-2, 2]).max() < 0.4
        clearances.append(plan.min_clearance)
    assert clearances[0] < clearances[1] < clearances[2]


@pytest.mark.parametrize("limits", [{}, {"max_steps": 40}, {"deadline": 1e9}, {"max_step": 1e-6}])
@pytest.mark.parametrize("weight", [0, 1])
def test_spare_budget_without_rewards_causes_no_wandering(limits, weight):
    planner = make("spatial_network", distance_weight=weight, **limits)
    plan = checked_plan(planner, rp.Grid(worlds.floor(100, 140)), (1, 1, 0), (5.8, 2.4, 0))
    assert plan.length == pytest.approx(5)
    assert plan.details["budget"] > 6


def test_a_wide_costly_zone_is_gone_round_only_if_the_budget_and_the_weight_allow():
    data = worlds.floor(160, 160)
    data[:130, 50:110] = 90
    grid, ends = rp.Grid(data), ((1, 1, 0), (7, 1, 0))
    assert checked_plan(make("spatial_network"), grid, *ends).poses[:, 1].max() > 6.5
    assert checked_plan(make("spatial_network", max_steps=9), grid, *ends).length < 6.1
    assert checked_plan(make("spatial_network", distance_weight=5), grid, *ends).length < 6.1


def test_a_wide_door_is_preferred_to_a_nearer_squeeze():
    data = worlds.wall_with_door(120, 120, 30, 46, thickness=12)
    data[11:22] = 0
    grid = rp.Grid(data, kind="occupancy")
    assert checked_plan(make("spatial_network"), grid, START, GOAL).min_clearance > 0.5
    hurried = checked_plan(make("spatial_network", max_steps=5), grid, START, GOAL)
    assert hurried.min_clearance < 0.3


def test_a_cancel_during_the_search_returns_the_best_route_so_far_that_is_in_time(monkeypatch):
    data = worlds.floor(160, 160)
    data[:130, 50:110] = 90
    token, ways = rp.CancelToken(), GridPaths.pareto_ways
    monkeypatch.setattr(GridPaths, "pareto_ways", lambda self: token.cancel() or ways(self))
    planner = make("spatial_network", max_steps=9)
    plan = planner.plan(rp.Grid(data), (1, 1, 0), (7, 1, 0), cancel=token)
    assert plan.details["cut_short"]
    assert plan.length == pytest.approx(6, abs=0.1)


def test_allow_late_gives_the_shortest_path_and_says_so():
    least = least_length(make("spatial_network"), rooms(), START, GOAL)
    planner = make("spatial_network", deadline=1, allow_late=True)
    plan = checked_plan(planner, rooms(), START, GOAL)
    assert plan.details["late"]
    assert plan.length == pytest.approx(least, rel=1e-3)
    assert plan.details["arrival_times"][-1] == pytest.approx(plan.length / 0.5)
    assert not with_options(planner, deadline=60).plan(rooms(), START, GOAL).details["late"]


def test_a_kept_path_must_still_meet_the_budget():
    planner = make("spatial_network", speed=2)
    plan = planner.plan(rooms(), START, GOAL)
    kept = with_options(planner, deadline=plan.length / 2).certify(rooms(), plan.poses)
    assert kept.details["arrival_times"] == pytest.approx(plan.details["arrival_times"])
    with pytest.raises(rp.PlanningError, match="deadline"):
        with_options(planner, deadline=plan.length / 2.01).certify(rooms(), plan.poses)


def test_a_start_at_the_goal_takes_no_time():
    details = make("spatial_network", deadline=1).plan(rooms(), START, START).details
    assert (details["arrival_times"], details["steps"]) == ([0], 0)


def test_the_details_and_layers_show_the_network_that_the_seed_picks():
    plans = [
        make("spatial_network", primary_paths=30, max_step=0.8, max_steps=10, seed=seed).plan(
            rooms(), START, GOAL
        )
        for seed in (0, 1)
    ]
    details, (network, _, route) = plans[0].details, plans[0].layers()
    count, layers = details["primary_paths"], details["layers"]
    assert (count, details["nodes"]) == (30, 2 + count * (layers - 1))
    assert details["distance_tests"] == (layers - 2) * count * (count - 1)
    assert count * layers < len(network.points) <= details["arcs"]
    np.testing.assert_allclose(route.points[[0, -1]], [START[:2], GOAL[:2]])
    assert not np.array_equal(network.points, plans[1].layers()[0].points)


def test_a_budget_covers_a_path_through_a_door_that_holds_no_free_centre():
    data = worlds.wall_with_door(80, 120, 10, 50)
    grid, planner = rp.Grid(data, kind="occupancy"), make("spatial_network", robot_radius=0.235)
    free = checked_plan(planner, grid, START, GOAL)
    assert free.details["sections"] == 2
    least = least_length(planner, grid, START, GOAL)
    assert least < free.length
    for metres in np.linspace(least, free.length, 4):
        with_options(planner, max_steps=10, max_step=metres / 10)
        assert_in_budget(checked_plan(planner, grid, START, GOAL), planner.parameters)
