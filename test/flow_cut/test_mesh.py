"""The mesh of variable resolution: that its cut is exact, near that of the cells, and small."""

import numpy as np
import pytest
from scipy import ndimage

import robust_planner as rp
from robust_planner.methods.flow_cut._weights import WEIGHT_UNIT
from test import worlds
from test.contract.cases import checked_plan, make
from test.flow_cut import explicit

ONE_CUT = {"robot_radius": 0, "band_rounds": 1, "max_routes": 1}
SLOW = pytest.mark.slow


def cut_matches_scipy(planner, plan):
    corridor = planner.method._last
    expected = explicit.flow_value(explicit.band_network(corridor.band))
    if "sections" in plan.details:  # The details may then be those of an earlier section.
        return corridor.found.weight == expected
    return plan.details["cut_weight"] == pytest.approx(expected / WEIGHT_UNIT * 0.05**2)


def test_the_cut_of_a_band_in_clutter_matches_scipy_on_the_explicit_mesh():
    compared = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        data = worlds.maze(rng, 3, 9) if seed % 4 == 0 else worlds.clutter(rng, 40, 50)
        grid = rp.Grid(data, kind="occupancy")
        width, band_width = rng.uniform(0.03, 0.3), rng.uniform(1.5, 5)
        planner = make("flow_cut", width=width, band_width=band_width, **ONE_CUT)
        try:
            plan = planner.plan(grid, (0.25, 0.25), (grid.shape[1] / 20 - 0.25, 1.15))
        except rp.PlanningError:
            continue
        assert cut_matches_scipy(planner, plan), seed
        compared += 1
    assert compared >= 25


@pytest.mark.parametrize(
    ("cells", "sizes"),
    [(10.3, 2), (12, 2), pytest.param(20.5, 2, marks=SLOW), pytest.param(41, 3, marks=SLOW)],
)
def test_the_cut_of_blocks_of_several_sizes_matches_scipy_on_the_explicit_mesh(cells, sizes):
    side = round(5 * cells)
    x = np.indices((side, side))[1] / side
    # A steep slope needs middling blocks, and a spot the finest.
    data = np.clip(2.2 * side * (x - 0.75) * 41 / cells, 0, 40).astype(int)
    data[side // 5 + 3, side // 5] = 98
    planner = make("flow_cut", width=0.05 * cells, band_width=1.6, **ONE_CUT)
    grid = rp.Grid(data)
    plan = planner.plan(grid, *(worlds.pose_at(grid, at * side, at * side) for at in (0.15, 0.85)))
    assert len(set(planner.method._last.band.levels)) == sizes
    assert cut_matches_scipy(planner, plan)


@pytest.mark.parametrize(
    "cells", [10, 11.9, 14, *(pytest.param(cells, marks=SLOW) for cells in (19, 23, 30))]
)
def test_the_weight_is_within_its_bounds_of_the_exact_one(cells):
    def plan_for(width, **options):
        return make("flow_cut", width=0.05 * width, **ONE_CUT, **options).plan(grid, *ends).details

    rng, side = np.random.default_rng(round(cells)), round(9 * cells)
    for angle in (0, 0.4, np.pi / 4):
        hills = ndimage.zoom(rng.uniform(0, 30, (4, 4)), side / 4, order=1)
        grid = rp.Grid(hills.astype(int))
        first, step = np.full(2, 1.5 * cells), 6 * cells * np.array([np.cos(angle), np.sin(angle)])
        ends = [worlds.pose_at(grid, *end) for end in (first, first + step)]
        found = plan_for(cells)
        error = 2 * (found["largest_block"] / 0.05 - 1)
        low, exact, high = (
            plan_for(width, variable_mesh=False)["cut_weight"]
            for width in (cells - error, cells, cells + error)
        )
        assert error > 0
        assert low <= found["cut_weight"] <= high
        assert found["cut_weight"] == pytest.approx(exact, rel=0.11)


def test_blocks_are_small_beside_obstacles_and_detail_and_large_elsewhere():
    data = worlds.floor(200, 900)
    data[:, 250:254], data[78:122, 250:254] = 100, 0
    data[60:140:9, 600:640] = 60
    planner = make("flow_cut", width=2.0, **ONE_CUT)
    checked_plan(planner, rp.Grid(data), (3, 5, 0), (42, 5, 0))
    band = planner.method._last.band
    sides = 2**band.levels
    x = ((band.keys & 0xFFFF) + 0.5) * sides
    assert [set(sides[abs(x - at) < 8]) for at in (130, 252, 430, 620)] == [{8}, {2}, {8}, {2}]


@pytest.mark.parametrize(("radius", "scaling"), [(0.55, 3), (0.7, 3), (0.55, 10)])
def test_inflation_is_no_detail_but_a_spot_within_it_is(radius, scaling):
    def plan_on(costs, **options):
        planner = make("flow_cut", **options)
        plan = checked_plan(planner, rp.Grid(costs), (1, 1.3, 0), (9, 1.3, 0))
        return plan, set(planner.method._last.band.levels)

    data = worlds.floor(52, 200)
    data[:10] = data[42:] = 100
    data[38:42, 60:90] = 100
    costs = worlds.inflated(data, radius=radius, scaling=scaling)
    (plan, levels), (exact, _) = plan_on(costs), plan_on(costs, variable_mesh=False)
    assert levels == {1}
    assert plan.details["cut_weight"] == pytest.approx(exact.details["cut_weight"], rel=0.05)
    assert abs(plan.poses[:, 1] - np.interp(plan.poses[:, 0], *exact.poses.T[:2])).max() < 0.05
    costs[20, 140] = 98
    assert plan_on(costs)[1] == {0, 1}


def test_the_mesh_follows_the_length_in_widths_and_not_in_cells():
    data = worlds.wall_with_door(80, 120, 22, door_from=45)
    details = []
    for scale in (1, 4, 8):
        fine = np.kron(data, np.ones((scale, scale), np.int8))
        grid = rp.Grid(fine, 0.05 / scale, kind="occupancy")
        details.append(make("flow_cut", width=0.8).plan(grid, (0.8, 1, 0), (5.2, 1, 0)).details)
    for each in details[1:]:
        assert each["mesh_nodes"] < 1.2 * details[0]["mesh_nodes"]
        assert each["cut_weight"] == pytest.approx(details[0]["cut_weight"], rel=0.05)


@pytest.mark.parametrize("cells", [10, 12, 20, 40, 80])
def test_the_blocks_do_not_bend_a_path_on_open_floor(cells):
    grid = rp.Grid(worlds.floor(10 * cells, 14 * cells))
    planner = make("flow_cut", width=0.05 * cells)
    for rise in (0, 1.3, 2.9, 5.2, 7.7):
        start, goal = (
            worlds.pose_at(grid, x * cells, y * cells) for x, y in ((1, 1), (13, 1 + rise))
        )
        plan = planner.plan(grid, start, goal)
        assert plan.length < 1.001 * np.hypot(goal[0] - start[0], goal[1] - start[1])
