"""Finds several distinct channels between two centres in the region graph.

One search runs from each end. A gate that both reach stands for the cheapest route through it, and
opens a new channel if an obstacle or dearer ground parts it from every channel found before.
"""

from libc.math cimport INFINITY, hypot, sqrt
from libcpp.algorithm cimport sort
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.grid._squares cimport greater, lesser
from robust_planner.planners.vcdp._cells cimport Gate, RegionGraph, Tile
from robust_planner.planners.vcdp._ground cimport Ground, estimate

import numpy as np

# A route that turns more sharply at a gate only makes a detour to visit it.
cdef double LEAST_COSINE = 0.8
# Ground that costs this many times as much as on both routes parts them as an obstacle does.
cdef double RIDGE = 1.1
# How far back a gate looks for a straight way, in tiles.
cdef double SIGHT = 2.5

ctypedef pair[double, int] Entry

cdef struct Node:
    # A gate that a search has met. Index 0 is the search from the start, 1 that from the goal.
    int x, y
    double cost[2]
    int parent[2]
    bint settled[2]
    int twin_count
    Gate* twins[4]  # The gate in each tile that it borders.


cdef inline double distance(const Node* a, const Node* b) nogil:
    cdef double dx = a.x - b.x, dy = a.y - b.y
    return sqrt(dx * dx + dy * dy)


cdef Gate* find_gate(Tile* tile, int x, int y) nogil:
    cdef Gate* gates = tile.gates.data()
    cdef int low = 0, high = tile.gates.size(), middle
    while low < high:
        middle = (low + high) // 2
        if gates[middle].y == y and gates[middle].x == x:
            return gates + middle
        if gates[middle].y < y or (gates[middle].y == y and gates[middle].x < x):
            low = middle + 1
        else:
            high = middle
    return NULL


