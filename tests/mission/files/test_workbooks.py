import io
import subprocess
import sys
import warnings
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl.styles import Font

from gavel.errors import InputError
from gavel.mission import Pose, Task, limits, load, load_tasks, task_problems

pytestmark = pytest.mark.filterwarnings("error::gavel.mission.InputWarning")

SHEET = "xl/worksheets/sheet1.xml"
PLACES = {"lab": Pose(1, 2), "101": Pose(3, 4)}
MISSION = """start: 2027-03-25 08:00
timezone: Europe/Berlin
places: {lab: [1, 2], 101: [3, 4]}
robots: [{id: r, at: lab}]
tasks: """


def workbook(*rows, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in (sheets or {"Sheet": rows}).items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    return book


def packed(book, change=lambda name, content: content):
    """The workbook's file, with each of its parts put through `change`."""
    saved, changed = io.BytesIO(), io.BytesIO()
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            if not name.startswith("docProps"):  # It holds the time.
                part = zipfile.ZipInfo(name)
                new.writestr(part, change(name, old.read(name)), zipfile.ZIP_DEFLATED, 1)
    return changed.getvalue()


def replacing(old, new):
    return lambda name, content: content.replace(old, new) if name == SHEET else content


@pytest.fixture
def read(write):
    def read(book, name="tasks.xlsx"):
        write(book if isinstance(book, bytes) else packed(book), "tasks.xlsx")
        return load(write(MISSION + name)).tasks

    return read


def test_cells_keep_their_types(read):
    book = workbook(
        ["Job", "Station", "Duration", "Earliest start", "Deadline", "Depends on", "Repeatable"],
        [1042, 101, timedelta(minutes=5), time(8, 30), datetime(2027, 3, 25, 9), None, True],
        [7, "lab", time(0, 1, 30), timedelta(minutes=10), date(2027, 3, 25), 1042.0, False],
        [1.125, "lab", 1.125, None, None, "007"],
        ["x", "lab", "2,5"],
        ["y", "lab", 2],
    )
    book.active["A3"].number_format = "000"
    book.active["C6"].number_format = '0 "min"'
    assert read(book) == (
        Task("1042", Pose(3, 4), 300, 1800, 3600, repeatable=True),
        Task("007", Pose(1, 2), 90, 600, 16 * 3600, after=("1042",), repeatable=False),
        Task("1.125", Pose(1, 2), 1.125, after=("007",)),
        Task("x", Pose(1, 2), 2.5),
        Task("y", Pose(1, 2), 120),
    )


@pytest.mark.parametrize("form", [r"0.0\ \h", '0.0" h"', r'General\ "hours"', r"#,##0.0\h"])
def test_a_format_may_add_words_to_a_number(read, form):
    book = workbook(["id", "at", "duration"], [7, "lab", 1.5])
    book.active["A2"].number_format = '"T-"000'
    book.active["C2"].number_format = form
    assert read(book) == (Task("T-007", Pose(1, 2), 5400),)


def test_a_time_past_midnight_is_read_as_it_is_shown(read):
    book = workbook(["id", "at", "deadline"], ["a", "lab", 25.5 / 24])
    book.active["C2"].number_format = "hh:mm"
    assert read(book)[0].latest_finish == 17.5 * 3600


@pytest.mark.parametrize(
    ("value", "form", "hours"),
    [(1, "[h]:mm:ss", 16), (1, "h:mm", 16), (1045, r"0\:00", 2.75), (3 / 24, "h:mm AM/PM", 19)],
)
def test_a_time_is_read_as_its_export_to_csv_would_be(read, value, form, hours):
    book = workbook(["id", "at", "deadline"], ["a", "lab", value])
    book.active["C2"].number_format = form
    assert read(book)[0].latest_finish == hours * 3600


@pytest.mark.parametrize(("value", "form"), [(2 / 24, "h:mm"), (9.5 / 24, "[h]:mm"), (930, "0")])
def test_a_time_with_two_readings_is_refused(read, value, form):
    book = workbook(["id", "at", "deadline"], ["a", "lab", value])
    book.active["C2"].number_format = form
    with pytest.raises(InputError, match="could be"):
        read(book)


@pytest.mark.parametrize("cell", ["A3", "C3", "E3"])
def test_what_is_struck_out_is_refused_unless_its_column_is_skipped(read, cell):
    book = workbook(
        ["id", "at", "duration", "#old", "notes"],
        ["b", "lab", 5, "x"],
        ["c", "lab", 5, None, "Knock"],
    )
    book.active["D2"].font = Font(strike=True)
    assert len(read(book)) == 2
    book.active[cell].font = Font(strike=True)
    with pytest.raises(InputError, match=r"^[^\n]*xlsx:3: the cell under .* is struck out[^\n]*$"):
        read(book)


def test_so_is_a_part_of_a_cell(read):
    runs = b"<r><rPr><strike/></rPr><t>4</t></r><r><t>50</t></r>"
    book = workbook(["id", "at", "duration"], ["a", "lab", "450"])
    with pytest.raises(InputError, match='"duration" is struck out'):
        read(packed(book, lambda _, xml: xml.replace(b"<t>450</t>", runs)))


def test_a_strict_workbook_is_read(read):
    def strict(_, xml):
        for name in (b"spreadsheetml/%bmain", b"officeDocument/%brelationships"):
            usual = b"schemas.openxmlformats.org/" + name % b"2006/"
            xml = xml.replace(usual, b"purl.oclc.org/ooxml/" + name % b"")
        return xml

    assert read(packed(workbook(["id", "at"], ["a", "lab"]), strict)) == (Task("a", Pose(1, 2)),)


def test_the_zero_of_a_formula_that_nothing_has_calculated_is_no_value(read):
    def saved(_, xml):
        return xml.replace(b"<v />", b"<v>0</v>").replace(b"<v></v>", b"<v>0</v>")

    book = workbook(["id", "at", "duration"], ["a", "lab", "=2*30"])
    with pytest.raises(InputError, match="no saved value"):
        read(packed(book, saved))
    book.calculation.fullCalcOnLoad = False
    assert read(packed(book, saved))[0].duration == 0


def test_units_may_stand_beside_titles_that_are_merged_down(read):
    book = workbook(["id", "at", "duration"], [None, None, "min"], ["a", "lab", 2])
    book.active.merge_cells("A1:A2")
    book.active.merge_cells("B1:B2")
    assert read(book) == (Task("a", Pose(1, 2), 120),)


def test_dates_count_from_1904_where_the_workbook_says_so(read):
    book = workbook(["id", "at", "deadline"], ["a", "lab", datetime(2027, 3, 25, 9)])
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    assert read(book)[0].latest_finish == 3600


def test_a_formula_gives_its_saved_value(read):
    book = workbook(["id", "at", "duration"], ["a", "lab", "=2*30"])
    saved = packed(
        book, lambda _, xml: xml.replace(b"<v />", b"<v>60</v>").replace(b"<v></v>", b"<v>60</v>")
    )
    assert read(saved)[0].duration == 60


@pytest.mark.parametrize(("cell", "cause"), [("=2*30", "no saved value"), ("#N/A", 'error "#N/A"')])
def test_a_cell_without_a_value_is_not_taken_for_empty(read, cell, cause):
    with pytest.raises(InputError, match=f'tasks.xlsx:2: the cell under "deadline" .*{cause}'):
        read(workbook(["id", "at", "deadline"], ["a", "lab", cell]))
    assert read(workbook(["id", "at", "notes"], ["a", "lab", cell]))


def test_merged_cells(read):
    book = workbook(
        [None, "Rounds, week 12"],
        [],
        [None, "id", "at"],
        [None, "Morning"],
        [None, "a", 101],
        [None, "b"],
    )
    for area in ("B1:C1", "B4:C4", "C5:C6"):
        book.active.merge_cells(area)
    assert read(book) == (Task("a", Pose(3, 4)), Task("b", Pose(3, 4)))


def test_hidden_rows_are_refused(read):
    book = workbook(["id", "at"], ["a", "lab"], ["b", "lab"], ["c", "lab"])
    book.active.row_dimensions[3].hidden = True
    with pytest.raises(InputError, match='xlsx:3: the row "b" is hidden or filtered'):
        read(book)


def test_a_wrong_note_of_the_sheets_size_loses_no_row(read):
    book = workbook(["id", "at"], ["a", "lab"], ["b", "lab"])
    assert len(read(packed(book, replacing(b'ref="A1:B3"', b'ref="A1:A1"')))) == 2


def test_the_sheet_with_the_tasks_is_found(read):
    book = workbook(Help=[["Fill in the next sheet"]], Work=[["id", "at"], ["a", "lab"]], Empty=[])
    assert read(book) == (Task("a", Pose(1, 2)),)


def test_of_several_sheets_with_tasks_one_must_be_named(read):
    book = workbook(**{day: [["id", "at"], [day, "lab"]] for day in ("Mon", "Tue 2")})
    with pytest.raises(InputError, match=r'"Mon", "Tue 2" all hold tasks.*"tasks.xlsx#Mon"'):
        read(book)
    assert read(book, "tasks.xlsx#tue 2")[0].id == "Tue 2"
    with pytest.raises(InputError, match=r'no sheet "Mno". Did you mean "Mon"'):
        read(book, "tasks.xlsx#Mno")
    book["Tue 2"].sheet_state = "hidden"
    with pytest.raises(InputError, match="all hold tasks"):
        read(book)


def zipped(**parts):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("tasks.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500)),
        ("tasks.xls", b"<html><table><tr><td>id</td></tr></table></html>"),
        ("tasks.ods", zipped(**{"content.xml": "<a/>"})),
        ("tasks.xlsx", b""),
    ],
    ids=["xls", "html", "ods", "empty"],
)
def test_other_formats_are_told_how_to_be_saved(write, refusal, name, content):
    (message,) = refusal(write(content, name), load_tasks, places={})
    assert 'use "Save As" to make an .xlsx workbook' in message


