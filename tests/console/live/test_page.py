"""The live page in Chromium, over a virtual fleet."""

import dataclasses

import pytest

from gavel import bundled
from gavel.console.live import view
from gavel.console.web.server import Listening
from gavel.mission import Fault, FaultKind, Faults, Pose, Task, load
from tests.support.console import NEVER, ODD_NAMES, TOKENS, Client, console

Keys = pytest.importorskip("selenium.webdriver", reason="needs: pip install selenium").Keys


def test_an_order_is_given_amended_and_cancelled_by_keyboard_alone(page, api):
    page.open(api.address)
    page.see("#robots tr", "tb1", "75%")
    assert TOKENS.command not in page.browser.current_url
    page.find("#order-open").send_keys(Keys.ENTER)
    page.press("lab", Keys.TAB, "nowhere", Keys.TAB * 5, Keys.ENTER, Keys.TAB)
    page.press("tea", Keys.TAB, "9 d", Keys.ENTER)
    page.see("#order-error", '"nowhere" is not a place')
    page.audit()
    page.type("[name=to]", "Küche")
    page.press(Keys.ENTER)
    page.see("#story", "tea", "queued", "Waits for tea-pickup to be done", "tea goes to")
    assert api.ok("GET", "/api/tasks/tea")["same_robot_as"] == "tea-pickup"

    page.find("#story button", "Amend").send_keys(Keys.ENTER)
    page.audit()
    page.press(Keys.TAB, "urgent", Keys.ENTER)
    page.see("#story", "Priority urgent")
    page.audit()
    page.find("#story button", "Cancel").send_keys(Keys.ENTER)
    page.press(Keys.TAB, Keys.ENTER)
    page.see("#story h2", "cancelled")
    page.press(Keys.ESCAPE, "/", "kuche")
    page.see("#listing-note", "1 of 2")
    page.see_none("#story")


def test_what_needs_a_person_comes_first_with_the_button_that_settles_it(page, two_robots):
    third = dataclasses.replace(two_robots.robots[1], id="tb3", at=Pose(5, 8))
    mission = dataclasses.replace(two_robots, robots=(*two_robots.robots, third))
    tasks = [
        {"id": "lift", "at": "dock", "duration": NEVER / 10, "action": "lift", "robot": "tb1"},
        {"id": "take", "at": "Küche", "robot": "tb2"},
        {
            "id": "bring",
            "at": "lab",
            "earliest_start": NEVER,
            "after": "take",
            "same_robot_as": "take",
        },
        {"id": "tardy", "at": "lab", "earliest_start": NEVER, "due": 5, "robot": "tb2"},
        {"id": "far", "at": [5, 20], "robot": "tb3"},
    ]
    faults = Faults(faults=(Fault(time=0.0, kind=FaultKind.BLOCK, robot="tb3"),))
    with console(mission, faults) as api:
        api.ok("POST", "/api/tasks", tasks)
        api.until("lift", "running")
        api.until("take", "succeeded")
        api.fleet.freeze("tb1")
        api.ok("DELETE", "/api/tasks/bring")
        api.until("lift", "in_doubt")
        api.fleet.speed = 5
        page.open(api.address, width=800)
        page.see("#map .robot", "tb1 (silent)")
        assert page.find("#needs").rect["y"] < page.find("#stage").rect["y"]

        page.audit()
        page.find("[data-kind=at_risk] button", "Put it first").send_keys(Keys.ENTER)
        page.see("#tasks tr", "tardy urgent")
        for kind, words, button in (
            ("in_doubt", "lift is in doubt", "It was done"),
            ("stranded", "its load is still on tb2", "I have taken it off"),
            ("stuck", "tb3 has not moved", "Pause"),
            ("lost", "tb1 is silent", "Remove"),
        ):
            page.see(f"[data-kind={kind}]", words)
            page.find(f"[data-kind={kind}] button", button).send_keys(Keys.ENTER)
            if button == "Remove":
                page.audit()
                page.click("#question-yes")
            page.see_none(f"[data-kind={kind}]")
        assert api.ok("GET", "/api/tasks/lift")["status"] == "succeeded"
        modes = [robot["mode"] for robot in api.ok("GET", "/api/status")["robots"]]
        assert modes == ["removed", "active", "paused"]


def test_all_robots_are_paused_and_resumed_and_one_drained(page, api):
    page.open(api.address)
    page.click("#all button", "Pause all")
    page.see("#fleet-note", "0 of 2")
    page.click("#all button", "Resume all")
    page.see("#fleet-note", "2 of 2")
    page.click_map(9, 4)
    page.click("#story button", "Drain")
    page.see("#robots tr", "tb2", "drained", "Resume")


def test_on_a_tablet_a_task_is_ordered_by_touch_and_a_table_dropped(page, api, tmp_path):
    def tap(x, y):
        for kind, points in (("touchStart", [{"x": x, "y": y}]), ("touchEnd", [])):
            event = {"type": kind, "touchPoints": points}
            page.browser.execute_cdp_cmd("Input.dispatchTouchEvent", event)

    page.open(api.address, width=800, height=1100, has_touch=True)
    page.see("#map .robot", "tb1")
    x, y = page.pixels(4, 3)
    tap(x + 9, y - 9)  # Fingers miss.
    page.click("#story button", "Send a robot here")
    assert page.find("#order-send").rect["height"] >= 40
    page.click("#order-send")
    page.see("#story", "Place lab", "has done")

    (table := tmp_path / "table.csv").write_text("id,at\nsweep,lab\n")
    page.drop_file(table)
    page.click("#import-send", "Send 1 task")
    page.see("#tasks tr", "sweep")


