import errno
import json
import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from PIL import Image

from gavel.cli import main
from gavel.cli.arguments.files import example_files, read_faults, read_mission
from gavel.errors import InputError

EXAMPLES = [name for name in example_files() if not name.endswith("-faults")]
GOOD = "robots: [{id: tb1, at: [0.5, 0.5]}]\ntasks: [{id: Küche, at: [1, 1]}]\n"
BAD = """map: floor.yaml
robots: [{id: tb1, at: [0.5, 0.5]}]
tasks:
  - {id: walled, at: [2.05, 1]}
  - {id: typo, at: [1, 1], duraton: 5}
  - {id: beyond, at: [3, 1]}
  - {id: lost, at: nowhere}
"""


@pytest.fixture(autouse=True)
def _two_rooms_without_a_door(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    image = Image.new("L", (40, 20), 254)
    image.paste(0, (19, 0, 22, 20))
    image.save("floor.png")
    Path("floor.yaml").write_text(
        "{image: floor.png, resolution: 0.1, origin: [0, 0, 0], negate: 0,"
        " occupied_thresh: 0.65, free_thresh: 0.196}"
    )
    Path("good.yaml").write_text(GOOD, encoding="utf-8")
    Path("bad.yaml").write_text(BAD)


def gavel(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def test_a_good_mission_passes():
    result = gavel("check", "good.yaml")
    assert (result.exit_code, result.output) == (0, "good.yaml: no problems in 1 robot, 1 task.\n")


def test_problems_of_file_places_and_faults_come_together():
    Path("faults.yaml").write_text(
        "faults:\n- {time: 1, kind: fail_task, task: lost}\n- {time: 1, kind: die, robot: tb9}"
    )
    result = gavel("check", "bad.yaml", "--faults", "faults.yaml")
    assert result.exit_code == 2
    expected = [
        ("bad.yaml:4:", "inside a wall"),
        ("bad.yaml:5:", "unknown key"),
        ("bad.yaml:6:", "cut off"),
        ("bad.yaml:7:", "not a place"),
        ("faults.yaml:3:", "not a robot"),
    ]
    for message, (start, cause) in zip(result.output.splitlines(), expected, strict=True):
        assert message.startswith(start)
        assert cause in message


def test_a_bad_map_does_not_hide_the_missions_problems():
    Path("floor.png").unlink()
    with pytest.raises(InputError) as caught:
        read_mission("bad.yaml")
    assert "duraton" in str(caught.value)
    assert "floor.png" in str(caught.value)


@pytest.mark.parametrize(
    ("name", "status", "lines"),
    [("good.yaml", 0, []), ("bad.yaml", 2, [4, 5, 6, 7]), ("absent.yaml", 2, [None])],
)
def test_json_is_alone_on_standard_output(capsys, name, status, lines):
    with pytest.raises(SystemExit) as ending:
        main(["check", name, "--json"])
    document = json.loads(capsys.readouterr().out)
    assert (ending.value.code, document["version"], document["ok"]) == (status, 1, not lines)
    assert [(p["file"], p["line"]) for p in document["problems"]] == [(name, n) for n in lines]


def test_warnings_go_to_standard_error(capsys):
    Path("old.yaml").write_text(f"timezone: UTC\n{GOOD}", encoding="cp1252")
    mission, _ = read_mission("old.yaml")
    printed = capsys.readouterr()
    assert (mission.tasks[0].id, printed.out) == ("Küche", "")
    assert printed.err.startswith('warning: old.yaml:1: "timezone" does nothing')


def test_it_says_how_each_column_was_read():
    Path("jobs.csv").write_text("Job,X,Y,Deadline_min,Owner\na,1,1,5,me")
    Path("m.yaml").write_text(
        "robots: [{id: r, at: [0, 0]}]\ntasks: jobs.csv\ncolumns: {Owner: skip}"
    )
    assert gavel("check", "m.yaml").output.splitlines()[3:5] == [
        'Column "Deadline_min" is read as latest_finish (min).',
        'Column "Owner" is skipped.',
    ]
    columns = json.loads(gavel("check", "m.yaml", "--json").output)["columns"]
    assert columns[0] == {"title": "Job", "read_as": "id"}


@pytest.mark.parametrize(
    ("at", "is_doubted"),
    [
        ("[2,25, 1]", True),
        ("[2, 1,5]", True),
        ('"2,5, 1"', True),
        ("[2,5,1]", False),
        ("[2, 5, 1]", False),
        ("[2.0,5.5, 1]", False),
    ],
)
@pytest.mark.parametrize("name", ["m.yaml", "m.json"])
def test_a_decimal_comma_among_coordinates_is_refused(name, at, is_doubted):
    Path(name).write_text(f'{{"robots": [{{"id": "r", "at": {at}}}]}}')
    result = gavel("check", name)
    assert (result.exit_code, "could be [2" in result.output) == (2 * is_doubted, is_doubted)


@pytest.mark.parametrize("path", [r"D:\Users\floor.yaml", r"maps\site.yaml", r"maps\new.yaml"])
@pytest.mark.parametrize("name", ["m.yaml", "m.json"])
def test_backslashes_in_a_quoted_path_are_named(name, path):
    Path(name).write_text(f'{{"map": "{path}", "robots": [{{"id": "r", "at": [0, 0]}}]}}')
    result = gavel("check", name)
    assert result.exit_code == 2
    assert "backslashes start escapes. Write a path with forward slashes" in result.output


@pytest.mark.parametrize("name", ["mission", "faults"])
def test_a_schema_is_printed_for_editors(name):
    assert name in json.loads(gavel("check", "--schema", name).output)["title"]


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_is_listed_and_passes_where_it_is_copied(name):
    assert f"example:{name}" in gavel("examples").output
    assert gavel("examples", "mine").exit_code == 0
    (copy,) = Path("mine/examples").rglob(f"{name}.yaml")
    faults = ["--faults", f"example:{name}"] if f"{name}-faults" in example_files() else []
    result = gavel("check", str(copy), *faults)
    assert result.exit_code == 0, result.output


def test_copying_examples_again_keeps_edits():
    gavel("examples", "mine")
    assert gavel("examples", "mine").exit_code == 0
    edited = Path("mine/examples/office.yaml")
    edited.write_text("my work")
    assert gavel("examples", "mine").exit_code == 2
    assert edited.read_text() == "my work"


def test_a_full_disk_leaves_no_half_example_in_the_way(monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        result = gavel("examples", "mine")
    assert (result.exit_code, "No space left" in result.output) == (1, True)
    assert not [path for path in Path("mine").rglob("*") if path.is_file()]
    assert gavel("examples", "mine").exit_code == 0


def test_examples_go_by_name():
    mission, _ = read_mission("example:office")
    assert read_faults("example:office", mission) == read_faults("example:office-faults", mission)
    with pytest.raises(InputError, match='Did you mean "office"'):
        read_mission("example:ofice")
