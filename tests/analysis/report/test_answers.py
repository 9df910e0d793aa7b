"""The questions that a reader brings to a report, and its answers in a real browser."""

import math
import re
from statistics import NormalDist

import numpy as np
import pytest

from gavel.analysis.bags.reader import read_bag
from gavel.analysis.recording import RecordedAward
from gavel.analysis.report import render
from gavel.mission import Pose
from gavel.protocol.reports import Event, EventKind
from tests.support.analysis import by_task, gavel, gavel_json, needs_bags
from tests.support.browser import Page, firefox
from tests.support.crowd import crowded_page
from tests.support.days import AUCTION
from tests.support.fleets import robot, task, wait_until, write
from tests.support.floors import write_map

pytestmark = needs_bags
IN_VIEW = """const { top, bottom } = document.querySelector(arguments[0]).getBoundingClientRect();
return top >= byId("player").getBoundingClientRect().bottom - 1 && bottom <= innerHeight + 1;"""


def simulated(folder, *flags, faults=(), **mission):
    """The page's address, and the run's JSON."""
    flags += ("--faults", write(folder / "f.json", faults=list(faults)), "--out", folder)
    run = gavel_json("simulate", write(folder / "m.json", **mission), *AUCTION, *flags)
    return (folder / "report.html").as_uri(), run


def drawn(folder, recording):
    (file := folder / "drawn.html").write_text(render(recording, "drawn"), "utf-8")
    return file.as_uri()


def story(page, name):
    page.click("#tasks .link", name)
    page.see("#story h2", name)
    return page.texts("#story")[0]


def table(page, name):
    """Each row's cells by their titles, under its first."""
    titles = page.texts(f"#{name} th")
    cells = page.texts(f"#{name} tr:not(.remark) td")
    rows = (cells[at : at + len(titles)] for at in range(0, len(cells), len(titles)))
    return {row[0]: dict(zip(titles, row, strict=True)) for row in rows}


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    """Nine tasks are due. While amr1 cleans until 201 s, four get late. Two cannot be done."""
    mine = {"robot": "amr1", "earliest_start": 20, "duration": 5}
    tasks = [task("long_clean", 1, duration=200, robot="amr1", latest_finish=205, due=500)]
    tasks += [{"id": f"tea_{n}", "at": "ward", "due": 60 + n, **mine} for n in range(4)]
    tasks += [{"id": "take_plates", "at": "ward", "robot": "amr10", "due": 900}]
    tasks += [task("post", 12, due=900), {"id": "jam", "at": "ward", "robot": "amr10"}]
    tasks += [task(f"hopeless_{n}", 9, 15, due=5, latest_finish=10) for n in range(2)]
    return simulated(
        tmp_path_factory.mktemp("ward"),
        robots=[robot("amr1", 0), robot("amr10", 9), robot("amr", 30)],
        tasks=tasks,
        places={"ward": [5, 0]},
        start="2027-03-01 23:00",
        timezone="UTC",
        faults=[{"time": 0, "kind": "fail_task", "task": "jam"}],
    )[0]


@pytest.fixture(scope="module")
def trouble(tmp_path_factory):
    """`order` comes at 100 s, 20 m from a, which is then blocked. c dies on its way."""
    folder = tmp_path_factory.mktemp("trouble")
    tasks = [task("order", 20, submit_at=100, latest_finish=260), task("half", 72.5, robot="b")]
    tasks += [task("far", 0, 950, robot="c"), task("missed", 900, submit_at=380, latest_finish=400)]
    address, run = simulated(
        folder,
        robots=[robot("a", 0), robot("b", 60), robot("c", 0, 800)],
        tasks=tasks,
        faults=[
            {"time": 102, "kind": "block", "robot": "a"},
            {"time": 50, "kind": "die", "robot": "c"},
        ],
    )
    return folder, address, run


def test_thirty_robots_and_a_thousand_tasks_are_printed_whole(page, tmp_path):
    page.open(crowded_page(tmp_path / "page.html", 30, 1020).as_uri(), 1400)
    page.run("dispatchEvent(new Event('beforeprint'))")
    assert page.run("return byId('gantt').scrollWidth") <= 703
    page.resize(703, 1030)  # A4.
    page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    script = """return document.documentElement.scrollWidth <= 703 && !play.checkVisibility() &&
        [...document.querySelectorAll(".scroll")].every((box) =>
            box.scrollHeight <= box.clientHeight + 1 && box.scrollWidth <= box.clientWidth + 1)"""
    wait_until(lambda: page.run(script), "all of the page to fit the paper")
    counts = "return arguments[0].map((each) => document.querySelectorAll(each).length)"
    assert page.run(counts, ["#tasks .link", "#robots tbody tr"]) == [1020, 30]
    legend = "return getComputedStyle(document.querySelector('.legend i')).printColorAdjust"
    assert page.run(legend) == "exact"


