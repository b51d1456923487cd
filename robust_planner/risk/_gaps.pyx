"""The robot's gaps to the obstacles on either side of it, from the grid's own cells. In cells."""

from libc.math cimport sqrt
from libcpp.vector cimport vector

from robust_planner.geometry.point cimport (
    Point, Pose, clamp, cross, distance, dot, greater, lesser, nearest_on_segment, placed, pose_at,
    step_to, xy
)
from robust_planner.geometry.view cimport View
from robust_planner.grid._squares cimport Squares, counts, is_inside

import numpy as np

# Without it, rounding would decide whether an obstacle at a right angle is on the other side.
cdef double ROUNDING = 1e-6


cdef struct Contact:
    double gap  # Negative for an overlap.
    Point direction  # From the robot to the obstacle.


cdef class Gaps:
    """Measures a polygon that is grown by `radius`; a disc is one corner at the origin.

    Cells with values from `low` to `high` are obstacles, and so is all that is off the map.

    A part of the robot that lies a lever's length ahead or behind is also moved by an error in
    heading. So its gap is divided by sqrt(1 + (lever / drift_length)^2), and then stands for the
    same chance of a touch as an equal gap beside the origin.
    """

    cdef object values
    cdef Squares squares
    cdef vector[Point] corners, outline
    cdef vector[Contact] contacts
    cdef double radius, drift_length, limit, reach
    cdef Point origin
    cdef bint outside_is_solid

    def __init__(
        self, values, int low, int high, corners, double radius, double drift_length, double limit
    ):
        cdef View[signed char] cells
        cells.read(values, 2)
        self.values = values
        self.squares = [<const unsigned char*>cells.data, cells.rows, cells.columns, low, high]
        self.radius, self.drift_length, self.limit = radius, drift_length, limit
        cdef double lever = 0
        for x, y in corners:
            self.corners.push_back(xy(x, y))
            lever = greater(lever, distance(xy(0, 0), self.corners.back()))
        self.outline.resize(self.corners.size())
        self.reach = radius + limit * self.spread(lever)

    def along(self, poses, Py_ssize_t open_from):
        """Return, for each pose, the least gap and the least on the other side, up to the limit.

        From the pose `open_from` on, what is off the map is no obstacle.
        """
        cdef View[double] rows, out
        cdef Py_ssize_t i
        rows.read(poses, 2)
        if rows.columns != 3:
            raise ValueError("poses must be rows of x, y and yaw")
        result = np.empty((rows.rows, 2))
        out.write(result, 2)
        with nogil:
            for i in range(rows.rows):
                self.outside_is_solid = i < open_from
                self.measure(pose_at(rows.row(i)[0], rows.row(i)[1], rows.row(i)[2]), out.row(i))
        return result

    cdef inline double spread(self, double lever) nogil:
        return sqrt(1 + lever * lever / (self.drift_length * self.drift_length))

    cdef inline bint is_solid(self, int row, int column) nogil:
        cdef const Squares* squares = &self.squares
        if not (0 <= row < squares.rows and 0 <= column < squares.columns):
            return self.outside_is_solid
        cdef unsigned char value = squares.values[<Py_ssize_t>row * squares.columns + column]
        return counts(value, squares.low, squares.high)

    cdef int measure(self, Pose pose, double* gaps) nogil except -1:
        cdef Contact nearest = [self.limit, xy(0, 0)]
        cdef size_t i
        gaps[0], gaps[1] = -self.limit, self.limit
        if not is_inside(&self.squares, pose.x, pose.y) or self.is_solid(<int>pose.y, <int>pose.x):
            return 0
        self.find_contacts(&pose)
        for i in range(self.contacts.size()):
            if self.contacts[i].gap < nearest.gap:
                nearest = self.contacts[i]
        gaps[0] = greater(nearest.gap, -self.limit)
        for i in range(self.contacts.size()):
            if dot(self.contacts[i].direction, nearest.direction) < -ROUNDING:
                gaps[1] = clamp(self.contacts[i].gap, -self.limit, gaps[1])
        return 0

    cdef int find_contacts(self, const Pose* pose) nogil except -1:
        cdef Point least, most
        cdef size_t i
        cdef int row, column
        least = most = self.origin = xy(pose.x, pose.y)
        for i in range(self.corners.size()):
            self.outline[i] = placed(pose, self.corners[i])
            least = xy(lesser(least.x, self.outline[i].x), lesser(least.y, self.outline[i].y))
            most = xy(greater(most.x, self.outline[i].x), greater(most.y, self.outline[i].y))
        # The box takes in one line of cells beyond each edge of the map.
        cdef int left = <int>greater(least.x - self.reach + 1, 0) - 1
        cdef int top = <int>greater(least.y - self.reach + 1, 0) - 1
        cdef int right = <int>lesser(most.x + self.reach, self.squares.columns) + 1
        cdef int bottom = <int>lesser(most.y + self.reach, self.squares.rows) + 1
        self.contacts.clear()
        for row in range(top, bottom):
            if self.is_clear(row, left, right):
                continue
            for column in range(left, right):
                if self.is_solid(row, column) and not (
                    self.is_solid(row, column - 1) and self.is_solid(row, column + 1)
                    and self.is_solid(row - 1, column) and self.is_solid(row + 1, column)
                ):
                    self.contacts.push_back(self.contact_with(row, column))
        return 0

    cdef inline bint is_clear(self, int row, int left, int right) nogil:
        if row < 0 or row >= self.squares.rows or left < 0 or right > self.squares.columns:
            return False
        cdef const unsigned char* line = self.squares.values
        line += <Py_ssize_t>row * self.squares.columns
        cdef unsigned char low = self.squares.low, high = self.squares.high, any_here = 0
        cdef int column
        for column in range(left, right):  # Free of branches, so that it is vectorised.
            any_here |= <unsigned char>counts(line[column], low, high)
        return not any_here

    cdef Contact contact_with(self, int row, int column) nogil:
        # The nearest points of an edge and the square are found by stepping from each to the other.
        cdef Point centre = xy(column + 0.5, row + 0.5), a = self.outline.back(), b
        cdef Point own, other, nearest = a, towards = xy(0, 0), step
        cdef double least = 1e30
        cdef bint is_covered = False
        cdef size_t i
        for i in range(self.outline.size()):
            b = self.outline[i]
            own = nearest_on_segment(centre, a, b)
            other = xy(clamp(own.x, column, column + 1), clamp(own.y, row, row + 1))
            own = nearest_on_segment(other, a, b)
            step = step_to(own, other)
            if dot(step, step) < least:
                least, nearest, towards = dot(step, step), own, step
            if (a.y > centre.y) != (b.y > centre.y):
                is_covered ^= (cross(step_to(a, b), step_to(a, centre)) > 0) == (b.y > a.y)
            a = b
        if is_covered:
            return [-self.limit, step_to(self.origin, centre)]
        least = sqrt(least)
        if least < ROUNDING:  # They touch, so `towards` has no direction.
            return [-self.radius, step_to(self.origin, centre)]
        cdef double lever = cross(step_to(self.origin, nearest), towards) / least
        return [(least - self.radius) / self.spread(lever), towards]
