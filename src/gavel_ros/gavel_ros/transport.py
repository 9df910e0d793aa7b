"""What DDS is told through the environment: whom to discover, and how to bear lost packets."""

import functools
import itertools
import os
import shlex
import socket
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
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


def mend_discovery(
    environment: Mapping[str, str], *, sees_all: bool, warn: Callable[[str], None]
) -> dict[str, str]:
    """The variables to change, so that discovery on a network without multicast works.

    A process `sees_all` if it asks who is on the graph. A discovery server tells that only to a
    super client.
    """
    changes = {}
    if sees_all and environment.get("ROS_DISCOVERY_SERVER"):
        changes["ROS_SUPER_CLIENT"] = "TRUE"
    peers = list(filter(None, environment.get("ROS_STATIC_PEERS", "").split(";")))
    with ThreadPoolExecutor() as pool:  # A name that is not found can take seconds.
        found = list(itertools.compress(peers, pool.map(_resolves, peers)))
    if missing := [peer for peer in peers if peer not in found]:
        # With one such name, such as that of a robot which is switched off, no node would start.
        changes["ROS_STATIC_PEERS"] = ";".join(found)
        warn(
            f"warning: ROS_STATIC_PEERS: no address was found for {', '.join(missing)}. "
            "Such a machine can still join, if it lists this one."
        )
    return changes


def mend_own_discovery(*, sees_all: bool) -> None:
    """For this process and its future children, before its first node is made."""
    warn = functools.partial(print, file=sys.stderr)
    os.environ.update(mend_discovery(os.environ, sees_all=sees_all, warn=warn))


def _resolves(peer: str) -> bool:
    try:
        return bool(socket.getaddrinfo(os.fsencode(peer), None, socket.AF_INET))
    except OSError:
        return False
