cimport cython
from libcpp.vector cimport vector

from robust_planner.geometry.point cimport Point
from robust_planner.grid._field cimport Field
from robust_planner.methods.vcdp._regions cimport Arc, Bounds, Region, Regions


cdef struct Neighbour:
    # A region with a copy of its bounds, so that many can be tested without visiting them.
    int left, right, top, bottom, thickness
    Region* region


@cython.final
cdef class RegionGraph:
    cdef readonly Regions regions
    cdef readonly long long blocks_linked
    cdef Field field
    cdef float per_safety_range
    cdef vector[Arc] found
    cdef vector[Neighbour] neighbours
    cdef Bounds surroundings  # Where the neighbours were looked for.
    cdef vector[int] near
    cdef unsigned int searches  # How many there have been, which dates the regions' labels.

    cdef int link(self, int block_row, int block_column) nogil except -1
    cdef int link_copy(self, Region* copy, vector[Arc]& arcs) nogil except -1
    cdef int follow(self, const Region* a, const Region* b, vector[Point]& route) nogil except -1

    cdef int _gather(self, const Region* regions, int count) nogil except -1
    cdef int _find_arcs(self, Region* region, bint is_copy, Arc* arcs) nogil
    cdef bint _measure(self, const Region* a, const Region* b, Arc* arc) nogil
    cdef bint _is_over_open_floor(self, const Region* a, const Region* b) nogil
    cdef float _add_segment(self, Point a, Point b, Arc* arc) nogil
