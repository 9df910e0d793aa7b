import codecs
import math

import pytest

from gavel.mission import Action, Pose, Robot, Task, limits, load, load_tasks

pytestmark = pytest.mark.filterwarnings("error")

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
    "comment": CLEAN + "# Checked on Monday\n# old,,,5,\n",
    "header case and spaces": " ID , X,Y , Duration ,AFTER\n" + BODY,
    "spaces around cells": CLEAN.replace(",", " , "),
    "repeated header": CLEAN.replace("\n007", f"\n{HEADER}\n007"),
    "trailing commas": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "short rows": CLEAN.replace("90,", "90"),
    "notes": HEADER + ",#Notes,#Robot\n" + BODY.replace("\n", ",wet floor,ward 3\n"),
    "units in cells": CLEAN.replace("90", "0:01:30").replace("30.5", "30.5 s"),
    "own titles": "Job ID,Pos X,Pos Y,Service time,Depends on\n" + BODY,
    "a title of two lines": 'id,x,y,"Duration\n(s)",after\n' + BODY,
    "a rule": CLEAN.replace("\nKüche", "\n---,---,---,---,---\nKüche"),
    "a dash for nothing": CLEAN.replace("90,", "90,\u2013"),
    "n/a for nothing": CLEAN.replace("90,", "90,N/A"),
    "a million empty rows": CLEAN + ",,,,\n" * 1_000_000,
    "zeros kept for Excel": CLEAN.replace("007", '="007"'),
}


@pytest.fixture
def read(write):
    return lambda content, **places: load_tasks(write(content, "tasks.csv"), places=places)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_files_result(read, form):
    assert read(FORMS[form]) == TASKS


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(("Küche", "cp1252"), ("Кухня", "cp1251"), ("Półka", "cp1250"), ("Κουζίνα", "cp1253")),
        *(("受付カウンター", "cp932"), ("送药任务", "gbk"), ("청소 작업", "cp949")),
    ],
)
def test_an_old_code_page_is_read(read, name, encoding):
    assert read(CLEAN.replace("Küche", name).encode(encoding))[0].id == name


def test_a_header_may_name_a_unit(read):
    (task,) = read("Id,X (m),Y (m),Duration (min),Latest Finish [h]\nt,0,0,1.5,600s")
    assert (task.duration, task.latest_finish) == (90, 600)


@pytest.mark.parametrize("cell", ["a;b c", '"a, b c"', "a|b c", '"[a, b c]"'])
def test_a_cell_may_list_names(read, cell):
    assert read(f"id,x,y,after\nt,0,0,{cell}")[0].after == ("a", "b c")


def test_a_number_exported_as_a_float_still_names_its_task(read):
    assert read("id,x,y,after\n12,0,0,\n13,0,0,12.0")[1].after == ("12",)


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
        ("Title\nid,x,y,Dedline\na,0,0,5", 2, 'Did you mean "latest_finish"?'),
        ("id,x,y,Owner\na,0,0,me", 1, 'Start its name with "#"'),
        ("id,x,y,X\na,0,0,0", 1, "duplicate column"),
        ("id,x,y,yaw (gon)\na,0,0,1", 1, "rad or deg for yaw"),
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
        ("id,x,y,action,parameters\na,0,0,go,gently", 2, "with its value"),
        ("id,x,y,action,parameters\na,0,0,go,bay=3 side=left", 2, "several parameters"),
        ('id,x,y,action,parameters\na,0.5,0,go,"bays=1,5"', 2, "the number 1.5 or text"),
        ("id,x,y,Heading\na,0,0,270\nb,0,0,-45", 2, "degrees or radians"),
        ("Task,Order,x,y\nmop,2,0,0", 1, "ids or the order to do them in"),
        ("Order,Task name,x,y\n2,mop,0,0", 1, "ids or the order to do them in"),
        ("dust,1,2\nid,x,y\nmop,3,4", 1, "a title or a task"),
        ("id,x,y\n# 77,1,2\n# 78,1,2\n79,3,4", 2, "a name or a comment"),
        ("id,x,y,Days\na,0,0,2", 2, 'headed "duration (d)"'),
        (b"PK\x03\x04workbook", None, "damaged or cut short"),
        ("id,x,y,priority\na,0,0,top", 2, "low, normal, medium, high, urgent"),
        ("id,x,y,Deadline,End\na,0,0,5,6", 1, "columns: {End: skip}"),
        ("id,at,End date,End time\na,1 2,,", 1, "Put a date and its time in one cell"),
        ("id,from,to\na,,1 2", 2, 'needs both "from" and "to"'),
        ("id,at,From,To\na,1 2,5,10", 2, "{from: earliest_start, to: latest_finish}"),
        ("id,at\na,1 2\nTotal,lba", 3, "not a place"),
        ("id,at\na,1 2\nTotal station,", 3, 'has no "at"'),
        ("id,at\na,-", 2, 'has no "at"'),
    ],
)
def test_what_could_be_misread_is_refused(write, refusal, content, line, cause):
    (message,) = refusal(write(content, "tasks.csv"), load_tasks, places={})
    assert message.startswith(f"tasks.csv:{line}: " if line else "tasks.csv: ")
    assert cause in message


