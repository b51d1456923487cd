"""What ROS is told about a parameter, by the node and the plugin alike."""

from __future__ import annotations

import sys
from typing import NamedTuple

from robust_planner.parameters import Spec


class Descriptor(NamedTuple):
    """The fields of a ParameterDescriptor."""

    description: str
    constraints: str
    limits: tuple[float, float] | None
    """For a number, the least and the greatest value, in the parameter's own type."""


def describe(spec: Spec) -> Descriptor:
    """Return a parameter's descriptor. ROS has no open range, so a missing end is a huge one."""
    limits = None
    if spec.low is not None or spec.high is not None:
        low = -sys.maxsize if spec.low is None else max(spec.low, -sys.maxsize)
        high = sys.maxsize if spec.high is None else min(spec.high, sys.maxsize)
        limits = spec.type(low), spec.type(high)
    return Descriptor(
        spec.help + (f" [{spec.unit}]" if spec.unit else ""),
        f"one of {', '.join(spec.choices)}" if spec.choices else "",
        limits,
    )
