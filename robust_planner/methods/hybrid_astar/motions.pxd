# The motion primitives that manoeuvres are made of, their costs, and the analytic paths that join
# two poses exactly.

from libc.math cimport INFINITY, M_PI, atan2, cos, fabs, sin
from libcpp.vector cimport vector

from robust_planner.geometry.dubins cimport EVERY_WORD, WORD_COUNT, DubinsPath, solve_words
from robust_planner.geometry.point cimport Pose, norm, pose_at, signed_angle
from robust_planner.geometry.reeds_shepp cimport (
    MOST_REEDS_SHEPP_PATHS, ReedsSheppPath, solve_reeds_shepp
)
from robust_planner.geometry.view cimport View

cdef extern from *:
    # A piece that moves less, in cells, and turns less, in radians, is left out of a chain.
    const double NEGLIGIBLE "1e-7"

cdef enum:
    # The gears. A robot at rest, as at either end of a trip, takes any of them at no cost.
    REVERSE = -1
    SPIN = 0
    FORWARD = 1
    AT_REST = 2
    SLIDE = 3
    MOST_KEPT = 3


cdef struct Piece:
    # An arc, a straight line or, with no length, a turn on the spot.
    double length  # Negative in reverse.
    double turn
    double aside  # How far the robot slides to its left meanwhile, at a steady rate.


cdef struct Drive:
    # How the robot can move, and the costs of its motions in cells of forward travel.
    double turning_radius
    bint reverses
    bint spins
    bint slides
    double reverse_cost  # For a cell in reverse.
    double sideways_cost
    double spin_cost  # For a radian on the spot, and for every radian of a robot that slides.
    double cusp_cost
    double bend_cost  # For the integral of the squared curvature.


cdef struct AnalyticPath:
    # A chain of pieces that joins two poses exactly, such as a Reeds-Shepp path. Its cost is that
    # on open floor.
    int count
    Piece pieces[5]
    double cost


cdef struct Shortlist:
    # The cheapest few analytic paths that were offered, in order. Set it up with `begin_shortlist`.
    const Drive* drive
    int gear_before
    int gear_after
    double ceiling
    int count
    AnalyticPath best[MOST_KEPT]


cdef inline int gear_of(Piece piece) nogil:
    return SLIDE if piece.aside else (piece.length > 0) - (piece.length < 0)


cdef inline bint is_steered(int gear) nogil:
    return gear == FORWARD or gear == REVERSE


cdef inline double span_of(Piece piece) nogil:
    # How far the origin travels.
    return norm(piece.length, piece.aside) if piece.aside else fabs(piece.length)


cdef inline vector[Piece] pieces_of(rows) except *:
    cdef View[double] given
    given.read(rows, 2)
    if not 2 <= given.columns <= 3:
        raise ValueError("a piece is a length, a turn and, if it slides, a length aside")
    cdef vector[Piece] pieces = vector[Piece](given.rows)
    cdef Py_ssize_t i
    for i in range(given.rows):
        pieces[i] = [given.row(i)[0], given.row(i)[1], given.row(i)[2] if given.columns > 2 else 0]
    return pieces


cdef inline Pose offset_of(Piece piece) nogil:
    # Where the piece ends, in the frame of the pose at which it begins.
    cdef double c = cos(piece.turn / 2), s = sin(piece.turn / 2)
    cdef double shortening = 2 * s / piece.turn if fabs(piece.turn) > 1e-9 else 1
    cdef double ahead = piece.length * shortening, aside = piece.aside * shortening
    return [ahead * c - aside * s, ahead * s + aside * c, piece.turn, c * c - s * s, 2 * s * c]


cdef inline Pose composed(const Pose* pose, const Pose* offset) nogil:
    return [
        pose.x + offset.x * pose.cos - offset.y * pose.sin,
        pose.y + offset.x * pose.sin + offset.y * pose.cos,
        pose.yaw + offset.yaw,
        pose.cos * offset.cos - pose.sin * offset.sin,
        pose.sin * offset.cos + pose.cos * offset.sin,
    ]


cdef inline Piece part_of(Piece piece, double share) nogil:
    # A share of -1 undoes the piece.
    return [share * piece.length, share * piece.turn, share * piece.aside]


cdef inline Pose driven(const Pose* pose, Piece piece) nogil:
    cdef Pose offset = offset_of(piece)
    return composed(pose, &offset)


cdef inline double ahead_cost(const Drive* drive, Piece piece) nogil:
    return piece.length if piece.length > 0 else -piece.length * drive.reverse_cost