def test_a_late_task_says_why_and_what_to_change_and_a_sale_says_why_it_was_won(page, ward):
    page.open(ward)
    told = story(page, "tea_0")
    assert re.search(r"amr1 was busy with long_clean( and \d more tasks?)? until 23:03:", told)
    assert "Give it a higher priority than long_clean, or let other robots than amr1 do it." in told
    assert "Only amr1 may do it. Bids amr1 would miss a due" in told
    assert not re.search(r"\d{6}|\d,\d{3},\d{3}", told)
    assert re.search(r"amr10 won, as .* than (with )?amr\b", story(page, "post"))
    page.see("#tasks .remark", "amr1 was busy with long_clean")


def test_a_task_that_was_handed_over_is_judged_by_its_first_plan(page, trouble):
    page.open(trouble[1])
    told, start = story(page, "order"), by_task(trouble[2])["order"]["start"]
    assert "Planned a, 120 to 125 s" in told
    assert start > 170
    assert f"({start - 120:.0f} s behind the plan)" in told
    assert "a was stalled for" in told


def test_every_task_at_a_place_has_its_state_and_its_story(page, ward):
    page.open(ward)
    page.run("setTime(data.end)")
    assert "ward" in page.texts("#map .task text")
    marker = page.run("return [...document.querySelectorAll('#map .task')].at(-3)")
    assert "failed" in marker.get_attribute("class")
    seen = set()
    for _ in range(6):
        page.run("arguments[0].dispatchEvent(new Event('click'))", marker)
        seen.add(page.texts("#story h2")[0])
    assert seen == {
        *(f"tea_{n} succeeded" for n in range(4)),
        "take_plates succeeded",
        "jam failed",
    }
    assert "jam (failed)" in story(page, "tea_1")


def test_risk_advises_the_least_that_is_enough_and_says_what_it_assumes(page, tmp_path):
    """A trip of 40 s has 45 s. With its deadline lifted, a fleet would put the task off."""
    tasks = [task("t", 40, latest_finish=50), task("a", -5, duration=100), task("b", -20)]
    tasks += [task("soft", 0, 540, robot="s", due=38)]
    robots = [robot("r", 0), robot("s", 0, 500, capabilities=["unused"])]
    mission = write(tmp_path / "m.json", robots=robots, tasks=tasks)
    faults = [{"time": 900, "kind": "block", "robot": "s", "for": 30}]
    flags = ("--faults", write(tmp_path / "f.json", noise=0.3, faults=faults), "--out", tmp_path)
    gavel("risk", mission, *AUCTION, *flags, "--objective", "balanced", "--runs", 20, "--jobs", 1)
    page.open((tmp_path / "risk.html").as_uri())
    advice = " ".join(page.texts("#advice"))
    trip = NormalDist(math.log(40), 0.3)
    for words, seconds in (("extend t's deadline", 45), ("move soft's due", 33)):
        more = int(re.search(rf"{words} by (\d+) s for 95%", advice)[1])
        assert trip.cdf(math.log(seconds + more)) >= 0.95
        assert seconds + more <= 95
    page.see("#risk", "a spread of 0.3 in travel times", "block of s from 900 s for 30 s")
    page.audit()


