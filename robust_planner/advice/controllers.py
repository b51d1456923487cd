"""What each of Nav2's controllers needs to follow a robot's paths, by each distro's source."""

from __future__ import annotations

from typing import Any, NamedTuple

from robust_planner.advice.robot import padded_shape, planner_of
from robust_planner.advice.stack import DISTROS, Section, Stack

RPP, MPPI, DWB, SHIM = "RegulatedPurePursuit", "MPPI", "DWB", "RotationShim"

_RPP_PLUGIN = "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController"
_NEARLY_ROUND = 0.1  # Metres between the discs in and round a polygon.
_LEAST_RADIUS = 0.01  # That the planner takes.
_HUMBLE, _FROM_JAZZY, _BEFORE_LYRICAL = DISTROS[:1], DISTROS[1:], DISTROS[:3]

# What a robot's paths may ask of its controller, and what goes wrong otherwise.
_NEEDS = {
    "steer": "The planner takes the robot for a car, and the controller would turn it on the spot. "
    "If it can turn so, set the planner's turn_in_place to true instead, and don't use dubins.",
    "spin": "The planner turns the robot on the spot, and the controller never does. If it is a "
    "car, set the planner's turn_in_place to false and its turning_radius instead.",
    "bend": "MPPI reads only the path's positions, and so steers a car too little in tight bends.",
    "reverse": "Our paths reverse, and the controller would not, or would not stop at their cusps.",
    "slide": "Our paths move sideways, and the controller would not.",
    "polygon": "The controller keeps only the robot's centre from obstacles, and not its corners.",
    "disc": "MPPI does not start if it is to consider a footprint and the local costmap has none.",
}


class _Setting(NamedTuple):
    controller: str
    need: str
    key: str
    default: Any
    wanted: Any
    """Where this is a float, any with its sign will do."""
    distros: tuple[str, ...] = DISTROS


_SETTINGS = (
    _Setting(RPP, "steer", "use_rotate_to_heading", True, False),
    _Setting(RPP, "spin", "use_rotate_to_heading", True, True),
    _Setting(RPP, "reverse", "allow_reversing", False, True),
    _Setting(RPP, "polygon", "use_collision_detection", True, True),
    _Setting(MPPI, "bend", "PathAlignCritic.use_path_orientations", False, True),
    _Setting(MPPI, "reverse", "vx_min", -0.35, -0.35),
    _Setting(MPPI, "reverse", "enforce_path_inversion", False, True, _BEFORE_LYRICAL),
    _Setting(MPPI, "reverse", "PathAlignCritic.use_path_orientations", False, True),
    _Setting(MPPI, "reverse", "PathAngleCritic.forward_preference", True, False, _HUMBLE),
    _Setting(MPPI, "reverse", "PathAngleCritic.mode", 0, 2, _FROM_JAZZY),
    _Setting(MPPI, "reverse", "PreferForwardCritic.enabled", True, False),
    _Setting(MPPI, "slide", "vy_max", 0.5, 0.5),
    _Setting(MPPI, "polygon", "CostCritic.consider_footprint", False, True),
    _Setting(MPPI, "polygon", "ObstaclesCritic.consider_footprint", False, True),
    _Setting(MPPI, "disc", "CostCritic.consider_footprint", False, False),
    _Setting(MPPI, "disc", "ObstaclesCritic.consider_footprint", False, False),
    _Setting(DWB, "reverse", "min_vel_x", 0.0, -0.26),
    _Setting(DWB, "slide", "min_vel_y", 0.0, -0.26),
    _Setting(DWB, "slide", "max_vel_y", 0.0, 0.26),
    _Setting(DWB, "slide", "acc_lim_y", 0.0, 2.5),
    _Setting(DWB, "slide", "decel_lim_y", 0.0, -2.5),
    _Setting(SHIM, "steer", "rotate_to_goal_heading", False, False),
    _Setting(SHIM, "reverse", "use_path_orientations", False, True, _FROM_JAZZY),
)


