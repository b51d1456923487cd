"""The shipped parameter files and trees, and what the Nav2 launch file does to a robot's own."""

import copy
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pytest
import yaml

from robust_planner import InputError, PlanningError
from robust_planner.files.ros_parameters import NodeParameters
from robust_planner.ros.bringup import inherited_parameters, redirected
from robust_planner.session import FramedPose, Session, all_settings
from robust_planner.session.stock_planners import PLUGIN
from test.session import messages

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
        "footprint_padding": 0.01,
        "follow_footprint": "always",
        "robot_base_frame": "chassis",
        "goal_tolerance": 0.5,
        "allow_unknown": True,
        "start_tolerance": 0.1,
        "back_out_distance": 5.0,
        "yield_margin": True,
        "safety_weight": 0.3,
        "default_planner_id": "Smac",
    }


def with_planners(**plugins):
    return NAV2 | {
        "planner_server": {"ros__parameters": {"planner_plugins": [*plugins], **plugins}}
    }


def planner_for(nav2, planner_id="", **chosen):
    """The planner that a node launched with these parameters uses for a request."""
    session = Session(inherited_parameters(nav2, chosen=chosen) | chosen)
    session.feed_grid(messages.grid(np.zeros((200, 200))), "costmap")
    ends = FramedPose((2.0, 5.0, 0.0)), FramedPose((8.0, 5.0, 0.0))
    plan = session.plan([ends[1]], ends[0], planner_id).plan
    return plan.details["planner"], plan.details["margin"], session


def test_a_car_gets_a_planner_that_steers_by_its_own_radius(tmp_path):
    hybrid = {"plugin": "nav2_smac_planner/SmacPlannerHybrid", "minimum_turning_radius": 1.2}
    name, _, session = planner_for(with_planners(GridBased=hybrid))
    assert (name, session.configured_planner().parameters.turning_radius) == ("dubins", 1.2)

    assert not session.configured_planner().parameters.allow_reverse
    backing = with_planners(GridBased=hybrid | {"motion_model_for_search": "REEDS_SHEPP"})
    limits = planner_for(backing)[2].configured_planner().parameters
    assert (limits.turning_radius, limits.allow_reverse, limits.turn_in_place) == (1.2, True, False)

    file = tmp_path / "lattice.json"
    file.write_text('{"lattice_metadata": {"motion_model": "ackermann", "turning_radius": 0.9}}')
    lattice = {"plugin": "nav2_smac_planner::SmacPlannerLattice", "lattice_filepath": str(file)}
    name, _, session = planner_for(with_planners(GridBased=lattice))
    assert (name, session.configured_planner().parameters.turning_radius) == ("hybrid_astar", 0.9)
    file.unlink()
    with pytest.raises(InputError, match="lattice_filepath"):
        inherited_parameters(with_planners(GridBased=lattice))


def test_nav2s_defaults_count_where_the_file_is_silent():
    name, margin, session = planner_for(with_planners(GridBased={}))
    assert (name, margin) == ("vcdp", pytest.approx(0.31))
    assert session.configured_planner().parameters.allow_unknown


def test_flow_cut_fits_a_wide_robot():
    costmap = {
        "global_costmap": {"ros__parameters": {"robot_radius": 0.5, "footprint_padding": 0.1}}
    }
    name, margin, _ = planner_for(NAV2 | {"global_costmap": costmap}, planner="flow_cut")
    assert name == "flow_cut"
    assert margin >= 0.6 - 1e-9


def test_a_size_that_the_user_chose_holds_until_the_footprint_changes():
    assert planner_for(NAV2, robot_radius=0.2)[2].settings.follow_footprint == "changes"


def test_each_planner_id_keeps_its_own_parameters(tmp_path):
    nav2 = with_planners(
        Road={"plugin": "nav2_smac_planner::SmacPlannerHybrid", "tolerance": 0.4},
        Dock={"plugin": "nav2_navfn_planner::NavfnPlanner", "tolerance": 0.0},
    )
    used = [planner_for(nav2, each)[0] for each in ("Road", "Dock", "GridBased", "flow_cut")]
    assert used == ["dubins", "vcdp", "dubins", "flow_cut"]
    session = planner_for(nav2)[2]
    start, near_the_edge = FramedPose((2.0, 5.0, 0.0)), FramedPose((9.8, 5.0, 0.0))
    assert session.plan([near_the_edge], start, "Road").plan.details["goal_moved"] > 0
    with pytest.raises(PlanningError, match="goal_tolerance"):
        session.plan([near_the_edge], start, "Dock")

    own = tmp_path / "own.xml"
    own.write_text(
        '<r><ComputePathToPose planner_id="Road"/><ComputePathToPose planner_id="Dock"/></r>'
    )
    changed = redirected(
        nav2 | {"bt_navigator": with_tree(own)["bt_navigator"]}, "jazzy", TREES, tmp_path
    )
    tree = ET.parse(changed["bt_navigator"]["ros__parameters"]["default_nav_to_pose_bt_xml"])
    assert [node.get("planner_id") for node in tree.getroot()] == ["GridBased", "Dock"]


