"""The loops of `band.py`: finding a band's cells, and moving its guide sideways."""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.grid._field cimport Field

import numpy as np

from robust_planner.grid import OBSTACLE as _OBSTACLE

cdef unsigned char OBSTACLE = _OBSTACLE
cdef int[4] STEP_X = [1, -1, 0, 0]
cdef int[4] STEP_Y = [0, 0, 1, -1]

cdef struct Station:
    double x, y, normal_x, normal_y, along, slack

cdef struct Cell:
    int x, y, station


cdef class Sweep:
    """The cells that a disc covers while its centre stays free and near a guide.

    `stations` has a row for each point of the guide: x, y, the unit normal, the distance along, and
    how far the centre may stray there. `slots` is a workspace of the field's shape, all 0 before
    and after. Touching cells whose stations are over `seam` apart are on different passes. The
    rim is left open for `gate` to either side of the first station and of the last.
    """

    cdef Field field
    cdef Stop stop
    cdef const Station* stations
    cdef int last_station
    cdef double seam, gate
    cdef int* slots  # For each cell of the map, 1 + its place in `cells`, or 0.
    cdef vector[Cell] cells
    cdef object keep_alive

    def __cinit__(
        self, Field field not None, const double[:, ::1] stations, int[:, ::1] slots, double seam,
        double gate, Stop stop not None,
    ):
        if slots.shape[0] != field.rows or slots.shape[1] != field.columns:
            raise ValueError("the workspace must have the field's shape")
        if stations.shape[0] == 0 or stations.shape[1] != 6:
            raise ValueError("stations must be rows of six numbers")
        self.field, self.stop, self.keep_alive = field, stop, (stations, slots)
        self.seam, self.gate = seam, gate
        self.stations, self.last_station = <const Station*>&stations[0, 0], stations.shape[0] - 1
        self.slots = &slots[0, 0]

    def run(self, const int[:, ::1] disc, size_t most_cells):
        """Return what `_describe` does, or None if there are over `most_cells`."""
        cdef Cell cell
        try:
            with nogil:
                self.fill_lane(most_cells)
                self.widen_lane(disc, most_cells)
            self.stop.check()
            return self._describe() if self.cells.size() <= most_cells else None
        finally:
            with nogil:
                for cell in self.cells:
                    self.slots[self.place(cell.x, cell.y)] = 0
            self.cells.clear()

    cdef inline Py_ssize_t place(self, int x, int y) nogil:
        return <Py_ssize_t>y * self.field.columns + x

    cdef inline bint is_on_map(self, int x, int y) nogil:
        return 0 <= x < self.field.columns and 0 <= y < self.field.rows

    cdef inline bint is_unclaimed(self, int x, int y) nogil:
        return self.is_on_map(x, y) and not self.slots[self.place(x, y)]

    cdef inline int claim(self, int x, int y, int station) nogil except -1:
        cdef Cell cell = [x, y, station]
        self.cells.push_back(cell)
        self.slots[self.place(x, y)] = self.cells.size()
        return 0

    cdef inline double squared_gap(self, int x, int y, int station) nogil:
        cdef double dx = x + 0.5 - self.stations[station].x, dy = y + 0.5 - self.stations[station].y
        return dx * dx + dy * dy

    cdef inline double offset(self, int x, int y, int station) nogil:
        cdef const Station* at = self.stations + station
        return (x + 0.5 - at.x) * at.normal_x + (y + 0.5 - at.y) * at.normal_y

    cdef inline int nearest_station(self, int x, int y, int station) nogil:
        # Walks along the guide, so it never jumps to another pass.
        cdef double gap = self.squared_gap(x, y, station), other
        cdef int step
        for step in range(-1, 2, 2):
            while 0 <= station + step <= self.last_station:
                other = self.squared_gap(x, y, station + step)
                if not other < gap:
                    break
                station, gap = station + step, other
        return station

    cdef int fill_lane(self, size_t most_cells) nogil except -1:
        # The free centres that can be reached from the guide without straying too far.
        cdef int station, x, y, k
        cdef size_t done = 0
        cdef Cell cell
        for station in range(self.last_station + 1):
            x, y = <int>self.stations[station].x, <int>self.stations[station].y
            if self.is_unclaimed(x, y):
                self.claim(x, y, self.nearest_station(x, y, station))
        while done < self.cells.size() <= most_cells and (done & 1023 or not self.stop.poll()):
            cell = self.cells[done]
            done += 1
            for k in range(4):
                x, y = cell.x + STEP_X[k], cell.y + STEP_Y[k]
                if self.is_unclaimed(x, y) and self.field.free[self.place(x, y)]:
                    station = self.nearest_station(x, y, cell.station)
                    if sqrt(self.squared_gap(x, y, station)) <= self.stations[station].slack:
                        self.claim(x, y, station)
        return 0

    cdef int widen_lane(self, const int[:, ::1] disc, size_t most_cells) nogil except -1:
        # Stamps the disc along the lane's edge.
        cdef vector[Cell] edge
        cdef Cell cell
        cdef int k, x, y
        cdef Py_ssize_t line
        cdef size_t i
        for i in range(self.cells.size()):
            if not i & 1023 and self.stop.poll():
                return 0
            cell = self.cells[i]
            for k in range(4):
                if self.is_unclaimed(cell.x + STEP_X[k], cell.y + STEP_Y[k]):
                    edge.push_back(cell)
                    break
        for cell in edge:
            if self.cells.size() > most_cells or self.stop.poll():
                break
            for k in range(disc.shape[0]):
                y = cell.y + disc[k, 0]
                if not 0 <= y < self.field.rows:
                    continue
                line = self.place(0, y)
                for x in range(
                    max(cell.x - disc[k, 1], 0), min(cell.x + disc[k, 1] + 1, self.field.columns)
                ):
                    if not self.slots[line + x] and self.field.kinds[line + x] != OBSTACLE:
                        self.claim(x, y, self.nearest_station(x, y, cell.station))
        return 0

    cdef inline int station_beside(self, int x, int y, int station) nogil:
        # The station of a cell that touches one at `station`; -1 if it is not on the same pass.
        if not self.is_on_map(x, y) or not self.slots[self.place(x, y)]:
            return -1
        cdef int other = self.cells[self.slots[self.place(x, y)] - 1].station
        if fabs(self.stations[other].along - self.stations[station].along) > self.seam:
            return -1
        return other

    cdef int find_run_starts(self, vector[int64_t]* starts) nogil except -1:
        cdef Cell cell
        cdef size_t i
        for i in range(self.cells.size()):
            if not i & 1023 and self.stop.poll():
                return 0
            cell = self.cells[i]
            if self.station_beside(cell.x - 1, cell.y, cell.station) < 0:
                starts.push_back(self.place(cell.x, cell.y))
        sort(starts.begin(), starts.end())
        return 0

    cdef _describe(self):
        # Returns the runs; the runs of the rim on each side; and for each cell, in the runs'
        # order, its place in the map, its station and its offset along the normal.
        cdef vector[int64_t] starts
        count = self.cells.size()
        results = np.empty(count, np.int64), np.empty(count, np.intp), np.empty(count)
        cdef int64_t[::1] places = results[0]
        cdef Py_ssize_t[::1] stations = results[1]
        cdef double[::1] offsets = results[2]
        cdef vector[int] runs
        cdef vector[int] rims[2]
        cdef int x, y, left, station, along, first, last, k, out_x, out_y, node = 0
        cdef int64_t start
        cdef double aside
        with nogil:
            self.find_run_starts(&starts)
            for start in starts:
                if self.stop.poll():
                    break
                y, x = start // self.field.columns, start % self.field.columns
                left, station = x, self.cells[self.slots[start] - 1].station
                first = last = <int>self.stations[station].along
                while station >= 0:
                    places[node], stations[node] = self.place(x, y), station
                    offsets[node] = self.offset(x, y, station)
                    along = <int>self.stations[station].along
                    first, last = min(first, along), max(last, along)
                    for k in range(4):
                        out_x, out_y = x + STEP_X[k], y + STEP_Y[k]
                        if self.station_beside(out_x, out_y, station) >= 0:
                            continue
                        aside = self.offset(out_x, out_y, station)
                        if 0 < station < self.last_station or fabs(aside) > self.gate:
                            add_run(&rims[<int>(aside < 0)], out_y, out_x, out_x + 1, along, along)
                    node += 1
                    x += 1
                    station = self.station_beside(x, y, station)
                add_run(&runs, y, left, x, first, last)
        self.stop.check()
        return (as_runs(runs), as_runs(rims[0]), as_runs(rims[1]), *results)