cdef inline double travel_cost(const Drive* drive, Piece piece) nogil:
    # The part of a piece's cost that soft costs multiply.
    cdef double ahead = ahead_cost(drive, piece)
    if piece.length and not drive.slides:
        return ahead
    return norm(ahead, piece.aside) + drive.spin_cost * fabs(piece.turn)


cdef inline double bending_cost(const Drive* drive, Piece piece) nogil:
    # The rest of its cost: that of steering, or of going sideways. If soft costs multiplied the
    # latter, a robot would rather turn between close walls than slide along them.
    cdef double ahead
    if piece.aside:
        ahead = ahead_cost(drive, piece)
        return norm(ahead, drive.sideways_cost * piece.aside) - norm(ahead, piece.aside)
    return drive.bend_cost * piece.turn * piece.turn / fabs(piece.length) if piece.length else 0


cdef inline double gear_change_cost(const Drive* drive, int before, int after) nogil:
    # Stopping to turn on the spot, and driving on, together cost as much as a cusp.
    if before == after or before == AT_REST or after == AT_REST:
        return 0
    if (before == SLIDE or after == SLIDE) and before != SPIN != after:  # It need not stop.
        return drive.cusp_cost / 8
    return drive.cusp_cost if before == -after else drive.cusp_cost / 2


cdef inline void append(AnalyticPath* path, double length, double turn) nogil:
    if fabs(length) > NEGLIGIBLE or fabs(turn) > NEGLIGIBLE:
        path.pieces[path.count] = [length, turn, 0]
        path.count += 1


cdef inline double arc_over(double chord, double turn) nogil:
    return chord * turn / (2 * sin(turn / 2)) if fabs(turn) > 1e-9 else chord


cdef inline bint append_biarc(
    AnalyticPath* path, const Pose* a, const Pose* b, int gear, double radius
) nogil:
    # Append the two arcs with equal chords that join a to b, unless they are too tight. They use
    # the whole distance to steer, and so are the gentlest of the analytic paths.
    cdef double dx = gear * (b.x - a.x), dy = gear * (b.y - a.y), bearing = atan2(dy, dx)
    cdef double first = signed_angle(a.yaw - bearing), last = signed_angle(b.yaw - bearing)
    cdef double turn_a = -(3 * first + last) / 2, turn_b = (3 * last + first) / 2
    if fabs(turn_a) > M_PI or fabs(turn_b) > M_PI:
        return False
    cdef double chord = norm(dx, dy) / (2 * cos((last - first) / 4))
    cdef double length_a = arc_over(chord, turn_a), length_b = arc_over(chord, turn_b)
    if fabs(turn_a) * radius > length_a or fabs(turn_b) * radius > length_b:
        return False
    append(path, gear * length_a, turn_a)
    append(path, gear * length_b, turn_b)
    return True


cdef inline void append_slide(AnalyticPath* path, const Pose* a, const Pose* b) nogil:
    # Append the one piece that joins a to b, for a robot that slides.
    cdef double turn = signed_angle(b.yaw - a.yaw), dx = b.x - a.x, dy = b.y - a.y
    cdef double c = cos(a.yaw + turn / 2), s = sin(a.yaw + turn / 2)
    cdef double length = arc_over(dx * c + dy * s, turn), aside = arc_over(dy * c - dx * s, turn)
    if fabs(aside) > NEGLIGIBLE:
        path.pieces[path.count] = [length, turn, aside]
        path.count += 1
    else:
        append(path, length if fabs(length) > NEGLIGIBLE else 0, turn)


cdef inline void begin_shortlist(
    Shortlist* shortlist, const Drive* drive, int gear_before, int gear_after, double ceiling
) nogil:
    shortlist.drive, shortlist.gear_before, shortlist.gear_after = drive, gear_before, gear_after
    shortlist.ceiling, shortlist.count = ceiling, 0


cdef inline void offer(Shortlist* shortlist, AnalyticPath* path) nogil:
    # Compute the path's cost, with the gear changes at its ends. Keep it if it is among the best.
    cdef int gear = shortlist.gear_before, i
    cdef Piece piece
    path.cost = 0
    for piece in path.pieces[: path.count]:
        path.cost += travel_cost(shortlist.drive, piece) + bending_cost(shortlist.drive, piece)
        path.cost += gear_change_cost(shortlist.drive, gear, gear_of(piece))
        gear = gear_of(piece)
    path.cost += gear_change_cost(shortlist.drive, gear, shortlist.gear_after)
    if not path.cost < shortlist.ceiling:
        return
    for i in range(shortlist.count):
        if fabs(shortlist.best[i].cost - path.cost) < 1e-9 and same_start(&shortlist.best[i], path):
            return
    i = min(shortlist.count, MOST_KEPT - 1)
    shortlist.count = i + 1
    while i and shortlist.best[i - 1].cost > path.cost:
        shortlist.best[i] = shortlist.best[i - 1]
        i -= 1
    shortlist.best[i] = path[0]
    if shortlist.count == MOST_KEPT:
        shortlist.ceiling = shortlist.best[MOST_KEPT - 1].cost


