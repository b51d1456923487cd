"""An omnidirectional robot: where it slides, where it faces its way, and how it is checked."""

import math

import numpy as np
import pytest

import robust_planner as rp
from robust_planner import tours
from test import oracle, worlds
from test.body.shapes import CART, between, floor, gaps, random_polygon
from test.body.test_planning import fitting_planners, planned
from test.contract.cases import every_planner, make, refusal
from test.session.test_keeping import plan as plan_in
from test.session.test_keeping import session_on

OMNI = {"allow_sideways": True, "goal_tolerance": 0}
# The cart is 0.9 m long, and its diagonal 1.03 m.
BAY = 8, 6, (0, 0, 3.5, 1.5), (4.5, 0, 8, 1.5)


def turned(plan):
    return np.abs(np.diff(np.unwrap(plan.poses[:, 2]))).sum()


def share_facing(plan):
    """The share of the length on which the robot faces its way, to within 20 degrees."""
    moves = np.diff(plan.poses[:, :2] @ [1, 1j]) * np.exp(-1j * plan.poses[:-1, 2])
    return np.abs(moves)[np.abs(np.angle(moves)) < 0.35].sum() / plan.length


@fitting_planners
def test_it_slides_into_a_bay_and_out_of_it(name):
    grid, outside, inside = floor(*BAY), (1, 5, 2), (4, 0.5, 0)
    assert refusal(make("vcdp", footprint=CART, goal_tolerance=0), grid, outside, inside)
    for ends in (outside, inside), (inside, outside):
        assert planned(name, grid, *ends, position_tolerance=0, **OMNI).length < 6.5


@fitting_planners
def test_it_slides_through_a_dog_leg(name):
    grid = floor(10, 5, (0, 0, 10, 1), (0, 1.9, 4, 5), (4.9, 0, 10, 3), (0, 3.9, 10, 5))
    square = [[0.37, 0.37], [0.37, -0.37], [-0.37, -0.37], [-0.37, 0.37]]  # Too large to turn.
    plan = planned(name, grid, (1, 1.45, 0), (9, 3.45, 0), footprint=square, **OMNI)
    assert plan.length < 10.2
    assert turned(plan) < 1


@every_planner
@pytest.mark.parametrize("footprint", [CART, None])
@pytest.mark.parametrize("step", [(0, 0.6), (-0.1, -0.3), (-0.3, 0), (0.01, 0.01)])
def test_it_does_not_turn_for_a_short_step(name, footprint, step):
    grid, start, goal = floor(5, 5), (2.5, 2.5, 0), (2.5 + step[0], 2.5 + step[1], 0)
    planner = make(name, footprint=footprint, **OMNI)
    plan = planner.plan(grid, start, goal)
    oracle.assert_keeps_promises(planner, grid, plan, start, goal)
    assert turned(plan) < 1e-6
    assert plan.length < math.hypot(*step) + 0.1


@every_planner
@pytest.mark.parametrize("yaw", [math.pi / 2, math.pi])
def test_it_faces_its_way_on_a_long_run_unless_that_does_not_matter(name, yaw):
    grid, ends = floor(14, 5), ((1.5, 2.5, yaw), (12.5, 2.5, yaw))
    assert share_facing(planned(name, grid, *ends, **OMNI)) > 0.75
    assert turned(planned(name, grid, *ends, sideways_penalty=1, **OMNI)) < 1e-6


@pytest.mark.parametrize("drive", ["allow_sideways", "allow_reverse"])
def test_a_short_move_ends_in_whichever_heading_it_chose(drive):
    plan = planned(
        "wavefront", floor(5, 5), (2, 2, 0), (1.6, 2, 0), goal_heading="either", **{drive: True}
    )
    assert turned(plan) < 1e-6


def test_it_slides_out_of_its_padding_along_a_wall():
    plan = planned("vcdp", floor(6, 4), (2, 0.27, 0), (2, 1, 0), footprint_padding=0.1, **OMNI)
    assert 0.08 <= plan.start_escape < 0.2
    assert turned(plan) < 0.1


