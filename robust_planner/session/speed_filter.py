"""Nav2's speed filter: a mask of values, and a CostmapFilterInfo that says what they mean."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from robust_planner.arrays import Pose
from robust_planner.errors import InputError
from robust_planner.grid import Grid
from robust_planner.zones import SpeedMask

_PERCENT, _METRES_A_SECOND = 1, 2
# A mask in another frame is placed again once it is so many of its cells, or radians, out. Each
# time drops the kept route, so the localiser's jitter must not do it.
_MOVED_CELLS, _TURNED = 1.0, 0.005


@dataclass(frozen=True)
class FilterInfo:
    """A mask's value v stands for the limit `base + multiplier * v`."""

    type: int
    base: float
    multiplier: float

    def __post_init__(self) -> None:
        if self.type not in (_PERCENT, _METRES_A_SECOND):
            raise InputError(f"the filter is of type {self.type}, and a speed filter's is 1 or 2")
        if not math.isfinite(self.base + self.multiplier):
            raise InputError("the speed filter's base and multiplier must be finite")


class SpeedFilter:
    """One mask under one `FilterInfo`, in the frame `frame`."""

    def __init__(self, info: FilterInfo, grid: Grid, frame: str) -> None:
        self.origin, self.frame = grid.origin, frame
        is_relative, values = info.type == _PERCENT, np.arange(256)  # Unknown, -1, is the last.
        limits = (info.base + info.multiplier * values) / (100 if is_relative else 1)
        limits[(values == 0) | (values > 100) | (limits <= 0)] = math.inf
        cells = limits.astype(np.float32)[grid.data]
        self._mask = SpeedMask(cells, grid.resolution, grid.origin, is_relative)

    def after(self, old: SpeedFilter | None) -> SpeedFilter:
        """Take over an earlier filter's mask if it has the same limits, so that routes are kept."""
        if old and _contents(old._mask) == _contents(self._mask):
            self._mask = old._mask
        return self

    def mask_at(self, origin: Pose) -> SpeedMask:
        """Return the limits with their origin at a pose of the frame that is planned in."""
        mask = self._mask
        has_moved = math.dist(origin[:2], mask.origin[:2]) > _MOVED_CELLS * mask.resolution
        if has_moved or abs(math.remainder(origin[2] - mask.origin[2], math.tau)) > _TURNED:
            self._mask = replace(mask, origin=origin)
        return self._mask


def _contents(mask: SpeedMask) -> tuple[object, ...]:
    return mask.resolution, mask.is_relative, mask.limits.shape, mask.limits.tobytes()
