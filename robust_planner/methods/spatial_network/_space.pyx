"""The two kinds of map that a network is built on: a terrain's floor, and a block of voxels."""

from libc.math cimport INFINITY, fabs, sqrt
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport greater, lesser
from robust_planner.geometry.point3 cimport (
    Point3, centre_of, distance, dot, moved, points_to_array, read_points, step_to, xyz
)
from robust_planner.geometry.queue cimport Queue
from robust_planner.geometry.view cimport View, to_array
from robust_planner.grid._field cimport Field
from robust_planner.grid._search cimport Wave, distance_at
from robust_planner.grid._tiles cimport need


cdef class Space:
    """A map with distances to a goal. `_space.pxd` says what a subclass must answer."""

    def distances_at(self, points):
        """Return the distance to the goal from the cell of each point, as `to_goal` has it."""
        cdef vector[Point3] places
        cdef vector[double] found
        cdef size_t i
        read_points(points, places, 0)
        for i in range(places.size()):
            found.push_back(self.to_goal(places[i]))
        return to_array[double](found.data(), found.size(), 0)

    def grid_way(self, ends):
        """Return the way from the start down the distances to the goal, centre by centre.

        `ends` holds the start, a free centre that it sees, and the goal.
        """
        cdef vector[Point3] way
        read_points(ends, way, 3)
        cdef Point3 centre = way[1], goal = way[2]
        with nogil:
            way.resize(2)
            while self.descend(&centre, step_to(centre, goal)):
                way.push_back(centre)
            way.push_back(goal)
        return points_to_array(way, self.dimensions)

    cdef double to_goal(self, Point3 centre) nogil:
        return INFINITY

    cdef bint sees(self, Point3 a, Point3 b) nogil:
        return False

    cdef bint may_move(self, Point3 centre, int dx, int dy, int dz) nogil:
        return False

    cdef double price_at(self, Point3 centre) nogil:
        return INFINITY

    cdef double step_cost(self, const Point3* way, Py_ssize_t count) nogil:
        return INFINITY

    cdef bint descend(self, Point3* centre, Point3 heading) nogil:
        cdef double here = self.to_goal(centre[0]), least = INFINITY, there, length, total
        cdef double tie_break = 1e-4 / greater(sqrt(dot(heading, heading)), TIE)
        cdef int dx, dy, dz, up = self.levels > 1
        cdef Point3 best, move
        for dz in range(-up, up + 1):
            for dy in range(-1, 2):
                for dx in range(-1, 2):
                    move = xyz(dx, dy, dz)
                    there = self.to_goal(moved(centre[0], move, 1))
                    if not there < here:
                        continue
                    length = sqrt(dot(move, move))
                    total = there + length - tie_break * dot(move, heading) / length
                    if total < least and self.may_move(centre[0], dx, dy, dz):
                        least, best = total, move
        if least < INFINITY:
            centre[0] = moved(centre[0], best, 1)
        return least < INFINITY


cdef class Floor(Space):
    """A terrain, with a wave of lengths from the goal. An arc costs what the terrain charges."""

    cdef Field field
    cdef Wave wave

    def __init__(self, Field field not None, Wave wave not None):
        if wave.rows != field.rows or wave.columns != field.columns:
            raise ValueError("the wave does not have the field's shape")
        self.dimensions, self.columns, self.rows, self.levels = 2, field.columns, field.rows, 1
        self.field, self.wave = field, wave

    cdef double to_goal(self, Point3 centre) nogil:
        if cell_of(self, centre) < 0:
            return INFINITY
        return distance_at(self.wave, <int>centre.y, <int>centre.x)

    cdef bint sees(self, Point3 a, Point3 b) nogil:
        return self.field.segment_is_free(a.x, a.y, b.x, b.y, 0)

    cdef bint may_move(self, Point3 centre, int dx, int dy, int dz) nogil:
        need(self.field, <int>centre.y, <int>centre.x)
        cdef const unsigned char* free = self.field.free + cell_of(self, centre)
        return free[dx] and free[dy * self.columns]

    cdef double price_at(self, Point3 centre) nogil:
        return self.field.cost_at(centre.x, centre.y)

    cdef double step_cost(self, const Point3* way, Py_ssize_t count) nogil:
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(1, count):
            total += self.field.segment_cost(way[i - 1].x, way[i - 1].y, way[i].x, way[i].y)
        return total


