"""The two clocks that every role is told, and how one of them is kept from jumping."""

import math
from dataclasses import dataclass
from typing import NamedTuple

JUMP = 1.0
"""Seconds. A machine's clock is followed through any smaller step."""

LASTING = 60.0
"""Steady seconds after which a clock that has jumped is taken to have been set on purpose."""

_LONGEST_ROUND_TRIP = 1.0  # Seconds. A slower answer says too little about the time.


class Now(NamedTuple):
    """Seconds. Windows count in `ros` time; heartbeats and leases on the `steady` clock.

    Times in messages are ROS time. A role's `wakeup` is a `Now` too: it wants a tick as soon as
    either clock gets there. ROS time does not jump with the machine's clock, which is then `drift`
    seconds ahead of it.
    """

    ros: float
    steady: float
    drift: float = 0.0

    def has_reached(self, wakeup: "Now") -> bool:
        return self.ros >= wakeup.ros or self.steady >= wakeup.steady


NEVER = Now(math.inf, math.inf)


@dataclass(frozen=True)
class TimeCheck:
    """Auctioneer to a robot: its `stamp` and `drift`, when a heartbeat came.

    That heartbeat left the robot at `heard`, on the robot's steady clock.
    """

    epoch: int
    robot: str
    heard: float
    stamp: float
    drift: float


@dataclass(frozen=True)
class MoveClock:
    """A role to its driver, or the driver to its roles: ROS time is now that much later."""

    seconds: float


class FleetClock:
    """A machine's ROS time: that of its system clock, carried on steadily wherever that jumps."""

    def __init__(self) -> None:
        self._offset: float | None = None  # From the clock that cannot jump.

    def read(self, system: float, elapsed: float) -> tuple[float, float]:
        """The time and the drift. `elapsed` is the reading of a clock that cannot jump."""
        if self._offset is None or abs(system - elapsed - self._offset) <= JUMP:
            self._offset = system - elapsed
            return system, 0.0
        return elapsed + self._offset, system - elapsed - self._offset

    def move(self, seconds: float) -> None:
        self._offset = (self._offset or 0.0) + seconds


def correction(check: TimeCheck, now: Now, tolerance: float) -> float:
    """Seconds by which a robot's time must move to be the fleet's. 0 unless that is certain.

    The auctioneer read its clock between the heartbeat and its answer, whatever either's delay.
    """
    trip = now.steady - check.heard
    earliest, latest = check.stamp, check.stamp + trip
    is_wrong = now.ros < earliest - tolerance or now.ros > latest + tolerance
    if not (is_wrong and 0 <= trip <= _LONGEST_ROUND_TRIP and math.isfinite(check.stamp)):
        return 0.0
    # Synchronised machines know the time better than a round trip can tell it.
    synchronised = now.ros + now.drift - check.drift
    is_synchronised = earliest - JUMP <= synchronised <= latest + JUMP
    return (synchronised if is_synchronised else earliest) - now.ros
