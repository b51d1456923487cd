"""A* over blocks of 4 by 4 cells, which finds a nearly cheapest way with a sixteenth of the nodes.

Each block's node is its cheapest free centre, so that in a door it lies in the middle. Nodes of
neighbouring blocks are linked if they see each other. Where free centres face each other across the
side of two blocks, they are linked in any case, and the caller must find the way between them. So
no way that the grid has is lost.
"""

cimport cython
from libc.math cimport INFINITY, M_SQRT2
from libc.stdlib cimport abs
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport Point, norm, xy
from robust_planner.geometry.polyline cimport points_to_array
from robust_planner.geometry.queue cimport Queue
from robust_planner.geometry.view cimport View
from robust_planner.grid._field cimport Field
from robust_planner.grid._tiles cimport TILE, need, tile_of

import numpy as np

cdef enum:
    BLOCK = 4
    PER_SIDE = 8  # The blocks along a tile.
    POLL_EVERY = 64

# Overstating the distance to go narrows the search, and may add as much to the way's cost.
cdef float GREED = 1.03
# The price of a link whose nodes do not see each other, over that of the straight line.
cdef float DETOUR = 1.3
# Among equally cheap centres the one with the most room is the node, up to this many cells of room.
cdef float AMPLE_ROOM = 4
cdef float ROOM_BONUS = 1e-3
# The four straight moves come first.
cdef int[8] ROW_STEP = [0, 1, 0, -1, 1, 1, -1, -1]
cdef int[8] COLUMN_STEP = [1, 0, -1, 0, 1, -1, -1, 1]


cdef struct Node:
    short row, column
    float price, room, spent
    int parent
    unsigned char is_chosen  # Until then, the rest is zero.
    unsigned char is_done  # It has been expanded, or its block has no free centre.
    unsigned char sees_parent


