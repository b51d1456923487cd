import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.grid._field import Field
from robust_planner.grid._tiles import Tiles

class Prices(Tiles):
    field: Field
    weight: float
    safety_range: float
    array: NDArray[np.float32]
    def __init__(self, field: Field, weight: float, safety_range: float) -> None: ...
    def slide(self, down: int, across: int, changed: NDArray[np.bool_]) -> bool: ...
    def path_cost(self, points: FloatArray, step: float = ...) -> float: ...
