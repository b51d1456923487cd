"""Numbers for all the regions of a map. `Connectivity` is quicker to tell if two cells join."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray


class Regions:
    """The 4-connected regions of a mask, numbered from 1 up to `count`."""

    def __init__(self, mask: NDArray[Any]) -> None:
        from scipy import ndimage

        self._labels, count = ndimage.label(mask)
        self.count = int(count)

    def label_at(self, row: int, column: int) -> int:
        """Return the cell's region, or 0 if it is in none."""
        rows, columns = self._labels.shape
        return int(self._labels[row, column]) if 0 <= row < rows and 0 <= column < columns else 0
