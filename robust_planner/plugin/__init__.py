"""The Python half of the Nav2 plugin. The C++ in plugin/ embeds it. It imports no ROS."""

from robust_planner.plugin.instance import Instance

__all__ = ["Instance"]
