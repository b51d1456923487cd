import numpy as np
from numpy.typing import NDArray

from robust_planner.stop import Stop

class Mesh:
    size: int
    def __init__(
        self, runs: NDArray[np.intc], ball: NDArray[np.intc], station_reach: int, stop: Stop
    ) -> None: ...
    def near(self, runs: NDArray[np.intc], stop: Stop) -> NDArray[np.bool_]: ...
