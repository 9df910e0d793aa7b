"""Recurring tasks: which occurrences a series has, and when."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property

from gavel.errors import InputError, Problem
from gavel.mission import limits
from gavel.mission.model import EPSILON, Mission, Source, Task
from gavel.mission.wall_clock import WallClock
from gavel.mission.wording import quote

_DAY = 86400.0


def shifted(task: Task, seconds: float) -> Task:
    """The task with all its moments that much later."""
    return replace(
        task,
        earliest_start=task.earliest_start + seconds,
        latest_finish=task.latest_finish + seconds,
        due=task.due + seconds,
        submit_at=task.submit_at and task.submit_at + seconds,
        until=task.until + seconds,
    )


def occurrence_id(series: str, number: int) -> str:
    return f"{series}@{number}"


def split_id(name: str) -> tuple[str, int]:
    """The series and the number that an id would be an occurrence of, or "" and 0."""
    series, _, number = name.rpartition("@")
    is_number = number.isascii() and number.isdigit() and not number.startswith("0")
    return (series, int(number)) if series and is_number else ("", 0)


@dataclass(frozen=True)
class Series:
    """Recurring `tasks` that are linked, and so pair up by number. Numbers count from 1.

    With a `clock`, whose second 0 is at `origin`, whole days keep their time of day.
    """

    tasks: tuple[Task, ...]
    clock: WallClock | None = None
    origin: float = 0.0

    @cached_property
    def counts(self) -> dict[str, float]:
        """How often each task recurs: no more often than those that it needs."""
        counts = {task.id: self._count_by(task, task.until) for task in self.tasks}
        for _, task in itertools.product(self.tasks, repeat=2):
            for other in (*task.after, task.same_robot_as):
                if other in counts:
                    counts[task.id] = min(counts[task.id], counts[other])
            if task.same_robot_as in counts:
                counts[task.same_robot_as] = counts[task.id]
        return counts

    def opens(self, number: int) -> float:
        """When the first task of that number could start."""
        first = (task for task in self.tasks if self.counts.keys().isdisjoint(task.after))
        return min(self._moved(task, task.earliest_start, number) for task in first)

    def first_current(self, now: float) -> int:
        """The first number that is not overtaken by the next, or has time left in its window."""
        numbers = [self._count_by(task, now) for task in self.tasks]
        numbers += [
            self._count_by(replace(task, earliest_start=task.latest_start), now) + 1
            for task in self.tasks
            if task.latest_finish < math.inf
        ]
        return max(1, int(min(numbers)))

    def occurrences(self, number: int) -> list[Task]:
        names = {task.id: occurrence_id(task.id, number) for task in self.tasks}
        return [
            replace(
                task,
                id=names[task.id],
                earliest_start=self._moved(task, task.earliest_start, number),
                latest_finish=self._moved(task, task.latest_finish, number),
                due=self._moved(task, task.due, number),
                submit_at=task.submit_at and self._moved(task, task.submit_at, number),
                after=tuple(names.get(other, other) for other in task.after),
                same_robot_as=names.get(task.same_robot_as or "", task.same_robot_as),
                every=0.0,
                until=math.inf,
            )
            for task in self.tasks
            if number <= self.counts[task.id]
        ]

    def _moved(self, task: Task, time: float, number: int) -> float:
        periods = (number - 1) * task.every
        if self.clock is None or task.every % _DAY or not abs(time - self.origin) < limits.SECONDS:
            return time + periods
        moment = self.clock.at(time - self.origin)
        later = moment + timedelta(seconds=min(periods, 4 * limits.SECONDS))
        return time + round(later.timestamp() - moment.timestamp())

    def _count_by(self, task: Task, time: float) -> float:
        """How many of the task's windows have opened by then."""
        if time == math.inf:
            return math.inf
        count = max(0, math.floor((time - task.earliest_start) / task.every) + 2)
        while count and self._moved(task, task.earliest_start, count) > time + EPSILON:
            count -= 1
        return count


