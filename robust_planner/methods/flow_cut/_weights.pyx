"""What a corridor pays for each cell that it covers.

A cell's weight is the terrain's cost. That cost is made for the robot's centre, so it is level
within the robot's radius of an obstacle, and a corridor would lose nothing by grazing one. There
the soft part of the cost goes on rising instead.
"""

from libc.math cimport fabs
from libc.stdlib cimport abs

from robust_planner.geometry.hints cimport positive
from robust_planner.geometry.point cimport Point, clamp, greater, lesser
from robust_planner.geometry.view cimport View
from robust_planner.grid._risk cimport RiskPrice, risk_at
from robust_planner.grid._smoothing cimport Price
from robust_planner.grid._tiles cimport TILE, need

from robust_planner.grid import OBSTACLE as _OBSTACLE
from robust_planner.grid.memory import scratch_arrays

cdef unsigned char OBSTACLE = _OBSTACLE
# A block is uneven if one cell weighs more than this many times another. Lower ratios follow
# fainter detail, with more nodes. Near an obstacle, the wall cost and a costmap's inflation make
# slopes, and the higher ratio passes most blocks on those without a closer look.
cdef double EVEN_RATIO = 1.3, EVEN_RATIO_NEAR_OBSTACLE = 2

cdef enum:
    FRACTION_BITS = 16  # Of a position within a line of cells, as a whole number.

# These are literals, as a loop that reads a module's variables is not vectorised.
cdef extern from * nogil:
    const float HEAVIEST "65535.0f"
    # At an obstacle the soft cost has grown by this many times itself. With less, a corridor cuts
    # inside corners closer than the straights beside them. With more, it avoids doors that it fits.
    const float RISE "7.0f"

WEIGHT_UNIT = UNIT


cdef inline float risen(float soft, float radii) nogil:
    return soft + soft * RISE * positive(<float>1 - radii)


cdef inline uint16_t as_weight(float soft) nogil:
    cdef float weight = <float><int>UNIT * (soft + <float>1) + <float>0.5
    return <int>(HEAVIEST - positive(HEAVIEST - weight))


cdef class Weights(Tiles):
    """The weights of a field's cells in `array`, in units of 1 / WEIGHT_UNIT, made tile by tile.

    No corridor covers an obstacle, but an estimate may. `obstacle_cost` is the soft cost of one.
    """

    def __init__(self, Field field not None, float robot_radius, float obstacle_cost):
        cdef View[uint16_t] view
        Tiles.__init__(self, field.rows, field.columns)
        self.field, self.robot_radius, self.obstacle_cost = field, robot_radius, obstacle_cost
        self.array = scratch_arrays((field.rows, field.columns), ["u2"])[0]
        self.lightest_obstacle = as_weight(obstacle_cost) - 1
        view.write(self.array, 2)
        self.cells = view.data

    cdef void fill(self, int tile_row, int tile_column) nogil:
        cdef int top = tile_row * TILE, left = tile_column * TILE, row
        cdef Py_ssize_t line, i
        cdef float soft, is_obstacle
        cdef float per_cell = 1 / self.robot_radius, obstacle_cost = self.obstacle_cost
        cdef const float* cost = self.field.cost
        cdef const float* clearance = self.field.clearance
        cdef uint16_t* cells = self.cells
        self.field.need_box(top, top + 1, left, left + 1)
        for row in range(max(top - 1, 0), min(top + TILE + 1, self.rows)):
            line = <Py_ssize_t>row * self.columns
            for i in range(line + max(left - 1, 0), line + min(left + TILE + 1, self.columns)):
                # Only an obstacle has a clearance under half a cell, and that is 0.
                is_obstacle = positive(<float>1 - <float>2 * clearance[i])
                soft = cost[i] - <float>1
                soft += positive(obstacle_cost * is_obstacle - soft)
                cells[i] = as_weight(risen(soft, clearance[i] * per_cell))

    cdef int64_t block_weight(self, int level, int x, int y) nogil:
        cdef int side = 1 << level, top = y << level, left = x << level, row
        cdef Py_ssize_t first, i
        cdef int64_t total = 0
        if top + side > self.rows or left + side > self.columns:
            return 0
        if side > TILE:
            self.need_box(top, top + side, left, left + side)
        need(self, top, left)
        for row in range(top, top + side):
            first = <Py_ssize_t>row * self.columns + left
            for i in range(first, first + side):
                if self.cells[i] >= self.lightest_obstacle and self.field.kinds[i] == OBSTACLE:
                    return 0
                total += self.cells[i]
        return total

    cdef bint is_even(self, int level, int x, int y) nogil:
        # The row and the column before the block count too, or an edge between two blocks would be
        # missed.
        cdef int side = 1 << level, top = y << level, left = x << level, row
        cdef int lightest = <int>HEAVIEST, heaviest = 0
        cdef Py_ssize_t line, i
        if top >= self.rows or left >= self.columns:
            return True
        if side > TILE:
            self.need_box(top, top + side, left, left + side)
        need(self, top, left)
        cdef int bottom = min(top + side, self.rows), right = min(left + side, self.columns)
        top, left = max(top - 1, 0), max(left - 1, 0)
        for row in range(top, bottom):
            line = <Py_ssize_t>row * self.columns
            for i in range(line + left, line + right):
                lightest = min(lightest, <int>self.cells[i])
                heaviest = max(heaviest, <int>self.cells[i])
        if heaviest <= EVEN_RATIO * lightest:
            return True
        return self.is_near_obstacle(level, x, y) and (
            heaviest <= EVEN_RATIO_NEAR_OBSTACLE * lightest
            or is_slope(self, top, bottom, left, right)
        )

    cdef bint is_near_obstacle(self, int level, int x, int y) nogil:
        cdef int row = y << level, column = x << level
        if row >= self.rows or column >= self.columns:
            return True
        need(self, row, column)
        cdef float clearance = self.field.clearance[<Py_ssize_t>row * self.columns + column]
        return clearance < <float>self.field.reach


