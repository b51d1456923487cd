"""The paper's primary paths, through free space. Each step is a free polyline of limited length.

The paper takes each waypoint from R_i, the points within a step of the last one from which the
steps that are left still reach the goal, and leaves the choice among them open. Here a few points
are drawn round the place where an even pace would lead, some of them out to the path's own side,
and the cheapest is taken.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport greater
from robust_planner.geometry.point3 cimport (
    Point3, between, centre_of, distance, dot, moved, points_to_array, read_points, step_to, xyz
)
from robust_planner.geometry.view cimport View, to_array
from robust_planner.methods.spatial_network._space cimport TIE, Space

cdef enum:
    # More draws make each path cheaper, but the paths more alike.
    DRAWS = 6
    SIDE_DRAWS = 2

# The radius of the draws, in steps. More explores further, and wastes more draws outside R_i.
cdef double SCATTER = 0.7
# The rise in price that a path accepts in order to keep to its side. More widens the network.
cdef double SIDE_BONUS = 1.0
# The price of being a whole step off the even pace. More keeps the layers together, so that more
# arcs join them, and less lets a path hurry over costly ground.
cdef double PACE_PRICE = 0.5
# A path that needs this share of each step just to arrive makes no draws to the side. More would
# waste them, as they fall outside R_i.
cdef double FULL_PACE = 0.93
cdef double HALF_DIAGONAL = 0.87  # Of a voxel: how far a draw moves when it snaps to a centre.


cdef struct Walker:
    Point3 position
    Point3 centre  # The next cell centre on its way to the goal, which it sees.


@cython.final
cdef class PrimaryPaths:
    """Paths of `steps` steps each between the same ends. One that is early waits at the goal.

    Arcs are numbered as in `network.py`: arc `path * steps + step` is that step of that path.
    """

    cdef Space space
    cdef Point3 start, start_centre, goal
    cdef double max_step, last_stretch
    cdef readonly int steps, count
    cdef unsigned long long random_state
    # Step s of path p runs from points[ends[p * (steps + 1) + s]] to the next end.
    cdef vector[Point3] points
    cdef vector[Py_ssize_t] ends

    def __init__(
        self, Space space not None, ends, double max_step, int steps, unsigned long long seed
    ):
        """`ends` holds the start and the goal, each followed by a free centre that it sees."""
        cdef vector[Point3] given
        read_points(ends, given, 4)
        if steps < 2 or not max_step > 0:
            raise ValueError("a path needs two steps or more, of some length")
        self.start, self.start_centre, self.goal = given[0], given[1], given[2]
        self.last_stretch = distance(self.goal, given[3])
        self.space, self.max_step, self.steps, self.random_state = space, max_step, steps, seed

    def follow(self, way):
        """Add a path that divides a free polyline into equal steps."""
        cdef vector[Point3] line
        read_points(way, line, 1)
        cdef double length = 0, link_from = 0, link = 0, along
        cdef size_t i, ahead = 0
        cdef int step
        for i in range(1, line.size()):
            length += distance(line[i - 1], line[i])
        self.end_step(self.start)
        for step in range(1, self.steps + 1):
            along = length * step / self.steps
            while ahead + 1 < line.size() and (link_from + link <= along or step == self.steps):
                if ahead:
                    self.points.push_back(line[ahead])
                link_from, link = link_from + link, distance(line[ahead], line[ahead + 1])
                ahead += 1
            if step < self.steps and link > 0:
                self.end_step(between(line[ahead - 1], line[ahead], (along - link_from) / link))
        self.finish()

    def draw(self, int count, Stop stop not None):
        """Add `count` random paths, if the distances to the goal promise that they arrive."""
        cdef Walker walker = [self.start, self.start_centre]
        cdef int path
        if self.left_for(walker) > self.steps * self.max_step or self.last_stretch > self.max_step:
            return
        with nogil:
            for path in range(count):
                if stop.poll():
                    break
                self.add_random_path(walker, self.side_for(path, count), stop)
        stop.check()

    def waypoints(self):
        """Return the ends of the steps, path by path, as rows of coordinates."""
        cdef vector[Point3] nodes
        cdef Py_ssize_t end
        for end in self.ends:
            nodes.push_back(self.points[end])
        return points_to_array(nodes, self.space.dimensions)

    def measure(self, nodes, arcs, Stop stop not None):
        """Return a row for each arc: its cost, infinite if any part is blocked, and its length."""
        cdef vector[Point3] places
        cdef View[int] pairs
        cdef vector[double] rows
        cdef Py_ssize_t arc, count, i
        cdef Point3[2] chord
        cdef const Point3* way
        read_points(nodes, places, 2)
        pairs.read(arcs, 2)
        with nogil:
            rows.resize(2 * pairs.rows)
            for arc in range(pairs.rows):
                if arc % 64 == 0 and stop.poll():
                    break
                if arc < self.count * self.steps:
                    way = self.bends_of(arc, &count)
                else:
                    chord[0], chord[1] = places[pairs[2 * arc]], places[pairs[2 * arc + 1]]
                    way, count = chord, 2
                    if not self.space.sees(chord[0], chord[1]):
                        rows[2 * arc] = INFINITY
                        continue
                rows[2 * arc] = self.space.step_cost(way, count)
                for i in range(1, count):
                    rows[2 * arc + 1] += distance(way[i - 1], way[i])
        stop.check()
        return to_array[double](rows.data(), pairs.rows, 2)

    def trace(self, route, heads):
        """Return the polyline that an array of arcs follows, given the point where each ends."""
        cdef vector[Point3] line, places
        cdef View[int] arcs
        cdef Py_ssize_t step, count, i
        cdef const Point3* way
        arcs.read(route, 1)
        read_points(heads, places, arcs.size)
        line.push_back(self.start)
        for step in range(arcs.size):
            if 0 <= arcs[step] < self.count * self.steps:
                way = self.bends_of(arcs[step], &count)
                for i in range(1, count - 1):
                    line.push_back(way[i])
            line.push_back(places[step])
        return points_to_array(line, self.space.dimensions)

    cdef const Point3* bends_of(self, Py_ssize_t arc, Py_ssize_t* count) nogil:
        # The polyline of a primary path's arc, with both its ends.
        cdef Py_ssize_t end = arc + arc // self.steps
        count[0] = self.ends[end + 1] - self.ends[end] + 1
        return &self.points[self.ends[end]]

    cdef int end_step(self, Point3 point) nogil except -1:
        self.ends.push_back(self.points.size())
        self.points.push_back(point)
        return 0

    cdef int finish(self) nogil except -1:
        while <Py_ssize_t>self.ends.size() < <Py_ssize_t>(self.count + 1) * (self.steps + 1):
            self.end_step(self.goal)
        self.count += 1
        return 0

    cdef double left_for(self, Walker walker) nogil:
        # The length of a way that is known to lead to the goal.
        return (
            distance(walker.position, walker.centre)
            + self.space.to_goal(walker.centre)
            + self.last_stretch
        )

    cdef int add_random_path(self, Walker walker, Point3 side, Stop stop) nogil except -1:
        cdef double pace, sideways, allowed
        cdef Walker ahead
        cdef size_t bends_from
        cdef int step
        self.end_step(self.start)
        for step in range(self.steps):
            if step % 16 == 15 and stop.poll():
                break
            pace = self.left_for(walker) / (self.steps - step)
            ahead, bends_from = walker, self.points.size()
            self.walk(&ahead, pace if step < self.steps - 1 else INFINITY)
            sideways = 0
            if pace < FULL_PACE * self.max_step:
                sideways = sqrt(self.max_step * self.max_step - pace * pace)
            allowed = (self.steps - step - 1) * self.max_step
            if (
                allowed > 0 and self.draw_waypoint(walker.position, &ahead, side, sideways, allowed)
            ) or self.space.sees(walker.position, ahead.position):
                self.points.resize(bends_from)  # The step is straight.
            walker = ahead
            self.end_step(walker.position)
        return self.finish()

    cdef int walk(self, Walker* walker, double length) nogil except -1:
        # Go `length` along a shortest way, and note its bends. This leads to the point by which
        # the paper proves that R_i is not empty.
        cdef Point3 heading = step_to(walker.position, self.goal), target
        cdef double link
        cdef bint is_last = False
        while True:
            target = walker.centre
            link = distance(walker.position, target)
            if link > length:
                walker.position = between(walker.position, target, length / link)
                return 0
            walker.position, length = target, length - link
            if is_last:
                return 0
            self.points.push_back(target)
            if not self.space.descend(&walker.centre, heading):
                if length < self.last_stretch:
                    return 0  # It waits at the last centre, from where `left_for` is still right.
                walker.centre, is_last = self.goal, True

    cdef bint draw_waypoint(
        self, Point3 origin, Walker* ahead, Point3 side, double sideways, double allowed
    ) nogil:
        # Replace `ahead` by a random centre of R_i that `origin` sees, if one turns up.
        cdef Point3[DRAWS] drawn
        cdef double[DRAWS] prices
        cdef double reach = self.max_step - HALF_DIAGONAL, due = self.left_for(ahead[0]), gap, left
        cdef Point3 point
        cdef int i, best
        cdef bint is_aside
        for i in range(DRAWS):
            is_aside = i < SIDE_DRAWS and sideways > 0
            point = moved(ahead.position, self.in_ball(), SCATTER * self.max_step / (1 + is_aside))
            if is_aside:
                point = moved(point, side, sideways)
            gap = distance(origin, point)
            drawn[i] = centre_of(between(origin, point, reach / gap) if gap > reach else point)
            left = self.space.to_goal(drawn[i]) + self.last_stretch
            prices[i] = INFINITY
            if left <= allowed and distance(origin, drawn[i]) <= self.max_step:
                prices[i] = self.space.price_at(drawn[i]) + (
                    -SIDE_BONUS if is_aside else PACE_PRICE * fabs(left - due) / self.max_step
                )
        while True:
            best = 0
            for i in range(DRAWS):
                best = i if prices[i] < prices[best] else best
            if not prices[best] < INFINITY:
                return False
            if self.space.sees(origin, drawn[best]):
                ahead.position = ahead.centre = drawn[best]
                return True
            prices[best] = INFINITY

    cdef Point3 side_for(self, int path, int count) nogil:
        # A direction across the line between the ends. In the plane the paths make a fan.
        cdef Point3 line = step_to(self.start, self.goal), side = self.in_ball()
        cdef double length = sqrt(greater(dot(line, line), TIE))
        if self.space.levels > 1:
            return moved(side, line, -dot(side, line) / (length * length))
        cdef double share = (2 * path + 1 + self.uniform()) / count - 1
        return xyz(-line.y * share / length, line.x * share / length, 0)

    cdef Point3 in_ball(self) nogil:
        cdef Point3 point = xyz(1, 1, 0)
        while dot(point, point) > 1:
            point.x = self.uniform()
            point.y = self.uniform()
            point.z = self.uniform() if self.space.levels > 1 else 0
        return point

    cdef double uniform(self) nogil:
        # From -1 to 1, by SplitMix64.
        self.random_state += 0x9E3779B97F4A7C15ULL
        cdef unsigned long long bits = self.random_state
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
        return ((bits ^ (bits >> 31)) >> 11) / 4503599627370496.0 - 1
