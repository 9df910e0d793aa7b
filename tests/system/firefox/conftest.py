"""A test that is imported into this folder gets its `page` in Firefox."""

import pytest

from tests.support.browser import Page, firefox


@pytest.fixture(scope="session")
def running_firefox():
    with firefox() as fox:
        yield fox


@pytest.fixture
def page(running_firefox):
    """At the test's end, no script may have failed."""
    running_firefox.errors.clear()
    yield Page(running_firefox)
    running_firefox.get("about:blank")
    assert running_firefox.errors == []
