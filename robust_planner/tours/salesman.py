"""The travelling salesman's order for a table of distances.

The nearest-neighbour rule gives a first order. Reversing a stretch (2-opt) and moving a short one
(Or-opt) improve it until neither helps; a seeded shuffle then shakes it loose to try again.
"""

from __future__ import annotations

import random
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from robust_planner.arrays import FloatArray
from robust_planner.errors import InputError
from robust_planner.stop import Stop

MAX_PLACES = 2000

_NEIGHBOURS = 8
_LONGEST_MOVED = 3
_SHAKES_PER_PLACE, _MOST_SHAKES = 8, 2000


def nearest_neighbour_order(distances: ArrayLike) -> list[int]:
    """Return the order that begins at place 0 and always goes to the nearest place left."""
    table = _as_table(distances)
    order, available = [0], np.arange(1, len(table))
    while len(available):
        nearest = table[order[-1], available].argmin()
        order.append(int(available[nearest]))
        # The lecture's listing deletes at the loop's counter here; its prose has it right.
        available = np.delete(available, nearest)
    return order


def shortest_order(
    distances: ArrayLike, *, closed: bool = False, keep_last: bool = False, stop: Stop | None = None
) -> list[int]:
    """Return a short order in which to visit every place once, beginning at place 0.

    Args:
        distances: A table of the distance from each row's place to each column's.
        closed: Whether the way back to place 0 counts.
        keep_last: Whether the last place must come last.
        stop: Ends the improvement early, with the best order so far.

    >>> shortest_order(abs(np.subtract.outer([0, 5, 1, -2], [0, 5, 1, -2])))
    [0, 3, 2, 1]
    """
    table, stop = _as_table(distances), stop or Stop()
    count = len(table)
    if count <= 2:
        return list(range(count))
    # Every kind of tour is a chain with two fixed ends. A closed one ends at a copy of place 0,
    # and an open one at a place that is no distance from anywhere.
    if not keep_last:
        table = np.pad(table, (0, 1))
        if closed:
            table[-1], table[:, -1] = table[0], table[:, 0]
    chain = _Chain(table, [*nearest_neighbour_order(table[:-1, :-1]), len(table) - 1])
    chain.improve(set(chain.order), stop)

    best, least, rng = chain.order, chain.length(), random.Random(0)
    for _ in range(min(_SHAKES_PER_PLACE * count, _MOST_SHAKES)):
        if len(best) < 4 or stop.expired:
            break
        a, b, c = sorted(rng.sample(range(1, len(best)), 3))
        chain.reorder(best[:a] + best[b:c] + best[a:b] + best[c:])
        chain.improve({best[cut - side] for cut in (a, b, c) for side in (0, 1)}, stop)
        if (length := chain.length()) < least - chain.tie:
            best, least = chain.order, length
    return best[:count]


class _Chain:
    """An order of places whose first and last stay put, and the moves that shorten it."""

    def __init__(self, table: FloatArray, order: list[int]) -> None:
        self.tie = 1e-12 * len(table) * float(table.max())
        self._far: list[list[float]] = table.tolist()
        self._near: list[list[int]] = table.argsort(kind="stable")[:, : _NEIGHBOURS + 1].tolist()
        self._skew = table.T - table if (table != table.T).any() else None
        self.reorder(order)

    def reorder(self, order: list[int]) -> None:
        self.order = order
        self._index = {place: index for index, place in enumerate(order)}
        # What it would add to drive the order backwards, from each index to the first.
        self._backwards = [0.0] * len(order)
        if self._skew is not None:
            self._backwards[1:] = np.cumsum(self._skew[order[:-1], order[1:]]).tolist()

    def length(self) -> float:
        return sum(self._far[a][b] for a, b in pairwise(self.order))

    def improve(self, unsettled: set[int], stop: Stop) -> None:
        """Make gaining moves at the unsettled places, and at those that the moves disturb."""
        while unsettled and not stop.expired:
            place = unsettled.pop()
            unsettled.update(self._reverse_at(place) or self._move_from(place))

    def _reversal(self, low: int, high: int) -> float:
        """Return what it adds to drive the stretch `order[low:high]` backwards."""
        return self._backwards[high - 1] - self._backwards[low]

    def _links_near(self, place: int, bound: float) -> Iterator[int]:
        """Yield the indices of the places that are nearer to `place` than `bound`."""
        for other in self._near[place]:
            if self._far[place][other] >= bound:
                return
            if other != place:
                yield self._index[other]

    def _reverse_at(self, place: int) -> tuple[int, ...]:
        """Swap a link of `place` and another for two shorter ones; return the places involved."""
        order, far, i = self.order, self._far, self._index[place]
        for side in (1, -1):
            if not 0 <= i + side < len(order):
                continue
            beside = order[i + side]
            for j in self._links_near(place, far[place][beside]):
                if not 0 <= j + side < len(order):
                    continue
                other, beyond = order[j], order[j + side]
                low, high = sorted((i + (side > 0), j + (side > 0)))
                before, first, last, after = (
                    order[low - 1],
                    order[low],
                    order[high - 1],
                    order[high],
                )
                new = far[before][last] + self._reversal(low, high) + far[first][after]
                if new < far[before][first] + far[last][after] - self.tie:
                    self.reorder(order[:low] + order[low:high][::-1] + order[high:])
                    return place, beside, other, beyond
        return ()

    def _move_from(self, place: int) -> tuple[int, ...]:
        """Move a stretch that begins at `place` to a better link; return the places involved."""
        order, far, i = self.order, self._far, self._index[place]
        for end in range(i + 1, min(i + _LONGEST_MOVED + 1, len(order)) if i else 0):
            before, last, after = order[i - 1], order[end - 1], order[end]
            saved = far[before][place] + far[last][after] - far[before][after]
            for j in (*self._links_near(place, saved), *self._links_near(last, saved)):
                for gap in (j, j + 1):
                    if i <= gap <= end or not 0 < gap < len(order):
                        continue
                    a, b = order[gap - 1], order[gap]
                    forward = far[a][place] + far[last][b]
                    backward = far[a][last] + self._reversal(i, end) + far[place][b]
                    if min(forward, backward) - far[a][b] < saved - self.tie:
                        moved = order[i:end][:: 1 if forward <= backward else -1]
                        rest, at = order[:i] + order[end:], gap if gap < i else gap - len(moved)
                        self.reorder(rest[:at] + moved + rest[at:])
                        return before, place, last, after, a, b
        return ()


def _as_table(distances: ArrayLike) -> FloatArray:
    try:
        table = np.asarray(distances, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"distances must be a table of numbers: {error}") from error
    if table.ndim != 2 or not 0 < table.shape[0] == table.shape[1] <= MAX_PLACES:
        raise InputError(f"distances must be square, of 1 to {MAX_PLACES} rows, not {table.shape}")
    if not (np.isfinite(table) & (table >= 0)).all():
        raise InputError("distances must be finite and not negative")
    return table
