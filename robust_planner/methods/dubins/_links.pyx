"""Links: free blocks of the quadtree over the headings at two contacts (the paper's section 4.2).

A block is a square of paths, one for each pair of end headings. It is free if its envelope is.
"""

cimport cython
from libc.math cimport INFINITY, cos, floor, sin, sqrt, tan

from robust_planner.geometry.dubins cimport (
    arc_angle, insert_by_length, lay_track, pose_along, set_pieces, solve_word, solve_words
)
from robust_planner.geometry.point cimport (
    TAU, advanced, clamp, greater, norm, placed, pose_at, signed_angle, xy
)
from robust_planner.grid._tiles cimport need
from robust_planner.methods.dubins._cells cimport HALF_DIAGONAL
from robust_planner.methods.dubins._contacts cimport GOAL, START, room_of_cell
from robust_planner.methods.dubins._envelope cimport continue_word, enclose, half_width
from robust_planner.methods.dubins._free_turns cimport TURN_SLACK, possible_words, pseudo_angle

PLAIN_DEPTH = PLAIN

# How often a block that fails as a whole is split in four and tested again. Each split halves the
# envelopes' excess width, and takes up to four times the tests.
cdef int SPLITS = 2
# How far the chords of a plan may be from its arcs, in cells. Less needs more poses and tests.
cdef double MAX_SAGITTA = 0.02
# The detour that a link will make to double its tolerance, in turning radii.
cdef double HALVING_PRICE = 0.5
# The cells between samples of the cost. More is faster, and can miss a thin, costly line.
cdef double COST_STRIDE = 2


cdef inline double off_centre(double x, double y) nogil:
    # How far the room at a point may be from that at its cell's centre, rounding included.
    return norm(x - floor(x) - 0.5, y - floor(y) - 0.5) + 1e-4


cdef inline bint is_inland(Field field, double x, double y) nogil:
    return 1 <= x < field.columns - 1 and 1 <= y < field.rows - 1


cdef inline float inland_excess(Field field, double x, double y) nogil:
    # The cost less 1. Away from the map's edges, this spares the field's own method its clamping.
    cdef int column = <int>(x - 0.5), row = <int>(y - 0.5)
    need(field, row, column)
    cdef const float* low = field.cost + <Py_ssize_t>row * field.columns + column
    cdef const float* high = low + field.columns
    cdef float across = x - 0.5 - column, up = y - 0.5 - row, level = 1
    cdef float below = low[0] + across * (low[1] - low[0])
    cdef float above = high[0] + across * (high[1] - high[0])
    return below + up * (above - below) - level


cdef inline double excess_at(Field field, double x, double y) nogil:
    return inland_excess(field, x, y) if is_inland(field, x, y) else field.cost_at(x, y) - 1


