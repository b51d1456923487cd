import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.methods.flow_cut._weights import Weights
from robust_planner.stop import Stop

_Ints = NDArray[np.intc]
_Longs = NDArray[np.int64]

class BandBuilder:
    uneven_share: float
    def __init__(
        self,
        weights: Weights,
        slots: _Ints,
        stations: FloatArray,
        d: float,
        finest: int,
        coarsest: int,
        station_reach: int,
        stop: Stop,
    ) -> None: ...
    def build(
        self, most_nodes: int
    ) -> tuple[_Ints, _Ints, _Ints, _Longs, _Ints, FloatArray, _Longs, _Ints] | None: ...
