"""Commands, small missions, and bags as other recorders write them."""

import json
import sqlite3
from contextlib import closing
from importlib.util import find_spec

import pytest

from gavel.cli import main
from tests.support.commands import runner
from tests.support.fleets import robot, task, write
from tests.support.floors import two_rooms, write_map

needs_bags = pytest.mark.skipif(
    not all(map(find_spec, ("mcap", "rosbags"))), reason="needs: pip install mcap rosbags"
)


def gavel(*words, exit_status=0):
    outcome = runner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert outcome.exit_code == exit_status, outcome.output
    return outcome


def gavel_json(*words):
    return json.loads(gavel(*words, "--json").stdout)


def chain_of_legs(count, due):
    """Legs of 20 m, each after a rest that begins every 100 s, and `due` so long after that."""
    tasks = []
    for n in range(count):
        rest = task(f"rest{n}", 20 * n, earliest_start=100 * n, after=[f"t{n - 1}"] * (n > 0))
        tasks += [rest, task(f"t{n}", 20 * n + 20, latest_finish=100 * n + due, after=[rest["id"]])]
    return tasks


def by_task(document):
    return {entry["task"]: entry for entry in document["tasks"]}


def assert_agrees(report, run):
    assert {key: report[key] for key in run} == run


def messages_of(bag):
    """Topic, type, nanoseconds and bytes, as the `rosbags` library reads them."""
    from rosbags.rosbag2 import Reader

    with Reader(bag) as reader:
        return [(c.topic, c.msgtype, time, bytes(data)) for c, time, data in reader.messages()]


def decode_with_rosbags_alone(bag):
    """Each topic's messages, from nothing but the definitions in the bag."""
    from rosbags.highlevel import AnyReader

    topics = {}
    with AnyReader([bag]) as reader:
        for connection, _, data in reader.messages():
            message = reader.deserialize(data, connection.msgtype)
            topics.setdefault(connection.topic, []).append(message)
        assert sum(map(len, topics.values())) == reader.message_count
    return topics


def humble_bag(folder, messages, name="rosbag2_0.db3"):
    """The tables of Humble's sqlite3 plugin, which hold no definitions."""
    folder.mkdir(exist_ok=True)
    topics = list(dict.fromkeys(message[:2] for message in messages))
    with closing(sqlite3.connect(folder / name)) as base, base:
        base.execute(
            "CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT,"
            " serialization_format TEXT, offered_qos_profiles TEXT)"
        )
        base.execute(
            "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER,"
            " data BLOB)"
        )
        base.executemany(
            "INSERT INTO topics VALUES (?, ?, ?, 'cdr', '')",
            [(number, *topic) for number, topic in enumerate(topics)],
        )
        base.executemany(
            "INSERT INTO messages VALUES (NULL, ?, ?, ?)",
            [(topics.index(message[:2]), *message[2:]) for message in messages],
        )
    return folder


def crossing(folder):
    """The output of a run in which two robots go back and forth through one door."""
    tasks = [
        task(f"{name}{n}", x if n % 2 else 6 - x, y, robot=name, after=[f"{name}{n - 1}"][:n])
        for name, x, y in (("east", 1, 1), ("west", 5, 3))
        for n in range(4)
    ]
    body = {"radius": 0.2, "speed": 0.2}
    mission = write(
        folder / "m.json",
        map=str(write_map(folder, two_rooms(door_cells=16, door_row=32))),
        robots=[robot("east", 1, 1, **body), robot("west", 5, 3, **body)],
        tasks=tasks,
    )
    gavel("simulate", mission, "--method", "auction", "--out", folder / "out")
    return folder / "out"
