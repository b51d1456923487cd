"""Why a session cannot even put a request to a planner."""

from robust_planner.errors import InputError


class NoGridError(Exception):
    """No grid has arrived yet."""


class TransformError(Exception):
    """The transform between two frames is missing or stale. The message names both."""


class NoStartError(TransformError):
    """Neither a transform nor a start pose says where the robot is."""


class UnknownPlannerError(InputError):
    """A request names a planner that does not exist."""