def test_only_going_back_counts_as_a_cusp_or_as_reversing():
    planner, grid = make("vcdp", footprint=CART, **OMNI), floor(6, 6)
    places = [(2, 2), (3, 2), (3 - 1e-9, 3), (3, 3.5), (3, 3), (2.5, 3)]
    plan = planner.certify(grid, [(x, y, 0) for x, y in places])
    assert plan.cusps == [3]
    assert plan.reversed == pytest.approx(0.5)


def test_poses_are_spaced_along_a_slide():
    plan = planned("vcdp", floor(5, 5), (2, 2, 0), (2, 2.6, 0.5), pose_spacing=0.02, **OMNI)
    assert np.hypot(*np.diff(plan.poses[:, :2], axis=0).T).max() <= 0.02 + 1e-6
    assert plan.length < 0.65


def test_a_tour_slides_from_bay_to_bay():
    grid = floor(8, 5, (0, 0, 2, 1.5), (3, 0, 5, 1.5), (6, 0, 8, 1.5))
    planner = make("vcdp", footprint=CART, **OMNI)
    plan = tours.plan_through(planner, grid, (1, 3, 0), [(2.5, 0.5, 0), (5.5, 0.5, 0)])
    assert [plan.poses[cusp, :2].tolist() for cusp in plan.cusps] == [[2.5, 0.5]]
    assert gaps(grid, CART, between(plan.poses, 3)).min() > 0


@pytest.mark.parametrize("name", ["vcdp", "hybrid_astar"])
def test_a_noisy_robot_keeps_its_route_into_the_bay(name):
    session = session_on(floor(*BAY).data, planner=name, footprint=CART, allow_sideways=True)
    goal, rng = (4, 0.5, 0), np.random.default_rng(0)
    plans = [plan_in(session, (1, 4, 0), goal)]
    while len(plans[-1].poses) > 10 and len(plans) < 30:
        robot = plans[-1].poses[8] + rng.uniform(-0.015, 0.015, 3)
        plans.append(plan_in(session, tuple(robot), goal))
    assert len(plans[-1].poses) <= 10
    assert all(plan.kept_route for plan in plans[1:])


def test_the_check_agrees_with_shapely_on_a_body_that_slides_as_it_turns():
    passed = caught_between = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        grid = rp.Grid(100 * (rng.random((60, 60)) < 0.004).astype(np.int8), 0.05)
        corners = random_polygon(rng, 0.3) if seed % 2 else CART
        steps = rng.uniform(-1, 1, (3, 3)) * (0.5, 0.5, 2.5)
        poses = np.array(worlds.pose_at(grid, 30, 30, 0)) + np.cumsum(steps, axis=0)
        if gaps(grid, corners, poses).min() < 0.01:
            continue
        dense = between(poses, 200)
        truth = gaps(grid, corners, dense).min()
        try:
            found = make("vcdp", footprint=corners, **OMNI).certify(grid, poses)
        except rp.PlanningError:
            # The origin too must be clear, though it may lie outside the polygon.
            origin = gaps(grid, np.multiply(CART, 1e-3), dense).min()
            assert min(truth, origin) < 0.005, seed
            caught_between += 1
        else:
            assert truth - 0.005 <= found.footprint_clearance <= truth, seed
            passed += 1
    assert min(passed, caught_between) > 10


def test_a_robot_that_cannot_turn_on_the_spot_cannot_slide():
    with pytest.raises(rp.InputError, match="set turn_in_place"):
        make("vcdp", allow_sideways=True, turn_in_place=False)


@pytest.mark.parametrize("name", ["vcdp", "hybrid_astar"])
def test_it_does_not_slide_against_a_lane(name):
    corners = [{"x": x, "y": y} for x, y in ((2, 2), (4, 2), (4, 3), (2, 3))]
    lane = {"zoneId": "north", "zoneType": "DIRECTED", "vertices": corners}
    lane |= {"direction": math.pi / 2, "directedLimitation": "RESTRICTED"}
    options = OMNI | {"zones": {"mapId": "map", "zoneSetId": "set", "zones": [lane]}}
    grid, south, north = floor(6, 5), (3, 1.5, 0), (3, 3.5, 0)
    assert planned(name, grid, south, north, **options).length < 2.1
    assert planned(name, grid, north, south, **options).length > 3
