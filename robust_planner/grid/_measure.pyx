"""Fills a terrain's fields tile by tile, and finds the tiles that a new grid changes."""

cimport cython
from libc.math cimport ceil
from libc.string cimport memchr, memcmp, memcpy, memset

from robust_planner.geometry.hints cimport positive, prefetch, prefetch_for, sqrtf
from robust_planner.geometry.view cimport View
from robust_planner.grid._distance cimport (
    LANES, MOST_SHORT_REACH, OVERRUN, Parabola, Window, count_rows, find_heights, measure_row,
    nearest_in_row,
)
from robust_planner.grid._field cimport Field
from robust_planner.grid._risk cimport RiskPrice, risk_at
from robust_planner.grid._squares cimport Squares, counts
from robust_planner.grid._tiles cimport TILE

import numpy as np

from robust_planner.grid._field import LEAST_MARGIN
from robust_planner.grid._tiles import LONGEST_RUN_TILES

cdef extern from * nogil:
    float nextafterf(float value, float towards)

cdef double SKIN = LEAST_MARGIN
# Lets a centre that is exactly at the margin count as free, however the margin was rounded.
cdef double TIE = 1e-9
# Measuring a block means reading its halo too. So a block is a tile wider for each so many cells
# of reach: with fewer, more is measured that no route needs; with more, halos are read more often.
cdef int REACH_PER_TILE = 48
cdef int ROWS_AHEAD = 6  # How early a row is asked for from memory.


cdef float single_margin(double margin) nogil:
    # The margin as a float, rounded so that exactly the centres that keep it have at least that
    # clearance. The squared clearance of a centre is a whole number of quarters.
    cdef double keeping = ceil(4 * (margin - TIE) * (margin - TIE)) / 4
    cdef float too_near = sqrtf(keeping - 0.25), near_enough = sqrtf(keeping)
    return min(max(<float>margin, nextafterf(too_near, near_enough)), near_enough)


cdef inline Window grown(Window box, int by, int rows, int columns) nogil:
    return [
        max(box.top - by, 0), min(box.bottom + by, rows),
        max(box.left - by, 0), min(box.right + by, columns),
    ]


