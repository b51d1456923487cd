"""Under a deadline, the route is nearly the cheapest that is in time."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.methods.spatial_network import trade_offs
from robust_planner.pipeline.budgets import cheapest_lengths
from test import worlds
from test.contract.cases import checked_plan, make
from test.spatial_network import exact


def cost_within(planner, grid, metres, ends=(exact.START, exact.GOAL)):
    planner.parameters = replace(planner.parameters, speed=1, deadline=metres)
    plan = planner.plan(grid, *ends)
    assert plan.length <= metres + 1e-9
    return planner.cost(grid, plan.poses)


@pytest.mark.parametrize("seed", [100, 101, 102])
@pytest.mark.parametrize("world", exact.WORLDS)
def test_the_cost_is_within_5_percent_of_the_exact_one_and_never_rises(world, seed):
    grid, planner = world(np.random.default_rng(seed)), make("spatial_network", robot_radius=0.15)
    deadlines, least = exact.hardest_deadlines(planner.terrain(grid), 8)
    costs = np.array([cost_within(planner, grid, metres) for metres in deadlines])
    assert (costs <= 1.05 * least).all()
    assert (np.diff(costs) <= 1e-9).all()


def test_the_exact_search_agrees_with_hand_calculation():
    cost = np.ones((5, 9))
    cost[:2, 1:-1] = 10
    lengths, costs = exact.least_costs(np.ones((5, 9)), cost, (0, 0), (0, 8), 14)
    assert costs[lengths < 8].min() == np.inf
    assert costs[lengths == 8] == pytest.approx(6 * 10 + 2 * 5.5)
    assert 10 < costs[-1] <= 2 + 8 + 2


def three_lanes():
    """The middle lane lies above the line between the other two, so no weighted sum picks it."""
    data = worlds.floor(100, 90)
    data[:, 20:70] = 100
    data[4:16, 20:70], data[44:56, 20:70], data[84:96, 20:70] = 90, 60, 0
    return rp.Grid(data, 0.1), ((1, 1, 0), (8, 1, 0))


@pytest.mark.parametrize("small_trip", [0, 10**9])
def test_each_lane_is_taken_by_the_deadlines_that_suit_it(small_trip, monkeypatch):
    monkeypatch.setattr(trade_offs, "_SMALL_TRIP_CELLS", small_trip)
    (grid, ends), planner = three_lanes(), make("spatial_network", speed=1, cost_weight=20)
    found = []
    for metres in 9, 17, 30:
        planner.parameters = replace(planner.parameters, deadline=metres)
        plan = checked_plan(planner, grid, *ends)
        found.append((plan.length, planner.cost(grid, plan.poses), plan.poses[:, 1].max()))
    lengths, costs, heights = np.array(found).T
    np.testing.assert_allclose(heights, [1, 5, 9], atol=0.6)
    assert costs[1] > np.interp(lengths[1], lengths[::2], costs[::2])
    # With time for the cheapest way, a large trip needs no network.
    assert (plan.details["primary_paths"] == 1) == (small_trip == 0)


def test_deadlines_a_hair_apart_keep_the_order_of_their_costs():
    grid, planner = exact.hills(np.random.default_rng(3)), make("spatial_network")
    costs = [cost_within(planner, grid, metres) for metres in np.linspace(5.51, 5.9, 25)]
    assert (np.diff(costs) <= 1e-9).all()
    assert len(set(costs)) > 12


def test_the_listed_trade_offs_can_each_be_had():
    (grid, ends), planner = three_lanes(), make("spatial_network", deadline=100, cost_weight=20)
    listed = np.array(planner.plan(grid, *ends).details["trade_offs"])
    assert len(listed) > 2
    assert (np.diff(listed, axis=0) * (1, -1) > 0).all()
    for metres, cost in listed[:: len(listed) // 3]:
        assert cost_within(planner, grid, metres, ends) == pytest.approx(cost, rel=0.005)


@pytest.mark.parametrize("seed", range(20))
def test_legs_share_a_length_as_brute_force_would(seed):
    rng = np.random.default_rng(seed)
    legs = [
        np.sort(rng.uniform(1, 9, (count, 2)) * (1, -1), axis=0) * (1, -1)
        for count in rng.integers(1, 5, 4)
    ]
    sums = np.array([np.sum(choice, axis=0) for choice in itertools.product(*legs)])
    limit = rng.uniform(sums[:, 0].min(), sums[:, 0].max() + 1)
    lengths = cheapest_lengths(legs, limit)
    cost = sum(dict(leg.tolist())[length] for leg, length in zip(legs, lengths, strict=True))
    assert sum(lengths) <= limit
    assert cost == pytest.approx(sums[sums[:, 0] <= limit, 1].min(), rel=1e-3)
    assert cheapest_lengths(legs, 0) == [leg[0, 0] for leg in legs]


@pytest.mark.parametrize(("value", "goes_round"), [(0, False), (60, True)])
def test_a_long_trip_with_no_budget_still_goes_round_costly_ground(value, goes_round):
    data = worlds.floor(100, 500)
    data[:60, 200:300] = value
    plan = checked_plan(make("spatial_network"), rp.Grid(data), (1, 1, 0), (24, 1, 0))
    assert (plan.poses[:, 1].max() > 2.9) == goes_round
