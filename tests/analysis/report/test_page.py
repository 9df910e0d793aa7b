"""The report in a real browser."""

import itertools
import json

import pytest

from gavel.analysis.bags.capture import Capture
from gavel.analysis.bags.writer import BagWriter
from gavel.mission import load
from gavel.planning import PlanOptions
from gavel.protocol.requests import Cancel
from gavel.simulation.running import prepare_fleet, run_to_end
from gavel.travel.site import Site
from tests.support.analysis import crossing, gavel, humble_bag, messages_of, needs_bags
from tests.support.crowd import crowded_page
from tests.support.days import AUCTION, charging
from tests.support.fleets import robot, task, write
from tests.support.floors import two_rooms, write_map, write_mask
from tests.support.two_floors import TWO_FLOORS, write_building

pytestmark = needs_bags
NAMES = ("<script>document.title='run'</script>", "=1+1", '"><img src=x>', "__proto__", "{{ 6*7 }}")


@pytest.fixture
def visit(browser):
    """Opens a page, and at the test's end checks that it asked for nothing and logged nothing."""
    opened = []

    def open_page(path):
        opened.append(path.as_uri())
        browser.get(opened[-1])
        return lambda selector: browser.find_elements("css selector", selector)

    yield open_page
    assert browser.get_log("browser") == []
    events = (json.loads(entry["message"])["message"] for entry in browser.get_log("performance"))
    urls = [e["params"]["request"]["url"] for e in events if e["method"].endswith("WillBeSent")]
    assert [url for url in urls if not url.startswith("data:")] == opened


def wait_until(browser, condition):
    from selenium.webdriver.support.wait import WebDriverWait

    WebDriverWait(browser, 60, poll_frequency=0.02).until(lambda _: condition())


def test_the_slider_and_the_play_button_move_the_robots(browser, visit, office):
    from selenium.webdriver import Keys

    out, run = office
    find = visit(out / "report.html")

    def places():
        return [marker.get_attribute("transform") for marker in find("#map .robot")]

    at_start = places()
    assert (len(at_start), len(find("#map .task.succeeded"))) == (3, 0)
    find("#time")[0].send_keys(Keys.PAGE_UP)
    assert all(before != after for before, after in zip(at_start, places(), strict=True))
    find("#time")[0].send_keys(Keys.END)
    is_at_dock = [before == after for before, after in zip(at_start, places(), strict=True)]
    assert is_at_dock == [False, False, False]  # tb1 is blocked, and the others work to the end.
    assert len(find("#map .task.succeeded")) == 12
    assert find("#clock")[0].text == f"{run['makespan']:.1f} s"
    assert "tb1 (stalled)" in find("#map")[0].text

    find("#time")[0].send_keys(Keys.HOME)
    assert places() == at_start
    find("#play")[0].click()
    wait_until(browser, lambda: places() != at_start)
    find("#play")[0].click()
    assert find("#play")[0].text == "Play"


def test_it_opens_on_a_hand_over_with_its_bids(visit, office):
    find = visit(office[0] / "report.html")
    assert "moves from tb1 to" in find("#story")[0].text
    assert all(robot in find("#story .bids")[0].text for robot in ("tb1", "tb2", "tb3"))
    counts = [
        len(find(f"#gantt {kind}")) for kind in (".planned", ".window", ".arrow:not(.strong)")
    ]
    assert counts == [12, 12, 11]  # The mission has 11 dependencies.
    assert len(find("#gantt .move")) == office[1]["reauctions"]

    find("#rows option[value=robot]")[0].click()
    assert [name.text for name in find("#gantt .names text")] == ["tb1", "tb2", "tb3"]
    find("#heat")[0].click()
    assert find("#heat-cells rect")[0].is_displayed()
    find("#filter")[0].send_keys("kitchen")
    [link] = find("#tasks .link")
    link.click()
    assert find("#story h2")[0].text.startswith("inspect_kitchen")


def test_it_opens_on_the_cause_of_a_failure_and_counts_a_wait_as_idle(visit, tmp_path):
    tasks = [
        task("victim", 2, after=["cause"]),
        task("cause", 90, latest_finish=9),
        task("late", 10, earliest_start=50),
    ]
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)
    gavel("simulate", mission, "--method", "auction", "--out", tmp_path)
    find = visit(tmp_path / "report.html")
    assert find("#story h2")[0].text.startswith("cause")
    assert "40 s" in find("#figures")[0].text
    assert "40 s" in find("#robots tbody")[0].text


