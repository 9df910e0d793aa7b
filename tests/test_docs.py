"""A program that follows the docs keeps working: their examples are read, and run where quick."""

import re
import shlex
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from gavel.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
BY_NAME = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)
    return [text for language, text in found if language in languages]


def commands(page, program):
    """The words after `program`, of each line of a shell that begins with it."""
    text = "".join(blocks(page, "sh", "console")).replace("\\\n", " ")
    lines = re.findall(rf"^(?:\$ )?{program} (.*?)(?: (?:&&|\||>) .*)?$", text, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


@BY_NAME
def test_every_command_and_flag_that_it_shows_exists(page):
    for words in commands(page, "gavel"):
        command, context = main, click.Context(main)
        while isinstance(command, click.Group):
            command = command.get_command(context, words.pop(0))
        assert command is not None
        command.make_parser(context).parse_args(words)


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


def test_the_readmes_mission_is_checked_planned_and_simulated_as_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mission.yaml").write_text(blocks(PAGES[0], "yaml")[0])
    offline = [w for w in commands(PAGES[0], "gavel") if w[0] in ("check", "plan", "simulate")]
    results = [CliRunner().invoke(main, words) for words in offline]
    assert [result.exit_code for result in results] == [0, 0, 0]
    assert "3 of 3" in results[-1].output
