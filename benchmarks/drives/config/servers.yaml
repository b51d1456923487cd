# What all drives share, by node. The robot's outline and the inflation radius come from its body.
# The world's obstacles lie beneath each costmap's layers.

global_costmap:
  global_frame: map
  plugins: [inflation]
  inflation: &inflation
    plugin: nav2_costmap_2d::InflationLayer
    cost_scaling_factor: 3.0

local_costmap:
  global_frame: odom
  rolling_window: true
  width: 5
  height: 5
  resolution: 0.05
  plugins: [inflation]
  inflation: *inflation

controller_server:
  goal_checker:
    plugin: nav2_controller::SimpleGoalChecker
    xy_goal_tolerance: 0.25
    yaw_goal_tolerance: 0.25
