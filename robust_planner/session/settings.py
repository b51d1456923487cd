"""The settings of a session, which with every planner's parameters are those of the node."""

from __future__ import annotations

import math
import re
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from robust_planner.errors import InputError, did_you_mean
from robust_planner.grid.grid import KINDS
from robust_planner.parameters import CommonParameters, Parameters, Spec, parameter, specs
from robust_planner.planners.registry import (
    DEFAULT_PLANNER,
    PLANNER_NAMES,
    all_specs,
    planner_class,
)

_MAX_FOOTPRINT_CHARACTERS = 100_000
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_CORNER = rf"\[({_NUMBER}),({_NUMBER})\]"
_POLYGON = rf"\[{_CORNER}(?:,{_CORNER}){{2,}},?\]"
_LISTS = reprlib.Repr()
_LISTS.maxlevel, _LISTS.maxlist = 2, 1000


def footprint_radius(footprint: str) -> float | None:
    """Return the radius of the disc round a polygon in Nav2's notation, or None for no polygon.

    The disc is centred on the base frame's origin, since that is what follows the path.
    """
    text = re.sub(r" ?([][,]) ?", r"\1", " ".join(footprint.split()))
    if text in ("", "[]"):
        return None
    if len(text) > _MAX_FOOTPRINT_CHARACTERS or not re.fullmatch(_POLYGON, text):
        raise InputError(
            "footprint must be three or more corners in metres, such as "
            f"[[0.3, 0.2], [0.3, -0.2], [-0.2, 0.0]], not {reprlib.repr(footprint)}"
        )
    return max(math.hypot(float(x), float(y)) for x, y in re.findall(_CORNER, text))


def _footprint_text(value: Any) -> str:
    # Left unquoted in a YAML file, a footprint arrives as a list.
    text = value if isinstance(value, str) else _LISTS.repr(value)
    footprint_radius(text)
    return text


@dataclass(frozen=True)
class Settings(Parameters):
    """What a session and its node take besides the planners' parameters."""

    planner: str = parameter(
        DEFAULT_PLANNER, "The planner for requests that name none.", choices=PLANNER_NAMES
    )
    grid_kind: str = parameter(
        "auto",
        "How grid values are read; auto means a costmap if the topic's name says so.",
        choices=("auto", *KINDS),
    )
    footprint: str = parameter(
        "",
        "A polygon in Nav2's notation, whose circumscribed disc replaces robot_radius.",
        convert=_footprint_text,
    )
    robot_base_frame: str = parameter("base_link", "The frame whose pose is the start.")
    transform_tolerance: float = parameter(
        1.0, "How old the newest transform may be.", unit="s", low=0.0, high=1e9
    )
    keep_route: bool = parameter(
        True, "Whether replanning keeps the current route until it is blocked or clearly worse."
    )
    route_slack: float = parameter(
        0.15,
        "The share of cost that another route must save, where the two differ, to be taken.",
        low=0.0,
        high=1.0,
    )
    replan_when_blocked: bool = parameter(
        False, "Whether to plan again, unasked, when a new grid blocks the current path."
    )
    reorder_goals: bool = parameter(
        False, "Whether the goals of ComputePathThroughPoses may be visited in a shorter order."
    )
    stamp_arrival_times: bool = parameter(
        False, "Whether poses are stamped with spatial_network's arrival times."
    )
    map_topic: str = parameter("map", "The OccupancyGrid to plan on.")
    goal_topic: str = parameter("goal_pose", "The PoseStamped goals to plan to.")
    reward_topic: str = parameter("", "An OccupancyGrid of rewards for spatial_network, if any.")
    autostart: bool = parameter(
        True, "Whether the node activates itself, or waits for a lifecycle manager."
    )

    def validate(self) -> None:
        """Refuse a base frame with no name."""
        if not self.robot_base_frame.strip("/ "):
            raise InputError("robot_base_frame must name a frame, such as base_link")


def all_settings() -> dict[str, Spec]:
    """Return the definitions of all that a session takes, its own settings first."""
    return specs(Settings) | all_specs()


@dataclass(frozen=True)
class Configuration:
    """A session's own settings, and those of the planners' parameters that were given."""

    settings: Settings = field(default_factory=Settings)
    options: Mapping[str, Any] = field(default_factory=dict)

    def changed(self, values: Mapping[str, Any]) -> Configuration:
        """Return a configuration with `values` applied, or raise InputError if any is bad."""
        known, own = all_settings(), dict(vars(self.settings))
        options = dict(self.options)
        for name, value in values.items():
            if name not in known:
                raise InputError(f"unknown parameter '{name}'; {did_you_mean(name, known)}")
            (own if name in own else options)[name] = known[name].coerce(value)
        changed = Configuration(Settings(**own), options)
        # Only the planner in use must suit the values: a wide robot that never runs flow_cut
        # need not widen its corridor.
        changed.parameters(changed.settings.planner)
        return changed

    def parameters(self, planner: str, **overrides: Any) -> CommonParameters:
        """Return the parameters of one planner."""
        options = {**self.options, **overrides}
        if (radius := footprint_radius(self.settings.footprint)) is not None:
            options["robot_radius"] = radius
        kind: type[CommonParameters] = planner_class(planner).Parameters
        return kind(**{name: options[name] for name in specs(kind) if name in options})
