from robust_planner.grid._field import Field
from robust_planner.stop import Stop

class ContactMap:
    spacing: int
    def __init__(
        self,
        field: Field,
        spacing: int,
        normal_count: int,
        near_room: float,
        far_room: float,
        cost_offset: float,
    ) -> None: ...
    def forget(self, top: int, bottom: int, left: int, right: int) -> None: ...
    def inherit(self, smaller: ContactMap) -> None: ...
    def survey_all(self, stop: Stop) -> None: ...
    def places(self, stop: Stop) -> list[tuple[float, float, int]]: ...
