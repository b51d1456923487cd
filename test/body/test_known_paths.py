"""Where a robot is known to have a path, each planner must find one that is nearly as short.

The random worlds of the other tests accept a car's refusal, as nothing there knows better. To run
one world again: pytest test/body/test_known_paths.py --first-world SEED --worlds 1
"""

import functools

import numpy as np
import pytest

import robust_planner as rp
from test import oracle
from test.body.known_paths import CELL, world_round_a_path
from test.body.shapes import CART, FORKLIFT, assert_body_keeps_promises, between, gaps
from test.contract.cases import MAIN, make

# The manual says that the searches can miss a turn with only a cell or two to spare.
SPARE = 2 * CELL
# The manoeuvre search weights its heuristic by this much.
MOST_LENGTH = 1.4
# No search for a car is complete, so this share of the worlds may be refused or take a longer way.
MOST_MISSED = 0.01
# These are known to take a longer way, of up to 1.5 times the witness's length.
DETOURS = {("reversing_disc_car", "flow_cut", 11), ("reversing_disc_car", "spatial_network", 11)}

CAR = {"turn_in_place": False, "allow_reverse": False, "turning_radius": 0.8}
ROBOTS = {
    "disc_car": CAR | {"robot_radius": 0.3},
    "reversing_disc_car": CAR | {"robot_radius": 0.3, "allow_reverse": True},
    "polygon_car": CAR | {"footprint": FORKLIFT},
    "reversing_polygon_car": CAR | {"footprint": FORKLIFT, "allow_reverse": True},
    "spinning_polygon": CAR | {"footprint": CART, "turn_in_place": True},
    "reversing_spinning_polygon": CAR
    | {"footprint": FORKLIFT, "turn_in_place": True, "allow_reverse": True},
}
CASES = [
    (robot, name)
    for robot in ROBOTS
    for name in (*MAIN, "hybrid_astar")
    if not (name == "dubins" and ROBOTS[robot]["turn_in_place"])  # It never turns on the spot.
]


@pytest.fixture
def seeds(request):
    first, count = request.config.getoption("first_world"), request.config.getoption("worlds")
    return range(first, first + max(count // 10, 1))


@functools.lru_cache(maxsize=500)
def world_for(robot, seed):
    rng = np.random.default_rng([seed, *robot.encode()])
    return world_round_a_path(rng, ROBOTS[robot], SPARE, ("occupancy", "costmap")[seed % 2])


def planner_for(robot, name):
    return make(name, **ROBOTS[robot], position_tolerance=0, goal_tolerance=0, goal_yaw_tolerance=0)


@pytest.mark.parametrize("robot", ROBOTS)
def test_a_witness_is_drivable_and_has_just_the_room_that_is_stated(robot, seeds):
    planner = planner_for(robot, "hybrid_astar")
    for seed in seeds[:2]:
        grid, witness, _ = world_for(robot, seed)
        oracle.assert_within_limits(planner, witness, CELL)
        if corners := planner.parameters.footprint:
            room = gaps(grid, corners, between(witness, 2))
        else:
            room = oracle.clearance_along(grid, witness) - planner.parameters.robot_radius
        assert SPARE <= room.min() < SPARE + CELL


def shortfall(planner, world, most_length):
    """How the planner falls short of the witness, if it does. A broken promise raises."""
    start, goal = world.witness[0], world.witness[-1]
    try:
        plan = planner.plan(world.grid, start, goal)
    except rp.PlanningError as error:
        if error.reason != "no_path" or "safety check" in str(error):
            raise
        return str(error)
    judge = (
        assert_body_keeps_promises if planner.parameters.footprint else oracle.assert_keeps_promises
    )
    judge(planner, world.grid, plan, start, goal)
    if plan.length > most_length * world.length:
        return f"{plan.length:.2f} m, where {world.length:.2f} m will do"
    return None


@pytest.mark.parametrize(("robot", "name"), CASES)
def test_a_known_path_is_matched(robot, name, seeds):
    planner, missed, faults = planner_for(robot, name), [], []
    for seed in seeds:
        world = world_for(robot, seed)
        most_length = 1.5 if (robot, name, seed) in DETOURS else MOST_LENGTH
        try:
            if how := shortfall(planner, world, most_length):
                missed.append(f"world {seed} ({world.grid.kind}): {how}")
        except Exception as error:  # noqa: BLE001 - one fault must not hide the other worlds
            faults.append(f"world {seed}: {error!r}"[:300])
    print(f"\n{name} matched {len(seeds) - len(missed)} of {len(seeds)}", *missed, sep="\n")
    assert not faults, f"{len(faults)} faults:\n" + "\n".join(faults[:20])
    assert len(missed) <= MOST_MISSED * len(seeds), "\n".join(missed[:20])
