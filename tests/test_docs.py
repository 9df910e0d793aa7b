"""A program that follows the docs keeps working: their examples are read, and run where quick."""

import importlib.util
import re
import shlex
from pathlib import Path

import click
import pytest
import yaml
from PIL import Image

from gavel.cli import main
from tests.support.analysis import gavel, needs_bags

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
BY_NAME = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
needs_ros = pytest.mark.skipif(
    not importlib.util.find_spec("rclpy"), reason="without ROS 2, a fleet's commands have no flags"
)


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)
    return [text for language, text in found if language in languages]


def commands(page, program):
    """The words after `program`, of each line of a shell that begins with it."""
    text = "".join(blocks(page, "sh", "console")).replace("\\\n", " ")
    lines = re.findall(rf"^(?:\$ )?{program} (.*?)(?: (?:&&|\||>) .*)?$", text, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


@needs_ros
@BY_NAME
def test_every_command_and_flag_that_it_shows_exists(page):
    for words in commands(page, "gavel"):
        command, context = main, click.Context(main)
        while isinstance(command, click.Group):
            command = command.get_command(context, words.pop(0))
        assert command is not None
        command.make_parser(context).parse_args(words)


def flags_of(command):
    if isinstance(command, click.Group):
        context = click.Context(command)
        below = (command.get_command(context, name) for name in command.list_commands(context))
        return set().union(*map(flags_of, below))
    return {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}


@needs_ros
def test_every_flag_that_the_text_names_exists():
    known = flags_of(main) | {"--help", "--break-system-packages", "--show-args"}
    for page in (page for page in PAGES if page.stem not in ("benchmarks", "verification")):
        spans = re.findall(r"`((?:gavel |--)[^`\n]*)`", page.read_text())
        assert set(re.findall(r"--[a-z][\w-]*", " ".join(spans))) <= known, page.name


@BY_NAME
def test_every_launch_argument_that_it_shows_is_declared(page):
    bringup = (ROOT / "src/gavel_bringup/gavel_bringup/arguments.py").read_text()
    for file, *words in commands(page, "ros2 launch gavel_bringup"):
        source = bringup + (ROOT / "launch" / file).read_text()
        for name in (word.partition(":=")[0] for word in words if ":=" in word):
            assert re.search(rf"\b{name}\b", source), f"{file} has no {name}"


@BY_NAME
def test_no_link_is_dead(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)$", target.read_text(), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
            assert anchor in anchors, f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    listed = re.findall(r"\]\(([^)#]*)\)", PAGES[0].read_text().partition("## Documentation")[2])
    assert set(PAGES[1:]) <= {ROOT / path for path in listed}


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    """With the README's mission, and an empty floor for each map that an example names."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("loky.cpu_count", lambda: 1)  # Processes would take longer than the runs.
    Path("mission.yaml").write_text(blocks(PAGES[0], "yaml")[0])
    Path("maps").mkdir()
    Image.new("L", (100, 50), 255).save("floor.png")
    for name in ("ground", "first", "lab", "maps/office"):
        floor = {"image": str(tmp_path / "floor.png"), "resolution": 0.2, "origin": [-2, -2, 0]}
        floor |= {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
        Path(f"{name}.yaml").write_text(yaml.safe_dump(floor))


def test_the_readmes_mission_is_checked_planned_and_simulated_as_it_shows(readers_folder):
    offline = [w for w in commands(PAGES[0], "gavel") if w[0] in ("check", "plan", "simulate")]
    *_, simulated = (gavel(*words).stdout for words in offline)
    assert len(offline) == 3
    assert "3 of 3" in simulated


def test_a_plan_is_printed_as_shown(readers_folder):
    def without_timing(text):
        return re.sub(r"in [\d.]+ s\.", "", text).split()

    shown = blocks(ROOT / "docs/planning.md", "console")
    for line, output in (block.split("\n", 1) for block in shown):
        assert without_timing(gavel(*shlex.split(line)[2:]).stdout) == without_timing(output)
    assert len(shown) == 2


@needs_bags
@pytest.mark.parametrize("name", ["analysis", "bid-rules", "maps"])
def test_the_commands_that_need_no_fleet_run(readers_folder, name):
    page = ROOT / "docs" / f"{name}.md"
    for program in blocks(page, "python"):
        Path(re.match(r"# (.*)", program)[1]).write_text(program)
    for text, file in re.findall(r"(?m)^echo '(.*)' > (.*)$", page.read_text()):
        Path(file).write_text(text)
    lines = commands(page, "gavel")
    for words in lines:
        files = (map(str, Path().glob(word)) if "*" in word else [word] for word in words)
        gavel(*(word for each in files for word in each))
    assert lines


@pytest.mark.parametrize(
    "name", ["actions", "analysis", "buildings", "day", "missions", "tables", "ties", "turtlebot2"]
)
def test_the_files_that_it_shows_are_accepted(readers_folder, name):
    page = ROOT / "docs" / f"{name}.md"
    for text in blocks(page, "yaml"):
        keys = yaml.safe_load(text)
        if "faults" in keys:
            words = "check", "mission.yaml", "--faults", "shown.yaml"
        elif isinstance(keys.get("robots"), dict):
            words = "plan", "mission.yaml", "--method", "auction", "--calibration", "shown.yaml"
        else:
            words = "check", "shown.yaml"
            text += "robots: [{id: tb1, at: [0, 0]}]\n" * ("robots" not in keys)
        for table in blocks(page, "csv"):
            Path("tasks.csv").write_text(table)
            text += "places: {lab: [1, 1]}\ntasks: tasks.csv\n"
        Path("shown.yaml").write_text(text)
        gavel(*words)
    assert Path("shown.yaml").exists()
