"""A beam search for the path between two poses that earns the most reward, once for each place.

It builds the paper's layers. Each holds waypoints one step further on, from which the length that
is left still reaches the end. A step is an arc of limited curvature. What it earns depends on the
path before it, so no minimum path can be searched for, and each layer keeps only its best
waypoints. From the most promising of them, a Dubins path to the end completes a candidate.
"""

cimport cython
from libc.math cimport INFINITY, ceil, floor
from libc.stdint cimport uint64_t
from libc.stdlib cimport abs
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.dubins cimport (
    EVERY_WORD, WORD_COUNT, DubinsPath, Track, dubins_length, lay_track, pose_along, solve_words
)
from robust_planner.geometry.point cimport (
    TAU, Point, Pose, advanced, clamp, distance, greater, lesser, placed, pose_at, positive_angle,
    xy,
)
from robust_planner.geometry.polyline cimport points_to_array
from robust_planner.geometry.queue cimport Queue
from robust_planner.geometry.table cimport Table
from robust_planner.geometry.view cimport View
from robust_planner.grid._field cimport Field

cdef enum:
    # The waypoints kept in a layer. More finds better sweeps, in proportionally more time.
    BEAM = 120
    # A layer has one waypoint for each square of a step's side and each of so many headings. Fewer
    # spreads the beam further, and aims it less finely.
    HEADINGS = 16
    # The waypoints of a layer that are joined to the end. More misses fewer good endings.
    ENDINGS = 4
    # The search ends after this many layers without a better candidate. More crosses wider gaps
    # between rewards, and takes longer to find that there are none.
    PATIENCE = 40
    MOST_LAYERS = 1000  # Bounds the time, which grows with the square of the layers.
    STEPS_PER_SPACING = 4  # More steers more finely, with more layers.
    SHARPEST = 2  # A step turns by a whole number of parts, up to this many, to either side.
    TURNS = 5  # 2 * SHARPEST + 1
    MOST_CHORDS = 16  # A step is drawn as chords of about a cell, but no more than this many.
    LEAP = 8  # Each waypoint knows the one this many steps before it, to pass over far ones.

# The next three are in steps through the richest reward. More of the first gives straighter lanes,
# of the second less weaving, and of the third fewer loops, each for less reward.
cdef double TURN_PRICE = 0.25
cdef double STEERING_PRICE = 0.1
cdef double CROSSING_PRICE = 6.0
# Earlier passes are known only at their waypoints, so lanes keep this much more than the spacing.
cdef double SPACING_SLACK = 1.04


cdef struct Waypoint:
    Pose pose
    double value  # Reward less costs, from the start.
    double reward  # The most that the step into it passed over.
    int layer
    int turn
    int parent
    int leap


