# NumPy arrays in kernels. Cython's typed memoryviews do the same job, but they add six seconds to
# the compilation of each module that uses one.

cdef extern from "robust_planner/geometry/view.h" namespace "robust_planner":
    cdef cppclass View[T]:
        # Borrows the memory of a C-contiguous array of T, so whoever keeps a view must also keep
        # the array. It is empty until `read` or `write` is called, and may be copied freely.
        T* data
        Py_ssize_t size
        # The lengths of the axes are (rows,), (rows, columns) or (rows, columns, depth).
        Py_ssize_t rows
        Py_ssize_t columns
        Py_ssize_t depth

        # Both raise ValueError unless the array has this type and number of dimensions.
        int read(object array, int dimensions) except -1
        int write(object array, int dimensions) except -1  # The array must be writable.

        T& operator[](Py_ssize_t index) nogil  # Counts through the whole array.
        T* row(Py_ssize_t index) nogil  # For `view.row(row)[column]`.

    # Return a new array that holds a copy of the values: of shape (rows,) if `columns` is 0.
    object to_array[T](const T* values, Py_ssize_t rows, Py_ssize_t columns)
