"""Adapt a robot's Nav2 parameters to this planner, for launch/nav2.launch.py."""

from __future__ import annotations

import copy
import xml.etree.ElementTree as ET
from pathlib import Path
from typing import Any

from robust_planner.errors import InputError

_DISTROS = ("humble", "jazzy", "kilted", "lyrical")
# bt_navigator's parameter for each tree, and our tree's name.
_TREES = {
    "default_nav_to_pose_bt_xml": "navigate_to_pose",
    "default_nav_through_poses_bt_xml": "navigate_through_poses",
}
_SERVERS = {
    "ComputePathToPose": "robust_planner/compute_path_to_pose",
    "ComputePathThroughPoses": "robust_planner/compute_path_through_poses",
}
_ACKNOWLEDGE_MS = 1000
# bt_navigator fails to start if a server is missing, and Python starts slower than Nav2.
_DISCOVER_MS = 20_000

_FROM_COSTMAP = ("robot_radius", "footprint", "robot_base_frame")
_FROM_PLUGIN = {
    "allow_unknown": "allow_unknown",
    "tolerance": "goal_tolerance",
    "minimum_turning_radius": "turning_radius",
}


def inherited_parameters(nav2: dict[str, Any]) -> dict[str, Any]:
    """Return the values for our node that Nav2's parameters already give for this robot."""
    costmap, server = _section(nav2, "global_costmap"), _section(nav2, "planner_server")
    plugin = server.get(_plugin_names(nav2)[0], {})
    values = {name: costmap[name] for name in _FROM_COSTMAP if name in costmap}
    return values | {ours: plugin[name] for name, ours in _FROM_PLUGIN.items() if name in plugin}


def redirected(nav2: dict[str, Any], distro: str, trees: Path, scratch: Path) -> dict[str, Any]:
    """Return Nav2's parameters, changed so that bt_navigator asks our node for its paths.

    A behaviour tree that they name is copied to `scratch` and redirected. Where they name none,
    the one for `distro` in the folder `trees` is used.
    """
    nav2 = copy.deepcopy(nav2)
    navigator = _section(nav2, "bt_navigator")
    if not navigator:
        raise InputError("params_file has no bt_navigator section; it must be Nav2's parameters")
    dialect = distro if distro in _DISTROS else _DISTROS[-1]
    for key, name in _TREES.items():
        if own := navigator.get(key):
            tree = scratch / f"{name}.xml"
            _redirect_tree(Path(own), tree, _plugin_names(nav2))
        else:
            tree = trees / f"{name}_{dialect}.xml"
        navigator[key] = str(tree)
    patience = navigator.get("wait_for_service_timeout", 0)
    navigator["wait_for_service_timeout"] = max(patience, _DISCOVER_MS)
    # With patches alone, a subscriber that joins late may never see a whole grid.
    _section(nav2, "global_costmap").setdefault("always_send_full_costmap", True)
    return nav2


def _redirect_tree(source: Path, target: Path, plugins: list[str]) -> None:
    try:
        tree = ET.parse(source)
    except (OSError, ET.ParseError) as error:
        raise InputError(f"cannot read the behaviour tree {source}: {error}") from error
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
            if node.get(port) in plugins:
                node.set(port, "GridBased")
    for include in tree.iter("include"):
        if "ros_pkg" not in include.attrib:
            include.set("path", str(source.parent / include.get("path", "")))
    tree.write(target)


def _plugin_names(nav2: dict[str, Any]) -> list[str]:
    return _section(nav2, "planner_server").get("planner_plugins") or ["GridBased"]


def _section(tree: Any, node: str) -> dict[str, Any]:
    """Return the ros__parameters of `node`, under whatever namespaces, or an empty dict."""
    for key, branch in tree.items() if isinstance(tree, dict) else ():
        if not isinstance(branch, dict):
            continue
        if str(key).rpartition("/")[2] == node and branch.get("ros__parameters"):
            return branch["ros__parameters"]  # type: ignore[no-any-return]
        if found := _section(branch, node):
            return found
    return {}
