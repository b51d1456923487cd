from collections.abc import Mapping

from robust_planner.arrays import FloatArray
from robust_planner.geometry.footprint import Footprint
from robust_planner.grid._field import Field
from robust_planner.traffic._rules import Rules

class Body:
    rules: Rules | None
    inner_radius: float
    outer_radius: float
    half_width: float
    least_room: float
    def __init__(
        self,
        field: Field,
        footprint: Footprint,
        drive: Mapping[str, float],
        least_room: float,
        comfort: float,
        comfort_weight: float,
    ) -> None: ...
    def room(self, x: float, y: float, yaw: float) -> float: ...
    def is_roomy(self, x: float, y: float, yaw: float) -> bool: ...
    def admit(self, x: float, y: float, yaw: float) -> bool: ...
    def forget_ends(self) -> None: ...
    def rooms_along(self, poses: FloatArray, pieces: FloatArray, limit: float) -> FloatArray: ...
