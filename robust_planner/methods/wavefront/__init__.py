"""The wavefront planner: label cells outward from the goal, then walk downhill from the start."""

from robust_planner.methods.wavefront.method import Wavefront, WavefrontParameters
from robust_planner.methods.wavefront.waves import labels

__all__ = ["Wavefront", "WavefrontParameters", "labels"]
