# Contacts: poses tangent to a grown obstacle (section 4.1), or to a patch of high cost.
#
# A grid has a vertex at every step of every wall. So for each square of `spacing` cells and each
# compass direction, only the vertex or edge point that sticks out furthest is kept.

cdef enum:
    START, GOAL, VERTEX, EDGE, COST
    MAX_NORMALS = 64

KINDS = ("start", "goal", "vertex", "edge", "cost")

# The least room at a contact, which covers the sagitta of the chords through it.
cdef double LEAST_ROOM = 0.05
# Costs within this ratio are level.
cdef double LEVEL = 1.01


cdef struct Site:
    # Where contacts lie: `arm` from a pivot along a normal. There is one for each way past.
    float x
    float y
    float arm
    unsigned char normal
    unsigned char kind


cdef struct Contact:
    Pose pose
    double pivot_x
    double pivot_y
    double arm
    int side  # 1 if the pivot is on the left, -1 if on the right.
    int kind


cdef inline void face(Contact* contact, double yaw, double cosine, double sine) nogil:
    # The heading fixes the position on the circle round the pivot (section 3.2).
    contact.pose.yaw, contact.pose.cos, contact.pose.sin = yaw, cosine, sine
    contact.pose.x = contact.pivot_x + contact.side * contact.arm * sine
    contact.pose.y = contact.pivot_y - contact.side * contact.arm * cosine


cdef Contact end_contact(pose, int kind) except *:
    cdef Contact contact
    contact.pose = pose_at(pose[0], pose[1], pose[2])
    contact.pivot_x, contact.pivot_y = contact.pose.x, contact.pose.y
    contact.arm, contact.side, contact.kind = 0, 0, kind
    return contact


cdef inline double off_centre(double x, double y) nogil:
    # How far the room at a point may be from its cell's, rounding included.
    return norm(x - floor(x) - 0.5, y - floor(y) - 0.5) + 1e-4


cdef inline double room_of_cell(Field field, double x, double y) nogil:
    if not is_inside(&field.obstacles, x, y):
        return -INFINITY
    cdef Py_ssize_t cell = <Py_ssize_t>y * field.columns + <int>x
    return -INFINITY if field.kinds[cell] else field.room[cell]


