import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.grid._field import Field
from robust_planner.grid._search import Wave
from robust_planner.stop import Stop

class Space:
    def distances_at(self, points: FloatArray) -> FloatArray: ...
    def grid_way(self, ends: FloatArray) -> FloatArray: ...

class Floor(Space):
    def __init__(self, field: Field, wave: Wave) -> None: ...

class Voxels(Space):
    def __init__(
        self,
        scores: NDArray[np.float32],
        distances: FloatArray,
        distance_weight: float,
        dimensions: int,
    ) -> None: ...
    def spread(self, ends: FloatArray, limit: float, stop: Stop) -> bool: ...
    def is_in_sight(self, ends: FloatArray) -> bool: ...
