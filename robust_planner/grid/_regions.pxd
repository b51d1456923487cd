from libcpp.vector cimport vector


cdef struct Run:
    int left, right, label


cdef class Regions:
    cdef vector[Run] runs
    cdef vector[int] first_run  # Of each row, and one more.
    cdef readonly int count

    cdef int label(self, Py_ssize_t row, Py_ssize_t column) nogil
    cdef int _root(self, int run) nogil
    cdef int _add_row(self, const unsigned char* line, int columns) nogil except -1
    cdef void _join_rows(self, Py_ssize_t row) nogil
    cdef void _number(self) nogil
