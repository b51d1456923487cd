"""However a signal arrives, and whatever then hangs, the process ends."""

import signal
import subprocess
import sys

import pytest

PROGRAM = """
import ctypes, signal, threading, time
from robust_planner.ros.shutdown import shutdown_request

with shutdown_request() as requested:
    # The kernel may hand a signal to any thread, such as one of the middleware's.
    other = threading.Thread(target=time.sleep, args=(60,), daemon=True)
    other.start()
    threading.Timer(0.1, signal.pthread_kill, (other.ident, signal.SIGINT)).start()
    requested.wait()
    {then}
print("orderly")
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("then", "status", "printed"),
    [
        ("pass", 0, "orderly"),
        ("time.sleep(60)", 0, "did not shut down in time"),
        ("ctypes.PyDLL(None).sleep(60)", -signal.SIGALRM, ""),  # This holds the interpreter.
    ],
)
def test_a_signal_ends_the_process(then, status, printed):
    command = [sys.executable, "-c", PROGRAM.format(then=then)]
    done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=50)
    assert done.returncode == status
    assert printed in done.stdout + done.stderr
