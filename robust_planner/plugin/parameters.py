"""The plugin's parameters: the library's own definitions, with Nav2's defaults and names."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

from robust_planner.errors import InputError
from robust_planner.parameters import Spec
from robust_planner.registry import all_specs
from robust_planner.session import all_settings
from robust_planner.session.stock_planners import (
    NAV2_DEFAULTS,
    START_UP_NAMES,
    implied,
    within_range,
)
from robust_planner.session.synonyms import SYNONYMS, translated

_DEFAULTS = NAV2_DEFAULTS | {"goal_tolerance": 0.5}  # NavFn's tolerance.
# The session's other settings are about topics and transforms, which are planner_server's affair.
_SESSION_SETTINGS = (
    "planner",
    "keep_route",
    "route_slack",
    "specific_error_codes",
    "partial_stop_distance",
    "covariance_topic",
    "speed_filter_topic",
    "risk_warning",
)
_FROM_COSTMAP = ("robot_radius", "footprint")
# A name that is this like one of ours is a slip of the keys. Smac's come to 0.83 at most.
_MISSPELT_SIMILARITY = 0.85


def plugin_specs() -> dict[str, Spec]:
    """Return the definitions of all that the plugin declares, by name."""
    settings = all_settings()
    own = {
        name: replace(settings[name], default=_DEFAULTS.get(name, settings[name].default))
        for name in (*_SESSION_SETTINGS, *all_specs())
        if name not in _FROM_COSTMAP
    }
    return own | {synonym.theirs: synonym.spec(own[synonym.ours]) for synonym in SYNONYMS}


def initial_values(given: Mapping[str, Any], warn: Callable[[str], object]) -> dict[str, Any]:
    """Return the values that differ from the library's, from those under the plugin's id.

    A user who changes only the `plugin` line leaves the old planner's parameters behind. So a name
    that is not ours gets a warning and not a refusal.
    """
    known, usable = plugin_specs(), within_range(given)
    if foreign := given.keys() - known.keys() - START_UP_NAMES - {"plugin"}:
        names = ", ".join(_with_advice(name, known) for name in sorted(foreign))
        warn(f"ignoring the parameters that are not ours: {names}")
    typed = _typed(usable)
    for theirs, ours in _conflicts(typed):
        warn(f"{theirs} and {ours} are one parameter, and {ours}, {typed[ours]}, counts")
    for name in sorted(name for name in typed if usable[name] != given[name]):
        warn(f"{name} is taken as {typed[name]:g}, the nearest to {given[name]} in our range")
    return _DEFAULTS | implied(usable) | _in_own_names(typed)


def own_changes(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of `changes` that are ours, in our names and types, or raise InputError."""
    values = _typed(changes)
    for theirs, ours in _conflicts(values):
        raise InputError(f"{theirs} and {ours} are one parameter, so give them one value")
    meant = translated(values)
    meant.pop("waypoint_heading", None)  # Once declared, it changes only when it is set.
    return meant | _in_own_names(values)


def with_synonyms(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return values of ours together with what they read as under Nav2's names."""
    theirs = {
        each.theirs: each.to_theirs(values[each.ours]) for each in SYNONYMS if each.ours in values
    }
    return {**values, **theirs}


def _with_advice(name: str, known: Collection[str]) -> str:
    if name in _FROM_COSTMAP:
        return f"{name} (the robot's size is the global costmap's)"
    meant = difflib.get_close_matches(name, known, 1, _MISSPELT_SIMILARITY)
    return f"{name} (did you mean '{meant[0]}'?)" if meant else name


def _typed(given: Mapping[str, Any]) -> dict[str, Any]:
    known, values = plugin_specs(), {}
    for name, value in given.items():
        if name in known:
            if value is None:
                raise InputError(f"{name} cannot be deleted")
            coerced = known[name].coerce(value)
            # What a file's name is converted to can't be a ROS parameter.
            values[name] = value if known[name].convert else coerced
    return values


def _conflicts(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [
        (each.theirs, each.ours)
        for each in SYNONYMS
        if {each.theirs, each.ours} <= values.keys()
        and not each.agree(values[each.theirs], values[each.ours])
    ]


def _in_own_names(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: values[name] for name in values.keys() - {each.theirs for each in SYNONYMS}}
