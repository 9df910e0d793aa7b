"""Brings a cut recording's last status up to date with the events that came after it."""

import dataclasses
import math
from collections.abc import Iterable

from gavel.mission.series import Series, linked, split_id
from gavel.protocol.records import ENDED, Header, TaskRecord, TaskState
from gavel.protocol.reports import Event, EventKind, TaskStatus

ENDINGS = {EventKind(state.value): state for state in ENDED}


def apply_events(tasks: dict[str, TaskStatus], events: Iterable[Event], header: Header) -> None:
    """`tasks` has the series too. A charge that no status has listed stays unknown."""
    recurring = linked(each.record.task for each in tasks.values())
    series = {t.id: Series(each, header.clock, header.origin) for each in recurring for t in each}
    for event in events:
        owner, count = split_id(event.task)
        if owner in series and event.task not in tasks:
            number = max(each.record.number for each in tasks.values())
            for at, task in enumerate(series[owner].occurrences(count), number + 1):
                tasks.setdefault(task.id, TaskStatus(TaskRecord(task, at, event.stamp)))
        is_charge = event.kind in (EventKind.CHARGING, EventKind.CHARGED)
        name = _charge_of(tasks, event.robot) if is_charge else event.task
        if name in tasks and tasks[name].record.state not in ENDED:
            tasks[name] = TaskStatus(_after(tasks[name].record, event))


def _charge_of(tasks: dict[str, TaskStatus], robot: str) -> str:
    records = (each.record for each in tasks.values() if each.record.state not in ENDED)
    return next((r.task.id for r in records if r.task.charger and r.task.robot == robot), "")


def _after(record: TaskRecord, event: Event) -> TaskRecord:
    if event.kind is EventKind.HANDED_OVER:
        return dataclasses.replace(record, reauctions=record.reauctions + 1)
    if event.kind in (EventKind.STARTED, EventKind.CHARGING):
        start = max(event.stamp, record.task.earliest_start)
        return dataclasses.replace(record, state=TaskState.RUNNING, robot=event.robot, start=start)
    if event.kind is EventKind.CHARGED:
        return dataclasses.replace(record, state=TaskState.SUCCEEDED, finish=event.stamp)
    if event.kind not in ENDINGS:
        return record
    # In a bag of version 0.2, only the text has the reason.
    reason = event.reason or event.text.partition(event.task)[2].partition(": ")[2].removesuffix(
        "."
    )
    finish = event.stamp if event.robot else math.nan
    return dataclasses.replace(
        record,
        state=ENDINGS[event.kind],
        robot=event.robot,
        finish=finish,
        reason=reason,
        code=event.code,
    )
