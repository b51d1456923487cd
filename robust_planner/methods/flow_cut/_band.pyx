"""The loops of `band.py`, which find a band's blocks and split them into nodes."""

cimport cython
from libc.math cimport atan2, fabs
from libc.stdint cimport int64_t
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport TAU, Point, dot, step_to, xy
from robust_planner.geometry.two cimport Two
from robust_planner.geometry.view cimport View, to_array
from robust_planner.methods.flow_cut._mesh cimport HEADINGS, Run, are_close
from robust_planner.methods.flow_cut._stations cimport Station, nearest_station, read_stations
from robust_planner.methods.flow_cut._weights cimport Weights

cdef int[4] STEP_X = [1, -1, 0, 0]
cdef int[4] STEP_Y = [0, 0, 1, -1]

cdef enum:
    NONE = -1
    POLL_MASK = 255
    RIGHT = 0  # The first two of the steps above.
    LEFT = 1


cdef struct Block:
    # One of the largest blocks, by its column and row among them.
    int x
    int y
    int station
    int beside[4]  # The block that touches it on the same pass, for each step, or NONE.
    int64_t weight  # Or 0, if it has an obstacle in it.


cdef inline int64_t key_of(int level, int x, int y) nogil:
    # Keys sort as the nodes of a mesh do.
    return <int64_t>level << 32 | <int64_t>y << 16 | x


cdef inline Point centre_of(int level, int x, int y) nogil:
    return xy((x + 0.5) * (1 << level), (y + 0.5) * (1 << level))


cdef inline object runs_to_array(const vector[Run]& runs):
    return to_array[int](<const int*>runs.const_data(), runs.size(), 6)


