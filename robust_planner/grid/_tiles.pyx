"""Keeps track of which tiles of a map-sized array have been computed."""

from libc.string cimport memchr, memset

from robust_planner._stop cimport Stop
from robust_planner.geometry.view cimport View

import numpy as np

from robust_planner.grid._known import KnownCells

cdef enum:
    # So many tiles side by side take well under a millisecond, between looks at the deadline.
    LONGEST_RUN = 32

TILE_CELLS = TILE
LONGEST_RUN_TILES = LONGEST_RUN


cdef class Tiles:
    """The base of every layer that is computed tile by tile, when it is first read."""

    def __init__(self, int rows, int columns):
        if rows < 1 or columns < 1:
            raise ValueError("a map needs at least one cell")
        cdef View[unsigned char] flags
        self.rows, self.columns = rows, columns
        self.tile_rows, self.tile_columns = (rows + TILE - 1) // TILE, (columns + TILE - 1) // TILE
        self.flags = np.zeros((self.tile_rows, self.tile_columns), bool)
        flags.write(self.flags, 2)
        self.ready = flags.data

    @property
    def filled(self):
        """How many tiles are ready."""
        return int(np.count_nonzero(self.flags))

    def forget(self, tiles):
        """Have the tiles that are true in a (tile_rows, tile_columns) array computed again."""
        self.flags[tiles] = False
        if self.known is not None:
            self.known.forget(tiles)

    def slide_tiles(self, int down, int across, changed):
        """Keep ready what still holds, after the arrays have slid to begin at this row and column.

        `changed` is true for each tile whose values or rim may differ, the new cells' among them.
        """
        if self.known is None:
            self.known = KnownCells(self.rows, self.columns, TILE)
        self.known.slide(self.flags, down, across)
        self.forget(changed)

    def require(self, box, Stop stop not None):
        """Make a box valid. If `stop` ends this, the tiles that were finished stay ready."""
        cdef int top, bottom, left, right, tile_row, first, last
        cdef bint stopped = False
        top, bottom, left, right = box
        top, left = max(top, 0), max(left, 0)
        bottom, right = min(bottom, self.rows), min(right, self.columns)
        if top >= bottom or left >= right:
            return
        with nogil:
            for tile_row in range(top // TILE, (bottom - 1) // TILE + 1):
                first = left // TILE
                while first * TILE < right and not stopped:
                    last = min(first + LONGEST_RUN, (right - 1) // TILE + 1)
                    if memchr(self.ready + tile_row * self.tile_columns + first, 0, last - first):
                        stopped = stop.poll()
                        if not stopped:
                            self.need_box(
                                tile_row * TILE, tile_row * TILE + 1, first * TILE, last * TILE
                            )
                    first = last
        if stopped:
            stop.check()

    def require_along(self, points):
        """Make valid the cell of each row of x, y and any further columns."""
        cdef View[double] rows
        cdef Py_ssize_t i
        rows.read(points, 2)
        with nogil:
            for i in range(rows.rows if rows.columns >= 2 else 0):
                need_near(self, rows.row(i)[0], rows.row(i)[1])

    cdef void fill(self, int tile_row, int tile_column) nogil:
        pass

    cdef void fill_run(self, int tile_row, int first, int last) nogil:
        cdef int tile_column
        for tile_column in range(first, last):
            self.fill(tile_row, tile_column)

    cdef void need_box(self, int top, int bottom, int left, int right) nogil:
        cdef int tile_row, first, last, end
        cdef unsigned char* ready
        top, left = max(top, 0), max(left, 0)
        bottom, right = min(bottom, self.rows), min(right, self.columns)
        if top >= bottom or left >= right:
            return
        end = (right - 1) // TILE + 1
        for tile_row in range(top // TILE, (bottom - 1) // TILE + 1):
            ready, first = self.ready + tile_row * self.tile_columns, left // TILE
            while first < end:
                last = first
                while last < min(end, first + LONGEST_RUN) and not ready[last]:
                    last += 1
                if last > first:
                    self.fill_run(tile_row, first, last)
                    memset(ready + first, 1, last - first)
                first = max(last, first + 1)
