from robust_planner.grid._squares cimport Squares
from robust_planner.grid._tiles cimport Tiles


cdef class Field(Tiles):
    cdef readonly double margin, reach
    # Row-major, at cell centres; Terrain documents them. Call `need` before reading one directly.
    cdef float* clearance
    cdef float* room
    cdef float* cost
    cdef unsigned char* free
    cdef unsigned char* kinds
    cdef Squares obstacles
    cdef Squares barriers  # Obstacles and closed cells.
    cdef readonly bint has_closed  # Whether any cell of the whole grid is closed.
    cdef readonly object arrays, values
    cdef object storage

    # These fill the tiles that they read.
    cdef bint segment_is_free(self, double ax, double ay, double bx, double by, double extra) nogil
    cdef bint arc_is_free(
        self, double cx, double cy, double radius, double from_angle, double sweep, double extra
    ) nogil
    cdef double segment_cost(self, double ax, double ay, double bx, double by) nogil
    cdef double cost_at(self, double x, double y) nogil
    cdef double room_at(self, double x, double y) nogil
    cdef double clearance_bound(self, double x, double y) nogil
    cdef double clearance_at(self, double x, double y) nogil

    cdef int _bind_arrays(self) except -1
    cdef double _sure_step(self, double x, double y, double extra) nogil
    cdef bint _piece_is_free(self, double ax, double ay, double bx, double by, double extra) nogil
    cdef bint _cells_allow(
        self, double ax, double ay, double bx, double by, double margin, double extra
    ) nogil
    cdef double _clearance_of(self, int row, int column) nogil
