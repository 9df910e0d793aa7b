"""What `gavel check` tells of a mission's series, later submissions, batteries and chargers."""

import math
from collections import defaultdict
from dataclasses import asdict
from typing import Any, NamedTuple

from gavel.analysis.endurance import chargers_in_use
from gavel.mission import Battery, Mission, Task
from gavel.mission.series import Series, series_of
from gavel.mission.wording import listing, quote

_MOST_LINES = 10  # Of one kind.


class Recurring(NamedTuple):
    """`first` and `last` are when windows open. Without an end, there is no count and no last."""

    task: str
    every: float
    occurrences: int | None
    first: float | None
    last: float | None
    days: tuple[str, ...]
    except_on: tuple[str, ...]


def recurring(mission: Mission) -> list[Recurring]:
    return [_recurring(series, task) for series in series_of(mission) for task in series.tasks]


def _recurring(series: Series, own: Task) -> Recurring:
    name, every, calendar = own.id, own.every, (own.days, own.except_on)

    def opens(number: int) -> float:
        tasks = {task.id: task for task in series.occurrences(number)}
        task = tasks[f"{name}@{number}"]
        earlier = (tasks[other].earliest_start for other in task.after if other in tasks)
        return max(0.0, series.opens(number), task.earliest_start, *earlier)

    first, last = series.first_current(0.0), series.counts[name]
    if last == math.inf and series.opens(first) < math.inf:
        return Recurring(name, every, None, opens(first), None, *calendar)
    if last < first or last == math.inf:
        return Recurring(name, every, 0, None, None, *calendar)
    return Recurring(name, every, int(last) - first + 1, opens(first), opens(int(last)), *calendar)


def task_count(mission: Mission) -> int:
    """With the occurrences of each series that ends."""
    once = sum(not task.every for task in mission.tasks)
    return once + sum(each.occurrences or 0 for each in recurring(mission))


def to_json(mission: Mission) -> dict[str, Any]:
    return {
        "series": [each._asdict() for each in recurring(mission)],
        "submitted_later": len(_submissions(mission)),
        "batteries": {robot.id: asdict(robot.battery) for robot in mission.robots if robot.battery},
        "chargers": list(mission.chargers),
    }


def sentences(mission: Mission) -> list[str]:
    told = _first_few([_tell_series(mission, each) for each in recurring(mission)], "series")
    if times := _submissions(mission):
        subject = "1 task is" if len(times) == 1 else f"{len(times):,} tasks are"
        told.append(f"{subject} submitted later, {_span(mission, min(times), max(times))}.")
    owners: dict[Battery, list[str]] = defaultdict(list)
    for robot in mission.robots:
        if robot.battery:
            owners[robot.battery].append(robot.id)
    batteries = [
        f"The battery of {listing(robots)} lasts {_duration(battery.lasts)}, charges in "
        f"{_duration(battery.charges_in)}, and starts at {battery.level:.0%}."
        for battery, robots in owners.items()
    ]
    told += _first_few(batteries, "batteries")
    if mission.chargers:
        need = f" In the long run, the batteries take up {chargers_in_use(mission.robots):.1f}."
        told.append(f"Chargers: {listing(mission.chargers)}.{need * bool(owners)}")
    return told


def _submissions(mission: Mission) -> list[float]:
    return [task.submit_at for task in mission.tasks if task.submit_at > 0 and not task.every]


def _tell_series(mission: Mission, series: Recurring) -> str:
    recurs = f"Task {quote(series.task)} recurs every {_duration(series.every)}"
    recurs += f" on {', '.join(series.days)}" * bool(series.days)
    recurs += f" except {listing(series.except_on)}" * bool(series.except_on)
    if series.first is None:
        return f"{recurs}, but not after the mission's start."
    if series.last is None:
        return f"{recurs}, from {_moment(mission, series.first)} on."
    count = "once" if series.occurrences == 1 else f"{series.occurrences:,} times"
    return f"{recurs}: {count}, {_span(mission, series.first, series.last)}."


def _first_few(lines: list[str], what: str) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[:_MOST_LINES], f"--json has all the {what}."]


def _span(mission: Mission, first: float, last: float) -> str:
    if first == last:
        return f"at {_moment(mission, first)}"
    return f"from {_moment(mission, first)} to {_moment(mission, last)}"


def _moment(mission: Mission, seconds: float) -> str:
    return clock.show(seconds) if (clock := mission.clock) else _duration(seconds)


def _duration(seconds: float) -> str:
    """In the largest unit that leaves a whole number."""
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds and not seconds % size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.10g} s"