@cython.final
cdef class ContactMap:
    """The sites of all contacts, by tiles that each depend only on the cells nearby."""

    cdef Field field
    cdef readonly int tile, halo
    cdef int spacing, normals, tile_rows, tile_columns
    cdef double snug, roomy, comfort
    cdef double normal_x[MAX_NORMALS]
    cdef double normal_y[MAX_NORMALS]
    cdef vector[vector[Site]] tiles
    cdef int top, bottom, left, right  # The tiles being surveyed.

    def __cinit__(
        self, Field field not None, int spacing, int normals, double sway, double comfort
    ):
        """`sway` is the widest that envelopes get; `comfort`, how far costs may push a contact."""
        if not (2 <= spacing <= 1000 and 4 <= normals <= MAX_NORMALS and normals % 4 == 0):
            raise ValueError("bad spacing or number of normals")
        if not (0 <= sway <= 1000 and 0 <= comfort <= 1000):
            raise ValueError("bad sway or comfort")
        self.field, self.spacing, self.normals, self.tile = field, spacing, normals, 2 * spacing
        self.snug, self.roomy, self.comfort = LEAST_ROOM + sway / 2, 1 + 2 * sway, comfort
        self.halo = <int>(field.margin + 2 * self.roomy + comfort) + 2 * spacing + 4
        self.tile_rows = (field.rows + self.tile - 1) // self.tile
        self.tile_columns = (field.columns + self.tile - 1) // self.tile
        self.tiles.resize(<size_t>self.tile_rows * self.tile_columns)
        for i in range(normals):
            self.normal_x[i], self.normal_y[i] = cos(TAU * i / normals), sin(TAU * i / normals)

    def survey(self, box, Stop stop not None):
        """Redo every tile that the fields in `box` bear on; raise if `stop` ends it."""
        cdef int row, column, reach = self.halo // self.spacing + 1, beyond = 2 * self.halo
        self.top = max(box[0] - beyond, 0) // self.tile
        self.left = max(box[2] - beyond, 0) // self.tile
        self.bottom = min((box[1] + beyond) // self.tile + 1, self.tile_rows)
        self.right = min((box[3] + beyond) // self.tile + 1, self.tile_columns)
        with nogil:
            for row in range(self.top, self.bottom):
                for column in range(self.left, self.right):
                    self.tiles[<size_t>row * self.tile_columns + column].clear()
            for row in range(max(2 * self.top - reach, 0), 2 * self.bottom + reach):
                for column in range(max(2 * self.left - reach, 0), 2 * self.right + reach):
                    if column % 16 == 0 and stop.poll():
                        break
                    self.survey_square(row * self.spacing, column * self.spacing)
        stop.check()

    def sites(self):
        """Return x, y, the normal's angle and the kind of every site, in rows."""
        cdef Site site
        cdef size_t tile
        rows = []
        for tile in range(self.tiles.size()):
            for site in self.tiles[tile]:
                angle = TAU * site.normal / self.normals
                rows.append((self.x_of(&site), self.y_of(&site), angle, site.kind))
        return np.array(rows).reshape(-1, 4)

    cdef inline Contact contact(self, const Site* site, int side) nogil:
        cdef Contact contact
        contact.pivot_x, contact.pivot_y, contact.arm = site.x, site.y, site.arm
        contact.side, contact.kind = side, site.kind
        face(
            &contact, TAU * site.normal / self.normals + side * M_PI / 2,
            -side * self.normal_y[site.normal], side * self.normal_x[site.normal],
        )
        return contact

    cdef inline double x_of(self, const Site* site) nogil:
        return site.x + site.arm * self.normal_x[site.normal]

    cdef inline double y_of(self, const Site* site) nogil:
        return site.y + site.arm * self.normal_y[site.normal]

    cdef void survey_square(self, int top, int left) nogil:
        if top >= self.field.rows or left >= self.field.columns:
            return
        cdef int half = self.spacing // 2
        cdef double room = room_of_cell(
            self.field, min(left + half, self.field.columns - 1),
            min(top + half, self.field.rows - 1)
        )
        if room < self.spacing + 1:
            self.survey_outline(top, left, 2, self.field.margin)
            if self.field.has_closed:
                self.survey_outline(top, left, 1, 0)
        self.survey_slope(left + 0.5, top + 0.5)
        self.survey_slope(left + half + 0.5, top + half + 0.5)

    cdef inline bint is_solid(self, int row, int column, int kind) nogil:
        if 0 <= row < self.field.rows and 0 <= column < self.field.columns:
            return self.field.kinds[<Py_ssize_t>row * self.field.columns + column] >= kind
        return True

    cdef void survey_outline(self, int top, int left, int kind, double growth) nogil:
        # Contacts with the cells of this kind or worse, grown by `growth`.
        cdef Site best[MAX_NORMALS]
        cdef double furthest[MAX_NORMALS]
        cdef int bottom = top + self.spacing, right = left + self.spacing
        cdef int row, column, i, around, first, last, quarter = self.normals // 4
        cdef double out
        cdef Site site
        # The corners on the map's far edges belong to its last squares.
        bottom = bottom if bottom < self.field.rows else self.field.rows + 1
        right = right if right < self.field.columns else self.field.columns + 1
        for i in range(self.normals):
            furthest[i] = -INFINITY
        for row in range(top, bottom):
            around = self.is_solid(row - 1, left - 1, kind) << 2
            around |= self.is_solid(row, left - 1, kind) << 3
            for column in range(left, right):
                around = around >> 2 | self.is_solid(row - 1, column, kind) << 2
                around |= self.is_solid(row, column, kind) << 3
                if FIRST_QUARTER[around] < 0:
                    continue
                site.kind = EDGE if around & (around - 1) else VERTEX
                site.x, site.y, site.arm = column, row, growth + 2 * LEAST_ROOM
                first = FIRST_QUARTER[around] * quarter
                last = first + quarter if site.kind == VERTEX else first
                for i in range(first, last + 1):
                    site.normal = i % self.normals
                    out = column * self.normal_x[site.normal] + row * self.normal_y[site.normal]
                    out += 0.01 * (site.kind == VERTEX)
                    if out > furthest[site.normal] + 1e-6 and self.is_exposed(&site):
                        furthest[site.normal], best[site.normal] = out, site
        for i in range(self.normals):
            if furthest[i] > -INFINITY:
                self.stand_off(best[i])

    cdef inline bint is_exposed(self, const Site* site) nogil:
        # A wall that lies between two compass directions buries each of them a little.
        cdef double buried = site.arm * 5 / (self.normals * self.normals)
        if room_of_cell(self.field, self.x_of(site), self.y_of(site)) < -0.75 - buried:
            return False
        return self.room_at(site[0], site.arm) > -buried

    cdef double room_at(self, Site site, double arm) nogil:
        site.arm = arm
        cdef double x = self.x_of(&site), y = self.y_of(&site), room = self.field.room_at(x, y)
        if room < 1 and self.field.margin < 2:  # The bound is loose this near to a cell.
            room = self.field.clearance_at(x, y) - self.field.margin
            return lesser(room, gap(&self.field.barriers, x, y, x, y, 2))
        return room

    cdef double cost_at(self, Site site, double arm) nogil:
        site.arm = arm
        if room_of_cell(self.field, self.x_of(&site), self.y_of(&site)) < 0:
            return INFINITY
        return self.field.cost_at(self.x_of(&site), self.y_of(&site))

    cdef double arm_with_room(self, Site site, double wanted) nogil:
        # Lengthen the arm until it has this much room, or reaches the middle of a passage.
        cdef double room = self.room_at(site, site.arm)
        cdef double step = greater(wanted - room, 0)
        cdef double gain = self.room_at(site, site.arm + step) - room
        return site.arm + (step if gain > 0.9 * step else greater(step + gain, 0) / 2)

    cdef double arm_down_the_slope(self, Site site) nogil:
        cdef double step = greater(self.comfort / 12, 1), arm = site.arm
        cdef double cost = self.cost_at(site, arm), further
        while arm + step <= site.arm + self.comfort:
            further = self.cost_at(site, arm + step)
            if not further * LEVEL < cost:
                break
            arm, cost = arm + step, further
        return arm

    cdef void stand_off(self, Site site) nogil:
        # Keep a snug contact for short paths, and a roomy one for wide envelopes and low costs.
        cdef Site roomy = site
        roomy.arm = self.arm_with_room(site, self.roomy)
        roomy.arm = self.arm_down_the_slope(roomy)
        site.arm -= LEAST_ROOM
        site.arm = self.arm_with_room(site, self.snug)
        if roomy.arm > site.arm + 0.5:
            self.keep(site, 0)
        self.keep(roomy, lesser(roomy.arm - site.arm, self.spacing) / 2)

    cdef void survey_slope(self, double x, double y) nogil:
        # A contact at the foot of a slope of cost, if one ends just below this point.
        if room_of_cell(self.field, x, y) < 0:
            return
        cdef double cost = self.field.cost[<Py_ssize_t>y * self.field.columns + <int>x]
        if cost < LEVEL * LEVEL:
            return
        cdef double step = (self.spacing + 1) // 2, down_x = 0, down_y = 0, drop, most = 0
        cdef Site site
        cdef int i
        site.x, site.y, site.kind = x, y, COST
        for i in range(8):
            site.normal = i * self.normals // 8
            drop = greater(cost - self.cost_at(site, step * 1.5), 0)
            down_x += drop * self.normal_x[site.normal]
            down_y += drop * self.normal_y[site.normal]
            most = greater(most, drop)
        if most < 0.05 * cost:
            return
        site.normal = <int>(swept(atan2(down_y, down_x)) / TAU * self.normals + 0.5) % self.normals
        site.arm = 1.5 * step
        drop = self.cost_at(site, site.arm)
        if drop * LEVEL < cost and self.cost_at(site, site.arm + step) * LEVEL >= drop:
            self.keep(site, 0.7 * self.spacing)

    cdef void keep(self, Site site, double apart) nogil:
        # File a site under its tile, unless one with its normal is nearer than `apart`.
        if self.room_at(site, site.arm) < LEAST_ROOM / 2:
            return
        cdef double x = self.x_of(&site), y = self.y_of(&site)
        cdef int row = <int>y // self.tile, column = <int>x // self.tile
        if not (self.top <= row < self.bottom and self.left <= column < self.right):
            return
        cdef vector[Site]* sites = &self.tiles[<size_t>row * self.tile_columns + column]
        cdef const Site* other
        cdef size_t i
        for i in range(sites.size() if apart else 0):
            other = sites.data() + i
            if other.normal == site.normal:
                if norm(self.x_of(other) - x, self.y_of(other) - y) < apart:
                    return
        sites.push_back(site)


# For each pattern of solid cells round a corner (bits: south-west, north-west, south-east,
# north-east), the quarter turn at which its outward normals begin; -1 if it has none.
cdef int FIRST_QUARTER[16]
FIRST_QUARTER[:] = [-1, 0, 3, 0, 1, 1, -1, -1, 2, -1, 3, -1, 2, -1, -1, -1]