def test_the_page_of_a_risk_has_the_terminals_warnings(page, trouble, tmp_path):
    [whole] = (trouble[0] / "bag").glob("*.mcap")
    (cut := tmp_path / "cut.mcap").write_bytes(whole.read_bytes()[: whole.stat().st_size * 2 // 3])
    robots = [robot("r", 0), robot("unmeasured", 5)]
    mission = write(tmp_path / "m.json", robots=robots, tasks=[task("t", 9)])
    calibration = write(tmp_path / "c.json", robots={"r": {"speed": 1}})
    for words in ((mission, *AUCTION, "--runs", 2, "--calibration", calibration), (cut,)):
        told = gavel("risk", *words, "--out", tmp_path).stderr
        page.open((tmp_path / "risk.html").as_uri())
        warnings = re.findall("^warning: (.*)", told, re.MULTILINE)
        assert len(warnings) > 1
        assert sorted(page.texts("p.warning")) == sorted(warnings)


def test_a_story_of_many_moves_is_true_and_the_incidents_lead_to_who_did_it(
    page, trouble, tmp_path
):
    """As release 0.2 told them: an award that was only proposed, and a move without its cause."""
    recording, others = read_bag(trouble[0] / "bag"), ["half", "far", "missed"]

    def moved(time, kind, name, old, new, text):
        return Event(time, kind, text.format(name, old, new), name, new, old)

    handed = EventKind.HANDED_OVER, "{} moves from {} to {}: ."
    recording.decisions, recording.sales = [], [RecordedAward(60, "order", "c", {"c": 1.0})]
    recording.events = [
        Event(10, EventKind.AWARDED, "order goes to a for 1.0.", "order", "a"),
        *(moved(120, handed[0], name, "a", "c", handed[1]) for name in ("order", *others)),
        moved(130, EventKind.TRADED, "order", "c", "b", "{1} trades {0} to {2}."),
    ]
    page.open(drawn(tmp_path, recording))
    story(page, "order")
    moves = ["order moves from a to c.", "c trades order to b."]
    assert page.texts("#story ol li > span") == ["order goes to a.", *moves]
    page.see("#events tr", moves[1])
    page.click("#events summary", "Likewise 3 more tasks")
    page.see("#events details", "far moves from a to c.")
    page.click("#events .link", "missed")
    page.see("#story h2", "missed")


def test_attempts_at_a_dead_charger_are_no_charges(page, tmp_path):
    address, run = simulated(
        tmp_path,
        robots=[robot("r", 0, battery={"lasts": 3600, "charges_in": 600, "level": 0.3})],
        tasks=[task("t", 9, duration=400)],
        places={"dock": [2, 0]},
        chargers=["dock"],
        faults=[{"time": 0, "kind": "dead_charger", "at": "dock", "for": 300}],
    )
    page.open(address)
    failed = len([text for text in page.texts("#events tr") if "could not charge" in text])
    assert (failed, len(run["charges"])) == (3, 4)
    page.see("#figures", "1 charge, 3 failed attempts")
    assert [len(page.texts(f"#gantt .{kind}")) for kind in ("charge", "failed-charge")] == [1, 3]
    page.see("#charge-list tr", "its battery did not charge")
    good = run["charges"][-1]
    assert [bool(charge["failure"]) for charge in run["charges"]] == [True, True, True, False]
    assert run["time_use"]["r"]["charging"] == pytest.approx(good["finish"] - good["start"])


def test_the_traffic_table_has_a_row_for_each_door_and_each_station(page, tmp_path):
    """A lane of 4 m, from x = 6 to 10 at y = 3, joins two rooms. `desk` is 1 m from its mouth."""
    walls = np.zeros((60, 400), dtype=bool)
    walls[:26, 60:100] = walls[34:, 60:100] = True
    floor = str(write_map(tmp_path, walls, resolution=0.1, origin=[0, 0, 0]))
    mission = {"robots": [robot("r", 1, 1, radius=0.2)], "tasks": [task("t", 2, 1)], "map": floor}
    simulated(tmp_path, "--no-traffic", places={"desk": [5.4, 4.0]}, **mission)
    recording = read_bag(tmp_path / "bag")
    waits = [(5.7, 3.2, 40), (10.3, 2.8, 30), (5.4, 4.0, 20)]
    waits += [(14 + 2 * n, 1, 15 - n) for n in range(12)]
    for x, y, seconds in waits:
        text = f"r has waited for s to leave ({x:.1f}, {y:.1f})."
        recording.events.append(
            Event(3, EventKind.WAITED, text, "t", "r", "s", seconds, Pose(x, y))
        )
    page.open(drawn(tmp_path, recording))
    rows = [list(row.values())[1:3] for row in table(page, "waits").values()]
    assert re.fullmatch(r"the passage at \((7\.9|8\.[01]), [23]\.\d\)", rows[0][0])
    assert (rows[0][1], rows[1], len(rows)) == ("70 s", ["desk", "20 s"], 14)
    assert len(page.texts("#map .wait")) == 14
    page.see("#story li", "to leave desk.")
    page.click("#waits tr:last-child .link")
    places = "return [...document.querySelectorAll('#map .wait, #map .ring')].slice(-2)"
    marker, ring = (node.get_attribute("transform") for node in page.run(places))
    assert marker == ring


def test_failed_tasks_have_missed_their_due_too(page, ward):
    page.open(ward)
    page.see("#figures div", "Missed their due", "6 of 9", "4 late", "2 failed")


def test_a_filter_by_a_whole_name_finds_only_that(page, ward):
    def listed(wanted):
        page.type("#filter", wanted)
        return sorted(page.texts("#tasks .link"))

    page.open(ward)
    teas = [f"tea_{n}" for n in range(4)]
    assert (listed("amr1"), listed("late"), listed("amr")) == (["long_clean", *teas], teas, [])
    assert page.texts("#tasks caption") == ['No task matches "amr".']
    assert listed("plate") == ["take_plates"]


@pytest.mark.parametrize("width", [820, 390])
def test_on_a_small_screen_rows_are_short_and_a_click_shows_its_target(page, ward, width):
    page.open(ward, width, 700)
    heights = "return [...document.querySelectorAll('#tasks tr')].map((row) => row.offsetHeight)"
    assert max(page.run(heights)) < 60
    assert page.run("return document.documentElement.scrollWidth") <= width
    story(page, "hopeless_0")
    assert page.run(IN_VIEW, "#story")
    page.click("#events .number .link")
    assert page.run(IN_VIEW, "#map")


def test_the_pages_figures_are_those_of_the_json(page, trouble):
    folder, address, run = trouble
    page.open(address)
    heard = {row["robot"]: row for row in gavel_json("report", folder / "bag")["robots"]}
    for name, row in table(page, "robots").items():
        use = run["time_use"][name]
        shares = [int(cell.split("%")[0]) for cell in row.values() if "%" in cell]
        assert sum(shares) == pytest.approx(100, abs=1)
        for title, key in (("Driving", "driving"), ("Working", "performing")):
            assert row[title] == f"{use[title.lower()] / sum(use.values()):.0%}"
            assert heard[name][key] == pytest.approx(use[title.lower()], abs=5)
    half = by_task(run)["half"]
    assert (half["start"], half["finish"]) == (12.5, 17.5)
    assert "Actual b, 12 to 18 s" in story(page, "half")  # As Python rounds them.


@pytest.mark.parametrize("command", ["plan", "simulate"])
def test_ties_and_the_waits_for_them_are_in_the_stories_and_the_schedule(page, tmp_path, command):
    """`left` is ready at 10 s and `right` at 40 s. `press` cannot start before 300 s."""
    tasks = [task("left", 10, robot="a"), task("right", 60, robot="b", starts_with="left")]
    tasks += [task("glue", 10, after="left", robot="a")]
    tasks += [task("press", 60, after="glue", min_gap=30, max_gap=100, earliest_start=300)]
    tasks += [task("dry", 60, after="press", min_gap=50, robot="b")]
    mission = write(tmp_path / "m.json", robots=[robot("a", 0), robot("b", 100)], tasks=tasks)
    gavel(command, mission, *AUCTION, "--out", tmp_path)
    page.open((tmp_path / "report.html").as_uri())
    assert "a waited 30 s for right, with which it starts." in story(page, "left")
    page.see("#story dd", "Starts with right")
    in_hand = 15 if command == "simulate" else 0  # A fleet keeps its margin within a gap.
    assert f"a waited {150 + in_hand} s so that press could keep its max_gap." in story(
        page, "glue"
    )
    page.see(
        "#story dd", "press starts 30 to 100 s after its finish. The gap", f"{100 - in_hand} s."
    )
    assert "Its min_gap of 50 s after press lasted until 355 s." in story(page, "dry")
    page.see("#story dd", "Starts 50 s or more after the finish of press")
    for rows in ("task", "robot"):
        page.browser.find_element("css selector", f"#rows [value={rows}]").click()
        assert len(page.texts("#gantt .tie:not(.strong)")) == 3
        assert len(page.texts("#gantt .tie-wait")) == 3
    page.see("#gantt-legend", "wait for a tie")


def use_by_keyboard(page, address):
    from selenium.webdriver import Keys

    def tab_to(selector):
        for _ in range(80):
            if page.run("return document.activeElement.matches(arguments[0])", selector):
                return
            page.press(Keys.TAB)
        pytest.fail(f"Tab does not reach {selector}")

    page.open(address)
    for chart in ("#map", "#gantt"):
        tab_to(chart)
        before = page.texts("#story h2")
        page.press(Keys.ENTER)
        assert page.texts("#story h2") != before
    page.run("byId('map').focus()")
    page.press("+")
    page.see("#fit", "Fit")
    page.type("#filter", "late")
    tab_to("#tasks th button")
    page.press(Keys.ENTER, Keys.ENTER)
    assert page.texts("#tasks .link") == ["tea_3", "tea_2", "tea_1", "tea_0"]
    tab_to("#tasks .link")
    page.press(Keys.ENTER)
    page.see("#story:focus", "tea_3", "Why late")
    page.press(Keys.ESCAPE)
    page.see("#tasks .link:focus", "tea_3")


def test_it_works_by_keyboard_and_axe_finds_nothing_serious(page, ward, office):
    use_by_keyboard(page, ward)
    page.audit()
    page.open((office[0] / "report.html").as_uri(), 390)
    page.audit()


def test_it_works_in_firefox(ward):
    with firefox() as fox:
        page = Page(fox)
        use_by_keyboard(page, ward)
        page.see("#figures", "6 of 9")
        page.click("#play")
        wait_until(lambda: page.texts("#clock") != ["23:00:00"], "the clock to run")
        assert fox.errors == []
