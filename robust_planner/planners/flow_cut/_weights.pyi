import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.grid import Box
from robust_planner.grid._field import Field
from robust_planner.stop import Stop

WEIGHT_UNIT: int

def weigh(
    field: Field, extent: Box, robot_radius: float, obstacle_cost: float, out: NDArray[np.uint16]
) -> None: ...
def average_over_disc(
    weights: NDArray[np.uint16], disc: NDArray[np.intc], extent: Box, out: NDArray[np.float32]
) -> None: ...
def average_across(
    weights: NDArray[np.uint16],
    places: NDArray[np.int64],
    steps: FloatArray,
    samples: int,
    out: NDArray[np.float32],
    stop: Stop,
) -> None: ...
