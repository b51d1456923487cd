"""The estimate, against closed forms, brute force and a simulation of its own model."""

import math

import numpy as np
import pytest
from scipy import signal, stats

import robust_planner as rp
from robust_planner.risk._gaps import Gaps
from test.risk.floors import CART, floor, line


def risk(grid, poses, error=0.1, **options):
    return rp.make_planner("wavefront", tracking_error=error, **options).risk(grid, poses)


def test_a_long_wall_is_touched_at_rices_rate():
    found = risk(floor(24, 4, (0, 0, 24, 1)), line((2, 1.52), (22, 1.52)), drift_length=0.5)
    crossings = 20 / (2 * math.pi * 0.5) * math.exp(-(3**2) / 2)
    assert found.chance == pytest.approx(1 - math.exp(-crossings), rel=0.01)


def test_a_door_is_missed_by_the_chance_of_a_steady_offset():
    grid = floor(8, 5, (4, 0, 4.1, 2.1), (4, 2.9, 4.1, 5))
    found = risk(grid, line((1, 2.55), (7, 2.55)), drift_length=500)
    assert found.chance == pytest.approx(stats.norm.sf(1.3) + stats.norm.sf(2.3), rel=0.03)
    assert found.place == pytest.approx((4.05, 2.55), abs=0.1)
    assert found.gap == pytest.approx(0.13)


@pytest.mark.parametrize("footprint", [None, [[1.2, 0.22], [1.2, -0.22], [0, -0.22], [0, 0.22]]])
def test_it_agrees_with_drawn_offsets_in_a_corridor(footprint):
    rng, step, drift_length = np.random.default_rng(0), 0.04, 0.8
    # Noise that is blurred by a bell of width w has slopes of 1 / (w sqrt 2) times its own size.
    bell = np.exp(-0.5 * (np.arange(-60, 61) * step * math.sqrt(2) / drift_length) ** 2)
    noise = rng.normal(size=(4000, 320))
    offset = 0.1 * signal.fftconvolve(noise, bell[None] / np.linalg.norm(bell), "valid", axes=1)
    nose = offset + (1.2 if footprint else 0) * np.gradient(offset, step, axis=1)
    touches = np.maximum(abs(offset), abs(nose)) > (0.48 if footprint else 0.28)
    half = 0.7 if footprint else 0.5
    grid = floor(12, 4, (0, 0, 12, 2 - half), (0, 2 + half, 12, 4))
    found = risk(grid, line((1, 2), (9, 2)), footprint=footprint).chance
    assert found == pytest.approx(touches[~touches[:, 0]].any(axis=1).mean(), rel=0.4)


def test_the_gaps_are_those_of_shapely():
    shapely = pytest.importorskip("shapely")
    rng = np.random.default_rng(1)
    data = 100 * (rng.random((60, 60)) < 0.004).astype(np.int8)
    solid = shapely.union_all([shapely.box(x, y, x + 1, y + 1) for y, x in np.argwhere(data)])
    solid |= shapely.box(-1, -1, 61, 61) - shapely.box(0, 0, 60, 60)
    corners = ((6, 3), (6, -3), (-4, -3), (0, 0), (-4, 3))
    poses = rng.uniform((1, 1, 0), (59, 59, 7), (200, 3))
    gaps = Gaps(data, 65, 255, corners, 0, 1e9, 8).along(poses, len(poses))
    for (x, y, yaw), (gap, other) in zip(poses, gaps, strict=True):
        outline = complex(x, y) + np.exp(1j * yaw) * (np.array(corners) @ [1, 1j])
        truth = shapely.Polygon(np.column_stack([outline.real, outline.imag])).distance(solid)
        assert max(gap, 0) == pytest.approx(min(truth, 8), abs=0.25 if truth < 2 else 0.1)
        assert other >= gap or gap <= 0


def test_it_depends_on_the_path_and_not_on_its_poses_or_the_frame():
    grid = floor(8, 5, (4, 0, 4.1, 2.1), (4, 2.9, 4.1, 5))
    dense, sparse = (risk(grid, line((1, 2.5), (7, 2.5), n), footprint=CART) for n in (300, 2))
    turned = rp.Grid(grid.data, resolution=0.05, origin=(3, 4, math.pi / 2))
    assert sparse.chance == pytest.approx(dense.chance)
    assert risk(turned, line((0.5, 5), (0.5, 11)), footprint=CART).chance == pytest.approx(
        dense.chance, rel=0.01
    )
    assert 1 - np.prod(1 - dense.steps) == pytest.approx(dense.chance)


def test_padding_is_room_and_cannot_touch():
    grid, poses = floor(8, 4, (0, 0, 8, 1)), line((1, 1.5), (7, 1.5))
    assert risk(grid, poses, footprint_padding=0.1).chance == pytest.approx(
        risk(grid, poses).chance
    )


def test_a_turn_on_the_spot_is_a_risk_for_a_polygon_alone():
    grid, spin = floor(4, 4, (0, 0, 4, 1)), np.linspace((2, 1.6, 0), (2, 1.6, math.pi), 30)
    assert risk(grid, spin, footprint=CART).chance > 0.2
    assert risk(grid, spin).chance == 0


@pytest.mark.parametrize("robot", [{}, {"robot_radius": 0}, {"footprint": CART}])
@pytest.mark.parametrize("end", [(7, 2), (-5, 2), (1e12, 2)])
def test_a_path_through_a_wall_or_off_the_map_is_sure_to_collide(robot, end):
    assert risk(floor(8, 4, (4, 0, 4.05, 4)), line((1, 2), end), 0.02, **robot).chance > 0.99


def test_a_tight_goal_counts_and_a_tight_start_hardly_does():
    grid = floor(6, 6, (0, 0, 6, 1))
    assert risk(grid, line((3, 4), (3, 1.32))).chance == pytest.approx(stats.norm.sf(1), rel=0.05)
    assert risk(grid, line((3, 1.32), (3, 4))).chance < 1e-3


def test_it_needs_a_tracking_error():
    with pytest.raises(rp.InputError, match="tracking_error"):
        risk(floor(4, 4), line((1, 2), (3, 2)), 0)
