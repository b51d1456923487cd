"""The hot loops of the dubins planner, in cell coordinates.

The parts are compiled as one module, so that they inline into each other. Each uses only those
before it.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, acos, asin, atan2, ceil, cos, fabs, floor, sin, sqrt
from libc.stdint cimport uint32_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.queue cimport priority_queue
from libcpp.unordered_map cimport unordered_map
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.grid._field cimport Field
from robust_planner.grid._regions cimport Regions
from robust_planner.grid._squares cimport gap, greater, is_inside, lesser

import numpy as np

include "_words.pxi"  # The six simple paths between two poses.
include "_envelopes.pxi"  # How far they stray when their end headings do.
include "_contacts.pxi"  # Where a path may touch the grown obstacles.
include "_links.pxi"  # Free blocks of headings between two contacts.
include "_sieve.pxi"  # Words that cannot be free, ruled out cheaply.
include "_chain.pxi"  # A path as a sequence of links, and its tightening.
include "_guide.pxi"  # The search's heuristic.
include "_sight.pxi"  # The contacts that a pose might reach.
include "_nodes.pxi"  # What a search knows of each contact.
include "_search.pxi"  # A* over the contacts.
