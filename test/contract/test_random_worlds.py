"""Every planner, in seeded random worlds, before an independent judge.

Each world is planned in three times: as it is, after a patch, and with other parameters. To run
one again:

    pytest test/contract/test_random_worlds.py --first-world SEED --worlds 1
"""

import dataclasses
from collections import Counter

import numpy as np
import pytest

import robust_planner as rp
from test import oracle, worlds
from test.contract.cases import every_planner, make, outcome_of

# These two state their own limits.
INCOMPLETE = ("dubins", "bug0")


def random_planner(name, rng, cell, **options):
    radius = rng.choice([0, rng.uniform(0, 2), rng.uniform(0, 5)]) * cell
    return make(
        name,
        robot_radius=radius,
        width=2 * radius + rng.choice([cell, rng.uniform(0.2, 4) * cell]),
        turning_radius=rng.uniform(0.5, 8) * cell,
        position_tolerance=rng.choice([0, rng.uniform(0, cell)]),
        safety_weight=rng.choice([0, 0.3, 1, 9]),
        goal_tolerance=rng.choice([0, rng.uniform(0, 6) * cell]),
        allow_unknown=rng.random() < 0.3,
        wall_range=12 * cell,
        start_tolerance=rng.choice([0, rng.uniform(0, 3) * cell]),
        allow_partial=rng.random() < 0.2,
        goal_heading=str(rng.choice(["exact", "exact", "either", "any"])),
        **options,
        approach_distance=rng.uniform(0, 8) * cell * (rng.random() < 0.2),
        pose_spacing=rng.choice([0, 0, rng.uniform(0.3, 2) * cell]),
    )


def random_end(rng, grid):
    cells = np.argwhere(grid.data < (101 if rng.random() < 0.1 else 65))
    row, column = cells[rng.integers(len(cells))] if len(cells) else (0, 0)
    offset = rng.uniform(0.001, 0.999, 2) if rng.random() < 0.7 else (0.5, 0.5)
    return worlds.pose_at(grid, column + offset[0], row + offset[1], rng.uniform(-4, 4))


def outcome(planner, grid, start, goal):
    try:
        plan = planner.plan(grid, start, goal)
    except rp.PlanningError as error:
        assert_fair(planner, grid, start, goal, error)
        return error.reason.value
    oracle.assert_keeps_promises(planner, grid, plan, start, goal)
    return "planned"


def assert_fair(planner, grid, start, goal, error):
    assert "safety check" not in str(error), error
    assert error.reason in ("no_path", "start_occupied", "goal_occupied"), error
    if planner.name not in INCOMPLETE and "straight approach" not in str(error):
        roomy = oracle.margin_of(planner) + 0.75 * grid.resolution
        passable = oracle.joined(grid, start, goal, roomy, planner.parameters.allow_unknown)
        assert not passable, f"missed a passage: {error}"


def visit(name, seed):
    rng = np.random.default_rng(seed)
    grid = worlds.random_grid(rng)
    planner = random_planner(name, rng, grid.resolution, allow_sideways=seed % 8 == 7)
    ends = random_end(rng, grid), random_end(rng, grid)
    yield outcome(planner, grid, *ends)
    block = np.full(rng.integers(1, 7, 2), rng.choice([0, 50, 100, 100]))
    row, column = rng.integers(np.array(grid.shape) - block.shape + 1)
    grid, ends = grid.patched(column, row, block), (random_end(rng, grid), ends[1])
    yield (before := outcome(planner, grid, *ends))
    assert_as_new(planner, grid, ends)

    planner.parameters = with_less_margin(planner.parameters, rng.uniform(0.3, 1))
    yield (after := outcome(planner, grid, *ends))
    assert_as_new(planner, grid, ends)
    assert name in INCOMPLETE or before != "planned" or after == "planned", "less margin lost it"


def with_less_margin(parameters, share):
    sizes = {"robot_radius", "width", "position_tolerance"} & set(vars(parameters))
    return dataclasses.replace(
        parameters, **{key: share * getattr(parameters, key) for key in sizes}
    )


def assert_as_new(planner, grid, ends):
    new = type(planner)(planner.parameters)
    assert outcome_of(planner, grid, *ends) == outcome_of(new, grid, *ends), (
        "differs from a new one"
    )


def outcomes_of(visit, name, seeds):
    """Visit each world, assert that none has a fault, and count the outcomes."""
    outcomes, faults = Counter(), []
    for seed in seeds:
        try:
            outcomes.update(visit(name, seed))
        except Exception as error:  # noqa: BLE001 - one fault must not hide the other worlds
            faults.append(f"world {seed}: {error!r}"[:300])
    print(f"\n{name}: {dict(outcomes)}")
    assert not faults, f"{len(faults)} faults:\n" + "\n".join(faults[:20])
    return outcomes


@every_planner
@pytest.mark.parametrize("part", ["first_quarter", pytest.param("rest", marks=pytest.mark.slow)])
def test_promises_hold(name, part, request):
    first, count = request.config.getoption("first_world"), request.config.getoption("worlds")
    seeds = range(first, first + count)
    seeds = seeds[count // 4 :] if part == "rest" else seeds[: count // 4]
    assert outcomes_of(visit, name, seeds)["planned"] >= 0.1 * len(seeds) - 2
