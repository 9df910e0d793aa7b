cmake_minimum_required(VERSION 3.16)
project(gavel_bringup NONE)

find_package(ament_cmake REQUIRED)
option(GAVEL_EDITABLE "pip has linked the Python packages already, as `make setup` does" OFF)
get_filename_component(root ../.. REALPATH)

install(DIRECTORY ${root}/config ${root}/launch ${root}/maps ${root}/worlds
  DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

foreach(name clock_relay keepout_server kobuki_docking narrator)
  set(module gavel_bringup.${name})
  configure_file(../gavel_ros/executable.py.in ${name} @ONLY)
  install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/${name} DESTINATION lib/${PROJECT_NAME})
endforeach()

if(NOT GAVEL_EDITABLE)
  ament_python_install_package(${PROJECT_NAME})
endif()

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # ament probes pytest in build/, where Ubuntu's must import the plugin that pyproject.toml names.
  set(ENV{PYTHONPATH} "${root}:$ENV{PYTHONPATH}")
  ament_add_pytest_test(bringup ${root}/tests/bringup WORKING_DIRECTORY ${root} TIMEOUT 600)
endif()

ament_package()
