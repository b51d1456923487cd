"""Maximum flow through a d-connected mesh whose arcs are never built.

The mesh. Nodes are numbered along runs, the unbroken pieces of grid rows. A disc meets a run in one
interval of numbers, so a node's d^2 neighbours are d intervals, each read as a word of a bit set.

The flow. Split each node into an exit and an entry, as the paper does, and let every node at first
send its whole weight to itself. What is left is a transport problem: exits supply their weight,
entries demand theirs, and any exit may serve any entry within d. The source fills the entries near
it and the sink drains the exits near it, so those drop out. A maximum transport is a maximum flow,
and only the arcs that carry something are stored.

The method is push-relabel in waves: label by a breadth-first search from the unmet demand, then
push all spare supply down the labels. The problem is symmetric, so the next wave pulls the demand
towards the supply. Nodes that a search does not reach are settled for good, and the waves shrink.
"""

from libc.stdint cimport int64_t, uint64_t
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.planners.flow_cut._bits cimport add, has, lowest_bit, remove, window

import numpy as np

cdef enum:
    EXIT, ENTRY

cdef enum:
    NONE = -1
    POLL_MASK = 127

cdef struct Run:
    int line, left, right, first_station, last_station

cdef struct Link:
    # Node i of one run is joined to nodes i + low up to i + high, within `first` up to `end`.
    int first, end, low, high

cdef struct Arc:
    int ends[2]
    int next
    int64_t amount


cdef class Mesh:
    """Runs of nodes, and which intervals of them are joined. `mesh.py` documents the arguments."""

    cdef readonly int size
    cdef vector[Run] runs
    cdef vector[int] run_start, run_of, line_start, link_start
    cdef vector[Link] links
    cdef const int[:, ::1] ball
    cdef int station_reach

    def __cinit__(self, const int[:, ::1] runs, const int[:, ::1] ball, int station_reach, Stop stop):
        if runs.shape[1] != 5 or ball.shape[1] != 2:
            raise ValueError("runs must have five columns, and the ball two")
        self.ball, self.station_reach = ball, station_reach
        cdef int i
        cdef Run run, last = Run(0, 0, 0, 0, 0)
        for i in range(runs.shape[0]):
            run = (<const Run*>&runs[i, 0])[0]
            if not 0 <= run.left < run.right or run.line < last.line:
                raise ValueError("runs must be sorted and not empty")
            if run.line == last.line and run.left < last.right:
                raise ValueError("runs must not overlap")
            self.runs.push_back(run)
            self.run_start.push_back(self.size)
            self.size += run.right - run.left
            self.run_of.resize(self.size, i)
            self.line_start.resize(run.line + 1, i)
            last = run
        self.run_start.push_back(self.size)
        self.line_start.push_back(runs.shape[0])
        self.link_start.push_back(0)
        self.links.reserve(runs.shape[0] * ball.shape[0])
        with nogil:
            for i in range(runs.shape[0]):
                if not i & 15 and stop.poll():
                    break
                self.link(self.runs[i], self.run_start[i], &self.links)
                self.link_start.push_back(self.links.size())
        if self.link_start.size() <= self.runs.size():
            stop.check()

    cdef int link(self, Run run, int start, vector[Link]* links) nogil except -1:
        # Appends a link to every run that comes within d of this one, whose first node is `start`.
        cdef int row, line, half, i, shift
        cdef Run other
        cdef Link link
        for row in range(self.ball.shape[0]):
            line, half = run.line + self.ball[row, 0], self.ball[row, 1]
            if not 0 <= line < <int>self.line_start.size() - 1:
                continue
            for i in range(self.line_start[line], self.line_start[line + 1]):
                other = self.runs[i]
                if other.left >= run.right + half:
                    break
                if (
                    other.right > run.left - half
                    and other.first_station - run.last_station <= self.station_reach
                    and run.first_station - other.last_station <= self.station_reach
                ):
                    shift = self.run_start[i] - other.left + run.left - start
                    link.first, link.end = self.run_start[i], self.run_start[i + 1]
                    link.low, link.high = shift - half, shift + half + 1
                    links.push_back(link)
        return 0

    def near(self, const int[:, ::1] runs, Stop stop):
        """Tell, for each node, whether it is within d of some cell of these other runs."""
        if runs.shape[1] != 5:
            raise ValueError("runs must have five columns")
        steps = np.zeros(self.size + 1, np.intc)
        cdef int[::1] step = steps
        cdef vector[Link] links
        cdef Link link
        cdef Run run
        cdef int i
        with nogil:
            for i in range(runs.shape[0]):
                if not i & 15 and stop.poll():
                    break
                run = (<const Run*>&runs[i, 0])[0]
                links.clear()
                if run.left < run.right:
                    self.link(run, 0, &links)
                for link in links:
                    step[max(link.first, link.low)] += 1
                    step[min(link.end, run.right - run.left - 1 + link.high)] -= 1
        stop.check()
        return steps[:self.size].cumsum() > 0

    cdef bint joins(self, int node, int other) nogil:
        cdef Link link
        cdef int i, run = self.run_of[node]
        for i in range(self.link_start[run], self.link_start[run + 1]):
            link = self.links[i]
            if other < link.end:
                return max(link.first, node + link.low) <= other < node + link.high
        return False


