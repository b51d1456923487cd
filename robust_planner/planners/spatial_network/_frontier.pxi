# The network's arcs and its minimum path. Nodes are numbered as in the paper, from 0: the start,
# the goal, then the waypoints of each primary path in turn.

cdef inline int node_of(int path, int step, int steps) nogil:
    return 0 if step == 0 else 1 if step == steps else 1 + path * (steps - 1) + step


def progressive_frontier(
    const double[:, :, ::1] paths not None, double max_step, Stop stop not None
):
    """Return the arcs as (tail, head), and the number of distances that were tested.

    The primary arcs come first, path by path. The others follow, layer by layer.
    """
    cdef int count = paths.shape[0], steps = paths.shape[1] - 1, step, tail, head, axis
    cdef double limit = max_step * max_step * (1 + TIE), squared, gap
    cdef long long tests = 0
    cdef vector[int] found
    cdef size_t i
    with nogil:
        for tail in range(count):
            for step in range(steps):
                found.push_back(node_of(tail, step, steps))
                found.push_back(node_of(tail, step + 1, steps))
        for step in range(1, steps - 1):
            if stop.poll():
                break
            for tail in range(count):
                for head in range(count):
                    if head == tail:
                        continue
                    squared, tests = 0, tests + 1
                    for axis in range(paths.shape[2]):
                        gap = paths[head, step + 1, axis] - paths[tail, step, axis]
                        squared += gap * gap
                    if squared <= limit:
                        found.push_back(node_of(tail, step, steps))
                        found.push_back(node_of(head, step + 1, steps))
    stop.check()
    arcs = np.empty(found.size(), np.intc)
    cdef int[::1] flat = arcs
    for i in range(found.size()):
        flat[i] = found[i]
    return arcs.reshape(-1, 2), tests


def minimum_path(
    const int[:, ::1] arcs not None, const double[::1] costs not None, int count, int steps
):
    """Return the arcs of a cheapest path from the start to the goal; none if all are infinite.

    Every arc leads to the next layer, so one sweep does what Bellman-Ford needs many for, and
    costs may be negative.
    """
    cdef Py_ssize_t arc = <Py_ssize_t>count * steps, nodes = 2 + <Py_ssize_t>count * (steps - 1)
    if steps < 2 or count < 1 or arcs.shape[1] != 2 or not arc <= arcs.shape[0] == costs.shape[0]:
        raise ValueError("the arcs and costs are not those of this network")
    cdef vector[double] best
    cdef vector[Py_ssize_t] via
    cdef int step, path
    best.resize(nodes, INFINITY)
    via.resize(nodes, -1)
    best[0] = 0
    with nogil:
        for step in range(steps):
            for path in range(count):
                improve(&arcs[0, 0], &costs[0], <Py_ssize_t>path * steps + step, best, via)
            while arc < arcs.shape[0] and (arcs[arc, 0] - 2) % (steps - 1) + 1 == step:
                improve(&arcs[0, 0], &costs[0], arc, best, via)
                arc += 1
    route = []
    arc = via[1]
    while arc >= 0 and len(route) < steps:
        route.append(arc)
        arc = via[arcs[arc, 0]]
    return route[::-1]


cdef inline void improve(
    const int* arcs, const double* costs, Py_ssize_t arc, vector[double]& best,
    vector[Py_ssize_t]& via,
) nogil:
    cdef size_t tail = arcs[2 * arc], head = arcs[2 * arc + 1]
    if tail < best.size() and head < best.size() and best[tail] + costs[arc] < best[head]:
        best[head], via[head] = best[tail] + costs[arc], arc
