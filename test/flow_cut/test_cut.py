"""The paper's d-PATH and the d-separating cut, against brute force, SciPy and the paper."""

import itertools
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage, optimize

import robust_planner as rp
from robust_planner.methods.flow_cut import d_path, separating_cut
from robust_planner.stop import Stop
from test.flow_cut import explicit


def weight_or_infinity(weights, source, sink, d):
    try:
        cut = separating_cut(weights, source, sink, d)
    except rp.PlanningError as error:
        assert error.reason == "no_path"  # noqa: PT017 - either outcome may be right
        return np.inf
    assert explicit.separates(cut.cells, source, sink, d)
    assert cut.weight == pytest.approx(weights[cut.cells].sum())
    assert not (cut.cells & (source | sink)).any()
    return cut.weight


def faces(shape):
    source, sink = np.zeros((2, *shape), bool)
    source[0], sink[-1] = True, True
    return source, sink


def brute_force(weights, source, sink, d):
    """Try every set of cells."""
    cells = np.argwhere(np.ones(weights.shape))
    joined = np.linalg.norm(cells[:, None] - cells, axis=2) <= d
    inner = np.flatnonzero(~(source | sink))
    cuts = np.zeros((2 ** len(inner), weights.size), bool)
    cuts[:, inner] = list(itertools.product([False, True], repeat=len(inner)))
    reached = np.broadcast_to(source.ravel(), cuts.shape)
    for _ in range(len(inner) + 1):
        reached = (reached @ joined) & ~cuts
    parting = cuts[~(reached & sink.ravel()).any(axis=1)]
    return np.where(parting, weights.ravel(), 0).sum(axis=1).min(initial=np.inf)


@pytest.mark.parametrize("seed", range(30))
def test_tiny_grids_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    shape = [(6, 3), (5, 4), (5, 2, 2)][seed % 3]
    weights = np.where(rng.random(shape) < 0.12, np.inf, rng.lognormal(0, 1.5, shape))
    case = weights, *faces(shape), rng.choice([1, 1.5, 2, 2.3])
    assert weight_or_infinity(*case) == pytest.approx(brute_force(*case), rel=1e-12)


