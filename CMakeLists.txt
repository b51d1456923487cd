# The build for colcon. pip uses setup.py alone, and needs none of this.
cmake_minimum_required(VERSION 3.20)
project(robust_planner LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(ament_cmake REQUIRED)
include(cmake/python.cmake)
install(DIRECTORY behavior_trees config launch DESTINATION share/${PROJECT_NAME})

find_package(nav2_core QUIET)
if(nav2_core_FOUND)
  find_package(pluginlib REQUIRED)
  add_subdirectory(plugin/bridge)
  add_subdirectory(plugin/adapter)
  # A Python from outside the system, such as pyenv's, has its library off the loader's path.
  set_target_properties(robust_planner_bridge PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS robust_planner_bridge robust_planner_plugin LIBRARY DESTINATION lib)
  pluginlib_export_plugin_description_file(nav2_core plugin/plugins.xml)
else()
  message(STATUS "Nav2 was not found, so the plugin is left out")
endif()

if(BUILD_TESTING)
  include(cmake/tests.cmake)
endif()

ament_package()
