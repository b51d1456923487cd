"""Canonical paths, costs, goals, refusals and evidence."""

import itertools
import math

import numpy as np
import pytest
from scipy.spatial import cKDTree

import robust_planner as rp
from robust_planner.maps import bundled_map, bundled_queries
from robust_planner.methods.dubins import dubins_paths
from robust_planner.methods.dubins.search import BidirectionalSearch
from test import oracle, worlds
from test.contract.cases import checked_plan, make, refusal
from test.dubins import reference
from test.dubins.scenes import car, room, tunnel

PILLAR = room(10, 7, (4, 0, 6, 4))
ROUND_PILLAR = (2.0, 1.0, math.pi / 2), (8.0, 1.0, -math.pi / 2)


def kinds(plan):
    return [contact["kind"] for contact in plan.details["contacts"]]


def test_open_floor_gives_the_shortest_dubins_path():
    rng, grid, planner, words = (
        np.random.default_rng(0),
        room(8, 8),
        car(heading_tolerance=0),
        set(),
    )
    for start, goal in rng.uniform((3, 3, -3), (5, 5, 3), (100, 2, 3)):
        plan = checked_plan(planner, grid, tuple(start), tuple(goal))
        (link,) = plan.details["links"]
        assert link["length"] == pytest.approx(dubins_paths(start, goal, 0.4)[0].length)
        words.add(link["word"])
    assert len(words) == 6


def test_a_longer_word_is_taken_when_the_shortest_is_blocked():
    # Turning back to the left is shorter, but the wall is on that side.
    start, goal = (4.0, 2.4, 0.0), (1.0, 2.45, math.pi)
    plan = checked_plan(car(heading_tolerance=0), room(6, 3), start, goal)
    by_word = {path.word: path for path in dubins_paths(start, goal, 0.4)}
    (link,) = plan.details["links"]
    assert link["word"] != next(iter(by_word))
    assert link["length"] == pytest.approx(by_word[link["word"]].length)


@pytest.mark.parametrize("turning_radius", [0.1, 0.3, 0.5])
def test_a_plain_path_is_taut_round_the_grown_vertices(turning_radius):
    # The ends face along the tangents to the grown corners, so the shortest path is known.
    margin, reach, slope = 0.5, 2.5, 1.0
    along, across = np.array(
        [(math.cos(slope), math.sin(slope)), (-math.sin(slope), math.cos(slope))]
    )
    x, y = (4, 4) + margin * across - reach * along
    planner = car(
        robot_radius=0.4, position_tolerance=0.1, turning_radius=turning_radius, heading_tolerance=0
    )
    plan = checked_plan(planner, PILLAR, (x, y, slope), (10 - x, y, -slope))
    least = 2 * (reach + margin * slope) + 2
    assert least - 1e-3 < plan.length < 1.005 * least
    touching = [contact["position"] for contact in plan.details["contacts"][1:-1]]
    assert oracle.clearance(PILLAR, touching).max() < margin + 0.06


@pytest.mark.parametrize("turning_radius", [0.1, 1.5])
def test_a_robust_path_touches_vertices_with_either_radius_the_larger(turning_radius):
    planner = car(robot_radius=0.45, turning_radius=turning_radius)
    plan = checked_plan(planner, PILLAR, *ROUND_PILLAR)
    assert plan.details["robust"]
    assert "vertex" in kinds(plan)
    assert oracle.clearance_along(PILLAR, plan.poses).min() < planner.margin + 0.1


def test_a_turn_in_a_corridor_touches_its_edges():
    # No simple path turns round here: the robot must swing out to one wall first.
    grid, start, goal = room(8, 1.5), (2.0, 0.75, 0.0), (1.0, 0.75, math.pi)
    planner = car(heading_tolerance=0)
    for path in dubins_paths(start, goal, 0.4):
        assert oracle.clearance_along(grid, path.poses(0.02)).min() < planner.margin
    assert "edge" in kinds(checked_plan(planner, grid, start, goal))


