"""Directed routes beside an exact search, and what rests on them: tours and deadlines."""

import itertools
import math

import numpy as np
import pytest
import shapely.geometry as shapely
from scipy.sparse.csgraph import dijkstra

import robust_planner as rp
from robust_planner.tours import plan_tour, shortest_order
from test.contract.cases import make, refusal
from test.zones.sites import AISLE, CART, floor, lane, polygon, ring, wrong_way, zone, zone_set

LENGTH_ALONE = {"wall_weight": 0, "safety_weight": 0, "goal_heading": "any", "goal_tolerance": 0}


def exact_length(boxes, lanes, start, goal):
    """Dijkstra's search over all lines between the corners, and points along the lanes' edges."""
    walls = [shapely.box(*each) for each in boxes]
    points = [start, goal, *(p for wall in walls for p in wall.exterior.coords[1:])]
    for edge in (polygon(each).exterior for each in lanes):
        points += edge.coords[1:]
        points += [edge.interpolate(at).coords[0] for at in np.arange(0.2, edge.length, 0.5)]
    cores = [wall.buffer(-1e-6) for wall in walls]
    inner = [each | {"vertices": shrunk(each)} for each in lanes]
    lengths = np.zeros((len(points),) * 2)
    for (i, a), (j, b) in itertools.permutations(enumerate(points), 2):
        line = shapely.LineString([a, b])
        if not any(map(line.intersects, cores)):
            lengths[i, j] = line.length * all(wrong_way(z, np.array([a, b])) < 1e-9 for z in inner)
    return dijkstra(lengths, indices=0)[1]


def shrunk(zone):
    corners = polygon(zone).buffer(-1e-6).exterior.coords
    return [{"x": x, "y": y} for x, y in corners]


@pytest.mark.parametrize("seed", range(8))
def test_a_directed_route_is_within_five_percent_of_the_shortest(seed):
    rng = np.random.default_rng(seed)
    corners = rng.integers((15, 5), (55, 35), (3, 2)) / 10
    boxes = np.hstack([corners, corners + rng.integers(3, 12, (3, 2)) / 10])
    lows = rng.uniform(0.5, 1.8, 2)
    lanes = [
        lane((x, low, x + 2, low + 2.6), rng.uniform(2, 4.2))
        for x, low in zip((1.5, 4.5), lows, strict=True)
    ]
    start, goal = (0.6, rng.uniform(2, 3)), (7.4, rng.uniform(2, 3))
    least = exact_length(boxes, lanes, start, goal)
    for name in "vcdp", "spatial_network":
        planner = make(name, zones=zone_set(*lanes), robot_radius=0, **LENGTH_ALONE)
        assert 0.98 < planner.plan(floor(8, 5, *boxes), start, goal).length / least < 1.05


def test_a_narrow_door_is_found_on_a_map_of_large_blocks():
    for low in np.arange(20, 20.4, 0.05):
        grid = floor(50, 50, (25, 0, 25.2, low), (25, low + 0.55, 25.2, 40))
        zones = zone_set(lane((22, 0, 23, 21), math.pi))
        assert make("vcdp", zones=zones).plan(grid, (20, 18), (30, 18)).length < 16


def test_a_tour_goes_round_the_way_that_the_lanes_do():
    goals = [(4, 6), (8, 1), (8, 6), (4, 1)]
    for direction, order in (0, [3, 1, 2, 0]), (math.pi, [0, 2, 1, 3]):
        planner = make("vcdp", zones=zone_set(lane(AISLE, direction)))
        tour = plan_tour(planner, ring(), (1, 3.5, 0), goals, closed=True)
        assert tour.order == order
        assert len(tour.arrival_times) == len(tour.poses)
        assert [layer.name for layer in tour.layers()].count("one-way lanes") == 1


def test_a_tour_names_a_goal_that_the_rules_bar():
    planner = make("vcdp", zones=zone_set(lane(AISLE)))
    tour = plan_tour(
        planner, floor(12, 2), (6, 1, 0), [(11, 1), (1, 1), (8, 1)], skip_unreachable=True
    )
    assert tour.order == [2, 0]
    assert "zone 'lane'" in tour.skipped[0]["why"]


@pytest.mark.parametrize("closed", [False, True])
def test_an_order_suits_costs_that_are_not_symmetric(closed):
    def cost(table, order):
        return table[order, np.roll(order, -1)][: len(order) - (not closed)].sum()

    for seed in range(10):
        table = np.random.default_rng(seed).random((7, 7))
        best = min(cost(table, [0, *rest]) for rest in itertools.permutations(range(1, 7)))
        assert cost(table, shortest_order(table, closed=closed)) <= 1.05 * best


def test_a_deadline_counts_speed_limits_and_outranks_a_penalty():
    slow = zone("SPEED_LIMIT", AISLE, maximumSpeed=0.1)
    zones, ends = (
        zone_set(slow, zone("PENALTY", (3, 5, 9, 7), penaltyFactor=0.95)),
        ((1, 1), (11, 1)),
    )
    assert make("spatial_network", zones=zones).plan(ring(), *ends).arrival_times[-1] > 65
    plan = make("spatial_network", zones=zones, deadline=40).plan(ring(), *ends)
    assert plan.poses[:, 1].max() > 5
    assert plan.arrival_times[-1] <= 40
    error = refusal(make("spatial_network", zones=zone_set(slow), deadline=60), floor(12, 2), *ends)
    assert "speed limits cost 48.0 s" in str(error)


def test_a_strict_lane_is_followed_more_closely():
    def drift(limitation):
        planner = make("vcdp", zones=zone_set(lane((3, 0, 9, 7), limitation=limitation)))
        x, y, _ = planner.plan(floor(12, 7), (1, 1), (11, 6)).poses.T
        return np.ptp(y[abs(x - 6) < 2.5])

    assert drift("STRICT") < drift("RESTRICTED") / 4


def test_a_goal_just_behind_the_robot_is_not_worth_a_lap():
    for robot in {}, {"allow_reverse": True}:
        planner = make("vcdp", zones=zone_set(lane(AISLE)), **robot)
        assert planner.plan(ring(), (6.1, 1, 0), (6, 1, 0)).length == 0


@pytest.mark.parametrize(
    ("robot", "start", "yaw"),
    [
        ({"robot_radius": 0.2}, (6.1, 1.85, 0), 0),
        ({"start_tolerance": 0.1}, (6.1, 2.02, 0), 0),
        ({"footprint": CART}, (6.1, 1.73, 0), -0.5),
    ],
    ids=["inside its margin", "inside the wall", "with no room for the goal's yaw"],
)
def test_a_robot_that_has_passed_its_goal_stays_only_where_it_fits(robot, start, yaw):
    planner = make("vcdp", zones=zone_set(lane(AISLE)), goal_tolerance=0.5, **robot)
    plan = planner.plan(ring(), start, (6, 1.6, yaw))
    assert plan.poses[-1] == pytest.approx((6, 1.6, yaw))
    assert wrong_way(lane(AISLE), plan.poses) <= 0.01


def test_dubins_keeps_its_tolerance_where_its_own_path_is_lawful():
    plan = make("dubins", zones=zone_set(lane(AISLE))).plan(ring(), (1, 1, 0), (11, 1, 0))
    assert plan.details["robust"]
    with pytest.raises(rp.InputError, match="traffic rules"):
        make("dubins", keep_side="left", strict_heading_tolerance=True)
