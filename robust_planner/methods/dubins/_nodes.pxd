cimport cython
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.geometry.table cimport Table
from robust_planner.methods.dubins._contacts cimport Contact, ContactMap
from robust_planner.methods.dubins._free_turns cimport FreeTurns
from robust_planner.methods.dubins._heuristic cimport Heuristic
from robust_planner.methods.dubins._links cimport Steering
from robust_planner.methods.dubins._path cimport CanonicalPath


cdef struct Node:
    Contact contact
    # The cheapest known way from the origins, and its last link.
    float price
    float length
    int parent
    int word

    float to_go  # The heuristic's cost from here. For a target, the penalty for choosing it.
    float turning  # What turning onto the heuristic's route, and off it at its end, adds.
    bint is_estimate_final
    int coarse_cell  # -1 if there is no open one near.

    float cost  # Of a unit of length here.
    FreeTurns ahead  # Negative until they are measured.
    FreeTurns behind
    int tile  # Among those loaded, or -1 for an origin or a target.
    int bin  # Near copies of each other share a tile and a bin.
    int misses  # The links to it that were of no use, since it was first reached if it has been.
    bint closed


cdef struct Tile:
    int place  # Its number in the contact map.
    int first  # Its first node, and its first entry in `Nodes.open`.
    int count
    int open_count
    uint64_t explored  # A bit for each bin.


@cython.final
cdef class Nodes:
    cdef Steering steering
    cdef ContactMap contacts
    cdef Heuristic heuristic
    cdef int direction  # 1 for a search from the start, and -1 for one from the goal.
    cdef vector[Node] all  # Adding to it moves them, so pointers to nodes do not last.
    cdef vector[int] open  # Each tile's nodes, with those that may still be improved first.
    cdef vector[Tile] tiles
    cdef Table[int] loaded  # The index in `tiles` for each place.

    cdef Node* add(self, Contact contact, int tile) nogil except NULL
    # Make the nodes of a tile of the contact map, if that has not been done.
    cdef Tile* load(self, int place, Stop stop) nogil except NULL
    # Make a node's estimate final, and have the heuristic search on for `beyond` more cost.
    cdef int finalise_estimate(self, Node* node, double beyond, Stop stop) nogil except -1
    # Which of these nodes is at the same contact as a node of another search, or -1.
    cdef int twin_of(self, Nodes others, int node) nogil
    # Append the way between an origin and a node to a path, in the order of travel.
    cdef int extend(self, CanonicalPath path, int node, int deepest) except -1

    cdef void _estimate(self, Node* node) nogil
