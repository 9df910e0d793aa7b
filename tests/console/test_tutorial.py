"""The tutorial up to the simulated day, with a wheel outside the checkout and without ROS.

tests/ros/console/ goes on from there.
"""

import math
import os
import re
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import yaml

from gavel.mission import load
from tests.support import tutorial
from tests.support.analysis import needs_bags
from tests.support.console import editing

ROOT = Path(__file__).parents[2]
SHOWN = yaml.safe_load(tutorial.MISSION)


@pytest.fixture
def wheel(tmp_path):
    """The variables under which Python finds it, and no ROS. Nor numba, which would compile."""
    pytest.importorskip("hatchling", reason="needs hatchling: run make setup")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as archive:
        archive.extractall(tmp_path / "installed")
    for name in ("rclpy", "gavel_ros", "numba"):
        (tmp_path / "installed" / f"{name}.py").write_text("raise ImportError('not installed')")
    return {"PYTHONPATH": str(tmp_path / "installed")}


def draw_the_site(page, table):
    page.click("[value=place]")
    page.click_map(0, 0)  # A slip, into the wall.
    page.type("#thing [name=name]", "store")
    page.choose_file(table)
    page.type("#start", SHOWN["start"])
    page.see("#missing", "lab", "kitchen")
    page.click("#missing button")
    while hint := page.texts("#hint")[0].partition("Click where ")[2]:
        name = hint.removesuffix(" is")
        page.click_map(*SHOWN["places"][name])
        page.find("#things button", name)

    page.click("[value=charger]")
    page.click_map(*SHOWN["places"]["charger_1"][:2])
    page.see("#thing-title", "Charger")
    x, y = page.pixels(*SHOWN["places"]["charger_1"][:2])
    page.drag((x + 36, y), (x, y - 40), (x - 60, y))
    page.click("[value=robot]")
    for robot in SHOWN["robots"]:
        page.click_map(*robot["at"])
        page.find("#things button", robot["id"])
        if robot is SHOWN["robots"][0]:
            for key, value in robot["battery"].items():
                page.type(f"#thing [name={key}]", value)

    page.see("#problems li", "inside a wall")
    page.see("#map .badge", "1")
    page.click("[value=move]")
    page.drag(page.pixels(0, 0), page.pixels(5, 5), page.pixels(*SHOWN["places"]["store"]))
    page.see("#check-title", "No problems")
    assert page.overprints("#map text.halo")[1] == []


@needs_bags
def test_from_a_map_and_a_spreadsheet_to_a_simulated_day(page, wheel, tmp_path):
    tutorial.shell(tutorial.PREPARE, tmp_path, **wheel)
    site = tmp_path / "site"
    program, command, *words = shlex.split(tutorial.EDIT)
    assert (program, command, words.pop()) == ("gavel", "edit", "--open")
    with editing(*words, cwd=site, env=os.environ | wheel) as editor:
        page.open(editor.address)
        page.see("#name", "mission.yaml")
        draw_the_site(page, site / "orders.csv")
        assert not (site / "mission.yaml").exists()
        page.click("#save")
        page.see("#saved", "✓ Saved")
        page.click("#simulate")
        page.browser.switch_to.frame(page.find("#report iframe"))
        page.see("#figures", "10 of 10")
        page.click("#play", "Pause")
        assert page.browser.execute_script("return window.origin") == "null"
        page.browser.switch_to.default_content()

    (site / "shown.yaml").write_text(tutorial.MISSION)
    drawn, shown = load(site / "mission.yaml"), load(site / "shown.yaml")
    assert (drawn.map, drawn.chargers, drawn.start) == (shown.map, shown.chargers, shown.start)
    assert drawn.places.keys() == shown.places.keys()
    assert all(at.distance_to(shown.places[name]) < 0.1 for name, at in drawn.places.items())
    assert abs(drawn.places["charger_1"].yaw) == pytest.approx(math.pi, abs=1e-3)
    for ours, theirs in zip(drawn.robots, shown.robots, strict=True):
        assert (ours.id, ours.battery, ours.home) == (theirs.id, theirs.battery, ours.at)
    assert "10 of 10" in tutorial.shell(tutorial.SIMULATE, site, **wheel)
    assert (site / "day" / "report.html").exists()


def test_its_launch_files_have_the_arguments_that_it_gives_them():
    for block in tutorial.LAUNCHES:
        *program, file = (words := shlex.split(block))[:4]
        assert program == ["ros2", "launch", "gavel_bringup"]
        declared = (ROOT / "launch" / file).read_text()
        for name in (word.partition(":=")[0] for word in words[4:]):
            assert re.search(rf'arguments\.{name.upper()}\b|\(\s*"{name}",', declared), (file, name)
    assert len(tutorial.LAUNCHES) == 2
