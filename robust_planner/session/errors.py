"""Why a session cannot even put a request to a planner."""

from robust_planner.errors import InputError


class NoGridError(Exception):
    """No grid has arrived yet."""


class StaleGridError(NoGridError):
    """The newest grid is too old to trust. The message gives its age."""


class TransformError(Exception):
    """The transform between two frames is missing or stale. The message names both."""


class StaleTransformError(TransformError):
    """Transforms join the two frames, but one of them has stopped coming."""


class NoStartError(TransformError):
    """Neither a transform nor a start pose says where the robot is."""


class UnknownPlannerError(InputError):
    """A request names a planner that does not exist."""
