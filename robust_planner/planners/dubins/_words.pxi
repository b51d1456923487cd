# Simple paths (the paper's definition 2.2), from the geometry of their turning circles.
# Only differences of positions are used, so a shift of the frame changes nothing.

cdef double TAU = 2 * M_PI
# Poses that differ by less, in turning radii, are one pose. Without this, rounding turns an arc
# of no length into a full circle.
cdef double COINCIDENT = 1e-8

cdef enum:
    # Bit 0 of the first four is a right turn at the start, and bit 1 a right turn at the end.
    LSL, RSL, LSR, RSR, LRL, RLR
    # One arc that follows a grown vertex, wider than the turning radius.
    ALONG_LEFT, ALONG_RIGHT
    WORD_COUNT = 6
    EVERY_WORD = 255  # A set of words has a bit for each.

WORDS = ("LSL", "RSL", "LSR", "RSR", "LRL", "RLR", "L", "R")


cdef struct Pose:
    double x
    double y
    double yaw
    double cos
    double sin


cdef struct Path:
    int word
    int turns[3]  # 1 is left, -1 right and 0 straight.
    double lengths[3]
    double length
    double radius


cdef inline Pose pose_at(double x, double y, double yaw) nogil:
    cdef Pose pose
    pose.x, pose.y, pose.yaw, pose.cos, pose.sin = x, y, yaw, cos(yaw), sin(yaw)
    return pose


cdef inline double norm(double x, double y) nogil:
    return sqrt(x * x + y * y)


cdef inline double swept(double angle) nogil:
    return angle - TAU * floor(angle / TAU)


cdef inline double short_sweep(double angle) nogil:
    angle = swept(angle)
    return 0 if angle > TAU - COINCIDENT else angle


cdef inline Pose advanced(const Pose* pose, int turn, double length, double radius) nogil:
    cdef Pose result = pose[0]
    if turn == 0:
        result.x, result.y = pose.x + length * pose.cos, pose.y + length * pose.sin
    else:
        result = pose_at(0, 0, pose.yaw + turn * length / radius)
        result.x = pose.x + turn * radius * (result.sin - pose.sin)
        result.y = pose.y - turn * radius * (result.cos - pose.cos)
    return result


cdef inline void fill(
    Path* path, int word, int first, int middle, int last, double a, double b, double c,
    double radius,
) nogil:
    path.word, path.radius, path.length = word, radius, (a + b + c) * radius
    path.turns[0], path.turns[1], path.turns[2] = first, middle, last
    path.lengths[0], path.lengths[1], path.lengths[2] = a * radius, b * radius, c * radius


cdef bint solve(const Pose* a, const Pose* b, double radius, int word, Path* path) nogil:
    # Fill in the path of this word from a to b, or return false if there is none.
    cdef int first = -1 if word & 1 else 1
    cdef int last = first if word >= LRL else -1 if word & 2 else 1
    # From the centre of the first circle to that of the last, in turning radii.
    cdef double dx = (b.x - a.x) / radius - last * b.sin + first * a.sin
    cdef double dy = (b.y - a.y) / radius + last * b.cos - first * a.cos
    cdef double apart = norm(dx, dy), line, heading, spread, slack

    if word >= LRL:
        if not COINCIDENT < apart < 4 + COINCIDENT:
            return False
        spread = 0 if apart > 4 - COINCIDENT else acos(apart / 4)
        heading = atan2(dy, dx)
        fill(
            path, word, first, -first, first,
            short_sweep(first * (heading - a.yaw) + spread + M_PI / 2),
            M_PI + 2 * spread,
            short_sweep(first * (b.yaw - heading) + spread + M_PI / 2),
            radius,
        )
        return True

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
    cdef double before = swept(first * (heading - a.yaw)), after = swept(last * (b.yaw - heading))
    if before > TAU - slack:
        before, after = 0, short_sweep(last * (b.yaw - a.yaw))
    elif after > TAU - slack:
        before, after = short_sweep(first * (b.yaw - a.yaw)), 0
    fill(path, word, first, 0, last, before, line, after, radius)
    return True


cdef inline int insert_by_length(Path* paths, int count, const Path* path) nogil:
    cdef int i = count
    while i and paths[i - 1].length > path.length + COINCIDENT * path.radius:
        paths[i] = paths[i - 1]
        i -= 1
    paths[i] = path[0]
    return count + 1


cdef int solve_all(const Pose* a, const Pose* b, double radius, int words, Path* paths) nogil:
    # Fill in those of the words that exist, shortest first, and return how many there are.
    cdef Path path
    cdef int count = 0, word
    for word in range(WORD_COUNT):
        if words >> word & 1 and solve(a, b, radius, word, &path):
            count = insert_by_length(paths, count, &path)
    return count


cdef struct Track:
    # A path laid down from a pose, with the pose at which each piece begins.
    const Path* path
    Pose joints[3]


cdef inline void lay(Track* track, const Pose* start, const Path* path) nogil:
    track.path, track.joints[0] = path, start[0]
    track.joints[1] = advanced(start, path.turns[0], path.lengths[0], path.radius)
    track.joints[2] = advanced(&track.joints[1], path.turns[1], path.lengths[1], path.radius)


cdef inline Pose pose_along(const Track* track, double along) nogil:
    cdef int piece = 0
    while piece < 2 and along > track.path.lengths[piece]:
        along -= track.path.lengths[piece]
        piece += 1
    return advanced(&track.joints[piece], track.path.turns[piece], along, track.path.radius)


def simple_paths(start, goal, double radius):
    """Return the word and the three lengths of each simple path, shortest first."""
    cdef Pose a = pose_at(start[0], start[1], start[2]), b = pose_at(goal[0], goal[1], goal[2])
    cdef Path paths[WORD_COUNT]
    cdef int count = solve_all(&a, &b, radius, EVERY_WORD, paths), i
    return [(WORDS[paths[i].word], tuple(paths[i].lengths)) for i in range(count)]


def drive(start, turns, lengths, double radius, Py_ssize_t steps):
    """Return `steps` + 1 evenly spaced poses along three pieces."""
    cdef Pose pose = pose_at(start[0], start[1], start[2])
    cdef Path path
    cdef Track track
    path.turns, path.lengths, path.radius, path.length = turns, lengths, radius, sum(lengths)
    result = np.empty((steps + 1, 3))
    cdef double[:, ::1] poses = result
    cdef Py_ssize_t i
    lay(&track, &pose, &path)
    for i in range(steps + 1):
        pose = pose_along(&track, path.length * i / max(steps, 1))
        poses[i, 0], poses[i, 1], poses[i, 2] = pose.x, pose.y, pose.yaw
    return result
