# Exact distances to cells taken as solid squares, read from a grid's own values.
# Everything is in cell coordinates.

from libc.math cimport fabs, sqrt

from robust_planner.geometry.point cimport greater, lesser


cdef struct Squares:
    # The cells whose value, read as unsigned so that unknown is 255, lies from low to high.
    const unsigned char* values
    int rows
    int columns
    unsigned char low
    unsigned char high


cdef inline bint counts(unsigned char value, unsigned char low, unsigned char high) nogil:
    return <unsigned char>(value - low) <= <unsigned char>(high - low)


cdef inline bint is_inside(const Squares* squares, double x, double y) nogil:
    return 0 <= x < squares.columns and 0 <= y < squares.rows


cdef inline double edge_gap(const Squares* squares, double x, double y) nogil:
    return lesser(lesser(x, squares.columns - x), lesser(y, squares.rows - y))


cdef inline double point_to_square(double x, double y) nogil:
    # The squared distance to the unit square centred on the origin.
    cdef double dx = greater(fabs(x) - 0.5, 0), dy = greater(fabs(y) - 0.5, 0)
    return dx * dx + dy * dy


cdef inline double segment_to_square(double x, double y, double dx, double dy) nogil:
    # The same for the segment from (x, y) to (x + dx, y + dy).
    cdef double best = lesser(point_to_square(x, y), point_to_square(x + dx, y + dy))
    cdef double length2 = dx * dx + dy * dy
    if length2 < 1e-24:
        return best
    cdef double side = x * dy - y * dx
    cdef double beside = fabs(side) - 0.5 * (fabs(dx) + fabs(dy))
    if beside <= 0:  # The segment's line meets the square.
        if fabs(2 * x + dx) <= 1 + fabs(dx) and fabs(2 * y + dy) <= 1 + fabs(dy):
            return 0
        return best
    cdef double corner_x = 0.5 if side * dy > 0 else -0.5
    cdef double corner_y = -0.5 if side * dx > 0 else 0.5
    cdef double along = (corner_x - x) * dx + (corner_y - y) * dy
    if 0 <= along <= length2:
        return lesser(best, beside * beside / length2)
    return best


cdef inline double gap(
    const Squares* squares, double ax, double ay, double bx, double by, double limit
) nogil:
    # The distance from a segment to the nearest square or the map's edge, or `limit` if that is
    # less. It scans the segment's bounding box, so keep segments short.
    if not (is_inside(squares, ax, ay) and is_inside(squares, bx, by) and limit > 0):
        return 0
    limit = lesser(limit, lesser(edge_gap(squares, ax, ay), edge_gap(squares, bx, by)))
    cdef int left = <int>greater(lesser(ax, bx) - limit, 0)
    cdef int right = <int>lesser(greater(ax, bx) + limit + 1, squares.columns)
    cdef int top = <int>greater(lesser(ay, by) - limit, 0)
    cdef int bottom = <int>lesser(greater(ay, by) + limit + 1, squares.rows)
    cdef unsigned char low = squares.low, high = squares.high, any_here
    cdef double best = limit * limit, dx = bx - ax, dy = by - ay, x, y, beside
    cdef double length2 = dx * dx + dy * dy, half_width = 0.5 * (fabs(dx) + fabs(dy))
    cdef const unsigned char* line
    cdef int row, column
    for row in range(top, bottom):
        line = squares.values + <Py_ssize_t>row * squares.columns
        any_here = 0
        for column in range(left, right):  # Free of branches, so that it is vectorised.
            any_here |= <unsigned char>counts(line[column], low, high)
        if not any_here:
            continue
        for column in range(left, right):
            if counts(line[column], low, high):
                # No square is nearer to the segment than to its line, which is quicker to measure.
                x, y = ax - column - 0.5, ay - row - 0.5
                beside = greater(fabs(x * dy - y * dx) - half_width, 0)
                if beside * beside <= best * length2:
                    best = lesser(best, segment_to_square(x, y, dx, dy))
    return lesser(sqrt(best), limit)
