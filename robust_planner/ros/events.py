"""Looks at QoS events only now and then.

rclpy gives each publisher and subscription two event handlers that warn of mismatches. They are
half of what the executor sets up before every callback, and an event keeps until it is read.
"""

from __future__ import annotations

import time
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup

_LOOK_SECONDS = 0.02


class OccasionalGroup(ReentrantCallbackGroup):
    """Callbacks that the executor sees only for a moment after each `look`."""

    _until = 0.0

    def look(self) -> None:
        """Let the executor's next turn include the group. Call it from one of its callbacks."""
        self._until = time.monotonic() + _LOOK_SECONDS

    def can_execute(self, entity: Any) -> bool:
        """Tell the executor whether to wait on `entity`."""
        return time.monotonic() < self._until
