"""An elastic band: a polyline that can be shortened, spaced and relaxed, and stays free."""

cimport cython
from libc.math cimport INFINITY, ceil, fabs, sqrt
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport (
    Point, between, distance, distance_to_segment, greater, lesser, moved, xy
)
from robust_planner.geometry.polyline cimport Polyline, as_polyline, points_to_array
from robust_planner.geometry.sampler cimport bilinear
from robust_planner.geometry.view cimport View
from robust_planner.grid._field cimport Field
from robust_planner.grid._shifts cimport Node, solve_within_bounds
from robust_planner.grid._squares cimport is_inside
from robust_planner.grid._tiles cimport Tiles, need, need_near

cdef double SAME_POINT = 1e-9
cdef double TIE = 1e-6
cdef double HALF_DIAGONAL = 0.71  # No point of a cell is further than this from its centre.
# Shortcuts end at points so many cells apart. Closer ones cut corners better, and take more tests.
cdef double SHORTCUT_SPACING = 3
cdef double SHORTEST_SPRING = 0.25  # Shorter links are no stiffer, which keeps the solve stable.
# Holds a point back where the cost is level. More is steadier, but straightens long bends slower.
cdef double DAMPING = 0.01
# A line that curves less, in radians a cell, is priced as straight. Less holds straight stretches
# straighter, but keeps a corner from spreading into them.
cdef double LEAST_CURVATURE = 0.002
# A shift that would leave free space is halved so many times before it is given up.
cdef int HALVINGS = 4


cdef bint stays_near(
    const Point* points, Py_ssize_t count, Point a, Point b, double limit
) nogil:
    # Whether all the points are within `limit` of the segment from a to b.
    cdef Py_ssize_t i
    for i in range(count):
        if distance_to_segment(points[i], a, b) > limit + SAME_POINT:
            return False
    return True


cdef class Price:
    """What a band pays, in place of an array. A kernel subclasses this and overrides `at`."""

    def __cinit__(self):
        self.spacing = 1

    cdef double at(self, Point point, Point heading) nogil:
        return 1

    cdef bint allows(self, Point a, Point b) nogil:
        return True


