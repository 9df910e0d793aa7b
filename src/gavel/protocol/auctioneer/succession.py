"""An auctioneer that carries on from a ledger, once it is sure of the time."""

import math
from collections.abc import Callable

from gavel.protocol.auctioneer.robots.presence import is_well_formed
from gavel.protocol.auctioneer.role import Auctioneer
from gavel.protocol.auctioneer.status import ledger_status
from gavel.protocol.auctioneer.timekeeping import TimeSearch
from gavel.protocol.clock import MoveClock, Now
from gavel.protocol.ledger import Ledger
from gavel.protocol.messages import RobotState
from gavel.protocol.reports import FleetStatus
from gavel.protocol.settings import Settings


class Successor:
    """Until the time is found, it decides nothing, since by a wrong one tasks would expire.

    Mostly the first heartbeat is enough. What has come by then goes to the real `Auctioneer`.
    """

    def __init__(
        self,
        name: str,
        ledger: Ledger,
        settings: Settings,
        now: Now,
        make: Callable[[Now], Auctioneer],
    ) -> None:
        self._name, self._ledger, self._make, self._now = name, ledger, make, now
        self._search: TimeSearch | None = TimeSearch(ledger, settings, now)
        self._states: dict[str, RobotState] = {}
        self._others: list[object] = []
        self.auctioneer: Auctioneer | None = None

    @property
    def present_robots(self) -> list[str]:
        return list(self._states)

    @property
    def wakeup(self) -> Now:
        return Now(math.inf, self._search.wakeup if self._search else self._now.steady)

    def status(self) -> FleetStatus:
        return ledger_status(self._ledger, self._name, self._now.ros)

    def handle(self, message: object, now: Now) -> list[object]:
        if not isinstance(message, RobotState):
            self._others.append(message)
        elif is_well_formed(message):
            self._states[message.robot.id] = message
            if self._search:
                self._search.hear(message, now)
        return self.tick(now)

    def tick(self, now: Now) -> list[object]:
        self._now = now
        seconds = self._search.correction(now) if self._search else 0.0
        if seconds is None:
            return []
        self._search = None
        if seconds:
            return [MoveClock(seconds)]
        auctioneer = self.auctioneer = self._make(now)
        outputs = auctioneer.tick(now)
        for message in (*self._states.values(), *self._others):
            outputs += auctioneer.handle(message, now)
        return outputs
