cmake_minimum_required(VERSION 3.20)
project(bridge_test CXX)
add_compile_options(-Werror)

add_subdirectory(../../plugin/bridge bridge)
add_library(scenarios MODULE scenarios.cpp)
target_link_libraries(scenarios robust_planner_bridge pthread)
# Like planner_server, the host is linked to neither Python nor the bridge.
add_executable(host host.cpp)
target_link_libraries(host ${CMAKE_DL_LIBS})
