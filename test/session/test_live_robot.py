"""What changes on a running robot: its footprint, its costmap's publisher and its frames."""

import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from robust_planner import InputError, PlanningError
from robust_planner.session import FramedPose, Session, StaleGridError, TransformError, read_pose
from robust_planner.session.footprints import size_parameters
from robust_planner.session.outcomes import error_code
from test import worlds
from test.session import messages

START, GOAL = FramedPose((1.0, 2.0, 0.0)), FramedPose((5.0, 2.0, 0.0))
# A door 0.9 m wide, which the small robot passes and the loaded one does not.
DOOR = worlds.wall_with_door(80, 120, 18, 31)
SMALL = np.array([(0.2, 0.15), (0.2, -0.15), (-0.2, -0.15), (-0.2, 0.15)])
LOADED = SMALL * 3.4


def nav2_disc(radius, padding):
    angles = np.arange(16) * 2 * np.pi / 16
    corners = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return corners + padding * np.sign(corners)


def polygon(corners):
    return Fields(points=[Fields(x=x, y=y) for x, y in np.float32(corners)])


class Robot:
    def __init__(self, **values):
        self.clock = messages.Clock()
        self.session = Session({"map_topic": "costmap"} | values, clock=self.clock)
        self.session.feed_grid(messages.grid(DOOR))

    def publish(self, corners, pose=(1.0, 2.0, 0.7), misplaced=0.0, age=0.0):
        """Move on a second, and send the outline as a costmap does."""
        self.clock.seconds += 1
        stamp = self.clock.seconds - age
        self.session.feed_transforms(messages.transform("map", "base_link", pose, stamp))
        turned = Rotation.from_euler("z", pose[2]).as_matrix()[:2, :2] @ corners.T
        outline = polygon(turned.T + pose[:2] + misplaced)
        stamped = Fields(header=messages.header("map", stamp), polygon=outline)
        return self.session.feed_published_footprint(stamped)

    def passes(self):
        try:
            return bool(self.session.plan([GOAL], START))
        except PlanningError:
            return False


@pytest.mark.parametrize("padding", [0.0, 0.01, 0.2])
def test_nav2s_polygon_for_a_round_robot_is_its_padded_radius(padding):
    size = size_parameters(nav2_disc(0.22, padding))
    assert size == {"footprint": "", "robot_radius": pytest.approx(0.22 + padding)}
    assert size_parameters(nav2_disc(0.22, padding) * (1.2, 1))["footprint"]


def test_a_footprint_sent_to_the_costmap_counts_at_once_and_an_older_outline_does_not_undo_it():
    robot = Robot(follow_footprint="always")
    robot.publish(SMALL)
    assert robot.passes()
    assert robot.session.feed_footprint(polygon(LOADED))
    assert not robot.passes()
    assert not robot.publish(SMALL, age=1.0)
    assert not robot.passes()
    assert robot.publish(SMALL)
    assert robot.passes()


@pytest.mark.parametrize(
    ("follow", "at_first", "later"),
    [("changes", True, False), ("always", False, False), ("never", True, True)],
)
def test_when_the_published_outline_replaces_the_parameters(follow, at_first, later):
    robot = Robot(follow_footprint=follow)
    robot.publish(LOADED)
    assert robot.passes() == at_first
    robot.publish(LOADED * 1.1)
    assert robot.passes() == later


def test_driving_and_a_jump_of_the_localisation_do_not_change_the_robot():
    robot, rng = Robot(follow_footprint="always"), np.random.default_rng(0)
    assert robot.publish(SMALL)
    planner = robot.session.configured_planner()
    for step in range(20):
        assert not robot.publish(SMALL, tuple(rng.uniform(-50, 50, 3)), misplaced=0.4 * (step == 7))
    assert robot.session.configured_planner() is planner
    shifted = SMALL + np.array([0.1, 0])
    assert [robot.publish(shifted) for _ in range(3)] == [False, True, False]


def test_a_size_set_by_hand_holds_until_the_footprint_changes_again():
    robot = Robot(follow_footprint="always")
    robot.publish(SMALL)
    robot.session.configure({"robot_radius": 0.6})
    robot.publish(SMALL)
    assert not robot.passes()
    robot.publish(SMALL * 1.1)
    assert robot.passes()


def test_a_robot_that_outgrows_its_corridor_gets_no_path_for_its_old_size():
    robot = Robot(planner="flow_cut", width=0.6)
    robot.session.feed_footprint(polygon(nav2_disc(0.4, 0)))
    with pytest.raises(InputError, match="width"):
        robot.passes()
    robot.session.configure({"width": 0.8})
    assert robot.passes()


@pytest.mark.parametrize("corners", [np.empty((0, 2)), SMALL * np.nan])
def test_a_bad_footprint_is_refused_and_the_last_stays(corners):
    robot = Robot()
    robot.session.feed_footprint(polygon(LOADED))
    with pytest.raises(InputError, match="footprint"):
        robot.session.feed_footprint(polygon(corners))
    assert not robot.passes()


def fed(gaps, **values):
    robot = Robot(**values)
    for gap in gaps:
        robot.clock.seconds += gap
        robot.session.feed_grid(messages.grid(DOOR))
    return robot