cdef void mark(unsigned char* tiles, Window box, int by, int rows, int columns) nogil:
    # Flag each tile of a map of this size that has a cell within `by` of the box.
    cdef int tile_columns = (columns + TILE - 1) // TILE, tile_row
    box = grown(box, by, rows, columns)
    if box.top < box.bottom and box.left < box.right:
        for tile_row in range(box.top // TILE, (box.bottom - 1) // TILE + 1):
            memset(
                tiles + tile_row * tile_columns + box.left // TILE,
                1,
                (box.right - 1) // TILE + 1 - box.left // TILE,
            )


@cython.final
cdef class MeasuredField(Field):
    """A field that measures each tile from the grid's values, or copies it from an earlier field.

    `prices` has the cost of each of the 256 values. `wall` is the extra cost near an obstacle: its
    weight, the clearance up to which it is paid in full, and the distance over which it then fades.
    `risk` is the price of a possible collision, which is added to both.
    """

    cdef float prices[256]
    cdef float wall_weight, wall_from, wall_range
    cdef RiskPrice risk
    cdef short far  # A cell further than this from another does not affect its fields.
    cdef bint is_short  # Whether the transform for a short reach will do.
    cdef float least_clearance  # Of a free centre.
    cdef int block  # The side, in tiles, of the least block that is measured.
    cdef object memory  # Holds what the next five point to.
    cdef short* steps
    cdef short* to_obstacle
    cdef short* to_barrier
    cdef float* squared
    cdef Parabola* stack
    # The field of the grid before a shift, and which tiles of this field it holds.
    cdef MeasuredField earlier
    cdef int down, across
    cdef object inherited
    cdef const unsigned char* is_inherited

    def __init__(self, values, thresholds, double margin, double reach, prices, wall, risk):
        cdef View[float] table
        cdef View[short] counted
        cdef View[double] measured
        table.read(prices, 1)
        if table.size != 256 or not 0 < reach < 1000:
            raise ValueError("bad price table or reach")
        Field.__init__(self, values, thresholds, margin, reach)
        memcpy(self.prices, table.data, sizeof(self.prices))
        self.wall_weight, self.wall_from, self.wall_range = wall
        self.risk = risk._asdict()
        self.far = max(<int>reach + 2, <int>LANES)  # So that no halo is too narrow.
        self.is_short = self.far <= MOST_SHORT_REACH and self.columns >= LANES
        self.least_clearance = single_margin(margin)
        self.block = (self.far + REACH_PER_TILE - 1) // REACH_PER_TILE

        cdef int height = min(self.block * TILE + 2, self.rows)
        cdef int width = min((LONGEST_RUN_TILES + 2 * self.block) * TILE + 2, self.columns)
        cdef int span = width + 2 * self.far + OVERRUN
        self.memory = np.empty((2 * height + 1, span), np.int16), np.empty((4, span))
        counted.write(self.memory[0], 2)
        measured.write(self.memory[1], 2)
        self.steps, self.to_obstacle = counted.row(0), counted.row(1)
        self.to_barrier = counted.row(1 + height)
        self.squared, self.stack = <float*>measured.row(0), <Parabola*>measured.row(1)

    def forget(self, tiles):
        Field.forget(self, tiles)
        if self.earlier is not None:
            self.inherited[tiles] = False

    def slide(self, int down, int across, changed):
        self.disinherit()
        return Field.slide(self, down, across, changed)

    def changed_tiles(self, values, int down, int across):
        """Return which tiles of another grid may have other fields than this one has there.

        The first cell of `values` lies on this grid's row `down` and column `across`.
        """
        cdef View[signed char] cells
        cdef View[unsigned char] tiles
        cells.read(values, 2)
        cdef int rows = cells.rows, columns = cells.columns, row
        result = np.zeros(((rows + TILE - 1) // TILE, (columns + TILE - 1) // TILE), bool)
        tiles.write(result, 2)
        cdef Window both = [
            max(-down, 0), min(self.rows - down, rows),
            max(-across, 0), min(self.columns - across, columns),
        ]
        if both.top >= both.bottom or both.left >= both.right:
            return ~result
        # The outside of a map is an obstacle, so an edge that has moved changes all that is near.
        cdef int far = self.far + 1
        if down:
            mark(tiles.data, [0, both.top, 0, columns], far, rows, columns)
        if down + rows != self.rows:
            mark(tiles.data, [both.bottom, rows, 0, columns], far, rows, columns)
        if across:
            mark(tiles.data, [0, rows, 0, both.left], far, rows, columns)
        if across + columns != self.columns:
            mark(tiles.data, [0, rows, both.right, columns], far, rows, columns)
        with nogil:
            for row in range(both.top, both.bottom):
                self.mark_differences(
                    self.obstacles.values + <Py_ssize_t>(row + down) * self.columns + across,
                    <const unsigned char*>cells.row(row),
                    [row, row + 1, both.left, both.right], tiles.data, rows, columns,
                )
        return result

    cdef void mark_differences(
        self, const unsigned char* old, const unsigned char* fresh, Window line,
        unsigned char* tiles, int rows, int columns,
    ) nogil:
        # A new soft cost changes its own cell alone, which is also in the rims of tiles beside it.
        cdef Window costs = line, shapes = line
        cdef int left = line.left, right, column
        if not memcmp(old + left, fresh + left, line.right - left):
            return
        while left < line.right:
            right = min(left + TILE, line.right)
            if memcmp(old + left, fresh + left, right - left):
                costs.left = shapes.left = right
                costs.right = shapes.right = left
                for column in range(left, right):
                    if old[column] != fresh[column]:
                        costs.left, costs.right = min(costs.left, column), column + 1
                        if self.kind_of(old[column]) != self.kind_of(fresh[column]):
                            shapes.left, shapes.right = min(shapes.left, column), column + 1
                mark(tiles, costs, 1, rows, columns)
                if shapes.left < shapes.right:
                    mark(tiles, shapes, self.far + 1, rows, columns)
            left = right

    def inherit(self, MeasuredField earlier not None, int down, int across, changed):
        """Copy tiles from `earlier` when they are needed, if it has them and they are unchanged.

        `changed` is what its `changed_tiles` gave for this field's values.
        """
        cdef View[unsigned char] flags
        cdef Window box
        cdef int tile_row, tile_column, row, column
        self.inherited = ~changed
        flags.write(self.inherited, 2)
        if flags.rows != self.tile_rows or flags.columns != self.tile_columns:
            raise ValueError("the changed tiles do not have the field's shape")
        for tile_row in range(self.tile_rows):
            for tile_column in range(self.tile_columns):
                if not flags.row(tile_row)[tile_column]:
                    continue
                box = self.cells_of([tile_row, tile_row + 1, tile_column, tile_column + 1], 0)
                for row in range((box.top + down) // TILE, (box.bottom - 1 + down) // TILE + 1):
                    for column in range(
                        (box.left + across) // TILE, (box.right - 1 + across) // TILE + 1
                    ):
                        if not earlier.ready[row * earlier.tile_columns + column]:
                            flags.row(tile_row)[tile_column] = False
        if self.inherited.any():
            self.earlier, self.down, self.across = earlier, down, across
            self.is_inherited = flags.data

    def disinherit(self):
        """Let go of the earlier field."""
        self.is_inherited = NULL
        self.earlier = self.inherited = None

    cdef void fill(self, int tile_row, int tile_column) nogil:
        # Without the cast, Cython 0.29 miscompiles a final class's call to its own override.
        (<Field>self).fill_run(tile_row, tile_column, tile_column + 1)

    cdef void fill_run(self, int tile_row, int first, int last) nogil:
        cdef int end
        cdef bint copied
        while first < last:
            copied, end = self.inherits(tile_row, first), first + 1
            while end < last and self.inherits(tile_row, end) == copied:
                end += 1
            if copied:
                self.copy(self.cells_of([tile_row, tile_row + 1, first, end], 1))
            else:
                self.measure_blocks(tile_row, first, end)
            first = end

    cdef inline bint inherits(self, int tile_row, int tile_column) nogil:
        if self.is_inherited == NULL:
            return False
        return self.is_inherited[tile_row * self.tile_columns + tile_column]

    cdef inline Window cells_of(self, Window tiles, int rim) nogil:
        return grown(
            [tiles.top * TILE, tiles.bottom * TILE, tiles.left * TILE, tiles.right * TILE],
            rim, self.rows, self.columns,
        )

    cdef inline unsigned char kind_of(self, unsigned char value) nogil:
        return (
            counts(value, self.obstacles.low, self.obstacles.high)
            + counts(value, self.barriers.low, self.barriers.high)
        )

    cdef void copy(self, Window box) nogil:
        cdef Window old = [
            box.top + self.down, box.bottom + self.down,
            box.left + self.across, box.right + self.across,
        ]
        cdef Py_ssize_t row, source
        for row in range(box.top, box.bottom):
            self.fetch_ahead(box, row)
            self.earlier.fetch_ahead(old, row + self.down)
            source = (row + self.down) * self.earlier.columns + old.left
            self.copy_line(
                row * self.columns + box.left, self.earlier, source, box.right - box.left
            )

    cdef inline void copy_line(
        self, Py_ssize_t to, MeasuredField other, Py_ssize_t source, Py_ssize_t width
    ) nogil:
        memcpy(self.clearance + to, other.clearance + source, width * sizeof(float))
        memcpy(self.room + to, other.room + source, width * sizeof(float))
        memcpy(self.cost + to, other.cost + source, width * sizeof(float))
        memcpy(self.free + to, other.free + source, width)
        memcpy(self.kinds + to, other.kinds + source, width)

    cdef void measure_blocks(self, int tile_row, int first, int last) nogil:
        # Measure the blocks that hold a run of tiles.
        cdef int block = self.block, top = tile_row - tile_row % block
        cdef Window tiles = [
            top, min(top + block, self.tile_rows),
            first - first % block, min((last + block - 1) // block * block, self.tile_columns),
        ]
        self.measure(self.cells_of(tiles, 1))
        for tile_row in range(tiles.top, tiles.bottom):
            memset(
                self.ready + tile_row * self.tile_columns + tiles.left, 1, tiles.right - tiles.left
            )

    cdef void measure(self, Window box) nogil:
        cdef Window halo = grown(box, self.far, self.rows, self.columns)
        cdef Py_ssize_t width = box.right - box.left, row, first, i
        cdef Py_ssize_t span = width + 2 * self.far if self.is_short else halo.right - halo.left
        self.fetch_values(halo)
        cdef bint closed = self.has_closed_cells(halo)
        self.measure_columns(&self.obstacles, box, halo, self.to_obstacle)
        if closed:
            self.measure_columns(&self.barriers, box, halo, self.to_barrier)
        for row in range(box.top, box.bottom):
            first, i = row * self.columns + box.left, (row - box.top) * span
            self.fetch_ahead(box, row)
            if row > box.top and self.repeats(first, width, i, span, closed):
                self.copy_line(first, self, first - self.columns, width)
                continue
            self.measure_line(self.to_obstacle + i, box, halo)
            self.store_clearance(first, width)
            if closed:
                self.measure_line(self.to_barrier + i, box, halo)
                self.keep_out_of_barriers(first, width)
            self.store_kinds(first, width)
            self.store_cost(first, width)
            if self.risk.height:
                self.add_risk(first, width)

    cdef void measure_columns(
        self, const Squares* squares, Window box, Window halo, short* out
    ) nogil:
        if self.is_short:
            find_heights(squares, box, halo, self.far, out)
        else:
            count_rows(squares, box, halo, self.far, self.steps, out)

    cdef void measure_line(self, const short* steps, Window box, Window halo) nogil:
        if self.is_short:
            nearest_in_row(steps, box.right - box.left, self.far, self.squared)
        else:
            measure_row(steps, box, halo, self.columns, self.stack, self.squared)

    cdef inline bint repeats(
        self, Py_ssize_t first, Py_ssize_t width, Py_ssize_t line, Py_ssize_t span, bint closed
    ) nogil:
        # Whether a row has the fields of the one before, as on open floor or along a wall.
        cdef const unsigned char* values = self.obstacles.values + first
        cdef size_t size = span * sizeof(short)
        return not (
            memcmp(self.to_obstacle + line, self.to_obstacle + line - span, size)
            or memcmp(values, values - self.columns, width)
            or closed and memcmp(self.to_barrier + line, self.to_barrier + line - span, size)
        )

    # A tile's rows lie far apart in memory, and the processor does not foresee the jumps.

    cdef inline void fetch_values(self, Window halo) nogil:
        cdef Py_ssize_t row, column
        for row in range(halo.top, halo.bottom if halo.right - halo.left < 8 * TILE else 0):
            for column in range(halo.left, halo.right + 63, 64):
                prefetch(self.obstacles.values + row * self.columns + min(column, halo.right))

    cdef inline void fetch_ahead(self, Window box, Py_ssize_t row) nogil:
        # Ask for the start of a later row of the box, and with its first row for all up to that.
        cdef Py_ssize_t ahead, first, i, last = min(box.right - box.left, 2 * TILE) - 1
        cdef Py_ssize_t end = min(row + ROWS_AHEAD + 1, box.bottom)
        for ahead in range(row if row == box.top else row + ROWS_AHEAD, end):
            first = ahead * self.columns + box.left
            for i in range(first, first + last + 16, 16):
                prefetch_for(self.clearance + min(i, first + last), 1)
                prefetch_for(self.room + min(i, first + last), 1)
                prefetch_for(self.cost + min(i, first + last), 1)
            for i in range(2):
                prefetch_for(self.free + first + i * last, 1)
                prefetch_for(self.kinds + first + i * last, 1)

    cdef bint has_closed_cells(self, Window halo) nogil:
        cdef Py_ssize_t row
        for row in range(halo.top, halo.bottom if self.has_closed else 0):
            if memchr(
                self.barriers.values + row * self.columns + halo.left,
                self.barriers.low,
                halo.right - halo.left,
            ):
                return True
        return False

    # Each of these loops works on local copies of what it reads, so that it is vectorised.

    cdef inline void store_clearance(self, Py_ssize_t first, Py_ssize_t width) nogil:
        cdef const float* squared = self.squared
        cdef float* clearance = self.clearance + first
        cdef float* room = self.room + first
        cdef float distance, reach = self.reach, margin = self.least_clearance
        cdef Py_ssize_t i
        for i in range(width):
            distance = min(sqrtf(squared[i]), reach)
            clearance[i], room[i] = distance, distance - margin

    cdef inline void keep_out_of_barriers(self, Py_ssize_t first, Py_ssize_t width) nogil:
        cdef const float* squared = self.squared
        cdef float* room = self.room + first
        cdef float margin = SKIN
        cdef Py_ssize_t i
        for i in range(width):
            room[i] = min(room[i], sqrtf(squared[i]) - margin)

    cdef inline void store_kinds(self, Py_ssize_t first, Py_ssize_t width) nogil:
        cdef const unsigned char* values = self.obstacles.values + first
        cdef const float* room = self.room + first
        cdef unsigned char* kinds = self.kinds + first
        cdef unsigned char* free = self.free + first
        cdef unsigned char obstacle = self.obstacles.low, closed = self.barriers.low
        cdef unsigned char last = self.obstacles.high
        cdef Py_ssize_t i
        for i in range(width):
            kinds[i] = counts(values[i], obstacle, last) + counts(values[i], closed, last)
        for i in range(width):
            free[i] = room[i] >= 0

    cdef inline void store_cost(self, Py_ssize_t first, Py_ssize_t width) nogil:
        cdef const unsigned char* values = self.obstacles.values + first
        cdef const float* clearance = self.clearance + first
        cdef float* cost = self.cost + first
        cdef float weight = self.wall_weight, per_cell = 1 / self.wall_range, nearness
        cdef float wall_to = self.wall_from + self.wall_range, one = 1
        cdef Py_ssize_t i
        for i in range(width):
            cost[i] = self.prices[values[i]]
        for i in range(width if weight else 0):
            nearness = one - positive(one - positive((wall_to - clearance[i]) * per_cell))
            cost[i] += weight * nearness * nearness

    cdef void add_risk(self, Py_ssize_t first, Py_ssize_t width) nogil:
        cdef Py_ssize_t i
        for i in range(first, first + width):
            self.cost[i] += risk_at(&self.risk, self.clearance[i])
