"""Splits the free space into convex regions, one block of the map at a time and on demand.

A region is a rectangle of free cell centres. All of it is safe, since the square between any four
free centres is. Every free centre lies in exactly one region, so the split closes no door. Regions
are large where the price is even, and small where it varies or a wall cuts them.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport abs

from robust_planner.planners.vcdp._prices cimport risk

# The regions must serve every λ, so they are fitted to the prices at this one.
cdef float TYPICAL_WEIGHT = 1
# A square is one region if its dearest centre costs at most this many times its cheapest. Higher
# ratios make fewer nodes to search, and rank the channels less truly.
cdef float EVEN_BLOCK = 1.5, EVEN_PART = 2
# Where the terrain's cost steps by this share of the price from one centre to the next, as it does
# round a painted zone, the best path hugs the edge. Regions there go down to two cells a side.
# A lower share follows fainter edges, and makes more nodes.
cdef float STEP = 0.35
cdef float ROUNDING = 1e-4  # Room is measured only up to the safety range, and may fall just short.

BLOCK_CELLS = BLOCK


cdef inline unsigned int bits(int first, int count) nogil:
    return ((1u << count) - 1) << first


cdef inline int is_step(const float* cost, const float* room, Py_ssize_t aside, float price) nogil:
    # Whether the terrain's cost steps from a centre to the one `aside` from it. A step up towards a
    # wall does not count: it is the rim of a costmap's inflation, which the path keeps off anyway.
    cdef float rise = cost[aside] - cost[0]
    cdef int is_large = max(rise, -rise) > STEP * (price + min(rise, <float>0))
    return is_large & (rise * (room[aside] - room[0]) >= 0)


cdef unsigned int steps(
    const float* cost, const float* room, Py_ssize_t aside, const float* price, int count
) nogil:
    # A bit for each of `count` centres in a row, set if `is_step` holds for it.
    cdef unsigned int found = 0
    cdef int i, any_found = 0
    for i in range(count):  # Free of branches, so that it is vectorised.
        any_found |= is_step(cost + i, room + i, aside, price[i])
    for i in range(count if any_found else 0):
        found |= <unsigned int>is_step(cost + i, room + i, aside, price[i]) << i
    return found


@cython.final
cdef class Regions:
    """The regions of one field. Walls and uneven prices cut them down to `least_side` cells."""

    def __cinit__(self, Field field not None, double safety_range, int least_side):
        if not (safety_range > 0 and least_side in (2, 4, 8)):
            raise ValueError("regions need a safety range, and a least side of 2, 4 or 8")
        self.field, self.safety_range, self.least_side = field, safety_range, least_side

    def in_block(self, int block_row, int block_column):
        """Return the top, bottom, left and right centres of each region of a block."""
        if not (
            0 <= block_row * BLOCK < self.field.rows
            and 0 <= block_column * BLOCK < self.field.columns
        ):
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
        if not block.is_split:
            self.top, self.left = block_row * BLOCK, block_column * BLOCK
            self.field.need_box(self.top, self.top + BLOCK, self.left, self.left + BLOCK)
            self.found.clear()
            if self._is_open_floor():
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
        cdef Block* block = self.block(row // BLOCK, column // BLOCK)
        cdef Region* region
        cdef size_t i
        for i in range(block.regions.size()):
            region = &block.regions[i]
            if region.top <= row <= region.bottom and region.left <= column <= region.right:
                return region
        return NULL

    cdef bint _is_open_floor(self) nogil:
        # Whether the block and the cells round it are free of risk and all cost the same.
        cdef Py_ssize_t stride = self.field.columns, first = (self.top - 1) * stride + self.left - 1
        if not (0 < self.top < self.field.rows - BLOCK and 0 < self.left < stride - BLOCK):
            return False
        cdef const float* cost = self.field.cost + first
        cdef const float* room = self.field.room + first
        cdef float level = cost[0], enough = self.safety_range * (1 - ROUNDING)
        cdef int differs = 0, column, _
        for _ in range(BLOCK + 2):
            for column in range(BLOCK + 2):
                differs |= <int>(cost[column] != level) | <int>(room[column] < enough)
            if differs:
                return False
            cost, room = cost + stride, room + stride
        return True

    cdef void _read_block(self) nogil:
        # Notes which centres are free, as a bit for each column, and their prices.
        cdef int rows = min(BLOCK, self.field.rows - self.top), row
        cdef int columns = min(BLOCK, self.field.columns - self.left), column
        cdef float per_cell = 1 / self.safety_range
        cdef const unsigned char* free
        cdef const float* cost
        cdef const float* room
        cdef unsigned int line
        cdef Py_ssize_t first
        for row in range(BLOCK):
            self.free_rows[row] = 0
        for row in range(rows):
            first = <Py_ssize_t>(self.top + row) * self.field.columns + self.left
            cost, room = self.field.cost + first, self.field.room + first
            free, line = self.field.free + first, 0
            for column in range(columns):
                line |= <unsigned int>(free[column] != 0) << column
            self.free_rows[row] = line
            for column in range(columns if line else 0):
                self.prices[row][column] = (
                    cost[column] + TYPICAL_WEIGHT * risk(room[column] * per_cell)
                )
        self._find_steps(rows, columns)

    cdef void _find_steps(self, int rows, int columns) nogil:
        # Marks each free centre from which the terrain's cost steps to that of a neighbour, which
        # may be in the next block.
        cdef Py_ssize_t stride = self.field.columns
        cdef int west = self.left == 0, east = self.left + columns == stride, row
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
        if side == 2 or not self._has_step(row, column, side):
            if side <= self.least_side:
                return self._cover(row, column, side)
            if all_free == square and self._is_even(row, column, side):
                return self._add(row, row + side - 1, column, column + side - 1)
        for i in range(4):
            self._split(row + i // 2 * half, column + i % 2 * half, half)
        return 0

    cdef bint _is_even(self, int row, int column, int side) nogil:
        cdef float least = INFINITY, most = 0
        cdef int i, j
        for i in range(row, row + side):
            for j in range(column, column + side):
                least, most = min(least, self.prices[i][j]), max(most, self.prices[i][j])
        return most <= least * (EVEN_BLOCK if side == BLOCK else EVEN_PART)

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
        cdef float least = INFINITY
        cdef int nearest = 0, row, column, off_middle
        for row in range(top, bottom + 1):
            for column in range(left, right + 1):
                if self.prices[row][column] > least:
                    continue
                off_middle = abs(2 * row - top - bottom) + abs(2 * column - left - right)
                if self.prices[row][column] < least or off_middle < nearest:
                    least, nearest = self.prices[row][column], off_middle
                    region.row, region.column = self.top + row, self.left + column
        return 0