@cython.final
cdef class BandBuilder:
    """Finds the blocks round a guide, and then splits them into the nodes of a mesh.

    A block of level k is 2^k cells a side, and levels go from `finest` to `coarsest`. `stations`
    has a `Station` in each row. Touching blocks whose stations are over `station_reach` apart
    belong to different passes of the band, and count as outside each other's. `slots` is a
    workspace of integers in the map's shape, which may hold anything.
    """

    cdef Weights weights
    cdef Stop stop
    cdef object arrays
    cdef const Station* stations
    cdef int last_station, finest, coarsest, station_reach
    cdef double d
    cdef size_t uneven_blocks, node_count
    cdef vector[int] levels, headings  # By station: of its nodes, and of the way across the band.
    cdef vector[Block] blocks
    cdef View[int] slots  # Where each block is in `blocks`, by its row and column.
    cdef vector[Run] runs
    cdef Two[vector[Run]] rims  # The source on the left of the guide, and the sink on its right.
    cdef vector[int64_t] node_keys, node_weights
    cdef vector[int] node_stations, node_headings
    cdef vector[double] node_offsets

    def __cinit__(
        self, Weights weights not None, slots, stations, double d, int finest, int coarsest,
        int station_reach, Stop stop not None,
    ):
        if not 0 <= finest <= coarsest < 8:
            raise ValueError("levels must be from 0 to 7")
        self.slots.write(slots, 2)
        self.weights, self.stop, self.arrays = weights, stop, (slots, stations)
        self.last_station = read_stations(stations, &self.stations)
        self.d, self.finest, self.coarsest = d, finest, coarsest
        self.station_reach = station_reach

    def build(self, size_t most_nodes):
        """Return the mesh, or None if it has too many nodes.

        That is the runs of the nodes, of the source and of the sink; and for each node its key, its
        station, its offset along that station's normal, its weight, and its heading to the right.
        Headings are numbered as by `mesh.longest_steps`, for the levels from `finest` on.
        """
        cdef size_t nodes = 0, i
        with nogil:
            self.flood(most_nodes)
            self.spread_levels()
            for i in range(self.blocks.size()):
                nodes += 1 << 2 * (self.coarsest - self.levels[self.blocks[i].station])
            if nodes <= most_nodes:
                self.find_headings()
                self.make_room(nodes)
                self.add_nodes()
        self.stop.check()
        if nodes > most_nodes:
            return None
        cdef Py_ssize_t count = self.node_count
        return (
            runs_to_array(self.runs),
            runs_to_array(self.rims[0]),
            runs_to_array(self.rims[1]),
            to_array[int64_t](self.node_keys.data(), count, 0),
            to_array[int](self.node_stations.data(), count, 0),
            to_array[double](self.node_offsets.data(), count, 0),
            to_array[int64_t](self.node_weights.data(), count, 0),
            to_array[int](self.node_headings.data(), count, 0),
        )

    @property
    def uneven_share(self):
        """The share of the blocks that have detail of their own, far from any wall or inflation."""
        return self.uneven_blocks / <double>self.blocks.size()

    cdef int flood(self, size_t most_blocks) nogil except -1:
        # Finds the blocks, and the level that each station needs.
        cdef int station, x, y, way
        cdef size_t done = 0
        self.levels.resize(self.last_station + 1, self.coarsest)
        for station in range(self.last_station + 1):
            x = <int>self.stations[station].point.x >> self.coarsest
            y = <int>self.stations[station].point.y >> self.coarsest
            if self.block_at(x, y) == NONE:
                self.claim(x, y, station)
        while done < self.blocks.size() <= most_blocks:
            if not done & POLL_MASK and self.stop.poll():
                break
            for way in range(4):
                if self.blocks[done].beside[way] == NONE:
                    self.look_beside(done, way)
            done += 1
        return 0

    cdef inline int look_beside(self, int number, int way) nogil except -1:
        # Claims the place one step from a block if it is new, and joins two blocks of one pass.
        cdef Block* block = &self.blocks[number]
        cdef int x = block.x + STEP_X[way], y = block.y + STEP_Y[way], station = block.station
        cdef int other = self.block_at(x, y)
        if other == NONE and block.weight:
            other = self.claim(x, y, station)
        if other == NONE:
            return 0
        cdef Block* found = &self.blocks[other]
        cdef double apart = self.stations[found.station].along - self.stations[station].along
        if fabs(apart) <= self.station_reach:
            self.blocks[number].beside[way], found.beside[way ^ 1] = other, number
        return 0

    cdef int spread_levels(self) nogil except -1:
        # An arc is up to d long, so detail affects the cut for some way before and after it.
        cdef vector[int] spread
        cdef int reach = <int>(self.d / 2), last = self.last_station, station, level, i
        spread.resize(self.last_station + 1, self.coarsest)
        for station in range(self.last_station + 1):
            level = self.levels[station]
            if level < self.coarsest:
                for i in range(max(station - reach, 0), min(station + reach, last) + 1):
                    spread[i] = min(spread[i], level)
        self.levels.swap(spread)
        return 0

    cdef int make_room(self, size_t nodes) nogil except -1:
        # Vectors that grow a node at a time would be copied again and again.
        self.node_keys.resize(nodes)
        self.node_weights.resize(nodes)
        self.node_stations.resize(nodes)
        self.node_headings.resize(nodes)
        self.node_offsets.resize(nodes)
        return 0

    cdef int find_headings(self) nogil except -1:
        cdef int station
        cdef double turns
        for station in range(self.last_station + 1):
            turns = atan2(-self.stations[station].normal.y, -self.stations[station].normal.x) / TAU
            self.headings.push_back(<int>(<int>HEADINGS * (turns + 1) + 0.5) % <int>HEADINGS)
        return 0

    cdef inline bint has_slot(self, int x, int y) nogil:
        return 0 <= x < self.slots.columns and 0 <= y < self.slots.rows

    cdef inline int block_at(self, int x, int y) nogil:
        # A slot is believed only if its block points back at it, so none need ever be cleared.
        if not self.has_slot(x, y) or <size_t>self.slots.row(y)[x] >= self.blocks.size():
            return NONE
        cdef int number = self.slots.row(y)[x]
        return number if self.blocks[number].x == x and self.blocks[number].y == y else NONE

    cdef int claim(self, int x, int y, int station) nogil except -2:
        # Adds a block and lowers its station's level to suit, or returns NONE if it is outside.
        if not self.has_slot(x, y):
            return NONE
        cdef Point centre = centre_of(self.coarsest, x, y)
        station = nearest_station(self.stations, self.last_station, centre, station)
        cdef Point apart = step_to(self.stations[station].point, centre)
        cdef double half_width = self.stations[station].half_width
        if dot(apart, apart) > half_width * half_width:
            return NONE
        cdef Block block
        cdef int* level = &self.levels[station]
        block.x, block.y, block.station = x, y, station
        block.beside[0] = block.beside[1] = block.beside[2] = block.beside[3] = NONE
        block.weight = self.weights.block_weight(self.coarsest, x, y)
        self.blocks.push_back(block)
        self.slots.row(y)[x] = self.blocks.size() - 1
        # Near an obstacle, only a level that can still fall needs the test for detail.
        cdef bint may_fall = level[0] > self.finest
        if may_fall or not self.weights.is_near_obstacle(self.coarsest, x, y):
            if not self.weights.is_even(self.coarsest, x, y):
                self.uneven_blocks += not self.weights.is_near_obstacle(self.coarsest, x, y)
                if may_fall:
                    level[0] = min(level[0], self.even_level(self.coarsest, x, y))
        # Where an obstacle is this near, the corridor may have to use the cells beside it.
        cdef double near = self.d / 2 + (1 << self.coarsest)
        if not block.weight and dot(apart, apart) < near * near:
            level[0] = self.finest
        return self.blocks.size() - 1

    cdef int even_level(self, int level, int x, int y) nogil:
        # The highest level at which all the parts of a block are even, or else the finest.
        if level == self.finest or self.weights.is_even(level, x, y):
            return level
        cdef int found = level - 1, k
        for k in range(4):
            if found > self.finest:
                found = min(found, self.even_level(level - 1, 2 * x + (k & 1), 2 * y + (k >> 1)))
        return found

    cdef inline const Block* beside(self, const Block* block, int way) nogil:
        if block.beside[way] == NONE:
            return NULL
        return &self.blocks[block.beside[way]]

    cdef int add_nodes(self) nogil except -1:
        # Takes the blocks of one level and row together, so that the nodes come in sorted order.
        cdef const int* levels = self.levels.data()
        cdef vector[int64_t] starts
        cdef vector[const Block*] line
        cdef const Block* block
        cdef const Block* before
        cdef size_t i
        cdef int level, part
        for i in range(self.blocks.size()):
            if not i & POLL_MASK and self.stop.poll():
                return 0
            block = &self.blocks[i]
            level, before = levels[block.station], self.beside(block, LEFT)
            if before == NULL or levels[before.station] != level:
                starts.push_back(key_of(level, block.x, block.y))
            self.add_rim_round(block, level)
        sort(starts.begin(), starts.end())
        for i in range(starts.size()):
            level = starts[i] >> 32
            block = &self.blocks[self.block_at(starts[i] & 0xFFFF, starts[i] >> 16 & 0xFFFF)]
            while block != NULL and levels[block.station] == level:
                line.push_back(block)
                block = self.beside(block, RIGHT)
            if i + 1 == starts.size() or starts[i + 1] >> 16 != starts[i] >> 16:
                if self.stop.poll():
                    return 0
                for part in range(1 << (self.coarsest - level)):
                    for block in line:
                        self.add_row_of(block, level, part)
                line.clear()
        return 0

    cdef int add_row_of(self, const Block* block, int level, int part) nogil except -1:
        # Adds one row of a block's parts. Those with an obstacle join the rim.
        cdef int parts = 1 << (self.coarsest - level), y = block.y * parts + part, x
        cdef const Station* at = self.stations + block.station
        cdef int heading = self.headings[block.station] + HEADINGS * (level - self.finest)
        cdef int64_t weight
        cdef size_t node
        for x in range(block.x * parts, (block.x + 1) * parts):
            weight = block.weight if parts == 1 else self.weights.block_weight(level, x, y)
            if not weight:
                self.add_to_rim(level, x, y, block.station)
                continue
            self.extend(self.runs, level, x, y, <int>at.along)
            node = self.node_count
            self.node_count += 1
            self.node_keys[node], self.node_weights[node] = key_of(level, x, y), weight
            self.node_stations[node], self.node_headings[node] = block.station, heading
            self.node_offsets[node] = dot(step_to(at.point, centre_of(level, x, y)), at.normal)
        return 0

    cdef int add_rim_round(self, const Block* block, int level) nogil except -1:
        # Adds the places at this level that touch the block from outside the band.
        cdef int parts = 1 << (self.coarsest - level), way, part, x, y
        if not block.weight and parts == 1:
            return 0  # The block is part of the rim itself.
        for way in range(4):
            if block.beside[way] != NONE:
                continue
            for part in range(parts):
                x = part if STEP_X[way] == 0 else parts if STEP_X[way] > 0 else -1
                y = part if STEP_Y[way] == 0 else parts if STEP_Y[way] > 0 else -1
                self.add_to_rim(level, block.x * parts + x, block.y * parts + y, block.station)
        return 0

    cdef int add_to_rim(self, int level, int x, int y, int station) nogil except -1:
        # Behind the first station and the last, a gate as wide as the corridor stays open.
        cdef const Station* at = self.stations + station
        cdef double offset = dot(step_to(at.point, centre_of(level, x, y)), at.normal)
        if 0 < station < self.last_station or fabs(offset) > self.d / 2:
            self.extend(self.rims[<int>(offset < 0)], level, x, y, <int>at.along)
        return 0

    cdef inline int extend(
        self, vector[Run]& runs, int level, int x, int y, int along
    ) nogil except -1:
        # Adds a place to the last run if it continues that, and otherwise begins a run.
        cdef Run run = [level, y, x, x + 1, along, along]
        cdef Run* last = runs.data() + runs.size() - 1
        if runs.empty() or not (
            last.right == x and last.row == y and last.plane == level
            and are_close(last, &run, self.station_reach)
        ):
            runs.push_back(run)
            return 0
        last.right += 1
        last.first_station = min(last.first_station, along)
        last.last_station = max(last.last_station, along)
        return 0
