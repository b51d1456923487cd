"""A planner that has followed a changing grid plans as a new one does."""

import contextlib
import gc
import math
import weakref

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.methods.dubins.search import BidirectionalSearch
from robust_planner.stop import Stop
from test import oracle, worlds
from test.contract.cases import checked_plan, outcome_of
from test.dubins.scenes import car
from test.vcdp.optimum import joined_pairs

START, GOAL = (2.0, 2.0, 0.8), (38.0, 38.0, 0.8)


def yard(rng, kind):
    data = worlds.floor(800, 800)
    for row, column, height, width in rng.integers((90, 90, 5, 5), (660, 660, 50, 50), (45, 4)):
        data[row : row + height, column : column + width] = rng.choice([100, 100, 60])
    return rp.Grid(worlds.inflated(data) if kind == "costmap" else data, kind=kind)


def contacts_of(planner, grid):
    planner.prepare(grid)
    return planner.method._graphs.robust.contacts.places(Stop())


@pytest.mark.parametrize(("kind", "turning_radius"), [("occupancy", 0.4), ("costmap", 1.2)])
def test_an_update_is_as_safe_and_cheap_as_a_fresh_start(kind, turning_radius):
    grid, planner = yard(np.random.default_rng(0), kind), car(turning_radius=turning_radius)
    plan = planner.plan(grid, START, GOAL)
    for share, value in (0.3, 100), (0.7, 100), (0.5, 70), (0.3, 0):
        column, row = grid.to_cells(plan.poses[int(share * len(plan.poses)), :2]).astype(int)
        grid = grid.patched(column - 50, row - 50, np.full((100, 100), value))
        plan, fresh = checked_plan(planner, grid, START, GOAL), car(turning_radius=turning_radius)
        np.testing.assert_array_equal(plan.poses, fresh.plan(grid, START, GOAL).poses)
        assert contacts_of(planner, grid) == contacts_of(fresh, grid)


def test_scattered_changes_leave_the_contacts_of_a_new_planner():
    rng, planner = np.random.default_rng(2), car(cost_weight=8)
    grid = rp.Grid(worlds.clutter(rng, 260, 260))
    for value in 100, 99, 50, 0, 100, 0:
        planner.prepare(grid)
        for column, row in rng.integers(250, size=(3, 2)):
            grid = grid.patched(column, row, np.full((6, 6), value))
        assert contacts_of(planner, grid) == contacts_of(car(cost_weight=8), grid)


@pytest.mark.parametrize("seed", range(6))
def test_a_map_that_grows_answers_as_a_new_planner(seed):
    rng = np.random.default_rng(seed)
    world = worlds.clutter(rng, 330, 330, most=30)
    world, planner = worlds.inflated(world) if seed % 2 else world, car()
    for step, (rows, columns) in enumerate([(200, 196), (231, 196), (232, 260), (330, 330)]):
        grid = rp.Grid(world[:rows, :columns])
        if step % 2 == seed // 3:
            planner.prepare(grid)
        for start, goal in grid.to_world(joined_pairs(rng, car().terrain(grid), 4)):
            ends = (*start, rng.uniform(-3, 3)), (*goal, rng.uniform(-3, 3))
            assert outcome_of(planner, grid, *ends) == outcome_of(car(), grid, *ends)
    assert contacts_of(planner, grid) == contacts_of(car(), grid)


def test_a_map_that_grows_keeps_its_contacts():
    world = worlds.floor(400, 420)
    world[180:200, 180:200] = 100
    planner, grown = car(), rp.Grid(world)
    planner.prepare(rp.Grid(world[:, :400]))
    planner.terrain(grown)
    # With no time at all, only the tiles that are ready have any places.
    places = planner.method._graphs.robust.contacts.places(Stop(0))
    assert any(abs(x - 190) + abs(y - 190) < 30 for x, y, _ in places)


def test_a_short_trip_surveys_only_what_is_near_it():
    grid, planner = yard(np.random.default_rng(0), "occupancy"), car()
    checked_plan(planner, grid, START, (4.0, 3.0, 0.0))
    field = planner.terrain(grid).field
    assert field.filled < field.tile_rows * field.tile_columns / 8


def test_preparation_goes_on_after_each_timeout():
    grid, planner = yard(np.random.default_rng(1), "occupancy"), car()
    terrain = planner.terrain(grid)

    def finishes():
        with contextlib.suppress(rp.PlanningError):
            planner.method.precompute(terrain, planner.parameters, Stop(0.001))
            return True
        return False

    assert not finishes()
    assert any(finishes() for _ in range(10_000))
    assert contacts_of(planner, grid) == contacts_of(car(), grid)


def test_a_kept_plan_holds_nothing_of_its_planner():
    grid, planner = yard(np.random.default_rng(1), "occupancy"), car()
    plan = planner.plan(grid, START, GOAL)
    field = weakref.ref(planner.terrain(grid).arrays.room)
    del planner
    gc.collect()
    assert field() is None
    assert plan.layers()


def test_a_cancel_returns_the_less_robust_path_already_found(monkeypatch):
    grid, planner, token = rp.Grid(worlds.floor(120, 80)), car(), rp.CancelToken()
    ends, run = (
        ((4 - planner.margin - 0.405, 3.0, 0.0), (1.5, 4.5, math.pi)),
        BidirectionalSearch.run,
    )

    def cancel_after_a_find(*arguments):
        if path := run(*arguments):
            token.cancel()
        return path

    monkeypatch.setattr(BidirectionalSearch, "run", cancel_after_a_find)
    plan = planner.plan(grid, *ends, cancel=token)
    oracle.assert_keeps_promises(planner, grid, plan, *ends)
    assert plan.details["cut_short"]
    assert not plan.details["robust"]
