cimport cython
from libcpp.vector cimport vector

from robust_planner.geometry.point cimport Point
from robust_planner.grid._field cimport Field
from robust_planner.planners.vcdp._regions cimport Arc, Region, Regions


@cython.final
cdef class RegionGraph:
    cdef readonly Regions regions
    cdef readonly long long regions_linked
    cdef Field field
    cdef vector[Arc] found
    cdef unsigned int searches  # How many there have been, which dates the regions' labels.

    cdef int link(self, Region* region) nogil except -1
    cdef int find_arcs(self, const Region* region, vector[Arc]& arcs) nogil except -1
    cdef int follow(self, const Region* a, const Region* b, vector[Point]& route) nogil except -1

    cdef bint _measure(self, const Region* a, const Region* b, Arc* arc) nogil
    cdef float _add_segment(self, Point a, Point b, Arc* arc) nogil
