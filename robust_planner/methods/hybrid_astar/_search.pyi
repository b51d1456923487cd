from collections.abc import Sequence

from robust_planner.arrays import FloatArray
from robust_planner.methods.hybrid_astar._distances import Blocks
from robust_planner.stop import Stop

_End = tuple[float, float, float, float, int]

class TreeSearch:
    expanded: int
    is_cut_off: bool
    stuck_end: str | None
    is_exhausted: bool
    reach: float
    bottleneck: tuple[float, float, float] | None
    is_too_narrow: bool
    shortfall: float
    def __init__(self, blocks: Blocks, spacing: float, levels: int, bend_cost: float) -> None: ...
    def run(
        self,
        starts: Sequence[_End],
        goals: Sequence[_End],
        budget: int,
        patience: int,
        hemmed_patience: int,
        stop: Stop,
    ) -> tuple[int, int, FloatArray] | None: ...
    def approach(
        self, starts: Sequence[_End], aim: _End, x: float, y: float, patience: int, stop: Stop
    ) -> tuple[int, FloatArray]: ...
