"""All that the console needs of a fleet, be it on ROS or on the virtual clock."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Protocol

from gavel.protocol.answers import Answer
from gavel.protocol.history import HistoryPage, HistoryQuery
from gavel.protocol.requests import Request


class Fleet(Protocol):
    def listen(self, hear: Callable[[object], None]) -> None:
        """From now on, pass on the fleet's messages. `hear` may be called from any thread.

        These are of use: MissionMessage, OccupancyMap, KeepoutMask, FleetStatus, Event, RobotState
        and Grant.
        """

    def ask(self, request: Request) -> Future[Sequence[Answer]]:
        """The answers once they are journalled, or a GavelError if none came. It does not block."""

    def search(self, query: HistoryQuery) -> Future[HistoryPage]:
        """A page of the auctioneer's history, or a GavelError. It does not block."""
