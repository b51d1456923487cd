from robust_planner.arrays import FloatArray, Pose
from robust_planner.methods.hybrid_astar._body import Body
from robust_planner.stop import Stop

class Smoother:
    def __init__(self, body: Body, spacing: float) -> None: ...
    def smooth(
        self,
        start: Pose,
        pieces: FloatArray,
        first_gear: int,
        last_gear: int,
        free_heading: bool,
        stop: Stop,
    ) -> tuple[FloatArray, bool]: ...

def biarc(start: Pose, goal: Pose, gear: int, radius: float) -> FloatArray | None: ...
def poses_along(start: Pose, pieces: FloatArray) -> FloatArray: ...