def test_the_legend_names_keep_out_zones(visit, tmp_path):
    floor = {
        "map": write_map(tmp_path, two_rooms()),
        "keepout": write_mask(tmp_path, [(1, 2, 2, 3)]),
    }
    floor = {key: str(path) for key, path in floor.items()}
    mission = write(
        tmp_path / "m.json", robots=[robot("r", 1, 1)], tasks=[task("t", 2, 1)], **floor
    )
    gavel("simulate", mission, "--method", "auction", "--out", tmp_path)
    assert "keep-out" in visit(tmp_path / "report.html")("#map-legend")[0].text


def test_a_cancelled_task_is_not_drawn_as_failed(visit, tmp_path):
    tasks = [task("wanted", 2), task("unwanted", 10, earliest_start=50)]
    mission = load(write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks))
    capture = Capture(BagWriter(tmp_path / "bag"), mission, Site())
    fleet = prepare_fleet(mission, None, PlanOptions(method="auction"), observer=capture)
    fleet.request(20, Cancel(1, "unwanted"))
    run_to_end(fleet)
    capture.close(fleet)
    gavel("report", tmp_path / "bag")
    find = visit(tmp_path / "report.html")
    find("#tasks .link")[0].click()
    assert find("#story h2")[0].text.startswith("unwanted")
    assert "1 cancelled" in find("#figures")[0].text
    assert all("cancelled" in find(f"#{name}-legend")[0].text for name in ("map", "gantt"))
    for rows in ("task", "robot"):
        find(f"#rows option[value={rows}]")[0].click()
        assert len(find("#gantt .dash")) == 1
        assert find(".cross, #figures .failed, #story .reason") == []


def test_a_risk_that_a_few_runs_did_not_show_is_told_as_a_bound(visit, tmp_path):
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=[task("t", 9)])
    gavel("risk", mission, "--method", "auction", "--runs", 4, "--out", tmp_path)
    find = visit(tmp_path / "risk.html")
    assert find("#risk-table td")[1].text == "under 49%"  # 3.84 / (4 + 3.84)
    assert "over 51%" in find("#figures")[0].text
    assert "Nothing varies" in find("p.warning")[0].text


@pytest.mark.parametrize("command", ["plan", "simulate", "risk"])
def test_names_stay_text(browser, visit, tmp_path, command):
    tasks = [task(name, 2 + n, after=list(NAMES[:n][-1:])) for n, name in enumerate(NAMES)]
    tasks.append(task("<b>late</b>", 90, latest_finish=5))
    mission = write(tmp_path / "<i>m.json", robots=[robot("constructor", 0)], tasks=tasks)
    flags = ("--faults", write(tmp_path / "f.json", noise=0.2), "--runs", 5) * (command == "risk")
    gavel(command, mission, "--method", "auction", "--out", tmp_path, *flags)
    find = visit(next(tmp_path.glob("*.html")))
    assert browser.title.startswith("<i>m")
    assert {link.text for link in find("#tasks .link")} == {*NAMES, "<b>late</b>"}
    find("#tasks .link")[0].click()  # What failed is listed first.
    assert find("#story h2")[0].text.startswith("<b>late</b>")
    assert find("#story .reason")
    assert (len(find("script")), find("img")) == (2, [])
    assert len(find("#risk-table tbody tr")) == (6 if command == "risk" else 0)


def test_a_bag_of_poses_alone_shows_the_map(visit, office, tmp_path):
    poses = [message for message in messages_of(office[0] / "bag") if "amcl" in message[0]]
    gavel("report", humble_bag(tmp_path / "b", poses))
    find = visit(tmp_path / "b/report.html")
    assert "no tasks, bids or schedules" in find(".warning")[0].text
    assert len(find("#map .robot")) == 3
    assert not find("#schedule")[0].is_displayed()


@pytest.mark.parametrize(("zone", "ends"), [("Europe/Berlin", "04:00:05"), ("UTC+1", "03:00:05")])
def test_a_mission_with_a_start_is_drawn_in_clock_times(visit, tmp_path, zone, ends):
    """Berlin's clocks go forward in that night."""
    keys = {"start": "2027-03-27 23:00", "timezone": zone, "robots": [robot("r", 0)]}
    mission = write(tmp_path / "m.json", **keys, tasks=[task("t", 5, earliest_start="4h")])
    gavel("plan", mission, "--method", "auction", "--out", tmp_path / "plan.html")
    find = visit(tmp_path / "plan.html")
    assert f"{ends}+1d" in find("#figures")[0].text
    assert find("#clock")[0].text == "23:00:00"
    assert "01:00:00+1d" in [tick.text for tick in find(".axis text")]


def test_it_shows_who_waited_for_whom_and_where(visit, tmp_path):
    find = visit(crossing(tmp_path) / "report.html")
    rows = find("#waits tbody tr")
    assert len(rows) == len(find("#map .wait")) > 0
    assert "the passage at (3.0, 2." in rows[0].text
    assert "east for west" in rows[0].text or "west for east" in rows[0].text


