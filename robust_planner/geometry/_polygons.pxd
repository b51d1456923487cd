cimport cython
from libc.stdint cimport uint64_t

from robust_planner.geometry.point cimport Point
from robust_planner.geometry.view cimport View


cdef struct Nearby:
    # The polygons whose bounds may meet a box: those whose bit is set in all four rows.
    const uint64_t* rows[4]
    int word
    uint64_t left


@cython.final
cdef class Polygons:
    cdef object arrays
    cdef const Point* corners
    cdef View[int] firsts
    cdef View[uint64_t] slabs
    cdef Point least, slabs_per_unit

    # For the polygons near the box of two points. `next` gives each in turn, and then -1.
    cdef Nearby near(self, Point a, Point b, double pad) nogil
    cdef int next(self, Nearby* nearby) nogil
    # 0 for a point inside.
    cdef double distance(self, int polygon, Point point) nogil
    # The share of the segment that lies inside.
    cdef double share(self, int polygon, Point a, Point b) nogil
