import math

import numpy as np
import pytest
from scipy import ndimage

import robust_planner as rp
from robust_planner.methods.bugs import rules
from robust_planner.methods.bugs.body import Body
from robust_planner.stop import Stop
from test import oracle, worlds
from test.contract.cases import checked_plan, make, refusal

every_bug = pytest.mark.parametrize("name", ["bug0", "bug1", "bug2"])
either_side = pytest.mark.parametrize("side", ["left", "right"])

START, GOAL = (2.5, 10.5, 0.0), (37.5, 10.5, 0.0)


def bug(name, side="left"):
    return make(name, robot_radius=0, goal_tolerance=0, turning_side=side)


def block():
    """A box across the way, which reaches 5 cells to its left and 3 to its right."""
    data = worlds.floor(21, 40)
    data[7:16, 15:25] = 100
    return rp.Grid(data, 1.0)


def hook():
    """The lecture's trap: turning left leads under a lip, from whose tip the goal is in sight."""
    data = worlds.floor(30, 40)
    data[5:23, 24:26] = data[21:23, 10:26] = data[14:23, 10:12] = 100
    return data


def random_mask(rng):
    style = rng.integers(3)
    if style == 0:
        return rng.random(rng.integers(2, 30, 2)) > rng.uniform(0.05, 0.5)
    if style == 1:
        return worlds.clutter(rng, *rng.integers(8, 50, 2)) != 100
    walls = worlds.maze(rng, rng.integers(2, 9), rng.integers(2, 5)) == 100
    # A few flipped cells open loops, and seal some rooms off.
    return walls == (rng.random(walls.shape) < rng.choice([0, 0.03]))


def walk(name, free, start, goal, side):
    """The places of a bug that knows nothing of connectivity, or None if it gives up."""
    body = Body(free.view(np.uint8), turns_left=side == "left", stop=Stop(20))
    ends = [complex(column + 0.5, row + 0.5) for row, column in (start, goal)]
    try:
        stretches = list(getattr(rules, name)(body, *ends))
    except rules.TrappedError:
        return None
    places = np.array([ends[0], *(place for each in stretches for place in each.places[1:])])
    assert places[-1] == ends[1]
    assert (abs(np.diff(places)) == 1).all()
    assert free[places.imag.astype(int), places.real.astype(int)].all()
    return places


@every_bug
@either_side
def test_a_bug_arrives_only_if_and_but_for_bug0_whenever_the_ends_are_joined(name, side, request):
    verdicts = []
    for seed in range(request.config.getoption("worlds")):
        rng = np.random.default_rng(seed)
        free = random_mask(rng)
        regions, count = ndimage.label(free)
        for _ in range(3 if count else 0):
            start, goal = map(tuple, rng.choice(np.argwhere(free), 2))
            joined = regions[start] == regions[goal]
            arrived = walk(name, free, start, goal, side) is not None
            assert arrived <= joined if name == "bug0" else arrived == joined, f"world {seed}"
            verdicts.append(arrived)
    assert 0.3 < np.mean(verdicts) < 0.95


@pytest.mark.parametrize("name", ["bug1", "bug2"])
@either_side
def test_a_robot_of_some_size_gets_through_mazes(name, side):
    for seed in range(8):
        grid = rp.Grid(worlds.maze(np.random.default_rng(seed), 5, 14))
        checked_plan(make(name, turning_side=side), grid, (0.37, 0.36, 0), (3.2, 3.15, 1))


@pytest.mark.parametrize(
    ("name", "side", "leave", "length"),
    [
        ("bug0", "left", (25.5, 14.5), 12 + 6 + 11 + 2 + math.hypot(12, 4)),
        ("bug0", "right", (25.5, 8.5), 12 + 4 + 11 + 2 + math.hypot(12, 2)),
        ("bug1", "left", (25.5, 10.5), 12 + 42 + 19 + 12),
        ("bug1", "right", (25.5, 10.5), 12 + 42 + 19 + 12),
        ("bug2", "left", (25.5, 10.5), 12 + 23 + 12),
        ("bug2", "right", (25.5, 10.5), 12 + 19 + 12),
    ],
)
def test_each_bug_leaves_a_box_where_its_rule_says(name, side, leave, length):
    plan = checked_plan(bug(name, side), block(), START, GOAL)
    assert plan.details["turning_side"] == side
    assert plan.details["hit_points"] == [[14.5, 10.5]]
    assert plan.details["leave_points"] == [list(leave)]
    # Straight moves take up to a cell off each corner.
    assert length - 6 < plan.length <= length + 1e-9
    first_aside = plan.poses[plan.poses[:, 1] != 10.5][0]
    assert (first_aside[1] > 10.5) == (side == "left")


