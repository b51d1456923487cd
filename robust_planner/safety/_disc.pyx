"""Distances from points and polylines to a grid's cells, taken as solid squares. All in cells.

A long path is tested a stretch at a time. Every point of a stretch is within some `sag` of the
chord between its ends, so it is at least the chord's gap less that sag from any square. Where that
bound is not enough, the stretch is halved, down to single steps, whose gap is exact.
"""

from libc.math cimport sqrt

from robust_planner.geometry.point cimport (
    Point, between, distance, distance_to_segment, greater, lesser, xy
)
from robust_planner.geometry.view cimport View
from robust_planner.grid._squares cimport Squares, counts, gap, is_inside, point_to_square

# No path may come nearer than this to an obstacle or closed cell, whatever its margin, so none can
# slip between two cells that touch at a corner. Planners keep twice as much.
cdef double SKIN = 5e-4
# A path that touches its margin must survive a trip to world coordinates and back.
cdef double ROUNDING = 1.01e-6
# The least clearance is found to within this, and always from below.
cdef double CLEARANCE_STEP = 0.02

cdef enum:
    # The steps of a stretch. A longer one means fewer scans of the cells, but larger ones.
    STRETCH = 32
    # How often a step is sampled for a loss of clearance.
    SAMPLES = 10


cdef struct Path:
    const double* rows  # Each begins with x and y.
    Py_ssize_t width, last


cdef struct Least:
    double found  # Some point of the path has no more clearance than this.
    double bound  # No point has less than this.


cdef Path as_path(poses) except *:
    cdef View[double] view
    view.read(poses, 2)
    if view.rows < 1 or view.columns < 2:
        raise ValueError("a path needs at least one point of two coordinates")
    return [view.data, view.columns, view.rows - 1]


cdef inline Point point_of(Path path, Py_ssize_t i) nogil:
    return xy(path.rows[i * path.width], path.rows[i * path.width + 1])


cdef double sag(Path path, Py_ssize_t first, Py_ssize_t last) nogil:
    cdef Point a = point_of(path, first), b = point_of(path, last)
    cdef double most = 0
    cdef Py_ssize_t i
    for i in range(first + 1, last):
        most = greater(distance_to_segment(point_of(path, i), a, b), most)
    return most


cdef double gap_between(const Squares* squares, Point a, Point b, double limit) nogil:
    return gap(squares, a.x, a.y, b.x, b.y, limit)


cdef Py_ssize_t breach_in(
    const Squares* squares, Path path, Py_ssize_t first, Py_ssize_t last, double margin
) nogil:
    # The first step of a stretch that comes within `margin` of a square, or -1.
    cdef double needed = margin + sag(path, first, last)
    if gap_between(squares, point_of(path, first), point_of(path, last), needed + SKIN) >= needed:
        return -1
    if last - first <= 1:
        return first
    cdef Py_ssize_t middle = (first + last) // 2
    cdef Py_ssize_t breach = breach_in(squares, path, first, middle, margin)
    return breach if breach >= 0 else breach_in(squares, path, middle, last, margin)


cdef Py_ssize_t breach_of(const Squares* squares, Path path, double margin) nogil:
    cdef Py_ssize_t first = 0, breach = -1
    while breach < 0 and first < max(path.last, 1):
        breach = breach_in(squares, path, first, min(first + STRETCH, path.last), margin)
        first += STRETCH
    return breach


