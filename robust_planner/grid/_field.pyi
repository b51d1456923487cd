import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.grid._tiles import Tiles

LEAST_MARGIN: float

def holds(values: NDArray[np.int8], value: int) -> bool: ...

class Field(Tiles):
    margin: float
    reach: float
    has_closed: bool
    values: NDArray[np.int8]
    arrays: tuple[
        NDArray[np.float32],
        NDArray[np.float32],
        NDArray[np.float32],
        NDArray[np.uint8],
        NDArray[np.uint8],
    ]
    def __init__(
        self,
        values: NDArray[np.int8],
        thresholds: tuple[int, int, int],
        margin: float,
        reach: float,
    ) -> None: ...
    def slide(self, down: int, across: int, changed: NDArray[np.bool_]) -> bool: ...
    def read(self, values: NDArray[np.int8], has_closed: bool) -> None: ...
    def sees(self, ax: float, ay: float, bx: float, by: float, extra: float = ...) -> bool: ...
    def sweeps(
        self,
        cx: float,
        cy: float,
        radius: float,
        from_angle: float,
        sweep: float,
        extra: float = ...,
    ) -> bool: ...
    def path_is_free(self, points: FloatArray) -> bool: ...
    def path_cost(self, points: FloatArray) -> float: ...
    def clearances(self, points: FloatArray) -> FloatArray: ...
    def room_bound(self, x: float, y: float) -> float: ...
