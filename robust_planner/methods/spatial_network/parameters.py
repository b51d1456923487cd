"""The spatial network's parameters."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from robust_planner.grid import Grid
from robust_planner.methods.spatial_network.rewards import as_reward_map
from robust_planner.parameters import CommonParameters, PositionalParameters, parameter, positional


@dataclass(frozen=True)
class _StepParameters(PositionalParameters):
    """They are a class of their own only so that their positions come before that of `speed`."""

    max_step: float = parameter(
        1.0, "r_max: the furthest the robot goes in one step.", unit="m", low=1e-6, high=1e9
    )
    max_steps: int = parameter(
        0, "d: the most steps to the goal; 0 sets no limit.", low=0, high=1e9
    )


@dataclass(frozen=True)
class SpatialNetworkParameters(CommonParameters, _StepParameters):
    """The budget, the network's size, and what an arc costs."""

    speed: float = positional(CommonParameters, "speed")
    deadline: float = parameter(
        0.0, "The most time to the goal at that speed; 0 sets no limit.", unit="s", low=0, high=1e9
    )
    primary_paths: int = parameter(
        12, "N: random paths are added until the network has this many.", low=1, high=500
    )
    distance_weight: float = parameter(
        1.0,
        "Alpha: the cost of a metre of open floor; more trades soft costs and rewards for length.",
        low=0.0,
        high=1e6,
    )
    reward_map: str | Grid = parameter(  # noqa: RUF009 - it returns a dataclass field
        "",
        "A map's YAML or a .npy file of rewards from 0 to 100, on which spare budget is spent.",
        convert=as_reward_map,
    )
    reward_weight: float = parameter(
        100.0, "What a metre through cells of reward 100 earns, against costs.", low=0.0, high=1e6
    )
    seed: int = parameter(0, "Picks the random network.", low=0, high=2**53)
    _: KW_ONLY
    allow_late: bool = parameter(
        False, "Whether a budget that can't be met gives the shortest path, and not a failure."
    )
    reward_spacing: float = parameter(
        0.8,
        "Passes nearer than this earn a reward once; it spaces the lanes of a sweep.",
        unit="m",
        low=1e-6,
        high=1e6,
    )
