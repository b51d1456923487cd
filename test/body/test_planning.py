"""What planners do for a footprint, and for a robot with limits on how it moves."""

import dataclasses
import math

import numpy as np
import pytest

import robust_planner as rp
from robust_planner import tours
from test import oracle, worlds
from test.body.shapes import CAR, CART, FORKLIFT, FORKS, assert_body_keeps_promises, floor, gaps
from test.contract.cases import MAIN, every_planner, make, refusal

FITTING = (*MAIN, "hybrid_astar")
fitting_planners = pytest.mark.parametrize("name", FITTING)
EXACTLY = {"goal_tolerance": 0, "goal_yaw_tolerance": 0}


def planned(name, grid, start, goal, **options):
    planner = make(name, **{"footprint": CART, **options})
    plan = planner.plan(grid, start, goal)
    assert_body_keeps_promises(planner, grid, plan, start, goal)
    return plan


def searched_length(plan):
    steps = np.hypot(*np.diff(plan.poses[:, :2], axis=0).T)
    return sum(steps[first:last].sum() for first, last in plan.details["manoeuvres"])


@pytest.mark.parametrize("name", MAIN)
def test_open_floor_is_left_to_the_planners_own_method(name):
    grid, ends = floor(14, 9, (6, 3, 8, 5.5)), ((1.5, 4, 0), (12.5, 4, 0))
    options = {"wall_range": 1.0, "steering_reserve": 0}  # A car's run-in is a manoeuvre.
    plan = planned(name, grid, *ends, **options)
    disc = make(name, robot_radius=0.25, **options).plan(grid, *ends)
    assert plan.details["manoeuvres"] == []
    assert set(disc.details) <= set(plan.details)
    assert plan.length == pytest.approx(disc.length, rel=0.01)


@pytest.mark.parametrize("name", MAIN)
def test_only_the_parking_goes_to_the_search(name):
    grid = floor(20, 5, (0, 0, 15.8, 0.7), (17.4, 0, 20, 0.7))
    plan = planned(name, grid, (1, 3, 0), (16.6, 0.36, 0), allow_reverse=True, **EXACTLY)
    assert 0 < searched_length(plan) < 0.3 * plan.length


@fitting_planners
def test_a_passage_that_only_the_disc_can_take_is_gone_round(name):
    grid = floor(24, 10, (5, 0, 7, 4), (5, 4.7, 5.7, 8), (6.4, 4, 7, 6), (5.7, 6.7, 7, 8))
    options = {"footprint": FORKLIFT, "position_tolerance": 0, "wall_weight": 0, **CAR}
    assert (
        make("wavefront", robot_radius=0.3).plan(grid, (1.5, 4.3, 0), (10, 6, 0)).poses[:, 1].max()
        < 7
    )
    plan = planned(name, grid, (1.5, 4.3, 0), (22, 6, 0), **options)
    assert plan.poses[:, 1].max() > 8
    assert name == "hybrid_astar" or searched_length(plan) < 0.6 * plan.length


@pytest.mark.parametrize("name", ["dubins", "hybrid_astar", "vcdp"])
def test_a_car_backs_out_of_an_aisle_only_if_it_may(name):
    grid, ends = floor(9, 6, (5, 0, 9, 2.5), (5, 3.5, 9, 6)), ((7.7, 3, 0), (1.5, 1.5, math.pi))
    plan = planned(name, grid, *ends, footprint=FORKLIFT, **CAR)
    assert plan.details["reversed"] > 3
    error = refusal(make(name, footprint=FORKLIFT, **CAR | {"allow_reverse": False}), grid, *ends)
    assert error.reason == "no_path"
    assert "allow_reverse" in str(error)


def test_a_round_car_may_reverse_too():
    grid, ends = floor(9, 6, (5, 0, 9, 2.6), (5, 3.4, 9, 6)), ((8.5, 3, 0), (1.5, 1.5, math.pi))
    planner = make("dubins", allow_reverse=True, cusp_penalty=6)  # Or it turns in the aisle.
    plan = planner.plan(grid, *ends)
    oracle.assert_keeps_promises(planner, grid, plan, *ends)
    assert plan.details["reversed"] > 3
    assert "footprint_clearance" not in plan.details


@every_planner
def test_a_robot_that_cannot_turn_on_the_spot_never_does(name):
    grid, ends = floor(9, 7, (4, 2.5, 5, 4.5)), ((2, 3.5, 2.0), (7, 3.5, -2.0))
    planner = make(name, turn_in_place=False, turning_radius=0.5)
    assert oracle.tightest_turn(planner.plan(grid, *ends).poses) >= 0.495


