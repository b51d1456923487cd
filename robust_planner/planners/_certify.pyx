"""The loops that turn a polyline into poses and check it. All in cell coordinates."""

from libc.math cimport M_PI, atan2, ceil, cos, fabs, floor, sin, sqrt

from robust_planner.grid._field cimport Field
from robust_planner.grid._squares cimport gap, greater, lesser

import numpy as np

# Points nearer than this are one point. The check allows twice as much, which covers both
# dropping such a point and the rounding of a trip to world coordinates and back.
cdef double SAME = 5e-7
# The least clearance is found to within this, and always from below.
cdef double CLEARANCE_STEP = 0.02
cdef Py_ssize_t MAX_POSES = 50000000

SAME_POINT = SAME


cdef inline double distance(const double* a, const double* b) nogil:
    return sqrt((b[0] - a[0]) * (b[0] - a[0]) + (b[1] - a[1]) * (b[1] - a[1]))


cdef inline double wrapped(double angle) nogil:
    return angle if fabs(angle) <= M_PI else angle - 2 * M_PI * floor(angle / (2 * M_PI) + 0.5)


cdef Py_ssize_t require_points(const double[:, ::1] points) except -1:
    if points.shape[0] < 1 or points.shape[1] < 2:
        raise ValueError("a path needs at least one point of two coordinates")
    return points.shape[0]


def densify(const double[:, ::1] points, const double[::1] yaws=None):
    """Return rows of x, y and yaw on the same polyline, at most a cell apart and none repeated.

    Without `yaws`, each pose faces the next.
    """
    cdef Py_ssize_t count = require_points(points), i, j, pieces, filled = 0
    cdef bint steered = yaws is not None
    if steered and yaws.shape[0] != count:
        raise ValueError("a path needs one yaw for each point")
    cdef double most = 1, step, dx, dy, turn = 0
    for i in range(1, count):
        most += distance(&points[i - 1, 0], &points[i, 0]) + 2
    if not most < MAX_POSES:
        raise ValueError("the path is endless or not finite")
    result = np.empty((<Py_ssize_t>most + 1, 3))
    cdef double[:, ::1] poses = result
    cdef double* last = &poses[0, 0]
    last[0], last[1], last[2] = points[0, 0], points[0, 1], yaws[0] if steered else 0
    for i in range(1, count):
        step = distance(last, &points[i, 0])
        if step < SAME:
            continue
        pieces = <Py_ssize_t>ceil(step - 1e-12)
        dx, dy = (points[i, 0] - last[0]) / pieces, (points[i, 1] - last[1]) / pieces
        if steered:
            turn = wrapped(yaws[i] - last[2]) / pieces
        else:
            last[2] = atan2(dy, dx)
        for j in range(1, pieces + 1):
            last[3 * j], last[3 * j + 1] = last[0] + j * dx, last[1] + j * dy
            last[3 * j + 2] = last[2] + j * turn
        last += 3 * pieces
        filled += pieces
        last[0], last[1] = points[i, 0], points[i, 1]
    return result[: filled + 1]


def to_world(const double[:, ::1] poses, double resolution, origin):
    """Return the poses in the world frame, and their length there."""
    cdef Py_ssize_t count = require_points(poses), i
    if poses.shape[1] != 3:
        raise ValueError("poses have three columns")
    cdef double x, y, yaw, length = 0
    x, y, yaw = origin
    cdef double along = cos(yaw) * resolution, across = sin(yaw) * resolution
    result = np.empty((count, 3))
    cdef double[:, ::1] world = result
    for i in range(count):
        world[i, 0] = x + (poses[i, 0] * along - poses[i, 1] * across)
        world[i, 1] = y + (poses[i, 0] * across + poses[i, 1] * along)
        world[i, 2] = wrapped(poses[i, 2] + yaw)
        if i:
            length += distance(&poses[i - 1, 0], &poses[i, 0])
    return result, length * resolution


def first_breach(Field field not None, const double[:, ::1] poses, double margin):
    """Return the index of the first step that does not keep `margin`, or -1 if all do.

    It reads the grid's own values and no derived field, so a fault in those cannot hide one here.
    """
    cdef Py_ssize_t last = require_points(poses) - 1, i, j, breach = -1
    with nogil:
        for i in range(max(last, 1)):
            j = min(i + 1, last)
            if not field._cells_allow(
                poses[i, 0], poses[i, 1], poses[j, 0], poses[j, 1], margin, -2 * SAME
            ):
                breach = i
                break
    return breach


def first_keeping(Field field not None, const double[:, ::1] poses, double margin):
    """Return the index of the first pose that keeps `margin`, or -1 if none does."""
    cdef Py_ssize_t i
    for i in range(require_points(poses)):
        if field._cells_allow(poses[i, 0], poses[i, 1], poses[i, 0], poses[i, 1], margin, 0):
            return i
    return -1


def worst_fall(Field field not None, const double[:, ::1] poses, double ceiling):
    """Return how far the clearance drops below both its best so far and `ceiling`.

    It is sampled ten times a step.
    """
    cdef Py_ssize_t count = require_points(poses), i, tenth
    cdef double best = field.clearance_at(poses[0, 0], poses[0, 1]), fall = 0, here
    with nogil:
        for i in range(count - 1):
            for tenth in range(1, 11):
                here = field.clearance_at(
                    poses[i, 0] + 0.1 * tenth * (poses[i + 1, 0] - poses[i, 0]),
                    poses[i, 1] + 0.1 * tenth * (poses[i + 1, 1] - poses[i, 1]),
                )
                best = greater(best, here)
                fall = greater(fall, lesser(best, ceiling) - here)
    return fall


def least_clearance(Field field not None, const double[:, ::1] poses):
    """Return a tight lower bound on the clearance of every point of the path."""
    cdef Py_ssize_t last = require_points(poses) - 1, i, j
    cdef double[::1] bounds = np.empty(last + 1)
    cdef double found = field.reach, least = field.reach, bound, step
    with nogil:
        j = 0
        for i in range(last + 1):
            bounds[i] = field.clearance_bound(poses[i, 0], poses[i, 1])
            if bounds[i] < bounds[j]:
                j = i
        # Starting from the likeliest place spares most steps the exact scan.
        found = field.clearance_at(poses[j, 0], poses[j, 1])
        for i in range(max(last, 1)):
            j = min(i + 1, last)
            step = distance(&poses[i, 0], &poses[j, 0])
            bound = lesser(bounds[i], bounds[j])
            bound = sqrt(greater(bound * bound - 0.25 * step * step, 0))
            if bound < found - CLEARANCE_STEP:
                bound = found = gap(
                    &field.obstacles, poses[i, 0], poses[i, 1], poses[j, 0], poses[j, 1], found
                )
            least = lesser(least, bound)
    return lesser(least, found)
