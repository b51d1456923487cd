"""The robot and planner that the plugin makes of a stack's parameters, by the plugin's own code."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from robust_planner.advice.stack import Section, Stack
from robust_planner.arrays import FloatArray
from robust_planner.files.ros_parameters import COSTMAP_DEFAULTS
from robust_planner.files.text import blamed_on
from robust_planner.geometry.footprint import Footprint, as_corners
from robust_planner.parameters import CommonParameters
from robust_planner.pipeline import Planner
from robust_planner.plugin.parameters import initial_values, plugin_specs
from robust_planner.registry import planner_class
from robust_planner.session.footprints import circle, size_parameters
from robust_planner.session.settings import Configuration
from robust_planner.session.stock_planners import PLUGIN, START_UP_NAMES


def planner_of(stack: Stack) -> Planner[Any]:
    """Return the planner that the plugin would run."""
    size = size_parameters(_padded_outline(stack.global_costmap))
    with blamed_on(stack.planner.id):
        configuration = Configuration().changed(plugin_values(stack.planner) | size)
    name = configuration.settings.planner
    return planner_class(name)(configuration.parameters(name))


def plugin_values(planner: Section) -> dict[str, Any]:
    """Return the value of each of our parameters that the plugin sets, given a planner's block."""
    for name in planner.values.keys() & {*plugin_specs(), *START_UP_NAMES}:
        planner.given(name)
    return _values(planner.values)


def block_for(planner: Section) -> dict[str, Any]:
    """Return the fewest lines, under our own names, that say what a planner's block does."""
    meant, specs = plugin_values(planner), plugin_specs()
    defaults = {name: spec.default for name, spec in specs.items()}
    block = {"plugin": PLUGIN} | {name: meant[name] for name in specs if name in meant}
    for name in meant:
        rest = {key: value for key, value in block.items() if key != name}
        if defaults | _values(rest) == defaults | meant:
            block = rest
    return block


def bare_shape(costmap: Section) -> Footprint:
    """Return the robot as a costmap's parameters give it, without its padding."""
    footprint = costmap.get("footprint", "[]")
    radius = costmap.get("robot_radius", COSTMAP_DEFAULTS["robot_radius"])
    with blamed_on(costmap.node):
        return CommonParameters(footprint=as_corners(footprint), robot_radius=radius).shape


def padded_shape(costmap: Section) -> Footprint:
    """Return the robot as a costmap hands it to its server's plugins."""
    return CommonParameters(**size_parameters(_padded_outline(costmap))).shape


def padding_of(costmap: Section) -> float:
    """Return how far a costmap moves each corner outwards, in both x and y."""
    return costmap.get("footprint_padding", COSTMAP_DEFAULTS["footprint_padding"])


def describe(planner: Planner[Any]) -> str:
    """Say what the robot is, and how it moves."""
    shape, drive = planner.robot.footprint, planner.robot.drive
    size = f"a disc of radius {shape.outer_radius:.2f} m"
    if not shape.is_disc:
        length, width = np.ptp(shape.corners, axis=0) + 2 * shape.padding
        size = f"a polygon of {length:.2f} x {width:.2f} m"
    if drive is None:
        return f"{size} with its padding, which turns on the spot"
    if drive.allow_sideways:
        return f"{size} with its padding, which moves in any direction"
    turns = "turns on the spot"
    if not drive.turn_in_place:
        turns = f"steers with a turning radius of {drive.turning_radius:g} m"
    gears = "reverses only to back out" if drive.back_out_distance else "never reverses"
    return (
        f"{size} with its padding, which {turns} and {'reverses' if drive.allow_reverse else gears}"
    )


def _values(block: Mapping[str, Any]) -> dict[str, Any]:
    return initial_values(block, warn=lambda _text: None)


def _padded_outline(costmap: Section) -> FloatArray:
    shape = bare_shape(costmap)
    corners = shape.padding * circle() if shape.is_disc else np.array(shape.corners)
    padded: FloatArray = corners + np.sign(corners) * padding_of(costmap)
    return padded
