"""What one robot did and where it went, from its reports of progress."""

import itertools
import math
from array import array

import numpy as np

from gavel.analysis.recording import Activity, Interval, RecordedTrip
from gavel.mission.building import FLOOR_SPACING
from gavel.mission.model import Pose
from gavel.protocol.messages import Phase, Progress
from gavel.travel.router import Floats

_LEVEL_STEP = 0.005  # The least change of a battery's level that is kept.


class RobotLog:
    """Times are ROS time until they are taken out."""

    def __init__(self) -> None:
        self.samples = array("d")
        self.trips: list[RecordedTrip] = []
        self._levels: list[tuple[float, float]] = []
        self._changes: list[tuple[float, Activity, str]] = []
        self._last: Progress | None = None
        self._heard_at = -math.inf
        self._departure: tuple[float, Pose] | None = None
        self._has_stalled = False

    def hear(self, time: float, progress: Progress) -> None:
        if time < self._heard_at:
            return
        self.samples.extend((time, progress.pose.x, progress.pose.y))
        activity = _activity(progress)
        # A stall is noticed only once it has lasted a while.
        is_new = activity is Activity.STALLED and not (self._last and self._last.stalled_for)
        since = time - progress.stalled_for if is_new else time
        self._change(since, activity, progress.task)
        self._follow_trip(time, progress, activity)
        self._follow_level(time, progress)
        self._last, self._heard_at = progress, time

    def lose(self, time: float) -> None:
        if self._changes and time >= self._heard_at:
            self._change(time, Activity.SILENT, "")
            self._departure = None

    def spells(self, origin: float, end: float) -> list[Interval]:
        """From the mission's start at `origin`, up to `end`."""
        spans = itertools.pairwise([*self._changes, (end, Activity.IDLE, "")])
        return [
            Interval(max(begin, origin) - origin, min(stop, end) - origin, activity, task)
            for (begin, activity, task), (stop, _, _) in spans
            if min(stop, end) > max(begin, origin)
        ]

    def levels(self, origin: float) -> Floats:
        """Rows of time from `origin` and the battery's level. There are none if that is unknown."""
        rows = list(self._levels)
        if self._last and self._last.level >= 0:
            rows.append((self._heard_at, self._last.level))
        return np.array(rows, dtype=np.float64).reshape(-1, 2) - (origin, 0.0)

    def _follow_level(self, time: float, progress: Progress) -> None:
        if progress.level >= 0 and (
            not self._levels
            or abs(progress.level - self._levels[-1][1]) >= _LEVEL_STEP
            or (self._last and self._last.charging != progress.charging)
        ):
            self._levels.append((time, progress.level))

    def _change(self, time: float, activity: Activity, task: str) -> None:
        if not self._changes:
            self._changes.append((time, activity, task))
        elif self._changes[-1][1:] != (activity, task):
            self._changes.append((max(time, self._changes[-1][0]), activity, task))

    def _follow_trip(self, time: float, progress: Progress, activity: Activity) -> None:
        last = self._last
        if last and last.held and self._departure:  # A wait for traffic says nothing of its speed.
            self._departure = self._departure[0] + time - self._heard_at, self._departure[1]
        if last is None or last.incarnation != progress.incarnation:
            self._departure = None
        elif progress.phase is not Phase.DRIVING:
            has_arrived = progress.phase is not Phase.IDLE and progress.task == last.task
            if self._departure and has_arrived:
                began, source = self._departure
                self.trips.append(
                    RecordedTrip(source, progress.task, time - began, self._has_stalled)
                )
            self._departure = None
        elif (
            activity is Activity.WAITING and not progress.held
        ):  # It has stepped aside, which is no plain trip.
            self._departure = None
        elif (last.phase, last.task) != (progress.phase, progress.task):
            self._departure, self._has_stalled = (time, progress.pose), False
        self._has_stalled |= activity is Activity.STALLED


def _activity(progress: Progress) -> Activity:
    if progress.charging:
        return Activity.CHARGING
    if progress.phase is not Phase.PERFORMING and progress.stalled_for > 0:
        return Activity.STALLED
    if progress.phase is Phase.DRIVING and (progress.held or not progress.expected):
        return Activity.WAITING  # For floor that another robot needs first.
    return Activity(progress.phase.value)


def track(samples: "array[float]", origin: float) -> Floats:
    """Rows of time from `origin`, x and y, in order. A stand keeps its first and last row."""
    rows = np.array(samples, dtype=np.float64).reshape(-1, 3)
    rows = rows[np.isfinite(rows).all(axis=1)]
    rows = rows[rows[:, 0].argsort(kind="stable")]
    rows[:, 0] -= origin
    moved = (rows[1:, 1:] != rows[:-1, 1:]).any(axis=1)
    keep = np.ones(len(rows), dtype=bool)
    keep[1:-1] = moved[1:] | moved[:-1]
    return with_steps_between_floors(rows[keep])


def legs(points: Floats) -> Floats:
    """The metres from each point to the next, which are none to another floor."""
    metres: Floats = np.hypot(*np.diff(points, axis=0).T)
    return np.where(metres < FLOOR_SPACING / 2, metres, 0.0)


def with_steps_between_floors(rows: Floats) -> Floats:
    """A track on which a robot stays in the lift until the moment that it is on the next floor."""
    rides = np.flatnonzero(abs(np.diff(rows[:, 1])) >= FLOOR_SPACING / 2)
    stays = np.column_stack([rows[rides + 1, 0], rows[rides, 1:]])
    return np.insert(rows, rides + 1, stays, axis=0)
