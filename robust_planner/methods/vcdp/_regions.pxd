cimport cython
from libcpp.vector cimport vector

from robust_planner.geometry.point cimport Point
from robust_planner.geometry.table cimport Table
from robust_planner.grid._field cimport Field

cdef enum:
    BLOCK = 16  # The side of a block, and so of the largest region.
    BLOCK_SHIFT = 4


cdef struct Arc:
    # The way from one region's node to another's. It costs `cost` + λ * `risk`.
    Region* to
    float cost, risk


cdef struct Label:
    # What a search knows of a region. Index 0 is the search from the start, and 1 from the goal.
    unsigned int search  # The rest is left from an earlier search unless this is the current one.
    int index  # In the search's list of the regions that it has met.
    float cost[2]
    Region* parent[2]
    float potential
    unsigned char is_settled[2]
    unsigned char is_on_best  # Whether the cheapest route passes through it.


cdef struct Region:
    # A rectangle of free cell centres, from `left` to `right` and `top` to `bottom` inclusive.
    short left, right, top, bottom
    short column, row  # Its node: the centre at which routes cross it.
    unsigned char is_near_step  # Whether the terrain's cost has a sharp step in its block.
    unsigned char has_arcs  # If so, they are the `arc_count` from `arcs` on.
    short arc_count
    Arc* arcs
    Label label


cdef struct Bounds:
    int top, bottom, left, right  # All inclusive.


cdef struct Block:
    vector[Region] regions
    vector[Arc] arcs  # Those of all its regions.
    Bounds surroundings  # The centres that those arcs depend on.
    int row, column  # Among the blocks.
    bint is_split
    bint is_open_floor  # Whether it and the cells round it are free of risk and all cost the same.


@cython.final
cdef class Regions:
    cdef readonly Field field
    cdef readonly double safety_range
    cdef readonly long long blocks_split
    cdef int least_side, slope_side
    # The first blocks lack so many rows and columns, as if they began before the map does.
    cdef int row_phase, column_phase
    cdef Table[int] block_index
    cdef vector[Block] blocks

    # The block that is being split.
    cdef int top, left, rows, columns
    cdef unsigned int free_rows[BLOCK]
    cdef unsigned int step_rows[BLOCK]
    cdef bint has_steps
    cdef float prices[BLOCK][BLOCK]
    cdef vector[Region] found

    cdef Block* existing(self, int block_row, int block_column) nogil
    cdef Block* block(self, int block_row, int block_column) nogil except NULL
    cdef Region* holding(self, int row, int column) nogil except? NULL

    cdef int move(self, Field field, int down, int across) except -1

    cdef bint _has_block(self, int block_row, int block_column) nogil
    cdef void _go_to(self, int block_row, int block_column) nogil
    cdef bint _is_open_floor(self) nogil
    cdef void _read_block(self) nogil
    cdef void _find_steps(self) nogil
    cdef int _split(self, int row, int column, int side) nogil except -1
    cdef bint _is_even(self, int row, int column, int side) nogil
    cdef bint _is_slope(self, int row, int column, int side) nogil
    cdef bint _has_step(self, int row, int column, int side) nogil
    cdef int _cover(self, int row, int column, int side) nogil except -1
    cdef Region* _append(self, int top, int bottom, int left, int right) nogil except NULL
    cdef int _add(self, int top, int bottom, int left, int right) nogil except -1


cdef inline int block_row_of(Regions regions, int row) nogil:
    return (row + regions.row_phase) >> BLOCK_SHIFT  # Unlike a division, this rounds down.


cdef inline int block_column_of(Regions regions, int column) nogil:
    return (column + regions.column_phase) >> BLOCK_SHIFT


cdef inline Point node_of(const Region* region) nogil:
    return [region.column + 0.5, region.row + 0.5]