@every_planner
def test_a_start_beside_a_wall_swings_no_corner_into_it(name):
    planned(name, floor(7, 5), (2, 0.33, 0), (3, 3.5, 2))


@pytest.mark.parametrize("name", ["dubins", "hybrid_astar"])
@pytest.mark.parametrize(("parks", "reverses"), [(False, False), (False, True), (True, True)])
def test_a_car_with_millimetres_to_spare_along_a_wall_keeps_its_padding(name, parks, reverses):
    # Only a car that backs up first can pass the bump.
    bumps = [(6.4, 1, 6.45, 1.05), (3.5, 1, 3.55, 1.05)] if reverses else []
    grid = floor(14, 5, (0, 0, 14, 1), *bumps)
    ends = ((1, 3, 0), (5, 1.354, 0)) if parks else ((5, 1.354, 0), (12, 3, 0))
    options = CAR | EXACTLY | {"allow_reverse": reverses, "position_tolerance": 0}
    plan = planned(name, grid, *ends, footprint=FORKLIFT, footprint_padding=0.05, **options)
    assert plan.details["footprint_clearance"] >= 0.05


@pytest.mark.parametrize("name", ["wavefront", "bug2"])
def test_a_textbook_planner_keeps_the_outer_disc(name):
    grid = floor(8, 5, (4, 0, 4.1, 2.1), (4, 2.9, 4.1, 5))
    assert "1.03 m wide" in str(refusal(make(name, footprint=CART), grid, (1, 1, 0), (7, 4, 0)))


def test_flow_cuts_width_fits_the_robot_unless_it_is_given():
    grid, ends = floor(8, 5, (4, 0, 4.1, 2), (4, 3, 4.1, 5)), ((1.5, 2, 0), (6.5, 3, 0))
    planned("flow_cut", grid, *ends, footprint=np.multiply(CART, 1.6).tolist())
    assert "lower width" in str(refusal(make("flow_cut", footprint=CART, width=1.2), grid, *ends))


def test_dubins_claims_no_heading_tolerance_for_a_polygon():
    plan = planned("dubins", floor(8, 5), (1, 2, 0), (7, 3, 0))
    assert (plan.details["heading_tolerance"], plan.details["robust"]) == (0, False)
    with pytest.raises(rp.InputError, match="strict_heading_tolerance"):
        make("dubins", footprint=CART, strict_heading_tolerance=True)


def test_a_deadline_covers_the_manoeuvres():
    rewards = np.zeros((160, 240), int)
    rewards[80:140, 60:180] = 100
    options = {"reward_map": rewards, "speed": 0.5, "deadline": 44, "allow_reverse": True}
    plan = planned("spatial_network", floor(12, 8), (2, 0.3, 3.1), (10, 0.3, 3.1), **options)
    assert len(plan.details["arrival_times"]) == len(plan.poses)
    assert plan.details["manoeuvres"]
    assert 18 < plan.length <= 22


def test_forks_go_round_a_post():
    grid = floor(6, 4, (4.5, 1.95, 4.6, 2.05))
    planned("hybrid_astar", grid, (1, 1, 0), (4, 2, 0), footprint=FORKS, **EXACTLY)


@every_planner
def test_padding_grows_a_disc_as_it_does_a_polygon(name):
    grid, ends = floor(8, 5, (3.5, 1.5, 4.5, 3)), ((1, 2, 0), (7, 2, 0))
    padded = make(name, robot_radius=0.25, footprint_padding=0.125).plan(grid, *ends)
    np.testing.assert_array_equal(
        padded.poses, make(name, robot_radius=0.375).plan(grid, *ends).poses
    )
    assert planned(name, grid, *ends, footprint_padding=0.2).details["footprint_clearance"] >= 0.2


@fitting_planners
def test_a_changed_footprint_counts_at_once(name):
    grid, ends = floor(8, 5, (4, 0, 4.1, 2.05), (4, 2.95, 4.1, 5)), ((1.5, 2, 0), (6.5, 3, 0))
    planner = make(name, footprint=CART)
    first, usual = planner.plan(grid, *ends), planner.parameters
    planner.parameters = dataclasses.replace(usual, footprint=np.multiply(CART, 2))
    assert refusal(planner, grid, *ends).reason == "no_path"
    planner.parameters = usual
    planner.plan(grid.patched(40, 70, np.full((4, 4), 100)), *ends)
    np.testing.assert_array_equal(planner.plan(grid, *ends).poses, first.poses)