def test_of_two_robots_the_launched_one_counts(tmp_path):
    other = copy.deepcopy(NAV2)
    other["global_costmap"]["global_costmap"]["ros__parameters"]["robot_radius"] = 0.7
    fleet = {"/small": NAV2, "site": {"large": other}}
    assert inherited_parameters(fleet, "small")["robot_radius"] == 0.3
    assert inherited_parameters(fleet, "/site/large")["robot_radius"] == 0.7
    changed = redirected(fleet, "jazzy", TREES, tmp_path, namespace="site/large")
    assert changed["/small"] == NAV2
    assert (
        "default_nav_to_pose_bt_xml" in changed["site"]["large"]["bt_navigator"]["ros__parameters"]
    )
    for namespace in ("", "third"):
        with pytest.raises(InputError, match="/small and /site/large"):
            inherited_parameters(fleet, namespace)


def test_wildcards_and_dotted_keys_are_read_as_ros_reads_them():
    nav2 = yaml.safe_load("""
    /**: {ros__parameters: {robot_base_frame: <robot_namespace>/hull, robot_radius: 0.9}}
    bt_navigator: {ros__parameters: {odom_topic: odom}}
    /*/global_costmap: {ros__parameters: {robot_radius: 0.4}}
    local_costmap: {local_costmap: {ros__parameters: {robot_radius: 0.1}}}
    planner_server: {ros__parameters: {GridBased.tolerance: 0.75, MyGridBased.tolerance: 9.0}}
    """)
    values = inherited_parameters(nav2, "r2")
    assert (values["robot_radius"], values["goal_tolerance"]) == (0.4, 0.75)
    assert values["robot_base_frame"] == "/r2/hull"


def test_a_costmap_that_was_never_published_is(tmp_path):
    nav2 = copy.deepcopy(NAV2)
    nav2["global_costmap"]["global_costmap"]["ros__parameters"]["publish_frequency"] = 0.0
    costmap = redirected(nav2, "jazzy", TREES, tmp_path)["global_costmap"]["global_costmap"]
    assert costmap["ros__parameters"]["publish_frequency"] == 1.0


@pytest.mark.parametrize("placeholder", ["", "replace/with/path/to/bt.xml"])
def test_whatever_fills_in_a_placeholder_for_the_tree_gets_our_paths(tmp_path, placeholder):
    said, chosen = [], {"planner": "flow_cut", "map_topic": "map"}
    changed = redirected(
        with_tree(placeholder), "jazzy", TREES, tmp_path, chosen=chosen, notify=said.append
    )
    assert Path(changed["bt_navigator"]["ros__parameters"]["default_nav_to_pose_bt_xml"]).is_file()
    assert NodeParameters(changed, "/planner_server").under("Smac") == {
        "plugin": "robust_planner::RobustPlanner",
        "planner": "flow_cut",
        "tolerance": 0.5,
        "allow_unknown": True,
    }
    assert "no file" in said[0]


@pytest.mark.parametrize("distro", ["humble", "jazzy", "kilted", "lyrical"])
def test_no_tree_assumes_the_name_of_a_checker(distro, tmp_path):
    for tree in TREES.glob(f"*_{distro}.xml"):
        assert "general_goal_checker" not in tree.read_text()
    lists = {"goal_checker_plugins": ["loose", "tight"], "controller_plugins": ["Pursuit"]}
    nav2 = NAV2 | {"controller_server": {"ros__parameters": lists}}
    navigator = redirected(nav2, distro, TREES, tmp_path)["bt_navigator"]["ros__parameters"]
    text = Path(navigator["default_nav_through_poses_bt_xml"]).read_text()
    assert '="FollowPath"' not in text
    assert ('default_goal_checker="loose"' in text) == (distro in ("kilted", "lyrical"))


def test_what_is_chosen_for_the_node_leaves_a_block_that_is_already_ours_alone(tmp_path):
    block = {"plugin": PLUGIN, "planner": "flow_cut"}
    navigator = {"ros__parameters": {"default_nav_to_pose_bt_xml": "filled/in/later.xml"}}
    nav2 = with_planners(GridBased=block) | {"bt_navigator": navigator}
    changed = redirected(nav2, "jazzy", TREES, tmp_path, chosen={"planner": "dubins"})
    assert NodeParameters(changed, "/planner_server").under("GridBased") == block


def test_our_own_plugins_parameters_all_carry_over_to_the_node():
    own = {
        "planner": "hybrid_astar",
        "turn_in_place": False,
        "turning_radius": 1.5,
        "max_risk": 0.1,
    }
    values = inherited_parameters(with_planners(GridBased={"plugin": PLUGIN} | own))
    assert own.items() <= values.items()


@pytest.mark.parametrize(
    "stock",
    [
        {"plugin": "nav2_smac_planner/SmacPlanner2D", "motion_model_for_search": "MOORE"},
        {"plugin": PLUGIN, "motion_model_for_search": "MOORE"},
        {"plugin": "nav2_navfn_planner/NavfnPlanner", "minimum_turning_radius": 0.4},
    ],
)
def test_a_robot_that_was_planned_for_on_a_grid_is_not_taken_for_a_car(stock):
    assert planner_for(with_planners(GridBased=stock))[0] == "vcdp"
