"""Plan from goal to goal, and backtrack where a goal may be passed at several poses."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from robust_planner.arrays import Pose, as_pose
from robust_planner.errors import PlanningError, Reason
from robust_planner.plan import Plan
from robust_planner.stop import Stop
from robust_planner.tours.rules import may_end_before


def plan_legs(
    plan_leg: Callable[[Pose, Pose], Plan], start: Pose, goals: Sequence[Pose]
) -> list[Plan]:
    """Return `plan_leg(here, goal)` for each goal in turn, from where the leg before really ends.

    Raises:
        PlanningError: A leg has no plan. The message names it, if there are several.
    """
    return search_legs(lambda _, here, goal: plan_leg(here, goal), start, [[g] for g in goals])


def search_legs(
    plan_leg: Callable[[Sequence[Plan], Pose, Pose], Plan],
    start: Pose,
    choices: Sequence[Sequence[Pose]],
    patience: float = math.inf,
    *,
    allow_partial: bool = False,
) -> list[Plan]:
    """Return legs through one pose of each list, the earliest that can be reached and left.

    Each is `plan_leg(earlier legs, here, goal)`. After a failure it has `patience` seconds to get
    further, or it raises the latest failure. With `allow_partial` it returns the legs that got
    furthest instead, if there are any. A leg that is itself partial is the last.
    """
    legs: list[Plan] = []
    usable = [list(poses) for poses in choices]
    untried = [list(poses) for poses in choices]
    chosen: list[Pose] = []
    furthest: list[Plan] | None = None
    retrying = Stop()
    while (index := len(legs)) < len(choices):
        here = as_pose(legs[-1].poses[-1], "a leg's end") if legs else start
        goal = untried[index].pop(0)
        try:
            legs.append(plan_leg(legs, here, goal))
        except PlanningError as error:
            if furthest is None or index > len(furthest):
                furthest, retrying = list(legs), Stop(patience)
            # With nothing left to try, the pose before is a dead end from wherever it is reached.
            while legs and not untried[len(legs)] and usable[len(legs)]:
                untried[len(legs)] = list(usable[len(legs)])
                legs.pop()
                usable[len(legs)].remove(chosen.pop())
            if error.reason == Reason.NO_PATH and untried[len(legs)] and not retrying.expired:
                continue
            if may_end_before(error, furthest, allow_partial=allow_partial):
                return furthest
            if len(choices) == 1:
                raise
            leg = f"leg {index + 1} of {len(choices)}, to ({goal[0]:.6g}, {goal[1]:.6g})"
            raise PlanningError(error.reason, f"{leg}: {error}") from error
        if legs[-1].partial:
            break
        chosen.append(goal)
    return legs