@fitting_planners
def test_a_goal_that_the_body_overlaps_moves_or_is_refused(name):
    grid, ends = floor(8, 5), ((1.5, 3, 0), (6, 0.2, 0))
    assert 0.05 < planned(name, grid, *ends).details["goal_moved"] < 0.25
    assert refusal(make(name, footprint=CART, **EXACTLY), grid, *ends).reason == "goal_occupied"


@pytest.mark.parametrize("name", ["vcdp", "dubins", "hybrid_astar"])
@pytest.mark.parametrize("start", [(2, 1.23, 0), (2, 1.43, math.pi / 2)])
def test_a_body_just_inside_a_wall_leaves_it_under_start_tolerance(name, start):
    grid, goal = floor(8, 5, (0, 0, 8, 1)), (6, 3.5, 0)
    error = refusal(make(name, footprint=CART), grid, start, goal)
    assert error.reason == "start_occupied"
    assert "start_tolerance" in str(error)
    plan = make(name, footprint=CART, start_tolerance=0.1).plan(grid, start, goal)
    assert plan.details["start_depth"] == pytest.approx(0.02, abs=0.002)
    assert plan.details["footprint_clearance"] == 0
    lowest = rp.make_planner(footprint=CART).footprint.placed(plan.poses)[..., 1].min(axis=1)
    assert lowest.min() > 0.98 - 0.03
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(plan.poses[:, :2], axis=0).T))]
    assert gaps(grid, CART, plan.poses[along >= plan.details["start_escape"] - 1e-9]).min() > 0


@fitting_planners
def test_a_free_heading_needs_no_turn_at_the_end(name):
    for rule in ("any", "either"):
        plan = planned(name, floor(10, 6), (2, 3, 0), (8, 3, math.pi), goal_heading=rule, **CAR)
        assert plan.length < 6.02
        assert abs(plan.poses[-1, 2]) < 0.05


@fitting_planners
def test_a_partial_path_stops_where_the_body_must(name):
    beyond = planned(name, floor(8, 5), (2, 2.5, 0), (40, 2.5, 0), allow_partial=True)
    assert beyond.details["partial"]
    assert beyond.poses[-1, 0] > 7.3


@fitting_planners
def test_the_nearest_goal_is_one_that_the_body_can_reach(name):
    grid = floor(10, 6, (3, 2.5, 3.1, 2.6))
    goals = [(3.4, 2.55, 0), (8, 4, 0), (6, 4, 0)]
    plan = make(name, footprint=CART, **EXACTLY).plan_to_nearest(grid, (1.5, 4, 0), goals)
    assert plan.details["goal_index"] == 2


@pytest.mark.parametrize(
    ("name", "options"), [("vcdp", {}), ("hybrid_astar", CAR), ("dubins", CAR)]
)
def test_a_tour_is_one_motion(name, options):
    grid, planner = floor(10, 8, (4, 3, 6, 5)), make(name, footprint=CART, **options)
    tour = tours.plan_tour(planner, grid, (1, 1, 0), [(8, 6), (8, 0.4, 0), (2, 6)], closed=True)
    checked = planner.certify(grid, tour.poses)
    assert tour.details["cusps"] == checked.details["cusps"]
    assert 0 < tour.details["footprint_clearance"] <= gaps(grid, CART, tour.poses).min()
    assert all(0 <= first < last < len(tour.poses) for first, last in tour.details["manoeuvres"])
    assert [layer.name for layer in tour.layers()].count("footprint") == 1


@pytest.mark.parametrize(
    ("poses", "options", "fault"),
    [
        ([(1, 1.3, 0), (5, 1.3, 0)], {}, None),
        ([(1, 1.2, 0), (5, 1.2, 0)], {}, "touches"),
        ([(1, 1.3, 0), (5, 1.3, 0)], {"footprint_padding": 0.1}, "within 0.10 m"),
        ([(3, 1.3, 0), (3, 1.3, 3), (3, 1.3, math.pi)], {}, "touches"),
        ([(1, 2, 0), (1, 2.5, 0)], {}, "slides"),
        ([(2, 2, 0), (1, 2, 0)], {}, "reverses"),
        ([(2, 2, 0), (1, 2, 0)], {"allow_reverse": True}, None),
        ([(1, 2, 0), (1, 2, 1)], {"turn_in_place": False}, "on the spot"),
        # The chord of this half circle is clear, and the arc is not.
        ([(2, 2, -math.pi / 2), (4, 2, math.pi / 2 - 1e-9)], {}, "touches"),
    ],
)
def test_certify_judges_the_whole_motion(poses, options, fault):
    grid, planner = floor(6, 4, (2.9, 0, 3.1, 1)), make("vcdp", footprint=CART, **options)
    if fault is None:
        assert planner.certify(grid, poses).details["footprint_clearance"] > 0.049
    else:
        with pytest.raises(rp.PlanningError, match=fault):
            planner.certify(grid, poses)


