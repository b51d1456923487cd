from robust_planner.arrays import FloatArray
from robust_planner.methods.spatial_network._space import Space
from robust_planner.stop import Stop

class AnyAngleSearch:
    def __init__(self, space: Space, limit: float, stretch: float) -> None: ...
    def run(self, ends: FloatArray, stop: Stop) -> FloatArray | None: ...
