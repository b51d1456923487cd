"""What the parameters that were written for one of Nav2's own planners say at start-up."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from robust_planner.errors import InputError
from robust_planner.parameters import CommonParameters, Spec, specs
from robust_planner.registry import all_specs
from robust_planner.session.settings import SIZE_PARAMETERS
from robust_planner.session.synonyms import translated

PLUGIN = "robust_planner::RobustPlanner"

# NavFn leaves the cell that it starts in, whatever is there. Much more than that, and a robot that
# is localised in a thin wall would be led out on whichever side is nearer, without a recovery.
NAV2_DEFAULTS = {
    "allow_unknown": True,
    "start_tolerance": 0.1,
    "back_out_distance": 5.0,
    "yield_margin": True,
    "safety_weight": 0.3,  # Inflation already prices the walls, and more takes longer than NavFn.
}
"""What makes our planners behave as all of Nav2's do, where the library's defaults don't."""

# At each change of gear a car's controller may stall, so a longer way round is worth it.
_CAR_CUSP_PENALTY = 3.0

_Search = Literal["grid", "hybrid", "lattice"]

_PLUGINS: dict[_Search, str] = {
    "grid": "2D|Navfn|ThetaStar",
    "hybrid": "Hybrid",
    "lattice": "Lattice",
}
# Once the `plugin` line is ours, only the other names tell which planner it was. A file may keep
# an earlier planner's lines too, so the names that describe the robot come first.
_TELLTALES: tuple[tuple[_Search, str], ...] = (
    ("lattice", "lattice_filepath|allow_reverse_expansion"),
    ("hybrid", "minimum_turning_radius|motion_model_for_search"),
    ("grid", "use_astar|cost_travel_multiplier|how_many_corners|w_euc_cost|w_traversal_cost"),
    ("hybrid", "angle_quantization_bins|allow_primitive_interpolation"),
    ("lattice", "rotation_penalty"),
    ("hybrid", "analytic_expansion_.*|.*_obstacle_heuristic|lookup_table_size|smooth_path"),
    ("hybrid", "(change|cost|non_straight|retrospective|use_quadratic_cost)_penalty"),
)
# Each prices a metre through the highest soft cost, as cost_weight does.
_COST_WEIGHTS: dict[_Search, tuple[str, ...]] = {
    "grid": ("w_traversal_cost", "cost_travel_multiplier"),
    "hybrid": ("cost_penalty",),
    "lattice": ("cost_penalty",),
}
# Smac takes any number for these, each of which stands for one of ours.
_UNBOUNDED = {"reverse_penalty": "reverse_penalty", "minimum_turning_radius": "turning_radius"}

START_UP_NAMES = frozenset(
    {"motion_model_for_search", "lattice_filepath", "allow_reverse_expansion", "rotation_penalty"}
).union(*_COST_WEIGHTS.values())
"""The parameters whose values count at start-up, though they are neither ours nor synonyms."""


class _Lattice(NamedTuple):
    """The metadata of a file of motion primitives. The defaults are those of Smac's own file."""

    motion_model: str = "ackermann"
    turning_radius: float = 0.5
    grid_resolution: float = 0.05
    num_of_headings: int = 16


def carried_over(stock: Mapping[str, Any]) -> dict[str, Any]:
    """Return our parameters for a robot whose planner plugin has these."""
    stock = within_range(stock)
    # The plugin may be ours already, and then has parameters under our own names too.
    is_ours = stock.get("plugin") == PLUGIN
    names = {"planner", *all_specs()} if is_ours else {"allow_unknown", "reverse_penalty"}
    own = {name: stock[name] for name in stock.keys() & names - SIZE_PARAMETERS}
    return NAV2_DEFAULTS | implied(stock) | own


