"""Traffic rules as a price that depends on the place and the direction of travel. In cells."""

from libc.math cimport INFINITY, M_SQRT1_2, fabs

from robust_planner.geometry._polygons cimport Nearby
from robust_planner.geometry.point cimport (
    between, clamp, cross, distance, dot, greater, lesser, moved, norm, placed, step_to, xy
)
from robust_planner.geometry.polyline cimport Polyline, as_polyline
from robust_planner.geometry.sampler cimport bilinear
from robust_planner.grid._tiles cimport need_near

# A zone's price fades over so many metres outside it, so that no path clips it between samples.
cdef double FADE_METRES = 0.05
# No path can turn exactly on the border of two opposite lanes, so a step may go this far the wrong
# way there, and anywhere by a rounded angle. It pays a fine for each cell that no short cut repays.
cdef double BORDER_SLACK = 0.04
cdef double ROUNDED_ANGLE = 0.002
cdef double FINE = 2000
cdef double ROUNDING = 1e-9
# The price of a heading that a lane bars, which keeps a smoothed path off its edge.
cdef double WRONG_WAY_WEIGHT = 4
# A search along the axes must be let go this share against a slanted lane, to move across it.
cdef double AXIAL_WRONG_WAY = 0.38
# The extra price of being half a corridor's width from the right place in it. It must outweigh
# the cost of inflation, which draws a path to the middle.
cdef double SIDE_WEIGHT = 20
# Robots keep to a side once each has this gap to its wall, in metres, and wholly at twice that.
cdef double SIDE_GAP_METRES = 0.1
# Keeping to a side fades out over the last share of the terrain's reach, where the floor is open.
cdef double OPEN_SHARE = 0.2


cdef inline double wrong_way(const Rule* lane, Point step) nogil:
    # How far a step goes against a one-way lane, or further across a two-way lane than along it.
    cdef double along = dot(lane.direction, step)
    if lane.is_two_way:
        return greater(fabs(cross(lane.direction, step)) - fabs(along), 0)
    return greater(-along, 0)


cdef inline double lane_factor(const Rule* lane, Point heading, bint is_axial) nogil:
    # Times a step's length it is convex, or tacking would cost less than going straight.
    cdef double along = dot(lane.direction, heading), across = fabs(cross(lane.direction, heading))
    cdef double barred = 0 if is_axial else lane.is_binding * wrong_way(lane, heading)
    if lane.is_two_way:
        along = fabs(along)
    if is_axial:
        if along > across:
            return 1
        along, across = (along + across) * M_SQRT1_2, (across - along) * M_SQRT1_2
    if lane.is_two_way:
        return norm(along, lane.deviation_weight * across)
    return 1 + lane.deviation_weight * (1 - along) + WRONG_WAY_WEIGHT * barred


