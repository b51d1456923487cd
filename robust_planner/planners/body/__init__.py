"""Planning for a robot with a footprint, or with limits on how it moves, by any planner."""

from robust_planner.planners.body.trip import Method, Trip

__all__ = ["Method", "Trip"]
