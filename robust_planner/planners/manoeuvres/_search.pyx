"""Hybrid A* from both ends at once, at several resolutions. In cell coordinates.

A state is an exact pose, reached by a piece from its parent. Of the states in one bin of position
and heading only the first is expanded, which keeps the search finite (Dolgov et al., 2008).

One tree grows from the starts, and one backwards in time from the goals, since it is far easier to
search out of a tight place than into it. Shots join a tree to the other's roots, or to its states.

Each tree has a queue for each level of resolution, and each level halves the bins and the pieces of
the one before. The finer levels take turns only while the tree gets no nearer to the other end, and
only near obstacles. So open floor is crossed in long strides, and a door is still found.

A piece is tested against the obstacles only when its state leaves the queue, which most never do.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport (
    TAU, Pose, greater, lesser, norm, pose_at, positive_angle, signed_angle
)
from robust_planner.geometry.queue cimport Queue
from robust_planner.geometry.table cimport Table
from robust_planner.geometry.view cimport to_array
from robust_planner.planners.manoeuvres._body cimport Body
from robust_planner.planners.manoeuvres._distances cimport Blocks, Distances, Estimate
from robust_planner.planners.manoeuvres.motions cimport (
    Drive, Piece, Shot, Shots, begin_shots, bending, composed, driven, effort, gear_change,
    gear_of, offer_all, offset_of, part_of,
)

cdef enum:
    MOST_LEVELS = 6
    HEADINGS = 24  # At the coarsest level.
    MOST_HEADINGS = 192
    MEETING_HEADINGS = 12
    POLL_EVERY = 32
    # A finer level joins in after this many expansions without progress, and each further one
    # after four times as many. Fewer find tight ways sooner, and slow the easy queries.
    PATIENCE = 12
    # What a tree whose coarsest level has run out may expand without progress before it gives up.
    # More finds longer shuffles in tight places, and makes a refusal slower.
    LAST_EFFORT = 15000
    # Once there is a path, the search goes on for a third as long again, and this many expansions.
    SECOND_THOUGHTS = 120
    UNTESTED = -1

# The weight of the estimate against the cost so far. More is quicker, and finds dearer paths.
cdef double GREED = 1.4
# A piece is this many bins long, so that it always leaves its bin.
cdef double STRIDE = 1.45
cdef double MOST_TURN = 0.8


cdef struct Move:
    Piece piece  # In the order of time, also for the tree that grows backwards.
    Pose offset  # From the parent to the child.


cdef struct State:
    Pose pose
    Piece piece
    double cost
    int parent  # -1 for a root.
    int gear


cdef struct Candidate:
    # A state that exists, or else a move from one that is still to be tested.
    int state
    int move


@cython.final
cdef class Tree:
    cdef int sense  # 1 if it grows from the starts, and -1 if from the goals.
    cdef Distances to_other_end
    cdef vector[State] states
    cdef int root_count
    cdef vector[Candidate] candidates
    cdef vector[Move] moves
    cdef int first_move[MOST_LEVELS + 1]
    cdef vector[Queue[float, int]] queues
    cdef Table[char] closed
    cdef Table[int] meeting_places
    cdef double nearest
    cdef long long stalled, turn, next_shot


@cython.final
cdef class Search:
    """Finds manoeuvres for one body. Its coarsest bins are `spacing` cells wide."""

    cdef Body body
    cdef Drive drive
    cdef Tree forward, backward
    cdef double spacing
    cdef int levels
    cdef readonly long long expanded
    cdef readonly object stuck_end
    """After a search that found nothing, "start" or "goal" if that end's tree ran out."""
    cdef readonly double shortfall
    """And the least distance between a state of the starts' tree and the first goal."""
    # The best path so far: a state of each tree, and the shot between them.
    cdef double cost
    cdef int last_forward, last_backward
    cdef Shot shot

    def __init__(self, Blocks blocks not None, double spacing, int levels, double bend_price):
        self.body, self.drive = blocks.body, blocks.body.drive
        self.drive.bend_price = bend_price
        self.spacing, self.levels = spacing, min(max(levels, 1), MOST_LEVELS)
        self.forward, self.backward = self._new_tree(blocks, 1), self._new_tree(blocks, -1)

    def run(self, starts, goals, long long budget, Stop stop not None):
        """Return the index of a start, that of a goal, and the pieces between them; or None.

        An end is (x, y, yaw, cost, gear), at a pose where the body has room. The search gives up
        after `budget` expansions. If `stop` comes first, it returns the best path so far.
        """
        cdef int stuck
        cdef const Pose* goal
        try:
            self._plant(self.forward, starts, goals)
            self._plant(self.backward, goals, starts)
            with nogil:
                stuck = self._grow_both(budget, stop)
            self.stuck_end = "start" if stuck > 0 else "goal" if stuck < 0 else None
            if self.cost < INFINITY:
                return self._path()
            goal = &self.backward.states[0].pose
            self.shortfall = apart(&self.forward.states[self._nearest_to(goal)].pose, goal)
            return None
        finally:
            self._fell(self.forward)
            self._fell(self.backward)

    def approach(self, starts, aim, double x, double y, Stop stop not None):
        """Search towards the end `aim` while that makes progress, and stop nearest to (x, y).

        Return the index of a start, and the pieces from there.
        """
        cdef Tree tree = self.forward
        cdef Pose target = pose_at(x, y, 0)
        try:
            self._plant(tree, starts, [aim])
            with nogil:
                self._queue_roots(tree, stop)
                while tree.stalled < LAST_EFFORT and self._grow(tree, stop) >= 0:
                    if tree.turn % POLL_EVERY == 0 and stop.poll():
                        break
            self.last_forward, self.last_backward = self._nearest_to(&target), -1
            self.shot.count = 0
            start, _, pieces = self._path()
            return start, pieces
        finally:
            self._fell(tree)

    cdef int _nearest_to(self, const Pose* target) nogil:
        # Only a clear gain counts, so that of the nearest states an early and cheap one is taken.
        cdef double least = INFINITY
        cdef int index, nearest = 0
        for index in range(<int>self.forward.states.size()):
            if apart(&self.forward.states[index].pose, target) < least - self.spacing / 4:
                least, nearest = apart(&self.forward.states[index].pose, target), index
        return nearest

    cdef Tree _new_tree(self, Blocks blocks, int sense):
        cdef Tree tree = Tree()
        tree.sense, tree.to_other_end = sense, Distances(blocks)
        cdef Move move
        cdef double length, turn
        for level in range(self.levels):
            length = STRIDE * self.spacing / (1 << level)
            turn = lesser(length / self.drive.turning_radius, MOST_TURN)
            pieces = [
                (gear * length, lock * turn)
                for gear in [1, -1][: 1 + self.drive.reverses]
                for lock in (0, 0.4, -0.4, 1, -1)
            ]
            if self.drive.spins:
                pieces += [(0, bins * TAU / headings_at(level)) for bins in (1, -1, 3, -3)]
            for move.piece.length, move.piece.turn in pieces:
                move.offset = offset_of(part_of(move.piece, sense))
                tree.moves.push_back(move)
            tree.first_move[level + 1] = tree.moves.size()
        return tree

    cdef _fell(self, Tree tree):
        """Give back the memory of the last search."""
        cdef vector[State] no_states
        cdef vector[Candidate] no_candidates
        tree.states.swap(no_states)
        tree.candidates.swap(no_candidates)
        tree.queues.clear()
        tree.closed.clear()
        tree.meeting_places.clear()

    cdef _plant(self, Tree tree, roots, targets):
        if not (roots and targets):
            raise ValueError("a search needs a start and a goal")
        tree.queues.resize(self.levels)
        tree.nearest, tree.stalled, tree.turn, tree.next_shot = INFINITY, 0, 0, 0
        tree.root_count, self.cost, self.expanded = len(roots), INFINITY, 0
        tree.to_other_end.clear()
        for x, y, _, cost, _ in targets:
            if self.body.cell_clearance(x, y) <= 0:
                raise ValueError("an end is off the map or in an obstacle")
            tree.to_other_end.add_source(x, y, cost)
        cdef State root
        for x, y, yaw, cost, gear in roots:
            root.pose, root.cost, root.gear, root.parent = pose_at(x, y, yaw), cost, gear, -1
            tree.states.push_back(root)

    cdef int _grow_both(self, long long budget, Stop stop) nogil except -2:
        # Return the sense of a tree that ran out before there was a path, or else 0.
        cdef bint had_path = False
        cdef bint ahead, behind
        cdef long long rounds = 0
        if not self._queue_roots(self.forward, stop) or not self._queue_roots(self.backward, stop):
            return 0
        while self.expanded < budget:
            rounds += 1
            ahead = self._take_turn(self.forward, self.backward, rounds, stop)
            behind = self._take_turn(self.backward, self.forward, rounds, stop)
            if self.cost < INFINITY and not had_path:
                had_path, budget = True, self.expanded + self.expanded // 3 + SECOND_THOUGHTS
            if not had_path and not (ahead and behind):
                return -1 if ahead else 1
            if not (ahead or behind) or (rounds % POLL_EVERY == 0 and stop.poll()):
                break
        return 0

    cdef int _take_turn(self, Tree tree, Tree other, long long rounds, Stop stop) nogil except -1:
        # Return whether the tree lives. If only the other is hemmed in, the answer lies with that.
        if other.queues[0].empty() and not tree.queues[0].empty() and rounds % 4:
            return True
        cdef int index = self._grow(tree, stop)
        if index >= 0:
            self._shoot(tree, other, index)
        return index >= 0

    cdef int _queue_roots(self, Tree tree, Stop stop) nogil except -1:
        # Return whether the inner disc can get from any root to the other end.
        cdef int root, level
        cdef double rest
        for root in range(tree.root_count):
            rest = self._rest(tree, &tree.states[root].pose, stop)
            for level in range(self.levels if rest < INFINITY else 0):
                self._queue(tree, level, root, UNTESTED, tree.states[root].cost + GREED * rest)
        return not tree.queues[0].empty()

    cdef inline int _queue(
        self, Tree tree, int level, int state, int move, double key
    ) nogil except -1:
        cdef Candidate candidate = [state, move]
        tree.candidates.push_back(candidate)
        tree.queues[level].push(key, tree.candidates.size() - 1)
        return 0

    cdef int _grow(self, Tree tree, Stop stop) nogil except -2:
        # Expand a state at the level whose turn it is, and return it; -1 if the tree has run out.
        cdef int awake = 1, level, attempt, index
        tree.turn += 1
        while awake < self.levels and tree.stalled >= PATIENCE << 2 * (awake - 1):
            awake += 1
        if tree.queues[0].empty() and tree.stalled > LAST_EFFORT:
            return -1
        for attempt in range(self.levels):
            level = (tree.turn + attempt) % awake if attempt < awake else attempt
            index = self._next_state(tree, level, stop)
            if index >= 0:
                self._expand(tree, level, index, stop)
                return index
        return -1

    cdef int _next_state(self, Tree tree, int level, Stop stop) nogil except -2:
        # Return the best state of a level whose bin is still open, and close the bin; or -1.
        cdef Candidate candidate
        cdef State state
        cdef const Move* move
        cdef uint64_t bin
        cdef double rate, rest
        cdef int other
        while not tree.queues[level].empty():
            candidate = tree.candidates[tree.queues[level].pop()]
            state = tree.states[candidate.state]
            if candidate.move == UNTESTED:
                bin = self._bin(&state.pose, level)
                # Roots that share a bin may differ in whether they can be left.
                if candidate.state < tree.root_count or tree.closed.find(bin) == NULL:
                    tree.closed.put(bin, True)
                    return candidate.state
                continue
            move = &tree.moves[candidate.move]
            state.pose = composed(&state.pose, &move.offset)
            bin = self._bin(&state.pose, level)
            if tree.closed.find(bin) != NULL:
                continue
            rate = self.body.rate(
                &tree.states[candidate.state].pose, part_of(move.piece, tree.sense)
            )
            if rate == INFINITY:
                continue
            state.cost += self._price(move.piece, state.gear, rate)
            state.piece, state.gear, state.parent = move.piece, gear_of(move.piece), candidate.state
            tree.closed.put(bin, True)
            tree.states.push_back(state)
            rest = self._rest(tree, &state.pose, stop)
            if rest < tree.nearest - self.spacing / 2:
                tree.nearest, tree.stalled = rest, 0
            for other in range(self.levels if self._is_near_obstacles(&state.pose) else level):
                if other != level and tree.closed.find(self._bin(&state.pose, other)) == NULL:
                    self._queue(
                        tree, other, tree.states.size() - 1, UNTESTED, state.cost + GREED * rest
                    )
            return tree.states.size() - 1
        return -1

    cdef int _expand(self, Tree tree, int level, int index, Stop stop) nogil except -1:
        cdef State state = tree.states[index]
        cdef double rate, cost, rest
        cdef Pose pose
        cdef int i
        self.expanded += 1
        tree.stalled += 1
        if level and not self._is_near_obstacles(&state.pose):
            return 0
        cdef double least_clearance = greater(self.body.inner_radius - 0.71, 0)
        cdef double here = self.body.field.cost_at(state.pose.x, state.pose.y)
        for i in range(tree.first_move[level], tree.first_move[level + 1]):
            pose = composed(&state.pose, &tree.moves[i].offset)
            if self.body.cell_clearance(pose.x, pose.y) <= least_clearance:
                continue
            if tree.closed.find(self._bin(&pose, level)) != NULL:
                continue
            rate = (here + self.body.field.cost_at(pose.x, pose.y)) / 2
            cost = state.cost + self._price(tree.moves[i].piece, state.gear, rate)
            rest = self._rest(tree, &pose, stop)
            if cost + rest < self.cost:
                self._queue(tree, level, index, i, cost + GREED * rest)
        return 0

    cdef inline double _price(self, Piece piece, int gear_before, double rate) nogil:
        return (
            rate * effort(&self.drive, piece) + bending(&self.drive, piece)
            + gear_change(&self.drive, gear_before, gear_of(piece))
        )

    cdef inline double _rest(self, Tree tree, const Pose* pose, Stop stop) nogil except -1:
        # The estimated cost to the other end: the inner disc's, and that of facing its way.
        cdef Estimate found
        tree.to_other_end.estimate(pose.x, pose.y, &found, stop)
        if found.cost == INFINITY:
            return INFINITY
        cdef double steepness = greater(norm(found.slope.x, found.slope.y), 1e-9)
        cdef double away = tree.sense * (found.slope.x * pose.cos + found.slope.y * pose.sin)
        cdef double turn = self.drive.spin_price if self.drive.spins else self.drive.turning_radius
        # The bracket is 0 for a robot that faces its way and 2 for one that faces away. Near the
        # other end it fades, as the heading that is wanted there is that end's.
        return found.cost + (1 + away / steepness) * lesser(turn, found.cost / 4)

    cdef inline bint _is_near_obstacles(self, const Pose* pose) nogil:
        cdef double near = self.body.outer_radius + STRIDE * self.spacing
        if self.body.cell_clearance(pose.x, pose.y) < near:
            return True
        return self.body.field.has_closed and self.body.field.room_at(pose.x, pose.y) < self.spacing

    cdef inline uint64_t _bin(self, const Pose* pose, int level) nogil:
        return bin_of(pose, (1 << level) / self.spacing, headings_at(level)) << 3 | level

    cdef int _shoot(self, Tree tree, Tree other, int index) nogil except -1:
        # Try to join a state to the other tree.
        cdef const Pose* pose = &tree.states[index].pose
        cdef uint64_t place = bin_of(pose, 1 / (STRIDE * self.spacing), MEETING_HEADINGS)
        cdef int* own = tree.meeting_places.find(place)
        cdef int* met = other.meeting_places.find(place)
        cdef int root
        if met != NULL and tree.states[index].cost + other.states[met[0]].cost < self.cost:
            self._meet(tree, other, index, met[0])
        if own == NULL or tree.states[index].cost < tree.states[own[0]].cost:
            tree.meeting_places.put(place, index)
        # Long shots seldom hit, so they are tried the less often the longer they are.
        if tree.turn >= tree.next_shot:
            root = self._handiest_root(other, pose)
            tree.next_shot = tree.turn + <int>(apart(pose, &other.states[root].pose) / self.spacing)
            self._join(tree, other, index, root, INFINITY)
        return 0

    cdef int _meet(self, Tree tree, Tree other, int index, int met) nogil except -1:
        # Two states in one bin are too close for a gentle join, so step back along both branches.
        cdef double through = tree.states[index].cost + other.states[met].cost
        cdef double far = 2 * greater(self.spacing, self.drive.turning_radius / 2)
        cdef int step
        for step in range(16):
            if apart(&tree.states[index].pose, &other.states[met].pose) >= far:
                break
            if other.states[met].parent >= 0 and (step % 2 == 0 or tree.states[index].parent < 0):
                met = other.states[met].parent
            elif tree.states[index].parent >= 0:
                index = tree.states[index].parent
        cdef double replaced = through - tree.states[index].cost - other.states[met].cost
        return self._join(tree, other, index, met, 1.5 * replaced + 2 * self.spacing)

    cdef int _handiest_root(self, Tree tree, const Pose* pose) nogil:
        cdef double least = INFINITY, guess
        cdef int best = 0, root
        for root in range(tree.root_count):
            guess = tree.states[root].cost + apart(pose, &tree.states[root].pose)
            guess += self.spacing * fabs(signed_angle(pose.yaw - tree.states[root].pose.yaw))
            if guess < least:
                best, least = root, guess
        return best

    cdef int _join(
        self, Tree tree, Tree other, int index, int target, double most_price
    ) nogil except -1:
        # Keep the cheapest shot between two states as the best path, if it is.
        if tree.sense < 0:
            return self._join(other, tree, target, index, most_price)
        cdef const State* first = &tree.states[index]
        cdef const State* last = &other.states[target]
        cdef double before = first.cost + last.cost, cost
        cdef Shots shots
        cdef Pose pose
        cdef Piece piece
        cdef int i
        if before + apart(&first.pose, &last.pose) >= self.cost:
            return 0
        begin_shots(
            &shots, &self.drive, first.gear, last.gear, lesser(most_price, self.cost - before)
        )
        offer_all(&shots, &first.pose, &last.pose)
        for i in range(shots.count):
            cost, pose = before + shots.best[i].price, first.pose
            for piece in shots.best[i].pieces[: shots.best[i].count]:
                if cost < self.cost:
                    cost += (self.body.rate(&pose, piece) - 1) * effort(&self.drive, piece)
                    pose = driven(&pose, piece)
            if cost < self.cost:
                self.cost, self.shot = cost, shots.best[i]
                self.last_forward, self.last_backward = index, target
        return 0

    cdef _path(self):
        cdef vector[Piece] pieces, leading
        cdef int start = self.last_forward, goal = self.last_backward, i
        while self.forward.states[start].parent >= 0:
            leading.push_back(self.forward.states[start].piece)
            start = self.forward.states[start].parent
        for i in range(<int>leading.size() - 1, -1, -1):
            pieces.push_back(leading[i])
        for i in range(self.shot.count):
            pieces.push_back(self.shot.pieces[i])
        while goal >= 0 and self.backward.states[goal].parent >= 0:
            pieces.push_back(self.backward.states[goal].piece)
            goal = self.backward.states[goal].parent
        return start, goal, to_array[double](<double*>pieces.data(), pieces.size(), 2)


cdef inline int headings_at(int level) nogil:
    return min(HEADINGS << level, MOST_HEADINGS)


cdef inline uint64_t bin_of(const Pose* pose, double per_cell, int headings) nogil:
    # Headings along the grid's axes, which are common, lie in the middle of their bins.
    cdef uint64_t heading = <uint64_t>(positive_angle(pose.yaw) * headings / TAU + 0.5) % headings
    return <uint64_t>(pose.x * per_cell) << 32 | <uint64_t>(pose.y * per_cell) << 8 | heading


cdef inline double apart(const Pose* a, const Pose* b) nogil:
    return norm(b.x - a.x, b.y - a.y)
