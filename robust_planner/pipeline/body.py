"""The motion of a body: a polygon, or a robot that reverses or cannot turn on the spot. In cells.

The method plans for a disc, and the body follows that route wherever it can. The stretches where it
can't are repaired by the manoeuvre search. If one cannot be, the method has chosen a door that only
the disc passes. Hybrid A* then finds the way, and the method replans each stretch of open floor.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust_planner.arrays import FloatArray, Point, Pose, cell_of, path_length
from robust_planner.ends import End, goals, locate, refusals
from robust_planner.ends.backing import backings
from robust_planner.ends.connectors import MAX_GOAL_MOVE_CELLS
from robust_planner.ends.end import AT_REST
from robust_planner.ends.escapes import arcs, escapes
from robust_planner.errors import STOPPED, PlanningError, Reason
from robust_planner.methods.base import Query, Route
from robust_planner.methods.hybrid_astar import NoManoeuvreError
from robust_planner.model import Goal, Request
from robust_planner.pipeline.disc import disc_route
from robust_planner.pipeline.motion import Motion, effort
from robust_planner.pipeline.obeying import barred_by_rules
from robust_planner.pipeline.overruns import with_overruns
from robust_planner.pipeline.problem import Problem
from robust_planner.pipeline.repair import MOST_EXPANSIONS, Repair, passing
from robust_planner.pipeline.room import Room
from robust_planner.safety.motion import Steps

# A stretch of open floor goes back to the method if it is so many run-ups long, and stays with it
# unless that raises its cost by this factor.
_OPEN_RUN_UPS, _MOST_COST_FACTOR = 2.5, 1.1
# Within so many run-ups a goal may be nearer backwards, which so many expansions will show.
_NEAR_RUN_UPS, _NEAR_EXPANSIONS = 4.0, 100
# So many expansions try every motion out of most places that a car cannot leave.
_BOXED_IN_EXPANSIONS = 700


class _Miss(NamedTuple):
    """Why some goals were not reached. There is no error if the robot fits at none of them."""

    error: PlanningError | None = None
    is_trapped: bool = False
    """Whether the robot cannot get near them, so that moving the goal would not help."""

    @property
    def is_dead_end(self) -> bool:
        return isinstance(self.error, NoManoeuvreError) and self.error.failure.is_dead_end


def is_stuck_at_start(error: PlanningError | None) -> bool:
    """Tell whether a refusal is for want of a way to set off."""
    if isinstance(error, NoManoeuvreError):
        return error.failure.stuck_end == "start"
    return error is not None and error.reason == Reason.START_OCCUPIED


class BodyRouting:
    """Solves one problem for a body."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._terrain, self._stop = problem, problem.terrain, problem.stop
        self._check, self._search = problem.checks.of_robot, problem.search
        self._drive, self._abilities = self._search.drive, problem.method.abilities
        self._has_disc = self._abilities.plans_for != "body"
        self._is_bound_by_disc = problem.method.margin_is_binding(problem.request.parameters)
        self._repair = Repair(problem)
        self._search.begin_request()

    def route(self) -> Route:
        """Return the motion from the start to the goal, or raise the reason why there is none."""
        request, grid = self._problem.request, self._terrain.grid
        start, goal = locate(grid, request.start, "start"), request.goal.in_cells(grid)
        locate(grid, request.goal_pose, "goal", may_be_outside=request.parameters.allow_partial)
        goal = replace(goal, tolerance=min(goal.tolerance, MAX_GOAL_MOVE_CELLS))
        self._stop.check()
        if goals.is_there(self._check, start, goal):
            return Motion([np.array([start])]).as_route(0)
        found = self._from(start, goal)
        if (
            isinstance(found, _Miss)
            and is_stuck_at_start(found.error)
            and not self._drive.allow_reverse
        ):
            found = self._backing_out(start, goal) or found
        if isinstance(found, _Miss):
            raise found.error or refusals.body_does_not_fit(self._check, goal.pose, "goal")
        # A robot that slides can correct in any direction, and has no gears to change.
        needs_room = request.parameters.steering_reserve and not self._drive.allow_sideways
        if needs_room and not found.cut_short:
            room = Room(
                self._problem, self._repair.run_up, free_heading=found.partial or not goal.yaws
            )
            found = with_overruns(room.added_to(found), self._check)
        return found.as_route(self._search.expanded)

    def onto(self, path: FloatArray) -> FloatArray:
        """Return a short manoeuvre to the first pose of a path, in the gear of its first step."""
        x, y, yaw = path[0].tolist()
        gear = int(Steps.of(path).gears[0]) if len(path) > 1 else AT_REST
        ends = [end._replace(gear=gear) for end in self._ends_at((x, y), [yaw])]
        starts = self._starts(locate(self._terrain.grid, self._problem.request.start, "start"))
        if ends and (
            found := self._search.between(starts, ends, self._stop, budget=MOST_EXPANSIONS)
        ):
            return found.poses
        raise PlanningError(Reason.NO_PATH, "no short manoeuvre leads onto the path")

    # The ends.

    def _starts(self, pose: Pose) -> list[End]:
        """Return the start itself or, if the robot is not clear there, its ways out."""
        if own := self._ends_at(pose[:2], [pose[2]]):
            return own
        ways = escapes(self._check, pose, self._stop)
        if found := [end for end in ways if self._search.body.admit(*end.pose)]:
            return found
        raise refusals.body_does_not_fit(self._check, pose, "start")

    def _ends_at(self, place: Point, yaws: Sequence[float]) -> list[End]:
        poses = ((*place, yaw) for yaw in yaws)
        return [End(p) for p in poses if self._check.fits(p) and self._search.body.admit(*p)]

    def _ends_near(
        self, place: Point, radius: float, yaws: Sequence[float], target: Point
    ) -> list[End]:
        def fits(pose: Pose) -> bool:
            return self._search.body.is_roomy(*pose) and self._check.fits(pose)

        return goals.on_rings(place, radius, yaws, target, fits, self._stop)

    # Which goals to try, in which order.

    def _from(self, start: Pose, goal: Goal) -> Motion | _Miss:
        try:
            starts = self._starts(start)
        except PlanningError as error:
            if error.reason in STOPPED:
                raise
            return _Miss(error)
        if self._abilities.plans_for == "outer disc":
            found = self._within_outer_disc(starts, goal)
        else:
            found = self._to_goal(starts, goal)
            if isinstance(found, _Miss) and self._problem.request.parameters.allow_partial:
                found = self._part_way(starts, goal, found)
        return self._or_backwards(found, starts, goal) if isinstance(found, Motion) else found

    def _or_backwards(self, motion: Motion, starts: list[End], goal: Goal) -> Motion:
        """Return a manoeuvre in place of a method's route, if reversing or sliding pays."""
        poses, penalty = motion.poses, self._problem.request.parameters.backward_penalty
        if self._drive.allow_sideways:
            penalty = min(penalty, self._drive.sideways_penalty)
        if not (self._drive.allow_reverse and motion.source) or self._backs_up_first:
            return motion
        apart, to_beat = math.dist(poses[0, :2], poses[-1, :2]), effort(poses, self._problem)
        if apart > _NEAR_RUN_UPS * self._repair.run_up or apart * penalty >= to_beat:
            return motion
        x, y, yaw = poses[-1].tolist()
        yaws = goals.yaws_to_try(
            goal.moved_to((x, y), is_partial=motion.partial), starts[0].pose[2]
        )
        ends = self._ends_at((x, y), [yaw] if motion.partial else yaws)
        found = ends and self._search.between(starts, ends, self._stop, budget=_NEAR_EXPANSIONS)
        if found and effort(found.poses, self._problem) < to_beat:
            return motion.with_stretches([(0, len(poses) - 1, found.poses)])
        return motion

    def _backing_out(self, start: Pose, goal: Goal) -> Motion | None:
        """Return a motion that first backs up, within `back_out_distance`, if there is one."""
        starts = [
            end
            for end in backings(self._check, start, self._stop)
            if self._search.body.admit(*end.pose)
        ]
        if not starts:
            return None
        yaws = goals.yaws_to_try(goal, start[2], goal.yaw_tolerance)
        ends = self._ends_at(goal.pose[:2], goals.yaws_to_try(goal, start[2]))
        ends = ends or self._ends_near(goal.pose[:2], goal.tolerance, yaws, goal.pose[:2])
        found = self._by_hybrid_astar(starts, ends, goal) if ends else None
        return found if isinstance(found, Motion) else None

    def _within_outer_disc(self, starts: list[End], goal: Goal) -> Motion | _Miss:
        """Follow the method's route to wherever it ends."""
        route = self._disc_route(self._between(starts[0].pose, goal.pose))
        x, y = route.points[-1, :2].tolist()
        reached = goal.moved_to((x, y), is_partial=route.partial)
        yaws = goals.yaws_to_try(reached, starts[0].pose[2])
        if not (ends := self._ends_at((x, y), yaws)):
            # The disc has stopped at its very margin, where no manoeuvre can end.
            spare = goal.tolerance - math.dist((x, y), goal.pose[:2])
            ends = self._ends_near((x, y), 1 if route.partial else spare, yaws, goal.pose[:2])
        if not ends:
            return _Miss()
        found = self._repaired(route, starts, ends, reached.heading)
        return replace(found, partial=route.partial) if isinstance(found, Motion) else found

    def _to_goal(self, starts: list[End], goal: Goal) -> Motion | _Miss:
        """Reach the goal itself or, if that fails or takes a loop or a cusp, a pose near it."""
        here, place = starts[0].pose[:2], goal.pose[:2]
        arriving = math.atan2(place[1] - here[1], place[0] - here[0])
        exact = self._reach(starts, self._ends_at(place, goals.yaws_to_try(goal, arriving)), goal)
        if not goal.is_region:
            return exact
        if short := self._short_drive(starts[0], goal, exact):
            return short
        if isinstance(exact, Motion) or exact.is_trapped:
            return exact
        yaws = goals.yaws_to_try(goal, arriving, goal.yaw_tolerance)
        ends = self._ends_near(place, goal.tolerance, yaws, place)
        # In a dead end the search decides quickly, where the method would plan the whole way again.
        by_search = ends and exact.is_dead_end and not self._is_bound_by_disc
        near = (self._by_hybrid_astar if by_search else self._reach)(starts, ends, goal)
        return near if isinstance(near, Motion) or near.error else exact

    def _short_drive(self, start: End, goal: Goal, exact: Motion | _Miss) -> Motion | None:
        """Return a car's drive into a near goal's tolerances, if it spares a loop or a cusp."""
        half_turn = math.pi * self._drive.turning_radius / self._terrain.grid.resolution
        apart = math.dist(start.pose[:2], goal.pose[:2])
        if self._drive.turn_in_place or apart > half_turn:
            return None
        most = math.inf
        if isinstance(exact, Motion):
            if path_length(exact.poses) < apart + half_turn and not len(
                Steps.of(exact.poses).cusps
            ):
                return None
            most = effort(exact.poses, self._problem)
        if (poses := goals.short_drive(self._check, start.pose, goal, most)) is None:
            return None
        motion = Motion()
        motion.add(
            poses if start.lead is None else np.vstack([start.lead[:-1], poses]), searched=True
        )
        return motion

    def _part_way(self, starts: list[End], goal: Goal, miss: _Miss) -> Motion | _Miss:
        """Get as near to the goal as the body can, given how near the disc can."""
        target = goal.pose[:2]
        if (nearest := self._problem.joiner().partly(target)) is None:
            return miss
        aim, reached = nearest.end, goal.moved_to(nearest.end, is_partial=True)
        yaws = goals.yaws_to_try(reached, math.atan2(target[1] - aim[1], target[0] - aim[0]))
        ends = self._ends_near(aim, 2 * self._search.body.outer_radius + 1, yaws, target)
        found = miss if miss.is_trapped else self._reach(starts, ends, reached)
        if isinstance(found, _Miss):
            if self._is_bound_by_disc:
                return found if found.error else miss
            found = self._with_open_floor_replanned(
                *self._search.towards(starts, aim, target, self._stop)
            )
        return replace(found, partial=True)

    # How to get there.

    def _reach(self, starts: list[End], ends: list[End], goal: Goal) -> Motion | _Miss:
        """Join the starts to any of the ends, by the method if it can and else by Hybrid A*."""
        if not ends:
            return _Miss()
        if self._has_disc and not (self._backs_up_first or self._is_boxed_in(starts, ends)):
            found = self._by_method(starts, ends, goal.heading)
            if isinstance(found, Motion):
                # One manoeuvre that has swallowed the whole route may still cross open floor.
                poses = found.poses
                if found.manoeuvres == [[0, len(poses) - 1]] and self._open_stretches(poses):
                    return self._with_open_floor_replanned(poses, found.cut_short)
                return found
            if self._is_bound_by_disc:
                return found
        return self._by_hybrid_astar(starts, ends, goal)

    def _is_boxed_in(self, starts: list[End], ends: list[End]) -> bool:
        """Tell whether a car plainly cannot leave its start, or get into its goal.

        Its disc often can, and a method that steers may then search the whole map in vain.
        """
        if self._is_bound_by_disc or not self._abilities.steers:
            return False
        run_ups = (starts[0].pose, self._repair.run_up), (ends[0].pose, -self._repair.run_up)
        if all(self._check.is_open(arcs(pose, [(length, 0.0)])) for pose, length in run_ups):
            return False
        found = self._search.between(starts, ends, self._stop, budget=_BOXED_IN_EXPANSIONS)
        return found is None and self._search.failure.is_exhausted

    def _by_method(self, starts: list[End], ends: list[End], heading: str) -> Motion | _Miss:
        # The method's disc may not fit at the goal, and a manoeuvre then covers the rest.
        slack = (self._terrain.margin + self._repair.run_up) * self._terrain.grid.resolution
        request = self._between(starts[0].pose, ends[0].pose).with_options(
            goal_heading=heading, goal_tolerance=min(slack, 100), allow_partial=False
        )
        try:
            route = self._disc_route(request)
        except PlanningError as error:
            if error.reason in STOPPED:
                raise
            return _Miss(error)
        return self._repaired(route, starts, ends, heading)

    def _repaired(
        self, route: Route, starts: list[End], ends: list[End], heading: str
    ) -> Motion | _Miss:
        motion = self._repair.repaired(route, starts, ends, free_heading=heading == "any")
        grid, robot = self._terrain.grid, self._problem.robot
        return motion or _Miss(NoManoeuvreError(self._search.failure, grid, robot))

    def _by_hybrid_astar(self, starts: list[End], ends: list[End], goal: Goal) -> Motion | _Miss:
        problem, first, last = self._problem, starts[0].pose, ends[0].pose
        cells = cell_of(first[:2]), cell_of(last[:2])
        if refusal := barred_by_rules(problem, last[:2]):
            return _Miss(refusal)
        query = Query(
            problem.request, self._check, first, last, *cells, goal, starts=starts, goals=ends
        )
        try:
            route = problem.body_method.route(self._terrain, query, self._stop)
        except NoManoeuvreError as error:
            failure = error.failure
            # A search that the goal has ended early shows nothing about the way there.
            is_held = not (failure.is_cut_off or failure.is_dead_end)
            return _Miss(
                error, is_held and failure.shortfall > goal.tolerance + self._repair.run_up
            )
        assert route.yaws is not None
        poses = np.column_stack([route.points, route.yaws])
        return self._with_open_floor_replanned(poses, route.cut_short)

    def _with_open_floor_replanned(self, poses: FloatArray, cut_short: bool) -> Motion:
        """Return a manoeuvre in which the method has planned each long stretch that suits it."""
        motion, done, cost = Motion(cut_short=cut_short), 0, self._terrain.path_cost
        try:
            for first, last in self._open_stretches(poses):
                if first < done:
                    continue
                own = self._by_method([passing(poses[first])], [passing(poses[last])], "exact")
                most = _MOST_COST_FACTOR * cost(poses[first : last + 1])
                if isinstance(own, Motion) and cost(own.poses) <= most:
                    motion.add(poses[done : first + 1], searched=True)
                    motion.extend(own)
                    done = last
        except PlanningError:  # The time is up, and the rest stays as the search made it.
            motion.cut_short = True
        motion.add(poses[done:], searched=True)
        return motion

    def _open_stretches(self, poses: FloatArray) -> list[tuple[int, int]]:
        """Return the first and last pose of the long forward runs to offer the method, in order.

        They are those on which the outer disc fits. A method that steers, and has not yet tried the
        whole trip, is first offered the longer ones on which its own disc does.
        """
        if not self._has_disc:
            return []
        moves, fields = Steps.of(poses), self._terrain.along(poses)
        columns, rows = poses[:, :2].astype(np.intp).T
        has_room = fields.room[rows, columns] >= 1
        kinds = [has_room & (fields.clearance[rows, columns] >= self._search.body.outer_radius)]
        runs = set()
        for fits in [*kinds, has_room] if self._backs_up_first else kinds:
            steps = fits[:-1] & fits[1:] & (moves.gears > 0)
            edges = np.flatnonzero(np.diff(steps, prepend=False, append=False)).tolist()
            runs |= set(zip(edges[::2], edges[1::2], strict=True))
        least = _OPEN_RUN_UPS * self._repair.run_up
        long = [(first, last) for first, last in runs if moves.lengths[first:last].sum() >= least]
        return sorted(long, key=lambda run: (run[0], -run[1]))

    @property
    def _backs_up_first(self) -> bool:
        """Whether the method would go far round to spare the robot a short way backwards."""
        return self._abilities.steers and self._drive.allow_reverse

    def _between(self, start: Pose, goal: Pose) -> Request:
        """Return the request between two other poses, which are given in cells."""
        grid = self._terrain.grid
        (x, y), (to_x, to_y) = (grid.to_world(pose[:2]).tolist() for pose in (start, goal))
        yaw = grid.origin[2]
        return self._problem.request.between((x, y, start[2] + yaw), (to_x, to_y, goal[2] + yaw))

    def _disc_route(self, request: Request) -> Route:
        return disc_route(self._problem.asking(request))
