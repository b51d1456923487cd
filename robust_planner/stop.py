"""Deadlines and cancellation."""

from robust_planner._stop import CancelToken, Stop

__all__ = ["CancelToken", "Stop"]
