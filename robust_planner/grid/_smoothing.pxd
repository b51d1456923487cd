from robust_planner.geometry.point cimport Point


cdef class Price:
    cdef double spacing  # The most cells between two samples along a link.

    # The positive price of a unit of length at any point, even off the map, for a way that runs
    # along the unit vector `heading`.
    cdef double at(self, Point point, Point heading) nogil
    # Whether a free link may be driven from a to b.
    cdef bint allows(self, Point a, Point b) nogil
