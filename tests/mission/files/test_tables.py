import codecs

import pytest

from gavel.mission import Action, InputWarning, Pose, Task, load_tasks

CLEAN = "id,x,y,duration,after\nKüche,1.5,-2.25,90,\n007,3.125,4,30.5,Küche\n"
TASKS = (Task("Küche", Pose(1.5, -2.25), 90), Task("007", Pose(3.125, 4), 30.5, after=("Küche",)))
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16, big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "semicolons and decimal commas": GERMAN,
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "separator hint": "sep=;\n" + GERMAN,
    "title": 'Tasks, at "ward 3\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "comment": CLEAN + "# Checked on Monday\n# old,1,1,5,\n",
    "header case and spaces": " ID , X,Y , Duration ,AFTER\n" + BODY,
    "spaces around cells": CLEAN.replace(",", " , "),
    "repeated header": CLEAN.replace("\n007", f"\n{HEADER}\n007"),
    "trailing commas": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "short rows": CLEAN.replace("90,", "90"),
    "notes": HEADER + ",Notes,#Robot\n" + BODY.replace("\n", ",wet floor,ward 3\n"),
    "units in cells": CLEAN.replace("90", "0:01:30").replace("30.5", "30.5 s"),
    "zeros kept for Excel": CLEAN.replace("007", '="007"'),
}


@pytest.fixture
def read(write):
    return lambda content, **places: load_tasks(write(content, "tasks.csv"), places=places)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_files_result(read, form):
    assert read(FORMS[form]) == TASKS


@pytest.mark.parametrize(("name", "code_page"), [("Küche", "1252"), ("Кухня", "1251")])
def test_a_code_page_is_read_with_a_warning(read, name, code_page):
    with pytest.warns(InputWarning, match=f"tasks.csv:2: .*{code_page}.*{name}"):
        tasks = read(CLEAN.replace("Küche", name).encode(f"cp{code_page}"))
    assert tasks[0].id == name


@pytest.mark.parametrize(("name", "code_page"), [("Łódź", 1250), ("Κουζίνα", 1253), ("倉庫", 932)])
def test_the_missions_places_tell_which_code_page(read, name, code_page):
    with pytest.warns(InputWarning):
        tasks = read(f"id,at\n{name} 1,{name}\n".encode(f"cp{code_page}"), **{name: Pose(1, 2)})
    assert tasks == (Task(f"{name} 1", Pose(1, 2)),)


def test_a_header_may_name_a_unit(read):
    (task,) = read("Id,X (m),Y (m),Duration (min),Latest Finish [h]\nt,0,0,1.5,600s")
    assert (task.duration, task.latest_finish) == (90, 600)


@pytest.mark.parametrize("cell", ["a;b c", '"a, b c"', "a|b c", '"[a, b c]"'])
def test_a_cell_may_list_names(read, cell):
    assert read(f"id,x,y,after\nt,0,0,{cell}")[0].after == ("a", "b c")


def test_spaces_part_names_only_when_each_is_known(read):
    tasks = read("id,x,y,after\na,0,0,\nb,0,0,\nb a,0,0,a b\nd,0,0,b a")
    assert [task.after for task in tasks[2:]] == [("a", "b"), ("b a",)]


@pytest.mark.parametrize(
    "cell", ["bay=3; side=left", '"bay: 3, side: left"', '"{bay: 3, side: left}"']
)
def test_an_action_takes_parameters(read, cell):
    (task,) = read(f"id,x,y,action,parameters\nt,0,0,unload,{cell}")
    assert task.action == Action("unload", {"bay": 3, "side": "left"})


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("a,1,2\nb,3,4", 1, "there is no header"),
        ("id,duration\na,5", 1, "there is no place column"),
        ("Title\nid,x,y,Due date\na,0,0,5", 2, 'Did you mean "latest_finish"?'),
        ("id,x,y,Owner\na,0,0,me", 1, 'Start its name with "#"'),
        ("id,x,y,X\na,0,0,0", 1, "duplicate column"),
        ("id,x,y,yaw (deg)\na,0,0,90", 1, "rad for yaw"),
        ("id,x,y\na,1,5,2", 2, "in a column with no name"),
        ("id,x,y,duration\na,1,2,\nb,1,5,2,", 3, "more cells than the header"),
        ('id,x,y\n"a,0,0\nb,0,0', 2, "quotes come in pairs"),
        ('id,x,y,notes\na,0,0,"two\nlines"\nb,0,?,', 4, '"?" is not a number'),
        ("id;x;y;duration\na;0,5;0;1.200", 2, "could be 1200 or 1.2"),
        ('id,x,y,duration\na,0,0,"1,200"', 2, "could be 1200 or 1.2"),
        ("id;at\na;1,5,2", 2, "not clearly a place"),
        ("id,x,y,duration\na,0,0,1:30", 2, "could be 90 s"),
        ("id,x,y\na,1,2\nb,3,4\nTotal,4,6", 4, "looks like a total"),
        ("id,x,y\n#1,1,2\n#old,3,4", 3, "a name or a comment"),
        ("id,at,x,y\na,1 2,3,4", 2, 'both "at" and coordinates'),
        ("id,x,y,parameters\na,0,0,bay=3", 2, 'no "action"'),
        ("id,x,y,action,parameters\na,0,0,go,bay=3; bay=4", 2, "Write each once"),
        ("id,x,y,action,parameters\na,0,0,go,gently", 2, "must be a number, text"),
        ("id,x,y\nKüche,0,0\n".encode() + b"\xff,0,0", 3, "not UTF-8"),
        ("id,x,y\nPółka,0,0".encode("cp1250"), 2, "not UTF-8"),
        ("id,x,y\n仓库入口,0,0".encode("gbk"), 2, "not UTF-8"),
        (b"PK\x03\x04workbook", None, 'Save it as "CSV UTF-8"'),
    ],
)
def test_what_could_be_misread_is_refused(write, refusal, content, line, cause):
    (message,) = refusal(write(content, "tasks.csv"), load_tasks, places={})
    assert message.startswith(f"tasks.csv:{line}: " if line else "tasks.csv: ")
    assert cause in message
