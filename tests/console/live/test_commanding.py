"""What the live page's buttons and forms do to a fleet, also when they are used carelessly."""

import dataclasses
import re
from concurrent.futures import Future

import openpyxl
import pytest

from gavel.mission import Mission, Pose, Robot, Task, load
from tests.support.console import NEVER, console
from tests.support.fleets import wait_until

Keys = pytest.importorskip("selenium.webdriver", reason="needs: pip install selenium").Keys


def robots(api):
    return {robot["robot"]: robot for robot in api.ok("GET", "/api/status")["robots"]}


def let_pass(api, seconds):
    clock = api.fleet.virtual.clock
    until = clock.time + seconds
    wait_until(lambda: clock.time > until, "the fleet's clock")


def spot_of(page, selector, label):
    script = "const box = arguments[0].getBoundingClientRect(); return [box.x + 9, box.y + 9]"
    return [round(each) for each in page.run(script, page.find(selector, label))]


def press_at(page, spot):
    """A single click, however soon after the last."""
    for kind in ("mousePressed", "mouseReleased"):
        event = {"type": kind, "x": spot[0], "y": spot[1], "button": "left", "clickCount": 1}
        page.browser.execute_cdp_cmd("Input.dispatchMouseEvent", event)


def amend(page, **fields):
    page.click("#story button", "Amend")
    for key, text in fields.items():
        page.type(f"#amend [name={key}]", text)
    page.click("#amend .primary")
    page.see_none("#amend")


def test_pause_all_stops_a_drained_robot_on_its_way_home_and_names_a_silent_one(page):
    fleet = (Robot("tb1", Pose(0, 0), speed=1.0, home=Pose(9000, 0)), Robot("tb2", Pose(0, 4)))
    with console(Mission(fleet)) as api:
        page.open(api.address)
        api.ok("POST", "/api/robots/tb1/drain")
        api.fleet.freeze("tb2")
        wait_until(lambda: robots(api)["tb1"]["at"][0] > 1, "tb1 to set off")
        page.see("#robots tr", "tb1 driving", "drained")
        page.click("#all button", "Pause all")
        page.see(".notice", "1 robot paused", "perhaps still moving: tb2")
        let_pass(api, 5)
        stopped = robots(api)["tb1"]["at"]
        let_pass(api, 10)
        assert robots(api)["tb1"]["at"] == stopped


def test_a_second_press_of_pause_resumes_nothing_and_a_reload_forgets_nothing(page, api):
    api.ok("POST", "/api/robots/tb1/drain")
    page.open(api.address)
    page.see("#robots tr", "tb1", "drained")
    for selector, label, words in (
        ("[aria-label='Pause tb2']", None, "tb2 paused"),
        ("#all button", "Pause all", "tb1 paused"),
    ):
        press_at(page, spot := spot_of(page, selector, label))
        page.see("#robots tr", words)
        page.see_none("[aria-busy]")
        press_at(page, spot)
        let_pass(api, 5)
        assert robots(api)["tb2"]["mode"] == "paused"
    page.open(api.address)
    page.click("#all button", "Resume all")
    page.see("#fleet-note", "1 of 2")
    assert [robot["mode"] for robot in robots(api).values()] == ["drained", "active"]


def test_a_second_click_does_not_hit_the_next_need_which_has_moved_under_the_pointer(page, api):
    pickups = [{"id": f"take{n}", "at": "dock", "robot": f"tb{n}"} for n in (1, 2)]
    for n, pickup in enumerate(pickups, 1):
        links = dict.fromkeys(("after", "same_robot_as"), pickup["id"])
        delivery = {"id": f"bring{n}", "at": "lab", "earliest_start": NEVER / 10, **links}
        api.ok("POST", "/api/tasks", [pickup, delivery])
        api.until(pickup["id"], "succeeded")
        api.ok("DELETE", f"/api/tasks/bring{n}")
    page.open(api.address)
    page.see("#needs-title", "(2)")
    page.run(
        """window.commands = []; // They are counted, and animations stand still.
        const [unload, animate] = [actions.get("unload"), Element.prototype.animate];
        actions.set("unload", (...values) => commands.push(values) && unload(...values));
        Element.prototype.animate = function (...how) { animate.apply(this, how).pause(); };"""
    )
    press_at(page, spot := spot_of(page, "#needs button", "I have taken it off"))
    page.see("#needs-title", "(1)")
    press_at(page, spot)
    assert page.run("return commands.length") == 1
    page.run("document.getAnimations().forEach((each) => each.finish())")
    press_at(page, spot)
    page.see_none("#needs")


