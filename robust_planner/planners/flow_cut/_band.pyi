import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.grid._field import Field
from robust_planner.stop import Stop

_Runs = NDArray[np.intc]

class Sweep:
    def __init__(
        self,
        field: Field,
        stations: FloatArray,
        slots: NDArray[np.intc],
        seam: float,
        gate: float,
        stop: Stop,
    ) -> None: ...
    def run(
        self, disc: _Runs, most_cells: int
    ) -> tuple[_Runs, _Runs, _Runs, NDArray[np.int64], NDArray[np.intp], FloatArray] | None: ...

def shift_safely(field: Field, guide: FloatArray, shifts: FloatArray) -> FloatArray: ...
