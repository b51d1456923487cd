"""Keeps a warning that comes with every replan, or every message, from flooding the log."""

from __future__ import annotations

import re
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

# In seconds. A warning that has not come for this long is over; Nav2's trees replan sooner.
_PAUSE = 5.0
# One that goes on is logged again after this long.
_REMINDER = 60.0
_MOST_REMEMBERED = 32


class _Run(NamedTuple):
    logged: float
    heard: float


class Throttle:
    """Lets through the first of a run of warnings that differ only in their numbers."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._runs: dict[str, _Run] = {}

    def is_news(self, text: str) -> bool:
        """Note a warning, and tell whether to log it. Any thread may ask."""
        kind, now = re.sub(r"[-.\d]", "", text), self._clock()
        with self._lock:
            run = self._runs.pop(kind, None)
            is_repeat = run and now - run.heard < _PAUSE and now - run.logged < _REMINDER
            self._runs[kind] = _Run(run.logged if run and is_repeat else now, now)
            if len(self._runs) > _MOST_REMEMBERED:
                del self._runs[next(iter(self._runs))]
            return not is_repeat
