from robust_planner.grid._field import Field

BLOCK_CELLS: int

class Regions:
    blocks_split: int
    def __init__(self, field: Field, safety_range: float, least_side: int) -> None: ...
    def in_block(self, block_row: int, block_column: int) -> list[tuple[int, int, int, int]]: ...
