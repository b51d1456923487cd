# The priority queue of every search.

cdef extern from "robust_planner/geometry/queue.h" namespace "robust_planner" nogil:
    cdef cppclass Queue[Key, Item]:
        # Gives the item with the least key first. Among equal keys it gives the greatest item,
        # which in most searches is the newest node. Key is float, double or a signed integer, and
        # never NaN. Item is an integer that is not negative. Queue[float, int] is the fastest.
        #
        # To lower an item's key, push it again, and skip the old entry when it comes up.
        void push(Key key, Item item) except +  # Raises MemoryError.
        Item pop()  # The queue must not be empty, nor for the next two.
        Item top()
        Key top_key()
        bint empty()
        size_t size()
        void clear()  # Keeps the memory for the next search.
