"""The gap between a moving polygon and a grid's obstacle squares. All in cell coordinates.

It reads the grid's own values and no derived field, so a fault in those cannot hide one here.

Of two shapes that are apart, the nearest points include a convex corner of one or the other. So if
the polygon is clear at the first pose, its least gap over a motion is the lesser of
- the distance from the tracks of its corners to the squares, and
- the distance from its edges to the tracks of the obstacles' corners, as the robot sees them.

Between two poses the robot turns steadily about one point, so each of those tracks is an arc. The
check measures the arc's chord and takes off its sagitta, which gives a lower bound.
"""

from libc.math cimport INFINITY, ceil, fabs, sin, sqrt, tan
from libcpp.vector cimport vector

from robust_planner.geometry.point cimport (
    Point, Pose, clamp, cross, distance, distance_to_segment, greater, lesser, norm, placed,
    pose_at, signed_angle, step_to, xy,
)
from robust_planner.geometry.view cimport View, to_array
from robust_planner.grid._squares cimport Squares, counts, gap, segment_to_square

# Steps are cut until no corner's arc strays further from its chord. The bound is low by twice this.
cdef double MAX_SAGITTA = 0.002
# Steps are also cut to this travel, as the cells that are scanned fill a box round each piece.
cdef double MAX_TRAVEL = 4
# Gaps are measured this far beyond the least so far, so that the next few steps need no look.
cdef double LOOK_AHEAD = 8

cdef enum:
    # How far a square reaches into the polygon is measured at points this many to a side.
    DEPTH_SAMPLES = 5


cdef View[double] as_poses(path) except *:
    cdef View[double] poses
    poses.read(path, 2)
    if poses.rows < 1 or poses.columns != 3:
        raise ValueError("a path needs at least one pose of three numbers")
    return poses


cdef inline Point as_seen_from(const Pose* pose, double x, double y) nogil:
    x, y = x - pose.x, y - pose.y
    return xy(x * pose.cos + y * pose.sin, y * pose.cos - x * pose.sin)


cdef Pose pose_between(const double* a, const double* b, double turn, double share) nogil:
    # Where the robot is after `share` of the step from a to b. The chord to there is a shorter copy
    # of the whole chord, turned aside by half of the turn that is still to come.
    cdef double scale = sin(share * turn / 2) / sin(turn / 2) if fabs(turn) > 1e-9 else share
    cdef Pose aside = pose_at(a[0], a[1], (share - 1) * turn / 2)
    cdef Point place = placed(&aside, xy(scale * (b[0] - a[0]), scale * (b[1] - a[1])))
    return pose_at(place.x, place.y, a[2] + share * turn)


cdef inline double side(Point a, Point b, Point p) nogil:
    # Positive if p lies to the left of the line from a to b.
    return cross(step_to(a, b), step_to(a, p))


cdef double between_segments(Point a, Point b, Point p, Point q) nogil:
    if side(a, b, p) * side(a, b, q) < -1e-18 and side(p, q, a) * side(p, q, b) < -1e-18:
        return 0
    return lesser(
        lesser(distance_to_segment(p, a, b), distance_to_segment(q, a, b)),
        lesser(distance_to_segment(a, p, q), distance_to_segment(b, p, q)),
    )


cdef inline bint is_convex_corner(
    const unsigned char* above, const unsigned char* below, unsigned char low, unsigned char high
) nogil:
    # Whether just one of the four cells that meet at a point is an obstacle.
    return <unsigned char>(
        counts(above[-1], low, high) + counts(above[0], low, high)
        + counts(below[-1], low, high) + counts(below[0], low, high)
    ) == 1


