"""One motion at several densities gets one verdict and one risk, and the verdict is shapely's."""

import math
from collections import Counter

import numpy as np
import pytest

import robust_planner as rp
from test import oracle, worlds
from test.body.shapes import CART, between, floor, gaps
from test.contract.cases import make

ROBOTS = {
    "disc": ("vcdp", {}),
    "steered disc": ("dubins", {"position_tolerance": 0}),
    "reversing disc": ("hybrid_astar", {"allow_reverse": True}),
    "cart": ("vcdp", {"footprint": CART, "allow_reverse": True}),
}


def random_arcs(rng, start, *, forward):
    """The poses between a few arcs, each found by turning about its centre."""
    poses = [start]
    for _ in range(rng.integers(1, 4)):
        x, y, yaw = poses[-1]
        radius = rng.choice([-1, 1]) * rng.uniform(0.45, 2)
        turn = rng.uniform(0.2, 1.3) * (1 if forward else rng.choice([-1, 1])) / radius
        centre = x + 1j * y + 1j * radius * np.exp(1j * yaw)
        end = centre + (x + 1j * y - centre) * np.exp(1j * turn)
        poses.append((end.real, end.imag, yaw + turn))
    return np.array(poses)


def verdict(planner, grid, poses):
    try:
        planner.certify(grid, poses)
    except rp.PlanningError:
        return False
    return True


@pytest.mark.parametrize("robot", ROBOTS)
def test_verdict_and_risk_are_those_of_the_motion(robot, request):
    name, options = ROBOTS[robot]
    planner, seen = make(name, tracking_error=0.08, start_tolerance=0.1, **options), Counter()
    first, count = request.config.getoption("first_world"), request.config.getoption("worlds")
    for seed in range(first, first + count):
        rng = np.random.default_rng(seed)
        cell = rng.choice([0.05, 0.1])
        grid = rp.Grid(worlds.clutter(rng, *[round(6 / cell)] * 2, most=8), cell, (1, -2, seed))
        start = (*grid.to_world(rng.uniform(2, 4, 2) / cell), rng.uniform(-4, 4))
        sparse = random_arcs(rng, start, forward="allow_reverse" not in options)
        paths = [between(sparse, count) for count in (1, 3, 17, 160)]

        [passes] = {verdict(planner, grid, poses) for poses in paths}
        risks = [planner.risk(grid, poses).chance for poses in paths]
        assert risks == pytest.approx([risks[0]] * len(paths), abs=1e-6), seed
        if "footprint" in options:
            room = gaps(grid, CART, paths[-1])
        else:
            room = oracle.clearance(grid, paths[-1]) - 0.22
        if room[0] > 0 and not 0 < room.min() < 0.01:
            assert passes == (room.min() > 0), seed
        seen[passes] += 1
    assert min(seen[True], seen[False]) >= count // 8


@pytest.mark.parametrize("cell", [0.02, 0.05, 0.25])
@pytest.mark.parametrize("count", [1, 10, 200, 4000])
@pytest.mark.parametrize("name", ["dubins", "hybrid_astar"])
def test_slip_does_not_add_up(name, count, cell):
    planner, grid = make(name), rp.Grid(worlds.floor(round(3 / cell), round(12 / cell)), cell)
    for aside, passes in (0.005, True), (0.06, False), (0.5, False):
        crab = between(np.array([(1, 1, 0), (11, 1 + aside, 0)]), count)
        assert verdict(planner, grid, crab) == passes


def test_a_slide_is_not_excused_by_the_straight_or_the_bends_before_it():
    bends = between(np.array([(1, 1, 0), (9, 1, 0), (10, 2, math.pi / 2)]), 50)
    planner, grid = make("vcdp", footprint=CART), floor(12, 5)
    assert verdict(planner, grid, bends)
    assert not verdict(planner, grid, np.vstack([bends, (10.02, 2.01, math.pi / 2)]))


