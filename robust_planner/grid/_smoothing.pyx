"""A polyline that can be shortened, spaced evenly and relaxed, and stays free throughout."""

from libc.math cimport INFINITY, ceil, fabs, sqrt
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.grid._field cimport Field
from robust_planner.grid._squares cimport greater, is_inside, lesser

import numpy as np

cdef double SAME_POINT = 1e-9
cdef double TIE = 1e-6
cdef double SHORTCUT_SPACING = 3
cdef double SHORTEST_SPRING = 0.25  # Shorter links are no stiffer, which keeps the solve stable.
cdef double DAMPING = 0.01
cdef int HALVINGS = 4


cdef struct Point:
    double x, y


include "_beads.pxi"


cdef inline Point xy(double x, double y) nogil:
    return [x, y]


cdef inline double distance(Point a, Point b) nogil:
    return sqrt((b.x - a.x) * (b.x - a.x) + (b.y - a.y) * (b.y - a.y))


cdef inline Point between(Point a, Point b, double share) nogil:
    return xy(a.x + share * (b.x - a.x), a.y + share * (b.y - a.y))


cdef inline Point moved(Point point, Point direction, double by) nogil:
    return xy(point.x + by * direction.x, point.y + by * direction.y)


cdef bint stays_near(
    const Point* points, Py_ssize_t count, Point a, Point b, double limit
) nogil:
    # Whether all the points are within `limit` of the segment from a to b.
    cdef double dx = b.x - a.x, dy = b.y - a.y, along
    cdef double squared = greater(dx * dx + dy * dy, 1e-30)
    cdef Py_ssize_t i
    for i in range(count):
        along = ((points[i].x - a.x) * dx + (points[i].y - a.y) * dy) / squared
        if distance(points[i], between(a, b, lesser(greater(along, 0), 1))) > limit + SAME_POINT:
            return False
    return True


