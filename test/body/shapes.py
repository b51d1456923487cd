"""Footprints for tests, and a judge of their paths that shares no geometry with the package."""

import itertools
import json

import numpy as np
import pytest

import robust_planner as rp
from test import oracle

CART = [[0.45, 0.25], [0.45, -0.25], [-0.45, -0.25], [-0.45, 0.25]]
FORKLIFT = [[1.0, 0.3], [1.0, -0.3], [-0.25, -0.3], [-0.25, 0.3]]
# Two tines with a slot between them, as on a pallet truck.
FORKS = [
    [0.8, 0.3], [-0.2, 0.3], [-0.2, -0.3], [0.8, -0.3], [0.8, -0.2], [0.2, -0.2], [0.2, 0.2],
    [0.8, 0.2],
]  # fmt: skip
CAR = {"turn_in_place": False, "allow_reverse": True, "turning_radius": 0.8}


def floor(width, height, *boxes):
    """An occupancy grid of 5 cm cells, with boxes (left, bottom, right, top[, value]) in metres."""
    data = np.zeros((round(height * 20), round(width * 20)), np.int8)
    for box in boxes:
        left, bottom, right, top = (round(each * 20) for each in box[:4])
        data[bottom:top, left:right] = box[4] if len(box) > 4 else 100
    return rp.Grid(data, 0.05, kind="occupancy")


def random_polygon(rng, size):
    """A simple polygon, often not convex, whose origin may lie outside it."""
    count = rng.integers(3, 9)
    angles = (np.arange(count) + rng.uniform(0, 0.45, count)) * 2 * np.pi / count
    places = rng.uniform(0.3, 1, count) * np.exp(1j * angles)[:: rng.choice([1, -1])]
    corners = np.column_stack([places.real, places.imag * rng.uniform(0.4, 1)])
    return (size * (corners + rng.choice([0, 0.3, 0.9]) * rng.uniform(-1, 1, 2))).tolist()


def between(poses, count):
    """The poses, and `count` - 1 more along each step, by turning about the step's centre."""
    rows, share = [poses[:1]], np.arange(1, count + 1) / count
    for a, b in itertools.pairwise(poses):
        turn, first, last = np.angle(np.exp(1j * (b[2] - a[2]))), complex(*a[:2]), complex(*b[:2])
        part = np.expm1(1j * turn * share) / np.expm1(1j * turn) if abs(turn) > 1e-9 else share
        places = first + (last - first) * part
        rows.append(np.column_stack([places.real, places.imag, a[2] + turn * share]))
    return np.vstack(rows)


def gaps(grid, corners, poses, allow_unknown=False):
    """Shapely's distance in metres from the polygon at each world pose to the obstacles."""
    shapely = pytest.importorskip("shapely")
    solid = np.pad(oracle.obstacle_mask(grid, allow_unknown), ((0, 0), (1, 1)))
    rows, columns = np.nonzero(np.diff(solid, axis=1))
    runs = shapely.box(columns[::2], rows[::2], columns[1::2], rows[::2] + 1)
    height, width = grid.shape
    outside = shapely.box(-1e4, -1e4, 1e4, 1e4) - shapely.box(0, 0, width, height)
    places = (poses[:, :2] @ [1, 1j])[:, None] + np.exp(1j * poses[:, 2:]) * (
        np.array(corners) @ [1, 1j]
    )
    cells = oracle.in_cells(grid, np.column_stack([places.real.ravel(), places.imag.ravel()]))
    bodies = shapely.polygons(cells.reshape(len(poses), -1, 2))
    found = shapely.distance(bodies, outside)
    if len(runs):
        _, nearest = shapely.STRtree(runs).query_nearest(
            bodies, return_distance=True, all_matches=False
        )
        found = np.minimum(found, nearest)
    return found * grid.resolution


def assert_body_keeps_promises(planner, grid, plan, start, goal):
    """Assert that a polygon's plan is safe, drivable, between the right ends, and honest."""
    settings, poses, details = planner.parameters, plan.poses, plan.details
    slack, dense = 1e-5 * grid.resolution, between(poses, 3)
    found = gaps(grid, settings.footprint, dense, settings.allow_unknown)
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(dense[:, :2], axis=0).T))]
    padding = settings.footprint_padding + getattr(settings, "position_tolerance", 0)
    assert found.min() > 0, "touches an obstacle"
    assert found.min() >= min(padding, found[0] / 2) - slack, "nears an obstacle on its way out"
    is_out = along > 1.001 * details["start_escape"] + slack
    assert (found[is_out] >= padding - slack).all(), "is inside its padding and does not say so"
    assert 0 < details["footprint_clearance"] <= found.min() + slack
    centre = oracle.clearance_along(grid, poses, settings.allow_unknown)
    assert plan.min_clearance <= centre.min() + slack
    column, row = oracle.in_cells(grid, dense[is_out]).astype(int).T
    assert not oracle.closed_mask(grid)[row, column].any(), "enters a closed cell"

    assert tuple(poses[0]) == tuple(start)
    assert details["goal_moved"] == pytest.approx(np.hypot(*(poses[-1, :2] - goal[:2])), abs=slack)
    assert details["partial"] or details["goal_moved"] <= settings.goal_tolerance + slack
    if not details["partial"] and settings.goal_heading != "any":
        turned = oracle.angle_between(poses[-1, 2], goal[2])
        turned = min(turned, np.pi - turned) if settings.goal_heading == "either" else turned
        assert turned == pytest.approx(details["goal_turned"], abs=1e-6)
        assert turned <= settings.goal_yaw_tolerance + 1e-6
    assert np.hypot(*np.diff(poses[:, :2], axis=0).T).max(initial=0) <= grid.resolution + slack
    oracle.assert_within_limits(planner, poses, grid.resolution)
    bounds = [0, *np.ravel(details["manoeuvres"]), len(poses) - 1]
    assert bounds == sorted(bounds)
    json.dumps(details, allow_nan=False)
    planner.certify(grid, poses)
