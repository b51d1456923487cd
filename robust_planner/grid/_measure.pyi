import numpy as np
from numpy.typing import NDArray

from robust_planner.grid._field import Field

def measure(
    field: Field,
    extent: tuple[int, int, int, int],
    price: NDArray[np.float32],
    wall_weight: float,
    wall_from: float,
    wall_range: float,
) -> None: ...
def changed_spans(old: NDArray[np.int8], fresh: NDArray[np.int8]) -> NDArray[np.intp]: ...
