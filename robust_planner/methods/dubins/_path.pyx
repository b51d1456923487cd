"""A canonical path (the paper's section 3): Dubins paths from contact to contact.

The search knows contacts in a few directions only. Optimising the path then tries finer headings
and offsets, in steps that halve, at the few contacts that the path has.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, asin, atan2, cos, fabs, sin

from robust_planner.geometry.dubins cimport EVERY_WORD, WORD_COUNT, Track, lay_track, pose_along
from robust_planner.geometry.point cimport Pose, advanced, greater, lesser, moved, norm, pose_at, xy
from robust_planner.geometry.view cimport to_array
from robust_planner.methods.dubins._contacts cimport COST, GOAL, START, VERTEX, end_contact, face
from robust_planner.methods.dubins._links cimport MOST_PATHS, PLAIN, error_at, steps_along

# The first step, in radians: about half the angle between two of the search's directions.
cdef double FIRST_TURN = 0.25
# More rounds, more moves in one direction and a lower least gain all buy a slightly cheaper path
# with time. A gain is a share of the price of the contact's two links.
cdef int ROUNDS = 3
cdef int MOST_MOVES = 5
cdef double LEAST_GAIN = 1e-4
# A further contact must gain more, as it slows every later round. Only a bend of this many
# radians can gain so much, and trying gentler ones would waste time.
cdef double SPLIT_GAIN = 5e-4
cdef double LEAST_SPLIT = 0.4
# Nearer to a right angle than this, keeping a contact on its line would move it very far.
cdef double STEEPEST_ROLL = 1.2
# The length that a path will add to spare a radian of turning at full lock, as a multiple of the
# reserve. Widening a turn adds up to 1.2 times that, so this is enough wherever there is room.
cdef double FULL_LOCK_PRICE = 2.0
# The price of a radian in turning radii, which falls as a turn widens. More gives wider bends and
# fewer of them, and a longer path.
cdef double BENDING_PRICE = 0.15
# Radii double up to this multiple of the first. Wider ones would seldom have room for envelopes.
cdef double WIDEST_TURN = 4


cdef double tangent_yaw(const Pose* pose, int turn, double radius, double x, double y) nogil:
    # The heading with which one tightest turn and a line reach a point. For a point inside the
    # turning circle, it is the heading where the circle passes nearest.
    cdef double dx = x - (pose.x - turn * radius * pose.sin)
    cdef double dy = y - (pose.y + turn * radius * pose.cos)
    return atan2(dy, dx) + turn * asin(lesser(radius / norm(dx, dy), 1))


def tangent_yaws(start, point, double radius):
    """Return the headings with which a left or a right turn, and then a line, reach a point."""
    cdef Pose pose = pose_at(start[0], start[1], start[2])
    cdef double x = point[0], y = point[1]
    return tangent_yaw(&pose, 1, radius, x, y), tangent_yaw(&pose, -1, radius, x, y)


def direct_path(Steering steering not None, start, goal, int deepest, double longest):
    """Return the shortest path of one link, or None if there is none under `longest`."""
    cdef CanonicalPath path = CanonicalPath(steering)
    cdef Contact last = end_contact(pose_at(goal[0], goal[1], goal[2]), GOAL)
    path.contacts.push_back(end_contact(pose_at(start[0], start[1], start[2]), START))
    return path if path.append(last, EVERY_WORD, deepest, longest) else None


@cython.final
cdef class CanonicalPath:
    """Contacts from a start to a goal, and the links between them."""

    def __cinit__(self, Steering steering not None):
        self.steering = steering

    @property
    def depth(self):
        """The depth of the smallest block."""
        cdef int deepest = 0
        cdef size_t i
        for i in range(self.links.size()):
            deepest = max(deepest, self.links[i].depth)
        return deepest

    @property
    def length(self):
        cdef double total = 0
        cdef size_t i
        for i in range(self.links.size()):
            total += self.links[i].path.length
        return total

    def describe_contacts(self):
        """Return x, y, yaw and the number of the kind for each contact."""
        cdef Contact each
        return [(each.pose.x, each.pose.y, each.pose.yaw, each.kind) for each in self.contacts]

    def describe_links(self):
        """Return the word, the words as bits, radius, length, cost and tolerance of each link."""
        cdef Link link
        return [
            (
                link.path.word, link.words, link.path.radius, link.path.length, link.cost,
                error_at(self.steering, link.depth),
            )
            for link in self.links
        ]

    def poses(self):
        """Return the path as rows of x, y and yaw, at the very places where it was tested."""
        cdef vector[double] rows
        cdef size_t i
        cdef int steps, done
        cdef Track track
        for i in range(self.links.size()):
            lay_track(&track, &self.contacts[i].pose, &self.links[i].path)
            steps = steps_along(self.steering, track.path)
            for done in range(steps):
                add_row(rows, pose_along(&track, done * (track.path.length / steps)))
        if not self.contacts.empty():
            add_row(rows, self.contacts.back().pose)
        return to_array[double](rows.data(), rows.size() // 3, 3)

    def retested(self, Steering steering not None):
        """Return the same path, with the largest free blocks for another heading tolerance."""
        cdef CanonicalPath path = CanonicalPath(steering)
        cdef Link link
        cdef size_t i
        for i in range(self.contacts.size()):
            path.contacts.push_back(self.contacts[i])
        for i in range(self.links.size()):
            if not steering.connect(
                &self.contacts[i], &self.contacts[i + 1], &self.links[i].path, PLAIN, INFINITY,
                &link,
            ):
                link = self.links[i]
                link.depth, link.words = PLAIN, 1 << link.path.word
            path.links.push_back(link)
        return path

    def optimise(self, bint any_final_heading, double reserve, Stop stop not None):
        """Lower the price and keep the tolerance. If `stop` ends this, the path is still whole.

        With a `reserve`, turns are made wider than the tightest by that share or more.
        """
        cdef int halvings
        cdef size_t i, last = self.links.size() - 1
        cdef Link link
        if self.links.empty():
            return
        self.deepest, self.any_final_heading, self.stop = self.depth, any_final_heading, stop
        self.easy_radius = (1 + reserve) * self.steering.radius
        with nogil:
            for i in range(self.links.size()):
                self.links[i].price += self._turning_penalty(&self.links[i].path)
            if any_final_heading and self._relink(
                &self.contacts[last], &self.contacts[last + 1], self._radius(last),
                self.links[last].price * (1 + LEAST_GAIN), &link,
            ):
                self.links[last] = link
            for halvings in range(ROUNDS):
                for i in range(self.links.size()):
                    self._widen(i)
                i = 1
                while i < self.links.size():
                    if not self._drop(i):
                        self._adjust(i, FIRST_TURN / (1 << halvings))
                        if halvings % 2:
                            self._split(i)
                        i += 1
            if any_final_heading:
                self._note_final_heading()

    cdef int append(self, Contact contact, int words, int deepest, double longest) nogil except -1:
        cdef Contact last = self.contacts.back()
        cdef double radius = self.steering.radius
        cdef DubinsPath paths[MOST_PATHS]
        cdef Link link
        cdef int i
        for i in range(self.steering.paths_between(&last, &contact, words, radius, paths)):
            if paths[i].length < longest:
                if self.steering.connect(&last, &contact, &paths[i], deepest, INFINITY, &link):
                    self.contacts.push_back(contact)
                    self.links.push_back(link)
                    return True
        return False

    cdef bint _relink(
        self, const Contact* a, const Contact* b, double radius, double bound, Link* link
    ) nogil:
        # A goal that takes any heading is first tried with those that need no last turn.
        cdef Contact goal
        cdef Link trial
        cdef double yaw
        cdef int turn
        cdef bint found = False
        if self.any_final_heading and b.kind == GOAL:
            for turn in range(-1, 2, 2):
                yaw = tangent_yaw(&a.pose, turn, radius, b.pose.x, b.pose.y)
                goal = end_contact(pose_at(b.pose.x, b.pose.y, yaw), GOAL)
                if self._cheapest(a, &goal, radius, bound, &trial):
                    link[0], bound, found = trial, trial.price, True
        return found or self._cheapest(a, b, radius, bound, link)

    cdef bint _cheapest(
        self, const Contact* a, const Contact* b, double radius, double bound, Link* link
    ) nogil:
        # Find the link of least price under `bound`, over all words. Once the stop has come, none
        # is found, and so nothing changes any more.
        cdef DubinsPath paths[MOST_PATHS]
        cdef Link trial
        cdef double penalty
        cdef bint found = False
        cdef int i
        if self.stop.poll():
            return False
        for i in range(self.steering.paths_between(a, b, EVERY_WORD, radius, paths)):
            penalty = self._turning_penalty(&paths[i])
            if paths[i].length + penalty < bound and self.steering.connect(
                a, b, &paths[i], self.deepest, bound - penalty, &trial
            ) and trial.depth <= self.deepest:
                trial.price += penalty
                link[0], bound, found = trial, trial.price, True
        return found

    cdef inline double _turning_penalty(self, const DubinsPath* path) nogil:
        cdef double tightest = self.steering.radius, reserve = self.easy_radius - tightest
        cdef double arcs = path.length - (0 if path.turns[1] else path.lengths[1])
        if reserve == 0:
            return 0
        cdef double rate = BENDING_PRICE * tightest * tightest / path.radius
        if path.radius < self.easy_radius:
            rate += FULL_LOCK_PRICE * reserve
        return rate * arcs / path.radius

    cdef inline double _radius(self, size_t i) nogil:
        # A link that follows a grown vertex has the vertex's radius, which is not its own to keep.
        cdef const DubinsPath* path = &self.links[i].path
        return path.radius if path.word < WORD_COUNT else self.steering.radius

    cdef void _widen(self, size_t i) nogil:
        # Give a link the next larger radius, if that lowers its price.
        cdef double radius = self._radius(i)
        cdef Link link
        if self.easy_radius == self.steering.radius or radius >= WIDEST_TURN * self.easy_radius:
            return
        radius = self.easy_radius if radius < self.easy_radius else 2 * radius
        if self._relink(
            &self.contacts[i], &self.contacts[i + 1], radius, self.links[i].price, &link
        ):
            self.links[i] = link

    cdef int _drop(self, size_t i) nogil except -1:
        cdef double price = (self.links[i - 1].price + self.links[i].price) * (1 + LEAST_GAIN)
        cdef Link link
        cdef double radius = lesser(self._radius(i - 1), self._radius(i))
        if not self._relink(&self.contacts[i - 1], &self.contacts[i + 1], radius, price, &link):
            return False
        self.links[i - 1] = link
        self.links.erase(self.links.begin() + i)
        self.contacts.erase(self.contacts.begin() + i)
        return True

    cdef int _split(self, size_t i) nogil except -1:
        # Take a bend round a vertex that is wider than the turning radius as two bends, each half
        # as sharp, between the same two lines.
        cdef double before = self._bend_before(i), after = self._bend_after(i)
        cdef double bend = before + after, radius = lesser(self._radius(i - 1), self._radius(i))
        if self.contacts[i].offset <= radius or not LEAST_SPLIT < bend < M_PI:
            return 0
        cdef Contact first = self._rolled(i, bend / 4 - before, -before, radius)
        cdef Contact second = self._rolled(i, after - bend / 4, after, radius)
        cdef double price = (self.links[i - 1].price + self.links[i].price) * (1 - SPLIT_GAIN)
        cdef Link into, middle, onward
        if not (
            self._relink(&first, &second, radius, price, &middle)
            and self._relink(&self.contacts[i - 1], &first, radius, price, &into)
            and self._relink(
                &second, &self.contacts[i + 1], radius, price - middle.price - into.price, &onward
            )
        ):
            return 0
        self.contacts[i], self.links[i - 1], self.links[i] = second, into, onward
        self.contacts.insert(self.contacts.begin() + i, first)
        self.links.insert(self.links.begin() + i, middle)
        return 0

    cdef void _adjust(self, size_t i, double turn) nogil:
        cdef double push = turn * greater(self.contacts[i].offset, 2)
        if self.contacts[i].kind == COST and self._bend_before(i) * self._bend_after(i) < 0:
            self._move(i, ONTO_CORNER, 0)
        self._move_either_way(i, ROLL_ON_ARRIVAL, turn)
        self._move_either_way(i, ROLL_ON_DEPARTURE, turn)
        self._move_either_way(i, INWARD, push)
        if self.contacts[i].kind != VERTEX:
            self._move_either_way(i, ALONG_EDGE, 2 * greater(push, turn * self.steering.radius))

    cdef void _move_either_way(self, size_t i, Move move, double amount) nogil:
        cdef int moves = 0
        if not self._move(i, move, amount):
            amount = -amount
        while moves < MOST_MOVES and self._move(i, move, amount):
            moves += 1

    cdef bint _move(self, size_t i, Move move, double amount) nogil:
        # Make the move if it lowers the price, and return whether it did.
        cdef Contact trial = self.contacts[i]
        cdef const Contact* behind = &self.contacts[i - 1]
        cdef const Contact* ahead = &self.contacts[i + 1]
        cdef double price = (self.links[i - 1].price + self.links[i].price) * (1 - LEAST_GAIN)
        cdef Link before, after
        if move == ROLL_ON_ARRIVAL:
            trial = self._rolled(i, amount, -self._bend_before(i), self._radius(i - 1))
        elif move == ROLL_ON_DEPARTURE:
            trial = self._rolled(i, amount, self._bend_after(i), self._radius(i))
        elif move == INWARD:
            trial.offset -= amount
        elif move == ONTO_CORNER:
            trial = self._on_corner(i)
        else:
            trial.pivot = moved(trial.pivot, xy(trial.pose.cos, trial.pose.sin), amount)
        face(&trial, trial.pose.yaw, trial.pose.cos, trial.pose.sin)
        if trial.offset < 0 or self.steering.field.room_at(trial.pose.x, trial.pose.y) < -0.5:
            return False
        cdef double onward = norm(ahead.pose.x - trial.pose.x, ahead.pose.y - trial.pose.y)
        if not (
            self._relink(behind, &trial, self._radius(i - 1), price - onward, &before)
            and self._relink(&trial, ahead, self._radius(i), price - before.price, &after)
        ):
            return False
        self.contacts[i], self.links[i - 1], self.links[i] = trial, before, after
        return True

    cdef void _note_final_heading(self) nogil:
        # Give the goal the heading with which the last link arrives.
        cdef const DubinsPath* path = &self.links.back().path
        cdef Pose* goal = &self.contacts.back().pose
        cdef double yaw = self.contacts[self.links.size() - 1].pose.yaw
        cdef int piece
        for piece in range(3):
            yaw += path.turns[piece] * path.lengths[piece] / path.radius
        goal[0] = pose_at(goal.x, goal.y, yaw)

    cdef inline double _bend_before(self, size_t i) nogil:
        # The angle through which the path turns round the pivot before it reaches a contact.
        cdef const DubinsPath* path = &self.links[i - 1].path
        return path.turns[2] * self.contacts[i].side * path.lengths[2] / path.radius

    cdef inline double _bend_after(self, size_t i) nogil:
        cdef const DubinsPath* path = &self.links[i].path
        return path.turns[0] * self.contacts[i].side * path.lengths[0] / path.radius

    cdef Contact _rolled(self, size_t i, double angle, double line, double radius) nogil:
        # A contact moved round its pivot, with its turning circle still tangent to the line that
        # lies at the angle `line` from it. Both angles count in the direction of travel.
        cdef Contact contact = self.contacts[i]
        if fabs(line) < STEEPEST_ROLL and fabs(line - angle) < STEEPEST_ROLL:
            contact.offset = radius + (contact.offset - radius) * cos(line) / cos(line - angle)
        angle = contact.pose.yaw + contact.side * angle
        face(&contact, angle, cos(angle), sin(angle))
        return contact

    cdef Contact _on_corner(self, size_t i) nogil:
        # A contact moved to the middle of the one arc that joins its two lines, with no S-bend.
        cdef Contact contact = self.contacts[i]
        cdef const DubinsPath* arriving = &self.links[i - 1].path
        cdef const DubinsPath* leaving = &self.links[i].path
        cdef double radius = greater(self._radius(i - 1), self._radius(i))
        cdef Pose here = contact.pose
        cdef Pose a = advanced(&here, arriving.turns[2], -arriving.lengths[2], arriving.radius)
        cdef Pose b = advanced(&here, leaving.turns[0], leaving.lengths[0], leaving.radius)
        cdef double bend = fabs(b.yaw - a.yaw)
        if not 1e-3 < bend < 2 * STEEPEST_ROLL:
            return contact
        cdef double to_corner = ((b.x - a.x) * b.sin - (b.y - a.y) * b.cos) / sin(b.yaw - a.yaw)
        a = advanced(&a, 0, to_corner - radius * sin(bend / 2) / cos(bend / 2), radius)
        contact.pose = advanced(&a, 1 if b.yaw > a.yaw else -1, radius * bend / 2, radius)
        contact.pivot.x = contact.pose.x - contact.side * contact.offset * contact.pose.sin
        contact.pivot.y = contact.pose.y + contact.side * contact.offset * contact.pose.cos
        return contact


cdef int add_row(vector[double]& rows, Pose pose) except -1:
    rows.push_back(pose.x)
    rows.push_back(pose.y)
    rows.push_back(pose.yaw)
    return 0