@cython.final
cdef class Sweep:
    """One search. Lengths are in cells, and rewards in units of cost for each cell of length."""

    cdef Field field
    cdef object array
    cdef View[float] rewards
    cdef Point corner
    cdef double sample_size, richest, length_price, spacing, returning_share, radius, step, allowed
    cdef int chords
    cdef Point offsets[TURNS][MOST_CHORDS]  # The ends of a step's chords, by its turn.
    cdef Pose end
    cdef vector[Waypoint] waypoints
    cdef double best_value
    cdef int best_waypoint
    cdef DubinsPath best_ending

    def __init__(
        self, Field field not None, rewards, double left, double top, double sample_size,
        double richest, double length_price, double spacing, double returning_share, double radius,
    ):
        """`rewards` has square samples of side `sample_size` from the corner (`left`, `top`).

        A negative reward is a price, paid on every pass.
        `length_price` is added to the terrain's cost. `rewards.py` explains `spacing` and
        `returning_share`, and `radius` is that of the tightest turn.
        """
        cdef Pose origin = pose_at(0, 0, 0), pose
        cdef int turn, chord
        self.field, self.array, self.corner = field, rewards, xy(left, top)
        self.rewards.read(rewards, 2)
        self.sample_size, self.richest, self.length_price = sample_size, richest, length_price
        self.spacing, self.returning_share, self.radius = spacing, returning_share, radius
        self.step = spacing / STEPS_PER_SPACING
        self.chords = <int>clamp(ceil(self.step), 1, MOST_CHORDS)
        for turn in range(-SHARPEST, SHARPEST + 1):
            for chord in range(self.chords):
                pose = advanced(
                    &origin, (turn > 0) - (turn < 0), self.step * (chord + 1) / self.chords,
                    radius * SHARPEST / greater(abs(turn), 1),
                )
                self.offsets[turn + SHARPEST][chord] = xy(pose.x, pose.y)

    def run(self, ends, double allowed, Stop stop not None):
        """Return the best path of at most `allowed` between two rows of x, y and yaw, or None."""
        cdef View[double] given
        given.read(ends, 2)
        if given.size != 6:
            raise ValueError("the ends must have shape (2, 3)")
        cdef Waypoint start = [pose_at(given[0], given[1], given[2]), 0, 0, 0, 0, -1, -1]
        cdef size_t first = 0, last
        cdef int layer = 0, best_layer = 0
        cdef vector[Point] line
        self.end, self.allowed = pose_at(given[3], given[4], given[5]), allowed
        self.best_value, self.best_waypoint = -INFINITY, -1
        with nogil:
            self.waypoints.clear()
            self.waypoints.push_back(start)
            while layer < min(best_layer + PATIENCE, MOST_LAYERS) and not stop.poll():
                last = self.waypoints.size()
                self.try_endings(first, last)
                if self.best_waypoint >= <int>first:
                    best_layer = layer
                self.add_layer(first, last)
                first, layer = last, layer + 1
        stop.check()
        if self.best_waypoint < 0:
            return None
        self.trace(self.best_waypoint, line)
        self.draw_ending(self.best_waypoint, &self.best_ending, line)
        return points_to_array(line)

    cdef int add_layer(self, size_t first, size_t last) nogil except -1:
        # Take every step from the waypoints between `first` and `last`, and keep the best.
        cdef vector[Waypoint] stepped
        cdef Queue[double, int] ranking
        cdef Table[int] taken
        cdef Waypoint waypoint
        cdef size_t index
        cdef uint64_t key
        cdef int turn
        for index in range(first, last):
            for turn in range(-SHARPEST, SHARPEST + 1):
                if self.take_step(index, turn, &waypoint):
                    ranking.push(-waypoint.value, stepped.size())
                    stepped.push_back(waypoint)
        while not ranking.empty() and taken.size() < BEAM:
            waypoint = stepped[ranking.pop()]
            key = <uint64_t>(waypoint.pose.x / self.step) << 32
            key |= <uint64_t>(waypoint.pose.y / self.step) << 8
            key |= <uint64_t>(positive_angle(waypoint.pose.yaw) * HEADINGS / TAU)
            if taken.find(key) == NULL:
                taken.put(key, 0)
                self.waypoints.push_back(waypoint)
        return 0

    cdef bint take_step(self, int index, int turn, Waypoint* result) nogil:
        # Fill in the waypoint that a step leads to, unless it is blocked or leaves too little.
        cdef const Waypoint* before = &self.waypoints[index]
        cdef Point line[MOST_CHORDS + 1]
        cdef int chord, layer = before.layer + 1
        line[0] = xy(before.pose.x, before.pose.y)
        for chord in range(self.chords):
            line[chord + 1] = placed(&before.pose, self.offsets[turn + SHARPEST][chord])
        cdef Point place = line[self.chords]
        cdef double yaw = before.pose.yaw + turn * self.step / (self.radius * SHARPEST)
        cdef Pose pose = pose_at(place.x, place.y, yaw)
        cdef double left = self.allowed - layer * self.step
        # No Dubins path is longer than the straight line by more than two circles.
        if left < distance(place, xy(self.end.x, self.end.y)) + 2 * TAU * self.radius:
            if left < dubins_length(&pose, &self.end, self.radius):
                return False
        result.value = before.value - self.richest * self.step * (
            TURN_PRICE * abs(turn) + STEERING_PRICE * abs(turn - before.turn)
        ) / SHARPEST
        result.value += self.value_of(line, self.chords, index, layer * self.step, &result.reward)
        result.pose, result.layer, result.turn, result.parent = pose, layer, turn, index
        result.leap = index if before.layer % LEAP == 0 else before.leap
        return result.value > -INFINITY

    cdef double value_of(
        self, const Point* line, int chords, int last, double along, double* most
    ) nogil:
        # The reward less the cost of up to a step's chords, which end `along` from the start and
        # come after the waypoint `last`. Set `most` to the highest reward that they pass over.
        cdef double[MOST_CHORDS] rewards
        cdef double length = distance(line[0], line[1]), value = 0, taken = 0
        cdef Point a, b
        cdef int chord
        cdef bint crosses = False
        most[0] = 0
        for chord in range(chords):
            a, b = line[chord], line[chord + 1]
            if not self.field.segment_is_free(a.x, a.y, b.x, b.y, 0):
                return -INFINITY
            rewards[chord] = self.reward_at(b)
            most[0] = greater(most[0], rewards[chord])
        a = line[(chords + 1) // 2]
        value -= (self.field.cost_at(a.x, a.y) + self.length_price) * length * chords
        taken = self.taken_near(line[chords], last, along, &crosses)
        for chord in range(chords):
            value += greater(rewards[chord] - taken, lesser(rewards[chord], 0)) * length
        return value - crosses * CROSSING_PRICE * self.richest * length * chords

    cdef double taken_near(self, Point place, int index, double along, bint* crosses) nogil:
        # The most reward that an earlier pass took near a place, by the rule in `rewards.py`.
        cdef double most = 0, near = self.spacing * SPACING_SLACK, gap
        cdef const Waypoint* earlier
        while index >= 0:
            earlier = &self.waypoints[index]
            gap = distance(place, xy(earlier.pose.x, earlier.pose.y))
            if gap < lesser(near, self.returning_share * (along - earlier.layer * self.step)):
                most = greater(most, earlier.reward)
                crosses[0] = crosses[0] or gap < self.step
            index = earlier.leap if gap > near + LEAP * self.step else earlier.parent
        return most

    cdef double reward_at(self, Point place) nogil:
        cdef double column = floor((place.x - self.corner.x) / self.sample_size)
        cdef double row = floor((place.y - self.corner.y) / self.sample_size)
        if 0 <= column < self.rewards.columns and 0 <= row < self.rewards.rows:
            return self.rewards.row(<int>row)[<int>column]
        return 0

    cdef int try_endings(self, size_t first, size_t last) nogil except -1:
        # Join the most promising waypoints between `first` and `last` to the end.
        cdef Queue[double, int] ranking
        cdef DubinsPath[WORD_COUNT] words
        cdef const Waypoint* waypoint
        cdef double value
        cdef int index, ended = 0
        for index in range(first, last):
            waypoint = &self.waypoints[index]
            value = dubins_length(&waypoint.pose, &self.end, self.radius) * (1 + self.length_price)
            ranking.push(value - waypoint.value, index)
        while not ranking.empty() and ended < ENDINGS:
            index = ranking.pop()
            solve_words(&self.waypoints[index].pose, &self.end, self.radius, EVERY_WORD, words)
            value = self.value_with_ending(index, &words[0])
            ended += value > -INFINITY
            if value > self.best_value:
                self.best_value, self.best_waypoint, self.best_ending = value, index, words[0]
        return 0

    cdef double value_with_ending(self, int index, const DubinsPath* ending) nogil except? -1:
        cdef const Waypoint* waypoint = &self.waypoints[index]
        cdef double along = waypoint.layer * self.step, value = waypoint.value, most
        cdef vector[Point] line
        cdef int first = 0, chords, piece
        if along + ending.length > self.allowed:
            return -INFINITY
        line.push_back(xy(waypoint.pose.x, waypoint.pose.y))
        self.draw_ending(index, ending, line)
        while first + 1 < <int>line.size() and value > -INFINITY:
            chords = min(self.chords, <int>line.size() - 1 - first)
            along += ending.length * chords / (line.size() - 1)
            value += self.value_of(&line[first], chords, index, along, &most)
            first += chords
        for piece in range(3):
            value -= self.richest * TURN_PRICE * abs(ending.turns[piece]) * ending.lengths[piece]
        return value

    cdef int draw_ending(
        self, int index, const DubinsPath* ending, vector[Point]& line
    ) nogil except -1:
        # Append the chords of a Dubins path from a waypoint, without the waypoint itself.
        cdef int chords = <int>ceil(ending.length * self.chords / self.step), chord
        cdef Track track
        cdef Pose pose
        lay_track(&track, &self.waypoints[index].pose, ending)
        for chord in range(1, chords):
            pose = pose_along(&track, ending.length * chord / chords)
            line.push_back(xy(pose.x, pose.y))
        line.push_back(xy(self.end.x, self.end.y))
        return 0

    cdef int trace(self, int index, vector[Point]& line) except -1:
        # Append the chords from the start to a waypoint.
        cdef const Waypoint* waypoint = &self.waypoints[index]
        cdef int chord
        if waypoint.parent < 0:
            line.push_back(xy(waypoint.pose.x, waypoint.pose.y))
            return 0
        self.trace(waypoint.parent, line)
        for chord in range(self.chords):
            line.push_back(
                placed(
                    &self.waypoints[waypoint.parent].pose,
                    self.offsets[waypoint.turn + SHARPEST][chord],
                )
            )
        return 0
