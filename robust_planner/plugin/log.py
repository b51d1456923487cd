"""The lines that wait for the bridge to write them to planner_server's log."""

from __future__ import annotations

import collections
import contextlib

from robust_planner.session.outcomes import Level
from robust_planner.session.throttle import Throttle

_MOST_WAITING_LINES = 100


class Log:
    """Any thread may add lines, or take them."""

    def __init__(self) -> None:
        self._lines = collections.deque[tuple[Level, str]](maxlen=_MOST_WAITING_LINES)
        self._throttle = Throttle()

    def info(self, text: str) -> None:
        """Add a line."""
        self._lines.append((Level.OK, text))

    def warn(self, text: str, level: Level = Level.WARN) -> None:
        """Add a warning or an error, unless it is a repeat."""
        if self._throttle.is_news(text):
            self._lines.append((level, text))

    def take(self) -> list[tuple[Level, str]]:
        """Return the waiting lines, once."""
        lines = []
        with contextlib.suppress(IndexError):
            while True:
                lines.append(self._lines.popleft())
        return lines
