"""The editor in a browser, also over a line that delays and drops its replies."""

import os

import openpyxl
import pytest

from gavel.mission import Battery, Pose, load
from tests.support.console import editing
from tests.support.editor import MISSION

Keys = pytest.importorskip("selenium.webdriver", reason="needs: pip install selenium").Keys

BAD_LINE = """
window.line = { held: [], isHeld: false, isCut: false, drops: 0, replies: 0, lost: [] };
const real = window.fetch;
window.fetch = async (...request) => {
  if (line.isCut) throw new TypeError("cut");
  const reply = await real(...request);
  if (line.isHeld) await new Promise((resolve) => line.held.push(resolve));
  if (line.lost.length) await new Promise((resolve) => setTimeout(resolve, 150));
  if (line.drops-- > 0 || line.lost.includes(++line.replies)) throw new TypeError("dropped");
  return reply;
};
"""


@pytest.fixture
def opened(page, open_editor):
    def open():
        page.open(open_editor().address)
        page.see("#saved", "✓ Saved")
        page.run(BAD_LINE)

    return open


def hold_replies(page):
    page.run("line.isHeld = true")


def release_replies(page):
    page.run("line.isHeld = false; line.held.forEach((resolve) => resolve())")


def control(page, letter):
    page.browser.switch_to.active_element.send_keys(Keys.CONTROL, letter)


def saved(page, file):
    control(page, "s")
    page.see("#saved", "✓ Saved")
    return load(file)


def test_nudges_are_saved_or_undone_while_replies_are_late_and_lost(page, opened, file):
    opened()
    page.click_map(2, 1)
    page.type("#thing [name=x]", "1.5")
    page.see("#saved", "Not saved")
    hold_replies(page)
    page.find("#map").send_keys(Keys.UP * 3)
    control(page, "z")
    page.press(Keys.RIGHT * 2)
    page.run("line.drops = 1")
    control(page, "s")
    page.see("#saved", "Not saved")
    release_replies(page)
    page.see("#saved", "✓ Saved")
    assert load(file).places["lab"] == Pose(1.6, 1)


def test_what_is_typed_reaches_its_own_place_before_any_reply(page, opened, file):
    opened()
    hold_replies(page)
    page.click("[value=place]")
    page.click_map(1, 3)
    page.press("bay_7", Keys.ENTER)
    page.click_map(2, 3)
    page.press("lab", Keys.TAB, "2.5", Keys.TAB)
    page.see(".notice.bad", '"lab" is taken')
    page.type("#thing [name=name]", "<<")  # Only the server knows that it will not do.
    page.type("#thing [name=y]", "2")
    release_replies(page)
    places = saved(page, file).places
    assert (places["lab"], places["place_1"]) == (Pose(2, 1), Pose(2.5, 2))
    assert places["bay_7"].distance_to(Pose(1, 3)) < 0.05
    page.see_none(".notice.bad")


def test_each_missing_place_is_asked_for_once_before_any_reply(page, opened, file):
    file.write_text(MISSION + "".join(f"  - {{id: {name}, at: {name}}}\n" for name in "abc"))
    opened()
    hold_replies(page)
    page.click("#missing button", "a")
    for name, x in ("a", 0.5), ("b", 1.5), ("c", 2.5):
        assert page.texts("#hint") == [f"Click where {name} is"]
        page.click_map(x, 3)
    assert page.texts("#hint") == []
    release_replies(page)
    assert list(saved(page, file).places) == ["dock", "lab", "a", "b", "c"]


def test_a_drag_without_a_connection_is_not_saved_until_there_is_one(page, opened, file):
    opened()
    page.run("line.isCut = true")
    page.drag(page.pixels(1, 1), page.pixels(1, 2), page.pixels(1, 3))
    control(page, "s")
    page.see("#saved", "Not saved", "does not answer")
    page.run("line.isCut = false")
    page.see("#saved", "✓ Saved")
    [robot] = load(file).robots
    assert robot.at.distance_to(Pose(1, 3)) < 0.05
    assert "home: dock" in file.read_text()


