"""What the contract tests share."""

import pytest

import robust_planner as rp
from test import oracle

MAIN = ("flow_cut", "vcdp", "dubins", "spatial_network")

every_planner = pytest.mark.parametrize("name", rp.PLANNER_NAMES)
disc_methods = pytest.mark.parametrize("name", [n for n in rp.PLANNER_NAMES if n != "hybrid_astar"])
main_planners = pytest.mark.parametrize("name", MAIN)


def make(name, **options):
    """A planner that a busy machine cannot time out."""
    return rp.make_planner(name, **{"time_limit": 60.0, **options})


def point_robot(name, cell, **options):
    """A planner for a point, with the least corridor and turn that make sense on such cells."""
    least = {"width": cell, "position_tolerance": 0, "turning_radius": 0.25 * cell}
    return make(name, robot_radius=0, **{**least, **options})


def checked_plan(planner, grid, start, goal):
    plan = planner.plan(grid, start, goal)
    oracle.assert_keeps_promises(planner, grid, plan, start, goal)
    return plan


def refusal(planner, grid, start, goal, **options):
    with pytest.raises(rp.PlanningError) as caught:
        planner.plan(grid, start, goal, **options)
    return caught.value


def outcome_of(planner, grid, start, goal):
    """The poses' bytes or the reason for a refusal, so that two answers compare exactly."""
    try:
        return planner.plan(grid, start, goal).poses.tobytes()
    except rp.PlanningError as error:
        return error.reason
