"""A* and Dijkstra's search on a directed graph with a node in each square block of cells.

Each node has an edge to the nodes of 16 blocks round it, so a way over them is at most 3% longer
than a straight one. Nodes and edges are measured when they are first needed, and then kept.
"""

cimport cython
from libc.math cimport INFINITY
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport Point, distance, dot, step_to, xy
from robust_planner.geometry.polyline cimport points_to_array
from robust_planner.geometry.queue cimport Queue
from robust_planner.geometry.view cimport View
from robust_planner.grid._field cimport Field
from robust_planner.traffic._rules cimport Rules

from robust_planner.grid.memory import lazy_array

cdef enum:
    MOVES = 16
    REACH = 2  # In blocks, of an edge. As many blocks with no node lie round the map.
    POLL_EVERY = 64
    NONE = -1

cdef int[16] ROW_STEP = [0, 1, 1, 1, 0, -1, -1, -1, 1, 2, 2, 1, -1, -2, -2, -1]
cdef int[16] COLUMN_STEP = [1, 1, 0, -1, -1, -1, 0, 1, 2, 1, -1, -2, -2, -1, 1, 2]
# The price of turning by a right angle or more. A way that must tack then does so seldom.
cdef double SHARP_TURN_BLOCKS = 2


cdef struct Node:
    # All zero until it is first met.
    float x  # Negative if the block has no free centre.
    float y
    int search  # The next three are of this search.
    int parent
    double cost
    long long is_settled


