"""Keeps a simulation under rmw_zenoh to this machine, with a router of its own.

Zenoh ignores ROS's range of discovery. Its nodes meet at a router, and the usual one listens on
every interface and may be connected to real robots' routers.
"""

import re
import socket
import subprocess
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from gavel.errors import GavelError
from gavel_ros.installation import prefix_with
from gavel_ros.processes import spawn

_OVERRIDE = "ZENOH_CONFIG_OVERRIDE"
VARIABLES = (_OVERRIDE, "ZENOH_SESSION_CONFIG_URI", "ZENOH_ROUTER_CONFIG_URI")
_ROUTER = "lib/rmw_zenoh_cpp/rmw_zenohd"
_START_SECONDS = 30.0


def is_chosen(environment: Mapping[str, str]) -> bool:
    """Whether Zenoh is the middleware."""
    return environment.get("RMW_IMPLEMENTATION") == "rmw_zenoh_cpp"


def is_private(environment: Mapping[str, str]) -> bool:
    """Whether the variables of a `private_router` are in force."""
    override = environment.get(_OVERRIDE, "")
    port = re.search(r":(\d+)", override)
    return port is not None and override == _session(int(port[1]))


@contextmanager
def private_router(environment: Mapping[str, str]) -> Iterator[dict[str, str]]:
    """Run a router on the loopback interface, and yield the variables that lead a node to it."""
    if (prefix := prefix_with(environment, _ROUTER)) is None:
        raise GavelError("RMW_IMPLEMENTATION is rmw_zenoh_cpp, which is not installed.")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    own = {name: value for name, value in environment.items() if name not in VARIABLES}
    own[_OVERRIDE] = _override(connect="", listen=_endpoint(port))
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
    with spawn([str(prefix / _ROUTER)], env=own, **quiet) as router:
        try:
            _wait_for(router, port)
            yield {_OVERRIDE: _session(port)}
        finally:
            router.kill()


def _wait_for(router: "subprocess.Popen[bytes]", port: int) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while router.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if not probe.connect_ex(("127.0.0.1", port)):
                return
        time.sleep(0.02)
    raise GavelError(f"Zenoh's router did not start on port {port}. Is rmw_zenoh_cpp up to date?")


def _session(port: int) -> str:
    return _override(connect=_endpoint(port), listen=_endpoint(0))


def _override(*, connect: str, listen: str) -> str:
    endpoints = f"connect/endpoints=[{connect}];listen/endpoints=[{listen}]"
    return f"{endpoints};scouting/multicast/enabled=false"


def _endpoint(port: int) -> str:
    return f'"tcp/127.0.0.1:{port}"'
