"""What has been heard of the fleet, and how old that is. It lives on the server's thread."""

import asyncio
import math
import statistics
import time
from collections import deque
from collections.abc import Callable
from datetime import date, datetime
from typing import NamedTuple

from gavel.console.live.event_log import EventLog
from gavel.console.live.floor import KnownFloor
from gavel.console.web.refusals import Refusal
from gavel.mission import Mission
from gavel.mission.building import Building, Closure
from gavel.protocol.messages import Grant, RobotState
from gavel.protocol.reports import Event, FleetStatus, TaskStatus
from gavel.protocol.wire import MissionMessage
from gavel.travel.keepout import KeepoutMask
from gavel.travel.occupancy import OccupancyMap

STALE_SECONDS = 3.0
"""Without a status, or three of its usual periods if that is longer."""
FAILOVER_SECONDS = 8.0
"""For so much longer, requests wait for a new auctioneer."""
_CREEP = 0.05  # Metres between two heartbeats that are no motion.
_OVERTAKING_SECONDS = 0.3  # By which an answer may arrive ahead of a status that was sent before.


class Signal:
    def __init__(self) -> None:
        self._event = asyncio.Event()

    def notify(self) -> None:
        self._event.set()
        self._event = asyncio.Event()

    async def until(self, condition: Callable[[], object], seconds: float) -> None:
        """It looks at each notice, and gives up silently."""
        deadline = time.monotonic() + seconds
        while not condition() and (left := deadline - time.monotonic()) > 0:
            # Before Python 3.12, `wait_for` swallows a cancellation that comes with a notice.
            notice = asyncio.ensure_future(self._event.wait())
            try:
                await asyncio.wait([notice], timeout=left)
            finally:
                notice.cancel()


class WebhookState(NamedTuple):
    """So many tasks' ends wait to be sent. `trouble` is why, if the last try has failed."""

    backlog: int
    trouble: str


class Today(NamedTuple):
    """What clock times are read by: the fleet's present, and its mission's first day."""

    now: datetime | None = None
    first_day: date | None = None


class FleetView:
    """`news` are the events since `status`. `rate` is the fleet's seconds in a real one."""

    def __init__(self) -> None:
        self.status: FleetStatus | None = None
        self.tasks: dict[str, TaskStatus] = {}
        self.news: list[Event] = []
        self.mission: Mission | None = None
        self.floor = KnownFloor(MissionMessage((), ()))
        self.events = EventLog()
        self.states: dict[str, RobotState] = {}
        self.is_moving: dict[str, bool] = {}
        self.grants: dict[str, Grant] = {}
        self.webhook: WebhookState | None = None
        self.rate = 1.0
        self.version = 0
        self.changed = Signal()
        self._heard_at = time.monotonic()
        self._answered_at = -math.inf
        self._periods: deque[tuple[float, float]] = deque(maxlen=5)  # Real, and the fleet's.

    def hear(self, message: object) -> None:
        match message:
            case FleetStatus():
                self._on_status(message)
            case Event():
                self.events.add(message)
                if self.status and message.stamp >= self.status.stamp:
                    self.news.append(message)
            case RobotState():
                self._on_state(message)
            case Grant():
                self.grants[message.robot] = message
            case MissionMessage() if not self.mission or message != self.floor.mission:
                self.mission = message.to_mission(self.status.places if self.status else ())
                self.floor = KnownFloor(message, self.floor.map if message.has_map else None)
            case KeepoutMask():
                self.floor = KnownFloor(self.floor.mission, self.floor.map, message)
            case OccupancyMap():
                self.floor = KnownFloor(self.floor.mission, message, self.floor.keepout)
            case _:
                return
        self.touch()

    def touch(self) -> None:
        self.version += 1
        self.changed.notify()

    @property
    def building(self) -> Building:
        return self.floor.mission.building

    @property
    def closed(self) -> tuple[Closure, ...]:
        """What was closed at the last status."""
        status = self.status
        return (
            tuple(each for each in status.closures if each.since <= status.stamp) if status else ()
        )

    @property
    def silence(self) -> float:
        """Seconds since the last status, or since the console started."""
        return time.monotonic() - self._heard_at

    @property
    def is_live(self) -> bool:
        return self.status is not None and self.silence < self._stale_after

    @property
    def time(self) -> float:
        """The present, in seconds from the mission's start. NaN before that."""
        if self.status is None:
            return math.nan
        ahead = self.rate * min(self.silence, self._stale_after)
        return self.status.stamp - self.status.header.origin + ahead

    def today(self) -> Today:
        """By the fleet's clock, if the mission has one."""
        clock = self.status and self.status.header.clock
        if clock and math.isnan(self.time):
            cause = f"the mission has not started: it waits for its robots, or for {clock}."
            raise Refusal(503, f"{cause} Nothing was sent.", {"Retry-After": "5"})
        return Today(clock.at(self.time), clock.first_day) if clock else Today()

    def note_answer(self) -> None:
        self._answered_at = time.monotonic()

    async def auctioneer(self) -> tuple[FleetStatus, Mission]:
        """Waits out a failover, and refuses at once if the silence is older than one."""
        patience = self._stale_after + FAILOVER_SECONDS - self.silence
        await self.changed.until(lambda: self.is_live and self.mission, patience)
        if not (self.status and self.mission and self.is_live):
            is_over = self.status and self.status.header.finished
            cause = f"no word from an auctioneer for {self.silence:.0f} s."
            cause += " The mission has finished." if is_over else " Is a fleet running?"
            raise Refusal(503, cause, {"Retry-After": "2"})
        return self.status, self.mission

    async def current_status(self) -> FleetStatus:
        """One that shows the effect of every request that has been answered."""
        after = self._answered_at + _OVERTAKING_SECONDS
        await self.changed.until(lambda: self._heard_at > after, self._stale_after - self.silence)
        return (await self.auctioneer())[0]

    @property
    def _stale_after(self) -> float:
        usual = statistics.median(real for real, _ in self._periods) if self._periods else 0.0
        return max(STALE_SECONDS, 3 * usual)

    def _on_state(self, state: RobotState) -> None:
        name, now = state.robot.id, state.progress
        if (last := self.states.get(name)) and last.progress.sequence != now.sequence:
            self.is_moving[name] = now.pose.distance_to(last.progress.pose) > _CREEP
        self.states[name] = state

    def _on_status(self, status: FleetStatus) -> None:
        last = self.status
        if last and last.header.epoch > status.header.epoch and self.is_live:
            return  # An ousted auctioneer, or a base station that has just started.
        if last and last.header.epoch == status.header.epoch and status.stamp > last.stamp:
            self._periods.append((self.silence, status.stamp - last.stamp))
            real, own = map(sum, zip(*self._periods, strict=True))
            self.rate = own / max(real, 1e-3)
        if self.mission and status.places != (last.places if last else ()):
            self.mission = self.floor.mission.to_mission(status.places)
        tasks = {each.record.task.id: each for each in status.tasks}
        is_same_run = last and last.header.origin == status.header.origin
        self.news = [event for event in self.news if is_same_run and event.stamp > status.stamp]
        self.status, self.tasks, self._heard_at = status, tasks, time.monotonic()
        self.events.date(status.header.origin)
