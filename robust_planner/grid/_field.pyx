"""Point, segment and arc queries on a terrain's fields, in cell coordinates.

Any coordinates may be given: what lies outside the map, or is NaN, is not free.
"""

from libc.math cimport INFINITY, M_PI, cos, fabs, sin, sqrt
from libc.string cimport memchr

from robust_planner.geometry.point cimport greater, lesser, norm
from robust_planner.geometry.sampler cimport bilinear
from robust_planner.geometry.view cimport View
from robust_planner.grid._squares cimport gap, is_inside
from robust_planner.grid._tiles cimport need, need_near

import numpy as np

from robust_planner.grid.memory import SlidingArrays

# Even a point robot keeps this far off, so that it cannot slip between two diagonal cells.
cdef double SKIN = 1e-3
# A path that touches its margin exactly must not be failed by rounding.
cdef double ROUNDING = 1e-8
# The fields are float32, which rounds their largest values by less than this.
cdef double FLOAT32_ERROR = 1e-4
# An arc is tested as chords that sag by this much at most. Less is tighter, and takes more chords.
cdef double MAX_SAGITTA = 0.004

LEAST_MARGIN = SKIN


cdef inline double off_centre(double x, double y) nogil:
    return norm(x - <int>x - 0.5, y - <int>y - 0.5)


def holds(values, int value):
    """Tell whether any cell of a grid has this value."""
    cdef View[signed char] cells
    cells.read(values, 2)
    return memchr(cells.data, value, cells.size) != NULL


