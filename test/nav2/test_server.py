"""The plugin in Nav2's own planner_server."""

import math
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from robust_planner.plugin.parameters import plugin_specs
from robust_planner.session import read_poses
from test import oracle
from test.nav2.parameters import NAVFN, OURS, RADIUS
from test.nav2.scenes import GOAL, MAIN_PLANNERS, START, cells, rooms, walled
from test.rigging import FAULT_YAW, STALL_YAW

PLANNERS = {
    "GridBased": OURS | {"planner": "vcdp", "safety_weight": 1, "use_astar": False},
    "Car": OURS | {"minimum_turning_radius": 0.6, "max_planning_time": 30.0},
    "NavFn": NAVFN,
}
STALLS, FAULTS = (*GOAL[:2], STALL_YAW), (*GOAL[:2], FAULT_YAW)
IN_THE_WALL = (5.15, 1.0)
CANCELED, ABORTED = 5, 6

has_codes = pytest.mark.skipif(
    os.environ.get("ROS_DISTRO") == "humble", reason="Humble has no error codes, and no cancel"
)


def first_on_path(folder):
    return {"PYTHONPATH": os.pathsep.join([str(folder), os.environ["PYTHONPATH"]])}


def rigged():
    return first_on_path(Path(__file__).resolve().parents[1] / "plugin" / "rigging")


def poses_of(result):
    return np.array([each.pose for each in read_poses(result.path)]).reshape(-1, 3)


def assert_leads(result, grid=None, goal=GOAL, margin=RADIUS + 0.01):
    poses = poses_of(result)
    assert len(poses), "there is no path"
    np.testing.assert_allclose(poses[0, :2], START[:2], atol=1e-6)
    np.testing.assert_allclose(poses[-1], goal, atol=1e-6)
    assert oracle.clearance_along(grid or rooms(), poses).min() >= margin - 1e-5


@pytest.fixture(scope="module")
def running(nav2):
    with nav2.Stack(rooms(), START, PLANNERS, namespace="") as stack:
        stack.run_planner_server(rigged())
        yield stack


@pytest.fixture
def server(running):
    running.reset(START)
    running.set(planner="vcdp", tolerance=0.5, specific_error_codes=False)
    yield running
    print(running.log)


def read(server, *names):
    from rcl_interfaces.srv import GetParameters

    request = GetParameters.Request(names=names)
    return server.call(GetParameters, "planner_server/get_parameters", request).values


def test_each_main_planner_gives_a_path_that_nav2_holds_valid(server):
    for planner in MAIN_PLANNERS:
        server.set(planner=planner)
        result = server.plan(GOAL)
        assert_leads(result)
        assert server.is_path_valid(result.path)
        server.until(lambda: server.outcome("ok")["planner"] == planner)  # noqa: B023


def test_each_id_has_its_own_planner_markers_and_diagnostics(server):
    from visualization_msgs.msg import MarkerArray

    markers = server.listen(MarkerArray, "planner_server/Car/markers")
    server.until(lambda: server.plan(GOAL, planner_id="Car") and markers)
    assert all(marker.points for marker in markers[0].markers[1:])
    assert len(markers[0].markers) > 1
    assert_leads(server.plan(GOAL))
    expected = {("/planner_server: Car", "dubins"), ("/planner_server: GridBased", "vcdp")}
    server.until(lambda: expected <= {(s["name"], s.get("planner")) for s in server.statuses})
    assert [v.double_value for v in read(server, "Car.turning_radius", "Car.time_limit")] == [
        0.6,
        30,
    ]


def test_every_parameter_has_its_descriptor_and_refuses_a_bad_value(server):
    from rcl_interfaces.srv import DescribeParameters

    specs = plugin_specs()
    request = DescribeParameters.Request(names=[f"GridBased.{name}" for name in specs])
    reply = server.call(DescribeParameters, "planner_server/describe_parameters", request)
    for spec, descriptor in zip(specs.values(), reply.descriptors, strict=True):
        assert spec.help in descriptor.description
        ranges = [*descriptor.integer_range, *descriptor.floating_point_range]
        assert [each.from_value for each in ranges] == [spec.low] * (spec.low is not None)
    for values, reason in [
        ({"GridBased.planner": "vdcp"}, "did you mean 'vcdp'"),
        ({"GridBased.safety_weight": -1.0}, "safety_weight"),
        ({"GridBased.safety_weight": [1.0]}, "must be a number"),
    ]:
        assert reason in server.try_set_on("planner_server", values)
    assert_leads(server.plan(GOAL))
    assert server.outcome("ok")["planner"] == "vcdp"


@pytest.mark.parametrize(
    ("agrees", "refuses", "planner"), [("GridBased", "Car", "vcdp"), ("Car", "GridBased", "dubins")]
)
def test_a_change_that_one_id_refuses_leaves_the_other_as_it_was(server, agrees, refuses, planner):
    values = {f"{agrees}.planner": "flow_cut", f"{refuses}.planner": "none"}
    assert "unknown planner" in server.try_set_on("planner_server", values)
    assert read(server, f"{agrees}.planner")[0].string_value == planner
    assert server.plan(GOAL, planner_id=agrees).path.poses
    server.pause(1.5)  # The diagnostics come each second, and earlier ones are of earlier plans.
    latest = {status["name"]: status for status in server.statuses}
    assert latest[f"/planner_server: {agrees}"]["planner"] == planner


