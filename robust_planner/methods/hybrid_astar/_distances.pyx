"""The search's heuristic: the cost from each place to an end, for the robot's inner disc.

The disc planners' clearances and costs are pooled in blocks of cells, so the heuristic takes a
fraction of the time of a search over cells. Distances spread by fast marching (Sethian, 1996),
which unlike a search over eight neighbours favours no direction. They spread only as far as the
search asks, and on a long trip only within a band about a route that A* has found.

A block is open if the origin could be anywhere in it. So where no chain of open blocks joins two
poses, the robot has no way between them.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from robust_planner.geometry.point cimport greater, lesser, norm, xy
from robust_planner.methods.hybrid_astar._body cimport HALF_DIAGONAL

from robust_planner.grid.tiles import lazy_array

# The extra cost of a block that seems too narrow for the body. It must outweigh most ways round a
# door that only the inner disc passes. It stays finite, as the body may be wider than its ends.
cdef double NARROW_COST = 200
# The weight of the distance left, in the A* that places a band. Steps to eight neighbours overstate
# a length by up to 8%, and with a weight below that it would fill the open floor.
cdef double ROUTE_WEIGHT = 1.15
# That A* gives up after so many steps for each block between the ends. In a maze it is no quicker
# than the march, and takes more memory.
cdef double ROUTE_EFFORT = 100

cdef enum:
    POLL_EVERY = 256


@cython.final
cdef class Blocks:
    """The cost of a cell of travel in each square of `side` cells, measured when first read."""

    def __init__(self, Body body not None, int side):
        self.body, self.side = body, max(side, 1)
        self.rows = (body.field.rows - 1) // self.side + 3
        self.columns = (body.field.columns - 1) // self.side + 3
        self.array = lazy_array((self.rows * self.columns,), "f4")
        self.costs.write(self.array, 1)

    def measure_all(self, Stop stop not None):
        """Measure what is still missing, or raise if `stop` comes first."""
        cdef int row, block
        for row in range(self.rows):
            stop.check()
            with nogil:
                for block in range(row * self.columns, (row + 1) * self.columns):
                    self.cost(block)

    def close(self, double x, double y, double radius):
        """Treat the blocks whose centres lie in a disc as closed, until `reopen`."""
        cdef int reach = <int>(radius / self.side) + 1, row, column
        cdef int middle_row = <int>y // self.side + 1, middle_column = <int>x // self.side + 1
        for row in range(max(middle_row - reach, 0), min(middle_row + reach + 1, self.rows)):
            for column in range(
                max(middle_column - reach, 0), min(middle_column + reach + 1, self.columns)
            ):
                if norm((column - 0.5) * self.side - x, (row - 0.5) * self.side - y) <= radius:
                    self.shut.push_back(row * self.columns + column)
                    self.costs[self.shut.back()] = INFINITY

    def confine(self, start, goal, double width, Stop stop not None):
        """Treat all blocks as closed but a band `width` cells wide along a route, until `reopen`.

        Return whether it has found a route quickly, and so has done that.
        """
        for x, y in start, goal:
            if self.body.cell_clearance(x, y) <= 0:
                raise ValueError("an end is off the map or in an obstacle")
        cdef int first = self.at(start[0], start[1]), block = self.at(goal[0], goal[1])
        cdef int reach = <int>(width / self.side / 2), steps = 0, row, column
        cdef Table[Label] labels
        cdef bint found
        with nogil:
            found = self._route(first, block, &labels, stop)
        if not found:
            return False
        self.band_array = band = lazy_array((self.rows, self.columns), "u1")
        self.band.write(band, 2)
        self.is_confined = True
        while block >= 0:
            if steps % (reach // 4 + 1) == 0:
                row, column = block // self.columns, block % self.columns
                band[max(row - reach, 0) : row + reach, max(column - reach, 0) : column + reach] = 1
            block, steps = labels.find(block).parent, steps + 1
        return True

    def reopen(self):
        """Undo `confine` and every `close`."""
        cdef size_t i
        for i in range(self.shut.size()):
            self.costs[self.shut[i]] = 0
        self.shut.clear()
        self.is_confined, self.band_array = False, None

    cdef inline int at(self, double x, double y) nogil:
        return (<int>y // self.side + 1) * self.columns + <int>x // self.side + 1

    cdef inline float open_cost(self, int block) nogil:
        return INFINITY if self.is_confined and not self.band[block] else self.cost(block)

    cdef inline float cost(self, int block) nogil:
        if self.costs[block] == 0:
            self.costs[block] = self._measure(block)
        return self.costs[block]

    cdef int _route(self, int first, int last, Table[Label]* labels, Stop stop) nogil except -1:
        # Weighted A*. It cuts no corner, so the march can follow. Return whether it found `last`.
        cdef Queue[float, int] front
        cdef Label label = [0, -1, False]
        cdef Label* known
        cdef int block, beside, down, right, rounds = 0
        cdef double most_rounds = ROUTE_EFFORT * self._apart(first, last)
        cdef float here
        labels.put(first, label)
        front.push(0, first)
        while not front.empty() and rounds < most_rounds:
            block, rounds = front.pop(), rounds + 1
            if block == last or rounds % POLL_EVERY == 0 and stop.poll():
                return block == last
            known = labels.find(block)
            if known.is_settled:
                continue
            known.is_settled, here = True, known.cost
            for down in range(-1, 2):
                for right in range(-1, 2):
                    beside = block + down * self.columns + right
                    if self.cost(block + right) + self.cost(beside - right) == INFINITY:
                        continue
                    label = [here + self.cost(beside) * norm(down, right), block, False]
                    known = labels.find(beside)
                    if known and known.is_settled:
                        continue
                    if label.cost < (known.cost if known else INFINITY):
                        labels.put(beside, label)
                        front.push(label.cost + ROUTE_WEIGHT * self._apart(beside, last), beside)
        return False

    cdef inline double _apart(self, int a, int b) nogil:
        return norm(a // self.columns - b // self.columns, a % self.columns - b % self.columns)

    cdef float _measure(self, int block) nogil:
        cdef int top = (block // self.columns - 1) * self.side, row, column
        cdef int left = (block % self.columns - 1) * self.side
        cdef int bottom = min(top + self.side, self.body.field.rows)
        cdef int right = min(left + self.side, self.body.field.columns)
        if top < 0 or left < 0 or top >= bottom or left >= right:
            return INFINITY
        self.body.field.need_box(top, bottom, left, right)
        cdef double needed = self.body.inner_radius - HALF_DIAGONAL, cost = INFINITY, widest = 0
        cdef Py_ssize_t cell
        for row in range(top, bottom):
            for column in range(left, right):
                cell = <Py_ssize_t>row * self.body.field.columns + column
                if self.body.field.clearance[cell] >= needed and not self.body.field.kinds[cell]:
                    cost = lesser(cost, self.body.field.cost[cell])
                    widest = greater(widest, self.body.field.clearance[cell])
        needed = self.body.half_width + self.body.least_room
        if widest >= needed or (
            widest + HALF_DIAGONAL >= needed
            and self._is_wide_between_centres(top, bottom, left, right)
        ):
            return cost
        return cost + NARROW_COST

    cdef bint _is_wide_between_centres(self, int top, int bottom, int left, int right) nogil:
        # The middle of a door that is an even number of cells wide lies on the cells' corners.
        cdef double needed = self.body.half_width + self.body.least_room
        cdef int row, column
        for row in range(top, bottom):
            for column in range(left, right):
                if self.body.cell_clearance(column, row) + HALF_DIAGONAL >= needed:
                    if self.body.field.clearance_at(column, row) >= needed:
                        return True
        return False


@cython.final
cdef class Distances:
    """One march over the blocks: of the cost to its sources or, with a `sense` of -1, from them.

    A block's label is 0 until the march has reached it. It is then 1 more than its cost, and
    negative while the block is still at the front.
    """

    def __init__(self, Blocks blocks not None, int sense):
        self.blocks, self.sense = blocks, sense
        self.array = lazy_array((blocks.rows * blocks.columns,), "f4")
        self.labels.write(self.array, 1)

    cdef void clear(self) nogil:
        cdef size_t i
        for i in range(self.touched.size()):
            self.labels[self.touched[i]] = 0
        self.touched.clear()
        self.front.clear()

    cdef int add_source(self, double x, double y, double cost) nogil except -1:
        cdef int side = self.blocks.side, row = <int>y // side, column = <int>x // side
        cost += norm(x - (column + 0.5) * side, y - (row + 0.5) * side)
        return self._offer(self.blocks.at(x, y), cost + 1)

    cdef int estimate(self, double x, double y, Estimate* found, Stop stop) nogil except -1:
        found.cost = INFINITY
        if not (0 <= x < self.blocks.body.field.columns and 0 <= y < self.blocks.body.field.rows):
            return True
        cdef int side = self.blocks.side, row = <int>y // side, column = <int>x // side
        cdef int block = self.blocks.at(x, y), settled = 0
        while self.labels[block] <= 0:
            if self.front.empty() or self.blocks.open_cost(block) == INFINITY:
                return True
            # The march would cross much of the map before it settled a narrow block by a wall.
            if self.labels[block] < 0 and self.blocks.cost(block) > NARROW_COST:
                break
            self._settle_next()
            settled += 1
            if settled % POLL_EVERY == 0 and stop.poll():
                return False
        found.slope = xy(self._slope(block, 1), self._slope(block, self.blocks.columns))
        found.cost = fabs(self.labels[block]) - 1 + found.slope.x * (x - (column + 0.5) * side)
        found.cost = greater(found.cost + found.slope.y * (y - (row + 0.5) * side), 0)
        return True

    cdef inline int _offer(self, int block, float label) nogil except -1:
        if self.labels[block] == 0:
            self.touched.push_back(block)
        elif label >= -self.labels[block]:
            return 0
        self.front.push(label, block)
        self.labels[block] = -label
        return 0

    cdef inline int _settle_next(self) nogil except -1:
        cdef int block = self.front.pop(), columns = self.blocks.columns, way, beside, across
        if self.labels[block] > 0:
            return 0
        cdef float here = -self.labels[block], other, step, lead
        self.labels[block] = here
        for way in range(4):
            beside = block + (1 if way & 1 else -1) * (columns if way & 2 else 1)
            if self.labels[beside] > 0:
                continue
            step = self.blocks.open_cost(beside) * self.blocks.side
            if step == INFINITY:
                continue
            if self.blocks.body.rules is not None:
                step *= self._rule_factor(beside, block)
            # The front is a straight line through this block and the nearer one on the other axis.
            across = 1 if way & 2 else columns
            other = min(self._settled(beside - across), self._settled(beside + across))
            lead = fabs(here - other)
            if lead < step:
                self._offer(beside, (here + other + sqrt(2 * step * step - lead * lead)) / 2)
            else:
                self._offer(beside, here + step)
        return 0

    cdef double _rule_factor(self, int block, int nearer) nogil:
        cdef int columns = self.blocks.columns, side = self.blocks.side
        cdef Point a = xy((block % columns - 0.5) * side, (block // columns - 0.5) * side)
        cdef Point b = xy((nearer % columns - 0.5) * side, (nearer // columns - 0.5) * side)
        if self.sense < 0:
            a, b = b, a
        return self.blocks.body.rules.axial_factor(a, b)

    cdef inline float _settled(self, int block) nogil:
        return self.labels[block] if self.labels[block] > 0 else INFINITY

    cdef inline double _slope(self, int block, int stride) nogil:
        # Only lower neighbours count, as the higher ones may not be settled yet.
        cdef float before = self._settled(block - stride), after = self._settled(block + stride)
        cdef double fall = greater(fabs(self.labels[block]) - min(before, after), 0)
        return (fall if before < after else -fall) / self.blocks.side
