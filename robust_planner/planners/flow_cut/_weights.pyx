"""The loops of `weights.py`: the cells' weights, and their means under a disc or across a line."""

from libc.stdint cimport int64_t, uint16_t
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.grid._field cimport Field
from robust_planner.grid._squares cimport greater, lesser

from robust_planner.grid import OBSTACLE as _OBSTACLE

cdef unsigned char OBSTACLE = _OBSTACLE
cdef float UNIT = 32
cdef float HEAVIEST = 65535
# Steep enough that a corridor takes an inside corner about as wide as the straights beside it.
cdef float RISE = 7

WEIGHT_UNIT = <int>UNIT


def weigh(
    Field field not None, extent, float robot_radius, float obstacle_cost, uint16_t[:, ::1] out
):
    """Fill the box `extent` of `out` with the weights, in whole units of 1 / WEIGHT_UNIT."""
    if out.shape[0] != field.rows or out.shape[1] != field.columns:
        raise ValueError("the output must have the field's shape")
    cdef Py_ssize_t top = max(extent[0], 0), bottom = min(extent[1], field.rows), row, column
    cdef Py_ssize_t left = max(extent[2], 0), right = min(extent[3], field.columns)
    cdef float soft, per_cell = 1 / robot_radius
    cdef const float* cost
    cdef const float* clearance
    cdef const unsigned char* kinds
    cdef uint16_t* line
    with nogil:
        for row in range(top, bottom):
            cost = field.cost + <Py_ssize_t>row * field.columns
            clearance = field.clearance + <Py_ssize_t>row * field.columns
            kinds = field.kinds + <Py_ssize_t>row * field.columns
            line = &out[row, 0]
            for column in range(left, right):
                if cost[column] == 1 and not kinds[column]:
                    line[column] = <int>UNIT
                    continue
                soft = max(cost[column] - 1, obstacle_cost * (kinds[column] == OBSTACLE))
                soft += soft * RISE * max(1 - clearance[column] * per_cell, <float>0)
                line[column] = <int>min(UNIT * soft + UNIT + <float>0.5, HEAVIEST)


def average_over_disc(
    const uint16_t[:, ::1] weights, const int[:, ::1] disc, extent, float[:, ::1] out
):
    """Fill the box `extent` of `out` with the mean cost under `disc`. The map's edge repeats."""
    # Indices are as wide as pointers, or the inner loop is not vectorised.
    cdef Py_ssize_t top, bottom, left, right, reach = 0, area = 0, row, i, k, half
    cdef int running
    if out.shape[0] != weights.shape[0] or out.shape[1] != weights.shape[1] or disc.shape[1] != 2:
        raise ValueError("the output must have the weights' shape, and the disc two columns")
    for k in range(disc.shape[0]):
        reach = max(reach, abs(disc[k, 0]), abs(disc[k, 1]))
        area += 2 * disc[k, 1] + 1
    cdef Py_ssize_t rows = out.shape[0], columns = out.shape[1]
    top, bottom = max(extent[0], 0), min(extent[1], rows)
    left, right = max(extent[2], 0), min(extent[3], columns)
    if top >= bottom or left >= right:
        return
    cdef Py_ssize_t width = right - left, span = width + 2 * reach + 1
    cdef vector[int] all_sums, totals
    all_sums.resize(span * (bottom - top + 2 * reach))
    cdef int* sums
    cdef int* total
    cdef const uint16_t* weight
    cdef float* line
    cdef float scale = 1 / (UNIT * area)
    with nogil:
        for row in range(top - reach, bottom + reach):
            weight = &weights[min(max(row, 0), rows - 1), 0]
            sums, running = &all_sums[(row - top + reach) * span], 0
            for i in range(span - 1):
                running += weight[min(max(left - reach + i, 0), columns - 1)]
                sums[i + 1] = running
        for row in range(top, bottom):
            totals.assign(width, 0)
            total = totals.data()
            for k in range(disc.shape[0]):
                sums, half = &all_sums[(row + disc[k, 0] - top + reach) * span + reach], disc[k, 1]
                for i in range(width):
                    total[i] += sums[i + half + 1] - sums[i - half]
            line = &out[row, left]
            for i in range(width):
                line[i] = total[i] * scale


def average_across(
    const uint16_t[:, ::1] weights, const int64_t[::1] places, const double[:, ::1] steps,
    int samples, float[::1] out, Stop stop not None,
):
    """Fill `out` with the mean cost of `samples` points a step apart, centred on each place."""
    if not steps.shape[0] == out.shape[0] == places.shape[0] or steps.shape[1] != 2:
        raise ValueError("there must be a step and an output for each place")
    if weights.shape[0] == 0 or weights.shape[1] == 0:
        raise ValueError("there must be weights")
    cdef Py_ssize_t rows = weights.shape[0], columns = weights.shape[1], i
    cdef double x, y, total
    cdef int sample
    with nogil:
        for i in range(places.shape[0]):
            if not i & 1023 and stop.poll():
                break
            x = places[i] % columns - 0.5 * (samples - 1) * steps[i, 0]
            y = places[i] // columns - 0.5 * (samples - 1) * steps[i, 1]
            total = 0
            for sample in range(samples):
                total += interpolated(&weights[0, 0], rows, columns, x, y)
                x, y = x + steps[i, 0], y + steps[i, 1]
            out[i] = total / (UNIT * samples)
    stop.check()


cdef inline double interpolated(
    const uint16_t* weights, Py_ssize_t rows, Py_ssize_t columns, double x, double y
) nogil:
    # Centres are at whole coordinates. Beyond the outermost, level.
    x, y = lesser(greater(x, 0), columns - 1), lesser(greater(y, 0), rows - 1)
    cdef Py_ssize_t column = <Py_ssize_t>x, row = <Py_ssize_t>y, east = column + 1 < columns
    cdef const uint16_t* low = weights + row * columns + column
    cdef const uint16_t* high = low + (columns if row + 1 < rows else 0)
    cdef double below = low[0] + (x - column) * (low[east] - low[0])
    cdef double above = high[0] + (x - column) * (high[east] - high[0])
    return below + (y - row) * (above - below)
