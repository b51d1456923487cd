"""Many simple polygons: which are near a place, and how much of a segment lies in each."""

cimport cython
from libc.math cimport INFINITY, fabs
from libcpp.vector cimport vector

from robust_planner.geometry.point cimport (
    between, clamp, cross, distance_to_segment, dot, greater, lesser, step_to, xy
)
from robust_planner.geometry.polyline cimport Polyline, as_polyline
from robust_planner.geometry.view cimport to_array

import numpy as np

cdef extern from * nogil:
    int lowest_bit "__builtin_ctzll"(uint64_t bits)

cdef enum:
    SLABS = 256  # Each axis is cut into so many, and each has a bit for each polygon.

# An edge that is meant to lie between two cells must not take both because of rounding.
cdef double ROUNDING = 1e-4


cdef inline int slab_of(double offset, double per_unit) nogil:
    return <int>clamp(offset * per_unit, 0, SLABS - 1)


@cython.final
cdef class Polygons:
    """One or more polygons, each an array of corners. It never changes, so threads may share it."""

    def __init__(self, outlines):
        lows = np.array([each.min(axis=0) for each in outlines])
        highs = np.array([each.max(axis=0) for each in outlines])
        least = lows.min(axis=0)
        per_unit = SLABS / (highs.max(axis=0) - least)
        slab = np.arange(SLABS)[:, None]
        bits = np.zeros((4, SLABS, (len(outlines) + 63) // 64 * 64), bool)
        bits[:2, :, : len(outlines)] = ((lows - least) * per_unit).T[:, None] < slab + 1
        bits[2:, :, : len(outlines)] = ((highs - least) * per_unit).T[:, None] >= slab
        self.arrays = (
            np.concatenate(outlines),
            np.cumsum([0, *map(len, outlines)], dtype=np.intc),
            np.packbits(bits, axis=2, bitorder="little").view(np.uint64).reshape(4 * SLABS, -1),
        )
        self.corners = as_polyline(self.arrays[0]).points
        self.firsts.read(self.arrays[1], 1)
        self.slabs.read(self.arrays[2], 2)
        self.least, self.slabs_per_unit = xy(least[0], least[1]), xy(per_unit[0], per_unit[1])

    def crossings(self, points):
        """Return a row of step, polygon and share for each step of a polyline that is in one."""
        cdef Polyline line = as_polyline(points)
        cdef vector[double] found
        cdef Nearby nearby
        cdef Py_ssize_t step
        cdef int polygon
        cdef double share
        with nogil:
            for step in range(line.count - 1):
                nearby = self.near(line.points[step], line.points[step + 1], 0)
                polygon = self.next(&nearby)
                while polygon >= 0:
                    share = self.share(polygon, line.points[step], line.points[step + 1])
                    if share > 1e-9:
                        found.push_back(step)
                        found.push_back(polygon)
                        found.push_back(share)
                    polygon = self.next(&nearby)
        return to_array[double](found.data(), found.size() // 3, 3)

    def first_within(self, points, double reach):
        """Return the first polygon that is within `reach` of one of the points in turn, or None."""
        cdef Polyline line = as_polyline(points)
        cdef Nearby nearby
        cdef Py_ssize_t i
        cdef int polygon
        for i in range(line.count):
            nearby = self.near(line.points[i], line.points[i], reach)
            polygon = self.next(&nearby)
            while polygon >= 0:
                if self.distance(polygon, line.points[i]) <= reach:
                    return polygon
                polygon = self.next(&nearby)
        return None

    cdef Nearby near(self, Point a, Point b, double pad) nogil:
        cdef Point scale = self.slabs_per_unit
        cdef Nearby nearby
        a, b = step_to(self.least, a), step_to(self.least, b)
        nearby.rows[0] = self.slabs.row(slab_of(greater(a.x, b.x) + pad, scale.x))
        nearby.rows[1] = self.slabs.row(SLABS + slab_of(greater(a.y, b.y) + pad, scale.y))
        nearby.rows[2] = self.slabs.row(2 * SLABS + slab_of(lesser(a.x, b.x) - pad, scale.x))
        nearby.rows[3] = self.slabs.row(3 * SLABS + slab_of(lesser(a.y, b.y) - pad, scale.y))
        nearby.word, nearby.left = -1, 0
        return nearby

    cdef int next(self, Nearby* nearby) nogil:
        cdef int word = nearby.word
        cdef uint64_t left = nearby.left
        while not left:
            word += 1
            if word == self.slabs.columns:
                return -1
            left = nearby.rows[0][word] & nearby.rows[1][word]
            left &= nearby.rows[2][word] & nearby.rows[3][word]
        nearby.word, nearby.left = word, left & (left - 1)
        return 64 * word + lowest_bit(left)

    cdef double distance(self, int polygon, Point point) nogil:
        cdef int first = self.firsts[polygon], end = self.firsts[polygon + 1], i
        cdef Point p = self.corners[end - 1], q
        cdef bint is_inside = False
        cdef double least = INFINITY
        for i in range(first, end):
            q = self.corners[i]
            if (p.y > point.y) != (q.y > point.y):
                is_inside ^= (cross(step_to(p, q), step_to(p, point)) > 0) == (q.y > p.y)
            p = q
        if is_inside:
            return 0
        for i in range(first, end):
            least = lesser(least, distance_to_segment(point, p, self.corners[i]))
            p = self.corners[i]
        return least

    cdef double share(self, int polygon, Point a, Point b) nogil:
        # The line enters and leaves by edges that cross it in opposite senses. So the signed sum of
        # the crossings, each held to the segment, is what lies inside.
        cdef Point along = step_to(a, b), p = self.corners[self.firsts[polygon + 1] - 1], q
        cdef double before = cross(along, step_to(a, p)), after, at, total = 0
        cdef int i
        for i in range(self.firsts[polygon], self.firsts[polygon + 1]):
            q = self.corners[i]
            after = cross(along, step_to(a, q))
            if (before > 0) != (after > 0):
                at = dot(along, step_to(a, between(p, q, before / (before - after))))
                total += clamp(at / dot(along, along), 0, 1) * (1 if after > 0 else -1)
            p, before = q, after
        return fabs(total)


def paint(values, outline, signed char value):
    """Give a value to each cell of a grid that overlaps a polygon, which is in cell coordinates."""
    cdef View[signed char] cells
    cells.write(values, 2)
    cdef Polyline line = as_polyline(outline)
    cdef int top = <int>clamp(outline[:, 1].min() + ROUNDING, 0, cells.rows), row, column
    cdef int bottom = <int>clamp(outline[:, 1].max() + 1 - ROUNDING, 0, cells.rows)
    cdef int left = <int>clamp(outline[:, 0].min(), 0, cells.columns)
    cdef int right = <int>clamp(outline[:, 0].max() + 1, 0, cells.columns)
    cdef vector[int] windings  # How the winding number changes at each centre of the row.
    windings.resize(cells.columns + 1)
    cdef Point p, q
    cdef double low, high, x, other_x
    cdef int winding
    cdef Py_ssize_t i
    with nogil:
        for row in range(top, bottom):
            for i in range(line.count):
                p, q = line.points[i], line.points[(i + 1) % line.count]
                low = greater(lesser(p.y, q.y), row + ROUNDING)
                high = lesser(greater(p.y, q.y), row + 1 - ROUNDING)
                if low > high:
                    continue
                x, other_x = p.x, q.x
                if p.y != q.y:
                    x, other_x = x_at(p, q, low), x_at(p, q, high)
                for column in range(
                    <int>clamp(lesser(x, other_x) + ROUNDING, left, right),
                    <int>clamp(greater(x, other_x) + 1 - ROUNDING, left, right),
                ):
                    cells.row(row)[column] = value
                if (p.y > row + 0.5) != (q.y > row + 0.5):
                    column = <int>clamp(x_at(p, q, row + 0.5) + 0.5, left, right)
                    windings[column] += 1 if q.y > p.y else -1
            winding = 0
            for column in range(left, right):
                winding += windings[column]
                windings[column] = 0
                if winding:
                    cells.row(row)[column] = value


cdef inline double x_at(Point p, Point q, double y) nogil:
    return p.x + (q.x - p.x) * (y - p.y) / (q.y - p.y)
