"""Turns SIGINT and SIGTERM into a shutdown that is sure to end."""

from __future__ import annotations

import atexit
import contextlib
import os
import signal
import socket
import threading
from collections.abc import Iterator

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# Seconds after the signal. Both come before the five after which ros2 launch loses patience.
_ORDERLY_SECONDS, _LAST_SECONDS = 2.0, 4


@contextlib.contextmanager
def shutdown_request() -> Iterator[threading.Event]:
    """Yield an event that a signal sets. If the block then fails to end in time, the process does.

    Python runs a signal's handler on the main thread, and only when that thread wakes: a signal
    that the kernel hands to one of the middleware's threads doesn't wake it. But whichever thread
    takes the signal writes to the wake-up socket, so that is what is listened to.
    """
    requested, finished = threading.Event(), threading.Event()
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    earlier_socket = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    for number in _SIGNALS:
        signal.signal(number, lambda _number, _frame: None)

    def watch() -> None:
        while (received := reader.recv(1)) and received[0] not in _SIGNALS:
            pass
        if not received:
            return
        # The kernel's alarm ends even a process that is stuck while it holds the interpreter.
        signal.alarm(_LAST_SECONDS)
        requested.set()
        if not finished.wait(_ORDERLY_SECONDS):
            os.write(2, b"robust_planner did not shut down in time, and ends without cleaning up\n")
            os._exit(0)

    watcher = threading.Thread(target=watch, name="shutdown", daemon=True)
    watcher.start()
    try:
        yield requested
    finally:
        finished.set()
        signal.set_wakeup_fd(earlier_socket)
        writer.close()
        watcher.join()
        reader.close()
        if requested.is_set():
            # A program that called us may go on. When it exits, the middleware can still hang.
            atexit.register(signal.alarm, max(signal.alarm(0), 1))
