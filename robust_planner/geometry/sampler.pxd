# Reads a field between the centres of its cells.

cdef extern from "robust_planner/geometry/sampler.h" namespace "robust_planner" nogil:
    # The value at (x, y) of a row-major field whose centres lie at +0.5: bilinear between the four
    # centres round the point, and level beyond the outermost ones. Any point may be given.
    double bilinear[T](const T* values, Py_ssize_t rows, Py_ssize_t columns, double x, double y)