@pytest.mark.parametrize(
    ("filling", "times", "limit"),
    [
        (b" ", limits.FILE_BYTES, "unpacks to over the size limit of 32 MiB"),
        (b"<row/>", limits.WORKBOOK_ELEMENTS, "limit of 1,000,000 XML elements"),
        (b"<row><c><v>1</v></c></row>", limits.TASKS, "more rows than the limit of 100,000"),
        (b'<row><c r="XFD9"><v>1</v></c></row>', 300, "more cells than the limit"),
    ],
)
def test_a_small_file_cannot_unpack_past_the_limits(read, filling, times, limit):
    book = workbook(["id", "at"], ["a", "lab"])
    data = packed(book, replacing(b"</sheetData>", filling * times + b"</sheetData>"))
    assert len(data) < 500_000
    with pytest.raises(InputError, match=limit):
        read(data)


def test_xml_entities_are_not_expanded(read):
    entity = b'<!DOCTYPE worksheet [<!ENTITY a "aaaa">]><worksheet'
    with pytest.raises(InputError, match="damaged"):
        read(packed(workbook(["id", "at"], ["a", "lab"]), replacing(b"<worksheet", entity)))


SPLINTERS = [b"", b"<", b'"', b"9" * 30, b"-1", b"1e999", b"nan", b"ZZZ", b"0", b' t="e"', b"\xff"]


