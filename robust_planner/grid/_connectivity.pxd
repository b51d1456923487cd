from libc.stdint cimport uint32_t
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.queue cimport Queue
from robust_planner.geometry.two cimport Two
from robust_planner.grid._field cimport Field


cdef struct Piece:
    # The centres of one tile that are joined within that tile.
    uint32_t rows[32]  # A bit for each column.
    uint32_t edges[4]  # A bit for each of its cells along the tile's four sides.
    int tile_row, tile_column
    int parent  # In a union-find forest of the pieces that are known to be joined.
    bint complete  # For a root: whether its tree is known to hold the whole region.
    long long flood  # The last flood that came here.


cdef class Connectivity:
    cdef Field field
    cdef double margin
    cdef vector[Piece] pieces
    cdef object arrays
    cdef int* spans  # For each tile, its first piece and the one after its last; 0 until known.
    cdef long long floods
    cdef Two[Queue[float, int]] fronts

    # Whether two centres are joined: 1 or 0, or -1 if `stop` came first.
    cdef int are_joined(
        self, int row, int column, int to_row, int to_column, Stop stop
    ) nogil except -2

    cdef int _piece_at(self, int row, int column) nogil except -1
    cdef int* _label(self, int tile_row, int tile_column) nogil except NULL
    cdef uint32_t _line(self, int row, int left, int width) nogil
    cdef int _root(self, int piece) nogil
    cdef int _enter(self, int side, int piece, int aim_row, int aim_column) nogil except -1
    cdef int _cross(self, int side, int aim_row, int aim_column) nogil except -1
