"""One request for a body, from its ends to a motion. In cell coordinates.

A planner's own method plans for a disc, and the body follows that path wherever it can. The
stretches where it can't go to the manoeuvre search. If one of them cannot be mended, the method has
chosen a door that only the disc passes. The search then finds the way, and hands each stretch of
open floor back to the method.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from robust_planner.arrays import FloatArray, Point, Pose, path_length
from robust_planner.ends import Joiner
from robust_planner.errors import STOPPED, PlanningError, Reason
from robust_planner.grid import Terrain
from robust_planner.grid.poses import SAME_POINT
from robust_planner.parameters import CommonParameters
from robust_planner.planners.body.ends import Ends, headings
from robust_planner.planners.body.mending import BUDGET, Mender, Motion, passing
from robust_planner.planners.manoeuvres import End, Finder, Manoeuvre
from robust_planner.planners.manoeuvres.finder import AT_REST
from robust_planner.planners.query import Request, Route
from robust_planner.safety import BodyCheck
from robust_planner.safety.motion import Steps
from robust_planner.stop import Stop

_MAX_GOAL_MOVE_CELLS = 200.0
# A stretch of open floor goes back to the method if it is so many run-ups long, and stays with it
# unless that makes it dearer by this factor.
_OPEN_RUN_UPS, _DEARER = 2.5, 1.1


@dataclass(frozen=True)
class Method:
    """A planner's own way of joining two poses, for a disc."""

    route: Callable[[Pose, Pose, CommonParameters], tuple[Route, Request]]
    """Given a start and a goal in the world frame, and the rules for the ends."""
    steers: bool
    fits_footprints: bool
    """Whether its disc is smaller than the robot. If not, it also decides where the path ends."""
    has_last_word: bool
    """Whether its choice of doors and its refusals stand, so that the search may only mend."""


