"""Adapt a robot's Nav2 parameters to this planner, for launch/nav2.launch.py."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from robust_planner.errors import InputError
from robust_planner.files.ros_parameters import (
    COSTMAP_DEFAULTS,
    Nav2Parameters,
    NodeParameters,
    absolute,
)
from robust_planner.plugin.parameters import plugin_specs
from robust_planner.registry import DEFAULT_PLANNER
from robust_planner.ros import trees as tree_files
from robust_planner.session.settings import SIZE_PARAMETERS
from robust_planner.session.stock_planners import PLUGIN, carried_over, implied, within_range

_DISTROS = ("humble", "jazzy", "kilted", "lyrical")
# bt_navigator's parameter for each tree, and our tree's name.
_TREES = {
    "default_nav_to_pose_bt_xml": "navigate_to_pose",
    "default_nav_through_poses_bt_xml": "navigate_through_poses",
}
# bt_navigator fails to start if a server is missing, and Python starts slower than Nav2.
_DISCOVER_MS = 20_000
_UNSTEERED = {"planner": DEFAULT_PLANNER, "turn_in_place": True, "allow_reverse": False}
_FROM_COSTMAP = (*sorted(SIZE_PARAMETERS), "robot_base_frame")


def own_parameters(file: Any, namespace: str = "") -> dict[str, Any]:
    """Return what a parsed parameter file gives our node."""
    return NodeParameters(file, f"{absolute(namespace)}/robust_planner").values


def inherited_parameters(
    nav2: dict[str, Any], namespace: str = "", chosen: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Return the values for our node that Nav2's parameters already give for this robot.

    `chosen` are the values that the user gives the node, which will override these.
    """
    robot = Nav2Parameters(nav2, namespace)
    costmap = COSTMAP_DEFAULTS | robot.costmap.values
    values = {name: costmap[name] for name in _FROM_COSTMAP if name in costmap}
    if frame := values.get("robot_base_frame"):  # nav2_bringup fills this in for Nav2.
        values["robot_base_frame"] = frame.replace("<robot_namespace>", absolute(namespace))
    if not SIZE_PARAMETERS & set(chosen or ()):
        values["follow_footprint"] = "always"
    values |= carried_over(robot.planner.under(robot.default_id))
    values["default_planner_id"] = robot.default_id
    for planner_id in robot.planner_ids:
        if planner_id != robot.default_id:
            own = {"planner": DEFAULT_PLANNER} | carried_over(robot.planner.under(planner_id))
            values |= {f"{planner_id}.{name}": value for name, value in own.items()}
    return values


def redirected(
    nav2: dict[str, Any],
    distro: str,
    trees: Path,
    scratch: Path,
    *,
    namespace: str = "",
    chosen: Mapping[str, Any] | None = None,
    notify: Callable[[str], object] = lambda _text: None,
) -> dict[str, Any]:
    """Return Nav2's parameters, changed so that bt_navigator asks our node for its paths.

    A behaviour tree that they name is copied to `scratch` and redirected. Where they name none,
    the one for `distro` in the folder `trees` is used.
    """
    nav2 = copy.deepcopy(nav2)
    robot = Nav2Parameters(nav2, namespace)
    if not robot.navigator.is_named:
        raise InputError("params_file has no bt_navigator section; it must be Nav2's parameters")
    navigator, dialect = robot.navigator.values, distro if distro in _DISTROS else _DISTROS[-1]
    for key, name in _TREES.items():
        own, tree = navigator.get(key), scratch / f"{name}.xml"
        if own and Path(own).is_file():
            tree_files.redirect(Path(own), tree, robot.default_id)
        else:
            tree_files.fit(trees / f"{name}_{dialect}.xml", tree, robot.controller.values)
            if key in navigator:
                notify(
                    f"{key} is '{own}', which is no file, so our tree is used. In case your launch "
                    f"file fills in another, planner_server is given {PLUGIN} too"
                )
                others = [each for each in robot.planner_ids if not _is_ours(robot, each)]
                _switch_plugins(robot, others, chosen or {})
        robot.navigator.set(key, str(tree))
    patience = navigator.get("wait_for_service_timeout", 0)
    robot.navigator.set("wait_for_service_timeout", max(patience, _DISCOVER_MS))

    costmap = robot.costmap.values
    # With patches alone, a subscriber that joins late may never see a whole grid.
    robot.costmap.set("always_send_full_costmap", costmap.get("always_send_full_costmap", True))
    if costmap.get("publish_frequency", 1.0) <= 0:
        robot.costmap.set("publish_frequency", 1.0)
    return nav2


def with_plugin(
    nav2: dict[str, Any], namespace: str = "", chosen: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Return Nav2's parameters, with our plugin in place of each of planner_server's planners."""
    nav2 = copy.deepcopy(nav2)
    robot = Nav2Parameters(nav2, namespace)
    _switch_plugins(robot, robot.planner_ids, chosen or {})
    return nav2


def _is_ours(robot: Nav2Parameters, planner_id: str) -> bool:
    return robot.planner.under(planner_id).get("plugin") == PLUGIN


def _switch_plugins(robot: Nav2Parameters, ids: list[str], chosen: Mapping[str, Any]) -> None:
    """Make these planners ours, so that a tree which asks planner_server gets our paths too."""
    for planner_id in ids:
        stock = robot.planner.under(planner_id)
        # Without the old `plugin` line, the other names may suggest another kind of robot.
        meant, guessed = (
            _UNSTEERED | implied(within_range(each)) for each in (stock, stock | {"plugin": PLUGIN})
        )
        values = {"plugin": PLUGIN} | dict(meant.items() - guessed.items())
        if planner_id == robot.default_id:
            values |= {name: chosen[name] for name in chosen.keys() & plugin_specs().keys()}
        for name, value in values.items():
            robot.planner.set(f"{planner_id}.{name}", value)
