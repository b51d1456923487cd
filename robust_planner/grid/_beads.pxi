# Solves for the sideways shifts of a band's points, each within its own bounds.

cdef double WALL_STIFFNESS = 30
cdef double TOUCHING = 0.02
cdef int CONTACT_ROUNDS = 8


cdef struct Bead:
    # A point of the band, which slides along its normal by `shift`, from `low` to `high`.
    Point normal
    double shift, low, high
    int contact  # -1 or 1 while it presses on `low` or `high`.
    int halvings
    # Its row of the symmetric five-diagonal Newton system, and of that system's LDL' factors.
    double force, own, next, after_next
    double inverse_pivot, factor_next, factor_after_next


cdef void solve(Bead* beads, Py_ssize_t count, double stiffness) nogil:
    # Sets the shifts of all but the ends. A bead in contact is tied to its bound by a stiff spring.
    cdef Py_ssize_t i
    cdef Bead* bead
    cdef double pivot, coupling, force, spring
    cdef double coupling_before = 0, far_before = 0, far_two_before = 0
    for i in range(1, count - 1):
        bead = beads + i
        spring = stiffness * bead.own if bead.contact else 0
        force = bead.force + spring * (bead.high if bead.contact > 0 else bead.low)
        pivot = bead.own + spring - coupling_before * bead[-1].factor_next
        force -= bead[-1].factor_next * bead[-1].shift
        if i > 1:
            pivot -= far_two_before * bead[-2].factor_after_next
            force -= bead[-2].factor_after_next * bead[-2].shift
        coupling = bead.next - far_before * bead[-1].factor_next
        bead.inverse_pivot = 1 / pivot
        bead.factor_next = coupling * bead.inverse_pivot
        bead.factor_after_next = bead.after_next * bead.inverse_pivot
        bead.shift = force
        coupling_before, far_two_before, far_before = coupling, far_before, bead.after_next
    for i in range(count - 2, 0, -1):
        bead = beads + i
        bead.shift = bead.shift * bead.inverse_pivot - bead.factor_next * bead[1].shift
        if i + 2 < count:
            bead.shift -= bead.factor_after_next * bead[2].shift


cdef void solve_within_bounds(Bead* beads, Py_ssize_t count) nogil:
    cdef Py_ssize_t i
    cdef int attempt, contact
    cdef bint settled
    # Contacts that are guessed now save rounds, since each round frees only the ends of a run.
    for i in range(1, count - 1):
        beads[i].contact = 1 if beads[i].high < TOUCHING else -1 if beads[i].low > -TOUCHING else 0
    for attempt in range(CONTACT_ROUNDS):
        solve(beads, count, WALL_STIFFNESS)
        settled = True
        for i in range(1, count - 1):
            if beads[i].low == beads[i].high:
                continue
            contact = (beads[i].shift > beads[i].high) - (beads[i].shift < beads[i].low)
            settled &= contact == beads[i].contact
            beads[i].contact = contact
        if settled:
            break
    for i in range(1, count - 1):
        beads[i].shift = lesser(greater(beads[i].shift, beads[i].low), beads[i].high)
