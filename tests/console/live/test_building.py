"""A building and the people in it, through the API and the pages. The tests share one fleet."""

import pytest

from gavel.mission import load
from tests.support.console import TOKENS, Client, console
from tests.support.fleets import wait_until
from tests.support.two_floors import write_building


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    file = write_building(tmp_path_factory.mktemp("building"))
    with console(load(file), confirm_grace=5.0) as client:
        yield client


def closed(api):
    return {each["id"]: each for each in api.ok("GET", "/api/status")["closures"]}


def test_a_new_robot_serves_a_new_place_on_its_own_floor(api):
    api.ok("POST", "/api/places", {"name": "Zimmer 3", "at": [-4, 1.5], "floor": "first"})
    spare = {"id": "spare", "at": "-4, -2 on first", "speed": 1, "capabilities": "tray, arm"}
    api.ok("POST", "/api/robots", spare)
    api.ok("POST", "/api/tasks", {"id": "tea", "at": "Zimmer 3", "requires": "tray"})
    tea = api.until("tea", "succeeded")
    assert (tea["robot"], tea["at"], tea["floor"]) == ("spare", [-4, 1.5], "first")
    places = api.ok("GET", "/api/status")["places"]
    assert places == [{"name": "Zimmer 3", "at": [-4, 1.5], "floor": "first"}]


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("places", {"name": "x", "at": [1, 1], "floor": "frist"}, 400, 'Did you mean "first"'),
        ("places", {"name": "x"}, 400, 'has no "at"'),
        ("places", {"name": "ward", "at": [1, 1]}, 409, "the mission has a place"),
        ("robots", {"id": "x", "at": "wart"}, 400, 'Did you mean "ward"'),
        ("robots", {"id": "x", "at": [1, 1], "sped": 1}, 400, 'Did you mean "speed"'),
        ("zones/hal/close", None, 404, 'Did you mean "hall"'),
        ("zones/hall/close", {"for": 0}, 400, "for is 0"),
        ("zones/hall/close", {"area": [[0, 0], [1, 0], [1, 1]]}, 409, "Give the area another"),
        ("zones/x/close", {"area": [[0, 0], [1, 1], [1, 0], [0, 1]]}, 409, "sides that cross"),
        ("zones/vault/open", None, 409, "closed for good"),
        ("tasks/x/confirm", None, 404, "no such task"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(api, path, body, status, words):
    answer = api("POST", f"/api/{path}", body)
    assert (answer.status, words in answer.body["error"]) == (status, True), answer.body


def test_a_zone_is_closed_by_a_click_and_an_area_by_drawing_it(page, api):
    page.open(api.address)
    page.see("#map .parts text", "hall")
    page.click_map(8, 3)
    page.click("#story button", "For 1 h")
    page.see("#map .parts text", "hall (closed)")
    assert closed(api)["hall"]["until"] - closed(api)["hall"]["from"] == pytest.approx(3600)
    page.audit()
    page.click("#story button", "Open it")
    page.see("#story h2", "zone, open")

    page.click("#floors button:last-child")
    page.click("#area-open")
    page.click_map(5, 2)
    page.click_map(7, 3)
    page.type("#area-form [name=name]", "spill")
    page.click("#area-form .primary")
    page.see("#parts button", "spill: closed")
    [spill] = closed(api).values()
    assert (spill["floor"], spill["until"]) == ("first", None)
    assert [n for at in spill["area"] for n in at] == pytest.approx(
        [5, 2, 7, 2, 7, 3, 5, 3], abs=0.1
    )
    page.click("#story button", "Open it")

    for button, raisers in (("#alarm-raise", ["operator"]), ("#alarm button", [])):
        page.click(button)
        page.click("#question-yes")
        wait_until(lambda: api.ok("GET", "/api/status")["alarm"] == raisers, "the alarm")  # noqa: B023
    assert not closed(api)


def test_a_load_that_waits_too_long_needs_a_person_who_confirms_it_on_a_phone(page, api):
    order = {"id": "<b>linen", "from": "dock", "to": "ward", "confirm": True, "robot": "tb1"}
    api.ok("POST", "/api/tasks", order)
    page.open(api.address)
    page.see("#needs-list li", "<b>linen-pickup waits for a person to confirm it, since")

    page.open(Client(api.url, TOKENS.confirm).address, width=390, height=750, has_touch=True)
    page.see("#waiting h2", "tb1 waits at dock")
    assert page.find("#waiting button").size["height"] > 300
    page.audit()
    page.click("#waiting button", "Loaded")
    page.see("#waiting h2", "tb1 waits at ward")
    page.click("#waiting button", "Unloaded")
    assert api.until("<b>linen", "succeeded")["code"] == "confirmed"
