"""Makes a manoeuvre shorter, gentler and roomier, and turns it into poses. In cell coordinates.

Windows of several sizes slide along the path. The part in each is replaced by an analytic path
between the window's ends, or by one that bulges to a side, if the robot can drive that and it costs
less. The cost includes the squared curvature, so turns widen wherever there is room. The path is
made of exact arcs throughout, and is safe whenever the smoothing is stopped.
"""

cimport cython
from libc.math cimport INFINITY, atan2, ceil, fabs
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.point cimport Pose, greater, norm, pose_at, signed_angle
from robust_planner.geometry.view cimport to_array
from robust_planner.methods.hybrid_astar._body cimport Body
from robust_planner.methods.hybrid_astar.motions cimport (
    SLIDE, SPIN, AnalyticPath, Drive, Piece, Shortlist, append_biarc, append_slide, begin_shortlist,
    bending_cost, driven, gear_change_cost, gear_of, is_steered, offer, offer_all, offer_biarc,
    offer_dubins, offer_slides, part_of, pieces_of, span_of, travel_cost,
)

# The window of each pass, in knots. More passes give a better path, in proportionally more time.
WINDOWS = (6, 12, 28, 64, 16, 8, 4, 20, 10, 5)
# A replacement must save this share of the cost, or the passes would chase the sampling's noise.
cdef double LEAST_SAVING = 0.001
# How far a bulge moves the middle of a window, as a share of the window's length.
cdef double BULGE = 0.03
# The mean cost of a piece that the search found free, but that fails when sampled at other poses.
cdef double BARELY_FREE = 20
# The most that the heading changes between two poses of the finished path, in radians.
cdef double MOST_STEP_TURN = 0.1
# Poses that are nearer than this, in cells and radians together, are one pose.
cdef double SAME_POSE = 1e-6


cdef struct Link:
    # The piece from one knot to the next.
    Pose start
    Piece piece
    double cost


