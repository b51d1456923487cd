"""Kernels give back their memory, which a planner that runs for weeks depends on."""

import ctypes
import gc
import itertools

import pytest

import robust_planner as rp
from robust_planner.maps import bundled_map, bundled_queries

LIBC = ctypes.CDLL(None)
PLANS = 20


class Heap(ctypes.Structure):
    """glibc's mallinfo2, of which the eighth field counts the bytes in use."""

    _fields_ = (("fields", ctypes.c_size_t * 10),)


def bytes_in_use():
    gc.collect()
    LIBC.mallinfo2.restype = Heap
    return LIBC.mallinfo2().fields[7]


@pytest.mark.skipif(not hasattr(LIBC, "mallinfo2"), reason="needs glibc's count of the heap")
@pytest.mark.parametrize("name", rp.PLANNER_NAMES)
def test_a_planner_that_is_dropped_leaves_nothing_on_the_heap(name):
    grid, ends = bundled_map(), bundled_queries()[0]

    def after_plans():
        for _ in range(PLANS):
            rp.make_planner(name).plan(grid, *ends)
        return bytes_in_use()

    # Caches fill at first, and now and then. A leak shows in every round.
    counts = [after_plans() for _ in range(4)]
    assert min(b - a for a, b in itertools.pairwise(counts)) < 500 * PLANS
