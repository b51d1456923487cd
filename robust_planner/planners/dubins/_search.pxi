# A* over the contact graph (section 4.2), which builds a link only when its turn comes.
#
# The queue holds guesses. An offer from one node to another becomes a word, then a tested link,
# and only then a node to expand; at each step its guess is corrected, and it may have to wait.
#
# A search that has cost much is one that the guide misleads. It turns into a flood, which tests
# links at once, gives up on the best price, and explores only one of each set of near copies.

cdef enum Task:
    EXPAND  # Offer the promising contacts along the guide.
    WIDEN  # Offer all contacts in view.

cdef enum:
    # A queue entry packs a node, another node and the words to try between them; or, with no
    # words, a node and a task.
    WORD_BITS = 8
    NODE_BITS = 28

# The guide knows nothing of turns, so it counts for a little more than it says.
cdef double GREED = 1.1
# How much worse than its node an offer may look and still be made at once, in `unit`s.
cdef double PROMISING = 2.0
# Many offers are near copies. A node that has been reached hears only so many more, and one that
# keeps being missed waits longer each time, by this many `unit`s.
cdef int SECOND_OPINIONS = 8
cdef double MISS_DELAY = 0.05
cdef double WIDEN_DELAY = 2.0
cdef long long FLOOD_EFFORT = 20000
# In a flood, a node stands for its near copies if it sees this many `unit`s ahead.
cdef double OPEN_VIEW = 2.0


