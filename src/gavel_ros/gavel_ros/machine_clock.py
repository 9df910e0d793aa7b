"""This process's ROS time outside a simulation, which does not jump with the system's clock."""

import time

from gavel.protocol.clock import FleetClock, Now

# Unlike the steady clock, this one counts the time for which a laptop was suspended.
_ELAPSED = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
_LONGEST_READING = 0.05  # Seconds. A process that is held up between two clocks sees a jump.
_CLOCK = FleetClock()


def now() -> Now:
    while True:
        elapsed, system = time.clock_gettime(_ELAPSED), time.time()
        if time.clock_gettime(_ELAPSED) - elapsed < _LONGEST_READING:
            ros, drift = _CLOCK.read(system, elapsed)
            return Now(ros, time.monotonic(), drift)


def move(seconds: float) -> None:
    _CLOCK.move(seconds)
