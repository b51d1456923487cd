"""Fills a box of a terrain's fields: an exact distance transform to solid squares.

The squared distance from a centre to a square is max(|dx| - 1/2, 0)^2 + max(|dy| - 1/2, 0)^2,
which separates. A pass down the columns finds dy; a pass along each row takes the lower envelope
of parabolas that stand on the edges between columns.
"""

from libc.math cimport INFINITY, sqrt
from libc.string cimport memchr, memcmp
from libcpp.vector cimport vector

from robust_planner.grid._field cimport Field
from robust_planner.grid._squares cimport Squares, counts, greater, lesser

import numpy as np

from robust_planner.grid._field import LEAST_MARGIN

cdef double SKIN = LEAST_MARGIN
# Lets a centre that is exactly at the margin count as free, however the margin was rounded.
cdef double TIE = 1e-9


cdef struct Window:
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


cdef void count_rows(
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


cdef void measure_row(
    const short* steps, Window box, Window halo, int columns, Parabola* stack, double* out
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


cdef bint has_closed_cells(Field field, Window halo) nogil:
    cdef Py_ssize_t row
    if field.barriers.low == field.obstacles.low:
        return False
    for row in range(halo.top, halo.bottom):
        if memchr(
            field.barriers.values + row * field.columns + halo.left,
            field.barriers.low,
            halo.right - halo.left,
        ):
            return True
    return False


def measure(
    Field field, extent, const float[::1] price, double wall_weight, double wall_from,
    double wall_range,
):
    """Fill the box `extent`. `price` is the cost of each of the 256 values, before the wall's."""
    cdef Window box, halo
    box.top, box.bottom, box.left, box.right = extent
    if not (0 <= box.top < box.bottom <= field.rows and 0 <= box.left < box.right <= field.columns):
        raise ValueError("the box is outside the field")
    if price.shape[0] != 256 or not 0 < field.reach < 30000:
        raise ValueError("bad price table or reach")
    cdef short far = <short>field.reach + 2
    halo = Window(
        max(box.top - far, 0), min(box.bottom + far, field.rows),
        max(box.left - far, 0), min(box.right + far, field.columns),
    )
    cdef Py_ssize_t span = halo.right - halo.left, width = box.right - box.left, row, i, first
    cdef bint closed = has_closed_cells(field, halo)
    cdef vector[short] steps, to_obstacle, to_barrier
    cdef vector[double] squared
    cdef vector[Parabola] stack
    steps.resize(span)
    to_obstacle.resize(span * (box.bottom - box.top))
    to_barrier.resize(to_obstacle.size() if closed else 0)
    squared.resize(width)
    stack.resize(span + 2)
    field.has_closed |= closed
    with nogil:
        count_rows(&field.obstacles, box, halo, far, steps.data(), to_obstacle.data())
        if closed:
            count_rows(&field.barriers, box, halo, far, steps.data(), to_barrier.data())
        for row in range(box.top, box.bottom):
            first, i = row * field.columns + box.left, (row - box.top) * span
            measure_row(&to_obstacle[i], box, halo, field.columns, stack.data(), squared.data())
            store_clearance(field, first, width, squared.data())
            if closed:
                measure_row(&to_barrier[i], box, halo, field.columns, stack.data(), squared.data())
                keep_out_of_barriers(field.room + first, width, squared.data())
            store_classes(field, first, width)
            store_cost(field, first, width, &price[0], wall_weight, wall_from, wall_range)


cdef void store_clearance(
    Field field, Py_ssize_t first, Py_ssize_t width, const double* squared
) nogil:
    cdef float* clearance = field.clearance + first
    cdef float* room = field.room + first
    cdef double distance, reach = field.reach, margin = field.margin - TIE
    cdef Py_ssize_t i
    for i in range(width):
        distance = lesser(sqrt(squared[i]), reach)
        clearance[i] = <float>distance
        room[i] = <float>(distance - margin)


cdef void keep_out_of_barriers(float* room, Py_ssize_t width, const double* squared) nogil:
    cdef Py_ssize_t i
    for i in range(width):
        room[i] = min(room[i], <float>(sqrt(squared[i]) - SKIN + TIE))


cdef void store_classes(Field field, Py_ssize_t first, Py_ssize_t width) nogil:
    cdef const unsigned char* values = field.obstacles.values + first
    cdef const float* room = field.room + first
    cdef unsigned char* kinds = field.kinds + first
    cdef unsigned char* free = field.free + first
    cdef unsigned char obstacle = field.obstacles.low, closed = field.barriers.low
    cdef unsigned char last = field.obstacles.high
    cdef Py_ssize_t i
    for i in range(width):
        kinds[i] = counts(values[i], obstacle, last) + counts(values[i], closed, last)
    for i in range(width):
        free[i] = room[i] >= 0


cdef void store_cost(
    Field field, Py_ssize_t first, Py_ssize_t width, const float* price, float wall_weight,
    float wall_from, float wall_range,
) nogil:
    cdef const unsigned char* values = field.obstacles.values + first
    cdef const float* clearance = field.clearance + first
    cdef float* cost = field.cost + first
    cdef float nearness, wall_to = wall_from + wall_range, per_cell = 1 / wall_range
    cdef Py_ssize_t i
    for i in range(width):
        nearness = <float>lesser(greater((wall_to - clearance[i]) * per_cell, 0), 1)
        cost[i] = price[values[i]] + wall_weight * nearness * nearness


def changed_spans(const signed char[:, ::1] old, const signed char[:, ::1] fresh):
    """Return, for each row, the half-open span of columns that differ; (columns, 0) if none."""
    cdef Py_ssize_t rows = old.shape[0], columns = old.shape[1], row, left, right
    if fresh.shape[0] != rows or fresh.shape[1] != columns:
        raise ValueError("the grids differ in shape")
    result = np.empty((rows, 2), np.intp)
    cdef Py_ssize_t[:, ::1] spans = result
    with nogil:
        for row in range(rows):
            left, right = columns, 0
            if memcmp(&old[row, 0], &fresh[row, 0], columns):
                left, right = 0, columns
                while old[row, left] == fresh[row, left]:
                    left += 1
                while old[row, right - 1] == fresh[row, right - 1]:
                    right -= 1
            spans[row, 0], spans[row, 1] = left, right
    return result
