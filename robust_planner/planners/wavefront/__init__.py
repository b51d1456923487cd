"""The wavefront planner: label cells outward from the goal, then walk downhill from the start."""

from robust_planner.planners.wavefront.planner import WavefrontParameters, WavefrontPlanner
from robust_planner.planners.wavefront.waves import labels

__all__ = ["WavefrontParameters", "WavefrontPlanner", "labels"]
