cimport cython
from libc.stdint cimport uint16_t, uint32_t
from libcpp.vector cimport vector

from robust_planner.geometry.point cimport Point
from robust_planner.grid._field cimport Field
from robust_planner.methods.flow_cut._weights cimport Weights

cdef enum:
    # Moves go to the 8 blocks round a block, and to the 8 that are a knight's move away. Moves m
    # and m + FORWARD_MOVES are opposite. With only 8 in all, a slanted route costs up to 8% more.
    MOVES = 16
    FORWARD_MOVES = 8
    LONGEST_MOVE = 2  # In rows or columns of blocks.
    # Blocks are priced in square patches, this many a side. Smaller patches follow a route more
    # closely, but each has to read the weights round it.
    PATCH = 16


cdef struct Vertex:
    # A block of cells, as a vertex of the roadmap.
    float prices[FORWARD_MOVES]  # Of each forward move, per cell of length.
    # The free centre that stands for the block, and its room, which is negative if there is none.
    float room
    unsigned char row
    unsigned char column
    uint16_t tested  # A bit for each move that is known to be open or closed.
    uint16_t closed
    # The rest belongs to the searches of one query. There are two kinds, with an entry each.
    unsigned char last_move[2]
    unsigned char is_settled[2]
    float cost[2]
    float surcharge
    float surcharge_gap  # The squared distance, in blocks, to the route that it came from.


@cython.final
cdef class Roadmap:
    cdef Weights weights
    cdef Field field
    cdef readonly int side, halo
    cdef int rows, columns  # Of blocks, with a border of one empty patch all round.
    cdef Vertex* vertices
    cdef unsigned char* ready
    cdef object patches  # A flag for each, which `ready` points at.
    cdef object memory
    cdef int move_count  # Of forward moves.
    # Sets of moves, as bits: all that are used, and after each those that turn under 90 degrees.
    cdef int all_moves
    cdef int onward_moves[MOVES]
    cdef int steps[MOVES]  # How each move changes a vertex's number.
    cdef int step_x[MOVES]
    cdef int step_y[MOVES]
    cdef float lengths[MOVES]
    # A summed-area table of a patch and its halo, of what the cells weigh above open floor. Its
    # columns are ordered so that the same corner of blocks side by side has entries side by side.
    cdef vector[uint32_t] sums
    cdef int span, pitch  # Its rows or columns, and the entries from one row to the next.
    cdef vector[int] column_places
    cdef vector[int] costly_rows  # How many rows of cells before each are not all open floor.
    cdef uint32_t heaviest  # The most that a cell adds, so that no region's sum can overflow.
    # For each move in turn, the entries that its region adds, and then those that it takes away.
    cdef vector[int] corners
    cdef int first_corner[2 * FORWARD_MOVES + 1]
    cdef float per_weight[FORWARD_MOVES]  # Turns a region's sum into a price.
    cdef vector[int] frontier
    cdef vector[unsigned char] seen

    cdef int vertex_at(self, Point point) nogil
    cdef Point place_of(self, int vertex) nogil
    # Make the patch of the vertex in this column and row, and those that it has moves into.
    cdef int need_round(self, unsigned int x, unsigned int y) nogil except -1
    cdef int is_open(self, int vertex, int move) nogil except -1
    cdef int are_joined(self, Point a, Point b) nogil except -1

    cdef int read_regions(self, corners) except -1
    cdef int first_reader(self, int tile)
    cdef int end_of_readers(self, int tile)
    cdef int fill(self, int patch_row, int patch_column) nogil except -1
    cdef int sum_weights(self, int top, int left) nogil except -1
    cdef void choose_centre(self, Vertex* vertex, int top, int left) nogil
    cdef void set_prices(self, Vertex* vertices, int row) nogil


cdef inline float move_price(Roadmap roadmap, int vertex, int move) nogil:
    # A backward move has the price of the forward one from the vertex that it reaches.
    vertex += roadmap.steps[move] * (move >= FORWARD_MOVES)
    return roadmap.vertices[vertex].prices[move & (FORWARD_MOVES - 1)]