@pytest.fixture
def read_with(write):
    """Read a table through a mission that has these `columns`, and the places A, B and -."""

    def read(content, columns=""):
        write(content, "tasks.csv")
        text = "places: {A: [1, 1], B: [2, 2], '-': [3, 3]}\nrobots: [{id: r, at: A}]\n"
        return load(write(f"{text}tasks: tasks.csv\n{columns}")).tasks

    return read


@pytest.mark.parametrize(
    ("title", "cell", "field", "value"),
    [
        *(
            (title, "2", "duration", 120)
            for title in (
                *("duration_min", "DurationMin", "Duration in minutes", "Duration / min"),
                *("Duration [mins]", "Duration (in min.)", "Minutes", "service-time-m"),
            )
        ),
        ("Duration (min)", "\uff11\uff0e\uff15", "duration", 90),
        ("duration_s", "2", "duration", 2),
        ("Duration (min)", "30 s", "duration", 30),
        ("Duration (h:mm)", "1:30", "duration", 5400),
        ("Duration (mm:ss)", "1:30", "duration", 90),
        ("Duration (hours)", "1:30", "duration", 5400),
        ("Deadline (mm:ss)", "4:20", "latest_finish", 260),
        ("Duration", "12:05:00 AM", "duration", 300),
        ("Deadline_h", "2", "latest_finish", 7200),
        ("Not before", "2", "earliest_start", 2),
        ("Start by", "2", "latest_start", 2),
        ("Heading (°)", "-90", "at", Pose(1, 2, -math.pi / 2)),
        ("yaw_deg", "180", "at", Pose(1, 2, math.pi)),
        ("yaw", "90°", "at", Pose(1, 2, math.pi / 2)),
        ("Prio", "LOW", "priority", -1),
        ("Priority", "Medium", "priority", 0),
        ("Priority", "urgent", "priority", 2),
        ("Priority (optional)", "-", "priority", 0),
        ("Action", "-", "action", None),
        ("Action", "none", "action", Action("none")),
        ("Name", "Water the plants", "id", "t"),
    ],
)
def test_a_column_is_read_by_its_usual_names_and_units(read, title, cell, field, value):
    (task,) = read(f"{title},Task no.,x (mm),y_cm\n{cell},t,1000,200")
    assert getattr(task, field) == value
    assert task.at[:2] == (1, 2)


@pytest.mark.parametrize(
    "title",
    [
        *("Earliest finish", "Latest", "Time", "Not after", "Before", "Max duration", "Later"),
        *("Earliest finish time", "Unloading time", "Followers", "Position Z"),
    ],
)
def test_no_constraint_is_suggested_for_another(write, with_tasks, refusal, title):
    (message,) = refusal(write(f"id,x,y,{title}\na,0,0,5", "tasks.csv"), load_tasks, places={})
    assert f"columns: {{{title}: skip}}" in message
    key = title.lower().replace(" ", "_")
    assert "Did you mean" not in message + refusal(with_tasks(f"id: a, at: [0, 0], {key}: 5"))[0]


