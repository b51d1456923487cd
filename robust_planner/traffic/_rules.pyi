from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.geometry._polygons import Polygons
from robust_planner.grid._field import Field
from robust_planner.grid._smoothing import Price
from robust_planner.grid.tiles import Tiles

class Rules(Price):
    def __init__(
        self,
        field: Field,
        prices: tuple[NDArray[np.float32], Tiles] | tuple[None, None],
        zones: tuple[Polygons | None, FloatArray, Mapping[str, float]],
        mask: tuple[NDArray[np.float32], Mapping[str, float]] | None,
        scale: float,
        side: tuple[float, float],
    ) -> None: ...
    def costs(self, points: FloatArray) -> tuple[float, float]: ...
