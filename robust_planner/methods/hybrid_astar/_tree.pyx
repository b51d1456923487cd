"""One tree of Hybrid A*, at several resolutions. In cell coordinates.

A state is an exact pose, reached by a piece from its parent. Of the states in one bin of position
and heading only the first is expanded, which keeps the search finite.

The tree has a queue for each level of resolution, and each level halves the bins and the pieces of
the one before. The finer levels take turns only while the tree gets no nearer to the other end, and
only near obstacles. So open floor is crossed in long strides, and a door is still found.

A piece is tested against the obstacles only when its state leaves the queue, which most never do.
"""

cimport cython
from libc.math cimport INFINITY, atan2, fabs

from robust_planner.geometry.point cimport (
    clamp, greater, lesser, moved, normal_to, pose_at, xy
)
from robust_planner.methods.hybrid_astar._distances cimport Blocks, Estimate
from robust_planner.methods.hybrid_astar.motions cimport (
    AT_REST, REVERSE, Shortlist, begin_shortlist, bending_cost, composed, driven, gear_change_cost,
    gear_of, offer_biarc, offer_dubins, offset_of, part_of, travel_cost,
)

cdef enum:
    HEADINGS = 24  # At the coarsest level.
    MOST_HEADINGS = 192
    # A finer level joins in after this many expansions without progress, and each further one
    # after four times as many. Fewer find tight ways sooner, and slow the easy queries.
    PATIENCE = 12
    # A tree that makes no progress tries to line up with a passage at this interval, in expansions.
    LINE_UP_EVERY = 17
    # When a tree's patience is spent, the finer levels take part in one of this many rounds.
    COARSE_ROUNDS = 3
    MOST_STROKES = 40  # Of one many-point turn.
    NO_MOVE = -1

# The weight of the heuristic against the cost so far. More is quicker, but finds costlier paths.
cdef double HEURISTIC_WEIGHT = 1.4
# A piece is this many bins long, so that it always leaves its bin.
cdef double STRIDE = 1.45
# The shares of full lock that pieces steer at, and the most that one turns, in radians.
LOCKS = (0, 0.4, -0.4, 1, -1)
cdef double MOST_TURN = 0.8
# A robot that stands close along a wall can only leave it by a long, gentle arc, or its tail would
# swing into it. These are the lengths in strides, and shares of full lock, that roots also try.
GENTLE_ARCS = ((2, 0.15), (3, 0.06), (5, 0.02))
# The directions of straight slides, ahead and to the left.
SLIDES = ((0, 1), (0, -1), (0.8, 0.6), (0.8, -0.6), (-0.8, 0.6), (-0.8, -0.6))


