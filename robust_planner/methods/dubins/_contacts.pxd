cimport cython
from libc.math cimport INFINITY
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport Point, Pose
from robust_planner.geometry.view cimport View
from robust_planner.grid._field cimport Field
from robust_planner.grid._squares cimport is_inside
from robust_planner.grid._tiles cimport need

cdef enum:
    START, GOAL, VERTEX, EDGE, COST  # The kinds of contact.
    MAX_NORMALS = 64


cdef struct Contact:
    # A pose that passes a pivot at right angles, `offset` away. The pivot is a point of an
    # obstacle or of a costly patch.
    Pose pose
    Point pivot
    double offset
    int side  # 1 if the pivot is on the left, -1 if on the right, and 0 at a start or a goal.
    int kind


cdef struct BoundaryPoint:
    # The place of two contacts, one for each way past: `offset` from a pivot along a normal.
    float pivot_x
    float pivot_y
    float offset
    float apart  # It is left out if another with the same normal is nearer than this.
    unsigned char normal  # One of the map's evenly spaced directions.
    unsigned char kind


@cython.final
cdef class TileLists:
    cdef vector[vector[BoundaryPoint]] lists  # The first stays empty.
    cdef View[int] slots  # Which list each tile has.
    cdef View[unsigned char] ready
    cdef object arrays

    cdef int store(self, int tile, vector[BoundaryPoint]& points) nogil except -1


@cython.final
cdef class ContactMap:
    cdef Field field
    cdef readonly int spacing  # The side of a square, in cells. A tile is two by two squares.
    cdef int tile_side, tile_rows, tile_columns

    cdef int normal_count, farthest_offset
    cdef Point normals[MAX_NORMALS]
    cdef double near_room, far_room, cost_offset
    cdef TileLists by_pivot, by_place
    cdef vector[BoundaryPoint] found

    # The points in a tile, which is surveyed if need be. The pointer holds until the next call.
    # Once `stop` has come, a tile that is not ready seems empty.
    cdef const vector[BoundaryPoint]* points_in(self, int tile, Stop stop) nogil except NULL
    cdef Contact contact(self, const BoundaryPoint* point, int side) nogil

    cdef int _gather(self, int row, int column) nogil except -1
    cdef int _survey_square(self, int top, int left) nogil except -1
    cdef int _survey_outline(self, int top, int left, int kind, double growth) nogil except -1
    cdef int _survey_slope(self, double x, double y) nogil except -1
    cdef int _keep_near_and_far(self, BoundaryPoint point) nogil except -1
    cdef int _keep(self, BoundaryPoint point, double apart) nogil except -1
    cdef Point _place(self, const BoundaryPoint* point, double offset) nogil
    cdef bint _is_uniform(self, int top, int left, int kind) nogil
    cdef bint _is_solid(self, int row, int column, int kind) nogil
    cdef bint _is_exposed(self, const BoundaryPoint* point) nogil
    cdef double _room_at(self, const BoundaryPoint* point, double offset) nogil
    cdef double _cost_at(self, const BoundaryPoint* point, double offset) nogil
    cdef double _offset_with_room(self, const BoundaryPoint* point, double wanted) nogil
    cdef double _offset_down_the_slope(self, const BoundaryPoint* point) nogil


cdef inline bint is_known_empty(ContactMap contacts, int tile) nogil:
    return contacts.by_place.ready[tile] and not contacts.by_place.slots[tile]


cdef inline void face(Contact* contact, double yaw, double cosine, double sine) nogil:
    # The heading fixes the position on the circle round the pivot (the paper's section 3.2).
    contact.pose.yaw, contact.pose.cos, contact.pose.sin = yaw, cosine, sine
    contact.pose.x = contact.pivot.x + contact.side * contact.offset * sine
    contact.pose.y = contact.pivot.y - contact.side * contact.offset * cosine


cdef inline Contact end_contact(Pose pose, int kind) nogil:
    cdef Contact contact
    contact.pose, contact.pivot.x, contact.pivot.y = pose, pose.x, pose.y
    contact.offset, contact.side, contact.kind = 0, 0, kind
    return contact


cdef inline double room_of_cell(Field field, double x, double y) nogil:
    # The room at the centre of a point's cell. The point's own differs by under 0.71.
    if not is_inside(&field.obstacles, x, y):
        return -INFINITY
    need(field, <int>y, <int>x)
    cdef Py_ssize_t cell = <Py_ssize_t>y * field.columns + <int>x
    # A cell with room is open, so most calls are spared a read of the second array.
    return field.room[cell] if field.room[cell] > 0 or not field.kinds[cell] else -INFINITY
