"""Start the planner by itself, and RViz on request."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

CONFIG = Path(get_package_share_directory("robust_planner")) / "config"
# Each robot in a namespace has its own transforms, as in nav2_bringup.
TF_REMAPS = [("/tf", "tf"), ("/tf_static", "tf_static")]


def start(context):
    given = context.launch_configurations
    if not Path(given["params_file"]).is_file():  # Launch would only warn, and carry on.
        raise FileNotFoundError(f"params_file {given['params_file']} does not exist")
    clock = {"use_sim_time": IfCondition(given["use_sim_time"]).evaluate(context)}
    overrides = {name: given[name] for name in ("planner", "map_topic") if given[name]}
    shared = {"namespace": given["namespace"], "remappings": TF_REMAPS, "output": "screen"}
    return [
        Node(
            package="robust_planner",
            executable="planner_node",
            name="robust_planner",
            parameters=[given["params_file"], clock | overrides],
            **shared,
        ),
        Node(
            package="rviz2",
            executable="rviz2",
            arguments=["-d", str(CONFIG / "planner.rviz")],
            parameters=[clock],
            condition=IfCondition(LaunchConfiguration("rviz")),
            **shared,
        ),
    ]


def generate_launch_description():
    arguments = [
        ("params_file", str(CONFIG / "planner.yaml"), "The node's parameters"),
        ("planner", "", "The planner, if not the one in params_file"),
        ("map_topic", "", "The grid's topic, if not the one in params_file"),
        ("namespace", "", "The robot's namespace"),
        ("use_sim_time", "false", "Whether to follow /clock"),
        ("rviz", "false", "Whether to start RViz"),
    ]
    declared = [DeclareLaunchArgument(n, default_value=v, description=d) for n, v, d in arguments]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])
