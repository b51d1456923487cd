from robust_planner.grid._field import Field

BLOCK_CELLS: int

class Regions:
    blocks_split: int
    def __init__(
        self,
        field: Field,
        safety_range: float,
        least_side: int,
        slope_side: int = ...,
        phase: tuple[int, int] = ...,
    ) -> None: ...
    @property
    def phase(self) -> tuple[int, int]: ...
    def in_block(self, block_row: int, block_column: int) -> list[tuple[int, int, int, int]]: ...
