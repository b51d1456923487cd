# Installs the Python package, its kernels and its programs. setup.py and setup.cfg define them.
find_package(ament_cmake_python REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter)

# ament would read setup.cfg from a folder where the files that it names are missing.
file(TOUCH ${CMAKE_CURRENT_BINARY_DIR}/empty.cfg)
ament_python_install_package(${PROJECT_NAME}
  PACKAGE_DIR ${PROJECT_SOURCE_DIR}/${PROJECT_NAME} SETUP_CFG ${CMAKE_CURRENT_BINARY_DIR}/empty.cfg)
# The package reads its version there.
install(FILES ${PROJECT_SOURCE_DIR}/package.xml DESTINATION ${PYTHON_INSTALL_DIR}/${PROJECT_NAME})

set(KERNELS ${CMAKE_CURRENT_BINARY_DIR}/kernels)
add_custom_target(kernels ALL
  COMMAND ${Python3_EXECUTABLE} setup.py --quiet build_ext
    --build-lib ${KERNELS} --build-temp ${KERNELS}.temp
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
  COMMENT "Compiling the kernels that have changed")
install(DIRECTORY ${KERNELS}/${PROJECT_NAME} DESTINATION ${PYTHON_INSTALL_DIR})

# `ros2 run` looks in lib, and a shell in bin.
set(entry_point "^ +([a-z_-]+) = ([a-z_.]+):([a-z_]+)$")
file(STRINGS ${PROJECT_SOURCE_DIR}/setup.cfg scripts REGEX ${entry_point})
foreach(script ${scripts})
  string(REGEX MATCH ${entry_point} script ${script})
  set(program ${CMAKE_CURRENT_BINARY_DIR}/scripts/${CMAKE_MATCH_1})
  set(module ${CMAKE_MATCH_2})
  set(function ${CMAKE_MATCH_3})
  configure_file(${CMAKE_CURRENT_LIST_DIR}/script.py.in ${program} @ONLY
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS ${program} DESTINATION lib/${PROJECT_NAME})
  install(PROGRAMS ${program} DESTINATION bin)
endforeach()
