# The motions that manoeuvres are made of, what they cost, and short chains of them between poses.

from libc.math cimport INFINITY, M_PI, atan2, cos, fabs, sin

from robust_planner.geometry.dubins cimport EVERY_WORD, WORD_COUNT, DubinsPath, solve_words
from robust_planner.geometry.point cimport Pose, norm, signed_angle
from robust_planner.geometry.reeds_shepp cimport (
    MOST_REEDS_SHEPP_PATHS, ReedsSheppPath, solve_reeds_shepp
)

cdef extern from *:
    # A piece that moves less, in cells, and turns less, in radians, is left out of a chain.
    const double NEGLIGIBLE "1e-7"

cdef enum:
    # The gears. A robot at rest, as at either end of a trip, takes any of them at no cost.
    REVERSE = -1
    SPIN = 0
    FORWARD = 1
    AT_REST = 2
    MOST_SHOTS = 3


cdef struct Piece:
    # An arc, a straight line or, with no length, a turn on the spot.
    double length  # Negative in reverse.
    double turn


cdef struct Drive:
    # How the robot can move, and the prices of its motions in cells of forward travel.
    double turning_radius
    bint reverses
    bint spins
    double reverse_price  # For a cell in reverse.
    double spin_price  # For a radian on the spot.
    double cusp_price
    double bend_price  # For the integral of the squared curvature.


cdef struct Shot:
    # A chain of pieces that joins two poses exactly, and its price on open floor.
    int count
    Piece pieces[5]
    double price


cdef struct Shots:
    # The cheapest few shots that were offered, in order. Set it up with `begin_shots`.
    const Drive* drive
    int gear_before
    int gear_after
    double ceiling
    int count
    Shot best[MOST_SHOTS]


cdef inline int gear_of(Piece piece) nogil:
    return (piece.length > 0) - (piece.length < 0)


cdef inline Pose offset_of(Piece piece) nogil:
    # Where the piece ends, in the frame of the pose at which it begins.
    cdef double c = cos(piece.turn / 2), s = sin(piece.turn / 2)
    cdef double chord = piece.length * (2 * s / piece.turn if fabs(piece.turn) > 1e-9 else 1)
    return [chord * c, chord * s, piece.turn, c * c - s * s, 2 * s * c]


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
    return [share * piece.length, share * piece.turn]


cdef inline Pose driven(const Pose* pose, Piece piece) nogil:
    cdef Pose offset = offset_of(piece)
    return composed(pose, &offset)


cdef inline double effort(const Drive* drive, Piece piece) nogil:
    # The part of a piece's price that soft costs multiply.
    if piece.length == 0:
        return drive.spin_price * fabs(piece.turn)
    return piece.length if piece.length > 0 else -piece.length * drive.reverse_price


cdef inline double bending(const Drive* drive, Piece piece) nogil:
    return drive.bend_price * piece.turn * piece.turn / fabs(piece.length) if piece.length else 0


cdef inline double gear_change(const Drive* drive, int before, int after) nogil:
    # Stopping to turn on the spot, and driving on, together cost as much as a cusp.
    if before == after or before == AT_REST or after == AT_REST:
        return 0
    return drive.cusp_price if before == -after else drive.cusp_price / 2


cdef inline void append(Shot* shot, double length, double turn) nogil:
    if fabs(length) > NEGLIGIBLE or fabs(turn) > NEGLIGIBLE:
        shot.pieces[shot.count] = [length, turn]
        shot.count += 1


cdef inline double arc_over(double chord, double turn) nogil:
    return chord * turn / (2 * sin(turn / 2)) if fabs(turn) > 1e-9 else chord


cdef inline bint append_biarc(
    Shot* shot, const Pose* a, const Pose* b, int gear, double radius
) nogil:
    # Append the two arcs with equal chords that join a to b, unless they are too tight. They use
    # the whole distance to steer, and so are the gentlest of the shots.
    cdef double dx = gear * (b.x - a.x), dy = gear * (b.y - a.y), bearing = atan2(dy, dx)
    cdef double first = signed_angle(a.yaw - bearing), last = signed_angle(b.yaw - bearing)
    cdef double turn_a = -(3 * first + last) / 2, turn_b = (3 * last + first) / 2
    if fabs(turn_a) > M_PI or fabs(turn_b) > M_PI:
        return False
    cdef double chord = norm(dx, dy) / (2 * cos((last - first) / 4))
    cdef double length_a = arc_over(chord, turn_a), length_b = arc_over(chord, turn_b)
    if fabs(turn_a) * radius > length_a or fabs(turn_b) * radius > length_b:
        return False
    append(shot, gear * length_a, turn_a)
    append(shot, gear * length_b, turn_b)
    return True


