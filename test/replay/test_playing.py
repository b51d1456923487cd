"""Which topics are read, when a plan is made, and from what."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.registry import planner_class
from robust_planner.replay.definitions import GRID
from test import oracle
from test.contract.cases import MAIN
from test.replay import bags
from test.replay.bags import EPOCH, GOAL, START
from test.zones import sites

ENDS = ("--start", *START, "--goal", *GOAL)
MAP = (0.0, "/map", bags.grid(bags.room()))


@pytest.fixture
def play(tmp_path, replay):
    def run(events, *words):
        return replay(bags.write(tmp_path / f"bag{len([*tmp_path.iterdir()])}", events), *words)

    return run


def column(run, key):
    return [plan[key] for plan in run.plans]


def ends(run, index):
    return [tuple(np.round(plan["poses"][index][:2], 6)) for plan in run.plans]


def test_each_goal_and_each_new_grid_is_planned_on_from_where_the_robot_is(play):
    run = play(bags.drive())
    assert column(run, "time") == [1.0, 2.0, 3.0]
    assert column(run, "trigger") == ["goal", "patch", "grid"]
    assert ends(run, 0) == [(0.5, 1.0), (0.75, 1.0), (1.0, 1.0)]
    assert ends(run, -1) == [GOAL[:2]] * 3
    patched = rp.Grid(bags.room()).patched(40, 17, np.full((4, 4), 100))
    before, after, _ = (oracle.clearance_along(patched, p).min() for p in column(run, "poses"))
    assert before == 0
    assert after >= run.plans[1]["min_clearance"] >= 0.22
    assert "3 of 3 plans succeeded" in run.out


@pytest.mark.parametrize("planner", rp.PLANNER_NAMES)
def test_two_runs_give_the_same_paths(play, planner):
    first, second = (play(bags.drive(), "--planner", planner) for _ in range(2))
    assert column(first, "outcome") == ["success"] * 3
    assert column(first, "poses") == column(second, "poses")


def test_flags_stand_in_until_the_bag_has_its_own(play):
    events = [
        MAP,
        (1, "/initialpose", bags.estimate((1.0, 0.5))),
        (2, "/goal_pose", bags.pose((3.0, 1.5))),
        (3, "/tf", bags.transform("map", "base_link", (1.5, 1.5, 0.0), EPOCH + 3)),
        (3, *MAP[1:]),
    ]
    run = play(events, *ENDS)
    assert ends(run, 0) == [START[:2], (1.0, 0.5), (1.5, 1.5)]
    assert ends(run, -1) == [GOAL[:2], (3.0, 1.5), (3.0, 1.5)]


def test_flags_may_be_in_another_frame(play):
    events = [MAP, (1, "/tf_static", bags.transform("map", "dock", (2.0, 1.0, math.pi)))]
    run = play(events, "--start", 1, 0, "--goal", -1, 0.5, "--frame", "dock")
    assert (ends(run, 0), ends(run, -1)) == ([(1.0, 1.0)], [(3.0, 0.5)])


@pytest.mark.parametrize(
    ("events", "words", "advice"),
    [
        ([MAP], ENDS[:4], "give --goal X Y [YAW]"),
        ([MAP], ENDS[4:], "with --start X Y [YAW]"),
        ([(0, "/goal_pose", bags.pose(GOAL))], ENDS, "no nav_msgs/msg/OccupancyGrid to plan on"),
        ([(0, "/map", bags.grid([[101]]))], ENDS, "values must be from -1 to 100"),
        ([MAP], (*ENDS, "--map-topic", "mpa"), "--map-topic /map"),
        ([MAP], (*ENDS, "--robot-radius", 50), "check the robot's size"),
        (bags.drive(), ("--robot-base-frame", "base"), "only base_link, map, odom"),
    ],
)
def test_what_is_lacking_is_named(play, events, words, advice):
    run = play(events, *words)
    assert (run.status, run.report) == (2, None)
    assert advice in run.err


def test_several_grids_are_listed_and_a_flag_or_the_nodes_file_chooses(play):
    events = [MAP, (0, "/robot/global_costmap/costmap", bags.grid(bags.room()))]
    refused = play(events, *ENDS)
    assert refused.status == 2
    assert "\n  --map-topic /map\n  --map-topic /robot/global_costmap/costmap" in refused.err
    assert play(events, *ENDS, "--map-topic", "/map").report["topics"] == {"/map": "grid"}
    run = play(events, *ENDS, "--params", Path(__file__).parents[2] / "config" / "nav2.yaml")
    assert "reading '/robot/global_costmap/costmap' as a Nav2 costmap" in run.out


def test_the_nodes_parameter_file_is_used_and_flags_override_it(play, tmp_path):
    file = tmp_path / "node.yaml"
    file.write_text("robust_planner:\n  ros__parameters:\n    planner: flow_cut\n    width: 0.8\n")
    for words, margin in [((), 0.4), (("--width", 1), 0.5)]:
        [details] = column(play([MAP], *ENDS, "--params", file, *words), "details")
        assert (details["planner"], details["margin"]) == ("flow_cut", margin)


def test_the_transforms_of_the_grids_own_robot_are_used(play):
    events = [
        (0, f"/{name}/tf_static", bags.transform("map", "base_link", (x, 1.0, 0.0)))
        for name, x in [("a", 0.5), ("b", 1.5)]
    ] + [(1, f"/{name}/map", MAP[2]) for name in "ab"]
    assert ends(play(events, *ENDS[4:], "--map-topic", "/b/map"), 0) == [(1.5, 1.0)]


@pytest.mark.parametrize(
    ("stamp", "clock", "outcome"),
    [
        (EPOCH, [], "no_transform"),
        (50, [(0, "/clock", bags.clock(50)), (5, "/clock", bags.clock(55))], "no_transform"),
        (50, [], "success"),
    ],
    ids=["the recorder's clock", "a recorded /clock", "a clock that is lost"],
)
def test_a_transform_goes_stale_by_whatever_clock_there_is(play, stamp, clock, outcome):
    tf = (0.1, "/tf", bags.transform("map", "base_link", START, stamp))
    run = play([MAP, tf, *clock, (6, *MAP[1:])], *ENDS[4:])
    assert column(run, "outcome") == ["success", outcome]


def test_bad_messages_are_noted_and_the_last_good_grid_stands(play):
    short = bags.grid(bags.room())
    short.data = short.data[:-1]
    events = [
        (0, "/map_updates", bags.patch(0, 0, [[100]])),
        (1, *MAP[1:]),
        (2, "/map", short),
        (3, "/map", (GRID, b"\0\1\0\0rubbish")),
        (4, "/map_updates", bags.patch(80, 0, [[100]])),
        (5, "/goal_pose", bags.pose((math.nan, 1.0))),
        (6, "/goal_pose", bags.pose((3.0, 1.5))),
    ]
    run = play(events, *ENDS)
    assert ends(run, -1) == [GOAL[:2], (3.0, 1.5)]
    assert run.out.count("note: skipped a message") == 5


def test_failures_are_entries_and_a_replay_with_no_success_exits_with_1(play):
    walled = bags.room()
    walled[:, 40] = 100
    run = play([(0, "/map", bags.grid(walled))], *ENDS)
    assert (run.status, column(run, "outcome"), column(run, "poses")) == (1, ["no_path"], [[]])
    assert "1 no_path, first at 0.00 s: no corridor" in run.out


def test_a_fault_in_a_planner_fails_one_plan_only(play, monkeypatch):
    kind, calls = planner_class("vcdp"), []
    route = kind.Method.route

    def faulty(*arguments):
        calls.append(1)
        return route(*arguments) if len(calls) != 2 else 1 / 0

    monkeypatch.setattr(kind.Method, "route", faulty)
    assert column(play(bags.drive()), "outcome") == ["success", "fault", "success"]


def test_a_recorded_plan_is_measured_beside_ours_if_it_has_the_same_goal(play):
    in_odom = bags.path([(0.0, 0.0), (1.5, -0.7), (3.0, 0.0)], "odom")
    elsewhere = bags.path([START, (1.0, 1.5)])
    recorded = [(1.1, "/plan", in_odom), (1.1, "/local_plan", elsewhere), (2.1, "/plan", elsewhere)]
    run = play(sorted(bags.drive() + recorded, key=lambda event: event[0]))
    first, *others = column(run, "recorded")
    assert others == [None, None]
    assert first["poses"][1] == pytest.approx([2.0, 0.3, 0.0])
    assert first["length"] == pytest.approx(2 * math.hypot(1.5, 0.7))
    assert first["min_clearance"] == pytest.approx(0.3, abs=0.01)
    assert "recorded  3.31 m long on average, at least 0.30 m clear" in run.out


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (sites.lane((1.8, 0, 2.2, 1.1), math.pi), "goes against the DIRECTED zone 'lane'"),
        (sites.zone("BLOCKED", (1.8, 0, 2.2, 1.1)), "enters the BLOCKED zone 'z'"),
    ],
)
def test_a_recorded_plan_that_broke_a_rule_is_found(play, tmp_path, rule, words):
    (tmp_path / "zones.json").write_text(json.dumps(sites.zone_set(rule)))
    run = play([MAP, (1, "/plan", bags.path([START, GOAL]))], "--zones", tmp_path / "zones.json")
    assert column(run, "recorded")[0]["broken_rule"] == words
    assert f"a recorded plan {words}" in run.out


def test_a_bag_with_no_goals_is_planned_to_the_ends_of_its_recorded_plans(play):
    routes = [[START, GOAL], [(1.0, 1.0), (2.0, 1.5)]]
    run = play([MAP, *((1 + n, "/plan", bags.path(route)) for n, route in enumerate(routes))])
    assert ends(run, 0) == [route[0][:2] for route in routes]
    assert ends(run, -1) == [route[1][:2] for route in routes]
    assert all(column(run, "recorded"))


@pytest.mark.parametrize("name", MAIN)
def test_the_nearest_goal_is_chosen_anew_on_each_grid(play, tmp_path, name):
    goals, blocked = tmp_path / "goals.csv", bags.room()
    goals.write_text("3.5,1\n2,1\n")
    blocked[:24, 30:50] = 100
    events = [MAP, (1.0, "/map", bags.grid(blocked))]
    run = play(events, "--start", *START, "--nearest", goals, "--planner", name)
    assert [details["goal_index"] for details in column(run, "details")] == [1, 0]


@pytest.mark.parametrize("name", MAIN)
def test_a_partial_plan_says_so_and_is_a_regression(play, tmp_path, name):
    walled, baseline = bags.room(), tmp_path / "baseline.json"
    walled[:, :12] = walled[:, 50:52] = 100
    words = *ENDS, "--planner", name, "--allow-partial", "--start-tolerance", 0.15
    baseline.write_text(json.dumps(play([MAP], *words, "--goal-heading", "any").report))
    run = play([(0.0, "/map", bags.grid(walled))], *words, "--baseline", baseline)
    assert column(run, "partial") == [True]
    assert run.plans[0]["details"]["start_depth"] == pytest.approx(0.1)
    assert (run.status, "1 partial" in run.out, "now partial" in run.out) == (1, True, True)


def test_a_robot_may_slide(play):
    run = play([MAP], "--start", 1, 0.8, 0, "--goal", 1, 1.2, 0, "--allow-sideways")
    assert np.array(run.plans[0]["poses"])[:, 2] == pytest.approx(0)
