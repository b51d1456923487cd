# An exact distance transform to solid squares, for a box of the grid.
#
# The squared distance from a centre to a square is max(|dx| - 1/2, 0)^2 + max(|dy| - 1/2, 0)^2,
# which separates. A pass down the columns finds dy. A pass along each row then takes the lower
# envelope of parabolas that stand on the edges between columns (Felzenszwalb and Huttenlocher),
# or for a short reach simply tries every column within it.

from libc.math cimport INFINITY
from libc.string cimport memset

from robust_planner.geometry.point cimport lesser
from robust_planner.grid._squares cimport Squares, counts

cdef extern from "robust_planner/grid/_distance.h" namespace "robust_planner" nogil:
    # The column pass for `LANES` columns and `rows` rows from `values` on. It reads the rows
    # `above` and `below` those too, and writes (2 dy)^2.
    void heights_in_columns(
        const unsigned char* values, Py_ssize_t columns, unsigned char low, unsigned char high,
        int above, int rows, int below, unsigned char far, short* heights, Py_ssize_t stride,
    )
    # The row pass, from the heights of `width` columns and `far` more on each side. It reads them,
    # and writes the squared distances, up to `OVERRUN` places further.
    void nearest_in_row(const short* heights, int width, int far, float* squared)

cdef enum:
    # Beyond this reach the envelope is as quick. Beyond 63, the sums would not fit a short.
    MOST_SHORT_REACH = 48
    LANES = 16
    OVERRUN = 40


cdef struct Window:
    # `bottom` and `right` are excluded. A box's halo is the box and all cells within reach of it.
    int top, bottom, left, right


cdef inline void count_on(
    const Squares* squares, int row, int left, int width, short far, short* steps
) nogil:
    # Each column's count of rows since its last square, moved on to `row`.
    cdef const unsigned char* line = squares.values + <Py_ssize_t>row * squares.columns + left
    cdef unsigned char low = squares.low, high = squares.high
    cdef int i
    cdef short more
    for i in range(width):
        more = min(<short>(steps[i] + 1), far)
        steps[i] = 0 if counts(line[i], low, high) else more


cdef inline void count_rows(
    const Squares* squares, Window box, Window halo, short far, short* steps, short* out
) nogil:
    # For the box's rows and the halo's columns: how many rows away the nearest square is.
    cdef int width = halo.right - halo.left, row, i
    cdef short* line
    for i in range(width):
        steps[i] = 0 if halo.top == 0 else far
    for row in range(halo.top, box.bottom):
        count_on(squares, row, halo.left, width, far, steps)
        if row >= box.top:
            line = out + <Py_ssize_t>(row - box.top) * width
            for i in range(width):
                line[i] = steps[i]
    for i in range(width):
        steps[i] = 0 if halo.bottom == squares.rows else far
    for row in range(halo.bottom - 1, box.top - 1, -1):
        count_on(squares, row, halo.left, width, far, steps)
        if row < box.bottom:
            line = out + <Py_ssize_t>(row - box.top) * width
            for i in range(width):
                line[i] = min(line[i], steps[i])


cdef inline double squared_gap(short steps) nogil:
    return (steps - 0.5) * (steps - 0.5) if steps else 0


cdef struct Parabola:
    double edge, height, wins_from


cdef inline int add_parabola(Parabola* stack, int count, double edge, double height) nogil:
    cdef double crossing = -INFINITY
    cdef Parabola* last
    while count:
        last = stack + count - 1
        crossing = 0.5 * (edge + last.edge + (height - last.height) / (edge - last.edge))
        if crossing > last.wins_from:
            break
        count -= 1
    stack[count] = [edge, height, crossing]
    return count + 1


cdef inline void measure_row(
    const short* steps, Window box, Window halo, int columns, Parabola* stack, float* out
) nogil:
    # Squared distances along one row of the box. An edge between two columns of equal count is
    # never nearer than one of those columns itself, so open floor and straight walls cost little.
    cdef int count = 0, i, column, current = 0
    cdef double x
    count = add_parabola(stack, count, halo.left, 0 if halo.left == 0 else squared_gap(steps[0]))
    for i in range(1, halo.right - halo.left):
        if steps[i] != steps[i - 1]:
            count = add_parabola(
                stack, count, halo.left + i, squared_gap(min(steps[i], steps[i - 1]))
            )
    if halo.right == columns:
        count = add_parabola(stack, count, columns, 0)
    stack[count].wins_from = INFINITY
    for column in range(box.left, box.right):
        while stack[current + 1].wins_from < column + 0.5:
            current += 1
        x = column + 0.5 - stack[current].edge
        out[column - box.left] = lesser(
            x * x + stack[current].height, squared_gap(steps[column - halo.left])
        )


cdef inline void find_heights(
    const Squares* squares, Window box, Window halo, short far, short* out
) nogil:
    # What `count_rows` is to a long reach. The halo must be at least `LANES` columns wide. A row of
    # the result has `far` columns to each side of the box, and those off the map are obstacles.
    cdef int rows = box.bottom - box.top, stride = box.right - box.left + 2 * far, column, i
    cdef const unsigned char* values = squares.values + <Py_ssize_t>box.top * squares.columns
    if halo.right - halo.left < stride:
        memset(out, 0, rows * stride * sizeof(short))
    for i in range((halo.right - halo.left + LANES - 1) // LANES):
        column = min(halo.left + i * LANES, halo.right - LANES)
        heights_in_columns(
            values + column, squares.columns, squares.low, squares.high,
            box.top - halo.top, rows, halo.bottom - box.bottom, far,
            out + column - box.left + far, stride,
        )
