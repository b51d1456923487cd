"""A* over the roadmap: once for the route with the least estimate, and again for its rivals.

The first search runs from the goal, without surcharges. Its costs are then the exact heuristic of
the later ones, which run from the start with surcharges, and so visit only what could still win.
"""

cimport cython
from libc.math cimport INFINITY, M_SQRT2, sqrt
from libc.stdlib cimport abs
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport Point, clamp, greater, xy
from robust_planner.geometry.polyline cimport Polyline, as_polyline, points_to_array
from robust_planner.geometry.queue cimport Queue
from robust_planner.geometry.two cimport Two
from robust_planner.geometry.view cimport View, to_array
from robust_planner.methods.flow_cut._bits cimport lowest_bit
from robust_planner.methods.flow_cut._roadmap cimport (
    FORWARD_MOVES, MOVES, PATCH, Roadmap, Vertex, move_price
)

# The heuristic is stretched by this much, so that of the many routes that tie on even ground the
# search follows one. A route may cost that much more than the best.
cdef double TIE_BREAK = 1.001
# Costs that differ by a smaller share are the same sum in another order.
cdef float ROUNDING = 1e-6
# Surcharges are averaged over this many moves each way, which is about a width. Over fewer, the
# estimate and the cut place the same cells at different points, which would look like an error.
cdef int AVERAGED_EACH_WAY = 3

cdef enum:
    FIRST, RIVAL

cdef enum:
    NONE = -1
    POLL_MASK = 15


cdef struct Step:
    # One move of a route. The price and the surcharge are for each cell of its length.
    double length, price, surcharge


