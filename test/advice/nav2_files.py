"""Writes Nav2 parameter files, and reads what the command prints about them."""

import contextlib
import io
import re
from pathlib import Path
from typing import NamedTuple

import yaml

from robust_planner.cli.main import main

ROOT = Path(__file__).parents[2]
RECIPES = sorted((ROOT / "config" / "recipes").glob("*.yaml"))

PLANNER, CONTROLLER, SMOOTHER = "planner_server", "controller_server", "velocity_smoother"
GLOBAL, LOCAL = "global_costmap/global_costmap", "local_costmap/local_costmap"

CART = "[[0.5, 0.3], [0.5, -0.3], [-0.5, -0.3], [-0.5, 0.3]]"
NAVFN = {"plugin": "nav2_navfn_planner::NavfnPlanner", "tolerance": 0.5, "use_astar": False}
CAR = {"plugin": "nav2_smac_planner::SmacPlannerHybrid", "minimum_turning_radius": 0.8}
FORKLIFT = CAR | {"motion_model_for_search": "REEDS_SHEPP"}
OURS = {"plugin": "robust_planner::RobustPlanner"}
RPP = {"plugin": "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController"}
DWB = {"plugin": "dwb_core::DWBLocalPlanner", "critics": ["RotateToGoal", "BaseObstacle"]}
MPPI = {
    "plugin": "nav2_mppi_controller::MPPIController",
    "critics": ["CostCritic", "PathAlignCritic", "PathAngleCritic", "PreferForwardCritic"],
    "diff_drive.plugin": "mppi::DiffDriveMotionModel",
}


def shimmed(controller, distro):
    shim = {"plugin": "nav2_rotation_shim_controller::RotationShimController"}
    if distro == "lyrical":
        return shim | dotted("primary_controller", controller)
    return controller | shim | {"primary_controller": controller["plugin"]}


def dotted(prefix, values):
    return {f"{prefix}.{name}": value for name, value in values.items()}


def nodes(planner=NAVFN, controller=RPP, footprint="[]", changes=None):
    """Return the parameters by node and dotted name. `changes` has the same form."""
    costmap = {
        "footprint": footprint,
        "robot_radius": 0.22,
        "inflation_layer.inflation_radius": 0.7,
    }
    usual = {
        PLANNER: dotted("GridBased", planner),
        CONTROLLER: dotted("FollowPath", controller),
        GLOBAL: costmap,
        LOCAL: costmap | {"rolling_window": True, "width": 3, "height": 3},
    }
    return changed(usual, changes or {})


def changed(parameters, changes):
    return {node: parameters.get(node, {}) | changes.get(node, {}) for node in parameters | changes}


def text_of(parameters):
    return yaml.safe_dump({node: {"ros__parameters": own} for node, own in parameters.items()})


class Report(NamedTuple):
    status: int
    output: str
    errors: str

    @property
    def findings(self):
        """The printed findings, by node and key, as a user would paste them."""
        found = {}
        for node, line in re.findall(r"^    (\S+)  (\S+: .*)$", self.output, re.MULTILINE):
            found.setdefault(node, {}).update(yaml.safe_load(line))
        return found

    @property
    def block(self):
        (block,) = yaml.safe_load(self.output.split("\n\n")[2]).values()
        return block

    @property
    def words(self):
        return " ".join(self.output.split())


def check(file, *flags):
    output, errors = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
        status = main(["check", str(file), *map(str, flags)])
    return Report(status, output.getvalue(), errors.getvalue())
