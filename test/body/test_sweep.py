"""The gap of a moving polygon, and the limits of motion, against independent judges."""

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.safety import Limits
from robust_planner.safety._polygon import Sweep
from robust_planner.safety.motion import Steps
from test import worlds
from test.body.shapes import FORKS, between, gaps, random_polygon


def sweep(data, corners):
    return Sweep(data, 100, 255, np.array(corners, float))


def test_the_gap_is_a_tight_lower_bound_on_shapelys():
    touching = clear = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        grid = rp.Grid(worlds.clutter(rng, 60, 70, most=5), resolution=1.0)
        corners = random_polygon(rng, rng.uniform(0.5, 8))
        steps = rng.normal(0, 1, (4, 3)) * rng.choice([0, 0.3, 1], (4, 3)) * (3, 3, 1.5)
        poses = rng.uniform(12, 48, 3) + np.cumsum(steps, axis=0)
        dense = between(poses, 150)
        truth = gaps(grid, corners, dense).min()
        moves = np.abs(np.diff(dense, axis=0))
        unseen = np.hypot(*moves[:, :2].T) + np.hypot(*np.transpose(corners)).max() * moves[:, 2]
        found, _ = sweep(grid.data, corners).least_gap(poses, 100)
        assert truth - unseen.max() / 2 - 0.005 <= found <= truth + 1e-9, seed
        touching, clear = touching + (truth == 0), clear + (truth > 0)
    assert min(touching, clear) > 30


def test_a_post_between_two_clear_poses_is_hit():
    data, bar = worlds.floor(60, 60), [[12, 1], [12, -1], [-2, -1], [-2, 1]]
    data[37, 37] = 100
    spin = np.array([[30, 30, -1.0], [30, 30, 0], [30, 30, np.pi / 2]])
    assert all(sweep(data, bar).least_gap(pose[None], 9)[0] > 5 for pose in spin)
    assert sweep(data, bar).least_gap(spin, 9) == (0, 1)


def test_a_post_may_stand_between_the_forks_but_not_under_the_body():
    data, forks = worlds.floor(60, 60), np.multiply(FORKS, 20)
    data[30, 40] = 100
    assert sweep(data, forks).least_gap(np.array([[15, 30.5, 0], [30, 30.5, 0]]), 9)[0] == 3.5
    assert sweep(data, forks).least_gap(np.array([[40, 30.5, 0]]), 9)[0] == 0


@pytest.mark.parametrize("pose", [(-5, 5, 0), (1e300, 5, 0), (np.nan, 5, 0), (5, 5, np.inf)])
def test_a_pose_off_the_map_or_not_a_number_touches(pose):
    check = sweep(worlds.floor(20, 20), [[1, 1], [1, -1], [-1, 0]])
    assert check.least_gap(np.array([(10, 10, 0), pose], float), 9)[0] == 0
    assert check.least_gap(np.array([pose], float), 9)[0] == 0


def arc(radius, length):
    yaws = np.linspace(0, length / radius, 21)
    return np.column_stack([radius * np.sin(yaws), radius * (1 - np.cos(yaws)), yaws])


@pytest.mark.parametrize(
    ("poses", "spins", "reverses", "fault"),
    [
        (arc(10, 20), False, False, None),
        (arc(9.9, 20), False, False, "tighter"),
        (arc(2, 4), True, False, None),
        (arc(10, -20), False, False, "reverses"),
        (arc(10, -20), False, True, None),
        ([(0, 0, 3.1), (0, 0, -3.1)], False, True, "on the spot"),
        ([(0, 0, 3.1), (0, 0, -3.1)], True, False, None),
        ([(0, 0, 0), (3, 0.3, 0)], True, True, "slides"),
        ([(0, 0, 0), (0, 1, 0)], True, True, "slides"),
        ([(0, 0, 0), (40, 4, 0)], True, True, "slides"),
        ([(0, 0, 0)], False, False, None),
    ],
)
def test_a_path_is_held_to_the_robots_limits(poses, spins, reverses, fault):
    found = Limits(0.5, spins, reverses).first_fault(np.array(poses, float), 0.05)
    assert found is None if fault is None else fault in found[1]


def test_a_cusp_is_found_across_a_turn_on_the_spot():
    poses = np.array([(0, 0, 0), (1, 0, 0), (1, 0, 0.01), (0, 0, 0), (-1, 0, 0), (0, 0, 0)])
    assert Steps.of(poses).cusps.tolist() == [2, 4]