@every_bug
def test_with_nothing_in_the_way_a_bug_goes_straight(name):
    plan = checked_plan(bug(name), block(), (1.5, 1.5, 0), (36.5, 4.5, 0))
    assert plan.length == pytest.approx(math.hypot(35, 3))
    assert plan.details["hit_points"] == plan.details["leave_points"] == []


@pytest.mark.parametrize(("side", "other"), [("left", "right"), ("right", "left")])
def test_bug0_loops_in_the_lectures_trap_and_says_so(side, other):
    grid = rp.Grid(hook() if side == "left" else hook()[::-1], 1.0)
    y = 10.5 if side == "left" else 19.5
    ends = (2.5, y, 0), (37.5, y, 0)
    error = refusal(bug("bug0", side), grid, *ends)
    assert error.reason == "no_path"
    assert "looping" in str(error)
    for planner in bug("bug0", other), bug("bug1", side), bug("bug2", side):
        checked_plan(planner, grid, *ends)


@either_side
def test_the_staircase_of_a_convex_obstacle_never_traps_bug0(side):
    rng, (y, x) = np.random.default_rng(0), np.mgrid[:90, :90] - 45
    for _ in range(100):
        turned = (x + 1j * y) * np.exp(1j * rng.uniform(0, math.pi))
        scaled = turned.real / rng.uniform(3, 33), turned.imag / rng.uniform(2, 25)
        free = np.linalg.norm(scaled, rng.choice([2, np.inf]), axis=0) > 1
        for start, goal in rng.choice(np.argwhere(free), (6, 2)):
            assert walk("bug0", free, start, goal, side) is not None


@every_bug
def test_obstacles_that_are_never_touched_change_nothing(name):
    rng, compared = np.random.default_rng(2), 0
    for _ in range(60):
        free = worlds.clutter(rng, 40, 50) != 100
        start, goal = map(tuple, rng.choice(np.argwhere(free), 2))
        if (places := walk(name, free, start, goal, "left")) is not None:
            trodden = np.zeros_like(free)
            trodden[places.imag.astype(int), places.real.astype(int)] = True
            felt = ndimage.binary_dilation(trodden, np.ones((3, 3)))
            scrambled = np.where(felt, free, rng.random(free.shape) < 0.5)
            assert np.array_equal(walk(name, scrambled, start, goal, "left"), places)
            compared += 1
    assert compared > 40


def test_bug2_hits_and_leaves_on_its_line_and_ever_nearer_the_goal():
    data = worlds.floor(120, 200)
    data[30:60, 40:60] = data[40:100, 90:96] = data[70:95, 130:160] = 100
    grid = rp.Grid(data, 0.05, (3.0, -2.0, 0.7))
    start, goal = worlds.pose_at(grid, 10.5, 30.5), worlds.pose_at(grid, 190.5, 100.5)
    plan = checked_plan(make("bug2"), grid, start, goal)
    contacts = np.hstack([plan.details["hit_points"], plan.details["leave_points"]]).reshape(-1, 2)
    along = (contacts - start[:2]) @ [1, 1j] / complex(*np.subtract(goal, start)[:2])
    assert len(contacts) == 6
    assert (np.diff(along.real) > 0).all()
    assert abs(along.imag).max() * math.dist(start[:2], goal[:2]) < 0.05
    assert oracle.clearance(grid, contacts).max() < 0.22 + 1.5 * 0.05
    assert [len(layer.points) for layer in plan.layers()] == [2, 3, 3]


def test_an_unknown_side_is_refused():
    with pytest.raises(rp.InputError, match="did you mean 'right'"):
        rp.make_planner("bug2", turning_side="rihgt")
