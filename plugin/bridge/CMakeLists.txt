# The bridge needs Python and no ROS, so the tests can build it anywhere.
find_package(Python3 REQUIRED COMPONENTS Interpreter Development)
find_package(Threads REQUIRED)

add_library(robust_planner_bridge SHARED bridge.cpp python.cpp)
target_compile_features(robust_planner_bridge PUBLIC cxx_std_17)
target_compile_options(robust_planner_bridge PRIVATE -Wall -Wextra)
target_include_directories(robust_planner_bridge PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(robust_planner_bridge PRIVATE Python3::Python Threads::Threads ${CMAKE_DL_LIBS})
target_compile_definitions(robust_planner_bridge PRIVATE PYTHON_EXECUTABLE="${Python3_EXECUTABLE}")
# pluginlib unloads a plugin on cleanup, but Python and NumPy can start only once in a process.
target_link_options(robust_planner_bridge PRIVATE "LINKER:-z,nodelete")

execute_process(
  COMMAND ${Python3_EXECUTABLE} -c "import ros_wheels_bootstrapper"
  RESULT_VARIABLE lacks_ros_wheels OUTPUT_QUIET ERROR_QUIET)
if(NOT lacks_ros_wheels)
  target_compile_definitions(robust_planner_bridge PRIVATE HAS_ROS_WHEELS)
endif()