class Trip:
    """Plans one trip. With no `method`, the manoeuvre search makes all of it.

    Attributes:
        partial: Whether the route stops short under `allow_partial`.
    """

    def __init__(
        self,
        terrain: Terrain,
        finder: Finder,
        check: BodyCheck,
        settings: CommonParameters,
        method: Method | None,
        stop: Stop,
    ) -> None:
        self._terrain, self._finder, self._check = terrain, finder, check
        self._settings, self._method, self._stop = settings, method, stop
        self._ends, self._mender = Ends(finder, check, stop), Mender(finder, check, stop)
        self._tolerance = min(
            settings.goal_tolerance / terrain.grid.resolution, _MAX_GOAL_MOVE_CELLS
        )
        self._evidence = Route(np.zeros((1, 2)))
        self._refusal: PlanningError | None = None
        # Whether the robot cannot get near the goal, so that moving the goal would not help.
        self._is_trapped = False
        self.partial = False
        finder.expanded = 0

    def route(self, start: Pose, goal: Pose, joiner: Callable[[], Joiner]) -> Route:
        """Return the motion from `start` to `goal`, or raise the reason why there is none.

        `joiner` makes what joins the start to goals for the planner's disc.
        """
        self._stop.check()
        if self._is_there(start, goal):
            motion: Motion | None = Motion([np.array([start])])
        elif self._method and not self._method.fits_footprints:
            motion = self._within_outer_disc(self._method, self._ends.starts(start), goal)
        else:
            starts = self._ends.starts(start)
            motion = self._to_goal(starts, goal)
            if motion is None and self._settings.allow_partial:
                nearest = joiner().partly(goal[:2])
                motion = self._part_way(starts, nearest.end, goal[:2]) if nearest else None
        if motion is None:
            raise self._refusal or self._ends.blocked_goal(goal)
        poses, own = motion.poses, self._evidence
        details = own.details | {
            "manoeuvres": motion.manoeuvres,
            "states_expanded": self._finder.expanded,
        }
        return Route(poses[:, :2], details, own.sketch, poses[:, 2], motion.cut_short)

    def onto(self, start: Pose, path: FloatArray) -> FloatArray:
        """Return a short manoeuvre to the first pose of a path, in the gear of its first step."""
        x, y, yaw = path[0].tolist()
        gear = int(np.sign(Steps.of(path).lengths[0])) if len(path) > 1 else AT_REST
        goals = [goal._replace(gear=gear) for goal in self._ends.goals((x, y), [yaw])]
        starts = self._ends.starts(start)
        if goals and (found := self._finder.between(starts, goals, self._stop, budget=BUDGET)):
            return found.poses
        raise PlanningError(Reason.NO_PATH, "no short manoeuvre leads onto the path")

    def _is_there(self, start: Pose, goal: Pose) -> bool:
        if math.dist(start[:2], goal[:2]) >= SAME_POINT:
            return False
        yaw = headings(self._settings.goal_heading, goal[2], start[2])[0]
        allowed = 0.0 if self._check.limits.turn_in_place else self._settings.goal_yaw_tolerance
        is_turned = abs(math.remainder(yaw - start[2], math.tau)) > allowed + 1e-9
        return not is_turned and self._check.allows(np.array([start]))

    def _within_outer_disc(self, method: Method, starts: list[End], goal: Pose) -> Motion | None:
        """Follow the method's route to wherever it ends."""
        world = self._in_world(starts[0].pose), self._in_world(goal)
        self._evidence, request = method.route(*world, self._settings)
        self.partial = request.partial
        rule = "any" if self.partial else self._settings.goal_heading
        x, y = self._evidence.points[-1, :2].tolist()
        yaws = headings(rule, goal[2], starts[0].pose[2])
        goals = self._ends.goals((x, y), yaws)
        if not goals:  # The disc has stopped at its very margin, where no manoeuvre can end.
            spare = self._tolerance - math.dist((x, y), goal[:2])
            goals = self._ends.goals_near((x, y), 1 if self.partial else spare, yaws, goal[:2])
        if not goals:
            return None
        motion = self._mender.mended(self._evidence, starts, goals, free_heading=rule == "any")
        self._refusal = None if motion else self._no_manoeuvre()
        return motion

    def _to_goal(self, starts: list[End], goal: Pose) -> Motion | None:
        """Reach the goal itself or, only if that can't be had, a pose within the tolerances."""
        rule, place, limits = self._settings.goal_heading, goal[:2], self._check.limits
        here = starts[0].pose
        arriving = math.atan2(place[1] - here[1], place[0] - here[0])
        goals = self._ends.goals(place, headings(rule, goal[2], arriving))
        exact = self._reach(starts, goals, rule)
        # A car that cannot reverse would drive a whole loop to gain the last few centimetres.
        loop = math.pi * limits.turning_radius / self._terrain.grid.resolution
        if exact and (
            limits.turn_in_place
            or limits.allow_reverse
            or not math.dist(here[:2], place) < min(loop, path_length(exact.poses) - loop)
        ):
            return exact
        turn, evidence = self._settings.goal_yaw_tolerance, self._evidence
        if not (self._tolerance or turn) or self._is_trapped:
            return exact
        yaws = headings(rule, goal[2], arriving, turn)
        goals = self._ends.goals_near(place, self._tolerance, yaws, place)
        near = self._reach(starts, goals, rule)
        if exact and not (near and path_length(near.poses) < path_length(exact.poses) - loop):
            self._evidence = evidence
            return exact
        return near

    def _part_way(self, starts: list[End], aim: Point, goal: Point) -> Motion | None:
        """Get as near to the goal as the body can, given how near the disc can."""
        yaws = headings("any", 0.0, math.atan2(goal[1] - aim[1], goal[0] - aim[0]))
        goals = self._ends.goals_near(aim, 2 * self._finder.body.outer_radius + 1, yaws, goal)
        motion = None if self._is_trapped else self._reach(starts, goals, "any")
        if motion is None and not (self._method and self._method.has_last_word):
            motion = self._shared_out(self._finder.towards(starts, aim, goal, self._stop))
        self.partial = True
        return motion

    def _reach(self, starts: list[End], goals: list[End], rule: str) -> Motion | None:
        """Join the starts to any of the goals, or note why not."""
        if not goals:
            return None
        if self._method and not self._backs_up_first:
            if own := self._by_method(starts, goals, rule):
                motion, self._evidence = own
                poses = motion.poses
                # One manoeuvre that has swallowed the whole route may still cross open floor.
                if motion.manoeuvres == [[0, len(poses) - 1]] and self._stretches(poses):
                    return self._shared_out(Manoeuvre(poses, motion.cut_short))
                return motion
            if self._method.has_last_word:
                return None
        found = self._finder.between(starts, goals, self._stop, free_heading=rule == "any")
        if found is None and self._finder.failure.stuck_end:
            found = self._with_eased_ends(starts, goals)
        if found is None:
            self._refusal, near = self._no_manoeuvre(), self._tolerance + self._mender.run_up
            failure = self._finder.failure
            is_held = failure.stuck_end == "start" or failure.bottleneck is not None
            self._is_trapped = is_held and failure.shortfall > near
            return None
        return self._shared_out(found)

    def _with_eased_ends(self, starts: list[End], goals: list[End]) -> Manoeuvre | None:
        """Search again between poses with room to steer, if an end is hard against a wall."""
        outs = self._ends.eased(starts[0], is_goal=False)
        ins = self._ends.eased(goals[0], is_goal=True)
        if not (outs or ins):
            return None
        return self._finder.between(outs or starts, ins or goals, self._stop)

    def _by_method(
        self, starts: Sequence[End], goals: Sequence[End], rule: str
    ) -> tuple[Motion, Route] | None:
        """Return the method's route as mended, and as it was."""
        assert self._method is not None
        # The method's disc may not fit at the goal, and a manoeuvre then covers the rest.
        slack = (self._terrain.margin + self._mender.run_up) * self._terrain.grid.resolution
        rules = replace(
            self._settings, goal_heading=rule, goal_tolerance=min(slack, 100), allow_partial=False
        )
        try:
            ends = self._in_world(starts[0].pose), self._in_world(goals[0].pose)
            route, _ = self._method.route(*ends, rules)
        except PlanningError as error:
            if error.reason in STOPPED:
                raise
            self._refusal = error
            return None
        motion = self._mender.mended(route, starts, goals, free_heading=rule == "any")
        if motion is None:
            self._refusal = self._no_manoeuvre()
            return None
        return motion, route

    def _shared_out(self, found: Manoeuvre) -> Motion:
        """Return a manoeuvre in which the method has planned each long stretch that suits it."""
        poses, motion, done = found.poses, Motion(cut_short=found.cut_short), 0
        self._evidence, refusal = Route(np.zeros((1, 2))), self._refusal
        cost = self._terrain.path_cost
        try:
            for first, last in self._stretches(poses):
                if first < done:
                    continue
                own = self._by_method([passing(poses[first])], [passing(poses[last])], "exact")
                if own and cost(own[0].poses) <= _DEARER * cost(poses[first : last + 1]):
                    motion.add(poses[done : first + 1], searched=True)
                    motion.extend(own[0])
                    self._evidence = max(
                        self._evidence, own[1], key=lambda r: path_length(r.points)
                    )
                    done = last
        except PlanningError:  # The time is up, and the rest stays as the search made it.
            motion.cut_short = True
        motion.add(poses[done:], searched=True)
        self._refusal = refusal
        return motion

    def _stretches(self, poses: FloatArray) -> list[tuple[int, int]]:
        """Return the first and last pose of the long forward runs to offer the method, in order.

        They are those on which the outer disc fits. A method that steers, and has not yet tried the
        whole trip, is first offered the longer ones on which its own disc does.
        """
        if self._method is None:
            return []
        lengths, fields = Steps.of(poses).lengths, self._terrain.along(poses)
        columns, rows = poses[:, :2].astype(np.intp).T
        has_room = fields.room[rows, columns] >= 1
        kinds = [has_room & (fields.clearance[rows, columns] >= self._finder.body.outer_radius)]
        runs = set()
        for fits in [*kinds, has_room] if self._backs_up_first else kinds:
            steps = fits[:-1] & fits[1:] & (lengths > 0)
            edges = np.flatnonzero(np.diff(steps, prepend=False, append=False)).tolist()
            runs |= set(zip(edges[::2], edges[1::2], strict=True))
        least = _OPEN_RUN_UPS * self._mender.run_up
        long = [(first, last) for first, last in runs if lengths[first:last].sum() >= least]
        return sorted(long, key=lambda run: (run[0], -run[1]))

    @property
    def _backs_up_first(self) -> bool:
        """Whether the method would go far round to spare the robot a short way backwards."""
        return bool(self._method and self._method.steers and self._check.limits.allow_reverse)

    def _in_world(self, pose: Pose) -> Pose:
        x, y = self._terrain.grid.to_world(pose[:2]).tolist()
        return x, y, pose[2] + self._terrain.grid.origin[2]

    def _no_manoeuvre(self) -> PlanningError:
        failure, limits, grid = self._finder.failure, self._check.limits, self._terrain.grid
        if failure.is_cut_off:
            return PlanningError(
                Reason.NO_PATH,
                f"no corridor {2 * self._check.footprint.inner_radius:.2f} m wide joins the start "
                "and the goal; look for a closed door or unknown space",
            )
        if failure.bottleneck is not None:
            x, y = grid.to_world(failure.bottleneck)
            cause = f"the door or bend near ({x:.2f}, {y:.2f}) is too tight for the robot"
        elif failure.stuck_end == "start":
            cause = "the robot cannot get out of the start's surroundings"
        elif failure.stuck_end == "goal":
            cause = (
                "the robot cannot get into the goal's surroundings, or turn to its heading there"
            )
        else:
            cause = "a door or a bend on the way is too tight for the robot"
        if not limits.turn_in_place:
            cause += f", with a turning radius of {limits.turning_radius:g} m"
        remedy = "" if limits.allow_reverse else "; if it can back up, set allow_reverse"
        return PlanningError(Reason.NO_PATH, f"no path was found: {cause}{remedy}")
