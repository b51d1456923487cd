"""What a corridor pays for each cell that it covers.

A cell's weight is the terrain's cost. That cost is made for the robot's centre, so it is level
within the robot's radius of an obstacle, and a corridor would lose nothing by grazing one. There
the soft part of the cost goes on rising instead.
"""

from libc.math cimport fabs
from libc.stdlib cimport abs

from robust_planner.geometry.point cimport Point, clamp, greater, lesser
from robust_planner.geometry.view cimport View
from robust_planner.grid._risk cimport RiskPrice, risk_at
from robust_planner.grid._smoothing cimport Price
from robust_planner.grid._tiles cimport TILE, need

from robust_planner.grid import OBSTACLE as _OBSTACLE
from robust_planner.grid.memory import scratch_arrays

cdef unsigned char OBSTACLE = _OBSTACLE
cdef float HEAVIEST = 65535
# At an obstacle the soft cost has grown by this many times itself. With less, a corridor cuts
# inside corners closer than the straights beside them. With more, it avoids doors that it fits.
cdef float RISE = 7
# A block is uneven if one cell weighs more than this many times another. Lower ratios follow
# fainter detail, with more nodes. Near an obstacle, the wall cost and a costmap's inflation make
# slopes that are steep but smooth, and the higher ratio keeps the blocks on those whole.
cdef double EVEN_RATIO = 1.3, EVEN_RATIO_NEAR_OBSTACLE = 2

WEIGHT_UNIT = UNIT


cdef inline float risen(float soft, float radii) nogil:
    return soft + soft * RISE * max(1 - radii, <float>0)


cdef inline uint16_t as_weight(float soft) nogil:
    return <int>min(<int>UNIT * (soft + 1) + <float>0.5, HEAVIEST)


cdef class Weights(Tiles):
    """The weights of a field's cells in `array`, in units of 1 / WEIGHT_UNIT, made tile by tile.

    No corridor covers an obstacle, but an estimate may. `obstacle_cost` is the soft cost of one.
    """

    def __init__(self, Field field not None, float robot_radius, float obstacle_cost):
        cdef View[uint16_t] view
        Tiles.__init__(self, field.rows, field.columns)
        self.field, self.robot_radius, self.obstacle_cost = field, robot_radius, obstacle_cost
        self.array = scratch_arrays((field.rows, field.columns), ["u2"])[0]
        view.write(self.array, 2)
        self.cells = view.data

    cdef void fill(self, int tile_row, int tile_column) nogil:
        cdef int top = tile_row * TILE, left = tile_column * TILE, row
        cdef Py_ssize_t line, i
        cdef float soft, per_cell = 1 / self.robot_radius, obstacle_cost = self.obstacle_cost
        cdef const float* cost = self.field.cost
        cdef const float* clearance = self.field.clearance
        cdef const unsigned char* kinds = self.field.kinds
        cdef uint16_t* cells = self.cells
        self.field.need_box(top, top + 1, left, left + 1)
        for row in range(max(top - 1, 0), min(top + TILE + 1, self.rows)):
            line = <Py_ssize_t>row * self.columns
            for i in range(line + max(left - 1, 0), line + min(left + TILE + 1, self.columns)):
                if cost[i] == 1 and kinds[i] != OBSTACLE:
                    cells[i] = UNIT
                    continue
                soft = max(cost[i] - 1, obstacle_cost * (kinds[i] == OBSTACLE))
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
                if self.field.kinds[i] == OBSTACLE:
                    return 0
                total += self.cells[i]
        return total

    cdef bint is_even(self, int level, int x, int y) nogil:
        # The row and the column before the block count too, or an edge between two blocks would be
        # missed. The steep rise beside obstacles does not count, as corridors stay off it.
        cdef int side = 1 << level, top = y << level, left = x << level, row
        cdef int lightest = <int>HEAVIEST, heaviest = 0
        cdef Py_ssize_t line, i
        if top >= self.rows or left >= self.columns:
            return True
        if side > TILE:
            self.need_box(top, top + side, left, left + side)
        need(self, top, left)
        for row in range(max(top - 1, 0), min(top + side, self.rows)):
            line = <Py_ssize_t>row * self.columns
            for i in range(line + max(left - 1, 0), line + min(left + side, self.columns)):
                if self.field.clearance[i] >= self.robot_radius:
                    lightest = min(lightest, <int>self.cells[i])
                    heaviest = max(heaviest, <int>self.cells[i])
        if self.is_near_obstacle(level, x, y):
            return heaviest <= EVEN_RATIO_NEAR_OBSTACLE * lightest
        return heaviest <= EVEN_RATIO * lightest

    cdef bint is_near_obstacle(self, int level, int x, int y) nogil:
        cdef Py_ssize_t first = (<Py_ssize_t>y * self.columns + x) << level
        return self.field.clearance[first] < <float>self.field.reach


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
        cdef double v = (point.x if by_rows else point.y) - 0.5 + slope * (first + 0.5 - u)
        cdef int first_v = <int>clamp(v, 0, last_v)
        cdef int final_v = <int>clamp(v + slope * (last - first), 0, last_v)
        if by_rows:
            need_between(self.weights, first, first_v, last, final_v)
        else:
            need_between(self.weights, first_v, first, final_v, last)
        cdef const uint16_t* cells = self.weights.cells + first * u_step
        cdef double weight = within_line(cells, v_step, last_v, v), total = weight
        # The first line and the last count only for the part of them that the section covers.
        cdef double excess = (low - first) * weight
        cdef int line = stride
        while line <= last - first:
            weight = within_line(cells + line * u_step, v_step, last_v, v + line * slope)
            total += weight
            line += stride
        excess += (last + stride - high) * weight
        return (total * stride - excess) / (<int>UNIT * (high - low))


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


cdef inline double within_line(const uint16_t* line, Py_ssize_t step, int last, double v) nogil:
    v = clamp(v, 0, last)
    cdef int cell = <int>v, before = line[cell * step]
    return before + (v - cell) * (line[min(cell + 1, last) * step] - before)