cdef class Sweep:
    """A polygon, or a single point, among the cells whose values lie from `low` to `high`.

    Values are read as unsigned, so that unknown is 255. The outside of the grid is an obstacle.
    """

    cdef Squares squares
    cdef const Point* corners
    cdef int count
    cdef double radius
    cdef Point least, most  # The polygon's bounding box.
    cdef object arrays

    def __init__(self, values, int low, int high, corners):
        cdef View[signed char] cells
        cdef View[double] outline
        cells.read(values, 2)
        outline.read(corners, 2)
        if cells.size == 0 or outline.rows < 1 or outline.columns != 2:
            raise ValueError("a sweep needs cells, and corners as rows of x and y")
        self.arrays = values, corners
        self.squares.values = <const unsigned char*>cells.data
        self.squares.rows, self.squares.columns = cells.rows, cells.columns
        self.squares.low, self.squares.high = low, high
        self.corners, self.count = <const Point*>outline.data, outline.rows
        self.least = self.most = self.corners[0]
        cdef Point corner
        for corner in self.corners[: self.count]:
            self.radius = greater(self.radius, norm(corner.x, corner.y))
            self.least = [lesser(self.least.x, corner.x), lesser(self.least.y, corner.y)]
            self.most = [greater(self.most.x, corner.x), greater(self.most.y, corner.y)]

    def least_gap(self, path, double limit):
        """Return a lower bound on the gap over the whole motion, up to `limit`, and its step.

        The gap is 0 if the polygon touches an obstacle, and the step is then the first that does.
        """
        cdef View[double] poses = as_poses(path)
        cdef Py_ssize_t last = poses.rows - 1, step, where = 0
        cdef const double* a
        cdef const double* b
        cdef double least = limit, known = 0, turn, travel
        with nogil:
            if self.overlaps(pose_between(poses.data, poses.data, 0, 0)):
                least = 0
            for step in range(max(last, 1)):
                if least <= 0:
                    break
                a, b = poses.row(step), poses.row(min(step + 1, last))
                turn = signed_angle(b[2] - a[2])
                # No point of the robot goes further, so the gap shrinks by no more. An arc is at
                # most 1 + turn / 4 times as long as its chord.
                travel = norm(b[0] - a[0], b[1] - a[1]) * (1 + fabs(turn) / 4)
                travel += self.radius * fabs(turn)
                known -= travel
                if not known >= least:
                    known = self.step_gap(a, b, turn, travel, least + LOOK_AHEAD)
                if known < least:
                    least, where = known, step
        return greater(least, 0), where

    def gaps(self, path, double limit, bint with_depths):
        """Return the gap at each pose, up to `limit`.

        Where the polygon meets a square it is 0 or, `with_depths`, minus how far squares reach in.
        """
        cdef View[double] poses = as_poses(path)
        cdef vector[double] found = vector[double](poses.rows)
        cdef Pose pose
        cdef Py_ssize_t i
        with nogil:
            for i in range(poses.rows):
                pose = pose_at(poses.row(i)[0], poses.row(i)[1], poses.row(i)[2])
                if not self.overlaps(pose):
                    found[i] = self.step_gap(poses.row(i), poses.row(i), 0, 0, limit)
                elif with_depths:
                    found[i] = -self.depth(&pose)
        return to_array[double](found.data(), found.size(), 0)

    def cells_within(self, double x, double y, double yaw, double reach):
        """Return the row and column of each square within `reach` of the polygon at a pose."""
        cdef Pose pose = pose_at(x, y, yaw)
        cdef int top, bottom, left, right, row, column
        self.box(&pose, &pose, reach, &top, &bottom, &left, &right)
        found = []
        for row in range(top, bottom):
            for column in range(left, right):
                if counts(self.line(row)[column], self.squares.low, self.squares.high):
                    if self.square_gap(&pose, xy(column + 0.5, row + 0.5)) <= reach:
                        found.append((row, column))
        return found

    cdef double depth(self, const Pose* pose) nogil:
        # The furthest that a point of any square lies inside the outline.
        cdef int top, bottom, left, right, row, column, across, down
        cdef double deepest = 0, spacing = 1.0 / (DEPTH_SAMPLES - 1)
        cdef Point point
        self.box(pose, pose, 0, &top, &bottom, &left, &right)
        for row in range(top, bottom):
            for column in range(left, right):
                if not counts(self.line(row)[column], self.squares.low, self.squares.high):
                    continue
                # No point of a square is a whole cell from its centre.
                if self.inside_by(as_seen_from(pose, column + 0.5, row + 0.5)) + 1 <= deepest:
                    continue
                for down in range(DEPTH_SAMPLES):
                    for across in range(DEPTH_SAMPLES):
                        point = as_seen_from(pose, column + across * spacing, row + down * spacing)
                        deepest = greater(deepest, self.inside_by(point))
        return deepest

    cdef double inside_by(self, Point p) nogil:
        # The distance from a point to the outline, which is negative outside it.
        cdef Point a, b = self.corners[self.count - 1]
        cdef double least = INFINITY
        cdef int i
        for i in range(self.count):
            a, b = b, self.corners[i]
            least = lesser(least, distance_to_segment(p, a, b))
        return least if self.holds(p) else -least

    cdef double square_gap(self, const Pose* pose, Point middle) nogil:
        if self.holds(as_seen_from(pose, middle.x, middle.y)):
            return 0
        cdef Point a, b = placed(pose, self.corners[self.count - 1])
        cdef double least = INFINITY
        cdef int i
        for i in range(self.count):
            a, b = b, placed(pose, self.corners[i])
            least = lesser(
                least, segment_to_square(a.x - middle.x, a.y - middle.y, b.x - a.x, b.y - a.y)
            )
        return sqrt(least)

    cdef bint overlaps(self, Pose pose) nogil:
        # Whether an edge meets a square, or the polygon holds the centre of one.
        cdef Point a, b = placed(&pose, self.corners[self.count - 1])
        cdef int i, row, column
        for i in range(self.count):
            a, b = b, placed(&pose, self.corners[i])
            if gap(&self.squares, a.x, a.y, b.x, b.y, 1) <= 0:
                return True
        cdef int top, bottom, left, right
        self.box(&pose, &pose, 0, &top, &bottom, &left, &right)
        for row in range(top, bottom):
            for column in range(left, right):
                if counts(self.line(row)[column], self.squares.low, self.squares.high):
                    if self.holds(as_seen_from(&pose, column + 0.5, row + 0.5)):
                        return True
        return False

    cdef bint holds(self, Point p) nogil:
        # A ray from a point inside crosses the outline an odd number of times.
        cdef Point a, b = self.corners[self.count - 1]
        cdef bint inside = False
        cdef int i
        for i in range(self.count):
            a, b = b, self.corners[i]
            if (a.y > p.y) != (b.y > p.y) and (side(a, b, p) > 0) == (b.y > a.y):
                inside = not inside
        return inside

    cdef double step_gap(
        self, const double* a, const double* b, double turn, double travel, double limit
    ) nogil:
        # An arc that is s long and turns by t has a sagitta of at most s * t / 8.
        if not travel < 1e6:  # It leaves any grid, or is not a number.
            return 0
        cdef double fine = sqrt(travel * fabs(turn) / (8 * MAX_SAGITTA))
        cdef int pieces = <int>ceil(greater(greater(fine, travel / MAX_TRAVEL), 1)), piece
        cdef double bulge = tan(fabs(turn) / pieces / 4) / 2  # An arc's sagitta over its chord.
        cdef Pose before, after = pose_between(a, b, turn, 0)
        for piece in range(1, pieces + 1):
            before, after = after, pose_between(a, b, turn, <double>piece / pieces)
            limit = self.corners_to_squares(&before, &after, bulge, limit)
            if limit <= 0:
                break
            if self.count > 1:
                limit = self.edges_to_corners(&before, &after, bulge, limit)
        return limit

    cdef double corners_to_squares(
        self, const Pose* before, const Pose* after, double bulge, double limit
    ) nogil:
        cdef Point p, q
        cdef double sagitta
        cdef int i
        for i in range(self.count):
            p, q = placed(before, self.corners[i]), placed(after, self.corners[i])
            sagitta = bulge * distance(p, q)
            limit = lesser(limit, gap(&self.squares, p.x, p.y, q.x, q.y, limit + sagitta) - sagitta)
        return limit

    cdef double edges_to_corners(
        self, const Pose* before, const Pose* after, double bulge, double limit
    ) nogil:
        cdef int top, bottom, left, right, row, column
        cdef unsigned char low = self.squares.low, high = self.squares.high, any_here
        cdef const unsigned char* above
        cdef const unsigned char* below
        cdef Point p, q
        self.box(before, after, limit + MAX_SAGITTA, &top, &bottom, &left, &right)
        left = max(left, 1)  # Beside the outside of the grid, no corner is convex.
        for row in range(max(top, 1), bottom):
            above, below, any_here = self.line(row - 1), self.line(row), 0
            for column in range(left, right):  # Free of branches, so that it is vectorised.
                any_here |= <unsigned char>is_convex_corner(
                    above + column, below + column, low, high
                )
            for column in range(left, right if any_here else left):
                if is_convex_corner(above + column, below + column, low, high):
                    p, q = as_seen_from(before, column, row), as_seen_from(after, column, row)
                    limit = self.edges_to_track(p, q, bulge, limit)
        return limit

    cdef double edges_to_track(self, Point p, Point q, double bulge, double limit) nogil:
        cdef double sagitta = bulge * distance(p, q)
        cdef double beside_x = greater(
            self.least.x - greater(p.x, q.x), lesser(p.x, q.x) - self.most.x
        )
        cdef double beside_y = greater(
            self.least.y - greater(p.y, q.y), lesser(p.y, q.y) - self.most.y
        )
        if greater(beside_x, beside_y) - sagitta >= limit:
            return limit
        cdef Point a, b = self.corners[self.count - 1]
        cdef int i
        for i in range(self.count):
            a, b = b, self.corners[i]
            limit = lesser(limit, between_segments(a, b, p, q) - sagitta)
        return limit

    cdef void box(
        self, const Pose* before, const Pose* after, double border,
        int* top, int* bottom, int* left, int* right,
    ) nogil:
        # The rows and columns, ends excluded, within `border` of the polygon in either pose.
        cdef Point p, q, least = placed(before, self.corners[0]), most = least
        cdef int i
        for i in range(self.count):
            p, q = placed(before, self.corners[i]), placed(after, self.corners[i])
            least = [lesser(least.x, lesser(p.x, q.x)), lesser(least.y, lesser(p.y, q.y))]
            most = [greater(most.x, greater(p.x, q.x)), greater(most.y, greater(p.y, q.y))]
        top[0] = <int>clamp(least.y - border, 0, self.squares.rows)
        left[0] = <int>clamp(least.x - border, 0, self.squares.columns)
        bottom[0] = <int>clamp(most.y + border + 1, 0, self.squares.rows)
        right[0] = <int>clamp(most.x + border + 1, 0, self.squares.columns)

    cdef inline const unsigned char* line(self, int row) nogil:
        return self.squares.values + <Py_ssize_t>row * self.squares.columns
