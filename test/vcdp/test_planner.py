"""What the planner adds to the shared contract: the meaning of λ, the channel, and the shape."""

import numpy as np
import pytest
from scipy.spatial import cKDTree

import robust_planner as rp
from robust_planner.maps import MAP_NAMES, bundled_map, bundled_queries
from robust_planner.methods.vcdp import solver
from test import oracle, worlds
from test.contract.cases import checked_plan, make


def turns(plan):
    return oracle.angle_between(plan.poses[1:-1, 2], plan.poses[:-2, 2])


def two_ways():
    """A narrow, straight passage through a block, and a wide way round it."""
    data = worlds.floor(140, 240)
    data[:85, 80:160] = 100
    data[42:58] = 0
    return rp.Grid(data), (1.5, 2.5, 0.0), (10.5, 2.5, 0.0)


@pytest.mark.parametrize("weight", [0, 1, 9, 1e6])
@pytest.mark.parametrize("cell", [0.025, 0.1, 0.5])
def test_an_empty_hall_gives_a_straight_line(weight, cell):
    grid = rp.Grid(worlds.floor(round(12 / cell), round(17 / cell)), cell, kind="occupancy")
    for start, goal in [((2, 2.1), (15, 9.3)), ((14.2, 2), (13.1, 10)), ((3, 6), (15, 6))]:
        plan = make("vcdp", safety_weight=weight).plan(grid, start, goal)
        assert plan.length == pytest.approx(np.hypot(*np.subtract(goal, start)), rel=1e-9)


@pytest.mark.parametrize(("name", "weight"), [("office", 0), ("stockroom", 1), ("office", 9)])
def test_the_same_world_in_finer_cells_gives_the_same_path(name, weight):
    coarse = bundled_map(name)
    fine = rp.Grid(np.kron(coarse.data, np.ones((2, 2), int)), 0.025, coarse.origin, coarse.kind)
    assert coarse.resolution == 0.05
    first, second = (make("vcdp", safety_weight=weight) for _ in range(2))
    for ends in bundled_queries(name):
        a, b = first.plan(coarse, *ends), second.plan(fine, *ends)
        assert b.details["cost"] == pytest.approx(a.details["cost"], rel=0.05)
        # Either of two channels that tie may be taken.
        best, runner_up, *_ = [*b.details["channel_costs"], np.inf]
        if runner_up > 1.01 * best:
            assert b.length == pytest.approx(a.length, rel=0.02)
            assert cKDTree(b.poses[:, :2]).query(a.poses[:, :2])[0].max() < 0.15


def test_a_narrow_channel_is_less_safe_than_a_wide_one_even_on_its_centre_line():
    def safety_cost(rows):
        ends = (2, rows * 0.025), (8, rows * 0.025)
        return make("vcdp").plan(rp.Grid(worlds.floor(rows, 200)), *ends).details["safety_cost"]

    costs = [safety_cost(rows) for rows in (13, 21, 35, 61)]
    assert costs[0] > costs[1] > costs[2] > costs[3] == 0


def test_any_path_has_a_cost_even_before_a_plan():
    grid, planner = rp.Grid(worlds.floor(100, 200)), make("vcdp", safety_weight=3)
    assert planner.cost(grid, [(2, 0.72), (8, 0.72)]) == pytest.approx(6 * (1 + 3 / 3), rel=0.005)
    assert planner.cost(grid, [(2, 2)]) == 0
    assert planner.cost(grid, [(2, 2), (-1, 2)]) == np.inf


def test_the_best_channel_changes_with_the_weight():
    grid, *ends = two_ways()
    direct, roomy = (checked_plan(make("vcdp", safety_weight=w), grid, *ends) for w in (0.1, 3))
    assert direct.length == pytest.approx(9)
    assert roomy.poses[:, 1].max() > 5


def assert_length_and_clearance_rise(grid, queries):
    figures = []
    for weight in (0, 1, 9):
        planner = make("vcdp", safety_weight=weight)
        plans = [planner.plan(grid, *ends) for ends in queries]
        gaps = [planner.terrain(grid).clearance_at(grid.to_cells(p.poses[:, :2])) for p in plans]
        figures.append([sum(plan.length for plan in plans), sum(gap.mean() for gap in gaps)])
    assert (np.diff(figures, axis=0) > 0).all()


@pytest.mark.parametrize("name", MAP_NAMES)
def test_length_and_mean_clearance_rise_with_the_weight(name):
    assert_length_and_clearance_rise(bundled_map(name), bundled_queries(name))


@pytest.mark.parametrize("name", ["aws_small_warehouse", "g4s_y2", "willow"])
def test_they_rise_on_real_maps_too(shared, name):
    rows = np.loadtxt(shared / f"scenarios/{name}.csv", delimiter=",", skiprows=1)
    grid = rp.load_map(shared / f"maps/{name}.yaml")
    assert_length_and_clearance_rise(grid, rows.reshape(-1, 2, 3))