cdef class ChannelSearch:
    """Searches one region graph, and keeps its working memory between searches."""

    cdef RegionGraph graph
    cdef Ground ground
    cdef vector[Node] nodes
    cdef vector[vector[int]] channels
    cdef Tile spare[2]

    def __cinit__(self, RegionGraph graph not None):
        self.graph, self.ground = graph, graph.ground

    def between(self, start, goal, int most, double slack, Stop stop not None):
        """Return a safe polyline through each of up to `most` channels, the likeliest first.

        The ends are (row, column) of free centres. A channel is left out if its estimated cost is
        over `slack` times the best.
        """
        cdef int ends[4]
        cdef int tiles[2]
        cdef int i
        for i, (row, column) in enumerate((start, goal)):
            if not (0 <= row < self.ground.field.rows and 0 <= column < self.ground.field.columns):
                raise ValueError("an end is outside the field")
            ends[2 * i], ends[2 * i + 1] = column, row
            tiles[i] = self.ground.tile_at(column, row)
        cdef int tile_count = 1 if tiles[0] == tiles[1] else 2
        with nogil:
            # The ends may lie in outlying cells, so their tiles are split again for this search.
            for i in range(tile_count):
                self.graph.build(tiles[i], &self.spare[i], ends, 2)
                self._swap(tiles[i], i)
            self._search(ends, most, slack, stop)
            for i in range(tile_count):
                self._swap(tiles[i], i)
        if self.channels.empty():
            stop.check()
        return [self._polyline(i) for i in range(self.channels.size())]

    cdef _polyline(self, int channel):
        result = np.empty((self.channels[channel].size(), 2))
        cdef double[:, ::1] points = result
        cdef Node* node
        cdef Py_ssize_t i
        for i in range(points.shape[0]):
            node = &self.nodes[self.channels[channel][i]]
            points[i, 0], points[i, 1] = node.x + 0.5, node.y + 0.5
        return result

    cdef void _swap(self, int tile, int spare) nogil:
        self.graph.tiles[tile].gates.swap(self.spare[spare].gates)
        self.graph.tiles[tile].links.swap(self.spare[spare].links)

    cdef void _search(self, const int* ends, int most, double slack, Stop stop) nogil:
        self.nodes.clear()
        self.channels.clear()
        cdef int start = self._add_node(ends[0], ends[1])
        cdef int goal = start
        if ends[0] != ends[2] or ends[1] != ends[3]:
            goal = self._add_node(ends[2], ends[3])
        cdef double limit = self._spread(0, start, goal, INFINITY, slack if most > 1 else 0, stop)
        if not self.nodes[goal].settled[0]:
            return
        if most > 1:
            self._spread(1, goal, start, limit, slack, stop)
        self._add_channel(goal)
        if most == 1 or stop.poll():
            return

        cdef vector[Entry] candidates
        cdef Entry candidate
        cdef size_t i
        for i in range(self.nodes.size()):
            if self.nodes[i].settled[1] and self._goes_straight_on(&self.nodes[i]):
                candidates.push_back(Entry(self.nodes[i].cost[0] + self.nodes[i].cost[1], i))
        sort(candidates.begin(), candidates.end())
        for candidate in candidates:
            if self._is_apart(&self.nodes[candidate.second]):
                self._add_channel(candidate.second)
            if <int>self.channels.size() >= most or stop.poll():
                return

    cdef int _add_node(self, int x, int y) nogil:
        cdef Node node
        node.x, node.y, node.twin_count = x, y, 0
        node.cost[0] = node.cost[1] = INFINITY
        node.parent[0] = node.parent[1] = -1
        node.settled[0] = node.settled[1] = False
        cdef int side = self.ground.side, across = self.ground.tile_columns, row, column
        cdef Gate* twin
        for row in range(max(y - 1, 0) // side, min(y // side + 1, self.ground.tile_rows)):
            for column in range(max(x - 1, 0) // side, min(x // side + 1, across)):
                twin = find_gate(&self.graph.tiles[row * across + column], x, y)
                if twin:
                    twin.node = self.nodes.size()
                    node.twins[node.twin_count] = twin
                    node.twin_count += 1
        self.nodes.push_back(node)
        return self.nodes.size() - 1

    cdef inline bint _has_node(self, const Gate* gate) nogil:
        # An index left by an earlier search points elsewhere, so nothing needs clearing.
        return (
            <size_t>gate.node < self.nodes.size()
            and self.nodes[gate.node].x == gate.x
            and self.nodes[gate.node].y == gate.y
        )

    cdef double _spread(
        self, int way, int source, int target, double limit, double slack, Stop stop
    ) nogil:
        # A*, carried on past the target up to `slack` times its cost. Returns that limit.
        cdef priority_queue[Entry] queue
        cdef Node aim = self.nodes[target]
        cdef Node* node
        cdef Gate* gate
        cdef Gate* other
        cdef int here, twin, i, count = 0
        cdef double cost, onward
        self.nodes[source].cost[way] = 0
        queue.push(Entry(0, source))
        while not queue.empty() and -queue.top().first <= limit:
            here = queue.top().second
            queue.pop()
            node = &self.nodes[here]
            if node.settled[way]:
                continue
            count += 1
            if count % 64 == 0 and stop.poll():
                break
            self._straighten(way, node)
            cost = node.cost[way]
            if way and cost + node.cost[0] > limit:
                continue
            node.settled[way] = True
            if here == target and not way:
                limit = slack * cost
            for twin in range(node.twin_count):
                gate = self.nodes[here].twins[twin]
                for i in range(gate.link_count):
                    other = gate + gate.links[i].step
                    if not self._has_node(other):
                        if way:
                            continue
                        self._add_node(other.x, other.y)
                    node, onward = &self.nodes[other.node], cost + gate.links[i].cost
                    if onward < node.cost[way] and not node.settled[way] and node.settled[0] == way:
                        node.cost[way], node.parent[way] = onward, here
                        queue.push(Entry(-onward - distance(node, &aim), other.node))
        return limit

    cdef void _straighten(self, int way, Node* node) nogil:
        # Skips the parent if that is cheaper, or thin cells would make slanted routes look long.
        if node.parent[way] < 0:
            return
        cdef int earlier = self.nodes[node.parent[way]].parent[way]
        if earlier < 0:
            return
        cdef Node* anchor = &self.nodes[earlier]
        if distance(anchor, node) > SIGHT * self.ground.side:
            return
        cdef double cost = anchor.cost[way] + self._estimate(anchor.x, anchor.y, node.x, node.y)
        if cost <= node.cost[way] + 1e-3 and self.ground.field.segment_is_free(
            anchor.x + 0.5, anchor.y + 0.5, node.x + 0.5, node.y + 0.5, 0
        ):
            node.cost[way], node.parent[way] = cost, earlier

    cdef inline double _estimate(self, int ax, int ay, int bx, int by) nogil:
        cdef double step = self.ground.sample_step([ax, ay], [bx, by], 0)
        return estimate(self.ground, ax, ay, bx, by, step)

    cdef bint _goes_straight_on(self, const Node* node) nogil:
        if node.parent[0] < 0 or node.parent[1] < 0:
            return False
        cdef Node* a = &self.nodes[node.parent[0]]
        cdef Node* b = &self.nodes[node.parent[1]]
        cdef double dot = (
            <double>(node.x - a.x) * (b.x - node.x) + <double>(node.y - a.y) * (b.y - node.y)
        )
        return dot > LEAST_COSINE * distance(a, node) * distance(node, b)

    cdef bint _is_apart(self, const Node* node) nogil:
        cdef size_t channel
        for channel in range(self.channels.size()):
            if self._belongs(node, self.channels[channel]):
                return False
        return True

    cdef bint _belongs(self, const Node* node, const vector[int]& channel) nogil:
        # Whether level, open ground joins the gate to the nearest point of the channel's route.
        cdef double least = INFINITY, x = 0, y = 0, dx, dy, along, off_x, off_y
        cdef Node* a
        cdef Node* b
        cdef size_t i
        for i in range(1, channel.size()):
            a, b = &self.nodes[channel[i - 1]], &self.nodes[channel[i]]
            dx, dy = b.x - a.x, b.y - a.y
            along = ((node.x - a.x) * dx + (node.y - a.y) * dy) / (dx * dx + dy * dy)
            along = lesser(greater(along, 0), 1)
            off_x, off_y = a.x + along * dx - node.x, a.y + along * dy - node.y
            if off_x * off_x + off_y * off_y < least:
                least, x, y = off_x * off_x + off_y * off_y, node.x + off_x, node.y + off_y
        if least < 1 or channel.size() < 2:
            return True
        if not self.ground.field.segment_is_free(node.x + 0.5, node.y + 0.5, x + 0.5, y + 0.5, 0):
            return False
        cdef int column = <int>(x + 0.5), row = <int>(y + 0.5)
        cdef Py_ssize_t columns = self.ground.field.columns
        cdef const float* price = self.ground.price
        cdef double level = max(price[node.y * columns + node.x], price[row * columns + column])
        cdef double length = hypot(column - node.x, row - node.y)
        return self._estimate(node.x, node.y, column, row) <= RIDGE * level * length

    cdef void _add_channel(self, int via) nogil:
        cdef vector[int] backward, route
        cdef int node = via
        while node >= 0:
            backward.push_back(node)
            node = self.nodes[node].parent[0]
        while not backward.empty():
            route.push_back(backward.back())
            backward.pop_back()
        node = self.nodes[via].parent[1]
        while node >= 0:
            route.push_back(node)
            node = self.nodes[node].parent[1]
        self.channels.push_back(route)