@pytest.mark.parametrize("turning_radius", [0.1, 0.4, 1.5, 5.0])
def test_a_winding_tunnel_is_driven_at_any_turning_radius(turning_radius):
    rng, planner = np.random.default_rng(0), car(turning_radius=turning_radius)
    for _ in range(6):
        grid, drive = tunnel(rng, 1.2 * turning_radius, planner.margin + 0.1)
        plan = checked_plan(planner, grid, tuple(drive[0]), tuple(drive[-1]))
        assert plan.length < 1.05 * rp.arrays.path_length(drive) + 0.1


def test_links_are_weighed_by_the_costs_that_they_cross():
    data = worlds.floor(140, 200)
    data[40:100, 85:115] = 20
    grid, ends = rp.Grid(data), ((1.0, 3.5, 0.0), (9.0, 3.5, 0.0))
    for cost_weight, expected in (0.5, ["start", "goal"]), (8, ["start", "cost"]):
        planner = car(cost_weight=cost_weight)
        plan = checked_plan(planner, grid, *ends)
        cost = sum(link["cost"] for link in plan.details["links"])
        assert kinds(plan)[:2] == expected
        assert cost == pytest.approx(planner.cost(grid, plan.poses), rel=0.01)
        assert cost < 8 + 1.5 * cost_weight * 0.2 + 0.02


@pytest.mark.parametrize(
    "goal", [(2.2, 2.05, 0.0), (2.1, 1.9, 0.08), (1.95, 2.0, 0.0), (2.6, 2.3, 0)]
)
def test_a_goal_just_ahead_takes_a_loop_only_if_it_must_be_exact(goal):
    grid, start = room(5, 5), (2.0, 2.0, 0.0)
    assert checked_plan(make("dubins", turning_radius=0.5), grid, start, goal).length < 0.8
    assert checked_plan(car(turning_radius=0.5), grid, start, goal).length > 3


def test_a_goal_that_cannot_be_arrived_at_moves_within_its_tolerances():
    grid, ends = room(6, 4), ((4.5, 2.0, math.pi), (0.55, 2.0, 0.0))
    assert "arrives at the goal" in str(refusal(car(), grid, *ends))
    assert 0 < checked_plan(make("dubins"), grid, *ends).details["goal_moved"] <= 0.25


def test_a_start_that_faces_a_wall_is_refused_without_searching_the_map(monkeypatch):
    searches, run = [], BidirectionalSearch.run
    monkeypatch.setattr(
        BidirectionalSearch, "run", lambda *given: searches.append(given[0]) or run(*given)
    )
    grid = rp.Grid(worlds.maze(np.random.default_rng(0), 12, 60))
    error = refusal(car(), grid, (1.5, 0.6, -math.pi / 2), (34.5, 34.5, 0.0))
    assert error.reason == "no_path"
    assert "faces an obstacle" in str(error)
    assert 0 < sum(search.effort for search in searches) < 2000


def test_a_corridor_too_narrow_to_turn_in_is_refused():
    error = refusal(car(), room(30, 1.2), (15.0, 0.6, 0.0), (5.0, 0.6, math.pi))
    assert error.reason == "no_path"
    assert "no room to turn round" in str(error)


def test_a_tight_start_leaves_forwards_or_is_told_to_back_up():
    grid, goal = room(6, 4), (4.0, 2.0, 0.0)
    plan = checked_plan(car(), grid, (1.0, 0.15, 0.0), goal)
    assert plan.details["start_escape"] > 0
    assert not plan.details["robust"]
    assert "back the robot up" in str(refusal(car(), grid, (1.0, 0.15, -0.5), goal))
    strict = car(strict_heading_tolerance=True)
    assert "strict_heading_tolerance" in str(refusal(strict, grid, (1.0, 0.15, 0.0), goal))


def test_the_details_rebuild_the_path():
    grid = rp.Grid(PILLAR.data, origin=(3.0, -2.0, 0.7))
    ends = [worlds.pose_at(grid, x / 0.05, y / 0.05, yaw) for x, y, yaw in ROUND_PILLAR]
    plan = checked_plan(car(), grid, *ends)
    contacts = [(*contact["position"], contact["heading"]) for contact in plan.details["contacts"]]
    rebuilt = [
        reference.shortest([link["word"]], a, b, link["radius"], 0.002)
        for link, (a, b) in zip(plan.details["links"], itertools.pairwise(contacts), strict=True)
    ]
    assert len(rebuilt) > 1
    assert cKDTree(np.vstack(rebuilt)[:, :2]).query(plan.poses[:, :2])[0].max() < 0.002


