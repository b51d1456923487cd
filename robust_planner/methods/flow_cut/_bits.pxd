"""Sets of node numbers, one bit each. Keep a spare word at the end: reads straddle two."""

from libc.stdint cimport uint64_t


cdef extern from *:
    int lowest_bit "__builtin_ctzll"(unsigned long long) nogil


cdef inline bint has(const uint64_t* bits, int node) nogil:
    return (bits[node >> 6] >> (node & 63)) & 1


cdef inline void add(uint64_t* bits, int node) nogil:
    bits[node >> 6] |= <uint64_t>1 << (node & 63)


cdef inline void remove(uint64_t* bits, int node) nogil:
    bits[node >> 6] &= ~(<uint64_t>1 << (node & 63))


cdef inline uint64_t window(const uint64_t* bits, int first, int end) nogil:
    # The members from `first` up to `end`, at most 63 of them, with `first` as bit 0.
    cdef int shift = first & 63
    cdef uint64_t word = (bits[first >> 6] >> shift) | (bits[(first >> 6) + 1] << 1 << (63 - shift))
    return word & ((<uint64_t>1 << min(end - first, 63)) - 1)
