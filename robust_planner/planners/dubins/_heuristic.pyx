"""The search's heuristic: what it costs a robot that turns on the spot to reach one end.

It is found on a coarse grid. It only orders the search, and no part of a path comes from it.
"""

cimport cython
from libc.math cimport INFINITY

from robust_planner.geometry.point cimport distance, dot, norm, xy
from robust_planner.grid._squares cimport is_inside

from robust_planner.grid.tiles import lazy_array

cdef extern from * nogil:
    int lowest_bit "__builtin_ctz"(unsigned int bits)

# Four straight moves, four diagonals and eight knight's moves, which overstate a length by 3%.
cdef int[16] MOVE_X = [1, 0, -1, 0, 1, -1, -1, 1, 2, 1, -1, -2, -2, -1, 1, 2]
cdef int[16] MOVE_Y = [0, 1, 0, -1, 1, 1, -1, -1, 1, 2, 2, 1, -1, -2, -2, -1]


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
        self.costs.write(self.array, 2)

    def forget(self, int top, int bottom, int left, int right):
        """Have the coarse cells that overlap this box measured again."""
        self.array[
            top // self.size + BORDER : bottom // self.size + BORDER + 1,
            left // self.size + BORDER : right // self.size + BORDER + 1,
        ] = 0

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
        cdef Py_ssize_t row, place
        self.field.need_box(top, bottom, left, right)
        for row in range(max(top, 0), bottom):
            for place in range(
                row * self.field.columns + max(left, 0), row * self.field.columns + right
            ):
                if self.field.free[place]:
                    count += 1
                    total += self.field.cost[place]
                    least = min(least, self.field.cost[place])
        # A path picks its way through a coarse cell, so it pays less than the mean.
        self.costs[cell] = (least + total / count) / 2 if count else INFINITY
        return self.costs[cell]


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
            self.flanks[move][0] = <int>(y / 2.0) * grid.columns + <int>(x / 2.0)
            self.flanks[move][1] = self.offsets[move] - self.flanks[move][0]
            if 4 <= move < 8:
                self.flanks[move][0], self.flanks[move][1] = x, y * grid.columns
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
        return norm(column - self.towards_column, row - self.towards_row) * self.grid.size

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
        cdef int cell = self.queue.pop(), move, to
        if self.labels[cell].settled:
            return 0
        cdef int row = cell // self.grid.columns, column = cell % self.grid.columns
        cdef int moves = self.onward_moves[self.labels[cell].move]
        self.labels[cell].settled = 1 + self._turn_at_root(cell, row, column)
        cdef float so_far = self.labels[cell].cost, here = self.grid.costs[cell], cost, one, other
        cdef Label* label
        cdef bint is_better
        while moves:
            move = lowest_bit(moves)
            moves &= moves - 1
            to = cell + self.offsets[move]
            label = &self.labels[to]
            one = self.grid._cost(cell + self.flanks[move][0])
            other = self.grid._cost(cell + self.flanks[move][1])
            cost = (here + self.grid._cost(to)) / 2
            if move >= 8:
                cost = (cost + (one + other) / 2) / 2
            cost = so_far + cost * self.lengths[move]
            # Bitwise operators make this one branch. Several would each be hard to predict.
            is_better = (label.query != self.query) | ((cost < label.cost) & (label.settled == 0))
            if is_better & (cost + min(one, other) < INFINITY):
                label.cost, label.query, label.move, label.settled = cost, self.query, move, False
                cost += self._straight_line(row + MOVE_Y[move], column + MOVE_X[move])
                self.queue.push(cost, to)
        return 0
