cimport cython
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport TAU, Point, Pose, norm, positive_angle
from robust_planner.geometry.queue cimport Queue
from robust_planner.geometry.table cimport Table
from robust_planner.methods.hybrid_astar._body cimport Body
from robust_planner.methods.hybrid_astar._distances cimport Distances
from robust_planner.methods.hybrid_astar.motions cimport Drive, Piece, AnalyticPath

cdef enum:
    MOST_LEVELS = 6


cdef struct Move:
    Piece piece  # In the order of time, also for the tree that grows backwards.
    Pose offset  # From the parent to the child.


cdef struct State:
    Pose pose
    Piece piece  # The one between it and its parent, in the order of time.
    double cost
    int parent  # -1 for a root.
    int gear


cdef struct Candidate:
    # A move from a state, which is still to be tested; or with no move, that state itself.
    int state
    int move


@cython.final
cdef class Tree:
    cdef Body body
    cdef Drive drive
    cdef int sense  # 1 if it grows from the starts, and -1 if from the goals.
    cdef double spacing  # The width of the coarsest bins.
    cdef int levels
    cdef vector[Move] moves
    cdef int first_move[MOST_LEVELS + 2]  # By level. The moves for roots alone come last.

    cdef Distances to_other_end
    cdef Stop stop
    cdef vector[State] states  # The roots come first.
    cdef int root_count
    cdef vector[Candidate] candidates
    cdef vector[Queue[float, int]] queues
    cdef Table[char] closed
    cdef double ceiling  # No state is queued that could only lead to a costlier path than this.
    cdef long long expanded
    # The state that is nearest to the other end, its heuristic, and the expansions since then.
    cdef int furthest
    cdef double least_to_go
    cdef long long stalled
    cdef long long patience  # When it has stalled for longer, the finer levels get few turns.

    # Begin a search. Return whether the inner disc can get from any root to any target.
    cdef int begin(self, roots, targets, long long patience, Stop stop) except -1
    cdef void release(self)  # Free the memory of the last search.
    # Expand a state at the level whose turn it is, and return it; -1 if the tree has run out.
    cdef int grow(self) nogil except -2
    # Add the states of a many-point turn from a state: to the left, or with -1 to the right.
    cdef int shuffle(self, int index, int hand) nogil except -1
    cdef bint is_hemmed_in(self) nogil  # Whether the coarsest level has run out.
    cdef bint is_exhausted(self) nogil  # Whether every level has.
    cdef double reach(self) nogil  # The furthest that a state lies from the first root.
    cdef int nearest_to(self, const Pose* target) nogil

    cdef int _next_state(self, int level) nogil except -2
    cdef int _add(self, int parent, Piece piece, const Pose* pose, int level) nogil except -2
    cdef int _expand(self, int index, int level, int moves) nogil except -2
    cdef double _free_share(self, const Pose* start, Piece piece) nogil except -1
    cdef int _line_up(self, int index) nogil except -1
    cdef Point _middle(self, Point point, Point along) nogil
    cdef int _follow(self, int index, const AnalyticPath* path) nogil except -2
    cdef int _queue(self, int level, int state, int move, double key) nogil except -1
    cdef double _edge_cost(self, Piece piece, int gear_before, double mean_cost) nogil
    cdef double _heuristic(self, const Pose* pose) nogil except -1
    cdef bint _is_near_obstacles(self, const Pose* pose) nogil
    cdef uint64_t _bin(self, const Pose* pose, int level) nogil


cdef inline uint64_t bin_of(const Pose* pose, double per_cell, int headings) nogil:
    # Headings along the grid's axes, which are common, lie in the middle of their bins.
    cdef uint64_t heading = <uint64_t>(positive_angle(pose.yaw) * headings / TAU + 0.5) % headings
    return <uint64_t>(pose.x * per_cell) << 32 | <uint64_t>(pose.y * per_cell) << 8 | heading


cdef inline double apart(const Pose* a, const Pose* b) nogil:
    return norm(b.x - a.x, b.y - a.y)
