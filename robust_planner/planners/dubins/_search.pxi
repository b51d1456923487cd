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


cdef struct Node:
    Contact contact
    float price  # Of the cheapest known way from the origins.
    float to_go  # By the guide; for a target, its surcharge.
    float turning  # What turning to follow the guide adds to that.
    float cost  # Of a unit of length here.
    int block
    int parent
    int rank  # Of the word that comes from the parent.
    bint guided  # Whether `to_go` is final.
    bint closed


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

    def __cinit__(
        self, Steering steering not None, ContactMap contacts not None, Guide guide not None,
        starts, goals, int deepest, bint backward,
    ):
        """Starts and goals are (pose, surcharge). The guide's root is at the far end."""
        if not (steering.field is contacts.field is guide.blocks.field and starts and goals):
            raise ValueError("a search needs one terrain, a start and a goal")
        self.steering, self.contacts, self.guide = steering, contacts, guide
        self.sight, self.deepest, self.found = Sight(contacts), deepest, -1
        self.direction = -1 if backward else 1
        self.unit = greater(steering.radius, contacts.spacing)
        origins, targets = (goals, starts) if backward else (starts, goals)
        self.origins, self.targets = len(origins), len(targets)
        for pose, surcharge in origins:
            self.add_node(end_contact(pose, GOAL if backward else START))
            self.nodes.back().price = surcharge
            self.push(surcharge, self.nodes.size() - 1, 0, EXPAND)
        for pose, surcharge in targets:
            self.add_node(end_contact(pose, START if backward else GOAL))
            self.nodes.back().to_go, self.nodes.back().turning = surcharge, 0
            self.nodes.back().guided = True

    @property
    def exhausted(self):
        """Whether it has tried everything in vain."""
        return self.found < 0 and self.queue.empty()

    def run(self, long long effort, Stop stop not None):
        """Go on until the total effort is spent, and return a chain or None. Raise if stopped."""
        with nogil:
            while self.found < 0 and not self.queue.empty() and self.effort < effort:
                if stop.poll():
                    break
                self.step(stop)
        if self.found < 0:
            stop.check()
            return None
        return self.chain()

    cdef inline bint is_target(self, int node) nogil:
        return self.origins <= node < self.origins + self.targets

    cdef inline void push(self, double priority, uint64_t node, uint64_t other, int task) nogil:
        self.queue.push(pair[float, uint64_t](-priority, node << 34 | other << 4 | task))

    cdef inline double rest(self, const Node* node) nogil:
        return GREED * (node.to_go + node.turning)

    cdef void step(self, Stop stop) nogil:
        cdef double priority = -self.queue.top().first
        cdef uint64_t entry = self.queue.top().second
        cdef int node = entry >> 34, other = entry >> 4 & ((1 << 30) - 1), task = entry & 15
        self.queue.pop()
        if task < EXPAND:
            self.try_word(node, other, task, priority, stop)
        elif task == WIDEN:
            self.widen(node)
        elif self.is_target(node):
            self.found = node
        elif not self.nodes[node].closed:
            self.expand(node, stop)

    cdef void add_node(self, Contact contact) nogil:
        cdef Node node
        node.contact, node.price, node.parent, node.closed = contact, INFINITY, -1, False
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
        self.offer_sight(node, here.price + here.to_go + here.turning + slack, arrives)
        self.push(here.price + self.rest(&here) + slack, node, 0, WIDEN)

    cdef void widen(self, int node) nogil:
        cdef Pose pose = self.nodes[node].contact.pose
        self.sight.begin()
        self.sight.add_round(pose.x, pose.y, lesser(3 * self.unit, 8 * self.contacts.tile))
        self.sight.add_fan(&pose, self.steering.radius, self.direction)
        self.offer_sight(node, INFINITY, True)

    cdef void offer_sight(self, int node, double bound, bint with_targets) nogil:
        cdef size_t i
        cdef int first, other, tile
        self.sight.finish()
        for i in range(self.sight.tiles.size()):
            tile = self.sight.tiles[i]
            first = self.load(tile)
            for other in range(first, first + 2 * <int>self.contacts.tiles[tile].size()):
                self.offer(node, other, bound)
            self.effort += 1 + self.contacts.tiles[tile].size() // 8
        for other in range(self.origins, self.origins + self.targets * with_targets):
            self.offer(node, other, INFINITY)

    cdef int load(self, int tile) nogil:
        # Return the first of the tile's nodes, which are made on first use.
        cdef int* first = &self.first_node_of[tile]
        cdef size_t i
        if first[0] == 0:
            first[0] = self.nodes.size()
            for i in range(self.contacts.tiles[tile].size()):
                self.add_node(self.contacts.contact(&self.contacts.tiles[tile][i], 1))
                self.add_node(self.contacts.contact(&self.contacts.tiles[tile][i], -1))
        return first[0]

    cdef inline double least_cost(self, const Node* a, const Node* b, double beeline) nogil:
        # A guess, low as a rule, at what a link costs apart from its turns.
        cdef double fall = a.to_go - b.to_go if b.contact.kind > GOAL else a.to_go
        cdef double climb = (b.cost - 1) * lesser(beeline, self.contacts.spacing) / 2
        return greater(beeline, fall if fall < INFINITY else 0) + climb

    cdef inline void offer(self, int node, int other, double bound) nogil:
        cdef const Node* a = &self.nodes[node]
        cdef const Node* b = &self.nodes[other]
        if b.closed or b.to_go == INFINITY or self.queue.size() >= MAX_ENTRIES:
            return
        cdef double dx = b.contact.pose.x - a.contact.pose.x
        cdef double dy = b.contact.pose.y - a.contact.pose.y
        cdef double beeline = norm(dx, dy), scale = self.direction / greater(beeline, 1e-9)
        cdef double turns = self.steering.radius * (
            turning_excess(scale * (dx * a.contact.pose.cos + dy * a.contact.pose.sin))
            + turning_excess(scale * (dx * b.contact.pose.cos + dy * b.contact.pose.sin))
        )
        cdef double price = a.price + self.least_cost(a, b, beeline) + turns * (beeline > 1e-9)
        if a.price + beeline < b.price and price + b.to_go + b.turning <= bound + 0.05 * beeline:
            self.push(price + self.rest(b), node, other, 0)

    cdef void try_word(self, int node, int other, int rank, double priority, Stop stop) nogil:
        cdef Node* a = &self.nodes[node]
        cdef Node* b = &self.nodes[other]
        cdef double beeline = norm(
            b.contact.pose.x - a.contact.pose.x, b.contact.pose.y - a.contact.pose.y
        )
        if b.closed or a.price + beeline >= b.price:
            return
        cdef const Contact* earlier = &(a if self.direction > 0 else b).contact
        cdef const Contact* later = &(b if self.direction > 0 else a).contact
        cdef Path paths[WORD_COUNT + 1]
        cdef Link link
        cdef int count = self.steering.paths_between(earlier, later, paths)
        cdef double base = a.price + self.least_cost(a, b, beeline) - beeline + self.rest(b)
        self.effort += 1
        if rank >= count or a.price + paths[rank].length >= b.price:
            return
        if base + paths[rank].length > priority * 1.0001 + 0.1 * self.unit:
            self.push(base + paths[rank].length, node, other, rank)
            return
        if self.steering.connect(earlier, later, &paths[rank], self.deepest, b.price - a.price, &link):
            b.price, b.parent, b.rank = a.price + link.price, node, rank
            self.consult_guide(other, 0, stop)
            self.push(b.price + self.rest(b), other, 0, EXPAND)
        if rank + 1 < count and a.price + paths[rank + 1].length < b.price:
            self.push(base + paths[rank + 1].length, node, other, rank + 1)

    cdef Chain chain(self):
        cdef Chain chain = Chain(self.steering)
        cdef Path paths[WORD_COUNT + 1]
        cdef Link link
        cdef int earlier, later
        visited = [self.found]
        while self.nodes[visited[len(visited) - 1]].parent >= 0:
            visited.append(self.nodes[visited[len(visited) - 1]].parent)
        if self.direction > 0:
            visited.reverse()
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
        return chain
