"""A robot's own launch file, which starts the servers that the tests use."""

from launch import LaunchDescription
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from test.nav2.stack import NAVIGATION


def generate_launch_description():
    programs = NAVIGATION | {"lifecycle_manager": "nav2_lifecycle_manager"}
    return LaunchDescription(
        [
            Node(
                package=package,
                executable=program,
                namespace=LaunchConfiguration("namespace"),
                parameters=[LaunchConfiguration("params_file")],
                remappings=[("/tf", "tf"), ("/tf_static", "tf_static"), ("/clock", "clock")],
                output="screen",
            )
            for program, package in programs.items()
        ]
    )
