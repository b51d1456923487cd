"""The tracking error that replay measures, and the risk that it reports."""

import dataclasses
import math

import numpy as np
import pytest

from robust_planner.replay.tracking import Tracking
from test import worlds
from test.replay import bags
from test.replay.bags import EPOCH

# A robot that weaves about y = 2 in a sine wave. Its offset and slope are known exactly.
AMPLITUDE, WAVENUMBER = 0.08, 2.0
ERROR, DRIFT_LENGTH = AMPLITUDE / math.sqrt(2), 1 / WAVENUMBER
XS = np.arange(1, 19, 0.03)


def y_at(x):
    return 2 + AMPLITUDE * math.sin(WAVENUMBER * x)


def plan_from(x, y, lane=2.0):
    """A plan that begins at the robot, as a replan does, and soon joins its lane."""
    return np.array([(x, y, 0), (x + 0.5, lane, 0), (20, lane, 0)])


def test_replans_from_the_robot_do_not_hide_its_offset():
    tracking = Tracking()
    for index, x in enumerate(XS):
        if index % 5 == 0:
            tracking.add_plan(plan_from(x, y_at(x)))
        tracking.add_position((x, y_at(x)))
    found = tracking.result()
    assert found["following_error"] == pytest.approx(ERROR, rel=0.05)
    assert found["worst_offset"] == pytest.approx(AMPLITUDE, rel=0.05)
    assert found["suggested"]["drift_length"] == pytest.approx(DRIFT_LENGTH, rel=0.1)


def test_a_change_of_route_standing_and_driving_off_are_no_errors():
    tracking = Tracking()
    tracking.add_plan(plan_from(1, 2))
    for x in np.arange(1, 8, 0.03):
        tracking.add_position((x, 2))
    tracking.add_plan(plan_from(8, 2, lane=2.7))
    for x in np.arange(8, 15, 0.03):
        tracking.add_position((x, min(2 + 1.4 * (x - 8), 2.7)))
    for x in np.arange(15, 18, 0.03):
        tracking.add_position((x, 6))
    found = tracking.result()
    assert found["following_error"] < 1e-9
    assert found["astray"] == pytest.approx(3, abs=0.2)


def drive(poses_on, *extra):
    events = [(0.0, "/map", bags.grid(worlds.floor(80, 420))), *extra]
    events.append((0.05, "/plan", bags.path(plan_from(1, 2))))
    for index, x in enumerate(XS[::2], start=1):
        seconds, place = index / 10, (x, y_at(x), 0.0)
        if poses_on == "/tf":
            message = bags.transform("map", "base_link", place, EPOCH + seconds)
        else:
            message = stating(0.03, place)
        events.append((seconds, poses_on, message))
    return events


def stating(error, place=(1, 2, 0)):
    message = bags.estimate(place)
    covariance = np.diag([error**2] * 6).ravel()
    return dataclasses.replace(
        message, pose=dataclasses.replace(message.pose, covariance=covariance)
    )


def test_the_command_suggests_parameters_that_it_accepts(tmp_path, replay):
    bag = bags.write(tmp_path / "bag", drive("/tf"))
    run = replay(bag)
    assert run.report["tracking"]["following_error"] == pytest.approx(ERROR, rel=0.05)
    assert "still to be added" in run.out
    assert run.plans[0]["recorded"]["collision_risk"] is None
    again = replay(bag, *run.out.partition("suggested:")[2].splitlines()[0].split())
    assert again.plans[0]["details"]["collision_risk"] == 0


@pytest.mark.parametrize("poses_on", ["/tf", "/amcl_pose"])
def test_the_localisers_stated_error_is_added(tmp_path, replay, poses_on):
    events = drive(poses_on, (0.01, "/amcl_pose", stating(0.03)))
    found = replay(bags.write(tmp_path / "bag", events)).report["tracking"]
    assert found["localiser_error"] == pytest.approx(0.03)
    assert found["suggested"]["tracking_error"] == pytest.approx(math.hypot(ERROR, 0.03), rel=0.05)


def test_a_short_drive_suggests_nothing(tmp_path, replay):
    run = replay(bags.write(tmp_path / "bag", drive("/tf")[:40]))
    assert run.report["tracking"] is None
    assert "suggested" not in run.out


@pytest.mark.parametrize("robot", [(), ("--footprint", "[[.6,.2],[.6,-.2],[-.6,-.2],[-.6,.2]]")])
def test_a_recorded_plan_has_a_risk_even_if_it_has_no_headings(tmp_path, replay, robot):
    # NavFn's poses all have a yaw of 0, at which the cart would stand across the wall.
    recorded = [(1, 1, 0), (0.45, 3, 0), (0.45, 5, 0), (1, 7, math.pi / 2)]
    events = [(0.0, "/map", bags.grid(worlds.floor(160, 80))), (1.0, "/plan", bags.path(recorded))]
    run = replay(bags.write(tmp_path / "bag", events), "--tracking-error", 0.1, *robot)
    [plan] = run.plans
    assert plan["details"]["collision_risk"] < 0.01 < plan["recorded"]["collision_risk"] < 0.95
    assert run.out.count("risk") == 2
