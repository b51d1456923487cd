# The node beside Nav2's planner_server, which keeps running because the global costmap lives in it.
# nav2.launch.py adds the robot's size and frame from your Nav2 parameters. To change anything else,
# add it to a copy of this file (not of planner.yaml) and pass that as planner_params_file.
/**:
  ros__parameters:
    map_topic: global_costmap/costmap
    grid_kind: costmap

    # goal_pose makes bt_navigator drive, and it then asks for the path by the action.
    # To see a path without driving it, publish on robust_planner/preview_goal.
    goal_topic: ""
    replan_when_blocked: false   # the behaviour tree replans

    # nav2_bringup's list of managed nodes is fixed, so the node activates itself.
    autostart: true
