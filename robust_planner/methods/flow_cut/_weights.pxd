from libc.stdint cimport int64_t, uint16_t

from robust_planner.grid._field cimport Field
from robust_planner.grid._tiles cimport Tiles

cdef enum:
    # The weight of open floor. Weights are whole numbers so that flows are exact. A larger unit
    # rounds less, but lowers the greatest cost that fits in 16 bits.
    UNIT = 32


cdef class Weights(Tiles):
    cdef Field field
    cdef uint16_t* cells  # Row-major. Call `need` or `need_box` first.
    cdef readonly object array
    cdef float robot_radius, obstacle_cost
    cdef int lightest_obstacle  # No obstacle weighs less, which saves most looks at a cell's kind.

    cdef void fill(self, int tile_row, int tile_column) nogil
    # These take the block of 2^level cells a side in column x and row y of such blocks.
    # Its weight is 0 if it has an obstacle in it or reaches beyond the map.
    cdef int64_t block_weight(self, int level, int x, int y) nogil
    cdef bint is_even(self, int level, int x, int y) nogil
    # Whether its first cell is within the field's reach of an obstacle, or off the map.
    cdef bint is_near_obstacle(self, int level, int x, int y) nogil
