"""The last check, on paths that no planner made."""

import numpy as np
import pytest

import robust_planner as rp
from test import oracle, worlds
from test.contract.cases import make

OPEN = rp.Grid(worlds.floor(60, 60))


def passes(planner, grid, points):
    try:
        return planner.certify(grid, [(x, y, 0) for x, y in points])
    except rp.PlanningError:
        return None


@pytest.mark.parametrize("seed", range(12))
def test_its_verdict_and_clearance_match_dense_sampling(seed):
    rng = np.random.default_rng(seed)
    grid = rp.Grid(worlds.clutter(rng, 70, 70), 0.05, (3, -2, seed))
    planner = make("wavefront", robot_radius=rng.uniform(0.01, 0.2))
    for _ in range(30):
        points = grid.to_world(rng.uniform(18, 52, 2) + rng.uniform(-12, 12, (3, 2)))
        gaps = oracle.clearance(grid, oracle.samples(points, 0.002))
        if gaps[0] < planner.margin:
            continue
        if plan := passes(planner, grid, points):
            assert gaps.min() >= planner.margin
            assert gaps.min() - 0.0025 < plan.min_clearance <= gaps.min() + 1e-9
        else:
            assert gaps.min() < planner.margin + 0.001


def test_a_tight_start_may_leave_but_not_linger_or_dip():
    planner = make("wavefront")
    assert passes(planner, OPEN, [(0.1, 1), (0.5, 1)]).details["start_escape"] < 0.18
    assert not passes(planner, OPEN, [(0.1, 1), (0.09, 1.1), (0.5, 1.1)])
    assert not passes(planner, OPEN, [(0.1, 0.5), (0.1, 2.5), (0.5, 2.5)])
    assert not passes(planner, OPEN, [(0.1, 1), (0.5, 1), (0.2, 1.5), (0.5, 2)])
    assert not passes(planner, OPEN, [(0.0, 1), (0.5, 1)])


def test_only_flow_cut_narrows_and_only_to_where_the_robot_fits():
    inward = [(1, 1), (0.25, 1)]
    assert passes(make("flow_cut"), OPEN, inward).details["goal_approach"] > 0
    assert not passes(make("flow_cut"), OPEN, [(1, 1), (0.2, 1)])
    assert not passes(make("wavefront", robot_radius=0.3), OPEN, inward)


def test_a_closed_cell_bars_the_centre_but_is_not_grown():
    grid, planner = OPEN.patched(30, 30, [[99]]), make("wavefront")
    assert passes(planner, grid, [(1, 1.499), (2, 1.499)])
    assert not passes(planner, grid, [(1, 1.501), (2, 1.501)])


def test_a_path_off_the_map_fails():
    assert not passes(make("wavefront"), OPEN, [(1, 1), (1e12, 1)])
