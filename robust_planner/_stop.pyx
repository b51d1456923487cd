"""A deadline and a cancel flag that kernels can read without the GIL."""

from libc.math cimport INFINITY
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from robust_planner.errors import PlanningError, Reason

cdef extern from *:
    """
    #include <cxxabi.h>
    // C++ allocates a thread's record of exceptions at its first throw, and aborts if it cannot.
    // That throw may well be for lack of memory, so each call has the record made beforehand.
    static void prepare_to_throw() { void* volatile record = abi::__cxa_get_globals(); }
    """
    void prepare_to_throw()


cdef double now() nogil:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


cdef class CancelToken:
    """Lets any thread end a running `plan` call."""

    def cancel(self):
        self.flag = 1

    @property
    def cancelled(self):
        return self.flag != 0


cdef class Stop:
    """When one call must end: `time_limit` seconds from now, or once `cancel` is cancelled."""

    def __cinit__(self, double time_limit=INFINITY, CancelToken cancel=None):
        prepare_to_throw()
        self.time_limit = time_limit
        self.deadline = now() + time_limit
        self.token = CancelToken() if cancel is None else cancel

    cdef bint poll(self) nogil:
        return self.token.flag != 0 or now() >= self.deadline

    @property
    def expired(self):
        return self.poll()

    @property
    def cancelled(self):
        return self.token.flag != 0

    @property
    def remaining(self):
        return max(self.deadline - now(), 0.0)

    def check(self):
        """Raise the PlanningError for a cancel or a passed deadline."""
        if self.token.flag:
            raise PlanningError(Reason.CANCELLED, "planning was cancelled")
        if self.poll():
            raise PlanningError(
                Reason.TIMEOUT, f"no path was found within {self.time_limit:g} s; raise time_limit"
            )
