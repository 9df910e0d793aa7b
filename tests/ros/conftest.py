import pytest


@pytest.fixture(autouse=True, scope="module")
def cached_bytecode():
    """These tests start a hundred Pythons, each of which would otherwise compile Gavel anew."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
        yield
