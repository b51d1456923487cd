# Rules out words between two poses by their end arcs alone, with no trigonometry.
#
# All links at a pose begin or end with one of its tightest turns, so how far each of those is free
# is measured once. Where the turning radius is large beside the free space, that settles nearly
# every pair of poses.

from libc.math cimport fabs, sqrt

from robust_planner.geometry.dubins cimport LRL
from robust_planner.geometry.point cimport Point, Pose, cross, dot, greater, xy

cdef extern from *:
    # Covers rounding, which is at its worst where two circles touch.
    const double TURN_SLACK "1e-3"


cdef struct FreeTurns:
    # Upper bounds, as pseudo-angles, on how far the tightest turns ahead or behind are free.
    float right
    float left


cdef inline double pseudo_angle(double sine, double cosine) nogil:
    # Grows from 0 to 4 as an angle does from 0 to a full circle. Any common scale will do.
    cdef double size = fabs(sine) + fabs(cosine)
    if size < TURN_SLACK:
        return 0
    return 1 - cosine / size if sine > -TURN_SLACK * size else 3 + cosine / size


cdef inline bint may_turn(const FreeTurns* free, int turn, Point before, Point after) nogil:
    # Whether the turn from one direction to another fits in what is free.
    cdef double angle = pseudo_angle(turn * cross(before, after), dot(before, after))
    return angle <= (free.left if turn > 0 else free.right)


cdef inline int possible_words(
    const Pose* a, const FreeTurns* ahead, const Pose* b, const FreeTurns* behind, double radius
) nogil:
    # Return a bit for each word that exists and whose end arcs may be free. The geometry is that
    # of `solve_word`, with directions in place of angles.
    cdef double x = (b.x - a.x) / radius, y = (b.y - a.y) / radius
    cdef double dx, dy, squared, line, height, left_x, left_y
    cdef Point leaving = xy(a.cos, a.sin), arriving = xy(b.cos, b.sin)
    cdef int words = 0, word, first, last
    for word in range(4):
        first, last = -1 if word & 1 else 1, -1 if word & 2 else 1
        dx, dy = x - last * b.sin + first * a.sin, y + last * b.cos - first * a.cos
        squared = dx * dx + dy * dy
        if first != last:
            if squared < 4 - TURN_SLACK:
                continue
            line = sqrt(greater(squared - 4, 0))
            dx, dy = dx * line - 2 * first * dy, dy * line + 2 * first * dx
        elif 0 < squared < 16 + TURN_SLACK:
            # A middle circle has its centre at this height over the midpoint of the other two.
            height = sqrt(greater(4 / squared - 0.25, 0))
            left_x, left_y = -first * dy / 2, first * dx / 2
            if may_turn(ahead, first, leaving, xy(left_x - height * dx, left_y - height * dy)):
                if may_turn(
                    behind, last, xy(-left_x - height * dx, -left_y - height * dy), arriving
                ):
                    words |= 1 << (LRL + (word & 1))
        if may_turn(ahead, first, leaving, xy(dx, dy)):
            if may_turn(behind, last, xy(dx, dy), arriving):
                words |= 1 << word
    return words
