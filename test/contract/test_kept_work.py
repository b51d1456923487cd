"""What a planner keeps between calls never shows in an answer, is never lost, and stays its own."""

import dataclasses
import gc
import threading
import weakref

import numpy as np
import pytest

import robust_planner as rp
from robust_planner import tours
from robust_planner.grid import Terrain
from robust_planner.parameters import specs
from robust_planner.planners import base
from robust_planner.tours.stops import Stops
from test import worlds
from test.contract.cases import every_planner, main_planners, make, outcome_of

START, GOAL = (0.83, 1.21, 0.2), (5.17, 2.74, 0.5)


def busy_room():
    data = worlds.wall_with_door(80, 120, 16, 44)
    data[4:26, 60:62], data[20:40, 25:40], data[50:60, 80:90], data[10:20, 90:96] = 0, 60, -1, 70
    return rp.Grid(data, kind="occupancy")


def other_values(spec, value):
    if spec.type is bool:
        return [not value]
    if spec.choices:
        return [choice for choice in spec.choices if choice != value]
    if spec.type in (int, float) and value is not None:
        return [spec.type(value * 1.6) if value else 1, spec.type(value * 0.5)]
    return []


@every_planner
def test_after_any_parameter_changes_it_answers_as_a_new_planner(name):
    planner, grid, seen = make(name), busy_room(), set()
    usual = planner.parameters
    for spec in specs(type(usual)).values():
        for value in other_values(spec, getattr(usual, spec.name)):
            try:
                changed = dataclasses.replace(usual, **{spec.name: value})
            except rp.InputError:
                continue
            planner.parameters = usual
            outcome_of(planner, grid, START, GOAL)
            planner.parameters = changed
            found = outcome_of(planner, grid, START, GOAL)
            assert found == outcome_of(type(planner)(changed), grid, START, GOAL), spec.name
            seen.add(found)
    assert len(seen) > 2


@every_planner
def test_the_last_check_and_the_cost_follow_new_parameters(name):
    planner, grid = make(name), busy_room()
    poses = planner.plan(grid, START, GOAL).poses
    cost = planner.cost(grid, poses)
    planner.parameters = make(name, wall_weight=40).parameters
    assert planner.cost(grid, poses) == make(name, wall_weight=40).cost(grid, poses) > cost
    planner.parameters = make(name, robot_radius=0.6).parameters
    with pytest.raises(rp.PlanningError):
        planner.certify(grid, poses)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        *((name, {"time_limit": 30, "goal_tolerance": 0.1}) for name in rp.PLANNER_NAMES),
        ("dubins", {"goal_heading": "any", "allow_partial": True, "start_tolerance": 0.1}),
        ("vcdp", {"safety_weight": 3}),
        ("spatial_network", {"deadline": 100}),
    ],
)
def test_what_only_a_query_reads_changes_with_no_new_preparation(name, change, monkeypatch):
    planner, grid = make(name), busy_room()
    planner.prepare(grid)
    terrain = planner.terrain(grid)
    monkeypatch.setattr(planner.method, "reset", lambda *_: pytest.fail("prepared again"))
    planner.parameters = dataclasses.replace(planner.parameters, **change)
    outcome_of(planner, grid, START, GOAL)
    assert planner.terrain(grid) is terrain


def test_parameters_of_another_planner_are_refused():
    with pytest.raises(rp.InputError, match="VcdpParameters"):
        make("vcdp").parameters = make("dubins").parameters


