cimport cython
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop

cdef enum:
    RING = 32

cdef struct Entry:
    unsigned short row
    unsigned short column
    float distance  # As it was when queued: an entry that no longer matches is stale.


@cython.final
cdef class Wave:
    cdef readonly int rows, columns
    cdef readonly long long expanded
    cdef double* distance  # Row-major. Infinite where the wave has not been; a bound at its front.

    cdef const unsigned char* free
    cdef const float* cost
    cdef object arrays
    cdef double diagonal
    cdef bint steered
    cdef int aim_row, aim_column
    cdef vector[vector[Entry]] ring
    cdef priority_queue[pair[double, int]] beyond
    cdef long long level
    cdef size_t cursor
    cdef vector[unsigned char] is_written
    cdef vector[int] written

    # The final distance of a cell, resuming the search if need be: infinite if there is no way
    # there, and -1 if `stop` came first.
    cdef double settle(self, int row, int column, Stop stop) nogil except -2

    cdef int _drain(self, Stop stop) nogil except -2
    cdef int _advance(self) nogil except -2
    cdef int _expand(self, int row, int column, double here) nogil except -2
    cdef int _relax(
        self, int row, int column, int cell, double here, double length, double price
    ) nogil except -2
    cdef int _label(self, int row, int column, int cell, double distance) nogil except -2
    cdef int _queue(self, int row, int column, double distance) nogil except -2
    cdef double _estimate(self, int row, int column) nogil
    cdef double _price(self, int cell) nogil
    cdef bint _is_free(self, int row, int column) nogil
    cdef int _way_down(self, int row, int column, int last) nogil
