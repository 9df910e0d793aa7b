"""A ROS domain that nobody else on this machine uses, and that does not reach the network."""

import os
import random
import socket
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

from gavel.errors import GavelError
from gavel_ros import zenoh
from gavel_ros.security.guard import ENABLE, has_keys
from gavel_ros.transport import OUTWARD_VARIABLES, localhost_variables

REPLACED_VARIABLES = (*OUTWARD_VARIABLES, "ROS_LOCALHOST_ONLY")
# Above 101, DDS's ports run into Linux's ephemeral ones.
_DOMAINS = range(1, 102)
# ROS's domain_coordinator claims a domain by holding this TCP port plus its id.
_CLAIM_PORT = 32768
_DDS_PORT, _DDS_PORTS_PER_DOMAIN = 7400, 250


@contextmanager
def claimed_domain(environment: Mapping[str, str]) -> Iterator[dict[str, str]]:
    """Yields the variables that lead there, once the `REPLACED_VARIABLES` are unset.

    It is never the `environment`'s own domain: there, a robot that lists this machine as a static
    peer would connect even to nodes that keep to localhost.
    """
    taken = environment.get("ROS_DOMAIN_ID")
    with socket.socket() as claim, ExitStack() as stack:
        candidates = (id for id in random.sample(_DOMAINS, len(_DOMAINS)) if str(id) != taken)
        id = next((id for id in candidates if _is_quiet(id) and _bind(claim, _CLAIM_PORT + id)), 0)
        if not id:
            raise GavelError("every ROS domain on this machine is in use. Stop some other run.")
        variables = {"ROS_DOMAIN_ID": str(id), **localhost_variables(environment)}
        if has_keys(environment):  # One machine's keys do not let it play all the others.
            variables[ENABLE] = "false"
        if zenoh.is_chosen(environment):
            variables |= stack.enter_context(zenoh.private_router(environment))
        yield variables


@contextmanager
def private_domain() -> Iterator[dict[str, str]]:
    """Move this process and its future children there. Yields the variables that attach a shell."""
    before = dict(os.environ)
    with claimed_domain(before) as variables:
        for name in REPLACED_VARIABLES:
            os.environ.pop(name, None)
        os.environ.update(variables)
        try:
            yield variables
        finally:
            os.environ.clear()
            os.environ.update(before)


def _is_quiet(domain: int) -> bool:
    """Whether the multicast port and the first participants' ports of the domain are all free."""
    first = _DDS_PORT + _DDS_PORTS_PER_DOMAIN * domain
    for port in (first, *range(first + 10, first + 74, 2)):
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            if not _bind(probe, port):
                return False
    return True


def _bind(claim: socket.socket, port: int) -> bool:
    try:
        claim.bind(("127.0.0.1", port))
    except OSError:
        return False
    return True
