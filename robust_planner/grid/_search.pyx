"""Dijkstra's search and A* on the 8-connected lattice, with buckets in place of a heap.

Cells wait in buckets one unit of distance wide. No move costs less than that, so for Dijkstra's
search the order within a bucket does not matter. A* can improve a cell of the current bucket, and
then queues it again. The next RING buckets form a ring; the rare key beyond them waits in a heap.
"""

cimport cython
from libc.math cimport INFINITY, M_SQRT2
from libc.stdlib cimport abs

import numpy as np

cdef enum:
    BLOCK = 32  # The workspace is wiped in blocks of this many cells, and only where written.
    POLL_EVERY = 4096
    DONE = 0
    MORE = 1
    STOPPED = -1

# Sums of the same moves in another order differ by rounding, which must not count as a gain.
cdef double TIE = 1e-7
cdef double MOST_COST = 1e6
cdef int[8] ROW_STEP = [0, 1, 0, -1, 1, 1, -1, -1]
cdef int[8] COLUMN_STEP = [1, 0, -1, 0, 1, -1, -1, 1]


@cython.final
cdef class Wave:
    """The workspace and hot loops of `search.Search`, which checks the arguments."""

    def __init__(self, const unsigned char[:, ::1] free, const float[:, ::1] cost, bint unit_moves):
        self.rows, self.columns = free.shape[0], free.shape[1]
        blocks = self.rows * self.columns // BLOCK + 1
        workspace = np.full(blocks * BLOCK, np.inf)
        cdef double[::1] distance = workspace
        self.arrays = workspace, free, cost
        self.distance = &distance[0]
        self.free = &free[0, 0]
        if cost is not None:
            self.cost = &cost[0, 0]
        self.diagonal = 1.0 if unit_moves else M_SQRT2
        self.is_written.resize(blocks)
        self.ring.resize(RING)

    def workspace(self):
        return self.arrays[0][: self.rows * self.columns].reshape(self.rows, self.columns)

    def restart(self, const int[:, ::1] sources, int aim_row, int aim_column):
        cdef int block, offset, row, column
        cdef Py_ssize_t index
        with nogil:
            for block in self.written:
                self.is_written[block] = False
                for offset in range(BLOCK):
                    self.distance[block * BLOCK + offset] = INFINITY
            self.written.clear()
            for index in range(RING):
                self.ring[index].clear()
            while not self.beyond.empty():
                self.beyond.pop()
            self.level = self.cursor = self.expanded = 0
            self.steered, self.aim_row, self.aim_column = aim_row >= 0, aim_row, aim_column
            for index in range(sources.shape[0]):
                row, column = sources[index, 0], sources[index, 1]
                if self._is_free(row, column) and self.distance[row * self.columns + column] > 0:
                    self._label(row, column, row * self.columns + column, 0.0)

    def reach(self, int row, int column, Stop stop not None):
        cdef double distance
        with nogil:
            distance = self.settle(row, column, stop)
        return distance

    def spread(self, double limit, Stop stop not None):
        cdef int state = MORE
        with nogil:
            while state == MORE and self.level <= limit:
                state = self._drain(stop)
        return state != STOPPED

    def descend(self, int row, int column):
        cdef vector[double] trail
        cdef int way = -1
        with nogil:
            while True:
                trail.push_back(column + 0.5)
                trail.push_back(row + 0.5)
                way = self._way_down(row, column, way)
                if way < 0:
                    break
                row += ROW_STEP[way]
                column += COLUMN_STEP[way]
        points = np.empty(trail.size())
        cdef double[::1] flat = points
        cdef size_t index
        for index in range(trail.size()):
            flat[index] = trail[index]
        return points.reshape(-1, 2)

    cdef double settle(self, int row, int column, Stop stop) nogil except -2:
        if not self._is_free(row, column):
            return INFINITY
        cdef double* distance = self.distance + row * self.columns + column
        cdef double ahead = self._estimate(row, column)
        cdef int state = MORE
        while state == MORE and distance[0] + ahead > self.level:
            state = self._drain(stop)
        return -1 if state == STOPPED else distance[0]

    cdef int _drain(self, Stop stop) nogil except -2:
        """Expand the rest of the current bucket, and move on to the next."""
        cdef vector[Entry]* bucket = &self.ring[self.level % RING]
        cdef Entry entry
        cdef double here
        while self.cursor < bucket.size():
            entry = bucket[0][self.cursor]
            here = self.distance[entry.row * self.columns + entry.column]
            if <float>here == entry.distance:
                if self.expanded % POLL_EVERY == 0 and stop.poll():
                    return STOPPED
                self.expanded += 1
                self._expand(entry.row, entry.column, here)
            self.cursor += 1
        bucket.clear()
        self.cursor = 0
        return self._advance()

    cdef int _advance(self) nogil except -2:
        cdef int step = 1, cell
        while step < RING and self.ring[(self.level + step) % RING].empty():
            step += 1
        if step < RING:
            self.level += step
        elif self.beyond.empty():
            return DONE
        else:
            self.level = <long long>-self.beyond.top().first
        while not self.beyond.empty() and -self.beyond.top().first < self.level + RING:
            cell = self.beyond.top().second
            # A cell that has been improved since has another entry.
            if -self.beyond.top().first == self.distance[cell] + self._estimate(
                cell // self.columns, cell % self.columns
            ):
                self._queue(cell // self.columns, cell % self.columns, self.distance[cell])
            self.beyond.pop()
        return MORE

    cdef inline int _expand(self, int row, int column, double here) nogil except -2:
        cdef int width = self.columns, cell = row * width + column
        cdef const unsigned char* free = self.free + cell
        cdef double price = self._price(cell), diagonal = self.diagonal
        cdef bint east = column + 1 < width and free[1]
        cdef bint west = column > 0 and (free - 1)[0]
        if east:
            self._relax(row, column + 1, cell + 1, here, 1.0, price)
        if west:
            self._relax(row, column - 1, cell - 1, here, 1.0, price)
        # A diagonal move needs both cells beside it, so that it cuts no corner.
        if row + 1 < self.rows and free[width]:
            self._relax(row + 1, column, cell + width, here, 1.0, price)
            if east and free[width + 1]:
                self._relax(row + 1, column + 1, cell + width + 1, here, diagonal, price)
            if west and free[width - 1]:
                self._relax(row + 1, column - 1, cell + width - 1, here, diagonal, price)
        if row > 0 and free[-width]:
            self._relax(row - 1, column, cell - width, here, 1.0, price)
            if east and free[1 - width]:
                self._relax(row - 1, column + 1, cell - width + 1, here, diagonal, price)
            if west and free[-1 - width]:
                self._relax(row - 1, column - 1, cell - width - 1, here, diagonal, price)
        return 0

    cdef inline int _relax(
        self, int row, int column, int cell, double here, double length, double price
    ) nogil except -2:
        cdef double there = here + length
        if there + TIE >= self.distance[cell]:
            return 0
        if self.cost != NULL:
            there = here + length * 0.5 * (price + self._price(cell))
            if there + TIE >= self.distance[cell]:
                return 0
        return self._label(row, column, cell, there)

    cdef inline int _label(self, int row, int column, int cell, double distance) nogil except -2:
        cdef unsigned int block = <unsigned int>cell // BLOCK
        if not self.is_written[block]:
            self.written.push_back(block)
            self.is_written[block] = True
        self.distance[cell] = distance
        return self._queue(row, column, distance)

    cdef inline int _queue(self, int row, int column, double distance) nogil except -2:
        cdef double key = distance + self._estimate(row, column)
        cdef long long level = max(<long long>key, self.level)
        cdef Entry entry
        if level < self.level + RING:
            entry.row, entry.column, entry.distance = row, column, distance
            self.ring[<size_t>level % RING].push_back(entry)
        else:
            self.beyond.push(pair[double, int](-key, row * self.columns + column))
        return 0

    cdef inline double _estimate(self, int row, int column) nogil:
        """Return the distance to the aim over empty floor, which never overestimates."""
        if not self.steered:
            return 0.0
        cdef int down = abs(row - self.aim_row), across = abs(column - self.aim_column)
        return max(down, across) + (self.diagonal - 1.0) * min(down, across)

    cdef inline double _price(self, int cell) nogil:
        # Clamped, NaN included, since checking the array would cost as much as the map is large.
        if self.cost == NULL:
            return 1.0
        cdef double price = self.cost[cell]
        price = price if price < MOST_COST else MOST_COST
        return price if price > 1.0 else 1.0

    cdef inline bint _is_free(self, int row, int column) nogil:
        return (
            0 <= row < self.rows
            and 0 <= column < self.columns
            and self.free[row * self.columns + column]
        )

    cdef int _way_down(self, int row, int column, int last) nogil:
        """Return the move that leads to a source most cheaply, or -1 at a source.

        Ties keep the `last` move, for few turns. With unit moves they go to straight ones, as
        holding on to a diagonal would swing wide at no cost.
        """
        cdef int cell = row * self.columns + column, best = -1, way, to_row, to_column, to
        cdef double least = INFINITY, total
        for way in range(8):
            to_row, to_column = row + ROW_STEP[way], column + COLUMN_STEP[way]
            if not (
                self._is_free(to_row, to_column)
                and self._is_free(row, to_column)
                and self._is_free(to_row, column)
            ):
                continue
            to = to_row * self.columns + to_column
            if self.distance[to] >= self.distance[cell]:
                continue
            total = 0.5 * (self._price(cell) + self._price(to)) * (self.diagonal if way > 3 else 1)
            total += self.distance[to]
            if total < least - TIE or (way == last and self.diagonal > 1 and total < least + TIE):
                best, least = way, total
        return best
