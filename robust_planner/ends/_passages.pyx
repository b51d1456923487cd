"""A search for a way through passages that are wide enough, but hold no chain of free centres.

Where four neighbouring centres are all free, so is the square between them, and the search moves
from centre to centre. Everywhere else it moves on a lattice of quarter cells. Along a move of
either kind the distance to an obstacle square is least at one end, so only the ends are tested.

Every point is within 0.18 cells of that lattice. So if a way has a quarter of a cell to spare, as
the middle of a passage half a cell wider than needed has, the lattice points nearest to it are
free and form a chain, and the search finds a way.
"""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport Point, distance, xy
from robust_planner.geometry.polyline cimport Polyline, as_polyline, points_to_array
from robust_planner.geometry.queue cimport Queue
from robust_planner.geometry.table cimport Table
from robust_planner.geometry.view cimport View
from robust_planner.grid._connectivity cimport Connectivity
from robust_planner.grid._field cimport Field
from robust_planner.grid._tiles cimport need

import numpy as np

from robust_planner.grid.memory import lazy_array

cdef enum:
    PER_CELL = 4
    POLL_EVERY = 256
    # A node's mark is 0 until it is seen. Then it is one of these, or tells the move into it.
    BLOCKED = 1
    SOURCE = 2
    FIRST_MOVE = 4

# A quarter step is priced at twice its length, so that open floor is crossed by the centres.
cdef double QUARTER_STEP_PRICE = 0.5
# Overstating the distance to go gives up a way that is the shortest for a much narrower search.
cdef double GREED = 1.25
# Four quarter steps, and then four whole ones.
cdef int[8] X_STEP = [1, -1, 0, 0, 4, -4, 0, 0]
cdef int[8] Y_STEP = [0, 0, 1, -1, 0, 0, 4, -4]

LATTICE_STEP = 1.0 / PER_CELL


cdef inline long long node_at(int x, int y) nogil:
    # x and y are in quarter cells.
    return <long long>y << 32 | x


cdef inline int x_of(long long node) nogil:
    return node & 0x7FFFFFFF


cdef inline int y_of(long long node) nogil:
    return node >> 32


cdef inline Point place(int x, int y) nogil:
    return xy(<double>x / PER_CELL, <double>y / PER_CELL)


cdef inline bint is_centre(int x, int y) nogil:
    return x % PER_CELL == PER_CELL // 2 and y % PER_CELL == PER_CELL // 2


