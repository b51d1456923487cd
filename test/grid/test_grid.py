import pickle

import numpy as np
import pytest

import robust_planner as rp
from test import oracle, worlds


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"data": np.zeros((0, 5))}, "empty"),
        ({"data": [0, 0, 0]}, "row, column"),
        ({"data": [[0, 0], [0]]}, "rows of equal length|row, column"),
        ({"data": [[0, 101]]}, "-1 to 100"),
        ({"data": [[-2, 0]]}, "-1 to 100"),
        ({"data": np.array([[255, 0]], np.uint8)}, "-1 to 100"),
        ({"data": [[np.nan]]}, "-1 to 100"),
        ({"data": [[0.7]]}, "whole numbers"),
        ({"data": [[True]]}, "numbers"),
        ({"data": np.broadcast_to(np.int8(0), (10**6, 10**6))}, "limit"),
        ({"resolution": 0}, "resolution"),
        ({"resolution": np.nan}, "resolution"),
        ({"origin": (0, np.inf, 0)}, "origin"),
        ({"origin": (1e300, 0, 0)}, "origin"),
        ({"origin": 3}, "origin"),
        ({"kind": "costmaps"}, "did you mean 'costmap'"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, cause):
    with pytest.raises(rp.InputError, match=cause):
        rp.Grid(**{"data": [[0]], **arguments})


def test_a_grid_is_cut_off_from_the_array_it_was_made_from():
    data = worlds.floor(3, 3)
    grid = rp.Grid(data)
    data[1, 1] = 100
    assert not grid.data.any()
    assert not grid.data.flags.writeable
    assert not pickle.loads(pickle.dumps(grid)).data.flags.writeable


def test_grids_are_equal_by_value():
    grid = rp.Grid([[0, 100]])
    assert grid == rp.Grid(np.array([[0.0, 100.0]]))
    assert grid != rp.Grid([[0, 100]], kind="occupancy")
    assert grid != grid.patched(0, 0, [[1]])


def test_the_origin_s_yaw_turns_the_grid():
    grid = rp.Grid(worlds.floor(4, 4), 0.5, (10, 20, np.pi / 2))
    np.testing.assert_allclose(grid.to_world((2, 1)), (9.5, 21))
    np.testing.assert_allclose(grid.pose_to_cells((9.5, 21, np.pi)), (2, 1, np.pi / 2))
    points = np.random.default_rng(0).uniform(-30, 30, (20, 2))
    np.testing.assert_allclose(grid.to_cells(points), oracle.in_cells(grid, points))


def test_a_patch_lands_at_its_column_and_row():
    assert rp.Grid(worlds.floor(2, 3)).patched(1, 0, [[7, 8]]).data.tolist() == [[0, 7, 8], [0] * 3]


@pytest.mark.parametrize(("column", "row"), [(-1, 0), (2, 0), (0, 2)])
def test_a_patch_outside_the_grid_is_refused(column, row):
    with pytest.raises(rp.InputError, match="outside the grid"):
        rp.Grid(worlds.floor(2, 3)).patched(column, row, [[7, 8]])
