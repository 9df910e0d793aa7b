<?xml version="1.0"?>
<package format="3">
  <name>gavel_msgs</name>
  <version>0.3.0</version>
  <description>Messages, services and the PerformTask action of the Gavel fleet stack.</description>
  <maintainer email="gavel@example.org">Gavel maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>

  <depend>action_msgs</depend>
  <depend>rcl_interfaces</depend>

  <exec_depend>rosidl_default_runtime</exec_depend>

  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
