from robust_planner.geometry._polygons cimport Polygons
from robust_planner.geometry.point cimport Point, Pose
from robust_planner.geometry.view cimport View
from robust_planner.grid._field cimport Field
from robust_planner.grid._smoothing cimport Price
from robust_planner.grid._tiles cimport Tiles


cdef struct Rule:
    # What one zone asks. A row of `Rules`'s table has the same layout. Factors are 1 for none.
    double slowness
    double preference  # Above 1 for a penalty, below for a priority, and 0 for neither.
    Point direction  # In the world frame, or zero if it is no lane.
    double deviation_weight
    double is_two_way
    double is_binding


cdef class Rules(Price):
    cdef Field field
    cdef object arrays
    cdef View[float] prices, mask
    cdef Tiles price_tiles
    cdef Polygons polygons
    cdef const Rule* table
    cdef Pose to_world, to_mask  # Their cosines and sines carry the scale.
    cdef double cell, scale, side, radius

    # What the rules multiply the price of a unit of length by: at least 1. `heading` is the unit
    # vector along which the origin moves.
    cdef double factor(self, Point point, Point heading) nogil
    # The same, with its fine, for a step of a search that moves only along the axes. Such a step
    # stands for any heading within 45 degrees.
    cdef double axial_factor(self, Point a, Point b) nogil
    # What a step costs more for going the wrong way in a lane: 0, very much, or infinity.
    cdef double fine(self, Point a, Point b) nogil
    # The whole cost of a step.
    cdef double cost(self, Point a, Point b) nogil

    cdef double _wrong_way(self, Point a, Point b, bint is_axial) nogil
    cdef bint _is_border(self, Point a, Point b) nogil
    cdef double _base(self, Point point) nogil
    cdef double _of_zones(self, Point point, Point heading, bint is_axial) nogil
    cdef double _of_side(self, Point point, Point heading) nogil
    cdef Point _uphill(self, Point point, Point on_a_ridge) nogil
    cdef double _clearance(self, Point point) nogil
