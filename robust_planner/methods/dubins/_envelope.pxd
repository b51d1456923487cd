# The envelope of a block: a tube round one Dubins path that holds every path of the same word whose
# two end headings each differ from its own by at most e. The guarantee of `dubins` rests on it.
#
# Derivation. Lengths are in turning radii. Turn the two end headings evenly to those of any other
# path of the block, in one unit of time, and let each point of the path move at right angles to the
# path with the speed v that this needs. The tube must be as wide as the integral of |v| over time.
#
# 1. An end arc rotates about its contact at a rate of at most e. So at an angle t along the arc,
#    |v| <= e |sin t|, and v changes along the arc by at most e for each unit of length.
# 2. A middle line moves as its two ends do, so v is linear along it. It rotates at a rate of at
#    most e (|sin t1| + |sin t2|) / l, where t1 and t2 are the angles of the end arcs and l is its
#    length. These three change as it moves, and `enclose_line` finds a bound `swing` on the rate
#    that holds throughout. Let k be the greater of e and `swing`.
# 3. A middle arc moves with its centre, and `enclose_arcs` finds a bound k >= e on that speed. Both
#    |v| and its change for each unit of length are then at most k.
# 4. So along the whole path, v changes by at most k for each unit of length. Only arcs stretch as
#    they move, at the relative rate |v| <= k. Two points that begin s apart along the path are thus
#    at most s exp(k T) apart at time T, and their speeds differ by at most k s exp(k T).
# 5. Integrating, the distances that they travel differ by at most s (exp(k) - 1), which is under
#    s k (1 + k) for k <= 1. That is the tube's `slope`: how fast the width that is needed can
#    change along the path. The contacts do not move, so the width is 0 at both ends.

from libc.math cimport INFINITY, M_PI, asin, cos, fabs, sin

from robust_planner.geometry.dubins cimport LRL, WORD_COUNT, DubinsPath, solve_word
from robust_planner.geometry.point cimport TAU, Pose, clamp, greater, lesser

cdef extern from *:
    # A block whose middle piece may move faster than this is split. A higher limit saves splits,
    # but gives tubes so wide that they are seldom free. Step 5 needs it to be at most 1.
    const double MAX_SWING "0.6"
    # An end arc must stay this many radians short of a full circle, where the word's length jumps.
    const double FULL_CIRCLE_GAP "0.3"


cdef struct Envelope:
    # The half-width grows from 0 at either contact by `slope`, up to a cap. The cap is `first` on
    # the first piece and `last` on the last, and changes evenly along the middle one.
    double slope
    double first
    double last
    int words  # A bit for each word that some path of the block has.


cdef inline double half_width(const Envelope* tube, const DubinsPath* path, double along) nogil:
    cdef double share = (along - path.lengths[0]) / greater(path.lengths[1], 1e-9)
    return lesser(
        tube.first + clamp(share, 0, 1) * (tube.last - tube.first),
        tube.slope * lesser(along, path.length - along),
    )


cdef inline bint enclose_line(const DubinsPath* path, double error, Envelope* tube) nogil:
    # Step 2. Suppose that the line rotates by at most `swing`. That bounds how far the end arcs
    # change and how short the line gets, which in turn bound its rate of rotation. If that rate is
    # at most `swing`, the line can never get as far as to break the supposition, so it is true.
    cdef double before = path.lengths[0] / path.radius, after = path.lengths[2] / path.radius
    cdef double line = path.lengths[1] / path.radius
    cdef double sines = fabs(sin(before)) + fabs(sin(after))
    cdef double swing = error / 4, arc_change, shortest
    cdef bint may_cross
    while True:
        arc_change = error + swing
        # Each circle's centre moves by at most `error`. A line that crosses between the circles
        # also winds onto both of them as it rotates.
        may_cross = path.turns[0] != path.turns[2] or lesser(before, after) < arc_change
        shortest = line - 2 * (arc_change if may_cross else error)
        if error * lesser(sines + 2 * arc_change, 2) <= swing * shortest:
            break
        swing *= 1.5
        if swing > MAX_SWING:
            return False
    if greater(before, after) + arc_change > TAU - FULL_CIRCLE_GAP:
        return False

    # Step 1 caps the width on each end arc, as |sin t| <= min(t, 1). The line's ends slide along it
    # by at most `arc_change` each, which changes a point's share of the way between the two caps.
    cdef double first = error * path.radius * lesser(before + arc_change, 1)
    cdef double last = error * path.radius * lesser(after + arc_change, 1)
    cdef double slide = fabs(first - last) * lesser(2 * arc_change / shortest, 1)
    tube.slope, tube.first, tube.last = greater(error, swing), first + slide, last + slide
    # An arc that shrinks to nothing goes on as the opposite turn, not as a full circle.
    cdef int flips = (before < arc_change) | (after < arc_change) << 1
    tube.words |= 1 << (path.word ^ flips & 1) | 1 << (path.word ^ flips & 2)
    tube.words |= 1 << (path.word ^ flips)
    return True


cdef inline bint enclose_arcs(const DubinsPath* path, double error, Envelope* tube) nogil:
    # Step 3. The middle centre stays 2 from each end centre, and those move at speeds of at most
    # `error`. So its own speed is at most 2 `error` over the sine of the angle that they make at
    # it. That sine is least at one end of the range of their distance `apart`.
    cdef double apart = 4 * cos((path.lengths[1] / path.radius - M_PI) / 2)
    if not 2 * error < apart < 4 - 2 * error:
        return False
    cdef double speed = 2 * error / lesser(
        sin(2 * asin((apart - 2 * error) / 4)), sin(2 * asin((apart + 2 * error) / 4))
    )
    # An end arc changes by its heading's error, and by the rotation of the line of centres.
    cdef double arc_change = error + (speed + error) / 2
    cdef double before = path.lengths[0] / path.radius, after = path.lengths[2] / path.radius
    tube.slope, tube.first, tube.last = speed, speed * path.radius, speed * path.radius
    return (
        speed < MAX_SWING
        and lesser(before, after) > arc_change
        and greater(before, after) + arc_change < TAU - FULL_CIRCLE_GAP
    )


cdef inline bint enclose(const DubinsPath* path, double error, Envelope* tube) nogil:
    # Fill in the tube. Return false if the word may cease to exist, or jump, within the block.
    tube.slope = tube.first = tube.last = 0
    tube.words = 1 << path.word
    if error == 0:
        return True
    if path.word >= WORD_COUNT:
        return False
    if not (enclose_arcs(path, error, tube) if path.turns[1] else enclose_line(path, error, tube)):
        return False
    tube.slope *= 1 + tube.slope  # Step 5.
    return True


cdef inline bint continue_word(
    const DubinsPath* path, const Pose* a, const Pose* b, DubinsPath* result
) nogil:
    # Find what `path` becomes when its ends turn a little, to a and b. Return false if it jumps.
    cdef int flips = 0, flip
    cdef DubinsPath other
    if path.word < LRL:
        flips = (path.lengths[0] < path.radius) | (path.lengths[2] < path.radius) << 1
    result.length = INFINITY
    for flip in range(4):
        if flip & flips == flip and solve_word(a, b, path.radius, path.word ^ flip, &other):
            if other.length < result.length:
                result[0] = other
    return fabs(result.length - path.length) < path.radius
