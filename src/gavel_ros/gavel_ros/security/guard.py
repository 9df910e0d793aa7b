"""Refuses to start a fleet that anyone on the network could command, and explains refused keys."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from gavel.errors import InputError
from gavel_ros import zenoh
from gavel_ros.transport import export_line, localhost_variables, way_out

ENABLE, STRATEGY = "ROS_SECURITY_ENABLE", "ROS_SECURITY_STRATEGY"
OPEN_NETWORK = "Start without keys, although anyone on the network can then command the fleet."
_REFUSALS = ("failed to create", "error creating", "failed to initialize")


class OpenNetworkError(InputError):
    """The fleet would be open to the network, and nobody has said that it may be."""


def has_keys(environment: Mapping[str, str]) -> bool:
    """Whether DDS Security is turned on. ROS takes only this spelling."""
    return environment.get(ENABLE) == "true"


def refuse_open_network(environment: Mapping[str, str], option: str) -> None:
    """Raise unless DDS Security or this machine bounds the fleet. `option` is how to go without."""
    if not (cause := way_out(environment)):
        return
    if zenoh.is_chosen(environment):
        remedies = [
            "For keys, use Fast DDS or Cyclone DDS, and run: gavel keys MISSION",
            f"With TLS and access control in Zenoh's own settings, or to stay open, add: {option}",
        ]
    elif has_keys(environment) and environment.get(STRATEGY) == "Enforce":
        return
    else:
        remedies = [
            "To close it, make keys for its machines: gavel keys MISSION",
            f"If all of it runs on this machine: {export_line(localhost_variables(environment))}",
            f"To stay open, add: {option}",
        ]
        if has_keys(environment):
            remedies[0] = (
                f"A node that lacks its keys would start without: export {STRATEGY}=Enforce, as "
                "the setup.sh from `gavel keys` does."
            )
    heading = f"anyone on the network could command this fleet, since {cause}."
    raise OpenNetworkError("\n  ".join([heading, *remedies]))


@contextmanager
def explained_refusals(what: str = "this") -> Iterator[None]:
    """Turns the middleware's refusal to make a node, topic or client into a message on the keys."""
    try:
        yield
    except RuntimeError as error:
        text = str(error)
        if not (has_keys(os.environ) and text.lower().startswith(_REFUSALS)):
            raise
        enclave = os.environ.get("ROS_SECURITY_ENCLAVE_OVERRIDE")
        keystore = os.environ.get("ROS_SECURITY_KEYSTORE", "(ROS_SECURITY_KEYSTORE is not set)")
        raise InputError(
            f"the keys {f'of {enclave} ' if enclave else ''}in {keystore} do not allow {what}, or "
            "cannot be used. Source the setup.sh that `gavel keys` made for this machine. "
            f"ROS says: {' '.join(text.partition(', at ')[0].split())}"
        ) from None