@settings(
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    max_examples=60,
)
@given(
    part=st.sampled_from([SHEET, SHEET, SHEET, "xl/styles.xml", "xl/workbook.xml", "the archive"]),
    position=st.integers(0, 10_000),
    length=st.integers(0, 4),
    splinter=st.sampled_from(SPLINTERS),
)
def test_a_damaged_workbook_is_read_soundly_or_refused(write, part, position, length, splinter):
    def damage(name, content):
        # Just after a quote or a bracket, damage changes a value and leaves the XML sound.
        starts = [index + 1 for index, byte in enumerate(content) if byte in b'">']
        start = starts[position % len(starts)] if name != "the archive" else position % len(content)
        return content[:start] + splinter + content[start + length :] if name == part else content

    book = workbook(
        ["Plan"],
        ["id", "at", "duration", "deadline"],
        [1, "lab", timedelta(minutes=1), datetime(2027, 3, 25, 9)],
        [2, None, 2.5, time(9, 30)],
    )
    book.active.merge_cells("B3:B4")
    path = write(damage("the archive", packed(book, damage)), "tasks.xlsx")
    tasks, problems = (), ()
    with warnings.catch_warnings(record=True):
        warnings.simplefilter("always")
        try:
            tasks = load_tasks(path, places=PLACES, now=datetime(2027, 3, 25, 8).astimezone())
        except InputError as error:
            problems = error.problems
    assert not any(map(task_problems, tasks))
    assert all(problem.file and problem.message.isprintable() for problem in problems)


def test_openpyxl_is_loaded_only_for_a_workbook(write):
    write("id,at\na,lab", "tasks.csv")
    code = "import gavel, sys; gavel.load(sys.argv[1]); assert 'openpyxl' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, write(MISSION + "tasks.csv")], check=True)


@pytest.mark.parametrize("form", ['[Blue]0" min"', '0" min"_)', '_-* #,##0.0_ "min"_-;-0'])
def test_a_unit_in_a_format_counts_beside_colours_and_padding(write, form):
    book = workbook(["id", "at", "duration"], ["a", "lab", 5])
    book["Sheet"]["C2"].number_format = form
    assert load_tasks(write(packed(book), "tasks.xlsx"), places=PLACES)[0].duration == 300


@pytest.mark.parametrize(
    ("format_id", "value", "start"),
    [
        (31, date(2027, 3, 26), 16 * 3600),
        (57, datetime(2027, 3, 25, 9), 3600),
        (55, time(9, 30), 5400),
    ],
)
def test_excels_built_in_east_asian_formats_are_dates_and_times(read, format_id, value, start):
    book = workbook(["id", "at", "earliest_start"], ["t", "lab", value])
    book.active["C2"].number_format = "mm-dd-yy"  # Built in too, with the id 14.

    def in_japanese_excel(name, content):
        return content.replace(b'numFmtId="14"', f'numFmtId="{format_id}"'.encode())

    assert read(packed(book, in_japanese_excel))[0].earliest_start == start
