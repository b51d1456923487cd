"""The convex regions and their graph: safe, and joined wherever the free centres are."""

import itertools

import numpy as np
import pytest
from scipy import ndimage

import robust_planner as rp
from robust_planner.grid import Terrain
from robust_planner.maps import bundled_map
from robust_planner.methods.vcdp._channels import ChannelSearch
from robust_planner.methods.vcdp._graph import RegionGraph
from robust_planner.methods.vcdp._prices import Prices
from robust_planner.methods.vcdp._regions import BLOCK_CELLS, Regions
from robust_planner.stop import Stop
from test import oracle, worlds

SAFETY_RANGE = 20.0


def random_regions(rng):
    grid, radius = worlds.random_grid(rng), rng.choice([0, rng.uniform(0, 3)])
    terrain = Terrain.of(grid, margin=radius * grid.resolution)
    return terrain, Regions(
        terrain.field, SAFETY_RANGE, rng.choice([4, 8]), 8, rng.integers(16, size=2)
    )


def rectangles(terrain, regions):
    blocks = np.ndindex(*-(-np.add(terrain.grid.shape, regions.phase) // BLOCK_CELLS))
    return [rectangle for block in blocks for rectangle in regions.in_block(*block)]


@pytest.mark.parametrize("seed", range(20))
def test_each_free_centre_is_in_one_region_and_no_region_holds_an_unsafe_point(seed):
    rng = np.random.default_rng(seed)
    terrain, regions = random_regions(rng)
    count, points = np.zeros(terrain.grid.shape, int), [np.empty((0, 2))]
    for top, bottom, left, right in rectangles(terrain, regions):
        count[top : bottom + 1, left : right + 1] += 1
        points.append(rng.uniform((left, top), (right, bottom), (4, 2)) + 0.5)
    np.testing.assert_array_equal(count, terrain.free)
    gaps = oracle.distance_to_squares(oracle.obstacle_mask(terrain.grid), np.concatenate(points))
    assert (gaps >= terrain.margin - 1e-6).all()


def test_there_are_far_fewer_regions_than_centres():
    terrain = Terrain.of(bundled_map("office"))
    assert (
        len(rectangles(terrain, Regions(terrain.field, SAFETY_RANGE, 4))) < terrain.free.sum() / 12
    )


def test_regions_are_whole_blocks_on_open_floor_and_small_along_a_step_in_the_cost():
    data = worlds.floor(160, 160)
    data[:, 87:] = 90
    terrain = Terrain.of(rp.Grid(data))
    regions = Regions(terrain.field, SAFETY_RANGE, 4)
    assert regions.in_block(4, 3) == [(64, 79, 48, 63)]
    widths = {
        right - left + 1 for _, _, left, right in regions.in_block(4, 5) if left <= 87 <= right
    }
    assert widths == {1}


def test_regions_stay_larger_beside_one_wall_than_between_two():
    def widths(*walls):
        data = worlds.floor(160, 160)
        data[:, walls] = 100
        regions = Regions(Terrain.of(rp.Grid(data, kind="occupancy")).field, SAFETY_RANGE, 4, 8)
        return {right - left + 1 for _, _, left, right in regions.in_block(4, 5) if right < 88}

    assert widths(75) == {8}
    assert widths(75, 97) == {4}


@pytest.mark.parametrize("seed", range(40))
def test_the_graph_joins_all_that_the_free_centres_join_and_only_by_safe_routes(seed):
    rng = np.random.default_rng(seed)
    terrain, regions = random_regions(rng)
    graph, labels = RegionGraph(regions), ndimage.label(terrain.free)[0]
    prices = Prices(terrain.field, 1.0, SAFETY_RANGE)
    centres = [tuple(centre) for centre in rng.permutation(np.argwhere(terrain.free))[:21]]
    for a, b in itertools.pairwise(centres):
        routes = ChannelSearch(graph, prices, a, b).run(3, Stop())
        assert routes or labels[a] != labels[b]
        for route in routes:
            np.testing.assert_array_equal(route[[0, -1], ::-1], np.add([a, b], 0.5))
            assert terrain.path_is_free(route)


@pytest.mark.parametrize("seed", range(6))
def test_regions_that_outlive_their_fields_get_arcs_from_cells_that_have_been_measured(seed):
    rng = np.random.default_rng(seed)
    data = np.where(rng.random((300, 300)) < 0.0005, 100, 0)
    whole, phase = Terrain.of(rp.Grid(data, kind="occupancy")), rng.integers(16, size=2)
    complete, kept = (RegionGraph(Regions(whole.field, SAFETY_RANGE, 4, 8, phase)) for _ in "ab")
    rectangles(whole, kept.regions)
    fresh = Terrain(whole.grid, whole.parameters, whole.parameters.robot_radius, 1.0)
    fresh.arrays.cost[:] = fresh.arrays.room[:] = -50
    kept.move(fresh.field, 0, 0)
    prices = Prices(whole.field, 1.0, SAFETY_RANGE)
    for ends in rng.choice(np.argwhere(whole.free), (8, 2)).tolist():
        found, expected = (ChannelSearch(g, prices, *ends).run(1, Stop()) for g in (kept, complete))
        np.testing.assert_array_equal(found, expected)
