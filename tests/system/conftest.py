"""System tests: whole missions, with real Nav2 under the launch files or with its stand-in.

They take up to minutes each, so only `make test-system` runs them.
"""

import os
from pathlib import Path

import pytest

from gavel.errors import GavelError
from gavel_bringup.host import Host

_ASKED = "GAVEL_SYSTEM_TESTS"


@pytest.fixture(scope="session")
def needs():
    """`needs("jazzy", "nav2_amcl")` skips the test unless that is what is sourced."""

    def check(distribution, *packages):
        host = Host(os.environ, Path())
        if distribution not in (None, host.distribution):
            sourced = host.distribution or "none"
            pytest.skip(f"needs ROS 2 {distribution}, and the one sourced is {sourced}")
        try:
            host.require("ros2launch", "nav2_bringup", *packages)
        except GavelError as error:
            pytest.skip(f"needs a sourced ROS 2 with Nav2. {str(error).splitlines()[0]}")

    return check


@pytest.fixture(scope="session", autouse=True)
def _only_when_asked():
    if not os.environ.get(_ASKED):
        pytest.skip(f"a system test: run make test-system, or set {_ASKED}=1")
