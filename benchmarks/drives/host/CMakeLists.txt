# The program that runs Nav2's plugins for the benchmark. It is no part of the installed package.
cmake_minimum_required(VERSION 3.20)
project(drives_host LANGUAGES C CXX)

foreach(package ament_cmake nav2_core nav2_costmap_2d nlohmann_json pluginlib)
  find_package(${package} REQUIRED)
endforeach()

add_executable(host costmap.cpp main.cpp navigation.cpp)
target_compile_features(host PRIVATE cxx_std_17)
target_compile_options(host PRIVATE -O1 -Wall -Wextra)
target_link_libraries(host nlohmann_json::nlohmann_json)
ament_target_dependencies(host nav2_core nav2_costmap_2d pluginlib)
