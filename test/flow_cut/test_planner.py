"""The planner: that its cut is exact, that the path comes from it, and that replanning is sound."""

import dataclasses
import gc
import weakref

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import cKDTree

import robust_planner as rp
from robust_planner.methods.flow_cut import band as bands
from test import oracle, worlds
from test.contract.cases import checked_plan, make
from test.flow_cut.worlds import hairpin, ruts, spiral

D = 12  # The default width, in cells.
SLOW = pytest.mark.slow


def layer(plan, grid, name):
    (found,) = (layer for layer in plan.layers() if layer.name == name)
    return grid.to_cells(found.points)


def distance_to(line, points):
    return cKDTree(oracle.samples(line, 0.05)).query(points)[0]


def swept_weight(planner, grid, line):
    """The cost of the cells within d / 2 of a line, each once, in the unit of `cut_weight`."""
    centres = np.argwhere(np.ones(grid.shape))[:, ::-1] + 0.5
    covered = distance_to(line, centres) <= D / 2
    return planner.terrain(grid).cost.ravel()[covered].sum() * grid.resolution**2


def rough_ground(seed, shape=(60, 130)):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).random(shape), 2)
    return rp.Grid((98 * ((noise - noise.min()) / np.ptp(noise)) ** 2).astype(int))


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=SLOW) for seed in (1, 2))])
def test_no_corridor_in_the_band_is_lighter_than_the_cut(seed):
    grid, planner = rough_ground(seed), make("flow_cut", robot_radius=0, band_rounds=1)
    plan = checked_plan(planner, grid, (0.8, 1.5, 0), (5.7, 1.5, 0))
    guide, rng = layer(plan, grid, "guide"), np.random.default_rng(seed)
    phase = np.linspace(0, np.pi, len(guide))
    weights = []
    for size in [0, *rng.uniform(-5, 5, 8)]:
        wave = size * np.sin(phase) * np.sin(rng.integers(1, 4) * phase)
        weights.append(swept_weight(planner, grid, guide + np.outer(wave, (0, 1))))
    assert 0.85 * min(weights) < plan.details["cut_weight"] <= min(weights)


@pytest.mark.parametrize("world", [hairpin, spiral])
@pytest.mark.parametrize("lane", [13, 17, 30])
@pytest.mark.parametrize("band_width", [2.5, 12])
def test_a_band_may_pass_itself_across_a_thin_wall(world, lane, band_width):
    grid, start, goal = world(lane)
    plan = checked_plan(make("flow_cut", band_width=band_width), grid, start, goal)
    path, corridor = grid.to_cells(plan.poses[:, :2]), layer(plan, grid, "corridor")
    # Flow that leaked through the wall would add cells to the cut, and a short cut would lose some.
    assert len(corridor) == pytest.approx(D * plan.length / 0.05, rel=0.06)
    assert cKDTree(corridor).query(path)[0].max() < 0.71
    assert distance_to(path, corridor).max() < 0.75 * D + 1


def test_the_path_keeps_what_the_cut_gains_on_the_guide(monkeypatch):
    grid, start, goal = ruts()
    planner = make("flow_cut", max_routes=1)
    monkeypatch.setattr(planner.method, "_guide", lambda *_: grid.to_cells([start[:2], goal[:2]]))
    plan = checked_plan(planner, grid, start, goal)
    guide = swept_weight(planner, grid, layer(plan, grid, "guide"))
    assert swept_weight(planner, grid, grid.to_cells(plan.poses[:, :2])) < 0.85 * guide


def valley_trip(monkeypatch, **options):
    """A slope with its valley at y = 45, and a guide that runs straight along it at y = 15."""
    slope = np.abs(np.arange(70) - 44.5).astype(int) * 2
    planner = make("flow_cut", max_routes=1, **options)
    monkeypatch.setattr(
        planner.method, "_guide", lambda *_: np.array([(10.0, 15.0), (290.0, 15.0)])
    )
    return planner, rp.Grid(np.tile(slope[:, None], 300)), (0.5, 0.75, 0), (14.5, 0.75, 0)


def test_the_band_follows_a_cut_that_presses_on_it(monkeypatch):
    once = checked_plan(*valley_trip(monkeypatch, band_rounds=1))
    assert once.details["presses_on_band"]
    assert once.poses[:, 1].max() / 0.05 == pytest.approx(15 + 0.75 * D, abs=3)

    free = checked_plan(*valley_trip(monkeypatch, band_rounds=20))
    assert not free.details["presses_on_band"]
    assert 3 <= free.details["band_rounds"] < 20
    assert free.details["cut_weight"] < 0.7 * once.details["cut_weight"]
    assert free.poses[:, 1].max() / 0.05 == pytest.approx(45, abs=1.5)


