import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import Cell, FloatArray

class Sweep:
    def __init__(
        self, values: NDArray[np.int8], low: int, high: int, corners: FloatArray
    ) -> None: ...
    def least_gap(self, path: FloatArray, limit: float) -> tuple[float, int]: ...
    def cells_within(self, x: float, y: float, yaw: float, reach: float) -> list[Cell]: ...
