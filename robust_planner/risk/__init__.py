"""How likely a drive of a path is to end in a collision. It is an estimate, and no guarantee."""

from robust_planner.risk.estimate import Risk, estimate

__all__ = ["Risk", "estimate"]
