"""Reading footprints, and the discs that bound them."""

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.geometry.footprint import Footprint, as_corners
from test.body.shapes import CART, FORKLIFT


@pytest.mark.parametrize(
    "value",
    [
        CART,
        np.array(CART),
        str(CART),
        "[ [.45, 0.25], [4.5e-1,-0.25],\n [-0.45, -0.25], [-0.45, +0.25], ]",
        [*CART, CART[0]],
        [CART[0], *CART],
    ],
)
def test_each_notation_gives_the_same_corners(value):
    assert as_corners(value) == tuple(map(tuple, CART))


@pytest.mark.parametrize("value", [None, "", " [ ] ", []])
def test_an_empty_value_is_no_footprint(value):
    assert as_corners(value) is None


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("0.3", "three or more corners"),
        (0.3, "three or more corners"),
        (["12", "34", "50"], "three or more corners"),
        ([[0, 0], [1, 0]], "three or more corners"),
        ([[0, 0, 0], [1, 0, 0], [0, 1, 0]], "three or more corners"),
        ([[0, 0], [1, np.nan], [0, 1]], "finite"),
        ([[0, 0], [1, 1], [2, 2]], "no area"),
        ([[1, 1]] * 4, "no area"),
        ([[1, 1], [-1, -1], [1, -1], [-1, 1]], "crosses itself"),
        ([[0, 0], [2, 0], [1, 0], [1, 1]], "crosses itself"),
        ([[0, 0], [2, 0], [2, 2], [1, 0], [0, 2]], "crosses itself"),
        (np.multiply(CART, 1000), "in metres"),
        ([[np.cos(t), np.sin(t)] for t in np.arange(600) / 100], "600 corners"),
    ],
)
def test_a_bad_footprint_is_refused_with_its_cause(value, cause):
    with pytest.raises(rp.InputError, match=cause):
        as_corners(value)


def test_just_the_polygons_that_shapely_calls_simple_are_taken():
    shapely, rng, taken = pytest.importorskip("shapely"), np.random.default_rng(1), 0
    for _ in range(600):
        rows = rng.integers(-2, 3, (rng.integers(3, 7), 2)) / 4
        try:
            accepted = as_corners(rows) is not None
        except rp.InputError:
            accepted = False
        assert accepted == shapely.Polygon(rows).is_valid, rows
        taken += accepted
    assert 100 < taken < 500


def test_the_discs_bound_the_robot():
    forklift = Footprint(as_corners(FORKLIFT), padding=0.1)
    assert forklift.inner_radius == pytest.approx(0.35)
    assert forklift.half_width == pytest.approx(0.4)
    assert forklift.outer_radius == pytest.approx(np.hypot(1, 0.3) + 0.1)
    assert Footprint(as_corners(np.add(CART, (1, 0)))).inner_radius == 0
    disc = Footprint.disc(0.3)
    assert disc.inner_radius == disc.half_width == disc.outer_radius == 0.3
