"""Dijkstra's search and A* on the 8-connected lattice, with buckets in place of a heap.

Cells wait in buckets one unit of distance wide. No move costs less than that, so for Dijkstra's
search the order within a bucket does not matter. A* can improve a cell of the current bucket, and
then queues it again. The next RING buckets form a ring; the rare key beyond them waits in a heap.

Where all cells cost the same, any shortest way can be reordered to take its diagonals first. A cell
then needs to try only the moves that continue the one into it, and those that round a corner.
"""

cimport cython
from libc.math cimport INFINITY, M_SQRT2
from libc.stdlib cimport abs
from libc.string cimport memset

from robust_planner.geometry.hints cimport prefetch
from robust_planner.geometry.point cimport Point, xy
from robust_planner.geometry.polyline cimport points_to_array
from robust_planner.geometry.view cimport View
from robust_planner.grid._tiles cimport TILE, need

import numpy as np

from robust_planner.grid.memory import scratch_arrays

cdef extern from * nogil:
    int lowest_bit "__builtin_ctz"(unsigned int bits)

cdef enum:
    BLOCK = 32  # The workspace is wiped in blocks of this many cells, and only where written.
    POLL_EVERY = 1024
    LOOK_AHEAD = 12  # How many entries of a bucket ahead their cells are fetched from memory.
    RUN = 12  # Longer straight runs queue less, but more of their cells are improved on later.
    ANY_WAY = 8
    DONE = 0
    MORE = 1
    STOPPED = -1

# Sums of the same moves in another order differ by rounding, which must not count as a gain.
cdef double TIE = 1e-7
cdef double MOST_COST = 1e6
# Four straight moves anticlockwise, then the diagonal that follows each.
cdef int[8] ROW_STEP = [0, 1, 0, -1, 1, 1, -1, -1]
cdef int[8] COLUMN_STEP = [1, 0, -1, 0, 1, -1, -1, 1]


cdef inline Entry entry_for(int row, int column, int way, double distance) nogil:
    """Pack a cell, the move into it and a stamp of its distance, which shows when it is stale."""
    cdef Entry stamp = <Entry><long long>(distance * 1024) & 0x7FFFFFF
    return stamp << 36 | <Entry>way << 32 | row << 16 | column


cdef inline int way_of(Entry entry) nogil:
    return (entry >> 32) & 0xF


cdef inline int row_of(Entry entry) nogil:
    return (entry >> 16) & 0xFFFF


cdef inline int column_of(Entry entry) nogil:
    return entry & 0xFFFF


cdef inline double clamped(double cost) nogil:
    # NaN too. Checking the array beforehand would cost as much as the map is large.
    cost = cost if cost < MOST_COST else MOST_COST
    return cost if cost > 1.0 else 1.0


