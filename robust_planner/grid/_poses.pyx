"""The loops over a path's poses. safety/motion.py says what motion a path stands for."""

from libc.math cimport M_PI, atan, atan2, ceil, copysign, cos, fabs, sin

from robust_planner.geometry.point cimport clamp, greater, norm, signed_angle
from robust_planner.geometry.view cimport View

import numpy as np

# Points nearer than this are one point. The last check allows twice as much, which covers both
# dropping such a point and the rounding of a trip to world coordinates and back.
cdef double SAME = 5e-7
cdef Py_ssize_t MAX_POSES = 50000000

SAME_POINT = SAME


cdef inline double apart(const double* a, const double* b) nogil:
    return norm(b[0] - a[0], b[1] - a[1])


cdef inline double wrapped(double angle) nogil:
    # An angle of exactly pi keeps its sign.
    return angle if fabs(angle) <= M_PI else signed_angle(angle)


def densify(line, headings=None):
    """Return rows of x, y and yaw on the same polyline, at most a cell apart and none repeated.

    Without `headings`, each pose faces the next.
    """
    cdef View[double] points, yaws, poses
    points.read(line, 2)
    if points.rows < 1 or points.columns < 2:
        raise ValueError("a path needs at least one point of two coordinates")
    cdef bint steered = headings is not None
    if steered:
        yaws.read(headings, 1)
        if yaws.size != points.rows:
            raise ValueError("a path needs one yaw for each point")
    cdef Py_ssize_t i, j, pieces, filled = 0
    cdef double most = 1, step, dx, dy, turn = 0
    for i in range(1, points.rows):
        most += apart(points.row(i - 1), points.row(i)) + 2
    if not most < MAX_POSES:
        raise ValueError("the path is endless or not finite")
    result = np.empty((<Py_ssize_t>most + 1, 3))
    poses.write(result, 2)
    cdef double* last = poses.data
    cdef const double* point = points.data
    last[0], last[1], last[2] = point[0], point[1], yaws[0] if steered else 0
    for i in range(1, points.rows):
        point = points.row(i)
        step = apart(last, point)
        if step < SAME:
            continue
        pieces = <Py_ssize_t>ceil(step - 1e-12)
        dx, dy = (point[0] - last[0]) / pieces, (point[1] - last[1]) / pieces
        if steered:
            turn = wrapped(yaws[i] - last[2]) / pieces
        else:
            last[2] = atan2(dy, dx)
        for j in range(1, pieces + 1):
            last[3 * j], last[3 * j + 1] = last[0] + j * dx, last[1] + j * dy
            last[3 * j + 2] = last[2] + j * turn
        last += 3 * pieces
        filled += pieces
        last[0], last[1] = point[0], point[1]
    return result[: filled + 1]


def to_world(cells, double resolution, origin):
    """Return points or poses in the world frame, and their length there."""
    cdef View[double] poses, world
    poses.read(cells, 2)
    if poses.rows < 1 or not 2 <= poses.columns <= 3:
        raise ValueError("a path is one or more rows of two or three columns")
    cdef double x, y, yaw, length = 0
    x, y, yaw = origin
    cdef double along = cos(yaw) * resolution, across = sin(yaw) * resolution
    result = np.empty((poses.rows, poses.columns))
    world.write(result, 2)
    cdef Py_ssize_t i
    cdef const double* pose
    for i in range(poses.rows):
        pose = poses.row(i)
        world.row(i)[0] = x + (pose[0] * along - pose[1] * across)
        world.row(i)[1] = y + (pose[0] * across + pose[1] * along)
        if poses.columns == 3:
            world.row(i)[2] = wrapped(pose[2] + yaw)
        if i:
            length += apart(poses.row(i - 1), pose)
    return result, length * resolution


def steps_of(path, double still):
    """Return the length, turn and slip of each step, as three rows. Up to `still` is no move."""
    cdef View[double] poses, steps
    read_poses(&poses, path)
    result = np.zeros((3, poses.rows - 1))
    steps.write(result, 2)
    cdef const double* pose
    cdef double turn, length, ahead, aside, along, across
    cdef Py_ssize_t i
    for i in range(poses.rows - 1):
        pose = poses.row(i)
        steps.row(1)[i] = turn = signed_angle(pose[5] - pose[2])
        length = apart(pose, pose + 3)
        if not length <= still:
            along, across = cos(pose[2] + turn / 2), sin(pose[2] + turn / 2)
            ahead = (pose[3] - pose[0]) * along + (pose[4] - pose[1]) * across
            aside = (pose[4] - pose[1]) * along - (pose[3] - pose[0]) * across
            steps.row(0)[i], steps.row(2)[i] = copysign(length, ahead), atan(aside / ahead)
    return result


def poses_between(path, fractional_indices):
    """Return the poses on the path's arcs at the indices, where 1.5 is halfway from pose 1 to 2."""
    cdef View[double] poses, indices, found
    read_poses(&poses, path)
    indices.read(fractional_indices, 1)
    result = np.empty((indices.size, 3))
    found.write(result, 2)
    cdef const double* first
    cdef const double* last
    cdef double index, share, turn, scale, along, across, dx, dy
    cdef Py_ssize_t i, step
    for i in range(indices.size):
        index = clamp(indices[i], 0, poses.rows - 1)
        step = <Py_ssize_t>index
        first, last = poses.row(step), poses.row(min(step + 1, poses.rows - 1))
        share, turn = index - step, signed_angle(last[2] - first[2])
        # The chord to a point of an arc is a shorter copy of the whole chord, turned aside.
        scale = sin(share * turn / 2) / sin(turn / 2) if fabs(turn) > 1e-9 else share
        along, across = cos((share - 1) * turn / 2), sin((share - 1) * turn / 2)
        dx, dy = scale * (last[0] - first[0]), scale * (last[1] - first[1])
        found.row(i)[0] = first[0] + dx * along - dy * across
        found.row(i)[1] = first[1] + dx * across + dy * along
        found.row(i)[2] = first[2] + share * turn
    return result


def distances_to(path, others):
    """Return the distance from each of the other poses to the nearest pose of the path."""
    cdef View[double] poses, points, found
    poses.read(path, 2)
    points.read(others, 2)
    if poses.rows < 1 or min(poses.columns, points.columns) < 2:
        raise ValueError("a path needs at least one point of two coordinates")
    result = np.empty(points.rows)
    found.write(result, 1)
    cdef double longest_step = SAME, least, gap
    cdef Py_ssize_t i, j, nearest = 0
    for j in range(1, poses.rows):
        longest_step = greater(longest_step, apart(poses.row(j - 1), poses.row(j)))
    for i in range(points.rows):
        least, j = apart(points.row(i), poses.row(nearest)), 0
        while j < poses.rows:
            gap = apart(points.row(i), poses.row(j))
            if gap < least:
                least, nearest = gap, j
            # The path takes so many steps to come any nearer than the nearest pose so far.
            j += 1 + <Py_ssize_t>clamp((gap - least) / longest_step, 0, poses.rows)
        found[i] = least
    return result


cdef int read_poses(View[double]* poses, path) except -1:
    poses.read(path, 2)
    if poses.rows < 1 or poses.columns != 3:
        raise ValueError("a motion is one or more rows of x, y and heading")
    return 0
