from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from robust_planner.planners.flow_cut._weights import Weights
from robust_planner.stop import Stop

FORWARD_STEPS: tuple[tuple[int, int], ...]
PATCH_BLOCKS: int

class Roadmap:
    side: int
    halo: int
    patches: NDArray[np.bool_]
    def __init__(
        self, weights: Weights, side: int, halo: int, corners: Sequence[NDArray[np.intc]]
    ) -> None: ...
    def require(self, stop: Stop) -> None: ...
