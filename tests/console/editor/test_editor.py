"""The editor's server: what it shows of a mission, and what it does to files."""

import json
import os
import signal

import pytest

from gavel.mission import Battery, Pose, load
from tests.support.analysis import gavel
from tests.support.console import ODD_NAMES, editing
from tests.support.editor import MISSION

TABLE = b"id,at\nsweep,lab\nmop,cellar\n"


def files(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["药房入口", "창고 😀\u0e01"])
@pytest.mark.parametrize("encoding", ["gbk", "utf-16"])
def test_saving_loses_nothing_of_a_file_in_another_encoding(file, open_editor, encoding, name):
    text = MISSION.replace("lab", "仓库入口").replace("The ground floor.", "住院部一楼的任务")
    file.write_bytes(text.encode(encoding))
    editor = open_editor()
    editor.edit("add_place", name=name, at=[1, 2])
    editor.ok("POST", "/api/save")
    assert list(load(file).places) == ["dock", "仓库入口", name]
    assert "住院部一楼的任务".encode(encoding)[2:] in file.read_bytes()


def test_a_file_whose_code_page_lacks_a_new_name_is_kept_beside_its_successor(file, open_editor):
    file.write_bytes(original := MISSION.replace("lab", "Küche").encode("cp1252"))
    editor = open_editor()
    editor.edit("add_place", name="药房", at=[1, 2])
    editor.ok("POST", "/api/save")
    assert list(load(file).places) == ["dock", "Küche", "药房"]
    assert file.with_name("mission.yaml.original").read_bytes() == original