def test_users_text_stays_text(page, two_robots):
    places = {name: Pose(2 * n, 6) for n, name in enumerate(ODD_NAMES)}
    tasks = tuple(Task(name, at, earliest_start=NEVER) for name, at in places.items())
    with console(dataclasses.replace(two_robots, places=places, tasks=tasks)) as api:
        page.open(api.address)
        for name in ODD_NAMES:
            page.click("#tasks .link", name)
            page.see("#story li", f"{name} goes to")
        page.click("#tasks .link", ODD_NAMES[0])
        page.click("#story button", "Cancel")
        page.click("#question-yes")
        page.see(".notice", f"{ODD_NAMES[0]}: cancelled")
        assert page.run("return document.querySelectorAll('img, script').length") == 1


def test_it_says_when_it_is_out_of_date_and_when_the_mission_is_over(page, two_robots, monkeypatch):
    monkeypatch.setattr(view, "STALE_SECONDS", 1.0)
    tasks = (Task("last", Pose(1, 1), earliest_start=NEVER),)
    with console(
        dataclasses.replace(two_robots, tasks=tasks), standing=False, failover=False
    ) as api:
        page.open(api.address)
        page.see("#link", "Live")
        api.fleet.freeze("auctioneer")
        page.see("#stale", "Out of date", "No word from an auctioneer")
        page.audit()
        api.fleet.thaw("auctioneer")
        page.see_none("#stale")
        api.ok("DELETE", "/api/tasks/last")
        page.see("#stale", "The mission has finished")
        page.see_none("header button, #area-open")
        page.click_map(4, 3)
        page.see("#story h2", "lab")
        assert page.texts("#story .buttons button") == []


def test_the_page_asks_for_its_token_and_notices_when_the_console_has_gone(page, two_robots):
    with console(two_robots) as api:
        page.open(f"{api.url}/#token=wrong")
        page.see("#login", "was refused")
        page.audit()
        page.find("#token").send_keys(TOKENS.watch, Keys.ENTER)
        page.see("#link", "Live", "watching only")
        page.see("#robots tr", "tb1")
        assert page.texts("header button, #robots .command") == []
    page.see("#stale", "Out of date", "No word from the console")


def test_a_tablet_watches_over_tls(page, two_robots, tmp_path):
    trustme = pytest.importorskip("trustme", reason="needs: pip install trustme")
    issued, cert, key = trustme.CA().issue_cert("127.0.0.1"), tmp_path / "c", tmp_path / "k"
    issued.cert_chain_pems[0].write_to_path(cert)
    issued.private_key_pem.write_to_path(key)
    mission = dataclasses.replace(two_robots, tasks=(Task("look", Pose(4, 3)),))
    with console(mission, listening=Listening(cert=cert, key=key)) as api:
        page.open(Client(api.url, TOKENS.watch).address, width=820)
        page.click("#details-button")  # The browser's warning of an unknown certificate.
        page.click("#proceed-link")
        page.see("#link", "Live", "watching only")
        page.click("#tasks .link", "look")
        page.see("#story li", "has done look")
        assert page.run("return [location.protocol, location.hash]") == ["https:", ""]
        assert page.texts(".command") == []


@pytest.mark.parametrize("width", [1280, 390])
def test_no_labels_overprint_and_nothing_is_wider_than_the_window(page, width):
    with console(load(bundled.folder("examples") / "office.yaml"), speed=5) as api:
        page.open(api.address, width=width)
        page.see("#map .robot", "tb")
        page.see("#tasks tr", "file_report")
        page.run("document.head.append(html('style', {}, '* { transition: none !important }'))")
        shown, overprints = page.overprints("#map text.halo")
        assert (shown > 10, overprints) == (True, [])
        assert page.overprints("#gantt text")[1] == []
        assert page.run("return document.documentElement.scrollWidth") <= width


def test_an_old_task_is_counted_and_found_and_its_notes_stay_text(page, two_robots):
    with console(two_robots, history=3) as api:
        notes = "<img src=x onerror=alert(1)> ring"
        api.ok("POST", "/api/tasks", {"id": "old", "at": "lab", "due": "1 s", "notes": notes})
        api.until("old", "succeeded")
        api.ok("POST", "/api/tasks", [{"id": f"t{n}", "at": "dock"} for n in range(8)])
        page.open(api.address)
        page.see("#figures div", "Done", "9")
        page.see("#listing-note", "of 9")
        search = api.fleet.search
        api.fleet.search = lambda query: search(dataclasses.replace(query, limit=2))
        page.find("#kind").send_keys("Late")
        page.see("#tasks tr", "old", "late")
        page.find("#kind").send_keys(Keys.HOME)
        page.type("#filter", "ring")
        page.click("#tasks .link", "old")
        page.see("#story", notes, "has done old")
