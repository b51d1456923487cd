"""The two ways a call fails: the input is bad, or the input is fine and there is no plan."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from enum import Enum


class InputError(ValueError):
    """A file or argument is malformed or beyond a stated limit."""


class Reason(str, Enum):
    """Why there is no plan. Each member equals, and prints as, its string."""

    NO_PATH = "no_path"
    START_OCCUPIED = "start_occupied"
    GOAL_OCCUPIED = "goal_occupied"
    START_OUTSIDE_MAP = "start_outside_map"
    GOAL_OUTSIDE_MAP = "goal_outside_map"
    TIMEOUT = "timeout"
    CANCELLED = "cancelled"

    def __str__(self) -> str:
        return self.value


STOPPED = Reason.TIMEOUT, Reason.CANCELLED
"""The reasons that say nothing of whether a path exists."""


class PlanningError(Exception):
    """No plan was made. `reason` is for programs and the message for people."""

    def __init__(self, reason: Reason | str, message: str) -> None:
        super().__init__(reason, message)
        self.reason = Reason(reason)
        self.message = message

    def __str__(self) -> str:
        return self.message


def did_you_mean(word: object, choices: Iterable[str]) -> str:
    """Return the end of a message about an unknown `word`: the likeliest choice, or them all."""
    known = sorted(choices)
    close = difflib.get_close_matches(str(word).lower(), known, n=1)
    return f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(known)}"
