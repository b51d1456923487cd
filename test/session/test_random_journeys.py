"""A drifting robot replans through seeded random worlds that change, before an independent judge.

There is one journey for every 25 of `--worlds`.
"""

import dataclasses

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.session import FramedPose, Session
from test import oracle, worlds
from test.contract.test_random_worlds import random_end, random_planner
from test.session import messages
from test.session.test_keeping import beginning


def session_like(planner, grid):
    values = {
        field.name: value
        for field in dataclasses.fields(planner.parameters)
        if (value := getattr(planner.parameters, field.name)) != field.default
    }
    session = Session({"planner": planner.name, "grid_kind": grid.kind, **values})
    session.feed_grid(messages.grid(grid.data, grid.resolution, grid.origin))
    return session


def attempt(plan):
    try:
        return plan()
    except rp.PlanningError:
        return None


def assert_not_clearly_worse(planner, grid, kept, fresh):
    old, new = (planner.cost(grid, plan.poses) for plan in (kept, fresh))
    assert old - new <= old * (0.15 + 4 * grid.resolution / max(kept.length, 1e-9)) + 1e-9


def journey(name, seed):
    """Yield, for each plan that is made, whether it kept the route."""
    rng = np.random.default_rng(seed)
    drawn = worlds.random_grid(rng)
    planner = random_planner(name, rng, drawn.resolution)
    session = session_like(planner, drawn)
    robot, goal = random_end(rng, drawn), random_end(rng, drawn)
    for _ in range(6):
        grid = session.grid
        session.feed_start(FramedPose(robot))
        fresh = attempt(lambda: planner.plan(grid, robot, goal))  # noqa: B023
        plan = attempt(lambda: session.plan([FramedPose(goal)]).plan)
        if plan is None:
            assert fresh is None, "the session failed where its planner does not"
            return
        oracle.assert_keeps_promises(planner, grid, plan, beginning(plan, robot), goal)
        if fresh and plan.details["kept_route"]:
            assert_not_clearly_worse(planner, grid, plan, fresh)
        yield plan.details["kept_route"]

        reached = rng.integers(len(plan.poses) // 3 + 1)
        session.feed_start(FramedPose(plan.poses[reached]))
        assert not session.is_blocked(), "a path is blocked on the grid that it was planned on"
        row, column = rng.integers(np.array(grid.shape) - 2)
        session.feed_patch(messages.patch(column, row, np.full((3, 3), rng.choice([0, 50, 100]))))
        far_ahead = plan.poses[len(plan.poses) * 2 // 3 :]
        if oracle.clearance(session.grid, far_ahead, allow_unknown=True).min() == 0:
            is_over = plan.length <= 1.5 * max(planner.parameters.goal_tolerance, grid.resolution)
            assert session.is_blocked() or is_over, "an obstacle on the path went unnoticed"
        drift = rng.uniform(-1, 1, 3) * (grid.resolution, grid.resolution, 0.1)
        robot = tuple((plan.poses[reached] + drift).tolist())


@pytest.mark.parametrize("name", rp.PLANNER_NAMES)
def test_every_replan_keeps_the_planners_promises(name, request):
    first, count = request.config.getoption("first_world"), request.config.getoption("worlds") // 25
    kept, faults = [], []
    for seed in range(first, first + count):
        try:
            kept += journey(name, seed)
        except Exception as error:  # noqa: BLE001 - one fault must not hide the other worlds
            faults.append(f"world {seed}: {error!r}"[:300])
    print(f"\n{name}: {len(kept)} plans in {count} journeys, {sum(kept)} of them kept routes")
    assert not faults, f"{len(faults)} faults:\n" + "\n".join(faults[:20])
    assert len(kept) >= count - 4