def test_headings_that_point_at_the_next_pose_are_no_slide():
    angles = np.arange(0, 3 * math.tau, 0.07)
    places = 3 + 3j + np.exp(1j * angles)
    poses = np.column_stack([places.real[:-1], places.imag[:-1], np.angle(np.diff(places))])
    assert verdict(make("vcdp", footprint=CART), floor(6, 6), poses)


@pytest.mark.parametrize("name", ["dubins", "vcdp"])
def test_an_arc_through_a_pillar_is_refused_though_its_chord_is_clear(name):
    arc = [(1, 1, 0), (4, 4, math.pi / 2)]
    assert not verdict(make(name), floor(6, 6, (3.05, 1.8, 3.2, 1.95)), arc)
    assert verdict(make(name), floor(6, 6, (2.4, 2.4, 2.6, 2.6)), arc)


def test_headings_that_jitter_excuse_no_slide():
    along = np.arange(0, 10, 0.025)
    crab = np.column_stack([1 + along, 1 + along / 20, 0.025 * (-1) ** np.arange(len(along))])
    assert not verdict(make("vcdp", footprint=CART), floor(12, 4), crab)
    assert not verdict(make("dubins"), floor(12, 4), np.linspace((2, 1, 0), (2, 1.3, 0), 70_000))


@pytest.mark.parametrize("yaw", [math.pi, -math.pi])
@pytest.mark.parametrize("robot", ROBOTS)
def test_a_half_turn_is_the_arc_that_goes_forward(robot, yaw):
    name, options = ROBOTS[robot]
    planner, half_turn = make(name, tracking_error=0.05, **options), [(3, 2, 0), (3, 4, yaw)]
    ahead, behind = floor(6, 6, (3.9, 2.9, 4.1, 3.1)), floor(6, 6, (1.9, 2.9, 2.1, 3.1))
    assert (verdict(planner, ahead, half_turn), verdict(planner, behind, half_turn)) == (
        False,
        True,
    )
    assert planner.risk(ahead, half_turn).chance > 0.5 > planner.risk(behind, half_turn).chance


def test_headings_that_mean_nothing_seldom_bend_a_line():
    planner, grid = make("vcdp"), floor(6, 6, (2.4, 2.4, 2.6, 2.6))
    yaws = np.random.default_rng(0).uniform(-3, 3, (200, 2))
    assert sum(verdict(planner, grid, [(1.5, 1.5, a), (3.5, 3.5, b)]) for a, b in yaws) <= 4


def test_a_way_out_has_one_verdict_at_every_density():
    planner, seen = make("vcdp", footprint=CART, allow_reverse=True, start_tolerance=0.1), set()
    grid = floor(6, 6, (2.3, 3.1, 3.8, 3.2))
    for seed in range(60):
        rng = np.random.default_rng(seed)
        yaw = rng.uniform(0, 1)
        depth = rng.uniform(0, 0.05) - 0.45 * math.sin(yaw) - 0.25 * math.cos(yaw)
        sparse = random_arcs(rng, (rng.uniform(2.6, 3.2), 3.2 - depth, yaw), forward=True)[:2]
        [passes] = {verdict(planner, grid, between(sparse, count)) for count in (1, 2, 7, 120)}
        seen.add(passes)
    assert seen == {True, False}


@pytest.mark.parametrize("yaw", [0, 0.04, 0.3, -2])
def test_a_round_robots_way_out_does_not_depend_on_its_heading(yaw):
    slit = floor(4, 3, (1.25, 0, 2, 1.3), (1.25, 1.7, 2, 3))  # Exactly as wide as the robot.
    path = [(1.3, 1.504, yaw), (1.4, 1.5, yaw), (3, 1.5, yaw)]
    plan = rp.make_planner("vcdp", robot_radius=0.2).certify(slit, path)
    assert plan.start_escape == pytest.approx(0.1, abs=0.001)