@cython.final
cdef class Roadmap:
    """The graph for blocks of `side` cells, and the state of the last search on it."""

    cdef readonly int side
    cdef readonly long long expanded
    cdef Rules rules
    cdef Field field
    cdef int rows, columns, search
    cdef object arrays
    cdef Node* nodes
    cdef View[float] edges  # 0 until it is measured.
    cdef Queue[float, int] front
    cdef Point start, aim
    cdef bint is_aimed

    def __init__(self, Rules rules not None, int side):
        cdef View[double] nodes
        self.rules, self.field, self.side = rules, rules.field, side
        self.rows = (self.field.rows - 1) // side + 1 + 2 * REACH
        self.columns = (self.field.columns - 1) // side + 1 + 2 * REACH
        count = self.rows * self.columns
        self.arrays = lazy_array((count, sizeof(Node) // 8), "f8"), lazy_array((count, MOVES), "f4")
        nodes.write(self.arrays[0], 2)
        self.edges.write(self.arrays[1], 2)
        self.nodes = <Node*>nodes.data

    def complete(self, Stop stop not None):
        """Measure every edge now, so that no search has to."""
        cdef int row, block, move
        for row in range(self.rows):
            stop.check()
            with nogil:
                for block in range(row * self.columns, (row + 1) * self.columns):
                    for move in range(MOVES if self.node(block).x > 0 else 0):
                        self.edge(block, move)

    def begin(self, start, aim=None):
        """Begin a search at a point of the map. With an aim it is A*, and good for that alone."""
        self.start, self.is_aimed = xy(start[0], start[1]), aim is not None
        self.aim = xy(aim[0], aim[1]) if self.is_aimed else self.start
        self.search, self.expanded = self.search + 1, 0
        self.front.clear()
        cdef int i, block
        for i in range((2 * REACH + 1) ** 2):
            block = self.block_near(self.start, i)
            if self.node(block).x > 0:
                self.offer(block, NONE, self.step_cost(self.start, self.place(block)))

    def reach(self, goal, Stop stop not None):
        """Return the cost of the way to a point of the map, and its points, or inf and None."""
        cdef Point end = xy(goal[0], goal[1])
        cdef double least = self.step_cost(self.start, end)
        cdef int last = NONE, block, i
        cdef vector[double] final_steps
        cdef bint is_stopped = False, is_near = True
        with nogil:
            for i in range((2 * REACH + 1) ** 2):
                block = self.block_near(end, i)
                final_steps.push_back(
                    self.step_cost(self.place(block), end) if self.node(block).x > 0 else INFINITY
                )
            while True:
                for i in range(<int>final_steps.size() if is_near else 0):
                    block = self.block_near(end, i)
                    if self.cost_of(block) + final_steps[i] < least:
                        least, last = self.cost_of(block) + final_steps[i], block
                if self.front.empty() or self.front.top_key() >= least or is_stopped:
                    break
                block = self.front.pop()
                is_near = distance(self.place(block), end) < 3 * (REACH + 1) * self.side
                self.expand(block)
                is_stopped = self.expanded % POLL_EVERY == 0 and stop.poll()
        if is_stopped:
            stop.check()
        return least, self.way_to(last, &end) if least < INFINITY else None

    def nearest(self, double x, double y):
        """Return the way to the node nearest to a point, of those that the search has reached."""
        cdef Point target = xy(x, y)
        cdef double least = distance(self.start, target)
        cdef int last = NONE, block
        for block in range(self.rows * self.columns):
            if self.cost_of(block) < INFINITY and distance(self.place(block), target) < least:
                least, last = distance(self.place(block), target), block
        return self.way_to(last, NULL)

    cdef way_to(self, int block, const Point* end):
        cdef vector[Point] way
        if end != NULL:
            way.push_back(end[0])
        while block != NONE:
            way.push_back(self.place(block))
            block = self.nodes[block].parent
        way.push_back(self.start)
        return points_to_array(way)[::-1].copy()

    cdef int expand(self, int block) nogil except -1:
        if self.nodes[block].is_settled:
            return 0
        cdef double here = self.nodes[block].cost, cost
        cdef int parent = self.nodes[block].parent, move, other
        cdef Point place = self.place(block)
        cdef Point arriving = step_to(self.start if parent == NONE else self.place(parent), place)
        self.nodes[block].is_settled = True
        self.expanded += 1
        for move in range(MOVES):
            other = block + ROW_STEP[move] * self.columns + COLUMN_STEP[move]
            if here < self.cost_of(other):
                cost = here + self.edge(block, move)
                if cost < self.cost_of(other):
                    if parent != NONE and dot(arriving, step_to(place, self.place(other))) <= 0:
                        cost += SHARP_TURN_BLOCKS * self.side
                    self.offer(other, block, cost)
        return 0

    cdef inline int offer(self, int block, int parent, double cost) nogil except -1:
        cdef Node* node = &self.nodes[block]
        if cost < self.cost_of(block):
            node.search, node.parent, node.cost, node.is_settled = self.search, parent, cost, False
            self.front.push(cost + self.is_aimed * distance(self.place(block), self.aim), block)
        return 0

    cdef inline double cost_of(self, int block) nogil:
        return self.nodes[block].cost if self.nodes[block].search == self.search else INFINITY

    cdef inline Point place(self, int block) nogil:
        return xy(self.nodes[block].x, self.nodes[block].y)

    cdef inline int block_near(self, Point point, int i) nogil:
        # The blocks within reach of a point's own, by number.
        cdef int row = <int>point.y // self.side + i // (2 * REACH + 1)
        return row * self.columns + <int>point.x // self.side + i % (2 * REACH + 1)

    cdef inline float edge(self, int block, int move) nogil:
        cdef float* cost = self.edges.row(block) + move
        cdef int other = block + ROW_STEP[move] * self.columns + COLUMN_STEP[move]
        if cost[0] == 0:
            cost[0] = INFINITY
            if self.node(other).x > 0:
                cost[0] = self.step_cost(self.place(block), self.place(other))
        return cost[0]

    cdef double step_cost(self, Point a, Point b) nogil:
        if not self.field.segment_is_free(a.x, a.y, b.x, b.y, 0):
            return INFINITY
        return self.rules.cost(a, b)

    cdef inline Node* node(self, int block) nogil:
        if self.nodes[block].x == 0:
            self.choose_node(block)
        return &self.nodes[block]

    cdef void choose_node(self, int block) nogil:
        # On open floor it is the block's middle. Elsewhere it is the centre with most room, or the
        # one with most room in a narrow place, since a door that holds no node could be missed.
        cdef int side = self.side, row, column
        cdef int top = (block // self.columns - REACH) * side
        cdef int left = (block % self.columns - REACH) * side
        cdef Node* node = &self.nodes[block]
        cdef Point middle = xy(left + side // 2 + 0.5, top + side // 2 + 0.5)
        cdef double best = -INFINITY, merit
        self.field.need_box(top - side, top + 2 * side, left - side, left + 2 * side)
        if self.room(top + side // 2, left + side // 2) >= side:
            node.x, node.y = middle.x, middle.y
            return
        node.x = -1
        for row in range(top, top + side):
            for column in range(left, left + side):
                merit = self.room(row, column)
                if merit >= 0:
                    merit -= distance(middle, xy(column + 0.5, row + 0.5)) / (4 * side)
                    merit += 3 * side * self.is_narrow(row, column)
                    if merit > best:
                        best, node.x, node.y = merit, column + 0.5, row + 0.5

    cdef bint is_narrow(self, int row, int column) nogil:
        cdef int reach = (self.side + 1) // 2, move, down, across
        for move in range(4):
            down, across = reach * ROW_STEP[move], reach * COLUMN_STEP[move]
            if self.room(row + down, column + across) < 0 > self.room(row - down, column - across):
                return True
        return False

    cdef inline float room(self, int row, int column) nogil:
        if 0 <= row < self.field.rows and 0 <= column < self.field.columns:
            return self.field.room[<Py_ssize_t>row * self.field.columns + column]
        return -1
