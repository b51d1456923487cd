cimport cython
from libc.math cimport ceil

from robust_planner.geometry.dubins cimport DubinsPath, Track
from robust_planner.geometry.point cimport Point, Pose, lesser
from robust_planner.grid._field cimport Field
from robust_planner.methods.dubins._contacts cimport Contact
from robust_planner.methods.dubins._envelope cimport Envelope
from robust_planner.methods.dubins._free_turns cimport FreeTurns

cdef enum:
    # Two words beyond the six: one arc that follows a grown vertex wider than the turning radius.
    ALONG_LEFT = 6
    ALONG_RIGHT = 7
    MOST_PATHS = 7  # Between two contacts.
    # A block of depth d holds all headings within tolerance / 2^d of its contacts' own. One of
    # this depth is a single path. Each depth before it may cost a search of its own.
    PLAIN = 4
    # The most stations on a full circle at which a quick look is taken. More let fewer blocked
    # arcs through to the exact test, and make each look slower.
    MOST_STATIONS = 100

cdef enum Verdict:
    FREE  # The whole envelope is free.
    GRAZED  # The envelope is not, but the path in its middle may be.
    BLOCKED


cdef struct Link:
    DubinsPath path
    double cost
    double price  # The cost, with penalties for the depth and, once optimised, for tight turns.
    int depth
    int words  # A bit for each word that some path of the block has.


@cython.final
cdef class Steering:
    cdef Field field
    cdef readonly double radius, tolerance
    cdef readonly double step  # The longest chord between two poses of a plan.
    cdef double sagitta  # How far such a chord is from its arc.
    cdef readonly bint strict
    # Even places round a left turn of radius 1, in the frame of the pose at which it begins.
    cdef Point stations[MOST_STATIONS]
    cdef int station_count

    # Fill in the paths of a set of words, shortest first, and return how many exist.
    cdef int paths_between(
        self, const Contact* a, const Contact* b, int words, double radius, DubinsPath* paths
    ) nogil
    # Find the largest free block round `path`. Return false if it would be deeper than `deepest`,
    # or if its price would not be under `bound`.
    cdef bint connect(
        self, const Contact* a, const Contact* b, const DubinsPath* path, int deepest, double bound,
        Link* link,
    ) nogil
    # How far the tightest turns are free, ahead of the pose (direction 1) or behind it (-1).
    cdef FreeTurns free_turns(self, const Pose* pose, int direction) nogil

    cdef double _free_turn(self, const Pose* pose, int turn, int direction) nogil
    cdef bint _quarters_are_free(
        self, const Pose* a, const Pose* b, const DubinsPath* path, double error, int splits,
        int* words,
    ) nogil
    cdef bint _is_plainly_blocked(self, const Track* track) nogil
    cdef bint _line_is_blocked(self, const Pose* pose, double length) nogil
    cdef double _turn_blocked_at(
        self, const Pose* pose, int turn, double radius, int direction, double angle
    ) nogil
    cdef bint _is_surely_blocked(self, double x, double y, double room) nogil
    cdef Verdict _sweep(self, const Track* track, const Envelope* tube) nogil
    cdef bint _tangents_are_free(self, const Pose* here, const Pose* there) nogil
    cdef double _excess_along_line(self, const Pose* pose, double length, double bound) nogil
    cdef double _cost_along(self, const Track* track, double bound) nogil


cdef inline double error_at(Steering steering, int depth) nogil:
    return 0 if depth >= PLAIN else steering.tolerance / (1 << depth)


cdef inline int steps_along(Steering steering, const DubinsPath* path) nogil:
    return <int>lesser(ceil(path.length / steering.step), 2e9)


cdef inline bint share_a_wide_vertex(const Contact* a, const Contact* b, double radius) nogil:
    # The special case of the paper's section 4.1: the grown vertex itself can be driven along.
    return (
        a.pivot.x == b.pivot.x and a.pivot.y == b.pivot.y
        and a.offset == b.offset > radius and a.side == b.side
    )