@cython.final
cdef class Steering:
    """Tests and prices the links of one vehicle on one terrain."""

    def __cinit__(self, Field field not None, double radius, double tolerance, bint strict):
        if not (1e-4 <= radius <= 1e7 and 0 <= tolerance <= 1):
            raise ValueError("bad turning radius or heading tolerance")
        self.field, self.radius, self.tolerance, self.strict = field, radius, tolerance, strict
        self.step = lesser(0.9999, sqrt(8 * radius * MAX_SAGITTA))
        self.sagitta = self.step * self.step / (8 * radius)
        self.station_count = <int>clamp(TAU * radius, 1, MOST_STATIONS)
        cdef double angle
        cdef int i
        for i in range(self.station_count):
            angle = TAU * i / self.station_count
            self.stations[i] = xy(sin(angle), 1 - cos(angle))

    def possible_words(self, start, goal):
        """Return a bit for each word between two poses that the free turns do not rule out."""
        cdef Pose a = pose_at(start[0], start[1], start[2]), b = pose_at(goal[0], goal[1], goal[2])
        cdef FreeTurns ahead = self.free_turns(&a, 1), behind = self.free_turns(&b, -1)
        return possible_words(&a, &ahead, &b, &behind, self.radius)

    cdef int paths_between(
        self, const Contact* a, const Contact* b, int words, double radius, DubinsPath* paths
    ) nogil:
        cdef int count = solve_words(&a.pose, &b.pose, radius, words, paths)
        cdef DubinsPath along
        if words >> ALONG_LEFT and share_a_wide_vertex(a, b, self.radius):
            set_pieces(
                &along, ALONG_LEFT if a.side > 0 else ALONG_RIGHT, a.side, 0, 0,
                arc_angle(a.side * (b.pose.yaw - a.pose.yaw)), 0, 0, a.offset,
            )
            count = insert_by_length(paths, count, &along)
        return count

    cdef bint connect(
        self, const Contact* a, const Contact* b, const DubinsPath* path, int deepest, double bound,
        Link* link,
    ) nogil:
        cdef Track track
        cdef Envelope tube
        lay_track(&track, &a.pose, path)
        if self._is_plainly_blocked(&track):
            return False
        link.price = link.cost = self._cost_along(&track, bound)
        if link.price >= bound:
            return False

        cdef bint enclosed = enclose(path, self.tolerance, &tube)
        if not enclosed:
            enclose(path, 0, &tube)
            # A goal too near to absorb an error is driven to as it is, and not by way of a loop.
            if a.kind == START and b.kind == GOAL and path.length < TAU * self.radius:
                deepest = deepest if self.strict else PLAIN
        cdef Verdict verdict = self._sweep(&track, &tube)
        if verdict == BLOCKED:
            return False
        link.path, link.depth, link.words = path[0], 0, tube.words
        if enclosed and verdict == FREE:
            return True

        enclose(path, 0, &tube)
        if verdict != FREE and self._sweep(&track, &tube) != FREE:
            return False
        while link.depth <= deepest and link.price < bound:
            link.words = tube.words
            if link.depth == PLAIN or self._quarters_are_free(
                &a.pose, &b.pose, path, error_at(self, link.depth), SPLITS, &link.words
            ):
                return True
            link.depth += 1
            link.price += HALVING_PRICE * self.radius
        return False

    cdef FreeTurns free_turns(self, const Pose* pose, int direction) nogil:
        return [self._free_turn(pose, -1, direction), self._free_turn(pose, 1, direction)]

    cdef double _free_turn(self, const Pose* pose, int turn, int direction) nogil:
        cdef double angle = self._turn_blocked_at(pose, turn, self.radius, direction, TAU)
        if angle >= TAU - 2 * TURN_SLACK:
            return INFINITY
        return pseudo_angle(sin(angle), cos(angle)) + TURN_SLACK

    cdef bint _quarters_are_free(
        self, const Pose* a, const Pose* b, const DubinsPath* path, double error, int splits,
        int* words,
    ) nogil:
        # Test the four children of a block, whose envelopes are tighter than its own.
        cdef Pose first, last
        cdef DubinsPath child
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
                lay_track(&track, &first, &child)
                verdict = self._sweep(&track, &tube)
            if verdict == FREE:
                words[0] |= tube.words
            elif verdict == BLOCKED or splits == 1:
                return False
            elif not self._quarters_are_free(&first, &last, &child, error, splits - 1, words):
                return False
        return True

    cdef inline bint _is_plainly_blocked(self, const Track* track) nogil:
        # A quick look, in long strides. It may miss an obstacle, but what it finds is certain.
        cdef const DubinsPath* path = track.path
        cdef int i, piece
        for i in range(3):
            piece = (i + 1) % 3  # The middle piece is the likeliest to be blocked.
            if path.turns[piece] == 0:
                if self._line_is_blocked(&track.joints[piece], path.lengths[piece]):
                    return True
            elif self._turn_blocked_at(
                &track.joints[piece], path.turns[piece], path.radius, 1,
                path.lengths[piece] / path.radius,
            ) < INFINITY:
                return True
        return False

    cdef inline bint _line_is_blocked(self, const Pose* pose, double length) nogil:
        cdef double done = 0, x, y, room
        while done < length:
            x, y = pose.x + done * pose.cos, pose.y + done * pose.sin
            room = room_of_cell(self.field, x, y)
            if self._is_surely_blocked(x, y, room):
                return True
            done += greater(room + 1, 1)
        return False

    cdef inline double _turn_blocked_at(
        self, const Pose* pose, int turn, double radius, int direction, double angle
    ) nogil:
        # The angle of the first station that is found blocked before `angle`, or infinity.
        cdef double spacing = TAU / self.station_count, stations_per_cell = 1 / (spacing * radius)
        cdef double end = lesser(angle / spacing, self.station_count), room
        cdef int station = 0
        cdef Point local, here
        while station < end:
            local = self.stations[station]
            here = placed(pose, xy(direction * radius * local.x, turn * radius * local.y))
            room = room_of_cell(self.field, here.x, here.y)
            if self._is_surely_blocked(here.x, here.y, room):
                return station * spacing
            station += <int>clamp((room + 1) * stations_per_cell + 0.5, 1, MOST_STATIONS)
        return INFINITY

    cdef inline bint _is_surely_blocked(self, double x, double y, double room) nogil:
        # `room` is that of the point's cell. A plan's chords pass within a sagitta of the point.
        return room < 0 and room + off_centre(x, y) < -self.sagitta

    cdef Verdict _sweep(self, const Track* track, const Envelope* tube) nogil:
        # Stride through open floor as far as the room there allows, and near obstacles test each
        # chord exactly. They are the chords that the plan will have.
        cdef int steps = steps_along(self, track.path), done = 0
        cdef double step = track.path.length / max(steps, 1), room, width, doubt, sure_steps
        # A step uses up room by moving, and by the widening of the tube.
        cdef double steps_per_cell = 1 / ((1 + tube.slope) * greater(step, 1e-9))
        cdef Pose here = track.joints[0], there
        while done < steps:
            room = room_of_cell(self.field, here.x, here.y)
            if room < -HALF_DIAGONAL:
                return BLOCKED
            width = half_width(tube, track.path, done * step) + self.sagitta
            doubt = HALF_DIAGONAL
            if room - width < 3:  # Only here is a closer bound worth its square root.
                doubt = off_centre(here.x, here.y)
                if room + doubt < 0:
                    return BLOCKED
            sure_steps = (room - doubt - width) * steps_per_cell
            if sure_steps >= 1:
                done += <int>lesser(sure_steps, steps - done)
                here = pose_along(track, done * step)
                continue
            done += 1
            there = pose_along(track, done * step)
            width += tube.slope * step
            if tube.slope == 0 and (done == 1 or done == steps):
                width = 0  # A start or goal may lie on the margin itself.
                if not self._tangents_are_free(&here, &there):
                    return BLOCKED
            if not self.field.segment_is_free(here.x, here.y, there.x, there.y, width):
                if tube.slope and self.field.segment_is_free(here.x, here.y, there.x, there.y, 0):
                    return GRAZED
                return BLOCKED
            here = there
        return FREE

    cdef bint _tangents_are_free(self, const Pose* here, const Pose* there) nogil:
        # A step's arc lies between its chord and the tangents at its ends.
        cdef double rise = tan(signed_angle(there.yaw - here.yaw) / 2) / 2
        cdef double x = (here.x + there.x) / 2 + rise * (there.y - here.y)
        cdef double y = (here.y + there.y) / 2 - rise * (there.x - here.x)
        return (
            self.field.segment_is_free(here.x, here.y, x, y, 0)
            and self.field.segment_is_free(x, y, there.x, there.y, 0)
        )

    cdef double _excess_along_line(self, const Pose* pose, double length, double bound) nogil:
        # The integral of the cost less 1, or infinity if that is over `bound`.
        cdef int count = <int>(length / COST_STRIDE) + 1, _
        cdef double stride = length / count, total = 0
        cdef double dx = stride * pose.cos, dy = stride * pose.sin, most = bound / stride
        cdef double x = pose.x + 0.5 * dx, y = pose.y + 0.5 * dy
        cdef bint inland = is_inland(self.field, x, y) and is_inland(
            self.field, x + count * dx, y + count * dy
        )
        for _ in range(count):
            total += inland_excess(self.field, x, y) if inland else excess_at(self.field, x, y)
            x, y = x + dx, y + dy
            if total > most:
                return INFINITY
        return total * stride

    cdef double _cost_along(self, const Track* track, double bound) nogil:
        # The integral of the cost, by midpoints. It may stop early once that is over `bound`.
        cdef double total = track.path.length, length, stride, x, y, dx, dy, turn_cos, turn_sin
        cdef int piece, count, turn, _
        cdef Pose pose
        for piece in range(3):
            turn, length = track.path.turns[piece], track.path.lengths[piece]
            if total >= bound or length == 0:
                continue
            if turn == 0:
                total += self._excess_along_line(&track.joints[piece], length, bound - total)
                continue
            count = <int>(length / COST_STRIDE) + 1
            stride = length / count
            pose = advanced(&track.joints[piece], turn, stride / 2, track.path.radius)
            # Round an arc, the radius to the sample turns by the same angle each time.
            dx, dy = turn * track.path.radius * pose.sin, -turn * track.path.radius * pose.cos
            x, y = pose.x - dx, pose.y - dy
            turn_cos = cos(stride / track.path.radius)
            turn_sin = turn * sin(stride / track.path.radius)
            for _ in range(count):
                total += stride * excess_at(self.field, x + dx, y + dy)
                dx, dy = dx * turn_cos - dy * turn_sin, dx * turn_sin + dy * turn_cos
        return total


def envelope(start, goal, double radius, int word, double error, places):
    """Return a block's words as bits, and its half-width at each distance along it; or None."""
    cdef Pose a = pose_at(start[0], start[1], start[2]), b = pose_at(goal[0], goal[1], goal[2])
    cdef DubinsPath path
    cdef Envelope tube
    if not (solve_word(&a, &b, radius, word, &path) and enclose(&path, error, &tube)):
        return None
    return tube.words, [half_width(&tube, &path, along) for along in places]
