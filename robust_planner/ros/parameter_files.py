"""Forwards to `robust_planner.files.ros_parameters`."""

from robust_planner.files.ros_parameters import NodeParameters, sections

__all__ = ["NodeParameters", "sections"]
