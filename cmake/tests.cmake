# `colcon test` asks whether this build works with this ROS. The other tests are `make test`'s.
find_package(ament_cmake_pytest QUIET)
if(NOT ament_cmake_pytest_FOUND)
  return()
endif()

function(add_tests name path)
  ament_add_pytest_test(${name} ${PROJECT_SOURCE_DIR}/test/${path}
    ENV ROBUST_PLANNER_TEST_NAV2=1 APPEND_ENV PYTHONPATH=${KERNELS}
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} TIMEOUT 1800)
endfunction()

add_tests(library contract/test_promises.py)
if(nav2_core_FOUND)
  add_tests(install nav2/test_install.py)
  add_tests(plugin nav2/test_server.py)
  add_tests(plugin_and_node nav2/test_speed_filter.py)
endif()
