"""All that a bug can do: feel the cells beside it, walk a line, and keep a hand on a wall.

A place is a cell's centre as the complex number x + iy, so that a left turn is a product with i.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from robust_planner.stop import Stop


def line(origin: complex, target: complex) -> Iterator[complex]:
    """Yield the cells that the segment crosses after `origin`, each beside the one before."""
    way = target - origin
    across, up = abs(way.real), abs(way.imag)
    east, north = 1 if way.real > 0 else -1, 1j if way.imag > 0 else -1j
    lead = across - up  # Positive when the segment next meets the side of a cell, not its top.
    while origin != target:
        if lead > 0:
            origin, lead = origin + east, lead - 2 * up
        else:
            origin, lead = origin + north, lead + 2 * across
        yield origin


class Body:
    """A bug's senses and legs, on a mask of the cells where it may stand."""

    def __init__(self, free: NDArray[np.uint8], *, turns_left: bool, stop: Stop) -> None:
        self._free = free.data
        self._rows, self._columns = free.shape
        self.turn = 1j if turns_left else -1j
        self._stop = stop

    def fits(self, place: complex) -> bool:
        """Tell whether the bug may stand there."""
        self._stop.check()
        x, y = place.real, place.imag
        return 0 < x < self._columns and 0 < y < self._rows and bool(self._free[int(y), int(x)])

    def advance(self, origin: complex, way: Iterable[complex]) -> tuple[list[complex], complex]:
        """Walk through the places of `way` until something is in the way.

        Returns:
            The places from `origin` on, and the step that is barred, or 0 at the way's end.
        """
        trail = [origin]
        for place in way:
            if not self.fits(place):
                return trail, place - trail[-1]
            trail.append(place)
        return trail, 0

    def circle(self, place: complex, wall: complex) -> Iterator[tuple[complex, complex]]:
        """Follow the boundary of the obstacle at `place + wall` once round.

        Yields:
            Each place that the bug steps to, and the side where its hand then is; that is 0 while
            it swings round a corner.
        """
        first = place, wall
        while True:
            heading = wall * self.turn
            if not self.fits(place + heading):
                wall = heading
            else:
                place += heading
                if self.fits(place + wall):
                    yield place, 0
                    place, wall = place + wall, -heading
                yield place, wall
            if (place, wall) == first:
                return
