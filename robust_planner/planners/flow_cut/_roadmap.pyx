"""A coarse graph of the map, whose moves are priced by the cells that a disc newly covers.

`routes.py` describes it. Vertices are numbered row by row, and are made when they are first needed.
"""

cimport cython
from libc.math cimport INFINITY

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport norm, xy
from robust_planner.geometry.view cimport View
from robust_planner.planners.flow_cut._weights cimport UNIT

import numpy as np

from robust_planner.grid.memory import scratch_arrays

# The (column, row) steps of the forward moves: straight ones, diagonal ones and a knight's.
FORWARD_STEPS = ((1, 0), (0, 1), (1, 1), (-1, 1), (2, 1), (1, 2), (-1, 2), (-2, 1))
PATCH_BLOCKS = PATCH


@cython.final
cdef class Roadmap:
    """Blocks of `side` cells, and the moves between them.

    `corners` has an array for each of the first few FORWARD_STEPS, and the others are not used. Its
    rows of (row, column, sign) are the corners of the region that prices the move, counted from
    the block's first cell. No corner is over `halo` cells outside the block.
    """

    def __cinit__(self, Weights weights not None, int side, int halo, corners):
        cdef View[unsigned char] memory, flags
        cdef View[int] given
        cdef int move, i, row, column, span = PATCH * side + 2 * halo + 1
        cdef Corner corner
        if not 1 <= side <= 255 or halo < LONGEST_MOVE * side or len(corners) > FORWARD_MOVES:
            raise ValueError("a side is 1 to 255 cells, and the halo must hold every move")
        self.weights, self.field, self.side, self.halo = weights, weights.field, side, halo
        self.rows = ((weights.rows - 1) // (PATCH * side) + 3) * PATCH
        self.columns = ((weights.columns - 1) // (PATCH * side) + 3) * PATCH
        self.memory = scratch_arrays((self.rows, self.columns, sizeof(Vertex)), ["u1"])[0]
        self.patches = np.zeros((self.rows // PATCH, self.columns // PATCH), bool)
        memory.write(self.memory, 3)
        flags.write(self.patches, 2)
        self.vertices, self.ready = <Vertex*>memory.data, flags.data
        for move in range(MOVES):
            column, row = FORWARD_STEPS[move % FORWARD_MOVES]
            i = 1 if move < FORWARD_MOVES else -1
            self.step_x[move], self.step_y[move] = i * column, i * row
            self.steps[move] = i * (row * self.columns + column)
            self.lengths[move] = side * norm(column, row)
        self.move_count = len(corners)
        for move in range(MOVES):
            if move % FORWARD_MOVES < self.move_count:
                self.all_moves |= 1 << move
                for i in range(MOVES):
                    if self.step_x[i] * self.step_x[move] + self.step_y[i] * self.step_y[move] > 0:
                        self.onward_moves[i] |= 1 << move
        for move in range(self.move_count):
            given.read(corners[move], 2)
            for i in range(given.rows if given.columns == 3 else 0):
                row, column, corner.sign = given.row(i)[0], given.row(i)[1], given.row(i)[2]
                if min(row, column) < -halo or max(row, column) > side + halo:
                    raise ValueError("a corner lies beyond the halo")
                corner.offset = (row + halo) * span + column + halo
                self.corners.push_back(corner)
                self.areas[move] += <double>corner.sign * row * column
            self.first_corner[move + 1] = self.corners.size()

    def require(self, Stop stop not None):
        """Make every patch that is not ready. If `stop` ends this, the finished ones are kept."""
        cdef int columns = self.columns // PATCH, patch
        with nogil:
            for patch in range(self.rows // PATCH * columns):
                if not self.ready[patch] and not stop.poll():
                    self.fill(patch // columns, patch % columns)
        stop.check()

    cdef int vertex_at(self, Point point) nogil:
        cdef int row = <int>point.y // self.side + PATCH
        return row * self.columns + <int>point.x // self.side + PATCH

    cdef Point place_of(self, int vertex) nogil:
        return xy(
            (vertex % self.columns - PATCH) * self.side + self.vertices[vertex].column + 0.5,
            (vertex // self.columns - PATCH) * self.side + self.vertices[vertex].row + 0.5,
        )

    cdef int need_round(self, unsigned int x, unsigned int y) nogil except -1:
        cdef unsigned int row, column
        for row in range((y - LONGEST_MOVE) // PATCH, (y + LONGEST_MOVE) // PATCH + 1):
            for column in range((x - LONGEST_MOVE) // PATCH, (x + LONGEST_MOVE) // PATCH + 1):
                if not self.ready[row * (<unsigned int>self.columns // PATCH) + column]:
                    self.fill(row, column)
        return 0

    cdef int is_open(self, int vertex, int move) nogil except -1:
        # Whether the robot can make a move between two blocks that both have a free centre.
        cdef Vertex* here = self.vertices + vertex
        cdef int other = vertex + self.steps[move]
        if here.tested >> move & 1:
            return not here.closed >> move & 1
        # Always from the lower vertex, so that rounding treats a move and its reverse alike.
        cdef Point a = self.place_of(min(vertex, other)), b = self.place_of(max(vertex, other))
        cdef bint found = (
            self.field.segment_is_free(a.x, a.y, b.x, b.y, 0)
            # A tight passage need not run straight. Moves along the axes are enough to follow it.
            or (move % FORWARD_MOVES < 2 and self.are_joined(a, b))
        )
        here.closed |= (not found) << move
        here.tested |= 1 << move
        return found

    cdef int are_joined(self, Point a, Point b) nogil except -1:
        # Whether free centres join two points within the least box that holds their two blocks.
        cdef int side = self.side, cell, row, column, way
        cdef int top = <int>min(a.y, b.y) // side * side, left = <int>min(a.x, b.x) // side * side
        cdef int rows = min((<int>max(a.y, b.y) // side + 1) * side, self.field.rows) - top
        cdef int columns = min((<int>max(a.x, b.x) // side + 1) * side, self.field.columns) - left
        cdef int goal = (<int>b.y - top) * columns + <int>b.x - left
        cdef const unsigned char* free = self.field.free + <size_t>top * self.field.columns + left
        self.field.need_box(top, top + rows, left, left + columns)
        self.seen.clear()
        self.seen.resize(rows * columns)
        self.frontier.clear()
        self.frontier.push_back((<int>a.y - top) * columns + <int>a.x - left)
        while not self.frontier.empty():
            cell = self.frontier.back()
            self.frontier.pop_back()
            if cell == goal:
                return True
            for way in range(4):
                row = cell // columns + (way == 0) - (way == 1)
                column = cell % columns + (way == 2) - (way == 3)
                if 0 <= row < rows and 0 <= column < columns:
                    if free[row * self.field.columns + column]:
                        if not self.seen[row * columns + column]:
                            self.seen[row * columns + column] = True
                            self.frontier.push_back(row * columns + column)
        return False

    cdef int fill(self, int patch_row, int patch_column) nogil except -1:
        cdef int side = self.side, span = PATCH * side + 2 * self.halo + 1, y, x
        cdef int top = (patch_row - 1) * PATCH * side, left = (patch_column - 1) * PATCH * side
        cdef bint is_summed = False
        cdef Vertex* vertex
        if top >= 0 and left >= 0:
            self.field.need_box(top, top + PATCH * side, left, left + PATCH * side)
        for y in range(PATCH):
            vertex = self.vertices + (patch_row * PATCH + y) * self.columns + patch_column * PATCH
            for x in range(PATCH):
                vertex.tested = vertex.closed = vertex.is_settled[0] = vertex.is_settled[1] = 0
                vertex.cost[0] = vertex.cost[1] = vertex.surcharge_gap = INFINITY
                vertex.surcharge = 0
                self.choose_centre(vertex, top + y * side, left + x * side)
                if vertex.room >= 0:
                    if not is_summed:
                        self.sum_weights(top - self.halo, left - self.halo)
                        is_summed = True
                    self.set_prices(vertex, &self.sums[(y * span + x) * side])
                vertex += 1
        self.ready[patch_row * (self.columns // PATCH) + patch_column] = True
        return 0

    cdef int sum_weights(self, int top, int left) nogil except -1:
        # Makes the summed-area table of a patch and its halo. The map's edge repeats outwards.
        cdef int span = PATCH * self.side + 2 * self.halo + 1, row, i
        cdef int rows = self.weights.rows, columns = self.weights.columns
        cdef const uint16_t* line
        cdef int64_t* sums
        cdef int64_t running
        self.sums.resize(span * span)
        self.weights.need_box(top, top + span - 1, left, left + span - 1)
        for row in range(span - 1):
            line = self.weights.cells + <size_t>min(max(top + row, 0), rows - 1) * columns
            sums, running = &self.sums[(row + 1) * span + 1], 0
            for i in range(span - 1):
                running += line[min(max(left + i, 0), columns - 1)]
                sums[i] = sums[i - span] + running
        return 0

    cdef void choose_centre(self, Vertex* vertex, int top, int left) nogil:
        # The middle cell if it has plenty of room, and otherwise the free cell with the most.
        cdef int side = self.side, row = side // 2, column = side // 2
        cdef int rows = min(side, self.field.rows - top)
        cdef int columns = min(side, self.field.columns - left)
        vertex.room = -1
        if top < 0 or left < 0 or rows <= 0 or columns <= 0:
            return
        cdef const float* room = self.field.room + <size_t>top * self.field.columns + left
        if row < rows and column < columns and room[row * self.field.columns + column] >= side:
            vertex.room = room[row * self.field.columns + column]
            vertex.row, vertex.column = row, column
            return
        cdef const unsigned char* free = self.field.free + (room - self.field.room)
        cdef int cell
        for row in range(rows):
            for column in range(columns):
                cell = row * self.field.columns + column
                if free[cell] and room[cell] > vertex.room:
                    vertex.room, vertex.row, vertex.column = room[cell], row, column

    cdef void set_prices(self, Vertex* vertex, const int64_t* sums) nogil:
        # `sums` is the table's entry for the first cell of the block's own halo.
        cdef int span = PATCH * self.side + 2 * self.halo + 1, move, i
        cdef int64_t reach = self.side + 2 * self.halo
        cdef int64_t total = sums[reach * span + reach] - sums[reach * span] - sums[reach] + sums[0]
        cdef bint is_open_floor = total == <int64_t>UNIT * reach * reach
        cdef const Corner* corners = self.corners.data()
        for move in range(self.move_count):
            vertex.prices[move] = 1
            if not is_open_floor:
                total = 0
                for i in range(self.first_corner[move], self.first_corner[move + 1]):
                    total += corners[i].sign * sums[corners[i].offset]
                vertex.prices[move] = total / (<int>UNIT * self.areas[move])