@cython.final
cdef class Band:
    """A polyline on a field. Each method raises if the stop has come."""

    cdef Field field
    cdef Price price  # None where the prices are an array.
    cdef View[float] prices
    cdef object price_array
    cdef Tiles price_tiles  # What fills the prices, or None if they are complete.
    cdef Stop stop
    cdef vector[Point] line
    cdef vector[Point] pins
    cdef double length_price, spacing
    cdef bint is_reversed  # Whether the line is held from its end, against the way it is driven.

    def __cinit__(
        self, Field field not None, prices, Tiles price_tiles, double length_price, points,
        Stop stop not None,
    ):
        cdef Polyline given = as_polyline(points)
        if isinstance(prices, Price):
            self.price = prices
        else:
            self.prices.read(prices, 2)
            if self.prices.rows != field.rows or self.prices.columns != field.columns:
                raise ValueError("the prices do not have the field's shape")
        if price_tiles is not None:
            if price_tiles.rows != field.rows or price_tiles.columns != field.columns:
                raise ValueError("the tiles do not have the field's shape")
        self.field, self.price_array, self.price_tiles = field, prices, price_tiles
        self.length_price, self.stop = length_price, stop
        self.spacing = 1
        cdef Py_ssize_t i
        cdef Point point
        for i in range(given.count):
            point = given.points[i]
            if i == 0 or distance(self.line.back(), point) > SAME_POINT:
                self.line.push_back(point)
        if self.line.size() > 1:
            self.line[self.line.size() - 1] = point

    def points(self):
        return points_to_array(self.line)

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
        self.is_reversed = not self.is_reversed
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

    def relax(self, double stride, double bend, double turn_price=0):
        """Take a Newton step on cost plus bending, moving points sideways by at most `stride`."""
        cdef vector[Node] nodes
        cdef Py_ssize_t count = self.line.size(), i
        if count < 3 or not stride > 0:
            return
        nodes.resize(count)
        # A link is free if both its ends have this much room.
        cdef double margin = 0 if self.field.has_closed else self.field.margin
        cdef double wanted = sqrt(margin * margin + 0.3 * self.spacing * self.spacing) - margin
        with nogil:
            for i in range(1, count - 1):
                if i % 1024 == 0 and self.stop.poll():
                    break
                self.add_energy(&nodes[i], &self.line[i], stride, bend, turn_price)
                self.set_bounds(&nodes[i], self.line[i], stride, wanted)
            else:
                self.hold_pins(nodes.data(), count)
                solve_within_bounds(nodes.data(), count)
                self.move(nodes.data(), count)
        self.stop.check()

    cdef inline float room_of_cell(self, Point point) nogil:
        # The room at the centre of the point's cell, or minus infinity off the map.
        if not is_inside(&self.field.obstacles, point.x, point.y):
            return -INFINITY
        need(self.field, <int>point.y, <int>point.x)
        return self.field.room[<Py_ssize_t>point.y * self.field.columns + <int>point.x]

    cdef inline bint is_free(self, Point a, Point b) nogil:
        if self.price is not None:
            if not (self.price.allows(b, a) if self.is_reversed else self.price.allows(a, b)):
                return False
        # Most links are far shorter than the room round them, which is quicker to see.
        if self.room_of_cell(a) > fabs(b.x - a.x) + fabs(b.y - a.y) + HALF_DIAGONAL:
            return True
        return self.field.segment_is_free(a.x, a.y, b.x, b.y, 0)

    cdef bint may_cut(
        self, Point a, const Point* corners, Py_ssize_t count, Point b, double max_cut
    ) nogil:
        return stays_near(corners, count, a, b, max_cut) and self.is_free(a, b)

    cdef inline double price_at(self, Point point, Point heading) nogil:
        if self.price is not None:
            if self.is_reversed:
                heading = xy(-heading.x, -heading.y)
            return self.length_price + self.price.at(point, heading)
        if self.is_inland(point):
            return self.length_price + self.inland_price(point.x - 0.5, point.y - 0.5)
        if self.price_tiles is not None:
            need_near(self.price_tiles, point.x, point.y)
        return self.length_price + bilinear[float](
            self.prices.data, self.prices.rows, self.prices.columns, point.x, point.y
        )

    cdef double link_cost(self, Point a, Point b) nogil:
        cdef double length = distance(a, b), total = 0
        cdef int pieces = <int>(length if self.price is None else length / self.price.spacing) + 1
        cdef int piece
        cdef double share = 1.0 / pieces, per_length = 1 / greater(length, SAME_POINT)
        if self.price is None and self.is_inland(a) and self.is_inland(b):
            return self.sum_inland(a, b, pieces) * length * share
        cdef Point heading = xy((b.x - a.x) * per_length, (b.y - a.y) * per_length)
        for piece in range(pieces):
            total += self.price_at(between(a, b, (piece + 0.5) * share), heading)
        return total * length * share

    cdef inline bint is_inland(self, Point point) nogil:
        return 1 < point.x < self.prices.columns - 1 and 1 < point.y < self.prices.rows - 1

    cdef inline double inland_price(self, double x, double y) nogil:
        # A bilinear sample with no test for the map's edge. Here centres lie at whole numbers.
        cdef Py_ssize_t columns = self.prices.columns
        cdef int row = <int>y, column = <int>x
        if self.price_tiles is not None:
            need(self.price_tiles, row, column)
        cdef const float* low = self.prices.data + row * columns + column
        cdef double below = low[0] + (x - column) * (low[1] - low[0])
        cdef double above = low[columns] + (x - column) * (low[columns + 1] - low[columns])
        return below + (y - row) * (above - below)

    cdef inline double sum_inland(self, Point a, Point b, int pieces) nogil:
        # The sum of `price_at` over the middles of a link's pieces: the shortcuts' hottest loop.
        cdef double total = 0, dx = (b.x - a.x) / pieces, dy = (b.y - a.y) / pieces
        cdef double x = a.x - 0.5 + 0.5 * dx, y = a.y - 0.5 + 0.5 * dy
        cdef int _piece
        for _piece in range(pieces):
            total += self.inland_price(x, y)
            x, y = x + dx, y + dy
        return total + pieces * self.length_price

    cdef int subdivide(self, vector[Point]& stations, vector[double]& spent) nogil except -1:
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
        return 0

    cdef double shortcut_cost(
        self, const Point* stations, Py_ssize_t links, double max_shift
    ) nogil:
        cdef Point a = stations[0], b = stations[links]
        if not (distance(a, b) > SAME_POINT and self.is_free(a, b)):
            return INFINITY
        if max_shift < INFINITY and not stays_near(stations, links, a, b, max_shift):
            return INFINITY
        return self.link_cost(a, b)

    cdef void add_energy(
        self, Node* node, const Point* point, double stride, double bend, double turn_price
    ) nogil:
        # Adds this point's cost, tension and bending to its own row and its neighbours'.
        cdef double before = greater(distance(point[-1], point[0]), SAME_POINT)
        cdef double after = greater(distance(point[0], point[1]), SAME_POINT)
        cdef Point into = xy((point.x - point[-1].x) / before, (point.y - point[-1].y) / before)
        cdef Point out = xy((point[1].x - point.x) / after, (point[1].y - point.y) / after)
        cdef Point across = xy(-into.y - out.y, into.x + out.x)
        cdef double size = distance(across, xy(0, 0))
        node.normal = xy(across.x / size, across.y / size) if size > 1e-6 else into
        cdef double turn = node.normal.x * (out.x - into.x) + node.normal.y * (out.y - into.y)
        cdef double back = 1 / greater(before, SHORTEST_SPRING)
        cdef double on = 1 / greater(after, SHORTEST_SPRING)
        cdef double share = greater(0.5 * (before + after), SHORTEST_SPRING)

        # The price is probed as far off as the point may go, so that it sees what it would enter.
        cdef Point heading = xy(node.normal.y, -node.normal.x)
        cdef double probe = greater(stride, 0.75), price = self.price_at(point[0], heading)
        cdef double left = self.price_at(moved(point[0], node.normal, probe), heading)
        cdef double right = self.price_at(moved(point[0], node.normal, -probe), heading)
        node.force += price * turn - share * (left - right) / (2 * probe)
        node.own += share * (fabs(left + right - 2 * price) + DAMPING * price) / (probe * probe)

        # A link's tension comes half from each of its ends.
        node.own += 0.5 * price * (back + on)
        node[-1].own += 0.5 * price * back
        node[1].own += 0.5 * price * on
        node[-1].next -= 0.5 * price * back
        node.next -= 0.5 * price * on

        # Shifts change the turn by back * previous - (back + on) * own + on * next.
        cdef double stiffness = price * bend * bend / share, middle = -(back + on)
        # The price of turning is linear in the turn. This spring pulls as hard at the present one.
        stiffness += price * turn_price / greater(fabs(turn), LEAST_CURVATURE * share)
        node[-1].force -= stiffness * turn * back
        node.force -= stiffness * turn * middle
        node[1].force -= stiffness * turn * on
        node[-1].own += stiffness * back * back
        node.own += stiffness * middle * middle
        node[1].own += stiffness * on * on
        node[-1].next += stiffness * back * middle
        node.next += stiffness * middle * on
        node[-1].after_next += stiffness * back * on

    cdef void set_bounds(self, Node* node, Point point, double stride, double wanted) nogil:
        # Keeps the point's shift within the stride, and aims to leave it `wanted` room.
        node.low, node.high = -stride, stride
        if self.room_of_cell(point) > wanted + stride + HALF_DIAGONAL:
            return
        if not is_inside(&self.field.obstacles, point.x, point.y):
            node.low = node.high = 0
            return
        cdef double here = self.field.room_at(point.x, point.y)
        cdef double probe = stride if here >= wanted else lesser(stride, wanted)
        cdef double left = self.room_beside(moved(point, node.normal, probe), here - probe)
        cdef double right = self.room_beside(moved(point, node.normal, -probe), here - probe)
        if here >= wanted:
            if left < wanted:
                node.high = probe * (here - wanted) / (here - left)
            if right < wanted:
                node.low = -probe * (here - wanted) / (here - right)
            return
        # Too near. The push is as firm as room grows that way, so it is slight in a narrow gap.
        cdef double push = lesser(wanted - here, 0.5 * stride) / probe
        if left > here > right:
            node.low = push * lesser(left - here, probe)
        elif right > here > left:
            node.high = -push * lesser(right - here, probe)
        elif left <= here >= right:
            node.high = lesser(0.5 * greater(here, 0), stride)
            node.low = -node.high

    cdef void hold_pins(self, Node* nodes, Py_ssize_t count) nogil:
        cdef Py_ssize_t i, nearest
        cdef Point pin
        cdef Node* node
        cdef double gap, least, aside
        for pin in self.pins:
            nearest, least = 0, INFINITY
            for i in range(count):
                gap = distance(pin, self.line[i])
                if gap < least:
                    nearest, least = i, gap
            node = nodes + nearest
            aside = (
                node.normal.x * (pin.x - self.line[nearest].x)
                + node.normal.y * (pin.y - self.line[nearest].y)
            )
            node.low = node.high = lesser(greater(aside, node.low), node.high)

    cdef double room_beside(self, Point point, double worst) nogil:
        # Room levels off inside a barrier, which would hide how near the barrier begins.
        if not is_inside(&self.field.obstacles, point.x, point.y):
            return worst
        need(self.field, <int>point.y, <int>point.x)
        if self.field.kinds[<Py_ssize_t>point.y * self.field.columns + <int>point.x]:
            return worst
        return self.field.room_at(point.x, point.y)

    cdef void move(self, Node* nodes, Py_ssize_t count) nogil:
        # Applies the shifts, shrinking those at the ends of any link that would not be free.
        cdef Py_ssize_t i = 1, end
        cdef Point a, b
        while i < count:
            if i % 1024 == 0 and self.stop.poll():
                return
            a = moved(self.line[i - 1], nodes[i - 1].normal, nodes[i - 1].shift)
            b = moved(self.line[i], nodes[i].normal, nodes[i].shift)
            if nodes[i - 1].shift == 0 == nodes[i].shift or (
                distance(a, b) > SAME_POINT and self.is_free(a, b)
            ):
                i += 1
                continue
            for end in range(i - 1, i + 1):
                nodes[end].halvings += 1
                nodes[end].shift *= 0.5 if nodes[end].halvings <= HALVINGS else 0
            i = max(i - 1, 1)
        for i in range(1, count - 1):
            self.line[i] = moved(self.line[i], nodes[i].normal, nodes[i].shift)
