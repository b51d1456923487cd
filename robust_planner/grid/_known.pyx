"""Which cells of a sliding window hold their values.

After a slide, the tiles no longer lie where they were computed. If only whole tiles were
remembered, the ready ones would lose their outermost ring at every move.
"""

from libc.stdint cimport uint32_t

from robust_planner.geometry.view cimport View

import numpy as np

cdef enum:
    TILE = 32  # A row of a tile is one word.

cdef uint32_t ALL = 0xffffffff


cdef class KnownCells:
    """A bit for each cell of a map whose tiles have `tile` cells a side."""

    cdef Py_ssize_t rows, columns, words
    cdef object array, spare

    def __init__(self, Py_ssize_t rows, Py_ssize_t columns, int tile):
        if tile != TILE:
            raise ValueError("a tile must be as wide as a word")
        self.rows, self.columns, self.words = rows, columns, (columns + TILE - 1) // TILE
        cdef Py_ssize_t tile_rows = (rows + TILE - 1) // TILE
        self.array, self.spare = np.zeros((2, tile_rows * TILE, self.words), np.uint32)

    def forget(self, tiles):
        """Clear the cells of the tiles that are true."""
        self.array.reshape(-1, TILE, self.words).transpose(0, 2, 1)[tiles] = 0

    def slide(self, flags, Py_ssize_t down, Py_ssize_t across):
        """Add the tiles that `flags` calls ready, move, and flag those that are ready there."""
        cdef View[unsigned char] ready
        cdef View[uint32_t] old, fresh, line
        cdef Py_ssize_t tile_row
        scratch = np.empty(self.words, np.uint32)
        self.spare.fill(0)
        ready.write(flags, 2)
        old.write(self.array, 2)
        fresh.write(self.spare, 2)
        line.write(scratch, 1)
        if ready.rows * TILE != old.rows or ready.columns != self.words:
            raise ValueError("the flags do not have the map's shape")
        with nogil:
            for tile_row in range(ready.rows):
                self._add(old.data, tile_row, ready.row(tile_row), line.data)
            self._shift(old.data, fresh.data, down, across)
            for tile_row in range(ready.rows):
                self._find_ready(fresh.data, tile_row, ready.row(tile_row), line.data)
        self.array, self.spare = self.spare, self.array

    cdef void _add(
        self, uint32_t* bits, Py_ssize_t tile_row, const unsigned char* ready, uint32_t* line
    ) nogil:
        # Set the bits of a row's ready tiles and of their rims. `line` is room for a row of words.
        cdef Py_ssize_t words = self.words, row, i
        for i in range(words):
            line[i] = ALL if ready[i] else 0
        for i in range(1, words):
            line[i] |= ready[i - 1]
            line[i - 1] |= <uint32_t>ready[i] << (TILE - 1)
        for row in range(max(tile_row * TILE - 1, 0), min((tile_row + 1) * TILE + 1, self.rows)):
            for i in range(words):
                bits[row * words + i] |= line[i]

    cdef void _shift(
        self, const uint32_t* old, uint32_t* fresh, Py_ssize_t down, Py_ssize_t across
    ) nogil:
        # Each word of `fresh`, which is blank, gets its bits from two neighbouring words of `old`.
        cdef int part = across & (TILE - 1)
        cdef Py_ssize_t words = self.words, whole = (across - part) // TILE, row, i
        cdef const uint32_t* source
        cdef uint32_t* target
        for row in range(max(-down, 0), min(self.rows - down, self.rows)):
            source, target = old + (row + down) * words + whole, fresh + row * words
            for i in range(max(-whole, 0), min(words - whole, words)):
                target[i] = source[i] >> part
            for i in range(max(-whole - 1, 0), min(words - whole - 1, words) if part else 0):
                target[i] |= source[i + 1] << (TILE - part)

    cdef void _find_ready(
        self, const uint32_t* bits, Py_ssize_t tile_row, unsigned char* ready, uint32_t* line
    ) nogil:
        # A tile is ready if all its cells are known, and those of its rim that lie on the map.
        cdef Py_ssize_t words = self.words, row, i
        for i in range(words):
            line[i] = ALL
        for row in range(max(tile_row * TILE - 1, 0), min((tile_row + 1) * TILE + 1, self.rows)):
            for i in range(words):
                line[i] &= bits[row * words + i]
        if self.columns % TILE:
            line[words - 1] |= ALL << self.columns % TILE
        for i in range(words):
            ready[i] = line[i] == ALL
        for i in range(1, words):
            ready[i] &= line[i - 1] >> (TILE - 1)
            ready[i - 1] &= line[i] & 1
