"""A coarse graph of the map, whose moves are priced by the cells that a disc newly covers.

`routes.py` describes it. Vertices are numbered row by row, and are made when they are first needed.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX
from libc.string cimport memset

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport norm, xy
from robust_planner.geometry.view cimport View
from robust_planner.grid._tiles cimport TILE
from robust_planner.methods.flow_cut._weights cimport UNIT

import numpy as np

from robust_planner.grid.memory import scratch_arrays

# The (column, row) steps of the forward moves: straight ones, diagonal ones and a knight's.
FORWARD_STEPS = ((1, 0), (0, 1), (1, 1), (-1, 1), (2, 1), (1, 2), (-1, 2), (-2, 1))

cdef extern from *:
    """
    typedef uint32_t FourSums __attribute__((vector_size(16), aligned(4), may_alias));
    """
    # Four entries side by side, which one instruction adds. Cython takes them for one number.
    ctypedef uint32_t FourSums

cdef enum:
    FOURS = PATCH >> 2


@cython.final
cdef class Roadmap:
    """Blocks of `side` cells, and the moves between them.

    `corners` has an array for each of the first few FORWARD_STEPS, and the others are not used. Its
    rows of (row, column, sign) are the corners of the region that prices the move, counted from
    the block's first cell. No corner is over `halo` cells outside the block.
    """

    def __cinit__(self, Weights weights not None, int side, int halo, corners):
        cdef View[unsigned char] memory, flags
        cdef int move, i, row, column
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
        self.span = PATCH * side + 2 * halo + 1
        self.pitch = ((self.span - 1) // side + 1) * side
        for column in range(self.span):
            self.column_places.push_back(column % side * (self.pitch // side) + column // side)
        self.read_regions(corners)

    cdef int read_regions(self, corners) except -1:
        cdef View[int] given
        cdef int move, i, half, row, column, sign, halo = self.halo
        cdef double area, largest = 1
        for move in range(self.move_count):
            given.read(corners[move], 2)
            area = 0
            for half in range(2):
                for i in range(given.rows if given.columns == 3 else 0):
                    row, column, sign = given.row(i)[0], given.row(i)[1], given.row(i)[2]
                    if min(row, column) < -halo or max(row, column) > self.side + halo:
                        raise ValueError("a corner lies beyond the halo")
                    for _ in range(-sign if half else sign):
                        self.corners.push_back(
                            (row + halo) * self.pitch + self.column_places[column + halo]
                        )
                        area += (1.0 - 2 * half) * row * column
                self.first_corner[2 * move + half + 1] = self.corners.size()
            self.per_weight[move], largest = 1 / (<int>UNIT * area), max(largest, area)
        self.heaviest = <uint32_t>(INT32_MAX / largest)
        return 0

    def require(self, Stop stop not None):
        """Make every patch that is not ready. If `stop` ends this, the finished ones are kept."""
        cdef int columns = self.columns // PATCH, patch
        with nogil:
            for patch in range(self.rows // PATCH * columns):
                if not self.ready[patch] and not stop.poll():
                    self.fill(patch // columns, patch % columns)
        stop.check()

    def forget(self, tiles):
        """Have each patch made again that has read a tile that is true in `tiles`."""
        cdef View[unsigned char] changed
        cdef int row, column, y, x
        changed.read(tiles, 2)
        if changed.rows != self.weights.tile_rows or changed.columns != self.weights.tile_columns:
            raise ValueError("there must be a flag for each tile")
        cdef int rows = self.rows // PATCH, columns = self.columns // PATCH
        for row in range(changed.rows):
            for column in range(changed.columns):
                if changed.row(row)[column]:
                    for y in range(self.first_reader(row), min(self.end_of_readers(row), rows)):
                        for x in range(
                            self.first_reader(column), min(self.end_of_readers(column), columns)
                        ):
                            self.ready[y * columns + x] = False

    # These give the rows of patches that read a row of tiles, or the same for columns.

    cdef int first_reader(self, int tile):
        return max(tile * TILE - self.halo + PATCH * self.side, 0) // (PATCH * self.side)

    cdef int end_of_readers(self, int tile):
        return ((tile + 1) * TILE - 1 + self.halo) // (PATCH * self.side) + 2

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
        cdef int side = self.side, y, x
        cdef int top = (patch_row - 1) * PATCH * side, left = (patch_column - 1) * PATCH * side
        cdef bint is_summed = False, is_used
        cdef Vertex* line
        cdef Vertex* vertex
        if top >= 0 and left >= 0:
            self.field.need_box(top, top + PATCH * side, left, left + PATCH * side)
        for y in range(PATCH):
            line = self.vertices + (patch_row * PATCH + y) * self.columns + patch_column * PATCH
            is_used = False
            for x in range(PATCH):
                vertex = line + x
                vertex.tested = vertex.closed = vertex.is_settled[0] = vertex.is_settled[1] = 0
                vertex.cost[0] = vertex.cost[1] = vertex.surcharge_gap = INFINITY
                vertex.surcharge = 0
                self.choose_centre(vertex, top + y * side, left + x * side)
                is_used |= vertex.room >= 0
            if is_used:
                if not is_summed:
                    self.sum_weights(top - self.halo, left - self.halo)
                    is_summed = True
                self.set_prices(line, y * side)
        self.ready[patch_row * (self.columns // PATCH) + patch_column] = True
        return 0

    cdef int sum_weights(self, int top, int left) nogil except -1:
        # The map's edge repeats outwards. Entries may wrap round, which cancels in a region's sum.
        cdef int rows = self.weights.rows, last = self.weights.columns - 1, row, i
        cdef int cells = self.span - 1, pitch = self.pitch
        cdef int begin = min(max(-left, 0), cells), end = max(min(last + 1 - left, cells), begin)
        cdef const int* places = self.column_places.data() + 1
        cdef const uint16_t* line
        cdef uint32_t* sums
        cdef uint32_t running, heaviest = self.heaviest
        self.sums.resize(self.span * pitch)
        self.costly_rows.resize(self.span)
        self.weights.need_box(top, top + cells, left, left + cells)
        for row in range(cells):
            line = self.weights.cells + <size_t>min(max(top + row, 0), rows - 1) * (last + 1)
            sums, running = &self.sums[(row + 1) * pitch], 0
            for i in range(begin):
                running += excess(line[0], heaviest)
                sums[places[i]] = running
            for i in range(begin, end):
                running += excess(line[left + i], heaviest)
                sums[places[i]] = running
            for i in range(end, cells):
                running += excess(line[last], heaviest)
                sums[places[i]] = running
            add_line(sums, sums - pitch, pitch)
            self.costly_rows[row + 1] = self.costly_rows[row] + (running > 0)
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

    cdef void set_prices(self, Vertex* vertices, int row) nogil:
        # Prices a row of the patch's blocks together. Their halos begin in this row of the table.
        cdef bint is_open_floor = (
            self.costly_rows[row] == self.costly_rows[row + self.side + 2 * self.halo]
        )
        cdef const uint32_t* sums = &self.sums[row * self.pitch]
        cdef const int* corners = self.corners.data()
        cdef const int* first
        cdef FourSums fours[FOURS]
        cdef const uint32_t* totals = <const uint32_t*>fours
        cdef int move, x, i
        for move in range(self.move_count):
            first = self.first_corner + 2 * move
            memset(fours, 0, sizeof(fours))
            if not is_open_floor:
                for i in range(first[0], first[1]):
                    for x in range(FOURS):
                        fours[x] += (<const FourSums*>(sums + corners[i]))[x]
                for i in range(first[1], first[2]):
                    for x in range(FOURS):
                        fours[x] -= (<const FourSums*>(sums + corners[i]))[x]
            for x in range(PATCH):
                vertices[x].prices[move] = <int>totals[x] * self.per_weight[move] + <float>1


cdef inline uint32_t excess(uint16_t weight, uint32_t most) nogil:
    return min(<uint32_t>(weight - UNIT), most)


cdef inline void add_line(uint32_t* totals, const uint32_t* terms, Py_ssize_t count) nogil:
    cdef Py_ssize_t i
    for i in range(count):
        totals[i] += terms[i]
