from robust_planner.arrays import Cell, FloatArray
from robust_planner.planners.vcdp._cells import RegionGraph
from robust_planner.stop import Stop

class ChannelSearch:
    def __init__(self, graph: RegionGraph) -> None: ...
    def between(
        self, start: Cell, goal: Cell, most: int, slack: float, stop: Stop
    ) -> list[FloatArray]: ...
