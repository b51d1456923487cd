"""Finds the cheapest route through the region graph, and the routes that compete with it.

A* runs from both ends, and goes on until both searches have settled every region through which a
route could be nearly as cheap as the best. Where their two trees share a run of arcs, a "plateau",
the route along it makes no needless detour. It opens a new channel if an obstacle or costly ground
parts it from the channels found before.
"""

cimport cython
from libc.math cimport INFINITY
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.hints cimport prefetch
from robust_planner.geometry.point cimport Point, distance, greater, lesser
from robust_planner.geometry.polyline cimport nearest_on_polyline, points_to_array
from robust_planner.geometry.queue cimport Queue
from robust_planner.geometry.two cimport Two
from robust_planner.methods.vcdp._graph cimport RegionGraph
from robust_planner.methods.vcdp._prices cimport Prices, is_free, price_at
from robust_planner.methods.vcdp._regions cimport (
    Arc, Label, Region, block_column_of, block_row_of, node_of
)

# The graph overstates costs unevenly, so a route that seems worse than the best may prove cheaper.
# These say by how much: as a share of a whole route, as a share of the stretch in which two routes
# differ, and in cells at each end. More of each finds more rivals, and takes longer.
cdef double ROUTE_ERROR = 0.02, STRETCH_ERROR = 0.08, END_ERROR = 2.5
# A rival that could not save this share of the whole cost is not worth its dynamic programme.
cdef double LEAST_SAVING = 0.01
# Ground that costs this many times as much as on both routes parts them as an obstacle does. Less
# would let one channel be solved twice, and more would hide the other side of a costly patch.
cdef double RIDGE = 1.05

cdef enum:
    CACHE_LINE = 64  # In bytes.
    ARC_LINES = 4  # This many hold all the arcs of most regions.

ctypedef Region* RegionPointer


cdef inline void prefetch_arcs(const Region* region) nogil:
    # Waiting for memory is much of a search's time. A region with no arcs yet does no harm here.
    cdef int line
    for line in range(ARC_LINES):
        prefetch(<const char*>region.arcs + line * CACHE_LINE)


cdef inline float potential(const Label* label, int way) nogil:
    # The heuristic of A*: half the distance to go, less half the distance come. The two searches'
    # sum to zero, so the front of each gives the other a lower bound on what remains.
    return -label.potential if way else label.potential


cdef inline double cost_through(const Region* region) nogil:
    return region.label.cost[0] + region.label.cost[1]


cdef inline bint is_on_plateau(const Region* region, int way) nogil:
    # Whether the arc to the region's parent in one search's tree is in the other's tree too.
    if not (region.label.is_settled[0] and region.label.is_settled[1]):
        return False
    cdef const Label* parent = &region.label.parent[way].label
    return parent.is_settled[1 - way] and parent.parent[1 - way] == region


