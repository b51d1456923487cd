"""When grids have arrived, and so whether the newest is too old to plan on."""

from __future__ import annotations

import itertools

import numpy as np

from robust_planner.session.errors import StaleGridError
from robust_planner.session.transforms import SECOND

# Arrivals closer than this are merged, so that a few of them span seconds at any rate.
_REMEMBERED, _MERGED_SECONDS = 12, 0.5
# A rhythm needs this many arrivals over this many seconds. A burst at start-up is not one.
_LEAST_ARRIVALS, _LEAST_SECONDS = 5, 3.0
# At Nav2's stock rate the gaps are one period or two, so a regular gap may be over twice the usual.
_REGULAR_RATIO, _REGULAR_SHARE = 2.5, 0.75
# The automatic limit. A lower one notices a dead publisher sooner, and trips over a busy computer.
_MISSED_PERIODS, _LEAST_LIMIT_SECONDS = 5, 5.0


class Arrivals:
    """The times of the last few grids and patches. One thread may note while another checks."""

    def __init__(self) -> None:
        self._seconds: tuple[float, ...] = ()

    def note(self, now_ns: int) -> None:
        """Record an arrival, whether or not it changed a cell."""
        earlier = self._seconds
        if len(earlier) > 1 and earlier[-1] - earlier[-2] < _MERGED_SECONDS:
            earlier = earlier[:-1]
        self._seconds = (*earlier, now_ns / SECOND)[-_REMEMBERED:]

    def restart(self, now_ns: int) -> None:
        """Forget the rhythm, and count the newest grid's age from now."""
        self._seconds = (now_ns / SECOND,) if self._seconds else ()

    def require_fresh(self, now_ns: int, max_age: float, topic: str, *, is_costmap: bool) -> None:
        """Raise StaleGridError if the last arrival is older than the setting `max_age` allows."""
        if not (seconds := self._seconds) or max_age < 0:
            return
        age, limit, source = now_ns / SECOND - seconds[-1], max_age, "max_grid_age"
        if max_age == 0:
            if not is_costmap or (period := _period(seconds)) is None:
                return
            limit = max(_MISSED_PERIODS * period, _LEAST_LIMIT_SECONDS)
            source = f"the limit for a costmap that came every {period:.1f} s"
        if age > limit:
            raise StaleGridError(
                f"the last grid on '{topic}' is {age:.1f} s old, over {source}, {limit:.1f} s; "
                "check its publisher, or raise max_grid_age"
            )


def _period(seconds: tuple[float, ...]) -> float | None:
    """Return the usual gap between arrivals, or None if they keep no rhythm."""
    if len(seconds) < _LEAST_ARRIVALS or seconds[-1] - seconds[0] < _LEAST_SECONDS:
        return None
    gaps = [later - earlier for earlier, later in itertools.pairwise(seconds)]
    usual = float(np.median(gaps))
    regular = sum(usual / _REGULAR_RATIO <= gap <= usual * _REGULAR_RATIO for gap in gaps)
    return usual if usual > 0 and regular >= _REGULAR_SHARE * len(gaps) else None