@cython.final
cdef class Search:
    """A search from the starts to the goals or, with `backward`, the other way. It can pause."""

    cdef Steering steering
    cdef Nodes nodes
    cdef Sight sight
    cdef int direction, deepest, origins, targets, found
    cdef double unit  # The scale of a manoeuvre.
    cdef priority_queue[pair[float, uint64_t]] queue
    cdef vector[int] improved  # The nodes whose price the present step has lowered.
    cdef bint floods
    cdef readonly long long effort
    """Roughly the microseconds that it has needed, counted so as to be repeatable."""
    cdef readonly double furthest
    """How far from its first origin it has come."""
    cdef readonly double meeting_price
    """Of the cheapest path through a node that the opposite search had already reached."""
    cdef int meeting

    def __cinit__(
        self, Steering steering, ContactMap contacts, Guide guide, starts, goals, int deepest,
        bint backward,
    ):
        """Starts and goals are (pose, surcharge). The guide's root is at the far end."""
        cdef Node* node
        if not (starts and goals):
            raise ValueError("a search needs a start and a goal")
        self.direction = -1 if backward else 1
        self.nodes = Nodes(steering, contacts, guide, self.direction)
        self.steering, self.sight, self.deepest = steering, Sight(contacts), deepest
        self.found, self.meeting_price = -1, INFINITY
        self.unit = greater(steering.radius, contacts.spacing)
        origins, targets = (goals, starts) if backward else (starts, goals)
        self.origins, self.targets = len(origins), len(targets)
        for pose, surcharge in origins:
            node = self.nodes.add(end_contact(pose, GOAL if backward else START), -1)
            node.price = surcharge
            self.push(surcharge, self.nodes.all.size() - 1, EXPAND, 0)
        for pose, surcharge in targets:
            node = self.nodes.add(end_contact(pose, START if backward else GOAL), -1)
            node.to_go, node.turning, node.guided = surcharge, 0, True

    @property
    def exhausted(self):
        """Whether it has tried everything in vain."""
        return self.found < 0 and self.queue.empty()

    @property
    def promise(self):
        """Its guess at the price of the best path that it has yet to find."""
        return INFINITY if self.queue.empty() else -self.queue.top().first

    def run(self, long long effort, Search opposite not None, Stop stop not None):
        """Go on until the total effort is spent, and return a chain or None. Raise if stopped."""
        self.require_opposite(opposite)
        with nogil:
            while self.found < 0 and not self.queue.empty() and self.effort < effort:
                if stop.poll():
                    break
                self.step(stop)
                self.queue_improved(opposite, stop)
        if self.found < 0:
            stop.check()
            return None
        cdef Chain chain = Chain(self.steering)
        self.nodes.extend(chain, self.found, self.deepest)
        return chain

    def chain_through_meeting(self, Search opposite not None):
        """Return the path whose price is `meeting_price`."""
        self.require_opposite(opposite)
        cdef int twin = opposite.nodes.twin_of(self.nodes, self.meeting)
        if twin < 0:
            raise ValueError("these searches have not met")
        cdef Chain chain = Chain(self.steering)
        if self.direction < 0:
            opposite.nodes.extend(chain, twin, self.deepest)
        self.nodes.extend(chain, self.meeting, self.deepest)
        if self.direction > 0:
            opposite.nodes.extend(chain, twin, self.deepest)
        return chain

    cdef int require_opposite(self, Search other) except -1:
        if other.nodes.contacts is not self.nodes.contacts or other.direction == self.direction:
            raise ValueError("that is not the opposite search")
        return 0

    cdef inline void push(self, double priority, uint64_t node, uint64_t other, int words) nogil:
        cdef uint64_t entry = (node << NODE_BITS | other) << WORD_BITS | words
        self.queue.push(pair[float, uint64_t](-priority, entry))

    cdef inline double rest(self, const Node* node) nogil:
        return GREED * (node.to_go + node.turning)

    cdef inline bint is_decided(self, const Node* node) nogil:
        if node.closed or node.tile < 0:
            return node.closed
        if node.parent >= 0 and (self.floods or node.misses >= SECOND_OPINIONS):
            return True
        return node.to_go == INFINITY or (self.floods and self.nodes.is_explored(node))

    cdef void step(self, Stop stop) nogil:
        cdef double priority = -self.queue.top().first
        cdef uint64_t entry = self.queue.top().second
        cdef int node = entry >> (NODE_BITS + WORD_BITS), words = entry & EVERY_WORD
        cdef int other = (entry >> WORD_BITS) & ((1 << NODE_BITS) - 1)
        self.queue.pop()
        self.floods = self.effort > FLOOD_EFFORT
        if words:
            self.try_words(node, other, words, priority)
        elif self.origins <= node < self.origins + self.targets:
            self.found = node
        elif other == WIDEN:
            self.widen(node, stop)
        elif not self.nodes.all[node].closed:
            self.expand(node, stop)

    cdef void queue_improved(self, Search opposite, Stop stop) nogil:
        cdef Node* node
        cdef int index, twin
        cdef size_t i
        for i in range(self.improved.size()):
            index = self.improved[i]
            node = &self.nodes.all[index]
            self.nodes.consult_guide(node, 0, stop)
            self.push(node.price + self.rest(node), index, EXPAND, 0)
            twin = opposite.nodes.twin_of(self.nodes, index)
            if twin >= 0 and node.price + opposite.nodes.all[twin].price < self.meeting_price:
                self.meeting_price = node.price + opposite.nodes.all[twin].price
                self.meeting = index
        self.improved.clear()

    cdef void expand(self, int node, Stop stop) nogil:
        self.nodes.consult_guide(&self.nodes.all[node], PROMISING * self.unit, stop)
        self.nodes.all[node].closed = True
        cdef Node here = self.nodes.all[node]  # A copy, as loading tiles moves the nodes.
        cdef const Pose* pose = &here.contact.pose
        cdef const Pose* origin = &self.nodes.all[0].contact.pose
        self.furthest = greater(self.furthest, norm(pose.x - origin.x, pose.y - origin.y))
        if self.floods:
            self.widen(node, stop)
            return
        cdef bint arrives = here.to_go < 4 * self.unit
        self.sight.begin()
        self.sight.add_round(pose.x, pose.y, lesser(2 * self.unit, 2 * self.nodes.contacts.tile))
        if here.block >= 0 and self.nodes.guide.knows(here.block):
            arrives |= self.sight.add_descent(pose, self.nodes.guide, here.block)
        cdef double bound = here.price + here.to_go + here.turning + PROMISING * self.unit
        self.offer_sight(node, bound, INFINITY, stop)
        if arrives:
            self.offer_targets(node, INFINITY)
        self.push(here.price + self.rest(&here) + WIDEN_DELAY * self.unit, node, WIDEN, 0)

    cdef void widen(self, int node, Stop stop) nogil:
        cdef Pose pose = self.nodes.all[node].contact.pose
        if self.floods and self.nodes.is_explored(&self.nodes.all[node]):
            self.offer_targets(node, 4 * self.unit)
            return
        self.sight.begin()
        self.sight.add_round(pose.x, pose.y, lesser(3 * self.unit, 8 * self.nodes.contacts.tile))
        cdef double horizon = self.sight.add_fan(&pose, self.steering.radius, self.direction)
        if horizon > OPEN_VIEW * self.unit:
            self.nodes.mark_explored(&self.nodes.all[node])
        self.offer_sight(node, INFINITY, horizon + lesser(horizon / 2, 2 * self.unit), stop)
        self.offer_targets(node, 2 * horizon + 4 * self.unit)
        self.effort += 20

    cdef void offer_targets(self, int node, double horizon) nogil:
        cdef int target
        for target in range(self.origins, self.origins + self.targets):
            self.offer(node, target, INFINITY, horizon)

    cdef void offer_sight(self, int node, double bound, double horizon, Stop stop) nogil:
        cdef size_t i
        cdef int entry, kept, other
        cdef Tile* tile
        self.sight.finish()
        for i in range(self.sight.tiles.size()):
            if (self.floods or i % 8 == 7) and stop.poll():
                return
            tile = self.nodes.load(self.sight.tiles[i])
            kept = tile.first
            for entry in range(tile.first, tile.first + tile.open_count):
                other = self.nodes.open[entry]
                if not self.is_decided(&self.nodes.all[other]):
                    self.nodes.open[kept] = other
                    kept += 1
                    self.offer(node, other, bound, horizon)
            self.effort += 1 + tile.open_count // 16
            tile.open_count = kept - tile.first

    cdef inline double least_cost(self, const Node* a, const Node* b, double beeline) nogil:
        # A guess, low as a rule, at what a link costs apart from its turns.
        cdef double fall = a.to_go - b.to_go if b.tile >= 0 else a.to_go
        cdef double climb = (b.cost - 1) * lesser(beeline, self.nodes.contacts.spacing) / 2
        return greater(beeline, fall if fall < INFINITY else 0) + climb

    cdef inline void offer(self, int node, int other, double bound, double horizon) nogil:
        cdef Node* a = &self.nodes.all[node]
        cdef Node* b = &self.nodes.all[other]
        cdef double dx = b.contact.pose.x - a.contact.pose.x
        cdef double dy = b.contact.pose.y - a.contact.pose.y
        cdef double beeline = norm(dx, dy), scale = self.direction / greater(beeline, 1e-9)
        if beeline > horizon or a.price + beeline >= b.price:
            return
        cdef double turns = self.steering.radius * (
            turning_excess(scale * (dx * a.contact.pose.cos + dy * a.contact.pose.sin))
            + turning_excess(scale * (dx * b.contact.pose.cos + dy * b.contact.pose.sin))
        )
        cdef double price = a.price + self.least_cost(a, b, beeline) + turns * (beeline > 1e-9)
        if price + b.to_go + b.turning > bound + 0.05 * beeline:
            return
        if b.tile >= 0 and price >= b.price:  # A target hears every offer that might be better.
            return
        cdef int words = self.nodes.sift(a, b)
        if words and self.floods:
            self.try_words(node, other, words, INFINITY)
        elif words:
            self.push(price + self.rest(b), node, other, words)

    cdef void try_words(self, int node, int other, int words, double priority) nogil:
        # Test the words that are due at this priority, and queue the rest again.
        cdef Node* a = &self.nodes.all[node]
        cdef Node* b = &self.nodes.all[other]
        cdef double beeline = norm(
            b.contact.pose.x - a.contact.pose.x, b.contact.pose.y - a.contact.pose.y
        )
        if self.is_decided(b) or a.price + beeline >= b.price:
            return
        cdef const Contact* earlier = &(a if self.direction > 0 else b).contact
        cdef const Contact* later = &(b if self.direction > 0 else a).contact
        cdef Path paths[WORD_COUNT + 1]
        cdef Link link
        cdef int count = self.steering.paths_between(earlier, later, words, paths), i
        cdef double base = a.price + self.least_cost(a, b, beeline) - beeline + self.rest(b)
        if b.tile >= 0:
            base += MISS_DELAY * self.unit * b.misses
        self.effort += 1
        for i in range(count):
            if a.price + paths[i].length >= b.price:
                break
            if not self.floods and base + paths[i].length > priority * 1.0001 + 0.2 * self.unit:
                self.push(base + paths[i].length, node, other, words)
                break
            words &= ~(1 << min(paths[i].word, <int>ALONG_LEFT))
            self.effort += 1
            b.misses += 1
            if self.steering.connect(
                earlier, later, &paths[i], self.deepest, b.price - a.price, &link
            ):
                b.misses = b.misses if b.parent >= 0 else 0
                b.price, b.parent, b.word = a.price + link.price, node, paths[i].word
                self.improved.push_back(other)
