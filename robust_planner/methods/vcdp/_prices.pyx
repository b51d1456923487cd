"""What a unit of length costs at each place: the terrain's cost, plus λ times the risk."""

from robust_planner.geometry.point cimport between, distance
from robust_planner.geometry.polyline cimport Polyline, as_polyline
from robust_planner.geometry.view cimport View
from robust_planner.grid._tiles cimport TILE, need

from robust_planner.grid.memory import SlidingArrays


cdef class Prices(Tiles):
    """Fills `array` with the prices for one λ, in the tiles that are read. Lengths are in cells."""

    def __init__(self, Field field not None, double weight, double safety_range):
        Tiles.__init__(self, field.rows, field.columns)
        self.field, self.weight, self.safety_range = field, weight, safety_range
        self.storage = SlidingArrays((field.rows, field.columns), ["f4"])
        self._bind_array()

    def slide(self, int down, int across, changed):
        """Follow the field's own `slide`, if there is room. Return whether it has."""
        if not self.storage.slide(down, across):
            return False
        self._bind_array()
        self.slide_tiles(down, across, changed)
        return True

    def path_cost(self, points, double step=0.5):
        """Return the integral of the price along a polyline that lies on the map.

        Samples are at most `step` apart. A whole cell is quicker, but can be over 1% out on a short
        path across a sharp edge.
        """
        if not step > 0:
            raise ValueError("the step must be positive")
        cdef Polyline line = as_polyline(points)
        cdef double total = 0
        cdef Py_ssize_t i
        with nogil:
            for i in range(1, line.count):
                total += self.segment_cost(line.points[i - 1], line.points[i], step)
        return total

    cdef int _bind_array(self) except -1:
        cdef View[float] view
        self.array = self.storage.arrays[0]
        view.write(self.array, 2)
        self.values = view.data
        return 0

    cdef void fill(self, int tile_row, int tile_column) nogil:
        cdef int top = tile_row * TILE, left = tile_column * TILE, row, column
        cdef int right = min(left + TILE + 1, self.columns)
        cdef float weight = self.weight, per_cell = 1 / self.safety_range
        cdef float* price
        cdef const float* cost
        cdef const float* room
        cdef Py_ssize_t first
        need(self.field, top, left)
        for row in range(max(top - 1, 0), min(top + TILE + 1, self.rows)):
            first = <Py_ssize_t>row * self.columns
            price = self.values + first
            cost, room = self.field.cost + first, self.field.room + first
            for column in range(max(left - 1, 0), right):
                price[column] = cost[column] + weight * risk(room[column] * per_cell)

    cdef double segment_cost(self, Point a, Point b, double step) nogil:
        # By midpoints less than `step` apart. A step of 1 misses no line of costly cells.
        cdef double length = distance(a, b), total = 0
        cdef int pieces = <int>(length / step) + 1, i
        cdef double share = 1.0 / pieces
        for i in range(pieces):
            total += price_at(self, between(a, b, (i + 0.5) * share))
        return total * length * share