def test_a_mission_is_made_while_every_reply_is_late_and_some_are_lost(
    page, opened, file, tmp_path
):
    file.write_text("map: map.yaml\n")
    (table := tmp_path / "day.csv").write_text("id,at\nsweep,bay\n")
    opened()
    page.run("line.lost = [1, 5, 8]")
    for tool, at, name in ("place", (2, 3), "bay"), ("robot", (1, 1), "ada"):
        page.click(f"[value={tool}]")
        page.click_map(*at)
        page.press(name, Keys.ENTER)
    page.type("#thing [name=speed]", "0.4")
    page.type("#thing [name=capacity]", "3")
    page.click("#undo")
    page.click("[value=move]")
    page.drag(page.pixels(2, 3), page.pixels(2, 2.5), page.pixels(2, 2))
    page.choose_file(table)
    page.see("#table", "1 in day.csv")
    mission = saved(page, file)
    assert [(r.id, r.speed, r.capacity) for r in mission.robots] == [("ada", 0.4, 1)]
    assert (list(mission.places), page.run("return line.replies > 8")) == (["bay"], True)
    assert mission.tasks[0].at.distance_to(Pose(2, 2)) < 0.05


def test_a_change_made_elsewhere_and_mine_are_both_kept(page, opened, file):
    opened()
    page.click("#things button", "tb1")
    typed = {
        "name": "ada",
        "capabilities": "arm",
        "lasts": "3h",
        "charges_in": "1h",
        "radius": "0.2",
    }
    for key, text in typed.items():
        page.type(f"#thing [name={key}]", text)
    file.write_text(MISSION.replace("id: tb1", "id: tb1, speed: 0.4, radius: 0.15"))
    page.click("#save")
    page.click("#conflict button", "Load it, and redo my edits")
    page.see("#clashes li", "radius", "0.15")
    page.audit()
    page.click("#sides button", "Keep mine")
    page.see_none("#conflict")
    [robot] = saved(page, file).robots
    assert (robot.id, robot.speed, robot.radius) == ("ada", 0.4, 0.2)
    assert (robot.capabilities, robot.battery) == (("arm",), Battery(10800, 3600))


def test_stations_are_placed_by_keyboard_with_a_few_keys_each(page, opened, file):
    opened()
    page.click("[value=place]")
    page.find("#map").send_keys(Keys.LEFT * 2)
    for name in ("s1", "s2", "s3"):
        page.press(Keys.ENTER, name, Keys.ENTER, Keys.LEFT)
    places = saved(page, file).places
    assert places["s1"].x > places["s2"].x > places["s3"].x
    page.press(Keys.ESCAPE)
    page.find("#things button", "s3").send_keys(Keys.ENTER)
    page.press(Keys.TAB * 3, Keys.ENTER, Keys.UP)  # To its name, and from there to the map.
    assert saved(page, file).places["s3"].y == pytest.approx(places["s3"].y + 0.05)


def test_a_task_and_a_home_in_a_wall_are_mended_from_the_page(page, opened, file):
    text = MISSION.replace("home: dock", "home: [3.02, 2]").replace("at: lab", "at: [1, 0]")
    file.write_text(text + "  - {id: tea, from: [2, 0], to: [3.02, 3]}\n")
    opened()
    for left in ("3 problems", "2 problems", "1 problem", "No problems"):
        page.click("#problems button", "Move it there")
        page.see("#check-title", left)
        assert page.run("return document.activeElement.id") == "map"


def test_a_workbook_is_mended_from_the_page_and_its_places_keep_their_names(page, opened, file):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Monday")):
        for row in (["id", "at", "Customer"], [sheet.title, "lab", "Ada"]):
            sheet.append(row)
    book.save(file.with_name("week.xlsx"))
    file.write_text(MISSION.partition("tasks:")[0] + "tasks: week.xlsx\n")
    opened()
    page.type("#sheet", "Monday")
    page.click("#problems button", "Skip this column")
    page.see("#check-title", "No problems")
    page.click("#things button", "lab")
    page.type("#thing [name=name]", "kitchen")
    page.see("#question-detail", "week.xlsx#Monday has 1 task there")
    page.click("#question-yes")
    page.find("#things button", "kitchen")
    mission = saved(page, file)
    assert [(task.id, task.at) for task in mission.tasks] == [("Monday", mission.places["kitchen"])]
    page.browser.refresh()
    page.see("#check-title", "No problems")
    assert page.find("#sheet").get_attribute("value") == "Monday"


def test_places_that_nothing_uses_are_checked_even_before_there_is_a_robot(page, opened, file):
    file.write_text("map: map.yaml\nplaces: {lab: [2, 1], shut: [5, 1]}\nchargers: [[3.02, 3]]\n")
    opened()
    page.see("#problems li", "charger 1", "wall", "Move it there")
    page.click("[value=robot]")
    page.click_map(1, 2)
    page.see("#problems li", "Warning", '"shut"', "Move it there")
    page.audit()


