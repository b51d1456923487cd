"""A robot that begins on an obstacle or in a zone leaves it, and does no new harm on the way."""

import math

import numpy as np
import pytest
from scipy import ndimage

import robust_planner as rp
from test import worlds
from test.body.shapes import CART, FORKS, between, floor, gaps
from test.contract.cases import MAIN, make, refusal

shapely = pytest.importorskip("shapely")

FITTING = (*MAIN, "hybrid_astar")
bodies = pytest.mark.parametrize("footprint", [None, CART], ids=["disc", "cart"])
WALL, POST = (1, 2.25, 1.7, 2.3), (2, 1.75, 2.05, 1.8)


def plan_if_any(planner, grid, start, goal):
    """The plan or None. A planner must not leave it to the last check to refuse its way out."""
    try:
        return planner.plan(grid, start, goal)
    except rp.PlanningError as error:
        if "safety check" in str(error):
            raise
        return None


def track(plan):
    """The line that the robot's origin follows."""
    return shapely.LineString(plan.poses[:, :2])


@pytest.mark.parametrize("name", FITTING)
def test_a_cart_that_rests_on_a_wall_runs_over_no_post(name):
    planner = make(name, footprint=CART, start_tolerance=0.1, allow_reverse=True)
    plan = planner.plan(floor(6, 4, WALL, POST), (1.5, 2.01, 0), (5, 2.01, 0))
    assert gaps(floor(6, 4, POST), CART, between(plan.poses, 4)).min() > 0


@pytest.mark.parametrize(
    ("boxes", "is_safe"),
    [
        ([WALL], True),
        ([WALL, POST], False),
        ([WALL, (2, 1.65, 2.05, 1.7)], True),
        # Between the wall and the post there is no room to spare.
        ([WALL, (2, 1.7, 2.05, 1.75)], False),
        # The post is 2 mm from the cart, and in line with the wall.
        ([WALL, (1.95, 2.25, 2, 2.3)], False),
        # The post is joined to the wall, but the long way round.
        ([WALL, POST, (1, 1.5, 1.04, 2.3), (1, 1.5, 2.05, 1.55), (2, 1.5, 2.05, 1.8)], False),
        ([(1, 2.25, 2.2, 2.3)], True),
    ],
)
def test_the_rim_of_a_polygon_may_touch_only_what_it_begins_on(boxes, is_safe):
    check = make("vcdp", footprint=CART, start_tolerance=0.1).body_check(floor(6, 4, *boxes))
    assert check.allows(np.array([(1.498 * 20, 2.01 * 20, 0), (100, 2.01 * 20, 0)])) == is_safe


def test_the_rim_of_a_disc_that_begins_in_a_wall_may_touch_no_post():
    planner, wall = make("vcdp", robot_radius=0.3, start_tolerance=0.1), (0, 0, 6, 1)
    poses = [(2, 0.98, 0), (2.3, 1.01, 0), (2.3, 2, 0)]
    planner.certify(floor(6, 4, wall), poses)
    with pytest.raises(rp.PlanningError, match="safety check"):
        planner.certify(floor(6, 4, wall, (2.55, 1.05, 2.6, 1.1)), poses)


@bodies
@pytest.mark.parametrize("name", ["vcdp", "dubins", "hybrid_astar"])
def test_no_way_out_of_a_wall_touches_any_of_many_posts(name, footprint):
    planner = make(name, footprint=footprint, start_tolerance=0.1, position_tolerance=0)
    solved = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        start = (2, 0.98 + (0.25 if footprint else 0), rng.uniform(0, 0.02 if footprint else 1))
        ahead, beyond = (2.5, 4.6) if footprint else (2.25, 3.1)
        corners = np.round(20 * rng.uniform((ahead, 1.1), (beyond, 1.8), (2, 2))) / 20
        posts = [(x, y, x + 0.05, y + 0.05) for x, y in corners]
        if not (plan := plan_if_any(planner, floor(6, 4, (0, 0, 6, 1), *posts), start, (5, 3, 0))):
            continue
        solved += 1
        if footprint:
            assert gaps(floor(6, 4, *posts), CART, between(plan.poses, 3)).min() > 0
        else:
            assert min(track(plan).distance(shapely.box(*post)) for post in posts) > 0.219
    assert solved >= 2


