"""Maximum flow through a d-connected mesh.

The paper splits each node into an entry and an exit, joined by an arc of the node's weight. Count
the unused part of that arc as sent from the node's exit to its own entry. Then every exit supplies
its weight, every entry demands its weight, and any exit may serve any entry within d: a
transportation problem. The source fills the entries near it and the sink drains the exits near it,
so those drop out. The most that can be transported gives a maximum flow. Only the arcs that carry
something are stored, and a node's neighbours are read as words of a bit set.

The method is push-relabel in sweeps. A breadth-first search from the unmet demand labels the nodes
by distance, and all spare supply is then pushed down the labels. The problem is symmetric, so the
next sweep pulls the demand towards the supply. The side that pushes is called the givers, and the
other the takers. Nodes that a search does not reach are settled for good, so the sweeps shrink.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.two cimport Two
from robust_planner.geometry.view cimport View, to_array
from robust_planner.methods.flow_cut._bits cimport add, has, lowest_bit, remove, window
from robust_planner.methods.flow_cut._mesh cimport (
    Link, Mesh, Run, are_close, end_of_neighbours, first_neighbour, node_at
)

cdef enum:
    EXIT, ENTRY

cdef enum:
    NONE = -1
    POLL_MASK = 255  # The deadline is read once in this many steps, plus one.

cdef struct Arc:
    int ends[2]  # The node whose exit it leaves, and the node whose entry it reaches.
    int next  # In the list that it is on.
    int64_t amount


@cython.final
cdef class Transport:
    """A flow from the nodes' exits to their entries, which `maximise` completes."""

    cdef Mesh mesh
    cdef Stop stop
    cdef bint stopped
    cdef unsigned int ticks
    # Each pair is indexed by EXIT and ENTRY.
    cdef Two[vector[int64_t]] spare  # Supply not yet sent, and demand not yet met.
    cdef Two[vector[uint64_t]] present  # The nodes that had any at first.
    cdef Two[vector[uint64_t]] live  # Those of them that are not settled.
    cdef vector[Arc] arcs, settled
    # One sweep's labels. Givers and takers are listed level by level: a giver is within d of a
    # taker of its own level, and serves takers of the next.
    cdef vector[int] givers, takers, giver_start, taker_start, level
    # The first arc of each giver's list, and of each taker's list of arcs that it can turn away.
    cdef vector[int] served, rivals
    cdef vector[uint64_t] unseen, marked

    def __cinit__(self, Mesh mesh not None, amounts, Stop stop not None):
        """`amounts` is a row of supplies and a row of demands."""
        cdef View[int64_t] given
        cdef int side, node, words = mesh.size // 64 + 2
        given.read(amounts, 2)
        if given.rows != 2 or given.columns != mesh.size:
            raise ValueError("there must be a supply and a demand for each node")
        self.mesh, self.stop = mesh, stop
        with nogil:
            for side in range(2):
                self.spare[side].resize(mesh.size)
                self.present[side].resize(words)
                self.live[side].resize(words)
                for node in range(mesh.size):
                    self.spare[side][node] = given.row(side)[node]
                    if self.spare[side][node] > 0:
                        add(self.present[side].data(), node)
            self.arcs.resize(mesh.size)  # About as many are needed, so this saves regrowing.
            self.arcs.clear()
            self.unseen.resize(words)
            self.marked.resize(words)
            self.level.resize(mesh.size, NONE)
            self.served.resize(mesh.size, NONE)
            self.rivals.resize(mesh.size, NONE)
        stop.check()

    def offer(self, Transport other not None):
        """Carry what fits of the flow of another mesh with the same d, and return how much that is.

        One that has under half of these nodes ran another way, and its flow would only hinder.
        """
        cdef vector[int] numbers
        if 2 * self.mesh.number_nodes_of(other.mesh, numbers) < self.mesh.size:
            return 0
        cdef const Run* runs = self.mesh.runs.data()
        cdef const int* run_of = self.mesh.run_of.data()
        cdef int64_t total = 0, giver, taker
        cdef Arc arc
        with nogil:
            other.unsettle()
            for arc in other.arcs:
                if self.must_stop():
                    break
                giver, taker = numbers[arc.ends[EXIT]], numbers[arc.ends[ENTRY]]
                if min(giver, taker) < 0:
                    continue
                if are_close(runs + run_of[giver], runs + run_of[taker], self.mesh.station_reach):
                    total += self.carry(giver, taker, arc.amount)
        return total

    def send_along(self, steps, headings):
        """Let every exit send what it can by its heading's first step, then by the next, and so on.

        `steps` is indexed by heading and choice. Each is a (row, column) that the mesh joins.
        """
        cdef View[int] table, heading_of
        table.read(steps, 3)
        heading_of.read(headings, 1)
        if table.depth != 2 or heading_of.size != self.mesh.size:
            raise ValueError("steps must be pairs, and there must be a heading for each node")
        cdef vector[int] waiting
        cdef int choice, giver, taker, kept
        cdef const int* step
        with nogil:
            for giver in range(self.mesh.size):
                if self.spare[EXIT][giver] and 0 <= heading_of[giver] < table.rows:
                    waiting.push_back(giver)
            for choice in range(table.columns):
                kept = 0
                for giver in waiting:
                    if self.must_stop():
                        break
                    step = table.row(heading_of[giver]) + 2 * choice
                    taker = node_at(self.mesh, giver, step[0], step[1])
                    if taker != NONE:
                        self.carry(giver, taker, self.spare[EXIT][giver])
                    waiting[kept] = giver
                    kept += self.spare[EXIT][giver] > 0
                waiting.resize(kept)

    def maximise(self):
        """Complete the flow."""
        cdef int side = EXIT
        with nogil:
            self.search_all(side)
            while not self.stopped and self.push(side):
                side = 1 - side
                self.search(side)
        self.stop.check()

    def source_side(self, wanted):
        """Return which exits, and which entries, lie on the source's side of a minimum cut.

        That side is the least one that has all the `wanted` exits that any minimum cut allows, so
        it is the same whichever maximum flow was found. Call this once, after `maximise`.
        """
        cdef View[unsigned char] is_wanted
        cdef vector[unsigned char] reached
        cdef int node
        is_wanted.read(wanted, 1)
        if is_wanted.size != self.mesh.size:
            raise ValueError("there must be a wish for each node")
        with nogil:
            reached.resize(2 * self.mesh.size)
            self.search_all(EXIT)
            for node in range(self.mesh.size):
                if is_wanted[node] and not has(self.live[EXIT].data(), node):
                    self.spare[EXIT][node] = 1
            self.search_all(ENTRY)
            for node in self.takers:
                reached[node] = True
            for node in self.givers:
                reached[self.mesh.size + node] = True
        self.stop.check()
        return to_array[uint8_t](reached.data(), reached.size(), 0).view(bool).reshape(2, -1)

    def carried(self):
        """Return the sum of what all arcs carry."""
        cdef double total = 0
        cdef Arc arc
        self.unsettle()
        for arc in self.arcs:
            total += arc.amount
        return total

    cdef inline bint must_stop(self) nogil:
        self.ticks += 1
        if not self.ticks & POLL_MASK and self.stop.poll():
            self.stopped = True
        return self.stopped

    cdef inline int send(self, int side, int giver, int taker, int64_t amount) nogil except -1:
        cdef Arc arc
        arc.ends[side], arc.ends[1 - side], arc.amount, arc.next = giver, taker, amount, NONE
        self.arcs.push_back(arc)
        self.spare[side][giver] -= amount
        return 0

    cdef inline int64_t carry(self, int giver, int taker, int64_t most) nogil except -1:
        # Sends from an exit to an entry what both can spare, and returns it.
        cdef int64_t amount = min(most, self.spare[EXIT][giver], self.spare[ENTRY][taker])
        if amount <= 0:
            return 0
        self.spare[ENTRY][taker] -= amount
        self.send(EXIT, giver, taker, amount)
        return amount

    cdef int unsettle(self) nogil except -1:
        # Puts the arcs of settled nodes back among the others.
        while not self.settled.empty():
            self.arcs.push_back(self.settled.back())
            self.settled.pop_back()
        return 0

    cdef int search_all(self, int side) nogil except -1:
        cdef size_t word
        self.unsettle()
        for word in range(self.marked.size()):
            self.live[EXIT][word] = self.present[EXIT][word]
            self.live[ENTRY][word] = self.present[ENTRY][word]
        return self.search(side)

    cdef int search(self, int side) nogil except -1:
        # Labels what can reach a taker with room. The givers are the nodes' ends on `side`.
        cdef int node, word, depth = 0, i
        cdef uint64_t bits
        for node in self.takers:
            self.level[node] = NONE
        self.list_arcs(side)
        if self.stopped:
            return 0
        self.givers.clear()
        self.takers.clear()
        self.giver_start.resize(1)
        self.taker_start.resize(1)
        for word in range(<int>self.marked.size()):
            self.unseen[word] = self.live[side][word]
            bits = self.live[1 - side][word]
            while bits:
                node = 64 * word + lowest_bit(bits)
                bits &= bits - 1
                if self.spare[1 - side][node]:
                    self.label(node, 0)
        while self.taker_start[depth] < <int>self.takers.size() and not self.stopped:
            self.taker_start.push_back(self.takers.size())
            self.find_givers(depth)
            self.giver_start.push_back(self.givers.size())
            for i in range(self.giver_start[depth], self.giver_start[depth + 1]):
                if self.must_stop():
                    break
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
            if self.must_stop():
                break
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
        # Lists the unseen givers within d of this level's takers. Takers that lie side by side in
        # a run are searched from together, as their neighbours form one interval.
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
            while low > self.mesh.first_node[run] and has(marked, low - 1):
                low -= 1
                remove(marked, low)
            while high + 1 < self.mesh.first_node[run + 1] and has(marked, high + 1):
                high += 1
                remove(marked, high)
            for j in range(self.mesh.first_link[run], self.mesh.first_link[run + 1]):
                link = &self.mesh.links[j]
                first, end = first_neighbour(link, low), end_of_neighbours(link, high)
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
                if self.spare[side][self.givers[i]] and not self.must_stop():
                    if not is_open:
                        self.open_level(depth, True)
                    moved = is_open = True
                    self.discharge(side, self.givers[i])
            if is_open:
                self.open_level(depth, False)
        return moved

    cdef void open_level(self, int depth, bint is_open) nogil:
        # Marks the takers of a level as ready to accept, or clears the marks.
        cdef int i
        for i in range(self.taker_start[depth], self.taker_start[depth + 1]):
            if is_open:
                add(self.marked.data(), self.takers[i])
            else:
                remove(self.marked.data(), self.takers[i])

    cdef int discharge(self, int side, int giver) nogil except -1:
        # Sends a giver's spare to the marked takers within d, until it has none or they are full.
        cdef int run = self.mesh.run_of[giver], j, first, end, taker
        cdef int64_t amount
        cdef const Link* link
        cdef uint64_t bits
        for j in range(self.mesh.first_link[run], self.mesh.first_link[run + 1]):
            link = &self.mesh.links[j]
            first, end = first_neighbour(link, giver), end_of_neighbours(link, giver)
            while first < end:
                bits = window(self.marked.data(), first, end)
                while bits:
                    taker = first + lowest_bit(bits)
                    bits &= bits - 1
                    amount = self.make_room(side, taker, self.spare[side][giver])
                    self.send(side, giver, taker, amount)
                    if not self.spare[side][giver]:
                        return 0
                first += 63
        return 0

    cdef inline int64_t make_room(self, int side, int taker, int64_t wanted) nogil:
        # Returns how much the taker accepts, from its own room or by turning rivals away.
        cdef int64_t taken = min(wanted, self.spare[1 - side][taker]), amount
        cdef Arc* arc
        self.spare[1 - side][taker] -= taken
        while taken < wanted and self.rivals[taker] != NONE:
            arc = &self.arcs[self.rivals[taker]]
            amount = min(wanted - taken, arc.amount)
            arc.amount -= amount
            self.spare[side][arc.ends[side]] += amount
            taken += amount
            if not arc.amount:
                self.rivals[taker] = arc.next
        if self.rivals[taker] == NONE and not self.spare[1 - side][taker]:
            remove(self.marked.data(), taker)
        return taken
