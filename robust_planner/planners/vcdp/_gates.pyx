"""Barricades across a channel, and the dynamic programme over their gates. In cell coordinates."""

from libc.math cimport INFINITY, exp, fabs, sqrt
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.grid._squares cimport greater, lesser
from robust_planner.planners.vcdp._ground cimport Ground, as_array, price_at, sees
from robust_planner.planners.vcdp._plane cimport (
    Point, between, cross, distance, moved, normal_to, step_to
)

# The chord between two stations replaces a primitive that is this much dearer.
cdef double CHORD_SLACK = 1.05

cdef enum:
    MOST_PIECES = 32

cdef struct Barricade:
    Point station  # Where the given path crosses it.
    Point normal
    double low, high  # Its ends, along the normal.
    Point safest
    double step  # Between the samples of a primitive that ends on it.

cdef struct Gate:
    Point at
    Point to_centre  # The step from it to the centre line.
    double offset, price, room
    double cost  # Of the cheapest way here from the start.
    int parent
    bint by_chord

cdef struct Primitive:
    # Equation 19, as how far each end's deviation draws a sample off the chord.
    int pieces
    double share
    double pull[MOST_PIECES + 1]


cdef void shape_primitive(Primitive* primitive, double length, double step, double rate) nogil:
    # The pull is t - sinh(a t) / sinh(a), written with powers of one decay that cannot overflow.
    cdef int pieces = max(<int>lesser(length / step + 0.99, MOST_PIECES), 1), i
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


cdef void part(Barricade* a, Barricade* b) nogil:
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


