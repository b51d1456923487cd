"""Fields that are made on demand, updated or carried over a shift equal those made in one go."""

import numpy as np
import pytest
from scipy import ndimage

import robust_planner as rp
from robust_planner.grid import Box, Change, Terrain
from robust_planner.grid.search import Search
from robust_planner.grid.smoothing import smooth
from robust_planner.grid.tiles import TILE
from robust_planner.parameters import CommonParameters
from robust_planner.stop import Stop
from test import worlds

kinds = pytest.mark.parametrize("kind", ["costmap", "occupancy"])


def lazy(grid, field_range=0.6, radius=0.22):
    return Terrain(grid, CommonParameters(robot_radius=radius), radius, field_range)


def complete(grid, *arguments):
    terrain = lazy(grid, *arguments)
    terrain.refresh(Stop())
    return terrain


def cluttered(rng, rows, columns, kind):
    data = worlds.clutter(rng, rows, columns, most=30)
    return worlds.inflated(data) if kind == "costmap" else data


def cells_of(change):
    cells = np.zeros(change.shape, bool)
    for top, bottom, left, right in change.boxes():
        cells[top:bottom, left:right] = True
    return cells


def assert_same_round_some_cells(rng, terrain, fresh, count):
    rows, columns = terrain.grid.shape
    # Corners of tiles, where the neighbours lie in three other tiles.
    for row, column in rng.integers(0, (rows, columns), (count, 2)) // TILE * TILE:
        near = np.s_[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
        for own, expected in zip(terrain.along([(column, row)]), fresh.arrays, strict=True):
            np.testing.assert_array_equal(own[near], expected[near])


@kinds
@pytest.mark.parametrize("field_range", [0.6, 3.0, 9.0])
def test_a_tile_alone_is_right_with_its_rim(kind, field_range):
    rng = np.random.default_rng(0)
    grid = rp.Grid(cluttered(rng, 330, 1150, kind), kind=kind)
    assert_same_round_some_cells(rng, lazy(grid, field_range), complete(grid, field_range), 30)


@kinds
def test_updates_give_the_fields_of_a_fresh_start_even_when_interrupted(kind):
    rng = np.random.default_rng(1)
    grid = rp.Grid(cluttered(rng, 200, 1200, kind), kind=kind)
    terrain, before = complete(grid), complete(grid)
    for step in range(10):
        for _ in range(3):
            block = np.full(rng.integers(1, 30, 2), rng.choice([0, 40, 99, 100]))
            grid = grid.patched(rng.integers(1170), rng.integers(170), block)
        changed, fresh = cells_of(terrain.adopt(grid)), complete(grid)
        for old, new in zip(before.arrays, fresh.arrays, strict=True):
            assert not (old != new)[~changed].any()
        with pytest.raises(rp.PlanningError):
            terrain.refresh(Stop(0))
        assert_same_round_some_cells(rng, terrain, fresh, 40)
        if step % 3 == 0:
            terrain.refresh(Stop())
            np.testing.assert_array_equal(terrain.arrays, fresh.arrays)
        before = fresh


@kinds
@pytest.mark.parametrize("yaw", [0.0, 0.7])
def test_a_window_that_shifts_and_grows_has_the_fields_of_a_fresh_start(kind, yaw):
    rng = np.random.default_rng(2)
    world = rp.Grid(cluttered(rng, 500, 500, kind), origin=(3.0, -2.0, yaw), kind=kind)
    terrain = before = None
    for step in range(14):
        (top, left), (rows, columns) = rng.integers(0, 3, 2) * 23, 300 + rng.integers(0, 2, 2) * 41
        data = world.data[top : top + rows, left : left + columns].copy()
        data[rng.integers(rows), rng.integers(columns)] = 100
        grid = rp.Grid(data, origin=worlds.pose_at(world, left, top), kind=kind)
        fresh = complete(grid)
        if terrain is None:
            terrain = lazy(grid)
        else:
            change = terrain.adopt(grid)
            kept = np.argwhere(~cells_of(change))
            assert len(kept) > 0.15 * data.size
            for old, new in zip(before.arrays, fresh.arrays, strict=True):
                np.testing.assert_array_equal(
                    old[tuple((kept + change.shift).T)], new[tuple(kept.T)]
                )
        assert_same_round_some_cells(rng, terrain, fresh, 60)
        if step % 2:
            terrain.refresh(Stop())
            np.testing.assert_array_equal(terrain.arrays, fresh.arrays)
        before = fresh


@kinds
@pytest.mark.parametrize("shape", [(192, 256), (201, 263)])
def test_a_window_that_roams_has_the_fields_of_a_fresh_start_in_every_ready_tile(kind, shape):
    rng = np.random.default_rng(4)
    world, corner, terrain, fields = cluttered(rng, 600, 600, kind), np.array([150, 150]), None, []
    for step in range(50):
        # It drifts, so that it also comes to the end of its spare rows.
        corner = (corner + rng.integers((-34, -40), (47, 41)) * (rng.random(2) < 0.6)).clip(0, 330)
        world[tuple(corner + rng.integers(shape))] = rng.choice([0, 50, 100])
        (top, left), (rows, columns) = corner, shape
        data = world[top : top + rows, left : left + columns]
        grid = rp.Grid(data, origin=(0.05 * left, 0.05 * top), kind=kind)
        terrain = terrain or lazy(grid)
        terrain.adopt(grid)
        terrain.along(rng.uniform(0, shape[::-1], (200 if step % 7 == 0 else 9, 2)))
        ready = np.kron(terrain.field.flags, np.ones((TILE, TILE)))[:rows, :columns]
        with_rims = ndimage.binary_dilation(ready, np.ones((3, 3)))
        for own, expected in zip(terrain.arrays, complete(grid).arrays, strict=True):
            np.testing.assert_array_equal(own[with_rims], expected[with_rims])
        fields.append(terrain.field)
    assert 1 < len(set(fields)) < 25


@pytest.mark.parametrize("columns", [200, 230])
def test_a_shift_keeps_the_tiles_that_still_hold(columns):
    terrain = complete(rp.Grid(worlds.floor(200, 200)))
    terrain.arrays.cost[100, 110] = 7  # Measuring again would wipe this mark.
    terrain.adopt(rp.Grid(worlds.floor(200, columns), origin=(0.5, 0.0)))
    assert terrain.cost[100, 100] == 7


def test_small_shifts_do_not_wear_away_what_was_measured():
    data = worlds.floor(640, 640)
    terrain = complete(rp.Grid(data))
    for step in range(1, 13):
        terrain.adopt(rp.Grid(data, origin=(0.05 * step, -0.05 * step)))
    assert terrain.field.flags[2:-2, 2:-2].all()


def test_the_boxes_of_a_change_cover_its_tiles_once():
    tiles = ndimage.binary_dilation(np.random.default_rng(5).random((20, 30)) < 0.05, iterations=2)
    count = np.zeros((20 * TILE, 30 * TILE), int)
    for top, bottom, left, right in Change(tiles, count.shape).boxes():
        count[top:bottom, left:right] += 1
    np.testing.assert_array_equal(count, np.kron(tiles, np.ones((TILE, TILE))))


def test_changes_at_two_far_corners_leave_all_between_them():
    grid = rp.Grid(worlds.floor(640, 640))
    terrain = complete(grid)
    change = terrain.adopt(grid.patched(3, 3, [[100]]).patched(636, 636, [[100]]))
    assert change.boxes() == [Box(0, 32, 0, 32), Box(608, 640, 608, 640)]
    assert terrain.field.filled == 400 - 2


def test_a_new_soft_cost_changes_its_own_tile_alone_and_an_equal_grid_none():
    grid = rp.Grid(worlds.floor(200, 200))
    terrain = complete(grid, 3.0)
    assert terrain.adopt(rp.Grid(grid.data)) is None
    assert terrain.adopt(grid.patched(70, 70, [[50]])).boxes() == [Box(64, 96, 64, 96)]


@pytest.mark.parametrize("seed", range(30))
def test_connectivity_matches_scipy(seed):
    rng = np.random.default_rng(seed)
    grid = worlds.random_grid(rng)
    terrain = lazy(grid, 0.6, rng.choice([0, 1.3]) * grid.resolution)
    labels = ndimage.label(complete(grid, 0.6, terrain.parameters.robot_radius).free)[0]
    for a, b in rng.integers(0, grid.shape, (60, 2, 2)).tolist():
        region = labels[tuple(a)]
        assert terrain.connectivity.joined(a, b, Stop()) == (0 != region == labels[tuple(b)])
        if region and rng.random() < 0.2:
            aim = rng.uniform(-50, 150, 2)
            cells = np.argwhere(labels == region)
            nearest = cells[np.hypot(*(cells[:, ::-1] + 0.5 - aim).T).argmin()]
            assert terrain.connectivity.nearest(a, *aim, Stop()) == tuple(nearest)


def test_connectivity_follows_doors_that_shut_and_open():
    rng = np.random.default_rng(6)
    data = worlds.floor(150, 400)
    data[:, 100::100] = 100
    terrain, answers = lazy(rp.Grid(data)), set()
    for _ in range(40):
        data[60:90, rng.choice([100, 200, 300])] = rng.choice([0, 100])
        terrain.adopt(rp.Grid(data))
        labels = ndimage.label(complete(terrain.grid).free)[0]
        for a, b in rng.integers(0, data.shape, (6, 2, 2)).tolist():
            expected = 0 != labels[tuple(a)] == labels[tuple(b)]
            assert terrain.connectivity.joined(a, b, Stop()) == expected
            answers.add((expected, a[1] // 100 == b[1] // 100))
    assert len(answers) == 4


@pytest.mark.parametrize("weighed", [False, True])
def test_a_search_and_its_smoothing_on_demand_equal_those_on_whole_arrays(weighed):
    rng = np.random.default_rng(3)
    grid = rp.Grid(cluttered(rng, 260, 300, "occupancy"), kind="occupancy")
    terrain = lazy(grid)
    search = Search.over(terrain, terrain.arrays.cost if weighed else None)
    for _ in range(6):
        grid = grid.patched(*rng.integers(200, size=2), np.full((9, 30), rng.choice([0, 100])))
        terrain.adopt(grid)
        fresh = complete(grid)
        labels = ndimage.label(fresh.free)[0]
        largest = np.argwhere(labels == np.bincount(labels[labels > 0]).argmax())
        ends = [tuple(cell) for cell in rng.choice(largest, 2)]
        way = search.between(*ends, Stop())
        expected = Search(fresh.free, fresh.cost if weighed else None).between(*ends, Stop())
        np.testing.assert_array_equal(way, expected)
        np.testing.assert_array_equal(smooth(lazy(grid), way, Stop()), smooth(fresh, way, Stop()))


def test_a_short_trip_on_a_large_map_fills_only_the_tiles_round_it():
    data = worlds.floor(4200, 4200)
    data[2080:2120, 2140] = 100
    terrain, ends = lazy(rp.Grid(data)), ((2100, 2100), (2100, 2180))
    assert terrain.connectivity.joined(*ends, Stop())
    smooth(terrain, Search.over(terrain, terrain.arrays.cost).between(*ends, Stop()), Stop())
    assert terrain.field.filled < 20
