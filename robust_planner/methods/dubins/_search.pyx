"""Lazy A* over the contact graph (the paper's section 4.2): a link is tested when its turn comes.

The queue holds estimates. A candidate link becomes a Dubins word, then a tested link, and only then
a node to expand. At each step its estimate is corrected, and it may have to wait again.

A search that has taken much effort is one that the heuristic misleads. It then becomes exhaustive:
it tests links at once, settles for the first way to each node, and explores only one of each set of
near copies.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.dubins cimport EVERY_WORD, DubinsPath
from robust_planner.geometry.point cimport Point, Pose, distance, greater, lesser, norm, pose_at, xy
from robust_planner.geometry.queue cimport Queue
from robust_planner.methods.dubins._contacts cimport GOAL, START, Contact, ContactMap, end_contact
from robust_planner.methods.dubins._free_turns cimport possible_words
from robust_planner.methods.dubins._heuristic cimport Heuristic, is_settled, turning_excess
from robust_planner.methods.dubins._links cimport (
    ALONG_LEFT, MOST_PATHS, Link, Steering, share_a_wide_vertex
)
from robust_planner.methods.dubins._nodes cimport Node, Nodes, Tile
from robust_planner.methods.dubins._path cimport CanonicalPath
from robust_planner.methods.dubins._visibility cimport VisibleTiles

cdef enum:
    # A queue entry packs two nodes and the words to try between them. With no words, it packs a
    # node and one of these tasks.
    EXPAND  # Propose links to the promising contacts along the heuristic's route.
    WIDEN  # Propose links to all contacts in view.
    WORD_BITS = 8
    NODE_BITS = 28

# Each of the next seven trades the cost of the path found against the time to find it. Lengths are
# in units of `ContactSearch.scale`.
#
# The heuristic knows nothing of turns, so it counts for a little more than it says.
cdef double HEURISTIC_WEIGHT = 1.1
# How much worse than its node a link may look and still be proposed when the node is expanded.
cdef double PROMISING = 1.25
# The heuristic's error grows with the distance, so a link is allowed this share of its length too.
cdef double PROMISING_SHARE = 0.02
# How far beyond an expanded node's own route the heuristic is settled.
cdef double SETTLE_BEYOND = 0.5
# How long the node's other links wait.
cdef double WIDEN_DELAY = 8.0
# Many links are near copies. A node that has been reached is tried only this many more times, and
# each link that failed to improve a node makes the next one wait a little longer.
cdef int MOST_RETRIES = 8
cdef double MISS_DELAY = 0.05

# The effort after which a search is exhaustive. Sooner refuses faster, and gives worse paths.
cdef long long EXHAUSTIVE_EFFORT = 20000
# In an exhaustive search, a node stands for its near copies if it sees this far ahead. One that is
# hemmed in must not, as a copy may get out where it cannot.
cdef double OPEN_VIEW = 2.0


cdef inline Point place_of(const Node* node) nogil:
    return xy(node.contact.pose.x, node.contact.pose.y)


cdef inline double weighted_estimate(const Node* node) nogil:
    return HEURISTIC_WEIGHT * (node.to_go + node.turning)


@cython.final
cdef class ContactSearch:
    """A search from the starts to the goals or, with `backward`, the other way. It can pause.

    Starts and goals are pairs of a pose and a penalty. The heuristic's root is at the far end.
    Blocks are at most `deepest` deep, and paths at most `longest` long.
    """

    cdef Steering steering
    cdef Nodes nodes
    cdef VisibleTiles visible
    cdef int direction, deepest, origins, targets, found, meeting
    cdef double scale  # The size of a manoeuvre, in cells.
    cdef double longest, target_spread
    cdef Queue[float, uint64_t] queue
    cdef vector[int] improved  # The nodes whose price the present step has lowered.
    cdef bint exhaustive
    # Roughly the microseconds that it has needed, counted in steps so as to be repeatable.
    cdef readonly long long effort
    # How far from its first origin it has come.
    cdef readonly double furthest
    # The price of the cheapest path through a node that the opposite search had already reached.
    cdef readonly double meeting_price

    def __cinit__(
        self, Steering steering, ContactMap contacts, Heuristic heuristic, starts, goals,
        int deepest, double longest, bint backward,
    ):
        cdef Node* node
        if not (starts and goals):
            raise ValueError("a search needs a start and a goal")
        self.direction = -1 if backward else 1
        self.nodes = Nodes(steering, contacts, heuristic, self.direction)
        self.steering, self.visible = steering, VisibleTiles(contacts)
        self.deepest, self.longest = deepest, longest
        self.found, self.meeting_price = -1, INFINITY
        self.scale = greater(steering.radius, contacts.spacing)
        origins, targets = (goals, starts) if backward else (starts, goals)
        self.origins, self.targets = len(origins), len(targets)
        for end in origins:
            node = self.add_end(end[0], GOAL if backward else START)
            node.price = end[1]
            self.push(node.price, self.nodes.all.size() - 1, EXPAND, 0)
        for end in targets:
            node = self.add_end(end[0], START if backward else GOAL)
            node.to_go, node.turning, node.is_estimate_final = end[1], 0, True
            self.target_spread = greater(self.target_spread, self.to_first_target(node))

    @property
    def exhausted(self):
        """Whether it has tried everything in vain."""
        return self.found < 0 and self.queue.empty()

    @property
    def best_estimate(self):
        """Its estimate of the price of the best path that it has yet to find."""
        return INFINITY if self.queue.empty() else self.queue.top_key()

    def run(self, long long effort, ContactSearch opposite not None, Stop stop not None):
        """Go on until the total effort is spent, and return a path or None. Raise if stopped."""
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
        cdef CanonicalPath path = CanonicalPath(self.steering)
        self.nodes.extend(path, self.found, self.deepest)
        return path

    def path_through_meeting(self, ContactSearch opposite not None):
        """Return the path whose price is `meeting_price`."""
        self.require_opposite(opposite)
        cdef int twin = opposite.nodes.twin_of(self.nodes, self.meeting)
        if twin < 0:
            raise ValueError("these searches have not met")
        cdef CanonicalPath path = CanonicalPath(self.steering)
        if self.direction < 0:
            opposite.nodes.extend(path, twin, self.deepest)
        self.nodes.extend(path, self.meeting, self.deepest)
        if self.direction > 0:
            opposite.nodes.extend(path, twin, self.deepest)
        return path

    def nearest_reached(self, double x, double y):
        """Return the pose nearest to a point among those that it has found a way to, or None."""
        cdef const Node* best = NULL
        cdef const Node* node
        cdef double least = INFINITY
        cdef size_t i
        for i in range(self.nodes.all.size()):
            node = &self.nodes.all[i]
            if node.parent >= 0 and distance(place_of(node), xy(x, y)) < least:
                best, least = node, distance(place_of(node), xy(x, y))
        return (best.contact.pose.x, best.contact.pose.y, best.contact.pose.yaw) if best else None

    cdef Node* add_end(self, pose, int kind) except NULL:
        return self.nodes.add(end_contact(pose_at(pose[0], pose[1], pose[2]), kind), -1)

    cdef int require_opposite(self, ContactSearch other) except -1:
        if other.nodes.contacts is not self.nodes.contacts or other.direction == self.direction:
            raise ValueError("that is not the opposite search")
        return 0

    cdef int push(self, double key, uint64_t node, uint64_t other, int words) nogil except -1:
        self.queue.push(key, (node << NODE_BITS | other) << WORD_BITS | words)
        return 0

    cdef int step(self, Stop stop) nogil except -1:
        cdef double key = self.queue.top_key()
        cdef uint64_t entry = self.queue.pop()
        cdef int node = entry >> (NODE_BITS + WORD_BITS), words = entry & EVERY_WORD
        cdef int other = (entry >> WORD_BITS) & ((1 << NODE_BITS) - 1)
        self.exhaustive = self.effort > EXHAUSTIVE_EFFORT
        if words:
            self.try_words(node, other, words, key)
        elif self.origins <= node < self.origins + self.targets:
            self.found = node
        elif other == WIDEN:
            self.widen(node, stop)
        elif not self.nodes.all[node].closed:
            self.expand(node, stop)
        return 0

    cdef int queue_improved(self, ContactSearch opposite, Stop stop) nogil except -1:
        cdef Node* node
        cdef const Node* twin
        cdef int index, twin_index
        cdef size_t i
        for i in range(self.improved.size()):
            index = self.improved[i]
            node = &self.nodes.all[index]
            self.nodes.finalise_estimate(node, 0, stop)
            self.push(node.price + weighted_estimate(node), index, EXPAND, 0)
            twin_index = opposite.nodes.twin_of(self.nodes, index)
            if twin_index >= 0:
                twin = &opposite.nodes.all[twin_index]
                if node.price + twin.price < self.meeting_price:
                    if node.length + twin.length <= self.longest:
                        self.meeting, self.meeting_price = index, node.price + twin.price
        self.improved.clear()
        return 0

    cdef int expand(self, int node, Stop stop) nogil except -1:
        self.nodes.finalise_estimate(&self.nodes.all[node], SETTLE_BEYOND * self.scale, stop)
        self.nodes.all[node].closed = True
        cdef Node here = self.nodes.all[node]  # A copy, as loading tiles moves the nodes.
        cdef const Pose* pose = &here.contact.pose
        cdef double from_origin = distance(place_of(&here), place_of(&self.nodes.all[0]))
        self.furthest = greater(self.furthest, from_origin)
        if self.exhaustive:
            return self.widen(node, stop)
        cdef bint sees_target = here.to_go < 4 * self.scale
        cdef double near = lesser(self.scale, self.nodes.contacts.tile_side)
        self.visible.clear()
        self.visible.add_near(pose.x, pose.y, near)
        if here.coarse_cell >= 0 and is_settled(self.nodes.heuristic, here.coarse_cell):
            if self.visible.add_along_route(pose, self.nodes.heuristic, here.coarse_cell):
                sees_target = True
        cdef double bound = here.price + here.to_go + here.turning + PROMISING * self.scale
        self.propose_visible(node, bound, INFINITY, stop)
        if sees_target:
            self.propose_targets(node, INFINITY)
        return self.push(
            here.price + weighted_estimate(&here) + WIDEN_DELAY * self.scale, node, WIDEN, 0
        )

    cdef int widen(self, int node, Stop stop) nogil except -1:
        # The horizons leave room for the last arc of a link, and for words of three arcs.
        cdef Node here = self.nodes.all[node]
        cdef const Pose* pose = &here.contact.pose
        cdef Tile* tile
        if self.exhaustive and self.is_explored(&here):
            return self.propose_targets(node, 4 * self.scale)
        cdef double near = lesser(3 * self.scale, 8 * self.nodes.contacts.tile_side)
        self.visible.clear()
        self.visible.add_near(pose.x, pose.y, near)
        cdef double view = self.visible.add_tangents(pose, self.steering.radius, self.direction)
        if view > OPEN_VIEW * self.scale and here.tile >= 0:
            tile = &self.nodes.tiles[here.tile]
            tile.explored |= <uint64_t>1 << here.bin
        self.propose_visible(node, INFINITY, view + lesser(view / 2, 2 * self.scale), stop)
        self.effort += 20
        return self.propose_targets(node, 2 * view + 4 * self.scale)

    cdef int propose_targets(self, int node, double horizon) nogil except -1:
        cdef int target
        for target in range(self.origins, self.origins + self.targets):
            self.propose(node, target, INFINITY, horizon)
        return 0

    cdef int propose_visible(
        self, int node, double bound, double horizon, Stop stop
    ) nogil except -1:
        cdef size_t i
        cdef int entry, kept, other
        cdef Tile* tile
        self.visible.finish()
        for i in range(self.visible.tiles.size()):
            if (self.exhaustive or i % 8 == 7) and stop.poll():
                break
            tile = self.nodes.load(self.visible.tiles[i], stop)
            if not tile.count:  # It adds no effort, as it is skipped once it is known to be empty.
                continue
            kept = tile.first
            for entry in range(tile.first, tile.first + tile.open_count):
                other = self.nodes.open[entry]
                if not self.is_decided(&self.nodes.all[other]):
                    self.nodes.open[kept] = other
                    kept += 1
                    self.propose(node, other, bound, horizon)
            self.effort += 1 + tile.open_count // 16
            tile.open_count = kept - tile.first
        return 0

    cdef inline int propose(
        self, int node, int other, double bound, double horizon
    ) nogil except -1:
        # Queue the link between two nodes, if it is within `horizon` and a path through it might
        # have a price under `bound`.
        cdef Node* a = &self.nodes.all[node]
        cdef Node* b = &self.nodes.all[other]
        cdef double dx = b.contact.pose.x - a.contact.pose.x
        cdef double dy = b.contact.pose.y - a.contact.pose.y
        cdef double apart = norm(dx, dy), to_unit = self.direction / greater(apart, 1e-9)
        if apart > horizon or a.price + apart >= b.price or self.is_too_long(a.length + apart, b):
            return 0
        cdef double turns = self.steering.radius * (
            turning_excess(to_unit * (dx * a.contact.pose.cos + dy * a.contact.pose.sin))
            + turning_excess(to_unit * (dx * b.contact.pose.cos + dy * b.contact.pose.sin))
        )
        # That can overstate the turns, which must not decide between several targets.
        if apart <= 1e-9 or (b.tile < 0 and self.targets > 1):
            turns = 0
        cdef double price = a.price + self.least_cost(a, b, apart) + turns
        if price + b.to_go + b.turning > bound + PROMISING_SHARE * apart:
            return 0
        if b.tile >= 0 and price >= b.price:  # A target gets every link that might be better.
            return 0
        # Most links never come up, so free turns that are not yet measured can wait until then.
        cdef int words = EVERY_WORD
        if self.exhaustive or (b.behind if self.direction > 0 else b.ahead).left >= 0:
            words = self.words_between(a, b)
        if words and self.exhaustive:
            self.try_words(node, other, words, INFINITY)
        elif words:
            self.push(price + weighted_estimate(b), node, other, words)
        return 0

    cdef int try_words(self, int node, int other, int words, double key) nogil except -1:
        # Test the words that are due at this key of the queue, and queue the rest again.
        cdef Node* a = &self.nodes.all[node]
        cdef Node* b = &self.nodes.all[other]
        cdef double apart = distance(place_of(a), place_of(b))
        if self.is_decided(b) or a.price + apart >= b.price:
            return 0
        if words == EVERY_WORD:
            words = self.words_between(a, b)
            if not words:
                return 0
        cdef const Contact* earlier = &(a if self.direction > 0 else b).contact
        cdef const Contact* later = &(b if self.direction > 0 else a).contact
        cdef DubinsPath paths[MOST_PATHS]
        cdef Link link
        cdef double radius = self.steering.radius
        cdef int count = self.steering.paths_between(earlier, later, words, radius, paths), i
        cdef double base = a.price + self.least_cost(a, b, apart) - apart + weighted_estimate(b)
        cdef double length
        if b.tile >= 0:
            base += MISS_DELAY * self.scale * b.misses
        self.effort += 1
        for i in range(count):
            length = paths[i].length
            if a.price + length >= b.price or self.is_too_long(a.length + length, b):
                break
            # A word that is nearly due is tested now, which saves queueing it again.
            if not self.exhaustive and base + length > key * 1.0001 + 0.2 * self.scale:
                return self.push(base + length, node, other, words)
            words &= ~(1 << min(paths[i].word, <int>ALONG_LEFT))
            self.effort += 1
            b.misses += 1
            if self.steering.connect(
                earlier, later, &paths[i], self.deepest, b.price - a.price, &link
            ):
                b.misses = b.misses if b.parent >= 0 else 0
                b.price, b.length = a.price + link.price, a.length + length
                b.parent, b.word = node, paths[i].word
                self.improved.push_back(other)
        return 0

    cdef inline int words_between(self, Node* node, Node* other) nogil:
        # A bit for each word that might lead the search from one node to the other.
        cdef Node* earlier = node if self.direction > 0 else other
        cdef Node* later = other if self.direction > 0 else node
        cdef const Contact* a = &earlier.contact
        cdef const Contact* b = &later.contact
        if earlier.ahead.left < 0:
            earlier.ahead = self.steering.free_turns(&a.pose, 1)
        if later.behind.left < 0:
            later.behind = self.steering.free_turns(&b.pose, -1)
        return share_a_wide_vertex(a, b, self.steering.radius) << ALONG_LEFT | possible_words(
            &a.pose, &earlier.ahead, &b.pose, &later.behind, self.steering.radius
        )

    cdef inline double least_cost(self, const Node* a, const Node* b, double apart) nogil:
        # An estimate, low as a rule, of what a link costs apart from its turns: what the heuristic
        # drops by along it, and the extra cost of the ground just before its end.
        cdef double drop = a.to_go - b.to_go if b.tile >= 0 else a.to_go
        cdef double extra = (b.cost - 1) * lesser(apart, self.nodes.contacts.spacing) / 2
        return greater(apart, drop if drop < INFINITY else 0) + extra

    cdef inline double to_first_target(self, const Node* node) nogil:
        return distance(place_of(node), place_of(&self.nodes.all[self.origins]))

    cdef inline bint is_too_long(self, double length, const Node* node) nogil:
        # Whether a way of this length to a node leaves too little to reach any target.
        if self.longest == INFINITY:
            return False
        return length + greater(self.to_first_target(node) - self.target_spread, 0) > self.longest

    cdef inline bint is_explored(self, const Node* node) nogil:
        return node.tile >= 0 and self.nodes.tiles[node.tile].explored >> node.bin & 1

    cdef inline bint is_decided(self, const Node* node) nogil:
        # Whether no more links to the node are worth trying.
        if node.closed or node.tile < 0:
            return node.closed
        if node.parent >= 0 and (self.exhaustive or node.misses >= MOST_RETRIES):
            return True
        return node.to_go == INFINITY or (self.exhaustive and self.is_explored(node))
