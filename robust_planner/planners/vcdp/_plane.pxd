# Points and directions in cell coordinates.

from libc.math cimport sqrt

from robust_planner.grid._squares cimport greater


cdef struct Point:
    double x, y


cdef inline double distance(Point a, Point b) nogil:
    return sqrt((b.x - a.x) * (b.x - a.x) + (b.y - a.y) * (b.y - a.y))


cdef inline Point between(Point a, Point b, double t) nogil:
    return [a.x + t * (b.x - a.x), a.y + t * (b.y - a.y)]


cdef inline Point moved(Point a, Point direction, double by) nogil:
    return [a.x + by * direction.x, a.y + by * direction.y]


cdef inline Point step_to(Point a, Point b) nogil:
    return [b.x - a.x, b.y - a.y]


cdef inline Point normal_to(Point a, Point b) nogil:
    cdef double length = greater(distance(a, b), 1e-12)
    return [(a.y - b.y) / length, (b.x - a.x) / length]


cdef inline double dot(Point a, Point b) nogil:
    return a.x * b.x + a.y * b.y


cdef inline double cross(Point a, Point b) nogil:
    return a.x * b.y - a.y * b.x
