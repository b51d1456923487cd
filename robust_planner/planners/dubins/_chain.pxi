# A canonical path: simple paths from contact to contact.
#
# The search knows contacts at compass directions only. Tightening then halves its way down to
# finer headings and distances, at the few contacts that the path has.

cdef double FIRST_TURN = 0.25
# A move must save this share of the price of its two links.
cdef double LEAST_GAIN = 1e-4
cdef int MOST_MOVES = 5
# One more contact must earn its place, and only a bend of this many radians can.
cdef double SPLIT_GAIN = 5e-4
cdef double LEAST_SPLIT = 0.4
cdef double STEEPEST_ROLL = 1.2

cdef enum Move:
    # A taut line stops most moves, so these two each leave one of a contact's lines where it is.
    ROLL_ON_ARRIVAL
    ROLL_ON_DEPARTURE
    INWARD
    ALONG_EDGE
    ONTO_CORNER  # Only for a contact that touches no obstacle.


@cython.final
cdef class Chain:
    """Contacts from a start to a goal, and the links between them."""

    cdef Steering steering
    cdef vector[Contact] contacts
    cdef vector[Link] links
    # While it is being tightened.
    cdef int deepest
    cdef Stop stop

    def __cinit__(self, Steering steering not None):
        self.steering = steering

    @staticmethod
    def direct(Steering steering not None, start, goal, int deepest, double longest):
        """Return the shortest chain of one link, or None if there is none under `longest`."""
        cdef Chain chain = Chain(steering)
        chain.contacts.push_back(end_contact(start, START))
        if chain.append(end_contact(goal, GOAL), EVERY_WORD, deepest, longest):
            return chain
        return None

    cdef bint append(self, Contact contact, int words, int deepest, double longest) nogil:
        # Go on to a contact by the shortest of the words that is free.
        cdef const Contact* last = &self.contacts.back()
        cdef Path paths[WORD_COUNT + 1]
        cdef Link link
        cdef int i
        for i in range(self.steering.paths_between(last, &contact, words, paths)):
            if paths[i].length < longest:
                if self.steering.connect(last, &contact, &paths[i], deepest, INFINITY, &link):
                    self.contacts.push_back(contact)
                    self.links.push_back(link)
                    return True
        return False

    @property
    def depth(self):
        """The depth of the smallest block."""
        cdef int deepest = 0
        cdef size_t i
        for i in range(self.links.size()):
            deepest = max(deepest, self.links[i].depth)
        return deepest

    def describe_contacts(self):
        """Return x, y, yaw and the kind of each contact."""
        cdef Contact contact
        return [
            (contact.pose.x, contact.pose.y, contact.pose.yaw, KINDS[contact.kind])
            for contact in self.contacts
        ]

    def describe_links(self):
        """Return word, words, radius, length, cost and heading tolerance of each link."""
        cdef Link link
        return [
            (
                WORDS[link.path.word], words_in(link.words), link.path.radius, link.path.length,
                link.cost, self.steering.error_at(link.depth),
            )
            for link in self.links
        ]

    def poses(self):
        """Return the path as rows of x, y and yaw, at the very places where it was tested."""
        cdef Py_ssize_t count = 1, row = 0
        cdef size_t i
        cdef int steps, done
        cdef Track track
        cdef Pose pose
        if self.contacts.empty():
            raise ValueError("the chain is empty")
        for i in range(self.links.size()):
            count += self.steering.steps_along(&self.links[i].path)
        result = np.empty((count, 3))
        cdef double[:, ::1] poses = result
        for i in range(self.links.size()):
            lay(&track, &self.contacts[i].pose, &self.links[i].path)
            steps = self.steering.steps_along(track.path)
            for done in range(steps):
                pose = pose_along(&track, done * (track.path.length / steps))
                poses[row, 0], poses[row, 1], poses[row, 2] = pose.x, pose.y, pose.yaw
                row += 1
        pose = self.contacts.back().pose
        poses[row, 0], poses[row, 1], poses[row, 2] = pose.x, pose.y, pose.yaw
        return result

    def tighten(self, int rounds, Stop stop not None):
        """Lower the price, keeping the tolerance. Return false if `stop` ended it early."""
        cdef int halvings
        cdef size_t i
        self.deepest, self.stop = self.depth, stop
        with nogil:
            for halvings in range(min(rounds, 30)):
                i = 1
                while i < self.links.size():
                    if not self.drop(i):
                        self.settle(i, FIRST_TURN / (1 << halvings))
                        if halvings % 2:
                            self.split(i)
                        i += 1
        return not stop.expired

    cdef bint relink(self, const Contact* a, const Contact* b, double bound, Link* link) nogil:
        # Once stopped, no link is found, and so nothing changes any more.
        return not self.stop.poll() and self.steering.cheapest(a, b, self.deepest, bound, link)

    cdef bint drop(self, size_t i) nogil:
        cdef double price = (self.links[i - 1].price + self.links[i].price) * (1 + LEAST_GAIN)
        cdef Link link
        if not self.relink(&self.contacts[i - 1], &self.contacts[i + 1], price, &link):
            return False
        if link.depth > self.deepest:
            return False
        self.links[i - 1] = link
        self.links.erase(self.links.begin() + i)
        self.contacts.erase(self.contacts.begin() + i)
        return True

    cdef inline double bend_before(self, size_t i) nogil:
        # The angle through which the path turns round the pivot before it reaches a contact.
        cdef const Path* path = &self.links[i - 1].path
        return path.turns[2] * self.contacts[i].side * path.lengths[2] / path.radius

    cdef inline double bend_after(self, size_t i) nogil:
        cdef const Path* path = &self.links[i].path
        return path.turns[0] * self.contacts[i].side * path.lengths[0] / path.radius

    cdef inline Contact rolled(self, size_t i, double angle, double line) nogil:
        # A contact moved round its pivot, with its turning circle still tangent to the line that
        # lies at the angle `line` from it. Both angles count in the direction of travel.
        cdef Contact contact = self.contacts[i]
        cdef double radius = self.steering.radius
        if fabs(line) < STEEPEST_ROLL and fabs(line - angle) < STEEPEST_ROLL:
            contact.arm = radius + (contact.arm - radius) * cos(line) / cos(line - angle)
        angle = contact.pose.yaw + contact.side * angle
        face(&contact, angle, cos(angle), sin(angle))
        return contact

    cdef Contact on_corner(self, size_t i) nogil:
        # A contact moved to the middle of the one arc that joins its two lines, with no S-bend.
        cdef Contact contact = self.contacts[i]
        cdef const Path* arriving = &self.links[i - 1].path
        cdef const Path* leaving = &self.links[i].path
        cdef double radius = self.steering.radius
        cdef Pose a = advanced(&contact.pose, arriving.turns[2], -arriving.lengths[2], radius)
        cdef Pose b = advanced(&contact.pose, leaving.turns[0], leaving.lengths[0], radius)
        cdef double bend = fabs(b.yaw - a.yaw)
        if not 1e-3 < bend < 2 * STEEPEST_ROLL:
            return contact
        cdef double to_corner = ((b.x - a.x) * b.sin - (b.y - a.y) * b.cos) / sin(b.yaw - a.yaw)
        a = advanced(&a, 0, to_corner - radius * sin(bend / 2) / cos(bend / 2), radius)
        contact.pose = advanced(&a, 1 if b.yaw > a.yaw else -1, radius * bend / 2, radius)
        contact.pivot_x = contact.pose.x - contact.side * contact.arm * contact.pose.sin
        contact.pivot_y = contact.pose.y + contact.side * contact.arm * contact.pose.cos
        return contact

    cdef void split(self, size_t i) nogil:
        # Take a bend round a vertex that is wider than the turning radius as two bends, each half
        # as sharp, between the same two lines.
        cdef double before = self.bend_before(i), after = self.bend_after(i), bend = before + after
        if self.contacts[i].arm <= self.steering.radius or not LEAST_SPLIT < bend < M_PI:
            return
        cdef Contact first = self.rolled(i, bend / 4 - before, -before)
        cdef Contact second = self.rolled(i, after - bend / 4, after)
        cdef double price = (self.links[i - 1].price + self.links[i].price) * (1 - SPLIT_GAIN)
        cdef Link into, between, onward
        if not (
            self.relink(&first, &second, price, &between)
            and self.relink(&self.contacts[i - 1], &first, price, &into)
            and self.relink(
                &second, &self.contacts[i + 1], price - between.price - into.price, &onward
            )
        ):
            return
        self.contacts[i], self.links[i - 1], self.links[i] = second, into, onward
        self.contacts.insert(self.contacts.begin() + i, first)
        self.links.insert(self.links.begin() + i, between)

    cdef void settle(self, size_t i, double turn) nogil:
        cdef double push = turn * greater(self.contacts[i].arm, 2), radius = self.steering.radius
        if self.contacts[i].kind == COST and self.bend_before(i) * self.bend_after(i) < 0:
            self.move(i, ONTO_CORNER, 0)
        self.move_either_way(i, ROLL_ON_ARRIVAL, turn)
        self.move_either_way(i, ROLL_ON_DEPARTURE, turn)
        self.move_either_way(i, INWARD, push)
        if self.contacts[i].kind != VERTEX:
            self.move_either_way(i, ALONG_EDGE, 2 * greater(push, turn * radius))

    cdef void move_either_way(self, size_t i, Move move, double amount) nogil:
        cdef int moves = 0
        if not self.move(i, move, amount):
            amount = -amount
        while moves < MOST_MOVES and self.move(i, move, amount):
            moves += 1

    cdef bint move(self, size_t i, Move move, double amount) nogil:
        cdef Contact moved = self.contacts[i]
        cdef const Contact* ahead = &self.contacts[i + 1]
        cdef double price = (self.links[i - 1].price + self.links[i].price) * (1 - LEAST_GAIN)
        cdef Link before, after
        if move == ROLL_ON_ARRIVAL:
            moved = self.rolled(i, amount, -self.bend_before(i))
        elif move == ROLL_ON_DEPARTURE:
            moved = self.rolled(i, amount, self.bend_after(i))
        elif move == INWARD:
            moved.arm -= amount
        elif move == ONTO_CORNER:
            moved = self.on_corner(i)
        else:
            moved.pivot_x += amount * moved.pose.cos
            moved.pivot_y += amount * moved.pose.sin
        face(&moved, moved.pose.yaw, moved.pose.cos, moved.pose.sin)
        if moved.arm < 0 or self.steering.field.room_at(moved.pose.x, moved.pose.y) < -0.5:
            return False
        cdef double beeline = norm(ahead.pose.x - moved.pose.x, ahead.pose.y - moved.pose.y)
        if not (
            self.relink(&self.contacts[i - 1], &moved, price - beeline, &before)
            and self.relink(&moved, ahead, price - before.price, &after)
        ):
            return False
        self.contacts[i], self.links[i - 1], self.links[i] = moved, before, after
        return True
