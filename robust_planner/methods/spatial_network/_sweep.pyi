import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.grid._field import Field
from robust_planner.stop import Stop

class Sweep:
    def __init__(
        self,
        field: Field,
        rewards: NDArray[np.float32],
        left: float,
        top: float,
        sample_size: float,
        richest: float,
        length_price: float,
        spacing: float,
        returning_share: float,
        radius: float,
    ) -> None: ...
    def run(self, ends: FloatArray, allowed: float, stop: Stop) -> FloatArray | None: ...
