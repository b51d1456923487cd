# A tube round a simple path that holds every path of a block: those whose two end headings each
# differ from its own by `error` at most.
#
# Turning an end heading rotates that end's arc about the contact. So a point at angle t along the
# arc moves sideways by at most error * R * |sin t|, and a line moves as its two ends do. The
# bounds below hold for all paths of the block, and so for the whole way from the middle one to any
# other.

# The most that the middle piece may swing, in radians, before a block is not one family of paths.
cdef double MAX_SWING = 0.6
# An arc must stay this far short of a full circle, where the word's length jumps.
cdef double FULL_CIRCLE_GAP = 0.3


cdef struct Envelope:
    # The half-width grows from 0 at either contact by `slope`, up to a level that goes evenly
    # from `first` to `last` over the middle piece.
    double slope
    double first
    double last
    int words  # A bit for each word that some path of the block has.


cdef inline double half_width(const Envelope* tube, const Path* path, double along) nogil:
    cdef double share = (along - path.lengths[0]) / greater(path.lengths[1], 1e-9)
    return lesser(
        tube.first + lesser(greater(share, 0), 1) * (tube.last - tube.first),
        tube.slope * lesser(along, path.length - along),
    )


cdef bint enclose(const Path* path, double error, Envelope* tube) nogil:
    # Return false if the block comes too near the edge of the region where the word exists.
    tube.slope = tube.first = tube.last = 0
    tube.words = 1 << path.word
    if error == 0:
        return True
    if path.word >= ALONG_LEFT:
        return False
    if not (enclose_arcs(path, error, tube) if path.turns[1] else enclose_line(path, error, tube)):
        return False
    tube.slope *= 1 + 2 * tube.slope  # A path that has moved is longer or shorter up to a point.
    return True


cdef bint enclose_line(const Path* path, double error, Envelope* tube) nogil:
    cdef double before = path.lengths[0] / path.radius, after = path.lengths[2] / path.radius
    cdef double line = path.lengths[1] / path.radius
    cdef double levers = fabs(sin(before)) + fabs(sin(after))
    cdef double swing = error / 4, reach, shortest
    cdef bint crosses
    # Suppose that the line swings by no more than `swing`; that bounds how short it gets and how
    # far its ends move, which bounds its swing. Take the least guess that confirms itself.
    while True:
        reach = error + swing  # How much either arc may change.
        crosses = path.turns[0] != path.turns[2] or lesser(before, after) < reach
        shortest = line - 2 * (reach if crosses else error)
        if error * lesser(levers + 2 * reach, 2) <= swing * shortest:
            break
        swing *= 1.5
        if swing > MAX_SWING:
            return False
    if greater(before, after) + reach > TAU - FULL_CIRCLE_GAP:
        return False

    cdef double first = error * path.radius * lesser(before + reach, 1)
    cdef double last = error * path.radius * lesser(after + reach, 1)
    cdef double slide = fabs(first - last) * lesser(2 * reach / shortest, 1)
    tube.slope, tube.first, tube.last = greater(error, swing), first + slide, last + slide
    # An arc that shrinks to nothing goes on as the opposite turn, not as a full circle.
    cdef int flips = (before < reach) | (after < reach) << 1
    tube.words |= 1 << (path.word ^ flips & 1) | 1 << (path.word ^ flips & 2)
    tube.words |= 1 << (path.word ^ flips)
    return True


cdef bint enclose_arcs(const Path* path, double error, Envelope* tube) nogil:
    # The middle circle touches both others, so it moves by their moves over the sine of the angle
    # that they make at its centre. That sine is least at one end of their range of distances.
    cdef double apart = 4 * cos((path.lengths[1] / path.radius - M_PI) / 2)
    if not 2 * error < apart < 4 - 2 * error:
        return False
    cdef double shift = 2 * error / lesser(
        sin(2 * asin((apart - 2 * error) / 4)), sin(2 * asin((apart + 2 * error) / 4))
    )
    cdef double reach = error + (shift + error) / 2
    cdef double before = path.lengths[0] / path.radius, after = path.lengths[2] / path.radius
    tube.slope, tube.first, tube.last = shift, shift * path.radius, shift * path.radius
    return (
        shift < MAX_SWING
        and lesser(before, after) > reach
        and greater(before, after) + reach < TAU - FULL_CIRCLE_GAP
    )


cdef bint continue_word(const Path* path, const Pose* a, const Pose* b, Path* result) nogil:
    # Find what `path` becomes when its ends turn a little, to a and b.
    cdef int flips = 0, flip
    cdef Path other
    if path.word < LRL:
        flips = (path.lengths[0] < path.radius) | (path.lengths[2] < path.radius) << 1
    result.length = INFINITY
    for flip in range(4):
        if flip & flips == flip and solve(a, b, path.radius, path.word ^ flip, &other):
            if other.length < result.length:
                result[0] = other
    return fabs(result.length - path.length) < path.radius


def envelope(start, goal, double radius, word, double error, Py_ssize_t steps):
    """Return a block's words and its half-width at `steps` + 1 even places, or None."""
    cdef Pose a = pose_at(start[0], start[1], start[2]), b = pose_at(goal[0], goal[1], goal[2])
    cdef Path path
    cdef Envelope tube
    if not (solve(&a, &b, radius, WORDS.index(word), &path) and enclose(&path, error, &tube)):
        return None
    widths = [half_width(&tube, &path, at) for at in np.linspace(0, path.length, steps + 1)]
    return words_in(tube.words), np.array(widths)


cdef list words_in(int bits):
    return [word for bit, word in enumerate(WORDS) if bits >> bit & 1]
