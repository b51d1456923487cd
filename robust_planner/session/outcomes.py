"""How a request ended, in the words and codes that the node and the plugin both report."""

from __future__ import annotations

from enum import IntEnum
from typing import Any, NamedTuple

from robust_planner.errors import InputError, PlanningError
from robust_planner.routes import Answer
from robust_planner.session.errors import (
    NoGridError,
    NoStartError,
    StaleGridError,
    StaleTransformError,
    TransformError,
    UnknownPlannerError,
)
from robust_planner.session.settings import Settings

_NAMED_ERRORS = (
    (StaleGridError, "stale_grid"),
    (NoGridError, "no_grid"),
    (TransformError, "no_transform"),
    (UnknownPlannerError, "unknown_planner"),
    (InputError, "bad_request"),
)
# Any other outcome is UNKNOWN. Nav2's planner_server too gives TIMEOUT for want of a costmap.
_ERROR_CODES = {
    "unknown_planner": "INVALID_PLANNER",
    "no_transform": "TF_ERROR",
    "start_outside_map": "START_OUTSIDE_MAP",
    "goal_outside_map": "GOAL_OUTSIDE_MAP",
    "start_occupied": "START_OCCUPIED",
    "goal_occupied": "GOAL_OCCUPIED",
    "timeout": "TIMEOUT",
    "no_grid": "TIMEOUT",
    "stale_grid": "TIMEOUT",
    "no_path": "NO_VALID_PATH",
}


class Level(IntEnum):
    """How serious a status is, numbered as in diagnostic_msgs."""

    OK = 0
    WARN = 1
    ERROR = 2


class Status(NamedTuple):
    """A request's entry in the diagnostics."""

    level: Level
    message: str
    values: dict[str, str]


def outcome_name(outcome: Answer | Exception) -> str:
    """Return "ok", or the kind of failure in one word."""
    if isinstance(outcome, Answer):
        return "ok"
    for kind, name in _NAMED_ERRORS:
        if isinstance(outcome, kind):
            return name
    return str(outcome.reason) if isinstance(outcome, PlanningError) else "fault"


def explain(error: Exception) -> str:
    """Return a failure's cause, for people."""
    if outcome_name(error) == "fault":
        return f"internal fault, {type(error).__name__}: {error}"
    return str(error)


def error_code(error: Exception, *, specific: bool) -> str:
    """Return the name of Nav2's code for a failure.

    Nav2's trees clear the costmaps, wait and back up only after UNKNOWN, TIMEOUT and NO_VALID_PATH.
    So a failure that those can cure gets one of these codes, unless its `specific` one is wanted.
    """
    code = _ERROR_CODES.get(outcome_name(error), "UNKNOWN")
    if specific:
        return code
    if isinstance(error, (StaleTransformError, NoStartError)):
        return "TIMEOUT"
    return "NO_VALID_PATH" if code in ("START_OCCUPIED", "GOAL_OCCUPIED") else code


def status(
    outcome: Answer | Exception, seconds: float, requests: int, settings: Settings
) -> Status:
    """Return the diagnostics of the latest of so many requests, which took `seconds`."""
    values: dict[str, Any] = {"outcome": outcome_name(outcome), "planning_time": seconds}
    if isinstance(outcome, Answer):
        plan = outcome.plan
        values |= {"length": plan.length, "min_clearance": plan.min_clearance}
        values |= {k: v for k, v in plan.details.items() if isinstance(v, (str, int, float))}
        caveats = _caveats(outcome, settings)
        level, message = (Level.WARN, caveats) if caveats else (Level.OK, "path found")
    else:
        level, message = Level.ERROR, explain(outcome)
    values["requests"] = requests
    texts = {k: f"{v:.6g}" if isinstance(v, float) else str(v) for k, v in values.items()}
    return Status(level, message, texts)


def _caveats(answer: Answer, settings: Settings) -> str:
    """Return the ways in which a plan falls short of what was asked."""
    notes, plan = [], answer.plan
    moved = plan.goal_moved
    if plan.partial:
        notes.append(f"the path is partial: it ends {moved:.2f} m short of the goal")
    elif moved:
        notes.append(f"the path ends {moved:.2f} m from the goal, within goal_tolerance")
    if answer.is_yaw_waived and not plan.partial:
        notes.append("no path ends in the goal's yaw, so it is taken for a waypoint")
    if missed := plan.waypoint_moved:
        notes.append(f"the path passes {missed:.2f} m from a waypoint, within goal_tolerance")
    if depth := plan.start_depth:
        notes.append(f"the robot starts {depth:.2f} m inside an obstacle or keep-out zone")
    if plan.backed_out:
        notes.append(f"the robot cannot leave forwards, so it backs up {plan.backed_out:.2f} m")
    if plan.margin_yielded:
        notes.append("the usual margin leaves no path, so only the robot's padding is kept")
    if escape := plan.start_escape:
        notes.append(f"the robot starts inside its margin, and is led out over {escape:.2f} m")
    if (risk := plan.collision_risk or 0.0) > settings.risk_warning:
        notes.append(f"the estimated chance of a collision on this path is {risk:.0%}")
    if plan.cut_short:
        notes.append("time ran out, so this is the best safe path so far; raise time_limit")
    return "; ".join(notes)
