"""Which cell centres are joined to which, found only as far as each question needs.

A tile is split into its 4-connected pieces when a flood first enters it. To learn whether two
centres are joined, one flood leaves each of them for the other, from piece to piece. They meet, or
the one in the smaller region runs out. What they learn is kept for the next question.
"""

from libc.math cimport INFINITY
from libc.string cimport memset

from robust_planner.geometry.flags cimport packed
from robust_planner.geometry.point cimport clamp, norm
from robust_planner.geometry.view cimport View
from robust_planner.grid._tiles cimport TILE, need, tile_of

import numpy as np

cdef enum:
    NO_PIECE = 0
    POLL_EVERY = 16  # Crossings, each of which may have a tile measured.

# The sides of a tile, in the order of `Piece.edges`. Side `way ^ 1` faces side `way`.
cdef int[4] ROW_STEP = [-1, 1, 0, 0]
cdef int[4] COLUMN_STEP = [0, 0, -1, 1]


cdef inline uint32_t runs_touching(uint32_t seeds, uint32_t line) nogil:
    # The runs of set bits in `line` that hold a seed. Each round doubles how far a seed spreads.
    cdef uint32_t up = line, down = line
    cdef int i
    seeds &= line
    for i in range(5):
        seeds |= up & (seeds << (1 << i)) | down & (seeds >> (1 << i))
        up &= up << (1 << i)
        down &= down >> (1 << i)
    return seeds


cdef void take_piece(uint32_t* lines, int first, Piece* piece) nogil:
    # Move the piece that holds the lowest bit of row `first` out of `lines`.
    cdef int row, sweep
    cdef uint32_t seeds
    cdef bint grew = True
    memset(piece, 0, sizeof(Piece))
    piece.rows[first] = runs_touching(lines[first] & (~lines[first] + 1), lines[first])
    lines[first] &= ~piece.rows[first]
    while grew:
        grew = False
        for sweep in range(2 * TILE):  # Up the rows, and down again.
            row = sweep if sweep < TILE else 2 * TILE - 1 - sweep
            seeds = piece.rows[max(row - 1, 0)] | piece.rows[min(row + 1, TILE - 1)]
            if seeds & lines[row]:
                seeds = runs_touching(seeds, lines[row])
                piece.rows[row] |= seeds
                lines[row] &= ~seeds
                grew = True
    piece.edges[0], piece.edges[1] = piece.rows[0], piece.rows[TILE - 1]
    for row in range(TILE):
        piece.edges[2] |= (piece.rows[row] & 1) << row
        piece.edges[3] |= (piece.rows[row] >> (TILE - 1)) << row


