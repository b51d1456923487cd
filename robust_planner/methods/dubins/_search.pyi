from collections.abc import Sequence

from robust_planner.arrays import Pose
from robust_planner.methods.dubins._contacts import ContactMap
from robust_planner.methods.dubins._heuristic import Heuristic
from robust_planner.methods.dubins._links import Steering
from robust_planner.methods.dubins._path import CanonicalPath
from robust_planner.stop import Stop

class ContactSearch:
    effort: int
    furthest: float
    meeting_price: float
    def __init__(
        self,
        steering: Steering,
        contacts: ContactMap,
        heuristic: Heuristic,
        starts: Sequence[tuple[Pose, float]],
        goals: Sequence[tuple[Pose, float]],
        deepest: int,
        longest: float,
        backward: bool,
    ) -> None: ...
    @property
    def exhausted(self) -> bool: ...
    @property
    def best_estimate(self) -> float: ...
    def run(self, effort: int, opposite: ContactSearch, stop: Stop) -> CanonicalPath | None: ...
    def path_through_meeting(self, opposite: ContactSearch) -> CanonicalPath: ...
    def nearest_reached(self, x: float, y: float) -> Pose | None: ...
