# Bytes that are 0 or 1, packed into the bits of a word.

from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy

cdef extern from *:
    # A product with this has the lowest bits of a word's eight bytes side by side in its top byte.
    const uint64_t GATHER "0x0102040810204080u"
    const bint IS_LITTLE_ENDIAN "(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__)"


cdef inline uint32_t packed(const unsigned char* flags, int count) nogil:
    # Bit i is `flags[i]`. The count is 32 at most.
    cdef uint32_t bits = 0
    cdef uint64_t eight
    cdef int done = 0, i
    while IS_LITTLE_ENDIAN and done + 8 <= count:
        memcpy(&eight, flags + done, 8)
        bits |= <uint32_t>(eight * GATHER >> 56) << done
        done += 8
    for i in range(done, count):
        bits |= <uint32_t>flags[i] << i
    return bits
