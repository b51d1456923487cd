"""A d-connected mesh whose arcs are never built.

Nodes are numbered along runs, the unbroken pieces of rows. A disc meets a run in one interval of
numbers, so a node's d^2 neighbours are d intervals, which all the nodes of a run share.
"""

cimport cython
from libc.math cimport sqrt

from robust_planner._stop cimport Stop
from robust_planner.geometry.view cimport to_array

# On average over all directions, the longest step within a disc of lattice points falls short of
# the radius by this share of the lattice's spacing. Larger blocks are joined that much further, so
# that their cuts are as thick as those of single cells and not favoured for being thinner.
cdef double SHORTFALL = 0.4

LATTICE_SHORTFALL = SHORTFALL
HEADING_COUNT = HEADINGS


@cython.final
cdef class Mesh:
    """Runs of nodes, and which intervals of them are joined. `mesh.py` documents the arguments."""

    def __cinit__(self, runs, double d, bint is_solid, int station_reach, Stop stop not None):
        cdef const Run* given
        cdef Py_ssize_t count = read_runs(runs, &given), i
        cdef Run run
        cdef size_t line
        self.d, self.is_solid, self.station_reach = d, is_solid, station_reach
        for i in range(count):
            self.planes = max(self.planes, given[i].plane + 1)
            self.rows = max(self.rows, given[i].row + 1)
        for i in range(count):
            run = given[i]
            line = <size_t>run.plane * self.rows + run.row
            if min(run.plane, run.row, run.left) < 0 or run.left >= run.right:
                raise ValueError("runs must not be empty or lie at negative places")
            if line + 1 < self.first_run.size() or (
                line + 1 == self.first_run.size() and run.left < given[i - 1].right
            ):
                raise ValueError("runs must be sorted and must not overlap")
            self.runs.push_back(run)
            self.first_node.push_back(self.size)
            self.size += run.right - run.left
            self.run_of.resize(self.size, i)
            self.first_run.resize(line + 1, i)
        self.first_node.push_back(self.size)
        self.first_run.resize(<size_t>self.planes * self.rows + 1, count)
        self.first_link.push_back(0)
        with nogil:
            for i in range(count):
                if not i & 15 and stop.poll():
                    break
                self.add_links(self.runs[i], self.first_node[i], self.links)
                self.first_link.push_back(self.links.size())
        stop.check()

    def near(self, runs, Stop stop not None):
        """Tell, for each node, whether it would be joined to some node of these other runs."""
        cdef const Run* others
        cdef Py_ssize_t count = read_runs(runs, &others), i
        cdef vector[int] cover  # First the changes from node to node, and then their running sum.
        cdef vector[Link] links
        cdef Link link
        cover.resize(self.size + 1)
        with nogil:
            for i in range(count):
                if not i & 15 and stop.poll():
                    break
                links.clear()
                self.add_links(others[i], 0, links)
                for link in links:
                    cover[first_neighbour(&link, 0)] += 1
                    cover[end_of_neighbours(&link, others[i].right - others[i].left - 1)] -= 1
            for i in range(self.size):
                cover[i + 1] += cover[i]
        stop.check()
        return to_array[int](cover.data(), self.size, 0) > 0

    cdef int add_links(self, Run run, int first_node, vector[Link]& links) nogil except -1:
        # Append a link to every run that this one is joined to.
        cdef int reach = <int>self.d if self.is_solid else self.planes + run.plane, plane
        if run.left < run.right:
            for plane in range(max(run.plane - reach, 0), min(run.plane + reach + 1, self.planes)):
                self.link_to_plane(run, first_node, plane, links)
        return 0

    cdef int link_to_plane(
        self, Run run, int first_node, int plane, vector[Link]& links
    ) nogil except -1:
        # Positions are in half cells, so that the centres of all blocks are whole numbers. A block
        # of side s in column c has its centre at (2 c + 1) s.
        cdef Link link
        link.own_shift = 1 if self.is_solid else run.plane + 1
        link.other_shift = 1 if self.is_solid else plane + 1
        cdef int side = 1 << (link.own_shift - 1), other_side = 1 << (link.other_shift - 1)
        cdef int rise = 2 * (plane - run.plane) if self.is_solid else 0
        cdef double radius = 2 * self.d + SHORTFALL * (side + other_side - 2)
        cdef int squared = <int>(radius * radius + 1e-9) - rise * rise
        cdef int y = (2 * run.row + 1) * side, x = (2 * run.left + 1) * side
        cdef int reach = <int>sqrt(squared), row, line, i, dy, half, origin
        # Between runs of unequal blocks a chord is at least one block long. Otherwise neighbouring
        # nodes could have intervals with a gap between them, which the flow's search assumes away.
        cdef int least_half = 0 if side == other_side else max(side, other_side)
        cdef const Run* other
        for row in range(
            max((y - reach + other_side - 1) >> link.other_shift, 0),
            min((y + reach + other_side) >> link.other_shift, self.rows),
        ):
            line = plane * self.rows + row
            for i in range(self.first_run[line], self.first_run[line + 1]):
                other = &self.runs[i]
                if not are_close(&run, other, self.station_reach):
                    continue
                dy = (2 * row + 1) * other_side - y
                half = max(<int>sqrt(squared - dy * dy), least_half)
                link.first, link.end = self.first_node[i], self.first_node[i + 1]
                origin = x - 2 * side * first_node + 2 * other_side * (link.first - other.left)
                link.low, link.high = origin - half + other_side - 1, origin + half + other_side
                if first_neighbour(&link, first_node) < end_of_neighbours(
                    &link, first_node + run.right - run.left - 1
                ):
                    links.push_back(link)
        return 0

    cdef int number_nodes_of(self, Mesh other, vector[int]& numbers) nogil except -1:
        # Gives each node of another mesh its number in this one, or -1. Returns how many have one.
        cdef int shared = 0, theirs, ours, line, column
        cdef const Run* run
        cdef const Run* own
        numbers.resize(other.size, -1)
        for theirs in range(<int>other.runs.size()):
            run = &other.runs[theirs]
            if run.plane >= self.planes or run.row >= self.rows:
                continue
            line = run.plane * self.rows + run.row
            for ours in range(self.first_run[line], self.first_run[line + 1]):
                own = &self.runs[ours]
                for column in range(max(run.left, own.left), min(run.right, own.right)):
                    numbers[other.first_node[theirs] + column - run.left] = (
                        self.first_node[ours] + column - own.left
                    )
                    shared += 1
        return shared
