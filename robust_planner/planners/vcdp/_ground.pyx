"""The price of a unit of length at each place, and changes to a path that respect it. In cells.

Every change takes a safe polyline and gives a safe one, so none can lose a channel.
"""

from libc.math cimport INFINITY, ceil, fabs

from robust_planner.grid._squares cimport is_inside
from robust_planner.planners.vcdp._plane cimport (
    between, cross, distance, dot, moved, normal_to, step_to
)

import numpy as np

# Where the soft cost jumps by this factor, sparse samples could miss a thin, costly line.
cdef float ROUGH = 2.0
# A chord may stand in for a stretch of path that is this much cheaper, until the next programme.
cdef double CHORD_SLACK = 1.05
# Rounding a corner may take a point onto ground that is this much dearer.
cdef double EASING_SLACK = 1.25

cdef enum:
    PITCHES_A_TILE = 4


cdef inline float risk(float share) nogil:
    # The safety cost of a unit of length, given the share of enough room that it has. The shortfall
    # is the deviation from the centre line plus the channel's narrowness. As in the paper, it
    # counts for more the less clearance there is.
    share = share if share > 0 else 0
    share = share if share < 1 else 1
    return (1 - share) * (1 - share) / (share + <float>0.25)


cdef bint jumps(const float* cost, const unsigned char* free, int count, Py_ssize_t stride) nogil:
    # Whether the cost jumps between any of `count` free centres and the one `stride` further on.
    cdef int i, found = 0
    for i in range(count):
        found |= free[i] & free[i + stride] & (
            <int>(cost[i] > ROUGH * cost[i + stride]) | <int>(cost[i + stride] > ROUGH * cost[i])
        )
    return found


cdef int apex(const Point* points, int first, int last) nogil:
    # The vertex between two others that is farthest from their chord.
    cdef Point normal = normal_to(points[first], points[last])
    cdef double height, highest = 1e-6
    cdef int found = (first + last) // 2, i
    for i in range(first + 1, last):
        height = fabs(dot(step_to(points[first], points[i]), normal))
        if height > highest:
            found, highest = i, height
    return found


cdef as_array(const vector[Point]& points):
    result = np.empty((points.size(), 2))
    cdef double[:, ::1] out = result
    cdef size_t i
    for i in range(points.size()):
        out[i, 0], out[i, 1] = points[i].x, points[i].y
    return result


