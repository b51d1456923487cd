"""The search's heuristic: what it costs a robot that turns on the spot to reach one end.

It is found on a coarse grid. It only orders the search, and no part of a path comes from it.
"""

cimport cython
from libc.math cimport INFINITY

from robust_planner.geometry.hints cimport sqrtf
from robust_planner.geometry.point cimport distance, dot, norm, xy
from robust_planner.grid._squares cimport is_inside

from robust_planner.grid.tiles import lazy_array

cdef extern from * nogil:
    int lowest_bit "__builtin_ctz"(unsigned int bits)

# Four straight moves, four diagonals and eight knight's moves, which overstate a length by 3%.
cdef int[16] MOVE_X = [1, 0, -1, 0, 1, -1, -1, 1, 2, 1, -1, -2, -2, -1, 1, 2]
cdef int[16] MOVE_Y = [0, 1, 0, -1, 1, 1, -1, -1, 1, 2, 2, 1, -1, -2, -2, -1]

cdef enum:
    ALL_SIDES = 15
    SAMPLES_A_SIDE = 4  # At most, of a clear coarse cell. Fewer would miss more costly lines.


cdef inline int is_open(
    const unsigned char* free, Py_ssize_t outward, Py_ssize_t along, int count
) nogil:
    # Whether any of `count` centres along a side is free, and so is the one beyond it.
    cdef int found = 0, i
    for i in range(count):
        found |= free[i * along] & free[i * along + outward]
    return found


cdef inline int side_towards(int x, int y) nogil:
    # The bit of the straight move that goes the same way as a step along one axis, if it moves.
    return <int>(x > 0) | <int>(y > 0) << 1 | <int>(x < 0) << 2 | <int>(y < 0) << 3


