"""Barricades across a channel, and the dynamic programme over their gates. In cell coordinates.

Every function takes a safe polyline and gives a safe one, so no step can lose a channel.
"""

from libc.math cimport INFINITY, ceil, exp, fabs, pow, sqrt
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.grid._field cimport Field
from robust_planner.grid._squares cimport greater, is_inside, lesser

import numpy as np

# The cost of a primitive is sampled this many cells apart, at most.
cdef double SAMPLE_STEP = 2.0
# A chord may stand in for a stretch of path that is this much cheaper, until the next programme.
cdef double CHORD_SLACK = 1.05

cdef enum:
    MOST_PIECES = 64

cdef struct Point:
    double x, y

cdef struct Barricade:
    Point station  # Where the path crosses it.
    Point normal
    double low, high  # Its ends, along the normal.

cdef struct Gate:
    Point at
    Point deviation  # From the centre line.
    double offset, price, room
    double cost  # Of the cheapest way here from the start.
    int parent
    bint by_chord

cdef struct Primitive:
    # How far each end's deviation draws a sample off the chord: t - sinh(a t) / sinh(a).
    int pieces
    double pull[MOST_PIECES + 1]


cdef inline double distance(Point a, Point b) nogil:
    return sqrt((b.x - a.x) * (b.x - a.x) + (b.y - a.y) * (b.y - a.y))


cdef inline Point between(Point a, Point b, double t) nogil:
    return Point(a.x + t * (b.x - a.x), a.y + t * (b.y - a.y))


cdef inline Point moved(Point a, Point direction, double by) nogil:
    return Point(a.x + by * direction.x, a.y + by * direction.y)


cdef inline Point normal_to(Point a, Point b) nogil:
    cdef double length = greater(distance(a, b), 1e-12)
    return Point((a.y - b.y) / length, (b.x - a.x) / length)


cdef inline double cross(Point a, Point b) nogil:
    return a.x * b.y - a.y * b.x


cdef void shape_primitive(Primitive* primitive, double length, double rate) nogil:
    cdef int pieces = <int>lesser(length / SAMPLE_STEP + 0.99, MOST_PIECES), i
    primitive.pieces = pieces = max(pieces, 1)
    cdef double decay = exp(-rate * length / pieces), whole = pow(decay, pieces)
    cdef double rising = 1, falling = whole * whole
    for i in range(pieces - 1, 0, -1):
        if whole > 0.9999:
            primitive.pull[i] = 0
            continue
        rising, falling = rising * decay, falling / greater(decay, 1e-300)
        primitive.pull[i] = <double>i / pieces - (rising - falling) / (1 - whole * whole)


cdef inline Point sample(const Primitive* primitive, const Gate* a, const Gate* b, int i) nogil:
    cdef Point point = between(a.at, b.at, <double>i / primitive.pieces)
    point = moved(point, a.deviation, -primitive.pull[primitive.pieces - i])
    return moved(point, b.deviation, -primitive.pull[i])


cdef void part(Barricade* a, Barricade* b) nogil:
    # Shortens two barricades that would cross on the inside of a bend.
    cdef Point step = Point(b.station.x - a.station.x, b.station.y - a.station.y)
    cdef double sine = cross(a.normal, b.normal)
    if fabs(sine) < 1e-9:
        return
    cdef double on_a = cross(step, b.normal) / sine, on_b = cross(step, a.normal) / sine
    if 0 < on_a < a.high and 0 < on_b < b.high:
        a.high, b.high = on_a, on_b
    elif a.low < on_a < 0 and b.low < on_b < 0:
        a.low, b.low = on_a, on_b


cdef as_array(const vector[Point]& points):
    result = np.empty((points.size(), 2))
    cdef double[:, ::1] out = result
    cdef size_t i
    for i in range(points.size()):
        out[i, 0], out[i, 1] = points[i].x, points[i].y
    return result


