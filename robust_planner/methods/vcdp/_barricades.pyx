"""Barricades across a channel, and the dynamic programme over their gates. In cell coordinates."""

cimport cython
from libc.math cimport INFINITY, ceil, exp, fabs
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport (
    Point, between, clamp, cross, distance, dot, greater, lesser, moved, normal_to, step_to, xy
)
from robust_planner.geometry.polyline cimport Polyline, as_polyline, points_to_array
from robust_planner.geometry.sampler cimport bilinear
from robust_planner.grid._field cimport Field
from robust_planner.methods.vcdp._prices cimport Prices, is_free, price_at

# A chord may stand in for a stretch of the route that is this much cheaper. More gives fewer
# barricades, but a poorer path to fall back on where no other pair of gates is joined.
cdef double CHORD_SLACK = 1.05
# A chord within this many cells of the route is taken to cost the same, which saves sampling both.
cdef double SAME_PRICE = 0.15
# Gates end where the price has risen to this many times the least on their barricade. Beyond lies
# a wall or another channel. More would try gates that no cheap path uses.
cdef double VALLEY = 1.6
# Between two barricades, the price is taken to dip no lower than this share of the least on them.
# Less is surer, and rules out fewer pairs of gates before they are sampled.
cdef double DIP = 0.93
# Room changes no faster than position, so interpolation overstates it by half a diagonal at most.
cdef double ROOM_ERROR = 0.71

cdef enum:
    MOST_PIECES = 32  # Into which a primitive is cut.
    LEAST_SEGMENTS = 6  # Even the shortest route is cut into this many, or its path could not bend.

cdef struct Barricade:
    Point station  # Where the given route crosses it.
    Point normal
    double least_price  # Of its gates.
    double low, high  # Its ends, along the normal.
    Point safest  # Where the centre line crosses it.

cdef struct Gate:
    Point at
    Point to_centre  # The step from it to the centre line.
    double offset, price, room
    double cost  # Of the cheapest way here from the start.
    double bound  # On the cost of going on from here to the gate whose parent is being chosen.
    int parent
    bint by_chord  # Whether the way from the parent is straight, in place of a primitive.

cdef struct Primitive:
    # Equation 19, as the share of an end's step to the centre line that draws each sample off the
    # chord. `pull` is for the far end; read backwards, it is for the near one.
    int pieces
    double share
    double least_price  # That its samples are expected to have.
    double pull[MOST_PIECES + 1]


cdef extern from * nogil:
    # Cython 0.29 does not know that the vector's own method can run out of memory.
    """
    #define RESERVE(items, count) (items).reserve(count)
    """
    void reserve "RESERVE"(vector[Gate]& gates, size_t count) except +


cdef void shape_primitive(Primitive* primitive, double length, double step, double rate) nogil:
    # The pull is t - sinh(a t) / sinh(a), written with powers of one decay that cannot overflow.
    cdef int pieces = <int>clamp(length / step + 0.99, 1, MOST_PIECES), i
    primitive.pieces, primitive.share = pieces, 1.0 / pieces
    cdef double decay = exp(-greater(rate * length, 1e-4) / pieces)
    cdef double powers[2 * MOST_PIECES + 1]
    powers[0] = 1
    for i in range(2 * pieces):
        powers[i + 1] = powers[i] * decay
    for i in range(1, pieces):
        primitive.pull[i] = i * primitive.share - (
            (powers[pieces - i] - powers[pieces + i]) / (1 - powers[2 * pieces])
        )


cdef inline Point sample(const Primitive* primitive, const Gate* a, const Gate* b, int i) nogil:
    cdef Point point = between(a.at, b.at, i * primitive.share)
    point = moved(point, a.to_centre, primitive.pull[primitive.pieces - i])
    return moved(point, b.to_centre, primitive.pull[i])


cdef inline double least_cost(const Primitive* primitive, const Gate* a, const Gate* b) nogil:
    # What the primitive would cost if it were straight, and cheap at all its inner samples.
    cdef double prices = 0.5 * (a.price + b.price) + (primitive.pieces - 1) * primitive.least_price
    return distance(a.at, b.at) * primitive.share * prices


cdef void uncross(Barricade* a, Barricade* b) nogil:
    # Shortens two barricades that would cross on the inside of a bend.
    cdef Point step = step_to(a.station, b.station)
    cdef double sine = cross(a.normal, b.normal)
    if fabs(sine) < 1e-9:
        return
    cdef double on_a = cross(step, b.normal) / sine, on_b = cross(step, a.normal) / sine
    if 0 < on_a < a.high and 0 < on_b < b.high:
        a.high, b.high = on_a, on_b
    elif a.low < on_a < 0 and b.low < on_b < 0:
        a.low, b.low = on_a, on_b


