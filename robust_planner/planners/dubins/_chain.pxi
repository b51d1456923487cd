# A canonical path: simple paths from contact to contact.
#
# The search knows contacts at compass directions only. Tightening then halves its way down to
# finer headings and distances, at the few contacts that the path has.

cdef double FIRST_TURN = 0.25
# A move must save this share of the price of its two links.
cdef double LEAST_GAIN = 1e-4
cdef int MOST_MOVES = 6


@cython.final
cdef class Chain:
    """Contacts from a start to a goal, and the links between them."""

    cdef Steering steering
    cdef vector[Contact] contacts
    cdef vector[Link] links

    def __cinit__(self, Steering steering not None):
        self.steering = steering

    @staticmethod
    def direct(Steering steering not None, start, goal, int deepest, double longest):
        """Return the shortest chain of one link, or None if there is none under `longest`."""
        cdef Chain chain = Chain(steering)
        chain.contacts.push_back(end_contact(start, START))
        return chain if chain.append(end_contact(goal, GOAL), EVERY_WORD, deepest, longest) else None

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
        cdef int deepest = self.depth, halvings
        cdef size_t i
        cdef bint stopped = False
        with nogil:
            for halvings in range(min(rounds, 30)):
                i = 1
                while i < self.links.size() and not stopped:
                    stopped = stop.poll()
                    if not self.drop(i, deepest):
                        self.settle(i, FIRST_TURN / (1 << halvings), deepest)
                        i += 1
        return not stopped

    cdef bint drop(self, size_t i, int deepest) nogil:
        cdef double price = (self.links[i - 1].price + self.links[i].price) * (1 + LEAST_GAIN)
        cdef Link link
        if not self.steering.cheapest(
            &self.contacts[i - 1], &self.contacts[i + 1], deepest, price, &link
        ) or link.depth > deepest:
            return False
        self.links[i - 1] = link
        self.links.erase(self.links.begin() + i)
        self.contacts.erase(self.contacts.begin() + i)
        return True

    cdef void settle(self, size_t i, double turn, int deepest) nogil:
        # Slide a contact round its pivot, and then towards or away from it.
        cdef double push = turn * greater(self.contacts[i].arm, 2)
        if not self.keep_moving(i, turn, 0, deepest):
            self.keep_moving(i, -turn, 0, deepest)
        if not self.keep_moving(i, 0, -push, deepest):
            self.keep_moving(i, 0, push, deepest)

    cdef bint keep_moving(self, size_t i, double turn, double push, int deepest) nogil:
        cdef int moves = 0
        while moves < MOST_MOVES and self.move(i, turn, push, deepest):
            moves += 1
        return moves > 0

    cdef bint move(self, size_t i, double turn, double push, int deepest) nogil:
        cdef Contact moved = self.contacts[i]
        cdef const Contact* ahead = &self.contacts[i + 1]
        cdef double price = (self.links[i - 1].price + self.links[i].price) * (1 - LEAST_GAIN)
        cdef double yaw = moved.pose.yaw + turn
        cdef Link before, after
        moved.arm += push
        face(&moved, yaw, cos(yaw), sin(yaw))
        if moved.arm < 0 or self.steering.field.room_at(moved.pose.x, moved.pose.y) < -0.5:
            return False
        cdef double beeline = norm(ahead.pose.x - moved.pose.x, ahead.pose.y - moved.pose.y)
        if not (
            self.steering.cheapest(&self.contacts[i - 1], &moved, deepest, price - beeline, &before)
            and self.steering.cheapest(&moved, ahead, deepest, price - before.price, &after)
        ):
            return False
        self.contacts[i], self.links[i - 1], self.links[i] = moved, before, after
        return True
