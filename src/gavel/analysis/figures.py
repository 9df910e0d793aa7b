"""A recording in numbers: as JSON, and as rows for a spreadsheet."""

import csv
import io
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gavel.analysis.causes.finding import Cause, causes
from gavel.analysis.causes.remedies import remedies
from gavel.analysis.recording import Activity, Recording
from gavel.analysis.status.document import place_json
from gavel.analysis.waits import waits_by_place
from gavel.mission.model import Pose
from gavel.planning.service import ChargeTime
from gavel.protocol.reports import EventKind

TASK_COLUMNS = (
    *("task", "status", "robot", "start", "finish", "planned_robot", "planned_start", "delay"),
    *("earliest_start", "latest_finish", "reauctions", "reason"),
    *("submit_at", "due", "late", "wait", "code", "notes"),
)
ROBOT_COLUMNS = (
    *("robot", "tasks", "distance", *(activity.value for activity in Activity)),
    *("charges", "lowest_level"),
)
CHARGE_COLUMNS = (*ChargeTime._fields, "failure")

_OF_A_PLAN = {"succeeded": "planned", "failed": "unallocated"}

Row = dict[str, Any]


def figures(recording: Recording, why: Mapping[str, list[Cause]] | None = None) -> dict[str, Any]:
    """The run's own document, and what only a recording can tell. `why` is its `causes`."""
    why = causes(recording) if why is None else why
    result, robots = recording.result, robot_rows(recording)
    known = [row for row in robots if row["idle"] is not None]
    return {
        **result.to_json(),
        "completion": result.succeeded / len(result.tasks) if result.tasks else None,
        "idle_time": sum(row["idle"] + row["waiting"] for row in known) if known else None,
        "planned_makespan": recording.planned_makespan if recording.promises else None,
        "robots": robots,
        "traffic": [
            row | place_json(Pose(*row["at"]), recording.building)
            for row in waits_by_place(recording)
        ],
        "warnings": recording.warnings,
        "dues": dues(recording),
        "causes": {name: list(map(_cause_json, own)) for name, own in why.items()},
        "remedies": remedies(recording, why),
    }


def dues(recording: Recording) -> dict[str, int]:
    """How many tasks had a `due`, and how many missed it: by being `late`, or having `failed`."""
    results = recording.result.tasks
    due = [results[name] for name, task in recording.tasks.items() if task.due < math.inf]
    late, failed = sum(bool(t.late) for t in due), sum(t.status == "failed" for t in due)
    return {"tasks": len(due), "missed": late + failed, "late": late, "failed": failed}


def _cause_json(cause: Cause) -> Row:
    return {
        "kind": cause.kind.value,
        "from": cause.begin,
        "until": cause.end,
        "seconds": cause.seconds,
        "task": cause.task or None,
        "robot": cause.robot or None,
        "text": cause.text,
    }


def robot_rows(recording: Recording) -> list[Row]:
    """Tasks done, metres driven to tasks, the seconds spent on each activity, and the battery."""
    charges = Counter(charge.robot for charge in recording.result.good_charges)
    done = Counter(t.robot for t in recording.result.tasks.values() if t.status == "succeeded")
    rows = []
    for robot in recording.robot_ids:
        seconds = dict.fromkeys(Activity, 0.0)
        for spell in recording.spells.get(robot, ()):
            seconds[spell.activity] += spell.end - spell.begin
        is_known = robot in recording.spells
        rows.append(
            {
                "robot": robot,
                "tasks": done[robot],
                "distance": recording.distances.get(robot, 0.0),
                **{kind.value: total if is_known else None for kind, total in seconds.items()},
                "charges": charges[robot],
                "lowest_level": recording.result.lowest_levels.get(robot),
            }
        )
    return rows


def task_rows(recording: Recording) -> list[Row]:
    moves = Counter(e.task for e in recording.events if e.kind is EventKind.HANDED_OVER)
    rows = []
    for name, result in recording.result.tasks.items():
        task, promise = recording.tasks[name], recording.promises.get(name)
        delay = None if promise is None or result.start is None else result.start - promise.start
        status = _OF_A_PLAN[result.status] if recording.is_plan else result.status
        values = (
            *(name, status, result.robot, result.start, result.finish),
            *(promise or (None, None)),
            *(delay, task.earliest_start),
            task.latest_finish if math.isfinite(task.latest_finish) else None,
            *(moves[name], result.reason),
            *(task.submit_at or None, task.due if math.isfinite(task.due) else None),
            *(result.late, result.wait, result.code, task.notes or None),
        )
        rows.append(dict(zip(TASK_COLUMNS, values, strict=True)))
    return rows


def charge_rows(recording: Recording) -> list[Row]:
    return recording.result.charges_json()


def to_csv(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row[column]) for column in columns] for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, float):
        return round(value, 9) + 0.0
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
