"""Splits the free space into convex regions, one block of the map at a time and on demand.

A region is a rectangle of free cell centres. All of it is safe, since the square between any four
free centres is. Every free centre lies in exactly one region, so the split closes no door. Regions
are large where the price is even, and small where it varies or a wall cuts them.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport abs
from libc.string cimport memcpy

from robust_planner.geometry.flags cimport packed
from robust_planner.geometry.hints cimport fabsf, positive, prefetch
from robust_planner.methods.vcdp._prices cimport risk

cdef extern from "<utility>" namespace "std" nogil:
    void swap(Block& a, Block& b)  # It moves their vectors, so pointers to regions and arcs hold.

# The regions must serve every λ, so they are fitted to the prices at this one.
cdef float TYPICAL_WEIGHT = 1
# A square is one region if its costliest centre costs at most this many times its cheapest. Higher
# ratios make fewer nodes to search, and rank the channels less truly.
cdef float EVEN_BLOCK = 1.5, EVEN_PART = 2
# Where the terrain's cost steps by this share of the price from one centre to the next, as it does
# round a painted zone, the best path hugs the edge. Regions there go down to single cells, which
# find a gap of one cell in a line. A lower share follows fainter edges, and makes more nodes.
cdef float STEP = 0.35
# The room must grow by this much a cell for a square to count as lying beside a single wall. Less
# makes fewer nodes, and misjudges ways between specks.
cdef float SLOPE = 0.95
cdef float ROUNDING = 1e-4  # Room is measured only up to the safety range, and may fall just short.

cdef unsigned int[BLOCK] BIT = [1 << i for i in range(BLOCK)]

BLOCK_CELLS = BLOCK


cdef inline unsigned int bits(int first, int count) nogil:
    return ((1u << count) - 1) << first


cdef inline int is_step(const float* cost, const float* room, Py_ssize_t aside, float price) nogil:
    # Whether the terrain's cost steps from a centre to the one `aside` from it. A step up towards a
    # wall does not count: it is the rim of a costmap's inflation, which the path keeps off anyway.
    cdef float rise = cost[aside] - cost[0]
    cdef int is_large = fabsf(rise) > STEP * (price - positive(-rise))
    return is_large & (rise * (room[aside] - room[0]) >= 0)


cdef inline unsigned int steps(
    const float* cost, const float* room, Py_ssize_t aside, const float* price, int count
) nogil:
    # A bit for each of `count` centres in a row, set if `is_step` holds for it.
    cdef unsigned int found = 0
    cdef int i
    for i in range(count):  # Free of branches, so that it is vectorised.
        found |= -is_step(cost + i, room + i, aside, price[i]) & BIT[i]
    return found


cdef void shift_block(Block* block, int down, int across) nogil:
    cdef Region* region
    cdef Bounds* bounds = &block.surroundings
    cdef size_t i
    bounds.top, bounds.bottom = bounds.top - down, bounds.bottom - down
    bounds.left, bounds.right = bounds.left - across, bounds.right - across
    for i in range(block.regions.size()):
        region = &block.regions[i]
        region.top, region.row, region.bottom = (
            region.top - down, region.row - down, region.bottom - down
        )
        region.left, region.column, region.right = (
            region.left - across, region.column - across, region.right - across
        )


@cython.final
cdef class Regions:
    """The regions of one field. Walls and uneven prices cut them down to `least_side` cells.

    Beside a single wall, they are cut down only to `slope_side`. The map's first cell is the row
    and column `phase` of its block.
    """

    def __cinit__(
        self, Field field not None, double safety_range, int least_side, int slope_side=0,
        phase=(0, 0),
    ):
        if not (safety_range > 0 and least_side in (2, 4, 8)):
            raise ValueError("regions need a safety range, and a least side of 2, 4 or 8")
        self.field, self.safety_range, self.least_side = field, safety_range, least_side
        self.slope_side = slope_side
        self.row_phase, self.column_phase = phase[0] % BLOCK, phase[1] % BLOCK

    @property
    def phase(self):
        return self.row_phase, self.column_phase

    def in_block(self, int block_row, int block_column):
        """Return the top, bottom, left and right centres of each region of a block."""
        if not self._has_block(block_row, block_column):
            raise ValueError("the block is outside the map")
        cdef Block* block = self.block(block_row, block_column)
        cdef Region* region
        cdef size_t i
        rectangles = []
        for i in range(block.regions.size()):
            region = &block.regions[i]
            rectangles.append((region.top, region.bottom, region.left, region.right))
        return rectangles

    cdef Block* existing(self, int block_row, int block_column) nogil:
        cdef int* index = self.block_index.find(block_row << 16 | block_column)
        return &self.blocks[index[0]] if index else NULL

    cdef Block* block(self, int block_row, int block_column) nogil except NULL:
        # Splits the block if need be. The pointer holds until the next call, but those to its
        # regions hold until the map changes.
        cdef Block* block = self.existing(block_row, block_column)
        cdef size_t i
        if not block:
            self.blocks.resize(self.blocks.size() + 1)
            self.block_index.put(block_row << 16 | block_column, self.blocks.size() - 1)
            block = &self.blocks.back()
            block.row, block.column = block_row, block_column
        if not block.is_split:
            self._go_to(block_row, block_column)
            self.found.clear()
            block.is_open_floor = self._is_open_floor()
            if block.is_open_floor:
                self.has_steps = False
                self._append(0, BLOCK - 1, 0, BLOCK - 1)
            else:
                self._read_block()
                self._split(0, 0, BLOCK)
            block.regions.resize(self.found.size())
            for i in range(self.found.size()):
                block.regions[i] = self.found[i]
            block.is_split = True
            self.blocks_split += 1
        return block

    cdef Region* holding(self, int row, int column) nogil except? NULL:
        # The region of a centre on the map, or NULL if the centre is not free.
        cdef Block* block = self.block(block_row_of(self, row), block_column_of(self, column))
        cdef Region* region
        cdef size_t i
        for i in range(block.regions.size()):
            region = &block.regions[i]
            if region.top <= row <= region.bottom and region.left <= column <= region.right:
                return region
        return NULL

    cdef int move(self, Field field, int down, int across) except -1:
        # Follows a map whose first cell is the old one's row `down` and column `across`. Blocks
        # stay where they are in the world, and those that the map has left are dropped.
        cdef int rows = block_row_of(self, down), columns = block_column_of(self, across)
        cdef size_t kept = 0, i
        cdef Block* block
        self.field = field
        self.row_phase += down - rows * BLOCK
        self.column_phase += across - columns * BLOCK
        self.block_index.clear()
        for i in range(self.blocks.size()):
            block = &self.blocks[i]
            block.row, block.column = block.row - rows, block.column - columns
            if self._has_block(block.row, block.column):
                shift_block(block, down, across)
                self.block_index.put(block.row << 16 | block.column, kept)
                swap(block[0], self.blocks[kept])
                kept += 1
        self.blocks.resize(kept)
        return 0

    cdef inline bint _has_block(self, int block_row, int block_column) nogil:
        return (
            0 <= block_row <= block_row_of(self, self.field.rows - 1)
            and 0 <= block_column <= block_column_of(self, self.field.columns - 1)
        )

    cdef void _go_to(self, int block_row, int block_column) nogil:
        # Makes the part of a block that lies on the map the one that is being split.
        cdef int top = block_row * BLOCK - self.row_phase
        cdef int left = block_column * BLOCK - self.column_phase
        self.top, self.left = max(top, 0), max(left, 0)
        self.rows = min(top + BLOCK, self.field.rows) - self.top
        self.columns = min(left + BLOCK, self.field.columns) - self.left
        self.field.need_box(top, top + BLOCK, left, left + BLOCK)

    cdef bint _is_open_floor(self) nogil:
        cdef Py_ssize_t stride = self.field.columns, first = (self.top - 1) * stride + self.left - 1
        if not (0 < self.top < self.field.rows - BLOCK and 0 < self.left < stride - BLOCK):
            return False
        cdef const float* cost = self.field.cost + first
        cdef const float* room = self.field.room + first
        cdef float level = cost[0], enough = self.safety_range * (1 - ROUNDING)
        cdef int differs = 0, column, row, _
        # The rows lie far apart in memory, so they are all asked for before any is needed.
        for row in range(BLOCK + 2):
            for column in range(2):
                prefetch(cost + row * stride + column * BLOCK)
                prefetch(room + row * stride + column * BLOCK)
        for _ in range(BLOCK + 2):
            for column in range(BLOCK + 2):
                differs |= <int>(cost[column] != level) | <int>(room[column] < enough)
            if differs:
                return False
            cost, room = cost + stride, room + stride
        return True

    cdef void _read_block(self) nogil:
        # Notes which centres are free, as a bit for each column, and their prices.
        cdef int columns = self.columns, row, column
        cdef float per_cell = 1 / self.safety_range
        cdef const float* cost
        cdef const float* room
        cdef unsigned int line
        cdef Py_ssize_t first
        for row in range(BLOCK):
            self.free_rows[row] = 0
            first = <Py_ssize_t>(self.top + row) * self.field.columns + self.left
            prefetch(self.field.free + first)
        for row in range(self.rows):
            first = <Py_ssize_t>(self.top + row) * self.field.columns + self.left
            cost, room = self.field.cost + first, self.field.room + first
            line = self.free_rows[row] = packed(self.field.free + first, columns)
            for column in range(columns if line else 0):
                self.prices[row][column] = (
                    cost[column] + TYPICAL_WEIGHT * risk(room[column] * per_cell)
                )
        self._find_steps()

    cdef void _find_steps(self) nogil:
        # Marks each free centre from which the terrain's cost steps to that of a neighbour, which
        # may be in the next block.
        cdef Py_ssize_t stride = self.field.columns
        cdef int columns = self.columns, row
        cdef int west = self.left == 0, east = self.left + columns == stride
        cdef const float* cost
        cdef const float* room
        cdef const float* price
        cdef unsigned int found
        self.has_steps = False
        for row in range(BLOCK):
            found = 0
            if self.free_rows[row]:
                cost = self.field.cost + (self.top + row) * stride + self.left
                room, price = self.field.room + (cost - self.field.cost), self.prices[row]
                found = steps(cost, room, 1, price, columns - east)
                found |= steps(cost + west, room + west, -1, price + west, columns - west) << west
                if self.top + row > 0:
                    found |= steps(cost, room, -stride, price, columns)
                if self.top + row + 1 < self.field.rows:
                    found |= steps(cost, room, stride, price, columns)
            self.step_rows[row] = found & self.free_rows[row]
            self.has_steps |= self.step_rows[row] != 0

    cdef int _split(self, int row, int column, int side) nogil except -1:
        # Quarters a square of the block until each part is even, or is small enough to be covered.
        cdef unsigned int square = bits(column, side), any_free = 0, all_free = square
        cdef int half = side // 2, i
        for i in range(row, row + side):
            any_free |= self.free_rows[i] & square
            all_free &= self.free_rows[i]
        if not any_free:
            return 0
        if side == 1 or not self._has_step(row, column, side):
            if side <= self.least_side or (
                side <= self.slope_side and self._is_slope(row, column, side)
            ):
                return self._cover(row, column, side)
            if all_free == square and self._is_even(row, column, side):
                return self._add(row, row + side - 1, column, column + side - 1)
        for i in range(4):
            self._split(row + i // 2 * half, column + i % 2 * half, half)
        return 0

    cdef bint _is_even(self, int row, int column, int side) nogil:
        cdef float lows[BLOCK]
        cdef float highs[BLOCK]
        cdef float least = INFINITY, most = 0
        cdef float ratio = EVEN_BLOCK if side == BLOCK else EVEN_PART
        cdef int i, j
        for j in range(BLOCK):
            lows[j], highs[j] = least, most
        for i in range(row, row + side):  # Whole rows are quicker, as they are vectorised.
            for j in range(BLOCK):
                lows[j] = min(lows[j], self.prices[i][j])
                highs[j] = max(highs[j], self.prices[i][j])
        for j in range(column, column + side):
            least, most = min(least, lows[j]), max(most, highs[j])
        return most <= least * ratio

    cdef bint _is_slope(self, int row, int column, int side) nogil:
        # Whether the room grows right across a square, as it does beside a single wall. Cheap
        # routes then keep to its outer edge, and more nodes inside it would only slow the search.
        cdef Py_ssize_t stride = self.field.columns, last = side - 1
        if row + side > self.rows or column + side > self.columns:
            return False
        cdef const float* near = self.field.room + (self.top + row) * stride + self.left + column
        cdef const float* far = near + last * stride
        cdef float most = max(near[0], near[last], far[0], far[last])
        return most - min(near[0], near[last], far[0], far[last]) >= SLOPE * last

    cdef bint _has_step(self, int row, int column, int side) nogil:
        cdef int i
        for i in range(row, row + side):
            if self.step_rows[i] & bits(column, side):
                return True
        return False

    cdef int _cover(self, int row, int column, int side) nogil except -1:
        # Takes the largest rectangle out of a square's free centres, until none is left.
        cdef unsigned int square = bits(column, side), common, starts
        cdef int area, width, first, last, top = 0, bottom = 0, left = 0, right = 0
        while True:
            area = 0
            for first in range(row, row + side):
                common = square
                for last in range(first, row + side):
                    common &= self.free_rows[last]
                    if not common:
                        break
                    # `starts` keeps the columns at which `width` free ones in a row begin.
                    starts, width = common, 1
                    while starts & starts >> 1:
                        starts, width = starts & starts >> 1, width + 1
                    if width * (last - first + 1) > area:
                        area, top, bottom, left = width * (last - first + 1), first, last, column
                        while not starts >> left & 1:
                            left += 1
                        right = left + width - 1
                if area >= side * (row + side - first - 1):  # The rows left could hold no more.
                    break
            if not area:
                return 0
            self._add(top, bottom, left, right)
            for first in range(top, bottom + 1):
                self.free_rows[first] &= ~bits(left, right - left + 1)

    cdef Region* _append(self, int top, int bottom, int left, int right) nogil except NULL:
        # Adds a rectangle of the block, with its node in the middle.
        self.found.resize(self.found.size() + 1)
        cdef Region* region = &self.found.back()
        region.top, region.bottom = self.top + top, self.top + bottom
        region.left, region.right = self.left + left, self.left + right
        region.row, region.column = self.top + (top + bottom) // 2, self.left + (left + right) // 2
        region.is_near_step = self.has_steps
        return region

    cdef int _add(self, int top, int bottom, int left, int right) nogil except -1:
        # The node is the cheapest centre, so that routes follow the middle of a passage. Among
        # equals it is the one nearest to the middle of the region.
        cdef Region* region = self._append(top, bottom, left, right)
        cdef uint64_t best = ~<uint64_t>0, rank
        cdef uint32_t price  # The bits of a positive float sort as it does.
        cdef int row, column, off_middle
        for row in range(top, bottom + 1):
            for column in range(left, right + 1):
                memcpy(&price, &self.prices[row][column], sizeof(price))
                off_middle = abs(2 * row - top - bottom) + abs(2 * column - left - right)
                rank = <uint64_t>price << 32 | (off_middle * BLOCK + row) * BLOCK + column
                best = min(best, rank)
        region.row, region.column = self.top + best // BLOCK % BLOCK, self.left + best % BLOCK
        return 0
