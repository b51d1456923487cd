"""The stages of a request: preparation, ends, method, repair and check."""

from robust_planner.pipeline.planner import MAX_NEAREST_GOALS, Planner

__all__ = ["MAX_NEAREST_GOALS", "Planner"]
