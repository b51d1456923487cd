import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.geometry.footprint import Corners

class Gaps:
    def __init__(
        self,
        values: NDArray[np.int8],
        low: int,
        high: int,
        corners: Corners,
        radius: float,
        drift_length: float,
        limit: float,
    ) -> None: ...
    def along(self, poses: FloatArray, open_from: int) -> FloatArray: ...
