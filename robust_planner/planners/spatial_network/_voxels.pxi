# A map of scores by voxel as a space. A voxel of score 0 is a solid cube.

cdef class Voxels(Space):
    """An arc costs the mean of 1 / score along it, plus `distance_weight` times its length."""

    cdef const float* scores
    cdef double* labels
    cdef double distance_weight

    def __init__(self, const float[:, :, ::1] scores not None, double distance_weight, dimensions):
        self.levels, self.rows, self.columns = scores.shape[0], scores.shape[1], scores.shape[2]
        if self.levels * self.rows * self.columns == 0 or dimensions not in (2, 3):
            raise ValueError("the map is empty, or not of two or three dimensions")
        cdef double[::1] labels = np.full(self.levels * self.rows * self.columns, np.inf)
        self.arrays, self.scores = (scores, labels), &scores[0, 0, 0]
        self.distances = self.labels = &labels[0]
        self.distance_weight, self.dimensions = distance_weight, dimensions

    cdef inline bint is_open(self, Point point) nogil:
        cdef Py_ssize_t cell = self.cell_of(point)
        return cell >= 0 and self.scores[cell] > 0

    cdef bint may_move(self, Point centre, int dx, int dy, int dz) nogil:
        # Every voxel of the move's box must be open, so that it cuts no edge or corner.
        cdef const float* score = self.scores + self.cell_of(centre)
        cdef Py_ssize_t y = dy * self.columns, z = <Py_ssize_t>dz * self.rows * self.columns
        return (
            score[dx] > 0 and score[y] > 0 and score[z] > 0
            and score[dx + y] > 0 and score[dx + z] > 0 and score[y + z] > 0
        )

    cdef bint sees(self, Point a, Point b) nogil:
        return self.mean_price(a, b) < INFINITY

    cdef double price_at(self, Point centre) nogil:
        return 1 / self.scores[self.cell_of(centre)]

    cdef double mean_price(self, Point a, Point b) nogil:
        # Exact: walks from face to face. To pass through an edge or a corner is to touch all the
        # voxels that meet there.
        if not (self.is_open(a) and self.is_open(b)):
            return INFINITY
        cdef Point centre = centre_of(a)
        cdef double[3] run, offset, leaves_at
        cdef int[3] move
        cdef double done = 0, total = 0, until
        cdef int axis
        run[0], run[1], run[2] = b.x - a.x, b.y - a.y, b.z - a.z
        offset[0], offset[1], offset[2] = centre.x - a.x, centre.y - a.y, centre.z - a.z
        for axis in range(3):
            leaves_at[axis] = INFINITY
            if run[axis] != 0:
                leaves_at[axis] = offset[axis] / run[axis] + 0.5 / fabs(run[axis])
        while True:
            until = lesser(lesser(leaves_at[0], leaves_at[1]), leaves_at[2])
            total += (lesser(until, 1) - done) * self.price_at(centre)
            if until >= 1 - TIE:
                return total
            for axis in range(3):
                move[axis] = 0
                if leaves_at[axis] <= until + TIE:
                    move[axis] = 1 if run[axis] > 0 else -1
                    leaves_at[axis] += 1 / fabs(run[axis])
            if not (
                self.is_open(plus(centre, xyz(move[0], move[1], move[2]), 1))
                and self.may_move(centre, move[0], move[1], move[2])
            ):
                return INFINITY
            centre, done = plus(centre, xyz(move[0], move[1], move[2]), 1), until

    cdef double step_cost(self, const Point* way, Py_ssize_t count) nogil:
        cdef double total = 0, length = 0, piece
        cdef Py_ssize_t i
        for i in range(1, count):
            piece = distance(way[i - 1], way[i])
            if piece > TIE:
                total += piece * self.mean_price(way[i - 1], way[i])
                length += piece
        if length == 0:
            return self.mean_price(way[0], way[0])
        return total / length + self.distance_weight * length

    def spread(self, ends, double limit, Stop stop not None):
        """Label the voxels out from the goal, to `limit` and to the start; tell if that is met."""
        cdef vector[Point] given = to_points(ends)
        cdef Point start = centre_of(given.at(0)), goal = centre_of(given.at(1)), centre, move
        cdef priority_queue[pair[double, Py_ssize_t]] front
        cdef Py_ssize_t cell, to, taken = 0
        cdef double here, there
        cdef int dx, dy, dz
        if not (self.is_open(start) and self.is_open(goal)):
            return False
        with nogil:
            self.labels[self.cell_of(goal)] = 0
            front.push(pair[double, Py_ssize_t](0, self.cell_of(goal)))
            while not front.empty() and not (taken % 1024 == 0 and stop.poll()):
                here, cell, taken = -front.top().first, front.top().second, taken + 1
                front.pop()
                if here > limit and here > self.to_goal(start):
                    break
                if here > self.labels[cell]:
                    continue
                centre = xyz(
                    cell % self.columns + 0.5,
                    cell // self.columns % self.rows + 0.5,
                    cell // self.columns // self.rows + 0.5,
                )
                for dz in range(-1, 2):
                    for dy in range(-1, 2):
                        for dx in range(-1, 2):
                            move = xyz(dx, dy, dz)
                            to = self.cell_of(plus(centre, move, 1))
                            there = here + sqrt(dot(move, move))
                            if (
                                to >= 0 and there + TIE < self.labels[to] and self.scores[to] > 0
                                and self.may_move(centre, dx, dy, dz)
                            ):
                                self.labels[to] = there
                                front.push(pair[double, Py_ssize_t](-there, to))
        stop.check()
        return self.to_goal(start) < INFINITY
