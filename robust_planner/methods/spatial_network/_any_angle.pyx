"""The shortest way at any angle, by Lazy Theta* (Nash, Koenig and Tovey, 2010).

The grid overstates lengths by up to 8% in the plane and 13% in space, so its shortest way may
pass on the wrong side of an obstacle. That can decide whether a budget is met.
"""

cimport cython
from libc.math cimport INFINITY
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport greater
from robust_planner.geometry.point3 cimport (
    Point3, distance, moved, points_to_array, read_points, xyz
)
from robust_planner.geometry.queue cimport Queue
from robust_planner.geometry.table cimport Table
from robust_planner.methods.spatial_network._space cimport TIE, Space, cell_of


cdef struct Node:
    Point3 place
    double length  # Of the way from the start.
    int parent  # The node at the last bend of that way.
    bint is_final


@cython.final
cdef class AnyAngleSearch:
    """One search of a space, whose distances must cover every way of up to `limit`."""

    cdef Space space
    cdef Point3 goal
    cdef double limit, stretch
    cdef vector[Node] nodes  # The first is the start, and the others are centres of cells.
    cdef Table[int] node_in  # By cell.
    cdef Queue[double, int] front

    def __init__(self, Space space not None, double limit, double stretch):
        """`stretch` is the most by which the grid overstates a length."""
        self.space, self.limit, self.stretch = space, limit, stretch

    def run(self, ends, Stop stop not None):
        """Return the way from the goal back to the start, or None if all are over the limit.

        `ends` holds the start and the goal, each followed by a free centre that it sees.
        """
        cdef vector[Point3] given, way
        read_points(ends, given, 4)
        cdef Py_ssize_t last = cell_of(self.space, given[3]), taken = 0
        cdef Node start = [given[0], 0, -1, True]
        cdef int node, found = -1
        self.goal = given[2]
        with nogil:
            self.nodes.push_back(start)
            self.offer(given[1], 0)
            while found < 0 and not self.front.empty() and not (taken % 256 == 0 and stop.poll()):
                node, taken = self.front.pop(), taken + 1
                if not self.nodes[node].is_final:
                    self.expand(node)
                if cell_of(self.space, self.nodes[node].place) == last:
                    found = node
        stop.check()
        if found < 0:
            return None
        way.push_back(self.goal)
        # The last centre is only a means of reaching the goal.
        node = self.nodes[found].parent
        node = node if self.space.sees(self.nodes[node].place, self.goal) else found
        while node >= 0:
            way.push_back(self.nodes[node].place)
            node = self.nodes[node].parent
        return points_to_array(way, self.space.dimensions)

    cdef int offer(self, Point3 centre, int parent) nogil except -1:
        # Queue a centre as if it were in sight of the parent. `expand` checks that later.
        cdef Py_ssize_t cell = cell_of(self.space, centre)
        cdef const int* known = self.node_in.find(cell)
        cdef int index = known[0] if known else <int>self.nodes.size()
        cdef double length = self.nodes[parent].length + distance(self.nodes[parent].place, centre)
        if known and (self.nodes[index].is_final or self.nodes[index].length <= length + TIE):
            return 0
        cdef double whole = length + greater(
            distance(centre, self.goal), self.space.to_goal(centre) / self.stretch - 1
        )
        if not whole <= self.limit:
            return 0
        cdef Node node = [centre, length, parent, False]
        if known:
            self.nodes[index] = node
        else:
            self.nodes.push_back(node)
            self.node_in.put(cell, index)
        self.front.push(whole, index)
        return 0

    cdef int expand(self, int index) nogil except -1:
        cdef Node node = self.nodes[index]
        cdef Point3[26] around
        cdef int count = self.list_neighbours(node.place, around), i
        cdef const int* beside
        cdef double length
        # The first centre is known to see the start. Any other that does not see its parent
        # takes its best finished neighbour instead.
        if index > 1 and not self.space.sees(self.nodes[node.parent].place, node.place):
            node.length = INFINITY
            for i in range(count):
                beside = self.node_in.find(cell_of(self.space, around[i]))
                if beside and self.nodes[beside[0]].is_final:
                    length = self.nodes[beside[0]].length + distance(around[i], node.place)
                    if length < node.length:
                        node.length, node.parent = length, beside[0]
        node.is_final = True
        self.nodes[index] = node
        for i in range(count):
            self.offer(around[i], node.parent)
        return 0

    cdef int list_neighbours(self, Point3 centre, Point3* around) nogil:
        cdef int dx, dy, dz, up = self.space.levels > 1, count = 0
        cdef Point3 other
        for dz in range(-up, up + 1):
            for dy in range(-1, 2):
                for dx in range(-1, 2):
                    other = moved(centre, xyz(dx, dy, dz), 1)
                    if (dx or dy or dz) and self.space.to_goal(other) < INFINITY:
                        if self.space.may_move(centre, dx, dy, dz):
                            around[count], count = other, count + 1
        return count
