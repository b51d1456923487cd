"""Make one plan of several legs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.errors import InputError
from robust_planner.plan import Layer, Plan
from robust_planner.safety.motion import Steps
from robust_planner.tours.rules import joint_risk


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
        # Each leg has the same layers for the zones.
        return list(dict.fromkeys(layer for leg in legs if leg.sketch for layer in leg.sketch()))

    whole, poses = legs[0], np.vstack([*(leg.poses[:-1] for leg in legs), legs[-1].poses[-1:]])
    if len(legs) > 1:
        whole = _end_to_end(poses, legs)
        for with_more in _with_motion, _with_risk, _with_timing:
            whole = with_more(whole, legs)
    reached = legs[-1].last_reached_index
    return replace(
        whole,
        poses=poses,
        sketch=sketch,
        last_reached_index=len(legs) - 1 - legs[-1].partial if reached is None else reached,
        arrivals=list(accumulate(len(leg.poses) - 1 for leg in legs)),
    )


def _end_to_end(poses: FloatArray, legs: Sequence[Plan]) -> Plan:
    first, last = legs[0], legs[-1]
    return Plan(
        poses,
        sum(leg.length for leg in legs),
        min(leg.min_clearance for leg in legs),
        planner=last.planner,
        margin=min(leg.margin or 0.0 for leg in legs),
        margin_yielded=any(leg.margin_yielded for leg in legs) or None,
        cut_short=any(leg.cut_short for leg in legs),
        start_escape=first.start_escape,
        start_depth=first.start_depth,
        goal_approach=last.goal_approach,
        goal_moved=last.goal_moved,
        goal_turned=last.goal_turned,
        partial=last.partial,
        waypoint_moved=max(leg.goal_moved for leg in legs[:-1]),
        legs=[{**leg.details, "length": leg.length} for leg in legs],
    )


def _with_motion(whole: Plan, legs: Sequence[Plan]) -> Plan:
    # A round car is a body only on the legs that need it, such as one that backs out.
    if all(leg.manoeuvres is None for leg in legs):
        return whole
    firsts = accumulate((len(leg.poses) - 1 for leg in legs[:-1]), initial=0)
    poses = np.vstack([legs[0].poses, *(leg.poses[1:] for leg in legs[1:])])
    whole = replace(
        whole,
        manoeuvres=[
            [first + begins, first + ends]
            for first, leg in zip(firsts, legs, strict=True)
            for begins, ends in leg.manoeuvres or ()
        ],
        cusps=Steps.of(poses).cusps.tolist(),
        backed_out=sum(leg.backed_out or 0.0 for leg in legs) or None,
        reversed=sum(leg.reversed or 0.0 for leg in legs),
    )
    gaps = [leg.footprint_clearance for leg in legs if leg.footprint_clearance is not None]
    if len(gaps) < len(legs):
        return whole
    return replace(whole, footprint=legs[0].footprint, footprint_clearance=min(gaps))


def _with_risk(whole: Plan, legs: Sequence[Plan]) -> Plan:
    if any(leg.collision_risk is None for leg in legs):
        return whole
    return replace(
        whole,
        collision_risk=joint_risk(legs),
        step_risks=[risk for leg in legs for risk in leg.step_risks or ()],
        riskiest_place=max(legs, key=lambda leg: leg.collision_risk or 0.0).riskiest_place,
    )


def _with_timing(whole: Plan, legs: Sequence[Plan]) -> Plan:
    timed = [leg.arrival_times for leg in legs if len(leg.poses) > 1]
    if not (timed and all(timed)):
        return whole
    times = [0.0]
    for leg_times in timed:
        times += (times[-1] + np.array(leg_times)[1:]).tolist()
    return replace(whole, arrival_times=times, late=any(leg.late for leg in legs))