def within_range(stock: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters, with the nearest value that we take where only Smac takes theirs."""
    nearest = {
        theirs: _nearest(ours, _number(stock, theirs))
        for theirs, ours in _UNBOUNDED.items()
        if theirs in stock
    }
    return {**stock, **nearest}


def implied(stock: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values of ours that follow from those under Nav2's names.

    A robot that had Smac Hybrid or Lattice may be a car, and so gets a planner that steers.
    """
    search, values = _search(stock), translated(stock)
    for name in _COST_WEIGHTS[search]:
        if name in stock:
            values["cost_weight"] = _nearest("cost_weight", _number(stock, name))
    if search == "hybrid":
        reverses = _motion_model(stock) == "REEDS_SHEPP"
        planner = "hybrid_astar" if reverses else "dubins"
        values |= {"planner": planner, "turn_in_place": False, "allow_reverse": reverses}
    elif search == "lattice":
        values |= _lattice_robot(stock)
    said = values | dict(stock)
    if _is_false(said, "turn_in_place") or str(said.get("planner", "")).lower() == "dubins":
        values["back_out_distance"] = 0.0  # A car that may reverse has no need of it.
        values["cusp_penalty"] = _CAR_CUSP_PENALTY
    if "position_tolerance" in stock:  # A margin that the user has asked for is a promise.
        values["yield_margin"] = False
    return values


def _search(stock: Mapping[str, Any]) -> _Search:
    """Return the kind of search that the parameters were written for."""
    if _motion_model(stock) in ("MOORE", "VON_NEUMANN"):  # Old files give Smac 2D one too.
        return "grid"
    plugin = str(stock.get("plugin", ""))
    named = [search for search, pattern in _PLUGINS.items() if re.search(pattern, plugin)]
    told = [search for search, names in _TELLTALES for name in stock if re.fullmatch(names, name)]
    return next(iter(named + told), "grid")


def _motion_model(stock: Mapping[str, Any]) -> str:
    return str(stock.get("motion_model_for_search", "DUBIN")).upper()


def _lattice_robot(stock: Mapping[str, Any]) -> dict[str, Any]:
    file = stock.get("lattice_filepath")
    lattice = _read_lattice(str(file)) if file else _Lattice()
    values = {
        "planner": "hybrid_astar",
        "turn_in_place": lattice.motion_model != "ackermann",
        "allow_reverse": stock.get("allow_reverse_expansion", False),
    }
    if lattice.motion_model == "omni" and not _is_false(stock, "turn_in_place"):
        values["allow_sideways"] = True
    # Smac Lattice never reads minimum_turning_radius. But with no file, this may be a Hybrid's
    # block that was copied from Smac's example, which lists the parameters of both.
    if file or "Lattice" in str(stock.get("plugin")) or "minimum_turning_radius" not in stock:
        values["turning_radius"] = lattice.turning_radius
    if "rotation_penalty" in stock and values["turn_in_place"]:
        # Smac charges so many cells for each heading turned through, and we charge once for a
        # turn. They agree on a quarter turn.
        cells = _number(stock, "rotation_penalty") * lattice.num_of_headings / 4
        values["cusp_penalty"] = _nearest("cusp_penalty", cells * lattice.grid_resolution)
    return values


def _read_lattice(file: str) -> _Lattice:
    try:
        metadata = json.loads(Path(file).read_bytes())["lattice_metadata"]
        return _Lattice(
            metadata["motion_model"],
            metadata["turning_radius"],
            float(metadata.get("grid_resolution", _Lattice().grid_resolution)),
            int(metadata.get("num_of_headings", _Lattice().num_of_headings)),
        )
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"cannot read the robot's turning radius from lattice_filepath {file} ({error}); "
            "mend the path, or remove it and set minimum_turning_radius"
        ) from error


def _is_false(values: Mapping[str, Any], name: str) -> bool:
    return not specs(CommonParameters)[name].coerce(values.get(name, True))


def _number(stock: Mapping[str, Any], name: str) -> float:
    number: float = Spec(name, float, 0.0, "").coerce(stock[name])
    return number


def _nearest(ours: str, value: float) -> float:
    """Return the nearest value in the range of one of our parameters."""
    spec = specs(CommonParameters)[ours]
    return float(np.clip(value, spec.low, spec.high))
