from robust_planner.planners.manoeuvres._body import Body
from robust_planner.stop import Stop

class Blocks:
    side: int
    def __init__(self, body: Body, side: int) -> None: ...
    def measure_all(self, stop: Stop) -> None: ...