@pytest.mark.parametrize("title", ["Owner", "Cost: net, in €", "Duraton (min)"])
def test_the_line_that_an_unknown_column_is_offered_works(read_with, title):
    table = f'id,at,"{title}"\nt,A,2'
    with pytest.raises(ValueError, match="unknown column") as caught:
        read_with(table)
    line = "columns: " + str(caught.value).split("columns: ")[1].split("}")[0] + "}"
    assert read_with(table, line)[0].duration == (120 if "min" in title else 0)


def test_a_mission_maps_titles_of_its_own(read_with):
    columns = "columns: {auftrag: id, Ort: at, Dauer: duration, Frist: deadline (h), Robot: skip}"
    tasks = read_with("Liste\nAuftrag;Ort;Dauer (min);Frist;Robot;ID\nt;B;1,5;2;R2-D2;9", columns)
    assert tasks == (Task("t", Pose(2, 2), 90, latest_finish=7200),)


def test_a_mapped_title_keeps_its_own_unit(read_with):
    for meaning in ("duration", "duration (min)"):
        (task,) = read_with("id,at,Dauer (Stunden)\nt,A,2", f"columns: {{Dauer: {meaning}}}")
        assert task.duration == 7200
    with pytest.raises(ValueError, match="a unit that Gavel does not read"):
        read_with("id,at,Dauer (Wochen)\nt,A,2", "columns: {Dauer: duration}")


def test_a_number_sign_heads_the_ids_unless_another_column_does(read_with):
    assert read_with("#,Location,Duration\n4,A,5")[0].id == "4"
    assert read_with("#,Task,Location\n4,mop,A")[0].id == "mop"


def test_the_mission_says_what_an_order_beside_the_ids_is(read_with):
    table = "Task,Order,Location\nmop,2,A"
    assert read_with(table, "columns: {Order: skip}")[0].id == "mop"
    assert read_with(table, "columns: {Order: id}")[0].id == "2"


@pytest.mark.parametrize("table", ["mop,wrad\nid,at\nb,ward", "id,at\n# 7,wrad\n# Seen, twice"])
def test_a_misspelt_place_does_not_make_a_task_a_title_or_a_comment(read, table):
    with pytest.raises(ValueError, match=r"^[^\n]* could be a [^\n]*$"):
        read(table, ward=Pose(1, 2))


def test_a_mission_maps_a_columns_values(read_with):
    columns = (
        "columns: {Acuity: {as: priority, values: {STAT: urgent, Routine: -3, later: null}},\n"
        "  Room: {values: {Room 1: B}}}"
    )
    tasks = read_with("id,Room,Acuity\na,Room 1,stat\nb,A,Routine\nc,A,later\nd,A,high", columns)
    assert [(task.at.x, task.priority) for task in tasks] == [(2, 2), (1, -3), (1, 0), (1, 1)]


def test_one_cause_is_one_problem_however_many_rows_have_it(write, refusal):
    rows = "".join(f"t{n},lba,STAT,{n % 10 + 10}:{n % 50 + 10},fridge\n" for n in range(1_500))
    path = write(f"id,at,priority,due,requires\n{rows}", "tasks.csv")
    messages = refusal(
        path, load_tasks, places={"lab": Pose(1, 2)}, robots=[Robot("r", Pose(0, 0))]
    )
    causes = ['Did you mean "lab"', "not a priority", "no start", "no robot has"]
    assert [[cause in message for cause in causes].count(True) for message in messages] == [1] * 4
    assert all(m.endswith("lines 3, 4, 5, 6, 7, 8, 9, 10, 11, 12 and more.)") for m in messages)


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        *((text, text) for text in ("Lot #7", "*new", "&a b", "!x", "2.50", "1e3", "007", "+49")),
        *((text, text) for text in ("null", "a: b", "wait, then go", "{x}", "0x1F", "it's", "-")),
        *(("3", 3), ("-2.5", -2.5), ("2,5", 2.5), ("TRUE", True), ("'3; x=1'", "3; x=1")),
        *(("[1, 2.5]", (1.0, 2.5)), ("[1,5; 2]", (1.5, 2.0)), ("[a #1, 'b, c']", ("a #1", "b, c"))),
    ],
)
@pytest.mark.parametrize("form", ["p={}; q=1", "q = 1, p = {}", "{{q: 1, p: {}}}"])
def test_a_parameter_is_text_unless_nothing_typed_is_lost(read, form, typed, value):
    (task,) = read(f'id;x;y;action;parameters\nt;0;0;go;"{form.format(typed)}"')
    assert repr(task.action.parameters["p"]) == repr(value)
    assert len(task.action.parameters) == 2


