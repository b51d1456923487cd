from collections.abc import Sequence

from robust_planner.arrays import FloatArray, Point, Pose
from robust_planner.grid._field import Field
from robust_planner.stop import Stop

PLAIN_DEPTH: int

def simple_paths(
    start: Pose, goal: Pose, radius: float
) -> list[tuple[str, tuple[float, float, float]]]: ...
def drive(
    start: Pose, turns: Sequence[int], lengths: Sequence[float], radius: float, steps: int
) -> FloatArray: ...
def envelope(
    start: Pose, goal: Pose, radius: float, word: str, error: float, steps: int
) -> tuple[list[str], FloatArray] | None: ...

class ContactMap:
    def __init__(
        self, field: Field, spacing: int, normals: int, sway: float, comfort: float
    ) -> None: ...
    def survey(self, box: tuple[int, int, int, int], stop: Stop) -> None: ...
    def sites(self) -> FloatArray: ...

class Steering:
    radius: float
    tolerance: float
    step: float
    strict: bool
    def __init__(self, field: Field, radius: float, tolerance: float, strict: bool) -> None: ...

class Chain:
    origin: int
    @staticmethod
    def direct(
        steering: Steering, start: Pose, goal: Pose, deepest: int, longest: float
    ) -> Chain | None: ...
    @property
    def depth(self) -> int: ...
    def describe_contacts(self) -> list[tuple[float, float, float, str]]: ...
    def describe_links(self) -> list[tuple[str, list[str], float, float, float, float]]: ...
    def poses(self) -> FloatArray: ...
    def tighten(self, rounds: int, stop: Stop) -> bool: ...

class Blocks:
    def __init__(self, field: Field, size: int) -> None: ...
    def survey(self, box: tuple[int, int, int, int], stop: Stop) -> None: ...

class Guide:
    def __init__(self, blocks: Blocks) -> None: ...
    def aim(self, root: Point, towards: Point) -> None: ...

class Search:
    effort: int
    furthest: float
    expanded: int
    def __init__(
        self,
        steering: Steering,
        contacts: ContactMap,
        guide: Guide,
        starts: Sequence[tuple[Pose, float]],
        goals: Sequence[tuple[Pose, float]],
        deepest: int,
        backward: bool,
    ) -> None: ...
    @property
    def exhausted(self) -> bool: ...
    def run(self, effort: int, stop: Stop) -> Chain | None: ...
