"""The manoeuvre search, as the planner that is made of it."""

import math

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.geometry._reeds_shepp import reeds_shepp_paths
from robust_planner.methods.hybrid_astar import Manoeuvre, ManoeuvreSearch
from test.body.shapes import CAR, CART, FORKLIFT, floor
from test.body.test_planning import EXACTLY, planned
from test.contract.cases import make, refusal


def curvatures(plan):
    steps = np.diff(np.column_stack([plan.poses[:, :2], np.unwrap(plan.poses[:, 2])]), axis=0)
    return np.abs(steps[:, 2]) / np.hypot(*steps[:, :2].T)


def test_with_no_prices_an_open_floor_gives_nearly_the_reeds_shepp_length():
    rng, grid = np.random.default_rng(0), floor(16, 16)
    free = {"reverse_penalty": 1, "cusp_penalty": 0, "steering_reserve": 0}
    planner = make("hybrid_astar", footprint=CART, **free, **CAR)
    ratios = []
    for _ in range(20):
        start, goal = (tuple(each) for each in rng.uniform((4, 4, -3), (12, 12, 3), (2, 3)))
        least = min(sum(abs(s) for _, s in path) for path in reeds_shepp_paths(start, goal, 0.8))
        ratios.append(planner.plan(grid, start, goal).length / least)
    assert min(ratios) > 0.999
    assert np.mean(ratios) < 1.08


def test_the_prices_decide_between_reversing_and_turning_round():
    grid, ends = floor(12, 8), ((7, 4, 0), (4, 4, 0))
    assert planned("hybrid_astar", grid, *ends, **CAR).details["reversed"] == pytest.approx(3)
    assert planned("hybrid_astar", grid, *ends, reverse_penalty=10, **CAR).details["reversed"] == 0
    ends = (6, 4, 0), (6, 4, math.pi)
    assert planned("hybrid_astar", grid, *ends, cusp_penalty=0, **CAR).details["cusps"]
    assert not planned("hybrid_astar", grid, *ends, cusp_penalty=20, **CAR).details["cusps"]


def test_it_steers_gently_where_there_is_room():
    lane_change = planned("hybrid_astar", floor(14, 6), (2, 2, 0), (12, 4, 0), **CAR)
    assert curvatures(lane_change).max() < 0.25 / 0.8
    corner = floor(12, 12, (0, 3, 9, 12))
    bend = planned("hybrid_astar", corner, (1, 1.5, 0), (10.5, 11, math.pi / 2), **CAR)
    assert curvatures(bend).max() < 0.7 / 0.8


def test_it_goes_round_costly_ground():
    grid = floor(12, 8, (4, 2, 8, 5, 60))
    costly = [
        make("hybrid_astar").cost(grid, plan.poses) / plan.length
        for weight in (0, 4)
        for plan in [planned("hybrid_astar", grid, (1, 4, 0), (11, 4, 0), cost_weight=weight)]
    ]
    assert costly[1] < 1.05 < 1.8 < costly[0]


@pytest.mark.parametrize("angle", [0, 0.3, 0.8])
@pytest.mark.parametrize("thickness", [0.1, 2])
def test_a_passage_two_cells_wider_than_the_robot_is_found(angle, thickness):
    y, x = (np.mgrid[:200, :240] + 0.5) * 0.05
    place = (x - 6 + 1j * (y - 5)) * np.exp(-1j * angle)
    half = 0.35 + 0.025 * (math.cos(angle) + math.sin(angle)) * (angle > 0)
    grid = rp.Grid(100 * ((abs(place.real) < thickness / 2) & (abs(place.imag) > half)))
    options = CAR | {"allow_reverse": False}
    planned("hybrid_astar", grid, (2, 2, 1), (10, 8, -1), footprint=FORKLIFT, **options)


def test_a_car_parks_in_a_gap_little_longer_than_itself():
    grid = floor(12, 5, (0, 0, 5.15, 0.8), (6.85, 0, 12, 0.8))
    options = {"footprint": FORKLIFT, **CAR, **EXACTLY}
    assert planned("hybrid_astar", grid, (2, 3, 0), (5.62, 0.4, 0), **options).details["cusps"]


def test_a_forward_car_needs_no_loop_for_a_goal_just_aside():
    options = CAR | {"allow_reverse": False}
    assert planned("hybrid_astar", floor(8, 8), (4, 4, 0), (4.2, 4.05, 0), **options).length < 0.5


@pytest.mark.parametrize(
    ("boxes", "goal", "cause", "most_states"),
    [
        ([(19, 0, 21, 40)], (35, 20, 0), "no corridor", 0),
        (
            [(29, 19, 40, 19.6), (29, 20.4, 40, 21)],
            (38, 20, math.pi),
            "goal's surroundings",
            30_000,
        ),
        (
            [(19, 0, 21, 20), (19, 20.7, 19.7, 40), (20.4, 20, 21, 22), (19.7, 22.7, 21, 40)],
            (35, 20, 0),
            "gave up at the tight door or bend near",
            50_000,
        ),
    ],
)
def test_a_hopeless_query_is_refused_without_filling_the_map(boxes, goal, cause, most_states):
    planner = make("hybrid_astar", footprint=FORKLIFT, **CAR | {"allow_reverse": False}, **EXACTLY)
    assert cause in str(refusal(planner, floor(40, 40, *boxes), (5, 20, 0), goal))
    assert planner.method._searches[planner.robot].expanded <= most_states


