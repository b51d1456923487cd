"""What stops a robot from driving our paths, apart from its controller's own settings.

Each rule corrects what it finds, and the later rules read the result. So one pass finds everything.
"""

from __future__ import annotations

import difflib
import math

import numpy as np
from scipy.spatial import ConvexHull

from robust_planner.advice.controllers import MPPI, Controller
from robust_planner.advice.robot import (
    bare_shape,
    padded_shape,
    padding_of,
    planner_of,
    plugin_values,
)
from robust_planner.advice.stack import Section, Stack
from robust_planner.errors import InputError
from robust_planner.geometry.footprint import Footprint
from robust_planner.parameters import Spec
from robust_planner.plugin.parameters import initial_values, plugin_specs
from robust_planner.session.footprints import circle, footprint_text
from robust_planner.session.settings import Settings
from robust_planner.session.stock_planners import PLUGIN, within_range

_SAME_METRES = 0.02  # Outlines that differ by less are the same to a costmap's cells.
_INFLATION_BEYOND = 0.3
_BARE_CORNER = 0.1  # How far a corner may reach beyond the inflation.
_LOOKAHEAD, _ROOMY_LOOKAHEAD = 0.6, 1.3  # RPP's, and what Nav2's stock window leaves its robot.
_DEFAULT_LAYERS = ["static_layer", "obstacle_layer", "inflation_layer"]
_INFLATION = "nav2_costmap_2d::InflationLayer"
_SMOOTHER_DEFAULTS = {
    "max_velocity": [0.5, 0.0, 2.5],
    "min_velocity": [-0.5, 0.0, -2.5],
    "max_accel": [2.5, 0.0, 3.2],
    "max_decel": [-2.5, 0.0, -3.2],
}


def correct(stack: Stack) -> None:
    """Apply every rule. The stack then has its findings and notes, and the corrected values."""
    _planner_values(stack)
    _footprints(stack)
    Controller(stack).correct()
    _tolerances(stack)
    _inflation(stack)
    _window(stack)
    _smoother(stack)


def inflation_layers(costmap: Section) -> list[Section]:
    """Return the layers that inflate a costmap's obstacles."""
    names = costmap.get("plugins", _DEFAULT_LAYERS)
    implied = dict.fromkeys(names, "")
    if names == _DEFAULT_LAYERS:
        implied["inflation_layer"] = _INFLATION
    return [
        costmap.plugin(name)
        for name, default in implied.items()
        if "Inflation" in costmap.get(f"{name}.plugin", default)
    ]


def _planner_values(stack: Stack) -> None:
    planner, specs = stack.planner, plugin_specs()
    for name, value in within_range(planner.values).items():
        if spec := specs.get(name):
            planner.given(name)
            try:
                spec.coerce(value)
            except InputError as error:
                planner.set(name, _meant(spec, value), f"The plugin does not start, as {error}.")
    meant = plugin_values(planner)
    warnings: list[str] = []
    switched = initial_values(planner.values | {"plugin": PLUGIN}, warnings.append)
    if planner.values.get("plugin") == PLUGIN:
        stack.notes += [f"The plugin will warn: {warning}." for warning in warnings]
    elif switched != meant:
        stack.notes.append("Paste the whole block: only the old plugin line says what robot it is.")


def _meant(spec: Spec, value: object) -> object:
    """Return what was meant by a refused value: a word that is like it, or else the default."""
    words = ("true", "false") if spec.type is bool else spec.choices
    for word in difflib.get_close_matches(str(value).lower(), words, 1):
        return spec.coerce(word)
    return "" if spec.default is None else spec.default


