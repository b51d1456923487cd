"""Lets a parameter name a file, though its planner does not know how files are read."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

READERS: dict[str, Callable[[str], Any]] = {}
"""By a parameter's name, what reads the file that it may name. `files` enters them on import."""
