"""What the planner and the paper's own functions take."""

from dataclasses import dataclass

from robust_planner.parameters import CommonParameters, parameter


@dataclass(frozen=True)
class VcdpParameters(CommonParameters):
    """What `vcdp` takes."""

    safety_weight: float = parameter(
        1.0, "λ, the trade of length for clearance; 0 gives the cheapest path.", low=0.0, high=1e6
    )
    safety_range: float = parameter(
        1.0,
        "The gap between robot and obstacle beyond which more room is no safer.",
        unit="m",
        low=0.01,
        high=3.0,
    )
    gates: int = parameter(20, "M, the number of gates on a barricade.", low=2, high=200)
    channels: int = parameter(4, "The most distinct channels that are compared.", low=1, high=64)