@cython.final
cdef class Wave:
    """The workspace and hot loops of `search.Search`, which checks the arguments."""

    def __init__(
        self, free, cost, Tiles free_tiles, Tiles cost_tiles, double cost_scale, bint unit_moves
    ):
        cdef View[unsigned char] mask, tile_flags, is_written
        cdef View[float] prices
        cdef View[double] distance
        cdef View[int] written
        mask.read(free, 2)
        if cost is not None:
            prices.read(cost, 2)
        self.free, self.cost, self.cost_scale = mask.data, prices.data, cost_scale
        self.free_tiles, self.cost_tiles = free_tiles, cost_tiles
        self.rows, self.columns = mask.rows, mask.columns
        self.tile_rows = (self.rows + TILE - 1) // TILE
        self.tile_columns = (self.columns + TILE - 1) // TILE
        blocks = self.rows * self.columns // BLOCK + 1
        self.arrays = (
            scratch_arrays((blocks * BLOCK,), [np.float64])[0],
            np.zeros((2, self.tile_rows * self.tile_columns), np.uint8),
            np.zeros(blocks, np.uint8),
            np.empty(blocks, np.intc),
            free,
            cost,
        )
        distance.write(self.arrays[0], 1)
        tile_flags.write(self.arrays[1], 2)
        is_written.write(self.arrays[2], 1)
        written.write(self.arrays[3], 1)
        self.distance, self.is_written, self.written = distance.data, is_written.data, written.data
        self.is_cleared, self.is_open = tile_flags.row(0), tile_flags.row(1)
        self.diagonal = 1.0 if unit_moves else M_SQRT2
        self.uniform = cost is None and not unit_moves
        for way in range(8):
            self.offset[way] = ROW_STEP[way] * self.columns + COLUMN_STEP[way]
            self.length[way] = self.diagonal if way > 3 else 1.0
        self.ring.resize(RING)

    def workspace(self, Stop stop not None):
        """Return all the distances, which first takes clearing every tile."""
        cdef int tile_row, tile_column
        for tile_row in range(self.tile_rows):
            stop.check()
            with nogil:
                for tile_column in range(self.tile_columns):
                    self._clear(tile_row, tile_column)
        return self.arrays[0][: self.rows * self.columns].reshape(self.rows, self.columns)

    def restart(self, cells, int aim_row, int aim_column):
        cdef View[int] sources
        sources.read(cells, 2)
        cdef int block, offset, row, column
        cdef Py_ssize_t index
        with nogil:
            for index in range(self.written_count):
                block = self.written[index]
                self.is_written[block] = False
                for offset in range(BLOCK):
                    self.distance[block * BLOCK + offset] = INFINITY
            for index in range(RING):
                self.ring[index].clear()
            self.beyond.clear()
            # The fields may have changed since the last wave, so each tile is asked for again.
            memset(self.is_open, 0, self.tile_rows * self.tile_columns)
            self.level = self.cursor = self.expanded = self.taken = self.written_count = 0
            self.steered, self.aim_row, self.aim_column = aim_row >= 0, aim_row, aim_column
            for index in range(sources.rows):
                row, column = sources.row(index)[0], sources.row(index)[1]
                self._visit(row, column)
                if self._is_free(row, column) and self.distance[row * self.columns + column] > 0:
                    self._label(row, column, ANY_WAY, 0.0)

    def reach(self, int row, int column, Stop stop not None, double limit):
        cdef double distance = 0
        cdef int state = MORE
        with nogil:
            while limit < INFINITY and state == MORE and distance_at(self, row, column) == INFINITY:
                state = self._drain(stop) if self.level <= limit else DONE
            distance = -1 if state == STOPPED else INFINITY
            if state == MORE or state == DONE and distance_at(self, row, column) < INFINITY:
                distance = self.settle(row, column, stop)
        return distance

    def spread(self, double limit, Stop stop not None):
        cdef int state = MORE
        with nogil:
            while state == MORE and self.level <= limit:
                state = self._drain(stop)
        return state != STOPPED

    def descend(self, int row, int column):
        cdef vector[Point] trail
        cdef int way = -1
        with nogil:
            while True:
                trail.push_back(xy(column + 0.5, row + 0.5))
                self._visit(row, column)
                way = self._way_down(row, column, way)
                if way < 0:
                    break
                row += ROW_STEP[way]
                column += COLUMN_STEP[way]
        return points_to_array(trail)

    cdef double settle(self, int row, int column, Stop stop) nogil except -2:
        if not self._is_inside(row, column):
            return INFINITY
        self._visit(row, column)
        if not self._is_free(row, column):
            return INFINITY
        cdef double* distance = self.distance + row * self.columns + column
        cdef double ahead = self._estimate(row, column)
        cdef int state = MORE
        while state == MORE and distance[0] + ahead > self.level:
            state = self._drain(stop)
        return -1 if state == STOPPED else distance[0]

    cdef inline void _visit(self, int row, int column) nogil:
        """Make the fields and the distances valid at a cell and its neighbours."""
        if not self.is_open[(row >> TILE_SHIFT) * self.tile_columns + (column >> TILE_SHIFT)]:
            self._open(row, column)

    cdef void _open(self, int row, int column) nogil:
        cdef int tile_row = row >> TILE_SHIFT, tile_column = column >> TILE_SHIFT, down, across
        if self.free_tiles is not None:
            need(self.free_tiles, row, column)
        if self.cost_tiles is not None:
            need(self.cost_tiles, row, column)
        for down in range(max(tile_row - 1, 0), min(tile_row + 2, self.tile_rows)):
            for across in range(max(tile_column - 1, 0), min(tile_column + 2, self.tile_columns)):
                self._clear(down, across)
        self.is_open[tile_row * self.tile_columns + tile_column] = True

    cdef void _clear(self, int tile_row, int tile_column) nogil:
        cdef int left = tile_column * TILE, width = min(<int>TILE, self.columns - left), row, i
        cdef double* line
        if not self.is_cleared[tile_row * self.tile_columns + tile_column]:
            self.is_cleared[tile_row * self.tile_columns + tile_column] = True
            for row in range(tile_row * TILE, min((tile_row + 1) * TILE, self.rows)):
                line = self.distance + row * self.columns + left
                for i in range(width):
                    line[i] = INFINITY

    cdef int _drain(self, Stop stop) nogil except -2:
        """Expand the rest of the current bucket, and move on to the next."""
        cdef vector[Entry]* bucket = &self.ring[self.level % RING]
        cdef Entry entry
        cdef int row, column, cell, way
        cdef double here
        while self.cursor < bucket.size():
            self.taken += 1
            if self.taken % POLL_EVERY == 1 and stop.poll():
                self.taken = 0
                return STOPPED
            if self.cursor + LOOK_AHEAD < bucket.size():
                # The cells of a front lie far apart in memory, so ask for them early.
                entry = bucket[0][self.cursor + LOOK_AHEAD]
                row = min(max(row_of(entry), 1), self.rows - 2)
                cell = row * self.columns + column_of(entry)
                for way in range(-1, 2 if self.rows > 2 else -1):
                    prefetch(self.distance + cell + way * self.columns)
                    prefetch(self.free + cell + way * self.columns)
            entry = bucket[0][self.cursor]
            self.cursor += 1
            row, column, way = row_of(entry), column_of(entry), way_of(entry)
            here = self.distance[row * self.columns + column]
            if entry != entry_for(row, column, way, here):
                continue
            self._visit(row, column)
            if way == ANY_WAY or not self.uniform:
                self._expand(row, column, here)
            elif way < 4:
                self._run(row, column, way, here)
            else:
                self._fan(row, column, way, here)
        bucket.clear()
        self.cursor = 0
        return self._advance()

    cdef int _advance(self) nogil except -2:
        cdef int step = 1
        while step < RING and self.ring[(self.level + step) % RING].empty():
            step += 1
        if step < RING:
            self.level += step
        elif self.beyond.empty():
            return DONE
        else:
            self.level = self.beyond.top_key()
        while not self.beyond.empty() and self.beyond.top_key() < self.level + RING:
            self.ring[self.beyond.top_key() % RING].push_back(self.beyond.top())
            self.beyond.pop()
        return MORE

    cdef inline int _expand(self, int row, int column, double here) nogil except -2:
        """Try all eight moves."""
        cdef int cell = row * self.columns + column, moves = self._promising(row, column, here)
        cdef int way, to
        cdef double there
        self.expanded += 1
        while moves:
            way = lowest_bit(moves)
            moves &= moves - 1
            to = cell + self.offset[way]
            there = here + self._move_cost(cell, to, way)
            if there + TIE < self.distance[to]:
                self._label(row + ROW_STEP[way], column + COLUMN_STEP[way], way, there)
        return 0

    cdef inline int _run(self, int row, int column, int way, double here) nogil except -2:
        """Go on from a straight move, for several cells at once, turning only round corners."""
        cdef int down = ROW_STEP[way], across = COLUMN_STEP[way], ahead = self.offset[way]
        cdef int cell = row * self.columns + column, steps
        cdef const unsigned char* free = self.free
        cdef double* distance = self.distance
        # At the map's edge a side becomes the cell itself, which is never past a corner.
        cdef int left = self.offset[(way + 1) % 4] * self._is_inside(row + across, column - down)
        cdef int right = self.offset[(way + 3) % 4] * self._is_inside(row - across, column + down)
        for steps in range(RUN):
            if free[cell + left] and not free[cell + left - ahead]:
                self._step(row, column, (way + 1) % 4, here)
                self._step(row, column, 4 + way, here)
            if free[cell + right] and not free[cell + right - ahead]:
                self._step(row, column, (way + 3) % 4, here)
                self._step(row, column, 4 + (way + 3) % 4, here)
            row, column, cell, here = row + down, column + across, cell + ahead, here + 1.0
            if not (self._is_inside(row, column) and free[cell] and here + TIE < distance[cell]):
                self.expanded += steps + 1
                return 0
            self._write(cell, here)
            self._visit(row, column)
        self.expanded += RUN
        return self._queue(row, column, way, here)

    cdef inline int _fan(self, int row, int column, int way, double here) nogil except -2:
        """Go on from a diagonal move: along it, and along each of its two parts."""
        self.expanded += 1
        self._step(row, column, way - 4, here)
        self._step(row, column, (way + 1) % 4, here)
        return self._step(row, column, way, here)

    cdef int _step(self, int row, int column, int way, double here) nogil except -2:
        cdef int to_row = row + ROW_STEP[way], to_column = column + COLUMN_STEP[way]
        cdef double there = here + self.length[way]
        if (
            self._is_legal(row, column, way)
            and there + TIE < self.distance[to_row * self.columns + to_column]
        ):
            self._label(to_row, to_column, way, there)
        return 0

    cdef inline int _promising(self, int row, int column, double here) nogil:
        """Return a bit for each legal move that would gain at the least cost, without branching."""
        cdef const unsigned char* free = self.free + row * self.columns + column
        cdef const double* distance = self.distance + row * self.columns + column
        # A step off the map becomes no step, so that every read stays inside the arrays.
        cdef Py_ssize_t e = column + 1 < self.columns, w = -(column > 0)
        cdef Py_ssize_t n = self.columns * (row + 1 < self.rows), s = -self.columns * (row > 0)
        cdef int east = (e != 0) & (free[e] != 0), west = (w != 0) & (free[w] != 0)
        cdef int north = (n != 0) & (free[n] != 0), south = (s != 0) & (free[s] != 0)
        cdef double straight = here + 1.0 + TIE, slanted = here + self.diagonal + TIE
        return (
            (east & (straight < distance[e]))
            | (north & (straight < distance[n])) << 1
            | (west & (straight < distance[w])) << 2
            | (south & (straight < distance[s])) << 3
            | (north & east & (free[n + e] != 0) & (slanted < distance[n + e])) << 4
            | (north & west & (free[n + w] != 0) & (slanted < distance[n + w])) << 5
            | (south & west & (free[s + w] != 0) & (slanted < distance[s + w])) << 6
            | (south & east & (free[s + e] != 0) & (slanted < distance[s + e])) << 7
        )

    cdef inline double _move_cost(self, int cell, int to, int way) nogil:
        if self.cost == NULL:
            return self.length[way]
        cdef double mean = 0.5 * (clamped(self.cost[cell]) + clamped(self.cost[to]))
        return self.length[way] * (1 + self.cost_scale * (mean - 1))

    cdef inline int _label(self, int row, int column, int way, double distance) nogil except -2:
        self._write(row * self.columns + column, distance)
        return self._queue(row, column, way, distance)

    cdef inline void _write(self, int cell, double distance) nogil:
        cdef unsigned int block = <unsigned int>cell // BLOCK
        if not self.is_written[block]:
            self.is_written[block] = True
            self.written[self.written_count] = block
            self.written_count += 1
        self.distance[cell] = distance

    cdef inline int _queue(self, int row, int column, int way, double distance) nogil except -2:
        cdef long long level = max(<long long>(distance + self._estimate(row, column)), self.level)
        cdef Entry entry = entry_for(row, column, way, distance)
        if level < self.level + RING:
            self.ring[<size_t>level % RING].push_back(entry)
        else:
            self.beyond.push(level, entry)
        return 0

    cdef inline double _estimate(self, int row, int column) nogil:
        """Return the distance to the aim over empty floor, which never overestimates."""
        if not self.steered:
            return 0.0
        cdef int down = abs(row - self.aim_row), across = abs(column - self.aim_column)
        return max(down, across) + (self.diagonal - 1.0) * min(down, across)

    cdef inline bint _is_inside(self, int row, int column) nogil:
        return <size_t>row < <size_t>self.rows and <size_t>column < <size_t>self.columns

    cdef inline bint _is_free(self, int row, int column) nogil:
        return self._is_inside(row, column) and self.free[row * self.columns + column]

    cdef inline bint _is_legal(self, int row, int column, int way) nogil:
        cdef int to_row = row + ROW_STEP[way], to_column = column + COLUMN_STEP[way]
        return (
            self._is_free(to_row, to_column)
            and self.free[row * self.columns + to_column]
            and self.free[to_row * self.columns + column]
        )

    cdef int _way_down(self, int row, int column, int last) nogil:
        """Return the move that leads to a source most cheaply, or -1 at a source.

        Ties keep the `last` move, for few turns. With unit moves they go to straight ones, as
        holding on to a diagonal would swing wide at no cost.
        """
        cdef int cell = row * self.columns + column, best = -1, way, to
        cdef double least = INFINITY, total
        for way in range(8):
            to = cell + self.offset[way]
            if not self._is_legal(row, column, way) or self.distance[to] >= self.distance[cell]:
                continue
            total = self.distance[to] + self._move_cost(cell, to, way)
            if total < least - TIE or (way == last and self.diagonal > 1 and total < least + TIE):
                best, least = way, total
        return best
