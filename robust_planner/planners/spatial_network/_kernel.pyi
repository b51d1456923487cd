from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.grid._field import Field
from robust_planner.stop import Stop

class Space:
    def shortest_way(self, ends: FloatArray, stop: Stop) -> FloatArray: ...

class RewardField:
    def __init__(self, values: NDArray[np.int8], affine: FloatArray) -> None: ...
    def at_points(self, points: FloatArray) -> FloatArray: ...
    def collected(self, points: FloatArray) -> float: ...

class Floor(Space):
    def __init__(
        self,
        field: Field,
        distances: FloatArray,
        toll: float = ...,
        rewards: RewardField | None = ...,
        reward_weight: float = ...,
    ) -> None: ...

class Voxels(Space):
    def __init__(
        self, scores: NDArray[np.float32], distance_weight: float, dimensions: int
    ) -> None: ...
    def spread(self, ends: FloatArray, limit: float, stop: Stop) -> bool: ...

class PrimaryPaths:
    steps: int
    count: int
    def __init__(
        self, space: Space, ends: FloatArray, max_step: float, steps: int, seed: int
    ) -> None: ...
    def follow(self, guide: FloatArray, steps: int) -> None: ...
    def wander(self, count: int, steps: int, stop: Stop) -> None: ...
    def waypoints(self) -> FloatArray: ...
    def price(self, nodes: FloatArray, arcs: NDArray[np.intc], stop: Stop) -> FloatArray: ...
    def trace(
        self, nodes: FloatArray, arcs: NDArray[np.intc], route: Sequence[int]
    ) -> FloatArray: ...

class AnyAngleSearch:
    def __init__(self, space: Space, limit: float, stretch: float) -> None: ...
    def run(self, ends: FloatArray, stop: Stop) -> FloatArray | None: ...

def progressive_frontier(
    paths: FloatArray, max_step: float, stop: Stop
) -> tuple[NDArray[np.intc], int]: ...
def minimum_path(
    arcs: NDArray[np.intc], costs: FloatArray, count: int, steps: int
) -> list[int]: ...
