"""How the subcommands report: exit statuses, JSON, caveats and tables."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from robust_planner.errors import InputError, PlanningError
from robust_planner.plan import Plan

NO_PLAN, BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141
"""The exit statuses besides 0."""
FOUND_FAULTS = NO_PLAN


def plan_as_dict(plan: Plan) -> dict[str, Any]:
    """Return what --json prints for a plan."""
    return {
        "poses": plan.poses,
        "length": plan.length,
        "min_clearance": plan.min_clearance,
        "details": plan.details,
    }


def failure_as_dict(error: PlanningError | InputError) -> dict[str, str]:
    """Return what --json prints in place of a plan."""
    reason = error.reason if isinstance(error, PlanningError) else "bad_input"
    return {"reason": str(reason), "message": str(error)}


def print_json(value: Any) -> None:
    """Print one line of strict JSON, in which an infinite or undefined number is null."""
    print(json.dumps(_plain(value), allow_nan=False))


def _plain(value: Any) -> Any:
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def clearance_of(plan: Plan) -> str:
    """Say how far a plan keeps from obstacles: its footprint if it has one, or else its centre."""
    if (gap := plan.footprint_clearance) is not None:
        return f"the footprint at least {gap:.2f} m from every obstacle"
    return f"at least {plan.min_clearance:.2f} m from every obstacle"


def print_risk(plan: Plan) -> None:
    """Print the plan's chance of a collision, if it was estimated, and where it lies."""
    if (risk := plan.collision_risk) is not None and plan.riskiest_place:
        x, y = plan.riskiest_place
        place = f", most of all near ({x:.2f}, {y:.2f})" if round(risk, 4) else ""
        print(f"the estimated risk of a collision is {risk:.2%}{place}")


def caveats(plan: Plan) -> list[str]:
    """Return a sentence for each way in which the plan is less than was asked for, or unusual."""
    templates = {
        "goal_moved": "the goal can't be had, so the path ends {:.2f} m from it",
        "goal_turned": "the final heading is {:.2f} rad from the goal's",
        "start_depth": "the start is {:.2f} m inside an obstacle, and leaves by the nearest side",
        "start_escape": "the start is inside the margin, and the first {:.2f} m lead out of it",
        "goal_approach": "the last {:.2f} m are inside the margin, to reach the goal",
        "reversed": "{:.2f} m are driven in reverse",
        "margin_yielded": "the usual margin leaves no path, so only the robot's padding is kept",
        "cut_short": "time ran out, and this is the best safe path found by then",
    }
    if plan.partial:
        templates["goal_moved"] = "the path is partial: it ends {:.2f} m short of the goal"
    return [text.format(found) for key, text in templates.items() if (found := getattr(plan, key))]


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print aligned columns under the first row. A shorter row's last cell runs on unaligned."""
    full = [row for row in rows if len(row) == len(rows[0])]
    widths = [max(map(len, column)) for column in zip(*full, strict=True)]
    first = max(len(row[0]) for row in rows)
    for name, *cells in rows:
        aligned = map(str.rjust, cells, widths[1:]) if len(cells) == len(widths) - 1 else cells
        print("  ".join([name.ljust(first), *aligned]))
