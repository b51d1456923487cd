"""A search for a way through passages that are wide enough, but hold no chain of free centres.

Where four neighbouring centres are all free, so is the square between them. The search jumps over
such ground, from a centre to the rim of its piece of a tile and on to the next pieces. Everywhere
else it moves on a lattice of quarter cells. Along such a move the distance to an obstacle square is
least at one end, so only the ends are tested.

Every point is within 0.18 cells of that lattice. So if a way has a quarter of a cell to spare, as
the middle of a passage half a cell wider than needed has, the lattice points nearest to it are
free and form a chain, and the search finds a way.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport Point, distance, xy
from robust_planner.geometry.polyline cimport Polyline, as_polyline, points_to_array
from robust_planner.geometry.queue cimport Queue
from robust_planner.geometry.table cimport Table
from robust_planner.grid._connectivity cimport Connectivity, Piece
from robust_planner.grid._field cimport Field
from robust_planner.grid._tiles cimport TILE, need

cdef extern from * nogil:
    int lowest_bit "__builtin_ctz"(unsigned int bits)

cdef enum:
    PER_CELL = 4
    POLL_EVERY = 16
    SOURCE = -1  # What stands in for the parent of a node that has none.

# A quarter step is priced at twice its length, so that open floor is crossed by jumps.
cdef double QUARTER_STEP_PRICE = 0.5
# Overstating the distance to go gives up a way that is the shortest for a much narrower search.
cdef double GREED = 1.25
# In the order of the sides in `Piece.edges`.
cdef int[4] X_STEP = [0, 0, -1, 1]
cdef int[4] Y_STEP = [-1, 1, 0, 0]

LATTICE_STEP = 1.0 / PER_CELL


cdef inline long long node_at(int x, int y) nogil:
    # x and y are in quarter cells.
    return <long long>y << 32 | x


cdef inline int x_of(long long node) nogil:
    return node & 0x7FFFFFFF


cdef inline int y_of(long long node) nogil:
    return node >> 32


cdef inline uint64_t patch_of(int x, int y) nogil:
    # A patch is 8 by 8 nodes, with a bit for each. A table of single nodes would outgrow the cache.
    return <uint64_t>node_at(x >> 3, y >> 3)


cdef inline uint64_t bit_of(int x, int y) nogil:
    return <uint64_t>1 << ((y & 7) << 3 | x & 7)


cdef inline Point place(int x, int y) nogil:
    return xy(<double>x / PER_CELL, <double>y / PER_CELL)


cdef inline int centre_of(int cell) nogil:
    return PER_CELL * cell + PER_CELL // 2


cdef inline bint is_centre(int x, int y) nogil:
    return x % PER_CELL == PER_CELL // 2 and y % PER_CELL == PER_CELL // 2


cdef struct Move:
    long long parent, node


cdef class PassageSearch:
    """A best-first search from any of the `sources` to any of the `targets`, heading for `aim`.

    Both are rows of x and y on the lattice. The way has `extra` cells of room, or lacks so many.
    The search also ends on entering one of the `regions` that holds a centre among the targets.
    """

    cdef Field field
    cdef Connectivity regions
    cdef vector[Point] target_centres
    cdef Py_ssize_t joined  # The target centre whose region was entered, or -1.
    cdef double extra, least
    cdef Point aim
    cdef vector[Move] moves  # The move to a node comes after the move to its parent.
    cdef Table[uint64_t] seen
    cdef Table[unsigned char] targets, entered_pieces
    cdef Queue[double, long long] queue
    cdef long long end  # The target that was reached or, until then, the node nearest to the aim.
    cdef readonly bint found

    def __init__(self, Connectivity regions not None, sources, targets, aim, double extra):
        cdef Field field = regions.field
        cdef Polyline points
        cdef Py_ssize_t i
        cdef int x, y
        self.field, self.extra, self.aim = field, extra, xy(aim[0], aim[1])
        self.regions, self.least, self.end, self.joined = regions, INFINITY, -1, -1
        for is_source, given in enumerate((targets, sources)):
            if len(given) == 0:
                continue
            points = as_polyline(given)
            for i in range(points.count):
                x, y = <int>(points.points[i].x * PER_CELL), <int>(points.points[i].y * PER_CELL)
                if not (self.is_on_map(x, y) and self.is_free(x, y)):
                    continue
                if is_source:
                    self.add(x, y, SOURCE, 0)
                else:
                    self.targets.put(node_at(x, y), True)
                    if is_centre(x, y):
                        self.target_centres.push_back(place(x, y))

    def advance(self, long long count, Stop stop not None):
        """Expand up to `count` nodes. Tell whether the search is over, with a way found or not."""
        cdef long long done
        cdef bint stopped = False
        with nogil:
            for done in range(count):
                if self.found or self.queue.empty():
                    break
                stopped = done % POLL_EVERY == 0 and stop.poll() or self.expand(stop)
                if stopped:
                    break
        if stopped:
            stop.check()
        return self.found or self.queue.empty()

    def way(self):
        """Return the points from a source to the target, or else to the node nearest the aim.

        A move may be a jump between two centres of one region.
        """
        cdef vector[Point] points
        cdef long long node = self.end
        cdef Py_ssize_t i
        if self.joined >= 0:
            points.push_back(self.target_centres[self.joined])
        for i in range(<Py_ssize_t>self.moves.size() - 1, -1, -1):
            if self.moves[i].node == node:
                points.push_back(place(x_of(node), y_of(node)))
                node = self.moves[i].parent
        return points_to_array(points)[::-1]

    cdef int expand(self, Stop stop) nogil except -1:
        # Return whether `stop` came first.
        cdef double key = self.queue.top_key()
        cdef long long node = self.queue.pop()
        cdef int x = x_of(node), y = y_of(node), move, to_x, to_y
        cdef int row = y // PER_CELL, column = x // PER_CELL
        cdef double spent = key - self.estimate(x, y), gap = distance(place(x, y), self.aim)
        self.found = self.targets.find(<uint64_t>node) != NULL
        cdef int piece = self.regions._piece_at(row, column) if is_centre(x, y) else 0
        if piece and not self.found and self.entered_pieces.find(piece) == NULL:
            if self.look_for_region(column, row, stop):
                return True
            self.enter(piece, node, spent)
        if self.found or gap < self.least:
            self.end, self.least = node, gap
        for move in range(4):
            to_x, to_y = x + X_STEP[move], y + Y_STEP[move]
            if not self.is_on_map(to_x, to_y) or self.is_seen(to_x, to_y):
                continue
            if not is_centre(to_x, to_y) and self.is_among_free_centres(to_x, to_y):
                continue
            if self.is_free(to_x, to_y):
                self.add(to_x, to_y, node, spent + QUARTER_STEP_PRICE)
            else:
                self.see(to_x, to_y)
        return False

    cdef int enter(self, int index, long long node, double spent) nogil except -1:
        # Jump to each centre of a piece that has a blocked neighbour, and into the next pieces.
        cdef Piece piece = self.regions.pieces[index]  # A copy, as the list grows below.
        cdef int top = piece.tile_row * TILE, left = piece.tile_column * TILE, row, column, side
        cdef unsigned int bits
        self.entered_pieces.put(index, True)
        for row in range(top, top + TILE):
            bits = piece.rows[row - top]
            while bits:
                column, bits = left + lowest_bit(bits), bits & (bits - 1)
                if self.field.room[row * self.field.columns + column] < self.extra + 2:
                    if not self.is_among_free_centres(centre_of(column), centre_of(row)):
                        self.jump(node, spent, row, column)
        for side in range(4):
            self.cross(&piece, side, node, spent)
        return 0

    cdef int cross(self, Piece* piece, int side, long long node, double spent) nogil except -1:
        # Jump to the first centre of each run along which the piece meets the next tile's.
        cdef int top = piece.tile_row * TILE, left = piece.tile_column * TILE, along, row, column
        cdef int beyond = TILE if side % 2 else -1, other, last = 0
        for along in range(TILE):
            row = top + (beyond if side < 2 else along)
            column = left + (along if side < 2 else beyond)
            other = self.regions._piece_at(row, column) if piece.edges[side] >> along & 1 else 0
            if other and other != last and self.entered_pieces.find(other) == NULL:
                self.jump(node, spent, row, column)
            last = other
        return 0

    cdef int jump(self, long long node, double spent, int row, int column) nogil except -1:
        cdef int x = centre_of(column), y = centre_of(row)
        if not self.is_seen(x, y):
            self.add(x, y, node, spent + distance(place(x_of(node), y_of(node)), place(x, y)))
        return 0

    cdef int look_for_region(self, int column, int row, Stop stop) nogil except -1:
        cdef Py_ssize_t i
        cdef Point target
        cdef int answer
        for i in range(<Py_ssize_t>self.target_centres.size()):
            target = self.target_centres[i]
            answer = self.regions.are_joined(row, column, <int>target.y, <int>target.x, stop)
            if answer > 0:
                self.found, self.joined = True, i
            if answer:
                return answer < 0
        return False

    cdef int add(self, int x, int y, long long parent, double spent) nogil except -1:
        cdef Move move = [parent, node_at(x, y)]
        self.moves.push_back(move)
        self.see(x, y)
        self.queue.push(spent + self.estimate(x, y), node_at(x, y))
        return 0

    cdef inline double estimate(self, int x, int y) nogil:
        return GREED * distance(place(x, y), self.aim)

    cdef inline bint is_seen(self, int x, int y) nogil:
        cdef uint64_t* bits = self.seen.find(patch_of(x, y))
        return bits != NULL and bits[0] & bit_of(x, y) != 0

    cdef inline int see(self, int x, int y) nogil except -1:
        cdef uint64_t* bits = self.seen.find(patch_of(x, y))
        self.seen.put(patch_of(x, y), bit_of(x, y) | (bits[0] if bits != NULL else 0))
        return 0

    cdef inline bint is_on_map(self, int x, int y) nogil:
        return 0 < x < self.field.columns * PER_CELL and 0 < y < self.field.rows * PER_CELL

    cdef bint is_free(self, int x, int y) nogil:
        cdef Point point = place(x, y)
        return self.field.segment_is_free(point.x, point.y, point.x, point.y, self.extra)

    cdef bint is_among_free_centres(self, int x, int y) nogil:
        # Whether each square of four centres that holds the node, or has it on a side, is free.
        cdef int left = (x + 1) // PER_CELL - 1, right = (x + 2) // PER_CELL
        cdef int top = (y + 1) // PER_CELL - 1, bottom = (y + 2) // PER_CELL, row, column
        if left < 0 or top < 0 or right >= self.field.columns or bottom >= self.field.rows:
            return False
        need(self.field, y // PER_CELL, x // PER_CELL)
        cdef Py_ssize_t cell
        for row in range(top, bottom + 1):
            for column in range(left, right + 1):
                cell = <Py_ssize_t>row * self.field.columns + column
                if self.field.kinds[cell] or self.field.room[cell] < self.extra:
                    return False
        return True
