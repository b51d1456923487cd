cdef extern from *:
    # No point of a cell is further than this from its centre.
    const double HALF_DIAGONAL "0.71"
