from robust_planner.geometry.point cimport Point
from robust_planner.geometry.sampler cimport bilinear
from robust_planner.grid._field cimport Field
from robust_planner.grid._tiles cimport Tiles, need_near


cdef class Prices(Tiles):
    cdef readonly Field field
    cdef readonly double weight, safety_range
    cdef readonly object array
    cdef float* values

    cdef void fill(self, int tile_row, int tile_column) nogil
    cdef double segment_cost(self, Point a, Point b, double step) nogil


cdef inline float risk(float share) nogil:
    # The safety cost of a unit of length, where the room is this share of the safety range. As in
    # the paper, a step off the centre line counts for more the less clearance there is.
    share = share if share > 0 else 0
    share = share if share < 1 else 1
    return (1 - share) * (1 - share) / (share + <float>0.25)


cdef inline double price_at(Prices prices, Point point) nogil:
    need_near(prices, point.x, point.y)
    return bilinear(prices.values, prices.rows, prices.columns, point.x, point.y)


cdef inline bint is_free(Field field, Point a, Point b) nogil:
    return field.segment_is_free(a.x, a.y, b.x, b.y, 0)
