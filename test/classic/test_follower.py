"""The simulated robot behind the advice on margins."""

import numpy as np
import pytest
from scipy.stats import norm

import robust_planner as rp
from benchmarks.follower import Noise, collisions, least_gap
from robust_planner.grid import Terrain
from test import worlds


def past_a_post(gap):
    """A world, and a straight path that passes its one obstacle cell with `gap` metres to spare."""
    data = worlds.floor(80, 200)
    data[19, 100] = 100
    y = 1.0 + 0.22 + gap
    return Terrain.of(rp.Grid(data)), np.array([[1.0, y], [9.0, y]])


@pytest.mark.parametrize("gap", [-0.02, 0.02])
def test_without_noise_a_robot_keeps_to_a_straight_path(gap):
    world, path = past_a_post(gap)
    assert least_gap(world, path) == pytest.approx(gap, abs=1e-3)
    assert collisions(world, [path], [Noise(0, 0)], 1, 0).item() == (gap < 0)


def test_a_robot_strays_about_as_far_as_its_pose_is_wrong():
    gaps = np.array([0.05, 0.1, 0.15])
    world, paths = past_a_post(0)[0], [past_a_post(gap)[1] for gap in gaps]
    collided = collisions(world, paths, [Noise(0.1, 0)], 1000, 0)
    assert collided.mean(axis=(1, 2)) == pytest.approx(norm.sf(gaps / 0.1), abs=0.04)
    assert np.array_equal(collided, collisions(world, paths, [Noise(0.1, 0)], 1000, 0))


def test_a_robot_follows_a_path_that_doubles_back():
    world, path = past_a_post(-0.1)
    there_and_back = np.array([[1.0, 3.0], [9.0, 3.0], [8.0, 3.0], *path[::-1]])
    assert collisions(world, [there_and_back], [Noise(0, 0)], 1, 0).item()
