# The lattice overstates lengths by up to 8% in the plane and 13% in space, so its shortest way may
# pass on the wrong side of an obstacle. When that decides whether a budget can be met, Lazy Theta*
# (Nash, Koenig and Tovey, 2010) looks for the shortest way at any angle.

cdef struct Label:
    Point centre
    double length
    Py_ssize_t parent  # A cell, or -1 for the start itself.
    bint is_final


cdef class AnyAngleSearch:
    """One search of a space, whose distances must cover every way of up to `limit`."""

    cdef Space space
    cdef Point start, goal
    cdef double limit, stretch
    cdef unordered_map[Py_ssize_t, Label] labels
    cdef priority_queue[pair[double, Py_ssize_t]] front

    def __init__(self, Space space not None, double limit, double stretch):
        """`stretch` is the most by which the lattice overstates a length."""
        self.space, self.limit, self.stretch = space, limit, stretch

    def run(self, ends, Stop stop not None):
        """Return a way between `ends`, as `PrimaryPaths` takes them; None if all are too long."""
        cdef vector[Point] given = to_points(ends), way
        cdef Py_ssize_t cell = -1, last = self.space.cell_of(given.at(3)), taken = 0
        self.start, self.goal = given[0], given[2]
        with nogil:
            self.offer(given[1], -1)
            while cell != last and not self.front.empty():
                if taken % 256 == 0 and stop.poll():
                    break
                cell, taken = self.front.top().second, taken + 1
                self.front.pop()
                if not self.labels[cell].is_final:
                    self.expand(cell)
        stop.check()
        if cell != last or cell < 0:
            return None
        way.push_back(self.goal)
        while cell >= 0:
            # The last centre is only a means of reaching the goal.
            if cell != last or not self.space.sees(
                self.place_of(self.labels[cell].parent), self.goal
            ):
                way.push_back(self.labels[cell].centre)
            cell = self.labels[cell].parent
        way.push_back(self.start)
        return to_array(way, self.space.dimensions)[::-1].copy()

    cdef inline Point place_of(self, Py_ssize_t cell) nogil:
        return self.start if cell < 0 else self.labels[cell].centre

    cdef void offer(self, Point centre, Py_ssize_t parent) nogil:
        cdef Py_ssize_t cell = self.space.cell_of(centre)
        cdef double length = distance(self.place_of(parent), centre)
        length += self.labels[parent].length if parent >= 0 else 0
        cdef double whole = length + greater(
            distance(centre, self.goal), self.space.to_goal(centre) / self.stretch - 1
        )
        if not whole <= self.limit:
            return
        if self.labels.count(cell):
            if self.labels[cell].is_final or self.labels[cell].length <= length + TIE:
                return
        self.labels[cell] = [centre, length, parent, False]
        self.front.push(pair[double, Py_ssize_t](-whole, cell))

    cdef void expand(self, Py_ssize_t cell) nogil:
        # A label assumes that its parent is in sight. If not, the best neighbour stands in.
        cdef Label* label = &self.labels[cell]
        cdef Py_ssize_t beside
        cdef double length
        cdef Point[26] around
        cdef Point centre
        cdef int dx, dy, dz, up = self.space.levels > 1, count = 0, i
        for dz in range(-up, up + 1):
            for dy in range(-1, 2):
                for dx in range(-1, 2):
                    centre = plus(label.centre, xyz(dx, dy, dz), 1)
                    if (dx or dy or dz) and self.space.to_goal(centre) < INFINITY:
                        if self.space.may_move(label.centre, dx, dy, dz):
                            around[count], count = centre, count + 1
        cdef bint is_first = self.labels.size() == 1
        if not (is_first or self.space.sees(self.place_of(label.parent), label.centre)):
            label.length = INFINITY
            for i in range(count):
                beside = self.space.cell_of(around[i])
                if self.labels.count(beside) and self.labels[beside].is_final:
                    length = self.labels[beside].length + distance(around[i], label.centre)
                    if length < label.length:
                        label.length, label.parent = length, beside
        label.is_final = True
        for i in range(count):
            self.offer(around[i], label.parent)
