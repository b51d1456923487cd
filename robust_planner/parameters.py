"""Each parameter is defined once, here or beside its planner.

The Python call, the CLI's flags, the node's parameters and the reference in docs/ all read these
definitions.
"""

from __future__ import annotations

import dataclasses
import functools
import math
import numbers
import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from robust_planner.arrays import Point
from robust_planner.errors import InputError, did_you_mean
from robust_planner.geometry.footprint import Corners, Footprint, as_corners
from robust_planner.zones import ZoneSet, as_zone_set

HEADINGS = ("exact", "either", "any")

_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)


@dataclass(frozen=True)
class Spec:
    """A parameter's type, unit, range, default and help."""

    name: str
    type: type
    default: Any
    help: str
    unit: str = ""
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    convert: Callable[[Any], Any] | None = None
    per_request: bool = False
    """Whether only a request reads it, so that nothing that a planner keeps depends on it."""

    def coerce(self, value: Any) -> Any:
        """Return `value` as this parameter's type, or raise InputError with the reason."""
        if self.convert is not None:
            return self.convert(value)
        if self.type is bool:
            return self._truth(value)
        if self.type is str:
            return self._text(value)
        return self._number(value)

    def _refusal(self, wanted: str, value: Any) -> InputError:
        return InputError(f"{self.name} must be {wanted}, not {reprlib.repr(value)}")

    def _truth(self, value: Any) -> bool:
        word = str(value).strip().lower()
        if word not in _TRUTH:
            raise self._refusal("true or false", value)
        return _TRUTH[word]

    def _text(self, value: Any) -> str:
        if not isinstance(value, str):
            raise self._refusal("text", value)
        if not self.choices:
            return value
        word = value.strip().lower()
        if word not in self.choices:
            raise InputError(f"unknown {self.name} '{value}'; {did_you_mean(word, self.choices)}")
        return word

    def _number(self, value: Any) -> float:
        if isinstance(value, (bool, np.bool_)) or not isinstance(value, (float, str, numbers.Real)):
            raise self._refusal("a number", value)
        try:
            number = float(value)
        except (ValueError, OverflowError):
            raise self._refusal("a number", value) from None
        if not math.isfinite(number):
            raise self._refusal("finite", value)
        if self.low is not None and number < self.low:
            raise self._refusal(f"at least {self.low:g} {self.unit}".rstrip(), value)
        if self.high is not None and number > self.high:
            raise self._refusal(f"at most {self.high:g} {self.unit}".rstrip(), value)
        if self.type is not int:
            return number
        if not number.is_integer():
            raise self._refusal("a whole number", value)
        return int(value) if isinstance(value, numbers.Integral) else int(number)


def parameter(
    default: Any,
    help: str,  # noqa: A002 - argparse's word for it
    *,
    unit: str = "",
    low: float | None = None,
    high: float | None = None,
    choices: tuple[str, ...] = (),
    convert: Callable[[Any], Any] | None = None,
    per_request: bool = False,
) -> Any:
    """Declare a field of a `Parameters` dataclass. The default's type is the parameter's.

    `convert` replaces the usual coercion, for a value that is text in a file or flag but may be
    an object in Python.
    """
    kind = str if default is None else type(default)
    spec = Spec("", kind, default, help, unit, low, high, tuple(choices), convert, per_request)
    return dataclasses.field(default=default, metadata={"spec": spec})


def positional(owner: type, name: str) -> Any:
    """Declare a keyword-only field of `owner` again, for a subclass that takes it by position."""
    spec = specs(owner)[name]
    return dataclasses.field(default=spec.default, metadata={"spec": spec})


@functools.cache
def _specs(owner: type) -> tuple[Spec, ...]:
    return tuple(
        dataclasses.replace(field.metadata["spec"], name=field.name)
        for field in dataclasses.fields(owner)
    )


def specs(owner: type) -> dict[str, Spec]:
    """Return the definitions of a parameter class, by name, inherited ones first."""
    return {spec.name: spec for spec in _specs(owner)}


@dataclass(frozen=True)
class Parameters:
    """A set of values that are coerced and checked on construction."""

    def __post_init__(self) -> None:
        owner: type = type(self)
        for spec in _specs(owner):
            value = getattr(self, spec.name)
            if value is not spec.default or spec.convert:
                object.__setattr__(self, spec.name, spec.coerce(value))
        self.validate()

    def validate(self) -> None:
        """Raise InputError if values that are each in range do not fit together."""


