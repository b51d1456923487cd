# Links: free blocks of the quadtree over the headings at two contacts (section 4.2).
#
# A block of depth d holds all headings within tolerance / 2^d of the contacts' own. One of depth
# PLAIN is a single path.

cdef enum:
    PLAIN = 4
    # How often a block that fails the test as a whole is split in four to be tested again.
    SPLITS = 2

cdef enum Verdict:
    FREE, GRAZED, BLOCKED  # The envelope is free; it is not; nor is the path in its middle.

PLAIN_DEPTH = PLAIN

cdef double MAX_SAGITTA = 0.02
# What each halving of a link's tolerance adds to its price, in turning radii.
cdef double HALVING_PRICE = 0.5
cdef double COST_STRIDE = 2


cdef struct Link:
    Path path
    double cost
    double price  # The cost, and a penalty for the depth.
    int depth
    int words


@cython.final
cdef class Steering:
    """Tests and prices the links of one vehicle on one terrain."""

    cdef Field field
    cdef readonly double radius, tolerance
    cdef readonly double step  # The longest chord between two poses.
    cdef double sagitta
    cdef readonly bint strict

    def __cinit__(self, Field field not None, double radius, double tolerance, bint strict):
        if not (1e-4 <= radius <= 1e7 and 0 <= tolerance <= 1):
            raise ValueError("bad turning radius or heading tolerance")
        self.field, self.radius, self.tolerance, self.strict = field, radius, tolerance, strict
        self.step = min(0.9999, sqrt(8 * radius * MAX_SAGITTA))
        self.sagitta = self.step * self.step / (8 * radius)

    cdef inline double error_at(self, int depth) nogil:
        return 0 if depth >= PLAIN else self.tolerance / (1 << depth)

    cdef inline bint share_a_wide_vertex(self, const Contact* a, const Contact* b) nogil:
        # The special case of section 4.1: the grown vertex itself can be driven along.
        return (
            a.pivot_x == b.pivot_x and a.pivot_y == b.pivot_y
            and a.arm == b.arm > self.radius and a.side == b.side
        )

    cdef int paths_between(self, const Contact* a, const Contact* b, int words, Path* paths) nogil:
        # Fill in up to WORD_COUNT + 1 paths, shortest first, and return how many.
        cdef int count = solve_all(&a.pose, &b.pose, self.radius, words, paths)
        cdef Path along
        if words >> ALONG_LEFT and self.share_a_wide_vertex(a, b):
            fill(
                &along, ALONG_LEFT if a.side > 0 else ALONG_RIGHT, a.side, 0, 0,
                short_sweep(a.side * (b.pose.yaw - a.pose.yaw)), 0, 0, a.arm,
            )
            count = insert_by_length(paths, count, &along)
        return count

    cdef bint cheapest(
        self, const Contact* a, const Contact* b, int deepest, double bound, Link* link
    ) nogil:
        # Find the link of least price under `bound`, over all words.
        cdef Path paths[WORD_COUNT + 1]
        cdef Link trial
        cdef int i
        cdef bint found = False
        for i in range(self.paths_between(a, b, EVERY_WORD, paths)):
            if paths[i].length < bound and self.connect(a, b, &paths[i], deepest, bound, &trial):
                link[0], bound, found = trial, trial.price, True
        return found

    cdef bint connect(
        self, const Contact* a, const Contact* b, const Path* path, int deepest, double bound,
        Link* link,
    ) nogil:
        # Find the largest free block round `path`, if it is no deeper and no dearer than given.
        cdef Track track
        cdef Envelope tube
        lay(&track, &a.pose, path)
        if self.is_plainly_blocked(&track):
            return False
        link.price = link.cost = self.cost_along(&track, bound)
        if link.price >= bound:
            return False

        cdef bint enclosed = enclose(path, self.tolerance, &tube)
        if not enclosed:
            enclose(path, 0, &tube)
            # A goal too near to absorb an error is driven to as it is, and not by way of a loop.
            if a.kind == START and b.kind == GOAL and path.length < TAU * self.radius:
                deepest = deepest if self.strict else PLAIN
        cdef Verdict verdict = self.sweep(&track, &tube)
        if verdict == BLOCKED:
            return False
        link.path, link.depth, link.words = path[0], 0, tube.words
        if enclosed and verdict == FREE:
            return True

        enclose(path, 0, &tube)
        if verdict != FREE and self.sweep(&track, &tube) != FREE:
            return False
        while link.depth <= deepest and link.price < bound:
            link.words = tube.words
            if link.depth == PLAIN or self.quarters_are_free(
                &a.pose, &b.pose, path, self.error_at(link.depth), SPLITS, &link.words
            ):
                return True
            link.depth += 1
            link.price += HALVING_PRICE * self.radius
        return False

    cdef bint quarters_are_free(
        self, const Pose* a, const Pose* b, const Path* path, double error, int splits, int* words
    ) nogil:
        # Test the four children of a block, whose envelopes are tighter than its own.
        cdef Pose first, last
        cdef Path child
        cdef Track track
        cdef Envelope tube
        cdef Verdict verdict
        cdef int quarter
        if path.word >= ALONG_LEFT:
            return False
        error /= 2
        for quarter in range(4):
            first = pose_at(a.x, a.y, a.yaw + (error if quarter & 1 else -error))
            last = pose_at(b.x, b.y, b.yaw + (error if (quarter + 1) & 2 else -error))
            if not continue_word(path, &first, &last, &child):
                return False
            verdict = GRAZED
            if enclose(&child, error, &tube):
                lay(&track, &first, &child)
                verdict = self.sweep(&track, &tube)
            if verdict == FREE:
                words[0] |= tube.words
            elif verdict == BLOCKED or splits == 1:
                return False
            elif not self.quarters_are_free(&first, &last, &child, error, splits - 1, words):
                return False
        return True

    cdef inline bint is_plainly_blocked(self, const Track* track) nogil:
        cdef int i, piece
        for i in range(3):
            piece = (i + 1) % 3  # The middle is the likeliest.
            if self.blocked_at(
                &track.joints[piece], track.path.turns[piece], track.path.radius, 1,
                track.path.lengths[piece],
            ) < INFINITY:
                return True
        return False

    cdef inline double blocked_at(
        self, const Pose* pose, int turn, double radius, int direction, double length
    ) nogil:
        # How far along one piece, ahead or astern, a quick look finds it blocked; or infinity.
        cdef double done = 0, room, least_stride = greater(1, radius / 16 if turn else 0)
        cdef Pose here = pose[0]
        while True:
            room = room_of_cell(self.field, here.x, here.y)
            if room < 0 and room + off_centre(here.x, here.y) < -self.sagitta:
                return done
            done += greater(room + 1, least_stride)
            if done >= length:
                return INFINITY
            here = advanced(pose, turn, direction * done, radius)

    cdef inline int steps_along(self, const Path* path) nogil:
        return <int>lesser(ceil(path.length / self.step), 2e9)

    cdef Verdict sweep(self, const Track* track, const Envelope* tube) nogil:
        # Stride through open floor by the room there, and test chords exactly near obstacles.
        # They are the chords that the plan will have.
        cdef int steps = self.steps_along(track.path), done = 0
        cdef double step = track.path.length / max(steps, 1), room, width, doubt
        cdef double steps_per_cell = 1 / ((1 + tube.slope) * greater(step, 1e-9))
        cdef Pose here = track.joints[0], there
        while done < steps:
            room = room_of_cell(self.field, here.x, here.y)
            if room < -0.71:
                return BLOCKED
            width = half_width(tube, track.path, done * step) + self.sagitta
            doubt = 0.71
            if room - width < 3:
                doubt = off_centre(here.x, here.y)
                if room + doubt < 0:
                    return BLOCKED
            room = (room - doubt - width) * steps_per_cell
            if room >= 1:
                done += <int>lesser(room, steps - done)
                here = pose_along(track, done * step)
                continue
            done += 1
            there = pose_along(track, done * step)
            width += tube.slope * step
            if tube.slope == 0 and (done == 1 or done == steps):
                width = 0  # A start or goal may lie on the margin itself.
            if not self.field.segment_is_free(here.x, here.y, there.x, there.y, width):
                if tube.slope and self.field.segment_is_free(here.x, here.y, there.x, there.y, 0):
                    return GRAZED
                return BLOCKED
            here = there
        return FREE

    cdef double cost_along(self, const Track* track, double bound) nogil:
        # The integral of the cost by midpoints; it may stop early once that is over `bound`.
        cdef double total = track.path.length, stride, x, y, dx, dy, turn_cos, turn_sin
        cdef int piece, count, i, turn
        cdef Pose pose
        for piece in range(3):
            if total >= bound:
                break
            turn = track.path.turns[piece]
            count = <int>(track.path.lengths[piece] / COST_STRIDE) + 1
            stride = track.path.lengths[piece] / count
            pose = advanced(&track.joints[piece], turn, stride / 2, track.path.radius)
            x, y, dx, dy = pose.x, pose.y, stride * pose.cos, stride * pose.sin
            if turn == 0:
                for i in range(count):
                    total += stride * (self.field.cost_at(x + i * dx, y + i * dy) - 1)
                    if total >= bound:
                        break
                continue
            # Round an arc, the spoke from its centre turns by the same angle each time.
            dx, dy = turn * track.path.radius * pose.sin, -turn * track.path.radius * pose.cos
            x, y = x - dx, y - dy
            turn_cos = cos(stride / track.path.radius)
            turn_sin = turn * sin(stride / track.path.radius)
            for i in range(count):
                total += stride * (self.field.cost_at(x + dx, y + dy) - 1)
                dx, dy = dx * turn_cos - dy * turn_sin, dx * turn_sin + dy * turn_cos
        return total
