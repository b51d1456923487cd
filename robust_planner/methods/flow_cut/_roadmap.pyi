from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from robust_planner.methods.flow_cut._weights import Weights
from robust_planner.stop import Stop

FORWARD_STEPS: tuple[tuple[int, int], ...]

class Roadmap:
    side: int
    halo: int
    def __init__(
        self, weights: Weights, side: int, halo: int, corners: Sequence[NDArray[np.intc]]
    ) -> None: ...
    def forget(self, tiles: NDArray[np.bool_]) -> None: ...
    def require(self, stop: Stop) -> None: ...
