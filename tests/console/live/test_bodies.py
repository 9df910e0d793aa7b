"""A request's body has one reading, as a file has."""

import asyncio
from datetime import datetime, timezone

import pytest

from gavel.console.live.submissions import amendment
from gavel.console.live.view import Today
from gavel.mission import Mission
from tests.support.console import NEVER


@pytest.mark.parametrize(
    ("name", "charset"), [("倉庫", "Shift_JIS"), ("מחסן", "windows-1255"), ("Ã©", "ISO-8859-1")]
)
def test_a_declared_charset_is_believed(api, name, charset):
    body = f"id,at,earliest_start\n{name},lab,{NEVER}".encode(charset)
    answer = api.ok("POST", "/api/tasks", body, Content_Type=f"text/csv; charset={charset}")
    assert answer["answers"][0]["subject"] == name


@pytest.mark.parametrize("charset", ["utf-8", "klingon", "zlib"])
def test_a_body_that_is_not_in_its_charset_is_refused(api, charset):
    answer = api(
        "POST", "/api/tasks", b"id,at\nK\xfcche,lab", Content_Type=f"text/csv; charset={charset}"
    )
    assert answer.status == 400
    assert f'not "{charset}" text' in answer.body["error"]


def test_a_key_that_is_given_twice_is_refused(api):
    answer = api("PATCH", "/api/tasks/a", b'{"priority": 1, "priority": 2}')
    assert (answer.status, "twice" in answer.body["error"]) == (400, True)


def test_a_number_in_an_amendment_is_seconds_even_if_it_looks_like_a_time():
    mission = Mission((), start=datetime(2027, 3, 25, 8, tzinfo=timezone.utc), timezone="UTC")
    assert asyncio.run(amendment({"due": 1430}, mission, Today(mission.start))) == {"due": 1430}