@cython.final
cdef class Tree:
    """The states that a body can reach from its roots, or with a `sense` of -1, reach them from."""

    def __init__(self, Blocks blocks not None, int sense, double spacing, int levels, bend_cost):
        self.body, self.drive, self.sense = blocks.body, blocks.body.drive, sense
        self.drive.bend_cost = bend_cost
        self.spacing, self.levels = spacing, min(max(levels, 1), MOST_LEVELS)
        self.to_other_end = Distances(blocks, sense)
        cdef Move move
        for level in range(self.levels + 1):
            for move.piece.length, move.piece.turn, move.piece.aside in self._pieces(level):
                move.offset = offset_of(part_of(move.piece, sense))
                self.moves.push_back(move)
            self.first_move[level + 1] = self.moves.size()

    def _pieces(self, int level):
        cdef double length = STRIDE * self.spacing / (1 << level % self.levels)
        cdef double turn = lesser(length / self.drive.turning_radius, MOST_TURN)
        if level < self.levels:
            arcs = [(length, lock * turn) for lock in LOCKS]
        else:
            arcs = [(strides * length, strides * lock * turn) for strides, lock in GENTLE_ARCS]
            arcs += [(ahead, -angle) for ahead, angle in arcs]
        if self.drive.reverses:
            arcs += [(-ahead, angle) for ahead, angle in arcs]
        if self.drive.spins and level < self.levels:
            arcs += [(0, bins * TAU / headings_at(level)) for bins in (1, -1, 3, -3)]
        slides = SLIDES if self.drive.slides and level < self.levels else ()
        return [(*arc, 0) for arc in arcs] + [(length * x, 0, length * y) for x, y in slides]

    cdef int begin(self, roots, targets, long long patience, Stop stop) except -1:
        if not (roots and targets):
            raise ValueError("a search needs a start and a goal")
        self.queues.resize(self.levels)
        self.stop, self.root_count, self.ceiling = stop, len(roots), INFINITY
        self.expanded, self.stalled, self.furthest, self.least_to_go = 0, 0, 0, INFINITY
        self.patience = patience
        self.to_other_end.clear()
        for x, y, _, cost, _ in targets:
            if self.body.cell_clearance(x, y) <= 0:
                raise ValueError("an end is off the map or in an obstacle")
            self.to_other_end.add_source(x, y, cost)
        cdef State root
        for x, y, yaw, cost, gear in roots:
            root.pose, root.cost, root.gear, root.parent = pose_at(x, y, yaw), cost, gear, -1
            self.states.push_back(root)
        cdef int index, level
        cdef double to_go
        with nogil:
            for index in range(self.root_count):
                to_go = self._heuristic(&self.states[index].pose)
                for level in range(self.levels if to_go < INFINITY else 0):
                    self._queue(
                        level, index, NO_MOVE, self.states[index].cost + HEURISTIC_WEIGHT * to_go
                    )
        return not self.queues[0].empty()

    cdef void release(self):
        cdef vector[State] no_states
        cdef vector[Candidate] no_candidates
        self.states.swap(no_states)
        self.candidates.swap(no_candidates)
        self.queues.clear()
        self.closed.clear()

    cdef int grow(self) nogil except -2:
        cdef int awake = 1, level, attempt, index
        while awake < self.levels and self.stalled >= PATIENCE << 2 * (awake - 1):
            awake += 1
        # Once fine steps have failed, the way is more likely a long one round than a tight one.
        cdef int rounds = COARSE_ROUNDS if self.stalled > self.patience else 1
        cdef int turn = self.expanded % awake if self.expanded // awake % rounds == 0 else 0
        for attempt in range(self.levels):
            level = (turn + attempt) % awake if attempt < awake else attempt
            index = self._next_state(level)
            if index < 0:
                continue
            self.expanded += 1
            self.stalled += 1
            if not self._is_near_obstacles(&self.states[index].pose):
                return index if level else self._expand(index, 0, 0)
            if level == 0 and index < self.root_count:
                self._expand(index, 0, self.levels)
            if self.stalled % LINE_UP_EVERY == 0:
                self._line_up(index)
            return self._expand(index, level, level)
        return -1

    cdef int shuffle(self, int index, int hand) nogil except -1:
        # Drive at full lock as far as there is room, change gear, and so on for half a turn. The
        # bins would prune such strokes, as each ends close to where the last began.
        cdef double turned = 0, share
        cdef Piece stroke = [MOST_TURN * self.drive.turning_radius, hand * MOST_TURN, 0]
        cdef Pose pose
        cdef int count
        for count in range(MOST_STROKES):
            pose = self.states[index].pose
            share = self._free_share(&pose, stroke)
            if share:
                pose = driven(&pose, part_of(stroke, share))
                index = self._add(index, part_of(stroke, self.sense * share), &pose, -1)
            turned += share * MOST_TURN
            if index < 0 or turned >= TAU / 2 or count and not share:
                break
            if share < 1:
                stroke.length = -stroke.length
        return 0

    cdef bint is_hemmed_in(self) nogil:
        return self.queues[0].empty()

    cdef bint is_exhausted(self) nogil:
        cdef int level
        for level in range(self.levels):
            if not self.queues[level].empty():
                return False
        return True

    cdef double reach(self) nogil:
        cdef double most = 0
        cdef size_t index
        for index in range(self.states.size()):
            most = greater(most, apart(&self.states[0].pose, &self.states[index].pose))
        return most

    cdef int nearest_to(self, const Pose* target) nogil:
        # Only a clear gain counts, so that of the nearest states an early and cheap one is taken.
        cdef double least = INFINITY
        cdef int index, nearest = 0
        for index in range(<int>self.states.size()):
            if apart(&self.states[index].pose, target) < least - self.spacing / 4:
                least, nearest = apart(&self.states[index].pose, target), index
        return nearest

    cdef int _next_state(self, int level) nogil except -2:
        # Return the best state of a level whose bin is still open, and close the bin; or -1.
        cdef Candidate candidate
        cdef Pose pose
        cdef uint64_t place
        cdef int index
        while not self.queues[level].empty():
            candidate = self.candidates[self.queues[level].pop()]
            index, pose = candidate.state, self.states[candidate.state].pose
            if candidate.move != NO_MOVE:
                pose = composed(&pose, &self.moves[candidate.move].offset)
            place = self._bin(&pose, level)
            # Roots that share a bin may differ in whether they can be left.
            if self.closed.find(place) and (candidate.move != NO_MOVE or index >= self.root_count):
                continue
            if candidate.move != NO_MOVE:
                index = self._add(index, self.moves[candidate.move].piece, &pose, level)
            if index >= 0:
                self.closed.put(place, True)
                return index
        return -1

    cdef int _add(self, int parent, Piece piece, const Pose* pose, int level) nogil except -2:
        # If the piece is free, add the state at its end and queue it at the levels but `level`.
        cdef State state = self.states[parent]
        cdef double mean_cost = mean_cost_of(self, &state.pose, part_of(piece, self.sense))
        if mean_cost == INFINITY:
            return -1
        state.cost += self._edge_cost(piece, state.gear, mean_cost)
        state.pose, state.piece, state.gear, state.parent = pose[0], piece, gear_of(piece), parent
        self.states.push_back(state)
        cdef int index = self.states.size() - 1, other
        cdef double to_go = self._heuristic(pose)
        if to_go == INFINITY:
            return index
        if to_go < self.least_to_go - self.spacing / 2:
            self.furthest, self.least_to_go, self.stalled = index, to_go, 0
        for other in range(self.levels if self._is_near_obstacles(pose) else max(level, 1)):
            if other != level and self.closed.find(self._bin(pose, other)) == NULL:
                self._queue(other, index, NO_MOVE, state.cost + HEURISTIC_WEIGHT * to_go)
        return index

    cdef int _expand(self, int index, int level, int moves) nogil except -2:
        # Queue one set of moves from a state, at a guess of their cost, and return the state.
        cdef State state = self.states[index]
        cdef double least_clearance = greater(self.body.inner_radius - 0.71, 0)
        cdef double mean_cost, cost, to_go
        cdef double here = self.body.field.cost_at(state.pose.x, state.pose.y)
        cdef Pose pose
        cdef int i
        for i in range(self.first_move[moves], self.first_move[moves + 1]):
            pose = composed(&state.pose, &self.moves[i].offset)
            if self.body.cell_clearance(pose.x, pose.y) <= least_clearance:
                continue
            if self.closed.find(self._bin(&pose, level)) != NULL:
                continue
            mean_cost = (here + self.body.field.cost_at(pose.x, pose.y)) / 2
            mean_cost *= self.body.rule_factor(&pose, self.moves[i].piece)
            cost = state.cost + self._edge_cost(self.moves[i].piece, state.gear, mean_cost)
            to_go = self._heuristic(&pose)
            if cost + to_go < self.ceiling:
                self._queue(level, index, i, cost + HEURISTIC_WEIGHT * to_go)
        return index

    cdef double _free_share(self, const Pose* start, Piece piece) nogil except -1:
        # How much of a piece can be driven, by bisection down to the finest level's bins.
        cdef double share = 0, step = 1, least = self.spacing / (1 << self.levels)
        cdef Pose pose = start[0]
        while share < 1 and step * self.body.travel(piece) > least:
            if mean_cost_of(self, &pose, part_of(piece, step)) < INFINITY:
                share, pose = share + step, driven(&pose, part_of(piece, step))
            step /= 2
        return share

    cdef int _line_up(self, int index) nogil except -1:
        # A passage with little to spare admits one line, which no fixed set of pieces will hit. So
        # measure the middle of the passage ahead of a state, and steer onto it from further back.
        cdef Pose pose = self.states[index].pose
        cdef int gear = self.sense * (-1 if self.states[index].gear == REVERSE else 1), _pass
        cdef double nose = self.spacing / 2 + (self.body.most.x if gear > 0 else -self.body.least.x)
        cdef Point along = xy(gear * pose.cos, gear * pose.sin), left
        cdef Point near = moved(xy(pose.x, pose.y), along, nose), far
        for _pass in range(2):
            near = self._middle(near, along)
            far = self._middle(moved(near, along, self.body.outer_radius), along)
            left = normal_to(near, far)
            along = xy(left.y, -left.x)
        cdef double clearance = self.body.field.clearance_at(near.x, near.y)
        if not self.body.half_width < clearance < self.body.outer_radius + self.spacing / 2:
            return 0
        near = moved(near, left, -gear * (self.body.least.y + self.body.most.y) / 2)
        near = moved(near, along, -nose - self.spacing)
        cdef Pose entry = pose_at(near.x, near.y, atan2(gear * along.y, gear * along.x))
        cdef AnalyticPath through
        through.count = 2
        through.pieces[0] = through.pieces[1] = [gear * (nose + self.spacing), 0, 0]
        if mean_cost_of(self, &entry, through.pieces[0]) == INFINITY:
            return 0

        cdef double run_up = self.drive.turning_radius + self.spacing, span
        cdef int attempt, i, reached
        cdef Shortlist shortlist
        for attempt in range(1, 4):
            while self.states[index].parent >= 0 and apart(&pose, &entry) < attempt * run_up:
                index = self.states[index].parent
                pose = self.states[index].pose
            span = 1.5 * apart(&pose, &entry) + run_up
            span *= 1 if gear > 0 else self.drive.reverse_cost
            begin_shortlist(&shortlist, &self.drive, AT_REST, AT_REST, span)
            offer_biarc(&shortlist, &pose, &entry, gear)
            offer_dubins(&shortlist, &pose, &entry, self.drive.turning_radius, gear)
            for i in range(shortlist.count):
                reached = self._follow(index, &shortlist.best[i])
                if reached >= 0:
                    self._follow(reached, &through)
                    return 0
        return 0

    cdef Point _middle(self, Point point, Point along) nogil:
        # Move a point across a passage until the clearance is the same to either side of it.
        cdef Point left = xy(-along.y, along.x), a, b
        cdef double probe = greater(self.body.half_width / 2, 0.5), lean
        cdef int _step
        for _step in range(3):
            a, b = moved(point, left, probe), moved(point, left, -probe)
            lean = self.body.field.clearance_at(a.x, a.y) - self.body.field.clearance_at(b.x, b.y)
            point = moved(point, left, clamp(lean / 2, -probe, probe))
            if fabs(lean) < 0.01:
                break
        return point

    cdef int _follow(self, int index, const AnalyticPath* path) nogil except -2:
        # Add the states along a path that leads away from the roots. Return the last, or -1.
        cdef Pose pose
        cdef int i
        for i in range(path.count):
            if index >= 0:
                pose = driven(&self.states[index].pose, path.pieces[i])
                index = self._add(index, part_of(path.pieces[i], self.sense), &pose, -1)
        return index

    cdef inline int _queue(self, int level, int state, int move, double key) nogil except -1:
        cdef Candidate candidate = [state, move]
        self.candidates.push_back(candidate)
        self.queues[level].push(key, self.candidates.size() - 1)
        return 0

    cdef inline double _edge_cost(self, Piece piece, int gear_before, double mean_cost) nogil:
        return (
            mean_cost * travel_cost(&self.drive, piece) + bending_cost(&self.drive, piece)
            + gear_change_cost(&self.drive, gear_before, gear_of(piece))
        )

    cdef inline double _heuristic(self, const Pose* pose) nogil except -1:
        # The inner disc's cost to the other end, plus that of turning to face along its route.
        cdef Estimate found
        self.to_other_end.estimate(pose.x, pose.y, &found, self.stop)
        if found.cost == INFINITY:
            return INFINITY
        cdef double steepness = greater(norm(found.slope.x, found.slope.y), 1e-9)
        cdef double away = self.sense * (found.slope.x * pose.cos + found.slope.y * pose.sin)
        cdef double turn = self.drive.spin_cost if self.drive.spins else self.drive.turning_radius
        if self.drive.slides:  # It need not turn at all.
            turn = lesser(turn, (self.drive.sideways_cost - 1) * found.cost)
        # The bracket is 0 for a robot that faces its way and 2 for one that faces away. Near the
        # other end it fades, as the heading that is wanted there is that end's.
        return found.cost + greater(1 + away / steepness, 0) * lesser(turn, found.cost / 4)

    cdef inline bint _is_near_obstacles(self, const Pose* pose) nogil:
        cdef double near = self.body.outer_radius + STRIDE * self.spacing
        if self.body.cell_clearance(pose.x, pose.y) < lesser(near, self.body.field.reach - 1):
            return True
        return self.body.field.has_closed and self.body.field.room_at(pose.x, pose.y) < self.spacing

    cdef inline uint64_t _bin(self, const Pose* pose, int level) nogil:
        return bin_of(pose, (1 << level) / self.spacing, headings_at(level)) << 3 | level


cdef inline double mean_cost_of(Tree tree, const Pose* start, Piece piece) nogil except -1:
    # For a piece that leads away from the roots. Only traffic rules care which way it is driven.
    if tree.sense > 0 or tree.body.rules is None:
        return tree.body.mean_cost(start, piece)
    cdef Pose end = driven(start, piece)
    return tree.body.mean_cost(&end, part_of(piece, -1))


cdef inline int headings_at(int level) nogil:
    return min(HEADINGS << level, MOST_HEADINGS)
