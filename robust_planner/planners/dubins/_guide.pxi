# The heuristic: what it costs a robot that turns on the spot to reach one end, on coarse blocks.
# It only orders the search, and no part of a path comes from it.

cdef enum:
    MOVES = 16
    NO_MOVE = MOVES
    BORDER = 2  # Closed blocks round the map, so that no move needs a bounds check.

cdef int MOVE_X[MOVES]
cdef int MOVE_Y[MOVES]
MOVE_X[:] = [1, 0, -1, 0, 1, -1, -1, 1, 2, 1, -1, -2, -2, -1, 1, 2]
MOVE_Y[:] = [0, 1, 0, -1, 1, 1, -1, -1, 1, 2, 2, 1, -1, -2, -2, -1]


@cython.final
cdef class Blocks:
    """The terrain's costs in squares of `size` cells; infinite where no centre is free."""

    cdef Field field
    cdef int size, rows, columns
    cdef float[::1] costs

    def __cinit__(self, Field field not None, int size):
        if not 1 <= size <= 1000:
            raise ValueError("bad block size")
        self.field, self.size = field, size
        self.rows = (field.rows + size - 1) // size + 2 * BORDER
        self.columns = (field.columns + size - 1) // size + 2 * BORDER
        self.costs = np.full(self.rows * self.columns, np.inf, np.float32)

    def survey(self, box, Stop stop not None):
        """Redo the blocks that overlap `box`; raise if `stop` ends it."""
        cdef int top = max(box[0], 0), bottom = min(box[1], self.field.rows)
        cdef int left = max(box[2], 0), right = min(box[3], self.field.columns), row, column
        with nogil:
            for row in range(top // self.size, (bottom + self.size - 1) // self.size):
                if stop.poll():
                    break
                for column in range(left // self.size, (right + self.size - 1) // self.size):
                    self.costs[(row + BORDER) * self.columns + column + BORDER] = self.cost_of(
                        row * self.size, column * self.size
                    )
        stop.check()

    cdef inline float cost_of(self, int top, int left) nogil:
        # A path picks its way through a block, so it pays less than the mean.
        cdef float total = 0, least = INFINITY
        cdef int count = 0, width = min(self.size, self.field.columns - left)
        cdef Py_ssize_t row, first, cell
        for row in range(top, min(top + self.size, self.field.rows)):
            first = row * self.field.columns + left
            for cell in range(first, first + width):
                if self.field.free[cell]:
                    count += 1
                    total += self.field.cost[cell]
                    least = min(least, self.field.cost[cell])
        return (least + total / count) / 2 if count else INFINITY

    cdef int near(self, double x, double y) nogil:
        # The open block at a point of the map or next to it, or -1.
        if not is_inside(&self.field.obstacles, x, y):
            return -1
        cdef int row = <int>y // self.size + BORDER, column = <int>x // self.size + BORDER
        cdef int block = row * self.columns + column, move
        if self.costs[block] < INFINITY:
            return block
        for move in range(8):
            if self.costs[block + MOVE_Y[move] * self.columns + MOVE_X[move]] < INFINITY:
                return block + MOVE_Y[move] * self.columns + MOVE_X[move]
        return -1

    cdef inline double x_of(self, int block) nogil:
        return (block % self.columns - BORDER + 0.5) * self.size

    cdef inline double y_of(self, int block) nogil:
        return (block // self.columns - BORDER + 0.5) * self.size


cdef struct Label:
    float cost
    unsigned short query  # A label of an earlier query counts as blank, so none need be wiped.
    unsigned char move  # The move that reached this block.
    unsigned char settled


cdef union FloatBits:
    float value
    uint32_t bits


cdef inline uint64_t queue_key(float priority, uint32_t item) nogil:
    # Positive floats sort as their bits do, and the queue gives its greatest key first.
    cdef FloatBits number
    number.value = priority
    return <uint64_t>(~number.bits) << 32 | item


cdef inline float priority_of(uint64_t key) nogil:
    cdef FloatBits number
    number.bits = ~<uint32_t>(key >> 32)
    return number.value


@cython.final
cdef class Guide:
    """A* over the blocks from one end towards the other, resumed when more is asked of it."""

    cdef Blocks blocks
    cdef Regions regions
    cdef int region
    cdef unsigned char[::1] memory
    cdef Label* labels
    cdef unsigned short query
    cdef priority_queue[uint64_t] queue
    cdef float towards_column, towards_row
    cdef int offsets[MOVES]
    cdef int flanks[MOVES][2]  # The two blocks that a move passes between or through.
    cdef float lengths[MOVES]

    def __cinit__(self, Blocks blocks not None):
        cdef int move, x, y
        self.blocks, self.query = blocks, 0
        self.memory = np.zeros(blocks.costs.shape[0] * sizeof(Label), np.uint8)
        self.labels = <Label*>&self.memory[0]
        for move in range(MOVES):
            x, y = MOVE_X[move], MOVE_Y[move]
            self.offsets[move] = y * blocks.columns + x
            self.lengths[move] = norm(x, y) * blocks.size
            self.flanks[move][0] = <int>(y / 2.0) * blocks.columns + <int>(x / 2.0)
            self.flanks[move][1] = self.offsets[move] - self.flanks[move][0]
            if 4 <= move < 8:
                self.flanks[move][0], self.flanks[move][1] = x, y * blocks.columns

    def aim(self, root, towards, Regions regions not None):
        """Begin again, with costs measured to the free centre `root`."""
        cdef int block = self.blocks.near(root[0], root[1])
        self.regions, self.region = regions, regions.label(int(root[1]), int(root[0]))
        self.query += 1
        if self.query == 0:
            self.memory[:] = 0
            self.query = 1
        self.queue = priority_queue[uint64_t]()
        self.towards_column = towards[0] / self.blocks.size + BORDER - 0.5
        self.towards_row = towards[1] / self.blocks.size + BORDER - 0.5
        if block >= 0:
            self.labels[block] = Label(0, self.query, NO_MOVE, False)
            self.queue.push(queue_key(0, block))

    cdef int block_at(self, double x, double y) nogil:
        # The block of a point, or -1 if the point is cut off from the root.
        cdef int block = self.blocks.near(x, y)
        cdef int region = self.regions.label(<int>y, <int>x) if block >= 0 else 0
        return block if region == 0 or region == self.region else -1

    cdef inline bint knows(self, int block) nogil:
        return self.labels[block].query == self.query and self.labels[block].settled

    cdef inline float beeline(self, int row, int column) nogil:
        return norm(column - self.towards_column, row - self.towards_row) * self.blocks.size

    cdef inline double frontier(self) nogil:
        return INFINITY if self.queue.empty() else priority_of(self.queue.top())

    cdef inline int onward(self, int block) nogil:
        # The next block on the way from a known one to the root, where it stays.
        cdef int move = self.labels[block].move
        return block if move == NO_MOVE else block - self.offsets[move]

    cdef double at_least(self, int block, double x, double y) nogil:
        # The cost from a point of this block, or a lower bound if that is not yet known.
        if not self.knows(block):
            return self.frontier() - self.beeline(
                block // self.blocks.columns, block % self.blocks.columns
            )
        cdef int onward = self.onward(block)
        return self.labels[onward].cost + (
            norm(self.blocks.x_of(onward) - x, self.blocks.y_of(onward) - y)
            * (self.blocks.costs[block] + self.blocks.costs[onward]) / 2
        )

    cdef bint learn(self, int block, double beyond, Stop stop) nogil:
        # Go on until `block` is known, and then as far again as `beyond`. False if stopped.
        cdef int settled = 0
        cdef double limit = INFINITY
        while not self.queue.empty():
            if limit == INFINITY and self.knows(block):
                limit = self.labels[block].cost + beyond + self.beeline(
                    block // self.blocks.columns, block % self.blocks.columns
                )
            if self.frontier() >= limit:
                break
            settled += 1
            if settled % 256 == 0 and stop.poll():
                return False
            self.settle_next()
        return True

    cdef inline void settle_next(self) nogil:
        cdef int block = <uint32_t>self.queue.top(), move
        self.queue.pop()
        if self.labels[block].settled:
            return
        self.labels[block].settled = True
        cdef const float* costs = &self.blocks.costs[block]
        cdef int row = block // self.blocks.columns, column = block % self.blocks.columns
        cdef float so_far = self.labels[block].cost, cost, one, other
        cdef Label* label
        for move in range(MOVES):
            label = &self.labels[block + self.offsets[move]]
            if label.query == self.query and label.settled:
                continue
            one, other = costs[self.flanks[move][0]], costs[self.flanks[move][1]]
            cost = (costs[0] + costs[self.offsets[move]]) / 2
            if move >= 8:
                cost = (cost + (one + other) / 2) / 2
            elif min(one, other) == INFINITY:
                continue
            cost = so_far + cost * self.lengths[move]
            if cost < (label.cost if label.query == self.query else <float>INFINITY):
                label.cost, label.query, label.move, label.settled = cost, self.query, move, False
                cost += self.beeline(row + MOVE_Y[move], column + MOVE_X[move])
                self.queue.push(queue_key(cost, block + self.offsets[move]))
