"""Contacts: poses tangent to a grown obstacle (the paper's section 4.1), or to a costly patch.

A grid has a vertex at every step of every wall. So for each square of `spacing` cells and each of a
few directions, only the vertex or edge point that sticks out furthest that way is kept.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, atan2, cos, sin

from robust_planner.geometry.point cimport (
    TAU, distance, dot, greater, lesser, moved, positive_angle, xy
)
from robust_planner.grid._squares cimport gap

from robust_planner.grid.tiles import lazy_array

cdef enum:
    CLOSED = 1  # The values of `Field.kinds`.
    OBSTACLE = 2

# The least room at a contact, in cells. It covers the sag of the chords that the path is made of.
cdef double LEAST_ROOM = 0.05
# Costs within this ratio count as level. A lower one follows a fading cost further from the wall.
cdef double LEVEL = 1.01
# A cost must fall by this share within a square to get a contact. A lower one makes more contacts,
# which slow the search.
cdef double LEAST_DROP = 0.05

# For each pattern of solid cells round a corner (bits: south-west, north-west, south-east,
# north-east), the quarter turn at which its outward normals begin, or -1 if it has none.
cdef int[16] FIRST_QUARTER = [-1, 0, 3, 0, 1, 1, -1, -1, 2, -1, 3, -1, 2, -1, -1, -1]


@cython.final
cdef class TileLists:
    """A list of points for each tile that is ready. Other tiles take no memory."""

    def __cinit__(self, shape):
        self.arrays = lazy_array(shape, "i4"), lazy_array(shape, "u1")
        self.slots.write(self.arrays[0], 2)
        self.ready.write(self.arrays[1], 2)
        self.lists.resize(1)

    def take(self, TileLists smaller not None):
        """Move the lists of a map with fewer tiles here, before any has been stored."""
        kept = slice(smaller.slots.rows), slice(smaller.slots.columns)
        for own, other in zip(self.arrays, smaller.arrays):
            own[kept] = other
            other[:] = 0
        self.lists.swap(smaller.lists)

    cdef int store(self, int tile, vector[BoundaryPoint]& points) nogil except -1:
        if not (self.slots[tile] or points.empty()):
            self.lists.resize(self.lists.size() + 1)
            self.slots[tile] = self.lists.size() - 1
        if self.slots[tile]:
            self.lists[self.slots[tile]].swap(points)
        self.ready[tile] = True
        return 0


@cython.final
cdef class ContactMap:
    """The places of all contacts, found tile by tile when a search first looks there.

    Each pivot gets a near contact, for short paths, and a far one, for wide envelopes and low
    costs. They stand off until they have `near_room` and `far_room`, and the far one then goes up
    to `cost_offset` further while the cost falls.

    A contact can lie in another tile than its pivot. So the survey files points `by_pivot`, and a
    tile's own list `by_place` is gathered from the tiles round it.
    """

    def __cinit__(
        self, Field field not None, int spacing, int normal_count, double near_room,
        double far_room, double cost_offset,
    ):
        if not (2 <= spacing <= 1000 and 4 <= normal_count <= MAX_NORMALS) or normal_count % 4:
            raise ValueError("bad spacing or number of normals")
        if not (0 <= near_room <= far_room <= 1000 and 0 <= cost_offset <= 1000):
            raise ValueError("bad room or offset")
        self.field, self.spacing, self.normal_count = field, spacing, normal_count
        self.near_room, self.far_room = LEAST_ROOM + near_room, far_room
        self.cost_offset = cost_offset
        # A point is buried by under a cell before it stands off.
        self.farthest_offset = <int>greater(field.margin + far_room + cost_offset + 2, spacing + 2)
        self.tile_side = 2 * spacing
        self.tile_rows = (field.rows + self.tile_side - 1) // self.tile_side
        self.tile_columns = (field.columns + self.tile_side - 1) // self.tile_side
        self.by_pivot = TileLists((self.tile_rows, self.tile_columns))
        self.by_place = TileLists((self.tile_rows, self.tile_columns))
        cdef int i
        for i in range(normal_count):
            self.normals[i] = xy(cos(TAU * i / normal_count), sin(TAU * i / normal_count))

    def forget(self, int top, int bottom, int left, int right):
        """Have every tile surveyed again that the fields in this box bear on."""
        cdef int reach = self.farthest_offset + self.spacing + 4, side = self.tile_side
        cdef TileLists lists
        for lists in self.by_pivot, self.by_place:
            lists.arrays[1][
                max(top - reach, 0) // side : (bottom + reach) // side + 1,
                max(left - reach, 0) // side : (right + reach) // side + 1,
            ] = False
            reach += self.farthest_offset + side

    def inherit(self, ContactMap smaller not None):
        """Take away what was surveyed of a map that has since gained rows or columns."""
        self.by_pivot.take(smaller.by_pivot)
        self.by_place.take(smaller.by_place)

    def survey_all(self, Stop stop not None):
        """Survey the tiles that are not ready. If `stop` ends this, those finished stay ready."""
        cdef int tile
        with nogil:
            for tile in range(self.tile_rows * self.tile_columns):
                self.points_in(tile, stop)
                if not self.by_place.ready[tile]:
                    break
        stop.check()

    def places(self, Stop stop not None):
        """Return x, y and the number of the normal for every pair of contacts."""
        cdef const vector[BoundaryPoint]* points
        cdef const BoundaryPoint* point
        cdef Point place
        cdef size_t i
        cdef int tile
        rows = []
        for tile in range(self.tile_rows * self.tile_columns):
            points = self.points_in(tile, stop)
            for i in range(points.size()):
                point = points.const_data() + i
                place = self._place(point, point.offset)
                rows.append((place.x, place.y, point.normal))
        return rows

    cdef const vector[BoundaryPoint]* points_in(self, int tile, Stop stop) nogil except NULL:
        if self.by_place.ready[tile]:
            return &self.by_place.lists[self.by_place.slots[tile]]
        cdef int reach = self.farthest_offset // self.tile_side + 1
        cdef int row = tile // self.tile_columns, column = tile % self.tile_columns, r, c, square
        for r in range(max(row - reach, 0), min(row + reach + 1, self.tile_rows)):
            for c in range(max(column - reach, 0), min(column + reach + 1, self.tile_columns)):
                if self.by_pivot.ready.row(r)[c]:
                    continue
                if stop.poll():
                    return &self.by_place.lists[0]
                self.found.clear()
                for square in range(4):
                    self._survey_square(
                        (2 * r + square // 2) * self.spacing, (2 * c + square % 2) * self.spacing
                    )
                self.by_pivot.store(r * self.tile_columns + c, self.found)
        self._gather(row, column)
        self.by_place.store(tile, self.found)
        return &self.by_place.lists[self.by_place.slots[tile]]

    cdef Contact contact(self, const BoundaryPoint* point, int side) nogil:
        cdef Contact contact
        cdef Point normal = self.normals[point.normal]
        cdef double yaw = TAU * point.normal / self.normal_count + side * M_PI / 2
        contact.pivot, contact.offset = xy(point.pivot_x, point.pivot_y), point.offset
        contact.side, contact.kind = side, point.kind
        face(&contact, yaw, -side * normal.y, side * normal.x)
        return contact

    cdef int _gather(self, int row, int column) nogil except -1:
        # Put the points that lie in a tile into `found`, without near copies.
        cdef int side = self.tile_side, reach = self.farthest_offset // side + 1, r, c
        cdef const vector[BoundaryPoint]* points
        cdef const BoundaryPoint* point
        cdef const BoundaryPoint* other
        cdef Point place
        cdef size_t i, j
        self.found.clear()
        for r in range(max(row - reach, 0), min(row + reach + 1, self.tile_rows)):
            for c in range(max(column - reach, 0), min(column + reach + 1, self.tile_columns)):
                points = &self.by_pivot.lists[self.by_pivot.slots.row(r)[c]]
                for i in range(points.size()):
                    point = points.const_data() + i
                    place = self._place(point, point.offset)
                    if <int>place.y // side != row or <int>place.x // side != column:
                        continue
                    for j in range(self.found.size() if point.apart else 0):
                        other = &self.found[j]
                        if other.normal == point.normal:
                            if distance(self._place(other, other.offset), place) < point.apart:
                                break
                    else:
                        self.found.push_back(point[0])
        return 0

    cdef int _survey_square(self, int top, int left) nogil except -1:
        if top >= self.field.rows or left >= self.field.columns:
            return 0
        cdef int half = self.spacing // 2
        cdef double room = room_of_cell(
            self.field, min(left + half, self.field.columns - 1),
            min(top + half, self.field.rows - 1),
        )
        if room < self.spacing + 1:  # Otherwise the square holds nothing solid.
            self._survey_outline(top, left, OBSTACLE, self.field.margin)
            if self.field.has_closed:
                self._survey_outline(top, left, CLOSED, 0)
        self._survey_slope(left + 0.5, top + 0.5)
        return self._survey_slope(left + half + 0.5, top + half + 0.5)

    cdef int _survey_outline(self, int top, int left, int kind, double growth) nogil except -1:
        # Find a square's contacts with the cells of this kind or worse, grown by `growth`.
        cdef BoundaryPoint best[MAX_NORMALS]
        cdef double furthest[MAX_NORMALS]
        cdef int bottom = top + self.spacing, right = left + self.spacing
        cdef int row, column, i, around, first, last, quarter = self.normal_count // 4
        cdef double out
        cdef BoundaryPoint point
        self.field.need_box(top, bottom, left, right)
        if self._is_uniform(top, left, kind):
            return 0
        # The corners on the map's far edges belong to its last squares.
        bottom = bottom if bottom < self.field.rows else self.field.rows + 1
        right = right if right < self.field.columns else self.field.columns + 1
        for i in range(self.normal_count):
            furthest[i] = -INFINITY
        for row in range(top, bottom):
            around = self._is_solid(row - 1, left - 1, kind) << 2
            around |= self._is_solid(row, left - 1, kind) << 3
            for column in range(left, right):
                around = around >> 2 | self._is_solid(row - 1, column, kind) << 2
                around |= self._is_solid(row, column, kind) << 3
                if FIRST_QUARTER[around] < 0:
                    continue
                point.kind = EDGE if around & (around - 1) else VERTEX
                point.pivot_x, point.pivot_y, point.offset = column, row, growth + 2 * LEAST_ROOM
                first = FIRST_QUARTER[around] * quarter
                last = first + quarter if point.kind == VERTEX else first
                for i in range(first, last + 1):
                    point.normal = i % self.normal_count
                    out = dot(xy(column, row), self.normals[point.normal])
                    out += 0.01 * (point.kind == VERTEX)  # A vertex wins a tie with its own edge.
                    if out > furthest[point.normal] + 1e-6 and self._is_exposed(&point):
                        furthest[point.normal], best[point.normal] = out, point
        for i in range(self.normal_count):
            if furthest[i] > -INFINITY:
                self._keep_near_and_far(best[i])
        return 0

    cdef int _survey_slope(self, double x, double y) nogil except -1:
        # Find the contact at the foot of a slope of cost, if one ends just below this point.
        if room_of_cell(self.field, x, y) < 0:
            return 0
        cdef double cost = self.field.cost[<Py_ssize_t>y * self.field.columns + <int>x]
        if cost < LEVEL * LEVEL:
            return 0
        cdef double step = (self.spacing + 1) // 2, drop, most = 0
        cdef Point downhill = xy(0, 0)
        cdef BoundaryPoint point
        cdef int i
        point.pivot_x, point.pivot_y, point.offset, point.kind = x, y, 1.5 * step, COST
        for i in range(8):
            point.normal = i * self.normal_count // 8
            drop = greater(cost - self._cost_at(&point, point.offset), 0)
            downhill = moved(downhill, self.normals[point.normal], drop)
            most = greater(most, drop)
        if most < LEAST_DROP * cost:
            return 0
        cdef double turns = positive_angle(atan2(downhill.y, downhill.x)) / TAU
        point.normal = <int>(turns * self.normal_count + 0.5) % self.normal_count
        cdef double foot = self._cost_at(&point, point.offset)
        if foot * LEVEL < cost and self._cost_at(&point, point.offset + step) * LEVEL >= foot:
            self._keep(point, 0.7 * self.spacing)
        return 0

    cdef int _keep_near_and_far(self, BoundaryPoint point) nogil except -1:
        cdef BoundaryPoint near = point, far = point
        far.offset = self._offset_with_room(&far, self.far_room)
        far.offset = self._offset_down_the_slope(&far)
        near.offset -= LEAST_ROOM
        near.offset = self._offset_with_room(&near, self.near_room)
        if far.offset > near.offset + 0.5:
            self._keep(near, 0)
        return self._keep(far, lesser(far.offset - near.offset, self.spacing) / 2)

    cdef inline int _keep(self, BoundaryPoint point, double apart) nogil except -1:
        if point.offset <= self.farthest_offset:
            if self._room_at(&point, point.offset) >= LEAST_ROOM / 2:
                point.apart = apart
                self.found.push_back(point)
        return 0

    cdef inline Point _place(self, const BoundaryPoint* point, double offset) nogil:
        return moved(xy(point.pivot_x, point.pivot_y), self.normals[point.normal], offset)

    cdef inline bint _is_uniform(self, int top, int left, int kind) nogil:
        # Whether the cells round a square's corners are all solid or all not. Then it has no
        # outline. A square at the map's edge is not looked at.
        cdef int side = self.spacing + 1, solid = 0, row, i
        cdef const unsigned char* kinds
        if not (
            0 < top < self.field.rows - self.spacing
            and 0 < left < self.field.columns - self.spacing
        ):
            return False
        for row in range(top - 1, top + self.spacing):
            kinds = self.field.kinds + <Py_ssize_t>row * self.field.columns + left - 1
            for i in range(side):
                solid += kinds[i] >= kind
        return solid == 0 or solid == side * side

    cdef inline bint _is_solid(self, int row, int column, int kind) nogil:
        if 0 <= row < self.field.rows and 0 <= column < self.field.columns:
            return self.field.kinds[<Py_ssize_t>row * self.field.columns + column] >= kind
        return True

    cdef inline bint _is_exposed(self, const BoundaryPoint* point) nogil:
        # Whether the point is on the grown boundary and not deep inside it. A wall may face up to
        # pi / n away from the nearest of n normals, which buries the point by this much.
        cdef double buried = point.offset * 5 / (self.normal_count * self.normal_count)
        cdef Point place = self._place(point, point.offset)
        if room_of_cell(self.field, place.x, place.y) < -0.75 - buried:
            return False
        return self._room_at(point, point.offset) > -buried

    cdef double _room_at(self, const BoundaryPoint* point, double offset) nogil:
        cdef Point place = self._place(point, offset)
        cdef double x = place.x, y = place.y, room = self.field.room_at(x, y)
        if room < 1 and self.field.margin < 2:  # The field's bound is loose this near to a cell.
            room = self.field.clearance_at(x, y) - self.field.margin
            return lesser(room, gap(&self.field.barriers, x, y, x, y, 2))
        return room

    cdef double _cost_at(self, const BoundaryPoint* point, double offset) nogil:
        cdef Point place = self._place(point, offset)
        if room_of_cell(self.field, place.x, place.y) < 0:
            return INFINITY
        return self.field.cost_at(place.x, place.y)

    cdef double _offset_with_room(self, const BoundaryPoint* point, double wanted) nogil:
        # The offset at which the point has this much room, or is in the middle of a passage.
        cdef double room = self._room_at(point, point.offset)
        cdef double step = greater(wanted - room, 0)
        cdef double gain = self._room_at(point, point.offset + step) - room
        return point.offset + (step if gain > 0.9 * step else greater(step + gain, 0) / 2)

    cdef double _offset_down_the_slope(self, const BoundaryPoint* point) nogil:
        cdef double step = greater(self.cost_offset / 12, 1), offset = point.offset
        cdef double cost = self._cost_at(point, offset), further
        while offset + step <= point.offset + self.cost_offset:
            further = self._cost_at(point, offset + step)
            if not further * LEVEL < cost:
                break
            offset, cost = offset + step, further
        return offset