def test_a_parameter_reads_the_same_under_nav2s_name_and_ours(server):
    for name, value in [("tolerance", 0.25), ("goal_tolerance", 1)]:
        server.set(**{name: value})
        both = read(server, "GridBased.tolerance", "GridBased.goal_tolerance")
        assert [each.double_value for each in both] == [value, value]


def test_a_failure_aborts_the_request_with_its_cause_and_the_next_one_is_served(server):
    server.set(tolerance=0)
    for goal, cause in [(IN_THE_WALL, "in an obstacle"), (FAULTS, "a rigged fault")]:
        status, result = server.end(server.begin_plan(goal))
        assert (status, len(result.path.poses)) == (ABORTED, 0)
        server.logged(cause)
    server.set(tolerance=0.5)
    assert server.plan(IN_THE_WALL).path.poses


@has_codes
def test_failures_have_codes_that_start_recoveries_and_keep_their_cause(server):
    server.set(tolerance=0)
    assert server.plan(IN_THE_WALL).error_code == 208
    assert "in an obstacle" in server.outcome("goal_occupied")["message"]
    assert server.plan((50.0, 1.0)).error_code == 204
    assert server.plan(GOAL, start=(-5.0, 1.0)).error_code == 203
    assert server.plan(FAULTS).error_code == 200
    server.logged("ZeroDivisionError: a rigged fault")
    server.set(specific_error_codes=True)
    assert server.plan(IN_THE_WALL).error_code == 206
    assert server.plan(GOAL, start=IN_THE_WALL).error_code == 205
    assert_leads(server.plan(GOAL))


@has_codes
def test_a_cancel_ends_a_long_plan(server):
    handle = server.begin_plan(STALLS)
    server.logged("stalling")
    server.resolved(handle.cancel_goal_async())
    assert server.end(handle)[0] == CANCELED
    assert_leads(server.plan(GOAL))


def test_a_goal_in_a_cameras_frame_lands_on_the_floor_where_it_was_seen(server):
    from geometry_msgs.msg import TransformStamped
    from tf2_msgs.msg import TFMessage

    from robust_planner.ros.sandbox import pose_message
    from test.ros.client import LATCHED

    camera = Rotation.from_euler("xz", [-110, -90], degrees=True)
    link, goal = TransformStamped(child_frame_id="camera"), pose_message((0, 0), "camera")
    link.header.frame_id, link.transform.translation.z = "map", 1.0
    turn, place, facing = link.transform.rotation, goal.pose.position, goal.pose.orientation
    turn.x, turn.y, turn.z, turn.w = camera.as_quat()
    place.x, place.y, place.z = camera.inv().apply((*GOAL[:2], -1.0))
    facing.x, facing.y, facing.z, facing.w = camera.inv().as_quat()
    server.node.create_publisher(TFMessage, "tf_static", LATCHED).publish(
        TFMessage(transforms=[link])
    )
    assert_leads(server.until(lambda: (r := server.plan(goal)).path.poses and r))


def test_a_footprint_that_changes_counts_in_the_next_path(server):
    from geometry_msgs.msg import Point32, Polygon

    sender = server.node.create_publisher(Polygon, "global_costmap/footprint", 1)
    side = 0.75  # The door is 1.4 m wide.
    corners = [Point32(x=x * side, y=y * side) for x, y in [(1, 1), (1, -1), (-1, -1), (-1, 1)]]

    def is_refused():
        sender.publish(Polygon(points=corners))  # One sent before the two ends have met is lost.
        return not server.plan(GOAL).path.poses

    try:
        server.until(is_refused)
    finally:
        assert server.try_set_on("global_costmap/global_costmap", {"robot_radius": RADIUS}) is None
    server.wait_for_costmap()
    assert_leads(server.plan(GOAL))


def test_a_new_obstacle_is_avoided_as_soon_as_navfn_avoids_it(server):
    box = (2.6, 1.4, 2.9, 2.8)

    def avoids(planner_id):
        poses = poses_of(server.plan(GOAL, planner_id=planner_id))
        return oracle.clearance_along(walled(box), poses).min() > 0

    assert not avoids("GridBased")
    assert not avoids("NavFn")
    server.robot.world = rooms(box)
    server.until(lambda: avoids("NavFn"))
    assert avoids("GridBased")


def test_a_keep_out_zone_keeps_the_whole_robot_out(server):
    zone = (2.5, 0.0, 3.5, 4.0)
    server.keep_out(cells(zone))
    server.wait_for_costmap(lambda data: data[40, 60] == 100)
    assert_leads(server.plan(GOAL), rooms(zone))


