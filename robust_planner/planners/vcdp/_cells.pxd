from libcpp.vector cimport vector

from robust_planner.grid._field cimport Field
from robust_planner.planners.vcdp._ground cimport Ground

# Coordinates here are whole numbers: (x, y) is the centre of column x in row y.

cdef struct Link:
    int step  # From its own gate to the other, in the tile's list of gates.
    float cost

cdef struct Gate:
    int x, y
    Link* links
    int link_count
    int node  # Scratch for the search.

cdef struct Tile:
    vector[Gate] gates  # In order of y, then x.
    vector[Link] links
    bint is_stale

cdef struct Run:
    # Free centres side by side in one row, and the bands that touch them.
    int y, left, right
    int bands_below, bands_above, band_below, band_above
    int cell_count
    bint is_barricade, is_anchored

cdef struct Band:
    # The safe rectangle in which a run overlaps one in the next row.
    int left, right, run_below, run_above

cdef struct Base:
    int run, y, left, right

cdef struct Trapezoid:
    Base bases[2]
    bint is_outlying

cdef struct Pair:
    int first, second


cdef class RegionGraph:
    cdef Ground ground
    cdef Field field
    cdef vector[Tile] tiles
    cdef vector[int] stale

    # The tile being split.
    cdef int x0, x1, y0, y1
    cdef vector[Run] runs
    cdef vector[Band] bands, chain
    cdef vector[Trapezoid] cells
    cdef vector[short] marks
    cdef vector[Pair] pairs
    cdef vector[int] members

    cdef void build(self, int index, Tile* tile, const int* pins, int pin_count) nogil
    cdef void _split(self, int index, const int* pins, int pin_count) nogil
    cdef void _trace(self) nogil
    cdef bint _passes_through(self, const Run* run) nogil
    cdef void _fit(self, const Band* bands, int count) nogil
    cdef void _drop_outlying(self) nogil
    cdef short* _mark(self, int x, int y) nogil
    cdef void _place_gates(self, int x, int y, int dx, int dy, int length) nogil
    cdef void _gate_border(self, int x, int y, int dx, int dy, int length) nogil
    cdef void _gate_barricades(self) nogil
    cdef void _pair_along(self, int x, int y, int dx, int dy, int length) nogil
    cdef void _pair_across(self, const Trapezoid* cell) nogil
    cdef void _gather(self, int x, int y, int dx, int dy, int length) nogil
    cdef void _link(self, Tile* tile) nogil
