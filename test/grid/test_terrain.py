import numpy as np
import pytest

import robust_planner as rp
from robust_planner.grid import CLOSED, OBSTACLE, Terrain
from robust_planner.parameters import CommonParameters
from test import oracle, worlds


def random_terrain(seed):
    rng = np.random.default_rng(seed)
    grid = worlds.random_grid(rng)
    radius = rng.choice([0, rng.uniform(0, 5)]) * grid.resolution
    settings = CommonParameters(robot_radius=radius, allow_unknown=rng.random() < 0.3)
    terrain = Terrain(grid, settings, radius, rng.choice([0, 3.0]))
    return rng, terrain, oracle.obstacle_mask(grid, settings.allow_unknown)


def true_room(terrain, solid, points):
    room = oracle.distance_to_squares(solid, points) - terrain.margin
    barriers = solid | oracle.closed_mask(terrain.grid)
    return np.minimum(room, oracle.distance_to_squares(barriers, points) - 1e-3)


@pytest.mark.parametrize("seed", range(40))
def test_fields_match_a_search_of_the_squares(seed):
    _, terrain, solid = random_terrain(seed)
    centres = np.argwhere(np.ones(solid.shape))[:, ::-1] + 0.5
    clearance = np.minimum(oracle.distance_to_squares(solid, centres), terrain.reach)
    room = np.minimum(true_room(terrain, solid, centres), terrain.reach - terrain.margin)
    np.testing.assert_allclose(terrain.clearance.ravel(), clearance, atol=1e-4)
    np.testing.assert_allclose(terrain.room.ravel(), room, atol=1e-4)
    np.testing.assert_array_equal(terrain.free.ravel(), room >= 0)
    np.testing.assert_array_equal(terrain.kinds == OBSTACLE, solid)
    np.testing.assert_array_equal(terrain.kinds == CLOSED, oracle.closed_mask(terrain.grid))


@pytest.mark.parametrize("seed", range(25))
def test_segments_arcs_and_bounds_agree_with_dense_sampling(seed):
    rng, terrain, solid = random_terrain(seed)
    size, along = np.array(solid.shape[::-1]), np.linspace(0, 1, 250)[:, None]
    shapes, verdicts = [], []
    for _ in range(30):
        a, extra = rng.uniform(0, size), rng.choice([0, rng.uniform(0, 2)])
        b = a + rng.uniform(-7, 7, 2) * rng.choice([1, 1, 0], 2)
        shapes.append(a + along * (b - a))
        verdicts.append((terrain.segment_is_free(a, b, extra), extra))
        radius, angle, sweep = rng.uniform(0.3, 5), rng.uniform(-4, 4), rng.uniform(-2, 2)
        angles = angle + along * sweep
        shapes.append(a + radius * np.hstack([np.cos(angles), np.sin(angles)]))
        verdicts.append((terrain.field.sweeps(*a, radius, angle, sweep, extra), extra))
    rooms = true_room(terrain, solid, np.vstack(shapes)).reshape(len(shapes), -1)
    for shape, room, (free, extra) in zip(shapes, rooms, verdicts, strict=True):
        assert room.min() >= extra - 1e-6 if free else room.min() < extra + 0.035
        assert terrain.field.room_bound(*shape[0]) <= max(room[0], 0) + 1e-6
    points = np.array([shape[0] for shape in shapes])
    exact = np.minimum(oracle.distance_to_squares(solid, points), terrain.reach)
    np.testing.assert_allclose(terrain.clearance_at(points), exact, atol=1e-9)


@pytest.mark.parametrize(("across", "down"), [(1, 0), (5, 0), (3, 4), (9, 9), (40, 31), (170, 160)])
@pytest.mark.parametrize("excess", [0, -1e-7, 1e-7])
def test_a_centre_is_free_just_if_it_keeps_the_margin_however_near_it_comes(across, down, excess):
    data = worlds.floor(800, 800)
    data[300, 300] = 100
    exact = np.hypot(across - 0.5, max(down - 0.5, 0))
    terrain = Terrain(rp.Grid(data, 1.0), CommonParameters(), exact + excess)
    fields = terrain.along([(300 + across, 300 + down)])
    assert fields.free[300 + down, 300 + across] == (excess <= 0)
    assert abs(fields.room[300 + down, 300 + across]) < 1e-4


def test_a_point_cannot_slip_between_diagonal_cells():
    data = worlds.floor(4, 4)
    data[1, 2] = data[2, 1] = 100
    terrain = Terrain.of(rp.Grid(data, 1.0), CommonParameters(robot_radius=0))
    assert not terrain.segment_is_free((1.5, 1.5), (2.5, 2.5))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1.0, 1e300])
def test_what_is_off_the_map_is_not_free(bad):
    terrain = Terrain.of(rp.Grid(worlds.floor(30, 30)))
    assert terrain.segment_is_free((15, 15), (16, 15))
    assert not terrain.segment_is_free((15, 15), (bad, 15))
    assert not terrain.field.sweeps(bad, 15, 2, 0, 1)


def test_cost_is_soft_values_plus_a_fade_from_walls_on_occupancy_grids_only():
    data = worlds.floor(80, 80)
    data[40, 40], data[41, 41] = 50, -1
    settings = CommonParameters(allow_unknown=True)
    costmap = Terrain.of(rp.Grid(data, kind="costmap"), settings).cost
    occupancy = Terrain.of(rp.Grid(data, kind="occupancy"), settings).cost
    assert (costmap[40, 40], costmap[41, 41], costmap[5, 40]) == (3, 3, 1)
    assert occupancy[10, 40] == pytest.approx(1 + 4 * (1 - (0.525 - 0.22) / 0.6) ** 2)
    assert occupancy[20, 40] == 1
