import numpy as np
from numpy.typing import NDArray

from robust_planner.stop import Stop

class Regions:
    count: int
    def __init__(self, mask: NDArray[np.uint8], stop: Stop) -> None: ...
    def label_at(self, row: int, column: int) -> int: ...
