"""The shipped parameter files and trees, and what the Nav2 launch file does to a robot's own."""

import copy
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest
import yaml

from robust_planner import InputError
from robust_planner.ros.bringup import inherited_parameters, redirected
from robust_planner.session import Session, all_settings

ROOT = Path(__file__).resolve().parents[2]
TREES = ROOT / "behavior_trees"
NAV2 = yaml.safe_load("""
bt_navigator: {ros__parameters: {wait_for_service_timeout: 1000, odom_topic: odom}}
global_costmap:
  global_costmap: {ros__parameters: {robot_radius: 0.3, robot_base_frame: chassis, width: 5}}
planner_server:
  ros__parameters: {planner_plugins: [Smac], Smac: {tolerance: 0.5, allow_unknown: true}}
""")


def shipped(name):
    return yaml.safe_load((ROOT / "config" / name).read_text())["/**"]["ros__parameters"]


def test_the_commented_parameters_are_the_defaults():
    values = shipped("planner.yaml")
    assert values == {name: all_settings()[name].default for name in values}


def test_nothing_shipped_for_nav2_uses_the_topic_that_drives():
    assert Session(shipped("nav2.yaml")).settings.goal_topic == ""
    rviz = yaml.safe_load((ROOT / "config" / "planner.rviz").read_text())
    (tool,) = [t for t in rviz["Visualization Manager"]["Tools"] if t["Class"].endswith("SetGoal")]
    assert tool["Topic"]["Value"] == "robust_planner/preview_goal"


@pytest.mark.parametrize("distro", ["humble", "jazzy", "kilted", "lyrical", "rolling"])
def test_each_distro_gets_trees_that_ask_our_node(distro, tmp_path):
    before = copy.deepcopy(NAV2)
    navigator = redirected(NAV2, distro, TREES, tmp_path)["bt_navigator"]["ros__parameters"]
    assert before == NAV2
    assert navigator["odom_topic"] == "odom"
    assert navigator["wait_for_service_timeout"] > 1000
    for key, tag in [
        ("to_pose", "ComputePathToPose"),
        ("through_poses", "ComputePathThroughPoses"),
    ]:
        root = ET.parse(navigator[f"default_nav_{key}_bt_xml"]).getroot()
        (node,) = root.iter(tag)
        assert node.get("server_name") == f"robust_planner/compute_path_{key}"
        assert (root.get("BTCPP_format") == "4") == (distro != "humble")
        assert ("error_msg" in node.attrib) == (distro not in ("humble", "jazzy"))


def with_tree(path):
    return NAV2 | {"bt_navigator": {"ros__parameters": {"default_nav_to_pose_bt_xml": str(path)}}}


def test_a_robots_own_tree_is_kept_and_redirected(tmp_path):
    own = tmp_path / "own.xml"
    text = '<root><include path="a.xml"/><Beep/><ComputePathToPose planner_id="Smac"/></root>'
    own.write_text(text)
    nav2 = redirected(with_tree(own), "jazzy", TREES, tmp_path)
    tree = nav2["bt_navigator"]["ros__parameters"]["default_nav_to_pose_bt_xml"]
    include, beep, compute = ET.parse(tree).getroot()
    assert include.get("path") == str(tmp_path / "a.xml")
    assert beep.tag == "Beep"
    assert compute.get("server_name") == "robust_planner/compute_path_to_pose"
    assert compute.get("planner_id") == "GridBased"
    assert own.read_text() == text


@pytest.mark.parametrize(
    ("text", "complaint"), [("<root>", "cannot read"), ("<root/>", "no ComputePathToPose")]
)
def test_a_tree_that_cannot_be_redirected_stops_the_launch(tmp_path, text, complaint):
    (tmp_path / "own.xml").write_text(text)
    with pytest.raises(InputError, match=complaint):
        redirected(with_tree(tmp_path / "own.xml"), "jazzy", TREES, tmp_path)


def test_our_own_parameter_file_is_not_taken_for_nav2s(tmp_path):
    with pytest.raises(InputError, match="no bt_navigator"):
        redirected({"/**": {"ros__parameters": {}}}, "jazzy", TREES, tmp_path)


@pytest.mark.parametrize("nav2", [NAV2, {"robot1": NAV2}, {f"/**/{k}": v for k, v in NAV2.items()}])
def test_the_robots_size_frame_and_tolerance_are_inherited(nav2):
    assert inherited_parameters(nav2) == {
        "robot_radius": 0.3,
        "robot_base_frame": "chassis",
        "goal_tolerance": 0.5,
        "allow_unknown": True,
    }
