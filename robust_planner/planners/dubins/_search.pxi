# A* over the contact graph (section 4.2), which builds a link only when its turn comes.
#
# The queue holds guesses. An offer from one node to another becomes a word, then a tested link,
# and only then a node to expand; at each step its guess is corrected, and it may have to wait.

cdef enum:
    # What a queue entry asks for. Below these, it is the rank of the word to try.
    EXPAND = 14  # Offer the promising contacts along the guide.
    WIDEN = 15  # Offer all contacts in view.
    MAX_ENTRIES = 1 << 23

cdef double GREED = 1.1
# How much worse than its node an offer may look and still be made at once, in `unit`s.
cdef double PROMISING = 2.0
# Many offers are near copies. A node that has been reached hears only so many more, and one that
# keeps being missed waits longer each time, by this many `unit`s.
cdef int SECOND_OPINIONS = 8
cdef double MISS_DELAY = 0.05
cdef double WIDEN_DELAY = 2.0


cdef struct Node:
    Contact contact
    float price  # Of the cheapest known way from the origins.
    float to_go  # By the guide; for a target, its surcharge.
    float turning  # What turning to follow the guide adds to that.
    float cost  # Of a unit of length here.
    float free_arcs[4]  # Backward and forward, right and left; negative until measured.
    int block
    int tile
    int misses  # Links to it that were no use, since it was first reached if it has been.
    int parent
    int rank  # Of the word that comes from the parent.
    bint guided  # Whether `to_go` is final.
    bint closed


cdef inline bint is_decided(const Node* node) nogil:
    return node.closed or (
        node.parent >= 0 and node.misses >= SECOND_OPINIONS and node.contact.kind > GOAL
    )


cdef inline double turning_excess(double cosine) nogil:
    # Turning through an angle a before going straight adds a - sin(a) radii; this is near that.
    cdef double x = greater(1 - cosine, 0) / 2
    return x * sqrt(x) * (1.33 + 1.8 * x * x * x)


