"""The editor in a browser, also over a line that delays and drops its replies."""

import openpyxl
import pytest

from gavel.mission import Battery, Pose, load
from tests.support.editor import MISSION

Keys = pytest.importorskip("selenium.webdriver", reason="needs: pip install selenium").Keys

BAD_LINE = """
window.line = { held: [], isHeld: false, isCut: false, drops: 0 };
const real = window.fetch;
window.fetch = async (...request) => {
  if (line.isCut) throw new TypeError("cut");
  const reply = await real(...request);
  if (line.isHeld) await new Promise((resolve) => line.held.push(resolve));
  if (line.drops-- > 0) throw new TypeError("dropped");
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
    page.click("#merge")
    page.see("#clashes li", "radius", "0.15")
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


def test_a_task_and_a_home_in_a_wall_are_mended_from_the_page(page, opened, file):
    file.write_text(
        MISSION.replace("home: dock", "home: [3.02, 2]").replace("at: lab", "at: [1, 0]")
    )
    opened()
    for left in ("1 problem", "No problems"):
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
    page.click("#question button", "Go back")
    assert [(task.id, task.at) for task in saved(page, file).tasks] == [("Monday", Pose(2, 1))]
