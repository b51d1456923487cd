"""When memory runs out, a planner raises MemoryError and can be used again."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import robust_planner as rp

# With these, the C library keeps no spare memory, so even a small vector that grows must ask.
NO_RESERVES = {"MALLOC_MMAP_THRESHOLD_": "4096", "MALLOC_TOP_PAD_": "0", "MALLOC_ARENA_MAX": "1"}
MAIN = ("vcdp", "flow_cut", "dubins", "spatial_network")


@pytest.mark.parametrize(
    "name",
    [n if n in MAIN else pytest.param(n, marks=pytest.mark.slow) for n in rp.PLANNER_NAMES],
)
def test_a_failed_allocation_raises(name):
    if "libasan" in Path("/proc/self/maps").read_text():
        pytest.skip("AddressSanitizer ends the process when memory runs out")
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name("starved.py"), name],
        env=os.environ | NO_RESERVES | {"PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
        text=True,
        check=False,
    )
    # Cython prints an error that a function could not pass on.
    assert (done.returncode, done.stderr) == (0, "")
    outcome = json.loads(done.stdout)
    assert outcome["same"]
    assert outcome["places"]
    if name in MAIN:
        assert any(place.endswith((".pyx", ".pxd")) for place in outcome["places"])


def test_no_kernel_has_a_function_that_swallows_errors():
    # Cython calls this only from a function that can fail and declares no exception value.
    kernels = sorted(Path(rp.__file__).parent.rglob("*.so"))
    assert kernels
    assert [str(each) for each in kernels if b"PyErr_WriteUnraisable" in each.read_bytes()] == []
