from collections.abc import Sequence

from robust_planner.arrays import FloatArray

WORDS: tuple[str, ...]

def simple_paths(
    start: Sequence[float], goal: Sequence[float], radius: float
) -> list[tuple[str, tuple[float, float, float]]]: ...
def drive(
    start: Sequence[float],
    turns: Sequence[int],
    lengths: Sequence[float],
    radius: float,
    steps: int,
) -> FloatArray: ...
