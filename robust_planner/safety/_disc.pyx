"""Distances from points and paths to a grid's cells, taken as solid squares. All in cells.

A path of two columns is a polyline. With a third, the heading, each step is an arc that turns by
the change of heading.

A long path is tested a stretch at a time. Every point of a stretch is within some `sag` of the
chord between its ends, so it is at least the chord's gap less that sag from any square. Where that
bound is not enough, the stretch is halved, down to single steps, and then the step's arc is.
"""

from libc.math cimport fabs, sqrt, tan
from libc.stdint cimport uint8_t
from libcpp.vector cimport vector

from robust_planner.geometry.point cimport (
    TAU, Point, between, clamp, distance, distance_to_segment, greater, lesser, moved, normal_to,
    signed_angle, xy,
)
from robust_planner.geometry.view cimport View, to_array
from robust_planner.grid._squares cimport Squares, counts, gap, point_to_square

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


cdef inline double turn_of(Path path, Py_ssize_t first, Py_ssize_t last) nogil:
    if path.width < 3:
        return 0
    return signed_angle(path.rows[last * path.width + 2] - path.rows[first * path.width + 2])


cdef inline double bulge(Point a, Point b, double turn) nogil:
    # A bound on how far an arc of up to half a circle strays from its chord.
    return distance(a, b) * fabs(turn) / TAU if turn else 0


cdef double sag(Path path, Py_ssize_t first, Py_ssize_t last) nogil:
    cdef Point a = point_of(path, first), b = point_of(path, last)
    cdef double of_poses = 0, of_arcs = 0
    cdef Py_ssize_t i
    for i in range(first + 1, last):
        of_poses = greater(distance_to_segment(point_of(path, i), a, b), of_poses)
    for i in range(first, last if path.width > 2 else first):
        a, b = point_of(path, i), point_of(path, i + 1)
        of_arcs = greater(bulge(a, b, turn_of(path, i, i + 1)), of_arcs)
    return of_poses + of_arcs


cdef double gap_between(const Squares* squares, Point a, Point b, double limit) nogil:
    return gap(squares, a.x, a.y, b.x, b.y, limit)


cdef bint arc_breaches(const Squares* squares, Point a, Point b, double turn, double margin) nogil:
    cdef double off = bulge(a, b, turn), found = gap_between(squares, a, b, margin + off + SKIN)
    if found >= margin + off:
        return False
    if found < margin - off or not off > 0.01 * ROUNDING:
        return True
    cdef double sagitta = distance(a, b) * tan(turn / 4) / 2
    cdef Point middle = moved(between(a, b, 0.5), normal_to(a, b), -sagitta)
    return (
        arc_breaches(squares, a, middle, turn / 2, margin)
        or arc_breaches(squares, middle, b, turn / 2, margin)
    )


cdef Py_ssize_t breach_in(
    const Squares* squares, Path path, Py_ssize_t first, Py_ssize_t last, double margin
) nogil:
    # The first step of a stretch that comes within `margin` of a square, or -1.
    cdef Point a = point_of(path, first), b = point_of(path, last)
    if last - first <= 1:
        return first if arc_breaches(squares, a, b, turn_of(path, first, last), margin) else -1
    cdef double needed = margin + sag(path, first, last)
    if gap_between(squares, a, b, needed + SKIN) >= needed:
        return -1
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
        least.found = greater(bound, 0)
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
    cdef int x = <int>clamp(point.x, 0, squares.columns), y = <int>clamp(point.y, 0, squares.rows)
    cdef int reach = <int>limit + 1, row, column
    cdef double best = limit * limit, squared
    cdef const unsigned char* line
    for row in range(max(y - reach, 0), min(y + reach + 1, squares.rows)):
        line = squares.values + <Py_ssize_t>row * squares.columns
        for column in range(max(x - reach, 0), min(x + reach + 1, squares.columns)):
            squared = point_to_square(point.x - column - 0.5, point.y - row - 0.5)
            if squared < best and not counts(line[column], squares.low, squares.high):
                best, cell[0] = squared, xy(column + 0.5, row + 0.5)
    return sqrt(best)


cdef class Cells:
    """The cells whose values, read as unsigned, lie from `low` to `high`, and all off the map."""

    cdef object values
    cdef Squares squares

    def __init__(self, values, int low, int high):
        cdef View[signed char] cells
        cells.read(values, 2)
        self.values = values
        self.squares = [<const unsigned char*>cells.data, cells.rows, cells.columns, low, high]

    def first_breach(self, poses, double margin):
        """Return the first step that comes within `margin` of a square, or -1 if there is none."""
        cdef Path path = as_path(poses)
        cdef Py_ssize_t breach
        with nogil:
            breach = breach_of(&self.squares, path, greater(margin - ROUNDING, SKIN))
        return breach

    def keeping(self, poses, double margin):
        """Tell for each pose whether it keeps `margin`.

        It allows far less rounding than `first_breach`, so that the path on from there can pass.
        """
        cdef Path path = as_path(poses)
        cdef double needed = greater(margin, 2 * SKIN) - 0.01 * ROUNDING
        cdef vector[uint8_t] found
        cdef Py_ssize_t i
        for i in range(path.last + 1):
            found.push_back(breach_in(&self.squares, path, i, i, needed) < 0)
        return to_array[uint8_t](found.data(), found.size(), 0).view(bool)

    def least_clearance(self, poses, double limit):
        """Return a tight lower bound on the clearance of the path and its chords, up to `limit`."""
        cdef Path path = as_path(poses)
        cdef Least least = [limit, limit]
        cdef Py_ssize_t stretch, first
        with nogil:
            # A few points come first, as the less has been found, the smaller each scan is.
            for stretch in range(path.last // STRETCH + 1):
                first = stretch * STRETCH
                least.found = clearance_of(&self.squares, point_of(path, first), least.found)
            for stretch in range(path.last // STRETCH + 1):
                first = stretch * STRETCH
                lower(&self.squares, path, first, min(first + STRETCH, path.last), &least)
        return lesser(least.bound, least.found)

    def gaps(self, poses, double limit, double deepest):
        """Return each pose's clearance up to `limit` or, in a square, minus its depth."""
        cdef Path path = as_path(poses)
        cdef vector[double] found = vector[double](path.last + 1)
        cdef Point cell
        cdef Py_ssize_t i
        with nogil:
            for i in range(path.last + 1):
                found[i] = clearance_of(&self.squares, point_of(path, i), limit)
                if found[i] <= 0:
                    found[i] = -depth_of(&self.squares, point_of(path, i), deepest, &cell)
        return to_array[double](found.data(), found.size(), 0)

    def nearest_outside(self, double x, double y, double deepest):
        """Return the centre of the nearest cell that is no square, if one is within `deepest`."""
        cdef Point cell = [-1, -1]
        depth_of(&self.squares, xy(x, y), deepest, &cell)
        return (cell.x, cell.y) if cell.x > 0 else None