def test_a_robot_that_is_turned_or_dragged_keeps_its_home_and_is_marked_when_shut_in(
    page, opened, file
):
    opened()
    page.click("#things button", "tb1")
    x, y = page.pixels(1, 1)
    page.drag((x, y - 36), (x + 30, y - 30), (x + 60, y))
    assert saved(page, file).robots[0].at == Pose(1, 1, 0)
    assert "home: dock" in file.read_text()
    page.drag((x, y), page.pixels(3, 2), page.pixels(5, 2))
    page.see("#problems li", "Show tb1", "Move it there")
    assert len(page.texts("#problems li")) == len(page.texts("#map .badge")) == 1
    page.click("#problems button", "Move it there")
    page.see("#check-title", "No problems")


def test_a_robot_shows_and_keeps_what_it_inherits(page, opened, file):
    battery = "battery: {lasts: 3h, charges_in: 1h, level: 40%}"
    robots = f"  - &one {{id: tb1, at: dock, speed: 0.3, {battery}}}\n  - {{<<: *one, id: tb2}}"
    text = MISSION.replace("  - {id: tb1, at: dock, home: dock}", robots)
    file.write_text(f"{text}chargers: [lab]\n")
    opened()
    page.click("#things button", "tb2")
    assert page.find("#thing [name=speed]").get_attribute("value") == "0.3"
    page.type("#thing [name=lasts]", "2h")
    page.audit()
    assert saved(page, file).robots[1].battery == Battery(7200, 3600, 0.4)


def test_only_the_number_that_was_typed_is_written(page, opened, file):
    text = MISSION.replace("[2, 1]", "[200 cm, 100 cm]").replace("floor.\n", "floor.\r\n")
    file.write_bytes(text.encode())
    opened()
    page.click("#things button", "lab")
    page.type("#thing [name=x]", "2.5")
    saved(page, file)
    assert file.read_bytes() == text.replace("200 cm", "2.5").encode()


def test_a_dropped_table_has_one_problem_for_each_cause(page, opened, file, tmp_path):
    file.write_text(MISSION.partition("tasks:")[0].replace("[2, 1]", "[3.02, 1]"))
    rows = (f"t{n},{at},1{n}:00\n" for n, at in enumerate(["lab", "cellar"] * 4))
    (table := tmp_path / "day.csv").write_text("".join(["id,at,earliest_start\n", *rows]))
    opened()
    page.drop_file(table)
    page.see("#missing", "cellar")
    page.see("#check-title", "3 problems")
    start, wall = sorted(page.texts("#problems li"), key=lambda text: "wall" in text)
    assert ("start" in start, "Show lab" in wall) == (True, True)
    page.audit()


def test_each_tab_undoes_its_own_edits(page, editor, file):
    page.open(editor.address)
    page.click("#things button", "lab")
    page.type("#thing [name=x]", "2.5")
    page.see_none("#saved:not(.unsaved)")
    editor.edit("add_place", name="theirs", at=[1, 2])
    page.click("#undo")
    page.find("#things button", "theirs")
    places = saved(page, file).places
    assert (places["lab"], places["theirs"]) == (Pose(2, 1), Pose(1, 2))


def test_tasks_are_tied_and_stay_so_while_their_places_are_renamed(page, opened, file):
    order = "  - {id: tea, from: lab, to: dock, after: look, max_gap: 9 min}  # Hot.\n"
    file.write_text(MISSION + order)
    opened()
    page.click("#ties summary")
    page.find("#ties select").send_keys("tea")
    assert page.find("#ties [name=max_gap]").get_attribute("value") == "9 min"
    for key, text in {"after": "", "starts_with": "look", "min_gap": "30"}.items():
        page.type(f"#ties [name={key}]", text)
    page.click("#things button", "lab")
    page.type("#thing [name=name]", "bar")
    page.audit()
    saved(page, file)
    tied = order.replace("after: look, ", "").replace("}", ", starts_with: look, min_gap: 30}")
    assert file.read_text() == (MISSION + tied).replace("lab", "bar")


def test_a_file_that_is_read_only_is_not_saved_until_it_may_be(page, file):
    as_any_user = ["setpriv", "--bounding-set=-dac_override"] * (os.geteuid() == 0)
    file.chmod(0o444)
    with editing(file, prefix=as_any_user) as editor:
        page.open(editor.address)
        page.click("#things button", "lab")
        page.type("#thing [name=x]", "2.5")
        page.click("#save")
        page.see(".notice.bad", "Permission denied. Nothing is lost.")
        page.see("#saved", "Not saved")
        assert file.read_text() == MISSION
        file.chmod(0o644)
        assert saved(page, file).places["lab"] == Pose(2.5, 1)
        page.see_none(".notice.bad")
