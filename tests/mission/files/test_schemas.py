import json
from dataclasses import replace

import jsonschema
import pytest

from gavel.errors import InputError
from gavel.mission import (
    Battery,
    Door,
    FaultKind,
    Lift,
    Mission,
    Pose,
    Robot,
    Task,
    load,
    load_faults,
)
from gavel.mission.keys import ROBOT, TASK
from gavel.mission.schema import faults_schema, mission_schema

TIMES = [0, 1.5, "1e2", "90s", "5 min", "1h 30min", "1:30:00", -1, 1e10, "1:30", "soon", [1], True]
PLACES = ["dock", [1, 2], [1, 2, 3], {"x": 1, "y": 2}, [1, 2, "90 deg"]]
PLACES += [[1], [1, 2, 3, 4], {"x": 1}, [1e9, 0], [1, "a"]]
TRIALS = {
    "robots": {
        "id": ["tb_1", "_a", "tb-1", "1a", "gavel", "auctioneer", ""],
        "at": PLACES,
        "home": PLACES,
        "speed": [1, 0, -1, "fast"],
        "radius": [0, -1],
        "capabilities": ["arm", ["arm", 5], [["arm"]], {}],
        "capacity": [0, 2, -1, 1.5, 2**31],
        "overhead": [1],
        "battery": [
            "3h",
            {"lasts": "3h"},
            *({"lasts": "3h", "charges_in": 3600, "level": each} for each in (0.5, "80%", 80, -1)),
        ],
    },
    "tasks": {
        "id": ["a b", 7, 1.1, "", "x" * 201, []],
        "at": PLACES,
        "duration": TIMES,
        "earliest_start": TIMES,
        "latest_start": TIMES,
        "latest_finish": TIMES,
        "submit_at": TIMES,
        "due": [time for time in TIMES if time != -1],
        "every": TIMES[1:],
        "after": ["first", ["first"], [], [["first"]]],
        "same_robot_as": ["first", ["first"]],
        "requires": ["arm", ["arm"], {}],
        "robot": ["r", ["r"]],
        "priority": [-1, 2**31 - 1, 2**31, 0.5, "high", "top"],
        "confirm": [True, "perhaps"],
        "repeatable": [True, "perhaps"],
        "action": [
            "go",
            {},
            {"name": "go", "other": 1},
            *(
                {"name": "go", "parameters": {"p": value}}
                for value in (1, "a", True, [], [1, 2.5], [1, "a"], [1, True], [[1]], {}, None)
            ),
        ],
        "colour": ["red"],
    },
}


def validator(name):
    schema = mission_schema() if name == "mission" else faults_schema()
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


def is_read(reader, *arguments):
    try:
        reader(*arguments)
    except InputError:
        return False
    return True


@pytest.mark.parametrize("kind", TRIALS)
def test_schema_and_reader_agree_on_missions(write, kind):
    schema = validator("mission")
    for key, values in TRIALS[kind].items():
        verdicts = set()
        for value in values:
            mission = {
                "places": {"dock": [0, 0]},
                "robots": [{"id": "r", "at": "dock", "capabilities": ["arm"]}],
                "tasks": [{"id": "first", "at": "dock"}, {"id": "second", "at": "dock"}],
            }
            mission[kind][-1][key] = value
            verdicts.add(verdict := is_read(load, write(json.dumps(mission), "mission.json")))
            assert schema.is_valid(mission) == verdict, (key, value)
        assert False in verdicts
        assert (True in verdicts) == (key in TASK | ROBOT)


@pytest.mark.parametrize("moment", ["08:30", "2:30 pm", "2027-03-25T08:30", "25.03.2027 8:30"])
@pytest.mark.parametrize("start", [{}, {"start": "2027-03-25 08:00", "timezone": "UTC"}])
def test_schema_and_reader_take_clock_times_only_with_a_start(write, moment, start):
    tasks = [{"id": "t", "at": [0, 0], "earliest_start": moment}]
    mission = {**start, "robots": [{"id": "r", "at": [0, 0]}], "tasks": tasks}
    assert validator("mission").is_valid(mission) == bool(start)
    assert is_read(load, write(json.dumps(mission), "mission.json")) == bool(start)


@pytest.mark.parametrize("kind", FaultKind)
def test_schema_and_reader_agree_on_faults(write, kind):
    schema = validator("faults")
    robots, tasks = (Robot("r", Pose(0, 0), battery=Battery(99, 99)),), (Task("t", Pose(0, 0)),)
    mission = Mission(robots, tasks, places={"dock": Pose(1, 2)}, chargers=("dock",))
    mission = replace(mission, doors=(Door("d", ()),), lifts=(Lift("l", ()),))
    keys = [("robot", "r"), ("task", "t"), ("factor", 2), ("share", 1), ("seconds", 3)]
    keys += [("side", ["r"]), ("for", "5 min"), ("share", 2), ("factor", 0), ("for", -1)]
    keys += [("at", [1, 2]), ("radius", -1), ("door", "d"), ("lift", "l")]
    verdicts = set()
    for position, first in enumerate(keys):
        for second in keys[position:]:
            faults = {"faults": [dict([("time", 1), ("kind", kind.value), first, second])]}
            path = write(json.dumps(faults), "faults.json")
            verdicts.add(verdict := is_read(load_faults, path, mission))
            assert schema.is_valid(faults) == verdict, faults
    assert verdicts == {True, False}
