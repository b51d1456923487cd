"""What `tracking_error` and `max_risk` make the planners do."""

import dataclasses
import re

import numpy as np
import pytest

import robust_planner as rp
from test.risk.floors import CART, GOAL, MAIN, START, floor, line, takes_the_narrow_door, two_doors


@pytest.mark.parametrize("kind", ["occupancy", "costmap"])
@pytest.mark.parametrize("robot", [{}, {"footprint": CART}], ids=["disc", "cart"])
@pytest.mark.parametrize("name", MAIN)
def test_a_larger_error_takes_the_longer_way_through_a_wider_door(name, robot, kind):
    grid = two_doors(6.5, 0.8, kind)
    sure, unsure = (
        rp.make_planner(name, tracking_error=error, time_limit=60, **robot).plan(grid, START, GOAL)
        for error in (0.02, 0.12)
    )
    assert takes_the_narrow_door(sure)
    assert not takes_the_narrow_door(unsure)
    assert max(plan.details["collision_risk"] for plan in (sure, unsure)) < 0.01


@pytest.mark.parametrize("robot", [{}, {"footprint": CART}], ids=["disc", "cart"])
@pytest.mark.parametrize("name", MAIN)
def test_a_path_keeps_off_a_corner_where_nothing_else_would_make_it(name, robot):
    grid = floor(8, 8, (3.5, 0, 4.5, 4), kind="costmap")
    options = {"tracking_error": 0.15, "time_limit": 60, **robot}
    careless, careful = (
        rp.make_planner(name, **options, **weight).plan(grid, (2, 2, 1.2), (6, 2, -1.2))
        for weight in ({"risk_weight": 0}, {})
    )
    assert careful.details["collision_risk"] < min(careless.details["collision_risk"], 0.01)
    assert careful.length < 1.4 * careless.length


@pytest.mark.parametrize("name", MAIN)
def test_no_error_changes_nothing_and_a_new_one_counts(name):
    grid, planner = two_doors(6.5, 0.8), rp.make_planner(name, time_limit=60)
    usual = planner.plan(grid, START, GOAL)
    assert "collision_risk" not in usual.details
    for values in ({"max_risk": 0, "risk_weight": 999}, {"tracking_error": 0.1, "risk_weight": 0}):
        with planner.overriding(**values):
            assert np.array_equal(planner.plan(grid, START, GOAL).poses, usual.poses)
    planner.parameters = dataclasses.replace(planner.parameters, tracking_error=0.12)
    assert not takes_the_narrow_door(planner.plan(grid, START, GOAL))


@pytest.mark.parametrize("name", MAIN)
def test_max_risk_finds_a_safer_route_that_is_not_worth_its_length(name):
    grid, planner = two_doors(16, 0.9), rp.make_planner(name, tracking_error=0.09, time_limit=60)
    usual, terrain = planner.plan(grid, START, GOAL), planner.terrain(grid)
    assert takes_the_narrow_door(usual)
    with planner.overriding(max_risk=0.003):
        plan = planner.plan(grid, START, GOAL)
        assert planner.terrain(grid) is terrain
    assert plan.details["collision_risk"] <= 0.003 < usual.details["collision_risk"]
    assert plan.details["risk_weight"] > planner.parameters.risk_weight


@pytest.mark.parametrize("name", rp.PLANNER_NAMES)
def test_max_risk_names_the_door_that_has_no_way_round(name):
    grid = floor(10, 4, (3, 0, 3.2, 1.4), (3, 2.6, 3.2, 4), (6, 0, 6.2, 1.6), (6, 2.4, 6.2, 4))
    planner = rp.make_planner(name, tracking_error=0.1, max_risk=0.01, time_limit=60)
    with pytest.raises(rp.PlanningError, match="max_risk allows 1%") as refusal:
        planner.plan(grid, START, GOAL)
    place = re.search(r"near \((.*), (.*)\),", str(refusal.value)).groups()
    assert list(map(float, place)) == pytest.approx([6.1, 2], abs=0.2)
    assert refusal.value.reason == rp.Reason.NO_PATH


def test_certify_gives_the_risk_and_holds_a_path_to_max_risk():
    grid, poses = two_doors(5), line(START[:2], GOAL[:2])
    planner = rp.make_planner(tracking_error=0.1)
    details = planner.certify(grid, poses).details
    assert details["collision_risk"] == planner.risk(grid, poses).chance > 0.2
    assert len(details["step_risks"]) == len(poses) - 1
    with planner.overriding(max_risk=0.2), pytest.raises(rp.PlanningError, match="riskiest near"):
        planner.certify(grid, poses)


def test_the_edge_that_a_partial_path_ends_at_is_no_wall():
    planner = rp.make_planner(tracking_error=0.1, max_risk=0.01, allow_partial=True)
    assert planner.plan(floor(6, 4), START, (40, 2, 0)).details["partial"]


def test_the_nearest_goal_is_one_within_max_risk():
    grid = floor(30, 4, (5, 0, 5.2, 1.55), (5, 2.45, 5.2, 4))
    planner = rp.make_planner(tracking_error=0.1, risk_weight=0)
    trip = grid, (6.5, 2, 0), [(4, 2, 0), (28, 2, 0)]
    assert planner.plan_to_nearest(*trip).details["goal_index"] == 0
    with planner.overriding(max_risk=0.01):
        assert planner.plan_to_nearest(*trip).details["goal_index"] == 1


@pytest.mark.parametrize("name", MAIN)
def test_a_changed_grid_is_priced_as_a_new_one_would_be(name):
    options = {"tracking_error": 0.3, "time_limit": 60}  # Its price reaches beyond `wall_range`.
    grid, kept = floor(10, 6), rp.make_planner(name, **options)
    before = kept.plan(grid, START, GOAL)
    posted = grid.patched(column=100, row=25, block=np.full((2, 2), 100))
    after, fresh = (p.plan(posted, START, GOAL) for p in (kept, rp.make_planner(name, **options)))
    assert np.array_equal(after.poses, fresh.poses)
    assert after.poses[:, 1].max() > before.poses[:, 1].max() + 0.2


@pytest.mark.parametrize(
    "extreme",
    [
        {"tracking_error": 1e-300},
        {"tracking_error": 10},
        {"tracking_error": 0.1, "risk_weight": 100_000, "drift_length": 0.05},
        {"tracking_error": 0.1, "robot_radius": 0, "drift_length": 1000},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", MAIN)
def test_the_ends_of_the_ranges_still_give_a_path_and_a_chance(name, extreme):
    planner = rp.make_planner(name, time_limit=60, **extreme)
    for goal in (GOAL, START):
        assert 0 <= planner.plan(two_doors(4), START, goal).details["collision_risk"] <= 1


def test_a_safer_route_must_still_meet_a_deadline():
    options = {"tracking_error": 0.09, "max_risk": 0.003, "speed": 1, "time_limit": 60}
    grid, planner = two_doors(16, 0.9), rp.make_planner("spatial_network", deadline=60, **options)
    assert not takes_the_narrow_door(planner.plan(grid, START, GOAL))
    with planner.underway(rp.Progress(elapsed=45)), pytest.raises(rp.PlanningError, match="risk"):
        planner.plan(grid, START, GOAL)
