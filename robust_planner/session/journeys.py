"""What a session remembers of its requests, so that it can keep their routes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from robust_planner.parameters import CommonParameters
from robust_planner.progress import Progress
from robust_planner.session.keeping import Leg
from robust_planner.session.transforms import Transform


@dataclass(frozen=True)
class Journey:
    """A request that was planned and remembered."""

    planner_name: str
    parameters: CommonParameters
    frame: str
    legs: list[Leg]
    anchor: Transform | None
    """Where the fixed frame lay in the grid's, unless the goals were given in the grid's own."""
    stranded: bool = False
    """Whether the last replan failed, so that the robot has no path."""


Memory = list[Journey]
"""Holds one journey or none. Planning reads the last journey from it, and leaves the new one."""


class OneLeg(NamedTuple):
    """What a caller that splits a request into legs itself knows of one of them."""

    memory: Memory
    progress: Progress
    rules: Mapping[str, Any]
    """Parameters for this leg alone, such as its `goal_heading`."""