cdef bint is_slope(Weights weights, int top, int bottom, int left, int right) nogil:
    # Whether the weights in a box rise steeply only towards an obstacle, as its inflation does.
    cdef Py_ssize_t row, column, cell
    for row in range(top, bottom):
        for column in range(left, right):
            cell = row * weights.columns + column
            if column > left and is_bump(weights, cell, cell - 1):
                return False
            if row > top and is_bump(weights, cell, cell - weights.columns):
                return False
    return True


cdef inline bint is_bump(Weights weights, Py_ssize_t cell, Py_ssize_t other) nogil:
    # Whether one of two cells is clearly heavier, though it is no nearer to an obstacle. The rise
    # within the robot's radius does not count, as corridors stay off it.
    if weights.cells[cell] < weights.cells[other]:
        cell, other = other, cell
    return (
        weights.cells[cell] > EVEN_RATIO * weights.cells[other]
        and weights.field.clearance[cell] >= weights.field.clearance[other] >= weights.robot_radius
    )


cdef class RiskWeights(Weights):
    """The weights of a field whose cost includes `risk`, for a corridor `width` cells wide.

    That price is for the robot's centre, and a corridor's rim would meet it half a width too soon.
    So each cell pays instead for the step in price that the centre takes as the rim passes over the
    cell. The mean across the corridor is then the price at its middle.
    """

    cdef RiskPrice risk
    cdef float width

    def __init__(
        self, Field field not None, float robot_radius, float obstacle_cost, risk, float width
    ):
        Weights.__init__(self, field, robot_radius, obstacle_cost)
        self.risk, self.width = risk._asdict(), width

    cdef void fill(self, int tile_row, int tile_column) nogil:
        cdef int top = tile_row * TILE, left = tile_column * TILE, row
        cdef Py_ssize_t line, i
        cdef float soft, clearance, middle, step, half_cell = 0.5
        self.field.need_box(top, top + 1, left, left + 1)
        for row in range(max(top - 1, 0), min(top + TILE + 1, self.rows)):
            line = <Py_ssize_t>row * self.columns
            for i in range(line + max(left - 1, 0), line + min(left + TILE + 1, self.columns)):
                clearance = self.field.clearance[i]
                soft = self.field.cost[i] - 1 - risk_at(&self.risk, clearance)
                soft = max(soft, self.obstacle_cost * (self.field.kinds[i] == OBSTACLE))
                middle = max(clearance, half_cell) + self.width / 2
                step = risk_at(&self.risk, middle - half_cell)
                step -= risk_at(&self.risk, middle + half_cell)
                soft = risen(soft, clearance / self.robot_radius)
                self.cells[i] = as_weight(soft + self.width * step)


