"""The nodes of one search: contacts with their intervals of heading, made tile by tile."""

cimport cython
from libc.math cimport INFINITY

from robust_planner.geometry.point cimport (
    TAU, Point, Pose, dot, greater, lesser, norm, positive_angle, step_to, xy
)
from robust_planner.methods.dubins._contacts cimport BoundaryPoint
from robust_planner.methods.dubins._heuristic cimport (
    centre_of, excess_at_root, is_settled, next_cell, turning_excess
)

# The bins of heading in a tile. More make an exhaustive search more thorough, and slower. Four
# times this must fit in the bits of `Tile.explored`.
cdef int HEADING_BINS = 16
# The direction of the heuristic's route is taken a turning radius ahead, but at most this many
# coarse cells, since each is a step for every node.
cdef int MOST_LOOK_AHEAD = 30


@cython.final
cdef class Nodes:
    """The origins, the targets, and then two nodes for each boundary point of each loaded tile."""

    def __cinit__(
        self, Steering steering not None, ContactMap contacts not None,
        Heuristic heuristic not None, int direction,
    ):
        if not (steering.field is contacts.field is heuristic.grid.field and heuristic.query):
            raise ValueError("a search needs one terrain, and a heuristic that has been aimed")
        self.steering, self.contacts, self.heuristic = steering, contacts, heuristic
        self.direction = direction

    cdef Node* add(self, Contact contact, int tile) nogil except NULL:
        cdef Node node
        cdef const Pose* pose = &contact.pose
        cdef int spacing = self.contacts.spacing, square
        node.contact, node.price, node.length, node.parent = contact, INFINITY, 0, -1
        node.tile, node.misses, node.closed = tile, 0, False
        node.ahead.left = node.behind.left = -1
        # Contacts lie at the edges of the bins, so a little is added for rounding.
        node.bin = <int>(positive_angle(pose.yaw + 0.01) / TAU * HEADING_BINS) % HEADING_BINS
        if tile >= 0 and self.steering.radius < spacing:
            # A robot that can turn within one square needs the tile's four squares told apart.
            square = <int>pose.x // spacing % 2 + <int>pose.y // spacing % 2 * 2
            node.bin += HEADING_BINS * square
        node.coarse_cell = self.heuristic.grid.cell_near(pose.x, pose.y)
        node.cost = self.steering.field.cost_at(pose.x, pose.y)
        self._estimate(&node)
        self.open.push_back(self.all.size())
        self.all.push_back(node)
        return &self.all.back()

    cdef Tile* load(self, int place, Stop stop) nogil except NULL:
        cdef const int* index = self.loaded.find(place)
        if index:
            return &self.tiles[index[0]]
        cdef const vector[BoundaryPoint]* points = self.contacts.points_in(place, stop)
        cdef int count = 2 * points.size()
        cdef Tile tile = [place, <int>self.all.size(), count, count, 0]
        cdef size_t i
        for i in range(points.size()):
            self.add(self.contacts.contact(points.const_data() + i, 1), self.tiles.size())
            self.add(self.contacts.contact(points.const_data() + i, -1), self.tiles.size())
        self.loaded.put(place, self.tiles.size())
        self.tiles.push_back(tile)
        return &self.tiles.back()

    cdef int finalise_estimate(self, Node* node, double beyond, Stop stop) nogil except -1:
        if not node.is_estimate_final:
            self.heuristic.settle(node.coarse_cell, beyond, stop)
            self._estimate(node)
        return 0

    cdef int twin_of(self, Nodes others, int node) nogil:
        if others.all[node].tile < 0:
            return -1
        cdef const Tile* theirs = &others.tiles[others.all[node].tile]
        cdef const int* index = self.loaded.find(theirs.place)
        # A tile that was loaded after the stop came may have no nodes.
        if not index or self.tiles[index[0]].count != theirs.count:
            return -1
        return self.tiles[index[0]].first + node - theirs.first

    cdef int extend(self, CanonicalPath path, int node, int deepest) except -1:
        cdef vector[int] way
        cdef int i, last, earlier, later, word
        while node >= 0:
            way.push_back(node)
            node = self.all[node].parent
        last = way.size() - 1
        if path.contacts.empty():
            path.contacts.push_back(self.all[way[last if self.direction > 0 else 0]].contact)
        for i in range(last):
            earlier = way[last - i if self.direction > 0 else i]
            later = way[last - i - 1 if self.direction > 0 else i + 1]
            word = self.all[later if self.direction > 0 else earlier].word
            if not path.append(self.all[later].contact, 1 << word, deepest, INFINITY):
                raise RuntimeError("a link that the search found free failed the same test again")
        return 0

    cdef void _estimate(self, Node* node) nogil:
        cdef const Pose* pose = &node.contact.pose
        cdef int cell = node.coarse_cell, _
        node.to_go, node.turning, node.is_estimate_final = INFINITY, 0, True
        if cell < 0:
            return
        node.to_go = greater(self.heuristic.cost_from(cell, pose.x, pose.y), 0)
        node.is_estimate_final = is_settled(self.heuristic, cell)
        if not node.is_estimate_final:
            # With no allowance for turns, it would look better than the nodes that are known.
            node.turning = self.steering.radius
            return
        cdef double radius = self.steering.radius, at_root = excess_at_root(self.heuristic, cell)
        for _ in range(<int>lesser(radius / self.heuristic.grid.size, MOST_LOOK_AHEAD) + 2):
            cell = next_cell(self.heuristic, cell)
        cdef Point onward = step_to(xy(pose.x, pose.y), centre_of(self.heuristic.grid, cell))
        cdef double cosine = dot(onward, xy(pose.cos, pose.sin))
        cosine *= self.direction / greater(norm(onward.x, onward.y), 1e-9)
        node.turning = radius * (turning_excess(cosine) + at_root)