@cython.final
cdef class Search:
    """A search from the starts to the goals or, with `backward`, the other way. It can pause."""

    cdef Steering steering
    cdef ContactMap contacts
    cdef Guide guide
    cdef Sight sight
    cdef int direction, deepest, origins, targets, found
    cdef double unit  # The scale of a manoeuvre.
    cdef vector[Node] nodes  # The origins, the targets, and then the tiles as they are needed.
    cdef unordered_map[int, int] first_node_of
    cdef priority_queue[pair[float, uint64_t]] queue
    cdef readonly long long effort
    """Roughly the microseconds that it has needed, counted so as to be repeatable."""
    cdef readonly double furthest
    """How far from its first origin it has come."""
    cdef readonly int expanded
    cdef readonly double meeting_price
    """Of the cheapest path through a node that the opposite search had already reached."""
    cdef int meeting, opposite_meeting

    def __cinit__(
        self, Steering steering not None, ContactMap contacts not None, Guide guide not None,
        starts, goals, int deepest, bint backward,
    ):
        """Starts and goals are (pose, surcharge). The guide's root is at the far end."""
        if not (steering.field is contacts.field is guide.blocks.field and starts and goals):
            raise ValueError("a search needs one terrain, a start and a goal")
        self.steering, self.contacts, self.guide = steering, contacts, guide
        self.sight, self.deepest, self.found = Sight(contacts), deepest, -1
        self.meeting_price = INFINITY
        self.direction = -1 if backward else 1
        self.unit = greater(steering.radius, contacts.spacing)
        origins, targets = (goals, starts) if backward else (starts, goals)
        self.origins, self.targets = len(origins), len(targets)
        for pose, surcharge in origins:
            self.add_node(end_contact(pose, GOAL if backward else START), -1)
            self.nodes.back().price = surcharge
            self.push(surcharge, self.nodes.size() - 1, 0, EXPAND)
        for pose, surcharge in targets:
            self.add_node(end_contact(pose, START if backward else GOAL), -1)
            self.nodes.back().to_go, self.nodes.back().turning = surcharge, 0
            self.nodes.back().guided = True

    @property
    def exhausted(self):
        """Whether it has tried everything in vain."""
        return self.found < 0 and self.queue.empty()

    def run(self, long long effort, Search opposite not None, Stop stop not None):
        """Go on until the total effort is spent, and return a chain or None. Raise if stopped."""
        self.require_opposite(opposite)
        with nogil:
            while self.found < 0 and not self.queue.empty() and self.effort < effort:
                if stop.poll():
                    break
                self.step(opposite, stop)
        if self.found < 0:
            stop.check()
            return None
        cdef Chain chain = Chain(self.steering)
        self.extend(chain, self.found)
        return chain

    def chain_through_meeting(self, Search opposite not None):
        """Return the path whose price is `meeting_price`."""
        self.require_opposite(opposite)
        if not (self.meeting_price < INFINITY and self.opposite_meeting < <int>opposite.nodes.size()):
            raise ValueError("these searches have not met")
        cdef Chain chain = Chain(self.steering)
        if self.direction < 0:
            opposite.extend(chain, self.opposite_meeting)
        self.extend(chain, self.meeting)
        if self.direction > 0:
            opposite.extend(chain, self.opposite_meeting)
        return chain

    cdef int require_opposite(self, Search other) except -1:
        if other.contacts is not self.contacts or other.direction == self.direction:
            raise ValueError("that is not the opposite search")
        return 0

    cdef inline bint is_target(self, int node) nogil:
        return self.origins <= node < self.origins + self.targets

    cdef inline void push(self, double priority, uint64_t node, uint64_t other, int task) nogil:
        self.queue.push(pair[float, uint64_t](-priority, node << 34 | other << 4 | task))

    cdef inline double rest(self, const Node* node) nogil:
        return GREED * (node.to_go + node.turning)

    cdef void step(self, Search opposite, Stop stop) nogil:
        cdef double priority = -self.queue.top().first
        cdef uint64_t entry = self.queue.top().second
        cdef int node = entry >> 34, other = entry >> 4 & ((1 << 30) - 1), task = entry & 15
        self.queue.pop()
        if task < EXPAND:
            if self.try_word(node, other, task, priority):
                self.consult_guide(other, 0, stop)
                self.push(self.nodes[other].price + self.rest(&self.nodes[other]), other, 0, EXPAND)
                self.look_for_meeting(other, opposite)
        elif task == WIDEN:
            self.widen(node)
        elif self.is_target(node):
            self.found = node
        elif not self.nodes[node].closed:
            self.expand(node, stop)

    cdef void add_node(self, Contact contact, int tile) nogil:
        cdef Node node
        node.contact, node.price, node.parent, node.closed = contact, INFINITY, -1, False
        node.tile, node.misses = tile, 0
        node.free_arcs[:] = [-1, -1, -1, -1]
        node.block = self.guide.blocks.near(contact.pose.x, contact.pose.y)
        node.cost = self.steering.field.cost_at(contact.pose.x, contact.pose.y)
        self.estimate(&node)
        self.nodes.push_back(node)

    cdef void estimate(self, Node* node) nogil:
        cdef const Pose* pose = &node.contact.pose
        cdef int ahead = node.block, i
        node.to_go, node.turning, node.guided = INFINITY, 0, True
        if ahead < 0:
            return
        node.to_go = greater(self.guide.at_least(ahead, pose.x, pose.y), 0)
        node.guided = self.guide.knows(ahead)
        if not node.guided:
            return
        for i in range(<int>lesser(self.steering.radius / self.guide.blocks.size, 30) + 2):
            ahead = self.guide.onward(ahead)
        cdef double dx = self.guide.blocks.x_of(ahead) - pose.x
        cdef double dy = self.guide.blocks.y_of(ahead) - pose.y
        node.turning = self.steering.radius * turning_excess(
            self.direction * (dx * pose.cos + dy * pose.sin) / greater(norm(dx, dy), 1e-9)
        )

    cdef void consult_guide(self, int node, double beyond, Stop stop) nogil:
        if not self.nodes[node].guided:
            self.guide.learn(self.nodes[node].block, beyond, stop)
            self.estimate(&self.nodes[node])

    cdef void expand(self, int node, Stop stop) nogil:
        self.consult_guide(node, PROMISING * self.unit, stop)
        self.nodes[node].closed = True
        self.expanded += 1
        cdef Node here = self.nodes[node]
        cdef const Pose* pose = &here.contact.pose
        cdef const Pose* origin = &self.nodes[0].contact.pose
        self.furthest = greater(self.furthest, norm(pose.x - origin.x, pose.y - origin.y))
        cdef double slack = PROMISING * self.unit
        cdef bint arrives = here.to_go < 4 * self.unit
        self.sight.begin()
        self.sight.add_round(pose.x, pose.y, lesser(2 * self.unit, 2 * self.contacts.tile))
        if here.block >= 0 and self.guide.knows(here.block):
            arrives |= self.sight.add_descent(pose, self.guide, here.block)
        self.offer_sight(node, here.price + here.to_go + here.turning + slack, INFINITY, arrives)
        self.push(here.price + self.rest(&here) + WIDEN_DELAY * self.unit, node, 0, WIDEN)

    cdef void widen(self, int node) nogil:
        cdef Pose pose = self.nodes[node].contact.pose
        self.sight.begin()
        self.sight.add_round(pose.x, pose.y, lesser(3 * self.unit, 8 * self.contacts.tile))
        cdef double horizon = self.sight.add_fan(&pose, self.steering.radius, self.direction)
        self.offer_sight(node, INFINITY, horizon + lesser(horizon / 2, 2 * self.unit), True)
        self.effort += 20

    cdef void offer_sight(self, int node, double bound, double horizon, bint with_targets) nogil:
        cdef size_t i
        cdef int first, other, tile
        self.sight.finish()
        for i in range(self.sight.tiles.size()):
            tile = self.sight.tiles[i]
            first = self.load(tile)
            for other in range(first, first + 2 * <int>self.contacts.tiles[tile].size()):
                self.offer(node, other, bound, horizon)
            self.effort += 1 + self.contacts.tiles[tile].size() // 8
        for other in range(self.origins, self.origins + self.targets * with_targets):
            self.offer(node, other, INFINITY, INFINITY)

    cdef int load(self, int tile) nogil:
        # Return the first of the tile's nodes, which are made on first use.
        cdef int* first = &self.first_node_of[tile]
        cdef size_t i
        if first[0] == 0:
            first[0] = self.nodes.size()
            for i in range(self.contacts.tiles[tile].size()):
                self.add_node(self.contacts.contact(&self.contacts.tiles[tile][i], 1), tile)
                self.add_node(self.contacts.contact(&self.contacts.tiles[tile][i], -1), tile)
        return first[0]

    cdef inline double least_cost(self, const Node* a, const Node* b, double beeline) nogil:
        # A guess, low as a rule, at what a link costs apart from its turns.
        cdef double fall = a.to_go - b.to_go if b.contact.kind > GOAL else a.to_go
        cdef double climb = (b.cost - 1) * lesser(beeline, self.contacts.spacing) / 2
        return greater(beeline, fall if fall < INFINITY else 0) + climb

    cdef inline void offer(self, int node, int other, double bound, double horizon) nogil:
        cdef const Node* a = &self.nodes[node]
        cdef const Node* b = &self.nodes[other]
        if is_decided(b) or b.to_go == INFINITY or self.queue.size() >= MAX_ENTRIES:
            return
        cdef double dx = b.contact.pose.x - a.contact.pose.x
        cdef double dy = b.contact.pose.y - a.contact.pose.y
        cdef double beeline = norm(dx, dy), scale = self.direction / greater(beeline, 1e-9)
        if beeline > horizon:
            return
        cdef double turns = self.steering.radius * (
            turning_excess(scale * (dx * a.contact.pose.cos + dy * a.contact.pose.sin))
            + turning_excess(scale * (dx * b.contact.pose.cos + dy * b.contact.pose.sin))
        )
        cdef double price = a.price + self.least_cost(a, b, beeline) + turns * (beeline > 1e-9)
        if price + b.to_go + b.turning > bound + 0.05 * beeline:
            return
        if (price if b.contact.kind > GOAL else a.price + beeline) < b.price:
            self.push(price + self.rest(b), node, other, 0)

    cdef bint try_word(self, int node, int other, int rank, double priority) nogil:
        # Return whether the word of this rank gives `other` a lower price.
        cdef Node* a = &self.nodes[node]
        cdef Node* b = &self.nodes[other]
        cdef double beeline = norm(
            b.contact.pose.x - a.contact.pose.x, b.contact.pose.y - a.contact.pose.y
        )
        if is_decided(b) or a.price + beeline >= b.price:
            return False
        cdef const Contact* earlier = &(a if self.direction > 0 else b).contact
        cdef const Contact* later = &(b if self.direction > 0 else a).contact
        cdef Path paths[WORD_COUNT + 1]
        cdef Link link
        cdef int count = self.steering.paths_between(earlier, later, paths)
        cdef double base = a.price + self.least_cost(a, b, beeline) - beeline + self.rest(b)
        cdef bint improved = False
        if b.contact.kind > GOAL:
            base += MISS_DELAY * self.unit * b.misses
        self.effort += 1
        while rank < count and a.price + paths[rank].length < b.price:
            if not self.has_room_for_arcs(a if self.direction > 0 else b, b if self.direction > 0 else a, &paths[rank]):
                rank += 1
                continue
            if base + paths[rank].length > priority * 1.0001 + 0.2 * self.unit:
                self.push(base + paths[rank].length, node, other, rank)
                break
            self.effort += 1
            b.misses += 1
            if self.steering.connect(earlier, later, &paths[rank], self.deepest, b.price - a.price, &link):
                b.misses = b.misses if b.parent >= 0 else 0
                b.price, b.parent, b.rank, improved = a.price + link.price, node, rank, True
            rank += 1
        return improved

    cdef inline bint has_room_for_arcs(self, Node* earlier, Node* later, const Path* path) nogil:
        # All links at a node share its four arcs, so how far each is free is worth keeping.
        return path.word >= ALONG_LEFT or (
            path.lengths[0] <= self.free_arc(earlier, path.turns[0], 1)
            and path.lengths[2] <= self.free_arc(later, path.turns[2], -1)
        )

    cdef inline double free_arc(self, Node* node, int turn, int direction) nogil:
        cdef float* length = &node.free_arcs[(turn > 0) + 2 * (direction > 0)]
        if length[0] < 0:
            length[0] = self.steering.longest_arc(&node.contact.pose, turn, direction)
        return length[0]

    cdef void look_for_meeting(self, int node, Search opposite) nogil:
        cdef int tile = self.nodes[node].tile
        if tile < 0 or not opposite.first_node_of.count(tile):
            return
        cdef int twin = opposite.first_node_of[tile] + node - self.first_node_of[tile]
        cdef double price = self.nodes[node].price + opposite.nodes[twin].price
        if price < self.meeting_price:
            self.meeting_price, self.meeting, self.opposite_meeting = price, node, twin

    cdef void extend(self, Chain chain, int node) except *:
        # Append the way between an origin and `node`, in the order of travel.
        cdef Path paths[WORD_COUNT + 1]
        cdef Link link
        cdef int earlier, later
        visited = []
        while node >= 0:
            visited.append(node)
            node = self.nodes[node].parent
        if self.direction > 0:
            visited.reverse()
        if chain.contacts.empty():
            chain.origin = visited[0] - (0 if self.direction > 0 else self.origins)
            chain.contacts.push_back(self.nodes[visited[0]].contact)
        for earlier, later in zip(visited, visited[1:]):
            self.steering.paths_between(&chain.contacts.back(), &self.nodes[later].contact, paths)
            self.steering.connect(
                &chain.contacts.back(), &self.nodes[later].contact,
                &paths[self.nodes[later if self.direction > 0 else earlier].rank],
                self.deepest, INFINITY, &link,
            )
            chain.contacts.push_back(self.nodes[later].contact)
            chain.links.push_back(link)


def tune(g, p, s, m, w):
    global GREED, PROMISING, SECOND_OPINIONS, MISS_DELAY, WIDEN_DELAY
    GREED, PROMISING, SECOND_OPINIONS, MISS_DELAY, WIDEN_DELAY = g, p, s, m, w
