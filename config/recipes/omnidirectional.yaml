# A robot that moves in any direction.
# Merge this into your Nav2 parameters, in place of their GridBased and FollowPath blocks.

planner_server:
  ros__parameters:
    planner_plugins: [GridBased]
    GridBased:
      plugin: robust_planner::RobustPlanner
      planner: hybrid_astar
      allow_sideways: true
      turning_radius: 0.5  # of the arcs in a manoeuvre

controller_server:
  ros__parameters:
    controller_plugins: [FollowPath]
    FollowPath:
      plugin: nav2_mppi_controller::MPPIController
      motion_model: Omni
      Omni:  # Only Lyrical reads this.
        plugin: mppi::OmniMotionModel
      batch_size: 2000
      regenerate_noises: true
      prune_distance: 1.7
      critics: [ConstraintCritic, CostCritic, GoalCritic, GoalAngleCritic,
                PathAlignCritic, PathFollowCritic, PathAngleCritic, PreferForwardCritic]
      CostCritic:
        consider_footprint: true  # false if the costmaps have a robot_radius in place of a footprint
        near_goal_distance: 1.0
      PathAlignCritic:
        cost_weight: 14.0
        max_path_occupancy_ratio: 0.05
      PathFollowCritic:
        offset_from_furthest: 5
      PathAngleCritic:
        cost_weight: 2.0
        max_angle_to_furthest: 1.0
    goal_checker_plugins: [general_goal_checker]
    general_goal_checker:
      plugin: nav2_controller::SimpleGoalChecker
      xy_goal_tolerance: 0.25
      yaw_goal_tolerance: 0.25
    min_y_velocity_threshold: 0.001  # nav2_bringup's 0.5 hides sideways motion from the controller

global_costmap:
  global_costmap:
    ros__parameters:
      footprint: "[[0.5, 0.3], [0.5, -0.3], [-0.5, -0.3], [-0.5, 0.3]]"  # in both costmaps
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        inflation_radius: 0.88  # 0.3 m beyond the robot's furthest point
        cost_scaling_factor: 3.0

local_costmap:
  local_costmap:
    ros__parameters:
      footprint: "[[0.5, 0.3], [0.5, -0.3], [-0.5, -0.3], [-0.5, 0.3]]"
      rolling_window: true
      width: 5
      height: 5
      resolution: 0.05
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        inflation_radius: 0.88
        cost_scaling_factor: 3.0

velocity_smoother:  # nav2_bringup's limits allow no sideways motion.
  ros__parameters:
    max_velocity: [0.5, 0.5, 2.0]
    min_velocity: [-0.5, -0.5, -2.0]
    max_accel: [2.5, 2.5, 3.2]
    max_decel: [-2.5, -2.5, -3.2]
