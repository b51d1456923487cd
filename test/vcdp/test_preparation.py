"""What the planner keeps between calls: made on demand, redone locally, and never stale."""

import dataclasses
import gc
import weakref

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.maps import bundled_map, bundled_queries
from robust_planner.stop import Stop
from test import worlds
from test.contract.cases import make, outcome_of
from test.vcdp.optimum import joined_pairs


def work_done(planner):
    """What the planner has built, and how much. Objects compare by identity."""
    graph = planner.method._graph
    return (
        graph,
        planner._preparation._kept[0].field.filled,
        graph.regions.blocks_split,
        graph.blocks_linked,
    )


def assert_answers_as_a_new_planner(planner, grid, queries):
    for ends in queries:
        assert outcome_of(planner, grid, *ends) == outcome_of(
            type(planner)(planner.parameters), grid, *ends
        )


@pytest.mark.parametrize(
    "change", [{"safety_weight": 9.0}, {"safety_weight": 0.0}, {"gates": 7}, {"channels": 1}]
)
def test_a_new_weight_prepares_nothing_and_answers_as_a_new_planner(change):
    grid, queries, planner = bundled_map("office"), bundled_queries("office"), make("vcdp")
    planner.prepare(grid)
    prepared = work_done(planner)
    before = [outcome_of(planner, grid, *ends) for ends in queries]
    planner.parameters = dataclasses.replace(planner.parameters, **change)
    assert_answers_as_a_new_planner(planner, grid, queries)
    assert work_done(planner) == prepared
    if "safety_weight" in change:
        assert outcome_of(planner, grid, *queries[0]) != before[0]


@pytest.mark.parametrize(
    "change", [{"safety_range": 0.3}, {"safety_range": 2.0}, {"wall_weight": 0.0}]
)
def test_a_parameter_that_shapes_the_regions_renews_them(change):
    grid, planner = bundled_map("office"), make("vcdp")
    planner.prepare(grid)
    planner.parameters = dataclasses.replace(planner.parameters, **change)
    assert_answers_as_a_new_planner(planner, grid, bundled_queries("office"))


def test_a_prepared_planner_has_the_prices_of_the_whole_map():
    planner = make("vcdp")
    planner.prepare(bundled_map("office"))
    assert planner.method._prices.flags.all()


def test_the_cost_of_a_path_follows_a_new_weight():
    grid, planner = rp.Grid(worlds.floor(100, 200)), make("vcdp")
    for weight in (3.0, 6.0):
        planner.parameters = dataclasses.replace(planner.parameters, safety_weight=weight)
        expected = 6 * (1 + weight / 3)  # The risk is a third with half a metre of room.
        assert planner.cost(grid, [(2, 0.72), (8, 0.72)]) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("seed", range(6))
def test_an_updated_map_gives_the_very_path_that_a_new_planner_finds(seed):
    rng = np.random.default_rng(seed)
    data = worlds.clutter(rng, 230, 300, most=30)
    grid, planner = rp.Grid(data, kind=["occupancy", "costmap"][seed % 2]), make("vcdp")
    if seed % 3:
        planner.prepare(grid)
    for value in (100, 60, 99, 0):
        grid = grid.patched(*rng.integers(160, size=2), np.full(rng.integers(1, 70, 2), value))
        queries = 0.05 * joined_pairs(rng, make("vcdp").terrain(grid), 3)
        assert_answers_as_a_new_planner(planner, grid, queries)


