"""Every planner obeys a site's traffic rules, or refuses them."""

import math

import numpy as np
import pytest

import robust_planner as rp
from test import oracle, worlds
from test.contract.cases import checked_plan, every_planner, make, outcome_of, refusal
from test.contract.test_random_worlds import outcomes_of, random_end
from test.zones import sites
from test.zones.sites import AISLE, CART, floor, lane, ring, zone, zone_set

obeying = pytest.mark.parametrize("name", sites.OBEYING)
ROBOTS = {
    "disc": {},
    "reversing": {"allow_reverse": True},
    "cart": {"footprint": CART},
    "car": {"footprint": CART, "turn_in_place": False, "allow_reverse": True},
}
every_robot = pytest.mark.parametrize("robot", ROBOTS.values(), ids=ROBOTS)
WEST_END, EAST_END = (1, 1, 0), (11, 1, 0)
ONE_WAY = zone_set(lane(AISLE))


def lawful_plan(name, zones, grid, start, goal, **options):
    planner = make(name, zones=zones, **options)
    plan = planner.plan(grid, start, goal)
    oracle.assert_drivable(planner, grid, plan, start, goal)
    sites.assert_lawful(zones, planner, grid, plan)
    return plan


def takes_the_aisle(name, *zones, ends=(WEST_END, EAST_END)):
    return lawful_plan(name, zone_set(*zones), ring(), *ends).poses[:, 1].max() < 3.5


@obeying
@every_robot
def test_a_one_way_aisle_is_driven_one_way(name, robot):
    assert lawful_plan(name, ONE_WAY, ring(), WEST_END, EAST_END, **robot).length < 10.5
    assert lawful_plan(name, ONE_WAY, ring(), (7, 1, 0), (5, 1, 0), **robot).length > 16


@obeying
@every_robot
def test_facing_the_wrong_way_gives_a_lawful_path_or_names_the_lane(name, robot):
    query = ring(), (6, 1, math.pi), WEST_END
    if name == "dubins" and not robot.get("allow_reverse"):
        assert "zone 'lane'" in str(refusal(make(name, zones=ONE_WAY, **robot), *query))
    else:
        assert lawful_plan(name, ONE_WAY, *query, **robot).length > 15


@obeying
def test_a_door_that_opens_one_way_is_named_or_approached(name):
    grid, zones = floor(12, 8, (6, 0, 6.2, 3), (6, 4.2, 6.2, 8)), zone_set(lane((6, 3, 6.2, 4.2)))
    ends = (10, 4, math.pi), (1, 3.6, math.pi)
    error = refusal(make(name, zones=zones), grid, *ends)
    assert error.reason == "no_path"
    assert "against the DIRECTED zone 'lane'" in str(error)
    plan = lawful_plan(name, zones, grid, *ends, allow_partial=True)
    assert plan.partial
    assert plan.poses[-1, 0] < 7


@obeying
@pytest.mark.parametrize("yaw", [0, 0.5])
def test_a_robot_turns_round_on_the_border_of_two_opposite_lanes(name, yaw):
    grid = rp.Grid(floor(10, 4).data, 0.05, (0, 0, yaw), "occupancy")
    halves = (grid.to_world([(0, y), (200, y), (200, y + 40), (0, y + 40)]) for y in (0, 40))
    zones = zone_set(*map(lane, halves, (yaw, yaw + math.pi)))
    ends = (*grid.to_world((60, 20)), yaw), (*grid.to_world((40, 60)), yaw + math.pi)
    assert lawful_plan(name, zones, grid, *ends).length < 8


@obeying
def test_costs_choose_the_aisle(name):
    assert takes_the_aisle(name, zone("SPEED_LIMIT", AISLE, maximumSpeed=0.45))
    assert not takes_the_aisle(name, zone("SPEED_LIMIT", AISLE, maximumSpeed=0.1))
    assert takes_the_aisle(name, zone("PENALTY", AISLE, penaltyFactor=0.2))
    assert not takes_the_aisle(name, zone("PENALTY", (6, 0, 6.1, 2), penaltyFactor=1))
    assert takes_the_aisle(name, zone("PENALTY", (6, 0, 7, 7), penaltyFactor=1))
    assert not takes_the_aisle(name, lane(AISLE, math.pi, "SOFT"))
    assert takes_the_aisle(name, lane(AISLE, math.pi, kind="BIDIRECTED"))
    assert not takes_the_aisle(name, lane(AISLE, math.pi / 2, kind="BIDIRECTED"))
    midway = (1, 3, 0), (11, 3, 0)
    assert not takes_the_aisle(name, zone("PRIORITY", (3, 5, 9, 7), priorityFactor=1), ends=midway)


