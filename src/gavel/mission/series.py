"""Recurring tasks: which occurrences a series has, and when."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property

from gavel.errors import InputError, Problem
from gavel.mission import limits
from gavel.mission.calendar import Calendar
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
    is_number = number.isascii() and number.isdigit() and number[0] != "0" and len(number) < 19
    return (series, int(number)) if series and is_number else ("", 0)


@dataclass(frozen=True)
class Series:
    """Recurring `tasks` that are linked, and so pair up by number. Numbers count from 1.

    With a `clock`, whose second 0 is at `origin`, a period of whole days keeps its time of day,
    and the tasks' calendar says which periods have an occurrence.
    """

    tasks: tuple[Task, ...]
    clock: WallClock | None = None
    origin: float = 0.0

    @cached_property
    def counts(self) -> dict[str, float]:
        """How often each task recurs: no more often than those that it needs."""
        counts = {
            task.id: self._numbers_in(self._periods_by(task, task.until)) for task in self.tasks
        }
        for _, task in itertools.product(self.tasks, repeat=2):
            for other in counts.keys() & task.needs:
                counts[task.id] = min(counts[task.id], counts[other])
            for other in counts.keys() & task.bound_to:
                counts[other] = counts[task.id]
        return counts

    def opens(self, number: int) -> float:
        """When the first task of that number could start."""
        period = self._period_of(number)
        return min(task.earliest_start + self._shift(task, period) for task in self._first)

    def first_current(self, now: float) -> int:
        """The first number whose period is not over, or that has time left in its window."""
        periods = [self._periods_by(task, now) for task in self.tasks]
        periods += [
            self._periods_by(task, now - (task.latest_start - task.earliest_start)) + 1
            for task in self.tasks
            if task.latest_finish < math.inf
        ]
        return int(self._numbers_in(max(0, min(periods) - 1))) + 1

    def occurrences(self, number: int) -> list[Task]:
        """All the moments of each move together, so that its window keeps its length."""
        names = {task.id: occurrence_id(task.id, number) for task in self.tasks}
        period = self._period_of(number)
        return [
            replace(
                shifted(task, self._shift(task, period)),
                id=names[task.id],
                after=tuple(names.get(other, other) for other in task.after),
                same_robot_as=names.get(task.same_robot_as or "", task.same_robot_as),
                starts_with=names.get(task.starts_with or "", task.starts_with),
                every=0.0,
                until=math.inf,
                days=(),
                except_on=(),
                put_off=0.0,
            )
            for task in self.tasks
            if number <= self.counts[task.id] and period < math.inf
        ]

    @cached_property
    def _first(self) -> list[Task]:
        """The tasks that come after no other, or in a cycle, which the checks refuse, all."""
        ids = {task.id for task in self.tasks}
        return [task for task in self.tasks if ids.isdisjoint(task.after)] or list(self.tasks)

    @cached_property
    def _calendar(self) -> Calendar | None:
        """An occurrence's day is the one on which its first task's window opens."""
        task, origin = min(self._first, key=lambda t: t.earliest_start), self.origin
        if self.clock is None or not (task.days or task.except_on):
            return None
        return Calendar(
            task,
            self.clock,
            lambda period: task.earliest_start + self._shift(task, period) - origin,
            lambda seconds: self._periods_by(task, seconds + origin),
        )

    def _period_of(self, number: int) -> float:
        return self._calendar.period_of(number) if self._calendar else number

    def _numbers_in(self, periods: float) -> float:
        if self._calendar is None or periods == math.inf:
            return periods
        return self._calendar.occurrences_in(int(periods))

    def _shift(self, task: Task, period: float) -> float:
        """The seconds from the task's first opening to that of a period."""
        seconds, opens = (period - 1) * task.every, task.earliest_start - self.origin
        if self.clock is None or task.every % _DAY or not 0 < seconds < 4 * limits.SECONDS:
            return seconds
        first = self.clock.at(opens)
        later = first + timedelta(seconds=seconds - task.put_off)
        return round(later.timestamp() - first.timestamp())

    def _periods_by(self, task: Task, time: float) -> float:
        """How many of the task's periods have begun by then."""
        if time == math.inf:
            return math.inf
        count = max(0, math.floor((time - task.earliest_start) / task.every) + 2)
        while count and task.earliest_start + self._shift(task, count) > time + EPSILON:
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
        links = (series[name] for name in task.needs if name in series)
        last = max(links, key=lambda other: other.earliest_start, default=task)
        series[task.id] = replace(task, earliest_start=last.earliest_start, put_off=last.put_off)
    return [
        replace(task, earliest_start=own.earliest_start, put_off=own.put_off)
        if task.every and (own := series[task.id])
        else task
        for task in tasks
    ]


