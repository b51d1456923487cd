from robust_planner.geometry.point cimport Point


cdef class Price:
    # The positive price of a unit of length at any point, even off the map, for a way that runs
    # along the unit vector `heading` or against it.
    cdef double at(self, Point point, Point heading) nogil
