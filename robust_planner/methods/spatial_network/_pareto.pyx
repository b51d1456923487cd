"""The grid's trade-offs between length and cost, by bi-objective A* (BOA*).

A label is one way from the start to a cell. Labels are expanded in order of the least length that
their way can have at the goal. So at each cell they arrive shortest first, and one is worth keeping
only if it is cheaper than the last. The ways reach the goal in that order too. This finds those
that no weighted sum of length and cost would choose, as well as those that one would.
"""

cimport cython
from libc.math cimport INFINITY, M_SQRT2, floor
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport Point, xy
from robust_planner.geometry.polyline cimport points_to_array
from robust_planner.geometry.queue cimport Queue
from robust_planner.geometry.view cimport View
from robust_planner.grid._field cimport Field
from robust_planner.grid._search cimport Wave
from robust_planner.grid._tiles cimport need

# A label must save this share of the least cost on the last one at its cell. Less follows the
# frontier more closely, with more labels.
cdef double LEAST_SAVING = 0.001
# The saving that is asked grows by that much again after each so many labels. Fewer bounds the
# time on a large map more tightly, and passes over more of its small savings.
cdef double LABELS_PER_RISE = 15000
# Lengths are compared in this many parts of a cell, so that rounding does not decide a tie.
cdef double LENGTH_PARTS = 256


cdef struct Label:
    double length
    double cost
    float whole_cost  # The least that its way can cost at the goal.
    int parent
    int row
    int column


@cython.final
cdef class ParetoSearch:
    """One search from a start to the source of two waves, which it resumes for its bounds."""

    cdef Field field
    cdef Wave by_length, by_cost
    cdef double cost_scale
    cdef object array
    cdef View[float] last_cost  # By cell: 1 + the cost of the last label expanded there, or 0.
    cdef vector[Label] labels
    cdef Queue[double, int] front
    cdef double least_cost, cost_limit, length_limit, saving
    cdef readonly long long expanded

    def __init__(
        self, Field field not None, Wave by_length not None, Wave by_cost not None,
        double cost_scale, zeros, int row, int column, double length_limit, Stop stop not None,
    ):
        """`cost_scale` is that of `by_cost`, and `zeros` a float32 array of the field's shape."""
        self.field, self.by_length, self.by_cost = field, by_length, by_cost
        self.array, self.cost_scale = zeros, cost_scale
        self.last_cost.write(zeros, 2)
        self.length_limit, self.cost_limit = length_limit, INFINITY
        with nogil:
            self.least_cost = by_cost.settle(row, column, stop)
            self.offer(row, column, 0, 0, -1, stop)
        stop.check()

    def next_way(self, double gain, Stop stop not None):
        """Return the centres of the next way, or None. The one after must save the share `gain`.

        The search cannot go on after a stop.
        """
        cdef vector[Point] way
        cdef int index = -1
        with nogil:
            if self.cost_limit > self.least_cost:
                index = self.search(stop)
        stop.check()
        if index < 0:
            return None
        self.cost_limit = self.labels[index].cost * (1 - gain)
        while index >= 0:
            way.push_back(xy(self.labels[index].column + 0.5, self.labels[index].row + 0.5))
            index = self.labels[index].parent
        return points_to_array(way)[::-1]

    cdef int search(self, Stop stop) nogil except -2:
        # Return the next label to reach the goal, or -1.
        cdef Label label
        cdef long long taken = 0
        cdef int index
        while not self.front.empty() and not (taken % 256 == 0 and stop.poll()):
            index, taken = self.front.pop(), taken + 1
            label = self.labels[index]
            if label.whole_cost >= self.cost_limit:
                continue
            if self.by_length.settle(label.row, label.column, stop) == 0:
                return index
            if not self.is_dominated(label.row, label.column, label.cost):
                self.last_cost.row(label.row)[label.column] = 1 + label.cost
                self.expanded += 1
                self.saving = LEAST_SAVING * self.least_cost * (1 + self.expanded / LABELS_PER_RISE)
                self.expand(label, index, stop)
        return -1

    cdef bint is_dominated(self, int row, int column, double cost) nogil:
        cdef float last = self.last_cost.row(row)[column]
        return last > 0 and 1 + cost > last - self.saving

    cdef int expand(self, Label label, int index, Stop stop) nogil except -1:
        # The moves and their costs are those of `grid.search.Search`.
        cdef int columns = self.field.columns, down, across, row, column
        cdef Py_ssize_t cell = <Py_ssize_t>label.row * columns + label.column
        cdef const unsigned char* free = self.field.free + cell
        cdef const float* costs = self.field.cost + cell
        cdef double length, price, cost
        need(self.field, label.row, label.column)
        for down in range(-1, 2):
            for across in range(-1, 2):
                row, column = label.row + down, label.column + across
                if not ((down or across) and 0 <= row < self.field.rows and 0 <= column < columns):
                    continue
                if not (free[down * columns + across] and free[down * columns] and free[across]):
                    continue
                length = M_SQRT2 if down and across else 1
                price = 0.5 * (costs[0] + costs[down * columns + across])
                cost = label.cost + length * (1 + self.cost_scale * (price - 1))
                if not self.is_dominated(row, column, cost):
                    self.offer(row, column, label.length + length, cost, index, stop)
        return 0

    cdef int offer(
        self, int row, int column, double length, double cost, int parent, Stop stop
    ) nogil except -1:
        cdef double whole_length = length + self.by_length.settle(row, column, stop)
        if whole_length > self.length_limit:
            return 0
        cdef double whole_cost = cost + self.by_cost.settle(row, column, stop)
        if whole_cost >= self.cost_limit:
            return 0
        cdef Label label = [length, cost, whole_cost, parent, row, column]
        self.labels.push_back(label)
        # The whole part of the key is the length, and the fraction puts the cheaper of a tie first.
        cdef double fraction = whole_cost / (whole_cost + self.least_cost + 3)
        self.front.push(floor(whole_length * LENGTH_PARTS + 0.5) + fraction, self.labels.size() - 1)
        return 0
