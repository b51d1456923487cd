cdef class CancelToken:
    cdef int flag


cdef class Stop:
    cdef readonly double time_limit
    cdef double deadline
    cdef CancelToken token

    cdef bint poll(self) nogil