@every_planner
def test_a_blocked_zone_is_an_obstacle_with_a_name(name):
    zones = zone_set(zone("BLOCKED", [(5, 0), (6, 0), (6.5, 2), (5.5, 2)], "spill"))
    planner = make(name, zones=zones)
    if name != "bug0":
        assert lawful_plan(name, zones, ring(), WEST_END, EAST_END).poses[:, 1].max() > 5
    assert "'spill'" in str(refusal(planner, ring(), WEST_END, (5.75, 1, 0)))
    assert "'spill'" in str(refusal(planner, floor(12, 2), WEST_END, EAST_END))
    with pytest.raises(rp.PlanningError, match="'spill'"):
        planner.certify(ring(), [WEST_END, EAST_END])


@pytest.mark.parametrize("name", sorted(set(rp.PLANNER_NAMES) - set(sites.OBEYING)))
@pytest.mark.parametrize("rule", [{"zones": ONE_WAY}, {"keep_side": "left"}])
def test_the_classic_planners_refuse_traffic_rules(name, rule):
    with pytest.raises(rp.InputError, match="cannot obey"):
        make(name, **rule)


@obeying
@pytest.mark.parametrize("inflated", [False, True])
@pytest.mark.parametrize(("side", "sign"), [("right", -1), ("left", 1)])
def test_a_robot_keeps_to_its_side_but_takes_a_door_in_the_middle(name, inflated, side, sign):
    grid = floor(
        20, 2.6, (0, 0, 20, 0.1), (0, 2.5, 20, 2.6), (10, 0, 10.2, 0.8), (10, 1.8, 10.2, 3)
    )
    grid = rp.Grid(worlds.inflated(grid.data)) if inflated else grid
    planner = make(name, keep_side=side)
    for start, goal, way in (1, 19, 1), (19, 1, -1):
        yaw = math.acos(way)
        x, y, _ = checked_plan(planner, grid, (start, 1.3, yaw), (goal, 1.3, yaw)).poses[::way].T
        corridor, door, beyond = sign * way * (np.interp([5, 10.1, 15], x, y) - 1.3)
        assert min(corridor, beyond) > 0.35
        assert abs(door) < 0.06


@obeying
def test_the_nearest_goal_is_the_nearest_by_the_rules(name):
    goals = [(5, 1, 0), (4.5, 1, 0), (4, 1, 0), (3.5, 1, 0), (11, 3, math.pi / 2)]
    assert make(name, zones=ONE_WAY).plan_to_nearest(ring(), (6, 1, 0), goals).goal_index == 4


@obeying
def test_arrival_times_count_the_lowest_limit(name):
    limits = [
        zone("SPEED_LIMIT", (x, 0, x + 4, 2), maximumSpeed=v) for x, v in [(3, 0.5), (5, 0.2)]
    ]
    plan = lawful_plan(name, zone_set(*limits), floor(12, 2), WEST_END, EAST_END, speed=1.0)
    assert plan.arrival_times[-1] == pytest.approx(4 + 2 / 0.5 + 4 / 0.2, rel=0.01)


def visit(name, seed):
    rng = np.random.default_rng(seed)
    grid = worlds.random_grid(rng)
    cell, zones = grid.resolution, sites.random_zones(rng, grid)
    radius = rng.uniform(0, 2.5) * cell
    planner = make(
        name,
        zones=zones,
        robot_radius=radius,
        width=2 * radius + cell,
        turning_radius=rng.uniform(0.5, 5) * cell,
        position_tolerance=0,
        wall_range=12 * cell,
        goal_tolerance=rng.choice([0, 3 * cell]),
        allow_partial=rng.random() < 0.2,
        allow_reverse=rng.random() < 0.25,
        keep_side=str(rng.choice(["none", "none", "right"])),
    )
    for _ in range(2):
        ends = random_end(rng, grid), random_end(rng, grid)
        try:
            plan = planner.plan(grid, *ends)
        except rp.PlanningError as error:
            if "safety check" in str(error):
                raise
            yield error.reason.value
            continue
        sites.assert_lawful(zones, planner, grid, plan)
        oracle.assert_keeps_promises(planner, grid, plan, *ends)
        planner.certify(grid, plan.poses)
        assert plan.poses.tobytes() == outcome_of(type(planner)(planner.parameters), grid, *ends)
        yield "planned"


@obeying
def test_the_rules_hold_in_random_worlds(name, request):
    first, count = request.config.getoption("first_world"), request.config.getoption("worlds")
    seeds = range(first, first + math.ceil(count / 4))
    assert outcomes_of(visit, name, seeds)["planned"] >= 0.4 * len(seeds) - 2
