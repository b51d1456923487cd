# Dubins paths: three pieces, each a tightest turn to the left (L) or right (R) or a straight line
# (S). One of six such words is the shortest forward path between any two poses (Dubins, 1957).
#
# Only differences of positions are used, so a shift of the frame changes nothing.

from libc.math cimport INFINITY, M_PI, acos, atan2, sqrt

from robust_planner.geometry.point cimport (
    TAU, Pose, advanced, greater, lesser, norm, positive_angle
)

cdef extern from *:
    # Poses that differ by less, in turning radii, are one pose. Without this, rounding turns an
    # arc of no length into a full circle.
    const double COINCIDENT "1e-8"

cdef enum:
    # Bit 0 is a right turn at the start. In the first four, bit 1 is a right turn at the end.
    LSL, RSL, LSR, RSR, LRL, RLR
    WORD_COUNT = 6
    EVERY_WORD = 255  # A set of words has the bit `1 << word` for each.


cdef struct DubinsPath:
    int word
    int turns[3]  # 1 is left, -1 right and 0 straight.
    double lengths[3]
    double length
    double radius


cdef inline double arc_angle(double angle) nogil:
    # From 0 to a full circle, where an angle that falls just short of one counts as 0.
    angle = positive_angle(angle)
    return 0 if angle > TAU - COINCIDENT else angle


cdef inline void set_pieces(
    DubinsPath* path, int word, int first, int middle, int last, double a, double b, double c,
    double radius,
) nogil:
    # The lengths a, b and c of the three pieces are given in turning radii.
    path.word, path.radius, path.length = word, radius, (a + b + c) * radius
    path.turns[0], path.turns[1], path.turns[2] = first, middle, last
    path.lengths[0], path.lengths[1], path.lengths[2] = a * radius, b * radius, c * radius


cdef inline bint solve_word(
    const Pose* a, const Pose* b, double radius, int word, DubinsPath* path
) nogil:
    # Fill in the path of this word from a to b, or return false if there is none.
    cdef int first = -1 if word & 1 else 1
    cdef int last = first if word >= LRL else -1 if word & 2 else 1
    # From the centre of the first circle to that of the last, in turning radii.
    cdef double dx = (b.x - a.x) / radius - last * b.sin + first * a.sin
    cdef double dy = (b.y - a.y) / radius + last * b.cos - first * a.cos
    cdef double apart = norm(dx, dy), line, heading, spread, slack

    if word >= LRL:  # The middle circle touches both others, so it is 2 from each centre.
        if not COINCIDENT < apart < 4 + COINCIDENT:
            return False
        spread = 0 if apart > 4 - COINCIDENT else acos(apart / 4)
        heading = atan2(dy, dx)
        set_pieces(
            path, word, first, -first, first,
            arc_angle(first * (heading - a.yaw) + spread + M_PI / 2),
            M_PI + 2 * spread,
            arc_angle(first * (b.yaw - heading) + spread + M_PI / 2),
            radius,
        )
        return True

    # The line is an outer tangent of two circles that turn alike, and otherwise an inner one.
    if first == last:
        line = apart if apart > COINCIDENT else 0
        heading = atan2(dy, dx) if line else a.yaw
        slack = COINCIDENT / greater(line, COINCIDENT)
    elif apart > 2 - COINCIDENT:
        line = sqrt(apart * apart - 4) if apart > 2 + COINCIDENT else 0
        heading = atan2(dy * line + 2 * first * dx, dx * line - 2 * first * dy)
        slack = COINCIDENT / greater(line, 1)
    else:
        return False
    # The line may turn by `slack` without moving its end, which can save a whole circle.
    cdef double before = positive_angle(first * (heading - a.yaw))
    cdef double after = positive_angle(last * (b.yaw - heading))
    if before > TAU - slack:
        before, after = 0, arc_angle(last * (b.yaw - a.yaw))
    elif after > TAU - slack:
        before, after = arc_angle(first * (b.yaw - a.yaw)), 0
    set_pieces(path, word, first, 0, last, before, line, after, radius)
    return True


cdef inline int insert_by_length(DubinsPath* paths, int count, const DubinsPath* path) nogil:
    cdef int i = count
    while i and paths[i - 1].length > path.length + COINCIDENT * path.radius:
        paths[i] = paths[i - 1]
        i -= 1
    paths[i] = path[0]
    return count + 1


cdef inline int solve_words(
    const Pose* a, const Pose* b, double radius, int words, DubinsPath* paths
) nogil:
    # Fill in the paths of a set of words, shortest first, and return how many of them exist.
    # `paths` needs room for WORD_COUNT.
    cdef DubinsPath path
    cdef int count = 0, word
    for word in range(WORD_COUNT):
        if words >> word & 1 and solve_word(a, b, radius, word, &path):
            count = insert_by_length(paths, count, &path)
    return count


cdef inline double dubins_length(const Pose* a, const Pose* b, double radius) nogil:
    # The length of the shortest forward path from a to b, where there are no obstacles.
    cdef DubinsPath path
    cdef double least = INFINITY
    cdef int word
    for word in range(WORD_COUNT):
        if solve_word(a, b, radius, word, &path):
            least = lesser(least, path.length)
    return least


cdef struct Track:
    # A path laid down from a pose, with the pose at which each piece begins. It borrows the path.
    const DubinsPath* path
    Pose joints[3]


cdef inline void lay_track(Track* track, const Pose* start, const DubinsPath* path) nogil:
    track.path, track.joints[0] = path, start[0]
    track.joints[1] = advanced(start, path.turns[0], path.lengths[0], path.radius)
    track.joints[2] = advanced(&track.joints[1], path.turns[1], path.lengths[1], path.radius)


cdef inline Pose pose_along(const Track* track, double along) nogil:
    cdef int piece = 0
    while piece < 2 and along > track.path.lengths[piece]:
        along -= track.path.lengths[piece]
        piece += 1
    return advanced(&track.joints[piece], track.path.turns[piece], along, track.path.radius)
