"""The last check against shapely."""

import math

import numpy as np
import pytest
import shapely.geometry as shapely

import robust_planner as rp
from test.zones.sites import AISLE, floor, lane, polygon, wrong_way, zone, zone_set


def passes(zones, poses, **options):
    try:
        rp.make_planner(zones=zone_set(zones), **options).certify(floor(12, 7), poses)
    except rp.PlanningError as error:
        if "zone '" not in str(error):
            raise
        return False
    return True


def star(rng):
    angles = np.sort((np.arange(7) + rng.random(7)) * math.tau / 7)
    return (6, 3.5) + rng.uniform(0.3, 3, (7, 1)) * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )


@pytest.mark.parametrize("kind", ["DIRECTED", "BIDIRECTED"])
def test_the_verdict_is_exact_at_any_density(kind):
    rng = np.random.default_rng(0)
    for _ in range(60):
        each = lane(star(rng), rng.uniform(-3, 3), kind=kind)
        poses = rng.uniform((1, 1, 0), (11, 6, 0), (3, 3))
        dense = np.vstack([np.linspace(*poses[i : i + 2], 1000) for i in range(2)])
        assert passes(each, poses) == passes(each, dense) == (wrong_way(each, poses) <= 0.01)


def test_neither_tacking_nor_reversing_gets_round_a_lane():
    tacks = [(8 - 0.001 * i, 0.5 + i % 2, 0) for i in range(30)]
    assert not passes(lane(AISLE), tacks)
    assert passes(lane(AISLE), tacks[::-1])
    assert not passes(lane(AISLE), [(8, 1, 0), (5, 1, 0)], allow_reverse=True)
    assert passes(lane(AISLE), [(5, 1, math.pi), (8, 1, math.pi)], allow_reverse=True)


def test_an_arc_is_judged_and_not_its_chord():
    arc = [(6, 1, -0.0), (6, 4, math.pi)]
    assert not passes(lane((3, 0, 9, 7)), arc, turn_in_place=False)


def test_a_blocked_zone_takes_just_the_cells_that_it_overlaps():
    rng, grid = np.random.default_rng(0), rp.Grid(np.zeros((14, 20), int), 0.5, (2, -1, 0.3))
    for place in [*(star(rng) for _ in range(10)), grid.to_world([(2, 3), (5, 3), (5, 7), (2, 7)])]:
        each = zone("BLOCKED", place)
        read = rp.make_planner(zones=zone_set(each)).check(grid).grid.data
        for (row, column), value in np.ndenumerate(read):
            square = grid.to_world(np.add((column, row), [(0, 0), (1, 0), (1, 1), (0, 1)]))
            area = shapely.Polygon(square).intersection(polygon(each)).area
            assert area < 1e-4 if value == 0 else area > 1e-12