cdef class Field(Tiles):
    """Owns a terrain's arrays, and answers geometric questions from them.

    `MeasuredField` is the subclass that fills them.
    """

    def __init__(self, values, thresholds, double margin, double reach):
        Tiles.__init__(self, *values.shape)
        self.margin, self.reach = margin, reach
        self.obstacles.rows, self.obstacles.columns = self.rows, self.columns
        self.barriers = self.obstacles
        self.obstacles.low, self.barriers.low, self.obstacles.high = thresholds
        self.barriers.high = self.obstacles.high
        self.read(values, False)
        self.storage = SlidingArrays(values.shape, ["f4", "f4", "f4", "u1", "u1"])
        self._bind_arrays()

    def slide(self, int down, int across, changed):
        """Follow a window of the same shape that begins at this row and column, if there is room.

        Return whether it has. The caller then gives it the window's values with `read`.
        """
        if not self.storage.slide(down, across):
            return False
        self._bind_arrays()
        self.slide_tiles(down, across, changed)
        return True

    cdef int _bind_arrays(self) except -1:
        cdef View[float] clearance, room, cost
        cdef View[unsigned char] free, kinds
        self.arrays = self.storage.arrays
        clearance.write(self.arrays[0], 2)
        room.write(self.arrays[1], 2)
        cost.write(self.arrays[2], 2)
        free.write(self.arrays[3], 2)
        kinds.write(self.arrays[4], 2)
        self.clearance, self.room, self.cost = clearance.data, room.data, cost.data
        self.free, self.kinds = free.data, kinds.data
        return 0

    def read(self, values, bint has_closed):
        """Take these as the grid's values from here on. The caller forgets the changed tiles."""
        cdef View[signed char] cells
        cells.read(values, 2)
        if cells.rows != self.rows or cells.columns != self.columns:
            raise ValueError("the values do not have the field's shape")
        self.values, self.has_closed = values, has_closed
        self.obstacles.values = self.barriers.values = <const unsigned char*>cells.data

    cdef bint segment_is_free(self, double ax, double ay, double bx, double by, double extra) nogil:
        # Exact: whether every point of the segment has `extra` cells of room. A negative `extra`
        # lets it that far into the margin, and may let it clip a closed cell by as much.
        if not (is_inside(&self.obstacles, ax, ay) and is_inside(&self.obstacles, bx, by)):
            return False
        cdef double length = norm(bx - ax, by - ay)
        cdef double ux = (bx - ax) / greater(length, 1e-30), uy = (by - ay) / greater(length, 1e-30)
        cdef double done = 0, step, x, y
        while True:
            x, y = ax + done * ux, ay + done * uy
            step = self._sure_step(x, y, extra)
            if step < 0:
                return False
            if step == 0:
                step = lesser(1, length - done)
                if not self._piece_is_free(x, y, x + step * ux, y + step * uy, extra):
                    return False
                step = 1
            done += step
            if done >= length:
                return True

    cdef bint arc_is_free(
        self, double cx, double cy, double radius, double from_angle, double sweep, double extra
    ) nogil:
        # Errs to the safe side by at most two sagittas. A positive sweep is anticlockwise.
        if not (radius > 1e-9 and fabs(sweep) < INFINITY):
            return radius >= 0 and self.segment_is_free(cx, cy, cx, cy, extra)
        cdef double length = lesser(fabs(sweep), 2 * M_PI) * radius
        cdef double rate = (1 if sweep > 0 else -1) / radius
        cdef double piece = lesser(lesser(1, radius), sqrt(8 * radius * MAX_SAGITTA))
        cdef double done = 0, step, x, y, angle
        while True:
            angle = from_angle + done * rate
            x, y = cx + radius * cos(angle), cy + radius * sin(angle)
            step = self._sure_step(x, y, extra)
            if step < 0:
                return False
            if step == 0:
                step = lesser(piece, length - done)
                angle += step * rate
                if not self._piece_is_free(
                    x, y, cx + radius * cos(angle), cy + radius * sin(angle),
                    extra + step * step / (8 * radius),
                ):
                    return False
                step = piece
            done += step
            if done >= length:
                return True

    cdef double _sure_step(self, double x, double y, double extra) nogil:
        # How far a walk from here is surely free: -1 if it is surely not, 0 if it needs a look.
        if not is_inside(&self.obstacles, x, y):
            return -1
        need(self, <int>y, <int>x)
        cdef Py_ssize_t cell = <Py_ssize_t>y * self.columns + <int>x
        cdef double spare = self.room[cell] - extra
        if spare > 2:
            return spare - 0.71
        cdef double doubt = off_centre(x, y) + FLOAT32_ERROR
        if self.kinds[cell] or not spare + doubt >= 0:
            return -1
        return spare - doubt if spare - doubt >= 0.5 else 0

    cdef bint _piece_is_free(self, double ax, double ay, double bx, double by, double extra) nogil:
        # Between four centres the distance to any square is least at one of them, so if the
        # centres round a short piece have room, the piece has.
        cdef double left = lesser(ax, bx) - 0.5, right = greater(ax, bx) + 0.5
        cdef double top = lesser(ay, by) - 0.5, bottom = greater(ay, by) + 0.5
        cdef float least = -INFINITY
        cdef Py_ssize_t row, column
        if left >= 0 and top >= 0 and right < self.columns and bottom < self.rows:
            least = INFINITY
            need(self, <int>(0.5 * (ay + by)), <int>(0.5 * (ax + bx)))
            for row in range(<int>top, <int>bottom + 1):
                for column in range(<int>left, <int>right + 1):
                    least = min(least, self.room[row * self.columns + column])
        if least >= extra + (FLOAT32_ERROR if extra else 0):
            return True
        return self._cells_allow(ax, ay, bx, by, self.margin, extra)

    cdef bint _cells_allow(
        self, double ax, double ay, double bx, double by, double margin, double extra
    ) nogil:
        # The definition of a free piece, from the grid's values alone.
        cdef double needed = greater(margin + extra, 0.5 * SKIN)
        if gap(&self.obstacles, ax, ay, bx, by, needed) < needed - ROUNDING:
            return False
        if self.barriers.low == self.obstacles.low:
            return True
        needed = greater(SKIN + extra, 0.5 * SKIN)
        return gap(&self.barriers, ax, ay, bx, by, needed) >= needed - ROUNDING

    cdef double segment_cost(self, double ax, double ay, double bx, double by) nogil:
        # The integral of the cost along the segment, by midpoints at most a cell apart.
        if not (is_inside(&self.obstacles, ax, ay) and is_inside(&self.obstacles, bx, by)):
            return INFINITY
        cdef double length = norm(bx - ax, by - ay), total = 0
        cdef int pieces = <int>length + 1, piece
        cdef double dx = (bx - ax) / pieces, dy = (by - ay) / pieces, x, y
        for piece in range(pieces):
            x, y = ax + (piece + 0.5) * dx, ay + (piece + 0.5) * dy
            need(self, <int>y, <int>x)
            total += bilinear[float](self.cost, self.rows, self.columns, x, y)
        return total * length / pieces

    cdef double cost_at(self, double x, double y) nogil:
        need_near(self, x, y)
        return bilinear[float](self.cost, self.rows, self.columns, x, y)

    cdef double _clearance_of(self, int row, int column) nogil:
        if 0 <= row < self.rows and 0 <= column < self.columns:
            return self.clearance[<Py_ssize_t>row * self.columns + column]
        return 0

    cdef double clearance_bound(self, double x, double y) nogil:
        # A lower bound, tight except on ridges. Squared distance less |p|^2 is concave, so it
        # lies above its bilinear interpolation.
        if not is_inside(&self.obstacles, x, y):
            return 0
        need(self, <int>y, <int>x)
        cdef int column = <int>(x + 0.5) - 1, row = <int>(y + 0.5) - 1
        cdef double fx = x - 0.5 - column, fy = y - 0.5 - row
        cdef double a = self._clearance_of(row, column), b = self._clearance_of(row, column + 1)
        cdef double c = self._clearance_of(row + 1, column)
        cdef double d = self._clearance_of(row + 1, column + 1)
        cdef double squared = (
            (1 - fy) * (a * a + fx * (b * b - a * a)) + fy * (c * c + fx * (d * d - c * c))
            - fx * (1 - fx) - fy * (1 - fy)
        )
        cdef double bound = greater(sqrt(greater(squared, 0)), lesser(lesser(a, b), lesser(c, d)))
        return greater(bound - FLOAT32_ERROR, 0)

    cdef double clearance_at(self, double x, double y) nogil:
        # Exact, up to the reach.
        if not is_inside(&self.obstacles, x, y):
            return 0
        need(self, <int>y, <int>x)
        cdef double at_most = self._clearance_of(<int>y, <int>x) + 0.71
        return gap(&self.obstacles, x, y, x, y, lesser(at_most, self.reach))

    cdef double room_at(self, double x, double y) nogil:
        # A lower bound on the room.
        cdef double room = self.clearance_bound(x, y) - self.margin
        if not self.has_closed or room < 0:
            return room
        cdef double centre = self.room[<Py_ssize_t>y * self.columns + <int>x]
        cdef double sure = centre - off_centre(x, y) - FLOAT32_ERROR
        if sure < 1:
            sure = gap(&self.barriers, x, y, x, y, 2.5) - SKIN
        return lesser(room, sure)

    def sees(self, double ax, double ay, double bx, double by, double extra=0):
        """Tell whether the segment is free, with `extra` cells to spare."""
        return self.segment_is_free(ax, ay, bx, by, extra)

    def sweeps(
        self, double cx, double cy, double radius, double from_angle, double sweep, double extra=0
    ):
        """Tell whether the arc is free, with `extra` cells to spare."""
        return self.arc_is_free(cx, cy, radius, from_angle, sweep, extra)

    def path_is_free(self, points):
        cdef View[double] rows
        rows.read(points, 2)
        cdef Py_ssize_t i
        cdef bint free = rows.columns >= 2
        cdef const double* a
        cdef const double* b
        with nogil:
            for i in range(rows.rows):
                a, b = rows.row(i), rows.row(min(i + 1, rows.rows - 1))
                free = free and self.segment_is_free(a[0], a[1], b[0], b[1], 0)
        return free

    def path_cost(self, points):
        cdef View[double] rows
        rows.read(points, 2)
        cdef Py_ssize_t i
        cdef double total = 0
        with nogil:
            for i in range(1, rows.rows if rows.columns >= 2 else 0):
                total += self.segment_cost(
                    rows.row(i - 1)[0], rows.row(i - 1)[1], rows.row(i)[0], rows.row(i)[1]
                )
        return total

    def clearances(self, points):
        cdef View[double] rows, out
        cdef Py_ssize_t i
        rows.read(points, 2)
        result = np.zeros(rows.rows)
        out.write(result, 1)
        with nogil:
            for i in range(rows.rows if rows.columns >= 2 else 0):
                out[i] = self.clearance_at(rows.row(i)[0], rows.row(i)[1])
        return result

    def room_bound(self, double x, double y):
        return self.room_at(x, y)
