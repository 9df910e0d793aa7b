"""Has each door open while a robot needs it, and lets traffic control know which are open."""

import math
from dataclasses import dataclass

from gavel.mission.building import Door
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.traffic.grants import Grants
from gavel.protocol.auctioneer.traffic.outages import FRESH, RELEASING, REPEAT, SILENCE, Outages
from gavel.protocol.devices import DoorMode, DoorRequest, DoorState
from gavel.protocol.reports import DeviceStatus
from gavel.traffic.control import TrafficControl

_STUCK_AFTER = 15.0  # Seconds, beyond what a door takes to close and open again.
_IN_FLIGHT = 1.0  # Seconds after a release for which a report may not yet show it.


@dataclass
class _Door:
    """Times are ROS time. It has been asked to open since `asked_since`."""

    door: Door
    mode: DoorMode = DoorMode.UNKNOWN
    heard_at: float = -math.inf
    robots: tuple[str, ...] = ()
    asked_since: float = math.inf
    shut_since: float = math.inf
    released_at: float = -math.inf
    sent_at: float = -math.inf


class Doors:
    """Who needs a door follows from the routes, so a new auctioneer knows it from the ledger."""

    def __init__(self, lifecycle: TaskLifecycle, control: TrafficControl, grants: Grants) -> None:
        fleet = self._fleet = lifecycle.fleet
        self._control, self._grants, self._outages = control, grants, Outages(lifecycle, "door")
        self._doors = {door.id: _Door(door) for door in fleet.site.building.doors}
        self._is_new = bool(self._doors and control.timetable.routes)  # Its predecessor held some?
        self.wakeup = math.inf

    @property
    def statuses(self) -> list[DeviceStatus]:
        return [
            DeviceStatus(n, each.mode.value, "", each.robots) for n, each in self._doors.items()
        ]

    @property
    def is_in_use(self) -> bool:
        """Whether a door is held for a robot that is going to pass, or has yet to be released."""
        return self._is_new or any(
            self._is_releasing(each) or not all(map(self._control.immobile, each.robots))
            for each in self._doors.values()
        )

    def hear(self, state: DoorState) -> None:
        each, name = self._doors.get(state.door), state.door
        if each is None:
            return
        was, each.mode, each.heard_at = each.mode, state.mode, self._fleet.now.ros
        has_moved = was not in (state.mode, DoorMode.UNKNOWN)
        if state.mode is DoorMode.OFFLINE:
            self._outages.note(name, each.door.between, "is offline")
        elif has_moved or not self._outages.is_stuck(name):
            self._outages.note(name, each.door.between, "")
        if was is DoorMode.OPEN and has_moved:
            self._stop_robots_before(each)
        if has_moved or (each.robots and name not in self._control.doorways.open):
            self.wakeup = self._fleet.now.ros

    def tell_control(self) -> None:
        """Before floor is granted."""
        now = self._fleet.now.ros
        self._control.doorways.open = {
            name
            for name, each in self._doors.items()
            if each.mode is DoorMode.OPEN
            and each.heard_at >= max(now - FRESH, each.asked_since, each.released_at + _IN_FLIGHT)
        }

    def step(self) -> None:
        """After floor is granted."""
        needs: dict[str, dict[str, None]] = {}
        for name in self._control.timetable.routes:
            for door in self._control.doors_needed(name):
                needs.setdefault(door, {})[name] = None
        self.wakeup = math.inf
        for name, each in self._doors.items():
            each.robots = tuple(needs.get(name, ()))
            is_tested = self._is_tested(name)
            due = self._ask(each, is_wanted=bool(each.robots) or is_tested)
            self.wakeup = min(
                self.wakeup, due, math.inf if is_tested else self._outages.retry(name)
            )
        self._is_new = False

    def _is_tested(self, name: str) -> bool:
        """Whether a stuck door that is due for another try is asked to open with no robot there.

        A robot that tried it might miss a `max_gap`, so the door stays closed until it has moved.
        """
        fleet, known = self._fleet, self._outages.of(name)
        if known is None or fleet.now.ros < known.ends:
            return False
        return any(task.max_gap < math.inf for task in fleet.live.values())

    def _ask(self, each: _Door, *, is_wanted: bool) -> float:
        """Send the request that is due. Returns when the next is."""
        now, is_asked = self._fleet.now.ros, each.asked_since < math.inf
        if is_wanted and not is_asked:
            each.asked_since, each.shut_since, each.sent_at = now, now, -math.inf
        elif not is_wanted and (is_asked or self._is_new):
            each.asked_since, each.released_at, each.sent_at = math.inf, now, -math.inf
        if each.robots:
            self._judge(each)
        elif not (is_wanted or self._is_releasing(each)):
            return math.inf
        if now >= each.sent_at + REPEAT:
            each.sent_at = now
            self._fleet.outbox.append(DoorRequest(each.door.id, is_wanted))
        return each.sent_at + REPEAT

    def _is_releasing(self, each: _Door) -> bool:
        """A door that stays open may be held by someone else, so the release is not kept up."""
        is_seen = each.mode is DoorMode.CLOSED and each.heard_at > each.released_at
        return not (each.robots or is_seen) and self._fleet.now.ros < each.released_at + RELEASING

    def _judge(self, each: _Door) -> None:
        now, door = self._fleet.now.ros, each.door
        if now >= max(each.heard_at, each.asked_since) + SILENCE:
            self._outages.note(door.id, door.between, "does not answer")
        elif each.mode is DoorMode.OPEN:
            each.shut_since = now
            self._outages.note_working(door.id)
        elif now >= each.shut_since + 2 * door.opens_in + _STUCK_AFTER and not self._outages.of(
            door.id
        ):
            self._outages.note(door.id, door.between, "does not open", is_retried=True)

    def _stop_robots_before(self, each: _Door) -> None:
        """Take back the doorway of a door that has begun to close."""
        doorways = self._control.doorways
        for name in filter(self._grants.is_placed, each.robots):
            route = self._control.timetable.routes[name]
            if any(
                way.door == each.door.id
                and max(way.first, route.at + 1) <= route.granted
                and not doorways.is_in(route, way)
                for way in doorways.on(route)
            ):
                self._grants.halt(self._fleet.members[name])
