# Reeds-Shepp paths: up to five pieces, each a tightest turn to the left (L) or right (R) or a
# straight line (S), driven forward or in reverse. One of them is the shortest path between any two
# poses for a car that can reverse (Reeds and Shepp, 1990).
#
# A word begins on a turning circle of the start and ends on one of the goal. The distance between
# those two circles fixes its middle pieces. The first arc then swings the middle round until it
# ends on the goal's circle, and the last arc makes up the heading. So ten shapes, each with its
# middle in either gear and each mirrored, hold all of the paper's 48 words.

from libc.math cimport M_PI, acos, asin, atan2, fabs, sqrt

from robust_planner.geometry.dubins cimport COINCIDENT
from robust_planner.geometry.point cimport Pose, greater, lesser, norm, signed_angle

cdef enum:
    MOST_REEDS_SHEPP_PATHS = 40


cdef struct ReedsSheppPath:
    int count
    int turns[5]  # 1 is left, -1 right and 0 straight.
    double lengths[5]  # Negative in reverse.
    double length


cdef struct Circles:
    # Two turning circles, as a start at the origin sees them if it turns left. In turning radii.
    double apart
    double bearing
    double yaw  # The goal's.
    int last  # The turn on the goal's circle.
    int mirror  # -1 if left and right are exchanged.
    double radius


cdef inline ReedsSheppPath* add_shape(
    ReedsSheppPath* path, const Circles* circles, double x, double y, int count,
    int turn_a, double a, int turn_b=0, double b=0, int turn_c=0, double c=0,
) nogil:
    # Add the paths whose `count` middle pieces are a, b and c, in that gear and in the other. With
    # no first arc, they would carry the centre of the turning circle by (x, y), or by (-x, y).
    cdef double carried = atan2(y, x), turned = turn_a * a + turn_b * b + turn_c * c, first
    cdef int gear, i
    for gear in range(1, -2, -2):
        first = signed_angle(circles.bearing - (carried if gear > 0 else M_PI - carried))
        path.count, path.length = count + 2, 0
        path.turns[0], path.turns[1], path.turns[2], path.turns[3] = 1, turn_a, turn_b, turn_c
        path.lengths[0], path.lengths[1] = first, gear * a
        path.lengths[2], path.lengths[3] = gear * b, gear * c
        path.turns[count + 1] = circles.last
        path.lengths[count + 1] = circles.last * signed_angle(circles.yaw - first - gear * turned)
        for i in range(path.count):
            path.turns[i] *= circles.mirror
            path.lengths[i] *= circles.radius
            path.length += fabs(path.lengths[i])
        path += 1
    return path


cdef inline ReedsSheppPath* add_ending_left(ReedsSheppPath* path, const Circles* circles) nogil:
    cdef double apart = circles.apart, quarter = M_PI / 2, arc, line
    path = add_shape(path, circles, 1, 0, 1, 0, apart)  # LSL
    if apart <= 4 + COINCIDENT:
        arc = 2 * asin(lesser(apart / 4, 1))
        line = sqrt(greater(16 - apart * apart, 0))
        path = add_shape(path, circles, line, -apart, 1, -1, arc)  # LRL
    if apart * apart >= 8:
        line = sqrt(apart * apart - 4) - 2
        path = add_shape(path, circles, 2, -2 - line, 2, -1, quarter, 0, line)  # LRSL
        path = add_shape(path, circles, 2 + line, -2, 2, 0, line, -1, quarter)  # LSRL
    return path


cdef inline ReedsSheppPath* add_ending_right(ReedsSheppPath* path, const Circles* circles) nogil:
    cdef double apart = circles.apart, quarter = M_PI / 2, arc, cosine, sine, line
    if apart >= 2 - COINCIDENT:
        line = sqrt(greater(apart * apart - 4, 0))
        path = add_shape(path, circles, line, -2, 1, 0, line)  # LSR
        path = add_shape(path, circles, 0, -1, 2, -1, quarter, 0, apart - 2)  # LRSR
        path = add_shape(path, circles, 1, 0, 2, 0, apart - 2, 1, quarter)  # LSLR
    else:
        cosine = (apart + 2) / 4
        arc, sine = acos(cosine), sqrt(1 - cosine * cosine)
        path = add_shape(path, circles, -sine, -cosine, 2, -1, arc, 1, -arc)  # LR|LR
    if 2 <= apart <= 6:
        cosine = (20 - apart * apart) / 16
        arc, sine = acos(cosine), sqrt(1 - cosine * cosine)
        path = add_shape(path, circles, sine, cosine - 2, 2, -1, arc, 1, arc)  # L|RL|R
    if apart * apart >= 20:
        line = sqrt(apart * apart - 4) - 4
        path = add_shape(path, circles, 2, -4 - line, 3, -1, quarter, 0, line, 1, quarter)  # LRSLR
    return path


cdef inline int solve_reeds_shepp(
    const Pose* a, const Pose* b, double radius, ReedsSheppPath* paths
) nogil:
    # Fill in the paths from a to b, in no order, and return how many there are. `paths` needs room
    # for MOST_REEDS_SHEPP_PATHS.
    cdef double dx = (b.x - a.x) / radius, dy = (b.y - a.y) / radius
    cdef double ahead = dx * a.cos + dy * a.sin, left = dy * a.cos - dx * a.sin, x, y
    cdef double cosine = b.cos * a.cos + b.sin * a.sin, sine = b.sin * a.cos - b.cos * a.sin
    cdef ReedsSheppPath* end = paths
    cdef Circles circles
    cdef int mirror, last
    for mirror in range(1, -2, -2):
        for last in range(1, -2, -2):
            x, y = ahead - last * mirror * sine, mirror * left + last * cosine - 1
            circles.apart, circles.yaw = norm(x, y), mirror * (b.yaw - a.yaw)
            circles.bearing = atan2(y, x) if circles.apart > COINCIDENT else 0
            circles.last, circles.mirror, circles.radius = last, mirror, radius
            end = add_ending_left(end, &circles) if last > 0 else add_ending_right(end, &circles)
    return <int>(end - paths)
