"""Calls that users of release 44392b2 could make, beyond those in its manual."""

import inspect

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.grid import Terrain
from robust_planner.planners import base, certify, endpoints
from robust_planner.stop import Stop
from test import oracle, worlds
from test.released import RECORD, run

COMMON = (
    "robot_radius goal_tolerance goal_yaw_tolerance allow_unknown time_limit occupied_threshold "
    "cost_weight wall_weight wall_range unknown_cost"
)
OWN = {
    "flow_cut": "width band_width band_rounds",
    "vcdp": "safety_weight safety_range gates channels",
    "dubins": "turning_radius position_tolerance heading_tolerance strict_heading_tolerance",
    "spatial_network": (
        "max_step max_steps speed deadline primary_paths distance_weight reward_map "
        "reward_weight seed"
    ),
    "wavefront": "unit_moves",
    "bug2": "turning_side",
}


@pytest.mark.parametrize("name", OWN)
def test_its_parameters_keep_their_positions_and_later_ones_have_none(name):
    arguments = inspect.signature(rp.make_planner(name).Parameters).parameters.values()
    by_position = [each.name for each in arguments if each.kind is not each.KEYWORD_ONLY]
    assert by_position == f"{COMMON} {OWN[name]}".split()


def test_the_planner_that_it_taught_follows_a_grid_that_changes_and_shifts():
    kind = run(RECORD / "44392b2/architecture.py.txt")["AStarPlanner"]
    planner, ends = kind(kind.Parameters(time_limit=60)), ((1, 2, 0), (5, 2, 0))
    empty = rp.Grid(worlds.floor(80, 120))
    blocked = empty.patched(55, 20, np.full((40, 10), 100))
    for grid in empty, blocked, rp.Grid(blocked.data, origin=(0.4, 0.1)), empty:
        plan = planner.plan(grid, *ends)
        oracle.assert_keeps_promises(planner, grid, plan, *ends)
        np.testing.assert_array_equal(plan.poses, kind(planner.parameters).plan(grid, *ends).poses)


def test_a_terrain_numbers_its_regions_and_follows_the_grid():
    data = worlds.floor(40, 80)
    data[:17, 40] = data[23:, 40] = 100  # A door of 6 cells, for a robot of 8.8.
    terrain, cells = Terrain.of(rp.Grid(data)), [(20, 10), (20, 70), (0, 0), (-20, 10), (20, 80)]
    assert terrain.regions.count == 2
    assert [terrain.regions.label_at(*cell) for cell in cells] == [1, 2, 0, 0, 0]
    assert [terrain.regions_keeping(margin, Stop()).count for margin in (2.4, 2.6)] == [1, 2]
    terrain.adopt(rp.Grid(worlds.floor(40, 80)))
    terrain.refresh(Stop())
    assert terrain.regions.count == 1


def test_its_functions_for_the_ends_and_the_last_check_work():
    data = worlds.floor(40, 80)
    data[:10] = 100
    grid = rp.Grid(data, origin=(1, 0))
    terrain = Terrain.of(grid)
    assert endpoints.Query is base.Query
    assert endpoints.locate(grid, (2, 1, 0), "start") == pytest.approx((20, 20, 0))
    endpoints.require_open_start(terrain, (20, 11))
    with pytest.raises(rp.PlanningError, match="in an obstacle"):
        endpoints.require_open_start(terrain, (20, 9))

    out = np.array([(20, y, np.pi / 2) for y in range(12, 20)])
    back = out[::-1].copy()
    assert certify.certify(terrain, out, narrows_to_goal=False) == pytest.approx((2, 3, 0))
    with pytest.raises(rp.PlanningError, match="safety check"):
        certify.certify(terrain, back, narrows_to_goal=False)
    assert certify.way_out(terrain, out) == 3
    assert certify.summit(terrain, out) is None
    assert certify.fall(terrain, back) == pytest.approx(7)
    assert [certify.keeps(terrain, (20.0, 12.0), margin) for margin in (1.9, 2.1)] == [True, False]
    assert certify.longest_way_out(terrain) == pytest.approx(28.8)
