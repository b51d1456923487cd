cimport cython
from libcpp.vector cimport vector

from robust_planner.geometry.point cimport Point, Pose
from robust_planner.methods.dubins._contacts cimport ContactMap
from robust_planner.methods.dubins._heuristic cimport Heuristic

cdef enum:
    RECENT_SIDE = 16


@cython.final
cdef class VisibleTiles:
    # Call `clear`, any of the `add` methods and `finish`, and then read `tiles`.
    cdef vector[int] tiles
    cdef ContactMap contacts
    cdef int recent[RECENT_SIDE][RECENT_SIDE]  # Catches most repeats before they are stored.

    cdef void clear(self) nogil
    cdef int add_near(self, double x, double y, double reach) nogil except -1
    # Follow the heuristic's route from a settled coarse cell while it stays in view of the pose.
    # Return whether it does so to its end.
    cdef int add_along_route(self, const Pose* pose, Heuristic heuristic, int cell) nogil except -1
    # Look along the tangents of the pose's two tightest turns, ahead (direction 1) or behind (-1).
    # Return how far from the pose the view reaches.
    cdef double add_tangents(self, const Pose* pose, double radius, int direction) nogil except -1
    cdef int finish(self) nogil except -1  # Sorts the tiles, and drops repeats.

    cdef bint _nearly_sees(self, Point eye, Point place, double slack) nogil
    cdef double _add_ray(self, Point origin, Point direction) nogil except -1