cdef class SectionCost(Price):
    """The mean cost across a corridor `width` cells wide: what the cut charges for each step.

    It reads one line of cells in every `stride`, so that a wide corridor need not take longer.
    """

    cdef Weights weights
    cdef double half_width, per_stride
    cdef int stride

    def __init__(self, Weights weights not None, double width, int stride):
        self.weights, self.half_width, self.stride = weights, greater(width, 1) / 2, max(stride, 1)
        self.per_stride = 1.0 / self.stride

    cdef double at(self, Point point, Point heading) nogil:
        # The section is followed row by row, or column by column if it lies nearer to that axis.
        # Below, u counts those lines and v runs within one. What is off the map is left out.
        cdef bint by_rows = fabs(heading.x) >= fabs(heading.y)
        cdef int rows = self.weights.rows, columns = self.weights.columns, stride = self.stride
        cdef int lines = rows if by_rows else columns, last_v = (columns if by_rows else rows) - 1
        cdef Py_ssize_t u_step = columns if by_rows else 1, v_step = 1 if by_rows else columns
        cdef double major = heading.x if by_rows else heading.y
        cdef double slope = -(heading.y if by_rows else heading.x) / major if major else 0
        cdef double u = clamp(point.y if by_rows else point.x, 0, lines)
        cdef double reach = greater(self.half_width * fabs(major), 0.25)
        cdef double low = greater(u - reach, 0), high = lesser(u + reach, lines)
        cdef int first = <int>(low * self.per_stride) * stride
        cdef int last = <int>(lesser(high, lines - 1) * self.per_stride) * stride
        # From here on, v is a whole number with FRACTION_BITS binary places.
        cdef double v = clamp(point.x if by_rows else point.y, 0, last_v + 1) - 0.5
        cdef int64_t at = <int64_t>((v + slope * (first + 0.5 - u)) * (1 << FRACTION_BITS))
        cdef int64_t step = <int64_t>(slope * (1 << FRACTION_BITS))
        cdef int64_t most = max((<int64_t>last_v << FRACTION_BITS) - 1, 0)
        cdef int first_v = min(max(at, 0), most) >> FRACTION_BITS
        cdef int final_v = min(max(at + step * (last - first), 0), most) >> FRACTION_BITS
        if by_rows:
            need_between(self.weights, first, first_v, last, final_v)
        else:
            need_between(self.weights, first_v, first, final_v, last)
        if last_v == 0:
            v_step = 0
        cdef const uint16_t* line = self.weights.cells + first * u_step
        cdef const uint16_t* last_line = self.weights.cells + last * u_step
        cdef int64_t weight = within_line(line, v_step, min(max(at, 0), most)), total = weight
        # The first line and the last count only for the part of them that the section covers.
        cdef double excess = (low - first) * weight
        cdef bint is_on_map = 0 < min(first_v, final_v) and max(first_v, final_v) < last_v - 1
        while line < last_line:
            line += stride * u_step
            at += stride * step
            weight = within_line(line, v_step, at if is_on_map else min(max(at, 0), most))
            total += weight
        excess += (last + stride - high) * weight
        return (total * stride - excess) / ((<int>UNIT << FRACTION_BITS) * (high - low))


cdef inline void need_between(Tiles tiles, int row, int column, int to_row, int to_column) nogil:
    # Makes valid the box between two cells. Testing its corners is quicker, and often enough.
    if max(abs(to_row - row), abs(to_column - column)) < TILE:
        need(tiles, row, column)
        need(tiles, row, to_column)
        need(tiles, to_row, column)
        need(tiles, to_row, to_column)
    else:
        tiles.need_box(
            min(row, to_row), max(row, to_row) + 1,
            min(column, to_column), max(column, to_column) + 1
        )


cdef inline int64_t within_line(const uint16_t* line, Py_ssize_t step, int64_t at) nogil:
    # The weight between two cells of a line. It has FRACTION_BITS binary places, as `at` has.
    cdef const uint16_t* cell = line + (at >> FRACTION_BITS) * step
    cdef int64_t before = cell[0], share = at & ((1 << FRACTION_BITS) - 1)
    return (before << FRACTION_BITS) + share * (cell[step] - before)
