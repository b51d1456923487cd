# The tiles whose contacts a pose might reach by one simple path. Offering only those is what keeps
# the search from trying all pairs.

cdef enum:
    RAYS_A_TURN = 48
    RECENT = 256


@cython.final
cdef class Sight:
    """Gathers tiles, each once."""

    cdef ContactMap contacts
    cdef Field field
    cdef vector[int] tiles
    cdef int recent[RECENT]  # Catches most repeats before they are stored.

    def __cinit__(self, ContactMap contacts not None):
        self.contacts, self.field = contacts, contacts.field

    cdef void begin(self) nogil:
        cdef int i
        self.tiles.clear()
        for i in range(RECENT):
            self.recent[i] = -1

    cdef void finish(self) nogil:
        cdef size_t kept = 0, i
        sort(self.tiles.begin(), self.tiles.end())
        for i in range(self.tiles.size()):
            if i == 0 or self.tiles[i] != self.tiles[i - 1]:
                self.tiles[kept] = self.tiles[i]
                kept += 1
        self.tiles.resize(kept)

    cdef void add_round(self, double x, double y, double reach) nogil:
        cdef double scale = 1.0 / self.contacts.tile
        cdef int row, column, tile, slot
        cdef int top = <int>(greater(y - reach, 0) * scale)
        cdef int left = <int>(greater(x - reach, 0) * scale)
        cdef int bottom = <int>lesser((y + reach) * scale + 1, self.contacts.tile_rows)
        cdef int right = <int>lesser((x + reach) * scale + 1, self.contacts.tile_columns)
        for row in range(top, bottom):
            for column in range(left, right):
                tile, slot = row * self.contacts.tile_columns + column, row % 16 * 16 + column % 16
                if self.recent[slot] != tile:
                    self.recent[slot] = tile
                    if not self.contacts.tiles[tile].empty():
                        self.tiles.push_back(tile)

    cdef bint add_descent(self, const Pose* pose, Guide guide, int block) nogil:
        # Follow the guide while it stays in view. Return whether it does so to its root.
        cdef double x, y, away, next_look = self.contacts.tile
        cdef int onward
        while True:
            x, y = guide.blocks.x_of(block), guide.blocks.y_of(block)
            self.add_round(x, y, self.contacts.spacing)
            away = norm(x - pose.x, y - pose.y)
            if away > next_look:
                next_look = 1.1 * away + self.contacts.spacing
                if not self.nearly_sees(pose, x, y, 0.71 * guide.blocks.size):
                    return False
            onward = guide.onward(block)
            if onward == block:
                return True
            block = onward

    cdef bint nearly_sees(self, const Pose* pose, double x, double y, double slack) nogil:
        cdef double length = norm(x - pose.x, y - pose.y), done = 0, room
        cdef double dx = (x - pose.x) / length, dy = (y - pose.y) / length
        while done < length - slack:
            room = room_of_cell(self.field, pose.x + done * dx, pose.y + done * dy)
            if room < -slack / 2:
                return False
            done += greater(room + slack, 1)
        return True

    cdef double add_fan(self, const Pose* pose, double radius, int direction) nogil:
        # Every simple path begins with a turn, and most go on along one of its tangents.
        # Return how far from the pose those reach.
        cdef double horizon = 0, length
        cdef int side, ray
        cdef Pose tangent
        for side in range(2):
            for ray in range(side, RAYS_A_TURN):
                tangent = advanced(
                    pose, 2 * side - 1, direction * ray * TAU * radius / RAYS_A_TURN, radius
                )
                if room_of_cell(self.field, tangent.x, tangent.y) < -0.71:
                    break
                tangent.cos, tangent.sin = direction * tangent.cos, direction * tangent.sin
                length = self.add_ray(tangent.x, tangent.y, tangent.cos, tangent.sin)
                tangent = advanced(&tangent, 0, length, radius)
                horizon = greater(horizon, norm(tangent.x - pose.x, tangent.y - pose.y))
        return horizon

    cdef double add_ray(self, double x, double y, double dx, double dy) nogil:
        cdef double done = 0, next_look = 0, room = 0
        while room >= -0.71:
            if done >= next_look:
                next_look = done + self.contacts.spacing
                # Wide enough to meet the next ray.
                self.add_round(
                    x + done * dx, y + done * dy,
                    self.contacts.spacing + done * M_PI / RAYS_A_TURN,
                )
                next_look += done * M_PI / RAYS_A_TURN
            done += lesser(greater(room, 1), next_look - done + 1)
            room = room_of_cell(self.field, x + done * dx, y + done * dy)
        return done
