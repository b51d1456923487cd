"""A passage half a cell wider than needed is found, wherever the cell centres fall."""

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.tours import plan_tour
from test import oracle, worlds
from test.contract.cases import checked_plan, make, refusal

promising = pytest.mark.parametrize("name", ["vcdp", "flow_cut", "spatial_network"])


def keeping(name, margin, **options):
    return make(name, robot_radius=margin, width=2 * margin, goal_tolerance=0, **options)


def slanted_corridor(rng):
    """Two rooms, joined by a corridor at any angle with ragged walls."""
    y, x = np.mgrid[:40, :56]
    z = (x - 28 + 1j * (y - 20 - rng.random())) * np.exp(
        1j * rng.choice([0, rng.uniform(-0.9, 0.9)])
    )
    solid = abs(z.imag) > rng.uniform(1, 4.5) + rng.choice([0, 0.8]) * rng.random(x.shape)
    return rp.Grid(
        100 * (solid & (abs(x - 28) < rng.uniform(1, 13))), 0.05, (1, 2, rng.uniform(-3, 3))
    )


@pytest.mark.parametrize("seed", range(24))
def test_half_a_cell_to_spare_is_enough_by_a_finer_lattice(seed):
    grid = slanted_corridor(np.random.default_rng(seed))
    ends = worlds.pose_at(grid, 7.3, 19.1), worlds.pose_at(grid, 48.6, 22.4)
    widest = oracle.widest_margin(grid, *ends)
    assert widest > 0.3 * grid.resolution
    for name in "vcdp", "flow_cut", "spatial_network", "wavefront", "bug1", "bug2":
        checked_plan(keeping(name, widest - 0.25 * grid.resolution), grid, *ends)
        refusal(keeping(name, widest + 0.15 * grid.resolution), grid, *ends)


@promising
def test_half_a_cell_to_spare_is_enough_among_specks_and_clutter(name, request):
    through_passages = 0
    for seed in range(max(request.config.getoption("worlds") // 8, 8)):
        rng = np.random.default_rng(seed)
        specks = rng.random((44, 70)) < rng.uniform(0.005, 0.12)
        data = 100 * (specks if seed % 2 else worlds.clutter(rng, 44, 70, 25) == 100)
        data[16:28, :12] = data[16:28, -12:] = 0
        grid, ends = rp.Grid(data, kind="occupancy"), ((0.3, 1.1, 0), (3.2, 1.1, 0))
        if (margin := oracle.widest_margin(grid, *ends) - 0.25 * grid.resolution) > 0:
            through_passages += (
                "sections" in checked_plan(keeping(name, margin), grid, *ends).details
            )
    assert through_passages


def corridor_with_no_free_centres():
    """Two rooms and a corridor 0.5 m wide and 3 m long, whose middle runs between two rows."""
    return rp.Grid(worlds.wall_with_door(60, 200, 10, 25, thickness=60), kind="occupancy")


@promising
def test_the_method_plans_on_both_sides_of_a_passage_and_the_path_has_no_corner(name):
    grid, planner = corridor_with_no_free_centres(), keeping(name, 0.235)
    plan = checked_plan(planner, grid, (1, 0.6, 0), (9.5, 2.4, 0))
    assert plan.details["sections"] == 2
    assert plan.length < 9.6
    assert oracle.angle_between(plan.poses[1:-1, 2], plan.poses[:-2, 2]).max() < 0.6


@promising
@pytest.mark.parametrize("aside", [0.0, 0.01, 0.04])
@pytest.mark.parametrize("goal", [(9.5, 2.4, 0), (7.5, 1.5, 0), (1, 1, 0)])
def test_a_robot_inside_such_a_passage_is_replanned_for(name, aside, goal):
    checked_plan(keeping(name, 0.235), corridor_with_no_free_centres(), (6.5, 1.5 + aside, 0), goal)


@promising
def test_every_kind_of_request_gets_through_such_a_passage(name):
    grid, start = corridor_with_no_free_centres(), (1, 1, 0)
    planner = make(name, robot_radius=0.235, width=0.47, allow_partial=True)
    assert checked_plan(planner, grid, start, (30, 1.5, 0)).poses[-1, 0] > 9.6
    assert not checked_plan(planner, grid, start, (9, 0.1, 0)).details["partial"]
    assert not checked_plan(planner, grid, start, (6.5, 1.6, 0)).details["partial"]
    assert (
        planner.plan_to_nearest(grid, (4.5, 1.5, 0), [(-3, 1), (8.4, 1.5)]).details["goal_index"]
        == 1
    )
    assert plan_tour(planner, grid, start, [(9, 1), (3, 2), (9, 2)]).details["order"][0] == 1


@promising
def test_a_legal_start_in_a_pocket_of_centres_gets_out(name):
    data = worlds.floor(60, 100)
    data[:, :20] = 100
    data[25:35, 12:20] = data[23:37, 1:12] = 0
    grid, ends = rp.Grid(data), ((0.33, 1.52, 0), (4, 1, 0))
    assert not oracle.joined(grid, *ends, 0.235)
    assert checked_plan(keeping(name, 0.235), grid, *ends).details["start_escape"] == 0


def test_a_deadline_covers_the_passage_and_both_sections():
    grid, ends = corridor_with_no_free_centres(), ((1, 1.5, 0), (9, 1.5, 0))
    assert (
        checked_plan(keeping("spatial_network", 0.235, speed=1, deadline=8.2), grid, *ends).length
        < 8.2
    )
    assert (
        refusal(keeping("spatial_network", 0.235, speed=1, deadline=7.9), grid, *ends).reason
        == "no_path"
    )


def test_a_refusal_counts_such_a_passage_in_its_widest_corridor():
    error = refusal(make("flow_cut"), corridor_with_no_free_centres(), (1, 1, 0), (9, 1, 0))
    assert "the widest is 0.50 m" in str(error)
