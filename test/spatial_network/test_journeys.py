"""The budget and the rewards of a whole journey: replans to one goal, and the legs of a tour."""

import re

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.tours import plan_through, plan_tour
from test import worlds
from test.contract.cases import make, refusal

HALL, START, GOAL = rp.Grid(worlds.floor(80, 120), 0.1), (1.0, 2.0, 0.0), (11.0, 2.0, 0.0)


def patch():
    rewards = worlds.floor(80, 120)
    rewards[35:60, 45:75] = 100
    return rewards


def drive(planner, poses_a_plan=15):
    """Follow each plan for a while and replan; return all the poses that were driven."""
    driven = np.array([START])
    for _ in range(60):
        metres = np.hypot(*np.diff(driven[:, :2], axis=0).T).sum()
        with planner.underway(rp.Progress(metres / planner.parameters.speed, driven)):
            poses = planner.plan(HALL, driven[-1], GOAL).poses
        driven = np.vstack([driven, poses[1 : poses_a_plan + 1]])
        if len(poses) <= poses_a_plan + 1:
            return driven
    pytest.fail("the robot never arrives")


@pytest.mark.parametrize(
    ("limits", "longest"),
    [({}, 15.01), ({"deadline": 30}, 15), ({"max_steps": 14}, 14), ({"deadline": 1e6}, 45)],
)
def test_a_robot_that_is_replanned_for_earns_the_reward_and_arrives(limits, longest):
    driven = drive(make("spatial_network", reward_map=patch(), **limits))
    assert driven[:, 1].max() > 4
    assert np.hypot(*np.diff(driven[:, :2], axis=0).T).sum() <= longest + 1e-6


def test_a_reward_that_was_driven_through_is_not_sought_again():
    rewards = worlds.floor(80, 120)
    rewards[48:52, 58:62] = 100
    planner = make("spatial_network", reward_map=rewards, deadline=100)
    assert planner.plan(HALL, START, GOAL).length > 11
    with planner.underway(rp.Progress(driven=[(11, 8), START[:2]])):
        plan = planner.plan(HALL, START, GOAL)
    assert (plan.length, plan.details["reward"]) == (pytest.approx(10), 0)


def test_time_that_is_gone_is_taken_from_the_deadline_and_prepares_nothing():
    planner = make("spatial_network", deadline=30)
    kept, terrain = planner.plan(HALL, START, GOAL), planner.terrain(HALL)
    with planner.underway(rp.Progress(elapsed=9.9)):
        assert planner.plan(HALL, START, GOAL).details["budget"] == pytest.approx(10.05)
    for elapsed in 10.5, 500:
        with planner.underway(rp.Progress(elapsed)):
            assert f"deadline {elapsed + 20:.2f} s" in str(refusal(planner, HALL, START, GOAL))
            with pytest.raises(rp.PlanningError, match="are gone"):
                planner.certify(HALL, kept.poses)
    assert planner.plan(HALL, START, GOAL).details["budget"] == 15
    assert planner.terrain(HALL) is terrain


@pytest.mark.parametrize(
    "bad", [{"elapsed": -1}, {"elapsed": np.nan}, {"reserved": "3"}, {"driven": [1, 2]}]
)
def test_bad_progress_is_named(bad):
    with pytest.raises(rp.InputError, match=next(iter(bad))):
        rp.Progress(**bad)


def two_zones():
    """A costly zone across each leg. Going round the second saves far more."""
    data = worlds.floor(80, 120)
    data[:45, 25:45], data[:45, 75:95] = 60, 98
    return rp.Grid(data, 0.1), [(6.0, 2.0, 0.0), GOAL]


@pytest.mark.parametrize("plan", [plan_through, plan_tour])
def test_a_deadline_covers_a_tour_and_is_spent_on_the_leg_that_gains_most(plan):
    (grid, goals), planner = two_zones(), make("spatial_network", speed=1, deadline=14.5)
    tour = plan(planner, grid, START, goals)
    assert tour.details["arrival_times"][-1] <= 14.5 + 1e-9
    first, second = np.split(tour.poses[:, 1], tour.details["arrivals"][:1])
    assert first.max() < 2.5 < 4.4 < second.max()


@pytest.mark.parametrize("deadline", [3, 9])
def test_a_tour_that_is_too_long_names_a_deadline_that_is_enough_for_all_of_it(deadline):
    grid, goals = two_zones()
    with pytest.raises(rp.PlanningError, match="with the other legs") as caught:
        plan_through(make("spatial_network", speed=1, deadline=deadline), grid, START, goals)
    enough = re.search(r"deadline (\S+) s", str(caught.value))[1]
    tour = plan_through(make("spatial_network", speed=1, deadline=enough), grid, START, goals)
    assert tour.length == pytest.approx(10, abs=0.02)


def test_a_tour_earns_a_reward_on_one_leg_only():
    rewards = worlds.floor(80, 120)
    rewards[48:52, 58:62] = 100
    planner = make("spatial_network", reward_map=rewards, deadline=100)
    out, back = plan_through(planner, HALL, START, [GOAL, START]).details["legs"]
    assert out["reward"] > 0.3
    assert (back["reward"], back["length"]) == (0, pytest.approx(10))
