"""Map-sized arrays that cost time and memory only where they are touched."""

from __future__ import annotations

import contextlib
import math
import mmap
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_HUGE_PAGE = 2 << 20
# Huge pages are five times as quick to touch. But above this many cells one of them spans so much
# of the map's width that a short trip would use a hundred megabytes.
_MOST_CELLS_IN_HUGE_PAGES = 1 << 24
# The first touch of fresh memory costs more than measuring a field does, and a growing map needs
# new arrays each time. So this many bytes of released arrays are kept for the next ones.
_MOST_SPARE_BYTES = 128 << 20
# A block is made this much too large, so that it can be used again for a map that has grown.
_HEADROOM = 1.125
_CACHE_LINE = 64
# Sliding arrays have spare rows before and after them: this share of their own, up to a limit. With
# more, a window travels further before its values must be copied, and then holds more memory.
_SPARE_SHARE, _MOST_SPARE_ROWS = 0.25, 256

_spare: list[mmap.mmap] = []


def lazy_array(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Return an array of zeros."""
    cells = math.prod(shape)
    if cells <= _MOST_CELLS_IN_HUGE_PAGES:
        return np.zeros(shape, dtype)
    memory = _fresh(cells * np.dtype(dtype).itemsize, huge_pages=False)
    return np.frombuffer(memory, dtype).reshape(shape)


def scratch_arrays(shape: tuple[int, ...], dtypes: Sequence[DTypeLike]) -> list[NDArray[Any]]:
    """Return an array of each type. They hold rubbish, so they suit what is filled tile by tile."""
    cells = math.prod(shape)
    if cells > _MOST_CELLS_IN_HUGE_PAGES:
        return [lazy_array(shape, dtype) for dtype in dtypes]
    sizes = [cells * np.dtype(dtype).itemsize for dtype in dtypes]
    starts = [0]
    for size in sizes:
        starts.append(starts[-1] + size + -size % _CACHE_LINE)
    total = starts[-1]
    memory = _reused(total) or _fresh(int(_HEADROOM * total), huge_pages=total > _HUGE_PAGE // 4)
    block = np.frombuffer(memory, np.uint8)
    # Each array, and each view of one, keeps the block alive.
    weakref.finalize(block, _release, memory).atexit = False
    return [
        block[start : start + size].view(dtype).reshape(shape)
        for start, size, dtype in zip(starts, sizes, dtypes, strict=False)
    ]


def free_spares() -> None:
    """Give the released arrays that are kept for reuse back to the system."""
    _spare.clear()


class SlidingArrays:
    """Scratch arrays that follow a window over the world without copying a value.

    When a window moves and keeps its width, every cell's place in a flat array changes by the same
    number. So each array is a view of a longer strip, and moves along it.
    """

    def __init__(self, shape: tuple[int, int], dtypes: Sequence[DTypeLike]) -> None:
        rows, columns = self._shape = shape
        rows_to_spare = max(_MOST_CELLS_IN_HUGE_PAGES // columns - rows, 0) // 2
        spare = min(int(_SPARE_SHARE * rows), _MOST_SPARE_ROWS, rows_to_spare)
        self._strips = scratch_arrays(((rows + 2 * spare) * columns,), dtypes)
        self._place(spare * columns)

    def slide(self, down: int, across: int) -> bool:
        """Make `arrays` begin at that row and column, unless the strips end too soon for it.

        The cells that come into the window hold rubbish.
        """
        rows, columns = self._shape
        first = self._first + down * columns + across
        if fits := 0 <= first <= len(self._strips[0]) - rows * columns:
            self._place(first)
        return fits

    def _place(self, first: int) -> None:
        self._first, end = first, first + math.prod(self._shape)
        self.arrays = tuple(strip[first:end].reshape(self._shape) for strip in self._strips)


def _fresh(size: int, *, huge_pages: bool) -> mmap.mmap:
    try:
        memory = mmap.mmap(-1, size + (-size % _HUGE_PAGE) * huge_pages, flags=mmap.MAP_PRIVATE)
    except OSError as error:
        raise MemoryError(f"there is no memory for an array of {size:,} bytes") from error
    with contextlib.suppress(OSError):  # A system without huge pages refuses the advice.
        memory.madvise(mmap.MADV_HUGEPAGE if huge_pages else mmap.MADV_NOHUGEPAGE)
    return memory


# A block is released by whichever thread drops it, even in the middle of these two functions. So
# they take no lock, and change the list only by single calls, which are atomic.


def _reused(size: int) -> mmap.mmap | None:
    for memory in sorted(_spare, key=len):
        if size <= len(memory) <= 2 * size + _HUGE_PAGE:
            with contextlib.suppress(ValueError):
                _spare.remove(memory)
                return memory
    return None


def _release(memory: mmap.mmap) -> None:
    _spare.append(memory)
    with contextlib.suppress(IndexError):
        while sum(map(len, _spare)) > _MOST_SPARE_BYTES:
            _spare.pop(0)