@main_planners
def test_in_a_window_that_shifts_and_grows_it_answers_as_a_new_planner(name):
    rng, planner, answers = np.random.default_rng(5), make(name), set()
    world = worlds.inflated(worlds.clutter(rng, 330, 330, most=40))
    world[105:135, 105:220] = world[105:220, 190:220] = 0
    for _ in range(6):
        (top, left), (rows, columns) = rng.integers(0, 45, 2), 240 + rng.integers(0, 2, 2) * 37
        grid = rp.Grid(world[top : top + rows, left : left + columns], 0.05, (left / 20, top / 20))
        found = outcome_of(planner, grid, (6, 6, 0.7), (10.25, 10.25, 0.7))
        assert found == outcome_of(make(name), grid, (6, 6, 0.7), (10.25, 10.25, 0.7))
        answers.add(type(found))
    assert answers == {bytes}


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("dubins", {"turning_radius": 0.8}),
        ("spatial_network", {"distance_weight": 9.0}),
        ("wavefront", {"unit_moves": True}),
    ],
)
@pytest.mark.parametrize("origin", [(0, 0), (0.15, 0)])
def test_a_map_that_moves_under_other_parameters_leaves_nothing_of_theirs(name, change, origin):
    world, planner = worlds.floor(110, 110), make(name)
    world[40:60, 40:70] = 100
    grown, ends = rp.Grid(world, origin=origin), ((1.0, 1.2, 0.3), (4.2, 4.0, 0.9))
    planner.plan(rp.Grid(world[:100, :100]), *ends)
    with planner.overriding(**change):
        planner.terrain(grown)
    assert outcome_of(planner, grown, *ends) == outcome_of(make(name), grown, *ends)


@every_planner
def test_preparation_that_keeps_timing_out_still_ends(name):
    """Each call gets a share of the time that the whole takes, so only resuming can finish it."""
    data = worlds.floor(1500, 1500)
    data[100::40, 100::40] = 100
    grid, clock = rp.Grid(data, kind="occupancy"), base.Stop(1e3)
    make(name).prepare(grid)
    limit = (1e3 - clock.remaining) / 6
    planner = make(name)
    for _ in range(150):
        try:
            # `prepare` has no time limit, so its parts are given one here.
            stop = base.Stop(limit)
            terrain = planner.terrain(grid)
            terrain.refresh(stop)
            planner.method.precompute(terrain, planner.parameters, stop)
            break
        except rp.PlanningError as error:
            assert error.reason == "timeout"  # noqa: PT017
    else:
        pytest.fail("it starts again each time")
    ends = (1, 1, 0), (3, 1, 0)
    assert outcome_of(planner, grid, *ends) == outcome_of(make(name), grid, *ends)


@every_planner
def test_a_kept_plan_holds_no_field(name):
    data = worlds.floor(600, 600)
    data[20:40, 50:60] = 100
    grid, planner = rp.Grid(data), make(name)
    plan = planner.plan(grid, START, GOAL)
    fields = [
        weakref.ref(each)
        for each in (planner, planner.terrain(grid), *planner.terrain(grid).arrays)
    ]
    del planner
    gc.collect()
    assert not [type(held()) for held in fields if held() is not None]
    assert not [
        each.shape
        for each in arrays_held_by(plan)
        if each.size >= data.size and each is not grid.data
    ]
    plan.layers()


def arrays_held_by(thing):
    waiting, seen = [thing], set()
    while waiting:
        each = waiting.pop()
        if id(each) in seen or isinstance(each, (type, type(gc))):
            continue
        seen.add(id(each))
        assert not isinstance(each, Terrain)
        if isinstance(each, np.ndarray):
            yield each
            waiting.append(each.base)
        elif hasattr(each, "__closure__"):
            waiting += each.__closure__ or ()
        else:
            waiting += gc.get_referents(each)


def test_a_tour_holds_its_planner_while_it_reads_the_terrain(monkeypatch):
    planner, was_free, join = make("dubins", waypoint_heading="any"), [], Stops._join

    def try_the_lock():
        was_free.append(planner.held().acquire(blocking=False))

    def watched(*arguments):
        thread = threading.Thread(target=try_the_lock)
        thread.start()
        thread.join()
        assert not any(was_free)
        return join(*arguments)

    monkeypatch.setattr(Stops, "_join", watched)
    for call in tours.plan_tour, tours.order_goals, tours.plan_through:
        call(planner, rp.Grid(worlds.floor(80, 120)), START, [(3, 2, 0), GOAL])
    assert was_free == [False] * 6
