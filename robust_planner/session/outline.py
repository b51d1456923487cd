"""Follows the outline of the robot that a costmap keeps publishing."""

from __future__ import annotations

from typing import Any

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.session.errors import TransformError
from robust_planner.session.footprints import SAME_OUTLINE
from robust_planner.session.locator import Locator
from robust_planner.session.messages import frame_name, read_corners, read_time
from robust_planner.session.settings import Settings


class OutlineWatch:
    """Tells a changed robot from one that has only moved.

    The outline is published in the costmap's frame, and has to be taken back to the robot's. A jump
    of the localisation at that moment displaces it, but leaves its corners equally far apart. So a
    new shape counts at once, and a displaced one only if it stays.
    """

    def __init__(self, locator: Locator) -> None:
        self._locator = locator
        self._accepted: FloatArray | None = None
        self._previous: FloatArray | None = None
        self._outdated_until_ns = 0

    def outdate(self) -> None:
        """Ignore the outlines stamped until now, as the robot is known to have changed since."""
        self._outdated_until_ns = self._locator.read_clock()
        self._accepted = None

    def forget_time(self) -> None:
        """Take outlines of any stamp, as the clock has started again."""
        self._outdated_until_ns = min(self._outdated_until_ns, 1)

    def news(self, message: Any, settings: Settings) -> FloatArray | None:
        """Return a PolygonStamped's corners in the base frame, if they are to be followed."""
        if (
            settings.follow_footprint == "never"
            or (corners := self._read(message, settings)) is None
        ):
            return None
        accepted, previous, self._previous = self._accepted, self._previous, corners
        if accepted is None or previous is None:
            self._accepted = corners
            is_followed = settings.follow_footprint == "always" or self._outdated_until_ns > 0
            return corners if is_followed else None
        is_displaced = _alike(_spans(corners), _spans(accepted))
        if _alike(corners, accepted) or (is_displaced and not _alike(corners, previous)):
            return None
        self._accepted = corners
        return corners

    def _read(self, message: Any, settings: Settings) -> FloatArray | None:
        corners, stamp_ns = read_corners(message.polygon), read_time(message.header.stamp)
        if 0 < stamp_ns <= self._outdated_until_ns:
            return None
        try:
            to_base = self._locator.to_base(frame_name(message.header.frame_id), stamp_ns, settings)
        except TransformError:
            return None  # The next outline comes soon, and without transforms nothing is planned.
        return to_base.carry(np.column_stack([corners, np.zeros(len(corners))]))[:, :2]


def _spans(corners: FloatArray) -> FloatArray:
    """Return each corner's distances from the first two, which fix a polygon's shape."""
    spans: FloatArray = np.linalg.norm(corners[:, None] - corners[:2], axis=2)
    return spans


def _alike(these: FloatArray, those: FloatArray) -> bool:
    return these.shape == those.shape and bool(abs(these - those).max() <= SAME_OUTLINE)
