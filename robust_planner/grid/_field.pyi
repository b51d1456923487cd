import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray

LEAST_MARGIN: float

class Field:
    rows: int
    columns: int
    margin: float
    reach: float
    def __init__(
        self,
        values: NDArray[np.int8],
        margin: float,
        reach: float,
        obstacle: int,
        closed: int,
        last: int,
    ) -> None: ...
    def read(self, values: NDArray[np.int8]) -> None: ...
    def as_arrays(
        self,
    ) -> tuple[
        NDArray[np.float32],
        NDArray[np.float32],
        NDArray[np.float32],
        NDArray[np.uint8],
        NDArray[np.uint8],
    ]: ...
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
