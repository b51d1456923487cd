import numpy as np
from numpy.typing import NDArray

from robust_planner.grid._field import Field
from robust_planner.grid.values import RiskPrice

class MeasuredField(Field):
    def __init__(
        self,
        values: NDArray[np.int8],
        thresholds: tuple[int, int, int],
        margin: float,
        reach: float,
        prices: NDArray[np.float32],
        wall: tuple[float, float, float],
        risk: RiskPrice,
    ) -> None: ...
    def changed_tiles(
        self, values: NDArray[np.int8], down: int, across: int
    ) -> NDArray[np.bool_]: ...
    def inherit(
        self, earlier: MeasuredField, down: int, across: int, changed: NDArray[np.bool_]
    ) -> None: ...
    def disinherit(self) -> None: ...
