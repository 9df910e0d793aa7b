"""Sets Fast DDS up for links that lose packets, which ROS 2's QoS cannot do."""

import os
from pathlib import Path

from gavel import bundled

PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
_PROFILE_IN_WORKING_FOLDER = Path("DEFAULT_FASTRTPS_PROFILES.xml")
_WITH_FAST_DDS_2 = ("humble", "iron", "jazzy")  # Version 3 spells a profile differently.


def use_bundled_profile() -> None:
    """Unless the user has one. Fast DDS reads it once, as the process's first node is made."""
    has_own = any(map(os.environ.get, PROFILE_VARIABLES)) or _PROFILE_IN_WORKING_FOLDER.exists()
    if not has_own and os.environ.get("ROS_DISTRO", "jazzy") in _WITH_FAST_DDS_2:
        os.environ[PROFILE_VARIABLES[0]] = str(bundled.folder("config") / "fastdds.xml")
