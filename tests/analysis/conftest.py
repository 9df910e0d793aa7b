import json

import pytest

from tests.support.analysis import gavel


@pytest.fixture(scope="session")
def office(tmp_path_factory):
    """The folder and the result of the demo's mission, in which tb1 gets blocked."""
    out = tmp_path_factory.mktemp("office")
    flags = (
        "--no-traffic",
        "--faults",
        "example:office",
        "--method",
        "auction",
        "--out",
        out,
        "--json",
    )
    return out, json.loads(gavel("simulate", "example:office", *flags).stdout)