@pytest.mark.parametrize("seed", range(6))
def test_a_window_that_roams_and_grows_keeps_its_regions_and_answers_as_a_new_planner(seed):
    rng = np.random.default_rng(seed)
    data = worlds.clutter(rng, 480, 480, most=40)
    origin = [(0, 0), (-10.025, 3.175), (7.31, -1.977)][seed % 3]
    world = rp.Grid(worlds.inflated(data) if seed % 2 else data, origin=origin)
    planner, graphs = make("vcdp", robot_radius=[0.22, 0][seed // 3]), set()
    corner, shape = np.array([60, 60]), np.array([280, 290])
    for step in range(12):
        corner = (corner + rng.integers(-25, 26, 2) * (rng.random(2) < 0.7)).clip(0, 120)
        shape += rng.integers(-5, 20, 2) * (step % 3 == 2)
        (top, left), (bottom, right) = corner, corner + shape
        grid = rp.Grid(world.data[top:bottom, left:right], origin=worlds.pose_at(world, left, top))
        if step % 4 == 0:
            planner.prepare(grid)
        queries = grid.to_world(joined_pairs(rng, make("vcdp").terrain(grid), 3))
        assert_answers_as_a_new_planner(planner, grid, queries)
        graphs.add(planner.method._graph)
    assert len(graphs) == 1


@pytest.mark.parametrize("xs", [(0.035 - 1e-8, 0.035 + 1e-8), (-6e7, 6e7)])
def test_the_least_and_the_greatest_move_of_the_origin_give_a_new_planners_answers(xs):
    rng, planner = np.random.default_rng(0), make("vcdp")
    data = worlds.clutter(rng, 300, 300, most=25)
    for x in xs:
        grid = rp.Grid(data, origin=(x, 0))
        queries = grid.to_world(joined_pairs(rng, make("vcdp").terrain(grid), 4))
        assert_answers_as_a_new_planner(planner, grid, queries)


@pytest.mark.parametrize(("yaw", "sides"), [(0.4, (300, 300, 310)), (0, (200, 250, 300, 250))])
def test_a_window_that_is_turned_or_small_answers_as_a_new_planner(yaw, sides):
    rng = np.random.default_rng(0)
    world = rp.Grid(worlds.clutter(rng, 330, 330, most=40), origin=(1.1, 2.2, yaw))
    planner = make("vcdp")
    for first, side in enumerate(sides):
        data = world.data[first : first + side, first : first + side]
        grid = rp.Grid(data, origin=worlds.pose_at(world, first, first))
        queries = grid.to_world(joined_pairs(rng, make("vcdp").terrain(grid), 4))
        assert_answers_as_a_new_planner(planner, grid, queries)


def test_a_trip_far_from_the_edges_is_neither_changed_nor_prepared_again_by_a_shift():
    world = worlds.floor(520, 520)
    world[230:270, 245:255] = 100
    planner, ends = make("vcdp"), ((10.02, 12.41), (15.02, 12.72))
    before, done = planner.plan(rp.Grid(world[:500, :500]), *ends), work_done(planner)
    after = planner.plan(rp.Grid(world[7:507, 3:503], origin=(0.15, 0.35)), *ends)
    np.testing.assert_allclose(after.poses, before.poses, atol=1e-6)
    assert work_done(planner)[2:] == done[2:]


def test_changes_at_two_far_corners_redo_only_the_regions_near_them():
    grid, planner = rp.Grid(worlds.floor(800, 800)), make("vcdp")
    planner.prepare(grid)
    whole = planner.method._graph.regions.blocks_split
    planner.prepare(grid.patched(50, 50, [[100]]).patched(750, 750, [[100]]))
    assert 0 < planner.method._graph.regions.blocks_split - whole < whole / 20


def test_a_short_trip_does_the_same_work_on_a_map_of_any_size():
    def work(side):
        planner = make("vcdp")
        planner.plan(rp.Grid(worlds.floor(side, side)), (3, 3), (7, 4))
        return work_done(planner)[2:]

    assert work(400) == work(3000)
    assert work(400)[0] < (400 / 16) ** 2 / 4


def test_work_that_ran_out_of_time_is_kept_until_the_query_is_answered():
    grid = rp.Grid(worlds.maze(np.random.default_rng(1), 12, 40))
    planner, ends = make("vcdp"), ((1.0, 1.0), (23.0, 23.0))
    terrain, counts = planner.terrain(grid), []
    for _ in range(100_000):
        try:
            planner.method.precompute(terrain, planner.parameters, Stop(0.0003))
            break
        except rp.PlanningError:
            counts.append(planner.method._graph.regions.blocks_split)
    assert len(set(counts)) > 2
    assert planner.method._graph.regions.blocks_split == 31 * 31  # Each of them once.
    assert_answers_as_a_new_planner(planner, grid, [ends])


def test_a_kept_plan_keeps_neither_the_fields_nor_the_grid():
    data = worlds.floor(140, 200)
    data[50:88, 90:110] = 100
    grid, planner = rp.Grid(data), make("vcdp")
    plan = planner.plan(grid, (1.5, 3.5), (8.5, 3.5))
    arrays = [grid.data, planner.method._prices.array, *planner.terrain(grid).arrays]
    references = [weakref.ref(array) for array in arrays]
    del data, grid, planner, arrays
    gc.collect()
    assert [reference() for reference in references] == [None] * len(references)
    assert len(plan.layers()) == 3
