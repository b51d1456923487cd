cimport cython
from libc.math cimport sqrt

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport Point, greater
from robust_planner.geometry.queue cimport Queue
from robust_planner.geometry.view cimport View
from robust_planner.grid._field cimport Field

cdef enum:
    MOVES = 16
    TURN_STEPS = 64  # A label counts the turn at the root in such parts of a turning radius.
    BORDER = 2  # Closed cells round the coarse grid, so that no move needs a bounds check.


cdef struct Label:
    float cost
    unsigned short query  # A label of an earlier query counts as blank, so none need be wiped.
    unsigned char move  # The move that reached this cell.
    # 0 until the cell is settled. Then 1 more than the turn that its route needs at the root.
    unsigned char settled


cdef struct Crossing:
    # How a move is made of straight steps: along the main axis, then aside, and along it again for
    # a knight's move. A diagonal move may take its two steps in either order.
    int flanks[2]  # The cells that it passes through on the way, or for a straight move its ends.
    unsigned char along, aside  # Bits as in `CoarseGrid.sides`.


@cython.final
cdef class CoarseGrid:
    cdef Field field
    cdef int size  # The side of a coarse cell, in the map's cells.
    cdef int rows, columns
    cdef View[float] costs  # 0 until it is measured, and infinite where no centre is free.
    cdef View[unsigned char] sides  # A bit for each straight move that free centres can make.
    cdef object array, side_array

    # The open coarse cell at a point of the map or next to it, or -1.
    cdef int cell_near(self, double x, double y) nogil

    cdef float _cost(self, int cell) nogil
    cdef float _measure(self, int cell) nogil
    cdef int _open_sides(self, int top, int bottom, int left, int right) nogil


@cython.final
cdef class Heuristic:
    cdef CoarseGrid grid
    cdef Label* labels
    cdef object array
    cdef unsigned short query
    cdef Queue[float, int] queue
    cdef float towards_column, towards_row
    cdef int offsets[MOVES + 1]  # The last is for the root, which no move reaches.
    cdef Crossing crossings[MOVES]
    cdef float lengths[MOVES]
    cdef int onward_moves[MOVES + 1]  # A bit for each move that is worth trying after this one.
    cdef int root_row, root_column
    cdef Point arrival  # The direction in which routes should reach the root, or zero for any.
    cdef double radius

    # Search on until a coarse cell is settled, and then for `beyond` more cost, or until `stop`.
    cdef int settle(self, int cell, double beyond, Stop stop) nogil except -1
    # The cost to the root from a point of a coarse cell, or a lower bound if that is not settled.
    cdef double cost_from(self, int cell, double x, double y) nogil

    cdef float _straight_line(self, int row, int column) nogil
    cdef int _turn_at_root(self, int cell, int row, int column) nogil
    cdef int _settle_next(self) nogil except -1


cdef inline Point centre_of(CoarseGrid grid, int cell) nogil:
    return [
        (cell % grid.columns - BORDER + 0.5) * grid.size,
        (cell // grid.columns - BORDER + 0.5) * grid.size,
    ]


cdef inline bint is_settled(Heuristic heuristic, int cell) nogil:
    return heuristic.labels[cell].query == heuristic.query and heuristic.labels[cell].settled


cdef inline double turning_excess(double cosine) nogil:
    # Turning through an angle a and then going straight adds a - sin(a) turning radii to a long
    # way. This is a fit to that in x = sin(a / 2) ** 2, which needs no trigonometry.
    cdef double x = greater(1 - cosine, 0) / 2
    return x * sqrt(x) * (1.33 + 1.8 * x * x * x)


cdef inline double excess_at_root(Heuristic heuristic, int cell) nogil:
    # The turning radii that the route from a settled cell adds by turning to the root's heading.
    return (heuristic.labels[cell].settled - 1.0) / TURN_STEPS


cdef inline int next_cell(Heuristic heuristic, int cell) nogil:
    # The next coarse cell on the way from a settled one to the root. The root's is itself.
    return cell - heuristic.offsets[heuristic.labels[cell].move]
