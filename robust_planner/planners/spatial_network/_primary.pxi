# Primary paths through free space. Each step is a free polyline at most `max_step` long.

# The paper leaves the choice from R_i open. Here a few points are drawn round the place where an
# even pace would lead, some of them swung to the path's own side, and the cheapest is taken.
cdef enum:
    DRAWS = 6
    SWUNG_DRAWS = 2

cdef double SCATTER = 0.7  # The radius of the draws, in steps.
cdef double SWING_WORTH = 1.0  # The rise in price that a path accepts in order to swing out.
cdef double HURRY = 0.93  # From this pace on, in steps a step, a path has no slack to swing with.
cdef double HALF_DIAGONAL = 0.87


cdef struct Walker:
    Point position
    Point centre  # The next cell centre on its way, which it sees.


cdef class PrimaryPaths:
    """Paths of `steps` steps each between the same ends. One that is early waits at the goal."""

    cdef Space space
    cdef Point start, start_centre, goal
    cdef double max_step, last_stretch
    cdef readonly int steps, count
    cdef unsigned long long state
    # Step s of path p runs from points[ends[p * (steps + 1) + s]] to the next end.
    cdef vector[Point] points
    cdef vector[Py_ssize_t] ends

    def __init__(
        self, Space space not None, ends, double max_step, int steps, unsigned long long seed
    ):
        """`ends` holds the start and the goal, each followed by a free centre that it sees."""
        cdef vector[Point] given = to_points(ends)
        if steps < 2 or not max_step > 0:
            raise ValueError("a path needs two steps or more, of some length")
        self.start, self.start_centre, self.goal = given.at(0), given.at(1), given.at(2)
        self.last_stretch = distance(self.goal, given.at(3))
        self.space, self.max_step, self.steps, self.state = space, max_step, steps, seed

    def follow(self, guide, int steps):
        """Add a path that divides a free polyline into `steps` equal steps."""
        cdef vector[Point] line = to_points(guide)
        cdef double length = 0, link_from = 0, link = 0, along
        cdef size_t i, ahead = 0
        cdef int step
        for i in range(1, line.size()):
            length += distance(line[i - 1], line[i])
        steps = min(max(steps, 1), self.steps)
        self.end_step(self.start)
        for step in range(1, steps + 1):
            along = length * step / steps
            while ahead + 1 < line.size() and (link_from + link <= along or step == steps):
                if ahead:
                    self.points.push_back(line[ahead])
                link_from, link = link_from + link, distance(line[ahead], line[ahead + 1])
                ahead += 1
            if step < steps and link > 0:
                self.end_step(between(line[ahead - 1], line[ahead], (along - link_from) / link))
        self.finish()

    def wander(self, int count, int steps, Stop stop not None):
        """Add `count` random paths of `steps` steps, if the distances promise that they arrive."""
        cdef Walker walker = [self.start, self.start_centre]
        cdef int path
        steps = min(steps, self.steps)
        if not (self.left_for(walker) <= steps * self.max_step >= steps * self.last_stretch):
            return
        with nogil:
            for path in range(count):
                if stop.poll():
                    break
                self.add_wanderer(walker, steps, self.side_for(path, count), stop)
        stop.check()

    def waypoints(self):
        """Return the ends of the steps, by path, step and axis."""
        cdef vector[Point] nodes
        cdef Py_ssize_t end
        for end in self.ends:
            nodes.push_back(self.points[end])
        return to_array(nodes, self.space.dimensions).reshape(self.count, self.steps + 1, -1)

    def price(self, nodes, const int[:, ::1] arcs not None, Stop stop not None, bint onward=False):
        """Return the cost of each arc, infinite if any part of it is blocked.

        With `onward`, so is that of an arc which turns back on either of the paths that it joins.
        """
        cdef vector[Point] places = to_points(nodes), into, out_of
        into.resize(places.size())
        out_of.resize(places.size())
        result = np.empty(arcs.shape[0])
        cdef double[::1] costs = result
        cdef Py_ssize_t arc, end, tail, head
        cdef Point[2] way
        cdef Point move
        with nogil:
            for arc in range(arcs.shape[0]):
                if arc % 64 == 0 and stop.poll():
                    break
                tail, head = arcs[arc, 0], arcs[arc, 1]
                way[0], way[1] = places.at(tail), places.at(head)
                move = minus(way[1], way[0])
                if arc < self.count * self.steps:
                    into[head] = out_of[tail] = move
                    end = arc + arc // self.steps
                    costs[arc] = self.space.step_cost(
                        &self.points[self.ends[end]], self.ends[end + 1] - self.ends[end] + 1
                    )
                elif onward and (dot(move, into[tail]) <= 0 or dot(move, out_of[head]) < 0):
                    costs[arc] = INFINITY
                elif self.space.sees(way[0], way[1]):
                    costs[arc] = self.space.step_cost(way, 2)
                else:
                    costs[arc] = INFINITY
        stop.check()
        return result

    def trace(self, nodes, const int[:, ::1] arcs not None, route):
        """Return the polyline that these arcs follow, one after another."""
        cdef vector[Point] line
        cdef vector[Point] places = to_points(nodes)
        cdef Py_ssize_t arc, end, i
        line.push_back(self.start)
        for arc in route:
            if not 0 <= arc < arcs.shape[0]:
                raise ValueError("no such arc")
            if arc >= self.count * self.steps:
                line.push_back(places.at(arcs[arc, 1]))
                continue
            end = arc + arc // self.steps
            for i in range(self.ends[end], self.ends[end + 1]):
                line.push_back(self.points[i + 1])
        return to_array(line, self.space.dimensions)

    cdef inline void end_step(self, Point point) nogil:
        self.ends.push_back(self.points.size())
        self.points.push_back(point)

    cdef void finish(self) nogil:
        self.count += 1
        while <Py_ssize_t>self.ends.size() < <Py_ssize_t>self.count * (self.steps + 1):
            self.end_step(self.goal)

    cdef inline double left_for(self, Walker walker) nogil:
        # The length of a way that is known to lead to the goal.
        return (
            distance(walker.position, walker.centre)
            + self.space.to_goal(walker.centre)
            + self.last_stretch
        )

    cdef void add_wanderer(self, Walker walker, int steps, Point side, Stop stop) nogil:
        cdef double pace, swing, allowed
        cdef Walker ahead
        cdef size_t bends_from
        cdef int step
        self.end_step(self.start)
        for step in range(steps):
            if step % 16 == 15 and stop.poll():
                break
            pace = self.left_for(walker) / (steps - step)
            ahead, bends_from = walker, self.points.size()
            self.walk(&ahead, pace if step < steps - 1 else INFINITY)
            swing = 0
            if pace < HURRY * self.max_step:
                swing = sqrt(self.max_step * self.max_step - pace * pace)
            allowed = (steps - step - 1) * self.max_step
            if (
                allowed > 0 and self.draw(walker.position, &ahead, side, swing, allowed)
            ) or self.space.sees(walker.position, ahead.position):
                self.points.resize(bends_from)
            walker = ahead
            self.end_step(walker.position)
        self.finish()

    cdef void walk(self, Walker* walker, double length) nogil:
        # Goes `length` along a shortest way, noting its bends. This is the point that the paper
        # uses to prove that R_i is not empty.
        cdef Point heading = minus(self.goal, walker.position), target
        cdef double link
        cdef bint is_last = False
        while True:
            target = walker.centre
            link = distance(walker.position, target)
            if link > length:
                walker.position = between(walker.position, target, length / link)
                return
            walker.position, length = target, length - link
            if is_last:
                return
            self.points.push_back(target)
            if not self.space.go_downhill(&walker.centre, heading):
                if length < self.last_stretch:
                    # It stops at the last centre, so that what is left stays `left_for`.
                    return
                walker.centre, is_last = self.goal, True

    cdef bint draw(
        self, Point origin, Walker* ahead, Point side, double swing, double allowed
    ) nogil:
        # Replaces `ahead` by a random centre of R_i that `origin` sees, if one turns up.
        cdef Point[DRAWS] drawn
        cdef double[DRAWS] prices
        cdef double reach = self.max_step - HALF_DIAGONAL, due = self.left_for(ahead[0]), gap, left
        cdef Point point
        cdef int i, best
        cdef bint is_swung
        for i in range(DRAWS):
            is_swung = i < SWUNG_DRAWS and swing > 0
            point = plus(ahead.position, self.in_ball(), SCATTER * self.max_step / (1 + is_swung))
            if is_swung:
                point = plus(point, side, swing)
            gap = distance(origin, point)
            drawn[i] = centre_of(between(origin, point, reach / gap) if gap > reach else point)
            left = self.space.to_goal(drawn[i]) + self.last_stretch
            prices[i] = INFINITY
            if left <= allowed and distance(origin, drawn[i]) <= self.max_step:
                prices[i] = self.space.price_at(drawn[i])
                prices[i] += -SWING_WORTH if is_swung else 0.5 * fabs(left - due) / self.max_step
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

    cdef Point side_for(self, int path, int count) nogil:
        # Where a path swings to, across the line between the ends. In the plane they make a fan.
        cdef Point line = minus(self.goal, self.start), side = self.in_ball()
        cdef double length = sqrt(greater(dot(line, line), TIE))
        if self.space.levels > 1:
            return plus(side, line, -dot(side, line) / (length * length))
        cdef double share = (2 * path + 1 + self.uniform()) / count - 1
        return xyz(-line.y * share / length, line.x * share / length, 0)

    cdef Point in_ball(self) nogil:
        cdef Point point = xyz(1, 1, 0)
        while dot(point, point) > 1:
            point.x = self.uniform()
            point.y = self.uniform()
            point.z = self.uniform() if self.space.levels > 1 else 0
        return point

    cdef inline double uniform(self) nogil:
        # From -1 to 1, by SplitMix64.
        self.state += 0x9E3779B97F4A7C15ULL
        cdef unsigned long long bits = (self.state ^ (self.state >> 30)) * 0xBF58476D1CE4E5B9ULL
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
        return ((bits ^ (bits >> 31)) >> 11) / 4503599627370496.0 - 1
