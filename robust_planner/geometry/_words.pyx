"""Dubins paths for Python."""

from robust_planner.geometry.dubins cimport (
    EVERY_WORD, WORD_COUNT, DubinsPath, Track, lay_track, pose_along, solve_words
)
from robust_planner.geometry.point cimport Pose, pose_at
from robust_planner.geometry.view cimport View

import numpy as np

WORDS = ("LSL", "RSL", "LSR", "RSR", "LRL", "RLR")


def simple_paths(start, goal, double radius):
    """Return the word and the three lengths of each Dubins path, shortest first."""
    cdef Pose a = pose_at(start[0], start[1], start[2]), b = pose_at(goal[0], goal[1], goal[2])
    cdef DubinsPath paths[WORD_COUNT]
    cdef int count = solve_words(&a, &b, radius, EVERY_WORD, paths), i
    return [
        (WORDS[paths[i].word], (paths[i].lengths[0], paths[i].lengths[1], paths[i].lengths[2]))
        for i in range(count)
    ]


def drive(start, turns, lengths, double radius, Py_ssize_t steps):
    """Return `steps` + 1 evenly spaced poses along three pieces."""
    cdef Pose pose = pose_at(start[0], start[1], start[2])
    cdef DubinsPath path
    cdef Track track
    cdef View[double] poses
    cdef Py_ssize_t i
    for i in range(3):
        path.turns[i], path.lengths[i] = turns[i], lengths[i]
    path.radius, path.length = radius, sum(lengths)
    lay_track(&track, &pose, &path)
    result = np.empty((steps + 1, 3))
    poses.write(result, 2)
    for i in range(steps + 1):
        pose = pose_along(&track, path.length * i / max(steps, 1))
        poses.row(i)[0], poses.row(i)[1], poses.row(i)[2] = pose.x, pose.y, pose.yaw
    return result
