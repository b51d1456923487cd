"""Our half of the bond that Nav2's lifecycle manager keeps with each of its nodes."""

from __future__ import annotations

import uuid

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from robust_planner.ros.optional import interfaces

_PERIOD = 0.25
_TIMEOUT = 4.0


class Heartbeat:
    """Publishes bond/Status between `start` and `stop`.

    It does not listen: the manager needs no reply, and the topic carries every server's beats. The
    timer is on the executor, so the bond breaks if the node stops answering.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._status = interfaces("bond.msg").Status(
            id=node.get_name(), active=True, heartbeat_timeout=_TIMEOUT, heartbeat_period=_PERIOD
        )
        self._publisher = node.create_publisher(type(self._status), "bond", 5)
        # A paused simulation must not break the bond.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_PERIOD, self._beat, clock=steady)
        self._timer.cancel()

    def start(self) -> None:
        """Form a new bond."""
        self._status.instance_id, self._status.active = str(uuid.uuid4()), True
        self._timer.reset()
        self._beat()

    def stop(self) -> None:
        """Break the bond, so that a manager which did not ask for this learns of it at once."""
        self._timer.cancel()
        self._status.active = False
        self._beat()

    def _beat(self) -> None:
        self._status.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(self._status)
