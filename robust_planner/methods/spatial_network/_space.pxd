# What the primary paths need to know of a map, whether it is a floor or a block of voxels.
# Lengths are in cells.

from robust_planner.geometry.point3 cimport Point3

cdef extern from *:
    const double TIE "1e-9"  # Lengths that differ by less differ only by rounding.


cdef class Space:
    cdef int dimensions, columns, rows, levels

    # The length of the grid's shortest way from a cell's centre to the goal's. It is infinite
    # for a cell that is blocked, off the map, or further out than the search has been.
    cdef double to_goal(self, Point3 centre) nogil
    # Whether the whole segment is free.
    cdef bint sees(self, Point3 a, Point3 b) nogil
    # Whether the move between two neighbouring free centres cuts no corner.
    cdef bint may_move(self, Point3 centre, int dx, int dy, int dz) nogil
    # What it costs to be at a free centre, for comparing one with another.
    cdef double price_at(self, Point3 centre) nogil
    # The cost of an arc of the network that follows this free polyline.
    cdef double step_cost(self, const Point3* way, Py_ssize_t count) nogil
    # Move to the next centre of a shortest way to the goal, or return false at the goal's own.
    # Of equally short ways, take the one that begins most nearly along `heading`.
    cdef bint descend(self, Point3* centre, Point3 heading) nogil


cdef inline Py_ssize_t cell_of(Space space, Point3 point) nogil:
    # The index of the cell that holds the point, or -1 outside the map.
    if 0 <= point.x < space.columns and 0 <= point.y < space.rows and 0 <= point.z < space.levels:
        return (<Py_ssize_t>point.z * space.rows + <int>point.y) * space.columns + <int>point.x
    return -1
