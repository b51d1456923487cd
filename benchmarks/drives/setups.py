"""Reads config/: which robots, controllers and planners go together, and with what parameters."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from benchmarks.drives.body import Body

Parameters = dict[str, Any]

OURS = "ours"
CONTROL_HZ = 20
_INFLATION_BEYOND_BODY = 0.3


@dataclass(frozen=True)
class Setup:
    """A row of the table."""

    robot: str
    controller: str
    planner: str
    trips: str
    body: Body
    controller_parameters: Parameters
    planner_parameters: Parameters
    further_names: frozenset[str]  # Of those parameters that do not come from config/.

    def parameters_by_node(self) -> dict[str, Parameters]:
        nodes = _config("servers")
        for costmap in nodes["global_costmap"], nodes["local_costmap"]:
            costmap["inflation"]["inflation_radius"] = (
                self.body.outer_radius + _INFLATION_BEYOND_BODY
            )
            if self.body.footprint:
                costmap["footprint"] = str(self.body.footprint)
            else:
                costmap["robot_radius"] = self.body.radius
        nodes["controller_server"]["controller_frequency"] = float(CONTROL_HZ)
        nodes["controller_server"]["FollowPath"] = self.controller_parameters
        nodes["planner_server"] = {"GridBased": self.planner_parameters}
        return nodes


def read_setups(for_ours: Parameters, for_controllers: Parameters) -> Iterator[Setup]:
    """Yield every setup, with these further parameters."""
    controllers, planners = _config("controllers"), _config("planners")
    for name, robot in _config("robots").items():
        for controller, controller_changes in robot["controllers"].items():
            for planner, planner_changes in robot["planners"].items():
                further = for_ours if planner == OURS else {}
                yield Setup(
                    name,
                    controller,
                    planner,
                    robot["trips"],
                    Body(**robot["body"]),
                    controllers[controller] | controller_changes | for_controllers,
                    planners[planner] | planner_changes | further,
                    frozenset(further | for_controllers),
                )


def _config(name: str) -> dict[str, Any]:
    return yaml.safe_load((Path(__file__).parent / "config" / f"{name}.yaml").read_text())
