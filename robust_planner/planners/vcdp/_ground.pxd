from libc.math cimport sqrt
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.grid._field cimport Field
from robust_planner.grid._squares cimport greater, lesser
from robust_planner.planners.vcdp._plane cimport Point


cdef struct Extent:
    # A tile's first and last centres. Neighbours share their border's.
    int x0, x1, y0, y1


cdef class Ground:
    cdef readonly Field field
    cdef readonly int pitch
    cdef int side, tile_rows, tile_columns
    cdef double weight, enough
    cdef object prices
    cdef float* price
    cdef vector[char] is_rough
    cdef int rough_count

    cdef int tile_at(self, int x, int y) nogil
    cdef Extent extent_of(self, int tile) nogil
    cdef void survey(self, int tile) nogil
    cdef double sample_step(self, Point a, Point b, double around) nogil
    cdef double chord_cost(self, Point a, Point b, double step) nogil
    cdef const Point* points_of(self, const double[:, ::1] path) except NULL
    cdef void space(
        self, const Point* points, int count, double spacing, vector[Point]& stations, Stop stop
    ) nogil
    cdef bint _stands_for(self, Point a, const Point* skipped, int count, Point b) nogil
    cdef bint _ease_at(self, Point* points, int index, int count, double dearest) nogil


cdef as_array(const vector[Point]& points)


cdef inline bint sees(Ground ground, Point a, Point b) nogil:
    return ground.field.segment_is_free(a.x, a.y, b.x, b.y, 0)


cdef inline double price_at(Ground ground, Point point) nogil:
    # Bilinear between centres; beyond the outermost centres, level.
    cdef int rows = ground.field.rows, columns = ground.field.columns
    cdef double x = lesser(greater(point.x - 0.5, 0), columns - 1)
    cdef double y = lesser(greater(point.y - 0.5, 0), rows - 1)
    cdef int column = <int>x, row = <int>y, east = column + 1 < columns
    cdef const float* low = ground.price + <Py_ssize_t>row * columns + column
    cdef const float* high = low + (columns if row + 1 < rows else 0)
    cdef double below = low[0] + (x - column) * (low[east] - low[0])
    return below + (y - row) * (high[0] + (x - column) * (high[east] - high[0]) - below)


cdef inline float estimate(Ground ground, int ax, int ay, int bx, int by, float step) nogil:
    # The cost of a straight move between two centres, from the centres nearest to its samples.
    cdef const float* price = ground.price
    cdef Py_ssize_t columns = ground.field.columns
    cdef double dx = bx - ax, dy = by - ay, length = sqrt(dx * dx + dy * dy)
    cdef int pieces = <int>(length / step) + 1, _
    cdef double x = ax + 0.5, y = ay + 0.5, share = 1.0 / pieces
    cdef float total = 0.5 * (price[ay * columns + ax] + price[by * columns + bx])
    for _ in range(pieces - 1):
        x, y = x + share * dx, y + share * dy
        total += price[<Py_ssize_t>y * columns + <int>x]
    return total * length * share
