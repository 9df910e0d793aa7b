"""Simulated doors and lifts, for both drivers. Times are mission seconds."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable

from gavel.mission.building import Building, Door, Lift
from gavel.mission.faults import FaultKind, Faults
from gavel.protocol.devices import (
    DoorMode,
    DoorRequest,
    DoorState,
    LiftMode,
    LiftRequest,
    LiftState,
)
from gavel.simulation.body import Body
from gavel.travel.lift_areas import IN_CABIN

_LIGHT_CURTAIN = 1.5  # Metres from a stop within which a robot that drives keeps the doors open,
_TRIES_AGAIN = 1.0  # for so many seconds at a time.
_STUCK = (FaultKind.STUCK_DOOR, FaultKind.STUCK_LIFT)
_SILENT = (FaultKind.SILENT_DOOR, FaultKind.SILENT_LIFT)


class SimulatedDevices:
    """All of a building's. `bodies` is read whenever a lift closes its doors or moves."""

    def __init__(self, building: Building, faults: Faults, bodies: Iterable[Body]) -> None:
        self._doors = {door.id: _Door(door, faults) for door in building.doors}
        self._lifts = {lift.id: _Lift(lift, faults, building, bodies) for lift in building.lifts}
        self._all: list[_Device] = [*self._doors.values(), *self._lifts.values()]

    @property
    def next_change(self) -> float:
        """When one next changes by itself, after the time of the last call."""
        return min((device.next_change for device in self._all), default=math.inf)

    def handle(self, request: DoorRequest | LiftRequest, time: float) -> None:
        self._advance(time)
        if isinstance(request, DoorRequest) and request.door in self._doors:
            self._doors[request.door].handle(request)
        elif isinstance(request, LiftRequest) and request.lift in self._lifts:
            self._lifts[request.lift].handle(request)
        self._advance(time)

    def states(self, time: float, *, even_silent: bool = False) -> list[DoorState | LiftState]:
        """What they report."""
        self._advance(time)
        return [device.state for device in self._all if even_silent or not device.has(*_SILENT)]

    def _advance(self, time: float) -> None:
        for device in self._all:
            device.advance(time)


class _Device(ABC):
    """It does one step after another, and stops where it is while it is stuck."""

    def __init__(self, name: str, faults: Faults) -> None:
        self._faults = [fault for fault in faults.faults if fault.device == name]
        self._time, self._left = 0.0, math.inf  # Seconds of the present step, if there is one.
        self._door, self._is_opening = DoorMode.CLOSED, False

    @property
    @abstractmethod
    def state(self) -> DoorState | LiftState: ...

    @abstractmethod
    def _begin_step(self) -> None:
        """Begin the next step, if any is wanted."""

    def _end_step(self) -> None:
        if self._door is DoorMode.MOVING:
            self._door = DoorMode.OPEN if self._is_opening else DoorMode.CLOSED

    def _move_door(self, seconds: float) -> None:
        self._is_opening = self._door is DoorMode.CLOSED
        self._door, self._left = DoorMode.MOVING, seconds

    def has(self, *kinds: FaultKind) -> bool:
        return any(fault.kind in kinds and fault.is_active(self._time) for fault in self._faults)

    @property
    def next_change(self) -> float:
        times = (at for fault in self._faults for at in (fault.time, fault.end) if at > self._time)
        return min((*times, math.inf if self.has(*_STUCK) else self._time + self._left))

    def advance(self, time: float) -> None:
        while True:
            is_working = not self.has(*_STUCK)
            if is_working and self._left == math.inf:
                self._begin_step()
            until = max(min(time, self.next_change), self._time)
            self._left -= (until - self._time) * is_working
            has_moved_on, self._time = until > self._time, until
            if is_working and self._left <= 1e-9:
                self._left = math.inf
                self._end_step()
            elif not has_moved_on:
                return


class _Door(_Device):
    def __init__(self, door: Door, faults: Faults) -> None:
        super().__init__(door.id, faults)
        self._own, self._is_wanted_open = door, False

    @property
    def state(self) -> DoorState:
        return DoorState(self._own.id, self._door)

    def handle(self, request: DoorRequest) -> None:
        if not self.has(*_SILENT):
            self._is_wanted_open = request.open

    def _begin_step(self) -> None:
        if self._is_wanted_open != (self._door is DoorMode.OPEN):
            self._move_door(self._own.opens_in)


class _Lift(_Device):
    """It starts at its first stop, to which it also returns in fire mode, and opens its doors."""

    def __init__(
        self, lift: Lift, faults: Faults, building: Building, bodies: Iterable[Body]
    ) -> None:
        super().__init__(lift.id, faults)
        self._own, self._bodies = lift, bodies
        self._floors = [building.floor_of(stop) for stop in lift.stops]
        self._at, self._session = 0, ""
        self._called_to: int | None = None
        self._moving_to: int | None = None

    @property
    def state(self) -> LiftState:
        mode = LiftMode.AGV if self._session else LiftMode.HUMAN
        mode = LiftMode.FIRE if self.has(FaultKind.LIFT_FIRE) else mode
        floor, is_moving = self._floors[self._at], self._moving_to is not None
        return LiftState(self._own.id, floor, self._door, is_moving, mode, self._session)

    def handle(self, request: LiftRequest) -> None:
        if self.has(*_SILENT, FaultKind.LIFT_FIRE) or self._session not in ("", request.session):
            return
        if request.ends:
            self._session, self._called_to = "", None
        elif request.floor in self._floors:
            self._session, self._called_to = request.session, self._floors.index(request.floor)

    def _begin_step(self) -> None:
        wanted = self._called_to
        if self.has(FaultKind.LIFT_FIRE):
            self._session, self._called_to, wanted = "", None, 0
        if self._door is DoorMode.OPEN and wanted != self._at:
            if any(map(self._is_in_the_doors, self._bodies)):
                self._left = _TRIES_AGAIN
            else:
                self._move_door(self._own.doors)
        elif self._door is DoorMode.CLOSED and wanted == self._at:
            self._move_door(self._own.doors)
        elif self._door is DoorMode.CLOSED and wanted is not None:
            self._moving_to, self._left = wanted, abs(wanted - self._at) * self._own.per_floor

    def _end_step(self) -> None:
        super()._end_step()
        if self._moving_to is not None:
            start, end = self._own.stops[self._at], self._own.stops[self._moving_to]
            for body in self._bodies:
                if body.pose_at(self._time).distance_to(start) <= IN_CABIN:
                    body.carry(start, end, self._time)
            self._at, self._moving_to = self._moving_to, None

    def _is_in_the_doors(self, body: Body) -> bool:
        stop = self._own.stops[self._at]
        return body.goal is not None and (
            body.pose_at(self._time).distance_to(stop) < _LIGHT_CURTAIN
            or body.goal.distance_to(stop) < _LIGHT_CURTAIN
        )
