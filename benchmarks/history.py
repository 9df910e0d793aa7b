"""Whether a million ended tasks on disk slow a look-up, the auctioneer's start or its turns."""

import os
import random
import signal
import sqlite3
import statistics
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from benchmarks._common import Skipped, print_table, progress
from gavel.journal.encoding import encode
from gavel.journal.history import History
from gavel.journal.journal import Journal
from gavel.journal.setting import Setting
from gavel.mission import Action, Mission, Pose, Robot, Task, dump
from gavel.protocol.commands import Store
from gavel.protocol.history import HistoryQuery
from gavel.protocol.records import (
    Changes,
    Header,
    RobotRecord,
    Story,
    StoryLine,
    Tally,
    TaskRecord,
    TaskState,
)
from gavel.protocol.requests import Submit
from gavel.protocol.settings import Settings
from gavel.travel.site import Site

try:
    from gavel_ros import processes
    from gavel_ros.domain import private_domain
    from gavel_ros.executables import command_for
    from gavel_ros.operator.client import FleetClient, connect
except ImportError as error:
    raise Skipped(f"it needs ROS 2 ({error}). Run `make setup`.") from error

ENDED, SPAN = 1_000_000, 89 * 86400.0
ROUNDS, ORDERS, PAGE = 3, 40, 50
MISSION = Mission((Robot("tb1", Pose(0, 0), speed=1.0),))
WORDS = ("linen", "samples", "meals", "waste", "pharmacy", "ward", "urgent", "ring", "twice")


def past_task(number: int, at: float, dice: random.Random) -> tuple[TaskRecord, Story]:
    """One in a hundred has failed, and twenty robots share the work."""
    name, robot = f"order-{number:07}", f"tb{dice.randrange(20)}"
    task = Task(name, Pose(1, 2), action=Action("unload"), notes=" ".join(dice.sample(WORDS, 3)))
    record = TaskRecord(task, number, at - 90, TaskState.SUCCEEDED, robot, 1, 1, at - 9, at)
    if dice.random() < 0.01:
        record = replace(record, state=TaskState.FAILED, reason="the tray is full")
    kinds = ("accepted", "awarded", "started", record.state.value)
    lines = (StoryLine(at, kind, f"{name} is {kind}, with {robot}.", robot) for kind in kinds)
    return replace(record, ended_at=at), Story(name, tuple(lines))


def write_journal(path: Path, count: int, origin: float) -> None:
    """The ledger holds the latest tasks, as a fleet's would."""
    dice, kept = random.Random(0), min(count, Settings.history)
    past = (past_task(n, origin + SPAN * n / ENDED, dice) for n in range(count))
    with closing(Journal(path, Setting.of(MISSION, Site()), durable=False)) as journal:
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA synchronous = OFF")
            history = History(database)
            for first in progress(range(0, count - kept, 10_000), "Writing the history"):
                with database:
                    for _ in range(min(10_000, count - kept - first)):
                        record, story = next(past)
                        history.put(record, encode(record))
                        history.put_story(story.task, encode(story))
        latest = list(past)
        header = Header(1, 1, origin, True, voters=("auctioneer",), archived=Tally(count - kept))
        tasks, stories = (tuple(pair[side] for pair in latest) for side in (0, 1))
        journal.write(Store(1, Changes(header, False, tasks, (RobotRecord("tb1"),), (), stories)))


def start(executable: str, folder: Path, *words: str) -> processes.Child:
    words = ("--ros-args", "-p", f"mission:={folder / 'm.json'}", "-p", "failover:=false", *words)
    log = folder / f"{executable}.log"
    child = processes.Child(executable, [*command_for(executable), *words], log, signal.SIGKILL)
    child.start()
    return child


def cpu_seconds(pid: int) -> float:
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


def look_ups(fleet: FleetClient, origin: float) -> list[tuple[object, ...]]:
    month = {"since": origin + 30 * 86400, "before": origin + 60 * 86400}
    queries = {
        "An id": {"task": "order-0123456"},
        "The latest": {},
        "A month": month,
        "Failed": {"states": ("failed",)},
        "A robot": {"robot": "tb7"},
        "A robot's failures in a month": {"robot": "tb7", "states": ("failed",), **month},
        "Part of an id": {"text": "0123456"},
        "Common words": {"text": "urgent linen"},
        "A word that no task has": {"text": "scalpel"},
        "Two letters that no task has": {"text": "zq"},
        "A word, a robot and a status": {"text": "linen", "robot": "tb7", "states": ("failed",)},
    }
    rows = []
    for name, conditions in queries.items():
        times = []
        for _ in range(9):
            began = time.perf_counter()
            page = fleet.history(HistoryQuery(limit=PAGE, **conditions))
            times.append(1000 * (time.perf_counter() - began))
        rows.append((name, len(page.tasks), f"{statistics.median(times):.0f}", f"{max(times):.0f}"))
    return rows


def one_run(folder: Path, journal: Path, label: str) -> tuple[float, float, float]:
    """Seconds to the first status, and an order's milliseconds to its answer and of processor."""
    with connect(60.0) as fleet:
        began = time.perf_counter()
        base = start("auctioneer", folder, "-p", f"journal:={journal}", "-p", "method:=auction")
        try:
            fleet.status()
            started, waits, used = time.perf_counter() - began, [], cpu_seconds(base.pid)
            for number in range(ORDERS):
                began = time.perf_counter()
                [answer] = fleet.ask([Submit(0, (Task(f"{label}-{number}", Pose(0, 0)),))])
                waits.append(time.perf_counter() - began)
                assert answer.accepted, answer.text
            used = cpu_seconds(base.pid) - used
        finally:
            processes.stop([base])
    return started, 1000 * statistics.median(waits), 1000 * used / ORDERS


def run(data: Path | None) -> None:
    with tempfile.TemporaryDirectory(prefix="gavel-") as name, private_domain():
        folder, origin = Path(name), time.time() - SPAN
        os.environ["ROS_HOME"] = name
        (folder / "m.json").write_text(dump(MISSION))
        journals = {count: folder / f"{count}.sqlite" for count in (0, Settings.history, ENDED)}
        for count, path in journals.items():
            write_journal(path, count, origin)
        results: dict[int, list[tuple[float, ...]]] = {count: [] for count in journals}
        for number in progress(range(ROUNDS), "Starting fleets"):
            for count, path in journals.items():
                children = [
                    start("simulated_robots", folder, "-p", "publish_clock:=false"),
                    start("robot", folder, "-r", "__ns:=/tb1"),
                ]
                try:
                    results[count].append(one_run(folder, path, f"new{number}"))
                finally:
                    processes.stop(children)
        base = start("auctioneer", folder, "-p", f"journal:={journals[ENDED]}")
        try:
            with connect(60.0) as fleet:
                fleet.status()
                found = look_ups(fleet, origin)
        finally:
            processes.stop([base])
        rows = [
            (
                f"{count:,}",
                f"{journals[count].stat().st_size / 1e6:.0f}",
                *(f"{statistics.median(each):.2f}" for each in zip(*runs, strict=True)),
            )
            for count, runs in results.items()
        ]
    titles = ["Ended tasks", "Journal, MB", "Start, s", "Order answered, ms", "CPU ms per order"]
    print_table(f"Medians of {ROUNDS} runs, in turns:", titles, rows)
    titles = ["Look-up", "Tasks", "Median, ms", "Worst, ms"]
    print_table(f"Among {ENDED:,} tasks, over DDS, for at most {PAGE}:", titles, found)
