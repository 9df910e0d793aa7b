"""A fleet's history as operators ask for it, and as JSON."""

import dataclasses
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from gavel.analysis.status.document import STATUS_VERSION, status_json, task_details
from gavel.errors import InputError
from gavel.mission import parse_time
from gavel.mission.building import Building
from gavel.mission.files.dates import parse_clock_time
from gavel.mission.files.starts import on_day
from gavel.mission.wall_clock import WallClock, machine_timezone
from gavel.mission.wording import quote, suggest
from gavel.protocol.history import LONGEST_PAGE, HistoryPage, HistoryQuery
from gavel.protocol.records import ENDED, Header, Story, TaskState
from gavel.protocol.reports import FleetStatus, TaskStatus

FILTERS = ("task", "since", "before", "status", "robot", "text", "limit", "cursor")
_LONGEST_FILTER = 1000
_YEAR_2001 = 1e9  # A fleet whose ROS time is less than this runs under a simulator's clock.


def calendar(header: Header) -> WallClock | None:
    """What gives dates to a fleet's seconds. A real fleet has them even without a `start`."""
    is_real = header.origin > _YEAR_2001
    return header.clock or (
        WallClock(header.origin + header.drift, machine_timezone()) if is_real else None
    )


def read_query(filters: Mapping[str, str], header: Header, now: float) -> HistoryQuery:
    """The query for some of `FILTERS` as a user typed them, or raise InputError."""
    for name, text in filters.items():
        if len(text) > _LONGEST_FILTER or "\0" in text:
            raise InputError(f"{name} must be text of at most {_LONGEST_FILTER} characters.")
    known = [state.value for state in TaskState]
    states = tuple(filter(None, re.split(r"[\s,]+", filters.get("status", "").lower())))
    for state in states:
        if state not in known:
            raise InputError(f"there is no status {quote(state)}. {suggest(state, known)}")
    limit, cursor = filters.get("limit") or str(LONGEST_PAGE), filters.get("cursor", "")
    if not (re.fullmatch("[0-9]{1,4}", limit) and 0 < int(limit) <= LONGEST_PAGE):
        raise InputError(f"limit must be from 1 to {LONGEST_PAGE}, not {quote(limit)}.")
    if not re.fullmatch("(-?[0-9]{1,19})?", cursor):
        raise InputError(f'the cursor {quote(cursor)} is not the "next" of an answer.')
    since, before = (
        _moment(name, filters[name].strip(), header, now) if filters.get(name) else default
        for name, default in (("since", -math.inf), ("before", math.inf))
    )
    task, robot, text = (filters.get(name, "") for name in ("task", "robot", "text"))
    return HistoryQuery(0, task, since, before, states, robot, text, int(limit), cursor)


def history_json(
    page: HistoryPage, status: FleetStatus | None, building: Building
) -> dict[str, Any]:
    """Its tasks are as in a status. A running fleet's `status` says what open ones wait for."""
    open_tasks = {
        each.record.task.id: each
        for each in (status.tasks if status else ())
        if each.record.state not in ENDED
    }
    tasks = []
    for record in page.tasks:
        live = open_tasks.get(record.task.id)
        is_current = live is not None and live.record.state is record.state
        tasks.append(
            dataclasses.replace(live, record=record) if live and is_current else TaskStatus(record)
        )
    stamp = status.stamp if status else max((record.time for record in page.tasks), default=0.0)
    listed = FleetStatus(stamp, "", page.header, True, tuple(tasks), ())
    rows = status_json(listed, building)["tasks"]
    origin, clock = page.header.origin, calendar(page.header)
    for row, record, story in zip(rows, page.tasks, page.stories, strict=True):
        row |= task_details(record)
        row["accepted"] = record.accepted_at - origin if page.header.epoch else None
        row["ended"] = record.time - origin if record.state in ENDED else None
        row["story"] = _story_json(story, origin)
    return {
        "version": STATUS_VERSION,
        **(clock.to_json() if clock else {}),
        "tasks": rows,
        "next": page.next or None,
    }


def _story_json(story: Story, origin: float) -> list[dict[str, Any]]:
    return [
        {
            "time": line.stamp - origin,
            "kind": line.kind,
            "text": line.text,
            "task": story.task,
            "robot": line.robot or None,
            "code": line.code.value or None,
        }
        for line in story.lines
    ]


def _moment(name: str, text: str, header: Header, now: float) -> float:
    """The ROS time of seconds from the start, of a length of time ago, or of a date or a time."""
    origin = header.origin if math.isfinite(header.origin) else now
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text):
        return origin + float(text)
    if re.fullmatch(r"[0-9.]+ ?[a-z][a-z0-9. ]*", text):
        with suppress(InputError, ValueError):
            return now - parse_time(text.removesuffix(" ago"))
    if clock := calendar(header):
        with suppress(InputError):
            if typed := parse_clock_time(text):
                day = typed.dated_from(clock.first_day).day or clock.at(now - origin).date()
                return origin + on_day(typed, day, clock).timestamp() - clock.start
    dates = ", a time today like 08:30, or a date like 2027-03-25 or 2027-03-25T08:30" * bool(clock)
    raise InputError(
        f"{name} is {quote(text)}. Give seconds from the mission's start, or how long ago, like "
        f"2h{dates}."
    )
