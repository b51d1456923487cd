from robust_planner.arrays import Cell, FloatArray
from robust_planner.methods.vcdp._graph import RegionGraph
from robust_planner.methods.vcdp._prices import Prices
from robust_planner.stop import Stop

class ChannelSearch:
    passes_steps: bool
    def __init__(self, graph: RegionGraph, prices: Prices, start: Cell, goal: Cell) -> None: ...
    def run(self, most: int, stop: Stop) -> list[FloatArray]: ...
