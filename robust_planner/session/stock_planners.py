"""What the parameters of Nav2's own planners mean for ours."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from robust_planner.errors import InputError
from robust_planner.parameters import Spec
from robust_planner.registry import all_specs
from robust_planner.session.settings import SIZE_PARAMETERS

PLUGIN = "robust_planner::RobustPlanner"

# NavFn leaves the cell that it starts in, whatever is there. Much more than that, and a robot that
# is localised in a thin wall would be led out on whichever side is nearer, without a recovery.
NAV2_DEFAULTS = {"allow_unknown": True, "start_tolerance": 0.1}
"""What makes our planners behave as all of Nav2's do, where the library's defaults don't."""


class Synonym(NamedTuple):
    """A parameter of Nav2's planners that stands for one of ours."""

    theirs: str
    ours: str
    meanings: Mapping[Any, str] | None = None
    """Our value for each of theirs, if they differ. The first is their default."""

    def spec(self, own: Spec) -> Spec:
        """Return its definition, given that of ours."""
        if self.meanings is None:
            return replace(own, name=self.theirs, help=f"Nav2's name for {self.ours}.")
        default = next(iter(self.meanings))
        choices = tuple(self.meanings) if isinstance(default, str) else ()
        words = f"Nav2's way to set {self.ours}."
        return Spec(self.theirs, type(default), default, words, choices=choices)

    def to_ours(self, value: Any) -> Any:
        """Return what one of their values means, or raise InputError."""
        value = self.spec(all_specs()[self.ours]).coerce(value)
        return value if self.meanings is None else self.meanings[value]

    def to_theirs(self, value: Any) -> Any:
        """Return their word for one of our values, or their default if they have none."""
        if self.meanings is None:
            return value
        words = [word for word, meaning in self.meanings.items() if meaning == value]
        return (words or list(self.meanings))[0]


SYNONYMS = (
    Synonym("tolerance", "goal_tolerance"),
    Synonym("minimum_turning_radius", "turning_radius"),
    Synonym("max_planning_time", "time_limit"),
    Synonym("use_final_approach_orientation", "goal_heading", {False: "exact", True: "any"}),
    Synonym(
        "goal_heading_mode",
        "goal_heading",
        {"default": "exact", "bidirectional": "either", "all_direction": "any"},
    ),
)

# What Smac Lattice uses when it is given no file of motion primitives.
_STOCK_LATTICE = {"motion_model": "ackermann", "turning_radius": 0.5}
_HYBRID_NAMES = ("minimum_turning_radius", "motion_model_for_search")
_LATTICE_NAMES = ("lattice_filepath", "allow_reverse_expansion")

STEERING_NAMES = (*_HYBRID_NAMES, *_LATTICE_NAMES)
"""Smac's parameters that `steering` reads."""


def carried_over(stock: Mapping[str, Any]) -> dict[str, Any]:
    """Return our parameters for a robot whose planner plugin has these."""
    # The plugin may be ours already, and then has parameters under our own names too.
    names = {"planner", *all_specs()} if stock.get("plugin") == PLUGIN else {"allow_unknown"}
    own = {name: stock[name] for name in stock.keys() & names - SIZE_PARAMETERS}
    return NAV2_DEFAULTS | steering(stock) | translated(stock) | own


def translated(stock: Mapping[str, Any]) -> dict[str, Any]:
    """Return, under our names, those of the parameters that have Nav2's."""
    values: dict[str, Any] = {}
    for synonym in SYNONYMS:
        # Files often hold both planners' ways to set the heading, and a default must not win.
        if synonym.theirs in stock and values.get(synonym.ours, "exact") == "exact":
            values[synonym.ours] = synonym.to_ours(stock[synonym.theirs])
    if "goal_heading" in values:  # Nav2's planners treat every goal of a request alike.
        values["waypoint_heading"] = values["goal_heading"]
    return values


def steering(stock: Mapping[str, Any]) -> dict[str, Any]:
    """Return our parameters for a robot that was planned for by Smac Hybrid or Lattice, or none.

    Such a robot may be a car, which cannot follow the paths of a planner that does not steer.
    """
    plugin = str(stock.get("plugin", ""))
    model = str(stock.get("motion_model_for_search", "DUBIN")).upper()
    # Old files give Smac 2D a motion model too, and any file may keep an earlier planner's lines.
    if re.search("2D|Navfn|ThetaStar", plugin) or model in ("MOORE", "VON_NEUMANN"):
        return {}
    if "Lattice" in plugin or any(name in stock for name in _LATTICE_NAMES):
        lattice = _lattice(stock.get("lattice_filepath"))
        return {
            "planner": "hybrid_astar",
            "turning_radius": lattice["turning_radius"],
            "turn_in_place": lattice["motion_model"] != "ackermann",
            "allow_reverse": stock.get("allow_reverse_expansion", False),
        }
    if "Hybrid" in plugin or any(name in stock for name in _HYBRID_NAMES):
        reverses = model == "REEDS_SHEPP"
        planner = "hybrid_astar" if reverses else "dubins"
        return {"planner": planner, "turn_in_place": False, "allow_reverse": reverses}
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
