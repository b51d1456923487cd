"""The loops of `band.py`: finding a band's blocks and nodes, and moving its guide sideways."""

from libc.math cimport fabs
from libc.stdint cimport int64_t
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport (
    Point, distance, dot, greater, lesser, moved, norm, normal_to, step_to, xy
)
from robust_planner.geometry.polyline cimport Polyline, as_polyline, points_to_array, subdivide
from robust_planner.geometry.view cimport View, to_array
from robust_planner.grid._field cimport Field
from robust_planner.planners.flow_cut._mesh cimport Run, are_close
from robust_planner.planners.flow_cut._weights cimport Weights

# A shift that is not free is shortened by this share at a time. Less keeps more of it, more slowly.
cdef double RETREAT = 0.125
cdef int[4] STEP_X = [1, -1, 0, 0]
cdef int[4] STEP_Y = [0, 0, 1, -1]

cdef enum:
    POLL_MASK = 255


cdef struct Station:
    # A point of the guide, its left-hand normal, how far along it is, and the band's half-width.
    Point point
    Point normal
    double along
    double half_width


cdef struct Block:
    # One of the largest blocks, by its column and row among them.
    int x
    int y
    int station
    int64_t weight  # Or 0, if it has an obstacle in it.


cdef inline int64_t key_of(int level, int x, int y) nogil:
    # Keys sort as the nodes of a mesh do.
    return <int64_t>level << 32 | <int64_t>y << 16 | x


cdef inline Point centre_of(int level, int x, int y) nogil:
    return xy((x + 0.5) * (1 << level), (y + 0.5) * (1 << level))


cdef inline int nearest_station(const Station* stations, int last, Point point, int station) nogil:
    # Walks along the guide from `station`, so it never jumps to another pass.
    cdef Point apart = step_to(stations[station].point, point)
    cdef double least = dot(apart, apart)
    cdef int step
    for step in range(-1, 2, 2):
        while 0 <= station + step <= last:
            apart = step_to(stations[station + step].point, point)
            if not dot(apart, apart) < least:
                break
            station, least = station + step, dot(apart, apart)
    return station


cdef int read_stations(object array, const Station** stations) except -1:
    # Borrows the rows of an array as stations, and returns the number of the last.
    cdef View[double] view
    view.read(array, 2)
    if view.rows == 0 or view.columns != 6:
        raise ValueError("stations must be rows of six numbers")
    stations[0] = <const Station*>view.data
    return view.rows - 1


