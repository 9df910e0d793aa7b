"""What DDS is told through the environment: to stay on this machine, and to bear lost packets."""

import os
import shlex
from collections.abc import Mapping
from pathlib import Path

from gavel import bundled

PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
# What can lead discovery off this machine. A DDS profile can name peers of its own.
OUTWARD_VARIABLES = (
    *("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_SUPER_CLIENT", "CYCLONEDDS_URI"),
    *PROFILE_VARIABLES,
)
# On the loopback interface, Cyclone DDS has room for only 10 processes on Humble and 33 on Jazzy.
_ROOMY_CYCLONE = (
    "<CycloneDDS><Domain><Discovery>"
    "<MaxAutoParticipantIndex>100</MaxAutoParticipantIndex>"
    "</Discovery></Domain></CycloneDDS>"
)
_PROFILE_IN_WORKING_FOLDER = Path("DEFAULT_FASTRTPS_PROFILES.xml")
_WITH_FAST_DDS_2 = ("humble", "iron", "jazzy")  # Version 3 spells a profile differently.


def localhost_variables(distribution: str, middleware: str) -> dict[str, str]:
    """What keeps discovery on this machine, once the `OUTWARD_VARIABLES` are unset."""
    variables = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if distribution == "humble":
        variables = {"ROS_LOCALHOST_ONLY": "1"}
    if middleware == "rmw_cyclonedds_cpp":
        variables["CYCLONEDDS_URI"] = _ROOMY_CYCLONE
    return variables


def export_line(variables: Mapping[str, str]) -> str:
    """The command that sets them in another shell."""
    words = (f"{name}={shlex.quote(value)}" for name, value in variables.items())
    return f"export {' '.join(words)}"


def use_bundled_profile() -> None:
    """Unless the user has one. Fast DDS reads it once, as the process's first node is made."""
    has_own = any(map(os.environ.get, PROFILE_VARIABLES)) or _PROFILE_IN_WORKING_FOLDER.exists()
    if not has_own and os.environ.get("ROS_DISTRO", "jazzy") in _WITH_FAST_DDS_2:
        os.environ[PROFILE_VARIABLES[0]] = str(bundled.folder("config") / "fastdds.xml")