cdef class Ground:
    """A terrain and the price of a unit of length on it, which is shared, not copied."""

    cdef Field field
    cdef const float[:, ::1] price

    def __cinit__(self, Field field not None, const float[:, ::1] price not None):
        if price.shape[0] != field.rows or price.shape[1] != field.columns:
            raise ValueError("the price does not have the field's shape")
        self.field, self.price = field, price

    def cost(self, const double[:, ::1] path not None):
        """Return the integral of the price along the polyline."""
        cdef const Point* points = self._points(path)
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(1, path.shape[0]):
            total += self._chord_cost(points[i - 1], points[i], 1)
        return total

    def tauten(self, const double[:, ::1] path not None):
        """Return the path with each stretch replaced by its chord, if that is safe and no dearer."""
        cdef const Point* points = self._points(path)
        cdef vector[Point] taut
        cdef vector[double] costs
        cdef vector[int] pending
        cdef int first = 0, last, i
        with nogil:
            costs.push_back(0)
            for i in range(1, path.shape[0]):
                costs.push_back(costs.back() + self._chord_cost(points[i - 1], points[i], 1))
            taut.push_back(points[0])
            pending.push_back(path.shape[0] - 1)
            while not pending.empty():
                last = pending.back()
                if last == first + 1 or self._may_cut(
                    points[first], points[last], (costs[last] - costs[first]) * (1 + 1e-7)
                ):
                    taut.push_back(points[last])
                    pending.pop_back()
                    first = last
                else:
                    pending.push_back(self._apex(points, first, last))
        return as_array(taut)

    def barricade(self, const double[:, ::1] path not None, double spacing, double reach):
        """Return barricades square to the path, each out to the walls or to `reach` on both sides.

        A row is the crossing's x and y, the direction's, and the two ends as distances along that.
        The first and last rows are the path's ends, and have no length.
        """
        if not (spacing >= 0.1 and 0 <= reach < INFINITY):
            raise ValueError("bad spacing or reach")
        cdef const Point* points = self._points(path)
        cdef vector[Point] stations
        with nogil:
            self._space(points, path.shape[0], spacing, stations)
        result = np.zeros((stations.size(), 6))
        cdef double[:, ::1] rows = result
        cdef Barricade* barricades = <Barricade*>&rows[0, 0]
        cdef int last = stations.size() - 1, i
        with nogil:
            barricades[0].station, barricades[last].station = stations[0], stations[last]
            for i in range(1, last):
                barricades[i] = self._across(
                    stations[i], normal_to(stations[i - 1], stations[i + 1]), reach
                )
                part(barricades + i - 1, barricades + i)
        return result

    def cheapest(
        self, const double[:, ::1] channel not None, int gate_count, double rate, double enough,
        Stop stop not None,
    ):
        """Return the cheapest chain of primitives through `barricade`'s rows, and the centre line.

        `rate` is the square root of the paper's k, and `enough` the room that is wholly safe.
        """
        if channel.shape[0] < 2 or channel.shape[1] != 6 or gate_count < 2 or not rate >= 0:
            raise ValueError("bad channel, gate count or rate")
        cdef const Barricade* barricades = <const Barricade*>&channel[0, 0]
        cdef vector[Gate] gates
        cdef vector[int] begins
        cdef vector[Point] centres, path
        cdef Py_ssize_t i
        cdef bint stopped = False
        with nogil:
            gates.reserve(channel.shape[0] * min(gate_count, 32))
            begins.push_back(0)
            for i in range(channel.shape[0]):
                centres.push_back(self._add_gates(barricades + i, gate_count, enough, gates))
                begins.push_back(gates.size())
                if i == 0:
                    gates[0].cost = 0
                    continue
                self._advance(
                    gates.data(), begins[i - 1], begins[i], begins[i + 1],
                    distance(barricades[i - 1].station, barricades[i].station), rate,
                )
                if (gate_count > 8 or i % 16 == 0) and stop.poll():
                    stopped = True
                    break
            if not stopped:
                self._trace(gates, barricades, channel.shape[0], rate, path)
        if stopped:
            stop.check()
        return as_array(path)[::-1].copy(), as_array(centres)

    def ease(self, const double[:, ::1] path not None, double spacing, int sweeps):
        """Return the path with its corners spread into curves, as far as the room allows."""
        if not spacing >= 0.1:
            raise ValueError("bad spacing")
        cdef const Point* given = self._points(path)
        cdef vector[Point] points
        cdef int i, _
        with nogil:
            self._space(given, path.shape[0], spacing, points)
            for _ in range(sweeps):
                for i in range(1, <int>points.size() - 1):
                    self._ease_at(points.data() + i, i > 1, i + 2 < <int>points.size())
        return as_array(points)

    cdef const Point* _points(self, const double[:, ::1] path) except NULL:
        if path.shape[0] < 2 or path.shape[1] != 2:
            raise ValueError("a path needs at least two points of two coordinates")
        cdef Py_ssize_t i
        for i in range(path.shape[0]):
            if not is_inside(&self.field.obstacles, path[i, 0], path[i, 1]):
                raise ValueError("the path leaves the field")
        return <const Point*>&path[0, 0]

    cdef inline double _price_at(self, Point point) nogil:
        # Bilinear between centres; beyond the outermost centres, level.
        cdef int rows = self.field.rows, columns = self.field.columns
        cdef double x = lesser(greater(point.x - 0.5, 0), columns - 1)
        cdef double y = lesser(greater(point.y - 0.5, 0), rows - 1)
        cdef int column = <int>x, row = <int>y, east = column + 1 < columns
        cdef const float* low = &self.price[row, column]
        cdef const float* high = low + (columns if row + 1 < rows else 0)
        cdef double below = low[0] + (x - column) * (low[east] - low[0])
        return below + (y - row) * (high[0] + (x - column) * (high[east] - high[0]) - below)

    cdef inline bint _sees(self, Point a, Point b) nogil:
        return self.field.segment_is_free(a.x, a.y, b.x, b.y, 0)

    cdef double _chord_cost(self, Point a, Point b, double step) nogil:
        cdef double length = distance(a, b), total = 0
        cdef int pieces = <int>(length / step) + 1, i
        cdef double share = 1.0 / pieces
        for i in range(pieces):
            total += self._price_at(between(a, b, (i + 0.5) * share))
        return total * length * share

    cdef bint _may_cut(self, Point a, Point b, double budget) nogil:
        return self._sees(a, b) and self._chord_cost(a, b, 1) <= budget

    cdef int _apex(self, const Point* points, int first, int last) nogil:
        # The vertex farthest from the chord.
        cdef Point normal = normal_to(points[first], points[last])
        cdef double height, highest = 1e-6
        cdef int apex = (first + last) // 2, i
        for i in range(first + 1, last):
            height = fabs(
                (points[i].x - points[first].x) * normal.x
                + (points[i].y - points[first].y) * normal.y
            )
            if height > highest:
                apex, highest = i, height
        return apex

    cdef void _space(
        self, const Point* points, int count, double spacing, vector[Point]& stations
    ) nogil:
        # Evenly along the path, but at a vertex where the chord would be unsafe or dear.
        cdef vector[double] along
        cdef int ahead = 1, beyond, i
        along.push_back(0)
        for i in range(1, count):
            along.push_back(along.back() + distance(points[i - 1], points[i]))
        cdef double done = 0, left, target
        cdef Point here = points[0], there
        stations.push_back(here)
        while ahead < count:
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
        cdef double cost = self._chord_cost(a, skipped[0], SAMPLE_STEP)
        cdef int i
        for i in range(count):
            cost += self._chord_cost(skipped[i], skipped[i + 1] if i + 1 < count else b, SAMPLE_STEP)
        return self._chord_cost(a, b, SAMPLE_STEP) <= CHORD_SLACK * cost and self._sees(a, b)

    cdef Barricade _across(self, Point station, Point normal, double reach) nogil:
        cdef double room = self.field.room_at(station.x, station.y)
        return Barricade(
            station, normal,
            -self._extent(station, Point(-normal.x, -normal.y), room, reach),
            self._extent(station, normal, room, reach),
        )

    cdef double _extent(self, Point station, Point direction, double room, double reach) nogil:
        cdef double free = greater(room, 0), blocked = reach, middle
        if free >= reach or self._sees(station, moved(station, direction, reach)):
            return reach
        while blocked - free > reach / 16:
            middle = 0.5 * (free + blocked)
            if self._sees(moved(station, direction, free), moved(station, direction, middle)):
                free = middle
            else:
                blocked = middle
        return free

    cdef Point _add_gates(
        self, const Barricade* barricade, int count, double enough, vector[Gate]& gates
    ) nogil:
        # Evenly spaced, with one on the station. Returns the barricade's safest point.
        cdef double pitch = (barricade.high - barricade.low) / (count - 1)
        cdef int below = 0, above = 0, i
        if pitch > 1e-6:
            below = <int>lesser(greater(1e-6 - barricade.low / pitch, 0), count)
            above = <int>lesser(greater(1e-6 + barricade.high / pitch, 0), count)
        cdef double safest = -INFINITY, low = 0, high = 0, deviation
        cdef Gate gate
        gate.cost, gate.parent, gate.by_chord = INFINITY, -1, False
        for i in range(-below, above + 1):
            gate.offset = i * pitch
            gate.at = moved(barricade.station, barricade.normal, gate.offset)
            gate.price = self._price_at(gate.at)
            gate.room = self.field.room_at(gate.at.x, gate.at.y)
            gates.push_back(gate)
            if lesser(gate.room, enough) > safest:
                safest, low = lesser(gate.room, enough), gate.offset
            if gate.room >= safest:
                high = gate.offset
        # Where there is room enough, the centre line widens into a band from `low` to `high`.
        for i in range(gates.size() - 1 - below - above, gates.size()):
            deviation = gates[i].offset - lesser(greater(gates[i].offset, low), high)
            gates[i].deviation = moved(Point(0, 0), barricade.normal, deviation)
        return moved(barricade.station, barricade.normal, lesser(greater(0, low), high))

    cdef void _advance(
        self, Gate* gates, int sources, int targets, int end, double length, double rate
    ) nogil:
        # Equation 25, from one barricade to the next.
        cdef Primitive primitive
        shape_primitive(&primitive, length, rate)
        self._choose_parents(&primitive, gates, sources, targets - 1, targets, end)
        # The chord between two stations is known to be safe, so the goal is always reached.
        cdef Gate* a = gates + sources
        cdef Gate* b = gates + targets
        while a.offset < 0:
            a += 1
        while b.offset < 0:
            b += 1
        cdef double cost = a.cost + self._chord_cost(a.at, b.at, SAMPLE_STEP)
        if b.cost > CHORD_SLACK * (cost - a.cost) + a.cost:
            b.cost, b.parent, b.by_chord = cost, a - gates, True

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

    cdef inline void _offer(self, const Primitive* primitive, Gate* gates, int source, Gate* b) nogil:
        cdef const Gate* a = gates + source
        cdef double budget = b.cost - a.cost, chord = distance(a.at, b.at)
        if not chord < budget:
            return
        cdef Point points[MOST_PIECES + 1]
        cdef double cost = 0, length = 0, step, price, last_price = a.price
        cdef int pieces = primitive.pieces, i
        points[0] = a.at
        for i in range(1, pieces + 1):
            points[i] = sample(primitive, a, b, i) if i < pieces else b.at
            price = self._price_at(points[i]) if i < pieces else b.price
            step = distance(points[i - 1], points[i])
            cost += 0.5 * step * (price + last_price)
            length, last_price = length + step, price
            if cost + chord - length >= budget:
                return
        if cost >= budget:
            return
        if length > a.room + b.room or a.room < 0 or b.room < 0:
            for i in range(pieces):
                if not self._sees(points[i], points[i + 1]):
                    return
        b.cost, b.parent, b.by_chord = a.cost + cost, source, False

    cdef void _trace(
        self, const vector[Gate]& gates, const Barricade* barricades, int count, double rate,
        vector[Point]& path,
    ) nogil:
        # Follows the parents from the goal back to the start.
        cdef const Gate* gate = &gates[gates.size() - 1]
        cdef Primitive primitive
        cdef int i
        path.push_back(gate.at)
        while gate.parent >= 0:
            count -= 1
            shape_primitive(
                &primitive, distance(barricades[count - 1].station, barricades[count].station), rate
            )
            for i in range(0 if gate.by_chord else primitive.pieces - 1, 0, -1):
                path.push_back(sample(&primitive, &gates[gate.parent], gate, i))
            gate = &gates[gate.parent]
            path.push_back(gate.at)

    cdef inline void _ease_at(self, Point* p, bint has_earlier, bint has_later) nogil:
        # Moves p sideways to the cubic through its four neighbours, which evens out the curvature
        # without shrinking the bend. Beyond an end, the path is taken to go straight on.
        cdef Point earlier = (p - 2)[0] if has_earlier else between(p[0], (p - 1)[0], 2)
        cdef Point later = p[2] if has_later else between(p[0], p[1], 2)
        cdef Point shift = Point(
            (4 * ((p - 1).x + p[1].x) - earlier.x - later.x) / 6 - p.x,
            (4 * ((p - 1).y + p[1].y) - earlier.y - later.y) / 6 - p.y,
        )
        if fabs(shift.x) + fabs(shift.y) < 1e-3:
            return
        cdef Point normal = normal_to((p - 1)[0], p[1])
        cdef double sideways = shift.x * normal.x + shift.y * normal.y
        if fabs(cross(shift, normal)) > 0.1 * distance((p - 1)[0], p[1]):  # The spacing is uneven.
            return
        cdef Point eased = moved(p[0], normal, sideways)
        if self._sees((p - 1)[0], eased) and self._sees(eased, p[1]):
            p[0] = eased
