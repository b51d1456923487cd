"""The planners by name. A new planner is one line here."""

from __future__ import annotations

import importlib
from typing import Any

from robust_planner.errors import InputError, did_you_mean
from robust_planner.parameters import Spec, specs
from robust_planner.planners.base import Planner

# Imported on first use, so that a program pays only for the planners that it runs.
_PLANNERS = {
    "flow_cut": ("flow_cut", "FlowCutPlanner"),
    "vcdp": ("vcdp", "VcdpPlanner"),
    "dubins": ("dubins", "DubinsPlanner"),
    "spatial_network": ("spatial_network", "SpatialNetworkPlanner"),
    "wavefront": ("wavefront", "WavefrontPlanner"),
    "bug0": ("bugs", "Bug0Planner"),
    "bug1": ("bugs", "Bug1Planner"),
    "bug2": ("bugs", "Bug2Planner"),
    "hybrid_astar": ("hybrid_astar", "HybridAStarPlanner"),
}
PLANNER_NAMES = tuple(_PLANNERS)
DEFAULT_PLANNER = "vcdp"

_NAME = Spec("planner", str, DEFAULT_PLANNER, "", choices=PLANNER_NAMES)


def planner_class(name: str) -> type[Planner[Any]]:
    """Return the class registered under `name`, in any letter case."""
    package, attribute = _PLANNERS[_NAME.coerce(name)]
    found: type[Planner[Any]] = getattr(
        importlib.import_module(f"robust_planner.planners.{package}"), attribute
    )
    return found


def all_specs() -> dict[str, Spec]:
    """Return the definitions of every planner's parameters, by name."""
    found: dict[str, Spec] = {}
    for name in PLANNER_NAMES:
        found |= specs(planner_class(name).Parameters)
    return found


def make_planner(name: str = DEFAULT_PLANNER, **options: Any) -> Planner[Any]:
    """Return a new planner.

    Other planners' parameters are checked and left unused, so one set of options serves them all.

    Raises:
        InputError: The name or a parameter is unknown, or a value is out of range.
    """
    planner = planner_class(name)
    own = specs(planner.Parameters)
    if foreign := [key for key in options if key not in own]:
        known = all_specs()
        for key in foreign:
            if key not in known:
                raise InputError(f"unknown parameter '{key}'; {did_you_mean(key, known)}")
            known[key].coerce(options.pop(key))
    return planner(planner.Parameters(**options))