@pytest.mark.parametrize("seed", range(4))
def test_the_path_is_the_smooth_middle_of_the_cut(seed):
    grid = rough_ground(seed)
    plan = checked_plan(make("flow_cut"), grid, (0.6, 0.6, 0), (5.9, 2.4, 0))
    path, corridor = grid.to_cells(plan.poses[:, :2]), layer(plan, grid, "corridor")
    assert len(corridor) == plan.details["cut_cells"]
    off = distance_to(path, corridor)
    assert off.mean() == pytest.approx(D / 4, abs=0.3)
    assert off.max() < 0.75 * D + 1
    assert oracle.angle_between(plan.poses[1:-1, 2], plan.poses[:-2, 2]).max() < 0.15


@pytest.mark.parametrize("cells", [4, 12, 30])
def test_the_path_stays_within_its_leeway_of_the_cut_s_middle(cells):
    planner = make("flow_cut", robot_radius=0, width=0.05 * cells, band_rounds=1, max_routes=1)
    for seed in range(3):
        grid = rough_ground(seed, (90, 130))
        plan = planner.plan(grid, (1, 1, 0), (5.5, 3.5, 0))
        middle = planner.method._last.sections.centre_line(planner.terrain(grid).field)
        assert distance_to(middle, grid.to_cells(plan.poses[:, :2])).max() <= max(cells / 4, 3)


@pytest.mark.parametrize("width", [0.6, 1.5])
def test_a_path_over_open_floor_does_not_weave(width):
    grid, planner = rp.Grid(worlds.floor(400, 640)), make("flow_cut", width=width)
    for rise in (0.7, 3, 7.3, 12, 17.5):
        poses = planner.plan(grid, (1, 1, 0), (31, 1 + rise, 0)).poses
        assert abs(np.diff(poses[:-1, 2])).sum() < 0.01


def test_a_wider_corridor_takes_a_wider_door():
    data = worlds.wall_with_door(100, 120, 14, door_from=13)
    data[60:90, 60:62] = 0
    ends = rp.Grid(data), (0.8, 1.0, 0), (5.2, 1.0, 0)
    assert checked_plan(make("flow_cut", width=0.6), *ends).poses[:, 1].max() < 1.1
    assert checked_plan(make("flow_cut", width=0.8), *ends).poses[:, 1].max() > 3.3


def test_a_corridor_narrower_than_the_robot_is_refused():
    with pytest.raises(rp.InputError, match=r"less than the robot's diameter of 0\.8 m"):
        rp.make_planner("flow_cut", robot_radius=0.4, width=0.6)


@pytest.mark.parametrize(("radius", "width"), [(0.0, 0.6), (0.3, 0.6), (0.45, 0.9)])
def test_a_width_that_is_not_given_fits_the_robot(radius, width):
    assert make("flow_cut", robot_radius=radius).margin == width / 2
    unset, given = make("flow_cut", robot_radius=1), make("flow_cut", width=1)
    assert dataclasses.replace(unset.parameters, robot_radius=radius).width == width
    assert dataclasses.replace(given.parameters, robot_radius=radius).width == 1


@pytest.mark.parametrize("finished", [0, 1])
def test_a_stop_during_a_cut_returns_the_last_finished_path(monkeypatch, finished):
    planner, grid, start, goal = valley_trip(monkeypatch)
    token, cut, calls = rp.CancelToken(), bands.CutBand.cut, []

    def cancelled_in_time(*arguments):
        if len(calls) == finished:
            token.cancel()
        calls.append(arguments)
        return cut(*arguments)

    monkeypatch.setattr(bands.CutBand, "cut", cancelled_in_time)
    plan = planner.plan(grid, start, goal, cancel=token)
    oracle.assert_keeps_promises(planner, grid, plan, start, goal)
    assert plan.details["cut_short"]
    assert plan.details["exact_cut"] == bool(finished)
    assert (np.ptp(plan.poses[:, 1]) > 0.2) == bool(finished)


def test_a_band_too_large_to_cut_gives_the_guide_and_says_so(monkeypatch):
    trip, planner = hairpin(20), make("flow_cut")
    with monkeypatch.context() as patch:
        patch.setattr(bands, "MAX_BAND_NODES", 300)
        plan = checked_plan(planner, *trip)
    assert not plan.details["exact_cut"]
    assert [layer.name for layer in plan.layers()] == ["guide"]
    np.testing.assert_array_equal(planner.plan(*trip).poses, make("flow_cut").plan(*trip).poses)


