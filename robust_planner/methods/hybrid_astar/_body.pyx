"""A robot on a terrain: which motions it can make there, and at what cost. In cell coordinates.

The robot's room at a pose is its gap to the nearest obstacle, less its padding. With room r, any
motion that moves no point of it further than r is safe. So a piece is proved free by poses along
it whose rooms overlap, and in a tighter place they lie closer together.

Most poses are settled by the clearance of one cell, if the outer disc fits or the inner one does
not. For the rest, the gap is the lesser of the clearances of the polygon's corners and the
distances to it from the obstacles' convex corners. That is exact for a polygon that is clear, and
reaches 0 before a moving one can overlap anything.
"""

cimport cython
from libc.math cimport INFINITY, ceil, fabs, sqrt, tan
from libc.stdint cimport uint64_t

from robust_planner.geometry.point cimport (
    clamp, distance, dot, greater, lesser, placed, pose_at, step_to, xy
)
from robust_planner.geometry.sampler cimport bilinear
from robust_planner.geometry.view cimport View, to_array
from robust_planner.grid._squares cimport counts, gap, is_inside
from robust_planner.grid._tiles cimport need
from robust_planner.methods.hybrid_astar.motions cimport (
    composed, driven, offset_of, part_of, pieces_of, span_of
)

# Always kept beyond the padding, for the chords that stand for arcs in the finished path.
cdef double SKIN = 0.02
# A pose with less room to spare counts as blocked. Less finds tighter ways, by more poses.
cdef double LEAST_SPARE = 0.08
# An end with less room cannot be left or reached: it would take a pose every 0.002 cells.
cdef double LEAST_END_ROOM = 0.005
# The travel between the poses at which costs are read. More is quicker, and misses thin costs.
cdef double SAMPLE_CELLS = 2.5
# An arc is held to a lane as the tangents of parts that turn so many radians at most.
cdef double LANE_TURN = 0.2