def divided_room(cells, value):
    """An inflated room of 6 m by 3 m, with a zone from wall to wall that begins at x = 3 m."""
    walls = np.pad(worlds.floor(58, 118), 1, constant_values=100)
    data = worlds.inflated(walls, inscribed=0.22)
    data[1:-1, 60 : 60 + cells] = value
    return rp.Grid(data)


@bodies
@pytest.mark.parametrize("name", FITTING)
@pytest.mark.parametrize(("cells", "value"), [(8, 100), (2, 100), (1, 99), (12, 99)])
def test_a_zone_is_left_by_the_near_side_alone(name, footprint, cells, value):
    planner = make(name, footprint=footprint, keep_out_rule="centre" if value == 100 else "body")
    grid = divided_room(cells, value)
    assert plan_if_any(planner, grid, (3.02, 1.5, 0), (5, 1.5, 0)) is None
    plan = planner.plan(grid, (3.02, 1.5, 2.5), (1, 1.5, math.pi))
    assert plan.poses[:, 0].max() < 3.03


def test_a_thin_fence_is_not_blamed_on_a_tight_door():
    planner, grid = make("hybrid_astar", footprint=CART), divided_room(1, 99)
    assert "no corridor" in str(refusal(planner, grid, (1, 1.5, 0), (5, 1.5, 0)))


def test_a_car_within_its_tolerance_that_faces_a_post_is_told_to_back_up():
    planner, grid = make("dubins", footprint=CART, start_tolerance=0.1), floor(6, 4, WALL, POST)
    assert "back the robot up" in str(refusal(planner, grid, (1.5, 2.01, 0), (5, 2.01, 0)))


@pytest.mark.parametrize("name", ["vcdp", "dubins"])
@pytest.mark.parametrize("start", [(2.9, 0.15, 0), (2.9, 0.03, 0.3)])
def test_the_inflation_of_a_wall_is_no_way_under_a_zone(name, start):
    refusal(make(name, start_tolerance=0.1), divided_room(2, 99), start, (5, 1.5, 0))


@bodies
@pytest.mark.parametrize("name", ["vcdp", "dubins", "hybrid_astar"])
def test_no_way_out_cuts_across_a_slanted_zone_that_could_be_gone_round(name, footprint):
    planner, solved = make(name, footprint=footprint), 0
    for seed in range(6):
        rng = np.random.default_rng(seed)
        across = np.exp(1j * rng.uniform(-0.7, 0.7))
        rows, columns = np.indices((120, 120))
        places = (columns + 1j * rows - (59.5 + 59.5j)) / across
        zone = (abs(places.real) < 6) & (abs(places.imag) < 25)
        here = 3 + 3j - 0.25 * across
        start = (here.real, here.imag, np.angle(across) + rng.uniform(0.8, 2.5))
        if not (plan := plan_if_any(planner, rp.Grid(np.where(zone, 99, 0)), start, (5, 3, 0))):
            assert not planner.limits.turn_in_place
            continue
        solved += 1
        x, y = (plan.poses[:, :2] * 20).astype(int).T
        depths = ndimage.distance_transform_edt(zone)[y, x]
        assert depths.max() <= depths[0] + 2
    assert solved >= 3


@pytest.mark.parametrize("name", ["vcdp", "dubins"])
def test_a_zone_closes_a_door_that_the_robot_just_fits(name):
    walls = worlds.floor(60, 120)
    walls[:25, 40:80] = walls[35:, 40:80] = 100
    data = worlds.inflated(walls, inscribed=0.22)
    planner, ends = make(name, position_tolerance=0), ((2.91, 1.475, 0), (5, 1.475, 0))
    planner.plan(rp.Grid(data), *ends)
    data[25:35, 58:64] = 99
    assert plan_if_any(planner, rp.Grid(data), *ends) is None


