from pathlib import Path

import pytest


def pytest_addoption(parser):
    parser.addoption("--shared", type=Path, help="Folder with the benchmark missions and data.")


@pytest.fixture(scope="session")
def shared(request):
    folder = request.config.getoption("--shared")
    if folder is None:
        pytest.skip("needs the benchmark missions and data: pass --shared DIR")
    return folder.resolve()