@cython.final
cdef class Body:
    """A footprint and a drive, on one grid. It keeps the obstacles' corners that it has met.

    Every motion keeps `least_room`. Less room than `comfort` costs up to `comfort_weight` more.
    """

    def __init__(
        self, Field field not None, footprint, drive, double least_room, double comfort,
        double comfort_weight,
    ):
        self.field, self.drive, self.least_room = field, drive, least_room
        self.comfort, self.comfort_weight = comfort, comfort_weight
        self.padding = footprint.padding + SKIN
        self.inner_radius, self.outer_radius = footprint.inner_radius, footprint.outer_radius
        self.half_width = footprint.half_width
        cdef Edge edge
        corners = footprint.corners
        self.least = self.most = xy(corners[0][0], corners[0][1])
        for (x, y), (to_x, to_y) in zip(corners, corners[1:] + corners[:1]):
            edge.start, edge.along = xy(x, y), xy(to_x - x, to_y - y)
            edge.inverse_square = 1 / greater(dot(edge.along, edge.along), 1e-30)
            self.edges.push_back(edge)
            self.least = xy(lesser(self.least.x, x), lesser(self.least.y, y))
            self.most = xy(greater(self.most.x, x), greater(self.most.y, y))
        # Buckets a few times smaller than the robot balance their number and the corners in each.
        self.bucket_shift = 3
        while 2 << self.bucket_shift < self.outer_radius:
            self.bucket_shift += 1

    def room(self, double x, double y, double yaw):
        """Return the room at a pose that overlaps nothing, up to a cell more than is needed."""
        cdef Pose pose = pose_at(x, y, yaw)
        cdef double room = self._room(&pose, self.least_room + 1)
        return room if room > 0 and self._origin_spare(&pose, 1) > 0 else -1

    def is_roomy(self, double x, double y, double yaw):
        """Tell whether a pose that overlaps nothing has the room that every motion keeps."""
        return self.room(x, y, yaw) >= self.least_room + 2 * LEAST_SPARE

    def admit(self, double x, double y, double yaw):
        """Let motions near an end keep less room than others must, if the end itself has less.

        Return whether it has enough for any motion at all.
        """
        cdef TightEnd end = [xy(x, y), self.room(x, y, yaw)]
        if LEAST_END_ROOM <= end.room < self.least_room + 2 * LEAST_SPARE:
            self.tight_ends.push_back(end)
        return end.room >= LEAST_END_ROOM

    def forget_ends(self):
        """Undo every `admit`."""
        self.tight_ends.clear()

    def rooms_along(self, poses, pieces, double limit):
        """Return the room at each pose up to `limit`, or -1 if the piece from there is blocked.

        A piece is a row of length, turn and length aside.
        """
        cdef View[double] starts
        starts.read(poses, 2)
        cdef vector[Piece] moves = pieces_of(pieces)
        if starts.columns != 3 or starts.rows < <Py_ssize_t>moves.size():
            raise ValueError("each piece needs a pose")
        cdef vector[double] found
        cdef Pose pose
        cdef Piece piece
        cdef double room
        cdef Py_ssize_t i
        with nogil:
            for i in range(<Py_ssize_t>moves.size()):
                pose = pose_at(starts.row(i)[0], starts.row(i)[1], starts.row(i)[2])
                piece = moves[i]
                room = self._room(&pose, limit + self.least_room + self.travel(piece) + 1)
                if self._spare(&pose, room) < self.travel(piece):
                    room = -1 if self.mean_cost(&pose, piece) == INFINITY else room
                if self.rules is not None and self._fine(&pose, piece) > 1:
                    room = -1
                found.push_back(lesser(room, limit))
        return to_array[double](found.data(), found.size(), 0)

    cdef double mean_cost(self, const Pose* start, Piece piece) nogil except -1:
        cdef double travel = self.travel(piece), total = 0, room, spare, nearness
        cdef int samples = <int>greater(ceil(travel / SAMPLE_CELLS), 1), i
        cdef double share = 1.0 / samples, half = share * travel / 2
        cdef double enough = greater(self.comfort, self.least_room + half + LEAST_SPARE)
        cdef Pose pose = driven(start, part_of(piece, 1 - share / 2))
        cdef Pose offset = offset_of(part_of(piece, -share))
        cdef double fine = 0 if self.rules is None else self._fine(start, piece), price
        if fine == INFINITY:
            return INFINITY
        # The far end comes first. A pose inside an obstacle refutes a piece at once, where poses
        # from the near end would close in on the contact by ever smaller steps.
        for i in range(samples - 1, -1, -1):
            room = self._room(&pose, enough)
            spare = self._spare(&pose, lesser(room, enough))
            if spare < half and not self._covers(
                start, piece, travel, i * share, (i + 1) * share, spare
            ):
                return INFINITY
            price = bilinear(self.field.cost, self.field.rows, self.field.columns, pose.x, pose.y)
            total += price * self.rule_factor(&pose, piece)
            if room < self.comfort:
                nearness = 1 - room / self.comfort
                total += self.comfort_weight * nearness * nearness
            pose = composed(&pose, &offset)
        return total * share + (fine / span_of(piece) if fine else 0)

    cdef inline double rule_factor(self, const Pose* pose, Piece piece) nogil:
        if self.rules is None or span_of(piece) == 0:
            return 1
        cdef double ahead = piece.length / span_of(piece), aside = piece.aside / span_of(piece)
        return self.rules.factor(
            xy(pose.x, pose.y),
            xy(ahead * pose.cos - aside * pose.sin, ahead * pose.sin + aside * pose.cos),
        )

    cdef double _fine(self, const Pose* start, Piece piece) nogil:
        cdef int parts = <int>(fabs(piece.turn) / LANE_TURN) + 1, _part
        piece = part_of(piece, 1.0 / parts)
        cdef double tangent = tan(piece.turn / 2) / piece.turn if piece.turn else 0
        cdef Pose pose = start[0], offset = offset_of(piece)
        cdef Point corner
        cdef double total = 0
        for _part in range(parts if span_of(piece) else 0):
            corner = placed(&pose, xy(tangent * piece.length, tangent * piece.aside))
            total += self.rules.fine(xy(pose.x, pose.y), corner)
            pose = composed(&pose, &offset)
            total += self.rules.fine(corner, xy(pose.x, pose.y))
        return total

    cdef bint fits_through(self, double clearance) nogil:
        return clearance >= self.half_width + self.least_room + LEAST_SPARE

    cdef double travel(self, Piece piece) nogil:
        cdef double most = piece.length * piece.length + piece.aside * piece.aside, ahead, aside
        cdef size_t i
        for i in range(self.edges.size() if piece.turn else 0):
            ahead = piece.length - piece.turn * self.edges[i].start.y
            aside = piece.aside + piece.turn * self.edges[i].start.x
            most = greater(most, ahead * ahead + aside * aside)
        return sqrt(most)

    cdef inline double cell_clearance(self, double x, double y) nogil:
        if not is_inside(&self.field.obstacles, x, y):
            return 0
        need(self.field, <int>y, <int>x)
        return self.field.clearance[<Py_ssize_t>y * self.field.columns + <int>x]

    cdef int _covers(
        self, const Pose* start, Piece piece, double travel, double low, double high, double spare
    ) nogil except -1:
        # Whether the piece is free from share `low` to `high`, given the spare room at its middle.
        if spare <= 0:
            return False
        cdef double rest = (high - low) / 2 - spare / travel, first, enough
        cdef Pose pose
        cdef int side
        for side in range(2 if rest > 0 else 0):
            first = low if side else high - rest
            pose = driven(start, part_of(piece, first + rest / 2))
            enough = self.least_room + rest * travel / 2 + LEAST_SPARE
            spare = self._spare(&pose, self._room(&pose, enough))
            if not self._covers(start, piece, travel, first, first + rest, spare):
                return False
        return True

    cdef inline double _spare(self, const Pose* pose, double room) nogil:
        # How far any point may move from a pose with this room; 0 if the pose counts as blocked.
        if room >= self.least_room + LEAST_SPARE:
            return self._origin_spare(pose, room - self.least_room)
        cdef TightEnd end
        cdef size_t i
        for i in range(self.tight_ends.size()):
            end = self.tight_ends[i]
            if room >= 0.6 * end.room:
                if distance(end.place, xy(pose.x, pose.y)) <= 2 * self.outer_radius + 2:
                    return self._origin_spare(pose, room - 0.4 * end.room)
        return 0

    cdef inline double _origin_spare(self, const Pose* pose, double limit) nogil:
        # The origin stays out of closed cells, and of obstacles even if it is outside the polygon.
        if self.inner_radius > 0 and not self.field.has_closed:
            return limit
        cdef Py_ssize_t cell = <Py_ssize_t>pose.y * self.field.columns + <int>pose.x
        if self.field.room[cell] - HALF_DIAGONAL - SKIN >= limit:
            return limit
        cdef double found = gap(&self.field.barriers, pose.x, pose.y, pose.x, pose.y, limit + 1)
        return lesser(found - SKIN, limit) if found - SKIN >= LEAST_END_ROOM else 0

    cdef inline double _room(self, const Pose* pose, double limit) nogil except? -2:
        # A lower bound on the room, up to `limit`. It is negative where the robot may not be.
        cdef double clearance = self.cell_clearance(pose.x, pose.y)
        if clearance <= 0 or clearance + HALF_DIAGONAL < self.inner_radius:
            return -1
        if clearance - HALF_DIAGONAL - self.outer_radius - SKIN >= limit:
            return limit
        return self._gap(pose, limit + self.padding) - self.padding

    cdef double _gap(self, const Pose* pose, double limit) nogil except -1:
        cdef Point corner, middle, least = xy(INFINITY, INFINITY), most = xy(0, 0)
        cdef size_t i
        for i in range(self.edges.size()):
            corner = placed(pose, self.edges[i].start)
            limit = self._point_gap(corner, limit)
            least = xy(lesser(least.x, corner.x), lesser(least.y, corner.y))
            most = xy(greater(most.x, corner.x), greater(most.y, corner.y))
        if limit <= 0 or self.edges.size() == 1:
            return limit
        # The polygon's corners are at least `limit` inside the map, and so these are on it.
        cdef int shift = self.bucket_shift, row, column
        cdef int left = <int>(least.x - limit) >> shift, right = <int>(most.x + limit) >> shift
        cdef int top = <int>(least.y - limit) >> shift, bottom = <int>(most.y + limit) >> shift
        cdef double side = 1 << shift
        cdef Span span
        for row in range(top, bottom + 1):
            for column in range(left, right + 1):
                middle = seen_from(pose, xy((column + 0.5) * side, (row + 0.5) * side))
                if self._is_within(middle, limit + HALF_DIAGONAL * side):
                    self._bucket(row, column, &span)
                    limit = self._corner_gap(pose, span, limit)
        return limit

    cdef inline double _point_gap(self, Point point, double limit) nogil:
        cdef double centre = self.cell_clearance(point.x, point.y)
        if centre - HALF_DIAGONAL >= limit:
            return limit
        if centre <= 0:
            return 0
        # The interpolated bound is tight enough but within two cells or so of an obstacle.
        if 2.5 < centre - self.padding and centre < self.field.reach - 1:
            return lesser(limit, self.field.clearance_bound(point.x, point.y))
        if centre < self.field.reach - 1:
            limit = lesser(limit, centre + HALF_DIAGONAL)
        return gap(&self.field.obstacles, point.x, point.y, point.x, point.y, limit)

    cdef inline bint _is_within(self, Point offset, double limit) nogil:
        # Whether a point in the robot's frame lies in its bounding box, grown by `limit`.
        cdef double ahead = greater(self.least.x - offset.x, offset.x - self.most.x)
        cdef double aside = greater(self.least.y - offset.y, offset.y - self.most.y)
        return greater(ahead, aside) < limit

    cdef inline double _corner_gap(self, const Pose* pose, Span span, double limit) nogil:
        cdef Point corner, offset
        cdef const Edge* edge
        cdef double dx, dy, share, squared
        cdef int i
        cdef size_t j
        for i in range(span.first, span.end):
            corner = seen_from(pose, self.obstacle_corners[i])
            if not self._is_within(corner, limit):
                continue
            squared = limit * limit
            for j in range(self.edges.size()):
                edge = &self.edges[j]
                offset = step_to(edge.start, corner)
                share = clamp(dot(offset, edge.along) * edge.inverse_square, 0, 1)
                dx, dy = offset.x - share * edge.along.x, offset.y - share * edge.along.y
                squared = lesser(squared, dx * dx + dy * dy)
            if squared < limit * limit:
                limit = sqrt(squared)
        return limit

    cdef inline int _bucket(self, int row, int column, Span* span) nogil except -1:
        # Find the convex corners in one bucket: the points where just one of four cells is solid.
        cdef uint64_t key = <uint64_t>row << 32 | <uint64_t>column
        cdef Span* known = self.buckets.find(key)
        if known != NULL:
            span[0] = known[0]
            return 0
        cdef int side = 1 << self.bucket_shift, columns = self.field.columns, x, y
        cdef unsigned char low = self.field.obstacles.low, high = self.field.obstacles.high
        cdef const unsigned char* cell
        span.first = self.obstacle_corners.size()
        for y in range(max(row * side, 1), min((row + 1) * side, self.field.rows)):
            for x in range(max(column * side, 1), min((column + 1) * side, columns)):
                cell = self.field.obstacles.values + <Py_ssize_t>y * columns + x
                if 1 == (
                    counts(cell[0], low, high) + counts(cell[-1], low, high)
                    + counts(cell[-columns], low, high) + counts(cell[-columns - 1], low, high)
                ):
                    self.obstacle_corners.push_back(xy(x, y))
        span.end = self.obstacle_corners.size()
        self.buckets.put(key, span[0])
        return 0


cdef inline Point seen_from(const Pose* pose, Point point) nogil:
    cdef double dx = point.x - pose.x, dy = point.y - pose.y
    return xy(dx * pose.cos + dy * pose.sin, dy * pose.cos - dx * pose.sin)
