"""A request on a prepared terrain, with all that the later stages need to solve it."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import Any

from robust_planner.ends import Joiner, locate
from robust_planner.geometry.footprint import Footprint
from robust_planner.grid import Grid, Terrain
from robust_planner.methods.base import Abilities, Method
from robust_planner.methods.hybrid_astar import HybridAStar, ManoeuvreSearch
from robust_planner.model import Drive, Request, Robot
from robust_planner.parameters import CommonParameters
from robust_planner.safety import Check
from robust_planner.stop import Stop
from robust_planner.traffic import DirectedSearch


def disc_for(method: Method[Any], parameters: CommonParameters) -> Robot:
    """Return the round robot that a method plans for."""
    abilities, radius = method.abilities, method.radius(parameters)
    car = Drive(parameters.turning_radius, False, False, parameters.back_out_distance)
    return Robot(
        Footprint.disc(radius),
        Footprint.disc(method.margin(parameters, radius)),
        car if abilities.steers else None,
        narrows_to_goal=abilities.narrows_to_goal,
    )


def robot_for(method: Method[Any], parameters: CommonParameters, disc: Robot) -> Robot:
    """Return the real robot. It is the method's disc, unless its shape or its drive differ."""
    abilities, shape = method.abilities, parameters.shape
    is_disc_enough = (
        shape.is_disc
        and abilities.plans_for != "body"
        and not (parameters.allow_reverse or parameters.allow_sideways)
        and (parameters.turn_in_place or abilities.steers)
    )
    return disc if is_disc_enough else _body_for(abilities, parameters, disc)


def _body_for(abilities: Abilities, parameters: CommonParameters, disc: Robot) -> Robot:
    shape = parameters.shape
    extra = 0.0 if abilities.narrows_to_goal else disc.padded.padding - disc.footprint.padding
    radius, spins = parameters.turning_radius, parameters.turn_in_place and not abilities.steers
    if parameters.allow_sideways:
        drive = Drive(radius, True, True, 0.0, True, parameters.sideways_penalty)
    else:
        drive = Drive(radius, spins, parameters.allow_reverse, parameters.back_out_distance)
    return Robot(
        shape,
        replace(shape, padding=shape.padding + extra) if extra else shape,
        drive,
        is_body=True,
    )


@dataclass(frozen=True)
class Checks:
    """The last check on one grid, for the real robot and for what stands in for it on the way."""

    grid: Grid
    parameters: CommonParameters
    robot: Robot
    disc: Robot

    @functools.cached_property
    def of_robot(self) -> Check:
        """The check that every plan passes."""
        if self.robot is self.disc:
            return self.of_disc
        return Check(self.grid, self.parameters, self.robot)

    @functools.cached_property
    def of_disc(self) -> Check:
        """The check for the method's own route."""
        return Check(self.grid, self.parameters, self.disc)

    @functools.cached_property
    def of_line(self) -> Check:
        """The check for that disc if it could follow any line, as the ends take it to."""
        if self.disc.drive is None:
            return self.of_disc
        return Check(self.grid, self.parameters, replace(self.disc, drive=None))


@dataclass(frozen=True)
class Problem:
    """What `Preparation` hands to the stages after it."""

    request: Request
    terrain: Terrain
    checks: Checks
    method: Method[Any]
    body_method: HybridAStar
    """Plans for the body where the method's disc won't do."""
    stop: Stop
    traffic: DirectedSearch | None = None
    """There is none if there are no traffic rules."""

    @property
    def robot(self) -> Robot:
        """The real robot."""
        return self.checks.robot

    @property
    def search(self) -> ManoeuvreSearch:
        """The search for a body's manoeuvres."""
        return self.body_method.search(self.terrain, self.request.parameters, self.robot)

    def asking(self, request: Request) -> Problem:
        """Return the problem of another request, for the same robot and grid."""
        return replace(self, request=request)

    def as_body(self) -> Problem:
        """Return the problem with the robot as a body, even if its disc would do."""
        checks = self.checks
        body = _body_for(self.method.abilities, checks.parameters, checks.disc)
        return self if self.robot.is_body else replace(self, checks=replace(checks, robot=body))

    def joiner(self) -> Joiner:
        """Return what joins the request's start to goals, for the method's disc."""
        grid, abilities = self.terrain.grid, self.method.abilities
        self.stop.check()
        return Joiner(
            self.terrain,
            self.checks.of_line,
            locate(grid, self.request.start, "start")[:2],
            self.stop,
            tolerance=self.request.parameters.goal_tolerance / grid.resolution,
            uses_passages=abilities.takes_passages and not abilities.steers,
            traffic=self.traffic,
        )
