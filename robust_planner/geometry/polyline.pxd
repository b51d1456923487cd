# Polylines, given as a pointer and a count so that an array and a vector serve alike.

from libc.math cimport INFINITY
from libcpp.vector cimport vector

from robust_planner.geometry.point cimport (
    Point, between, distance, dot, nearest_on_segment, step_to
)
from robust_planner.geometry.view cimport View, to_array


cdef struct Polyline:
    # It borrows its points: the array or vector that holds them must outlive it.
    const Point* points
    Py_ssize_t count


cdef inline Polyline as_polyline(object array) except *:
    # Borrow the rows of a contiguous float64 array of shape (n, 2), with n at least 1.
    cdef View[double] view
    view.read(array, 2)
    if view.rows < 1 or view.columns != 2:
        raise ValueError("points must have shape (n, 2), with n at least 1")
    return [<const Point*>view.data, view.rows]


cdef inline object points_to_array(const vector[Point]& points):
    # A copy, of shape (n, 2).
    return to_array[double](<const double*>points.const_data(), points.size(), 2)


cdef inline double polyline_length(const Point* points, Py_ssize_t count) nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(1, count):
        total += distance(points[i - 1], points[i])
    return total


cdef inline Point point_along(const Point* points, Py_ssize_t count, double along) nogil:
    # The point that far from the first. Beyond either end, it is that end.
    cdef double length
    cdef Py_ssize_t i
    for i in range(1, count):
        if along <= 0:
            return points[i - 1]
        length = distance(points[i - 1], points[i])
        if along < length:
            return between(points[i - 1], points[i], along / length)
        along -= length
    return points[count - 1]


cdef inline Point nearest_on_polyline(Point point, const Point* points, Py_ssize_t count) nogil:
    cdef Point nearest = points[0], candidate
    cdef double least = INFINITY, squared
    cdef Py_ssize_t i
    for i in range(1, count):
        candidate = nearest_on_segment(point, points[i - 1], points[i])
        squared = dot(step_to(point, candidate), step_to(point, candidate))
        if squared < least:
            nearest, least = candidate, squared
    return nearest


cdef inline int subdivide(
    const Point* points, Py_ssize_t count, double spacing, vector[Point]& result
) nogil except -1:
    # Append the same line to `result`, with each segment cut evenly into pieces under `spacing`.
    cdef Py_ssize_t i, pieces, piece
    for i in range(1, count):
        pieces = <Py_ssize_t>(distance(points[i - 1], points[i]) / spacing) + 1
        for piece in range(pieces):
            result.push_back(between(points[i - 1], points[i], <double>piece / pieces))
    result.push_back(points[count - 1])
    return 0
