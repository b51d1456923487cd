"""Leaves a controller room on a body's path, wherever there is any. In cell coordinates.

A controller cuts corners, starts from a pose that is a little wrong, and stops short of a cusp. On
a path that needs full lock or ends in a bend, it can correct for none of that. So each such stretch
is searched again for a wider robot with a wider turn, and stays only if nothing better fits.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray, as_pose
from robust_planner.ends.end import AT_REST, End
from robust_planner.ends.escapes import arcs
from robust_planner.errors import PlanningError
from robust_planner.methods.hybrid_astar import ManoeuvreSearch
from robust_planner.pipeline.motion import Motion, effort, stretch_round
from robust_planner.pipeline.overruns import tight_hairpins
from robust_planner.pipeline.problem import Problem
from robust_planner.safety.motion import Steps

# The padding that is added, in metres. Each is tried in turn.
_PADDINGS = (0.04, 0.0)
# A shorter stretch in one gear, in metres, is over before a controller has settled on it.
_LEAST_LEG = 0.25
# The straight run into the goal, in metres, which is a controller's lookahead. A longer one swings
# wide of the goal, where DWB stalls.
_RUN_IN = 0.6
# A shorter run is tried at these shares of that, and each metre that it lacks costs so many.
_RUN_IN_SHARES, _RUN_IN_WORTH = (1.0, 0.67, 0.33), 3.0
# A stretch begins and ends so many run-ups from its trouble, and may gain so many in effort.
_RUN_UPS, _MOST_GAIN = (1.0, 2.5, 5.0), 1.0
_MOST_EXPANSIONS = 1500
# From so many metres MPPI makes straight for the goal, and a path may draw away by this share.
_NEAR_GOAL, _LEAVING_SHARE = 1.5, 0.05
# A bend that would turn by less over the whole run, in radians, is within a goal's tolerance.
_STRAIGHT = 0.2


class Room:
    """Improves the motions of one problem."""

    def __init__(self, problem: Problem, run_up: float, *, free_heading: bool) -> None:
        self._problem, self._run_up, self._free_heading = problem, run_up, free_heading
        self._parameters, self._check = problem.request.parameters, problem.checks.of_robot
        self._drive, self._cell = problem.search.drive, problem.terrain.grid.resolution
        self._radius = self._drive.turning_radius
        if not self._drive.turn_in_place:
            self._radius *= 1 + self._parameters.steering_reserve

    def added_to(self, motion: Motion) -> Motion:
        """Return the motion with as much room as fits. Its ends stay."""
        poses = motion.poses
        if len(poses) == 1:
            return motion
        steps, run_in = Steps.of(poses), self._run_in(poses[-1])
        along = np.concatenate([[0], np.cumsum(np.abs(steps.lengths))])
        done = 0 if self._check.fits(poses[0]) else self._check.way_out(poses) or 0
        lacks_room = self._lacks_room(steps, along, run_in)
        for first, last in tight_hairpins(poses, steps, self._check):
            lacks_room[first:last] = True
        trouble = np.flatnonzero(lacks_room)
        trouble, changes = trouble[trouble >= done], []
        try:
            while len(trouble):
                tried = {stretch_round(along, trouble, n * self._run_up, done) for n in _RUN_UPS}
                stretches = sorted(tried, key=lambda each: each[1] - each[0])
                passed = stretches[0][1]
                for first, last in stretches:
                    if (better := self._searched(poses, steps, first, last, run_in)) is not None:
                        changes.append((first, last, better))
                        done = passed = last
                        break
                trouble = trouble[trouble >= max(passed, trouble[0] + 1)]
        except PlanningError:  # The time is up, and the motion so far is safe.
            motion = replace(motion, cut_short=True)
        return motion.with_stretches(changes)

    def _run_in(self, goal: FloatArray) -> float:
        """Return how long the straight run into the goal should be."""
        return 0.0 if self._free_heading or self._can_turn_at(goal) else _RUN_IN / self._cell

    def _can_turn_at(self, pose: FloatArray) -> bool:
        shape = self._check.shape
        needed = shape.lever + shape.margin + _PADDINGS[0] / self._cell
        return self._drive.turn_in_place and bool(
            not shape.lever or shape.obstacles.keeping(pose[None], needed)[0]
        )

    def _lacks_room(self, steps: Steps, along: FloatArray, run_in: float) -> NDArray[np.bool_]:
        """Tell for each step whether it is too tight a turn, a short leg, or a bend at the goal."""
        lengths, turns = np.abs(steps.arcs), np.abs(steps.turns)
        lacks = (lengths < 0.99 * turns * self._radius / self._cell) & (
            not self._drive.turn_in_place
        )
        if len(cusps := steps.cusps):
            bounds = np.concatenate([[0], cusps, [len(lengths)]])
            lacks |= np.repeat(np.diff(along[bounds]) < _LEAST_LEG / self._cell, np.diff(bounds))
        if run_in:
            lacks[-1] |= (turns > _STRAIGHT * lengths / run_in)[
                along[1:] > along[-1] - run_in
            ].any()
        return lacks

    def _searched(
        self, poses: FloatArray, steps: Steps, first: int, last: int, run_in: float
    ) -> FloatArray | None:
        """Return other poses from `first` to `last`, if a roomier robot has a way that is fair."""
        gears, is_last = np.sign(steps.lengths).astype(int).tolist(), last == len(poses) - 1
        start = End(as_pose(poses[first], "start"), gear=gears[first - 1] if first else AT_REST)
        goal = End(as_pose(poses[last], "goal"), gear=AT_REST if is_last else gears[last])
        most = effort(poses[first : last + 1], self._problem) + _MOST_GAIN * self._run_up
        most += is_last * 2 * run_in
        near = _NEAR_GOAL / self._cell if run_in else 0.0
        for padding in _PADDINGS:
            search = self._search(padding)
            goals = self._runs_into(goal, run_in, search) if is_last and run_in else []
            goals = goals or ([goal] if search.body.admit(*goal.pose) else [])
            if not (goals and search.body.admit(*start.pose)):
                continue
            found = search.between(
                [start],
                goals,
                self._problem.stop,
                free_heading=is_last and self._free_heading,
                budget=_MOST_EXPANSIONS,
            )
            if found and effort(found.poses, self._problem) <= most:
                whole = np.vstack([poses[:first], found.poses, poses[last + 1 :]])
                if len(Steps.of(whole).cusps) <= len(steps.cusps) and not (
                    self._drive.turn_in_place
                    and (_leaves_again(whole, near) or self._has_hairpin(found.poses))
                ):
                    return found.poses
        return None

    def _has_hairpin(self, poses: FloatArray) -> bool:
        return any(tight_hairpins(poses, Steps.of(poses), self._check))

    def _runs_into(self, goal: End, run_in: float, search: ManoeuvreSearch) -> list[End]:
        """Return the poses from which a straight run leads into the goal."""
        ends = []
        for gear in self._drive.gears:
            longest, is_clear = arcs(goal.pose, [(-gear * run_in, 0.0)]), False
            price = 1.0 if gear > 0 else self._parameters.reverse_penalty
            for share in _RUN_IN_SHARES:
                lead = longest[math.ceil(share * (len(longest) - 1)) :: -1].copy()
                pose = as_pose(lead[0], "goal")
                is_clear = is_clear or self._check.is_open(lead)
                if is_clear and search.body.is_roomy(*pose):
                    cost = (price * share + _RUN_IN_WORTH * (1 - share)) * run_in
                    ends.append(End(pose, cost, gear, lead))
        return ends

    def _search(self, padding: float) -> ManoeuvreSearch:
        problem, robot = self._problem, self._problem.robot
        roomier = replace(
            robot,
            padded=replace(robot.padded, padding=robot.padded.padding + padding),
            drive=replace(self._drive, turning_radius=self._radius),
        )
        search = problem.body_method.search(problem.terrain, self._parameters, roomier)
        search.forget_ends()
        return search


def _leaves_again(poses: FloatArray, near: float) -> bool:
    """Tell whether a path draws away from its end once it is near, which stalls MPPI."""
    to_go = np.hypot(*(poses[:, :2] - poses[-1, :2]).T)
    nearest = np.minimum.accumulate(to_go)
    return bool(((to_go - nearest)[nearest < near] > _LEAVING_SHARE * near).any())