def test_layers_show_the_contacts_and_the_envelope():
    planner = car(heading_tolerance=0.2)
    plan = checked_plan(planner, PILLAR, *ROUND_PILLAR)
    layers = {layer.name: layer.points for layer in plan.layers()}
    assert layers["contacts"].tolist() == [c["position"] for c in plan.details["contacts"]]
    assert len(layers["heading intervals"]) == 2 * len(layers["contacts"])
    envelope = layers["envelope"].reshape(-1, 2)
    strays = cKDTree(oracle.samples(plan.poses, 0.002)).query(envelope)[0]
    assert 0.01 < strays.max() < 0.2
    assert oracle.clearance(PILLAR, envelope).min() >= planner.margin


def test_certify_refuses_what_the_car_cannot_drive():
    grid, planner = room(6, 6), car()
    arc = reference.drive((3, 3, 0), "L", [0.6], 0.4, 0.05)
    assert planner.certify(grid, arc).length == pytest.approx(0.6, abs=1e-3)
    tight = reference.drive((3, 3, 0), "L", [0.6], 0.3, 0.05)
    with pytest.raises(rp.PlanningError, match="tighter"):
        planner.certify(grid, tight)
    for undrivable, fault in (arc[::-1], "reverses"), ([(3, 3, 0), (3, 3.05, 0)], "slides"):
        with pytest.raises(rp.PlanningError, match=fault):
            planner.certify(grid, undrivable)


def test_a_turning_radius_out_of_scale_with_the_cells_is_refused():
    with pytest.raises(rp.InputError, match="turning_radius"):
        car(turning_radius=0.01).prepare(rp.Grid(worlds.floor(9, 9), 5.0))


@pytest.mark.slow
@pytest.mark.parametrize("query", [1, 5, 18])
def test_a_race_track_is_driven_either_way_but_never_turned_in(shared, query):
    grid = rp.load_map(shared / "maps/spielberg.yaml")
    ends = np.loadtxt(shared / "scenarios/spielberg.csv", delimiter=",", skiprows=1)[query]
    planner = car(turning_radius=1.5, position_tolerance=0)
    if query == 1:
        assert "no room to turn round" in str(refusal(planner, grid, ends[:3], ends[3:]))
    else:
        assert checked_plan(planner, grid, ends[:3], ends[3:]).details["robust"]


def test_no_loop_where_a_short_drive_ends_within_the_tolerances():
    rng, grid, start = np.random.default_rng(0), room(12, 12), (6.0, 6.0, 0.3)
    for turning_radius in 0.2, 0.4, 1.0, 2.0:
        planner = make("dubins", turning_radius=turning_radius)
        for _ in range(60):
            word, lengths = rng.choice(list("LSR"), 3), rng.random(3) ** 2 * turning_radius
            end = reference.drive(start, word, lengths, turning_radius, 9)[-1]
            goal = tuple(end + rng.uniform(-1, 1, 3) * (0.14, 0.14, 0.08))
            assert planner.plan(grid, start, goal).length < sum(lengths) + math.pi * turning_radius


def test_a_contact_in_open_floor_makes_no_s_bend():
    plan = checked_plan(car(), bundled_map("office"), *bundled_queries("office")[0])
    places = np.array([c["position"] for c in plan.details["contacts"] if c["kind"] == "cost"])
    for near in cKDTree(plan.poses[:, :2]).query_ball_point(places, 0.4):
        turns = np.diff(np.unwrap(plan.poses[sorted(near), 2]))
        assert np.abs(turns).sum() < abs(turns.sum()) + 0.1
    assert len(places) > 0


def test_a_robot_a_little_off_its_last_turn_by_a_wall_takes_no_loop():
    start, goal = (1.285, 6.476, -2.357), (0.629, 6.857, 1.313)
    office = bundled_map("office")
    grid = rp.Grid(worlds.inflated(office.data, inscribed=0.23), origin=office.origin)
    assert checked_plan(make("dubins"), grid, start, goal).length < 2