cdef class Ground:
    """A terrain's cost plus `weight` times the risk, which is 0 with `enough` room.

    It is cut into square tiles, and the region graph surveys each one as it splits it. `pitch` sets
    the scale of the tiles, the gates and the samples.
    """

    def __cinit__(self, Field field not None, double weight, double enough, int pitch):
        if not (weight >= 0 and enough > 0 and 0 < pitch <= 32):
            raise ValueError("bad weight, room or pitch")
        self.field, self.weight, self.enough, self.pitch = field, weight, enough, pitch
        self.side = PITCHES_A_TILE * pitch
        self.tile_rows = max(field.rows - 2, 0) // self.side + 1
        self.tile_columns = max(field.columns - 2, 0) // self.side + 1
        self.is_rough.resize(self.tile_rows * self.tile_columns)
        self.prices = np.zeros((field.rows, field.columns), np.float32)
        cdef float[:, ::1] prices = self.prices
        self.price = &prices[0, 0]

    def cost(self, const double[:, ::1] path not None):
        """Return the integral of the price along the polyline."""
        cdef const Point* points = self.points_of(path)
        cdef double total = 0
        cdef Py_ssize_t i
        with nogil:
            for i in range(1, path.shape[0]):
                total += self.chord_cost(points[i - 1], points[i], 1)
        return total

    def least_room(self, const double[:, ::1] path not None):
        """Return a lower bound on the room at the polyline's inner vertices."""
        cdef const Point* points = self.points_of(path)
        cdef double least = INFINITY
        cdef Py_ssize_t i
        with nogil:
            for i in range(1, path.shape[0] - 1):
                least = lesser(least, self.field.room_at(points[i].x, points[i].y))
        return least

    def tauten(self, const double[:, ::1] path not None, Stop stop not None):
        """Replace each stretch by its chord, if safe and no dearer. Return the cost and path."""
        cdef const Point* points = self.points_of(path)
        cdef vector[Point] taut
        cdef vector[double] costs
        cdef vector[int] pending
        cdef int first = 0, last, i
        cdef double total = 0, cost, chord
        with nogil:
            costs.push_back(0)
            for i in range(1, path.shape[0]):
                costs.push_back(costs.back() + self.chord_cost(points[i - 1], points[i], 1))
            taut.push_back(points[0])
            pending.push_back(path.shape[0] - 1)
            while not pending.empty():
                last = pending.back()
                chord = cost = costs[last] - costs[first]
                if last > first + 1:
                    if last > first + 8 and stop.poll():
                        break
                    chord = 2 * cost + 1
                    if sees(self, points[first], points[last]):
                        chord = self.chord_cost(points[first], points[last], 1)
                if chord > cost * (1 + 1e-7):
                    pending.push_back(apex(points, first, last))
                    continue
                taut.push_back(points[last])
                pending.pop_back()
                first, total = last, total + chord
        if not pending.empty():
            stop.check()
        return total, as_array(taut)

    def ease(
        self, const double[:, ::1] path not None, double spacing, int sweeps, Stop stop not None
    ):
        """Return the path with its corners spread into curves, as far as room and price allow."""
        if not spacing >= 0.1:
            raise ValueError("bad spacing")
        cdef const Point* given = self.points_of(path)
        cdef vector[Point] points
        cdef vector[double] dearest
        cdef vector[int] moved_in  # The last sweep in which a point or one near it moved.
        cdef int count, sweep, i, near
        with nogil:
            self.space(given, path.shape[0], spacing, points, stop)
            count = points.size()
            moved_in.assign(count + 2, 0)
            for i in range(count):
                dearest.push_back(EASING_SLACK * price_at(self, points[i]))
            for sweep in range(1, sweeps + 1):
                for i in range(1, count - 1):
                    if i % 256 == 0 and stop.poll():
                        break
                    if moved_in[i] >= sweep - 1 and self._ease_at(&points[0], i, count, dearest[i]):
                        for near in range(max(i - 2, 0), i + 3):
                            moved_in[near] = sweep
        stop.check()
        return as_array(points)

    cdef int tile_at(self, int x, int y) nogil:
        cdef int row = min(max(y, 0) // self.side, self.tile_rows - 1)
        return row * self.tile_columns + min(max(x, 0) // self.side, self.tile_columns - 1)

    cdef Extent extent_of(self, int tile) nogil:
        cdef Extent extent
        extent.x0 = tile % self.tile_columns * self.side
        extent.y0 = tile // self.tile_columns * self.side
        extent.x1 = min(extent.x0 + self.side, self.field.columns - 1)
        extent.y1 = min(extent.y0 + self.side, self.field.rows - 1)
        return extent

    cdef void survey(self, int tile) nogil:
        cdef Extent extent = self.extent_of(tile)
        cdef int width = extent.x1 - extent.x0 + 1, y, i
        cdef float weight = self.weight, per_cell = 1 / self.enough
        cdef Py_ssize_t columns = self.field.columns, first
        cdef float* price
        cdef const float* cost
        cdef const float* room
        cdef const unsigned char* free
        cdef bint rough = False
        for y in range(extent.y0, extent.y1 + 1):
            first = y * columns + extent.x0
            price, cost, room = self.price + first, self.field.cost + first, self.field.room + first
            for i in range(width):
                price[i] = cost[i] + weight * risk(room[i] * per_cell)
            free = self.field.free + first
            rough = rough or jumps(cost, free, width - 1, 1)
            rough = rough or (y < extent.y1 and jumps(cost, free, width, columns))
        self.rough_count += <int>rough - self.is_rough[tile]
        self.is_rough[tile] = rough

    cdef double sample_step(self, Point a, Point b, double around) nogil:
        # How far apart the price may be sampled, within `around` of the box that holds both points.
        cdef int first, last, row, column, across = self.tile_columns
        cdef Point low = [lesser(a.x, b.x) - around, lesser(a.y, b.y) - around]
        cdef Point high = [greater(a.x, b.x) + around, greater(a.y, b.y) + around]
        if self.rough_count:
            first = self.tile_at(<int>low.x, <int>low.y)
            last = self.tile_at(<int>high.x, <int>high.y)
            for row in range(first // across, last // across + 1):
                for column in range(first % across, last % across + 1):
                    if self.is_rough[row * across + column]:
                        return 1
        return 1 + 0.25 * self.pitch

    cdef double chord_cost(self, Point a, Point b, double step) nogil:
        cdef double length = distance(a, b), total = 0
        cdef int pieces = <int>(length / step) + 1, i
        cdef double share = 1.0 / pieces
        for i in range(pieces):
            total += price_at(self, between(a, b, (i + 0.5) * share))
        return total * length * share

    cdef const Point* points_of(self, const double[:, ::1] path) except NULL:
        if path.shape[0] < 2 or path.shape[1] != 2:
            raise ValueError("a path needs at least two points of two coordinates")
        cdef Py_ssize_t i
        for i in range(path.shape[0]):
            if not is_inside(&self.field.obstacles, path[i, 0], path[i, 1]):
                raise ValueError("the path leaves the field")
        return <const Point*>&path[0, 0]

    cdef void space(
        self, const Point* points, int count, double spacing, vector[Point]& stations, Stop stop
    ) nogil:
        # Evenly along the path, but at a vertex where the chord would be unsafe or dear. A stop
        # leaves the stations unfinished.
        cdef vector[double] along
        cdef int ahead = 1, beyond, i
        along.push_back(0)
        for i in range(1, count):
            along.push_back(along.back() + distance(points[i - 1], points[i]))
        cdef double done = 0, left, target
        cdef Point here = points[0], there
        stations.push_back(here)
        while ahead < count and not (stations.size() % 256 == 0 and stop.poll()):
            left = along.back() - done
            target = done + left / greater(ceil(left / spacing - 1e-6), 1)
            beyond = ahead
            while beyond < count and along[beyond] <= target + 1e-9:
                beyond += 1
            there = points[count - 1]
            if beyond < count:
                there = between(
                    points[beyond], points[beyond - 1],
                    (along[beyond] - target) / (along[beyond] - along[beyond - 1]),
                )
            i = beyond
            while i > ahead and not self._stands_for(here, points + ahead, i - ahead, there):
                i -= 1
                there, target, beyond = points[i], along[i], i + 1
            stations.push_back(there)
            here, done, ahead = there, target, beyond

    cdef bint _stands_for(self, Point a, const Point* skipped, int count, Point b) nogil:
        cdef double step = self.sample_step(a, b, 1), cost = self.chord_cost(a, skipped[0], step)
        cdef int i
        for i in range(count):
            cost += self.chord_cost(skipped[i], skipped[i + 1] if i + 1 < count else b, step)
        return self.chord_cost(a, b, step) <= CHORD_SLACK * cost and sees(self, a, b)

    cdef bint _ease_at(self, Point* points, int index, int count, double dearest) nogil:
        # Moves a point sideways to the cubic through its four neighbours, which evens out the
        # curvature without shrinking the bend. Beyond an end, the path is taken to go straight on.
        cdef Point before = points[index - 1], here = points[index], after = points[index + 1]
        cdef Point earlier = points[index - 2] if index > 1 else between(here, before, 2)
        cdef Point later = points[index + 2] if index + 2 < count else between(here, after, 2)
        cdef Point outer = between(earlier, later, 0.5), inner = between(before, after, 0.5)
        cdef Point shift = step_to(here, between(outer, inner, 4.0 / 3))
        if fabs(shift.x) + fabs(shift.y) < 1e-3:
            return False
        cdef Point normal = normal_to(before, after)
        if fabs(cross(shift, normal)) > 0.1 * distance(before, after):  # The spacing is uneven.
            return False
        cdef Point eased = moved(here, normal, dot(shift, normal))
        if price_at(self, eased) > dearest:
            return False
        if not (sees(self, before, eased) and sees(self, eased, after)):
            return False
        points[index] = eased
        return True
