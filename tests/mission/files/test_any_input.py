"""No input gives a traceback, and what is accepted is what was written."""

import csv
import io
import math
import warnings
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gavel.errors import InputError
from gavel.mission import (
    Action,
    Mission,
    Pose,
    Robot,
    Task,
    dump,
    load,
    load_faults,
    load_tasks,
    parse_place,
    parse_time,
    task_problems,
    validate,
)

seeded = settings(
    derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)

FLEET = Mission((Robot("r", Pose(0, 0)),), (Task("a", Pose(0, 0)),))
SAMPLES = {
    "mission.yaml": """version: 1
places: {lab: &lab [1, 2.5]}
robots:
  - {id: r, at: *lab, speed: 1, capabilities: [arm], capacity: 1, home: lab}
tasks:
  - {id: a, at: lab, duration: 5 min, latest_finish: 1:30:00, robot: r}
  - id: b
    at: {x: 1, y: 2}
    after: [a]
    same_robot_as: a
    action: {name: go, parameters: {p: [1, 2]}}
""",
    "mission.json": dump(FLEET),
    "solomon.txt": "CUST NO. XCOORD.\n0 1 1 0 0 99 0\n1 2 2 5 10 20 5\n",
    "vrplib.txt": "DIMENSION : 2\nNODE_COORD_SECTION\n1 0 0\n2 1 1\nTIME_WINDOW_SECTION\n"
    "1 0 9\n2 0 9\nSERVICE_TIME_SECTION\n1 0\n2 1\nDEPOT_SECTION\n1\n-1\nEOF\n",
    "tasks.csv": "Title\nid;at;x;y;duration (min);after;action;parameters\n"
    'a;1 2;;;1,5;;go;"p=1; q=2"\nb;;1;2;0:01:00;a;;\n',
    "faults.yaml": "noise: 0.1\nfaults:\n- {time: 1, kind: slow, robot: r, factor: 2, for: 5}\n"
    "- {time: 2, kind: partition, side: [r]}\n- {time: 3, kind: fail_task, task: a}\n",
}
SPLINTERS = [
    *"[]{},:;\"'#&*!|>-?=. \n\r\t\x00\xa0\u2028\x85ü²",
    *("null", "[]", "{}", '""', "<<: ", "*lab", "---\n", ".nan", "1e999", "-1", "9" * 5000),
    *(r"\ud800", r'"\U00110000"', "map: ", "tasks: ", "a", "b", "0"),
]
edits = st.lists(
    st.tuples(
        st.integers(0, 400),
        st.integers(0, 8),
        st.sampled_from([splinter.encode() for splinter in SPLINTERS]) | st.binary(max_size=2),
    ),
    min_size=1,
    max_size=4,
)


def read(path):
    if path.name == "faults.yaml":
        return load_faults(path, FLEET)
    if path.name == "tasks.csv":
        return load_tasks(path, places={})
    return load(path)


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_are_sound(write, name):
    assert read(write(SAMPLES[name], name))


@pytest.mark.parametrize("name", SAMPLES)
@seeded
@given(edits=edits)
def test_a_damaged_file_is_read_soundly_or_refused_by_name(write, name, edits):
    data = SAMPLES[name].encode()
    for position, length, splinter in edits:
        start = position % (len(data) + 1)
        data = data[:start] + splinter + data[start + length :]
    path = write(data, name)
    problems, result = (), None
    with warnings.catch_warnings(record=True):
        try:
            result = read(path)
        except InputError as error:
            problems = error.problems
    assert result is not None or problems
    assert all(problem.file and problem.message.isprintable() for problem in problems)
    if isinstance(result, Mission):
        validate(result)
        assert load(write(dump(result), "again.json")) == result
    elif isinstance(result, tuple):
        assert not any(map(task_problems, result))


@seeded
@given(st.text("0123456789.,:;-+e smh[]'\xa0²٣", max_size=12))
def test_a_value_is_finite_or_refused(text):
    with suppress(InputError):
        assert math.isfinite(parse_time(text))
    with suppress(InputError):
        assert all(math.isfinite(number or 0) for number in parse_place(text, {}))


names = st.sampled_from(["null", "~", "no", "1.10", "1,2", "a: b", "u\u0308", "😀", '"', "=1+1"])
numbers = st.floats(0, 1e6)
poses = st.builds(Pose, numbers, numbers, st.none() | numbers)
scalars = [st.booleans(), st.integers(-(2**63), 2**63 - 1), numbers, names | st.just("")]
parameters = st.one_of(*scalars, *(st.lists(kind, max_size=2).map(tuple) for kind in scalars))
actions = st.builds(Action, names, st.dictionaries(names, parameters, max_size=3))


@st.composite
def missions(draw):
    ids = draw(st.lists(names, unique=True, max_size=3))
    tasks = [
        Task(
            name,
            draw(poses),
            draw(numbers),
            draw(numbers),
            draw(st.sampled_from([math.inf, 3e6])),
            after=tuple(ids[:position]),
            same_robot_as=ids[position - 1] if position and draw(st.booleans()) else None,
            priority=draw(st.integers(-3, 3)),
            action=draw(st.none() | actions),
            confirm=draw(st.booleans()),
            repeatable=draw(st.none() | st.booleans()),
        )
        for position, name in enumerate(ids)
    ]
    robot = Robot("null", draw(poses), capabilities=(draw(names),), home=draw(st.none() | poses))
    return Mission((robot,), tuple(tasks), places=draw(st.dictionaries(names, poses, max_size=2)))


@pytest.mark.filterwarnings("ignore:.*over a full turn")
@seeded
@given(mission=missions())
def test_a_dumped_mission_reads_back_equal(write, mission):
    assert load(write(dump(mission), "mission.json")) == mission


def test_a_dump_finds_its_map_from_any_folder(write, tmp_path):
    mission = Mission(
        FLEET.robots, map=write("", "floor.yaml"), keepout=write("", "mask.yaml"), traffic=False
    )
    (tmp_path / "elsewhere").mkdir()
    assert load(write(dump(mission), "elsewhere/mission.json")) == mission


@seeded
@given(
    rows=st.lists(st.tuples(*[st.integers(0, 10**7)] * 3), min_size=1, max_size=3),
    decimals=st.integers(0, 4),
    style=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", ",,"]),
)
def test_a_spreadsheets_numbers_are_read_exactly_or_called_ambiguous(write, rows, decimals, style):
    delimiter, mark = style
    typed = [[f"{number / 10**decimals:.{decimals}f}" for number in row] for row in rows]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        [["id", "x", "y", "duration"]]
        + [[n, *(cell.replace(".", mark) for cell in row)] for n, row in enumerate(typed)]
    )
    try:
        outcome = load_tasks(write(text.getvalue().encode(), "tasks.csv"), places={})
    except InputError as error:
        outcome = error
    if isinstance(outcome, InputError):
        assert decimals == 3
        assert style not in (",.", ";,", "\t.")
        assert "could be" in str(outcome)
    else:
        read_back = [[task.at.x, task.at.y, task.duration] for task in outcome]
        assert read_back == [[float(cell) for cell in row] for row in typed]
