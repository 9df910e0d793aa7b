import pytest

from gavel.travel.network import Network


@pytest.fixture(autouse=True)
def cache_folder(tmp_path, monkeypatch):
    """Each test starts with an empty cache of its own."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache" / "gavel" / "travel"


@pytest.fixture
def searches(monkeypatch):
    """A list that grows by one for each place that a network is searched from."""
    roots_seen, search = [], Network.trees

    def counted(network, roots):
        roots_seen.extend(roots)
        return search(network, roots)

    monkeypatch.setattr(Network, "trees", counted)
    return roots_seen
