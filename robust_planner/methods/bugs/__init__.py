"""Bug 0, Bug 1 and Bug 2: head for the goal, and follow the boundary of whatever is in the way."""

from robust_planner.methods.bugs.method import (
    Bug0,
    Bug1,
    Bug2,
    BugParameters,
)

__all__ = ["Bug0", "Bug1", "Bug2", "BugParameters"]