cdef class Transport:
    """A flow from the nodes' exits to their entries, which `maximise` completes."""

    cdef readonly int waves
    cdef Mesh mesh
    cdef Stop stop
    cdef bint stopped
    cdef unsigned int ticks
    cdef int64_t[:, ::1] spare  # Supply not yet sent, and demand not yet met.
    cdef vector[uint64_t] present[2]
    cdef vector[uint64_t] live[2]
    cdef vector[Arc] arcs, settled
    # One wave's labels. Givers and takers are listed level by level: a giver is within d of a
    # taker of its own level, and serves takers of the next.
    cdef vector[int] givers, takers, giver_start, taker_start, level
    cdef vector[int] served, rivals  # Heads of the lists of arcs, by giver and by taker.
    cdef vector[uint64_t] unseen, marked

    def __cinit__(self, Mesh mesh not None, amounts, Stop stop not None):
        """`amounts` has a row of supplies and a row of demands; 0 where an end has dropped out."""
        self.mesh, self.stop = mesh, stop
        self.spare = np.array(amounts, np.int64, order="C")
        if self.spare.shape[0] != 2 or self.spare.shape[1] != mesh.size:
            raise ValueError("there must be a supply and a demand for each node")
        cdef int side, node, words = mesh.size // 64 + 2
        for side in range(2):
            self.present[side].resize(words)
            for node in range(mesh.size):
                if self.spare[side, node] > 0:
                    add(self.present[side].data(), node)
        self.marked.resize(words)
        self.level.resize(mesh.size, NONE)
        self.served.resize(mesh.size, NONE)
        self.rivals.resize(mesh.size, NONE)

    def offer(self, const int64_t[:, ::1] arcs):
        """Carry as much as fits of each (exit, entry, amount), and return the total taken."""
        if arcs.shape[1] != 3:
            raise ValueError("arcs must have three columns")
        cdef int64_t amount, total = 0, giver, taker
        cdef Py_ssize_t i
        with nogil:
            for i in range(arcs.shape[0]):
                giver, taker = arcs[i, 0], arcs[i, 1]
                if self.must_stop():
                    break
                if min(giver, taker) < 0 or max(giver, taker) >= self.mesh.size:
                    continue
                amount = min(arcs[i, 2], self.spare[EXIT, giver], self.spare[ENTRY, taker])
                if amount > 0 and self.mesh.joins(giver, taker):
                    self.spare[ENTRY, taker] -= amount
                    self.send(EXIT, giver, taker, amount)
                    total += amount
        return total

    def maximise(self):
        """Complete the flow."""
        cdef int side = EXIT
        with nogil:
            self.search_all(side)
            while not self.stopped and self.push(side):
                side = 1 - side
                self.waves += 1
                self.search(side)
        self.stop.check()

    def source_side(self, const unsigned char[::1] wanted):
        """Return which exits, and which entries, lie on the source's side of a minimum cut.

        That side is the least one that has all the `wanted` exits that any minimum cut allows, so
        it is the same whichever maximum flow was found. Call this once, after `maximise`.
        """
        if wanted.shape[0] != self.mesh.size:
            raise ValueError("there must be a wish for each node")
        reached = np.zeros((2, self.mesh.size), np.uint8)
        cdef unsigned char[:, ::1] flags = reached
        cdef int node
        with nogil:
            self.search_all(EXIT)
            for node in range(self.mesh.size):
                if wanted[node] and not has(self.live[EXIT].data(), node):
                    self.spare[EXIT, node] = 1
            self.search_all(ENTRY)
            for node in self.takers:
                flags[EXIT, node] = 1
            for node in self.givers:
                flags[ENTRY, node] = 1
        self.stop.check()
        return reached.view(bool)

    def carried(self):
        """Return the flow as rows of exit, entry and amount."""
        self.settled.insert(self.settled.end(), self.arcs.begin(), self.arcs.end())
        self.arcs.clear()
        result = np.empty((self.settled.size(), 3), np.int64)
        cdef int64_t[:, ::1] rows = result
        cdef Py_ssize_t i = 0
        cdef Arc arc
        for arc in self.settled:
            rows[i, 0], rows[i, 1], rows[i, 2] = arc.ends[EXIT], arc.ends[ENTRY], arc.amount
            i += 1
        return result

    cdef inline bint must_stop(self) nogil:
        self.ticks += 1
        if not self.ticks & POLL_MASK and self.stop.poll():
            self.stopped = True
        return self.stopped

    cdef inline int send(self, int side, int giver, int taker, int64_t amount) nogil except -1:
        cdef Arc arc
        arc.ends[side], arc.ends[1 - side], arc.amount, arc.next = giver, taker, amount, NONE
        self.arcs.push_back(arc)
        self.spare[side, giver] -= amount
        return 0

    cdef int search_all(self, int side) nogil except -1:
        self.arcs.insert(self.arcs.end(), self.settled.begin(), self.settled.end())
        self.settled.clear()
        self.live[EXIT], self.live[ENTRY] = self.present[EXIT], self.present[ENTRY]
        return self.search(side)

    cdef int search(self, int side) nogil except -1:
        # Labels what can reach a taker with room. The givers are the nodes' ends on `side`.
        cdef int node, word, depth = 0, i
        cdef uint64_t bits
        for node in self.takers:
            self.level[node] = NONE
        self.list_arcs(side)
        self.givers.clear()
        self.takers.clear()
        self.giver_start.assign(1, 0)
        self.taker_start.assign(1, 0)
        self.unseen = self.live[side]
        for word in range(<int>self.marked.size()):
            bits = self.live[1 - side][word]
            while bits:
                node = 64 * word + lowest_bit(bits)
                bits &= bits - 1
                if self.spare[1 - side, node]:
                    self.label(node, 0)
        while self.taker_start[depth] < <int>self.takers.size() and not self.stopped:
            self.taker_start.push_back(self.takers.size())
            self.find_givers(depth)
            self.giver_start.push_back(self.givers.size())
            for i in range(self.giver_start[depth], self.giver_start[depth + 1]):
                self.follow_arcs(side, self.givers[i], depth + 1)
            depth += 1
        for word in range(<int>self.marked.size()):
            self.live[side][word] &= ~self.unseen[word]
            self.live[1 - side][word] = 0
        for node in self.takers:
            add(self.live[1 - side].data(), node)
        return 0

    cdef int list_arcs(self, int side) nogil except -1:
        # Threads the arcs into a list for each giver, and sets aside those of settled nodes.
        cdef int kept = 0, node, word
        cdef uint64_t bits
        cdef Arc arc
        for word in range(<int>self.marked.size()):
            bits = self.live[side][word]
            while bits:
                self.served[64 * word + lowest_bit(bits)] = NONE
                bits &= bits - 1
        for arc in self.arcs:
            node = arc.ends[side]
            if arc.amount and has(self.live[side].data(), node):
                arc.next, self.served[node] = self.served[node], kept
                self.arcs[kept] = arc
                kept += 1
            elif arc.amount:
                self.settled.push_back(arc)
        self.arcs.resize(kept)
        return 0

    cdef inline int label(self, int taker, int depth) nogil except -1:
        self.level[taker], self.rivals[taker] = depth, NONE
        self.takers.push_back(taker)
        add(self.marked.data(), taker)
        return 0

    cdef int find_givers(self, int depth) nogil except -1:
        # Takers that lie side by side are searched from together.
        cdef uint64_t* marked = self.marked.data()
        cdef uint64_t* unseen = self.unseen.data()
        cdef const Link* link
        cdef uint64_t bits
        cdef int i, j, low, high, run, first, end, node
        for i in range(self.taker_start[depth], self.taker_start[depth + 1]):
            low = high = self.takers[i]
            if not has(marked, low):
                continue
            if self.must_stop():
                break
            run = self.mesh.run_of[low]
            remove(marked, low)
            while low > self.mesh.run_start[run] and has(marked, low - 1):
                low -= 1
                remove(marked, low)
            while high + 1 < self.mesh.run_start[run + 1] and has(marked, high + 1):
                high += 1
                remove(marked, high)
            for j in range(self.mesh.link_start[run], self.mesh.link_start[run + 1]):
                link = &self.mesh.links[j]
                first, end = max(link.first, low + link.low), min(link.end, high + link.high)
                while first < end:
                    bits = window(unseen, first, end)
                    while bits:
                        node = first + lowest_bit(bits)
                        bits &= bits - 1
                        remove(unseen, node)
                        self.givers.push_back(node)
                    first += 63
        return 0

    cdef inline int follow_arcs(self, int side, int giver, int depth) nogil except -1:
        # Labels the takers that `giver` serves, and lists it as a rival that they can turn away.
        cdef int at = self.served[giver], following, taker, latest
        cdef Arc* arc
        while at != NONE:
            arc = &self.arcs[at]
            following, taker = arc.next, arc.ends[1 - side]
            if self.level[taker] == NONE:
                self.label(taker, depth)
            if self.level[taker] == depth:
                latest = self.rivals[taker]
                if latest != NONE and self.arcs[latest].ends[side] == giver:
                    self.arcs[latest].amount += arc.amount
                    arc.amount = 0
                else:
                    arc.next, self.rivals[taker] = latest, at
            at = following
        return 0

    cdef int push(self, int side) nogil except -1:
        # Sweeps what the givers have to spare down the levels. Returns whether there was any.
        cdef int depth, i, moved = False
        cdef bint is_open
        for depth in range(<int>self.giver_start.size() - 2, -1, -1):
            is_open = False
            for i in range(self.giver_start[depth], self.giver_start[depth + 1]):
                if self.spare[side, self.givers[i]] and not self.must_stop():
                    if not is_open:
                        self.open_level(depth, True)
                    moved = is_open = True
                    self.discharge(side, self.givers[i], depth)
            if is_open:
                self.open_level(depth, False)
        return moved

    cdef void open_level(self, int depth, bint is_open) nogil:
        cdef int i
        for i in range(self.taker_start[depth], self.taker_start[depth + 1]):
            if is_open:
                add(self.marked.data(), self.takers[i])
            else:
                remove(self.marked.data(), self.takers[i])

    cdef int discharge(self, int side, int giver, int depth) nogil except -1:
        cdef int run = self.mesh.run_of[giver], j, first, end, taker
        cdef const Link* link
        cdef uint64_t bits
        for j in range(self.mesh.link_start[run], self.mesh.link_start[run + 1]):
            link = &self.mesh.links[j]
            first, end = max(link.first, giver + link.low), min(link.end, giver + link.high)
            while first < end:
                bits = window(self.marked.data(), first, end)
                while bits:
                    taker = first + lowest_bit(bits)
                    bits &= bits - 1
                    self.send(side, giver, taker, self.make_room(side, taker, self.spare[side, giver]))
                    if not self.spare[side, giver]:
                        return 0
                first += 63
        return 0

    cdef inline int64_t make_room(self, int side, int taker, int64_t wanted) nogil:
        # Returns how much the taker accepts, from its own room or by turning rivals away.
        cdef int64_t taken = min(wanted, self.spare[1 - side, taker]), amount
        cdef Arc* arc
        self.spare[1 - side, taker] -= taken
        while taken < wanted and self.rivals[taker] != NONE:
            arc = &self.arcs[self.rivals[taker]]
            amount = min(wanted - taken, arc.amount)
            arc.amount -= amount
            self.spare[side, arc.ends[side]] += amount
            taken += amount
            if not arc.amount:
                self.rivals[taker] = arc.next
        if self.rivals[taker] == NONE and not self.spare[1 - side, taker]:
            remove(self.marked.data(), taker)
        return taken