@pytest.mark.parametrize("name", MAP_NAMES)
def test_the_default_weight_leaves_no_visible_corner(name):
    grid, planner = bundled_map(name), make("vcdp")
    for ends in bundled_queries(name):
        assert np.degrees(turns(planner.plan(grid, *ends)).max()) < 15


@pytest.mark.parametrize(("inflate", "weight"), [(False, 1), (True, 1), (False, 9)])
@pytest.mark.parametrize(("slope", "width"), [(0.07, 30), (0.15, 24), (0.37, 26), (0.55, 40)])
def test_a_straight_slanted_corridor_gets_a_straight_path(slope, width, inflate, weight):
    y, x = np.mgrid[:290, :420] + 0.5
    data = np.where(abs(y - slope * x - 28) > width / 2, 100, 0)
    grid = rp.Grid(worlds.inflated(data) if inflate else data)
    ends = [(0.05 * x, 0.05 * (slope * x + 28)) for x in (40, 380)]
    plan = make("vcdp", safety_weight=weight).plan(grid, *ends)
    steps = np.linalg.norm(np.diff(plan.poses[:-1, :2], axis=0), axis=1)
    assert (turns(plan) / steps[1:].mean()).max() < 0.1
    assert turns(plan).sum() < 0.4


@pytest.mark.parametrize("column", range(60, 64))
def test_a_costly_line_one_cell_wide_is_not_stepped_over(column):
    data = worlds.floor(120, 120)
    data[45:75, column] = 98
    grid, planner = rp.Grid(data), make("vcdp", cost_weight=50)
    plan = checked_plan(planner, grid, (2.0, 3.0, 0.0), (4.0, 3.0, 0.0))
    column, row = grid.to_cells(oracle.samples(plan.poses, 0.005)).astype(int).T
    assert not data[row, column].any()
    assert plan.length < 1.05 * 2 * np.hypot(1, 0.8)


@pytest.mark.parametrize("door_from", [7, 28, 31, 32, 59])
def test_a_door_that_the_robot_just_fits_is_found_wherever_it_lies(door_from):
    data = worlds.wall_with_door(80, 128, 9, door_from)
    for cells, goal in [(data, (5.8, 0.6, 0.0)), (data.T, (0.6, 5.8, 0.0))]:
        checked_plan(make("vcdp"), rp.Grid(cells, kind="occupancy"), (0.6, 0.6, 0.0), goal)


def test_the_centre_line_is_in_the_world_frame():
    grid = rp.Grid(worlds.floor(100, 200), origin=(3.0, -2.0, 0.7))
    ends = grid.to_world([(30, 40), (170, 60)])
    centre_line = np.transpose(make("vcdp").plan(grid, *ends).details["centre_line"])
    np.testing.assert_allclose(centre_line[[0, -1]], ends)


def test_the_evidence_shows_the_barricades_the_centre_line_and_the_rejected_channel():
    data = worlds.floor(140, 200)
    data[50:88, 90:110] = 100
    grid, ends = rp.Grid(data), ((1.5, 3.5, 0.0), (8.5, 3.5, 0.0))
    plan = make("vcdp").plan(grid, *ends)
    layers = {layer.name: layer.points for layer in plan.layers()}
    assert plan.poses[:, 1].min() > 3.49
    assert layers["rejected channels"][..., 1].min() < 2.3
    assert len(layers["centre line"]) == len(layers["barricades"]) + 2
    assert len(layers["barricades"]) == plan.details["barricades"]
    np.testing.assert_array_equal(layers["centre line"].T, plan.details["centre_line"])
    for barricade in layers["barricades"]:
        assert oracle.clearance_along(grid, barricade).min() > 0.22 - 1e-6
    best, other = plan.details["channel_costs"]
    assert best == pytest.approx(plan.details["cost"], rel=0.01)
    assert best < other
    assert len(make("vcdp", channels=1).plan(grid, *ends).details["channel_costs"]) == 1


@pytest.mark.parametrize("step", ["Channel", "relax"])
def test_a_cancel_after_the_search_returns_the_safe_path_so_far(step, monkeypatch):
    grid, *ends = two_ways()
    planner, token, real = make("vcdp", safety_weight=3), rp.CancelToken(), getattr(solver, step)

    def cancelling(*arguments, **options):
        token.cancel()
        return real(*arguments, **options)

    monkeypatch.setattr(solver, step, cancelling)
    plan = planner.plan(grid, *ends, cancel=token)
    oracle.assert_keeps_promises(planner, grid, plan, *ends)
    assert plan.details["cut_short"]
    assert ("barricades" in [layer.name for layer in plan.layers()]) == (step == "relax")


@pytest.mark.parametrize(
    "options",
    [{"gates": 2}, {"gates": 200}, {"safety_range": 0.01}, {"safety_range": 3, "channels": 64}],
)
@pytest.mark.parametrize("weight", [0, 1e6])
def test_the_ends_of_the_parameters_ranges_give_good_plans(options, weight):
    checked_plan(make("vcdp", safety_weight=weight, **options), *two_ways())