cdef class PassageSearch:
    """A best-first search from any of the `sources` to any of the `targets`, heading for `aim`.

    Both are rows of x and y on the lattice. The way has `extra` cells of room, or lacks so many.
    The search also ends on entering one of the `regions` that holds a centre among the targets.
    """

    cdef Field field
    cdef Connectivity regions
    cdef vector[Point] target_centres
    cdef Py_ssize_t joined  # The target centre whose region was entered, or -1.
    cdef double extra, least
    cdef Point aim
    cdef object array
    cdef unsigned char* centre_marks
    cdef Table[unsigned char] other_marks, targets
    cdef Queue[double, long long] queue
    cdef long long end  # The target that was reached or, until then, the node nearest to the aim.
    cdef readonly bint found

    def __init__(self, Connectivity regions not None, sources, targets, aim, double extra):
        cdef Field field = regions.field
        cdef View[unsigned char] marks
        cdef Polyline points
        cdef Py_ssize_t i
        cdef int x, y
        self.field, self.extra, self.aim = field, extra, xy(aim[0], aim[1])
        self.regions, self.least, self.end, self.joined = regions, INFINITY, -1, -1
        self.array = lazy_array((field.rows, field.columns), np.uint8)
        marks.write(self.array, 2)
        self.centre_marks = marks.data
        for is_source, given in enumerate((targets, sources)):
            if len(given) == 0:
                continue
            points = as_polyline(given)
            for i in range(points.count):
                x, y = <int>(points.points[i].x * PER_CELL), <int>(points.points[i].y * PER_CELL)
                if not (self.is_on_map(x, y) and self.is_free(x, y)):
                    continue
                if is_source:
                    self.add(x, y, SOURCE, 0)
                else:
                    self.targets.put(node_at(x, y), True)
                    if is_centre(x, y):
                        self.target_centres.push_back(place(x, y))

    def advance(self, long long count, Stop stop not None):
        """Expand up to `count` nodes. Tell whether the search is over, with a way found or not."""
        cdef long long done
        cdef bint stopped = False
        with nogil:
            for done in range(count):
                if self.found or self.queue.empty():
                    break
                stopped = done % POLL_EVERY == 0 and stop.poll() or self.expand(stop)
                if stopped:
                    break
        if stopped:
            stop.check()
        return self.found or self.queue.empty()

    def way(self):
        """Return the points from a source to the target, or else to the node nearest the aim.

        The last move may be a jump between two centres of one region.
        """
        cdef vector[Point] points
        cdef int x = x_of(self.end), y = y_of(self.end), move = 0
        if self.joined >= 0:
            points.push_back(self.target_centres[self.joined])
        while self.end >= 0 and move >= 0:
            points.push_back(place(x, y))
            move = self.mark_of(x, y) - FIRST_MOVE
            if move >= 0:
                x, y = x - X_STEP[move], y - Y_STEP[move]
        return points_to_array(points)[::-1]

    cdef int expand(self, Stop stop) nogil except -1:
        # Return whether `stop` came first.
        cdef double key = self.queue.top_key()
        cdef long long node = self.queue.pop()
        cdef int x = x_of(node), y = y_of(node), move, to_x, to_y
        cdef double spent = key - self.estimate(x, y), gap = distance(place(x, y), self.aim)
        self.found = self.targets.find(<uint64_t>node) != NULL
        # A whole move stays in its region, so only a centre that was reached otherwise is asked.
        if not self.found and is_centre(x, y) and self.mark_of(x, y) < FIRST_MOVE + 4:
            if self.look_for_region(x // PER_CELL, y // PER_CELL, stop):
                return True
        if self.found or gap < self.least:
            self.end, self.least = node, gap
        for move in range(8 if is_centre(x, y) else 4):
            to_x, to_y = x + X_STEP[move], y + Y_STEP[move]
            if not self.is_on_map(to_x, to_y):
                continue
            if move < 4 and not is_centre(to_x, to_y) and self.is_among_free_centres(to_x, to_y):
                continue
            if self.mark_of(to_x, to_y):
                continue
            if self.is_free(to_x, to_y):
                self.add(
                    to_x, to_y, FIRST_MOVE + move, spent + (QUARTER_STEP_PRICE if move < 4 else 1)
                )
            else:
                self.set_mark(to_x, to_y, BLOCKED)
        return 0

    cdef int look_for_region(self, int column, int row, Stop stop) nogil except -1:
        cdef Py_ssize_t i
        cdef Point target
        cdef int answer
        for i in range(<Py_ssize_t>self.target_centres.size()):
            target = self.target_centres[i]
            answer = self.regions.are_joined(row, column, <int>target.y, <int>target.x, stop)
            if answer > 0:
                self.found, self.joined = True, i
            if answer:
                return answer < 0
        return False

    cdef int add(self, int x, int y, unsigned char mark, double spent) nogil except -1:
        self.set_mark(x, y, mark)
        self.queue.push(spent + self.estimate(x, y), node_at(x, y))
        return 0

    cdef inline double estimate(self, int x, int y) nogil:
        return GREED * (fabs(place(x, y).x - self.aim.x) + fabs(place(x, y).y - self.aim.y))

    cdef inline bint is_on_map(self, int x, int y) nogil:
        return 0 < x < self.field.columns * PER_CELL and 0 < y < self.field.rows * PER_CELL

    cdef bint is_free(self, int x, int y) nogil:
        cdef Point point = place(x, y)
        return self.field.segment_is_free(point.x, point.y, point.x, point.y, self.extra)

    cdef bint is_among_free_centres(self, int x, int y) nogil:
        # Whether each square of four centres that holds the node, or has it on a side, is free.
        cdef int left = (x + 1) // PER_CELL - 1, right = (x + 2) // PER_CELL
        cdef int top = (y + 1) // PER_CELL - 1, bottom = (y + 2) // PER_CELL, row, column
        if left < 0 or top < 0 or right >= self.field.columns or bottom >= self.field.rows:
            return False
        need(self.field, y // PER_CELL, x // PER_CELL)
        cdef Py_ssize_t cell
        for row in range(top, bottom + 1):
            for column in range(left, right + 1):
                cell = <Py_ssize_t>row * self.field.columns + column
                if self.field.kinds[cell] or self.field.room[cell] < self.extra:
                    return False
        return True

    cdef int mark_of(self, int x, int y) nogil:
        if is_centre(x, y):
            return self.centre_marks[y // PER_CELL * self.field.columns + x // PER_CELL]
        cdef unsigned char* mark = self.other_marks.find(<uint64_t>node_at(x, y))
        return mark[0] if mark else 0

    cdef int set_mark(self, int x, int y, unsigned char mark) nogil except -1:
        if is_centre(x, y):
            self.centre_marks[y // PER_CELL * self.field.columns + x // PER_CELL] = mark
        else:
            self.other_marks.put(<uint64_t>node_at(x, y), mark)
        return 0
