# A round robot that turns on the spot.
# Merge this into your Nav2 parameters, in place of their GridBased and FollowPath blocks.

planner_server:
  ros__parameters:
    planner_plugins: [GridBased]
    GridBased:
      plugin: robust_planner::RobustPlanner

controller_server:
  ros__parameters:
    controller_plugins: [FollowPath]
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
    goal_checker_plugins: [general_goal_checker]
    general_goal_checker:
      plugin: nav2_controller::SimpleGoalChecker
      xy_goal_tolerance: 0.25
      yaw_goal_tolerance: 0.25

global_costmap:
  global_costmap:
    ros__parameters:
      robot_radius: 0.3  # yours, in both costmaps
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        inflation_radius: 0.6  # 0.3 m beyond the robot's furthest point
        cost_scaling_factor: 3.0

local_costmap:
  local_costmap:
    ros__parameters:
      robot_radius: 0.3
      rolling_window: true
      width: 5
      height: 5
      resolution: 0.05
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        inflation_radius: 0.6
        cost_scaling_factor: 3.0
