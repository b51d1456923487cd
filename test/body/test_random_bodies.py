"""Random polygons with random limits, in seeded random worlds, before shapely.

To run one world again: pytest test/body/test_random_bodies.py --first-world SEED --worlds 1
"""

import dataclasses
from collections import Counter

import numpy as np
import pytest

import robust_planner as rp
from test import oracle, worlds
from test.body.shapes import assert_body_keeps_promises, gaps, random_polygon
from test.contract.cases import MAIN, make

QUICK = ("vcdp", "hybrid_astar", "wavefront")


def random_planner(name, rng, cell):
    return make(
        name,
        footprint=random_polygon(rng, rng.uniform(1, 7) * cell),
        footprint_padding=rng.choice([0, rng.uniform(0, cell)]),
        turn_in_place=rng.random() < 0.6,
        allow_reverse=rng.random() < 0.5,
        turning_radius=rng.uniform(1, 10) * cell,
        position_tolerance=rng.choice([0, rng.uniform(0, cell)]),
        goal_tolerance=rng.choice([0, rng.uniform(0, 6) * cell]),
        goal_heading=rng.choice(["exact", "exact", "either", "any"]),
        allow_partial=rng.random() < 0.15,
        allow_unknown=rng.random() < 0.3,
        wall_range=12 * cell,
    )


def random_end(rng, grid, settings):
    """A pose, at which the robot is most often clear."""
    cells = rng.uniform(0.001, 0.999, (12, 2)) * grid.shape[::-1]
    poses = np.column_stack([grid.to_world(cells), rng.uniform(-4, 4, 12)])
    clear = gaps(grid, settings.footprint, poses, settings.allow_unknown) > 0
    return tuple(poses[clear.argmax() if rng.random() < 0.9 else 0].tolist())


def outcome(planner, grid, start, goal):
    try:
        plan = planner.plan(grid, start, goal)
    except rp.PlanningError as error:
        assert_fair(planner, grid, start, goal, error)
        return error.reason.value
    assert_body_keeps_promises(planner, grid, plan, start, goal)
    return "planned"


def assert_fair(planner, grid, start, goal, error):
    assert "safety check" not in str(error), error
    assert error.reason in ("no_path", "start_occupied", "goal_occupied"), error
    if planner.limits.turn_in_place:
        # Where the outer disc has a way, so has a robot that turns on the spot.
        roomy = max(planner.footprint.outer_radius, planner.margin) + 1.5 * grid.resolution
        passable = oracle.joined(grid, start, goal, roomy, planner.parameters.allow_unknown)
        assert not passable, f"missed a passage: {error}"


@pytest.mark.parametrize(
    "name",
    [
        name if name in QUICK else pytest.param(name, marks=pytest.mark.slow)
        for name in (*MAIN, "hybrid_astar", "wavefront", "bug2")
    ],
)
def test_promises_hold(name, request):
    pytest.importorskip("shapely")
    first, count = request.config.getoption("first_world"), request.config.getoption("worlds")
    outcomes, faults = Counter(), []
    for seed in range(first, first + max(count // 5, 1)):
        rng = np.random.default_rng([seed, len(name)])
        grid = worlds.random_grid(rng)
        planner = random_planner(name, rng, grid.resolution)
        if seed % 3 == 2 and planner.parameters.turn_in_place:
            sliding = {"allow_sideways": True, "sideways_penalty": 1 + seed % 4 / 2}
            planner.parameters = dataclasses.replace(planner.parameters, **sliding)
        ends = [random_end(rng, grid, planner.parameters) for _ in range(2)]
        try:
            outcomes[outcome(planner, grid, *ends)] += 1
        except Exception as error:  # noqa: BLE001 - one fault must not hide the other worlds
            faults.append(f"world {seed}: {error!r}"[:300])
    print(f"\n{name}: {dict(outcomes)}")
    assert not faults, f"{len(faults)} faults:\n" + "\n".join(faults[:20])
    assert outcomes["planned"] >= 0.04 * count - 2
