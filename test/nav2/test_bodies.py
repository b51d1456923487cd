"""Robots that are not round drive in Nav2, whose controllers treat cusps and spins specially."""

import math

import numpy as np
import pytest

from test.nav2.parameters import OURS, STOCK_MPPI
from test.nav2.scenes import walled

pytestmark = pytest.mark.usefixtures("driving")

CART = [[0.45, 0.25], [0.45, -0.25], [-0.45, -0.25], [-0.45, 0.25]]


def assert_drives(stack, goal):
    """Drive to the goal, on paths that Nav2 holds valid, and return the trail."""
    shapely = pytest.importorskip("shapely")
    stack.run_navigation()
    stack.wait_for_costmap()
    assert stack.is_path_valid(stack.plan(goal).path)
    assert stack.arrives(stack.begin_drive(goal))
    assert math.dist(stack.robot.pose[:2], goal[:2]) < 0.35
    assert float(stack.outcome("ok")["footprint_clearance"]) > 0

    trail = np.array(stack.robot.trail)
    rows, columns = np.nonzero(stack.map.data == 100) * np.array(stack.map.resolution)
    walls = shapely.union_all(shapely.box(columns, rows, columns + 0.05, rows + 0.05))
    corners = np.exp(1j * trail[:, 2:3]) * (np.array(CART) @ [1, 1j]) + trail[:, :2] @ [[1], [1j]]
    bodies = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
    assert not shapely.intersects(bodies, walls).any()
    return trail


def test_a_cart_drives_through_a_door_that_is_narrower_than_its_outer_disc(nav2):
    room = walled((4, 0, 4.1, 2.05), (4, 2.95, 4.1, 6))
    body = {"footprint": str(CART)}
    with nav2.Stack(room, (1.5, 1.5, 0.0), {"GridBased": OURS}, body=body) as stack:
        assert_drives(stack, (6.5, 3.5, 0.0))


def test_a_car_backs_out_of_a_dead_end(nav2):
    aisle = walled((6, 0, 10, 2.5), (6, 3.5, 10, 6))
    car = OURS | {"minimum_turning_radius": 0.8, "motion_model_for_search": "REEDS_SHEPP"}
    settings = {
        "body": {"footprint": str(CART)},
        "controller": {"allow_reversing": True, "use_rotate_to_heading": False},
    }
    with nav2.Stack(aisle, (8.8, 3.0, 0.0), {"GridBased": car}, **settings) as stack:
        trail = assert_drives(stack, (1.5, 3.0, math.pi))
    speeds = trail[:, 3]
    assert speeds[trail[:, 0] > 6].max() <= 0 < speeds.max()


@pytest.mark.parametrize(
    ("walls", "start", "goal"),
    [
        (
            [(0, 0, 10, 0.6), (0, 2.4, 4.6, 2.5), (5.35, 2.4, 10, 2.5)],
            (1.5, 1.5, 0.0),
            (5.0, 4.5, math.pi / 2),
        ),
        ([(6, 0, 10, 2.55), (6, 3.45, 10, 6)], (8.0, 3.0, 0.0), (2.0, 3.0, math.pi)),
    ],
    ids=["into a side door of 0.75 m", "out of an aisle of 0.9 m, nose in"],
)
def test_a_cart_arrives_under_stock_mppi_with_no_recovery(nav2, walls, start, goal):
    body = {"footprint": str(CART)}
    with nav2.Stack(walled(*walls), start, {"GridBased": OURS}, body=body) as stack:
        stack.use_controller(STOCK_MPPI)
        assert_drives(stack, goal)
        assert stack.recoveries == 0
