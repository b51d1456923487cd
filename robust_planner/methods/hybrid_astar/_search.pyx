"""Hybrid A* from both ends at once. In cell coordinates.

One tree grows from the starts, and one backwards in time from the goals, since it is far easier to
search out of a tight place than into it. Analytic expansions join a tree to the other's roots, or
to its states. If either tree is stuck the search ends, however large the other's side of the map
is.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport (
    Point, Pose, distance, greater, lesser, moved, norm, pose_at, signed_angle, xy
)
from robust_planner.geometry.table cimport Table
from robust_planner.geometry.view cimport to_array
from robust_planner.methods.hybrid_astar._distances cimport Estimate
from robust_planner.methods.hybrid_astar._tree cimport State, Tree, apart, bin_of
from robust_planner.methods.hybrid_astar.motions cimport (
    AnalyticPath, Piece, Shortlist, begin_shortlist, driven, offer_all, travel_cost,
)

cdef enum:
    MEETING_HEADINGS = 12
    POLL_EVERY = 32
    PROBES_A_CELL = 8  # Across a passage, to measure its width.
    # A tree tries many-point turns after this many expansions without progress, and again at each
    # square number of times as many.
    FIRST_SHUFFLE = 13
    # Once there is a path, the search goes on for a third as long again, and this many expansions.
    EXTRA_EXPANSIONS = 120
    # A small budget means that little is at stake, so the extra ones are at most 1/32 of it.
    BUDGET_PER_EXTRA = 32
    # A many-point turn is found early, so a plainer way such as backing out is given longer.
    EXTRA_AFTER_SHUFFLE = 600
    # The expansions without progress before a gap that is narrower than the robot is given up. They
    # are enough to find a wider gap just beside it.
    PATIENCE_IF_TOO_NARROW = 300

cdef enum Outcome:
    # The search has a path, or has used up its budget or its time.
    ENDED
    START_IS_STUCK
    GOAL_IS_STUCK
    BOTH_ARE_HELD_UP

# Two states meet if they share a square whose side is this many of the coarsest bins.
cdef double MEETING_BINS = 1.5


@cython.final
cdef class TreeSearch:
    """Joins two trees. After a search that found nothing, its attributes say why."""

    cdef readonly long long expanded
    cdef readonly bint is_cut_off
    """Whether not even the inner disc has a way."""
    cdef readonly object stuck_end
    """Either "start" or "goal", if that end's tree was hemmed in."""
    cdef readonly bint is_exhausted
    """Whether that tree ran out of states at every level, and was not just given up."""
    cdef readonly double reach
    """The furthest that tree got from its first root."""
    cdef readonly object bottleneck
    """The centre and radius of a narrow place, if both trees were held up for good."""
    cdef readonly bint is_too_narrow
    """Whether that place is narrower than the robot."""
    cdef readonly double shortfall
    """The least distance between a state of the starts' tree and the first goal."""

    cdef Tree forward, backward
    cdef Table[int] meeting_places  # Each tree's cheapest state in each.
    cdef long long next_analytic[2]
    cdef long long hemmed_patience, extra_expansions
    cdef Point narrowest, across  # A bottleneck, and the direction from side to side of it.
    cdef double narrowest_radius
    # The best path so far: a state of each tree, and the analytic path between them.
    cdef double cost
    cdef int last_forward, last_backward
    cdef AnalyticPath junction

    def __init__(self, blocks, double spacing, int levels, double bend_cost):
        self.forward = Tree(blocks, 1, spacing, levels, bend_cost)
        self.backward = Tree(blocks, -1, spacing, levels, bend_cost)

    def run(
        self, starts, goals, long long budget, long long patience, long long hemmed_patience,
        Stop stop not None,
    ):
        """Return the index of a start, that of a goal, and the pieces between them; or None.

        An end is (x, y, yaw, cost, gear), at a pose where the body has room. The search gives up
        after `budget` expansions, when a bottleneck has held up each tree for `patience`, or when a
        tree is hemmed in and has made no progress for `hemmed_patience`. If `stop` comes first, it
        returns the best path so far.
        """
        cdef int outcome = ENDED
        cdef const Pose* goal
        cdef Tree stuck
        self.cost, self.expanded, self.shortfall = INFINITY, 0, INFINITY
        self.next_analytic[0] = self.next_analytic[1] = 0
        self.hemmed_patience = hemmed_patience
        self.extra_expansions = min(EXTRA_EXPANSIONS, budget // BUDGET_PER_EXTRA)
        self.stuck_end, self.bottleneck, self.is_exhausted = None, None, False
        try:
            self.is_cut_off = not self.forward.begin(starts, goals, patience, stop)
            if self.is_cut_off:
                return None
            self.backward.begin(goals, starts, patience, stop)
            with nogil:
                outcome = self._grow_both(budget, patience, stop)
            if self.cost < INFINITY:
                return self._path()
            self.stuck_end = {START_IS_STUCK: "start", GOAL_IS_STUCK: "goal"}.get(outcome)
            if self.stuck_end:
                stuck = self.forward if outcome == START_IS_STUCK else self.backward
                self.is_exhausted, self.reach = stuck.is_exhausted(), stuck.reach()
            if outcome == BOTH_ARE_HELD_UP:
                self.bottleneck = self.narrowest.x, self.narrowest.y, self.narrowest_radius
            goal = &self.backward.states[0].pose
            self.shortfall = apart(&self.forward.states[self.forward.nearest_to(goal)].pose, goal)
            return None
        finally:
            self.forward.release()
            self.backward.release()
            self.meeting_places.clear()

    def approach(self, starts, aim, double x, double y, long long patience, Stop stop not None):
        """Search towards the end `aim` while that makes progress, and stop nearest to (x, y).

        Return the index of a start, and the pieces from there.
        """
        cdef Tree tree = self.forward
        cdef Pose target = pose_at(x, y, 0)
        try:
            tree.begin(starts, [aim], patience, stop)
            with nogil:
                while tree.stalled < patience and tree.grow() >= 0:
                    if tree.expanded % POLL_EVERY == 0 and stop.poll():
                        break
            self.last_forward, self.last_backward = tree.nearest_to(&target), -1
            self.junction.count, self.expanded = 0, tree.expanded
            start, _, pieces = self._path()
            return start, pieces
        finally:
            tree.release()

    cdef int _grow_both(self, long long budget, long long patience, Stop stop) nogil except -1:
        cdef bint had_path = False, ahead, behind
        cdef long long rounds = 0
        while self.expanded < budget:
            rounds += 1
            ahead = self._take_turn(self.forward, self.backward, rounds)
            behind = self._take_turn(self.backward, self.forward, rounds)
            if self.cost < INFINITY and not had_path:
                had_path, budget = True, self.expanded + self.expanded // 3 + self.extra_expansions
            if not (ahead or behind if had_path else ahead and behind):
                return ENDED if had_path else GOAL_IS_STUCK if ahead else START_IS_STUCK
            if rounds % POLL_EVERY:
                continue
            if stop.poll():
                break
            if not had_path and self._is_held_up(patience):
                return BOTH_ARE_HELD_UP
        return ENDED

    cdef int _is_held_up(self, long long patience) nogil except -1:
        # Patience is for places that the robot may yet pass, and not for those narrower than it.
        cdef long long stalled = min(self.forward.stalled, self.backward.stalled)
        if stalled <= min(patience, PATIENCE_IF_TOO_NARROW):
            return False
        if not (self._find_bottleneck(self.forward) or self._find_bottleneck(self.backward)):
            return False
        self.is_too_narrow = not self.forward.body.fits_through(self._widest_across())
        return self.is_too_narrow or stalled > patience

    cdef int _take_turn(self, Tree tree, Tree other, long long rounds) nogil except -1:
        # Return whether the tree can still grow. If only the other is hemmed in, that one decides
        # whether there is a path, and gets most of the turns while this one is idle.
        if tree.is_hemmed_in() and tree.stalled > self.hemmed_patience:
            return False
        cdef bint is_idle = tree.stalled > tree.patience and not tree.is_hemmed_in()
        if is_idle and other.is_hemmed_in() and rounds % 8:
            return True
        cdef int index = tree.grow()
        if index < 0:
            return False
        self.expanded += 1
        self._expand_analytically(tree, other, index)
        cdef long long tries = <long long>sqrt(tree.stalled // FIRST_SHUFFLE)
        if tree.drive.reverses and tries and tree.stalled == FIRST_SHUFFLE * tries * tries:
            self._turn_round(tree, other, index)
        return True

    cdef int _turn_round(self, Tree tree, Tree other, int index) nogil except -1:
        # Cusps cost so much that these states would wait long in the queues, so join them now.
        cdef int first = tree.states.size(), stroke
        cdef double before = self.cost
        tree.shuffle(index, 1)
        tree.shuffle(index, -1)
        for stroke in range(first, <int>tree.states.size()):
            self._expand_analytically(tree, other, stroke)
        if self.cost < before:
            self.extra_expansions = EXTRA_AFTER_SHUFFLE
        return 0

    cdef int _find_bottleneck(self, Tree tree) nogil except -1:
        # Look for the narrowest place just ahead of where a tree has got to. One at an end does not
        # count, as the robot may have to go a long way round to meet that end at its heading.
        cdef Pose pose = tree.states[tree.furthest].pose
        cdef Point place = xy(pose.x, pose.y), down
        cdef double outer = tree.body.outer_radius, least = outer + 1, clearance, steepness
        cdef int side = tree.to_other_end.blocks.side, aside, _step
        cdef Estimate found
        for _step in range(<int>(2 * (outer + tree.spacing))):
            tree.to_other_end.estimate(place.x, place.y, &found, tree.stop)
            steepness = norm(found.slope.x, found.slope.y) if found.cost < INFINITY else 0
            if steepness == 0:
                break
            down, clearance = xy(-found.slope.x / steepness, -found.slope.y / steepness), 0
            for aside in range(-side, side + 1):
                clearance = greater(
                    clearance,
                    tree.body.cell_clearance(place.x - aside * down.y, place.y + aside * down.x),
                )
            if clearance < least:
                least, self.narrowest, self.across = clearance, place, xy(-down.y, down.x)
            place = moved(place, down, 1)
        self.narrowest_radius = least + 2 * side
        return least < outer + 1 and not (
            self._is_by_a_root(self.forward) or self._is_by_a_root(self.backward)
        )

    cdef double _widest_across(self) nogil:
        # An upper bound on the clearance of the bottleneck's middle, which cell centres can miss.
        cdef int probes = (self.forward.to_other_end.blocks.side + 1) * PROBES_A_CELL, aside
        cdef double widest = 0
        cdef Point probe
        for aside in range(-probes, probes + 1):
            probe = moved(self.narrowest, self.across, <double>aside / PROBES_A_CELL)
            widest = greater(widest, self.forward.body.field.clearance_at(probe.x, probe.y))
        return widest + 0.5 / PROBES_A_CELL

    cdef bint _is_by_a_root(self, Tree tree) nogil:
        cdef double near = self.narrowest_radius + 2 * tree.body.outer_radius
        cdef int i
        for i in range(tree.root_count):
            if distance(self.narrowest, xy(tree.states[i].pose.x, tree.states[i].pose.y)) < near:
                return True
        return False

    cdef int _expand_analytically(self, Tree tree, Tree other, int index) nogil except -1:
        # Try to join a state to the other tree.
        cdef const Pose* pose = &tree.states[index].pose
        cdef int own = tree.sense > 0, root
        cdef uint64_t place = 2 * bin_of(pose, 1 / (MEETING_BINS * tree.spacing), MEETING_HEADINGS)
        cdef int* met = self.meeting_places.find(place + 1 - own)
        if met != NULL and tree.states[index].cost + other.states[met[0]].cost < self.cost:
            self._meet(tree, other, index, met[0])
        met = self.meeting_places.find(place + own)
        if met == NULL or tree.states[index].cost < tree.states[met[0]].cost:
            self.meeting_places.put(place + own, index)
        # A long analytic path is seldom free, so expansions to a distant root are tried less often.
        if tree.expanded >= self.next_analytic[own]:
            root = self._nearest_root(other, pose)
            self.next_analytic[own] = tree.expanded
            self.next_analytic[own] += <int>(apart(pose, &other.states[root].pose) / tree.spacing)
            self._join(tree, other, index, root, INFINITY)
        return 0

    cdef int _meet(self, Tree tree, Tree other, int index, int met) nogil except -1:
        # Two states in one bin are too close for a gentle join, so step back along both branches.
        cdef double through = tree.states[index].cost + other.states[met].cost
        cdef double far = 2 * greater(tree.spacing, tree.drive.turning_radius / 2)
        cdef int step
        for step in range(16):
            if apart(&tree.states[index].pose, &other.states[met].pose) >= far:
                break
            if other.states[met].parent >= 0 and (step % 2 == 0 or tree.states[index].parent < 0):
                met = other.states[met].parent
            elif tree.states[index].parent >= 0:
                index = tree.states[index].parent
        cdef double replaced = through - tree.states[index].cost - other.states[met].cost
        return self._join(tree, other, index, met, 1.5 * replaced + 2 * tree.spacing)

    cdef int _nearest_root(self, Tree tree, const Pose* pose) nogil:
        cdef double least = INFINITY, guess
        cdef int best = 0, root
        for root in range(tree.root_count):
            guess = tree.states[root].cost + apart(pose, &tree.states[root].pose)
            guess += tree.spacing * fabs(signed_angle(pose.yaw - tree.states[root].pose.yaw))
            if guess < least:
                best, least = root, guess
        return best

    cdef int _join(
        self, Tree tree, Tree other, int index, int target, double most_cost
    ) nogil except -1:
        # Keep the cheapest analytic path between two states, if it improves on the best so far.
        if tree.sense < 0:
            return self._join(other, tree, target, index, most_cost)
        cdef const State* first = &tree.states[index]
        cdef const State* last = &other.states[target]
        cdef double before = first.cost + last.cost, cost, soft_cost
        cdef Shortlist shortlist
        cdef Pose pose
        cdef Piece piece
        cdef int i
        if before + apart(&first.pose, &last.pose) >= self.cost:
            return 0
        begin_shortlist(
            &shortlist, &tree.drive, first.gear, last.gear, lesser(most_cost, self.cost - before)
        )
        offer_all(&shortlist, &first.pose, &last.pose)
        for i in range(shortlist.count):
            cost, pose = before + shortlist.best[i].cost, first.pose
            for piece in shortlist.best[i].pieces[: shortlist.best[i].count]:
                if cost < self.cost:
                    soft_cost = tree.body.mean_cost(&pose, piece) - 1
                    cost += soft_cost * travel_cost(&tree.drive, piece)
                    pose = driven(&pose, piece)
            if cost < self.cost:
                self.cost, self.junction = cost, shortlist.best[i]
                self.last_forward, self.last_backward = index, target
                tree.ceiling = other.ceiling = cost
        return 0

    cdef _path(self):
        cdef vector[Piece] pieces, leading
        cdef int start = self.last_forward, goal = self.last_backward, i
        while self.forward.states[start].parent >= 0:
            leading.push_back(self.forward.states[start].piece)
            start = self.forward.states[start].parent
        for i in range(<int>leading.size() - 1, -1, -1):
            pieces.push_back(leading[i])
        for i in range(self.junction.count):
            pieces.push_back(self.junction.pieces[i])
        while goal >= 0 and self.backward.states[goal].parent >= 0:
            pieces.push_back(self.backward.states[goal].piece)
            goal = self.backward.states[goal].parent
        return start, goal, to_array[double](<double*>pieces.data(), pieces.size(), 3)
