"""The region graph: a node in each convex region, and arcs to the regions near it.

A block's arcs are made when a search first enters it. Each holds its terrain cost and its risk
apart, so one graph serves every λ.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport abs

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport between, clamp, distance
from robust_planner.geometry.sampler cimport bilinear
from robust_planner.methods.vcdp._prices cimport is_free, risk
from robust_planner.methods.vcdp._regions cimport (
    BLOCK, Block, block_column_of, block_row_of, node_of
)

# An arc is sampled at the centre nearest to it in each row or column. No point of it is further
# from a sample than half a cell along and one across, so this much room at each proves it free.
cdef float SURELY_FREE = 1.12
# Each sample is within half a cell of the arc, so with less room than this the arc is blocked.
cdef float SURELY_BLOCKED = -0.51

cdef enum:
    ARC_REACH = 2  # In blocks: an arc passes over one at most.


cdef inline int gap_across(const Region* a, const Region* b) nogil:
    # How many columns lie between two regions, or -1 if they share one.
    return max(max(a.left - b.right, b.left - a.right) - 1, -1)


cdef inline int gap_down(const Region* a, const Region* b) nogil:
    return max(max(a.top - b.bottom, b.top - a.bottom) - 1, -1)


cdef inline int thickness(const Region* region) nogil:
    return min(region.right - region.left, region.bottom - region.top) + 1


cdef inline int is_near(const Region* a, const Neighbour* b) nogil:
    # Touching, or no further apart than the thinner is thick. Among equal squares these are the
    # moves of a king and a knight, whose 16 directions overstate no length by more than 2.8%.
    cdef int across = max(a.left - b.right, b.left - a.right, 1) - 1
    cdef int down = max(a.top - b.bottom, b.top - a.bottom, 1) - 1
    # A region that is straight beyond the next adds no direction.
    cdef int in_line = (a.left == b.left) & (a.right == b.right)
    in_line |= (a.top == b.top) & (a.bottom == b.bottom)
    return across + down <= (1 - in_line) * min(thickness(a), b.thickness)


cdef inline const Arc* arc_to(const Region* region, const Region* other) nogil:
    cdef int i
    for i in range(region.arc_count):
        if region.arcs[i].to == other:
            return region.arcs + i
    return NULL


cdef inline Point doorway(const Region* region, const Region* beyond) nogil:
    # The centre of a region from which a step leads into another that shares a side with it. It is
    # in the middle of what they share, so the other's doorway faces it.
    cdef int column = (max(region.left, beyond.left) + min(region.right, beyond.right)) // 2
    cdef int row = (max(region.top, beyond.top) + min(region.bottom, beyond.bottom)) // 2
    return [
        clamp(column, region.left, region.right) + 0.5, clamp(row, region.top, region.bottom) + 0.5
    ]


cdef inline bint share_a_side(const Region* a, const Region* b) nogil:
    return gap_across(a, b) + gap_down(a, b) < 0 and max(gap_across(a, b), gap_down(a, b)) <= 0


cdef double finely_sampled(Field field, Point a, Point b) nogil:
    # The terrain's cost between two centres. Samples a cell apart misjudge a thin line by a fifth.
    cdef int pieces = 4 * <int>(distance(a, b) + 0.99), i
    cdef double total = 0
    cdef Point at
    for i in range(pieces):
        at = between(a, b, (i + 0.5) / pieces)
        total += bilinear(field.cost, field.rows, field.columns, at.x, at.y)
    return total * distance(a, b) / max(pieces, 1)


cdef inline Bounds blocks_under(Regions regions, Bounds cells) nogil:
    return [
        block_row_of(regions, cells.top), block_row_of(regions, cells.bottom),
        block_column_of(regions, cells.left), block_column_of(regions, cells.right),
    ]


cdef inline bint overlap(Bounds a, Bounds b) nogil:
    return a.top <= b.bottom and a.bottom >= b.top and a.left <= b.right and a.right >= b.left


@cython.final
cdef class RegionGraph:
    """Joins exactly the regions that chains of free centres join, and some across a corner."""

    def __cinit__(self, Regions regions not None):
        self.regions, self.field = regions, regions.field
        self.per_safety_range = 1 / regions.safety_range

    def forget(self, int top, int bottom, int left, int right):
        """Drop all that was made from the cells of a box, which lies on the map."""
        cdef Bounds changed = blocks_under(self.regions, [top, bottom - 1, left, right - 1])
        cdef int row, column
        cdef Block* block
        cdef size_t i
        for row in range(max(changed.top - ARC_REACH, 0), changed.bottom + ARC_REACH + 1):
            for column in range(max(changed.left - ARC_REACH, 0), changed.right + ARC_REACH + 1):
                block = self.regions.existing(row, column)
                if not block:
                    continue
                if overlap([row, row, column, column], changed):
                    block.regions.clear()
                    block.is_split = False
                if overlap(blocks_under(self.regions, block.surroundings), changed):
                    for i in range(block.regions.size()):
                        block.regions[i].has_arcs = False

    def move(self, Field field not None, int down, int across):
        """Follow the field of a map whose first cell is this row and column of the old one.

        Before the next search, `forget` must be told of all cells near an edge that has moved.
        """
        self.regions.move(field, down, across)
        self.field = field

    def complete(self, Stop stop not None):
        """Make all that is missing of the graph. What is made before `stop` raises is kept."""
        cdef int row, column
        with nogil:
            for row in range(block_row_of(self.regions, self.field.rows - 1) + 1):
                for column in range(block_column_of(self.regions, self.field.columns - 1) + 1):
                    if column % 8 == 0 and stop.poll():
                        with gil:
                            stop.check()
                    self.link(row, column)

    cdef int link(self, int block_row, int block_column) nogil except -1:
        # Makes the arcs of a block's regions, unless they have them.
        cdef Block* block = self.regions.block(block_row, block_column)
        cdef Region* regions = block.regions.data()
        cdef int count = block.regions.size(), i
        if not count or regions.has_arcs:
            return 0
        self._gather(regions, count)
        block = self.regions.existing(block_row, block_column)  # It may have moved meanwhile.
        block.surroundings = self.surroundings
        if self.found.size() < count * self.neighbours.size():
            self.found.resize(count * self.neighbours.size())
        cdef Arc* arcs = self.found.data()
        for i in range(count):
            arcs += self._find_arcs(regions + i, False, arcs)
            regions[i].has_arcs = True
        # They move to memory of the block's own, and do not count as made until they have.
        for i in range(count):
            regions[i].has_arcs = False
        block.arcs.resize(arcs - self.found.data())
        for i in range(<int>block.arcs.size()):
            block.arcs[i] = self.found[i]
        for i in range(count):
            regions[i].arcs = block.arcs.data() + (regions[i].arcs - self.found.data())
            regions[i].has_arcs = True
        self.blocks_linked += 1
        return 0

    cdef int link_copy(self, Region* copy, vector[Arc]& arcs) nogil except -1:
        # Gives arcs to a copy of a region whose node has been moved, and keeps them in `arcs`.
        self._gather(copy, 1)
        arcs.resize(self.neighbours.size())
        self._find_arcs(copy, True, arcs.data())
        return 0

    cdef int follow(self, const Region* a, const Region* b, vector[Point]& route) nogil except -1:
        # Appends the points of an arc, but for the first.
        if share_a_side(a, b) and not is_free(self.field, node_of(a), node_of(b)):
            route.push_back(doorway(a, b))
            route.push_back(doorway(b, a))
        route.push_back(node_of(b))
        return 0

    cdef int _gather(self, const Region* regions, int count) nogil except -1:
        # Lists as `neighbours` all that could be near one of these regions.
        cdef int top = self.field.rows, bottom = 0, left = self.field.columns, right = 0
        cdef int reach, row, column, i
        for i in range(count):
            reach = thickness(regions + i) + 1
            top, bottom = min(top, regions[i].top - reach), max(bottom, regions[i].bottom + reach)
            left, right = min(left, regions[i].left - reach), max(right, regions[i].right + reach)
        top, bottom = max(top, 0), min(bottom, self.field.rows - 1)
        left, right = max(left, 0), min(right, self.field.columns - 1)
        cdef Block* block
        cdef Region* other
        cdef Neighbour neighbour
        self.surroundings = [top, bottom, left, right]
        self.neighbours.clear()
        cdef Bounds blocks = blocks_under(self.regions, self.surroundings)
        # Arcs may run anywhere in these blocks, and a kept block's fields may have been dropped.
        row = blocks.top * BLOCK - self.regions.row_phase
        column = blocks.left * BLOCK - self.regions.column_phase
        self.field.need_box(
            row, row + (blocks.bottom - blocks.top + 1) * BLOCK,
            column, column + (blocks.right - blocks.left + 1) * BLOCK,
        )
        for row in range(blocks.top, blocks.bottom + 1):
            for column in range(blocks.left, blocks.right + 1):
                block = self.regions.block(row, column)
                for i in range(<int>block.regions.size()):
                    other = &block.regions[i]
                    if other.left > right or other.right < left:
                        continue
                    if other.top > bottom or other.bottom < top:
                        continue
                    neighbour = [
                        other.left, other.right, other.top, other.bottom, thickness(other), other
                    ]
                    self.neighbours.push_back(neighbour)
        self.near.resize(self.neighbours.size() + 1)
        return 0

    cdef int _find_arcs(self, Region* region, bint is_copy, Arc* arcs) nogil:
        # Writes a region's arcs to the neighbours that are near it, and returns how many there are.
        cdef const Neighbour* neighbours = self.neighbours.data()
        cdef int* near = self.near.data()
        cdef int count = 0, i
        cdef const Arc* back
        cdef Arc* arc = arcs
        for i in range(<int>self.neighbours.size()):  # With no branch, as none could be predicted.
            near[count] = i
            count += is_near(region, neighbours + i)
        for i in range(count):
            arc.to = neighbours[near[i]].region
            if arc.to == region:
                continue
            if is_copy or not arc.to.has_arcs:
                arc += self._measure(region, arc.to, arc)
                continue
            back = arc_to(arc.to, region)  # It has been measured from its other end.
            if back:
                arc.cost, arc.risk = back.cost, back.risk
                arc += 1
        region.arcs, region.arc_count = arcs, arc - arcs
        return region.arc_count

    cdef bint _measure(self, const Region* a, const Region* b, Arc* arc) nogil:
        # Fills in the costs of the way between two nodes, or returns false if there is none.
        if a.row > b.row or (a.row == b.row and a.column > b.column):
            a, b = b, a  # So that the rounding does not depend on which end asked first.
        arc.cost = arc.risk = 0
        if self._is_over_open_floor(a, b):
            arc.cost = self.field.cost[<Py_ssize_t>a.row * self.field.columns + a.column]
            arc.cost *= distance(node_of(a), node_of(b))
            return True
        cdef float room = self._add_segment(node_of(a), node_of(b), arc)
        if room >= SURELY_FREE or (
            room > SURELY_BLOCKED and is_free(self.field, node_of(a), node_of(b))
        ):
            if a.is_near_step or b.is_near_step:  # The nearest centres miss a clipped corner.
                arc.cost = finely_sampled(self.field, node_of(a), node_of(b))
            return True
        if not share_a_side(a, b):
            return False
        # Both regions are convex, so the way through the side that they share is always safe.
        arc.cost = arc.risk = 0
        self._add_segment(node_of(a), doorway(a, b), arc)
        self._add_segment(doorway(a, b), doorway(b, a), arc)
        self._add_segment(doorway(b, a), node_of(b), arc)
        return True

    cdef inline bint _is_over_open_floor(self, const Region* a, const Region* b) nogil:
        # Whether the way down from one node to another is sure to be free and of one price.
        cdef int row, column
        if min(thickness(a), thickness(b)) < BLOCK:
            return False
        cdef Bounds blocks = blocks_under(
            self.regions, [a.top, b.top, min(a.left, b.left), max(a.left, b.left)]
        )
        for row in range(blocks.top, blocks.bottom + 1):
            for column in range(blocks.left, blocks.right + 1):
                if not self.regions.existing(row, column).is_open_floor:
                    return False
        return True

    cdef float _add_segment(self, Point a, Point b, Arc* arc) nogil:
        # Adds the costs of a move between two centres to the arc's, by the trapezium rule, and
        # returns the least room at its samples. The cells must have been measured.
        cdef int across = <int>(b.x - a.x), down = <int>(b.y - a.y)
        cdef int steps = max(abs(across), abs(down)), _
        if not steps:
            return INFINITY
        # Positions are in 65,536ths of a cell.
        cdef double share = 1.0 / steps
        cdef int x = <int>(a.x * 65536), dx = <int>(across * 65536 * share)
        cdef int y = <int>(a.y * 65536), dy = <int>(down * 65536 * share)
        cdef const float* costs = self.field.cost
        cdef const float* rooms = self.field.room
        cdef Py_ssize_t columns = self.field.columns, cell = (y >> 16) * columns + (x >> 16)
        cdef float per_cell = self.per_safety_range, least = rooms[cell], half = 0.5
        cdef float last_cost = costs[cell], last_risk = risk(least * per_cell)
        cdef float cost = half * last_cost, total_risk = half * last_risk
        for _ in range(steps):
            x, y = x + dx, y + dy
            cell = (y >> 16) * columns + (x >> 16)
            last_cost, last_risk = costs[cell], risk(rooms[cell] * per_cell)
            cost, total_risk = cost + last_cost, total_risk + last_risk
            least = min(least, rooms[cell])
        cdef float step = distance(a, b) * share
        arc.cost += (cost - half * last_cost) * step
        arc.risk += (total_risk - half * last_risk) * step
        return least
