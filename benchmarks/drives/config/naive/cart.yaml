# The cart's footprint is only in the local costmap. RPP has its defaults, and the rest is stock.

planner_server:
  ros__parameters:
    GridBased:
      plugin: nav2_navfn_planner::NavfnPlanner

controller_server:
  ros__parameters:
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController

global_costmap:
  global_costmap:
    ros__parameters:
      robot_radius: 0.22
      inflation_layer: {inflation_radius: 0.7, cost_scaling_factor: 3.0}

local_costmap:
  local_costmap:
    ros__parameters:
      footprint: "[[0.5, 0.3], [0.5, -0.3], [-0.5, -0.3], [-0.5, 0.3]]"
      rolling_window: true
      width: 3
      height: 3
      resolution: 0.05
      inflation_layer: {inflation_radius: 0.7, cost_scaling_factor: 3.0}