def test_the_layers_show_the_swept_footprint_and_where_it_reverses():
    plan = planned("hybrid_astar", floor(6, 4), (4, 2, 0), (3, 2, 0), **CAR)
    [layer] = plan.layers()
    assert layer.name == "reversing"
    np.testing.assert_allclose(layer.points.min(axis=(0, 1)), (2.55, 1.75), atol=1e-6)
    np.testing.assert_allclose(layer.points.max(axis=(0, 1)), (4.45, 2.25), atol=1e-6)


def test_a_footprint_too_large_for_the_cells_is_refused():
    with pytest.raises(rp.InputError, match="cells"):
        make("vcdp", footprint=[[20, 0.3], [20, -0.3], [-1, 0]]).plan(floor(4, 4), (2, 2), (3, 2))


@fitting_planners
@pytest.mark.parametrize("shift", range(4))
def test_an_aisle_is_passed_wherever_its_cells_fall(name, shift):
    data = np.full((80, 120), 100, np.int8)
    data[:, :35] = data[:, 85:] = data[28 + shift : 50 + shift] = 0
    grid = rp.Grid(worlds.inflated(data, inscribed=0.31))
    robot = [[0.45, 0.31], [0.45, -0.31], [-0.45, -0.31], [-0.45, 0.31]]
    planned(name, grid, (0.8, 1.2, 1), (5.2, 2.8, 1), footprint=robot, **EXACTLY)


@fitting_planners
def test_a_lethal_cell_amid_unknown_ones_still_blocks(name):
    data = np.full((80, 140), -1, np.int8)
    data[43, 70] = 100
    robot = [[0.75, 0.56], [0.75, -0.56], [-0.75, -0.56], [-0.75, 0.56]]
    planned(name, rp.Grid(data), (1, 2, 0), (6, 2, 0), footprint=robot, allow_unknown=True)


@fitting_planners
def test_under_nav2s_keep_out_rule_a_polygon_may_overhang_a_zone_but_not_a_wall(name):
    walls = worlds.floor(80, 160)
    walls[70:] = 100
    data = worlds.inflated(walls, inscribed=0.25, radius=0.5)
    data[:26, 70:90] = data[34:70, 70:90] = 100  # A lane of 0.4 m between two zones.
    grid, ends = rp.Grid(data), ((1, 1.5, 0), (7, 1.5, 0))
    assert refusal(make(name, footprint=CART), grid, *ends).reason == "no_path"
    planner = make(name, footprint=CART, keep_out_rule="centre")
    assert gaps(rp.Grid(walls), CART, planner.plan(grid, *ends).poses).min() > 0
    with pytest.raises(rp.PlanningError, match="safety check"):
        planner.certify(grid, [(1, 2, 0), (1, 2, math.pi / 2), (1, 3.1, math.pi / 2)])


def outline_cells(corners):
    """The cells that Nav2 tests: a line of cells between those of each two corners."""
    cells = np.floor(corners).astype(int)
    for a, b in zip(cells, np.roll(cells, -1, axis=0), strict=True):
        line = np.linspace(a, b, np.abs(b - a).max() + 1)
        # Bresenham's ties fall either way, by the direction of the line.
        yield from np.vstack([np.floor(line + 0.5), np.ceil(line - 0.5)]).astype(int).tolist()


@pytest.mark.parametrize("name", ["vcdp", "hybrid_astar"])
def test_paths_on_a_costmap_pass_nav2s_own_check(name):
    # With no soft costs, nothing else keeps the paths off the obstacles.
    planner, solved = make(name, footprint=CART, allow_reverse=True, cost_weight=0), 0
    for seed in range(8):
        data = np.where(np.random.default_rng(seed).random((70, 130)) < 0.003, 100, 0)
        data[:, :25] = data[:, -25:] = 0
        grid = rp.Grid(worlds.inflated(data, inscribed=0.25))
        try:
            poses = planner.plan(grid, (0.6, 1, 0), (5.9, 2.5, 0)).poses
        except rp.PlanningError:
            continue
        solved += 1
        outlines = planner.footprint.placed(poses) / grid.resolution
        assert not any(data[y, x] for each in outlines for x, y in outline_cells(each))
    assert solved >= 6
