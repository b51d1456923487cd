"""An old home of `centre`, for the planners that still import it from here."""

from robust_planner.arrays import centre

__all__ = ["centre"]
