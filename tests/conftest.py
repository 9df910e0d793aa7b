import gc
import os
from pathlib import Path

import pytest

from gavel.startup import tune_process
from tests.support.browser import browser, page, running_chromium  # noqa: F401

TESTS = Path(__file__).parent


def pytest_addoption(parser):
    parser.addoption("--shared", type=Path, help="Folder with the benchmark missions and data.")


def pytest_configure():
    """The tests start hundreds of Pythons, each of which would otherwise compile Gavel anew."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    tune_process()


def pytest_collection_finish():
    gc.freeze()  # Or every full collection walks all the tests and libraries.


def _lane(item):
    if TESTS / "ros" / "run" in item.path.parents:
        return "runs"
    is_live = TESTS / "ros" in item.path.parents or "ros_domain" in item.fixturenames
    return "ros" if is_live else "core"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Under xdist, the ROS tests, which mostly wait, run in two queues beside all the others."""
    if hasattr(config, "workerinput"):
        for item in items:
            if (lane := _lane(item)) != "core":  # The others go to whichever worker is free.
                item.add_marker(pytest.mark.xdist_group(lane))


def pytest_runtest_setup(item):
    """Live nodes have leases to keep, so the core lane takes only the time that they leave."""
    if hasattr(item.config, "workerinput") and _lane(item) == "core":
        os.setpriority(os.PRIO_PROCESS, 0, 19)


@pytest.fixture(scope="session")
def shared(request):
    folder = request.config.getoption("--shared")
    if folder is None:
        pytest.skip("needs the benchmark missions and data: pass --shared=DIR")
    return folder.resolve()


@pytest.fixture(scope="session", autouse=True)
def time_for_bid_rules():
    """At the core lane's priority, a sound rule can wait a second for a processor."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gavel.planning.bid_rules.CALL_SECONDS", 30.0)
        yield


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Travel distances that tests work out, and their tokens, stay out of the user's home."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        for variable in ("GAVEL_TOKEN", "GAVEL_WATCH_TOKEN", "GAVEL_CONFIRM_TOKEN"):
            patch.delenv(variable, raising=False)
        yield
