from robust_planner.geometry.hints cimport positive
from robust_planner.geometry.point cimport Point
from robust_planner.geometry.sampler cimport bilinear
from robust_planner.grid._field cimport Field
from robust_planner.grid._tiles cimport Tiles, need, need_near


cdef class Prices(Tiles):
    cdef readonly Field field
    cdef readonly double weight, safety_range
    cdef readonly object array
    cdef object storage
    cdef float* values

    cdef int _bind_array(self) except -1
    cdef void fill(self, int tile_row, int tile_column) nogil
    cdef double segment_cost(self, Point a, Point b, double step) nogil


cdef inline float risk(float share) nogil:
    # The safety cost of a unit of length, where the room is this share of the safety range. As in
    # the paper, a step off the centre line counts for more the less clearance there is.
    cdef float one = 1, quarter = 0.25  # Plain numbers would make it double precision.
    cdef float lack = positive(one - positive(share))
    return lack * lack / (one - lack + quarter)


cdef inline double price_at(Prices prices, Point point) nogil:
    cdef double x = point.x - 0.5, y = point.y - 0.5
    cdef Py_ssize_t columns = prices.columns
    if not (0 <= x < columns - 1 and 0 <= y < prices.rows - 1):
        need_near(prices, point.x, point.y)
        return bilinear(prices.values, prices.rows, columns, point.x, point.y)
    # The same sample, which is much quicker with four centres sure to be round it.
    cdef int row = <int>y, column = <int>x
    need(prices, row, column)
    cdef const float* low = prices.values + row * columns + column
    cdef double below = low[0] + (x - column) * (low[1] - low[0])
    cdef double above = low[columns] + (x - column) * (low[columns + 1] - low[columns])
    return below + (y - row) * (above - below)


cdef inline bint is_free(Field field, Point a, Point b) nogil:
    return field.segment_is_free(a.x, a.y, b.x, b.y, 0)
