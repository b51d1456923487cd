import numpy as np
from numpy.typing import NDArray

from robust_planner.grid._field import Field
from robust_planner.grid._smoothing import Price
from robust_planner.grid._tiles import Tiles
from robust_planner.grid.values import RiskPrice

WEIGHT_UNIT: int

class Weights(Tiles):
    array: NDArray[np.uint16]
    def __init__(self, field: Field, robot_radius: float, obstacle_cost: float) -> None: ...

class RiskWeights(Weights):
    def __init__(
        self, field: Field, robot_radius: float, obstacle_cost: float, risk: RiskPrice, width: float
    ) -> None: ...

class SectionCost(Price):
    def __init__(self, weights: Weights, width: float, stride: int) -> None: ...