class Controller:
    """The plugin that follows the path, and the rotation shim if one is in front of it."""

    def __init__(self, stack: Stack) -> None:
        self._stack, self._own, self._type_key = stack, stack.controller, "plugin"
        self._shim: Section | None = None
        self._is_lyrical = stack.distro == "lyrical"
        if SHIM in self._own.get("plugin", ""):
            self._shim = self._own
            if self._is_lyrical:
                self._own = self._own.plugin("primary_controller")
            else:
                self._type_key = "primary_controller"

    @property
    def plugin_name(self) -> str:
        """The class of the plugin that follows the path."""
        default = MPPI if self._is_lyrical else DWB
        return self._own.get(self._type_key, "unnamed" if self._shim else default)

    def correct(self) -> None:
        """Make the controller and the planner agree on how the robot moves."""
        self._tell_planner()
        needs = self._needs()
        if DWB in self.plugin_name and "steer" in needs:
            self._own.set(self._type_key, _RPP_PLUGIN, _NEEDS["steer"])
        if MPPI in self.plugin_name:
            self._mppi(needs)
        elif DWB in self.plugin_name:
            self._dwb(needs)
        elif RPP not in self.plugin_name:
            self._stack.notes.append(f"The controller is {self.plugin_name}, which is not checked.")
        for setting in _SETTINGS:
            if setting.need in needs and self._stack.distro in setting.distros:
                self._apply(setting)
        self._server(needs)

    def _tell_planner(self) -> None:
        """Keep the planner from motions that the controller rules out."""
        planner, made = self._stack.planner, planner_of(self._stack)
        parameters, spins = made.parameters, made.robot.turns_in_place
        if MPPI in self.plugin_name and self._motion_model() == "Ackermann":
            reason = "MPPI's Ackermann model cannot turn as tightly as the planner does."
            if parameters.allow_sideways:
                planner.set("allow_sideways", False, reason)
            if spins:
                planner.set("turn_in_place", False, reason)
                planner.set("allow_reverse", self._own.get("vx_min", -0.35) < 0, reason)
            radius = max(self._own.get(self._radius_key(), 0.2), _LEAST_RADIUS)
            if spins or radius > parameters.turning_radius:
                planner.set("turning_radius", radius, reason)
        elif RPP in self.plugin_name:
            if parameters.allow_sideways:
                planner.set("allow_sideways", False, "RPP never moves sideways.")
            if self._stack.distro == "humble" and parameters.allow_reverse and spins:
                reason = "Humble's RPP either reverses or turns on the spot, and not both."
                planner.set("allow_reverse", False, reason)

    def _needs(self) -> set[str]:
        robot, shape = planner_of(self._stack).robot, padded_shape(self._stack.local_costmap)
        slides = bool(robot.drive and robot.drive.allow_sideways)
        ignores_heading = self._stack.goal_checker.get("yaw_goal_tolerance", 0.25) >= 3.14
        has = {
            "steer": not robot.turns_in_place,
            "bend": not robot.turns_in_place,
            "spin": robot.turns_in_place
            and not (self._shim or (shape.is_disc and ignores_heading)),
            "reverse": robot.drive and robot.drive.allow_reverse and not slides,
            "slide": slides,
            "polygon": shape.outer_radius - shape.inner_radius > _NEARLY_ROUND,
            "disc": shape.is_disc,
        }
        return {need for need, is_needed in has.items() if is_needed}

    def _apply(self, setting: _Setting) -> None:
        controller, need, key, default, wanted, _ = setting
        section = (
            self._shim
            if controller == SHIM
            else self._own
            if controller in self.plugin_name
            else None
        )
        critic = key.rpartition(".")[0]
        if section is None or (critic and critic not in section.get("critics", [""])):
            return
        if not (isinstance(wanted, float) and section.get(key, default) * wanted > 0):
            section.require(key, default, wanted, _NEEDS[need])

    def _mppi(self, needs: set[str]) -> None:
        own, given = self._own, self._motion_model()
        need = next((each for each in ("steer", "slide") if each in needs), "")
        model = {"steer": "Ackermann", "slide": "Omni"}.get(need, given)
        reason = _NEEDS[need] if model != given else "This distro's MPPI needs its model named so."
        if not self._is_lyrical:
            own.require("motion_model", "DiffDrive", model, reason)
        else:
            if model != given:
                own.set("motion_model", model.lower(), reason)
            key = f"{self._model_id()}.plugin"
            if model != given or not own.get(key, ""):
                own.require(key, "", f"mppi::{model}MotionModel", reason)
        if model == "Ackermann":
            # A planner may keep some steering in reserve, but hardly half of it.
            radius = planner_of(self._stack).parameters.turning_radius
            least = radius / 2 if model == given else radius
            if not least <= own.get(self._radius_key(), 0.2) <= radius:
                own.set(self._radius_key(), radius, "MPPI's turning radius is not the planner's.")

    def _model_id(self) -> str:
        return self._own.get("motion_model", "diff_drive" if self._is_lyrical else "DiffDrive")

    def _motion_model(self) -> str:
        name = self._own.get(f"{self._model_id()}.plugin", "") if self._is_lyrical else ""
        name = (name or self._model_id()).lower()
        return next(
            (model for model in ("Ackermann", "Omni") if model.lower() in name), "DiffDrive"
        )

    def _radius_key(self) -> str:
        return f"{self._model_id() if self._is_lyrical else 'AckermannConstraints'}.min_turning_r"

    def _dwb(self, needs: set[str]) -> None:
        own = self._own
        critics = [str(critic) for critic in own.get("critics", ["RotateToGoal", "BaseObstacle"])]
        if "polygon" in needs and not any("ObstacleFootprint" in critic for critic in critics):
            others = [critic for critic in critics if "BaseObstacle" not in critic]
            own.set("critics", [*others, "ObstacleFootprint"], _NEEDS["polygon"])
            own.set(
                "ObstacleFootprint.scale", own.get("BaseObstacle.scale", 0.02), _NEEDS["polygon"]
            )
        tolerance = self._stack.goal_checker.get("xy_goal_tolerance", 0.25)
        if "RotateToGoal" in critics and own.get("xy_goal_tolerance", 0.25) > tolerance:
            reason = "DWB stops and turns before the goal checker takes the robot to have arrived."
            own.set("xy_goal_tolerance", tolerance, reason)

    def _server(self, needs: set[str]) -> None:
        stack, server = self._stack, self._stack.controller_server
        backs_unaided = "reverse" in needs and stack.distro == "humble"
        if self._shim and ("steer" in needs or backs_unaided):
            reason = _NEEDS["steer" if "steer" in needs else "reverse"]
            if self._shim.get("angular_dist_threshold", 0.785) < 3.14:
                self._shim.set("angular_dist_threshold", 3.2, reason)  # No heading is that far off.
        if "slide" in needs and server.get("min_y_velocity_threshold", 0.0001) > 0.1:
            reason = "The controller is not told of sideways motion under this speed."
            server.set("min_y_velocity_threshold", 0.001, reason)
        if "reverse" in needs and self._is_lyrical:
            handler = stack.chosen(server, "path_handler_plugins", "PathHandler")
            handler.require("enforce_path_inversion", False, True, _NEEDS["reverse"])
            if {"polygon", "spin"} <= needs:
                handler.require("enforce_path_rotation", False, True, _NEEDS["reverse"])
