# Two containers of one kind, such as the queues of a search from both ends.
#
# Cython runs no destructor for the items of a C array, so `vector[int] sides[2]` in a class would
# leak both vectors. `Two[vector[int]] sides` is indexed in the same way, and frees them.

cdef extern from "robust_planner/geometry/two.h" namespace "robust_planner" nogil:
    cdef cppclass Two[Item]:
        Item& operator[](size_t)