@cython.final
cdef class ChannelSearch:
    """One search for the channels between two free centres, each given as (row, column)."""

    cdef readonly bint passes_steps
    """Whether a route that was found comes near a sharp step in the terrain's cost."""

    cdef RegionGraph graph
    cdef Prices prices
    cdef Region ends[2]  # Copies of the ends' regions, with the nodes moved to the ends.
    cdef Two[vector[Arc]] end_arcs
    cdef vector[RegionPointer] met
    cdef vector[int] gaining  # Which arcs of one region lead somewhere more cheaply than before.
    cdef Two[Queue[float, int]] queues
    cdef Region* meeting  # A region on the cheapest route so far.
    cdef double least  # The cost of that route.
    cdef double limit  # The most that a route may cost and still be of interest.
    cdef double end_error
    cdef bint wants_rivals
    cdef vector[vector[Point]] routes

    def __cinit__(self, RegionGraph graph not None, Prices prices not None, start, goal):
        self.graph, self.prices = graph, prices
        self.least = self.limit = INFINITY
        self._place(&self.ends[0], start[0], start[1])
        self._place(&self.ends[1], goal[0], goal[1])

    def run(self, int most, Stop stop not None):
        """Return a safe polyline through each of up to `most` channels, the likeliest first."""
        self.wants_rivals = most > 1
        self.end_error = END_ERROR * (
            price_at(self.prices, node_of(&self.ends[0]))
            + price_at(self.prices, node_of(&self.ends[1]))
        )
        with nogil:
            self._search(stop)
            if self.meeting:
                self._add_route(self.meeting)
                self._add_rivals(most, stop)
        if self.routes.empty():
            stop.check()
        return [points_to_array(self.routes[i]) for i in range(self.routes.size())]

    cdef int _place(self, Region* end, int row, int column) except -1:
        cdef Region* region = NULL
        if 0 <= row < self.prices.rows and 0 <= column < self.prices.columns:
            region = self.graph.regions.holding(row, column)
        if not region:
            raise ValueError("an end is not a free centre")
        end.top, end.bottom, end.left, end.right = (
            region.top, region.bottom, region.left, region.right
        )
        end.is_near_step = region.is_near_step
        end.row, end.column = row, column
        return 0

    cdef int _search(self, Stop stop) nogil except -1:
        cdef int way, forward, backward, count = 0
        cdef Region* region
        cdef Label* label
        cdef double rest
        self.graph.searches = self.graph.searches + 1
        for way in range(2):
            self.graph.link_copy(&self.ends[way], self.end_arcs[way])
            self._relax(way, &self.ends[way], 0)
        while not (self.queues[0].empty() and self.queues[1].empty()):
            count += 1
            if count % 64 == 0 and stop.poll():
                break
            # The search with the shorter front goes next, as it gains more for each region.
            forward, backward = self.queues[0].size(), self.queues[1].size()
            way = forward == 0 or 0 < backward < forward
            region = self.met[self.queues[way].pop()]
            label = &region.label
            if label.is_settled[way]:
                continue
            # The cost from here to the other end, or a lower bound on it.
            rest = label.cost[1 - way]
            if rest + label.cost[way] < self.least:
                self.least, self.meeting = rest + label.cost[way], region
                self.limit = self.least
                if self.wants_rivals:
                    self.limit += ROUTE_ERROR * self.least + self.end_error
            if not label.is_settled[1 - way] and not self.queues[1 - way].empty():
                rest = lesser(rest, self.queues[1 - way].top_key() - potential(label, 1 - way))
            if label.cost[way] + rest <= self.limit:
                label.is_settled[way] = True
                if not region.has_arcs:
                    self.graph.link(
                        block_row_of(self.graph.regions, region.top),
                        block_column_of(self.graph.regions, region.left),
                    )
                self._relax(way, region, label.cost[way])
        return 0

    cdef int _relax(self, int way, Region* region, float cost) nogil except -1:
        cdef float weight = self.prices.weight, onward
        cdef unsigned int search = self.graph.searches
        cdef const Arc* arc
        cdef Label* label
        cdef int count = 0, i
        if <int>self.gaining.size() < region.arc_count:
            self.gaining.resize(region.arc_count)
        # Few arcs gain anything, and no processor can predict which, so they are picked out with no
        # branch. That also lets it fetch all their regions at once.
        cdef int* gaining = self.gaining.data()
        for i in range(region.arc_count):
            arc = &region.arcs[i]
            label, gaining[count] = &arc.to.label, i
            onward = cost + arc.cost + weight * arc.risk
            count += <int>(label.search != search) | <int>(onward < label.cost[way])
        for i in range(count):
            arc = &region.arcs[gaining[i]]
            label = &arc.to.label
            if label.search != search:
                self._meet(arc.to)
            if not label.is_settled[way]:
                onward = cost + arc.cost + weight * arc.risk
                label.cost[way], label.parent[way] = onward, region
                self.queues[way].push(onward + potential(label, way), label.index)
                prefetch_arcs(arc.to)
        return 0

    cdef int _meet(self, Region* region) nogil except -1:
        cdef Label* label = &region.label
        cdef Point node = node_of(region)
        self.met.push_back(region)
        label.search, label.index = self.graph.searches, self.met.size() - 1
        label.cost[0] = label.cost[1] = INFINITY
        label.is_settled[0] = label.is_settled[1] = label.is_on_best = False
        label.potential = 0.5 * (
            distance(node, node_of(&self.ends[1])) - distance(node, node_of(&self.ends[0]))
        )
        return 0

    cdef int _add_rivals(self, size_t most, Stop stop) nogil except -1:
        cdef Queue[double, int] plateaus
        cdef Region* region
        cdef int way
        cdef size_t i
        for way in range(2):
            region = self.meeting
            while region != &self.ends[way]:
                region.label.is_on_best, region = True, region.label.parent[way]
        for i in range(self.met.size()):
            region = self.met[i]
            if is_on_plateau(region, 1) and not is_on_plateau(region, 0):  # One begins here.
                plateaus.push(cost_through(region), i)
        while not (plateaus.empty() or self.routes.size() >= most or stop.poll()):
            region = self.met[plateaus.pop()]
            if self._competes(region) and self._leaves_the_channels(region):
                self._add_route(region)
        return 0

    cdef bint _competes(self, const Region* via) nogil:
        # Whether the route through a region could prove cheaper than the best. Only the stretch
        # in which they differ can: the graph's errors elsewhere are the same for both.
        cdef double stretch = self.least
        cdef const Region* fork
        cdef int way
        for way in range(2):
            fork = via
            while not (fork == &self.ends[way] or fork.label.is_on_best):
                fork = fork.label.parent[way]
            stretch -= fork.label.cost[way]
        cdef double at_best = cost_through(via) - STRETCH_ERROR * stretch - self.end_error
        return at_best <= (1 - LEAST_SAVING) * self.least

    cdef bint _leaves_the_channels(self, const Region* region) nogil:
        # Whether any node of the plateau that begins at this region lies in no channel so far.
        while not self._is_apart(region):
            if not is_on_plateau(region, 1):
                return False
            region = region.label.parent[1]
        return True

    cdef bint _is_apart(self, const Region* region) nogil:
        # Whether no level, open ground joins the node to the nearest point of a route so far.
        cdef Point node = node_of(region), foot
        cdef double level
        cdef size_t i
        if region.label.is_on_best:
            return False
        for i in range(self.routes.size()):
            foot = nearest_on_polyline(node, self.routes[i].data(), self.routes[i].size())
            if self._is_an_end(foot):  # The node lies in another direction from that end.
                continue
            level = greater(price_at(self.prices, node), price_at(self.prices, foot))
            if is_free(self.prices.field, node, foot) and (
                self.prices.segment_cost(node, foot, 1) <= RIDGE * level * distance(node, foot)
            ):
                return False
        return True

    cdef bint _is_an_end(self, Point point) nogil:
        cdef Point start = node_of(&self.ends[0]), goal = node_of(&self.ends[1])
        return lesser(distance(point, start), distance(point, goal)) < 1e-6

    cdef int _add_route(self, Region* via) nogil except -1:
        cdef vector[RegionPointer] back
        cdef Region* region = via
        while region != &self.ends[0]:
            back.push_back(region)
            region = region.label.parent[0]
        self.routes.resize(self.routes.size() + 1)
        cdef vector[Point]* route = &self.routes.back()
        route.push_back(node_of(region))
        while not back.empty():
            self._follow(region, back.back(), route[0])
            region = back.back()
            back.pop_back()
        while region != &self.ends[1]:
            self._follow(region, region.label.parent[1], route[0])
            region = region.label.parent[1]
        return 0

    cdef int _follow(self, const Region* a, const Region* b, vector[Point]& route) nogil except -1:
        self.passes_steps |= a.is_near_step or b.is_near_step
        return self.graph.follow(a, b, route)