cdef inline bint same_start(const AnalyticPath* a, const AnalyticPath* b) nogil:
    # Equal costs do not prove two paths the same: a path costs as much as its mirror image.
    return not (a.count and b.count) or fabs(a.pieces[0].turn - b.pieces[0].turn) < 1e-6


cdef inline void offer_biarc(Shortlist* shortlist, const Pose* a, const Pose* b, int gear) nogil:
    cdef AnalyticPath path
    path.count = 0
    if append_biarc(&path, a, b, gear, shortlist.drive.turning_radius):
        offer(shortlist, &path)


cdef inline void offer_dubins(
    Shortlist* shortlist, const Pose* a, const Pose* b, double radius, int gear
) nogil:
    # A path in reverse is the forward path from b to a, undone.
    cdef DubinsPath paths[WORD_COUNT]
    cdef int count = solve_words(
        a if gear > 0 else b, b if gear > 0 else a, radius, EVERY_WORD, paths
    )
    cdef int i, j, piece
    cdef double length
    cdef AnalyticPath path
    for i in range(min(count, MOST_KEPT)):
        path.count = 0
        for j in range(3):
            piece = j if gear > 0 else 2 - j
            length = gear * paths[i].lengths[piece]
            append(&path, length, paths[i].turns[piece] * length / radius)
        offer(shortlist, &path)


cdef inline void offer_reeds_shepp(
    Shortlist* shortlist, const Pose* a, const Pose* b, double radius
) nogil:
    cdef ReedsSheppPath paths[MOST_REEDS_SHEPP_PATHS]
    cdef int i, j
    cdef AnalyticPath path
    for i in range(solve_reeds_shepp(a, b, radius, paths)):
        if paths[i].length < shortlist.ceiling:
            path.count = 0
            for j in range(paths[i].count):
                append(&path, paths[i].lengths[j], paths[i].turns[j] * paths[i].lengths[j] / radius)
            offer(shortlist, &path)


cdef inline void offer_spins(Shortlist* shortlist, const Pose* a, const Pose* b, int gear) nogil:
    # One line or arc, with a turn on the spot at either end or at both.
    cdef double dx = gear * (b.x - a.x), dy = gear * (b.y - a.y), chord = norm(dx, dy), turn
    cdef double bearing = atan2(dy, dx) if chord > NEGLIGIBLE else a.yaw
    cdef double turns[3]
    turns[0], turns[1] = 0, 2 * signed_angle(bearing - a.yaw)
    turns[2] = 2 * signed_angle(b.yaw - bearing)
    cdef AnalyticPath path
    for turn in turns:
        if fabs(turn) < M_PI and (
            fabs(turn) * shortlist.drive.turning_radius <= arc_over(chord, turn)
        ):
            path.count = 0
            append(&path, 0, signed_angle(bearing - turn / 2 - a.yaw))
            append(&path, gear * arc_over(chord, turn), turn)
            append(&path, 0, signed_angle(b.yaw - bearing - turn / 2))
            offer(shortlist, &path)


cdef inline void offer_slides(Shortlist* shortlist, const Pose* a, const Pose* b) nogil:
    # A slide that turns on the way, and straight ones with a turn on the spot before or after.
    if not shortlist.drive.slides:
        return
    cdef Pose knots[3]
    knots[0], knots[1], knots[2] = a[0], pose_at(a.x, a.y, b.yaw), pose_at(b.x, b.y, a.yaw)
    cdef AnalyticPath path
    cdef int i
    for i in range(3):
        path.count = 0
        append_slide(&path, a, &knots[i])
        append_slide(&path, &knots[i], b)
        offer(shortlist, &path)


cdef inline void offer_all(Shortlist* shortlist, const Pose* a, const Pose* b) nogil:
    # Offer every kind of analytic path that the robot can drive.
    cdef const Drive* drive = shortlist.drive
    offer_biarc(shortlist, a, b, FORWARD)
    offer_dubins(shortlist, a, b, drive.turning_radius, FORWARD)
    offer_slides(shortlist, a, b)
    if drive.spins:
        offer_spins(shortlist, a, b, FORWARD)
    if drive.reverses:
        offer_biarc(shortlist, a, b, REVERSE)
        offer_reeds_shepp(shortlist, a, b, drive.turning_radius)
        if drive.spins:
            offer_spins(shortlist, a, b, REVERSE)
