"""Parameters for a small Nav2. What is not given here is at Nav2's default."""

import os
from pathlib import Path

import yaml

OURS = {"plugin": "robust_planner::RobustPlanner"}
RADIUS = 0.22


def plugin(package, name, **values):
    """Return a stock plugin's parameters. Humble names some of them with a slash."""
    slashed = os.environ.get("ROS_DISTRO") == "humble" and package.endswith(
        ("planner", "behaviors")
    )
    return {"plugin": f"{package}{'/' if slashed else '::'}{name}", **values}


NAVFN = plugin("nav2_navfn_planner", "NavfnPlanner")
_CONTROLLERS = Path(__file__).parents[2] / "benchmarks/drives/config/controllers.yaml"
STOCK_MPPI = yaml.safe_load(_CONTROLLERS.read_text())["mppi"]


def costmap(namespace, **values):
    laser = {"topic": f"{namespace}/scan", "data_type": "LaserScan", "max_obstacle_height": 2.0}
    laser |= {"clearing": True, "marking": True, "inf_is_valid": True}
    return {
        "robot_radius": RADIUS,
        "resolution": 0.05,
        "update_frequency": 1.0,
        "always_send_full_costmap": True,
        "plugins": ["static", "obstacles", "inflation"],
        "static": plugin("nav2_costmap_2d", "StaticLayer", map_topic=f"{namespace}/map"),
        "obstacles": plugin(
            "nav2_costmap_2d", "ObstacleLayer", observation_sources="scan", scan=laser
        ),
        "inflation": plugin(
            "nav2_costmap_2d", "InflationLayer", inflation_radius=0.7, cost_scaling_factor=3.0
        ),
        **values,
    }


def servers(namespace, planners, *, body=None, global_costmap=None, controller=None):
    """Return each node's parameters, by its name within the namespace."""
    body = body or {}
    keep_out = plugin("nav2_costmap_2d", "KeepoutFilter", filter_info_topic=f"{namespace}/filter")
    window = {"rolling_window": True, "width": 3, "height": 3, "global_frame": "odom"}
    pursuit = {"desired_linear_vel": 0.7, "lookahead_dist": 0.45, "transform_tolerance": 0.5}
    behaviours = {"spin": "Spin", "backup": "BackUp", "wait": "Wait"}
    return {
        "planner_server": {"planner_plugins": list(planners), **planners},
        "global_costmap/global_costmap": costmap(
            namespace, track_unknown_space=True, filters=["keep_out"], keep_out=keep_out, **body
        )
        | (global_costmap or {}),
        "local_costmap/local_costmap": costmap(
            namespace, update_frequency=5.0, plugins=["obstacles", "inflation"], **window, **body
        ),
        "controller_server": {
            "controller_frequency": 10.0,
            "failure_tolerance": 0.3,
            "controller_plugins": ["FollowPath"],
            "FollowPath": plugin(
                "nav2_regulated_pure_pursuit_controller",
                "RegulatedPurePursuitController",
                **pursuit | (controller or {}),
            ),
        },
        "behavior_server": {
            "behavior_plugins": list(behaviours),
            **{name: plugin("nav2_behaviors", kind) for name, kind in behaviours.items()},
        },
        # A busy computer can take longer than the stock 20 ms to acknowledge a goal.
        "bt_navigator": {"default_server_timeout": 1000, "wait_for_service_timeout": 20_000},
        "robust_planner": {
            "map_topic": "global_costmap/costmap",
            "goal_topic": "",
            "follow_footprint": "always",
            "allow_unknown": True,
            "goal_tolerance": 0.5,
        },
    }