@dataclass(frozen=True)
class PositionalParameters(Parameters):
    """Those of the common parameters that may be given by position, before a method's own."""

    robot_radius: float = parameter(
        0.22, "The robot as a disc; 0 is a point.", unit="m", low=0.0, high=100.0
    )
    goal_tolerance: float = parameter(
        0.25,
        "How far the end may move when the goal can't be had.",
        unit="m",
        low=0.0,
        high=100.0,
        per_request=True,
    )
    goal_yaw_tolerance: float = parameter(
        0.1,
        "How far the final heading may differ, for a robot that cannot turn on the spot.",
        unit="rad",
        low=0.0,
        high=2 * math.pi,
        per_request=True,
    )
    allow_unknown: bool = parameter(False, "Whether unknown cells may be crossed, at a cost.")
    time_limit: float = parameter(
        2.0,
        "For the whole call, preparation included.",
        unit="s",
        low=0.0,
        high=86400.0,
        per_request=True,
    )
    occupied_threshold: int = parameter(
        65, "On an occupancy grid, the least value that is an obstacle.", low=1, high=100
    )
    cost_weight: float = parameter(
        4.0,
        "A metre through cells of value v costs 1 + cost_weight * v / 100; 0 ignores soft costs.",
        low=0.0,
        high=1000.0,
    )
    wall_weight: float = parameter(
        4.0,
        "On an occupancy grid, the extra cost of a metre that grazes an obstacle; 0 turns it off.",
        low=0.0,
        high=1000.0,
    )
    wall_range: float = parameter(
        0.6,
        "The gap between robot and obstacle at which wall_weight has faded to nothing.",
        unit="m",
        low=0.001,
        high=100.0,
    )
    unknown_cost: float = parameter(
        2.0, "With allow_unknown, the extra cost of a metre of unknown cells.", low=0.0, high=1000.0
    )


