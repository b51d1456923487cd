cimport cython
from libcpp.vector cimport vector

from robust_planner._stop cimport Stop


cdef struct Run:
    int line, left, right, first_station, last_station

cdef struct Link:
    # Node i of one run is joined to nodes i + low up to i + high, within `first` up to `end`.
    int first, end, low, high


cdef inline bint are_close(const Run* run, const Run* other, int reach) nogil:
    return (
        other.first_station - run.last_station <= reach
        and run.first_station - other.last_station <= reach
    )


@cython.final
cdef class Mesh:
    cdef readonly int size
    cdef vector[Run] runs
    cdef vector[int] run_start, run_of, line_start, link_start
    cdef vector[Link] links
    cdef const int[:, ::1] ball
    cdef int station_reach

    cdef int link(self, Run run, int start, vector[Link]* links) nogil except -1
    cdef int node_at(self, int node, int lines, int columns) nogil