cdef class Voxels(Space):
    """Scores by level, row and column. A voxel of score 0 is a solid cube.

    An arc costs the mean of 1 / score along it, plus `distance_weight` times its length.
    """

    cdef View[float] scores
    cdef View[double] distances
    cdef object arrays
    cdef double distance_weight

    def __init__(self, scores, distances, double distance_weight, int dimensions):
        """`distances` is an array of infinities of the same shape, which `spread` fills in."""
        self.arrays = scores, distances
        self.scores.read(scores, 3)
        self.distances.write(distances, 3)
        if not 0 < self.scores.size == self.distances.size or not 2 <= dimensions <= 3:
            raise ValueError("the map is empty, or not of two or three dimensions")
        self.levels, self.rows = self.scores.rows, self.scores.columns
        self.columns = self.scores.depth
        self.distance_weight, self.dimensions = distance_weight, dimensions

    def is_in_sight(self, ends):
        """Tell whether the segment between two points is free."""
        cdef vector[Point3] given
        read_points(ends, given, 2)
        return self.sees(given[0], given[1])

    def spread(self, ends, double limit, Stop stop not None):
        """Measure distances from the goal, out to `limit` and to the start; tell if that is met.

        This is Dijkstra's search. `ends` holds the start and the goal.
        """
        cdef vector[Point3] given
        read_points(ends, given, 2)
        cdef Point3 start = centre_of(given[0]), goal = centre_of(given[1])
        cdef Queue[double, long long] front
        cdef long long cell, taken = 0
        cdef double here
        if not (self.is_open(start) and self.is_open(goal)):
            return False
        with nogil:
            self.distances.data[cell_of(self, goal)] = 0
            front.push(0, cell_of(self, goal))
            while not front.empty() and not (taken % 1024 == 0 and stop.poll()):
                here, taken = front.top_key(), taken + 1
                cell = front.pop()
                if here > limit and here > self.to_goal(start):
                    break
                if here == self.distances[cell]:
                    self.expand(cell, front)
        stop.check()
        return self.to_goal(start) < INFINITY

    cdef int expand(self, long long cell, Queue[double, long long]& front) nogil except -1:
        cdef long long row = cell // self.columns, to
        cdef Point3 centre = centre_of(xyz(cell % self.columns, row % self.rows, row // self.rows))
        cdef int dx, dy, dz
        cdef double there
        for dz in range(-1, 2):
            for dy in range(-1, 2):
                for dx in range(-1, 2):
                    to = cell_of(self, moved(centre, xyz(dx, dy, dz), 1))
                    there = self.distances[cell] + sqrt(dx * dx + dy * dy + dz * dz)
                    if (
                        to >= 0 and there + TIE < self.distances[to] and self.scores[to] > 0
                        and self.may_move(centre, dx, dy, dz)
                    ):
                        self.distances.data[to] = there
                        front.push(there, to)
        return 0

    cdef bint is_open(self, Point3 point) nogil:
        cdef Py_ssize_t cell = cell_of(self, point)
        return cell >= 0 and self.scores[cell] > 0

    cdef double to_goal(self, Point3 centre) nogil:
        cdef Py_ssize_t cell = cell_of(self, centre)
        if cell < 0:
            return INFINITY
        return self.distances[cell]

    cdef bint sees(self, Point3 a, Point3 b) nogil:
        return self.mean_price(a, b) < INFINITY

    cdef bint may_move(self, Point3 centre, int dx, int dy, int dz) nogil:
        # Every voxel of the box that the move spans must be open.
        cdef const float* score = self.scores.data + cell_of(self, centre)
        cdef Py_ssize_t y = dy * self.columns, z = <Py_ssize_t>dz * self.rows * self.columns
        return (
            score[dx] > 0 and score[y] > 0 and score[z] > 0
            and score[dx + y] > 0 and score[dx + z] > 0 and score[y + z] > 0
        )

    cdef double price_at(self, Point3 centre) nogil:
        return 1.0 / self.scores[cell_of(self, centre)]

    cdef double mean_price(self, Point3 a, Point3 b) nogil:
        # Walk from face to face of the voxels (Amanatides and Woo, 1987), so the mean is exact.
        # To pass through an edge or a corner is to touch all the voxels that meet there.
        if not (self.is_open(a) and self.is_open(b)):
            return INFINITY
        cdef Point3 centre = centre_of(a), after, run = step_to(a, b), offset = step_to(a, centre)
        cdef double[3] runs, offsets
        cdef double[3] leaves_at  # The share of the segment at which it next crosses a face.
        cdef int[3] move
        cdef double done = 0, total = 0, until
        cdef int axis
        runs[0], runs[1], runs[2] = run.x, run.y, run.z
        offsets[0], offsets[1], offsets[2] = offset.x, offset.y, offset.z
        for axis in range(3):
            leaves_at[axis] = INFINITY
            if runs[axis] != 0:
                leaves_at[axis] = offsets[axis] / runs[axis] + 0.5 / fabs(runs[axis])
        while True:
            until = lesser(lesser(leaves_at[0], leaves_at[1]), leaves_at[2])
            total += (lesser(until, 1) - done) * self.price_at(centre)
            if until >= 1 - TIE:
                return total
            for axis in range(3):
                move[axis] = 0
                if leaves_at[axis] <= until + TIE:
                    move[axis] = 1 if runs[axis] > 0 else -1
                    leaves_at[axis] += 1 / fabs(runs[axis])
            after = moved(centre, xyz(move[0], move[1], move[2]), 1)
            if not (self.is_open(after) and self.may_move(centre, move[0], move[1], move[2])):
                return INFINITY
            centre, done = after, until

    cdef double step_cost(self, const Point3* way, Py_ssize_t count) nogil:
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