@pytest.mark.parametrize("kind", ["costmap", pytest.param("occupancy", marks=SLOW)])
def test_a_replan_reuses_the_flow_and_equals_a_plan_from_scratch(kind):
    rng = np.random.default_rng(0)
    data = worlds.floor(130, 420)
    data[:70, 120:124] = data[60:, 290:294] = 100
    grid, planner = rp.Grid(data, kind=kind), make("flow_cut")
    start, goal = (0.6, 3.0, 0.0), (20.4, 3.5, 0.0)
    plan, shares = planner.plan(grid, start, goal), []
    assert plan.details["flow_reused"] == 0
    for _ in range(12):
        start = tuple(plan.poses[3])
        column, row = grid.to_cells(plan.poses[rng.integers(40, 330), :2]).astype(int)
        block = np.full(rng.integers(2, 9, 2), rng.choice([0, 40, 100]))
        grid = grid.patched(column, row + rng.integers(-8, 3), block)
        plan = checked_plan(planner, grid, start, goal)
        fresh = make("flow_cut").plan(grid, start, goal)
        np.testing.assert_array_equal(plan.poses, fresh.poses)
        assert plan.details["cut_weight"] == fresh.details["cut_weight"]
        shares.append(plan.details["flow_reused"])
    assert np.median(shares) > 0.7


def test_the_flow_of_a_band_that_ran_another_way_is_not_reused():
    grid, planner = rp.Grid(worlds.floor(200, 200)), make("flow_cut")
    planner.plan(grid, (1, 5, 0), (9, 5, 0))
    assert planner.plan(grid, (5, 1, 0), (5, 9, 0)).details["flow_reused"] == 0


@pytest.mark.parametrize("width", [pytest.param(0.05, marks=SLOW), 0.3, 0.6, 1.5])
def test_scattered_changes_give_a_new_planner_s_answer(width):
    rng = np.random.default_rng(1)
    grid = rp.Grid(worlds.floor(330, 420), kind="occupancy")
    options = {"robot_radius": 0, "width": width, "wall_range": 0.1}
    planner, ends = make("flow_cut", **options), ((1.0, 1.0, 0.0), (20.0, 15.5, 0.0))
    planner.prepare(grid)
    plan = planner.plan(grid, *ends)
    for _ in range(6):
        column, row = grid.to_cells(plan.poses[rng.integers(80, 380), :2]).astype(int)
        grid = grid.patched(column - 4, row - 4, np.full((9, 9), rng.choice([60, 100])))
        before, plan = plan, planner.plan(grid, *ends)
        assert plan.length != before.length
        np.testing.assert_array_equal(
            plan.poses, make("flow_cut", **options).plan(grid, *ends).poses
        )


@pytest.mark.parametrize(
    "change",
    [{"width": 0.9}, {"cost_weight": 20}, {"robot_radius": 0.05}, {"variable_mesh": False}],
)
def test_changed_parameters_give_a_new_planner_s_answer(change):
    trip, planner = (rough_ground(0), (0.6, 0.6, 0), (5.9, 2.4, 0)), make("flow_cut")
    planner.plan(*trip)
    planner.parameters = dataclasses.replace(planner.parameters, **change)
    plan, fresh = planner.plan(*trip), make("flow_cut", **change).plan(*trip)
    np.testing.assert_array_equal(plan.poses, fresh.poses)
    assert plan.details["cut_weight"] == fresh.details["cut_weight"]


def test_a_short_trip_weighs_only_the_tiles_near_it():
    planner = make("flow_cut")
    planner.plan(rp.Grid(worlds.floor(3000, 3000)), (70, 70, 0), (74, 71, 0))
    assert 0 < planner.method._weights.filled < 100


def test_a_kept_plan_holds_none_of_the_planner_s_structures():
    planner, trip = make("flow_cut"), hairpin(20)
    plan = planner.plan(*trip)
    kept = [
        weakref.ref(each)
        for each in (planner.method._weights.array, planner.method._last, planner.method._routes)
    ]
    del planner
    gc.collect()
    assert not any(each() is not None for each in kept)
    assert len(layer(plan, trip[0], "corridor")) == plan.details["cut_cells"]


@pytest.mark.parametrize("name", ["tb3_sandbox", "willow"])
@pytest.mark.filterwarnings("ignore:.*free_thresh")
def test_real_maps_get_exact_cuts_and_smooth_paths(shared, name):
    grid, planner = rp.load_map(shared / f"maps/{name}.yaml"), make("flow_cut")
    for query in np.loadtxt(shared / f"scenarios/{name}.csv", delimiter=",", skiprows=1)[:4]:
        plan = checked_plan(planner, grid, query[:3], query[3:])
        assert plan.details["exact_cut"]
        assert oracle.angle_between(plan.poses[1:-1, 2], plan.poses[:-2, 2]).max() < 0.3
