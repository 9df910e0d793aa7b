"""Makes the occurrences of recurring tasks as they come near, and lets none pile up.

A series' count is journalled with its occurrences, so a restart neither doubles nor skips one.
"""

import math
from dataclasses import replace

from gavel.mission import limits
from gavel.mission.model import Task
from gavel.mission.series import Series, linked, split_id
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.reasons import Code, Reason
from gavel.protocol.records import TaskState
from gavel.protocol.reports import EventKind

_LEAD = 600.0  # Seconds ahead of the trip to it at which an occurrence is made,
_MOST_AHEAD = 10  # or so many periods, if that is less.
_MISSED_LISTED = 100
_NOT_RUNNING = Reason(Code.MISSED, "it was missed, as the fleet was not running")
_EARLY_LEAD = 3600.0  # Seconds before its opening until which one that was made early is held.


def make_early(lifecycle: TaskLifecycle, name: str) -> None:
    """Make an occurrence that is still to come, with those linked to it, so that it can be ended.

    They stay in the ledger until the series has passed them, so that they are not made again.
    """
    fleet, (owner, number) = lifecycle.fleet, split_id(name)
    records, header = fleet.ledger.tasks, fleet.ledger.header
    if owner not in fleet.series or name in records or number <= records[owner].occurrences:
        return
    sets = linked(fleet.series.values())
    series = Series(next(s for s in sets if records[owner].task in s), header.clock, header.origin)
    opens = series.opens(number) if number <= series.counts[owner] else math.inf
    if opens < fleet.now.ros + limits.SECONDS:
        held = opens - _EARLY_LEAD if opens - _EARLY_LEAD > fleet.now.ros else 0.0
        tasks = series.occurrences(number)
        lifecycle.accept(replace(task, submit_at=task.submit_at or held) for task in tasks)


class Recurrence:
    def __init__(self, lifecycle: TaskLifecycle) -> None:
        self._lifecycle, self._fleet = lifecycle, lifecycle.fleet
        self._tasks: list[Task] = []
        self._series: list[Series] = []

    def review(self) -> float:
        """Returns the ROS time at which there is more to do."""
        fleet, header = self._fleet, self._fleet.ledger.header
        tasks = list(fleet.series.values())
        if tasks != self._tasks:
            self._tasks = tasks
            known = {series.tasks[0].id: series for series in self._series}  # With their calendars.
            fresh = (Series(each, header.clock, header.origin) for each in linked(tasks))
            self._series = [old if (old := known.get(s.tasks[0].id, s)) == s else s for s in fresh]
        times = [self._continue(series) for series in self._series]
        return min([*times, self._drop_missed() if header.standing else math.inf])

    def _continue(self, series: Series) -> float:
        fleet, now = self._fleet, self._fleet.now.ros
        made = max(fleet.ledger.tasks[task.id].occurrences for task in series.tasks)
        last, lead = max(series.counts.values()), self._lead(series)
        if now >= series.opens(made + 1) - lead:
            made = self._skip_past(series, made, int(min(series.first_current(now) - 1, last)))
        while made < last and now >= series.opens(made + 1) - lead:
            made += 1
            self._make(series, made)
        for task in series.tasks:
            if task.id in fleet.series and made > fleet.ledger.tasks[task.id].occurrences:
                self._lifecycle.count_occurrences(task.id, made)
            if task.id in fleet.series and made >= series.counts[task.id]:
                self._lifecycle.complete_series(task.id)
        return series.opens(made + 1) - lead if made < last else math.inf

    def _lead(self, series: Series) -> float:
        """With time for any robot to get there."""
        members = self._fleet.members.values()
        trips = (m.travel_time(m.progress.pose, t.at) for m in members for t in series.tasks)
        longest = max((trip for trip in trips if trip < math.inf), default=0.0)
        return min(_LEAD, _MOST_AHEAD * series.tasks[0].every) + 1.5 * longest

    def _skip_past(self, series: Series, made: int, past: int) -> int:
        """Occurrences from before the series was accepted never were. Later ones were missed."""
        fleet = self._fleet
        accepted_at = fleet.ledger.tasks[series.tasks[0].id].accepted_at
        made = max(made, min(series.first_current(accepted_at) - 1, past))
        if past > made + _MISSED_LISTED:
            name, made, first = series.tasks[0].id, past - _MISSED_LISTED, made + 1
            text = f"{name}@{first} to {name}@{made} were missed, as the fleet was not running."
            fleet.tell(EventKind.WARNING, text)
        for number in range(made + 1, past + 1):
            for name in self._make(series, number):
                if name in fleet.live or name in fleet.later:
                    self._lifecycle.abandon(name, _NOT_RUNNING)
        return max(made, past)

    def _make(self, series: Series, number: int) -> list[str]:
        origin = self._fleet.ledger.header.origin
        tasks = [
            replace(task, earliest_start=max(task.earliest_start, origin))
            for task in series.occurrences(number)
        ]
        self._lifecycle.accept(task for task in tasks if task.id not in self._fleet.ledger.tasks)
        return [task.id for task in tasks]

    def _drop_missed(self) -> float:
        """Of a series' occurrences that could start, only the oldest waits. So none starves."""
        fleet, soonest = self._fleet, math.inf
        waiting: dict[str, str] = {}
        for name, task in list(fleet.live.items()) if fleet.series else ():
            series = split_id(name)[0]
            if series not in fleet.series or not self._could_be_dropped(task):
                continue
            if task.earliest_start > fleet.now.ros:
                soonest = min(soonest, task.earliest_start)
            elif (older := waiting.setdefault(series, name)) != name and not self._is_next(name):
                text = f"it was missed, as {older} was still waiting"
                self._lifecycle.abandon(name, Reason(Code.MISSED, text))
        return soonest

    def _could_be_dropped(self, task: Task) -> bool:
        """A window that closes ends the wait by itself."""
        fleet, record = self._fleet, self._fleet.ledger.tasks[task.id]
        return (
            record.state is TaskState.OPEN
            and task.latest_finish == math.inf
            and not (record.robot or fleet.owner(task.id))
            and not any(other in fleet.live for other in task.after)
        )

    def _is_next(self, name: str) -> bool:
        holder = self._fleet.members.get(self._fleet.holder.get(name, ""))
        return holder is not None and holder.progress.task == name and not holder.is_stalled
