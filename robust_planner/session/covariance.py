"""The tracking error that a localiser's covariance implies."""

from __future__ import annotations

import math
from collections.abc import Sequence

from robust_planner.errors import InputError

# A new error is taken only if it differs from the last by this ratio and by this many metres. Each
# one taken prepares the map again and drops the route; larger steps make the stated risk cruder.
_LEAST_RATIO, _LEAST_METRES = 1.25, 0.01
# A localiser that is less sure than this many metres is lost, and more makes no difference.
_MOST_METRES = 1.0


def position_error(covariance: Sequence[float]) -> float:
    """Return the standard deviation along the least certain direction of a 6 x 6 matrix."""
    xx, xy, yy = (float(covariance[index]) for index in (0, 1, 7))
    if not (math.isfinite(xx + xy + yy) and min(xx, yy) >= 0):
        raise InputError(f"a covariance must be finite and not negative, not {xx:g} and {yy:g}")
    return min(math.sqrt((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)), _MOST_METRES)


def differs(error: float, other: float) -> bool:
    """Tell whether two errors are far enough apart to plan differently for."""
    low, high = sorted((error, other))
    return high > low * _LEAST_RATIO and high - low > _LEAST_METRES
