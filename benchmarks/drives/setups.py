"""Which robots, controllers and planners go together: those of config/, or of a Nav2 file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from benchmarks.drives.body import Body
from robust_planner.advice.robot import bare_shape, block_for, planner_of
from robust_planner.advice.rules import correct, inflation_layers
from robust_planner.advice.stack import Section, Stack

Parameters = dict[str, Any]

OURS = "ours"
CONTROL_HZ = 20
RECIPES = Path(__file__).parents[2] / "config" / "recipes"

_DISTRO = "jazzy"  # The host is written for it.
_ROBOT = ("footprint", "robot_radius", "footprint_padding")
_WINDOW = ("width", "height", "resolution")


@dataclass(frozen=True)
class Setup:
    """A row of the table."""

    robot: str
    controller: str
    planner: str
    trips: str  # The robot whose trips it takes.
    body: Body
    surroundings: dict[str, Parameters]  # The costmaps and the goal checker, by node.
    controller_parameters: Parameters
    planner_parameters: Parameters
    further_names: frozenset[str] = frozenset()  # Of the parameters from the command line.

    def changed(self, for_ours: Parameters, for_controllers: Parameters) -> Setup:
        further = for_ours if self.planner == OURS else {}
        return replace(
            self,
            controller_parameters=self.controller_parameters | for_controllers,
            planner_parameters=self.planner_parameters | further,
            further_names=frozenset(further | for_controllers),
        )

    def parameters_by_node(self) -> dict[str, Parameters]:
        server = {
            "controller_frequency": float(CONTROL_HZ),
            "FollowPath": self.controller_parameters,
        }
        return self.surroundings | {
            "controller_server": self.surroundings["controller_server"] | server,
            "planner_server": {"GridBased": self.planner_parameters},
        }


def read_setups() -> Iterator[Setup]:
    """Yield each robot's recipe, and the same with Nav2's other controllers and planners."""
    controllers, planners = _config("controllers"), _config("planners")
    for name, robot in _config("robots").items():
        recipe = Stack(RECIPES / f"{robot['recipe']}.yaml", _DISTRO)
        body, surroundings = _body(recipe), _surroundings(recipe)
        for controller, following in _blocks(robot["controllers"], controllers, recipe.controller):
            for planner, planning in _blocks(robot["planners"], planners, recipe.planner):
                row = name, controller, planner
                yield Setup(*row, robot["trips"], body, surroundings, following, planning)


def before_and_after(file: Path) -> Iterator[Setup]:
    """Yield a Nav2 file with our plugin in it, as it is and with the findings of `check` applied.

    Both drive the robot that the corrected file describes.
    """
    given, corrected = Stack(file, _DISTRO), Stack(file, _DISTRO)
    correct(corrected)
    stacks = {"given": given} | ({"corrected": corrected} if corrected.findings else {})
    for label, stack in stacks.items():
        blocks = stack.controller.values, block_for(stack.planner)
        yield Setup(
            file.stem, label, OURS, file.stem, _body(corrected), _surroundings(stack), *blocks
        )


def _blocks(
    changes: Parameters, stock: dict[str, Parameters], recipe: Section
) -> Iterator[tuple[str, Parameters]]:
    for name, change in changes.items():
        yield name, recipe.values if change == "recipe" else stock[name] | change


def _body(stack: Stack) -> Body:
    shape, robot = bare_shape(stack.global_costmap), planner_of(stack).robot
    return Body(
        footprint=() if shape.is_disc else shape.corners,
        radius=shape.padding,
        turning_radius=0.0 if robot.turns_in_place else robot.drive.turning_radius,
        reverses=robot.turns_in_place or robot.drive.allow_reverse,
        omnidirectional=bool(robot.drive and robot.drive.allow_sideways),
    )


def _surroundings(stack: Stack) -> dict[str, Parameters]:
    rolling = {"global_frame": "odom", "rolling_window": True}
    checker = {"plugin": "nav2_controller::SimpleGoalChecker"} | stack.goal_checker.values
    return {
        "global_costmap": _costmap(stack.global_costmap, _ROBOT) | {"global_frame": "map"},
        "local_costmap": _costmap(stack.local_costmap, _ROBOT + _WINDOW) | rolling,
        "controller_server": {"goal_checker": checker},
    }


def _costmap(costmap: Section, names: tuple[str, ...]) -> Parameters:
    """Keep only its inflation, as the world's obstacles stand in for its map and its sensors."""
    values = {name: costmap.values[name] for name in names if name in costmap.values}
    layers = [layer.values for layer in inflation_layers(costmap)] or [{"enabled": False}]
    inflation = {"plugin": "nav2_costmap_2d::InflationLayer"} | layers[-1]
    return values | {"plugins": ["inflation"], "inflation": inflation}


def _config(name: str) -> dict[str, Any]:
    return yaml.safe_load((Path(__file__).parent / "config" / f"{name}.yaml").read_text())
