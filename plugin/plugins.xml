<library path="robust_planner_plugin">
  <class type="robust_planner::RobustPlanner" base_class_type="nav2_core::GlobalPlanner">
    <description>A global planner that states its margin and checks it</description>
  </class>
</library>
