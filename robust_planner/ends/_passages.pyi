from robust_planner.arrays import FloatArray, Point
from robust_planner.grid._connectivity import Connectivity
from robust_planner.stop import Stop

LATTICE_STEP: float

class PassageSearch:
    found: bool
    def __init__(
        self,
        regions: Connectivity,
        sources: FloatArray,
        targets: FloatArray,
        aim: Point,
        extra: float,
    ) -> None: ...
    def advance(self, count: int, stop: Stop) -> bool: ...
    def way(self) -> FloatArray: ...
