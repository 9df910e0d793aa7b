"""Builds a `Recording` from a fleet's messages, taken one by one.

Times come from the messages' own stamps, because a recorder may be on another clock.
"""

import dataclasses
import math
from array import array
from collections import defaultdict
from collections.abc import Mapping

from gavel.analysis.closure_log import ClosureLog
from gavel.analysis.first_plans import FirstPlans
from gavel.analysis.late_events import ENDINGS, apply_events
from gavel.analysis.recording import RecordedAward, Recording
from gavel.analysis.robot_log import RobotLog, legs, track
from gavel.mission.model import Robot
from gavel.mission.series import shifted
from gavel.protocol.messages import Award, Bid, RobotState
from gavel.protocol.records import ENDED, Header, TaskRecord
from gavel.protocol.reports import Decision, Event, EventKind, FleetStatus, TaskStatus
from gavel.protocol.result import RunResult
from gavel.protocol.wire import MissionMessage
from gavel.travel.occupancy import OccupancyMap
from gavel.travel.router import Floats

_ENDED_BETWEEN_STATUSES = 50  # Well under what a standing fleet's status remembers.
_LATE_BEGINNING = 10.0  # Seconds into a mission, after which a recording has missed its start.


class RecordingBuilder:
    """It needs the last status, and any other only while it `wants_status`."""

    def __init__(self) -> None:
        self._mission_message: MissionMessage | None = None
        self._map: OccupancyMap | None = None
        self._status: FleetStatus | None = None
        self._tasks: dict[str, TaskStatus] = {}
        self._first_plans = FirstPlans()
        self._robots: dict[str, Robot] = {}
        self._logs: dict[str, RobotLog] = defaultdict(RobotLog)
        self._events: dict[Event, None] = {}  # A latched topic may tell one twice.
        self._bids: dict[tuple[int, int], dict[str, Bid]] = {}
        self._sales: dict[tuple[int, int, str, int, str], RecordedAward] = {}
        self._decisions: dict[Decision, None] = {}
        self._first, self._now = math.inf, -math.inf
        self._ended = 0
        self._closures = ClosureLog()

    @property
    def wants_status(self) -> bool:
        is_site_stale = self._closures.has_outage or self._now >= self._closures.next_change
        has_many_ends = self._ended >= _ENDED_BETWEEN_STATUSES
        return self._first_plans.wants_status or is_site_stale or has_many_ends

    @property
    def has_heartbeats(self) -> bool:
        return bool(self._robots)

    @property
    def may_have_map(self) -> bool:
        return self._mission_message is None or self._mission_message.has_map

    def successor(self) -> "RecordingBuilder":
        """For the next mission, whose Mission message comes before its start."""
        builder = RecordingBuilder()
        builder._mission_message = self._mission_message
        return builder

    def add(self, value: object) -> None:
        if isinstance(value, RobotState) and self._passes(value.stamp):
            self._robots[value.robot.id] = value.robot
            self._logs[value.robot.id].hear(value.stamp, value.progress)
        elif isinstance(value, Bid):
            self._bids.setdefault((value.epoch, value.auction), {})[value.robot] = value
            if len(self._bids) > 2:
                del self._bids[next(iter(self._bids))]
        elif isinstance(value, Award):
            self._add_award(value)
        elif isinstance(value, Decision) and value.tasks and math.isfinite(value.stamp):
            self._decisions[value] = None
        elif isinstance(value, Event) and math.isfinite(value.stamp):
            self._add_event(value)
        elif isinstance(value, FleetStatus) and math.isfinite(value.header.origin):
            self._add_status(value)
        elif isinstance(value, MissionMessage):
            self._mission_message = value
        elif isinstance(value, OccupancyMap):
            self._map = value

    def _passes(self, stamp: float) -> bool:
        if math.isfinite(stamp):
            self._first, self._now = min(self._first, stamp), max(self._now, stamp)
        return math.isfinite(stamp)

    def _add_award(self, award: Award) -> None:
        told = {task: sale for sale in award.rounds for task in sale.tasks}
        for task in award.tasks:
            if sale := told.get(task):
                bids = dict(zip(sale.robots, sale.costs, strict=False))
            else:  # Version 0.1 told no rounds, and awarded one at a time.
                bids = self._standing_bids(award, task) | {award.robot: award.cost}
            key = award.epoch, award.auction, award.robot, award.revision, task
            self._sales.setdefault(key, RecordedAward(self._now, task, award.robot, bids))

    def _standing_bids(self, award: Award, task: str) -> dict[str, float]:
        return {
            robot: bid.costs[bid.tasks.index(task)]
            for robot, bid in self._bids.get((award.epoch, award.auction), {}).items()
            if task in bid.tasks and len(bid.tasks) == len(bid.costs)
        }

    def _add_event(self, event: Event) -> None:
        self._events[event] = None
        self._now = max(self._now, event.stamp)
        self._ended += event.kind in ENDINGS or event.kind is EventKind.CHARGED
        if event.kind in (EventKind.SITE_CHANGED, EventKind.WARNING):  # Or a door has failed.
            self._closures.next_change = event.stamp
        self._first_plans.hear_event(event)
        if event.kind is EventKind.ROBOT_LOST and event.robot in self._logs:
            self._logs[event.robot].lose(event.stamp)

    def _add_status(self, status: FleetStatus) -> None:
        last = self._status
        is_ousted = last is not None and status.header.epoch < last.header.epoch
        if is_ousted or not self._passes(status.stamp):
            return
        self._status, self._ended = status, 0
        self._closures.hear(status)
        self._tasks.update((task.record.task.id, task) for task in status.tasks)
        saw_opening = self._first <= self._opened_at(status.header.origin) + _LATE_BEGINNING
        self._first_plans.hear_status(status, _work(status), saw_opening=saw_opening)

    def recording(
        self, samples: Mapping[str, "array[float]"], ending: str | None = None
    ) -> Recording:
        """A run that closed has an `ending`.

        `samples` are better poses than the heartbeats', unless there are floors: they tell none.
        """
        mission_message = self._mission_message or MissionMessage((), ())
        samples = {} if mission_message.building.floors else samples
        samples = {**{robot: log.samples for robot, log in self._logs.items()}, **samples}
        tracks = {robot: rows for robot in samples if len(rows := track(samples[robot], 0.0))}
        origin, begin, end = self._span(tracks)
        status = self._merged_status(origin, with_later_events=ending is None)
        distances = {robot.record.robot: robot.record.distance for robot in status.robots}
        result = RunResult.from_status(status, ending or "the recording ended")
        if self._status is None:
            distances = {robot: _length(rows) for robot, rows in tracks.items()}
            result = dataclasses.replace(result, distance=sum(distances.values()))
        tasks = {each.record.task.id: shifted(each.record.task, -origin) for each in _work(status)}
        places = {place.name: place.at for place in (*status.places, *mission_message.places)}
        charges = [each.record.task for each in status.tasks if each.record.task.charger]
        chargers = {task.charger: task.at for task in charges if task.charger}
        chargers |= {name: places[name] for name in mission_message.chargers if name in places}
        # An amended task may have moved while its robot was on the way.
        amended = {event.task for event in self._events if event.kind is EventKind.AMENDED}
        events = sorted(self._events, key=lambda event: event.stamp)
        return Recording(
            result=result,
            tasks=tasks,
            robots={**{robot.id: robot for robot in mission_message.robots}, **self._robots},
            promises={n: at for n, at in self._first_plans.starts(origin).items() if n in tasks},
            tracks={robot: rows - (origin, 0, 0) for robot, rows in tracks.items()},
            spells={robot: log.spells(origin, end) for robot, log in self._logs.items()},
            trips={
                robot: [trip for trip in log.trips if trip.task not in amended]
                for robot, log in self._logs.items()
            },
            levels={
                robot: rows for robot, log in self._logs.items() if len(rows := log.levels(origin))
            },
            places=places,
            chargers=chargers,
            charge_places={task.id: task.at for task in charges},
            distances=distances,
            begin=begin - origin,
            end=end - origin,
            events=[dataclasses.replace(event, stamp=event.stamp - origin) for event in events],
            sales=[
                sale._replace(time=max(0.0, sale.time - origin)) for sale in self._sales.values()
            ],
            decisions=[dataclasses.replace(d, stamp=d.stamp - origin) for d in self._decisions],
            map=self._map,
            graph=mission_message.graph.to_graph() if mission_message.graph else None,
            building=mission_message.building,
            plans=mission_message.plans(),
            closures=self._closures.closures(origin, end),
            plans_on_map=self.may_have_map,
            lacks_floor=self._map is None and self.may_have_map,
            warnings=self._warnings(
                begin - origin if begin > self._opened_at(origin) else 0.0, status, ending
            ),
        )

    def _span(self, tracks: Mapping[str, Floats]) -> tuple[float, float, float]:
        """The ROS times of the mission's start, and of the recording's start and end."""
        first, last = self._first, self._now
        if not math.isfinite(first):
            stamps = [float(rows[row, 0]) for rows in tracks.values() for row in (0, -1)]
            stamps += [event.stamp for event in self._events]
            first, last = min(stamps, default=0.0), max(stamps, default=0.0)
        starts = (event.stamp for event in self._events if event.kind is EventKind.MISSION_STARTED)
        origin = self._status.header.origin if self._status else next(starts, first)
        opened = self._opened_at(origin)
        return origin, first if first > opened + _LATE_BEGINNING else opened, max(last, opened)

    def _opened_at(self, origin: float) -> float:
        """After the mission's start, if its fleet was launched late."""
        return max(origin, self._status.header.opened_at) if self._status else origin

    def _merged_status(self, origin: float, *, with_later_events: bool) -> FleetStatus:
        """Every task and charge that was ever listed, and no series.

        A cut bag's last status may be older than its events.
        """
        mission = self._mission_message or MissionMessage((), ())
        header = Header(origin=origin, start=mission.start, timezone=mission.timezone)
        status = self._status or FleetStatus(-math.inf, "", header, True, (), ())
        tasks = dict(self._tasks)
        for number, task in enumerate(() if tasks else mission.tasks):
            tasks[task.id] = TaskStatus(TaskRecord(shifted(task, origin), number, origin))
        if with_later_events:
            apply_events(tasks, (e for e in self._events if e.stamp > status.stamp), status.header)
            status = dataclasses.replace(status, stamp=max(status.stamp, self._now))
        listed = (each for each in tasks.values() if not each.record.task.every)
        ordered = sorted(listed, key=lambda each: each.record.number)
        return dataclasses.replace(status, tasks=tuple(ordered))

    def _warnings(self, begin: float, status: FleetStatus, ending: str | None) -> list[str]:
        warnings = []
        if begin:
            warnings.append(
                f"The recording starts {begin:.0f} s into the mission. Earlier bids and poses are "
                "missing, and planned times are those of that moment."
            )
        work = _work(status)
        if count := sum(task.record.state not in ENDED for task in work):
            warnings.append(
                f"{count} of {len(work)} tasks had not ended when "
                f"{ending or 'the recording ended'}."
            )
        return warnings


def _work(status: FleetStatus) -> list[TaskStatus]:
    return [t for t in status.tasks if not (t.record.task.charger or t.record.task.every)]


def _length(rows: Floats) -> float:
    return float(legs(rows[:, 1:]).sum())