def test_the_risk_follows_the_localisers_covariance(server):
    from geometry_msgs.msg import PoseWithCovarianceStamped

    from test.ros.client import LATCHED

    pose = PoseWithCovarianceStamped()
    pose.pose.covariance[[0, 7]] = 0.3**2
    server.node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED).publish(pose)
    server.set(covariance_topic="not a topic")
    server.logged("cannot listen on 'not a topic'")
    server.set(covariance_topic="amcl_pose")
    try:
        server.until(lambda: server.plan(GOAL) and "chance of a collision" in server.log)
        server.until(lambda: float(server.outcome("ok").get("collision_risk", 0)) > 0.1)
    finally:
        server.set(covariance_topic="")


def test_the_legs_of_several_goals_join(server):
    waypoints = [(3.0, 4.5, 0.0), (7.0, 4.5, 0.0)]
    for _ in range(2):
        result = server.plan(*waypoints, GOAL)
        assert_leads(result)
        poses = poses_of(result)
        assert np.hypot(*np.diff(poses[:, :2], axis=0).T).max() < 0.051
        for waypoint in waypoints:
            assert min(math.dist(waypoint[:2], pose[:2]) for pose in poses) < 1e-6


def test_the_viapoints_of_one_request_are_passed(server):
    from nav2_msgs.action import ComputePathToPose

    from robust_planner.ros.sandbox import pose_message

    if not hasattr(ComputePathToPose.Goal, "viapoints"):
        pytest.skip("a request has viapoints from Lyrical on")
    via = (3.0, 4.5, 0.0)
    result = server.plan(GOAL, viapoints=[pose_message(via)])
    assert_leads(result)
    assert min(math.dist(via[:2], pose[:2]) for pose in poses_of(result)) < 1e-6
    assert server.plan(GOAL, viapoints=[pose_message(via, "nowhere")]).error_code == 202


def test_it_is_cleaned_up_and_configured_again_with_its_changed_parameters(nav2):
    with nav2.Stack(rooms(), START, {"GridBased": OURS | {"tolerance": 0.3}}) as stack:
        stack.run_planner_server()
        stack.set(planner="flow_cut", width=1.0)
        for _ in range(2):
            for step in ("deactivate", "cleanup"):
                assert stack.transition_of("planner_server", step)
            stack.bring_up()
            assert_leads(stack.plan(GOAL), margin=0.5)
        assert read(stack, "GridBased.goal_tolerance")[0].double_value == 0.3
        assert stack.interrupt("planner_server") == 0


def test_it_takes_navfns_place_between_a_cleanup_and_a_configure_and_gives_it_back(nav2):
    with nav2.Stack(rooms(), START, {"GridBased": NAVFN | {"tolerance": 0.3}}) as stack:
        stack.run_planner_server()
        for planner in (OURS, NAVFN, OURS):
            for step in ("deactivate", "cleanup"):
                assert stack.transition_of("planner_server", step)
            stack.set(plugin=planner["plugin"])
            stack.bring_up()
            assert stack.plan(GOAL).path.poses
        assert read(stack, "GridBased.goal_tolerance")[0].double_value == 0.3
        stack.set(goal_tolerance=1)
        assert read(stack, "GridBased.tolerance")[0].double_value == 1.0


def test_a_signal_during_a_long_plan_ends_the_server(nav2):
    with nav2.Stack(rooms(), START, {"GridBased": OURS}) as stack:
        stack.run_planner_server(rigged())
        stack.begin_plan(STALLS)
        stack.logged("stalling")
        assert stack.interrupt("planner_server") == 0


def test_a_missing_package_or_a_bad_value_fails_configure_with_a_remedy(nav2, tmp_path):
    (tmp_path / "numpy.py").write_text("raise ModuleNotFoundError(\"No module named 'numpy'\")")
    for values, environment, remedy in [
        ({}, first_on_path(tmp_path), "rosdep install"),
        ({"planner": "vdcp"}, None, "did you mean 'vcdp'"),
    ]:
        with nav2.Stack(rooms(), START, {"GridBased": OURS | values}) as stack:
            stack.run("nav2_planner", "planner_server", environment)
            assert not stack.transition_of("planner_server", "configure")
            stack.logged(remedy)


def test_it_plans_in_a_component_container(nav2):
    from composition_interfaces.srv import LoadNode
    from rclpy.parameter import Parameter

    with nav2.Stack(rooms(), START, PLANNERS) as stack:
        stack.run("rclcpp_components", "component_container_isolated")
        request = LoadNode.Request(
            package_name="nav2_planner",
            plugin_name="nav2_planner::PlannerServer",
            node_namespace=stack.namespace,
        )
        given = {"planner_plugins": ["GridBased"], "GridBased.plugin": OURS["plugin"]}
        request.parameters = [Parameter(k, value=v).to_parameter_msg() for k, v in given.items()]
        request.remap_rules = ["/tf:=tf", "/tf_static:=tf_static"]
        assert stack.call(LoadNode, "ComponentManager/_container/load_node", request).success
        stack.bring_up()
        assert_leads(stack.plan(GOAL))
        assert stack.outcome("ok")["planner"] == "vcdp"
