import numpy as np
from numpy.typing import NDArray

from robust_planner.stop import Stop

LATTICE_SHORTFALL: float
HEADING_COUNT: int

class Mesh:
    size: int
    def __init__(
        self, runs: NDArray[np.intc], d: float, is_solid: bool, station_reach: int, stop: Stop
    ) -> None: ...
    def near(self, runs: NDArray[np.intc], stop: Stop) -> NDArray[np.bool_]: ...
