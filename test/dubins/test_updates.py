"""A planner that has followed a changing grid plans as a new one does."""

import math

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.planners.dubins import graph
from test import oracle, worlds
from test.contract.cases import checked_plan, refusal
from test.dubins.scenes import car

START, GOAL = (2.0, 2.0, 0.8), (38.0, 38.0, 0.8)


def yard(rng, kind):
    data = worlds.floor(800, 800)
    for row, column, height, width in rng.integers((90, 90, 5, 5), (660, 660, 50, 50), (45, 4)):
        data[row : row + height, column : column + width] = rng.choice([100, 100, 60])
    return rp.Grid(worlds.inflated(data) if kind == "costmap" else data, kind=kind)


@pytest.mark.parametrize(("kind", "turning_radius"), [("occupancy", 0.4), ("costmap", 1.2)])
def test_an_update_is_as_safe_and_cheap_as_a_fresh_start(kind, turning_radius):
    grid, planner = yard(np.random.default_rng(0), kind), car(turning_radius=turning_radius)
    plan = planner.plan(grid, START, GOAL)
    for share, value in (0.3, 100), (0.7, 100), (0.5, 70), (0.3, 0):
        column, row = grid.to_cells(plan.poses[int(share * len(plan.poses)), :2]).astype(int)
        grid = grid.patched(column - 50, row - 50, np.full((100, 100), value))
        plan, fresh = checked_plan(planner, grid, START, GOAL), car(turning_radius=turning_radius)
        np.testing.assert_array_equal(plan.poses, fresh.plan(grid, START, GOAL).poses)
        np.testing.assert_array_equal(*(p._graph.contacts.sites() for p in (planner, fresh)))


def test_an_update_that_was_cancelled_is_finished_later(monkeypatch):
    grid, planner, token = yard(np.random.default_rng(1), "occupancy"), car(), rp.CancelToken()
    planner.prepare(grid)
    grid, survey = grid.patched(350, 350, np.full((100, 100), 100)), graph.ContactGraph.survey
    with monkeypatch.context() as patch:
        patch.setattr(graph.ContactGraph, "survey", lambda *all_: token.cancel() or survey(*all_))
        assert refusal(planner, grid, START, GOAL, cancel=token).reason == "cancelled"
    np.testing.assert_array_equal(*(p.plan(grid, START, GOAL).poses for p in (planner, car())))


def test_a_cancel_returns_the_less_robust_path_already_found(monkeypatch):
    grid, planner, token = rp.Grid(worlds.floor(120, 80)), car(), rp.CancelToken()
    ends, run = ((4 - planner.margin - 0.405, 3.0, 0.0), (1.5, 4.5, math.pi)), graph.Race.run

    def cancel_after_a_find(*arguments):
        if chain := run(*arguments):
            token.cancel()
        return chain

    monkeypatch.setattr(graph.Race, "run", cancel_after_a_find)
    plan = planner.plan(grid, *ends, cancel=token)
    oracle.assert_keeps_promises(planner, grid, plan, *ends)
    assert plan.details["cut_short"]
    assert not plan.details["robust"]
