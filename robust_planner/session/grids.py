"""The newest grid, with its patches, and the newest rewards."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from robust_planner.errors import InputError
from robust_planner.grid import Grid
from robust_planner.session.arrivals import Arrivals
from robust_planner.session.messages import apply_patch, read_grid, read_time


class FramedGrid(NamedTuple):
    """A grid, the frame that it lies in and the topic that it came on."""

    grid: Grid
    frame: str
    topic: str


class Grids:
    """Replaces `map` and `reward` whole, so that another thread may read them with no lock.

    A message that changes nothing leaves the same objects, by which planners know their work.
    """

    def __init__(self, notify: Callable[[str], object]) -> None:
        self.map: FramedGrid | None = None
        self.reward: FramedGrid | None = None
        self._notify = notify
        self.arrivals = Arrivals()
        self._map_stamp_ns = 0

    def feed_map(self, message: Any, topic: str, grid_kind: str) -> bool:
        """Take an OccupancyGrid, and tell whether anything changed."""
        fed = FramedGrid(*read_grid(message, _kind(topic, grid_kind)), topic)
        self._map_stamp_ns = read_time(message.header.stamp)
        return self._adopt(fed, grid_kind)

    def feed_patch(self, message: Any) -> bool:
        """Take an OccupancyGridUpdate, and tell whether anything changed."""
        if (before := self.map) is None:
            raise InputError(
                "a patch arrived before any full grid, so there is nothing to apply it to; "
                "set always_send_full_costmap: true on the costmap"
            )
        # Patches have their own topic, so a full grid can overtake one. Humble stamps them 0.
        if 0 < read_time(message.header.stamp) < self._map_stamp_ns:
            return False
        patched = apply_patch(message, before.grid, before.frame)
        if changed := patched != before.grid:
            self.map = before._replace(grid=patched)
        return changed

    def feed_reward(self, message: Any, topic: str) -> None:
        """Take an OccupancyGrid of rewards."""
        if (fed := FramedGrid(*read_grid(message, "occupancy"), topic)) != self.reward:
            self.reward = fed

    def reinterpret(self, grid_kind: str) -> None:
        """Read the map that is already here by another grid_kind."""
        if self.map:
            grid, frame, topic = self.map
            grid = Grid(grid.data, grid.resolution, grid.origin, _kind(topic, grid_kind))
            self._adopt(FramedGrid(grid, frame, topic), grid_kind)

    def forget_map(self) -> None:
        """Drop the map, as another topic is to give it."""
        self.map, self.arrivals = None, Arrivals()

    def forget_time(self) -> None:
        """Take patches of any stamp, as the clock has started again."""
        self._map_stamp_ns = 0

    def _adopt(self, fed: FramedGrid, grid_kind: str) -> bool:
        if fed == (before := self.map):
            return False
        self.map = fed
        if before is None or before.grid.kind != fed.grid.kind:
            meaning = "a Nav2 costmap" if fed.grid.kind == "costmap" else "occupancy probabilities"
            self._notify(f"reading '{fed.topic}' as {meaning} (grid_kind: {grid_kind})")
        return True


def _kind(topic: str, grid_kind: str) -> str:
    if grid_kind != "auto":
        return grid_kind
    return "costmap" if "costmap" in topic.lower() else "occupancy"
