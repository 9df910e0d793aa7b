import pytest

from tests.system.gazebo.simulators import installed


@pytest.fixture(scope="session", autouse=True)
def _gazebo(_only_when_asked, needs):
    needs(None, *installed().PACKAGES)
