# What the network needs to know of a map, whatever its dimension.

cdef struct Point:
    double x, y, z


cdef inline Point xyz(double x, double y, double z) nogil:
    return [x, y, z]


cdef inline Point plus(Point a, Point b, double times) nogil:
    return xyz(a.x + times * b.x, a.y + times * b.y, a.z + times * b.z)


cdef inline Point minus(Point a, Point b) nogil:
    return xyz(a.x - b.x, a.y - b.y, a.z - b.z)


cdef inline double dot(Point a, Point b) nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline double distance(Point a, Point b) nogil:
    return sqrt(dot(minus(a, b), minus(a, b)))


cdef inline Point between(Point a, Point b, double share) nogil:
    return plus(a, minus(b, a), share)


cdef inline Point centre_of(Point point) nogil:
    return xyz(floor(point.x) + 0.5, floor(point.y) + 0.5, floor(point.z) + 0.5)


cdef vector[Point] to_points(const double[:, ::1] rows) except *:
    if rows.shape[0] < 1 or not 2 <= rows.shape[1] <= 3:
        raise ValueError("points must have shape (n, 2) or (n, 3)")
    cdef vector[Point] points
    cdef Py_ssize_t i
    for i in range(rows.shape[0]):
        points.push_back(xyz(rows[i, 0], rows[i, 1], rows[i, 2] if rows.shape[1] == 3 else 0.5))
    return points


cdef object to_array(const vector[Point]& points, int dimensions):
    result = np.empty((points.size(), dimensions))
    cdef double[:, ::1] rows = result
    cdef Py_ssize_t i
    for i in range(rows.shape[0]):
        rows[i, 0], rows[i, 1] = points[i].x, points[i].y
        if dimensions == 3:
            rows[i, 2] = points[i].z
    return result


cdef class Space:
    """A map, with the distance through free space from each cell's centre to the goal's."""

    cdef int dimensions, columns, rows, levels
    cdef const double* distances
    cdef object arrays

    cdef bint sees(self, Point a, Point b) nogil:
        # Whether the whole segment is free.
        return False

    cdef bint may_move(self, Point centre, int dx, int dy, int dz) nogil:
        # Whether the move between two free centres next to each other is one of the lattice's.
        return False

    cdef double price_at(self, Point centre) nogil:
        return INFINITY

    cdef double step_cost(self, const Point* way, Py_ssize_t count) nogil:
        # The cost of an arc that follows this free polyline.
        return INFINITY

    cdef inline Py_ssize_t cell_of(self, Point point) nogil:
        # -1 outside the map.
        if 0 <= point.x < self.columns and 0 <= point.y < self.rows and 0 <= point.z < self.levels:
            return (<Py_ssize_t>point.z * self.rows + <int>point.y) * self.columns + <int>point.x
        return -1

    cdef inline double to_goal(self, Point centre) nogil:
        cdef Py_ssize_t cell = self.cell_of(centre)
        return self.distances[cell] if cell >= 0 else INFINITY

    cdef bint go_downhill(self, Point* centre, Point heading) nogil:
        # Moves to the next centre of a shortest way; of equals, to the one most along `heading`.
        cdef double here = self.to_goal(centre[0]), least = INFINITY, there, length, total
        cdef int dx, dy, dz, up = self.levels > 1
        cdef Point best, move
        cdef double bias = 1e-4 / greater(sqrt(dot(heading, heading)), TIE)
        for dz in range(-up, up + 1):
            for dy in range(-1, 2):
                for dx in range(-1, 2):
                    move = xyz(dx, dy, dz)
                    there = self.to_goal(plus(centre[0], move, 1))
                    if not there < here:
                        continue
                    length = sqrt(dot(move, move))
                    total = there + length - bias * dot(move, heading) / length
                    if total < least and self.may_move(centre[0], dx, dy, dz):
                        least, best = total, move
        if least < INFINITY:
            centre[0] = plus(centre[0], best, 1)
        return least < INFINITY

    def shortest_way(self, ends, Stop stop not None):
        """Return a way down the distances, less the corners that can be cut.

        `ends` holds the start, a free centre that it sees, and the goal.
        """
        cdef vector[Point] given = to_points(ends), trail, kept
        cdef Point start = given.at(0), centre = given.at(1), goal = given.at(2)
        cdef Py_ssize_t here = 0, last, good, bad, trial
        if self.sees(start, goal):
            return np.array([ends[0], ends[2]])
        with nogil:
            trail.push_back(start)
            trail.push_back(centre)
            while self.go_downhill(&centre, minus(goal, centre)):
                trail.push_back(centre)
            trail.push_back(goal)
            last = trail.size() - 1
            kept.push_back(start)
            while here < last and not stop.poll():
                good, bad = last if self.sees(trail[here], goal) else here + 1, last + 1
                while good + 1 < bad:  # Doubles the reach until one fails, then bisects.
                    trial = min(2 * good - here, last) if bad > last else (good + bad) // 2
                    if self.sees(trail[here], trail[trial]):
                        good = trial
                    else:
                        bad = trial
                here = good
                kept.push_back(trail[here])
        stop.check()
        return to_array(kept, self.dimensions)
