from robust_planner.arrays import Cell, FloatArray
from robust_planner.grid._field import Field
from robust_planner.stop import Stop

class BlockSearch:
    expanded: int
    def __init__(self, field: Field, cost_scale: float) -> None: ...
    def between(
        self, start: Cell, goal: Cell, stop: Stop
    ) -> tuple[FloatArray, float, list[tuple[int, float]]] | None: ...
