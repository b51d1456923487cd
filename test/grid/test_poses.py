"""The kernels that measure between poses."""

import numpy as np
import pytest

from robust_planner.grid.poses import distances_to


@pytest.mark.parametrize("count", [1, 2, 400])
def test_the_distances_to_a_path_are_those_of_brute_force(count):
    rng = np.random.default_rng(count)
    path = np.cumsum(rng.normal(size=(count, 3)), axis=0)
    others = np.vstack([rng.normal(scale=20, size=(200, 2)), path[:, :2] + 0.01])
    gaps = np.linalg.norm(others[:, None] - path[:, :2], axis=2)
    assert distances_to(path, others) == pytest.approx(gaps.min(axis=1))
