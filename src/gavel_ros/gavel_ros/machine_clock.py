"""This process's ROS time outside a simulation, which does not jump with the system's clock."""

import time
from pathlib import Path

from gavel.protocol.clock import FleetClock, Now

# Unlike the steady clock, this one counts the time for which a laptop was suspended.
_ELAPSED = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
_LONGEST_READING = 0.05  # Seconds. A process that is held up between two clocks sees a jump.
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_CLOCK = FleetClock()


def now() -> Now:
    while True:
        elapsed, system = time.clock_gettime(_ELAPSED), time.time()
        if time.clock_gettime(_ELAPSED) - elapsed < _LONGEST_READING:
            ros, drift = _CLOCK.read(system, elapsed)
            return Now(ros, time.monotonic(), drift)


def move(seconds: float) -> None:
    _CLOCK.move(seconds)


def anchor() -> str:
    """What lets a later process carry on with this time, until the machine is started anew."""
    return f"{_boot()} {now().ros - time.clock_gettime(_ELAPSED):.3f}"


def carry_on_from(anchor: str) -> None:
    boot, _, offset = anchor.partition(" ")
    if boot and boot == _boot():
        move(float(offset) + time.clock_gettime(_ELAPSED) - now().ros)


def _boot() -> str:
    return _BOOT_ID.read_text().strip() if _BOOT_ID.exists() else ""
