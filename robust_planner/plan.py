"""What a planner returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from robust_planner.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Layer:
    """One drawable piece of a method's evidence, in metres, for plots and RViz alike.

    `points` is (n, 2) for a "line", for "points" and for the centres of "cells" of side `size`,
    and (n, 2, 2) for "segments". A `muted` layer is background, such as a rejected route.
    """

    name: str
    kind: Literal["line", "segments", "points", "cells"]
    points: FloatArray
    size: float = 0.0
    muted: bool = False


Sketch = Callable[[], list[Layer]]
"""Builds layers on demand, so that a plan nobody draws does not pay for them."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A path that has passed the last safety check."""

    poses: FloatArray = field(repr=False)
    """Rows of x, y and yaw in the grid's world frame."""
    length: float
    """In metres."""
    min_clearance: float
    """A lower bound, in metres, on the distance from any point of the path to an obstacle."""
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    """The method's own evidence, as plain values that JSON can hold."""
    sketch: Sketch | None = field(default=None, repr=False)

    def layers(self) -> list[Layer]:
        """Return the method's evidence as things to draw."""
        return self.sketch() if self.sketch else []

    def __getstate__(self) -> dict[str, Any]:
        # A sketch is a closure over the planner's workings, which cannot be pickled.
        return {**self.__dict__, "sketch": None}
