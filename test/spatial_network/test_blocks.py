"""With no budget the search runs over blocks of cells. It must lose no door and no cheap lane."""

import numpy as np
import pytest
from scipy import ndimage

import robust_planner as rp
from robust_planner.grid import Terrain
from robust_planner.grid.search import Search
from robust_planner.methods.spatial_network._blocks import BlockSearch
from robust_planner.parameters import CommonParameters
from robust_planner.stop import Stop
from test import worlds


def over_the_lattices_best(grid, cells, radius):
    """Return the cost of a plan between two cells, over that of the lattice's cheapest way."""
    terrain = Terrain.of(grid, CommonParameters(robot_radius=radius))
    best = terrain.path_cost(Search(terrain.free, terrain.cost).between(*cells, Stop()))
    planner = rp.make_planner("spatial_network", robot_radius=radius, time_limit=60)
    plan = planner.plan(grid, *grid.to_world(np.array(cells)[:, ::-1] + 0.5))
    return planner.cost(grid, plan.poses) / grid.resolution / best


@pytest.mark.parametrize("offset", range(4))
@pytest.mark.parametrize("turned", [False, True])
def test_a_crooked_door_one_cell_wide_is_taken_wherever_it_lies_in_a_block(offset, turned):
    data, row, column = worlds.floor(121, 63), 9 + offset, 28 + offset
    data[:110, column : column + 5] = 100
    data[row, column : column + 3] = data[row + 2, column + 2 :] = data[row + 1, column + 2] = 0
    cells = [(10, 5), (10, 58)]
    if turned:
        data, cells = data.T, [cell[::-1] for cell in cells]
    assert over_the_lattices_best(rp.Grid(data), cells, 0.01) < 1.03


@pytest.mark.parametrize("offset", range(4))
def test_a_thin_wall_inside_a_block_is_no_short_cut(offset):
    data = worlds.floor(90, 60)
    data[:80, 28 + offset] = 100
    assert over_the_lattices_best(rp.Grid(data), [(10, 5), (10, 55)], 0.01) < 1.03


@pytest.mark.parametrize("offset", range(4))
def test_a_cheap_lane_one_cell_wide_is_found(offset):
    data = np.full((60, 200), 90, np.int8)
    data[20 + offset] = 0
    assert over_the_lattices_best(rp.Grid(data), [(10, 5), (10, 195)], 0.05) < 1.1


@pytest.mark.parametrize("seed", range(6))
def test_among_boxes_and_hills_it_is_nearly_as_cheap_as_the_lattices_best(seed):
    rng = np.random.default_rng(seed)
    hills = (600 * ndimage.gaussian_filter(rng.normal(size=(150, 130)), 4)).clip(0, 98)
    grid = rp.Grid(np.maximum(worlds.clutter(rng, 150, 130), hills.astype(np.int8)))
    regions, _ = ndimage.label(Terrain.of(grid, CommonParameters(robot_radius=0.1)).free)
    joined = np.argwhere(regions == np.bincount(regions[regions > 0]).argmax())
    for cells in rng.choice(joined, (5, 2)).tolist():
        assert over_the_lattices_best(grid, cells, 0.1) < 1.05


def test_it_expands_a_tenth_of_the_nodes_and_stops_when_told():
    data = worlds.floor(300, 300)
    data[:270, 150] = 100
    terrain, cells = Terrain.of(rp.Grid(data, kind="occupancy")), ((20, 100), (20, 200))
    blocks, lattice = BlockSearch(terrain.field, 1), Search.over(terrain, terrain.arrays.cost)
    with pytest.raises(rp.PlanningError):
        blocks.between(*cells, Stop(0))
    _, cost, blocked = blocks.between(*cells, Stop())
    assert cost == pytest.approx(terrain.path_cost(lattice.between(*cells, Stop())), rel=0.03)
    assert not blocked
    assert blocks.expanded < lattice.expanded / 10
