"""The live page in Chromium, over a virtual fleet."""

import dataclasses

import pytest

from gavel import bundled
from gavel.console.live import view
from gavel.mission import Fault, FaultKind, Faults, Pose, Task, load
from tests.support.console import NEVER, ODD_NAMES, TOKENS, console

Keys = pytest.importorskip("selenium.webdriver", reason="needs: pip install selenium").Keys
DROP = """const dataTransfer = new DataTransfer();
dataTransfer.items.add(new File([arguments[0]], "table.csv"));
document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));"""


def test_an_order_is_given_amended_and_cancelled_by_keyboard_alone(page, api):
    page.open(api.address)
    page.see("#robots tr", "tb1", "75%")
    assert TOKENS.command not in page.browser.current_url
    page.find("#order-open").send_keys(Keys.ENTER)
    page.press("lab", Keys.TAB, "nowhere", Keys.TAB * 5, Keys.ENTER, Keys.TAB)
    page.press("tea", Keys.TAB, "9 d", Keys.ENTER)
    page.see("#order-error", '"nowhere" is not a place')
    page.type("[name=to]", "Küche")
    page.press(Keys.ENTER)
    page.see("#story", "tea", "queued", "Waits for tea-pickup to be done", "tea goes to")
    assert api.ok("GET", "/api/tasks/tea")["same_robot_as"] == "tea-pickup"

    page.find("#story button", "Amend").send_keys(Keys.ENTER)
    page.press(Keys.TAB, "urgent", Keys.ENTER)
    page.see("#story", "Priority urgent")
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

        page.click("[data-kind=at_risk] button", "Put it first")
        page.see("#tasks tr", "tardy urgent")
        for kind, words, button in (
            ("in_doubt", "lift is in doubt", "It was done"),
            ("stranded", "its load is still on tb2", "I have taken it off"),
            ("stuck", "tb3 has not moved", "Pause"),
            ("lost", "tb1 is silent", "Remove"),
        ):
            page.see(f"[data-kind={kind}]", words)
            page.click(f"[data-kind={kind}] button", button)
            if button == "Remove":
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


def test_on_a_tablet_a_task_is_ordered_by_touch_and_a_table_dropped(page, api):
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

    page.run(DROP, "id,at\nsweep,lab\n")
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
        api.fleet.thaw("auctioneer")
        page.see_none("#stale")
        api.ok("DELETE", "/api/tasks/last")
        page.see("#stale", "The mission has finished")
        page.see_none("#order-open, #import-open")


def test_a_tablet_shows_whole_names_and_the_earlier_of_a_due_and_a_deadline(page, two_robots):
    robots = tuple(dataclasses.replace(r, id=f"porter_{r.id[-1]}") for r in two_robots.robots)
    tasks = (Task("t", Pose(1, 1), earliest_start=NEVER, latest_finish=2e6, due=3e6),)
    with console(dataclasses.replace(two_robots, robots=robots, tasks=tasks)) as api:
        page.open(api.address, width=820)
        page.see("#tasks tr", "porter_", page.run("return moment(2e6)"))
        cell = page.find("#tasks .name")
        assert page.run("return arguments[0].scrollWidth <= arguments[0].clientWidth", cell)


def test_the_page_asks_for_its_token_and_notices_when_the_console_has_gone(page, two_robots):
    with console(two_robots) as api:
        page.open(f"{api.url}/#token=wrong")
        page.see("#login", "was refused")
        page.find("#token").send_keys(TOKENS.watch, Keys.ENTER)
        page.see("#link", "Live", "watching only")
        page.see("#robots tr", "tb1")
        assert page.texts("header button, #robots .command") == []
    page.see("#stale", "Out of date", "No word from the console")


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
        api.ok("POST", "/api/tasks", {"id": "old", "at": "dock", "notes": notes})
        api.until("old", "succeeded")
        api.ok("POST", "/api/tasks", [{"id": f"t{n}", "at": "dock"} for n in range(8)])
        page.open(api.address)
        page.see("#figures div", "Done", "9")
        page.type("#filter", "ring")
        page.click("#tasks .link", "old")
        page.see("#story", notes, "has done old")


def test_an_order_whose_answer_is_lost_is_sent_again_under_its_key(page, api):
    page.open(api.address)
    page.click("#order-open")
    page.type("[name=from]", "dock")
    page.type("[name=to]", "lab")
    page.run(
        """const real = fetch;
        window.fetch = async (...all) => {
          await real(...all);
          window.fetch = real;
          throw new TypeError("lost");
        };"""
    )
    page.click("#order-send")
    page.see("#order-error", "does not answer")
    page.see("#figures div", "Done", "2")
    page.click("#order-send")
    page.see("#story h2", "order-", "done")
    assert len({request.key for request in api.fleet.requests}) == 1


def test_pause_all_takes_a_drained_robot_too_and_a_reload_forgets_nothing(page, api):
    api.ok("POST", "/api/robots/tb1/drain")
    page.open(api.address)
    page.click("#all button", "Pause all")
    page.see("body", "2 robots paused.")
    page.open(api.address)
    page.click("#all button", "Resume all")
    page.see("#robots tr", "tb1", "drained")
    page.see("#fleet-note", "1 of 2")
