"""Reads /tf and /clock in batches.

They come hundreds of times a second, and waking rclpy's executor for each message would take much
of a core. A planner needs them only when it is asked for a path.
"""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.exceptions import InvalidHandle
from rclpy.node import Node

_PERIOD = 0.05


class _Unattended(CallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass


POLLED = _Unattended()
"""The callback group of the subscriptions that the executor leaves to a `Poller`."""


class Poller:
    """Empties the queues of a node's `POLLED` subscriptions, regularly and on demand."""

    def __init__(self, node: Node, on_fault: Callable[[Exception], None]) -> None:
        self._node, self._on_fault = node, on_fault
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="polling", daemon=True)
        self._thread.start()

    def poll(self) -> None:
        """Run the callbacks of all messages that have arrived. Any thread may call it."""
        with self._lock:
            polled = [each for each in self._node.subscriptions if each.callback_group is POLLED]
            # The clock first: when it jumps back, the transforms sent since must outlive the reset.
            polled.sort(key=lambda each: each.msg_type.__name__ != "Clock")
            for subscription in polled:
                with contextlib.suppress(InvalidHandle):  # It has just been destroyed.
                    _drain(subscription)

    def close(self) -> None:
        """End the thread."""
        self._closed.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._closed.wait(_PERIOD):
            try:
                self.poll()
            except Exception as error:  # noqa: BLE001 - the next message may be fine
                self._on_fault(error)


def _drain(subscription: Any) -> None:
    # Bounded, so that a flood cannot keep a request waiting.
    for _ in range(subscription.qos_profile.depth):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        if taken is None:
            return
        subscription.callback(taken[0])
