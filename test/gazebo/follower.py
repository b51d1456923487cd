"""Pure pursuit. It knows nothing of obstacles, so only the path keeps the robot from them."""

import math

import numpy as np

SPEED, TURN_RATE, LOOKAHEAD = 0.4, 1.5, 0.3
_TURN_ON_THE_SPOT_BEYOND = 0.8
_AT_POSITION, _AT_HEADING = 0.04, 0.05


class Follower:
    def __init__(self, poses):
        self._ahead = poses
        self._is_at_the_end = False

    def command(self, robot):
        """The speed and turn rate for a robot at (x, y, yaw), or None once it has arrived."""
        x, y, yaw = robot
        gaps = np.hypot(self._ahead[:, 0] - x, self._ahead[:, 1] - y)
        # The first local minimum, since a path may loop back past the robot.
        nearest = int(np.argmax(np.diff(gaps, append=math.inf) > 0))
        self._ahead, gaps = self._ahead[nearest:], gaps[nearest:]

        self._is_at_the_end |= gaps.max() < _AT_POSITION
        if self._is_at_the_end:
            turn = math.remainder(self._ahead[-1, 2] - yaw, math.tau)
            return None if abs(turn) < _AT_HEADING else _on_the_spot(turn)

        beyond = np.flatnonzero(gaps >= LOOKAHEAD)
        target = beyond[0] if len(beyond) else -1
        target_x, target_y, _ = self._ahead[target]
        bearing = math.remainder(math.atan2(target_y - y, target_x - x) - yaw, math.tau)
        if abs(bearing) > _TURN_ON_THE_SPOT_BEYOND:
            return _on_the_spot(bearing)
        curvature = 2 * math.sin(bearing) / gaps[target]
        speed = min(SPEED, 2 * gaps[target], TURN_RATE / max(abs(curvature), 1e-9))
        return speed, speed * curvature


def _on_the_spot(turn):
    return 0.0, float(np.clip(3 * turn, -TURN_RATE, TURN_RATE))
