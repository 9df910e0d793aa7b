"""What a robot's time went to, with the reason for each wait."""

from collections.abc import Iterator, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from gavel.analysis.place_names import PlaceNames
from gavel.analysis.recording import Activity, Recording
from gavel.protocol.reports import Event, EventKind

_IN_THE_CABIN = 0.5  # Metres from a lift's stop.


class Kind(str, Enum):
    """What kept a task from being done sooner."""

    WINDOW = "window"  # It opened, or was submitted, too late.
    PREDECESSOR = "predecessor"
    TIE = "tie"
    NO_ROBOT = "no_robot"
    BUSY = "busy"  # Its robot had other tasks first.
    CHARGING = "charging"
    STALLED = "stalled"
    SILENT = "silent"
    TRAFFIC = "traffic"  # Its robot waited for other robots.
    BUILDING = "building"  # For a zone, a door or a lift.
    RIDE = "ride"  # In a lift.
    PERSON = "person"
    ALARM = "alarm"
    DRIVING = "driving"
    WAITING = "waiting"  # For nothing that the recording tells.
    OVERRUN = "overrun"  # The task took longer than its duration.


class Share(NamedTuple):
    """All the time of one kind in a period. `subject` took most of it, and `others` the rest."""

    kind: Kind
    begin: float
    end: float
    seconds: float
    subject: str
    others: int


_Stretch = tuple[float, float, Kind, str]
_KINDS = list(Kind)
_TROUBLES = {Activity.STALLED: Kind.STALLED, Activity.SILENT: Kind.SILENT}
_OF_A_TASK = {Activity.DRIVING: Kind.DRIVING, Activity.PERFORMING: Kind.BUSY}


class Diary:
    """Stretches of one robot's time, each with a kind and a subject, such as a task or a door."""

    def __init__(
        self, recording: Recording, robot: str, events: Sequence[Event], names: PlaceNames
    ) -> None:
        """`events` are the robot's own, and the alarms."""
        stretches = list(_stretches(recording, robot, events, names))
        self._edges = np.unique([time for each in stretches for time in each[:2]])
        self._subjects = list(dict.fromkeys(["", *(each[3] for each in stretches)]))
        self._numbers = {subject: number for number, subject in enumerate(self._subjects)}
        count = max(len(self._edges) - 1, 0)
        self._kinds = np.full(count, _KINDS.index(Kind.WAITING))
        self._about = np.zeros(count, dtype=int)
        for begin, end, kind, subject in stretches:  # A later one tells more than an earlier one.
            span = slice(*self._edges.searchsorted((begin, end)))
            self._kinds[span], self._about[span] = _KINDS.index(kind), self._numbers[subject]

    def shares(self, periods: Sequence[tuple[float, float]], task: str) -> Iterator[Share]:
        """As this task saw these periods: a drive to any other, or a wait at one, is BUSY."""
        begin, end = periods[0][0], periods[-1][1]
        first = max(int(self._edges.searchsorted(begin, "right")) - 1, 0)
        last = int(self._edges.searchsorted(end))
        edges = self._edges[first : last + 1].clip(begin, end)
        seconds = np.sum([np.diff(edges.clip(*period)) for period in periods], axis=0)
        kinds, about = self._kinds[first:last], self._about[first:last]
        is_errand = (kinds == _KINDS.index(Kind.DRIVING)) | (kinds == _KINDS.index(Kind.WAITING))
        is_other = (about != 0) & (about != self._numbers.get(task, 0))
        kinds = np.where(is_errand & is_other, _KINDS.index(Kind.BUSY), kinds)
        for kind in np.unique(kinds[seconds > 0]).tolist():
            rows = np.flatnonzero((kinds == kind) & (seconds > 0))
            sums = np.bincount(about[rows], seconds[rows])
            span = float(edges[rows[0]]), float(edges[rows[-1] + 1]), float(sums.sum())
            others = max(int(np.count_nonzero(sums)) - 1, 0)
            yield Share(_KINDS[kind], *span, self._subjects[sums.argmax()], others)


def _stretches(
    recording: Recording, robot: str, events: Sequence[Event], names: PlaceNames
) -> Iterator[_Stretch]:
    spells = recording.spells.get(robot, ())
    for begin, end, activity, task in spells:
        if activity is Activity.CHARGING or (task and task not in recording.tasks):
            yield begin, end, Kind.CHARGING, ""
        else:
            yield begin, end, _OF_A_TASK.get(activity, Kind.WAITING), task
        if activity is Activity.WAITING and (lift := _lift_at(recording, robot, (begin + end) / 2)):
            yield begin, end, Kind.RIDE, lift
    for event in events:
        if event.kind is EventKind.WAITED:
            yield event.stamp - event.seconds, event.stamp, *_awaited(event, names)
        elif event.kind is EventKind.AWAITS_CONFIRMATION and event.task in recording.tasks:
            done = recording.result.tasks[event.task]
            if done.start is not None and done.robot == robot:
                expected = max(event.stamp, done.start + recording.tasks[event.task].duration)
                yield expected, max(expected, done.finish or recording.end), Kind.PERSON, done.task
    alarms = [event.stamp for event in events if event.kind is EventKind.ALARM]
    for raised, lifted in zip(alarms[::2], [*alarms[1::2], recording.end], strict=False):
        yield raised, lifted, Kind.ALARM, ""
    for begin, end, activity, _ in spells:
        if activity in _TROUBLES:
            yield begin, end, _TROUBLES[activity], ""


def _awaited(event: Event, names: PlaceNames) -> tuple[Kind, str]:
    if event.previous_robot:
        place = event.at and names.nearest(event.at[:2])
        return Kind.TRAFFIC, event.previous_robot + (f" at {place}" if place else "")
    return Kind.BUILDING, names.in_text(event.reason) or "a closed way"


def _lift_at(recording: Recording, robot: str, time: float) -> str | None:
    if not recording.building.lifts or (track := recording.tracks.get(robot)) is None:
        return None
    at = np.array([np.interp(time, track[:, 0], track[:, axis]) for axis in (1, 2)])
    stops = ((lift.id, stop) for lift in recording.building.lifts for stop in lift.stops)
    return next((id for id, stop in stops if np.hypot(*(at - stop[:2])) <= _IN_THE_CABIN), None)