cdef class Band:
    """A polyline on a field. Each method raises if the stop has come."""

    cdef Field field
    cdef const float[:, ::1] prices
    cdef Stop stop
    cdef vector[Point] line
    cdef vector[Point] pins
    cdef double toll, spacing

    def __cinit__(
        self, Field field not None, const float[:, ::1] prices not None, double toll,
        const double[:, ::1] points not None, Stop stop not None,
    ):
        if prices.shape[0] != field.rows or prices.shape[1] != field.columns:
            raise ValueError("the prices do not have the field's shape")
        if points.shape[0] < 1 or points.shape[1] != 2:
            raise ValueError("the points must have shape (n, 2)")
        self.field, self.prices, self.toll, self.stop = field, prices, toll, stop
        self.spacing = 1
        cdef Py_ssize_t i
        cdef Point point
        for i in range(points.shape[0]):
            point = xy(points[i, 0], points[i, 1])
            if i == 0 or distance(self.line.back(), point) > SAME_POINT:
                self.line.push_back(point)
        if self.line.size() > 1:
            self.line[self.line.size() - 1] = point

    def points(self):
        result = np.empty((self.line.size(), 2))
        cdef double[:, ::1] out = result
        cdef Py_ssize_t i
        for i in range(out.shape[0]):
            out[i, 0], out[i, 1] = self.line[i].x, self.line[i].y
        return result

    def cost(self):
        """Return the integral of the prices along the line."""
        cdef double total = 0
        cdef size_t i
        with nogil:
            for i in range(1, self.line.size()):
                total += self.link_cost(self.line[i - 1], self.line[i])
        return total

    def pin(self, double x, double y):
        """Make `relax` hold the line on this point."""
        self.pins.push_back(xy(x, y))

    def reverse(self):
        cdef size_t i, last = self.line.size() - 1
        for i in range(self.line.size() // 2):
            self.line[i], self.line[last - i] = self.line[last - i], self.line[i]

    def shorten(self, double max_shift):
        """Replace stretches by straight links that are free and cost no more."""
        cdef vector[Point] stations, kept
        cdef vector[double] spent
        cdef Py_ssize_t here = 0, last, good, bad, trial
        cdef double saved, cost
        with nogil:
            self.subdivide(stations, spent)
            last = stations.size() - 1
            kept.push_back(stations[0])
            while here < last and not self.stop.poll():
                good, bad, saved = here + 1, last + 1, 0
                while good + 1 < bad:  # Reaches ever further until one fails, then bisects.
                    trial = (good + bad) // 2
                    if bad > last:
                        trial = min(good + (good - here + 1) // 2, last)
                    cost = self.shortcut_cost(&stations[here], trial - here, max_shift)
                    # It must beat the best so far, or it could spend that saving on dear ground.
                    if cost <= (spent[trial] - spent[here] - saved) * (1 + TIE):
                        good, saved = trial, spent[trial] - spent[here] - cost
                    else:
                        bad = trial
                here = good
                kept.push_back(stations[here])
        self.stop.check()
        self.line.swap(kept)

    def respace(self, double spacing, double max_cut):
        """Space the points evenly, but keep each corner that cannot be cut."""
        cdef vector[Point] even
        cdef const Point* line = self.line.data()
        cdef Py_ssize_t count = self.line.size(), ahead = 1, passed, pieces, piece, i
        cdef Py_ssize_t covered = 0  # The first old point that the newest link stands in for.
        cdef double length = 0, link, link_from = 0, along
        cdef Point point
        cdef bint was_new = False
        if count < 2 or not spacing > 0:
            return
        with nogil:
            for i in range(1, count):
                length += distance(line[i - 1], line[i])
            pieces = <Py_ssize_t>ceil(length / spacing)
            link = distance(line[0], line[1])
            even.push_back(line[0])
            for piece in range(1, pieces + 1):
                along, passed = length * piece / pieces, ahead
                while ahead < count - 1 and (link_from + link < along or piece == pieces):
                    link_from, ahead = link_from + link, ahead + 1
                    link = distance(line[ahead - 1], line[ahead])
                point = line[ahead]
                if piece < pieces:
                    point = between(line[ahead - 1], point, (along - link_from) / link)
                if ahead > passed and not self.may_cut(
                    even.back(), line + passed, ahead - passed, point, max_cut
                ):
                    # A new point close to a kept corner would make a link too short to steer.
                    if was_new and distance(even.back(), line[passed]) < 0.5 * spacing:
                        if self.may_cut(
                            even[even.size() - 2], line + covered, passed - covered,
                            line[passed], max_cut,
                        ):
                            even.pop_back()
                    for i in range(passed, ahead):
                        if distance(even.back(), line[i]) > SAME_POINT:
                            even.push_back(line[i])
                    passed, was_new = ahead, False
                    if piece < pieces and distance(even.back(), point) < 0.5 * spacing:
                        continue
                even.push_back(point)
                covered, was_new = passed, True
        self.stop.check()
        self.line.swap(even)
        self.spacing = spacing

    def relax(self, double stride, double bend):
        """Take a Newton step on cost plus bending, moving points sideways by at most `stride`."""
        cdef vector[Bead] beads
        cdef Py_ssize_t count = self.line.size(), i
        if count < 3 or not stride > 0:
            return
        beads.resize(count)
        with nogil:
            for i in range(1, count - 1):
                if i % 1024 == 0 and self.stop.poll():
                    break
                self.add_energy(&beads[i], &self.line[i], stride, bend)
                self.set_bounds(&beads[i], self.line[i], stride)
            else:
                self.hold_pins(beads.data(), count)
                solve_within_bounds(beads.data(), count)
                self.move(beads.data(), count)
        self.stop.check()

    cdef bint is_free(self, Point a, Point b) nogil:
        return self.field.segment_is_free(a.x, a.y, b.x, b.y, 0)

    cdef bint may_cut(
        self, Point a, const Point* corners, Py_ssize_t count, Point b, double max_cut
    ) nogil:
        return stays_near(corners, count, a, b, max_cut) and self.is_free(a, b)

    cdef inline double price_at(self, Point point) nogil:
        cdef double x = lesser(greater(point.x - 0.5, 0), self.field.columns - 1)
        cdef double y = lesser(greater(point.y - 0.5, 0), self.field.rows - 1)
        cdef int column = <int>x, row = <int>y
        cdef int east = column + 1 < self.field.columns
        cdef const float* low = &self.prices[row, column]
        cdef const float* high = low + (self.field.columns if row + 1 < self.field.rows else 0)
        cdef double below = low[0] + (x - column) * (low[east] - low[0])
        cdef double above = high[0] + (x - column) * (high[east] - high[0])
        return self.toll + below + (y - row) * (above - below)

    cdef double link_cost(self, Point a, Point b) nogil:
        cdef double length = distance(a, b), total = 0
        cdef int pieces = <int>length + 1, piece
        cdef double share = 1.0 / pieces
        for piece in range(pieces):
            total += self.price_at(between(a, b, (piece + 0.5) * share))
        return total * length * share

    cdef void subdivide(self, vector[Point]& stations, vector[double]& spent) nogil:
        # The line with points added along its long links, and the cost up to each point.
        cdef Py_ssize_t i, pieces, piece
        cdef Point a, b, point
        stations.push_back(self.line[0])
        spent.push_back(0)
        for i in range(1, <Py_ssize_t>self.line.size()):
            a, b = self.line[i - 1], self.line[i]
            pieces = <Py_ssize_t>ceil(distance(a, b) / SHORTCUT_SPACING)
            for piece in range(1, pieces + 1):
                point = b if piece == pieces else between(a, b, <double>piece / pieces)
                spent.push_back(spent.back() + self.link_cost(stations.back(), point))
                stations.push_back(point)

    cdef double shortcut_cost(
        self, const Point* stations, Py_ssize_t links, double max_shift
    ) nogil:
        cdef Point a = stations[0], b = stations[links]
        if not (distance(a, b) > SAME_POINT and self.is_free(a, b)):
            return INFINITY
        if max_shift < INFINITY and not stays_near(stations, links, a, b, max_shift):
            return INFINITY
        return self.link_cost(a, b)

    cdef void add_energy(self, Bead* bead, const Point* point, double stride, double bend) nogil:
        # Adds this point's cost, tension and bending to its own row and its neighbours'.
        cdef double before = greater(distance(point[-1], point[0]), SAME_POINT)
        cdef double after = greater(distance(point[0], point[1]), SAME_POINT)
        cdef Point into = xy((point.x - point[-1].x) / before, (point.y - point[-1].y) / before)
        cdef Point out = xy((point[1].x - point.x) / after, (point[1].y - point.y) / after)
        cdef Point across = xy(-into.y - out.y, into.x + out.x)
        cdef double size = distance(across, xy(0, 0))
        bead.normal = xy(across.x / size, across.y / size) if size > 1e-6 else into
        cdef double turn = bead.normal.x * (out.x - into.x) + bead.normal.y * (out.y - into.y)
        cdef double back = 1 / greater(before, SHORTEST_SPRING)
        cdef double on = 1 / greater(after, SHORTEST_SPRING)
        cdef double share = greater(0.5 * (before + after), SHORTEST_SPRING)

        # The price is probed as far off as the point may go, so that it sees what it would enter.
        cdef double probe = greater(stride, 0.75), price = self.price_at(point[0])
        cdef double left = self.price_at(moved(point[0], bead.normal, probe))
        cdef double right = self.price_at(moved(point[0], bead.normal, -probe))
        bead.force += price * turn - share * (left - right) / (2 * probe)
        bead.own += share * (fabs(left + right - 2 * price) + DAMPING * price) / (probe * probe)

        # A link's tension comes half from each of its ends.
        bead.own += 0.5 * price * (back + on)
        bead[-1].own += 0.5 * price * back
        bead[1].own += 0.5 * price * on
        bead[-1].next -= 0.5 * price * back
        bead.next -= 0.5 * price * on

        # Shifts change the turn by back * previous - (back + on) * own + on * next.
        cdef double stiffness = price * bend * bend / share, middle = -(back + on)
        bead[-1].force -= stiffness * turn * back
        bead.force -= stiffness * turn * middle
        bead[1].force -= stiffness * turn * on
        bead[-1].own += stiffness * back * back
        bead.own += stiffness * middle * middle
        bead[1].own += stiffness * on * on
        bead[-1].next += stiffness * back * middle
        bead.next += stiffness * middle * on
        bead[-1].after_next += stiffness * back * on

    cdef void set_bounds(self, Bead* bead, Point point, double stride) nogil:
        # A link is free if both its ends have `wanted` room, so the bounds aim for that much.
        cdef double margin = 0 if self.field.has_closed else self.field.margin
        cdef double wanted = sqrt(margin * margin + 0.3 * self.spacing * self.spacing) - margin
        bead.low, bead.high = -stride, stride
        if not is_inside(&self.field.obstacles, point.x, point.y):
            bead.low = bead.high = 0
            return
        cdef Py_ssize_t cell = <Py_ssize_t>point.y * self.field.columns + <int>point.x
        if self.field.room[cell] > wanted + stride + 0.71:
            return
        cdef double here = self.field.room_at(point.x, point.y)
        cdef double probe = stride if here >= wanted else lesser(stride, wanted)
        cdef double left = self.room_beside(moved(point, bead.normal, probe), here - probe)
        cdef double right = self.room_beside(moved(point, bead.normal, -probe), here - probe)
        if here >= wanted:
            if left < wanted:
                bead.high = probe * (here - wanted) / (here - left)
            if right < wanted:
                bead.low = -probe * (here - wanted) / (here - right)
            return
        # Too near. The push is as firm as room grows that way, so it is slight in a narrow gap.
        cdef double push = lesser(wanted - here, 0.5 * stride) / probe
        if left > here > right:
            bead.low = push * lesser(left - here, probe)
        elif right > here > left:
            bead.high = -push * lesser(right - here, probe)
        elif left <= here >= right:
            bead.high = lesser(0.5 * greater(here, 0), stride)
            bead.low = -bead.high

    cdef void hold_pins(self, Bead* beads, Py_ssize_t count) nogil:
        cdef Py_ssize_t i, nearest
        cdef Point pin
        cdef Bead* bead
        cdef double gap, least, aside
        for pin in self.pins:
            nearest, least = 0, INFINITY
            for i in range(count):
                gap = distance(pin, self.line[i])
                if gap < least:
                    nearest, least = i, gap
            bead = beads + nearest
            aside = (
                bead.normal.x * (pin.x - self.line[nearest].x)
                + bead.normal.y * (pin.y - self.line[nearest].y)
            )
            bead.low = bead.high = lesser(greater(aside, bead.low), bead.high)

    cdef double room_beside(self, Point point, double worst) nogil:
        # Room levels off inside a barrier, which would hide how near the barrier begins.
        if not is_inside(&self.field.obstacles, point.x, point.y):
            return worst
        if self.field.kinds[<Py_ssize_t>point.y * self.field.columns + <int>point.x]:
            return worst
        return self.field.room_at(point.x, point.y)

    cdef void move(self, Bead* beads, Py_ssize_t count) nogil:
        # Applies the shifts, shrinking those at the ends of any link that would not be free.
        cdef Py_ssize_t i = 1, end
        cdef Point a, b
        while i < count:
            if i % 1024 == 0 and self.stop.poll():
                return
            a = moved(self.line[i - 1], beads[i - 1].normal, beads[i - 1].shift)
            b = moved(self.line[i], beads[i].normal, beads[i].shift)
            if beads[i - 1].shift == 0 == beads[i].shift or (
                distance(a, b) > SAME_POINT and self.is_free(a, b)
            ):
                i += 1
                continue
            for end in range(i - 1, i + 1):
                beads[end].halvings += 1
                beads[end].shift *= 0.5 if beads[end].halvings <= HALVINGS else 0
            i = max(i - 1, 1)
        for i in range(1, count - 1):
            self.line[i] = moved(self.line[i], beads[i].normal, beads[i].shift)
