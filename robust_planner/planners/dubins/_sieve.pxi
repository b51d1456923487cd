# Which words might link two poses, judged by their end arcs alone and with no trigonometry.
#
# All links at a pose share its four tightest turns, so how far each is free is measured once. Where
# the turning radius is large beside the free space, that rules out nearly every pair.

# Covers rounding, which is at its worst where two circles touch.
cdef double SIEVE_SLACK = 1e-3


cdef struct FreeTurns:
    # Upper bounds, as `turn_order`s, on how far the tightest turns ahead or astern are free.
    float right
    float left


cdef inline double turn_order(double sine, double cosine) nogil:
    # Grows from 0 to 4 as an angle does from 0 to a full circle. Any common scale will do.
    cdef double size = fabs(sine) + fabs(cosine)
    if size < SIEVE_SLACK:
        return 0
    return 1 - cosine / size if sine > -SIEVE_SLACK * size else 3 + cosine / size


cdef FreeTurns free_turns(Steering steering, const Pose* pose, int direction) nogil:
    cdef FreeTurns free
    free.right = free_turn(steering, pose, -1, direction)
    free.left = free_turn(steering, pose, 1, direction)
    return free


cdef double free_turn(Steering steering, const Pose* pose, int turn, int direction) nogil:
    cdef double radius = steering.radius
    cdef double angle = steering.blocked_at(pose, turn, radius, direction, TAU * radius) / radius
    if angle >= TAU - 2 * SIEVE_SLACK:
        return INFINITY
    return turn_order(sin(angle), cos(angle)) + SIEVE_SLACK


cdef inline bint may_turn(
    const FreeTurns* free, int turn, double from_x, double from_y, double to_x, double to_y
) nogil:
    cdef double order = turn_order(
        turn * (from_x * to_y - from_y * to_x), from_x * to_x + from_y * to_y
    )
    return order <= (free.left if turn > 0 else free.right)


cdef inline int sift_words(
    const Pose* a, const FreeTurns* ahead, const Pose* b, const FreeTurns* astern, double radius
) nogil:
    # Return a bit for each word that passes. The geometry is that of `solve`.
    cdef double x = (b.x - a.x) / radius, y = (b.y - a.y) / radius
    cdef double dx, dy, squared, line, lift, out_x, out_y
    cdef int words = 0, word, first, last
    for word in range(4):
        first, last = -1 if word & 1 else 1, -1 if word & 2 else 1
        dx, dy = x - last * b.sin + first * a.sin, y + last * b.cos - first * a.cos
        squared = dx * dx + dy * dy
        if first != last:
            if squared < 4 - SIEVE_SLACK:
                continue
            line = sqrt(greater(squared - 4, 0))
            dx, dy = dx * line - 2 * first * dy, dy * line + 2 * first * dx
        elif 0 < squared < 16 + SIEVE_SLACK:
            # The middle circle stands off the midpoint, and is met at right angles to its spokes.
            lift = sqrt(greater(4 / squared - 0.25, 0))
            out_x, out_y = -first * dy / 2, first * dx / 2
            if may_turn(ahead, first, a.cos, a.sin, out_x - lift * dx, out_y - lift * dy):
                if may_turn(astern, last, -out_x - lift * dx, -out_y - lift * dy, b.cos, b.sin):
                    words |= 1 << (LRL + (word & 1))
        if may_turn(ahead, first, a.cos, a.sin, dx, dy):
            if may_turn(astern, last, dx, dy, b.cos, b.sin):
                words |= 1 << word
    return words


def sifted_words(Steering steering not None, start, goal):
    """Return the words that pass the sieve between two poses."""
    cdef Pose a = pose_at(start[0], start[1], start[2]), b = pose_at(goal[0], goal[1], goal[2])
    cdef FreeTurns ahead = free_turns(steering, &a, 1), astern = free_turns(steering, &b, -1)
    return words_in(sift_words(&a, &ahead, &b, &astern, steering.radius))
