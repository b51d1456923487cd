"""The interface packages that the node can do without."""

from __future__ import annotations

import importlib
from typing import Any

_FEATURES = {
    "nav2_msgs.action": "Nav2's planning actions and its speed filter",
    "tf2_msgs.msg": "transforms (send the start on start_pose or initialpose)",
    "map_msgs.msg": "costmap patches",
    "bond.msg": "the heartbeat for Nav2's lifecycle manager",
}


def interfaces(module: str) -> Any:
    """Return a module such as "bond.msg", or None if it is not installed."""
    try:
        return importlib.import_module(module)
    except ImportError:
        return None


def describe_missing() -> str:
    """Return what is off for want of a package, or "" if nothing is."""
    return "; ".join(
        f"{module.partition('.')[0]} is not installed, which turns off {feature}"
        for module, feature in _FEATURES.items()
        if interfaces(module) is None
    )