@cython.final
cdef class Channel:
    """Barricades about `spacing` apart and square to a safe route, out to the walls or to `reach`.

    The first and the last are the route's ends, and have no length.

    Attributes:
        length: The route's.
        estimate: The cost of the last path that `cheapest` gave, by its own samples.
    """

    cdef readonly double length, estimate
    cdef Prices prices
    cdef Field field
    cdef double reach, step, rate
    cdef vector[Barricade] barricades
    cdef vector[Gate] gates

    def __cinit__(
        self, Prices prices not None, route, double spacing, double reach, Stop stop not None
    ):
        cdef Polyline line = as_polyline(route)
        if not (line.count > 1 and spacing > 0 and 0 <= reach < 1e6):
            raise ValueError("a channel needs two points, a spacing and a reach")
        self.prices, self.field, self.reach = prices, prices.field, reach
        cdef size_t i
        with nogil:
            self._place_stations(line, spacing, stop)
            for i in range(1, self.barricades.size() - 1):
                if i % 64 == 0 and stop.poll():
                    break
                self._extend(&self.barricades[i])
        stop.check()

    def barricade_ends(self):
        """Return the two ends of each barricade between the start and the goal, (n, 2, 2)."""
        cdef vector[Point] ends
        cdef Barricade* barricade
        cdef size_t i
        for i in range(1, self.barricades.size() - 1):
            barricade = &self.barricades[i]
            ends.push_back(moved(barricade.station, barricade.normal, barricade.low))
            ends.push_back(moved(barricade.station, barricade.normal, barricade.high))
        return points_to_array(ends).reshape(-1, 2, 2)

    def centre_line(self):
        """Return the safest gate of each barricade, once `cheapest` has placed them."""
        cdef vector[Point] centres
        cdef size_t i
        for i in range(self.barricades.size()):
            centres.push_back(self.barricades[i].safest)
        return points_to_array(centres)

    def cheapest(self, int gate_count, double rate, double step, Stop stop not None):
        """Return the cheapest chain of primitives through the gates, as a safe polyline.

        `rate` is the square root of the paper's k, and 0 makes each primitive straight. Its price
        is sampled every `step`. A barricade that walls have shortened gets fewer gates.
        """
        if not (gate_count > 1 and rate >= 0 and step > 0):
            raise ValueError("the programme needs two gates, a rate and a step")
        self.rate, self.step = rate, step
        cdef vector[Point] path
        cdef int sources = 0, targets
        cdef size_t i
        with nogil:
            self.gates.clear()
            reserve(self.gates, self.barricades.size() * gate_count)
            self._add_gates(&self.barricades[0], gate_count)
            self.gates[0].cost = 0
            for i in range(1, self.barricades.size()):
                if i % 4 == 0 and stop.poll():
                    break
                targets = self.gates.size()
                self._add_gates(&self.barricades[i], gate_count)
                self._advance(&self.barricades[i], sources, targets)
                sources = targets
            else:
                self.estimate = self.gates.back().cost
                self._trace(path)
        if path.empty():
            stop.check()
        return points_to_array(path)[::-1].copy()

    cdef int _place_stations(self, Polyline route, double spacing, Stop stop) nogil except -1:
        # Evenly along the route, but at a vertex where the chord past it would be unsafe or costly.
        cdef const Point* points = route.points
        cdef vector[double] along
        cdef Py_ssize_t count = route.count, ahead = 1, beyond, i
        along.push_back(0)
        for i in range(1, count):
            along.push_back(along.back() + distance(points[i - 1], points[i]))
        self.length = along.back()
        spacing = greater(lesser(spacing, self.length / LEAST_SEGMENTS), 0.5)
        cdef double done = 0, left, target
        cdef Point here = points[0], there
        self._add_station(here)
        while ahead < count and not (self.barricades.size() % 64 == 0 and stop.poll()):
            left = along.back() - done
            target = done + left / greater(ceil(left / spacing - 1e-6), 1)
            beyond = ahead  # The vertices from `ahead` up to `beyond` lie before the target.
            while beyond < count and along[beyond] <= target + 1e-9:
                beyond += 1
            there = points[count - 1]
            if beyond < count:
                there = between(
                    points[beyond], points[beyond - 1],
                    (along[beyond] - target) / (along[beyond] - along[beyond - 1]),
                )
            i = beyond
            while i > ahead and not self._may_skip(here, points + ahead, i - ahead, there):
                i -= 1
                there, target, beyond = points[i], along[i], i + 1
            self._add_station(there)
            here, done, ahead = there, target, beyond
        return 0

    cdef bint _may_skip(self, Point a, const Point* vertices, Py_ssize_t count, Point b) nogil:
        cdef Point normal = normal_to(a, b)
        cdef double cost = 0
        cdef Py_ssize_t i
        for i in range(count):
            if fabs(dot(step_to(a, vertices[i]), normal)) > SAME_PRICE:
                break
        else:
            return is_free(self.field, a, b)
        cost = self.prices.segment_cost(a, vertices[0], 1)
        for i in range(count):
            cost += self.prices.segment_cost(
                vertices[i], vertices[i + 1] if i + 1 < count else b, 1
            )
        if self.prices.segment_cost(a, b, 1) > CHORD_SLACK * cost:
            return False
        return is_free(self.field, a, b)

    cdef int _add_station(self, Point station) nogil except -1:
        self.barricades.resize(self.barricades.size() + 1)
        self.barricades.back().station = self.barricades.back().safest = station
        return 0

    cdef void _extend(self, Barricade* barricade) nogil:
        cdef Point station = barricade.station
        cdef Point normal = normal_to(barricade[-1].station, barricade[1].station)
        cdef double room = self.field.room_at(station.x, station.y)
        barricade.normal = normal
        barricade.high = self._extent(station, normal, room)
        barricade.low = -self._extent(station, xy(-normal.x, -normal.y), room)
        uncross(barricade - 1, barricade)

    cdef double _extent(self, Point station, Point direction, double room) nogil:
        # How far the barricade is free in one direction. It advances by the room at its tip, which
        # is quick and ends just short of a wall. Only in a tight place are exact tests needed.
        cdef double free = 0, blocked = self.reach, enough = self.reach / 16, middle
        cdef Point tip = station
        while room > enough:
            free += room
            if free >= blocked:
                return blocked
            tip = moved(station, direction, free)
            room = self.field.room_at(tip.x, tip.y)
        if free > 2 * enough:
            return free
        if is_free(self.field, tip, moved(station, direction, blocked)):
            return blocked
        while blocked - free > enough:
            middle = 0.5 * (free + blocked)
            if is_free(self.field, tip, moved(station, direction, middle)):
                free, tip = middle, moved(station, direction, middle)
            else:
                blocked = middle
        return free

    cdef int _add_gates(self, Barricade* barricade, int count) nogil except -1:
        # Evenly spaced, with one on the station. They are no closer than on a barricade of full
        # length, unless that would leave fewer than about five.
        cdef double width = barricade.high - barricade.low
        cdef double closest = lesser(2 * self.reach / (count - 1), width / 4)
        cdef double apart = greater(width / (count - 1), closest)
        cdef int below = 0, above = 0, i
        if apart > 1e-6:
            below = <int>clamp(1e-6 - barricade.low / apart, 0, count)
            above = <int>clamp(1e-6 + barricade.high / apart, 0, count)
        cdef int first = self.gates.size()
        barricade.least_price = INFINITY
        self._add_side(barricade, 0, below, -apart)
        cdef Gate* gates = &self.gates[first]
        below = self.gates.size() - first
        for i in range(below // 2):  # Into order from `low` to `high`.
            gates[i], gates[below - 1 - i] = gates[below - 1 - i], gates[i]
        self._add_side(barricade, 1, above, apart)
        self._find_centre(barricade, &self.gates[first], self.gates.size() - first)
        return 0

    cdef int _add_side(
        self, Barricade* barricade, int first, int last, double apart
    ) nogil except -1:
        # Adds gates outwards from the station, up to the first that is out of the cost's valley.
        cdef Gate* gate
        cdef int i
        for i in range(first, last + 1):
            self.gates.resize(self.gates.size() + 1)
            gate = &self.gates.back()  # Filled in place, as a copy would wait for each sample.
            gate.cost, gate.parent, gate.offset = INFINITY, -1, i * apart
            gate.at = moved(barricade.station, barricade.normal, gate.offset)
            gate.price = price_at(self.prices, gate.at)
            gate.room = bilinear(
                self.field.room, self.field.rows, self.field.columns, gate.at.x, gate.at.y
            )
            barricade.least_price = lesser(barricade.least_price, gate.price)
            if gate.price > VALLEY * barricade.least_price:
                break
        return 0

    cdef void _find_centre(self, Barricade* barricade, Gate* gates, int count) nogil:
        # The centre line passes through the gate with the most room. Where several have enough, it
        # widens into a band from `low` to `high`.
        cdef double enough = self.prices.safety_range, most = -INFINITY, low = 0, high = 0
        cdef int i
        for i in range(count):
            if lesser(gates[i].room, enough) > most:
                most, low = lesser(gates[i].room, enough), gates[i].offset
            if gates[i].room >= most:
                high = gates[i].offset
        for i in range(count):
            gates[i].to_centre = moved(
                xy(0, 0), barricade.normal, clamp(gates[i].offset, low, high) - gates[i].offset
            )
        barricade.safest = moved(barricade.station, barricade.normal, clamp(0, low, high))

    cdef inline void _shape(self, Primitive* primitive, const Barricade* last) nogil:
        shape_primitive(primitive, distance(last[-1].station, last.station), self.step, self.rate)

    cdef void _advance(self, const Barricade* barricade, int sources, int targets) nogil:
        # Equation 25, from the gates of the barricade before to those of this one.
        cdef Primitive primitive
        self._shape(&primitive, barricade)
        primitive.least_price = greater(
            DIP * lesser(barricade[-1].least_price, barricade.least_price), 1
        )
        self._choose_parents(&primitive, sources, targets - 1, targets, self.gates.size())
        # The chord between two stations is known to be safe, so the goal is always reached.
        cdef Gate* a = &self.gates[sources]
        cdef Gate* b = &self.gates[targets]
        while a.offset < 0:
            a += 1
        while b.offset < 0:
            b += 1
        if b.cost <= a.cost + CHORD_SLACK * distance(a.at, b.at):
            return
        cdef double cost = self.prices.segment_cost(a.at, b.at, 1)
        if b.cost > a.cost + CHORD_SLACK * cost:
            b.cost, b.parent, b.by_chord = a.cost + cost, a - self.gates.data(), True

    cdef void _choose_parents(
        self, const Primitive* primitive, int lowest, int highest, int first, int end
    ) nogil:
        # Chooses among the sources from `lowest` to `highest` for the targets from `first` up to
        # `end`. Cheapest ways do not cross, so the middle one's parent divides the rest's choices.
        if first >= end:
            return
        cdef int middle = (first + end) // 2, likeliest = lowest, source
        cdef Gate* gates = self.gates.data()
        cdef Gate* b = gates + middle
        # The source with the least bound goes first, as its cost then rules out most of the others.
        for source in range(lowest, highest + 1):
            gates[source].bound = gates[source].cost + least_cost(primitive, gates + source, b)
            if gates[source].bound < gates[likeliest].bound:
                likeliest = source
        self._offer(primitive, likeliest, b)
        for source in range(lowest, highest + 1):
            if source != likeliest and gates[source].bound < b.cost:
                self._offer(primitive, source, b)
        cdef bint reached = b.parent >= 0
        self._choose_parents(primitive, lowest, b.parent if reached else highest, first, middle)
        self._choose_parents(primitive, b.parent if reached else lowest, highest, middle + 1, end)

    cdef inline void _offer(self, const Primitive* primitive, int source, Gate* b) nogil:
        # Makes the source b's parent, if the primitive from it is safe and the cheapest way yet.
        cdef const Gate* a = &self.gates[source]
        cdef double budget = b.cost - a.cost
        cdef Point points[MOST_PIECES + 1]
        cdef double cost = 0, length = 0, step, price, last_price = a.price
        cdef int pieces = primitive.pieces, i
        points[0], points[pieces] = a.at, b.at
        for i in range(1, pieces):
            points[i] = sample(primitive, a, b, i)
            price, step = price_at(self.prices, points[i]), distance(points[i - 1], points[i])
            cost += 0.5 * step * (price + last_price)
            length, last_price = length + step, price
        step = distance(points[pieces - 1], b.at)
        cost += 0.5 * step * (b.price + last_price)
        if not cost < budget:
            return
        # A way that is no longer than the room at its two ends stays within that room.
        if length + step > a.room + b.room - 2 * ROOM_ERROR or lesser(a.room, b.room) < ROOM_ERROR:
            for i in range(pieces):
                if not is_free(self.field, points[i], points[i + 1]):
                    return
        b.cost, b.parent, b.by_chord = a.cost + cost, source, False

    cdef int _trace(self, vector[Point]& path) nogil except -1:
        # Follows the parents from the goal back to the start.
        cdef const Gate* gate = &self.gates.back()
        cdef const Barricade* barricade = &self.barricades.back()
        cdef Primitive primitive
        cdef int i
        path.push_back(gate.at)
        while gate.parent >= 0:
            self._shape(&primitive, barricade)
            for i in range(0 if gate.by_chord else primitive.pieces - 1, 0, -1):
                path.push_back(sample(&primitive, &self.gates[gate.parent], gate, i))
            gate, barricade = &self.gates[gate.parent], barricade - 1
            path.push_back(gate.at)
        return 0
