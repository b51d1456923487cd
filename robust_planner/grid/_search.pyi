import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.grid._tiles import Tiles
from robust_planner.stop import Stop

class Wave:
    rows: int
    columns: int
    expanded: int
    def __init__(
        self,
        free: NDArray[np.uint8],
        cost: NDArray[np.float32] | None,
        free_tiles: Tiles | None,
        cost_tiles: Tiles | None,
        cost_scale: float,
        unit_moves: bool,
    ) -> None: ...
    def workspace(self, stop: Stop) -> FloatArray: ...
    def restart(self, sources: NDArray[np.int32], aim_row: int, aim_column: int) -> None: ...
    def reach(self, row: int, column: int, stop: Stop, limit: float) -> float: ...
    def spread(self, limit: float, stop: Stop) -> bool: ...
    def descend(self, row: int, column: int) -> FloatArray: ...