cdef inline object runs_to_array(const vector[Run]& runs):
    return to_array[int](<const int*>runs.const_data(), runs.size(), 6)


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
    cdef size_t uneven_blocks
    cdef vector[Block] blocks
    cdef View[int] slots  # Where each block is in `blocks`, by its row and column.
    cdef vector[Run] runs
    cdef vector[Run] rims[2]  # The source on the left of the guide, and the sink on its right.
    cdef vector[int64_t] node_keys, node_weights
    cdef vector[int] node_stations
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

    def flood(self, size_t most_blocks):
        """Find the blocks, and return the level that each station needs; None if too many."""
        cdef vector[int] levels
        cdef int station, x, y, k
        cdef size_t done = 0
        cdef Block block
        with nogil:
            levels.resize(self.last_station + 1, self.coarsest)
            for station in range(self.last_station + 1):
                x = <int>self.stations[station].point.x >> self.coarsest
                y = <int>self.stations[station].point.y >> self.coarsest
                self.claim(x, y, station, levels.data())
            while done < self.blocks.size() <= most_blocks:
                if not done & POLL_MASK and self.stop.poll():
                    break
                block = self.blocks[done]
                done += 1
                for k in range(4 if block.weight else 0):
                    self.claim(
                        block.x + STEP_X[k], block.y + STEP_Y[k], block.station, levels.data()
                    )
        self.stop.check()
        if self.blocks.size() > most_blocks:
            return None
        return to_array[int](levels.data(), levels.size(), 0)

    @property
    def uneven_share(self):
        """The share of the blocks that have detail of their own, far from any wall or inflation."""
        return self.uneven_blocks / <double>self.blocks.size()

    def split(self, levels, size_t most_nodes):
        """Split each block to its station's level, or return None if that makes too many nodes.

        Returns the runs of the nodes, of the source and of the sink; and for each node its key,
        its station, its offset along that station's normal, and its weight.
        """
        cdef View[int] level_of
        cdef size_t nodes = 0
        cdef int i
        level_of.read(levels, 1)
        if level_of.size != self.last_station + 1:
            raise ValueError("there must be a level for each station")
        for i in range(level_of.size):
            if not self.finest <= level_of[i] <= self.coarsest:
                raise ValueError("a level is out of range")
        for i in range(<int>self.blocks.size()):
            nodes += 1 << 2 * (self.coarsest - level_of[self.blocks[i].station])
        if nodes > most_nodes:
            return None
        with nogil:
            self.add_nodes(level_of.data)
        self.stop.check()
        cdef Py_ssize_t count = self.node_keys.size()
        return (
            runs_to_array(self.runs),
            runs_to_array(self.rims[0]),
            runs_to_array(self.rims[1]),
            to_array[int64_t](self.node_keys.data(), count, 0),
            to_array[int](self.node_stations.data(), count, 0),
            to_array[double](self.node_offsets.data(), count, 0),
            to_array[int64_t](self.node_weights.data(), count, 0),
        )

    cdef inline bint has_slot(self, int x, int y) nogil:
        return 0 <= x < self.slots.columns and 0 <= y < self.slots.rows

    cdef inline const Block* block_at(self, int x, int y) nogil:
        # A slot is believed only if its block points back at it, so none need ever be cleared.
        if not self.has_slot(x, y) or <size_t>self.slots.row(y)[x] >= self.blocks.size():
            return NULL
        cdef const Block* block = &self.blocks[self.slots.row(y)[x]]
        if block.x != x or block.y != y:
            return NULL
        return block

    cdef int claim(self, int x, int y, int station, int* levels) nogil except -1:
        # Adds the block if it is new and within the band, and lowers its station's level to suit.
        if not self.has_slot(x, y) or self.block_at(x, y) != NULL:
            return 0
        cdef Point centre = centre_of(self.coarsest, x, y)
        station = nearest_station(self.stations, self.last_station, centre, station)
        cdef double gap = distance(centre, self.stations[station].point)
        if gap > self.stations[station].half_width:
            return 0
        cdef Block block = [x, y, station, self.weights.block_weight(self.coarsest, x, y)]
        self.blocks.push_back(block)
        self.slots.row(y)[x] = self.blocks.size() - 1
        if not self.weights.is_even(self.coarsest, x, y):
            self.uneven_blocks += not self.weights.is_near_obstacle(self.coarsest, x, y)
            if levels[station] > self.finest:
                levels[station] = min(levels[station], self.even_level(self.coarsest, x, y))
        # Where an obstacle is this near, the corridor may have to use the cells beside it.
        if not block.weight and gap < self.d / 2 + (1 << self.coarsest):
            levels[station] = self.finest
        return 0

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
        # The block that touches this one on the same pass, or NULL.
        cdef const Block* other = self.block_at(block.x + STEP_X[way], block.y + STEP_Y[way])
        if other == NULL:
            return NULL
        cdef double apart = self.stations[other.station].along - self.stations[block.station].along
        return other if fabs(apart) <= self.station_reach else NULL

    cdef int add_nodes(self, const int* levels) nogil except -1:
        # Takes the blocks of one level and row together, so that the nodes come in sorted order.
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
            level, before = levels[block.station], self.beside(block, 1)
            if before == NULL or levels[before.station] != level:
                starts.push_back(key_of(level, block.x, block.y))
            self.add_rim_round(block, level)
        sort(starts.begin(), starts.end())
        for i in range(starts.size()):
            level = starts[i] >> 32
            block = self.block_at(starts[i] & 0xFFFF, starts[i] >> 16 & 0xFFFF)
            while block != NULL and levels[block.station] == level:
                line.push_back(block)
                block = self.beside(block, 0)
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
        cdef int64_t weight
        for x in range(block.x * parts, (block.x + 1) * parts):
            weight = block.weight if parts == 1 else self.weights.block_weight(level, x, y)
            if not weight:
                self.add_to_rim(level, x, y, block.station)
                continue
            self.extend(self.runs, level, x, y, <int>at.along)
            self.node_keys.push_back(key_of(level, x, y))
            self.node_weights.push_back(weight)
            self.node_stations.push_back(block.station)
            self.node_offsets.push_back(dot(step_to(at.point, centre_of(level, x, y)), at.normal))
        return 0

    cdef int add_rim_round(self, const Block* block, int level) nogil except -1:
        # Adds the places at this level that touch the block from outside the band.
        cdef int parts = 1 << (self.coarsest - level), way, part, x, y
        if not block.weight and parts == 1:
            return 0  # The block is part of the rim itself.
        for way in range(4):
            if self.beside(block, way) != NULL:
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


