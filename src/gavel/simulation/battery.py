"""A simulated robot's battery, for both drivers."""

import math

from gavel.mission.faults import FaultKind, Faults
from gavel.mission.model import Pose, Robot

EMPTY = 1e-6
"""What an empty battery reads, since a constant 0 is a driver that measures nothing."""

_READINGS = 200  # In the time that it takes to fill or to empty, whichever is less.


class SimulatedBattery:
    """Without a `battery` in the mission, it reads full unless a fault says otherwise."""

    def __init__(self, robot: Robot, faults: Faults, start: float = 0.0) -> None:
        self._id, self._battery = robot.id, robot.battery
        self._level, self._time = robot.battery.level if robot.battery else 1.0, start
        self._charger: Pose | None = None
        self.obey(faults)

    @property
    def period(self) -> float:
        """Seconds between two readings that are worth taking."""
        battery = self._battery
        return min(battery.lasts, battery.charges_in) / _READINGS if battery else math.inf

    def obey(self, faults: Faults) -> None:
        kinds = (FaultKind.BATTERY, FaultKind.DRAIN, FaultKind.DEAD_CHARGER)
        self.faults = [f for f in faults.faults if f.kind in kinds and f.robot in ("", self._id)]

    def plug(self, charger: Pose | None, time: float) -> None:
        """From now on it is on the charger at that place, or on none."""
        self._advance(time)
        self._charger = charger

    def reading(self, time: float) -> float:
        self._advance(time)
        shares = (f.share for f in self.faults if f.kind is FaultKind.BATTERY and f.is_active(time))
        return max(min([self._level, *shares]), EMPTY)

    def _advance(self, time: float) -> None:
        while self._battery and self._time < time:
            changes = (at for f in self.faults for at in (f.time, f.end) if at > self._time)
            until = min([time, *changes])
            active = [fault for fault in self.faults if fault.is_active(self._time)]
            dead = (fault.at for fault in active if fault.kind is FaultKind.DEAD_CHARGER)
            factor = math.prod(fault.factor for fault in active if fault.kind is FaultKind.DRAIN)
            rate = -factor / self._battery.lasts
            if self._charger and all(at and at[:2] != self._charger[:2] for at in dead):
                rate = 1 / self._battery.charges_in
            self._level = max(0.0, min(self._level + rate * (until - self._time), 1.0))
            self._time = until