cdef void lower(
    const Squares* squares, Path path, Py_ssize_t first, Py_ssize_t last, Least* least
) nogil:
    # Bring `least` down to cover a stretch.
    cdef double off = sag(path, first, last)
    cdef Point a = point_of(path, first), b = point_of(path, last)
    cdef double bound = gap_between(squares, a, b, least.found + off) - off
    if last - first <= 1:
        least.found = bound
    elif bound < least.found - lesser(CLEARANCE_STEP, 0.5 * least.found):
        lower(squares, path, first, (first + last) // 2, least)
        lower(squares, path, (first + last) // 2, last, least)
        return
    least.bound = lesser(least.bound, greater(bound, 0))


cdef double clearance_of(const Squares* squares, Point point, double limit) nogil:
    # A scan costs the square of its range, so the range is doubled until it holds a square.
    cdef double within = lesser(8, limit), found = gap_between(squares, point, point, within)
    while found >= 0.999 * within and within < limit:
        within = lesser(2 * within, limit)
        found = gap_between(squares, point, point, within)
    return found


cdef double depth_of(const Squares* squares, Point point, double limit, Point* cell) nogil:
    # The distance to the nearest cell that is not one of the squares, or `limit` if that is less.
    # That cell's centre is put in `cell`.
    if not is_inside(squares, point.x, point.y):
        return limit
    cdef int reach = <int>limit + 1, row, column
    cdef double best = limit * limit, squared
    cdef const unsigned char* line
    for row in range(max(<int>point.y - reach, 0), min(<int>point.y + reach + 1, squares.rows)):
        line = squares.values + <Py_ssize_t>row * squares.columns
        for column in range(
            max(<int>point.x - reach, 0), min(<int>point.x + reach + 1, squares.columns)
        ):
            squared = point_to_square(point.x - column - 0.5, point.y - row - 0.5)
            if squared < best and not counts(line[column], squares.low, squares.high):
                best, cell[0] = squared, xy(column + 0.5, row + 0.5)
    return sqrt(best)


cdef class Cells:
    """A grid's obstacles and closed cells. The outside of the map is an obstacle."""

    cdef object values
    cdef Squares obstacles
    cdef Squares barriers  # Obstacles and closed cells.

    def __init__(self, values, thresholds):
        cdef View[signed char] cells
        cells.read(values, 2)
        self.values = values
        self.obstacles.values = <const unsigned char*>cells.data
        self.obstacles.rows, self.obstacles.columns = cells.rows, cells.columns
        self.barriers = self.obstacles
        self.obstacles.low, self.barriers.low, self.obstacles.high = thresholds
        self.barriers.high = self.obstacles.high

    def first_breach(self, poses, double margin):
        """Return the first step that comes within `margin` of an obstacle or meets a closed cell.

        It is -1 if there is none.
        """
        cdef Path path = as_path(poses)
        cdef Py_ssize_t near, closed = -1
        with nogil:
            near = breach_of(&self.obstacles, path, greater(margin - ROUNDING, SKIN))
            if self.barriers.low != self.obstacles.low:
                closed = breach_of(&self.barriers, path, SKIN)
        return max(near, closed) if near < 0 or closed < 0 else min(near, closed)

    def first_keeping(self, poses, double margin):
        """Return the first pose that keeps `margin` and is clear of closed cells, or -1.

        It allows far less rounding than `first_breach`, so that the path on from there can pass.
        """
        cdef Path path = as_path(poses)
        cdef double needed = greater(margin, SKIN) - 0.01 * ROUNDING
        cdef double clear = 2 * SKIN - 0.01 * ROUNDING
        cdef Py_ssize_t i
        for i in range(path.last + 1):
            if breach_in(&self.obstacles, path, i, i, needed) < 0 and (
                self.barriers.low == self.obstacles.low
                or breach_in(&self.barriers, path, i, i, clear) < 0
            ):
                return i
        return -1

    def least_clearance(self, poses, double limit):
        """Return a tight lower bound on the clearance of every point of the path, up to `limit`."""
        cdef Path path = as_path(poses)
        with nogil:
            limit = self.least_along(path, limit)
        return limit

    def clearance(self, double x, double y, double limit, double deepest):
        """Return a point's clearance up to `limit`, or in an obstacle minus its depth."""
        return self.signed_clearance(xy(x, y), limit, deepest)

    def nearest_outside(self, double x, double y, double deepest):
        """Return the centre of the nearest cell that is no obstacle, if one is within `deepest`."""
        cdef Point cell = [-1, -1]
        depth_of(&self.obstacles, xy(x, y), deepest, &cell)
        return (cell.x, cell.y) if cell.x > 0 else None

    def worst_loss(self, poses, double ceiling, double deepest):
        """Return how far the clearance, capped at `ceiling`, drops below its best so far."""
        cdef Path path = as_path(poses)
        cdef double here, best, loss = 0, ahead
        cdef Point a, b
        cdef Py_ssize_t i, sample
        with nogil:
            here = best = self.signed_clearance(point_of(path, 0), ceiling, deepest)
            for i in range(path.last):
                a, b = point_of(path, i), point_of(path, i + 1)
                for sample in range(1, SAMPLES + 1):
                    # Clearance grows no faster than the path runs, which keeps the scan small.
                    ahead = lesser(greater(here, 0) + distance(a, b) / SAMPLES + SKIN, ceiling)
                    here = self.signed_clearance(
                        between(a, b, <double>sample / SAMPLES), ahead, deepest
                    )
                    best = greater(best, here)
                    loss = greater(loss, best - here)
        return loss

    cdef double least_along(self, Path path, double limit) nogil:
        cdef Least least = [limit, limit]
        cdef Py_ssize_t stretch, first
        # A few points come first, as the less has been found, the smaller each scan is.
        for stretch in range(path.last // STRETCH + 1):
            first = stretch * STRETCH
            least.found = clearance_of(&self.obstacles, point_of(path, first), least.found)
        for stretch in range(path.last // STRETCH + 1):
            first = stretch * STRETCH
            lower(&self.obstacles, path, first, min(first + STRETCH, path.last), &least)
        return lesser(least.bound, least.found)

    cdef double signed_clearance(self, Point point, double limit, double deepest) nogil:
        cdef Point cell
        cdef double outside = clearance_of(&self.obstacles, point, limit)
        return outside if outside > 0 else -depth_of(&self.obstacles, point, deepest, &cell)
