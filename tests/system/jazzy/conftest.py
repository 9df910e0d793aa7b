import pytest


@pytest.fixture(scope="session", autouse=True)
def _jazzy(_only_when_asked_and_able, needs):
    needs("jazzy")