@pytest.mark.parametrize(
    ("dimensions", "longest", "count"),
    [
        (2, 26, 60),
        (3, 10, 20),
        pytest.param(2, 26, 300, marks=pytest.mark.slow),
        pytest.param(3, 10, 60, marks=pytest.mark.slow),
    ],
)
def test_random_grids_match_scipy(dimensions, longest, count):
    found = []
    for seed in range(count):
        rng = np.random.default_rng(seed)
        shape = tuple(rng.integers(5, longest, dimensions))
        weights = rng.integers(1, rng.choice([2, 5, 1000]), shape).astype(float)
        weights[rng.random(shape) < rng.choice([0, 0.01, 0.1])] = np.inf
        source, sink = faces(shape)
        if seed % 3 == 0:
            source, sink = np.zeros((2, *shape), bool)
            source.flat[rng.integers(weights.size // 3, size=3)] = True
            sink.flat[-1 - rng.integers(weights.size // 3, size=3)] = True
        case = weights, source, sink, rng.uniform(1, shape[0] / 3)
        found.append(weight_or_infinity(*case))
        assert found[-1] == explicit.least_weight(*case), seed
    assert count / 2 < np.isfinite(found).sum() < count


def test_a_disc_wider_than_a_machine_word_matches_scipy():
    weights = np.random.default_rng(0).integers(1, 9, (4, 200)).astype(float)
    source, sink = (face.T for face in faces((200, 4)))
    expected = explicit.least_weight(weights, source, sink, 70)
    assert weight_or_infinity(weights, source, sink, 70) == expected


@pytest.mark.parametrize("seed", range(20))
def test_d_path_cuts_between_the_boundary_s_two_banks(seed):
    rng = np.random.default_rng(seed)
    weights, d = rng.integers(1, 50, (24, 20)).astype(float), int(rng.integers(1, 6))
    start, goal = rng.integers(6, 18, 2)
    rows, columns = np.indices(weights.shape)
    rim = (rows % 23 == 0) | (columns % 19 == 0)
    gate = np.where(columns < 10, start, goal)
    above, below = rim & (rows < gate - d // 2), rim & (rows > gate + d // 2)
    cut = d_path(weights, (start, 0), (goal, 19), d)
    assert cut.weight == explicit.least_weight(weights, above, below, d)
    assert cut.source_side[above].all()
    assert not cut.source_side[below].any()


def test_weights_far_apart_in_size_keep_their_precision():
    weights = np.random.default_rng(1).uniform(1, 2, (12, 12))
    weights[3:6, 4:8] = np.inf
    expected = d_path(weights, (0, 0), (11, 11), 2)
    weights[3:6, 4:8] = 1e200
    found = d_path(weights * 1e-100, (0, 0), (11, 11), 2)
    assert found.weight * 1e100 == pytest.approx(expected.weight, rel=1e-12)


def test_a_cell_covered_twice_is_charged_once():
    # The paper's figure 4. The gap under a post is too narrow, so the corridor loops round it,
    # and two arms squeeze the way up and the way down onto the same cell of that gap.
    weights, d = np.ones((21, 17)), 4
    weights[14:, 8] = weights[10, 8] = weights[12, :5] = weights[12, 12:] = np.inf
    plain = d_path(weights, (17, 0), (17, 16), d)
    assert plain.cells[6:10, 8].all()
    weights[12, 8] += 1000
    assert d_path(weights, (17, 0), (17, 16), d).weight == plain.weight + 1000


@pytest.mark.parametrize("d", [1, 2, 4, 8])
@pytest.mark.parametrize("goal", [(59, 99), (30, 99), (59, 70)])
def test_a_uniform_field_gives_a_straight_corridor(d, goal):
    cells = np.argwhere(d_path(np.ones((60, 100)), (0, 0), goal, d).cells)
    aside = (cells[:, 0] * goal[1] - cells[:, 1] * goal[0]) / np.hypot(*goal)
    assert np.abs(aside).max() <= d + 1
    assert len(cells) == pytest.approx(d * np.hypot(*goal), rel=0.6 / d)


def test_among_polygons_the_route_changes_with_the_width():
    rows, columns = np.indices((100, 100))
    weights = np.ones((100, 100))
    gaps = {(49, 51): [1, 2], (30, 35): [3, 4, 5], (84, 92): [6, 7, 8]}
    for top, bottom in itertools.pairwise([0, *sorted(itertools.chain(*gaps)), 100]):
        if (top, bottom) not in gaps:
            taper = np.minimum(rows - top, bottom - 1 - rows)
            weights[(taper >= 0) & (abs(columns - 50) <= 2 + taper / 2)] = np.inf
    for (top, bottom), widths in gaps.items():
        for d in widths:
            crossing = np.flatnonzero(d_path(weights, (50, 0), (50, 99), d).cells[:, 50])
            assert len(crossing) >= d
            assert top <= crossing.min() <= crossing.max() < bottom
    with pytest.raises(rp.PlanningError, match="no room"):
        d_path(weights, (50, 0), (50, 99), 9)


def test_smooth_random_terrain_gives_a_corridor_cheaper_than_the_straight_one():
    rng = np.random.default_rng(3)
    peaks = np.where(rng.random((100, 100)) < 0.004, rng.uniform(500, 2000, (100, 100)), 0)
    terrain = 0.1 + ndimage.gaussian_filter(peaks, 5)
    before = 0
    for d in range(1, 9):
        cut = d_path(terrain, (0, 0), (99, 99), d)
        straight = d_path(np.ones_like(terrain), (0, 0), (99, 99), d).cells
        assert before < cut.weight < 0.8 * terrain[straight].sum()
        assert ndimage.label(cut.cells, np.ones((3, 3)))[1] == 1
        before = cut.weight


@pytest.mark.parametrize(
    ("radius", "height"), [(16, 14), pytest.param(20, 24, marks=pytest.mark.slow)]
)
def test_two_rings_span_a_catenoid(radius, height):
    z, y, x = np.mgrid[: height + 1, -radius - 6 : radius + 7, -radius - 6 : radius + 7]
    r, ends, d = np.hypot(x, y), (z == 0) | (z == height), 6
    inside, outside = ends & (r < radius - d / 2), (ends & (r > radius + d / 2)) | (r > radius + 5)
    film = separating_cut(np.ones(r.shape), inside, outside, d).cells
    waist = optimize.brentq(lambda a: a * np.cosh(height / 2 / a) - radius, 0.56 * radius, radius)
    for layer in range(height + 1):
        expected = waist * np.cosh((layer - height / 2) / waist)
        assert r[layer][film[layer]].mean() == pytest.approx(expected, abs=1.5)


def test_rings_too_far_apart_get_a_disc_each():
    z, y, x = np.mgrid[:31, -16:17, -16:17]
    r, ends = np.hypot(x, y), (z == 0) | (z == 30)
    film = separating_cut(np.ones(r.shape), ends & (r < 8.5), (ends & (r > 11.5)) | (r > 15), 3)
    assert ndimage.label(film.cells)[1] == 2


@pytest.mark.slow
@pytest.mark.parametrize(("name", "line"), [("catenoid", "cut: 18."), ("experiments", "terrain")])
def test_the_examples_run(name, line, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name])
    runpy.run_path(
        str(Path(__file__).parents[2] / f"examples/flow_cut_{name}.py"), None, "__main__"
    )
    assert line in capsys.readouterr().out


def test_a_deadline_ends_the_cut():
    with pytest.raises(rp.PlanningError) as caught:
        d_path(np.ones((50, 50)), (0, 0), (49, 49), 3, Stop(0))
    assert caught.value.reason == "timeout"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": np.zeros((9, 9))}, "positive"),
        ({"weights": np.full((9, 9), np.nan)}, "positive"),
        ({"weights": np.ones(9)}, "2D"),
        ({"weights": np.ones((2, 9))}, "at least 3 by 3"),
        ({"weights": np.broadcast_to(1.0, (10**5, 10**5))}, "20,000,000 cells"),
        ({"weights": "heavy"}, "real numbers"),
        ({"start": (4, 4)}, "not on the boundary"),
        ({"start": (0.5, 0)}, "whole"),
        ({"goal": (0, 0)}, "too close"),
        ({"goal": (0, 1)}, "too close"),
        ({"d": 0.5}, "d must be"),
        ({"d": np.nan}, "d must be"),
        ({"d": 40}, "too close"),
    ],
)
def test_bad_arguments_to_d_path_are_named(change, message):
    with pytest.raises(rp.InputError, match=message):
        d_path(**{"weights": np.ones((9, 9)), "start": (0, 0), "goal": (8, 8), "d": 2, **change})


def test_bad_arguments_to_separating_cut_are_named():
    weights, (source, sink) = np.ones((60, 60, 4)), faces((60, 60, 4))
    for arguments, message in [
        ((source, source, 2), "share a cell"),
        ((source, sink & source, 2), "at least one cell"),
        ((source[0], sink, 2), "boolean mask of shape"),
        ((source, sink, 400), "too wide"),
    ]:
        with pytest.raises(rp.InputError, match=message):
            separating_cut(weights, *arguments)
