cmake_minimum_required(VERSION 3.16)
project(gavel_ros NONE)

find_package(ament_cmake REQUIRED)
ament_package_xml()
option(GAVEL_EDITABLE "pip has linked the Python packages already, as `make setup` does" OFF)
get_filename_component(root ../.. REALPATH)

function(install_executable name module destination)
  configure_file(executable.py.in executables/${name} @ONLY)
  install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/executables/${name} DESTINATION ${destination})
endfunction()

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS gavel_ros/executables.py)
set(entry_pattern "\"([a-z_]+)\": \"(gavel_ros[a-z_.]+)\"")
file(STRINGS gavel_ros/executables.py entries REGEX ${entry_pattern})
foreach(entry ${entries})
  string(REGEX MATCH ${entry_pattern} _ ${entry})
  install_executable(${CMAKE_MATCH_1} ${CMAKE_MATCH_2} lib/${PROJECT_NAME})
endforeach()

if(NOT GAVEL_EDITABLE)
  ament_python_install_package(${PROJECT_NAME})

  # The core is no ROS package, so it comes with this one, laid out as in its wheel.
  install(DIRECTORY ${root}/src/gavel DESTINATION ${PYTHON_INSTALL_DIR} PATTERN __pycache__ EXCLUDE)
  install(DIRECTORY ${root}/config ${root}/examples ${root}/maps ${root}/src/gavel_msgs/msg
    DESTINATION ${PYTHON_INSTALL_DIR}/gavel/data PATTERN __pycache__ EXCLUDE)
  install_executable(gavel gavel.cli bin)
  file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/METADATA
    "Metadata-Version: 2.1\nName: gavel-fleet\nVersion: ${gavel_ros_VERSION}\n")
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/METADATA
    DESTINATION ${PYTHON_INSTALL_DIR}/gavel_fleet-${gavel_ros_VERSION}.dist-info)
endif()

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # ament probes pytest in build/, where Ubuntu's must import the plugin that pyproject.toml names.
  set(ENV{PYTHONPATH} "${root}:$ENV{PYTHONPATH}")
  ament_add_pytest_test(ros ${root}/tests/ros WORKING_DIRECTORY ${root} TIMEOUT 1800)
endif()

ament_package()
