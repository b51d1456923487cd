"""The network on a map of voxels, with whole arcs checked."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import robust_planner as rp
from robust_planner.methods.spatial_network import through_field, through_voxels


def length_of(points):
    return np.linalg.norm(np.diff(points, axis=0), axis=1).sum()


def enters(solid, a, b):
    """Whether a segment enters any solid cube, by clipping it to each in turn."""
    corners = np.argwhere(solid)
    run = np.where(b == a, 1e-30, b - a)
    faces = np.stack([(corners + 1e-7 - a) / run, (corners + 1 - 1e-7 - a) / run])
    return (faces.min(axis=0).max(axis=1).clip(0) < faces.max(axis=0).min(axis=1).clip(max=1)).any()


def wall_with_window():
    scores = np.full((30, 20, 20), 0.5)
    scores[15] = 0
    scores[15, 17, 17] = 0.5
    return scores


@pytest.mark.parametrize("dimensions", [2, 3])
def test_routes_are_safe_in_budget_and_found_whenever_the_ends_are_joined(dimensions):
    found = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        shape, size = rng.integers(1, 14, dimensions), rng.choice([0.1, 1, 2.5])
        scores = rng.uniform(0.1, 1, shape) * (rng.random(shape) > rng.uniform(0, 0.6))
        if not scores.any():
            continue
        cells = rng.choice(np.argwhere(scores), 2)
        ends = (cells + (0.5 if seed % 2 else rng.uniform(0.01, 0.99, cells.shape))) * size
        regions = ndimage.label(scores)[0][tuple(cells.T)]
        step = rng.uniform(0.5, 8) * size
        options = {"max_step": step, "resolution": size, "primary_paths": 6, "seed": seed}
        try:
            network = through_voxels(scores, *ends, max_steps=2, **options)
        except rp.PlanningError as error:
            if regions[0] != regions[1]:
                continue
            least = int(re.search(r"max_steps (\d+)", str(error))[1])
            network = through_voxels(scores, *ends, max_steps=least + seed % 5, **options)
        assert regions[0] == regions[1]
        path = network.path
        np.testing.assert_allclose(path[[0, -1]], ends)
        assert length_of(path) <= len(network.route) * step * (1 + 1e-9)
        assert np.linalg.norm(np.diff(network.waypoints, axis=0), axis=1).max() <= step * (1 + 1e-9)
        assert not any(enters(scores == 0, *path[i : i + 2] / size) for i in range(len(path) - 1))
        found += 1
    assert found > 30


def test_each_added_arc_costs_its_mean_price_or_is_blocked():
    rng = np.random.default_rng(0)
    scores = rng.uniform(0.2, 1, (14, 14, 14)) * (rng.random((14, 14, 14)) > 0.05)
    ends = (1.3, 1.4, 1.6), (12.2, 12.7, 12.1)
    network = through_voxels(
        scores, *ends, max_step=5, max_steps=6, primary_paths=12, distance_weight=0.3
    )
    shares = (np.arange(2000)[:, None] + 0.5) / 2000
    added = slice(network.primary_paths * 6, None)
    assert 20 < np.isinf(network.costs[added]).sum() < len(network.costs[added]) - 20
    for (a, b), cost in zip(network.nodes[network.arcs[added]], network.costs[added], strict=True):
        if enters(scores == 0, a, b):
            assert cost == np.inf
        elif cost < np.inf:
            mean = (1 / scores[tuple((a + shares * (b - a)).astype(int).T)]).mean()
            assert cost == pytest.approx(mean + 0.3 * np.linalg.norm(b - a), rel=0.01)


def test_a_thin_wall_that_the_papers_arcs_leap_is_passed_by_its_window():
    scores, ends = wall_with_window(), ((5.5, 3.5, 3.5), (25.5, 3.5, 3.5))
    budget = {"max_step": 5, "max_steps": 10, "distance_weight": 1}
    assert through_field(scores, *ends, **budget).path[:, 1:].max() < 15
    path = through_voxels(scores, *ends, **budget).path
    assert not any(enters(scores == 0, *path[i : i + 2]) for i in range(len(path) - 1))


def test_voxels_that_meet_at_an_edge_leave_no_gap():
    scores = 0.5 * (1 - np.eye(6))[:, :, None] * np.ones(3)
    with pytest.raises(rp.PlanningError, match="no chain"):
        through_voxels(scores, (0.5, 5.5, 1), (5.5, 0.5, 1), max_step=9, max_steps=9)


def test_a_slanted_line_meets_an_exact_budget():
    start, goal = np.array([1.2, 1.3, 1.4]), np.array([18.1, 9.9, 5.5])
    step = np.linalg.norm(goal - start) / 4
    network = through_voxels(np.full((20, 12, 8), 0.5), start, goal, max_step=step, max_steps=4)
    np.testing.assert_allclose(network.waypoints, np.linspace(start, goal, 5))


def test_spare_steps_go_round_a_radar_and_through_a_reward():
    x, y, z = np.indices((40, 30, 30)) + 0.5
    scores = np.where(np.sqrt((x - 20) ** 2 + (y - 15) ** 2 + (z - 15) ** 2) < 6, 0.05, 0.5)
    scores[:, :, 23:] = 1
    network = through_voxels(scores, (2, 15, 15), (38, 15, 15), max_step=5, max_steps=11)
    passed = scores[tuple(network.waypoints.astype(int).T)]
    assert passed.min() == 0.5
    assert (passed == 1).sum() >= 3


@pytest.mark.parametrize(
    ("start", "goal", "reason"),
    [
        ((-1, 1, 1), (20, 1, 1), "start_outside_map"),
        ((1, 1, 1), (30, 1, 1), "goal_outside_map"),
        ((15.5, 1, 1), (20, 1, 1), "start_occupied"),
        ((1, 1, 1), (15.5, 1, 1), "goal_occupied"),
        ((14, 1, 1), (17, 1, 1), "no_path"),
    ],
)
def test_each_failure_has_its_reason(start, goal, reason):
    with pytest.raises(rp.PlanningError) as caught:
        through_voxels(wall_with_window(), start, goal, max_step=4, max_steps=5)
    assert caught.value.reason == reason


def test_the_example_runs(capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", ["example"])
    example = Path(__file__).parents[2] / "examples" / "spatial_network_voxels.py"
    runpy.run_path(str(example), run_name="__main__")
    assert "16 steps" in capsys.readouterr().out
