"""The convex cells and the region graph: safe, and joined wherever the free centres are."""

import itertools

import numpy as np
import pytest
from scipy import ndimage

import robust_planner as rp
from robust_planner.grid import Box, Terrain
from robust_planner.maps import bundled_map
from robust_planner.planners.vcdp._cells import RegionGraph
from robust_planner.planners.vcdp._channels import ChannelSearch
from robust_planner.planners.vcdp._ground import Ground
from robust_planner.stop import Stop
from test import oracle, worlds


def split(grid, radius, pitch):
    terrain = Terrain.of(grid, margin=radius * grid.resolution)
    graph = RegionGraph(Ground(terrain.field, 1.0, 10.0, pitch))
    graph.invalidate(Box(0, grid.shape[0], 0, grid.shape[1]))
    graph.refresh(Stop())
    return terrain, graph


def random_split(rng):
    grid, radius = worlds.random_grid(rng), rng.choice([0, rng.uniform(0, 3)])
    return split(grid, radius, rng.choice([4, 8, 13]))


@pytest.mark.parametrize("seed", range(20))
def test_cells_are_convex_and_claim_no_point_that_the_robot_may_not_have(seed):
    rng = np.random.default_rng(seed)
    terrain, graph = random_split(rng)
    corners = graph.convex_cells()[0]
    sides = (np.roll(corners, -1, axis=1) - corners) @ [1, 1j]
    assert ((np.roll(sides, -1, axis=1) * sides.conj()).imag >= 0).all()
    # These shares crowd a cell's edges and corners.
    points = (rng.dirichlet([0.2] * 4, 30) @ corners).reshape(-1, 2)
    gaps = oracle.distance_to_squares(oracle.obstacle_mask(terrain.grid), points)
    assert (gaps >= terrain.margin - 1e-6).all()
    column, row = points.astype(int).T
    assert not oracle.closed_mask(terrain.grid)[row, column].any()


def test_cells_cover_the_free_space_with_far_fewer_pieces_than_it_has_centres():
    terrain, graph = split(bundled_map("office"), 4.4, 8)
    corners = graph.convex_cells()[0]
    widths = corners[:, 1, 0] - corners[:, 0, 0] + corners[:, 2, 0] - corners[:, 3, 0]
    area = np.sum(widths / 2 * (corners[:, 2, 1] - corners[:, 1, 1]))
    assert 0.9 * terrain.free.sum() < area < terrain.free.sum()
    assert len(corners) < terrain.free.sum() / 50


def test_a_dead_end_is_outlying_and_yet_a_route_may_end_in_it():
    data = np.full((30, 30), 100)
    data[3:9], data[9:25, 12:18] = 0, 0
    _, graph = split(rp.Grid(data), 0, 8)
    corners, outlying = graph.convex_cells()
    np.testing.assert_array_equal(outlying, corners[:, :, 1].max(axis=1) > 9)
    assert outlying.any()
    (route,) = ChannelSearch(graph).between((5, 1), (23, 14), 4, 1.1, Stop())
    assert route[-1].tolist() == [14.5, 23.5]


@pytest.mark.parametrize("seed", range(40))
def test_the_graph_joins_exactly_what_the_free_centres_join(seed):
    rng = np.random.default_rng(seed)
    terrain, graph = random_split(rng)
    labels, search = ndimage.label(terrain.free)[0], ChannelSearch(graph)
    centres = [tuple(centre) for centre in rng.permutation(np.argwhere(terrain.free))[:21]]
    for a, b in itertools.pairwise(centres):
        routes = search.between(a, b, 3, 1.1, Stop())
        assert bool(routes) == (labels[a] == labels[b])
        assert all(terrain.path_is_free(route) for route in routes)
