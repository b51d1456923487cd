"""What the parameters of Nav2's own planners mean for ours."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from robust_planner.errors import InputError

SYNONYMS = {
    "tolerance": "goal_tolerance",
    "minimum_turning_radius": "turning_radius",
    "max_planning_time": "time_limit",
}
"""NavFn's and Smac's names for parameters of ours."""

# What Smac Lattice uses when it is given no file of motion primitives.
_STOCK_LATTICE = {"motion_model": "ackermann", "turning_radius": 0.5}
_HYBRID_NAMES = ("minimum_turning_radius", "motion_model_for_search")
_LATTICE_NAMES = ("lattice_filepath", "allow_reverse_expansion")

STEERING_NAMES = (*_HYBRID_NAMES, *_LATTICE_NAMES)
"""Smac's parameters that `steering` reads."""


def carried_over(stock: Mapping[str, Any]) -> dict[str, Any]:
    """Return our parameters for a robot whose planner plugin has these."""
    renamed = {ours: stock[theirs] for theirs, ours in SYNONYMS.items() if theirs in stock}
    own = {"planner": stock["planner"]} if "planner" in stock else {}  # The plugin may be ours.
    return {"allow_unknown": stock.get("allow_unknown", True)} | steering(stock) | renamed | own


def steering(stock: Mapping[str, Any]) -> dict[str, Any]:
    """Return our parameters for a robot that was planned for by Smac Hybrid or Lattice, or none.

    Such a robot may be a car, which cannot follow the paths of a planner that does not steer.
    """
    plugin = str(stock.get("plugin", ""))
    if "Lattice" in plugin or any(name in stock for name in _LATTICE_NAMES):
        lattice = _lattice(stock.get("lattice_filepath"))
        return {"planner": "dubins", "turning_radius": lattice["turning_radius"]}
    if "Hybrid" in plugin or any(name in stock for name in _HYBRID_NAMES):
        return {"planner": "dubins"}
    return {}


def _lattice(file: object) -> Mapping[str, Any]:
    if not file:
        return _STOCK_LATTICE
    try:
        metadata = json.loads(Path(str(file)).read_bytes())["lattice_metadata"]
        return {name: metadata[name] for name in _STOCK_LATTICE}
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"cannot read the robot's turning radius from lattice_filepath {file} ({error}); "
            "mend the path, or remove it and set minimum_turning_radius"
        ) from error
