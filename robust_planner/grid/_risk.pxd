# The price of a possible collision, by the clearance of the robot's centre.

cdef extern from "<math.h>" nogil:
    float expf(float value)


cdef struct RiskPrice:
    # As in grid/values.py, which says what each means.
    float height
    float touching
    float error
    float safe


cdef inline float bell(const RiskPrice* price, float clearance) nogil:
    cdef float errors = max(clearance - price.touching, <float>0) / price.error
    return expf(<float>-0.5 * errors * errors)


cdef inline float risk_at(const RiskPrice* price, float clearance) nogil:
    # The bell is lowered by what is left of it where it ends, so that the price has no step.
    if clearance >= price.safe:
        return 0
    return price.height * (bell(price, clearance) - bell(price, price.safe))