@cython.final
cdef class BlockSearch:
    """Searches a field whose costs above 1 count `cost_scale` times. It keeps only its memory."""

    cdef Field field
    cdef float cost_scale
    cdef object page_array
    cdef int* pages  # By tile: where its nodes end in `nodes`, or 0 if it has none yet.
    cdef vector[Py_ssize_t] opened
    cdef vector[Node] nodes
    cdef Queue[float, int] queue
    cdef int aim_row, aim_column
    cdef readonly long long expanded

    def __init__(self, Field field not None, double cost_scale):
        cdef View[int] pages
        self.field, self.cost_scale = field, cost_scale
        self.page_array = np.zeros(field.tile_rows * field.tile_columns, np.intc)
        pages.write(self.page_array, 1)
        self.pages = pages.data

    def between(self, start, goal, Stop stop not None):
        """Return the centres of a way, its cost, and the index and cost of each blocked link.

        The ends are each a free row and column. The answer is None if they share a block, or if
        nothing joins them.
        """
        cdef int row, column, first, last
        cdef Py_ssize_t tile
        cdef bint stopped = False
        (self.aim_row, self.aim_column), (row, column) = start, goal
        if not (self.is_inside(row, column) and self.is_inside(self.aim_row, self.aim_column)):
            raise ValueError("an end is off the map")
        with nogil:
            for tile in self.opened:
                self.pages[tile] = 0
            self.opened.clear()
            self.nodes.clear()
            self.queue.clear()
            self.expanded = 0
            # It runs from the goal, so that the parents lead from the start to there.
            first, last = self.node_at(self.aim_row, self.aim_column), self.node_at(row, column)
            self.place(&self.nodes[first], self.aim_row, self.aim_column)
            self.place(&self.nodes[last], row, column)
            self.nodes[last].spent = 0
            self.queue.push(0, last)
            while not (self.queue.empty() or self.nodes[first].is_done or stopped):
                if not self.nodes[self.queue.top()].is_done:
                    stopped = self.expanded % POLL_EVERY == 0 and stop.poll()
                    self.expand(self.queue.pop())
                else:
                    self.queue.pop()
        if stopped:
            stop.check()
        return self.way_from(first) if first != last and self.nodes[first].is_done else None

    cdef object way_from(self, int first):
        cdef vector[Point] centres
        cdef Node* node = &self.nodes[first]
        blocked = []
        centres.push_back(xy(node.column + 0.5, node.row + 0.5))
        while node.parent >= 0:
            if not node.sees_parent:
                blocked.append((centres.size() - 1, node.spent - self.nodes[node.parent].spent))
            node = &self.nodes[node.parent]
            centres.push_back(xy(node.column + 0.5, node.row + 0.5))
        return points_to_array(centres), self.nodes[first].spent, blocked

    cdef int expand(self, int index) nogil except -1:
        cdef Node here = self.nodes[index]  # A copy, as the list grows below.
        cdef Node* there
        cdef int move, row, column, other
        cdef float length, spent
        cdef bint sees
        self.nodes[index].is_done = True
        self.expanded += 1
        for move in range(8):
            row = (here.row & -BLOCK) + BLOCK * ROW_STEP[move]
            column = (here.column & -BLOCK) + BLOCK * COLUMN_STEP[move]
            if not self.is_inside(row, column):
                continue
            other = self.node_at(row, column)
            there = &self.nodes[other]
            if there.is_done:
                continue
            length = norm(there.row - here.row, there.column - here.column)
            if here.spent + length >= there.spent:
                continue
            spent = here.spent + length * self.mean_price(&here, there)
            if spent >= there.spent:
                continue
            sees = here.room + there.room > length + 0.01 or self.field.segment_is_free(
                here.column + 0.5, here.row + 0.5, there.column + 0.5, there.row + 0.5, 0
            )
            if not sees:
                spent += (DETOUR - 1) * (spent - here.spent)
                if move > 3 or spent >= there.spent or not self.is_open_side(row, column, move):
                    continue
            there.spent, there.parent, there.sees_parent = spent, index, sees
            self.queue.push(spent + self.estimate(there), other)
        return 0

    cdef inline float estimate(self, const Node* node) nogil:
        cdef int down = abs(node.row - self.aim_row), across = abs(node.column - self.aim_column)
        return GREED * (max(down, across) + <float>(M_SQRT2 - 1) * min(down, across))

    cdef inline float mean_price(self, const Node* a, const Node* b) nogil:
        # Over the cells on the line between two nodes, so that no thin costly strip is missed.
        cdef int steps = max(abs(b.row - a.row), abs(b.column - a.column)), step, row, column
        cdef float share = <float>1 / steps, total = <float>0.5 * (a.price + b.price)
        cdef float down = (b.row - a.row) * share, across = (b.column - a.column) * share
        for step in range(1, steps):
            row = <int>(a.row + <float>0.5 + step * down)
            column = <int>(a.column + <float>0.5 + step * across)
            need(self.field, row, column)
            total += self.field.cost[<Py_ssize_t>row * self.field.columns + column]
        return 1 + self.cost_scale * max(total * share - 1, <float>0)

    cdef bint is_open_side(self, int top, int left, int move) nogil:
        # Whether a straight move into the block with this corner can be made between free centres.
        cdef int down = ROW_STEP[move], across = COLUMN_STEP[move], along, row, column
        cdef const unsigned char* free
        for along in range(BLOCK):
            row = top + (along if across else (BLOCK - 1) * (down < 0))
            column = left + (along if down else (BLOCK - 1) * (across < 0))
            if self.is_inside(row, column):
                free = self.field.free + <Py_ssize_t>row * self.field.columns + column
                if free[0] and free[-down * self.field.columns - across]:
                    return True
        return False

    cdef inline bint is_inside(self, int row, int column) nogil:
        return 0 <= row < self.field.rows and 0 <= column < self.field.columns

    cdef inline int node_at(self, int row, int column) nogil except -1:
        # The index of the node of the block that holds a cell.
        cdef int end = self.pages[tile_of(self.field, row, column)]
        if not end:
            end = self.open(row, column)
        cdef int down = (row & (TILE - 1)) // BLOCK, across = (column & (TILE - 1)) // BLOCK
        cdef int index = end - 1 - down * PER_SIDE - across
        if not self.nodes[index].is_chosen:
            self.choose(&self.nodes[index], row & -BLOCK, column & -BLOCK)
        return index

    cdef int open(self, int row, int column) nogil except -1:
        # Make room for the nodes of the tile that holds a cell.
        need(self.field, row, column)
        self.nodes.resize(self.nodes.size() + PER_SIDE * PER_SIDE)
        self.opened.push_back(tile_of(self.field, row, column))
        self.pages[self.opened.back()] = self.nodes.size()
        return self.nodes.size()

    cdef void choose(self, Node* node, int top, int left) nogil:
        cdef float least = INFINITY, rank, best_possible = 1 - ROOM_BONUS * AMPLE_ROOM
        cdef int row, column
        cdef unsigned int i
        cdef Py_ssize_t cell
        node.spent, node.parent, node.is_chosen, node.is_done = INFINITY, -1, True, True
        for i in range(BLOCK * BLOCK):
            # The scan begins in the middle of the block, which then wins any tie.
            row, column = top + (i // BLOCK + 1) % BLOCK, left + (i + 1) % BLOCK
            cell = <Py_ssize_t>row * self.field.columns + column
            if not (self.is_inside(row, column) and self.field.room[cell] >= 0):
                continue
            rank = self.field.cost[cell] - ROOM_BONUS * min(self.field.room[cell], AMPLE_ROOM)
            if rank < least:
                least = rank
                self.place(node, row, column)
                if least <= best_possible:
                    return

    cdef inline void place(self, Node* node, int row, int column) nogil:
        cdef Py_ssize_t cell = <Py_ssize_t>row * self.field.columns + column
        node.row, node.column, node.is_done = row, column, False
        node.price, node.room = self.field.cost[cell], self.field.room[cell]
