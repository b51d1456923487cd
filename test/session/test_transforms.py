"""The transform tree, and how a session finds the robot and its goals with it."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import robust_planner as rp
from robust_planner.session import FramedPose, NoStartError, Session, TransformError, read_pose
from robust_planner.session.transforms import TransformTree
from robust_planner.transform import Transform
from test import worlds
from test.session import messages
from test.session.messages import SECOND, transform

GOAL = FramedPose((3.5, 1.0, 0.0))


@pytest.fixture
def clock():
    return messages.Clock(100.0)


@pytest.fixture
def session(clock):
    session = Session({"planner": "wavefront"}, clock=clock)
    session.feed_grid(messages.grid(worlds.floor(80, 80)))
    return session


def start_of(session):
    return tuple(session.plan([GOAL]).plan.poses[0, :2])


def matrix(link):
    found = np.eye(4)
    found[:3, :3], found[:3, 3] = Rotation.from_quat(link.rotation).as_matrix(), link.translation
    return found


def test_lookups_agree_with_matrices_on_random_trees():
    rng = np.random.default_rng(0)
    for _ in range(20):
        tree, in_root = TransformTree(), [np.eye(4)]
        for child in range(1, 9):
            parent, turn = rng.integers(child), rng.normal(size=4)
            link = Transform(tuple(rng.normal(size=3)), tuple(turn / np.linalg.norm(turn)))
            tree.add(str(parent), str(child), SECOND, link, static=bool(child % 2))
            in_root.append(in_root[parent] @ matrix(link))
        for target, source in rng.integers(9, size=(10, 2)):
            found = tree.lookup(str(target), str(source), now_ns=SECOND, tolerance_ns=0)
            assert np.allclose(matrix(found), np.linalg.inv(in_root[target]) @ in_root[source])


def test_samples_are_interpolated_the_short_way_round_in_any_order_of_arrival():
    tree = TransformTree()
    tree.add("a", "b", 2 * SECOND, Transform.of((2, 0, -3.0)))
    tree.add("a", "b", 1 * SECOND, Transform.of((0, 0, 3.0)))
    found = tree.lookup("a", "b", now_ns=2 * SECOND, tolerance_ns=0, stamp_ns=3 * SECOND // 2)
    assert np.abs(found.planar()) == pytest.approx((1, 0, math.pi))


def test_history_is_bounded():
    tree = TransformTree()
    for step in range(3000):
        tree.add("a", "b", step * SECOND // 10, Transform())
        tree.add("a", "frozen", SECOND, Transform())
    assert [len(link.samples) for link in tree._links.values()] == [102, 2000]


def test_the_start_comes_from_transforms_before_a_start_pose(session):
    session.feed_start(messages.pose_stamped(0.7, 0.7))
    assert start_of(session) == (0.7, 0.7)
    session.feed_transforms(transform("/map", "odom", (1, 1, math.pi / 2), 101))
    session.feed_transforms(transform("odom", "base_footprint", (2, 0.5), 99.9))
    session.feed_transforms(transform("base_footprint", "base_link", (0, 0), z=0.1), static=True)
    assert start_of(session) == pytest.approx((0.5, 3))


def test_a_start_pose_that_stands_in_for_a_misnamed_base_frame_is_logged_once(clock):
    said = []
    session = Session({"planner": "wavefront"}, clock=clock, notify=said.append)
    session.feed_grid(messages.grid(worlds.floor(80, 80)))
    session.feed_start(messages.pose_stamped(0.7, 0.7))
    said.clear()
    assert (start_of(session), said) == ((0.7, 0.7), [])
    session.feed_transforms(transform("map", "chassis", (1, 1), 100))
    assert start_of(session) == start_of(session) == (0.7, 0.7)
    [warning] = said
    assert "no transform mentions 'base_link', only chassis, map" in warning


def test_a_goal_that_fails_for_its_frame_ends_the_journey_before_it(session):
    session.feed_start(messages.pose_stamped(0.5, 1.0))
    session.plan([GOAL])
    session.feed_patch(messages.patch(40, 20, [[100]]))
    assert session.is_blocked()
    with pytest.raises(TransformError):
        session.plan([FramedPose((1, 1, 0), "camera")])
    assert not session.is_blocked()


def test_missing_and_stale_transforms_name_both_frames(session, clock):
    with pytest.raises(NoStartError, match="'base_link' to 'map': no transform has arrived"):
        start_of(session)
    session.feed_transforms(transform("odom", "base_link", (1, 1), 100))
    with pytest.raises(NoStartError, match="'base_link' to 'map': no transform mentions 'map'"):
        start_of(session)
    session.feed_transforms(transform("map", "dock", (1, 1)), static=True)
    with pytest.raises(NoStartError, match="separate trees, under 'odom' and 'map'"):
        start_of(session)
    session.feed_transforms(transform("map", "odom", (0, 0)), static=True)
    with pytest.raises(TransformError, match="'camera' to 'map'"):
        session.plan([FramedPose((1, 1, 0), "camera")])
    session.feed_start(messages.pose_stamped(0.7, 0.7))
    clock.seconds = 103
    with pytest.raises(TransformError, match=r"'base_link' to 'map'.* 3.00 s old"):
        start_of(session)
    session.configure({"transform_tolerance": 5})
    assert start_of(session) == pytest.approx((1, 1))


def test_a_goal_relative_to_the_robot_stays_where_it_was_meant(session, clock):
    goal = read_pose(messages.pose_stamped(1, 0, 0, "base_link", 100.5))
    for second in range(100, 130):
        clock.seconds = second
        session.feed_transforms(transform("map", "base_link", (1, second / 10 - 9), second))
        if second in (101, 129):
            assert session.plan([goal]).plan.poses[-1] == pytest.approx((2, 1.05, 0))
    with pytest.raises(TransformError, match="after the pose's stamp"):
        session.plan([FramedPose((1, 0, 0), "base_link", 90 * SECOND)])


def test_a_clock_that_jumps_back_resets_all_but_static_transforms(session, clock):
    session.feed_transforms(transform("map", "odom", (1, 1)), static=True)
    session.feed_transforms(transform("odom", "base_link", (1, 1), 100))
    assert start_of(session) == pytest.approx((2, 2))
    clock.seconds = 10
    with pytest.raises(TransformError, match="since the clock jumped back"):
        start_of(session)
    # One from the end of the loop may still be on its way.
    session.feed_transforms(transform("odom", "base_link", (1, 1), 100.1))
    session.feed_transforms(transform("odom", "base_link", (0, 0), 10))
    assert start_of(session) == pytest.approx((1, 1))


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (transform("map", "base_link", (math.nan, 0), 100), "'map' to 'base_link' must be finite"),
        (transform("base_link", "map", (0, 0), 100), "close a loop"),
        (transform("map", "map", (0, 0), 100), "close a loop"),
        (transform("", "base_link", (0, 0), 100), "two frames"),
    ],
)
def test_a_bad_transform_is_refused_and_its_neighbours_count(session, bad, words):
    session.feed_transforms(transform("map", "base_link", (2, 2), 99.5))
    message = transform("map", "base_link", (1, 1), 100, quaternion=(0, 0, 0, 0))
    message.transforms[:0] = bad.transforms
    with pytest.raises(rp.InputError, match=words):
        session.feed_transforms(message)
    assert start_of(session) == (1, 1)
