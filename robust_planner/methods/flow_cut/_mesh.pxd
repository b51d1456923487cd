cimport cython
from libcpp.vector cimport vector

from robust_planner.geometry.view cimport View

cdef enum:
    HEADINGS = 256  # How many directions `mesh.longest_steps` tells apart.


cdef struct Run:
    # Nodes side by side in one row, from column `left` up to `right`. `mesh.py` has the details.
    int plane
    int row
    int left
    int right
    int first_station
    int last_station


cdef struct Link:
    # Says which nodes of another run, numbered from `first` up to `end`, each node of one run is
    # joined to. Read it with `first_neighbour` and `end_of_neighbours`.
    int first
    int end
    int low
    int high
    unsigned char own_shift
    unsigned char other_shift


cdef inline int first_neighbour(const Link* link, int node) nogil:
    # The shifts turn a node's number into a position, and that into a number in the other run.
    return max(link.first, ((node << link.own_shift) + link.low) >> link.other_shift)


cdef inline int end_of_neighbours(const Link* link, int node) nogil:
    return min(link.end, ((node << link.own_shift) + link.high) >> link.other_shift)


cdef inline bint are_close(const Run* run, const Run* other, int station_reach) nogil:
    return (
        other.first_station - run.last_station <= station_reach
        and run.first_station - other.last_station <= station_reach
    )


cdef inline Py_ssize_t read_runs(object array, const Run** runs) except -1:
    # Borrow the rows of an array as runs, and return how many there are.
    cdef View[int] view
    view.read(array, 2)
    if view.columns != 6:
        raise ValueError("runs must have six columns")
    runs[0] = <const Run*>view.data
    return view.rows


@cython.final
cdef class Mesh:
    cdef readonly int size
    cdef double d
    cdef bint is_solid
    cdef int planes, rows, station_reach
    cdef vector[Run] runs
    cdef vector[Link] links
    cdef vector[int] run_of  # By node.
    cdef vector[int] first_node, first_link  # By run, with one more entry for the end.
    cdef vector[int] first_run  # By plane * rows + row, likewise.

    cdef int add_links(self, Run run, int first_node, vector[Link]& links) nogil except -1
    cdef int link_to_plane(
        self, Run run, int first_node, int plane, vector[Link]& links
    ) nogil except -1
    cdef int number_nodes_of(self, Mesh other, vector[int]& numbers) nogil except -1


cdef inline int node_at(Mesh mesh, int node, int rows, int columns) nogil:
    # The node so many rows and columns from this one in its plane, or -1 if there is none whose
    # station is close.
    cdef int i = mesh.run_of[node]
    cdef const Run* run = &mesh.runs[i]
    cdef int column = run.left + node - mesh.first_node[i] + columns
    cdef int line = run.plane * mesh.rows + run.row + rows
    if not 0 <= run.row + rows < mesh.rows:
        return -1
    for i in range(mesh.first_run[line], mesh.first_run[line + 1]):
        if column < mesh.runs[i].right:
            column -= mesh.runs[i].left
            if column >= 0 and are_close(run, &mesh.runs[i], mesh.station_reach):
                return mesh.first_node[i] + column
            break
    return -1