@pytest.mark.parametrize(
    "form", [bytes, lambda text: b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n")]
)
def test_saving_keeps_comments_order_and_line_ends(file, open_editor, form):
    file.write_bytes(form(MISSION.encode()))
    editor = open_editor()
    editor.edit("rename_place", name="dock", to="bay")
    editor.edit("move_place", name="bay", at=[1.25, 1, 1.5707963267948966])
    editor.edit("add_place", name="plug", at=[1, 2], charger=True)
    editor.edit("change_robot", name="tb1", values={"id": "ada", "lasts": "3h", "charges_in": "1h"})
    editor.edit("remove_place", name="lab")
    assert editor.ok("POST", "/api/undo")["problems"] == []
    assert file.read_bytes() == form(MISSION.encode())
    assert editor.ok("POST", "/api/save")["has_edits"] is False

    expected = (
        MISSION.replace("dock}", "dock, battery: {lasts: 3h, charges_in: 1h}}")
        .replace("dock", "bay")
        .replace("tb1", "ada")
        .replace("[1, 1,", "[1.25, 1,")
        .replace("[2, 1]\n", "[2, 1]\n  plug: [1, 2]\n")
    )
    assert file.read_bytes() == form(f"{expected}chargers: [plug]\n".encode())
    assert load(file).robots[0].battery == Battery(10800, 3600)


def test_a_json_mission_stays_json_and_takes_any_name(file, open_editor):
    robots = [{"id": "r", "at": [1, 1], "battery": {"lasts": "3h", "charges_in": "1h"}}]
    file.write_text(json.dumps({"robots": robots, "chargers": [[5, 5]]}, indent=2))
    editor = open_editor()
    for number, name in enumerate(ODD_NAMES):
        editor.edit("add_place", name=name, at=[number, 0])
    editor.edit("rename_place", name="charger 1", to="plug")
    editor.ok("POST", "/api/save")
    assert json.loads(file.read_text())["chargers"] == ["plug"]
    assert list(load(file).places) == [*ODD_NAMES, "plug"]


def test_a_change_made_elsewhere_is_never_overwritten_and_neither_is_lost(file, editor):
    file.write_text(MISSION.replace("[2, 1]", "[2, 2]"))
    assert editor.ok("GET", "/api/mission")["places"][1]["at"] == [2, 2]
    editor.edit("add_place", name="mine", at=[1, 2])
    editor.edit("change_robot", name="tb1", values={"speed": 0.5})
    theirs = MISSION.replace("tb1", "tb9") + "# Theirs.\n"
    file.write_text(theirs)
    refused = editor("POST", "/api/save")
    assert (refused.status, file.read_text()) == (409, theirs)
    assert editor.ok("GET", "/api/mission")["has_changed_elsewhere"]

    file.write_text("robots: [")
    assert "not valid YAML" in editor("POST", "/api/reload").body["error"]
    file.write_text(theirs)
    assert editor.ok("POST", "/api/reload")["notes"] == []
    editor.ok("POST", "/api/save")
    merged = theirs.replace("[2, 1]\n", "[2, 1]\n  mine: [1, 2]\n")
    assert file.read_text() == merged.replace("home: dock}", "home: dock, speed: 0.5}")


@pytest.mark.parametrize(("keep", "speed"), [("mine", 0.5), ("theirs", 0.4)])
def test_a_value_that_both_have_changed_waits_for_a_choice_which_can_be_undone(
    file, editor, keep, speed
):
    editor.edit("add_place", name="place_1", at=[1, 2])
    editor.edit("move_place", name="place_1", at=[2, 2])
    mine = editor.edit(
        "change_robot", name="tb1", values={"speed": 0.5, "id": "ada", "capacity": 2}
    )
    theirs = MISSION.replace("[2, 1]\n", "[2, 1]\n  place_1: [2.5, 1]\n")
    file.write_text(theirs.replace("id: tb1", "id: tb1, speed: 0.4"))
    asked = editor.ok("POST", "/api/reload")
    assert asked["clashes"] == ['The speed of the robot "tb1" was changed elsewhere, to 0.4.']
    assert asked["robots"] == mine["robots"]
    [note] = editor.ok("POST", "/api/reload", {"keep": keep})["notes"]
    assert 'yours is "place_1_2"' in note
    assert editor.ok("POST", "/api/undo")["places"] == mine["places"]
    editor.ok("POST", "/api/reload", {"keep": keep})
    editor.ok("POST", "/api/save")
    mission = load(file)
    assert (mission.places["place_1"], mission.places["place_1_2"]) == (Pose(2.5, 1), Pose(2, 2))
    assert [(robot.id, robot.speed, robot.capacity) for robot in mission.robots] == [
        ("ada", speed, 2)
    ]


def test_a_key_that_was_mistyped_elsewhere_costs_no_edit(file, editor):
    mine = editor.edit("change_robot", name="tb1", values={"speed": 0.5})["robots"]
    file.write_text(MISSION.replace("robots:", "robts:"))
    assert "was removed elsewhere" in editor.ok("POST", "/api/reload")["clashes"][0]
    assert editor.ok("POST", "/api/reload", {"keep": "theirs"})["can_undo"]
    assert editor.ok("POST", "/api/undo")["robots"] == mine


def test_each_tab_undoes_its_own_edits_and_a_request_sent_again_is_done_once(editor):
    def names(*request):
        return [place["name"] for place in editor.ok("POST", *request)["places"]][2:]

    for tab, name in ("Aa", "Ab", "Bc"):
        names(f"/api/edit?tab={tab}", {"edit": "add_place", "name": name, "at": [1, 2]})
    assert names("/api/undo?tab=A&number=7") == names("/api/undo?tab=A&number=7") == ["a", "c"]
    names("/api/edit?tab=B", {"edit": "move_place", "name": "a", "at": [2, 2]})
    assert "another tab has built on that" in editor("POST", "/api/undo?tab=A").body["error"]


def test_only_the_number_that_was_changed_is_written(file, open_editor):
    text = MISSION.replace("[2, 1]", "[200 cm, 100 cm]").replace(
        "floor.\n", "floor, cafe\u0301.\r\n"
    )
    file.write_bytes(text.encode())
    editor = open_editor()
    editor.edit("move_place", name="lab", at=[2.5, 1])
    editor.edit("move_robot", name="tb1", at=[1, 2])
    editor.ok("POST", "/api/save")
    assert (
        file.read_bytes()
        == text.replace("200 cm", "2.5").replace("at: dock", "at: [1, 2]").encode()
    )


def test_a_number_with_many_digits_stays_when_the_other_one_changes(file, open_editor):
    file.write_text(text := MISSION.replace("[2, 1]", "[2.00390625, 100.5 cm]"))
    editor = open_editor()
    nudge = {"edit": "nudge", "kind": "place", "name": "lab", "by": [0.05, 0]}
    editor.ok("POST", "/api/edit", nudge)
    editor.ok("POST", "/api/save")
    assert file.read_text() == text.replace("2.00390625", "2.053906")
    file.write_text(text)
    editor.ok("GET", "/api/mission")
    editor.edit("move_place", name="lab", at=[2.003906, 2])  # As the page's fields have it.
    editor.ok("POST", "/api/save")
    assert file.read_text() == text.replace("100.5 cm", "2")


def test_a_robot_shows_and_keeps_what_it_inherits(file, open_editor):
    battery = "battery: {lasts: 3h, charges_in: 1h, level: 40%}"
    robots = f"  - &first {{id: tb1, at: dock, speed: 0.3, {battery}}}\n  - {{<<: *first, id: tb2}}"
    file.write_text(MISSION.replace("  - {id: tb1, at: dock, home: dock}", robots))
    editor = open_editor()
    assert editor.ok("GET", "/api/mission")["robots"][1]["typed"]["speed"] == "0.3"
    editor.edit("change_robot", name="tb2", values={"lasts": "2h"})
    editor.ok("POST", "/api/save")
    assert [robot.battery for robot in load(file).robots] == [
        Battery(10800, 3600, 0.4),
        Battery(7200, 3600, 0.4),
    ]


def test_places_that_nothing_uses_are_checked_and_a_robot_that_is_shut_in_is_the_problem(
    file, editor
):
    editor.edit("add_place", name="shut", at=[5, 1])
    _, *found = editor.edit("add_place", name="plug", at=[3.02, 3], charger=True)["warnings"]
    assert [(each["subject"][1], bool(each["good_spot"])) for each in found] == [
        ("shut", True),
        ("plug", True),
    ]
    assert [
        w["subject"][1] for w in editor.edit("remove_robot", name="tb1")["warnings"] if w["at"]
    ] == ["plug"]

    editor.ok("POST", "/api/undo")
    editor.ok("POST", "/api/table?name=t.csv", b"id,at\none,lab\ntwo,dock\n")
    [problem] = editor.edit("move_robot", name="tb1", at=[4, 1])["problems"]
    assert (problem["subject"], problem["good_spot"][0] < 3) == (["robot", "tb1"], True)


def test_a_robot_that_is_shut_in_before_there_are_tasks_is_the_one_warning(file, open_editor):
    file.write_text(MISSION.partition("tasks:")[0].replace("at: dock, home: dock", "at: [5, 2]"))
    found = open_editor().ok("GET", "/api/mission")
    marked = [each["subject"] for each in found["warnings"] if each["at"]]
    assert (found["problems"], marked) == ([], [["robot", "tb1"]])


def test_a_table_follows_renamed_places_and_robots_and_is_not_changed(file, open_editor):
    (table := file.with_name("t.csv")).write_text(rows := "id,Ort,to,robot\ntea,LAB,dock,tb1\n")
    file.write_text(MISSION.partition("tasks:")[0] + "tasks: t.csv\ncolumns:\n  ort: from\n")
    editor, before = open_editor(), load(file).tasks
    for old, new in ("lab", "bar"), ("dock", "quay"), ("bar", "lab"), ("lab", "inn"):
        assert editor.edit("rename_place", name=old, to=new)["problems"] == []
    editor.edit("change_robot", name="tb1", values={"id": "ada"})
    editor.edit("add_place", name="INN", at=[1, 2])
    twin = editor("POST", "/api/edit", {"edit": "rename_place", "name": "inn", "to": "pub"})
    assert 'would take "inn" for "INN"' in twin.body["error"]
    editor.ok("POST", "/api/save")
    assert [(t.at, t.robot) for t in load(file).tasks] == [(t.at, "ada") for t in before]
    assert table.read_text() == rows


def test_a_table_whose_name_has_a_decomposed_accent_is_found_again(file, editor):
    editor.ok("POST", "/api/table?name=Ku%CC%88che.csv", b"id,x,y\nmop,1,2\n")
    editor.ok("POST", "/api/save")
    assert [task.id for task in load(file).tasks] == ["mop"]


@pytest.mark.parametrize("mishap", ["a full disk", "another writer"])
def test_a_save_that_breaks_off_leaves_the_file_whole(file, editor, monkeypatch, mishap):
    def sync(_):
        if mishap == "a full disk":
            raise OSError(28, "No space left on device")
        file.write_text(f"{MISSION}# Theirs.\n")

    editor.edit("add_place", name="mine", at=[1, 2])
    before = set(files(file.parent))
    monkeypatch.setattr(os, "fsync", sync)
    assert editor("POST", "/api/save").status == (507 if mishap == "a full disk" else 409)
    assert file.read_text().removesuffix("# Theirs.\n") == MISSION
    assert set(files(file.parent)) == before
    assert editor.ok("GET", "/api/mission")["has_edits"]


def test_its_problems_are_those_of_gavel_check_and_have_their_places(file, editor):
    [problem] = editor.edit("move_place", name="lab", at=[-3, 1])["problems"]
    assert (problem["subject"], problem["at"]) == (["place", "lab"], [-3, 1])
    editor.ok("POST", "/api/save")
    [checked] = json.loads(gavel("check", file, "--json", exit_status=2).stdout)["problems"]
    assert (problem["message"], problem["line"]) == (checked["message"], checked["line"])
    assert "off the map" in editor("POST", "/api/simulate").body["error"]
    assert editor.edit("move_place", name="lab", at=problem["good_spot"])["problems"] == []


def test_a_table_is_written_at_the_save_and_replaces_no_other_file(file, editor):
    other = file.with_name("orders.csv")
    other.write_text("Another table.")
    before = files(file.parent)
    mission = editor.ok("POST", "/api/table?name=orders.csv", TABLE)
    [problem] = mission["problems"]
    assert (problem["file"], problem["line"]) == ("orders-2.csv", 3)
    assert (mission["missing_places"], files(file.parent)) == (["cellar"], before)
    editor.edit("add_place", name="cellar", at=[1, 2])
    editor.ok("POST", "/api/save")
    assert (other.read_text(), file.with_name("orders-2.csv").read_bytes()) == (
        "Another table.",
        TABLE,
    )
    assert [task.at for task in load(file).tasks] == [Pose(2, 1), Pose(1, 2)]
    assert editor.ok("POST", "/api/table?name=orders-2.csv", TABLE)["table"] == "orders-2.csv"


def test_it_reads_and_writes_only_its_missions_files(file, editor, tmp_path):
    secret = tmp_path / "secret.csv"
    secret.write_text("id,at\nsecret,hidden\n")
    file.with_name("link.csv").symlink_to(secret)
    before = files(tmp_path)
    names = (
        "../secret.csv",
        secret,
        "..%5Csecret.csv",
        "~root.csv",
        ".env.csv",
        "run.sh",
        "",
        "%00.csv",
    )
    for query in (*names, "mission.yaml", "t.csv&sheet=x", "t.xlsx&sheet=/../../secret.csv"):
        assert editor("POST", f"/api/table?name={query}", TABLE).status == 400, query
    for edit in (
        {"edit": "set_map", "to": str(secret)},
        {"edit": "change_robot", "name": "tb1", "values": {"tasks": str(secret)}},
        {"edit": "set_start", "to": f"now\ntasks: {secret}"},
        {"edit": "add_place", "name": "<<", "at": [0, 0]},
        {"edit": "add_place", "name": "x", "at": [0, str(secret)]},
        {"edit": "attach", "to": str(secret)},
        {"edit": "restore", "kind": "robot", "name": "x", "values": {}},
        {"edit": "set_sheet", "to": "/../../secret.csv"},
        {"edit": ["add_place"]},
    ):
        assert editor("POST", "/api/edit", edit).status == 400, edit
    for path in ("/map.yaml", "/../secret.csv", "/api/%2e%2e/secret.csv"):
        assert editor("GET", path).status == 404
    assert files(tmp_path) == before

    assert "secret" not in str(editor.ok("POST", "/api/table?name=link.csv", TABLE))
    editor.ok("POST", "/api/save")
    assert files(tmp_path) == before | {"link-2.csv": TABLE, "mission.yaml": file.read_bytes()}


def test_the_command_refuses_what_it_cannot_edit(file):
    (table := file.with_name("t.csv")).write_bytes(TABLE)
    for words, cause in (
        (["example:office"], "gavel examples"),
        ([file.with_name("mision.yaml")], 'Did you mean "mission.yaml"'),
        ([file.with_name("map.png")], "Name its YAML file"),
        ([table], "not a mission"),
        ([file, "--out", "other.yaml"], "--out is for a map"),
        ([file.with_name("map.yaml"), "--out", file.with_name("map.yaml")], "not a mission"),
    ):
        assert cause in gavel("edit", *words, exit_status=2).stderr


def test_ctrl_c_does_not_drop_unsaved_edits(file):
    environment = {**os.environ, "GAVEL_TOKEN": "my-own"}
    with editing(file.with_name("map.yaml"), env=environment) as editor:
        assert editor.token == "my-own"
        editor.ok("POST", "/api/edit", {"edit": "add_place", "name": "a", "at": [1, 1]})
        editor.process.send_signal(signal.SIGINT)
        assert any("not saved" in line for line in editor.process.stderr)
        editor.ok("POST", "/api/save")
        editor.process.send_signal(signal.SIGINT)
        assert editor.process.wait() == 0
    saved = "version: 2\nmap: map.yaml\n\nplaces:\n  a: [1, 1]\n\nrobots:\n"
    assert file.with_name("map-mission.yaml").read_text() == saved
