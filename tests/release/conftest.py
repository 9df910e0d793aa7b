import shutil
from pathlib import Path

import pytest


@pytest.fixture
def kept(tmp_path):
    """A copy of the first release's files. Merely opening a journal changes it."""
    return Path(shutil.copytree(Path(__file__).with_name("version-1"), tmp_path / "version-1"))
