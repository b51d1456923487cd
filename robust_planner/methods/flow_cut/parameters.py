"""The parameters of `flow_cut`."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field

from robust_planner.errors import InputError
from robust_planner.parameters import CommonParameters, parameter


class _DefaultWidth(float):
    """A width that nobody asked for. It follows the robot, also through `dataclasses.replace`."""


_WIDTH = parameter(
    0.6,
    "The corridor's width, d. Unless it is given, it grows to the diameter of a wider robot.",
    unit="m",
    low=0,
    high=200.0,
)


@dataclass(frozen=True)
class FlowCutParameters(CommonParameters):
    """What `flow_cut` takes."""

    width: float = field(default=_DefaultWidth(_WIDTH.default), metadata=_WIDTH.metadata)
    band_width: float = parameter(
        2.5,
        "The width of the band in which the cut is exact, in corridor widths.",
        low=1.5,
        high=100.0,
    )
    band_rounds: int = parameter(
        4, "The most bands to cut on a route, each centred on the last corridor.", low=1, high=1000
    )
    _: KW_ONLY
    max_routes: int = parameter(
        8, "The most routes to cut, of those that could hold a lighter corridor.", low=1, high=1000
    )
    variable_mesh: bool = parameter(
        True, "Whether the mesh has blocks of cells where that changes little, or every cell."
    )

    def __post_init__(self) -> None:
        """Fit the default width to the robot, and refuse a given one that is too narrow."""
        is_default = isinstance(self.width, _DefaultWidth)
        super().__post_init__()
        diameter = 2 * self.shape.half_width
        if is_default:
            object.__setattr__(self, "width", _DefaultWidth(max(_WIDTH.default, diameter)))
        elif self.width < diameter - 1e-12:
            raise InputError(
                f"width {self.width:g} m is less than the robot's diameter of {diameter:g} m; "
                "raise width, leave it unset or lower robot_radius"
            )

    @property
    def width_is_given(self) -> bool:
        """Whether the width is the user's own, and so a promise."""
        return not isinstance(self.width, _DefaultWidth)