def stations_along(guide, double cover, double slack, double taper):
    """Return a `Station` for every cell or so of a polyline.

    The half-width is `cover` at each end, and grows by `taper` a cell until it has gained `slack`.
    """
    cdef Polyline line = as_polyline(guide)
    cdef vector[Point] points
    cdef vector[Station] stations
    cdef Station* at
    cdef Point before, after
    cdef Py_ssize_t i, last
    cdef double size
    with nogil:
        subdivide(line.points, line.count, 1, points)
        last = points.size() - 1
        stations.resize(last + 1)
        for i in range(last + 1):
            at = &stations[i]
            before = normal_to(points[max(i - 1, 0)], points[i])
            after = normal_to(points[i], points[min(i + 1, last)])
            at.point, size = points[i], norm(before.x + after.x, before.y + after.y)
            at.normal = xy(0, 1)  # For a guide that has no length, or that turns right round.
            if size > 0:
                at.normal = xy((before.x + after.x) / size, (before.y + after.y) / size)
            at.along = at[-1].along + distance(points[i - 1], points[i]) if i else 0
        for i in range(last + 1):
            at = &stations[i]
            size = taper * lesser(at.along, stations[last].along - at.along)
            at.half_width = cover + lesser(slack, size)
    return to_array[double](<const double*>stations.data(), last + 1, 6)


def stations_beside(stations, line):
    """Return the nearest station to each point of a line that runs the same way as the guide."""
    cdef const Station* given
    cdef int last = read_stations(stations, &given), station = 0, i
    cdef Polyline points = as_polyline(line)
    cdef vector[int] found
    with nogil:
        for i in range(points.count):
            station = nearest_station(given, last, points.points[i], station)
            found.push_back(station)
    return to_array[int](found.data(), found.size(), 0)


def shift_safely(Field field not None, guide, shifts):
    """Return the free polyline `guide` moved by `shifts`, or by less where that is not free."""
    cdef Polyline line = as_polyline(guide), by = as_polyline(shifts)
    if by.count != line.count:
        raise ValueError("there must be a shift for each point")
    cdef vector[Point] points
    cdef vector[double] share
    cdef Py_ssize_t i, j
    with nogil:
        share.resize(line.count, 1)
        for i in range(line.count):
            points.push_back(moved(line.points[i], by.points[i], 1))
        i = 0
        while i + 1 < line.count:
            if share[i] + share[i + 1] == 0 or field.segment_is_free(
                points[i].x, points[i].y, points[i + 1].x, points[i + 1].y, 0
            ):
                i += 1
                continue
            for j in range(i, i + 2):
                share[j] = greater(share[j] - RETREAT, 0)
                points[j] = moved(line.points[j], by.points[j], share[j])
            i = max(i - 1, 0)
    return points_to_array(points)
