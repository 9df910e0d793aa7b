"""Keeps a wrong clock from doing harm: the fleet has one time, which does not jump.

Each driver carries its machine's time across a jump. A machine that starts anew has no time to
carry, so a robot takes the auctioneer's, and a new auctioneer takes the robots'.
"""

import dataclasses
import math
import statistics

from gavel.mission.series import shifted
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.clock import JUMP, LASTING, Now, TimeCheck
from gavel.protocol.ledger import Ledger
from gavel.protocol.messages import RobotState
from gavel.protocol.records import RobotMode
from gavel.protocol.reports import EventKind
from gavel.protocol.settings import Settings

_DAY = 86400.0


def ahead(seconds: float) -> str:
    """Such as "3.5 s behind"."""
    return f"{abs(seconds):.1f} s {'ahead' if seconds > 0 else 'behind'}"


class Timekeeping:
    """Reports jumps, puts robots' clocks right, and follows a jump that turns out to last."""

    def __init__(self, lifecycle: TaskLifecycle) -> None:
        self._lifecycle, self._fleet = lifecycle, lifecycle.fleet
        self._drift, self._since = self._fleet.ledger.header.drift, self._fleet.now.steady

    def hear(self, member: Member) -> None:
        fleet, state = self._fleet, member.state
        is_off = abs(state.stamp - fleet.now.ros) > fleet.settings.clock_tolerance
        if is_off or state.drift or fleet.now.drift:
            ros, _, drift = fleet.now
            fleet.outbox.append(
                TimeCheck(fleet.epoch, member.id, state.progress.steady, ros, drift)
            )

    def review(self) -> None:
        fleet, now = self._fleet, self._fleet.now
        step = now.drift - fleet.ledger.header.drift
        if abs(now.drift - self._drift) > JUMP:
            self._drift, self._since = now.drift, now.steady
            text = (
                f"The auctioneer's clock has jumped, and is {ahead(step)}."
                " The fleet keeps its own time, so nothing expires by that."
            )
            right = "The auctioneer's clock has jumped back, and has the fleet's time again."
            fleet.tell(EventKind.WARNING, text if abs(step) > JUMP else right)
        if abs(step) > JUMP and now.steady >= self._since + LASTING and self._is_shared:
            self._follow(step)

    @property
    def _is_shared(self) -> bool:
        """Whether at least half of the robots' machines have the time of this one."""
        fleet = self._fleet
        skews = [m.machine_skew(self._drift) for m in fleet.members.values() if m.present]
        return 2 * sum(abs(s) <= fleet.settings.clock_tolerance for s in skews) >= len(skews)

    def _follow(self, step: float) -> None:
        """Times of day become those of the new clock. Open tasks keep the time they have left."""
        fleet, header = self._fleet, self._fleet.ledger.header
        fleet.ledger.amend(
            drift=header.drift + step, start=header.start + step * bool(header.timezone)
        )
        for task in list(fleet.series.values()) if header.timezone else ():
            if task.every % _DAY == 0:
                self._lifecycle.amend(dataclasses.replace(shifted(task, -step), until=task.until))
        text = (
            f"The clocks have stayed {ahead(step)}, so times of day are now read by them."
            " Each open task keeps the time that it had left."
        )
        fleet.tell(EventKind.WARNING, text)


class TimeSearch:
    """Finds the fleet's time for an auctioneer that carries on from a ledger.

    Robots that have served the fleet have it. Failing those, it is the machines' median, as far as
    that is not before the ledger's last entry.
    """

    def __init__(self, ledger: Ledger, settings: Settings, now: Now) -> None:
        self._settings, self._drift = settings, ledger.header.drift
        self._last = max((record.time for record in ledger.tasks.values()), default=-math.inf)
        self._robots = {
            name for name, r in ledger.robots.items() if r.mode is not RobotMode.REMOVED
        }
        self._skews: dict[str, float] = {}  # Time in transit lowers a skew, so the highest counts.
        self._machine_skews: dict[str, float] = {}
        self._is_heard = False
        self.wakeup = now.steady + settings.lease * bool(self._robots)

    def hear(self, state: RobotState, now: Now) -> None:
        name, skew = state.robot.id, state.stamp - now.ros
        skews = self._skews if state.epoch else self._machine_skews
        skew += 0.0 if state.epoch else state.drift
        skews[name] = max(skew, skews.get(name, -math.inf))
        if not self._is_heard:  # Heartbeats that were held up come all at once: wait for others.
            self._is_heard, self.wakeup = True, now.steady + 3 * self._settings.heartbeat

    def correction(self, now: Now) -> float | None:
        """Seconds by which this machine's ROS time must move, or None while that is unclear."""
        seconds = self._best_correction(now)
        skews = self._skews.values() or [s - self._drift for s in self._machine_skews.values()]
        is_agreed = skews and all(map(self._is_negligible, (seconds, *skews)))
        if now.steady < self.wakeup and not is_agreed:
            return None
        return self._rounded(seconds, now)

    def _is_negligible(self, skew: float) -> bool:
        """A robot may seem far more behind than ahead, as its messages can be held up."""
        tolerance = self._settings.clock_tolerance
        return -10 * tolerance <= skew <= tolerance

    def _rounded(self, seconds: float, now: Now) -> float:
        """A time that this machine's own clock can give exactly is better than a measured one."""
        exact = (0.0, now.drift - self._drift, now.drift)
        near = (each for each in exact if self._is_negligible(seconds - each))
        return min(near, key=lambda each: abs(seconds - each), default=seconds)

    def _best_correction(self, now: Now) -> float:
        if self._skews:  # In a tie, this machine is the one to doubt.
            skews = [0.0, *self._skews.values()]
            return max(statistics.median_low(skews), statistics.median_high(skews), key=abs)
        if now.drift:  # This machine has carried the fleet's time across a jump.
            return 0.0
        earliest = self._last - now.ros - self._settings.clock_tolerance
        for drift in (self._drift, 0.0):
            skews = [skew - drift for skew in (0.0, *self._machine_skews.values())]
            if possible := [skew for skew in skews if skew >= earliest]:
                return statistics.median_low(possible)
        return self._last - now.ros
