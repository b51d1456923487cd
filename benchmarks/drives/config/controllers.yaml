# What is not given here or in robots.yaml is at the plugin's default. A dot nests a name.

# Where Jazzy's nav2_bringup departs from the defaults, but for drawing its samples in RViz.
mppi:
  plugin: nav2_mppi_controller::MPPIController
  motion_model: DiffDrive
  batch_size: 2000
  regenerate_noises: true
  prune_distance: 1.7
  critics:
    - ConstraintCritic
    - CostCritic
    - GoalCritic
    - GoalAngleCritic
    - PathAlignCritic
    - PathFollowCritic
    - PathAngleCritic
    - PreferForwardCritic
  CostCritic.near_goal_distance: 1.0
  PathAlignCritic.cost_weight: 14.0
  PathAlignCritic.max_path_occupancy_ratio: 0.05
  PathFollowCritic.offset_from_furthest: 5
  PathAngleCritic.cost_weight: 2.0
  PathAngleCritic.max_angle_to_furthest: 1.0

# The same for Humble's nav2_bringup, as Jazzy's has no DWB.
dwb:
  plugin: dwb_core::DWBLocalPlanner
  max_vel_x: 0.26
  max_speed_xy: 0.26
  max_vel_theta: 1.0
  acc_lim_x: 2.5
  decel_lim_x: -2.5
  acc_lim_theta: 3.2
  decel_lim_theta: -3.2
  linear_granularity: 0.05
  transform_tolerance: 0.2
  critics: [RotateToGoal, Oscillation, BaseObstacle, GoalAlign, PathAlign, PathDist, GoalDist]
  RotateToGoal.scale: 32.0
  BaseObstacle.scale: 0.02
  GoalAlign.scale: 24.0
  GoalAlign.forward_point_distance: 0.1
  PathAlign.scale: 32.0
  PathAlign.forward_point_distance: 0.1
  PathDist.scale: 32.0
  GoalDist.scale: 24.0