@dataclass(frozen=True)
class CommonParameters(PositionalParameters):
    """What every planner takes."""

    # A field from here on takes no position, so that it cannot shift those of a subclass.
    _: dataclasses.KW_ONLY
    goal_heading: str = parameter(
        "exact",
        "The yaw at the goal: its own, either that or the opposite, or any, as the path arrives.",
        choices=HEADINGS,
        per_request=True,
    )
    waypoint_heading: str = parameter(
        "exact",
        "The same for each goal of several but the last.",
        choices=HEADINGS,
        per_request=True,
    )
    start_tolerance: float = parameter(
        0.0,
        "How deep in an obstacle a start may be and still leave it, by the nearest side.",
        unit="m",
        low=0.0,
        high=10.0,
        per_request=True,
    )
    allow_partial: bool = parameter(
        False,
        "Whether a goal that is off the grid, blocked or cut off gives the path to the reachable "
        "place nearest to it.",
        per_request=True,
    )
    approach_distance: float = parameter(
        0.0,
        "The path ends with a straight run of this length along the last goal's heading.",
        unit="m",
        low=0.0,
        high=100.0,
        per_request=True,
    )
    approach_direction: str = parameter(
        "forward", "The gear of that run.", choices=("forward", "reverse"), per_request=True
    )
    yield_margin: bool = parameter(
        False,
        "Whether costmap_room, and the margin that dubins or flow_cut adds to the robot, are given "
        "up where they leave no path.",
        per_request=True,
    )
    pose_spacing: float = parameter(
        0.0,
        "The most distance between poses. They are never over a cell apart, which 0 asks for.",
        unit="m",
        low=0.0,
        high=100.0,
        per_request=True,
    )
    keep_out_rule: str = parameter(
        "body",
        "What a keep-out zone on an inflated costmap bars: the robot's whole body, or only its "
        "centre, as in Nav2's own planners.",
        choices=("body", "centre"),
    )
    footprint: tuple[Point, ...] | None = parameter(
        None,
        "The robot as a simple polygon, [[x, y], ...] in metres. It outranks robot_radius.",
        convert=as_corners,
    )
    footprint_padding: float = parameter(
        0.0, "Grows the footprint, or robot_radius.", unit="m", low=0.0, high=100.0
    )
    costmap_room: float = parameter(
        0.5,
        "What a polygon keeps beyond its padding on a costmap, so that Nav2's is_path_valid, which "
        "draws it in whole cells, passes the path. It is given up if the robot cannot set off.",
        unit="cells",
        low=0.0,
        high=10.0,
        per_request=True,
    )
    turn_in_place: bool = parameter(
        True, "Whether the robot can turn on the spot; dubins never does."
    )
    allow_reverse: bool = parameter(False, "Whether the robot may drive backwards.")
    allow_sideways: bool = parameter(
        False, "Whether the robot can move in any direction without turning, backwards too."
    )
    back_out_distance: float = parameter(
        0.0,
        "How far a robot without allow_reverse may back out of a start that it cannot leave "
        "forwards.",
        unit="m",
        low=0.0,
        high=100.0,
        per_request=True,
    )
    turning_radius: float = parameter(
        0.4,
        "The tightest turn of dubins, of a manoeuvre, and of a robot that cannot turn on the spot.",
        unit="m",
        low=0.01,
        high=1000.0,
    )
    steering_reserve: float = parameter(
        0.15,
        "The share by which turns are made wider than turning_radius where there is room, so that "
        "a controller can correct in them. 0 asks for no room for the controller at all.",
        low=0.0,
        high=10.0,
        per_request=True,
    )
    reverse_penalty: float = parameter(
        2.0, "In a manoeuvre, a metre in reverse costs as much as so many forward.", low=1, high=100
    )
    sideways_penalty: float = parameter(
        1.5,
        "A metre sideways costs as much as so many forward. At 1 the robot turns only where it "
        "must.",
        low=1,
        high=100,
    )
    cusp_penalty: float = parameter(
        1.0,
        "In a manoeuvre, the price of a change of gear, or of a stop to turn on the spot.",
        unit="m",
        low=0.0,
        high=1000.0,
    )
    tracking_error: float = parameter(
        0.0,
        "The standard deviation, on each axis, of the robot's true offset from its path. Above 0, "
        "plans weigh the chance of a collision and report it.",
        unit="m",
        low=0.0,
        high=10.0,
    )
    max_risk: float = parameter(
        1.0,
        "With a tracking_error, a path whose collision_risk is higher is refused.",
        low=0.0,
        high=1.0,
        per_request=True,
    )
    risk_weight: float = parameter(
        200.0,
        "With a tracking_error, the length that a sure collision is worth: at 200, a detour of "
        "2 m may be taken to save 1% of risk. 0 only reports the risk.",
        unit="m",
        low=0.0,
        high=100_000.0,
    )
    drift_length: float = parameter(
        0.8,
        "The distance driven while the offset from the path changes by tracking_error.",
        unit="m",
        low=0.05,
        high=1000.0,
    )
    zones: ZoneSet | None = parameter(  # noqa: RUF009 - it returns a dataclass field
        None,
        "A VDA 5050 zone set, as a JSON file: lanes, speed limits, penalties and blocked areas.",
        convert=as_zone_set,
    )
    keep_side: str = parameter(
        "none",
        "The side of a corridor to keep to, as seen in the direction of travel.",
        choices=("none", "left", "right"),
    )
    speed: float = parameter(
        0.5,
        "The robot's speed outside any speed limit, for routes, deadlines and arrival times.",
        unit="m/s",
        low=1e-6,
        high=1e6,
        per_request=True,
    )

    @property
    def has_traffic_rules(self) -> bool:
        """Whether the zones or `keep_side` ask for more than keeping out of obstacles."""
        return self.keep_side != "none" or bool(self.zones and self.zones.has_traffic_rules)

    def validate(self) -> None:
        """Refuse a drive that contradicts itself, and an approach that it cannot make."""
        if self.allow_sideways and not self.turn_in_place:
            raise InputError(
                "allow_sideways is for an omnidirectional robot, which can also turn on the spot; "
                "set turn_in_place, or turn allow_sideways off"
            )
        if (
            self.approach_distance
            and self.approach_direction == "reverse"
            and not (self.allow_reverse or self.allow_sideways)
        ):
            raise InputError("an approach_direction of reverse needs allow_reverse")

    @property
    def backward_penalty(self) -> float:
        """What a metre backwards costs.

        For a robot that only slides there, it is twice as far from forward as sideways is.
        """
        is_slide = self.allow_sideways and not self.allow_reverse
        return 2 * self.sideways_penalty - 1 if is_slide else self.reverse_penalty

    @property
    def shape(self) -> Footprint:
        """The padded robot: its footprint, or else its disc."""
        return _shape(self.footprint, self.robot_radius, self.footprint_padding)


@dataclass(frozen=True)
class ClassicParameters(CommonParameters):
    """For a textbook method that knows no costs, and would not be itself under traffic rules."""

    def validate(self) -> None:
        """Refuse the rules, rather than ignore them."""
        if self.has_traffic_rules:
            raise InputError(
                "wavefront and the bugs cannot obey keep_side, a speed mask, or any zones but "
                "BLOCKED ones; choose another planner"
            )


# A footprint keeps the radii that it has worked out, so one is shared between requests.
@functools.lru_cache(maxsize=16)
def _shape(corners: Corners | None, radius: float, padding: float) -> Footprint:
    return Footprint.disc(radius + padding) if corners is None else Footprint(corners, padding)
