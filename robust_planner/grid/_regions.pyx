"""The 4-connected regions of a mask, kept as runs: far smaller and quicker than a label image."""

from libc.string cimport memchr

from robust_planner._stop cimport Stop
from robust_planner.geometry.view cimport View


cdef class Regions:
    """Labels the cells that are 1 in a mask of 0 and 1, from 1 up."""

    def __cinit__(self, cells, Stop stop not None):
        cdef View[unsigned char] mask
        mask.read(cells, 2)
        cdef Py_ssize_t row
        cdef bint stopped = False
        self.first_run.push_back(0)
        with nogil:
            for row in range(mask.rows if mask.columns else 0):
                if row % 64 == 63 and stop.poll():
                    stopped = True
                    break
                self._add_row(mask.row(row), <int>mask.columns)
                if row:
                    self._join_rows(row)
            if not stopped:
                self._number()
        if stopped:
            stop.check()

    cdef int _add_row(self, const unsigned char* line, int columns) nogil except -1:
        # Until the runs are numbered, `label` is a run's parent in a union-find forest.
        cdef const unsigned char* end = line + columns
        cdef const unsigned char* left = <const unsigned char*>memchr(line, 1, columns)
        cdef const unsigned char* right
        cdef Run run
        while left:
            right = <const unsigned char*>memchr(left, 0, end - left)
            if not right:
                right = end
            run = [<int>(left - line), <int>(right - line), <int>self.runs.size()]
            self.runs.push_back(run)
            left = <const unsigned char*>memchr(right, 1, end - right)
        self.first_run.push_back(<int>self.runs.size())
        return 0

    cdef int _root(self, int run) nogil:
        while self.runs[run].label != run:
            self.runs[run].label = self.runs[self.runs[run].label].label
            run = self.runs[run].label
        return run

    cdef void _join_rows(self, Py_ssize_t row) nogil:
        cdef int above = self.first_run[row - 1], here = self.first_run[row], a, b
        while above < self.first_run[row] and here < self.first_run[row + 1]:
            if (
                self.runs[above].left < self.runs[here].right
                and self.runs[here].left < self.runs[above].right
            ):
                a, b = self._root(above), self._root(here)
                self.runs[max(a, b)].label = min(a, b)
            if self.runs[above].right < self.runs[here].right:
                above += 1
            else:
                here += 1

    cdef void _number(self) nogil:
        # A parent always comes before its child, so it already has its number.
        cdef int run, parent
        for run in range(<int>self.runs.size()):
            parent = self.runs[run].label
            if parent == run:
                self.count += 1
                self.runs[run].label = self.count
            else:
                self.runs[run].label = self.runs[parent].label

    cdef int label(self, Py_ssize_t row, Py_ssize_t column) nogil:
        if not 0 <= row < <Py_ssize_t>self.first_run.size() - 1:
            return 0
        cdef int low = self.first_run[row], high = self.first_run[row + 1], middle
        while low < high:
            middle = (low + high) // 2
            if column < self.runs[middle].left:
                high = middle
            elif column >= self.runs[middle].right:
                low = middle + 1
            else:
                return self.runs[middle].label
        return 0

    def label_at(self, Py_ssize_t row, Py_ssize_t column):
        """Return the cell's region, or 0 if it is in none."""
        return self.label(row, column)
