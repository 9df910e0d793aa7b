import pytest

from gavel.console.live import view
from gavel.mission import Battery, Mission, Pose, Robot
from tests.support.console import console
from tests.support.fleets import PATIENCE

PLACES = {"dock": Pose(0, 0), "lab": Pose(4, 3), "Küche": Pose(8, 0)}


@pytest.fixture(autouse=True)
def patient_console(monkeypatch):
    """A virtual fleet that a busy machine holds up has not lost its auctioneer.

    Nor do its messages overtake each other.
    """
    monkeypatch.setattr(view, "_OVERTAKING_SECONDS", 0.0)
    monkeypatch.setattr(view, "FAILOVER_SECONDS", PATIENCE)


@pytest.fixture(scope="session")
def two_robots():
    robots = (
        Robot("tb1", PLACES["dock"], speed=1.0, battery=Battery(1e6, 600, 0.75)),
        Robot("tb2", Pose(9, 4), speed=1.0),
    )
    return Mission(robots, places=PLACES)


@pytest.fixture
def api(two_robots):
    """A standing fleet on an open floor, with nothing to do."""
    with console(two_robots) as client:
        yield client
