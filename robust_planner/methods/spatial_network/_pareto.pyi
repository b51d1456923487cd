import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.grid._field import Field
from robust_planner.grid._search import Wave
from robust_planner.stop import Stop

class ParetoSearch:
    expanded: int
    def __init__(
        self,
        field: Field,
        by_length: Wave,
        by_cost: Wave,
        cost_scale: float,
        zeros: NDArray[np.float32],
        row: int,
        column: int,
        length_limit: float,
        stop: Stop,
    ) -> None: ...
    def next_way(self, gain: float, stop: Stop) -> FloatArray | None: ...
