"""What the middleware is told through the environment: whom to reach, and how to bear losses."""

import functools
import itertools
import os
import shlex
import socket
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from gavel.errors import InputError
from gavel_ros import fast_dds, zenoh

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
# What can lead discovery off this machine. A profile can name peers of its own.
_PEER_VARIABLES = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")
OUTWARD_VARIABLES = (
    *_PEER_VARIABLES,
    *("ROS_SUPER_CLIENT", "CYCLONEDDS_URI"),
    *fast_dds.PROFILE_VARIABLES,
    *zenoh.VARIABLES,
)
_CYCLONE = "rmw_cyclonedds_cpp"
# By default, Cyclone DDS has room there for only 10 processes on Humble and 33 on Jazzy.
_CYCLONE_ON_LOOPBACK = (
    "<CycloneDDS><Domain>{}<Discovery>"
    "<MaxAutoParticipantIndex>100</MaxAutoParticipantIndex>"
    "</Discovery></Domain></CycloneDDS>"
)
_LOOPBACK = '<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces></General>'
_HEEDS_LOCALHOST_ONLY = ("humble", "iron", "jazzy")


def localhost_variables(environment: Mapping[str, str]) -> dict[str, str]:
    """What keeps DDS's discovery on this machine, once the `OUTWARD_VARIABLES` are unset."""
    variables = {"ROS_LOCALHOST_ONLY": "1"} if _is_humble(environment) else {RANGE: "LOCALHOST"}
    if environment.get("RMW_IMPLEMENTATION") == _CYCLONE:
        interface = "" if _is_humble(environment) else _LOOPBACK  # Humble names it itself.
        variables["CYCLONEDDS_URI"] = _CYCLONE_ON_LOOPBACK.format(interface)
    return variables


def way_out(environment: Mapping[str, str]) -> str:
    """What lets discovery reach beyond this machine, in a few words, or "" if nothing does."""
    if zenoh.is_chosen(environment):
        return "" if zenoh.is_private(environment) else "Zenoh's router listens on the network"
    for name in _PEER_VARIABLES:
        if environment.get(name):
            return f"{name} is set"
    if environment.get("RMW_IMPLEMENTATION") == _CYCLONE:
        ours = localhost_variables(environment)["CYCLONEDDS_URI"]
        if environment.get("CYCLONEDDS_URI", "") not in ("", ours):
            return "CYCLONEDDS_URI may name other machines"
    elif profile := fast_dds.own_profile(environment):
        return f"the Fast DDS profile {profile} may name other machines"
    if (
        environment.get("ROS_LOCALHOST_ONLY") == "1"
        and environment.get("ROS_DISTRO") in _HEEDS_LOCALHOST_ONLY
    ):
        return ""
    if _is_humble(environment):
        return "ROS_LOCALHOST_ONLY is not 1"
    if environment.get(RANGE) in ("LOCALHOST", "OFF") or fast_dds.is_on_loopback(environment):
        return ""
    return f"{RANGE} is not LOCALHOST"


def loopback_variables(environment: Mapping[str, str]) -> dict[str, str]:
    """What makes a Fast DDS that is meant for this machine listen on the loopback interface alone.

    After Humble, LOCALHOST only keeps a node from calling out. It still answers any machine that
    lists this one as a static peer. Cyclone DDS cannot be moved there for some nodes only, as they
    would lose sight of the others: the `localhost_variables` move them all.
    """
    is_moot = way_out(environment) or _is_humble(environment) or environment.get(RANGE) == "OFF"
    if is_moot or not fast_dds.is_chosen(environment):
        return {}
    return fast_dds.loopback_variables(environment)


def export_line(variables: Mapping[str, str]) -> str:
    """The command that sets them in another shell."""
    words = (f"{name}={shlex.quote(value)}" for name, value in variables.items())
    return f"export {' '.join(words)}"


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
        # With no peer at all, the fleet would pass for one on a single machine.
        changes["ROS_STATIC_PEERS"] = ";".join(found) or "127.0.0.1"
        warn(
            f"warning: ROS_STATIC_PEERS: no address was found for {', '.join(missing)}. "
            "Such a machine can still join, if it lists this one."
        )
    return changes


def prepare_own_transport(*, only_watches: bool) -> None:
    """Set the variables of this process and its future children, before its first node is made.

    A process that `only_watches` offers nothing to command, and asks who is on the graph.
    """
    warn = functools.partial(print, file=sys.stderr)
    os.environ.update(mend_discovery(os.environ, sees_all=only_watches, warn=warn))
    if not only_watches:
        os.environ.update(loopback_variables(os.environ))
    os.environ.update(fast_dds.lossy_link_variables(os.environ))
    if not way_out(os.environ):
        with suppress(InputError):  # With nowhere to write the profile, discovery is only slower.
            os.environ.update(fast_dds.lossy_link_variables(os.environ, is_local=True))


def _is_humble(environment: Mapping[str, str]) -> bool:
    """Humble is the last distribution without a range of discovery."""
    return environment.get("ROS_DISTRO") == "humble"


def _resolves(peer: str) -> bool:
    try:
        return bool(socket.getaddrinfo(os.fsencode(peer), None, socket.AF_INET))
    except OSError:
        return False
