"""A body in a session: its route is kept, and given up when the polygon no longer passes."""

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.session import FramedPose
from test.body.shapes import CAR, CART, assert_body_keeps_promises, floor
from test.session import messages
from test.session.test_keeping import AXIS, GOAL, beginning, hall, jittered, plan, session_on, side

ROBOTS = [("vcdp", {}), ("hybrid_astar", {}), ("dubins", CAR), ("hybrid_astar", CAR)]


@pytest.mark.parametrize(("name", "options"), ROBOTS)
def test_a_jittering_body_keeps_its_side(name, options):
    session = session_on(hall(), planner=name, footprint=CART, **options)
    planner, starts = rp.make_planner(name, footprint=CART, **options), jittered(8)
    starts = [(x - 0.7, y, yaw) for x, y, yaw in starts]
    plans = [plan(session, start) for start in starts]
    assert len({side(each) for each in plans}) == 1
    assert any(each.details["kept_route"] for each in plans)
    for start, each in zip(starts, plans, strict=True):
        assert_body_keeps_promises(planner, session.grid, each, beginning(each, start), GOAL)


@pytest.mark.parametrize(("name", "options"), ROBOTS)
def test_a_noisy_body_that_replans_all_the_way_backs_out_and_arrives(name, options):
    data = floor(9, 6, (6, 0, 9, 2.5), (6, 3.5, 9, 6)).data
    session = session_on(data, planner=name, footprint=CART, **options | {"allow_reverse": True})
    robot, rng, driven = (8.2, 3, 0), np.random.default_rng(1), 0.0
    first = found = plan(session, robot, (1.5, 1.5, 3))
    while found.length > 0.8 and driven < 1.3 * first.length:
        driven += np.hypot(*np.diff(found.poses[:9, :2], axis=0).T).sum() + 1e-2
        robot = tuple(found.poses[8] + rng.uniform(-0.02, 0.02, 3))
        found = plan(session, robot, (1.5, 1.5, 3))
    assert found.length <= 0.8


def test_an_obstacle_that_only_a_corner_would_hit_blocks_the_route():
    long = [[1.0, 0.2], [1.0, -0.2], [-0.2, -0.2], [-0.2, 0.2]]
    session = session_on(floor(8, 3).data, footprint=long)
    plan(session, (1, AXIS, 0), (5, AXIS, 0))
    session.feed_start(FramedPose((1, AXIS, 0)))
    assert not session.is_blocked()
    session.feed_patch(messages.patch(118, 33, np.full((1, 1), 100)))
    assert session.is_blocked()