def test_columns_the_wrong_way_round_are_explained(read_with):
    with pytest.raises(ValueError, match=r"comes first: columns: {Auftrag: id}"):
        read_with("Auftrag,at\nt,A", "columns: {id: Auftrag}")


def test_a_row_with_from_and_to_is_a_pickup_and_its_delivery(read_with):
    first, pickup, delivery = read_with(
        "Order,At,From,To,Duration,Ready,Deadline,After,Action,Pickup action,Priority\n"
        'open,B,,,,,,,,,\n"7, red",,A,B,5,10,600,open,unload,load,high'
    )
    shared = {"duration": 5, "earliest_start": 10, "latest_finish": 600, "priority": 1}
    name = "7, red-pickup"
    assert first == Task("open", Pose(2, 2))
    assert pickup == Task(name, Pose(1, 1), after=("open",), action=Action("load"), **shared)
    assert delivery == Task(
        "7, red", Pose(2, 2), after=(name,), same_robot_as=name, action=Action("unload"), **shared
    )


def test_units_may_have_a_row_of_their_own(read):
    assert read("id,x,y,duration\n-,[cm],[cm],min\na,100,200,2") == (Task("a", Pose(1, 2), 120),)


def test_case_does_not_matter_in_a_places_name_unless_it_tells_two_apart(read):
    assert read("id,at\na,LAB", lab=Pose(1, 2))[0].at == Pose(1, 2)
    with pytest.raises(ValueError, match="not a place"):
        read("id,at\na,LAB", lab=Pose(1, 2), Lab=Pose(3, 4))


def test_a_dash_is_a_name_where_something_has_it(read_with):
    first, second = read_with("id,at,after,robot\n-,-,,-\nb,A,-,n/a")
    assert (first.id, first.at, first.robot, second.after) == ("-", Pose(3, 3), None, ("-",))


@pytest.mark.parametrize("row", ["Total,,9", "TOTAL:,2,9", ",Sum,9", ",,9", "Summe,-,9"])
def test_a_row_of_totals_is_no_task(read, row):
    tasks = read(f"id,at,duration\na,A,4\nb,A,5\n{row}\n", A=Pose(1, 1))
    assert [task.id for task in tasks] == ["a", "b"]


def test_a_task_with_a_place_may_be_called_total(read_with):
    assert read_with("id,at\na,A\nTotal,B")[1] == Task("Total", Pose(2, 2))
    assert read_with("id,x,y\nsum 1,1,1\nsum 2,2,2")[1] == Task("sum 2", Pose(2, 2))


@pytest.mark.parametrize(
    ("body", "limit"),
    [
        ("a,0,0" + ",1" * limits.COLUMNS, "columns than the limit of 16,384"),
        ("a,0,0" + ",1" * limits.CELLS, "cells than the limit of 4,000,000"),
        ("# a\n" * limits.ROWS, "rows than the limit of 300,000"),
        ("," * (30 << 20), "columns than the limit of 16,384"),
    ],
    ids=["columns", "cells", "rows", "commas"],
)
def test_a_limit_is_named(write, refusal, body, limit):
    path = write(f"id,x,y\n{body}".encode(), "tasks.csv")
    assert limit in refusal(path, load_tasks, places={})[0]


@pytest.mark.parametrize(
    ("unit", "cell"), [("hh:mm", "2"), ("hh:mm", "1.5"), ("h:mm:ss", "5"), ("mm:ss", "05:30:00")]
)
def test_a_cell_that_is_not_in_its_titles_form_is_refused(write, refusal, unit, cell):
    path = write(f"id,x,y,Duration ({unit})\na,1,2,0\nb,1,2,{cell}\n", "tasks.csv")
    [problem] = refusal(path, load_tasks, places={})
    assert problem.startswith(f'tasks.csv:3: the cell under "Duration ({unit})" is not written as')


def test_spaces_go_after_a_closing_quote_and_stay_after_an_inner_one(read):
    [task] = read('notes,id,x,y\n"say ""hi"" , then go" ,a,1,2\n')
    assert task.notes == 'say "hi" , then go'