def test_nothing_of_an_earlier_order_goes_with_the_next(page, api):
    page.open(api.address)
    page.click("#order-open")
    page.click("#order summary")
    for key, text in {"task_action": "lift", "earliest_start": "9 d"}.items():
        page.type(f"#order [name={key}]", text)
    page.click("#order summary")
    page.click("#order .close")
    page.click("#order-open")
    page.click_map(8, 0)
    page.click_map(4, 3)
    page.click("#order-send")
    page.see("#story h2", "order-")
    [request] = api.fleet.requests
    assert [(task.action, task.earliest_start) for task in request.tasks] == [(None, 0)] * 2


def test_an_order_is_done_once_though_its_console_dies_before_it_answers(page, api):
    page.open(api.address)
    page.click("#order-open")
    page.type("[name=from]", "dock")
    page.type("[name=to]", "lab")
    ask = api.fleet.ask
    api.fleet.ask = lambda request: ask(request) and Future()  # The answer stays on its way.
    page.click("#order-send")
    wait_until(lambda: api.fleet.requests, "the order to reach the fleet")
    api.stop()
    api.fleet.ask = ask
    page.see("#order-error", "does not answer")
    api.start()
    page.see("#figures div", "Done 2")
    page.click("#order-send")
    page.see("#story h2", "order-", "done")
    assert len({request.key for request in api.fleet.requests}) == 1
    assert len(api.ok("GET", "/api/status")["tasks"]) == 2


@pytest.mark.parametrize(
    ("column", "bad", "good"),
    [("robot", "tb11", "tb1"), ("requires", "arn", ""), ("latest_finish", "1 s", "9 h")],
)
def test_a_row_that_cannot_be_done_keeps_its_table_back_until_it_is_mended(
    page, api, tmp_path, column, bad, good
):
    text = f"id,at,{column}\nfine,dock,\nodd,lab,{{}}\n"
    (table := tmp_path / "t.csv").write_text(text.format(bad))
    page.open(api.address)
    page.see("#link", "Live")
    page.drop_file(table)
    page.see("#import-rows tr", "3 ✕ problem")
    page.see("#import-summary", "Nothing was sent")
    assert api.ok("GET", "/api/status")["tasks"] == []
    table.write_text(text.format(good))
    page.choose_file(table)
    page.click("#import-send", "Send 2 tasks")
    page.see("#tasks tr", "odd", "done")


