"""Parts of a map: boxes, tiles, and the tiles that a new grid has changed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust_planner.grid._tiles import TILE_CELLS as TILE
from robust_planner.grid._tiles import Tiles
from robust_planner.grid.memory import lazy_array, scratch_arrays

__all__ = ["TILE", "Box", "Change", "Tiles", "lazy_array", "scratch_arrays"]


class Box(NamedTuple):
    """Rows from `top` up to `bottom`, and columns from `left` up to `right`."""

    top: int
    bottom: int
    left: int
    right: int

    def union(self, other: Box | None) -> Box:
        """Return the least box that holds both."""
        if other is None:
            return self
        return Box(
            min(self.top, other.top),
            max(self.bottom, other.bottom),
            min(self.left, other.left),
            max(self.right, other.right),
        )


@dataclass(frozen=True, eq=False)
class Change:
    """How the fields of a new grid may differ from those of the one before."""

    tiles: NDArray[np.bool_]
    """Whether any field may differ in each tile of the new grid."""
    shape: tuple[int, int]
    """The rows and columns of the new grid."""
    shift: tuple[int, int] = (0, 0)
    """Add these to a new row and column to get the old ones."""
    moved: bool = False
    """Whether the grid has shifted or changed in size, so that the fields are in other arrays."""

    def boxes(self) -> list[Box]:
        """Return the changed tiles, as a few boxes that do not overlap."""
        framed = np.zeros((self.tiles.shape[0], self.tiles.shape[1] + 2), bool)
        framed[:, 1:-1] = self.tiles
        tile_rows, edges = np.nonzero(framed[:, 1:] != framed[:, :-1])
        runs = zip(tile_rows[::2].tolist(), edges[::2].tolist(), edges[1::2].tolist(), strict=True)
        # A run of tiles continues the box above it if that is just as wide.
        tops: dict[tuple[int, int, int], int] = {}
        for row, first, last in runs:
            tops[row + 1, first, last] = tops.pop((row, first, last), row)
        return [self._box(top, *others) for others, top in tops.items()]

    def bounds(self) -> Box:
        """Return the least box that holds all the changed tiles."""
        rows, columns = (np.flatnonzero(self.tiles.any(axis=axis)).tolist() for axis in (1, 0))
        if not rows:
            return Box(0, 0, 0, 0)
        return self._box(rows[0], rows[-1] + 1, columns[0], columns[-1] + 1)

    def _box(self, top: int, bottom: int, left: int, right: int) -> Box:
        rows, columns = self.shape
        return Box(top * TILE, min(bottom * TILE, rows), left * TILE, min(right * TILE, columns))
