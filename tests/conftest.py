from pathlib import Path

import pytest


def pytest_addoption(parser):
    parser.addoption("--shared", type=Path, help="Folder with the benchmark missions and data.")


@pytest.fixture(scope="session")
def shared(request):
    folder = request.config.getoption("--shared")
    if folder is None:
        pytest.skip("needs the benchmark missions and data: pass --shared=DIR")
    return folder.resolve()


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Travel distances that tests work out stay out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield
