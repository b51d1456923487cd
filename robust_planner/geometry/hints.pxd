# Small helpers that keep a hot loop from waiting, for memory or for a branch that was mispredicted.

cdef extern from * nogil:
    # Asks for the memory at an address, which need not be valid.
    void prefetch "__builtin_prefetch"(const void* address)
    void prefetch_for "__builtin_prefetch"(const void* address, bint writing)
    float fabsf(float value)
    float sqrtf(float value)


cdef inline float positive(float value) nogil:
    # The greater of a finite value and 0. A comparison could become a branch, and would then stop
    # the compiler from vectorising the loop.
    return <float>0.5 * (value + fabsf(value))
