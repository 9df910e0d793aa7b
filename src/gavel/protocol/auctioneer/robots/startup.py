"""The wait for a mission's robots, and for its `start`."""

import math
from dataclasses import replace

from gavel.mission.model import Mission
from gavel.protocol.auctioneer.robots.presence import is_well_formed
from gavel.protocol.auctioneer.timekeeping import ahead
from gavel.protocol.clock import LASTING, MoveClock, Now
from gavel.protocol.commands import Notice
from gavel.protocol.messages import RobotState
from gavel.protocol.records import Header, RobotRecord, TaskRecord
from gavel.protocol.reports import FleetStatus, RobotStatus, TaskStatus
from gavel.protocol.settings import Settings

_NOTICE_PERIOD = 10.0  # Steady seconds.
_LEAST_WAIT = 0.001


class Startup:
    """`leader` names an auctioneer that turns out to be leading these robots already.

    `origin` is the ROS time at which the mission starts. Without one, it starts when it is ready.
    """

    def __init__(
        self,
        name: str,
        mission: Mission,
        standing: bool,
        settings: Settings,
        origin: float | None = None,
    ) -> None:
        self._name, self.mission, self._settings, self._origin = name, mission, settings, origin
        self.standing = standing
        self._header = Header(standing=standing)
        if clock := mission.clock:
            self._header = replace(self._header, start=clock.start, timezone=clock.timezone)
        self._heard_at: dict[str, float] = {}
        self._has_told_start = False
        self._jumped_at = math.inf
        self._states: dict[str, RobotState] = {}
        self._tasks = tuple(  # Until they are accepted, their windows count from the start.
            TaskStatus(TaskRecord(task, number, 0.0), waiting_for="the mission to start")
            for number, task in enumerate(mission.tasks)
        )
        self._opened_at: float | None = None
        self._status_at = self._notice_at = -math.inf
        self.leader = ""
        self.is_ready = False
        self.wakeup = -math.inf

    @property
    def states(self) -> tuple[RobotState, ...]:
        """In the mission's order, by which ties are broken."""
        names = dict.fromkeys([*(robot.id for robot in self.mission.robots), *self._states])
        return tuple(self._states[name] for name in names if name in self._states)

    def header(self, now: Now) -> dict[str, object]:
        """What the header of the mission's ledger says, if it starts now."""
        return {
            "origin": now.ros if self._origin is None else self._origin,
            "opened_at": now.ros,
            "voters": (self._name,),
            **{name: getattr(self._header, name) for name in ("standing", "start", "timezone")},
        }

    def hear(self, message: object, now: Now) -> None:
        if isinstance(message, RobotState) and is_well_formed(message):
            self._states[message.robot.id], self._heard_at[message.robot.id] = message, now.steady
        elif isinstance(message, FleetStatus) and message.auctioneer != self._name:
            is_leading = message.header.epoch and not message.header.finished
            self.leader = message.auctioneer if is_leading else self.leader

    def tick(self, now: Now) -> list[object]:
        settings = self._settings
        if self._opened_at is None:
            self._opened_at, self._notice_at = now.steady, now.steady + _NOTICE_PERIOD
        early = 0.0 if self._origin is None else self._origin - now.ros
        if early > 0:  # Over hours, robots are switched off too.
            heard = {id for id, at in self._heard_at.items() if now.steady < at + settings.lease}
            self._states = {id: state for id, state in self._states.items() if id in heard}
        missing = [robot.id for robot in self.mission.robots if robot.id not in self._states]
        wait = settings.discovery_timeout if self.mission.tasks else settings.lease
        if not missing:
            # Robots that have had an auctioneer may still have one: listen for it.
            is_led = settings.failover and any(state.epoch for state in self._states.values())
            wait = settings.takeover_after + 2 * settings.status_period if is_led else 0.0
        starts_at = self._opened_at + wait
        if early > 0:
            starts_at = max(starts_at, now.steady + max(early, _LEAST_WAIT))
        self.is_ready = now.steady >= starts_at

        outputs = self._follow_lasting_jump(now)
        if early > 0 and not self._has_told_start:
            self._has_told_start = True
            outputs.append(Notice(f"The mission waits for its start, at {self._header.clock}."))
        if missing and (self.is_ready or now.steady >= self._notice_at):
            self._notice_at = now.steady + _NOTICE_PERIOD
            doing = "The mission starts without" if self.is_ready else "The mission is waiting for"
            hint = "Is Gavel running there, with a pose and Nav2? `gavel doctor` can tell."
            outputs.append(Notice(f"{doing} {', '.join(missing)}. {hint}"))
        if now.steady >= self._status_at and not self.is_ready:
            self._status_at = now.steady + settings.status_period
            outputs.append(self._status(missing, now))
        self.wakeup = min(starts_at, self._status_at, self._notice_at if missing else math.inf)
        return outputs

    def _follow_lasting_jump(self, now: Now) -> list[object]:
        """No task has begun to count its time, so the machine's clock can simply be followed."""
        is_new = now.drift and self._jumped_at == math.inf
        self._jumped_at = min(self._jumped_at, now.steady) if now.drift else math.inf
        if is_new:
            text = f"The auctioneer's clock has jumped, and is {ahead(now.drift)}."
            return [Notice(f"{text} It is followed if it stays so for {LASTING:g} s.")]
        is_lasting = now.steady >= self._jumped_at + LASTING and not self.is_ready
        return [MoveClock(now.drift)] if is_lasting else []

    def _status(self, missing: list[str], now: Now) -> FleetStatus:
        robots = [
            RobotStatus(RobotRecord(state.robot.id), True, state.progress.pose)
            for state in self.states
        ]
        robots += [
            RobotStatus(RobotRecord(name), trouble="has not been heard from") for name in missing
        ]
        return FleetStatus(now.ros, self._name, self._header, False, self._tasks, tuple(robots))
