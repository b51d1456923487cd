"""The coarse grid that guides the search."""

import numpy as np
import pytest

import robust_planner as rp
from test import worlds
from test.contract.cases import make


@pytest.mark.parametrize("slope", [0, 0.3, 1])
@pytest.mark.parametrize("radius", [0.1, 0.17, 0.22, 0.3])
def test_the_heuristic_does_not_leak_through_a_wall_one_cell_thick(slope, radius):
    for offset in range(10):
        data, columns = worlds.floor(260, 200), np.arange(160)
        rows = (40 + offset + slope * columns).astype(int)
        data[rows, columns] = 100
        grid, planner = rp.Grid(data), make("dubins", robot_radius=radius)
        ends = [(*grid.to_world([30, rows[30] + aside]), np.arctan(slope)) for aside in (-24, 24)]
        planner.plan(grid, ends[0], (*ends[1][:2], ends[1][2] + np.pi))
        assert planner.method._graphs.to_goal.route_length(*grid.to_cells(ends[0][:2])) > 250
