"""The region graph: a node in each convex region, and arcs to the regions near it.

Arcs are made when a search first asks for them. Each holds its terrain cost and its risk apart, so
one graph serves every λ.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport abs

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport clamp, distance
from robust_planner.planners.vcdp._prices cimport is_free, risk
from robust_planner.planners.vcdp._regions cimport BLOCK, Block, node_of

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


cdef inline bint are_near(const Region* a, const Region* b) nogil:
    # Touching, or no further apart than the thinner is thick. Among equal squares these are the
    # moves of a king and a knight, whose 16 directions overstate no length by more than 2.8%.
    cdef int gap = max(gap_across(a, b), 0) + max(gap_down(a, b), 0)
    if gap > min(thickness(a), thickness(b)):
        return False
    # A region that is straight beyond the next adds no direction.
    return gap == 0 or not (
        (a.left == b.left and a.right == b.right) or (a.top == b.top and a.bottom == b.bottom)
    )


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


@cython.final
cdef class RegionGraph:
    """Joins exactly the regions that chains of free centres join, and some across a corner."""

    def __cinit__(self, Regions regions not None):
        self.regions, self.field = regions, regions.field

    def forget(self, int top, int bottom, int left, int right):
        """Drop all that was made from the cells of a box, which lies on the map."""
        cdef int first_row = top // BLOCK, last_row = (bottom - 1) // BLOCK, row
        cdef int first_column = left // BLOCK, last_column = (right - 1) // BLOCK, column
        cdef Block* block
        cdef size_t i
        for row in range(max(first_row - ARC_REACH, 0), last_row + ARC_REACH + 1):
            for column in range(max(first_column - ARC_REACH, 0), last_column + ARC_REACH + 1):
                block = self.regions.existing(row, column)
                if not block:
                    continue
                if first_row <= row <= last_row and first_column <= column <= last_column:
                    block.regions.clear()
                    block.is_split = False
                for i in range(block.regions.size()):
                    block.regions[i].has_arcs = False

    def complete(self, Stop stop not None):
        """Make all that is missing of the graph. What is made before `stop` raises is kept."""
        cdef int row, column
        cdef Block* block
        cdef Region* regions
        cdef size_t i
        with nogil:
            for row in range((self.field.rows - 1) // BLOCK + 1):
                for column in range((self.field.columns - 1) // BLOCK + 1):
                    if column % 8 == 0 and stop.poll():
                        with gil:
                            stop.check()
                    block = self.regions.block(row, column)
                    regions = block.regions.data()
                    for i in range(block.regions.size()):
                        self.link(regions + i)

    cdef int link(self, Region* region) nogil except -1:
        # Makes the region's arcs, unless it has them.
        cdef size_t i
        if region.has_arcs:
            return 0
        self.find_arcs(region, self.found)
        region.arcs.resize(self.found.size())
        for i in range(self.found.size()):
            region.arcs[i] = self.found[i]
        region.has_arcs = True
        self.regions_linked += 1
        return 0

    cdef int find_arcs(self, const Region* region, vector[Arc]& arcs) nogil except -1:
        # Lists the arcs from a region, or from a copy of one whose node has been moved.
        cdef int reach = thickness(region) + 1, row, column
        cdef int top = max(region.top - reach, 0), left = max(region.left - reach, 0)
        cdef int bottom = min(region.bottom + reach, self.field.rows - 1)
        cdef int right = min(region.right + reach, self.field.columns - 1)
        cdef Block* block
        cdef Arc arc
        cdef size_t i, j
        arcs.clear()
        self.field.need_box(top, bottom + 1, left, right + 1)
        for row in range(top // BLOCK, bottom // BLOCK + 1):
            for column in range(left // BLOCK, right // BLOCK + 1):
                block = self.regions.block(row, column)
                for i in range(block.regions.size()):
                    arc.to = &block.regions[i]
                    if arc.to == region or not are_near(region, arc.to):
                        continue
                    if region.is_copy or not arc.to.has_arcs:
                        if self._measure(region, arc.to, &arc):
                            arcs.push_back(arc)
                        continue
                    # The other end has measured this arc already, if there is one.
                    for j in range(arc.to.arcs.size()):
                        if arc.to.arcs[j].to == region:
                            arc.cost, arc.risk = arc.to.arcs[j].cost, arc.to.arcs[j].risk
                            arcs.push_back(arc)
                            break
        return 0

    cdef int follow(self, const Region* a, const Region* b, vector[Point]& route) nogil except -1:
        # Appends the points of an arc, but for the first.
        if share_a_side(a, b) and not is_free(self.field, node_of(a), node_of(b)):
            route.push_back(doorway(a, b))
            route.push_back(doorway(b, a))
        route.push_back(node_of(b))
        return 0

    cdef bint _measure(self, const Region* a, const Region* b, Arc* arc) nogil:
        # Fills in the costs of the way between two nodes, or returns false if there is none.
        if a.row > b.row or (a.row == b.row and a.column > b.column):
            a, b = b, a  # So that the rounding does not depend on which end asked first.
        arc.cost = arc.risk = 0
        cdef float room = self._add_segment(node_of(a), node_of(b), arc)
        if room >= SURELY_FREE or (
            room > SURELY_BLOCKED and is_free(self.field, node_of(a), node_of(b))
        ):
            if a.is_near_step or b.is_near_step:  # The nearest centres miss a clipped corner.
                arc.cost = self.field.segment_cost(
                    a.column + 0.5, a.row + 0.5, b.column + 0.5, b.row + 0.5
                )
            return True
        if not share_a_side(a, b):
            return False
        # Both regions are convex, so the way through the side that they share is always safe.
        arc.cost = arc.risk = 0
        self._add_segment(node_of(a), doorway(a, b), arc)
        self._add_segment(doorway(a, b), doorway(b, a), arc)
        self._add_segment(doorway(b, a), node_of(b), arc)
        return True

    cdef float _add_segment(self, Point a, Point b, Arc* arc) nogil:
        # Adds the costs of a move between two centres to the arc's, by the trapezium rule, and
        # returns the least room at its samples. The cells must have been measured.
        cdef int across = <int>(b.x - a.x), down = <int>(b.y - a.y)
        cdef int steps = max(abs(across), abs(down)), i
        if not steps:
            return INFINITY
        # Positions are in 65,536ths of a cell.
        cdef int x = <int>(a.x * 65536), dx = across * 65536 // steps
        cdef int y = <int>(a.y * 65536), dy = down * 65536 // steps
        cdef const float* costs = self.field.cost
        cdef const float* rooms = self.field.room
        cdef float per_cell = 1 / self.regions.safety_range, least = INFINITY
        cdef float cost = 0, total_risk = 0, share
        cdef Py_ssize_t columns = self.field.columns, cell
        for i in range(steps + 1):
            cell = (y >> 16) * columns + (x >> 16)
            share = 0.5 if i == 0 or i == steps else 1
            cost += share * costs[cell]
            total_risk += share * risk(rooms[cell] * per_cell)
            least = min(least, rooms[cell])
            x, y = x + dx, y + dy
        arc.cost += cost * distance(a, b) / steps
        arc.risk += total_risk * distance(a, b) / steps
        return least