def test_a_gap_that_is_narrower_than_the_robot_is_soon_given_up():
    # The disc round the axle passes the gap of 0.55 m, and the body of 0.6 m does not.
    grid = floor(20, 12, (10, 0, 10.2, 5.7), (10, 6.25, 10.2, 12))
    planner = make("hybrid_astar", footprint=FORKLIFT, **CAR, **EXACTLY)
    assert "tight door" in str(refusal(planner, grid, (3, 6, 0), (17, 6, 0)))
    assert planner.method._searches[planner.robot].expanded < 2_500


def test_a_gap_that_is_too_narrow_does_not_hide_a_tight_way_beside_it():
    grid = floor(10, 6, (5, 0, 5.3, 2.5), (5, 3.05, 5.3, 3.15), (5, 4.05, 5.3, 6))
    grid = rp.Grid(grid.data, grid.resolution)
    car = [[0.6, 0.25], [0.6, -0.25], [-0.15, -0.25], [-0.15, 0.25]]
    ends, options = ((2.23, 1.84, -0.19), (6.61, 1.42, 0.31)), CAR | {"allow_reverse": False}
    assert planned("hybrid_astar", grid, *ends, footprint=car, **options).length < 8


def test_a_refusal_tells_a_dead_end_from_a_search_that_gave_up():
    planner = make("hybrid_astar", footprint=FORKLIFT, **CAR | {"allow_reverse": False}, **EXACTLY)
    dead_end = str(refusal(planner, floor(12, 8), (2, 4, 0), (11.5, 4, math.pi)))
    assert "cannot get into the goal's" in dead_end
    assert "gave up" not in dead_end
    aisle = floor(30, 1.2)
    planner = make("hybrid_astar", footprint=FORKLIFT, **CAR, **EXACTLY)
    gave_up = str(refusal(planner, aisle, (5, 0.6, 0), (20, 0.6, math.pi)))
    assert "gave up" in gave_up
    assert "cannot" not in gave_up


def test_a_long_trip_keeps_to_a_band_of_the_map():
    data = np.zeros((2000, 2000), np.int8)
    data[950:1050, 950:1050] = 100
    grid, planner = rp.Grid(data, 0.2), make("hybrid_astar", footprint=FORKLIFT, **CAR)
    assert planner.plan(grid, (5, 5, 0), (395, 395, 0)).length < 1.03 * math.hypot(390, 390)
    assert planner.terrain(grid).field.filled < (2000 / 32) ** 2 / 4


def test_a_long_trip_leaves_its_band_to_turn_round():
    data = np.full((100, 900), 100, np.int8)
    data[46:54], data[:, 840:] = 0, 0
    options = CAR | {"allow_reverse": False}
    planner = make("hybrid_astar", footprint=FORKLIFT, **options, **EXACTLY)
    assert planner.plan(rp.Grid(data, 0.2), (5, 10, 0), (150, 10, math.pi)).length > 180


def test_a_short_trip_on_a_huge_map_touches_little_of_it():
    grid, planner = rp.Grid(np.zeros((4000, 4000), np.int8)), make("hybrid_astar", footprint=CART)
    plan = planner.plan(grid, (100, 100, 1), (104, 100, 2))
    assert plan.details["states_expanded"] < 500
    assert planner.terrain(grid).field.filled < 200


def test_a_cancel_inside_the_search_is_noticed(monkeypatch):
    grid, token, between = floor(20, 20, (9, 5, 11, 15)), rp.CancelToken(), ManoeuvreSearch.between

    def cancelled_on_entry(*arguments, **options):
        token.cancel()
        return between(*arguments, **options)

    planner, ends = make("hybrid_astar", footprint=CART), ((1, 10, 0), (19, 10, 0))
    with monkeypatch.context() as patch:
        patch.setattr(ManoeuvreSearch, "between", cancelled_on_entry)
        assert refusal(planner, grid, *ends, cancel=token).reason == "cancelled"
    fresh = make("hybrid_astar", footprint=CART).plan(grid, *ends)
    np.testing.assert_array_equal(planner.plan(grid, *ends).poses, fresh.poses)


def test_an_unsafe_manoeuvre_is_never_returned(monkeypatch):
    def through_the_pillar(self, starts, goals, stop, **options):
        return Manoeuvre(np.linspace(starts[0].pose, goals[0].pose, 200))

    monkeypatch.setattr(ManoeuvreSearch, "between", through_the_pillar)
    grid, planner = floor(8, 4, (4, 2.2, 4.05, 2.25)), make("hybrid_astar", footprint=CART)
    assert "safety check" in str(refusal(planner, grid, (1, 2, 0), (7, 2, 0)))
