cimport cython
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop

cdef enum:
    RING = 32

ctypedef unsigned long long Entry
ctypedef pair[long long, Entry] Waiting


@cython.final
cdef class Wave:
    cdef readonly int rows, columns
    cdef readonly long long expanded
    cdef double* distance  # Row-major. Infinite where the wave has not been; a bound at its front.

    cdef const unsigned char* free
    cdef const float* cost
    cdef object arrays
    cdef double diagonal
    cdef int offset[8]
    cdef double length[8]
    cdef bint uniform, steered
    cdef int aim_row, aim_column
    cdef vector[vector[Entry]] ring
    cdef priority_queue[Waiting] beyond
    cdef long long level
    cdef size_t cursor, taken
    cdef vector[unsigned char] is_written
    cdef vector[int] written
    cdef int written_count

    # The final distance of a cell, resuming the search if need be: infinite if there is no way
    # there, and -1 if `stop` came first.
    cdef double settle(self, int row, int column, Stop stop) nogil except -2

    cdef int _drain(self, Stop stop) nogil except -2
    cdef int _advance(self) nogil except -2
    cdef int _expand(self, int row, int column, double here) nogil except -2
    cdef int _run(self, int row, int column, int way, double here) nogil except -2
    cdef int _fan(self, int row, int column, int way, double here) nogil except -2
    cdef int _step(self, int row, int column, int way, double here) nogil except -2
    cdef int _promising(self, int row, int column, double here) nogil
    cdef double _move_cost(self, int cell, int to, int way) nogil
    cdef int _label(self, int row, int column, int way, double distance) nogil except -2
    cdef void _write(self, int cell, double distance) nogil
    cdef int _queue(self, int row, int column, int way, double distance) nogil except -2
    cdef double _estimate(self, int row, int column) nogil
    cdef bint _is_inside(self, int row, int column) nogil
    cdef bint _is_free(self, int row, int column) nogil
    cdef bint _is_legal(self, int row, int column, int way) nogil
    cdef int _way_down(self, int row, int column, int last) nogil