def test_a_workbook_asks_for_its_sheet_and_says_when_all_of_it_is_done(page, api, tmp_path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Monday")):
        sheet.append(["id", "at"])
        sheet.append([sheet.title, "dock"])
    book.save(table := tmp_path / "week.xlsx")
    api.ok("POST", "/api/tasks", [{"id": "Monday", "at": "dock"}])
    api.until("Monday", "succeeded")
    page.open(api.address)
    page.choose_file(table)
    page.see("#import-rows tr", "all hold tasks. Name one as the sheet.")
    page.audit()
    page.type("#sheet", "Monday")
    page.see("#import-summary", "would add nothing")
    assert not page.run("return document.querySelector('#import-send:enabled')")


def test_a_failure_is_counted_and_found_behind_300_successes(page, two_robots):
    tasks = (Task("missed", Pose(8, 8), latest_finish=1.0),)
    with console(dataclasses.replace(two_robots, tasks=tasks), speed=200) as api:
        api.until("missed", "failed")
        for batch in range(6):
            api.ok("POST", "/api/tasks", [{"id": f"t{batch}-{n}", "at": "dock"} for n in range(50)])
            wait_until(
                lambda: (
                    {task["status"] for task in api.ok("GET", "/api/status")["tasks"]}
                    <= {"succeeded", "failed"}
                ),
                "the tasks to be done",
            )
        api.fleet.speed = 10
        page.open(api.address)
        page.see("#figures", "Done 300", "Failed 1")
        page.type("#filter", "missed")
        page.see("#tasks tr", "missed", "failed")


def test_a_tablet_shows_whole_names(page):
    fleet = tuple(Robot(f"porter_{n}", Pose(n, 0)) for n in range(1, 9))
    tasks = tuple(Task(r.id[-1], r.at, earliest_start=NEVER, robot=r.id) for r in fleet)
    with console(Mission(fleet, tasks), speed=5) as api:
        page.open(api.address, width=820)
        page.see("#tasks tr", "porter_8")
        script = """return [...document.querySelectorAll("#tasks .name")]
            .map((name) => name.scrollWidth <= name.clientWidth && name.clientHeight < 30)"""
        for width in (820, 390, 1100):
            page.resize(width)
            assert page.run(script) == [True] * 8, width


def test_the_deadline_is_the_earlier_of_a_due_and_a_latest_finish(page, two_robots):
    tasks = (Task("t", Pose(1, 1), earliest_start=NEVER, latest_finish=2e6, due=3e6),)
    with console(dataclasses.replace(two_robots, tasks=tasks)) as api:
        page.open(api.address)
        page.see("#tasks tr", "2,000,000 s")


def test_a_load_is_named_when_its_delivery_is_cancelled_and_its_story_ends_unloaded(page, api):
    bring = {"id": "bring", "at": "lab", "earliest_start": NEVER}
    links = {"after": "take", "same_robot_as": "take"}
    api.ok("POST", "/api/tasks", [{"id": "take", "at": "Küche", "robot": "tb2"}, bring | links])
    page.open(api.address)
    page.see("#tasks tr", "take", "done")
    page.click("#tasks .link", "bring")
    page.click("#story button", "Cancel")
    page.see("#question-detail", "tb2 has the load from Küche on board")
    page.click("#question-yes")
    page.see("#story .reason", "tb2 holds the load")
    api.ok("POST", "/api/tasks", {"id": "next", "from": "dock", "to": "lab", "robot": "tb2"})
    page.see("[data-kind=no_robot]", "tb2 still holds the load")
    assert not re.search(r"gavel |goes to \w+ for \d", page.texts("body")[0])
    page.click("[data-kind=stranded] button", "I have taken it off")
    page.see("#story li", "tb2 is rid of the load of take")
    wait_until(lambda: "holds" not in page.texts("#story .reason")[0], "the reason to be mended")


def test_a_new_console_shows_where_a_robot_died(page, api):
    api.ok("POST", "/api/tasks", [{"id": "go", "at": [6, 6], "robot": "tb2"}])
    api.until("go", "succeeded")
    api.fleet.freeze("tb2")
    wait_until(lambda: not robots(api)["tb2"]["present"], "tb2 to be lost")
    api.stop()
    api.start()
    page.open(api.address)
    page.see("#map .robot", "tb2 (silent)")
    page.click_map(6, 6)
    page.see("#story", "tb2", "At 6, 6")


def test_a_failover_raises_no_alarm_about_robots_that_have_yet_to_report(page):
    fleet = tuple(Robot(f"tb{n}", Pose(n, 0)) for n in range(1, 5))
    with console(Mission(fleet), failover=True, lease=3600.0) as api:
        page.open(api.address)
        page.see("#fleet-note", "4 of 4")
        journal = api.fleet.virtual.machines["tb1"].journal
        wait_until(lambda: len(journal.header.voters) == 5, "the standbys")
        page.run(
            """window.alarms = [];
            new MutationObserver(() => alarms.push(...document.body.innerText.match(
              /Needs you|heard from|silent|absent/g) ?? [])
            ).observe(document.body, { childList: true, characterData: true, subtree: true });"""
        )
        api.fleet.freeze("auctioneer")
        api.fleet.freeze("tb4")
        page.see("#link", "led by tb")
        let_pass(api, 10)
        api.fleet.thaw("tb4")
        page.see("#robots tr", "tb4 idle")
        assert page.run("return alarms") == []


def test_an_order_is_amended_and_cancelled_as_one(page, api):
    api.ok("POST", "/api/tasks", b"id,from,to,earliest_start\na,dock,lab,90 h\nb,dock,lab,90 h\n")
    page.open(api.address)
    page.click("#tasks .link", "a")
    page.click("#story button", "Cancel")
    page.click("#question-yes")
    page.see("#tasks tr:has(.status.cancelled)", "a-pickup")
    page.click("#tasks .link", "b")
    amend(page, earliest_start="none")
    page.see("#story h2", "b", "done")


def test_amend_takes_a_time_as_the_page_shows_it(page, tmp_path):
    (file := tmp_path / "night.yaml").write_text(
        'start: "2031-03-04 23:00"\nrobots: [{id: r, at: [0, 0]}]\n'
        "tasks: [{id: t, at: [1, 1], earliest_start: 90 min}]"
    )
    with console(load(file), speed=5) as api:
        api.ok("PATCH", "/api/tasks/t", {"priority": "high"})
        page.open(api.address)
        page.see("#events li:last-child time", "23:00:0")
        page.click("#tasks .link", "t")
        page.see("#story", "Not before 00:30:00+1d")
        amend(page, due="00:30:00+1d")
        page.see("#story", "Due 00:30:00+1d")
        api.ok("POST", "/api/tasks", b"id,x,y,earliest_start\nu,1,1,08:00+2d\n")
        assert api.ok("GET", "/api/tasks/u")["earliest_start"] == pytest.approx(33 * 3600, abs=600)


def test_ties_are_ordered_shown_amended_and_read_from_a_table(page, api, tmp_path):
    api.ok("POST", "/api/tasks", {"id": "left", "at": "dock", "earliest_start": NEVER})
    page.open(api.address)
    page.see("#tasks tr", "left")
    page.click("#order-open")
    page.click("#order summary")
    for key, text in {"from": "lab", "to": "Küche", "name": "right", "starts_with": "left"}.items():
        page.type(f"#order [name={key}]", text)
    page.click("#order-send")
    page.see("#story", "queued", "After right-pickup")
    page.click("#story button", "Amend")
    assert page.find("#amend [name=starts_with]").get_attribute("placeholder") == "left"
    page.click("#amend button", "Go back")
    amend(page, priority="high")
    page.click("#story .link", "right-pickup")
    page.see("#story", "Starts together with left", "Waits for")
    amend(page, min_gap="30", max_gap="5 min")
    page.see("#story", "Starts 30 s to 5 min after the start of left")
    page.click("#story .link", "left")
    page.see("#story", "Tied to it right-pickup")
    page.click("#story button", "Cancel")
    page.see("#question-detail", "1 task cannot be done without it")
    page.click("#question button", "Go back")

    (table := tmp_path / "t.csv").write_text("id,at,after,min_gap\npress,lab,left,10 min\n")
    page.choose_file(table)
    page.click("#import-send", "Send 1 task")
    page.click("#tasks .link", "press")
    page.see("#story", "Starts at least 10 min after the end of left", "Waits for left to be done")
    page.click("#tasks .link", "right")
    amend(page, starts_with="none")
    assert api.ok("GET", "/api/tasks/right-pickup")["starts_with"] is None