cdef class Rules(Price):
    """A base price for each cell, times what the zones, a speed mask and keeping to a side add.

    Args:
        field: The terrain's field.
        prices: The base prices and the tiles that fill them, or two Nones to count length alone.
        zones: Their polygons or None, a `Rule` for each, and the frame from cells to theirs.
        mask: The slowness in each cell of a speed mask, and the frame from cells to its own.
        scale: What every factor is multiplied by, so that the least is 1.
        side: 1 to keep right, -1 to keep left, and 0 for neither; and half the robot's width.
    """

    def __init__(self, Field field not None, prices, zones, mask, double scale, side):
        cdef View[double] table
        self.field, self.arrays, self.scale = field, (prices, zones, mask), scale
        self.side, self.radius = side
        if prices[0] is not None:
            self.prices.read(prices[0], 2)
            self.price_tiles = prices[1]
        table.read(zones[1], 2)
        self.polygons, self.table, self.to_world = zones[0], <const Rule*>table.data, zones[2]
        self.cell = norm(self.to_world.cos, self.to_world.sin)
        self.spacing = greater(2 * FADE_METRES / self.cell, 1)
        if mask is not None:
            self.mask.read(mask[0], 2)
            self.to_mask = mask[1]

    def costs(self, points):
        """Return a polyline's cost, infinite if it breaks a rule, and its cost with no rules."""
        cdef Polyline line = as_polyline(points)
        cdef double ruled = 0, plain = 0, length, base
        cdef Point a, b, point, heading
        cdef Py_ssize_t i
        cdef int pieces, piece
        with nogil:
            for i in range(1, line.count):
                a, b = line.points[i - 1], line.points[i]
                length = greater(distance(a, b), ROUNDING)
                heading = xy((b.x - a.x) / length, (b.y - a.y) / length)
                pieces = <int>(length / self.spacing) + 1
                for piece in range(pieces):
                    point = between(a, b, (piece + 0.5) / pieces)
                    base = self._base(point) * length / pieces
                    plain += base
                    ruled += base * self.factor(point, heading)
                ruled += self.fine(a, b)
        return ruled, plain

    cdef double at(self, Point point, Point heading) nogil:
        return self._base(point) * self.factor(point, heading)

    cdef bint allows(self, Point a, Point b) nogil:
        return self.fine(a, b) == 0

    cdef double cost(self, Point a, Point b) nogil:
        cdef double length = greater(distance(a, b), ROUNDING), total = self.fine(a, b)
        cdef Point heading = xy((b.x - a.x) / length, (b.y - a.y) / length)
        cdef int pieces = <int>(length / self.spacing) + 1, piece
        for piece in range(pieces if total < INFINITY else 0):
            total += self.at(between(a, b, (piece + 0.5) / pieces), heading) * length / pieces
        return total

    cdef double factor(self, Point point, Point heading) nogil:
        return self._of_zones(point, heading, False) * self._of_side(point, heading)

    cdef double axial_factor(self, Point a, Point b) nogil:
        cdef double length = distance(a, b)
        cdef Point axis = xy((b.x - a.x) / length, (b.y - a.y) / length)
        cdef double factor = self._of_zones(a, axis, True) * self._of_side(a, axis)
        return factor + FINE * self._wrong_way(a, b, True) / length

    cdef double fine(self, Point a, Point b) nogil:
        cdef double wrong = self._wrong_way(a, b, False)
        if wrong < ROUNDING:
            return 0
        if wrong < ROUNDED_ANGLE * distance(a, b) or wrong < BORDER_SLACK and self._is_border(a, b):
            return FINE * wrong
        return INFINITY

    cdef bint _is_border(self, Point a, Point b) nogil:
        cdef Nearby nearby = self.polygons.near(
            placed(&self.to_world, a), placed(&self.to_world, b), 2 * self.cell
        )
        cdef int zone = self.polygons.next(&nearby)
        cdef double lanes = 0
        while zone >= 0:
            lanes += self.table[zone].is_binding
            zone = self.polygons.next(&nearby)
        return lanes > 1

    cdef double _wrong_way(self, Point a, Point b, bint is_axial) nogil:
        if self.polygons is None:
            return 0
        a, b = placed(&self.to_world, a), placed(&self.to_world, b)
        cdef Nearby nearby = self.polygons.near(a, b, 0)
        cdef int zone = self.polygons.next(&nearby)
        cdef double total = 0, wrong
        while zone >= 0:
            wrong = self.table[zone].is_binding * wrong_way(&self.table[zone], step_to(a, b))
            if is_axial:
                wrong -= distance(a, b) * (1 if self.table[zone].is_two_way else AXIAL_WRONG_WAY)
            if wrong > ROUNDING:
                total += wrong * self.polygons.share(zone, a, b) / self.cell
            zone = self.polygons.next(&nearby)
        return total

    cdef double _base(self, Point point) nogil:
        if self.price_tiles is None:
            return 1
        need_near(self.price_tiles, point.x, point.y)
        return bilinear[float](
            self.prices.data, self.prices.rows, self.prices.columns, point.x, point.y
        )

    cdef double _of_zones(self, Point point, Point heading, bint is_axial) nogil:
        # Of overlapping zones of a kind, the most restrictive holds.
        cdef double slowness = 1, preference = 0, lanes = 1, fade, depth
        cdef Point place
        if self.mask.size:
            place = placed(&self.to_mask, point)
            if 0 <= place.x < self.mask.columns and 0 <= place.y < self.mask.rows:
                slowness = self.mask.row(<int>place.y)[<int>place.x]
        if self.polygons is None:
            return slowness
        fade, place = ROUNDING if is_axial else FADE_METRES, placed(&self.to_world, point)
        heading = step_to(place, placed(&self.to_world, moved(point, heading, 1 / self.cell)))
        cdef Nearby nearby = self.polygons.near(place, place, fade)
        cdef int zone = self.polygons.next(&nearby)
        cdef const Rule* rule
        while zone >= 0:
            rule, depth = &self.table[zone], 1 - self.polygons.distance(zone, place) / fade
            if depth > 0:
                slowness = greater(slowness, 1 + depth * (rule.slowness - 1))
                if rule.preference:
                    preference = greater(preference, 1 + depth * (rule.preference - 1))
                if rule.direction.x or rule.direction.y:
                    lanes = greater(lanes, 1 + depth * (lane_factor(rule, heading, is_axial) - 1))
            zone = self.polygons.next(&nearby)
        return self.scale * slowness * lanes * (preference if preference else 1)

    cdef double _of_side(self, Point point, Point heading) nogil:
        # The right place is the middle of the corridor's right half, or of the whole corridor if
        # two robots could not pass in it. Clearance is steadier than rays, which side doors let in.
        if not self.side:
            return 1
        cdef double here = greater(self._clearance(point), 1), reach = self.field.reach
        cdef Point away = self._uphill(point, xy(-heading.y, heading.x))
        cdef double half_width = here, there
        # Stride away from the nearest wall until another is nearer. The middle lies between them.
        while half_width < reach:
            there = self._clearance(moved(point, away, 2 * half_width - here))
            if there < lesser(1.8 * half_width, reach - 1):
                half_width += there / 2
                break
            half_width *= 2
        cdef double closed = clamp((1 - half_width / reach) / OPEN_SHARE, 0, 1)
        cdef double gap = (half_width / 2 - self.radius) * self.cell
        cdef double wanted = clamp(gap / SIDE_GAP_METRES - 1, 0, 1) / 2
        # Only travel along the corridor pays. `along` is 1 with the nearest wall on the kept side.
        cdef double along = self.side * cross(heading, away)
        cdef double off = along * (1 - here / half_width) - fabs(along) * wanted
        return 1 + SIDE_WEIGHT * closed * off * off

    cdef Point _uphill(self, Point point, Point on_a_ridge) nogil:
        cdef Point slope = xy(
            self._clearance(xy(point.x + 1, point.y)) - self._clearance(xy(point.x - 1, point.y)),
            self._clearance(xy(point.x, point.y + 1)) - self._clearance(xy(point.x, point.y - 1)),
        )
        cdef double size = norm(slope.x, slope.y)
        return xy(slope.x / size, slope.y / size) if size > 1 else on_a_ridge

    cdef double _clearance(self, Point point) nogil:
        need_near(self.field, point.x, point.y)
        return bilinear[float](
            self.field.clearance, self.field.rows, self.field.columns, point.x, point.y
        )