def aligned(tasks: Sequence[Task]) -> list[Task]:
    """A recurring task with no opening of its own takes its submission's, or its predecessors'.

    Times count from the start, or from the submission.
    """
    series = {task.id: task for task in tasks if task.every}
    for name, task in series.items():
        if task.submit_at and (not task.earliest_start or task.earliest_start < task.submit_at):
            series[name] = replace(task, earliest_start=task.submit_at)
    unopened = [task for task in series.values() if not task.earliest_start]
    for _, task in itertools.product(unopened, repeat=2):
        links = (series[name] for name in (*task.after, task.same_robot_as) if name in series)
        opens = max((other.earliest_start for other in links), default=0.0)
        series[task.id] = replace(task, earliest_start=opens)
    return [
        replace(task, earliest_start=series[task.id].earliest_start) if task.every else task
        for task in tasks
    ]


def linked(tasks: Iterable[Task]) -> Iterator[tuple[Task, ...]]:
    """The recurring ones among the tasks, in the sets that make up a `Series`."""
    recurring = {task.id: task for task in tasks if task.every}
    sets = {name: [name] for name in recurring}
    for task in recurring.values():
        for other in (*task.after, task.same_robot_as):
            if other in sets and sets[other] is not sets[task.id]:
                joined = sets[other] + sets[task.id]
                sets.update(dict.fromkeys(joined, joined))
    for name, names in sets.items():
        if name == names[0]:
            yield tuple(recurring[each] for each in names)


def refuse_endless(mission: Mission) -> None:
    """Only a standing fleet can have a series with no end."""
    for tasks in linked(mission.tasks):
        for name, count in Series(tasks).counts.items():
            if count == math.inf:
                message = (
                    f"task {quote(name)} recurs for ever, which only a standing fleet can do. "
                    'Give it an "until".'
                )
                raise InputError(Problem(message, *mission.sources.get(("task", name), Source(""))))


def as_planned(mission: Mission) -> Mission:
    """The mission with every occurrence written out, and each submission as an earliest start."""
    if not any(task.every or task.submit_at for task in mission.tasks):
        return mission
    refuse_endless(mission)
    tasks = [task for task in mission.tasks if not task.every]
    for series in (Series(each, mission.clock) for each in linked(aligned(mission.tasks))):
        numbers = range(series.first_current(0.0), int(max(series.counts.values())) + 1)
        if len(tasks) + len(numbers) * len(series.tasks) > limits.TASKS:
            raise InputError(
                f"task {quote(series.tasks[0].id)} recurs {len(numbers):,} times, which makes more "
                f'tasks than the limit of {limits.TASKS:,}. Make its "until" earlier.'
            )
        tasks += [task for number in numbers for task in series.occurrences(number)]
    return replace(mission, tasks=tuple(map(_known_from_the_start, tasks)))


def _known_from_the_start(task: Task) -> Task:
    opens = max(task.earliest_start, task.submit_at, 0.0)
    return replace(task, earliest_start=opens, submit_at=0.0)


def link_complaints(task: Task, others: Sequence[Task]) -> Iterator[tuple[str, str]]:
    """The key at fault and the message, for each of `others` that the task cannot be linked to."""
    for other in others:
        key = "same_robot_as" if other.id == task.same_robot_as else "after"
        if other.every and other.every != task.every:
            yield (
                key,
                f"task {quote(task.id)} is linked to {quote(other.id)}, which recurs every "
                f'{other.every:g} s. Give both the same "every", and they pair up by number.',
            )
        elif task.every and not other.every and key == "same_robot_as":
            yield (
                key,
                f"task {quote(task.id)} recurs, and its partner {quote(other.id)} does not. "
                'Give both the same "every", and they pair up by number.',
            )


def id_complaint(name: str, series: Collection[str]) -> str | None:
    if (owner := split_id(name)[0]) not in series:
        return None
    return f"task {quote(name)} has the id of an occurrence of {quote(owner)}. Rename it."
