"""Forwards to `robust_planner.methods.wavefront`."""

from robust_planner.methods.wavefront import Wavefront, WavefrontParameters, labels
from robust_planner.planners.base import Planner

__all__ = ["WavefrontParameters", "WavefrontPlanner", "labels"]


class WavefrontPlanner(Planner[WavefrontParameters]):
    """A planner with the method `Wavefront`."""

    Method = Wavefront
