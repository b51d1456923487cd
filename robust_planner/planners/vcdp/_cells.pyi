import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.grid import Box
from robust_planner.grid._field import Field
from robust_planner.stop import Stop

class RegionGraph:
    def __init__(self, field: Field, price: NDArray[np.float32], pitch: int) -> None: ...
    def rebuild(self, box: Box, stop: Stop) -> None: ...
    def convex_cells(self) -> tuple[FloatArray, NDArray[np.bool_]]: ...
