cimport cython
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.dubins cimport DubinsPath
from robust_planner.methods.dubins._contacts cimport Contact
from robust_planner.methods.dubins._links cimport Link, Steering

cdef enum Move:
    # Most moves of a contact would push a taut line into its obstacle, so these two each leave one
    # of the contact's lines where it is.
    ROLL_ON_ARRIVAL
    ROLL_ON_DEPARTURE
    INWARD
    ALONG_EDGE
    ONTO_CORNER  # Only for a contact that touches no obstacle.


@cython.final
cdef class CanonicalPath:
    cdef Steering steering
    cdef vector[Contact] contacts
    cdef vector[Link] links  # Link i runs from contact i to contact i + 1.
    # These hold while it is being optimised.
    cdef int deepest
    cdef bint any_final_heading
    cdef double easy_radius  # A turn that is tighter than this counts as at full lock.
    cdef Stop stop

    # Go on to a contact by the shortest of the words that is free and shorter than `longest`.
    # Return whether there is one. The path must have its first contact.
    cdef int append(self, Contact contact, int words, int deepest, double longest) nogil except -1

    cdef bint _relink(
        self, const Contact* a, const Contact* b, double radius, double bound, Link* link
    ) nogil
    cdef bint _cheapest(
        self, const Contact* a, const Contact* b, double radius, double bound, Link* link
    ) nogil
    cdef double _turning_penalty(self, const DubinsPath* path) nogil
    cdef double _radius(self, size_t i) nogil
    cdef void _widen(self, size_t i) nogil
    cdef int _drop(self, size_t i) nogil except -1
    cdef int _split(self, size_t i) nogil except -1
    cdef void _adjust(self, size_t i, double turn) nogil
    cdef void _move_either_way(self, size_t i, Move move, double amount) nogil
    cdef bint _move(self, size_t i, Move move, double amount) nogil
    cdef void _note_final_heading(self) nogil
    cdef double _bend_before(self, size_t i) nogil
    cdef double _bend_after(self, size_t i) nogil
    cdef Contact _rolled(self, size_t i, double angle, double line, double radius) nogil
    cdef Contact _on_corner(self, size_t i) nogil
