import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.stop import Stop

TILE_CELLS: int
LONGEST_RUN_TILES: int

class Tiles:
    rows: int
    columns: int
    tile_rows: int
    tile_columns: int
    flags: NDArray[np.bool_]
    def __init__(self, rows: int, columns: int) -> None: ...
    @property
    def filled(self) -> int: ...
    def forget(self, tiles: NDArray[np.bool_]) -> None: ...
    def slide_tiles(self, down: int, across: int, changed: NDArray[np.bool_]) -> None: ...
    def require(self, box: tuple[int, int, int, int], stop: Stop) -> None: ...
    def require_along(self, points: FloatArray) -> None: ...