def linked(tasks: Iterable[Task]) -> Iterator[tuple[Task, ...]]:
    """The recurring ones among the tasks, in the sets that make up a `Series`."""
    recurring = {task.id: task for task in tasks if task.every}
    sets = {name: [name] for name in recurring}
    for task in recurring.values():
        for other in task.needs:
            if other in sets and sets[other] is not sets[task.id]:
                joined = sets[other] + sets[task.id]
                sets.update(dict.fromkeys(joined, joined))
    for name, names in sets.items():
        if name == names[0]:
            yield tuple(recurring[each] for each in names)


def series_of(mission: Mission) -> list[Series]:
    """The mission's series, as its fleet would have them."""
    return [Series(tuple(aligned(tasks)), mission.clock) for tasks in linked(mission.tasks)]


def endless_problem(mission: Mission) -> Problem | None:
    """Why only a standing fleet can do the mission: a series with no end, or too many tasks."""
    counts = {
        name: max(0, count - series.first_current(0.0) + 1)
        for series in series_of(mission)
        for name, count in series.counts.items()
    }
    if sum(counts.values()) + len(mission.tasks) - len(counts) <= limits.TASKS or not counts:
        return None
    name = max(counts, key=counts.__getitem__)
    if counts[name] == math.inf:
        trouble = 'for ever, which only a standing fleet can do. Give it an "until".'
    else:
        trouble = (
            f"{counts[name]:,} times, which makes more tasks than the limit of {limits.TASKS:,}. "
            'Make its "until" earlier, or run a standing fleet.'
        )
    source = mission.sources.get(("task", name), Source(""))
    return Problem(f"task {quote(name)} recurs {trouble}", *source)


def refuse_endless(mission: Mission) -> None:
    if problem := endless_problem(mission):
        raise InputError(problem)


def as_planned(mission: Mission) -> Mission:
    """The mission with every occurrence written out, and each submission as an earliest start."""
    if not any(task.every or task.submit_at for task in mission.tasks):
        return mission
    refuse_endless(mission)
    tasks = [task for task in mission.tasks if not task.every]
    for series in series_of(mission):
        numbers = range(series.first_current(0.0), int(max(series.counts.values())) + 1)
        tasks += [task for number in numbers for task in series.occurrences(number)]
    return replace(mission, tasks=tuple(map(_known_from_the_start, tasks)))


def _known_from_the_start(task: Task) -> Task:
    opens = max(task.earliest_start, task.submit_at, 0.0)
    return replace(task, earliest_start=opens, submit_at=0.0)


def link_complaints(task: Task, others: Sequence[Task]) -> Iterator[tuple[str, str]]:
    """The key at fault and the message, for each of `others` that the task cannot be linked to."""
    for other in others:
        keys = {task.starts_with: "starts_with", task.same_robot_as: "same_robot_as"}
        key = keys.get(other.id, "after")
        if other.every and other.every != task.every:
            yield (
                key,
                f"task {quote(task.id)} is linked to {quote(other.id)}, which recurs every "
                f'{other.every:g} s. Give both the same "every", and they pair up by number.',
            )
        elif other.every and {*task.days, *task.except_on} != {*other.days, *other.except_on}:
            yield (
                key,
                f"task {quote(task.id)} is linked to {quote(other.id)}, which recurs on other "
                'days. Give both the same "days" and "except", and they pair up by number.',
            )
        elif task.every and not other.every and other.id in task.bound_to:
            yield (
                key,
                f"task {quote(task.id)} recurs, and its partner {quote(other.id)} does not. "
                'Give both the same "every", and they pair up by number.',
            )


def id_complaint(name: str, series: Collection[str]) -> str | None:
    if (owner := split_id(name)[0]) not in series:
        return None
    return f"task {quote(name)} has the id of an occurrence of {quote(owner)}. Rename it."