cdef int add_run(
    vector[int]* runs, int line, int left, int right, int first, int last
) nogil except -1:
    runs.push_back(line)
    runs.push_back(left)
    runs.push_back(right)
    runs.push_back(first)
    runs.push_back(last)
    return 0


cdef as_runs(const vector[int]& numbers):
    result = np.empty(numbers.size(), np.intc)
    cdef int[::1] flat = result
    cdef size_t i
    with nogil:
        for i in range(numbers.size()):
            flat[i] = numbers[i]
    return result.reshape(-1, 5)


def shift_safely(Field field not None, const double[:, ::1] guide, const double[:, ::1] shifts):
    """Return the free polyline `guide` moved by `shifts`, or by less where that is not free."""
    cdef Py_ssize_t count = guide.shape[0], i = 0, j
    if guide.shape[1] != 2 or shifts.shape[1] != 2 or shifts.shape[0] != count:
        raise ValueError("the guide and its shifts must both be (n, 2)")
    result = np.add(guide, shifts)
    cdef double[:, ::1] points = result
    cdef vector[double] share
    share.resize(count, 1)
    with nogil:
        while i + 1 < count:
            if share[i] + share[i + 1] == 0 or field.segment_is_free(
                points[i, 0], points[i, 1], points[i + 1, 0], points[i + 1, 1], 0
            ):
                i += 1
                continue
            for j in range(i, i + 2):
                share[j] = max(share[j] - 0.125, 0)
                points[j, 0] = guide[j, 0] + share[j] * shifts[j, 0]
                points[j, 1] = guide[j, 1] + share[j] * shifts[j, 1]
            i = max(i - 1, 0)
    return result
