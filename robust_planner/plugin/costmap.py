"""Nav2's costs, as they lie in planner_server's memory, read as a grid."""

from __future__ import annotations

import numpy as np

from robust_planner.errors import InputError
from robust_planner.grid import Grid

# The scale on which Nav2 publishes its costs, so that the plugin and the node see the same cells:
# free, 252 soft costs, inscribed, lethal and unknown.
_PUBLISHED = np.array([0, *(1 + 97 * np.arange(252) // 251), 99, 100, -1], np.int8)


class CostmapReader:
    """Returns the same `Grid` until the costmap changes, by which planners know their work."""

    def __init__(self) -> None:
        self._costs = b""
        self._grid: Grid | None = None

    def read(
        self, costs: bytes, shape: tuple[int, int], resolution: float, origin: tuple[float, float]
    ) -> Grid:
        """Return the grid of `costs`, which are rows of bytes from the origin on."""
        if len(costs) != shape[0] * shape[1] or not costs:
            raise InputError(f"the costmap of {shape[1]} x {shape[0]} has {len(costs)} cells")
        last, corner = self._grid, (*origin, 0.0)
        if last is None or (last.shape, last.resolution, last.origin) != (
            shape,
            resolution,
            corner,
        ):
            cells = np.frombuffer(costs.translate(_PUBLISHED.tobytes()), np.int8).reshape(shape)
        elif costs == self._costs:
            return last
        else:
            # A robot's sensors change few rows, and comparing is far quicker than translating.
            new, old = (
                np.frombuffer(each, np.uint8).reshape(shape) for each in (costs, self._costs)
            )
            rows = (new != old).any(axis=1)
            cells = last.data.copy()
            cells[rows] = _PUBLISHED.take(new[rows])
        self._grid, self._costs = Grid(cells, resolution, corner, "costmap"), costs
        return self._grid