cdef inline void begin_shots(
    Shots* shots, const Drive* drive, int gear_before, int gear_after, double ceiling
) nogil:
    shots.drive, shots.gear_before, shots.gear_after = drive, gear_before, gear_after
    shots.ceiling, shots.count = ceiling, 0


cdef inline void offer(Shots* shots, Shot* shot) nogil:
    # Price the shot, with the changes of gear at its ends, and keep it if it is among the best.
    cdef int gear = shots.gear_before, i
    cdef Piece piece
    shot.price = 0
    for piece in shot.pieces[: shot.count]:
        shot.price += effort(shots.drive, piece) + bending(shots.drive, piece)
        shot.price += gear_change(shots.drive, gear, gear_of(piece))
        gear = gear_of(piece)
    shot.price += gear_change(shots.drive, gear, shots.gear_after)
    if not shot.price < shots.ceiling:
        return
    for i in range(shots.count):
        if fabs(shots.best[i].price - shot.price) < 1e-9 and same_start(&shots.best[i], shot):
            return
    i = min(shots.count, MOST_SHOTS - 1)
    shots.count = i + 1
    while i and shots.best[i - 1].price > shot.price:
        shots.best[i] = shots.best[i - 1]
        i -= 1
    shots.best[i] = shot[0]
    if shots.count == MOST_SHOTS:
        shots.ceiling = shots.best[MOST_SHOTS - 1].price


cdef inline bint same_start(const Shot* a, const Shot* b) nogil:
    # Several words can spell one path, while a path and its mirror image have one price.
    return not (a.count and b.count) or fabs(a.pieces[0].turn - b.pieces[0].turn) < 1e-6


cdef inline void offer_biarc(Shots* shots, const Pose* a, const Pose* b, int gear) nogil:
    cdef Shot shot
    shot.count = 0
    if append_biarc(&shot, a, b, gear, shots.drive.turning_radius):
        offer(shots, &shot)


cdef inline void offer_dubins(
    Shots* shots, const Pose* a, const Pose* b, double radius, int gear
) nogil:
    # A path in reverse is the forward path from b to a, undone.
    cdef DubinsPath paths[WORD_COUNT]
    cdef int count = solve_words(
        a if gear > 0 else b, b if gear > 0 else a, radius, EVERY_WORD, paths
    )
    cdef int i, j, piece
    cdef double length
    cdef Shot shot
    for i in range(min(count, MOST_SHOTS)):
        shot.count = 0
        for j in range(3):
            piece = j if gear > 0 else 2 - j
            length = gear * paths[i].lengths[piece]
            append(&shot, length, paths[i].turns[piece] * length / radius)
        offer(shots, &shot)


cdef inline void offer_reeds_shepp(Shots* shots, const Pose* a, const Pose* b, double radius) nogil:
    cdef ReedsSheppPath paths[MOST_REEDS_SHEPP_PATHS]
    cdef int i, j
    cdef Shot shot
    for i in range(solve_reeds_shepp(a, b, radius, paths)):
        if paths[i].length < shots.ceiling:
            shot.count = 0
            for j in range(paths[i].count):
                append(&shot, paths[i].lengths[j], paths[i].turns[j] * paths[i].lengths[j] / radius)
            offer(shots, &shot)


cdef inline void offer_spins(Shots* shots, const Pose* a, const Pose* b, int gear) nogil:
    # One line or arc, with a turn on the spot at either end or at both.
    cdef double dx = gear * (b.x - a.x), dy = gear * (b.y - a.y), chord = norm(dx, dy), turn
    cdef double bearing = atan2(dy, dx) if chord > NEGLIGIBLE else a.yaw
    cdef double turns[3]
    turns[0], turns[1] = 0, 2 * signed_angle(bearing - a.yaw)
    turns[2] = 2 * signed_angle(b.yaw - bearing)
    cdef Shot shot
    for turn in turns:
        if fabs(turn) < M_PI and fabs(turn) * shots.drive.turning_radius <= arc_over(chord, turn):
            shot.count = 0
            append(&shot, 0, signed_angle(bearing - turn / 2 - a.yaw))
            append(&shot, gear * arc_over(chord, turn), turn)
            append(&shot, 0, signed_angle(b.yaw - bearing - turn / 2))
            offer(shots, &shot)


cdef inline void offer_all(Shots* shots, const Pose* a, const Pose* b) nogil:
    # Offer every kind of shot that the robot can drive.
    cdef const Drive* drive = shots.drive
    offer_biarc(shots, a, b, FORWARD)
    offer_dubins(shots, a, b, drive.turning_radius, FORWARD)
    if drive.spins:
        offer_spins(shots, a, b, FORWARD)
    if drive.reverses:
        offer_biarc(shots, a, b, REVERSE)
        offer_reeds_shepp(shots, a, b, drive.turning_radius)
        if drive.spins:
            offer_spins(shots, a, b, REVERSE)
