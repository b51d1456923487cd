"""Forwards to `robust_planner.registry`."""

from robust_planner.registry import (
    DEFAULT_PLANNER,
    PLANNER_NAMES,
    all_specs,
    make_planner,
    planner_class,
)

__all__ = ["DEFAULT_PLANNER", "PLANNER_NAMES", "all_specs", "make_planner", "planner_class"]