cdef class Channel:
    """Barricades square to a safe path, each out to the walls or to `reach` on both sides.

    The first and the last are the path's ends, and have no length.
    """

    cdef Ground ground
    cdef double reach, rate
    cdef vector[Barricade] barricades

    def __cinit__(
        self, Ground ground not None, const double[:, ::1] path not None, double spacing,
        double reach, Stop stop not None,
    ):
        if not (spacing >= 0.1 and 0 <= reach < 1e6):
            raise ValueError("bad spacing or reach")
        self.ground, self.reach = ground, reach
        self.rate = sqrt(ground.weight) / ground.enough  # The square root of the paper's k.
        cdef const Point* points = ground.points_of(path)
        cdef vector[Point] stations
        cdef Barricade* barricade
        cdef int i, last
        with nogil:
            ground.space(points, path.shape[0], spacing, stations, stop)
            self.barricades.resize(stations.size())
            last = stations.size() - 1
            for i in range(last + 1):
                if i % 64 == 63 and stop.poll():
                    break
                barricade = &self.barricades[i]
                barricade.station = barricade.safest = stations[i]
                barricade.step = ground.sample_step(stations[max(i - 1, 0)], stations[i], reach)
                if 0 < i < last:
                    self._extend(barricade, normal_to(stations[i - 1], stations[i + 1]))
                    part(barricade - 1, barricade)
        stop.check()

    def barricade_ends(self):
        """Return the two ends of each barricade between the start and the goal, (n, 2, 2)."""
        cdef vector[Point] ends
        cdef Barricade* barricade
        for i in range(1, self.barricades.size() - 1):
            barricade = &self.barricades[i]
            ends.push_back(moved(barricade.station, barricade.normal, barricade.low))
            ends.push_back(moved(barricade.station, barricade.normal, barricade.high))
        return as_array(ends).reshape(-1, 2, 2)

    def centre_line(self):
        """Return the safest gate of each barricade, once `cheapest` has placed them."""
        cdef vector[Point] centres
        for i in range(self.barricades.size()):
            centres.push_back(self.barricades[i].safest)
        return as_array(centres)

    def cheapest(self, int gate_count, Stop stop not None):
        """Return the cheapest chain of primitives through the gates, as a safe polyline.

        A barricade that walls have shortened gets fewer gates, as they would hardly differ.
        """
        if gate_count < 2:
            raise ValueError("a barricade needs two gates")
        cdef vector[Gate] gates
        cdef vector[Point] path
        cdef int sources = 0, targets
        cdef size_t i
        with nogil:
            gates.reserve(self.barricades.size() * gate_count)
            self._add_gates(&self.barricades[0], gate_count, gates)
            gates[0].cost = 0
            for i in range(1, self.barricades.size()):
                if i % 4 == 0 and stop.poll():
                    break
                targets = gates.size()
                self._add_gates(&self.barricades[i], gate_count, gates)
                self._advance(&self.barricades[i], gates.data(), sources, targets, gates.size())
                sources = targets
            else:
                self._trace(gates, path)
        if path.empty():
            stop.check()
        return as_array(path)[::-1].copy()

    cdef void _extend(self, Barricade* barricade, Point normal) nogil:
        cdef Point station = barricade.station
        cdef double room = self.ground.field.room_at(station.x, station.y)
        barricade.normal = normal
        barricade.high = self._extent(station, normal, room)
        barricade.low = -self._extent(station, [-normal.x, -normal.y], room)

    cdef double _extent(self, Point station, Point direction, double room) nogil:
        cdef double free = greater(room, 0), blocked = self.reach, middle
        if free >= blocked or sees(self.ground, station, moved(station, direction, blocked)):
            return blocked
        cdef Point end = moved(station, direction, free)
        while blocked - free > self.reach / 16:
            middle = 0.5 * (free + blocked)
            if sees(self.ground, end, moved(station, direction, middle)):
                free, end = middle, moved(station, direction, middle)
            else:
                blocked = middle
        return free

    cdef void _add_gates(self, Barricade* barricade, int count, vector[Gate]& gates) nogil:
        # Evenly spaced, with one on the station.
        cdef double width = barricade.high - barricade.low
        cdef double closest = lesser(1.5 * self.reach / (count - 1), width / 4)
        cdef double pitch = greater(width / (count - 1), closest)
        cdef int below = 0, above = 0, i
        if pitch > 1e-6:
            below = <int>lesser(greater(1e-6 - barricade.low / pitch, 0), count)
            above = <int>lesser(greater(1e-6 + barricade.high / pitch, 0), count)
        cdef double safest = -INFINITY, low = 0, high = 0, centre
        cdef Gate gate
        gate.cost, gate.parent, gate.by_chord = INFINITY, -1, False
        for i in range(-below, above + 1):
            gate.offset = i * pitch
            gate.at = moved(barricade.station, barricade.normal, gate.offset)
            gate.price = price_at(self.ground, gate.at)
            gate.room = self.ground.field.room_at(gate.at.x, gate.at.y)
            gates.push_back(gate)
            if lesser(gate.room, self.ground.enough) > safest:
                safest, low = lesser(gate.room, self.ground.enough), gate.offset
            if gate.room >= safest:
                high = gate.offset
        # Where there is room enough, the centre line widens into a band from `low` to `high`.
        for i in range(gates.size() - 1 - below - above, gates.size()):
            centre = lesser(greater(gates[i].offset, low), high)
            gates[i].to_centre = moved([0, 0], barricade.normal, centre - gates[i].offset)
        barricade.safest = moved(barricade.station, barricade.normal, lesser(greater(0, low), high))

    cdef inline void _shape(self, Primitive* primitive, const Barricade* last) nogil:
        shape_primitive(primitive, distance((last - 1).station, last.station), last.step, self.rate)

    cdef void _advance(
        self, const Barricade* barricade, Gate* gates, int sources, int targets, int end
    ) nogil:
        # Equation 25, from the barricade before to this one.
        cdef Primitive primitive
        self._shape(&primitive, barricade)
        self._choose_parents(&primitive, gates, sources, targets - 1, targets, end)
        # The chord between two stations is known to be safe, so the goal is always reached.
        cdef Gate* a = gates + sources
        cdef Gate* b = gates + targets
        while a.offset < 0:
            a += 1
        while b.offset < 0:
            b += 1
        if b.cost <= a.cost + CHORD_SLACK * distance(a.at, b.at):
            return
        cdef double cost = self.ground.chord_cost(a.at, b.at, barricade.step)
        if b.cost > a.cost + CHORD_SLACK * cost:
            b.cost, b.parent, b.by_chord = a.cost + cost, a - gates, True

    cdef void _choose_parents(
        self, const Primitive* primitive, Gate* gates, int lowest, int highest, int first, int end
    ) nogil:
        # Cheapest ways do not cross, so the middle gate's parent halves the choice for the rest.
        if first >= end:
            return
        cdef int middle = (first + end) // 2, likeliest = (lowest + highest + 1) // 2, source
        cdef Gate* b = gates + middle
        self._offer(primitive, gates, likeliest, b)
        for source in range(lowest, highest + 1):
            if source != likeliest:
                self._offer(primitive, gates, source, b)
        cdef bint reached = b.parent >= 0
        self._choose_parents(
            primitive, gates, lowest, b.parent if reached else highest, first, middle
        )
        self._choose_parents(
            primitive, gates, b.parent if reached else lowest, highest, middle + 1, end
        )

    cdef inline void _offer(
        self, const Primitive* primitive, Gate* gates, int source, Gate* b
    ) nogil:
        # Makes the source b's parent, if the primitive from it is safe and the cheapest way yet.
        cdef const Gate* a = gates + source
        cdef double budget = b.cost - a.cost, chord = distance(a.at, b.at)
        if not chord < budget:
            return
        cdef Point points[MOST_PIECES + 1]
        cdef double cost = 0, length = 0, step, price, last_price = a.price
        cdef int pieces = primitive.pieces, i
        points[0], points[pieces] = a.at, b.at
        for i in range(1, pieces):
            points[i] = sample(primitive, a, b, i)
            price, step = price_at(self.ground, points[i]), distance(points[i - 1], points[i])
            cost += 0.5 * step * (price + last_price)
            length, last_price = length + step, price
        step = distance(points[pieces - 1], b.at)
        cost += 0.5 * step * (b.price + last_price)
        if cost >= budget:
            return
        if length + step > a.room + b.room or a.room < 0 or b.room < 0:
            for i in range(pieces):
                if not sees(self.ground, points[i], points[i + 1]):
                    return
        b.cost, b.parent, b.by_chord = a.cost + cost, source, False

    cdef void _trace(self, vector[Gate]& gates, vector[Point]& path) nogil:
        # Follows the parents from the goal back to the start.
        cdef const Gate* gate = &gates[gates.size() - 1]
        cdef const Barricade* barricade = &self.barricades.back()
        cdef Primitive primitive
        cdef int i
        path.push_back(gate.at)
        while gate.parent >= 0:
            self._shape(&primitive, barricade)
            for i in range(0 if gate.by_chord else primitive.pieces - 1, 0, -1):
                path.push_back(sample(&primitive, &gates[gate.parent], gate, i))
            gate, barricade = &gates[gate.parent], barricade - 1
            path.push_back(gate.at)
