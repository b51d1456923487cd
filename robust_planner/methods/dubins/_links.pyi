from collections.abc import Iterable

from robust_planner.arrays import Pose
from robust_planner.grid._field import Field

PLAIN_DEPTH: int

class Steering:
    radius: float
    tolerance: float
    step: float
    strict: bool
    def __init__(self, field: Field, radius: float, tolerance: float, strict: bool) -> None: ...
    def possible_words(self, start: Pose, goal: Pose) -> int: ...

def envelope(
    start: Pose, goal: Pose, radius: float, word: int, error: float, places: Iterable[float]
) -> tuple[int, list[float]] | None: ...
