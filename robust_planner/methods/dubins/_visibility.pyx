"""The tiles whose contacts a pose might reach by one Dubins path.

Looking only at those is what keeps the search from trying all pairs of contacts.
"""

cimport cython
from libc.math cimport M_PI
from libc.string cimport memset
from libcpp.algorithm cimport sort

from robust_planner.geometry.point cimport (
    TAU, advanced, between, distance, greater, lesser, moved, xy
)
from robust_planner.methods.dubins._cells cimport HALF_DIAGONAL
from robust_planner.methods.dubins._contacts cimport is_known_empty, room_of_cell
from robust_planner.methods.dubins._heuristic cimport centre_of, next_cell

# The tangents of a full circle. More find narrower gaps far away, and make each look slower.
cdef int RAYS_A_TURN = 48
# How far to either side of the heuristic's route tiles are taken, in spacings of the contacts. More
# finds a cheaper way round a bend sooner, and proposes more links that are of no use.
cdef double ROUTE_REACH = 0.5


@cython.final
cdef class VisibleTiles:
    """Gathers tiles of a contact map, each once."""

    def __cinit__(self, ContactMap contacts not None):
        self.contacts = contacts

    cdef void clear(self) nogil:
        self.tiles.clear()
        memset(self.recent, -1, sizeof(self.recent))

    cdef int finish(self) nogil except -1:
        cdef size_t kept = 0, i
        sort(self.tiles.begin(), self.tiles.end())
        for i in range(self.tiles.size()):
            if i == 0 or self.tiles[i] != self.tiles[i - 1]:
                self.tiles[kept] = self.tiles[i]
                kept += 1
        self.tiles.resize(kept)
        return 0

    cdef int add_near(self, double x, double y, double reach) nogil except -1:
        cdef double scale = 1.0 / self.contacts.tile_side
        cdef int top = <int>(greater(y - reach, 0) * scale)
        cdef int left = <int>(greater(x - reach, 0) * scale)
        cdef int bottom = <int>lesser((y + reach) * scale + 1, self.contacts.tile_rows)
        cdef int right = <int>lesser((x + reach) * scale + 1, self.contacts.tile_columns)
        cdef int row, column, tile
        cdef int* recent
        for row in range(top, bottom):
            for column in range(left, right):
                tile = row * self.contacts.tile_columns + column
                recent = &self.recent[row % RECENT_SIDE][column % RECENT_SIDE]
                if recent[0] != tile:
                    recent[0] = tile
                    if not is_known_empty(self.contacts, tile):
                        self.tiles.push_back(tile)
        return 0

    cdef int add_along_route(self, const Pose* pose, Heuristic heuristic, int cell) nogil except -1:
        cdef Point eye = xy(pose.x, pose.y), place
        cdef double away, next_look = self.contacts.tile_side
        while True:
            place = centre_of(heuristic.grid, cell)
            self.add_near(place.x, place.y, ROUTE_REACH * self.contacts.spacing)
            away = distance(eye, place)
            if away > next_look:
                # A look costs as much as it is long, so the far ones are spaced further apart.
                next_look = 1.1 * away + self.contacts.spacing
                if not self._nearly_sees(eye, place, HALF_DIAGONAL * heuristic.grid.size):
                    return False
            if next_cell(heuristic, cell) == cell:
                return True
            cell = next_cell(heuristic, cell)

    cdef double add_tangents(self, const Pose* pose, double radius, int direction) nogil except -1:
        # Every Dubins path begins with a turn, and most go on along one of its tangents.
        cdef double horizon = 0, along
        cdef int side, ray
        cdef Pose tangent
        cdef Point origin, heading, end
        for side in range(2):
            for ray in range(side, RAYS_A_TURN):
                along = direction * ray * TAU * radius / RAYS_A_TURN
                tangent = advanced(pose, 2 * side - 1, along, radius)
                if room_of_cell(self.contacts.field, tangent.x, tangent.y) < -HALF_DIAGONAL:
                    break
                origin = xy(tangent.x, tangent.y)
                heading = xy(direction * tangent.cos, direction * tangent.sin)
                end = moved(origin, heading, self._add_ray(origin, heading))
                horizon = greater(horizon, distance(xy(pose.x, pose.y), end))
        return horizon

    cdef bint _nearly_sees(self, Point eye, Point place, double slack) nogil:
        cdef double length = distance(eye, place), done = 0, room
        cdef Point here
        while done < length - slack:
            here = between(eye, place, done / length)
            room = room_of_cell(self.contacts.field, here.x, here.y)
            if room < -slack / 2:
                return False
            done += greater(room + slack, 1)
        return True

    cdef double _add_ray(self, Point origin, Point direction) nogil except -1:
        # Add the tiles beside a ray as far as it is free, and return that length.
        cdef double done = 0, next_look = 0, room = 0, reach
        cdef Point here = origin
        while room >= -HALF_DIAGONAL:
            if done >= next_look:
                # It is wide enough to meet the next ray.
                reach = self.contacts.spacing + done * M_PI / RAYS_A_TURN
                self.add_near(here.x, here.y, reach)
                next_look = done + reach
            done += lesser(greater(room, 1), next_look - done + 1)
            here = moved(origin, direction, done)
            room = room_of_cell(self.contacts.field, here.x, here.y)
        return done
