set(messages diagnostic_msgs lifecycle_msgs nav2_msgs visualization_msgs)
foreach(package nav2_costmap_2d pluginlib rclcpp rclcpp_lifecycle ${messages})
  find_package(${package} REQUIRED)
endforeach()

add_library(robust_planner_plugin SHARED
  localiser.cpp parameters.cpp reporter.cpp robust_planner.cpp speed_filter.cpp)
target_compile_options(robust_planner_plugin PRIVATE -Wall -Wextra)
if(TARGET nav2_core::nav2_core)
  target_link_libraries(robust_planner_plugin nav2_core::nav2_core)
else()
  # Before Kilted, Nav2 exports variables and no targets.
  ament_target_dependencies(robust_planner_plugin nav2_core nav2_costmap_2d)
endif()
target_link_libraries(robust_planner_plugin
  robust_planner_bridge pluginlib::pluginlib rclcpp::rclcpp rclcpp_lifecycle::rclcpp_lifecycle)
foreach(package ${messages})
  target_link_libraries(robust_planner_plugin ${${package}_TARGETS})
endforeach()