@cython.final
cdef class RouteSearch:
    """The searches of one query at a time. A route is the centres that stand for its blocks."""

    cdef Roadmap roadmap
    cdef int start, goal
    cdef Two[Queue[float, int]] queues
    cdef Two[vector[int]] touched
    cdef vector[int] surcharged

    def __cinit__(self, Roadmap roadmap not None):
        self.roadmap, self.start = roadmap, NONE

    def first(self, start, goal, Stop stop not None):
        """Begin a query between two free centres, and return its best route or None."""
        cdef Point a = xy(start[0], start[1]), b = xy(goal[0], goal[1])
        cdef int vertex
        cdef bint found = False
        self.require_on_map(a)
        self.require_on_map(b)
        with nogil:
            for vertex in self.surcharged:
                self.roadmap.vertices[vertex].surcharge = 0
                self.roadmap.vertices[vertex].surcharge_gap = INFINITY
            self.surcharged.clear()
            self.clear(FIRST)
            self.start, self.goal = self.vertex_joined_to(a), self.vertex_joined_to(b)
            if self.start != NONE and self.goal != NONE:
                self.label(FIRST, self.goal, 0, 0, 0)
                found = self.spread(FIRST, self.start, INFINITY, stop)
        stop.check()
        return self.trace(FIRST, self.start, self.goal) if found else None

    def rival(self, double limit, Stop stop not None):
        """Return the best route with surcharges, or None if none costs less than `limit`."""
        cdef bint found
        if self.start == NONE or self.goal == NONE:
            return None
        with nogil:
            self.spread(FIRST, NONE, limit, stop)
            self.clear(RIVAL)
            self.label(RIVAL, self.start, 0, 0, 0)
            found = self.spread(RIVAL, self.goal, limit, stop)
        stop.check()
        return self.trace(RIVAL, self.goal, self.start)[::-1].copy() if found else None

    def prices(self, route):
        """Return the price of each move of a route of this query, for a cell of its length."""
        cdef vector[Step] steps
        cdef vector[double] prices
        cdef Step step
        self.read_steps(as_polyline(route), steps)
        for step in steps:
            prices.push_back(step.price)
        return to_array[double](prices.data(), prices.size(), 0)

    def cost(self, route):
        """Return the estimate for a route of this query, with its surcharges."""
        cdef vector[Step] steps
        cdef Step step
        cdef double total = 0
        self.read_steps(as_polyline(route), steps)
        for step in steps:
            total += step.length * (step.price + step.surcharge)
        return total

    def surcharge(self, route, costs, double extra_share, double radius):
        """Raise the prices within `radius` cells of a route to the `costs` at its points.

        `extra_share` of those costs is added too. A block takes the surcharge of the nearest point
        that any route of this query has had.
        """
        cdef Polyline line = as_polyline(route)
        cdef View[double] cost
        cdef vector[Step] steps
        cdef int last = line.count - 2, i, j, move
        cdef double missed
        cost.read(costs, 1)
        if cost.size != line.count:
            raise ValueError("there must be a cost for each point")
        self.read_steps(line, steps)
        radius = clamp(radius / self.roadmap.side, 0, PATCH // 2)
        with nogil:
            for i in range(last + 1):
                missed = 0
                for j in range(i - AVERAGED_EACH_WAY, i + AVERAGED_EACH_WAY + 1):
                    move = min(max(j, 0), last)
                    missed += (cost[move] + cost[move + 1]) / 2 - steps[move].price
                missed = greater(missed / (2 * AVERAGED_EACH_WAY + 1), 0)
                self.surcharge_round(line.points[i], missed + extra_share * cost[i], radius)

    cdef int read_steps(self, Polyline route, vector[Step]& steps) except -1:
        cdef const Vertex* vertices = self.roadmap.vertices
        cdef Step step
        cdef int i, move, here, there
        for i in range(route.count):
            self.require_on_map(route.points[i])
        for i in range(1, route.count):
            here = self.roadmap.vertex_at(route.points[i - 1])
            there = self.roadmap.vertex_at(route.points[i])
            for move in range(MOVES):
                if here + self.roadmap.steps[move] == there:
                    break
            else:
                raise ValueError("each point of a route must be one move from the last")
            step.length = self.roadmap.lengths[move]
            step.price = move_price(self.roadmap, here, move)
            step.surcharge = (vertices[here].surcharge + vertices[there].surcharge) / 2
            steps.push_back(step)
        return 0

    cdef int surcharge_round(self, Point point, double amount, double radius) nogil except -1:
        # The radius is in blocks. It is at most half a patch, so four patches hold the whole disc.
        cdef int centre = self.roadmap.vertex_at(point), columns = self.roadmap.columns, x, y
        cdef int column = centre % columns, row = centre // columns, reach = <int>radius, squared
        cdef Vertex* vertex
        for y in range(-1, 2, 2):
            for x in range(-1, 2, 2):
                self.roadmap.need_round(column + x * reach, row + y * reach)
        for y in range(-reach, reach + 1):
            for x in range(-reach, reach + 1):
                squared, vertex = x * x + y * y, self.roadmap.vertices + centre + y * columns + x
                if squared <= radius * radius and squared <= vertex.surcharge_gap:
                    if vertex.surcharge_gap == INFINITY:
                        self.surcharged.push_back(centre + y * columns + x)
                    vertex.surcharge, vertex.surcharge_gap = amount, squared
        return 0

    cdef int require_on_map(self, Point point) except -1:
        cdef int rows = self.roadmap.field.rows, columns = self.roadmap.field.columns
        if not (0 <= point.x < columns and 0 <= point.y < rows):
            raise ValueError("a point lies outside the map")
        return 0

    cdef int vertex_joined_to(self, Point point) nogil except -2:
        # The point's own block. If a barrier parts the two, one of the blocks round it, or NONE.
        cdef int own = self.roadmap.vertex_at(point), move, vertex
        self.roadmap.need_round(own % self.roadmap.columns, own // self.roadmap.columns)
        for move in range(-1, MOVES):
            vertex = own if move < 0 else own + self.roadmap.steps[move]
            if move % FORWARD_MOVES < 4 and self.roadmap.vertices[vertex].room >= 0:
                if self.roadmap.are_joined(point, self.roadmap.place_of(vertex)):
                    return vertex
        return NONE

    cdef void clear(self, int search) nogil:
        cdef int vertex
        for vertex in self.touched[search]:
            self.roadmap.vertices[vertex].cost[search] = INFINITY
            self.roadmap.vertices[vertex].is_settled[search] = False
        self.touched[search].clear()
        self.queues[search].clear()

    cdef inline float estimate(self, int search, int vertex, int dx, int dy) nogil:
        # What is left to pay at least, from a vertex that is dx and dy blocks from the start.
        if search == RIVAL:
            return TIE_BREAK * self.roadmap.vertices[vertex].cost[FIRST]
        cdef int more = max(abs(dx), abs(dy)), less = min(abs(dx), abs(dy))
        cdef int knights = min(less, more - less)
        return TIE_BREAK * self.roadmap.side * (
            sqrt(5) * knights + M_SQRT2 * (less - knights) + (more - less - knights)
        )

    cdef inline int label(
        self, int search, int number, int move, float cost, float key
    ) nogil except -1:
        cdef Vertex* vertex = self.roadmap.vertices + number
        if vertex.cost[search] == INFINITY:
            self.touched[search].push_back(number)
        vertex.cost[search], vertex.last_move[search] = cost, move
        self.queues[search].push(key, number)
        return 0

    cdef int spread(self, int search, int target, double limit, Stop stop) nogil except -1:
        # Expands vertices until `target` is next or none is under `limit`. Returns whether it is.
        cdef Queue[float, int]* queue = &self.queues[search]
        cdef int columns = self.roadmap.columns, count = 0, vertex, x, y
        cdef int start_x = self.start % columns, start_y = self.start // columns
        while not queue.empty() and queue.top_key() < limit:
            if queue.top() == target:
                return True
            if not count & POLL_MASK and stop.poll():
                break
            count += 1
            vertex = queue.pop()
            if not self.roadmap.vertices[vertex].is_settled[search]:
                self.roadmap.vertices[vertex].is_settled[search] = True
                x, y = vertex % columns, vertex // columns
                self.roadmap.need_round(x, y)
                self.expand(
                    search, vertex, x - start_x, y - start_y, limit if search == RIVAL else INFINITY
                )
        return False

    cdef int expand(self, int search, int vertex, int dx, int dy, float limit) nogil except -1:
        cdef const Vertex* here = self.roadmap.vertices + vertex
        cdef const Vertex* there
        cdef float price, cost, key, length
        cdef float costs[MOVES]
        # The centres that stand for two blocks are at most this much further apart than the blocks.
        cdef float off_centre = M_SQRT2 * (self.roadmap.side - 1)
        cdef int move, other, gains = 0, moves = self.roadmap.all_moves
        # Where there is room, no best route turns back, and the block before has tried those ways.
        if here.cost[search] > 0 and here.room >= self.roadmap.side:
            moves = self.roadmap.onward_moves[here.last_move[search]]
        # Most moves gain nothing. They are sifted without branches, which are hard to predict.
        while moves:
            move = lowest_bit(moves)
            moves &= moves - 1
            there = here + self.roadmap.steps[move]
            price = move_price(self.roadmap, vertex, move)
            if search == RIVAL:
                price += (here.surcharge + there.surcharge) / 2
            costs[move] = cost = here.cost[search] + price * self.roadmap.lengths[move]
            gains |= (
                <int>(cost + cost * ROUNDING < there.cost[search])
                & <int>(there.room >= 0) & <int>(there.is_settled[search] == 0)
            ) << move
        while gains:
            move = lowest_bit(gains)
            gains &= gains - 1
            other, length = vertex + self.roadmap.steps[move], self.roadmap.lengths[move]
            there, cost = self.roadmap.vertices + other, costs[move]
            key = cost + self.estimate(
                search, other, dx + self.roadmap.step_x[move], dy + self.roadmap.step_y[move]
            )
            if key < limit and (
                here.room + there.room > length + off_centre or self.roadmap.is_open(vertex, move)
            ):
                self.label(search, other, move, cost, key)
        return 0

    cdef trace(self, int search, int vertex, int source):
        cdef vector[Point] points
        points.push_back(self.roadmap.place_of(vertex))
        while vertex != source:
            vertex -= self.roadmap.steps[self.roadmap.vertices[vertex].last_move[search]]
            points.push_back(self.roadmap.place_of(vertex))
        return points_to_array(points)