@pytest.mark.parametrize("gaps", [[1, 2, 1, 2, 2, 1], [0.05] * 100, [5.0] * 5])
def test_a_costmap_that_came_regularly_and_stopped_is_not_planned_on(gaps):
    robot = fed(gaps)
    robot.clock.seconds += 2 * max(gaps)
    assert robot.passes()
    robot.clock.seconds += 60 - 2 * max(gaps)
    with pytest.raises(StaleGridError, match=r"60\.0 s old") as failure:
        robot.passes()
    assert error_code(failure.value, specific=False) == "TIMEOUT"
    robot.session.feed_patch(messages.patch(0, 0, [[0]], seconds=robot.clock.seconds))
    assert robot.passes()


@pytest.mark.parametrize(
    ("gaps", "values"),
    [
        ([], {}),
        ([0.01] * 30, {}),
        ([1, 40, 0.6, 300, 9, 2], {}),
        ([1.0] * 9, {"map_topic": "map"}),
        ([1.0] * 9, {"max_grid_age": -1}),
    ],
)
def test_other_grids_never_age(gaps, values):
    robot = fed(gaps, **values)
    robot.clock.seconds += 1e5
    assert robot.passes()


def test_a_given_age_limit_holds_for_any_grid_and_survives_a_looping_clock():
    robot = fed([], map_topic="map", max_grid_age=2)
    for seconds in (101.9, 10.0, 11.9):
        robot.clock.seconds = seconds
        assert robot.passes()
    robot.clock.seconds = 12.1
    with pytest.raises(StaleGridError, match="max_grid_age"):
        robot.passes()


@pytest.mark.parametrize("seconds", [0.0, 100.0])
@pytest.mark.parametrize("seed", range(5))
def test_a_goal_in_a_tilted_frame_lands_where_scipy_puts_it(seed, seconds):
    rng, robot = np.random.default_rng(seed), Robot(planner="wavefront")
    camera, place = Rotation.random(random_state=seed), np.array([1.0, 2.0, 0.8])
    link = messages.transform("map", "camera", place[:2], z=0.8, quaternion=tuple(camera.as_quat()))
    robot.session.feed_transforms(link, static=True)
    goals = []
    for x, y, yaw in rng.uniform((1, 1, -3), (2, 3, 3), (2, 3)):
        seen = camera.inv().apply(np.array([x, y, 0]) - place)
        facing = tuple((camera.inv() * Rotation.from_euler("z", yaw)).as_quat())
        pose = messages.pose(*seen[:2], z=seen[2], quaternion=facing)
        goals.append(read_pose(Fields(header=messages.header("camera", seconds), pose=pose)))
        end = robot.session.plan(goals, START).plan.poses[-1]
        np.testing.assert_allclose(end, (x, y, yaw), atol=1e-9)


def test_only_failures_that_waiting_can_cure_start_recoveries():
    robot = Robot()

    def codes(goal):
        with pytest.raises(TransformError) as failure:
            robot.session.plan([goal])
        return [error_code(failure.value, specific=specific) for specific in (False, True)]

    assert codes(GOAL) == ["TIMEOUT", "TF_ERROR"]  # Localisation has not started.
    robot.publish(SMALL)
    assert codes(FramedPose((0.0, 0.0, math.pi), "misspelt")) == ["TF_ERROR", "TF_ERROR"]
    robot.clock.seconds += 5
    assert codes(GOAL) == ["TIMEOUT", "TF_ERROR"]


def test_a_deadline_counts_down_until_the_goal_changes_but_not_for_a_preview():
    robot = Robot(planner="spatial_network", speed=1.0, deadline=6.0)
    for seconds, is_in_time in (100, True), (101.5, True), (103, False), (104, False):
        robot.clock.seconds = seconds
        assert robot.passes() == is_in_time
    assert robot.session.plan([GOAL], START, remember=False)
    assert robot.session.plan([FramedPose((5.0, 3.0, 0.0))], START)


def test_a_change_of_a_weight_keeps_the_planner_and_its_work():
    session = Robot().session
    planner = session.configured_planner()
    session.configure({"safety_weight": 3})
    assert session.configured_planner() is planner
    assert planner.parameters.safety_weight == 3


def covariance(error, along=0.7):
    """That of a pose which is `error` metres uncertain along one direction, and less across it."""
    turn = Rotation.from_euler("z", along).as_matrix()[:2, :2]
    matrix = np.eye(6)
    matrix[:2, :2] = turn @ np.diag([error**2, (error / 3) ** 2]) @ turn.T
    return matrix.ravel().tolist()


def test_the_localisers_error_counts_once_it_has_clearly_changed():
    session, rng = Robot(tracking_error=0.03).session, np.random.default_rng(0)

    def planned_for(error):
        session.feed_covariance(covariance(error))
        return session.configured_planner().parameters

    assert planned_for(0.02).tracking_error == 0.03
    settled = planned_for(0.1)
    assert settled.tracking_error == pytest.approx(0.1)
    assert all(planned_for(error) is settled for error in rng.uniform(0.085, 0.12, 50))
    assert planned_for(0.2).tracking_error == pytest.approx(0.2)
    with pytest.raises(InputError, match="covariance"):
        planned_for(math.nan)
    session.configure({"covariance_topic": "another"})
    assert session.configured_planner().parameters.tracking_error == 0.03


def test_more_padding_grows_the_costmaps_robot_and_does_not_replace_it():
    robot = Robot(footprint_padding=0.01)
    robot.publish(LOADED)
    robot.session.configure({"follow_footprint": "always"})
    assert robot.publish(LOADED)
    robot.session.configure({"footprint_padding": 0.05})
    shape = robot.session.configured_planner().parameters.shape
    np.testing.assert_allclose(abs(np.array(shape.corners)), abs(LOADED), atol=1e-5)
    assert shape.padding == pytest.approx(0.04)
