"""A simulation's own Zenoh router. A script that listens where it is told stands in for it."""

import socket
import sys

import pytest

pytest.importorskip("gavel_ros", reason="needs gavel_ros: run make setup")

from gavel_ros.domain import claimed_domain
from gavel_ros.transport import way_out

ROUTER = f"""#!{sys.executable} -S
import json, os, signal, socket
assert "ZENOH_ROUTER_CONFIG_URI" not in os.environ
settings = dict(pair.split("=") for pair in os.environ["ZENOH_CONFIG_OVERRIDE"].split(";"))
assert json.loads(settings["connect/endpoints"]) == []
[endpoint] = json.loads(settings["listen/endpoints"])
host, port = endpoint.removeprefix("tcp/").split(":")
server = socket.create_server((host, int(port)))
signal.pause()
"""


def test_a_simulation_leaves_the_sites_router_for_one_on_loopback_that_ends_with_it(tmp_path):
    router = tmp_path / "lib" / "rmw_zenoh_cpp" / "rmw_zenohd"
    router.parent.mkdir(parents=True)
    router.write_text(ROUTER)
    router.chmod(0o755)
    site = {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp", "ZENOH_ROUTER_CONFIG_URI": "robots.json5"}
    with claimed_domain(site | {"AMENT_PREFIX_PATH": str(tmp_path)}) as variables:
        settings = dict(pair.split("=") for pair in variables["ZENOH_CONFIG_OVERRIDE"].split(";"))
        assert settings["listen/endpoints"] == '["tcp/127.0.0.1:0"]'
        address = "127.0.0.1", int(settings["connect/endpoints"].split(":")[1][:-2])
        socket.create_connection(address).close()
        assert way_out(site)
        assert not way_out(site | variables)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(address)
