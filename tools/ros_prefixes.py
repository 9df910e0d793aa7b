"""Makes a virtual environment that holds the ROS 2 wheels a ROS prefix, activated or not.

`make setup` copies this into the environment, whose Python imports it on start. Appending leaves
a sourced colcon workspace in front.
"""

import os
import sys

for _name in ("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"):
    _prefixes = [prefix for prefix in os.environ.get(_name, "").split(os.pathsep) if prefix]
    if sys.prefix not in _prefixes:
        os.environ[_name] = os.pathsep.join([*_prefixes, sys.prefix])
os.environ.setdefault("ROS_DISTRO", "jazzy")
os.environ.setdefault("ROS_VERSION", "2")
os.environ.setdefault("ROS_PYTHON_VERSION", "3")
