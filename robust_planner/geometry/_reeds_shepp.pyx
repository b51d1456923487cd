"""Reeds-Shepp paths for Python."""

from robust_planner.geometry.point cimport Pose, pose_at
from robust_planner.geometry.reeds_shepp cimport (
    MOST_REEDS_SHEPP_PATHS, ReedsSheppPath, solve_reeds_shepp
)


def reeds_shepp_paths(start, goal, double radius):
    """Return each path, in no order, as the turn (1, 0 or -1) and signed length of its pieces."""
    cdef Pose a = pose_at(start[0], start[1], start[2]), b = pose_at(goal[0], goal[1], goal[2])
    cdef ReedsSheppPath paths[MOST_REEDS_SHEPP_PATHS]
    cdef int i, j
    return [
        [(paths[i].turns[j], paths[i].lengths[j]) for j in range(paths[i].count)]
        for i in range(solve_reeds_shepp(&a, &b, radius, paths))
    ]
