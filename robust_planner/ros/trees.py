"""Copies of behaviour trees that ask our node for their paths."""

from __future__ import annotations

import xml.etree.ElementTree as ET
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from robust_planner.errors import InputError

_SERVERS = {
    "ComputePathToPose": "robust_planner/compute_path_to_pose",
    "ComputePathThroughPoses": "robust_planner/compute_path_through_poses",
}
_ACKNOWLEDGE_MS = 1000
# Each selector's port for its default, controller_server's list of choices, and Nav2's stock name.
_SELECTORS = {
    "ControllerSelector": ("default_controller", "controller_plugins", "FollowPath"),
    "GoalCheckerSelector": ("default_goal_checker", "goal_checker_plugins", "general_goal_checker"),
    "ProgressCheckerSelector": (
        "default_progress_checker",
        "progress_checker_plugins",
        "progress_checker",
    ),
    "PathHandlerSelector": ("default_path_handler", "path_handler_plugins", "PathHandler"),
}


def redirect(source: Path, target: Path, default_planner_id: str) -> None:
    """Write a copy of a robot's own tree whose planning nodes ask our node."""
    tree = _parsed(source)
    planning = [node for node in tree.iter() if node.get("ID", node.tag) in _SERVERS]
    if not planning:
        raise InputError(
            f"{source} has no {' or '.join(_SERVERS)} node to redirect; see docs/nav2.md "
            "for the set-up by hand"
        )
    for node in planning:
        node.set("server_name", _SERVERS[node.get("ID", node.tag)])
        node.set("server_timeout", str(_ACKNOWLEDGE_MS))
    for node in tree.iter():
        for port in ("planner_id", "default_planner"):
            if node.get(port) == default_planner_id:
                node.set(port, "GridBased")
    for include in tree.iter("include"):
        if "ros_pkg" not in include.attrib:
            include.set("path", str(source.parent / include.get("path", "")))
    tree.write(target)


def fit(source: Path, target: Path, controller_server: Mapping[str, Any]) -> None:
    """Write a copy of one of our trees that names the robot's own controller and checkers."""
    tree = _parsed(source)
    for node in tree.iter():
        if node.tag in _SELECTORS:
            port, listed, stock = _SELECTORS[node.tag]
            if choices := controller_server.get(listed):
                node.set(port, stock if stock in choices else choices[0])
        elif node.get("controller_id") == "FollowPath":
            choices = controller_server.get("controller_plugins") or ["FollowPath"]
            node.set("controller_id", "FollowPath" if "FollowPath" in choices else choices[0])
    tree.write(target)


def _parsed(source: Path) -> ET.ElementTree[ET.Element]:
    try:
        return ET.parse(source)
    except (OSError, ET.ParseError) as error:
        raise InputError(f"cannot read the behaviour tree {source}: {error}") from error
