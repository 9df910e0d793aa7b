import json

import pytest
import yaml

from gavel.mission import Pose, limits, load, load_tasks
from gavel.mission.files.documents import Node, parse_document
from gavel.mission.files.formats import read_document


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("name", ["mission.yaml", "mission.json"])
def test_missions_saved_on_windows_load(write, name, encoding):
    text = '{"robots": [{"id": "r", "at": [0, 0]}],\r\n"tasks": [{"id": "Küche", "at": [1, 2]}]}'
    if name.endswith("yaml"):
        text = text.replace('"', "")
    mission = load(write(text.encode(encoding), name))
    assert (mission.tasks[0].id, mission.sources["task", "Küche"].line) == ("Küche", 2)


def test_json_keeps_lines_escapes_and_nulls():
    document = parse_document('{"a": [1.10, "\\"]\\n"],\n\n\t"b": null, "a": 2}')
    assert document.root.value == {
        "a": Node([Node("1.10", 1), Node('"]\n', 1, quoted=True)], 1),
        "b": Node(None, 3),
    }
    assert [problem.line for problem in document.problems] == [3]


@pytest.mark.parametrize("has_libyaml", [True, False])
def test_anchors_and_merges_share_settings(write, monkeypatch, has_libyaml):
    if not has_libyaml:
        monkeypatch.delattr(yaml, "CBaseLoader", raising=False)
    path = write("""
        ---
        robots:
          - &waffle {id: tb1, at: &dock [1, 2], speed: 0.26}
          - {id: tb2, <<: *waffle, home: *dock}
        ---
    """)
    second = load(path).robots[1]
    assert (second.id, second.speed, second.home) == ("tb2", 0.26, Pose(1, 2))


@pytest.mark.parametrize(
    ("name", "text", "start", "cause"),
    [
        ("a.yaml", "a:\n\t- b", "a.yaml:2:", "not tabs"),
        ("a.yaml", "a: [1, 2\nb: 3", "a.yaml:2:", "that starts on line 1"),
        ("a.yaml", "a: 1\n---\nb: 2", "a.yaml:3:", "a second document"),
        ("a.yaml", "a: !!python/name:len x", "a.yaml:1:", "means nothing here"),
        ("a.yaml", "a: &loop [*loop]", "a.yaml:1:", "needs a finished anchor"),
        ("a.yaml", "a: 1\n[b]: 2", "a.yaml:2:", "a key must be plain text"),
        ("a.yaml", f"a: {'1' * 200}\nb: \x1b", "a.yaml:2:", "is not text"),
        ("a.yaml", "\0\1\2", "a.yaml:", "is not text"),
        ("a.json", '{"a": 1,\n"b": }', "a.json:2:", "not valid JSON"),
    ],
)
def test_bad_syntax_is_refused_with_its_line(write, refusal, name, text, start, cause):
    (message,) = refusal(write(text, name), read_document)
    assert message.startswith(start)
    assert cause in message


def test_a_missing_file_or_a_folder_is_named(write, refusal, tmp_path):
    write("")
    assert 'no such file. Did you mean "mission.yaml"?' in refusal(tmp_path / "mision.yaml")[0]
    assert "this is a folder" in refusal(tmp_path)[0]


def test_a_huge_file_is_refused(write, refusal):
    path = write("")
    with path.open("wb") as stream:
        stream.truncate(32 * 2**20 + 1)
    assert "size limit of 32 MiB" in refusal(path)[0]


@pytest.mark.parametrize("text", ["[" * 50_000, "a: " + "[" * 50_000, "- " * 50_000], ids=len)
def test_deep_nesting_is_refused(write, refusal, text):
    assert "limit of 20 levels" in refusal(write(text))[0]


@pytest.mark.parametrize("shape", ["[{}]", "{{<<: [{}]}}"])
def test_aliases_that_multiply_are_refused(write, refusal, shape):
    levels = [f"k{n}: &k{n} " + shape.format(", ".join([f"*k{n - 1}"] * 9)) for n in range(1, 15)]
    path = write("\n".join(["k0: &k0 {a: 1}", *levels]))
    assert "aliases expand past the limit of 1,000,000 values" in refusal(path)[0]


def test_too_many_values_are_refused(write, refusal, monkeypatch):
    monkeypatch.setattr(limits, "VALUES", 100)
    assert "limit of 100 values" in refusal(write(json.dumps([0] * 100)))[0]


@pytest.mark.parametrize(("kind", "limit"), [("robots", 1_000), ("tasks", 100_000)])
def test_too_many_entries_are_refused(write, refusal, kind, limit):
    path = write(json.dumps({"robots": [], kind: [0] * (limit + 1)}), "mission.json")
    assert f"more {kind} than the limit of {limit:,}" in refusal(path)[0]


def test_too_many_rows_are_refused(write, refusal):
    path = write(b"id,at\n" + b"a\n" * 100_001, "tasks.csv")
    assert "limit of 100,000" in refusal(path, load_tasks, places={})[0]


def test_the_list_of_problems_ends_somewhere(with_tasks, refusal):
    messages = refusal(with_tasks(*(f"id: t{n}, at: p{n}" for n in range(1_500))))
    assert messages[1_000:] == ["mission.yaml: stopped at the limit of 1,000 problems."]


@pytest.mark.parametrize("text", ["Room 4 #12", "Order #A12", "Order #PO-7"])
def test_text_that_a_number_sign_would_cut_short_is_refused(write, refusal, text):
    tasks = f"tasks:\n- id: a\n  at: [0, 0]\n  notes: {text}\n"
    [problem] = refusal(write("robots: [{id: r, at: [0, 0]}]\n" + tasks))
    assert f'"{text}" could be' in problem


def test_an_alias_in_a_list_of_its_own_unfinished_anchor_is_refused(write, refusal):
    [problem] = refusal(write("robots: &fleet {id: [*fleet, r]}"))
    assert "an alias needs a finished anchor" in problem