@cython.final
cdef class Smoother:
    """Improves one body's paths, whose knots lie at most `spacing` cells apart."""

    cdef Body body
    cdef Drive drive
    cdef double spacing
    cdef vector[Link] links, trial, best
    cdef Pose end
    cdef int first_gear, last_gear
    cdef bint free_heading

    def __init__(self, Body body not None, double spacing):
        self.body, self.drive, self.spacing = body, body.drive, spacing

    def smooth(
        self, start, pieces, int first_gear, int last_gear, bint free_heading, Stop stop not None
    ):
        """Return better pieces between the same poses, and whether all passes were made.

        The gears are those before and after the path. With `free_heading` the last one may change.
        """
        cdef vector[Piece] given = pieces_of(pieces)
        self.first_gear, self.last_gear, self.free_heading = first_gear, last_gear, free_heading
        self.end = pose_at(start[0], start[1], start[2])
        self.links.clear()
        cdef Py_ssize_t i
        for i in range(<Py_ssize_t>given.size()):
            self._lay(self.links, &self.end, given[i], INFINITY)
        cdef int window
        cdef bint finished = True
        for window in WINDOWS:
            with nogil:
                finished = finished and self._slide(window, stop)
        cdef vector[Piece] result
        for i in range(<Py_ssize_t>self.links.size()):
            result.push_back(self.links[i].piece)
        return to_array[double](<double*>result.data(), result.size(), 3), finished

    cdef double _lay(
        self, vector[Link]& links, Pose* pose, Piece piece, double allowance
    ) nogil except -1:
        # Append the piece as links and move `pose` on. Return what soft costs add to its cost, or
        # infinity as soon as that is over the allowance. An infinite allowance takes any piece.
        cdef int parts = <int>greater(ceil(span_of(piece) / self.spacing), 1), _part
        cdef Link link
        link.piece = part_of(piece, 1.0 / parts)
        cdef double work = travel_cost(&self.drive, link.piece), extra = 0, mean_cost
        for _part in range(parts):
            link.start = pose[0]
            mean_cost = self.body.mean_cost(pose, link.piece)
            if mean_cost == INFINITY and allowance == INFINITY:
                mean_cost = BARELY_FREE
            extra += greater(mean_cost - 1, 0) * work
            if extra > allowance:
                return INFINITY
            link.cost = mean_cost * work + bending_cost(&self.drive, link.piece)
            links.push_back(link)
            pose[0] = driven(pose, link.piece)
        return extra

    cdef int _slide(self, int window, Stop stop) nogil except -1:
        cdef int first = 0, last, count
        while first + 1 < <int>self.links.size():
            if stop.poll():
                return False
            last = min(first + window, <int>self.links.size())
            count = self._improve(first, last)
            if first + count >= <int>self.links.size():
                break
            first += max(count // 2, 1)
        return True

    cdef int _improve(self, int first, int last) nogil except -1:
        # Replace the links from `first` up to `last` if that pays, and return how many there are.
        cdef bint at_end = last == <int>self.links.size(), one_gear = True
        cdef Pose a = self.links[first].start, b = self.end if at_end else self.links[last].start
        cdef int before = gear_of(self.links[first - 1].piece) if first else self.first_gear
        cdef int after = self.last_gear if at_end else gear_of(self.links[last].piece)
        cdef int gear = before, i
        cdef double cost = 0, span = norm(b.x - a.x, b.y - a.y)
        for i in range(first, last):
            one_gear = one_gear and (i == first or gear_of(self.links[i].piece) == gear)
            cost += self.links[i].cost
            cost += gear_change_cost(&self.drive, gear, gear_of(self.links[i].piece))
            gear = gear_of(self.links[i].piece)
        cost = (cost + gear_change_cost(&self.drive, gear, after)) * (1 - LEAST_SAVING)
        if cost <= span:
            return last - first

        cdef Shortlist shortlist
        cdef double least = cost
        begin_shortlist(&shortlist, &self.drive, before, after, cost)
        if one_gear and is_steered(gear):
            offer_biarc(&shortlist, &a, &b, gear)
            offer_dubins(&shortlist, &a, &b, greater(span / 4, self.drive.turning_radius), gear)
            offer_slides(&shortlist, &a, &b)
        else:
            offer_all(&shortlist, &a, &b)
        least = self._try(&shortlist, &a, least, 2 if one_gear else 3)
        if at_end and self.free_heading:
            begin_shortlist(&shortlist, &self.drive, before, after, least)
            self._offer_other_headings(&shortlist, &a, &b, gear_of(self.links[first].piece))
            least = self._try(&shortlist, &a, least, 3)
        if last - first > 1:
            begin_shortlist(&shortlist, &self.drive, before, after, least)
            self._offer_bulges(&shortlist, &a, &b, first, last, span)
            least = self._try(&shortlist, &a, least, 3)
        if least == cost:
            return last - first

        self.links.erase(self.links.begin() + first, self.links.begin() + last)
        self.links.insert(self.links.begin() + first, self.best.begin(), self.best.end())
        if at_end and self.free_heading and not self.best.empty():
            b = driven(&self.best.back().start, self.best.back().piece)
            self.end = pose_at(self.end.x, self.end.y, b.yaw)
        return self.best.size()

    cdef double _try(
        self, const Shortlist* shortlist, const Pose* a, double least, int most
    ) nogil except -1:
        # Keep in `best` the links of any path that costs under `least`, and return the least cost.
        cdef double cost
        cdef Pose pose
        cdef int i, j
        for i in range(min(shortlist.count, most)):
            cost, pose = shortlist.best[i].cost, a[0]
            self.trial.clear()
            for j in range(shortlist.best[i].count):
                if cost < least:
                    cost += self._lay(self.trial, &pose, shortlist.best[i].pieces[j], least - cost)
            if cost < least:
                least = cost
                self.best.swap(self.trial)
        return least

    cdef void _offer_bulges(
        self, Shortlist* shortlist, const Pose* a, const Pose* b, int first, int last, double span
    ) nogil:
        # Offer a way through a knot that is moved to either side: a cusp, or else the middle.
        cdef int first_gear = gear_of(self.links[first].piece), knot = first + 1, side
        cdef int last_gear = gear_of(self.links[last - 1].piece)
        if first_gear == SPIN or last_gear == SPIN:
            return
        if first_gear == last_gear:
            knot = (first + last) // 2
        while first_gear != last_gear and gear_of(self.links[knot].piece) == first_gear:
            knot += 1
        cdef double radius = self.drive.turning_radius
        cdef Pose middle
        cdef AnalyticPath path
        for side in range(-1, 2, 2):
            middle, path.count = self.links[knot].start, 0
            if first_gear == SLIDE or last_gear == SLIDE:
                middle.x -= side * BULGE * (b.y - a.y)
                middle.y += side * BULGE * (b.x - a.x)
                append_slide(&path, a, &middle)
                append_slide(&path, &middle, b)
                offer(shortlist, &path)
                continue
            middle.x -= side * BULGE * span * middle.sin
            middle.y += side * BULGE * span * middle.cos
            if append_biarc(&path, a, &middle, first_gear, radius):
                if append_biarc(&path, &middle, b, last_gear, radius):
                    offer(shortlist, &path)

    cdef void _offer_other_headings(
        self, Shortlist* shortlist, const Pose* a, const Pose* b, int gear
    ) nogil:
        # Arrive along the line from a, along the one arc from a, or between the two. Or slide.
        cdef double bearing = atan2(gear * (b.y - a.y), gear * (b.x - a.x))
        cdef Pose end = pose_at(b.x, b.y, a.yaw)
        cdef int share
        offer_slides(shortlist, a, &end)
        for share in range(3 if is_steered(gear) else 0):
            end = pose_at(b.x, b.y, bearing + share * signed_angle(bearing - a.yaw) / 2)
            offer_biarc(shortlist, a, &end, gear)


def biarc(start, goal, int gear, double radius):
    """Return the two arcs with equal chords between two poses, or None if they are too tight."""
    cdef Pose a = pose_at(start[0], start[1], start[2]), b = pose_at(goal[0], goal[1], goal[2])
    cdef AnalyticPath path
    path.count = 0
    if not append_biarc(&path, &a, &b, gear, radius):
        return None
    return to_array[double](<double*>path.pieces, path.count, 3)


def poses_along(start, pieces):
    """Return poses along the pieces, at most a cell apart, with one at each change of piece."""
    cdef vector[Piece] moves = pieces_of(pieces)
    cdef Pose pose = pose_at(start[0], start[1], start[2]), along
    cdef vector[double] rows = [pose.x, pose.y, pose.yaw]
    cdef Piece piece
    cdef size_t i = 0
    cdef double size
    cdef int steps, step
    while i < moves.size():
        piece = moves[i]
        i += 1
        while i < moves.size() and continues(piece, moves[i]):
            piece = [piece.length + moves[i].length, piece.turn + moves[i].turn, 0]
            i += 1
        if not span_of(piece) + fabs(piece.turn) < 1e7:
            raise ValueError("a piece is endless or not finite")
        size = greater(span_of(piece), fabs(piece.turn) / MOST_STEP_TURN)
        steps = <int>ceil(size - SAME_POSE)
        for step in range(1, steps + 1):
            along = driven(&pose, part_of(piece, <double>step / steps))
            rows.push_back(along.x)
            rows.push_back(along.y)
            rows.push_back(along.yaw)
        pose = driven(&pose, piece)
    return to_array[double](rows.data(), rows.size() // 3, 3)


cdef inline bint continues(Piece piece, Piece following) nogil:
    # Whether the two lie on one circle, or are one turn on the spot, and so can be spaced evenly.
    return SLIDE != gear_of(piece) == gear_of(following) and (
        fabs(piece.turn * following.length - following.turn * piece.length)
        <= 1e-12 * fabs(piece.length * following.length)
    )
