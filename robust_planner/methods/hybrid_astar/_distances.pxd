cimport cython
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport Point
from robust_planner.geometry.queue cimport Queue
from robust_planner.geometry.table cimport Table
from robust_planner.geometry.view cimport View
from robust_planner.methods.hybrid_astar._body cimport Body


cdef struct Estimate:
    double cost  # Infinite if the inner disc has no way to a source.
    Point slope  # Points away from the sources. Its length is the cost of a cell there.


cdef struct Label:
    float cost
    int parent
    bint is_settled


@cython.final
cdef class Blocks:
    cdef Body body
    cdef readonly int side
    cdef int rows, columns  # With a ring of closed blocks round the map.
    cdef View[float] costs
    cdef object array
    cdef vector[int] shut
    cdef View[unsigned char] band
    cdef object band_array
    cdef bint is_confined

    cdef int at(self, double x, double y) nogil  # The block that holds a point on the map.
    cdef float open_cost(self, int block) nogil  # Infinite outside the band, if there is one.
    cdef float cost(self, int block) nogil
    cdef int _route(self, int first, int last, Table[Label]* labels, Stop stop) nogil except -1
    cdef double _apart(self, int a, int b) nogil
    cdef float _measure(self, int block) nogil
    cdef bint _is_wide_between_centres(self, int top, int bottom, int left, int right) nogil


@cython.final
cdef class Distances:
    cdef Blocks blocks
    cdef int sense
    cdef View[float] labels
    cdef object array
    cdef vector[int] touched
    cdef Queue[float, int] front

    cdef void clear(self) nogil
    cdef int add_source(self, double x, double y, double cost) nogil except -1
    # Resumes the march as far as it must. Returns false if `stop` came first.
    cdef int estimate(self, double x, double y, Estimate* found, Stop stop) nogil except -1

    cdef int _offer(self, int block, float label) nogil except -1
    cdef int _settle_next(self) nogil except -1
    cdef double _rule_factor(self, int block, int nearer) nogil
    cdef float _settled(self, int block) nogil
    cdef double _slope(self, int block, int stride) nogil
