"""The network's hot loops, in cells. The plane is a space whose points all have z = 0.5."""

from libc.math cimport INFINITY, ceil, fabs, floor, sqrt
from libcpp.queue cimport priority_queue
from libcpp.unordered_map cimport unordered_map
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop
from robust_planner.grid._field cimport Field
from robust_planner.grid._squares cimport greater, lesser

import numpy as np

# Lengths that differ only by rounding are equal.
cdef double TIE = 1e-9

include "_space.pxi"
include "_floor.pxi"
include "_voxels.pxi"
include "_primary.pxi"
include "_frontier.pxi"
include "_any_angle.pxi"
