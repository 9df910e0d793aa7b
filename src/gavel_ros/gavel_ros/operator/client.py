"""An operator's line to whichever node is the fleet's auctioneer."""

import math
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date, datetime
from typing import Any

from gavel.errors import GavelError, InputError
from gavel.mission import Mission
from gavel.protocol.answers import Answer
from gavel.protocol.history import HistoryPage, HistoryQuery
from gavel.protocol.reports import FleetStatus
from gavel.protocol.requests import Request
from gavel.protocol.wire import HISTORY_SERVICE, SERVICES, TOPICS, MissionMessage
from gavel_ros.interfaces import SERVICE_QOS, interface
from gavel_ros.observer import Observation, Observer, observing
from gavel_ros.operator.pending_request import PendingRequest
from gavel_ros.security.guard import explained_refusals

_SERVICES = {**SERVICES, HistoryQuery: HISTORY_SERVICE}
_AT_ONCE = 50


class FleetClient:
    """Each call waits up to `timeout` seconds, which is enough to ride out a failover."""

    def __init__(self, observer: Observer, timeout: float) -> None:
        self._observer, self._timeout = observer, timeout
        self._watched: set[type] = set()
        self._clients: dict[type, Any] = {}
        self._mission_message: MissionMessage | None = None
        observer.listeners.append(self._note)

    def mission(self) -> Mission:
        """With the places that have been added to it."""
        self._watch(MissionMessage)
        self._watch(FleetStatus)
        self._observer.wait_for(lambda: self._mission_message, self._timeout)
        if self._mission_message is None:
            raise self._silence()
        return self._mission_message.to_mission(self.status().places)

    def status(self, after: float = 0.0) -> FleetStatus:
        """The first status that arrives `after` a reading of `time.monotonic`."""
        observer = self._observer
        self._watch(FleetStatus)
        is_fresh = observer.wait_for(
            lambda: observer.status and observer.status_heard_at > after, self._timeout
        )
        if observer.status is None or not is_fresh:
            raise self._silence()
        return observer.status

    def time_of_day(self) -> datetime | None:
        """By the fleet's clock, which in a simulation is not this machine's."""
        self.status()  # The first one has been kept for latecomers, and may be old.
        status = self.status(after=time.monotonic())
        if (clock := status.header.clock) is None:
            return None
        if math.isnan(status.header.origin):
            raise GavelError(
                f"the mission has not started: it waits for its robots, or for {clock}. "
                "Nothing was sent. Try again then."
            )
        return clock.at(status.stamp - status.header.origin)

    def first_day(self) -> date | None:
        clock = self.status().header.clock
        return clock.first_day if clock else None

    def ask(self, requests: Sequence[Request]) -> list[Answer]:
        """They are sent all at once, so that a silent robot holds up the pause of no other."""
        return [answer for answers in self._await(requests) for answer in answers]

    def history(self, query: HistoryQuery) -> HistoryPage:
        page: HistoryPage = self._await([query])[0]
        return page

    def is_there(self, seconds: float) -> bool:
        """Whether an auctioneer is found in that time."""
        return self._observer.wait_for(self._client(HistoryQuery).service_is_ready, seconds)

    def connect_services(self) -> None:
        """Ahead of the first request, which would otherwise wait for DDS to find them."""
        for kind in _SERVICES:
            with suppress(InputError):  # With a watcher's keys, each request is refused in turn.
                self._client(kind)

    def send(self, request: Request | HistoryQuery) -> PendingRequest:
        """Nothing is waited for: poll the request while the observer turns."""
        return PendingRequest(self._client(type(request)), request, self._timeout, self._silence)

    def _await(self, requests: Sequence[Request | HistoryQuery]) -> list[Any]:
        results: list[Any] = []
        for first in range(0, len(requests), _AT_ONCE):
            pending = [self.send(request) for request in requests[first : first + _AT_ONCE]]
            answers: list[Any] = [None] * len(pending)
            while None in answers:
                self._observer.turn()
                pairs = zip(answers, pending, strict=True)
                answers = [each.poll() if answer is None else answer for answer, each in pairs]
            results += answers
        return results

    def _client(self, kind: type) -> Any:
        if kind not in self._clients:
            name, type_name = _SERVICES[kind]
            with explained_refusals(f"a call of {name}"):
                self._clients[kind] = self._observer.create_client(
                    interface(type_name), name, qos_profile=SERVICE_QOS
                )
        return self._clients[kind]

    def _watch(self, kind: type) -> None:
        if kind not in self._watched:
            self._watched.add(kind)
            self._observer.watch(TOPICS[kind])

    def _note(self, observation: Observation) -> None:
        if isinstance(observation.value, MissionMessage):
            self._mission_message = observation.value

    def _silence(self) -> GavelError:
        domain = os.environ.get("ROS_DOMAIN_ID") or 0
        return GavelError(
            self._observer.unreadable
            or f"no word from an auctioneer on ROS domain {domain} for {self._timeout:g} s. Is a "
            "fleet running? If it has keys, first source this machine's setup.sh. For "
            "`gavel run --sim`, first export the variables that it printed."
        )


@contextmanager
def connect(timeout: float) -> Iterator[FleetClient]:
    with observing("operator") as observer:
        yield FleetClient(observer, timeout)
