# A hash table, for searches whose memory must follow what they visit and not the size of the map.

from libc.stdint cimport uint64_t

cdef extern from "robust_planner/geometry/table.h" namespace "robust_planner" nogil:
    cdef cppclass Table[Value]:
        # Any key may be used but the one with all bits set. A pointer to a value holds until the
        # next `put` or `clear`.
        Value* find(uint64_t key)  # NULL if the key is absent.
        void put(uint64_t key, Value value) except +  # Adds or replaces. Raises MemoryError.
        size_t size()
        void clear()  # Gives the memory back.
