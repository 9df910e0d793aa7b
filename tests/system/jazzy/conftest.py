import pytest


@pytest.fixture(scope="session", autouse=True)
def _jazzy(_only_when_asked, needs):
    needs("jazzy")
