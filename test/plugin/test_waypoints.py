"""Free waypoints, which planner_server does not tell from last goals."""

import numpy as np
import pytest

from robust_planner.plugin import Instance
from test.plugin.test_instance import CART, ask, costs

NORTH = np.pi / 2
# An aisle that runs north, too narrow for the cart to stand across.
AISLE = costs((0, 1.5, 4.55, 4.5, 254), (5.45, 1.5, 10, 4.5, 254))
BELOW, ACROSS, ABOVE = (5.0, 0.7, NORTH), (5.0, 3.0, 0.0), (5.0, 5.3, NORTH)


def legs(instance, cells, start, *goals):
    replies = []
    for goal in goals:
        replies.append(ask(instance, cells, start, goal, footprint=CART, later=bool(replies)))
        assert not replies[-1].code, replies[-1].status.message
        start = tuple(replies[-1].poses[-1])
    return replies


@pytest.mark.parametrize("allow_partial", [False, True])
def test_a_waypoint_whose_yaw_does_not_fit_is_passed_from_the_first_request_on(allow_partial):
    instance = Instance({"waypoint_heading": "any", "allow_partial": allow_partial})
    for level in (1, 0, 0):
        first, last = legs(instance, AISLE, BELOW, ACROSS, ABOVE)
        assert first.status.level == level
        assert last.poses[-1] == pytest.approx(ABOVE)


def test_a_goal_that_turns_out_to_be_the_last_is_held_to_its_yaw_from_then_on():
    instance = Instance({"waypoint_heading": "any"})
    first, *later = (ask(instance, AISLE, BELOW, ACROSS, footprint=CART) for _ in range(4))
    assert "taken for a waypoint" in first.status.message
    assert {reply.code for reply in later} == {"NO_VALID_PATH"}
    assert ask(Instance({}), AISLE, BELOW, ACROSS, footprint=CART).code == "NO_VALID_PATH"


def test_a_goal_that_may_be_the_last_keeps_a_yaw_that_fits():
    [leg] = legs(Instance({"waypoint_heading": "any"}), costs(), BELOW, ACROSS)
    assert leg.poses[-1] == pytest.approx(ACROSS)


@pytest.mark.parametrize("model", ["DUBIN", "REEDS_SHEPP"])
def test_a_car_reaches_a_waypoint_in_a_heading_that_suits_the_next_leg(model):
    car = {"motion_model_for_search": model, "minimum_turning_radius": 1.2}
    instance, goals = (
        Instance(car | {"waypoint_heading": "any"}),
        [(7.0, 1.5, 0.0), (7.0, 5, NORTH)],
    )
    for _ in range(2):
        replies = legs(instance, costs(), (1.0, 1.5, 0.0), *goals)
    poses = np.vstack([reply.poses for reply in replies])
    ahead = (np.diff(poses[:, :2] @ [1, 1j]) * np.exp(-1j * poses[:-1, 2])).real
    assert ahead.min() > -1e-9
    assert ahead.sum() < 10.5