def _footprints(stack: Stack) -> None:
    costmaps = stack.global_costmap, stack.local_costmap
    wide, near = map(bare_shape, costmaps)
    beyond = _extents(near) - _extents(wide)
    is_larger, is_smaller = beyond.max() > _SAME_METRES, beyond.min() < -_SAME_METRES
    reason = "The costmaps have different robots, so planner and controller disagree on doors."
    if is_larger and is_smaller and not (wide.is_disc or near.is_disc):
        hull = ConvexHull([*wide.corners, *near.corners])
        for costmap in costmaps:
            outline = footprint_text(hull.points[hull.vertices].tolist())
            costmap.set("footprint", outline, f"{reason} This holds both: measure the robot.")
    elif is_larger or (is_smaller and near.is_disc and not wide.is_disc):
        # Whoever wrote a polygon measured the robot, and a radius is often a leftover.
        trusts_local = is_larger if wide.is_disc == near.is_disc else wide.is_disc
        shape, wrong = (near, costmaps[0]) if trusts_local else (wide, costmaps[1])
        if shape.is_disc:
            wrong.set("robot_radius", shape.padding, reason)
        else:
            wrong.set("footprint", footprint_text(shape.corners), reason)
    elif is_smaller:
        stack.notes.append("The global costmap's robot is the larger, which closes narrow doors.")
    wide, near = map(padded_shape, costmaps)
    excess = (_extents(near) - _extents(wide)).max()
    if excess > _SAME_METRES and padding_of(costmaps[1]) > padding_of(costmaps[0]):
        costmaps[0].set(
            "footprint_padding",
            padding_of(costmaps[1]),
            "The controller pads the robot more than the planner, so it refuses narrow paths.",
        )


def _extents(shape: Footprint) -> np.ndarray:
    """Return how far a shape reaches in each of several directions."""
    extents: np.ndarray = (circle() @ np.transpose(shape.corners)).max(axis=1) + shape.padding
    return extents


def _tolerances(stack: Stack) -> None:
    planner, values = planner_of(stack), plugin_values(stack.planner)
    yaw = stack.goal_checker.get("yaw_goal_tolerance", 0.25)
    if not planner.robot.turns_in_place and planner.parameters.goal_yaw_tolerance > yaw >= 0:
        stack.planner.set(
            "goal_yaw_tolerance",
            yaw,
            "A path may end further from the goal's heading than the goal checker is to allow.",
        )
    stop = values.get("partial_stop_distance", Settings.partial_stop_distance)
    if stack.distro == "lyrical" and planner.parameters.allow_partial and stop < 5:
        stack.planner.set(
            "partial_stop_distance",
            5.0,
            "Lyrical's tree stops replanning 4 m from a path's end, and would take the end of a "
            "partial path for the goal.",
        )


def _inflation(stack: Stack) -> None:
    reason = "The inflation ends inside the robot, so nothing warns of an obstacle before it hits."
    for costmap in stack.global_costmap, stack.local_costmap:
        if not inflation_layers(costmap):
            others = [
                name
                for name in costmap.get("plugins", _DEFAULT_LAYERS)
                if name != "inflation_layer"
            ]
            costmap.set("plugins", [*others, "inflation_layer"], reason)
            costmap.require("inflation_layer.plugin", "", _INFLATION, reason)
        layer, shape = inflation_layers(costmap)[-1], padded_shape(costmap)
        layer.require("enabled", True, True, reason)
        # MPPI looks at a polygon's corners only where its origin has a cost.
        needs_corners = costmap is stack.local_costmap and MPPI in Controller(stack).plugin_name
        least = max(shape.outer_radius - (0 if needs_corners else _BARE_CORNER), shape.inner_radius)
        if layer.get("inflation_radius", 0.55) < least:
            layer.set("inflation_radius", round(shape.outer_radius + _INFLATION_BEYOND, 2), reason)


def _window(stack: Stack) -> None:
    costmap = stack.local_costmap
    reach = padded_shape(costmap).outer_radius
    for side in "width", "height":
        if costmap.get("rolling_window", False) and costmap.get(side, 5) < 2 * (reach + _LOOKAHEAD):
            costmap.set(
                side,
                math.ceil(2 * (reach + _ROOMY_LOOKAHEAD)),
                "The robot leaves the local costmap as the controller looks ahead, which counts "
                "as a collision.",
            )


def _smoother(stack: Stack) -> None:
    smoother, drive = stack.smoother, planner_of(stack).robot.drive
    if smoother is None or drive is None or not drive.allow_reverse:
        return
    for name, default in _SMOOTHER_DEFAULTS.items():
        given = smoother.get(name, default)
        limits = [*given, *default[len(given) :]]
        limits[0] = limits[0] or default[0]
        if drive.allow_sideways:
            limits[1] = limits[1] or limits[0]
        smoother.require(name, default, limits, "The smoother stops a motion that our paths have.")
