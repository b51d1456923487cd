"""Plan from goal to goal, and make one path of the legs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from robust_planner.arrays import Pose, as_pose
from robust_planner.errors import STOPPED, InputError, PlanningError, Reason
from robust_planner.plan import Layer, Plan
from robust_planner.safety.motion import Steps
from robust_planner.stop import Stop

PlanLeg = Callable[[Pose, Pose], Plan]
PlanNumberedLeg = Callable[[int, Pose, Pose], Plan]


def plan_legs(plan_leg: PlanLeg, start: Pose, goals: Sequence[Pose]) -> list[Plan]:
    """Return `plan_leg(here, goal)` for each goal in turn, from where the leg before really ends.

    Raises:
        PlanningError: A leg has no plan. The message names it, if there are several.
    """
    return plan_legs_with_choices(plan_leg, start, [[goal] for goal in goals])


def plan_legs_with_choices(
    plan_leg: PlanLeg, start: Pose, choices: Sequence[Sequence[Pose]], patience: float = math.inf
) -> list[Plan]:
    """Return `numbered_legs`, for a `plan_leg` that need not know which leg it is planning."""
    return numbered_legs(lambda _, here, goal: plan_leg(here, goal), start, choices, patience)


def numbered_legs(
    plan_leg: PlanNumberedLeg,
    start: Pose,
    choices: Sequence[Sequence[Pose]],
    patience: float = math.inf,
    *,
    allow_partial: bool = False,
) -> list[Plan]:
    """Return legs through one pose of each list, the earliest that can be reached and left.

    After a failure it has `patience` seconds to get further, or it raises the latest failure. With
    `allow_partial` it returns the legs that got furthest instead, if there are any. A leg that is
    itself partial is the last.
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
            legs.append(plan_leg(index, here, goal))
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
            if allow_partial and furthest and error.reason not in STOPPED:
                return furthest
            if len(choices) == 1:
                raise
            leg = f"leg {index + 1} of {len(choices)}, to ({goal[0]:.6g}, {goal[1]:.6g})"
            raise PlanningError(error.reason, f"{leg}: {error}") from error
        if legs[-1].details.get("partial"):
            break
        chosen.append(goal)
    return legs


def join_legs(legs: Sequence[Plan]) -> Plan:
    """Return one plan along legs that each begin where the one before ends.

    The pose that two legs share appears once, facing along the later one.
    """
    if not legs:
        raise InputError("there are no legs to join")
    for number, (before, after) in enumerate(pairwise(legs), start=2):
        if not np.array_equal(before.poses[-1, :2], after.poses[0, :2]):
            raise InputError(f"leg {number} does not begin where leg {number - 1} ends")

    def sketch() -> list[Layer]:
        return [layer for leg in legs if leg.sketch for layer in leg.sketch()]

    details = legs[0].details if len(legs) == 1 else _joint_details(legs)
    last = legs[-1].details
    reached = last.get("last_reached_index", len(legs) - 1 - bool(last.get("partial")))
    details = details | {"last_reached_index": reached}
    return Plan(
        np.vstack([*(leg.poses[:-1] for leg in legs), legs[-1].poses[-1:]]),
        sum(leg.length for leg in legs),
        min(leg.min_clearance for leg in legs),
        details | {"arrivals": list(accumulate(len(leg.poses) - 1 for leg in legs))},
        sketch,
    )


def joint_risk(legs: Sequence[Plan]) -> float:
    """Return the chance of a collision on any of the legs, as far as it has been estimated."""
    return 1.0 - math.prod(1.0 - float(leg.details.get("collision_risk", 0.0)) for leg in legs)


def _joint_details(legs: Sequence[Plan]) -> dict[str, Any]:
    """Return the details that every plan has, with each leg's own beneath them."""
    each = [leg.details for leg in legs]
    ending = ("planner", "margin", "goal_approach", "goal_moved", "goal_turned", "partial")
    details = {key: each[-1][key] for key in ending if key in each[-1]} | {
        "start_escape": each[0].get("start_escape", 0.0),
        "start_depth": each[0].get("start_depth", 0.0),
        "cut_short": any(found.get("cut_short") for found in each),
        "waypoint_moved": max(found.get("goal_moved", 0.0) for found in each[:-1]),
        "legs": [{**leg.details, "length": leg.length} for leg in legs],
    }
    if all("manoeuvres" in found for found in each):
        details |= _body_details(legs)
    if all("collision_risk" in found for found in each):
        details |= {
            "collision_risk": joint_risk(legs),
            "step_risks": [risk for found in each for risk in found["step_risks"]],
            "riskiest_place": max(each, key=lambda found: found["collision_risk"])[
                "riskiest_place"
            ],
        }
    timed = [leg.details.get("arrival_times") for leg in legs if len(leg.poses) > 1]
    if timed and all(timed):
        times = [0.0]
        for leg_times in timed:
            times += (times[-1] + np.array(leg_times)[1:]).tolist()
        details |= {"arrival_times": times, "late": any(found.get("late") for found in each)}
    return details


def _body_details(legs: Sequence[Plan]) -> dict[str, Any]:
    """Return what is said of a body's whole motion, with indices into the joined poses."""
    firsts = accumulate((len(leg.poses) - 1 for leg in legs[:-1]), initial=0)
    poses = np.vstack([legs[0].poses, *(leg.poses[1:] for leg in legs[1:])])
    details = {
        "manoeuvres": [
            [first + begins, first + ends]
            for first, leg in zip(firsts, legs, strict=True)
            for begins, ends in leg.details["manoeuvres"]
        ],
        "cusps": Steps.of(poses).cusps.tolist(),
        "reversed": sum(leg.details["reversed"] for leg in legs),
    }
    if all("footprint" in leg.details for leg in legs):
        details["footprint"] = legs[0].details["footprint"]
        details["footprint_clearance"] = min(leg.details["footprint_clearance"] for leg in legs)
    return details
