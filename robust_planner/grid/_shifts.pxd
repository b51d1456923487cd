# Solves for the sideways shifts of an elastic band's points, each within its own bounds.
#
# This is an active-set method: it guesses which points press on a bound, solves the linear system
# with those held, and guesses again from the result.

from robust_planner.geometry.point cimport Point, greater, lesser

cdef extern from *:
    # A point that starts within so many cells of a bound is first guessed to press on it.
    const double TOUCHING "0.02"

cdef enum:
    # A held point is tied to its bound by a spring, so many times as stiff as the band is there.
    # A stiffer one lets it overshoot less, and a softer one frees a run of points in fewer rounds.
    CONTACT_STIFFNESS = 30
    # The shifts are clipped to their bounds afterwards, so too few rounds cost smoothness alone.
    CONTACT_ROUNDS = 8


cdef struct Node:
    # A point of the band, which slides along its normal by `shift`, from `low` to `high`.
    Point normal
    double shift, low, high
    int contact  # -1 or 1 while it presses on `low` or `high`.
    int halvings
    # Its row of the symmetric five-diagonal Newton system, and of that system's LDL' factors.
    double force, own, next, after_next
    double inverse_pivot, factor_next, factor_after_next


cdef inline void solve(Node* nodes, Py_ssize_t count, double stiffness) nogil:
    # Sets the shifts of all but the ends. `stiffness` ties a point in contact to its bound.
    cdef Py_ssize_t i
    cdef Node* node
    cdef double pivot, coupling, force, spring
    cdef double coupling_before = 0, far_before = 0, far_two_before = 0
    for i in range(1, count - 1):
        node = nodes + i
        spring = stiffness * node.own if node.contact else 0
        force = node.force + spring * (node.high if node.contact > 0 else node.low)
        pivot = node.own + spring - coupling_before * node[-1].factor_next
        force -= node[-1].factor_next * node[-1].shift
        if i > 1:
            pivot -= far_two_before * node[-2].factor_after_next
            force -= node[-2].factor_after_next * node[-2].shift
        coupling = node.next - far_before * node[-1].factor_next
        node.inverse_pivot = 1 / pivot
        node.factor_next = coupling * node.inverse_pivot
        node.factor_after_next = node.after_next * node.inverse_pivot
        node.shift = force
        coupling_before, far_two_before, far_before = coupling, far_before, node.after_next
    for i in range(count - 2, 0, -1):
        node = nodes + i
        node.shift = node.shift * node.inverse_pivot - node.factor_next * node[1].shift
        if i + 2 < count:
            node.shift -= node.factor_after_next * node[2].shift


cdef inline void solve_within_bounds(Node* nodes, Py_ssize_t count) nogil:
    cdef Py_ssize_t i
    cdef int _attempt, contact
    cdef bint settled
    # Contacts that are guessed now save rounds, since each round frees only the ends of a run.
    for i in range(1, count - 1):
        nodes[i].contact = 1 if nodes[i].high < TOUCHING else -1 if nodes[i].low > -TOUCHING else 0
    for _attempt in range(CONTACT_ROUNDS):
        solve(nodes, count, CONTACT_STIFFNESS)
        settled = True
        for i in range(1, count - 1):
            if nodes[i].low == nodes[i].high:
                continue
            contact = (nodes[i].shift > nodes[i].high) - (nodes[i].shift < nodes[i].low)
            settled &= contact == nodes[i].contact
            nodes[i].contact = contact
        if settled:
            break
    for i in range(1, count - 1):
        nodes[i].shift = lesser(greater(nodes[i].shift, nodes[i].low), nodes[i].high)