cdef class Connectivity:
    """The 4-connected regions of open centres that keep `margin`."""

    def __init__(self, Field field not None, double margin):
        cdef View[int] spans
        self.field, self.margin = field, margin
        self.arrays = np.zeros(2 * field.tile_rows * field.tile_columns, np.intc)
        spans.write(self.arrays, 1)
        self.spans = spans.data
        self.pieces.resize(1)  # The place of NO_PIECE.

    def forget(self, tiles):
        """Drop the pieces of the tiles that are true, and all that is known of which are joined."""
        spans = self.arrays.reshape(*tiles.shape, 2)
        spans[tiles] = 0
        cdef size_t i, kept = (spans[..., 1] - spans[..., 0]).sum()
        if self.pieces.size() > 2 * kept:  # Dropped pieces keep their places until all are dropped.
            self.pieces.resize(1)
            spans[:] = 0
        for i in range(self.pieces.size()):
            self.pieces[i].parent, self.pieces[i].complete = i, False

    def piece_at(self, int row, int column):
        """Return a number that only joined centres share, or 0 if this one is in no region."""
        return self._piece_at(row, column)

    def joined(self, cell, other, Stop stop not None):
        """Tell whether two centres, each a row and a column, lie in one region."""
        cdef int row, column, to_row, to_column, answer
        (row, column), (to_row, to_column) = cell, other
        with nogil:
            answer = self.are_joined(row, column, to_row, to_column, stop)
        if answer < 0:
            stop.check()
        return answer > 0

    def nearest(self, cell, double x, double y, Stop stop not None):
        """Return the row and column of the centre in `cell`'s region that is nearest to (x, y)."""
        cdef int start = self._piece_at(cell[0], cell[1]), row, column, top, left
        cdef int best_row = 0, best_column = 0
        cdef double least = INFINITY, gap
        cdef size_t index
        cdef Piece* piece
        if start == NO_PIECE:
            raise ValueError("the cell is in no region")
        with nogil:
            if not self.pieces[self._root(start)].complete:
                self.floods += 2
                self.fronts[0].clear()
                self._enter(0, start, 0, 0)
                while not (self.fronts[0].empty() or stop.poll()):
                    self._cross(0, 0, 0)
                self.pieces[self._root(start)].complete = self.fronts[0].empty()
            for index in range(1, self.pieces.size()):
                piece = &self.pieces[index]
                top, left = piece.tile_row * TILE, piece.tile_column * TILE
                gap = norm(x - clamp(x, left, left + TILE), y - clamp(y, top, top + TILE))
                if gap > least or self._root(index) != self._root(start):
                    continue
                for row in range(top, top + TILE):
                    for column in range(left, left + TILE):
                        if not piece.rows[row - top] >> (column - left) & 1:
                            continue
                        # Ties go by place, as the order of the pieces depends on earlier questions.
                        gap = norm(column + 0.5 - x, row + 0.5 - y)
                        if gap < least or gap == least and (
                            row < best_row or row == best_row and column < best_column
                        ):
                            least, best_row, best_column = gap, row, column
        if not self.pieces[self._root(start)].complete:
            stop.check()
        return best_row, best_column

    cdef int are_joined(
        self, int row, int column, int to_row, int to_column, Stop stop
    ) nogil except -2:
        cdef int here = self._piece_at(row, column), there = self._piece_at(to_row, to_column)
        cdef int crossings = 0
        if here == NO_PIECE or there == NO_PIECE:
            return 0
        if self._root(here) == self._root(there):
            return 1
        if self.pieces[self._root(here)].complete or self.pieces[self._root(there)].complete:
            return 0
        self.floods += 2
        self.fronts[0].clear()
        self.fronts[1].clear()
        self._enter(0, here, to_row, to_column)
        self._enter(1, there, row, column)
        while self._root(here) != self._root(there):
            if self.fronts[0].empty() or self.fronts[1].empty():
                self.pieces[self._root(here if self.fronts[0].empty() else there)].complete = True
                return 0
            crossings += 1
            if crossings % POLL_EVERY == 0 and stop.poll():
                return -1
            self._cross(0, to_row, to_column)
            self._cross(1, row, column)
        return 1

    cdef int _enter(self, int side, int piece, int aim_row, int aim_column) nogil except -1:
        # Add a piece to a flood, and queue each of its ways out, the nearest to the aim first.
        cdef Piece* entered = &self.pieces[piece]
        cdef int way, tile_row, tile_column
        entered.flood = self.floods + side
        for way in range(4):
            tile_row = entered.tile_row + ROW_STEP[way]
            tile_column = entered.tile_column + COLUMN_STEP[way]
            if (
                entered.edges[way]
                and 0 <= tile_row < self.field.tile_rows
                and 0 <= tile_column < self.field.tile_columns
            ):
                self.fronts[side].push(
                    norm(tile_row - aim_row // TILE, tile_column - aim_column // TILE),
                    4 * piece + way,
                )
        return 0

    cdef int _cross(self, int side, int aim_row, int aim_column) nogil except -1:
        # Take a flood's next way out, into the pieces of the tile beyond it.
        cdef int way_out = self.fronts[side].pop(), piece = way_out // 4, way = way_out % 4, other
        cdef int* span = self._label(
            self.pieces[piece].tile_row + ROW_STEP[way],
            self.pieces[piece].tile_column + COLUMN_STEP[way],
        )
        cdef int a, b
        for other in range(span[0], span[1]):
            if self.pieces[piece].edges[way] & self.pieces[other].edges[way ^ 1]:
                a, b = self._root(piece), self._root(other)
                self.pieces[max(a, b)].parent = min(a, b)
                if self.pieces[other].flood != self.floods + side:
                    self._enter(side, other, aim_row, aim_column)
        return 0

    cdef int _root(self, int piece) nogil:
        while self.pieces[piece].parent != piece:
            self.pieces[piece].parent = self.pieces[self.pieces[piece].parent].parent
            piece = self.pieces[piece].parent
        return piece

    cdef int _piece_at(self, int row, int column) nogil except -1:
        if not (0 <= row < self.field.rows and 0 <= column < self.field.columns):
            return NO_PIECE
        cdef int* span = self._label(row // TILE, column // TILE)
        cdef int piece
        for piece in range(span[0], span[1]):
            if self.pieces[piece].rows[row % TILE] >> (column % TILE) & 1:
                return piece
        return NO_PIECE

    cdef int* _label(self, int tile_row, int tile_column) nogil except NULL:
        # Return the span of a tile's pieces, and find them if that has not been done.
        cdef int top = tile_row * TILE, left = tile_column * TILE, row, first
        cdef int* span = self.spans + 2 * tile_of(self.field, top, left)
        cdef uint32_t lines[32]
        cdef Piece piece
        if span[0]:
            return span
        need(self.field, top, left)
        memset(lines, 0, sizeof(lines))
        for row in range(min(<int>TILE, self.field.rows - top)):
            lines[row] = self._line(top + row, left, min(<int>TILE, self.field.columns - left))
        first = self.pieces.size()
        for row in range(TILE):
            while lines[row]:
                take_piece(lines, row, &piece)
                piece.tile_row, piece.tile_column = tile_row, tile_column
                piece.parent = self.pieces.size()
                self.pieces.push_back(piece)
        span[0], span[1] = first, self.pieces.size()
        return span

    cdef uint32_t _line(self, int row, int left, int width) nogil:
        # A bit for each centre of a tile's row that is open and keeps the margin.
        cdef Py_ssize_t first = <Py_ssize_t>row * self.field.columns + left
        cdef uint32_t bits = 0
        cdef int i
        if self.margin == self.field.margin:
            return packed(self.field.free + first, width)
        for i in range(width):
            bits |= <uint32_t>(
                (self.field.kinds[first + i] == 0)
                & (self.field.clearance[first + i] >= self.margin)
            ) << i
        return bits
