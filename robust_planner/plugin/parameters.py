"""The plugin's parameters: the library's own definitions, with Nav2's defaults and names."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from robust_planner.errors import InputError, did_you_mean
from robust_planner.parameters import Spec
from robust_planner.planners.registry import all_specs
from robust_planner.session import all_settings
from robust_planner.session.stock_planners import STEERING_NAMES, SYNONYMS, steering

NAV2_DEFAULTS = {"allow_unknown": True, "goal_tolerance": 0.5}
"""NavFn's defaults, where they differ from the library's."""

# The session's other settings are about topics and transforms, which are planner_server's affair.
_SESSION_SETTINGS = ("planner", "keep_route", "route_slack", "specific_error_codes")
_FROM_COSTMAP = ("robot_radius", "footprint")


def plugin_specs() -> dict[str, Spec]:
    """Return the definitions of all that the plugin declares, by name."""
    settings = all_settings()
    names = dict.fromkeys((*_SESSION_SETTINGS, *all_specs()))
    own = {
        name: replace(settings[name], default=NAV2_DEFAULTS.get(name, settings[name].default))
        for name in names
        if name not in _FROM_COSTMAP
    }
    return own | {
        theirs: replace(own[ours], name=theirs, help=f"Nav2's name for {ours}.")
        for theirs, ours in SYNONYMS.items()
    }


def initial_values(given: Mapping[str, Any], warn: Callable[[str], object]) -> dict[str, Any]:
    """Return the values that differ from the library's, from those under the plugin's id.

    A user who changes only the `plugin` line leaves the old planner's parameters behind. So a name
    that is not ours gets a warning and not a refusal.
    """
    known, values = plugin_specs(), {}
    for name, value in given.items():
        if name in known:
            values[name] = completed({name: value})[name]
        elif name in _FROM_COSTMAP:
            warn(f"{name} is ignored: the robot's size is the global costmap's")
        elif name not in ("plugin", *STEERING_NAMES):
            warn(f"'{name}' is not one of our parameters, and is ignored{_hint(name, known)}")
    for theirs, ours in SYNONYMS.items():
        if theirs in values and values.get(ours, values[theirs]) != values[theirs]:
            warn(f"{theirs} and {ours} are one parameter; {ours}, {values[ours]:g}, counts")
            del values[theirs]
    implied = {} if "planner" in values else steering(given)
    return NAV2_DEFAULTS | implied | in_own_names(values)


def completed(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of `changes` that are ours, each in its own type and under both its names.

    Raises:
        InputError: A value is bad.
    """
    known, values = plugin_specs(), {}
    for name in changes.keys() & known.keys():
        if changes[name] is None:
            raise InputError(f"{name} cannot be deleted")
        value = known[name].coerce(changes[name])
        values[name] = changes[name] if known[name].convert else value
    for theirs, ours in SYNONYMS.items():
        if both := {values[name] for name in (theirs, ours) if name in values}:
            if len(both) > 1:
                raise InputError(f"{theirs} and {ours} are one parameter, so give them one value")
            values[theirs] = values[ours] = both.pop()
    return values


def in_own_names(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return values that may have Nav2's names under ours."""
    return {SYNONYMS.get(name, name): value for name, value in values.items()}


def _hint(name: str, known: Mapping[str, Spec]) -> str:
    hint = did_you_mean(name, known)
    return f"; {hint}" if hint.startswith("did") else ""
