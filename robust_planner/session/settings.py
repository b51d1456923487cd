"""The settings of a session, which with every planner's parameters are those of the node."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from robust_planner.errors import InputError, did_you_mean
from robust_planner.grid.grid import KINDS
from robust_planner.parameters import CommonParameters, Parameters, Spec, parameter, specs
from robust_planner.registry import (
    DEFAULT_PLANNER,
    PLANNER_NAMES,
    all_specs,
    planner_class,
)
from robust_planner.session.footprints import footprint_radius, footprint_text

__all__ = ["Configuration", "Settings", "all_settings", "footprint_radius", "setting_named"]

SIZE_PARAMETERS = frozenset({"robot_radius", "footprint", "footprint_padding"})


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
    # The planners' parameter of this name, as the text that a node declares and a report stores.
    footprint: str = parameter(
        "", specs(CommonParameters)["footprint"].help, convert=footprint_text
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
        False, "Whether poses are stamped with their arrival times, if the plan has any."
    )
    map_topic: str = parameter("map", "The OccupancyGrid to plan on.")
    goal_topic: str = parameter("goal_pose", "The PoseStamped goals to plan to.")
    reward_topic: str = parameter("", "An OccupancyGrid of rewards for spatial_network, if any.")
    autostart: bool = parameter(
        True, "Whether the node activates itself, or waits for a lifecycle manager."
    )
    follow_footprint: str = parameter(
        "changes",
        "When the costmap's footprint replaces the robot's size: once it changes, always or never.",
        choices=("changes", "always", "never"),
    )
    max_grid_age: float = parameter(
        0.0,
        "How old the last grid may be; 0 limits only a costmap that came regularly, and -1 none.",
        unit="s",
        low=-1.0,
        high=1e9,
    )
    specific_error_codes: bool = parameter(
        False, "Whether Nav2 gets the exact code of a failure, even if that skips its recoveries."
    )
    partial_stop_distance: float = parameter(
        2.0,
        "A partial path that ends nearer to the robot fails, as Nav2 takes its end for the goal.",
        unit="m",
        low=0.0,
        high=1e6,
    )
    covariance_topic: str = parameter(
        "",
        "The localiser's PoseWithCovarianceStamped, whose error counts if above tracking_error.",
    )
    risk_warning: float = parameter(
        0.1, "The collision_risk above which the diagnostics warn.", low=0.0, high=1.0
    )
    default_planner_id: str = parameter(
        "GridBased", "Another planner_id that means the configured planner."
    )
    speed_filter_topic: str = parameter(
        "", "The CostmapFilterInfo of Nav2's speed filter, whose mask then counts as speed limits."
    )

    def validate(self) -> None:
        """Refuse a base frame with no name."""
        if not self.robot_base_frame.strip("/ "):
            raise InputError("robot_base_frame must name a frame, such as base_link")


def all_settings() -> dict[str, Spec]:
    """Return the definitions of all that a session takes, its own settings first."""
    own = specs(Settings)
    return own | all_specs() | own


def setting_named(name: str) -> Spec | None:
    """Return the definition of a setting, also of one given for a planner id: `Dock.width`."""
    planner_id, dot, own = name.rpartition(".")
    if not dot:
        return all_settings().get(name)
    is_per_planner = own == "planner" or (own in all_specs() and own not in SIZE_PARAMETERS)
    return all_settings()[own] if planner_id and is_per_planner else None


@dataclass(frozen=True)
class Configuration:
    """A session's own settings, and those of the planners' parameters that were given."""

    settings: Settings = field(default_factory=Settings)
    options: Mapping[str, Any] = field(default_factory=dict)
    ids: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """For each planner id of the user's own naming, the values that differ from the rest."""
    live_size: Mapping[str, Any] = field(default_factory=dict)
    """The robot's size as its costmap last reported it, which outranks the parameters."""
    live_error: float = 0.0
    """The localiser's error, in metres, which counts where it is above `tracking_error`."""

    def changed(self, values: Mapping[str, Any]) -> Configuration:
        """Return a configuration with `values` applied, or raise InputError if any is bad."""
        own, options = dict(vars(self.settings)), dict(self.options)
        ids = {planner_id: dict(given) for planner_id, given in self.ids.items()}
        for name, value in values.items():
            if (spec := setting_named(name)) is None:
                hint = did_you_mean(name, all_settings())
                raise InputError(f"unknown parameter '{name}'; {hint}")
            if planner_id := name.rpartition(".")[0]:
                ids.setdefault(planner_id, {})[spec.name] = spec.coerce(value)
            else:
                (own if name in own else options)[name] = spec.coerce(value)
        changed = Configuration(Settings(**own), options, ids, self.live_size, self.live_error)
        # Only the planners in use must suit the values: a wide robot that never runs flow_cut
        # need not widen its corridor.
        for planner_id in ("", *ids):
            chosen = changed.for_id(planner_id)
            chosen.parameters(chosen.settings.planner)
        return changed

    def for_id(self, planner_id: str) -> Configuration:
        """Return the configuration in which a request's id or planner is the configured one."""
        if not planner_id:
            return self
        options = dict(self.ids.get(planner_id, {"planner": planner_id}))
        settings = replace(self.settings, planner=options.pop("planner", self.settings.planner))
        return replace(self, settings=settings, options={**self.options, **options})

    @property
    def size(self) -> dict[str, Any]:
        """The planners' parameters that say how large the robot is."""
        given = {**vars(self.settings), **self.options, **self.live_size}
        return {name: given[name] for name in sorted(SIZE_PARAMETERS) if name in given}

    def describe_size(self) -> str:
        """Say how large the planners take the robot to be."""
        try:
            shape = CommonParameters(**self.size).shape
        except InputError as error:
            return f"one that cannot be planned for, as {error}"
        if shape.is_disc:
            return f"a disc of radius {shape.outer_radius:.3f} m"
        return (
            f"a polygon of {len(shape.corners)} corners, which reaches {shape.outer_radius:.3f} m"
        )

    def parameters(self, planner: str, **overrides: Any) -> CommonParameters:
        """Return the parameters of one planner."""
        options = {**self.options, **overrides, **self.size}
        if self.live_error > options.get("tracking_error", 0.0):
            options["tracking_error"] = self.live_error
        kind: type[CommonParameters] = planner_class(planner).Parameters
        return kind(**{name: options[name] for name in specs(kind) if name in options})
