"""Start Nav2's own Gazebo simulation with robust_planner as its global planner.

Arguments of nav2.launch.py and of the simulation, such as planner and headless, pass through.
With use_plugin:=true the plugin plans, in planner_server, and otherwise our node does.
This file has not been run against the current Gazebo; see docs/gazebo.md.
"""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration

NAV2 = Path(get_package_share_directory("robust_planner")) / "launch" / "nav2.launch.py"


def generate_launch_description():
    simulation = DeclareLaunchArgument(
        "simulation",
        default_value="tb3_simulation_launch.py",
        description="A simulation launch file of nav2_bringup, or a full path",
    )
    arguments = {"nav2_launch": LaunchConfiguration("simulation"), "use_sim_time": "true"}
    stack = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(NAV2)), launch_arguments=arguments.items()
    )
    return LaunchDescription([simulation, stack])
