cimport cython
from libcpp.vector cimport vector

from robust_planner.geometry.point cimport Point, Pose
from robust_planner.geometry.table cimport Table
from robust_planner.grid._field cimport Field
from robust_planner.methods.hybrid_astar.motions cimport Drive, Piece
from robust_planner.traffic._rules cimport Rules

cdef extern from *:
    # No point of a cell is further than this from its centre.
    const double HALF_DIAGONAL "0.7072"


cdef struct Edge:
    Point start
    Point along
    double inverse_square  # Of its length.


cdef struct Span:
    int first
    int end


cdef struct TightEnd:
    Point place
    double room


@cython.final
cdef class Body:
    cdef Field field
    cdef Drive drive
    cdef public Rules rules  # None if there are no traffic rules.
    cdef readonly double inner_radius, outer_radius, half_width, least_room

    cdef vector[Edge] edges
    cdef Point least, most  # The polygon's bounding box.
    cdef double padding, comfort, comfort_weight
    cdef vector[TightEnd] tight_ends
    cdef int bucket_shift
    cdef Table[Span] buckets
    cdef vector[Point] obstacle_corners

    # The mean cost of a cell along the piece, which multiplies its `travel_cost`. It is infinite if
    # the robot cannot drive the piece.
    cdef double mean_cost(self, const Pose* start, Piece piece) nogil except -1
    # Whether the robot is narrow enough for a passage whose middle has this clearance.
    cdef bint fits_through(self, double clearance) nogil
    # What the traffic rules multiply the cost by, at a pose on the piece.
    cdef double rule_factor(self, const Pose* pose, Piece piece) nogil
    # The furthest that any point of the robot moves along the piece.
    cdef double travel(self, Piece piece) nogil
    # The clearance of the centre of the cell that holds (x, y); 0 off the map.
    cdef double cell_clearance(self, double x, double y) nogil

    cdef double _fine(self, const Pose* start, Piece piece) nogil
    cdef double _room(self, const Pose* pose, double limit) nogil except? -2
    cdef double _origin_spare(self, const Pose* pose, double limit) nogil
    cdef double _gap(self, const Pose* pose, double limit) nogil except -1
    cdef double _point_gap(self, Point point, double limit) nogil
    cdef bint _is_within(self, Point offset, double limit) nogil
    cdef double _corner_gap(self, const Pose* pose, Span span, double limit) nogil
    cdef int _bucket(self, int row, int column, Span* span) nogil except -1
    cdef double _spare(self, const Pose* pose, double room) nogil
    cdef int _covers(
        self, const Pose* start, Piece piece, double travel, double low, double high, double spare
    ) nogil except -1
