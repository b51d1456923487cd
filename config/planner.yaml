# The parameters most often changed, at their defaults. docs/parameters.md has them all.
# Each can be changed while the node runs: ros2 param set /robust_planner planner dubins
/**:
  ros__parameters:
    planner: vcdp                # flow_cut, vcdp, dubins, spatial_network, wavefront, bug0, bug1, bug2

    # The robot
    robot_radius: 0.22           # m; every point of a path is at least this far from obstacles
    footprint: ""                # a polygon, "[[x, y], ...]", which outranks robot_radius
    robot_base_frame: base_link  # its transform is the start; with no TF, start_pose or initialpose is
    transform_tolerance: 1.0     # s; an older transform fails the request

    # The grid
    map_topic: map               # patches are read from the same name with _updates
    grid_kind: auto              # costmap, occupancy, or auto: a costmap if the topic's name says so
    allow_unknown: false         # whether unknown cells may be crossed, at a cost

    # Requests
    goal_topic: goal_pose        # "" for none
    goal_tolerance: 0.25         # m; how far the end may move when the goal itself can't be had
    time_limit: 2.0              # s; then the best safe path so far is returned, or none
    keep_route: true             # replanning stays on the route until it is blocked or clearly worse
    replan_when_blocked: false   # publish a new path, unasked, when a new grid blocks the last one
    autostart: true              # false to wait for a lifecycle manager

    # Each planner's margin for error
    # width: 0.6                 # m; flow_cut's corridor. Unset, it is 0.6 or the robot's diameter
    safety_weight: 1.0           # vcdp: 0 is the shortest path, and more keeps further from obstacles
    turning_radius: 0.4          # m; dubins' tightest turn
    position_tolerance: 0.05     # m; the error in position that a dubins path survives
