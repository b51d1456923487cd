import numpy as np
import pytest
from scipy import ndimage

import robust_planner as rp
from robust_planner.methods.wavefront import labels
from test import worlds
from test.contract.cases import checked_plan, make, refusal


def point_planner(**options):
    return make("wavefront", robot_radius=0, goal_tolerance=0, **options)


def centre(row, column):
    return column + 0.5, row + 0.5, 0.0


def textbook_labels(free, goal):
    """The lecture's procedure, a front at a time, with no diagonal past an obstacle."""
    table = np.pad(np.where(free, 0, 1), 1, constant_values=1)
    table[goal[0] + 1, goal[1] + 1] = label = 2
    while len(front := np.argwhere(table == label)):
        label += 1
        for row, column in front:
            for r, c in np.argwhere(table[row - 1 : row + 2, column - 1 : column + 2] == 0):
                if table[row + r - 1, column] != 1 and table[row, column + c - 1] != 1:
                    table[row + r - 1, column + c - 1] = label
    return table[1:-1, 1:-1]


@pytest.mark.parametrize("seed", range(20))
def test_unit_moves_are_the_textbooks_labelling(seed):
    rng = np.random.default_rng(seed)
    free = rng.random(rng.integers(5, 25, 2)) > 0.3
    goal, *starts = map(tuple, rng.permutation(np.argwhere(free))[:8].tolist())
    expected = textbook_labels(free, goal)
    assert np.array_equal(labels(free, goal), expected)

    grid, planner = rp.Grid(100 * ~free, 1.0), point_planner(unit_moves=True)
    for start in starts:
        if expected[start] == 0:
            assert refusal(planner, grid, centre(*start), centre(*goal)).reason == "no_path"
        else:
            details = checked_plan(planner, grid, centre(*start), centre(*goal)).details
            assert details["start_label"] == details["moves"] + 2 == expected[start]


def test_fewest_moves_can_be_the_longer_way():
    rng, longer = np.random.default_rng(0), 0
    for _ in range(40):
        data = np.pad(np.where(rng.random((26, 26)) < 0.1, 100, 0), 2)
        query = rp.Grid(data, 1.0), centre(15, 0), centre(13, 29)
        unit, true = (point_planner(unit_moves=flag).plan(*query) for flag in (True, False))
        assert unit.details["moves"] <= true.details["moves"]
        assert true.length <= unit.length + 1e-9
        longer += unit.length > true.length + 0.1
    assert longer


@pytest.mark.parametrize("unit_moves", [False, True])
def test_no_corner_is_cut(unit_moves):
    grid = rp.Grid([[0, 100], [0, 0]], 1.0)
    plan = point_planner(unit_moves=unit_moves).plan(grid, centre(0, 0), centre(1, 1))
    assert plan.poses[:, :2].tolist() == [[0.5, 0.5], [0.5, 1.5], [1.5, 1.5]]


def test_the_field_is_kept_for_later_starts_to_the_same_goal():
    grid, planner = rp.Grid(worlds.wall_with_door(60, 90, 6), 1.0), point_planner()
    goal = centre(5, 80)
    first, nearer, further, elsewhere = (
        planner.plan(grid, start, end).details
        for start, end in [
            (centre(20, 30), goal),
            (centre(25, 40), goal),
            (centre(0, 0), goal),
            (centre(0, 0), centre(50, 80)),
        ]
    )
    kept = [found["field_kept"] for found in (first, nearer, further, elsewhere)]
    assert kept == [False, True, True, False]
    afresh = point_planner().plan(grid, centre(0, 0), goal).details
    assert nearer["cells_expanded"] == 0
    assert first["cells_expanded"] + further["cells_expanded"] == afresh["cells_expanded"]


@pytest.mark.parametrize(("value", "kept"), [(50, True), (100, False)])
def test_only_a_change_of_obstacles_drops_the_field(value, kept):
    grid, planner = rp.Grid(worlds.floor(30, 60), 1.0), point_planner()
    ends = centre(15, 2), centre(15, 57)
    planner.plan(grid, *ends)
    patched = grid.patched(28, 10, np.full((10, 4), value))
    assert checked_plan(planner, patched, *ends).details["field_kept"] is kept


@pytest.mark.parametrize("unit_moves", [False, True])
def test_a_kept_field_gives_the_path_of_a_new_one(unit_moves):
    rng, compared = np.random.default_rng(1), 0
    for _ in range(15):
        grid = rp.Grid(worlds.clutter(rng, 60, 80).clip(0), 1.0)
        planner, goal = point_planner(unit_moves=unit_moves), None
        for _ in range(12):
            if rng.random() < 0.3:
                grid = grid.patched(*rng.integers(50, size=2), rng.choice([0, 50, 100], (3, 3)))
            regions, _ = ndimage.label(grid.data < 100)
            cells = np.argwhere(regions == np.bincount(regions.flat)[1:].argmax() + 1)
            if goal is None or goal not in cells.tolist():
                goal = rng.choice(cells).tolist()
            query = grid, centre(*rng.choice(cells)), centre(*goal)
            plan = planner.plan(*query)
            assert np.array_equal(
                plan.poses, point_planner(unit_moves=unit_moves).plan(*query).poses
            )
            compared += plan.details.get("field_kept", False)
    assert compared > 80


def test_the_fronts_that_are_drawn_outlive_the_grid():
    grid, planner = rp.Grid(worlds.wall_with_door(40, 60, 8), 1.0), point_planner()
    plan = planner.plan(grid, centre(3, 3), centre(3, 55))
    (before,) = plan.layers()
    planner.prepare(grid.patched(30, 0, np.full((40, 2), 100)))
    assert len(before.points) > 100
    assert np.array_equal(plan.layers()[0].points, before.points)


@pytest.mark.parametrize(
    "name", ["den312d", "Berlin_0_256", pytest.param("16room_000", marks=pytest.mark.slow)]
)
def test_every_movingai_problem_gets_its_published_length(shared, name):
    rows = (shared / f"movingai/{name}.map").read_text().splitlines()[4:]
    grid = rp.Grid([[0 if cell in ".G" else 100 for cell in row] for row in rows], 1.0)
    problems = np.loadtxt(shared / f"movingai/{name}.map.scen", skiprows=1, usecols=range(4, 9))
    planner = point_planner()
    lengths = [planner.plan(grid, row[:2] + 0.5, row[2:4] + 0.5).length for row in problems]
    # The files give six significant digits.
    np.testing.assert_allclose(lengths, problems[:, 4], rtol=5e-6)
