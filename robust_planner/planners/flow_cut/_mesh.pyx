"""A d-connected mesh whose arcs are never built.

Nodes are numbered along runs, the unbroken pieces of grid rows. A disc meets a run in one interval
of numbers, so a node's d^2 neighbours are d intervals, which all the nodes of a run share.
"""

cimport cython

import numpy as np


@cython.final
cdef class Mesh:
    """Runs of nodes, and which intervals of them are joined. `mesh.py` documents the arguments."""

    def __cinit__(
        self, const int[:, ::1] runs, const int[:, ::1] ball, int station_reach, Stop stop not None
    ):
        if runs.shape[1] != 5 or ball.shape[1] != 2:
            raise ValueError("runs must have five columns, and the ball two")
        self.ball, self.station_reach = ball, station_reach
        cdef int i
        cdef Run run, last = Run(0, 0, 0, 0, 0)
        for i in range(runs.shape[0]):
            run = (<const Run*>&runs[i, 0])[0]
            if not 0 <= run.left < run.right or run.line < last.line:
                raise ValueError("runs must be sorted and not empty")
            if run.line == last.line and run.left < last.right:
                raise ValueError("runs must not overlap")
            self.runs.push_back(run)
            self.run_start.push_back(self.size)
            self.size += run.right - run.left
            self.run_of.resize(self.size, i)
            self.line_start.resize(run.line + 1, i)
            last = run
        self.run_start.push_back(self.size)
        self.line_start.push_back(runs.shape[0])
        self.link_start.push_back(0)
        self.links.reserve(runs.shape[0] * ball.shape[0])
        with nogil:
            for i in range(runs.shape[0]):
                if not i & 15 and stop.poll():
                    break
                self.link(self.runs[i], self.run_start[i], &self.links)
                self.link_start.push_back(self.links.size())
        if self.link_start.size() <= self.runs.size():
            stop.check()

    cdef int link(self, Run run, int start, vector[Link]* links) nogil except -1:
        # Appends a link to every run that comes within d of this one, whose first node is `start`.
        cdef int row, line, half, i, shift
        cdef Run other
        cdef Link link
        for row in range(self.ball.shape[0]):
            line, half = run.line + self.ball[row, 0], self.ball[row, 1]
            if not 0 <= line < <int>self.line_start.size() - 1:
                continue
            for i in range(self.line_start[line], self.line_start[line + 1]):
                other = self.runs[i]
                if other.left >= run.right + half:
                    break
                if other.right > run.left - half and are_close(&run, &other, self.station_reach):
                    shift = self.run_start[i] - other.left + run.left - start
                    link.first, link.end = self.run_start[i], self.run_start[i + 1]
                    link.low, link.high = shift - half, shift + half + 1
                    links.push_back(link)
        return 0

    def near(self, const int[:, ::1] runs, Stop stop not None):
        """Tell, for each node, whether it is within d of some cell of these other runs."""
        if runs.shape[1] != 5:
            raise ValueError("runs must have five columns")
        steps = np.zeros(self.size + 1, np.intc)
        cdef int[::1] step = steps
        cdef vector[Link] links
        cdef Link link
        cdef Run run
        cdef int i
        with nogil:
            for i in range(runs.shape[0]):
                if not i & 15 and stop.poll():
                    break
                run = (<const Run*>&runs[i, 0])[0]
                links.clear()
                if run.left < run.right:
                    self.link(run, 0, &links)
                for link in links:
                    step[max(link.first, link.low)] += 1
                    step[min(link.end, run.right - run.left - 1 + link.high)] -= 1
        stop.check()
        return steps[:self.size].cumsum() > 0

    cdef int node_at(self, int node, int lines, int columns) nogil:
        # The node so many lines and columns from this one, or -1 if there is none on its pass.
        cdef int i = self.run_of[node]
        cdef const Run* run = &self.runs[i]
        cdef int line = run.line + lines, column = run.left + node - self.run_start[i] + columns
        if not 0 <= line < <int>self.line_start.size() - 1:
            return -1
        for i in range(self.line_start[line], self.line_start[line + 1]):
            if column < self.runs[i].right:
                column -= self.runs[i].left
                if column >= 0 and are_close(run, &self.runs[i], self.station_reach):
                    return self.run_start[i] + column
                break
        return -1