@cython.final
cdef class CoarseGrid:
    """The terrain's costs in squares of `size` cells, each measured when it is first read."""

    def __cinit__(self, Field field not None, int size):
        if not 1 <= size <= 1000:
            raise ValueError("bad size of a coarse cell")
        self.field, self.size = field, size
        self.rows = (field.rows + size - 1) // size + 2 * BORDER
        self.columns = (field.columns + size - 1) // size + 2 * BORDER
        self.array = lazy_array((self.rows, self.columns), "f4")
        self.side_array = lazy_array((self.rows, self.columns), "u1")
        self.costs.write(self.array, 2)
        self.sides.write(self.side_array, 2)

    def forget(self, int top, int bottom, int left, int right):
        """Have the coarse cells that overlap or touch this box measured again."""
        self.array[
            max(top - 1, 0) // self.size + BORDER : bottom // self.size + BORDER + 1,
            max(left - 1, 0) // self.size + BORDER : right // self.size + BORDER + 1,
        ] = 0

    def inherit(self, CoarseGrid smaller not None):
        """Take what was measured of a map that has since gained rows or columns."""
        kept = slice(smaller.rows - BORDER), slice(smaller.columns - BORDER)
        self.array[kept], self.side_array[kept] = smaller.array[kept], smaller.side_array[kept]

    def measure_all(self, Stop stop not None):
        """Measure what is missing. If `stop` ends this, what was measured is kept."""
        cdef int cell, measured = 0
        with nogil:
            for cell in range(self.rows * self.columns):
                if self.costs[cell] == 0:
                    self._measure(cell)
                    measured += 1
                    if measured % 64 == 0 and stop.poll():
                        break
        stop.check()

    cdef int cell_near(self, double x, double y) nogil:
        if not is_inside(&self.field.obstacles, x, y):
            return -1
        cdef int row = <int>y // self.size + BORDER, column = <int>x // self.size + BORDER
        cdef int cell = row * self.columns + column, move
        if self._cost(cell) < INFINITY:
            return cell
        for move in range(8):
            if self._cost(cell + MOVE_Y[move] * self.columns + MOVE_X[move]) < INFINITY:
                return cell + MOVE_Y[move] * self.columns + MOVE_X[move]
        return -1

    cdef inline float _cost(self, int cell) nogil:
        return self.costs[cell] if self.costs[cell] else self._measure(cell)

    cdef float _measure(self, int cell) nogil:
        cdef int top = (cell // self.columns - BORDER) * self.size, count = 0
        cdef int left = (cell % self.columns - BORDER) * self.size
        cdef int bottom = min(top + self.size, self.field.rows)
        cdef int right = min(left + self.size, self.field.columns)
        cdef float total = 0, least = INFINITY
        cdef int height = bottom - top, width = right - left, row, stride = 1, _
        cdef Py_ssize_t columns = self.field.columns, place
        self.costs[cell], self.sides[cell] = INFINITY, 0
        if not (0 <= top < bottom and 0 <= left < right):
            return INFINITY
        self.field.need_box(top, bottom, left, right)
        # Most cells lie well clear of the walls. A few samples will do, and read less memory.
        place = (top + height // 2) * columns + left + width // 2
        cdef bint is_clear = self.field.room[place] > self.size + 1
        if is_clear:
            stride = 1 + min(height, width) // SAMPLES_A_SIDE
        for row in range((height + stride - 1) // stride):
            place = (top + row * stride) * columns + left
            for _ in range((width + stride - 1) // stride):
                if is_clear or self.field.free[place]:
                    count += 1
                    total += self.field.cost[place]
                    least = min(least, self.field.cost[place])
                place += stride
        if count:
            # A path picks its way through a coarse cell, so it pays less than the mean.
            self.costs[cell] = (least + total / count) / 2
            self.sides[cell] = ALL_SIDES if is_clear else self._open_sides(top, bottom, left, right)
        return self.costs[cell]

    cdef inline int _open_sides(self, int top, int bottom, int left, int right) nogil:
        # A bit for each side of a box, in the order of the moves, with free centres on both hands.
        cdef Py_ssize_t columns = self.field.columns
        cdef const unsigned char* first = self.field.free + top * columns + left
        cdef int height = bottom - top, width = right - left, sides = 0
        if right < columns:
            sides |= is_open(first + width - 1, 1, columns, height)
        if bottom < self.field.rows:
            sides |= is_open(first + (height - 1) * columns, columns, 1, width) << 1
        if left > 0:
            sides |= is_open(first, -1, columns, height) << 2
        if top > 0:
            sides |= is_open(first, -columns, 1, width) << 3
        return sides


cdef Crossing crossing_of(int x, int y, int columns) nogil:
    cdef Crossing crossing
    cdef int along_x = (x > 0) - (x < 0) if x * x >= y * y else 0
    cdef int along_y = 0 if along_x else (y > 0) - (y < 0)
    crossing.along = side_towards(along_x, along_y)
    crossing.aside = side_towards(0, y) if along_x else side_towards(x, 0)
    crossing.flanks[0] = along_y * columns + along_x
    crossing.flanks[1] = y * columns + x - crossing.flanks[0]
    return crossing


cdef inline float price_of(Heuristic heuristic, int cell, int move) nogil:
    # The cost of a move from a measured cell, which is infinite if the move is blocked.
    cdef const float* costs = heuristic.grid.costs.data + cell
    cdef const unsigned char* sides = heuristic.grid.sides.data + cell
    cdef const Crossing* way = &heuristic.crossings[move]
    cdef int to = heuristic.offsets[move], one = way.flanks[0], other = way.flanks[1]
    if not costs[to] * costs[one] * costs[other] > 0:
        heuristic.grid._cost(cell + to)
        heuristic.grid._cost(cell + one)
        heuristic.grid._cost(cell + other)
    cdef float ends = costs[0] + costs[to], middle = ends
    cdef int is_clear = <int>((sides[0] & way.along) != 0)
    if move >= 8:
        middle = costs[one] + costs[other]
        is_clear &= <int>((sides[one] & way.aside) != 0) & <int>((sides[other] & way.along) != 0)
    elif move >= 4:
        is_clear &= <int>((sides[one] & way.aside) != 0)
        is_clear |= <int>((sides[0] & way.aside) != 0) & <int>((sides[other] & way.along) != 0)
    return (ends + middle) * <float>0.25 * heuristic.lengths[move] if is_clear else INFINITY


@cython.final
cdef class Heuristic:
    """A* on the coarse grid from one end towards the other, resumed when more is asked of it."""

    def __cinit__(self, CoarseGrid grid not None, double radius):
        cdef View[unsigned char] memory
        cdef int move, other, x, y
        cdef double cosine
        self.grid, self.radius = grid, radius
        self.array = lazy_array((grid.costs.size * sizeof(Label),), "u1")
        memory.write(self.array, 1)
        self.labels = <Label*>memory.data
        for move in range(MOVES):
            x, y = MOVE_X[move], MOVE_Y[move]
            self.offsets[move] = y * grid.columns + x
            self.lengths[move] = norm(x, y) * grid.size
            self.crossings[move] = crossing_of(x, y, grid.columns)
            # A cheapest route bends little, except round corners, which straight moves can do.
            for other in range(MOVES):
                cosine = x * MOVE_X[other] + y * MOVE_Y[other]
                cosine /= norm(x, y) * norm(MOVE_X[other], MOVE_Y[other])
                if cosine > (-0.99 if other < 4 else 0.7):
                    self.onward_moves[move] |= 1 << other
        self.offsets[MOVES], self.onward_moves[MOVES] = 0, (1 << MOVES) - 1

    def aim(self, root, towards, arrival):
        """Begin again, with costs measured to the free point `root`.

        `arrival` is the direction in which a route should reach it, or (0, 0) if any will do.
        """
        cdef int cell = self.grid.cell_near(root[0], root[1])
        self.query += 1
        if self.query == 0:
            self.array[:] = 0
            self.query = 1
        self.queue.clear()
        self.towards_column = <double>towards[0] / self.grid.size + BORDER - 0.5
        self.towards_row = <double>towards[1] / self.grid.size + BORDER - 0.5
        self.arrival = xy(arrival[0], arrival[1])
        if cell >= 0:
            self.root_row, self.root_column = cell // self.grid.columns, cell % self.grid.columns
            self.labels[cell] = [0, self.query, MOVES, False]
            self.queue.push(0, cell)

    def route_length(self, double x, double y):
        """Return the length of the cheapest route from a point, or 0 if none is known yet."""
        cdef int cell = self.grid.cell_near(x, y)
        cdef double total = 0
        if cell < 0 or not is_settled(self, cell):
            return 0
        while next_cell(self, cell) != cell:
            total += self.lengths[self.labels[cell].move]
            cell = next_cell(self, cell)
        return total

    cdef double cost_from(self, int cell, double x, double y) nogil:
        if not is_settled(self, cell):
            if self.queue.empty():
                return INFINITY
            return self.queue.top_key() - self._straight_line(
                cell // self.grid.columns, cell % self.grid.columns
            )
        cdef int onward = next_cell(self, cell)
        return self.labels[onward].cost + (
            distance(xy(x, y), centre_of(self.grid, onward))
            * (self.grid.costs[cell] + self.grid.costs[onward]) / 2
        )

    cdef int settle(self, int cell, double beyond, Stop stop) nogil except -1:
        cdef int count = 0
        cdef double limit = INFINITY
        while not self.queue.empty():
            if limit == INFINITY and is_settled(self, cell):
                limit = self.labels[cell].cost + beyond + self._straight_line(
                    cell // self.grid.columns, cell % self.grid.columns
                )
            count += 1
            if self.queue.top_key() >= limit or (count % 64 == 0 and stop.poll()):
                break
            self._settle_next()
        return 0

    cdef inline float _straight_line(self, int row, int column) nogil:
        cdef float across = column - self.towards_column, down = row - self.towards_row
        return sqrtf(across * across + down * down) * self.grid.size

    cdef inline int _turn_at_root(self, int cell, int row, int column) nogil:
        # A route's direction is taken where the last turn would begin, and handed on from there.
        cdef Point way = xy(self.root_column - column, self.root_row - row)
        cdef double squared = dot(way, way), near = 2 + 2 * self.radius / self.grid.size
        if squared > near * near:
            return self.labels[next_cell(self, cell)].settled - 1
        if squared == 0 or dot(self.arrival, self.arrival) == 0:
            return 0
        return <int>(TURN_STEPS * turning_excess(dot(way, self.arrival) / sqrt(squared)))

    cdef inline int _settle_next(self) nogil except -1:
        cdef int cell = self.queue.pop(), move, count = 0, i
        if self.labels[cell].settled:
            return 0
        cdef int row = cell // self.grid.columns, column = cell % self.grid.columns
        cdef int moves = self.onward_moves[self.labels[cell].move]
        self.labels[cell].settled = 1 + self._turn_at_root(cell, row, column)
        cdef float so_far = self.labels[cell].cost, cost
        cdef Label* label
        # Few moves gain anything, and no processor can predict which. So they are first picked out
        # with no branch.
        cdef int gaining[MOVES]
        cdef float costs[MOVES]
        while moves:
            move = lowest_bit(moves)
            moves &= moves - 1
            label = &self.labels[cell + self.offsets[move]]
            cost = so_far + price_of(self, cell, move)
            gaining[count], costs[count] = move, cost
            count += <int>(cost < INFINITY) & (
                <int>(label.query != self.query)
                | <int>(cost < label.cost) & <int>(label.settled == 0)
            )
        for i in range(count):
            move = gaining[i]
            self.labels[cell + self.offsets[move]] = [costs[i], self.query, move, False]
            self.queue.push(
                costs[i] + self._straight_line(row + MOVE_Y[move], column + MOVE_X[move]),
                cell + self.offsets[move],
            )
        return 0