@pytest.mark.parametrize("command", ["plan", "simulate"])
def test_a_day_shows_its_dues_charges_and_batteries(browser, visit, tmp_path, command):
    mission = charging(tmp_path, NAMES[2], start="2027-03-01 08:00", timezone="UTC")
    out = gavel(command, mission, *AUCTION, "--out", tmp_path, "--json")
    charges, find = json.loads(out.stdout)["charges"], visit(tmp_path / "report.html")
    assert all(text in find("#figures")[0].text for text in ("Mean wait", "1 late", "29%"))
    assert "08:06:52, 3.0 s late" in find("#story")[0].text
    for rows in ("task", "robot"):
        find(f"#rows option[value={rows}]")[0].click()
        assert len(find("#gantt .bar .due")) == len(find("#gantt .late-sign")) == 1
        assert len(find("#gantt .charge")) == len(find("#charge-list tbody tr")) == len(charges)
    assert (len(find("#map .charger")), find("#map .charger-name")[0].text) == (1, NAMES[2])
    assert find("img") == []
    browser.execute_script("setTime(100)")  # It is on the charger.
    assert {"r", NAMES[2]} <= {label.text for label in find("#map text")}
    assert "battery_low, 20%" in find("#batteries")[0].text
    track, low, level = (find(f"#levels .{name}")[0].rect for name in ("track", "low", "level"))
    shares = [
        1 - (y - track["y"]) / track["height"] for y in (low["y"], level["y"] + level["height"])
    ]
    assert shares == pytest.approx([0.2, 0.29], abs=0.04)
    assert "08:06:40" in find("#tasks")[0].text


LABELS = """
return ["#map", "#gantt", "#levels"].map((chart) =>
  [...document.querySelectorAll(`${chart} text`)].flatMap((text) => {
    const { top, bottom, left, right, width } = text.getBoundingClientRect();
    const fits = right <= text.closest("svg").getBoundingClientRect().right + 1;
    return width ? [[top, bottom, left, right, fits, text.textContent]] : [];
  }));
"""


@pytest.mark.parametrize(("robots", "tasks"), [(3, 12), (50, 2000)])
@pytest.mark.parametrize("width", [1400, 390])
def test_no_label_is_printed_over_another_or_cut_off(
    browser, visit, tmp_path, robots, tasks, width
):
    screen = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    visit(crowded_page(tmp_path / "page.html", robots, tasks))
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    for time in (0, 50, 250):
        for labels in browser.execute_script(f"setTime({time}); {LABELS}"):
            assert len(labels) > 1
            assert [label[-1] for label in labels if not label[4]] == []
            assert [
                (a[-1], b[-1])
                for a, b in itertools.combinations(sorted(labels), 2)
                if b[0] < a[1] - 1 and a[2] < b[3] and b[2] < a[3]
            ] == []


def test_a_building_is_shown_floor_by_floor_with_its_closures(browser, visit, tmp_path):
    timed = TWO_FLOORS.replace("[4, 4]]}", "[4, 4]], closed: [{from: 5, until: 12}]}")
    mission = write_building(tmp_path, f"{timed}tasks: [{{id: round, at: ward}}]\n")
    gavel("simulate", mission, "--method", "auction", "--out", tmp_path / "out")
    find = visit(tmp_path / "out" / "report.html")

    def texts(selector):
        return [node.text for node in find(selector)]

    assert texts("#floors [aria-pressed=true]") == ["first"]
    assert "ward, on first" in texts("#story dd")
    assert texts("#closure-list td")[:3] == ["hall", "5 s", "12 s"]
    find("#closure-list .link")[0].click()
    assert texts("#floors [aria-pressed=true]") == ["ground · 1"]
    assert "hall (closed)" in texts("#map .parts text")
    assert find("#map .route")[0].get_attribute("d").count("M") == 2

    find("#map")[0].send_keys("+")
    view = find("#map .ground")[0].get_attribute("transform")
    browser.execute_script("dispatchEvent(new Event('beforeprint'))")
    printed = """return [...document.querySelectorAll("figure")].map((each) => [
        each.firstChild.textContent,
        /hall/.test(each.querySelector(".ground ~ .parts").textContent),
        each.querySelector(".ground").transform.baseVal[0].matrix.e < -1000])"""
    assert browser.execute_script(printed) == [["ground", True, False], ["first", False, True]]
    assert browser.execute_script("return byId('floors').children[0].ariaPressed") == "true"
    browser.execute_script("dispatchEvent(new Event('afterprint'))")
    assert not find("figure")
    assert find("#map .ground")[0].get_attribute("transform") == view
