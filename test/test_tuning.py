"""The advice of docs/tuning.md works, given to the plugin on an inflated costmap."""

from __future__ import annotations

from typing import Any

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.arrays import FloatArray, Pose
from robust_planner.plugin import Instance
from robust_planner.plugin.instance import Reply
from test import oracle, worlds
from test.plugin.test_instance import CART, DISC, ask, costs
from test.session.test_live_robot import nav2_disc

Box = tuple[float, float, float, float]

CAR = {"planner": "dubins", "turning_radius": 0.7}
FORKLIFT = CAR | {"planner": "hybrid_astar", "turn_in_place": False, "allow_reverse": True}
BLOCK = [(4.5, 0, 5.5, 3)]
# A door of 0.8 m straight ahead, and one of 1.6 m off to the side.
TWO_DOORS = [(5, 0, 5.1, 1.1), (5, 1.9, 5.1, 4.2), (5, 5.8, 5.1, 6)]
THROUGH_A_DOOR = (1.0, 1.5, 0.0), (9.0, 1.5, 0.0)


def costmap(boxes: list[Box], inscribed: float = 0.23) -> np.ndarray:
    """Return Nav2's costs for 10 m by 6 m with these obstacles, inflated as its stock file does."""
    walls = costs(*[(*box, 100) for box in boxes]).astype(np.int8)
    values = worlds.inflated(walls, inscribed=inscribed).astype(int)
    return np.select([values == 100, values == 99], [254, 253], values * 252 // 98).astype(np.uint8)


def reply(
    cells: np.ndarray, ends: tuple[Pose, Pose], body: FloatArray = DISC, **given: Any
) -> Reply:
    return ask(Instance({"time_limit": 30.0} | given), cells, *ends, footprint=body)


def path(boxes: list[Box], ends: tuple[Pose, Pose], **given: Any) -> FloatArray:
    answer = reply(costmap(boxes), ends, **given)
    assert answer.code == "", answer.status.message
    return answer.poses


def clearance(boxes: list[Box], poses: FloatArray) -> float:
    grid = rp.Grid(costs(*[(*box, 100) for box in boxes]))
    return oracle.clearance_along(grid, poses).min()


def steps(poses: FloatArray) -> FloatArray:
    """Return each step's length along the robot's heading, which is negative in reverse."""
    dx, dy = np.diff(poses[:, :2], axis=0).T
    return dx * np.cos(poses[:-1, 2]) + dy * np.sin(poses[:-1, 2])


def length(poses: FloatArray) -> float:
    return np.linalg.norm(np.diff(poses[:, :2], axis=0), axis=1).sum()


def takes_the_narrow_door(poses: FloatArray) -> bool:
    return poses[:, 1].max() < 3


def test_a_higher_safety_weight_and_range_keep_further_from_a_corner() -> None:
    ends = (2.0, 3.0, 0.0), (8.0, 3.0, 0.0)
    usual, weighted, ranged = (
        clearance(BLOCK, path(BLOCK, ends, **given))
        for given in ({}, {"safety_weight": 4}, {"safety_weight": 4, "safety_range": 2})
    )
    assert usual + 0.05 < weighted < ranged - 0.05


@pytest.mark.parametrize("planner", ["vcdp", "dubins", "hybrid_astar"])
@pytest.mark.parametrize(
    "advice", [{"cost_weight": 12}, {"tracking_error": 0.1}, {"footprint_padding": 0.2}], ids=str
)
def test_a_robot_is_steered_to_the_wider_door(planner: str, advice: dict[str, float]) -> None:
    assert takes_the_narrow_door(path(TWO_DOORS, THROUGH_A_DOOR, planner=planner, cost_weight=1))
    given = {"planner": planner, "cost_weight": 1} | advice
    assert not takes_the_narrow_door(path(TWO_DOORS, THROUGH_A_DOOR, **given))


def test_a_detour_goes_only_when_both_weights_are_lowered() -> None:
    ends = (1.0, 2.4, 0.0), (9.0, 2.4, 0.0)
    assert not takes_the_narrow_door(path(TWO_DOORS, ends, safety_weight=0.3))
    assert takes_the_narrow_door(path(TWO_DOORS, ends, safety_weight=0.3, cost_weight=1))


def test_max_risk_refuses_a_tight_door_that_is_the_only_way() -> None:
    cells = costmap([(5, 0, 5.1, 1.1), (5, 1.9, 5.1, 6)])
    assert reply(cells, THROUGH_A_DOOR, tracking_error=0.1).code == ""
    assert reply(cells, THROUGH_A_DOOR, tracking_error=0.1, max_risk=0.01).code == "NO_VALID_PATH"


def test_a_footprint_passes_a_door_that_the_disc_round_it_does_not() -> None:
    cells = costmap([(5, 0, 5.1, 1.1), (5, 1.9, 5.1, 6)], inscribed=0.3)
    assert reply(cells, THROUGH_A_DOOR, nav2_disc(0.58, 0.0)).code == "NO_VALID_PATH"
    assert reply(cells, THROUGH_A_DOOR, CART).code == ""


def test_the_centre_rule_passes_between_two_keep_out_zones() -> None:
    cells = costmap([(1, 5, 3, 5.5)])
    cells[:27, 100:110] = cells[33:, 100:110] = 254
    assert reply(cells, THROUGH_A_DOOR).code == "NO_VALID_PATH"
    assert reply(cells, THROUGH_A_DOOR, keep_out_rule="centre").code == ""


def test_a_higher_reverse_penalty_turns_a_forklift_round() -> None:
    ends = (7.0, 3.0, 0.0), (3.0, 3.0, 0.0)
    usual, higher = (steps(path([], ends, **FORKLIFT, reverse_penalty=each)) for each in (2, 6))
    assert usual.min() < 0 <= higher.min()


def test_a_higher_cusp_penalty_saves_changes_of_gear() -> None:
    ends = (5.0, 3.0, 0.0), (5.0, 3.0, 3.14)
    usual, higher = (steps(path([], ends, **FORKLIFT, cusp_penalty=each)) for each in (0.2, 5))
    assert usual.min() < 0 <= higher.min()


def test_a_free_heading_spares_a_car_its_loop() -> None:
    ends = (2.0, 3.0, 0.0), (6.0, 3.0, 3.14)
    assert length(path([], ends, **CAR, goal_heading="any")) < 4.1 < length(path([], ends, **CAR))


def test_more_reserve_widens_a_cars_turns() -> None:
    ends = (5.0, 1.0, 0.0), (4.0, 5.0, 3.14)

    def tightest(poses: FloatArray) -> float:
        return 1 / (oracle.angle_between(poses[1:, 2], poses[:-1, 2]) / steps(poses)).max()

    assert tightest(path([], ends, **CAR, steering_reserve=0.5)) > 1.0
    assert tightest(path([], ends, **CAR)) < 0.9


def test_more_slack_keeps_a_route_that_has_become_costlier() -> None:
    pillar = [(4.5, 2.4, 5.5, 3.4)]

    def changes_sides(route_slack: float) -> bool:
        instance, cells = Instance({"route_slack": route_slack}), costmap(pillar)
        first = ask(instance, cells).poses[:, 1].mean() > 3
        side = cells[60:, 80:120] if first else cells[:60, 80:120]
        np.maximum(side, 80, out=side)
        return first != (ask(instance, cells, seconds=101).poses[:, 1].mean() > 3)

    assert changes_sides(0.15)
    assert not changes_sides(0.4)


def test_no_tolerance_makes_a_blocked_goal_a_failure() -> None:
    ends = (1.0, 1.0, 0.0), (4.4, 1.0, 0.0)
    assert path(BLOCK, ends)[-1, 0] < 4.3
    assert reply(costmap(BLOCK), ends, tolerance=0.0).code == "NO_VALID_PATH"


def test_a_robot_that_must_not_back_out_is_refused() -> None:
    cells = costmap([(6, 0, 10, 2.55), (6, 3.45, 10, 6), (8.6, 2.55, 10, 3.45)], inscribed=0.3)
    ends = (8.0, 3.0, 0.0), (2.0, 3.0, 3.14)
    assert steps(reply(cells, ends, CART).poses).min() < 0
    assert reply(cells, ends, CART, back_out_distance=0.0).code == "NO_VALID_PATH"
