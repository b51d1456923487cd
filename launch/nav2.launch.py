"""Start nav2_bringup with robust_planner as its global planner.

Use it in place of bringup_launch.py, with the same arguments: those not listed here pass through.
"""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

import yaml
from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.conditions import IfCondition
from launch.launch_description_sources import AnyLaunchDescriptionSource
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterFile

from robust_planner.ros.bringup import inherited_parameters, own_parameters, redirected, with_plugin

SHARE = Path(get_package_share_directory("robust_planner"))
BRINGUP = Path(get_package_share_directory("nav2_bringup"))


def planner_node(namespace: str, parameters: list[object]) -> Node:
    return Node(
        package="robust_planner",
        executable="planner_node",
        name="robust_planner",
        namespace=namespace,
        parameters=[str(SHARE / "config" / "nav2.yaml"), *parameters],
        remappings=[("/tf", "tf"), ("/tf_static", "tf_static")],
        output="screen",
    )


def start(context):
    given = context.launch_configurations
    scratch = Path(tempfile.mkdtemp(prefix="robust_planner_"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)

    def saved(name, parameters):
        (scratch / name).write_text(yaml.safe_dump(parameters, sort_keys=False))
        return str(scratch / name)

    # As in nav2_bringup, the file may use substitutions such as $(find-pkg-share ...).
    source = ParameterFile(given["params_file"], allow_substs=True)
    nav2 = yaml.safe_load(source.evaluate(context).read_bytes())
    distro, namespace = os.environ.get("ROS_DISTRO", "jazzy"), given["namespace"]
    own_file = [given["planner_params_file"]] if given["planner_params_file"] else []
    if own_file and not Path(own_file[0]).is_file():  # Launch would only warn, and carry on.
        raise FileNotFoundError(f"planner_params_file {own_file[0]} does not exist")
    overrides = {"use_sim_time": IfCondition(given["use_sim_time"]).evaluate(context)}
    if given["planner"]:
        overrides["planner"] = given["planner"]
    chosen = overrides
    if own_file:
        chosen = own_parameters(yaml.safe_load(Path(own_file[0]).read_bytes()), namespace) | chosen
    if IfCondition(given["use_plugin"]).evaluate(context):
        changed, nodes = with_plugin(nav2, namespace, chosen), []
    else:
        changed = redirected(
            nav2,
            distro,
            SHARE / "behavior_trees",
            scratch,
            namespace=namespace,
            chosen=chosen,
            notify=get_logger("robust_planner").warning,
        )
        # Launch would file a dict under the node's name, where it outranks a later file's /**.
        values = inherited_parameters(nav2, namespace, chosen)
        inherited = saved("inherited.yaml", {"/**": {"ros__parameters": values}})
        nodes = [planner_node(namespace, [inherited, *own_file, overrides])]

    arguments = {"params_file": saved("nav2_params.yaml", changed)}
    if namespace:
        arguments["use_namespace"] = "true"
    if "map" in given:  # Humble has no default, and so wants it passed by name.
        arguments["map"] = given["map"]
    stack = IncludeLaunchDescription(
        AnyLaunchDescriptionSource(str(BRINGUP / "launch" / given["nav2_launch"])),
        launch_arguments=arguments.items(),
    )
    return [*nodes, GroupAction([stack])]


def generate_launch_description():
    arguments = [
        ("params_file", str(BRINGUP / "params" / "nav2_params.yaml"), "Your Nav2 parameters"),
        ("planner_params_file", "", "Parameters for robust_planner, which override the rest"),
        ("planner", "", "The planner, if not the default or the one in planner_params_file"),
        ("use_plugin", "false", "Whether to plan in planner_server, and start no node of ours"),
        ("nav2_launch", "bringup_launch.py", "A launch file of nav2_bringup, or a full path"),
        ("namespace", "", "The robot's namespace"),
        ("use_sim_time", "false", "Whether to follow /clock"),
    ]
    declared = [DeclareLaunchArgument(n, default_value=v, description=d) for n, v, d in arguments]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])
