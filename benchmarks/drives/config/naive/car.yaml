# The planner and the footprint are the car's. RPP has its defaults, and the rest is stock.

planner_server:
  ros__parameters:
    GridBased:
      plugin: nav2_smac_planner::SmacPlannerHybrid
      motion_model_for_search: DUBIN
      minimum_turning_radius: 0.7

controller_server:
  ros__parameters:
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController

global_costmap:
  global_costmap:
    ros__parameters:
      footprint: "[[0.6, 0.25], [0.6, -0.25], [-0.15, -0.25], [-0.15, 0.25]]"
      inflation_layer: {inflation_radius: 0.7, cost_scaling_factor: 3.0}

local_costmap:
  local_costmap:
    ros__parameters:
      footprint: "[[0.6, 0.25], [0.6, -0.25], [-0.15, -0.25], [-0.15, 0.25]]"
      rolling_window: true
      width: 3
      height: 3
      resolution: 0.05
      inflation_layer: {inflation_radius: 0.7, cost_scaling_factor: 3.0}
