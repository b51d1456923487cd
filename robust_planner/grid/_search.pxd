cimport cython
from libc.math cimport INFINITY
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.queue cimport Queue
from robust_planner.grid._tiles cimport TILE_SHIFT, Tiles

cdef enum:
    RING = 32

ctypedef unsigned long long Entry


@cython.final
cdef class Wave:
    cdef readonly int rows, columns
    cdef readonly long long expanded
    cdef double* distance  # Row-major, and valid only in cleared tiles: read it by `distance_at`.

    cdef const unsigned char* free
    cdef const float* cost
    cdef double cost_scale
    cdef Tiles free_tiles, cost_tiles  # What fills those two, or None if they are complete.
    cdef object arrays
    cdef int tile_rows, tile_columns
    cdef unsigned char* is_cleared  # By tile: whether its distances have been set to infinity.
    cdef unsigned char* is_open  # By tile: whether this wave may expand its cells.
    cdef double diagonal
    cdef int offset[8]
    cdef double length[8]
    cdef bint uniform, steered
    cdef int aim_row, aim_column
    cdef vector[vector[Entry]] ring
    cdef Queue[long long, long long] beyond
    cdef long long level
    cdef size_t cursor, taken
    cdef unsigned char* is_written
    cdef int* written
    cdef int written_count

    # The final distance of a cell, resuming the search if need be: infinite if there is no way
    # there, and -1 if `stop` came first.
    cdef double settle(self, int row, int column, Stop stop) nogil except -2

    cdef void _visit(self, int row, int column) nogil
    cdef void _open(self, int row, int column) nogil
    cdef void _clear(self, int tile_row, int tile_column) nogil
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


cdef inline double distance_at(Wave wave, int row, int column) nogil:
    # For a cell of the map: final once settled, a bound at the wave's front, and infinite beyond.
    if not wave.is_cleared[(row >> TILE_SHIFT) * wave.tile_columns + (column >> TILE_SHIFT)]:
        return INFINITY
    return wave.distance[row * wave.columns + column]
