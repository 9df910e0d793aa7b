"""Accounts for a task's time, from the moment that it could have begun to its finish."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gavel.analysis.causes.diary import Diary, Kind, Share
from gavel.analysis.place_names import PlaceNames
from gavel.analysis.recording import Activity, Interval, Recording
from gavel.analysis.robot_log import legs
from gavel.mission.building import Closure
from gavel.mission.model import Pose, Task
from gavel.mission.ties import Ties
from gavel.mission.wording import quote
from gavel.protocol.reports import Event, EventKind
from gavel.travel.areas import area_of
from gavel.travel.router import Floats

_WORTH_TELLING = 1.0  # Seconds, and a tenth of the task's lateness.
_BEHIND = 5.0  # Seconds after its planned finish from which a task is explained.
_MOST_CAUSES = 5
_PROMPTLY = 3.0  # Seconds by which a recording may be late with a closure's end.
_MOVES = (EventKind.AWARDED, EventKind.HANDED_OVER, EventKind.TRADED)


class Cause(NamedTuple):
    """`seconds` were lost between `begin` and `end`. The `words` stand on both sides of `task`."""

    kind: Kind
    begin: float
    end: float
    seconds: float
    words: tuple[str, str]
    task: str = ""
    robot: str = ""

    @property
    def text(self) -> str:
        return self.task.join(self.words)


def causes(recording: Recording) -> dict[str, list[Cause]]:
    """For each task that was late, behind its plan or kept by a tie: the main ones, in order."""
    finder, found = _Finder(recording), {}
    for name, done in recording.result.tasks.items():
        task, promise = recording.tasks[name], recording.promises.get(name)
        if done.start is None or not done.robot:
            continue
        finish = done.start + task.duration if done.finish is None else done.finish
        behind = finish - promise.start - task.duration if promise else 0.0
        excess = done.late or behind * (behind >= _BEHIND)
        if not (excess or finder.is_tied(task)):
            continue
        every = list(finder.all_of(task, done.robot, done.start, finish))
        least = max(min(_WORTH_TELLING, excess), excess / 10) if excess else math.inf
        main = sorted((c for c in every if c.seconds >= least), key=lambda c: -c.seconds)
        kept = {*main[:_MOST_CAUSES], *(c for c in every if c.kind is Kind.TIE and c.seconds >= 1)}
        if kept:
            found[name] = sorted(kept, key=lambda cause: (cause.end, cause.begin, cause.kind))
    return found


def _length(seconds: float) -> str:
    return f"{seconds:,.0f} s" if seconds >= 1 else f"{max(seconds, 0.1):.1f} s"


class _Finder:
    def __init__(self, recording: Recording) -> None:
        self._recording, self._names = recording, PlaceNames(recording)
        self._show, self._ties = recording.show, Ties.among(recording.tasks)
        self._bounded: dict[str, list[str]] = defaultdict(list)  # The seconds of each first task.
        for second, first, _ in self._ties.bounds:
            self._bounded[first] += [second] * (second not in self._ties.crews.get(first, ()))
        self._of_task: dict[str, list[Event]] = defaultdict(list)
        self._of_robot: dict[str, list[Event]] = defaultdict(list)
        for event in recording.events:
            self._of_task[event.task].append(event)
            self._of_robot[event.robot].append(event)
        self._sold_at: dict[tuple[str, str], list[float]] = defaultdict(list)
        sales = [(d.stamp, name, d.robot) for d in recording.decisions for name in d.tasks]
        for time, name, robot in sales or [sale[:3] for sale in recording.sales]:
            self._sold_at[name, robot].append(time)
        self._diary = functools.cache(self._make_diary)
        self._router = functools.cache(lambda robot: recording.router(recording.robots[robot]))

    def _make_diary(self, robot: str) -> Diary:
        alarms = (event for event in self._of_robot[""] if event.kind is EventKind.ALARM)
        return Diary(self._recording, robot, [*self._of_robot[robot], *alarms], self._names)

    def is_tied(self, task: Task) -> bool:
        return bool(task.tied_to) or task.id in self._bounded

    def all_of(self, task: Task, robot: str, start: float, finish: float) -> Iterator[Cause]:
        opens = max(task.earliest_start, task.submit_at, self._recording.begin)
        if (short := opens + task.duration - task.due) > 0:
            how = "was submitted" if task.submit_at >= opens else "could not start before"
            when = f"{'at ' * (task.submit_at >= opens)}{self._show(opens)}"
            text = f"It {how} {when}, too late to be done by its due."
            yield Cause(Kind.WINDOW, opens, opens, short, (text, ""))
        before = list(self._predecessors(task, opens))
        yield from before
        ready = min(max([opens, *(cause.end for cause in before)]), start)
        for (holder, reason), periods in self._holders(task, robot, ready, start).items():
            if holder:
                shares = self._diary(holder).shares(periods, task.id)
                yield from (self._told(task, holder, share) for share in shares)
            else:
                seconds, end = sum(end - begin for begin, end in periods), periods[-1][1]
                text = f"It had no robot for {_length(seconds)}, until {self._show(end)}"
                words = f"{text}{reason and f': {reason}'}.", ""
                yield Cause(Kind.NO_ROBOT, periods[0][0], end, seconds, words)
        if (over := finish - start - task.duration) > 0:
            shares = self._diary(robot).shares([(start, finish)], task.id)
            waits = [self._told(task, robot, each) for each in shares if each.kind is Kind.PERSON]
            text = f"It took {_length(finish - start)}, in place of {task.duration:,.0f} s."
            yield from waits
            rest = over - sum(wait.seconds for wait in waits)
            yield Cause(Kind.OVERRUN, finish - over, finish, rest, (text, ""), robot=robot)

    def _predecessors(self, task: Task, opens: float) -> Iterator[Cause]:
        """The wait for the last task that it follows, and then for the gap after that."""
        results, marks = self._recording.result.tasks, []
        for name in filter(results.__contains__, task.follows):
            mark = results[name].start if name == task.starts_with else results[name].finish
            marks += [] if mark is None else [(mark, name)]
        mark, name = max(marks, default=(-math.inf, ""))
        is_start = name == task.starts_with
        if mark > opens:
            words = "It waited for ", f"{' to start' * is_start} until {self._show(mark)}."
            yield Cause(Kind.PREDECESSOR, opens, mark, mark - opens, words, name)
        if (begin := max(mark, opens)) < (end := mark + task.min_gap):
            gap = f"Its min_gap of {_length(task.min_gap)} after {'the start of ' * is_start}"
            words = gap, f" lasted until {self._show(end)}."
            yield Cause(Kind.TIE, begin, end, end - begin, words, name)

    def _holders(
        self, task: Task, last: str, ready: float, start: float
    ) -> dict[tuple[str, str], list[tuple[float, float]]]:
        """The periods in which each robot had the task, and in which none had for each reason."""
        events = [e for e in self._of_task[task.id] if e.kind in (*_MOVES, EventKind.UNPLACED)]
        first = next((event.previous_robot for event in events if event.kind in _MOVES), last)
        changes, holder = [(-math.inf, first, "")], first
        stamps = [*(event.stamp for event in events), start]
        for event, until in zip(events, stamps[1:], strict=True):
            if event.kind in _MOVES:
                changes.append((event.stamp, holder := event.robot, ""))
                continue
            changes.append((event.stamp, "", self._names.in_text(event.reason)))
            # No event tells that a task has gone back to its last robot.
            sold = [at for at in self._sold_at[task.id, holder] if event.stamp < at <= until]
            changes += [(at, holder, "") for at in sold[:1]]
        periods = defaultdict(list)
        for (since, robot, reason), (until, _, _) in itertools.pairwise(
            [*changes, (start, "", "")]
        ):
            if (begin := max(since, ready)) < min(until, start):
                periods[robot, reason].append((begin, min(until, start)))
        return periods

    def _told(self, task: Task, robot: str, share: Share) -> Cause:
        kind, begin, end, seconds, subject, others = share
        until, length = f"until {self._show(end)}", _length(seconds)

        def cause(before: str, link: str = "", after: str = "", kind: Kind = kind) -> Cause:
            return Cause(kind, begin, end, seconds, (before, after), link, robot)

        if kind is Kind.BUSY:
            more = f" and {others:,} more task{'s' * (others > 1)}" * bool(others)
            return cause(f"{robot} was busy with ", subject, f"{more} {until}.")
        if kind is Kind.PERSON:
            link = subject * (subject != task.id)
            told = f"{robot} waited {length} for a person to confirm "
            return cause(told, link, f"{'' if link else 'it'}, {until}.")
        if kind is Kind.WAITING and (closure := self._awaited_closure(task, robot, begin, end)):
            return cause(f"{robot} waited {length}, as {closure}.", kind=Kind.BUILDING)
        if kind is Kind.WAITING and (tie := self._awaited_tie(task)):
            return cause(f"{robot} waited {length} {tie[0]}", *tie[1:], kind=Kind.TIE)
        if kind is Kind.DRIVING and (closed := self._driven_round(task, robot, begin)):
            way = f"{robot} drove {length} to get there, round the closed {quote(closed)}."
            return cause(way, kind=Kind.BUILDING)
        chiefly = f"{'traffic' if kind is Kind.TRAFFIC else 'its way'}, mostly for " * bool(others)
        has_done_it = self._recording.result.tasks[task.id].robot == robot
        doing = {
            Kind.CHARGING: f"was charging {until}",
            Kind.STALLED: f"was stalled for {length}, {until}",
            Kind.SILENT: f"was silent for {length}, {until}",
            Kind.TRAFFIC: f"waited {length} for {chiefly}{subject}",
            Kind.BUILDING: f"waited {length} for {chiefly}{subject}",
            Kind.RIDE: f"spent {length} in lift {quote(subject)}",
            Kind.ALARM: f"was parked for the alarm {until}",
            Kind.DRIVING: f"drove {length} {'to get there' if has_done_it else 'towards it'}",
            Kind.WAITING: f"waited {length}, {until}",
        }
        return cause(f"{robot} {doing[kind]}.")

    def _awaited_tie(self, task: Task) -> tuple[str, str, str] | None:
        """The words round the task for whose sake a robot stood ready and did not start."""
        mates = [name for name in self._ties.crews.get(task.id, ()) if name != task.id]
        mate = max(mates, key=self._ready_at, default="")
        seconds = self._bounded.get(task.id)
        if mate and (not seconds or self._ready_at(mate) > self._ready_at(task.id)):
            return "for ", mate, ", with which it starts."
        if seconds:
            return "so that ", max(seconds, key=self._ready_at), " could keep its max_gap."
        return None

    def _ready_at(self, name: str) -> float:
        """When the task's robot had arrived, its window was open and its predecessors were done."""
        task, done = self._recording.tasks[name], self._recording.result.tasks[name]
        arrivals = (drive.end for drive in self._drives(name, done.robot or ""))
        waits = (cause.end for cause in self._predecessors(task, -math.inf))
        return max([task.earliest_start, *arrivals, *waits])

    def _awaited_closure(self, task: Task, robot: str, begin: float, end: float) -> str:
        """The reason of a closure on the robot's way that ended during its wait."""
        ended = [each for each in self._recording.closures if begin < each.ends <= end + _PROMPTLY]
        way = self._way_driven(task, robot) if ended else None
        return next((each.reason for each in ended if _crosses(way, each)), "")

    def _driven_round(self, task: Task, robot: str, time: float) -> str:
        """A zone or a door that was closed when the robot set out, and lay on its shortest way."""
        closed = [each for each in self._recording.closures if each.since <= time < each.ends]
        driven = self._way_driven(task, robot) if closed else None
        if driven is None or robot not in self._recording.robots:
            return ""
        router, source = self._router(robot), Pose(*driven[0].tolist())
        way = router.path(source, task.at) if router.distance(source, task.at) < math.inf else None
        return next((c.id for c in closed if _crosses(way, c) and not _crosses(driven, c)), "")

    def _way_driven(self, task: Task, robot: str) -> Floats | None:
        drives = self._drives(task.id, robot)
        if not drives or (track := self._recording.tracks.get(robot)) is None:
            return None
        times = np.unique(track[:, 0].clip(drives[0].begin, drives[-1].end))
        return np.column_stack([np.interp(times, track[:, 0], track[:, axis]) for axis in (1, 2)])

    def _drives(self, name: str, robot: str) -> list[Interval]:
        spells = self._recording.spells.get(robot, ())
        return [each for each in spells if each.task == name and each.activity is Activity.DRIVING]


def _crosses(way: Floats | None, closure: Closure) -> bool:
    if way is None or not closure.area:
        return False
    return bool(area_of(closure.area).is_crossed(way[:-1], way[1:])[legs(way) > 0].any())