@pytest.mark.parametrize("name", ["vcdp", "dubins"])
@pytest.mark.parametrize("radius", [0.22, 0.1])
def test_a_robot_in_a_door_that_inflation_has_closed_leaves_by_the_nearer_side(name, radius):
    walls = worlds.floor(60, 120)
    walls[:26, 56:68] = walls[34:, 56:68] = 100
    grid = rp.Grid(worlds.inflated(walls, inscribed=0.22))
    assert (grid.data[26:34, 60] == 99).all()
    planner, goal = make(name, robot_radius=radius), (5, 1.5, 0)
    assert plan_if_any(planner, grid, (2.925, 1.475, 0), goal) is None
    assert planner.plan(grid, (3.275, 1.475, 0), goal).length < 1.9


@pytest.mark.parametrize("name", FITTING)
def test_a_pocket_holds_a_start_that_is_not_clear_as_it_holds_one_that_is(name):
    """The pocket's mouth is 0.4 m wide, and the robot 0.44 m."""
    grid = floor(6, 4, (0, 0, 2, 1.7), (0, 2.3, 2, 4), (2, 0, 2.05, 1.8), (2, 2.2, 2.05, 4))
    planner = make(name, position_tolerance=0)
    for x in 1.89, 1.93, 2.0:
        assert plan_if_any(planner, grid, (x, 2, 0), (5, 2, 0)) is None
    assert planner.plan(grid, (2.06, 2, 0), (5, 2, 0)).start_escape > 0


def test_a_way_out_that_only_turns_on_the_spot_is_reported():
    grid = floor(10, 7, (7, 0, 10, 4), (7, 4.9, 10, 7))
    planner = make("vcdp", footprint=CART, start_tolerance=0.1)
    plan = planner.certify(grid, [(8.3, 4.45, yaw) for yaw in (0.6, 0.5, 0.4)])
    assert 0.02 < plan.start_escape / math.hypot(0.45, 0.25) <= 0.1
    with pytest.raises(rp.PlanningError, match="safety check"):
        planner.certify(grid, [(8.3, 4.45, yaw) for yaw in (0.6, 1.5, 3.0)])


def test_an_origin_outside_the_polygon_crosses_no_obstacle():
    data = floor(5, 5, (1.85, 2.35, 2.2, 2.7, 99), (2, 2.5, 2.05, 2.55)).data
    ahead = [[0.8, 0.2], [0.8, -0.2], [0.2, -0.2], [0.2, 0.2]]
    planner, path = make("vcdp", footprint=ahead), [(1.95, 2.525, 0), (4, 2.525, 0)]
    with pytest.raises(rp.PlanningError, match="safety check"):
        planner.certify(rp.Grid(data), path)


@pytest.mark.parametrize("name", ["vcdp", "flow_cut", "hybrid_astar"])
def test_a_way_out_of_a_wall_crosses_no_line_of_closed_cells(name):
    data, line = worlds.floor(120, 120), np.arange(40, 120)
    data[:40], data[line, line] = 100, 99
    planner, grid, start = make(name), rp.Grid(data), (2.21, 2.185, 0)
    assert plan_if_any(planner, grid, start, (1, 4, 0)) is None
    assert planner.plan(grid, start, (5, 3, 0)).start_escape > 0


@pytest.mark.parametrize(
    ("footprint", "boxes", "xs"),
    [
        (np.multiply(CART, (1, 1.04)), [(3, 0, 4, 2.75), (3, 3.25, 4, 6)], (2.56, 3.45, 2.4)),
        (FORKS, [(3, 0, 3.05, 6)], (2.25, 2.75, 2.1)),
    ],
    ids=["narrow door", "forks in a thin wall"],
)
def test_a_way_out_may_not_first_go_further_in_at_the_same_depth(footprint, boxes, xs):
    planner = make("vcdp", footprint=footprint, allow_reverse=True, start_tolerance=0.1)
    planner.certify(floor(8, 6, *boxes), [(x, 3, 0) for x in xs[::2]])
    with pytest.raises(rp.PlanningError, match="safety check"):
        planner.certify(floor(8, 6, *boxes), [(x, 3, 0) for x in xs])
