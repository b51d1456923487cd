"""The six words, where there are no obstacles."""

import math

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.methods.dubins import dubins_paths
from test import oracle
from test.dubins import reference

WORDS = ("LSL", "LSR", "RSL", "RSR", "LRL", "RLR")


def random_pairs(seed, count):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        radius = 10 ** rng.uniform(-1, 0.7)
        reach = radius * rng.choice([0.3, 2, 20])
        start, goal = rng.uniform(-1, 1, (2, 3)) * (reach, reach, math.pi)
        yield tuple(start), tuple(goal), radius


def test_lengths_agree_with_ompl():
    base = pytest.importorskip("ompl.base")
    winners = set()
    for start, goal, radius in random_pairs(0, 5000):
        space = base.DubinsStateSpace(radius)
        states = space.allocState(), space.allocState()
        for state, (x, y, yaw) in zip(states, (start, goal), strict=True):
            state.setXY(x, y)
            state.setYaw(yaw)
        best = dubins_paths(start, goal, radius)[0]
        assert best.length == pytest.approx(space.distance(*states), abs=1e-6)
        winners.add(best.word)
    assert winners == set(WORDS)


def test_every_word_is_found_and_ends_at_the_goal():
    for start, goal, radius in random_pairs(1, 1000):
        paths = dubins_paths(start, goal, radius)
        expected = {word: reference.pieces(word, start, goal, radius) for word in WORDS}
        assert {path.word for path in paths} == {word for word in WORDS if expected[word]}
        assert (np.diff([path.length for path in paths]) > -1e-7).all()
        for path in paths:
            assert path.lengths == pytest.approx(expected[path.word], abs=1e-7)
            end = path.poses(100.0)[-1]
            assert math.dist(end[:2], goal[:2]) < 1e-7
            assert oracle.angle_between(end[2], goal[2]) < 1e-7


@pytest.mark.parametrize("shift", [0, 0.1, 1000, 100_000])
@pytest.mark.parametrize(
    ("word", "shape"),
    [
        pytest.param("LSL", (0, 0, 0), id="equal poses"),
        pytest.param("LSL", (0, 1, 0), id="one line"),
        pytest.param("LSL", (0, 1e-4, 0), id="one tiny line"),
        pytest.param("LSL", (1, 0, 0), id="one left arc"),
        pytest.param("RSR", (1, 0, 0), id="one right arc"),
        pytest.param("LSL", (1, 1, 0), id="arc and line"),
        pytest.param("RSR", (0, 1, 1), id="line and arc"),
        pytest.param("LSR", (0.5, 0, 0.5), id="touching circles"),
        pytest.param("RSL", (0.5, 0, 0.5), id="touching circles, mirrored"),
    ],
)
def test_degenerate_cases_get_no_extra_circle(word, shape, shift):
    rng = np.random.default_rng(2)
    for _ in range(60):
        radius = rng.choice([0.1, 0.4, 5.0])
        lengths = radius * rng.uniform(0.05, 3, 3) * shape
        start = np.array([0, 0, rng.choice([0, math.pi / 2, math.pi, rng.uniform(-7, 7)])])
        goal = reference.drive(start, word, lengths, radius, 100.0)[-1]
        moved = np.array([shift, -shift, 0])
        best = dubins_paths(start + moved, goal + moved, radius)[0]
        assert best.length == pytest.approx(lengths.sum(), abs=1e-6)
        assert math.dist(best.poses(0.5)[-1, :2], (goal + moved)[:2]) < 1e-6


def test_a_shift_of_100_km_changes_no_word():
    moved = np.array([1e5, 1e5, 0])
    for start, goal, radius in random_pairs(3, 500):
        near = dubins_paths(start, goal, radius)
        far = dubins_paths(start + moved, goal + moved, radius)
        assert {p.word: p.length for p in far} == pytest.approx({p.word: p.length for p in near})


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: dubins_paths((0, 0, 0), (1, 0, 0), 0), "radius"),
        (lambda: dubins_paths((0, 0, 0), (math.nan, 0, 0), 1), "goal"),
        (lambda: dubins_paths((0, 0, 0), (1e200, 0, 0), 1), "apart"),
        (lambda: dubins_paths((0, 0, 0), (1, 0, 0), 1)[0].poses(0), "spacing"),
        (lambda: dubins_paths((0, 0, 0), (1e6, 0, 0), 1)[0].poses(1e-6), "poses at most"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(rp.InputError, match=cause):
        call()
