"""Planners that users of release da8d6d3 could write, with each of its hooks and flags."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.grid.search import Search
from robust_planner.grid.smoothing import smooth
from robust_planner.parameters import CommonParameters, parameter
from robust_planner.planners.base import Planner, Route
from robust_planner.planners.lattice import with_ends
from robust_planner.planners.vcdp import VcdpPlanner
from robust_planner.tours import plan_tour
from test import oracle, worlds
from test.body.shapes import CART, assert_body_keeps_promises, floor
from test.contract.cases import checked_plan, refusal

EMPTY = rp.Grid(worlds.floor(80, 320))
BLOCKED = EMPTY.patched(55, 30, np.full((20, 10), 100))
SHIFTED = rp.Grid(BLOCKED.data, origin=(0.4, 0.1))
# A door of 0.8 m on the straight way. The cart passes it lengthwise, and its outer disc does not.
ONE_DOOR = floor(6, 6, (3, 0, 3.1, 1.6), (3, 2.4, 3.1, 6))
TWO_DOORS = floor(6, 6, (3, 0, 3.1, 1.6), (3, 2.4, 3.1, 4))
START, GOAL = (1.0, 2.0, 0.0), (5.0, 2.0, 0.0)
WARY = {"tracking_error": 0.12, "risk_weight": 0.0, "max_risk": 0.01, "wall_weight": 0.0}

any_robot = pytest.mark.parametrize("robot", [{}, {"footprint": CART}], ids=["disc", "polygon"])


@dataclass(frozen=True)
class OwnParameters(CommonParameters):
    label: str = parameter("first", "Copied into the details.")
    stride: int = parameter(1, "Stands for a parameter that kept structures depend on.")


class Logged(Planner[OwnParameters]):
    """A search of the grid, which notes the hooks that are called."""

    name = "logged"
    Parameters = OwnParameters

    def __init__(self, parameters=None):
        super().__init__(parameters)
        self.calls = []

    def take_calls(self):
        calls, self.calls = self.calls, []
        return calls

    def _route(self, terrain, query, stop):
        search = Search.over(terrain, terrain.arrays.cost)
        centres = search.between(query.start_cell, query.goal_cell, stop)
        seen = {
            "label": self.parameters.label,
            "seen_weight": self.parameters.risk_weight,
            "seen_elapsed": self.progress.elapsed,
            "seen_heading": query.goal_heading,
        }
        return Route(smooth(terrain, with_ends(terrain, query, centres), stop), seen)


class Surveying(Logged):
    def _survey(self, terrain, changed, stop):
        self.calls.append(changed)
        self.free = terrain.free.copy()

    def _route(self, terrain, query, stop):
        np.testing.assert_array_equal(self.free, terrain.free)
        return super()._route(terrain, query, stop)


class OnDemand(Logged):
    on_demand = True
    query_parameters = frozenset({"label"})

    def _reset(self, terrain):
        self.calls.append("reset")

    def _invalidate(self, terrain, change):
        self.calls.append("invalidate")
        self.change = change

    def _precompute(self, terrain, stop):
        self.calls.append("precompute")


class Moving(OnDemand):
    def _move(self, terrain, change):
        self.calls.append("move")
        self.change = change


class Fitting(OnDemand):
    fits_footprints = True


class Straight(Planner[CommonParameters]):
    """Drives straight at the goal, whatever is in the way."""

    name = "straight"
    Parameters = CommonParameters
    steers = True

    def _route(self, terrain, query, stop):
        ends = np.array([query.start, query.goal])
        return Route(ends[:, :2], {"start_yaw": query.start[2]}, yaws=ends[:, 2])


def new(kind, **options):
    return kind(kind.Parameters(time_limit=60, **options))


def judged_plan(planner, grid, start=START, goal=GOAL):
    if planner.parameters.footprint is None:
        return checked_plan(planner, grid, start, goal)
    plan = planner.plan(grid, start, goal)
    assert_body_keeps_promises(planner, grid, plan, start, goal)
    return plan


def calls_for(planner, grid):
    judged_plan(planner, grid)
    return planner.take_calls()


@any_robot
def test_survey_is_given_the_whole_map_and_then_what_changed(robot):
    planner = new(Surveying, **robot)
    assert calls_for(planner, EMPTY) == [None]
    assert calls_for(planner, EMPTY) == []
    (box,) = calls_for(planner, BLOCKED)
    assert box.top <= 30 < 50 <= box.bottom
    assert box.left <= 55 < 65 <= box.right < 320
    assert calls_for(planner, SHIFTED) == [None]


@any_robot
@pytest.mark.parametrize(("kind", "on_a_shift"), [(OnDemand, "reset"), (Moving, "move")])
def test_each_hook_is_called_when_the_manual_says(kind, on_a_shift, robot):
    planner = new(kind, **robot)
    assert calls_for(planner, EMPTY) == ["reset"]
    planner.prepare(EMPTY)
    assert calls_for(planner, EMPTY) == ["precompute"]
    assert calls_for(planner, BLOCKED) == ["invalidate"]
    assert planner.change.tiles.any()
    assert not planner.change.tiles.all()
    assert calls_for(planner, SHIFTED) == [on_a_shift]
    assert planner.change.shift == ((2, 8) if kind is Moving else (0, 0))


def test_only_query_parameters_change_with_no_reset():
    planner = new(OnDemand)
    calls_for(planner, EMPTY)
    planner.parameters = replace(planner.parameters, label="second", goal_tolerance=0.1)
    assert calls_for(planner, EMPTY) == []
    planner.parameters = replace(planner.parameters, stride=2)
    assert calls_for(planner, EMPTY) == ["reset"]


@any_robot
def test_route_reads_the_parameters_and_progress_of_its_call(robot):
    planner = new(OnDemand, **robot)
    with planner.overriding(label="other"), planner.underway(rp.Progress(elapsed=3.0)):
        details = judged_plan(planner, BLOCKED).details
    assert (details["planner"], details["label"], details["seen_elapsed"]) == ("logged", "other", 3)
    details = judged_plan(planner, BLOCKED).details
    assert (details["label"], details["seen_elapsed"]) == ("first", 0)


def test_a_query_has_the_heading_rule_of_its_call():
    plan = new(OnDemand).plan(EMPTY, START, GOAL, goal_heading="any")
    assert plan.details["seen_heading"] == "any"


def test_field_range_sets_how_far_clearance_is_measured():
    class ShortSighted(OnDemand):
        field_range = 0.7

    near, far = (new(kind).terrain(EMPTY).reach for kind in (ShortSighted, OnDemand))
    assert (far - near) * EMPTY.resolution == pytest.approx(3.0 - 0.7, abs=0.1)


@any_robot
def test_an_own_margin_is_kept_and_checked(robot):
    class Shy(OnDemand):
        @property
        def margin(self):
            return self.robot_radius + 0.2

    planner = new(Shy, wall_weight=0.0, **robot)
    plan = planner.plan(BLOCKED, START, GOAL)
    assert oracle.clearance_along(BLOCKED, plan.poses).min() >= planner.margin - 1e-6
    assert refusal(planner, ONE_DOOR, START, GOAL).reason == "no_path"
    beside_the_wall = np.linspace((1.0, 0.35, 0.0), (2.0, 0.35, 0.0), 30)
    new(OnDemand, **robot).certify(BLOCKED, beside_the_wall)
    with pytest.raises(rp.PlanningError):
        planner.certify(BLOCKED, beside_the_wall)


def test_only_a_planner_that_fits_footprints_takes_a_door_lengthwise():
    assert refusal(new(OnDemand, footprint=CART), ONE_DOOR, START, GOAL).reason == "no_path"
    assert judged_plan(new(Fitting, footprint=CART), ONE_DOOR).length < 4.1


@any_robot
def test_a_planner_that_steers_gives_the_headings(robot):
    planner, yaw = new(Straight, **robot), np.arctan2(1, 4)
    plan = judged_plan(planner, EMPTY, (1.0, 1.5, yaw), (5.0, 2.5, yaw))
    assert planner.keeps_headings
    assert not planner.limits.turn_in_place
    assert plan.details["start_yaw"] == pytest.approx(yaw)
    np.testing.assert_allclose(plan.poses[:, 2], yaw, atol=1e-6)


def test_an_own_route_through_an_obstacle_is_refused():
    assert "safety check" in str(refusal(new(Straight), BLOCKED, START, GOAL))


@any_robot
def test_max_risk_has_the_method_plan_again_with_more_weight(robot):
    assert judged_plan(new(Fitting, **robot, **WARY | {"max_risk": 1.0}), TWO_DOORS).length < 4.1
    planner = new(Fitting, label="own", **robot, **WARY)
    with planner.underway(rp.Progress(elapsed=3.0)):
        details = judged_plan(planner, TWO_DOORS).details
    assert details["collision_risk"] <= 0.01
    assert details["seen_weight"] == details["risk_weight"] > 0
    assert (details["label"], details["seen_elapsed"]) == ("own", 3)
    assert planner.parameters.risk_weight == 0
    assert "max_risk" in str(refusal(planner, ONE_DOOR, START, GOAL))


@any_robot
def test_an_own_init_may_take_other_arguments(robot):
    class Configured(OnDemand):
        def __init__(self, label, *, robot):
            self.label = label
            super().__init__(OwnParameters(time_limit=60, **robot))

        def _route(self, terrain, query, stop):
            return replace(super()._route(terrain, query, stop), details={"label": self.label})

    assert judged_plan(Configured("own", robot=robot), BLOCKED).details["label"] == "own"


def test_an_own_planner_serves_tours_and_the_nearest_goal():
    planner, goals = new(Surveying), [GOAL, (2.0, 2.0, 0.0)]
    assert planner.plan_to_nearest(BLOCKED, START, goals).details["goal_index"] == 1
    assert plan_tour(planner, BLOCKED, START, goals).details["order"] == [1, 0]


class Annotated(VcdpPlanner):
    """A built-in planner with a name, a detail and a count of its own."""

    name = "annotated"
    resets = 0

    def _reset(self, terrain):
        super()._reset(terrain)
        self.resets += 1

    def _route(self, terrain, query, stop):
        route = super()._route(terrain, query, stop)
        return replace(route, details=route.details | {"seen_gates": self.parameters.gates})


@any_robot
@pytest.mark.parametrize("risk", [{}, WARY], ids=["plain", "max_risk"])
def test_a_subclass_of_a_built_in_planner_extends_its_hooks(robot, risk):
    planner, parent = (new(kind, gates=12, **robot, **risk) for kind in (Annotated, VcdpPlanner))
    for grid in TWO_DOORS, TWO_DOORS.patched(100, 5, np.full((4, 4), 100)):
        plan = judged_plan(planner, grid)
        np.testing.assert_array_equal(plan.poses, parent.plan(grid, START, GOAL).poses)
        assert (plan.details["planner"], plan.details["seen_gates"]) == ("annotated", 12)
    assert planner.resets == 1


def test_a_subclass_of_a_built_in_planner_may_change_its_flags():
    class Roomy(VcdpPlanner):
        fits_footprints = False

    judged_plan(new(VcdpPlanner, footprint=CART), ONE_DOOR)
    assert refusal(new(Roomy, footprint=CART), ONE_DOOR, START, GOAL).reason == "no_path"
