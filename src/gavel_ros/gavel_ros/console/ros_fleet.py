"""The console's `Fleet`, over DDS."""

import queue
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rclpy.exceptions import NameValidationException

from gavel.protocol.history import HistoryQuery
from gavel.protocol.messages import Grant, RobotState
from gavel.protocol.reports import Event, FleetStatus
from gavel.protocol.requests import EVERY_ROBOT, Request, SetRobotMode, Submit, subjects
from gavel.protocol.wire import KEEPOUT, MAP, TOPICS, MissionMessage
from gavel.travel.keepout import KeepoutMask
from gavel_ros.observer import Observation, Observer
from gavel_ros.operator.client import FleetClient
from gavel_ros.operator.pending_request import PendingRequest

_PATIENCE = 15.0  # Seconds, as for the commands.


@dataclass(eq=False)
class _Errand:
    request: Request | HistoryQuery
    answers: Future[Any]
    pending: PendingRequest | None = None

    def must_follow(self, earlier: "_Errand") -> bool:
        """Requests about one subject keep their order: a late resume must not undo a pause."""
        mine, theirs = self.request, earlier.request
        if isinstance(mine, Submit | HistoryQuery) or isinstance(theirs, Submit | HistoryQuery):
            return False
        names = {*subjects(mine), *subjects(theirs)}
        are_modes = isinstance(mine, SetRobotMode) and isinstance(theirs, SetRobotMode)
        return len(names) == 1 or (are_modes and EVERY_ROBOT in names)


class RosFleet:
    """Only the thread that calls `turn` touches rclpy."""

    def __init__(self, observer: Observer) -> None:
        self._observer, self._client = observer, FleetClient(observer, _PATIENCE)
        self._hear: Callable[[object], None] = lambda _: None
        self._asked: queue.SimpleQueue[_Errand] = queue.SimpleQueue()
        self._errands: list[_Errand] = []
        self._followed: set[str] = set()
        kinds = (MissionMessage, FleetStatus, Event, RobotState)
        for topic in (*(TOPICS[kind] for kind in kinds), MAP, KEEPOUT):
            observer.watch(topic)
        observer.listeners.append(self._pass_on)
        self._client.connect_services()

    def listen(self, hear: Callable[[object], None]) -> None:
        self._hear = hear

    def ask(self, request: Request | HistoryQuery) -> Future[Any]:
        self._asked.put(errand := _Errand(request, Future()))
        errand.answers.set_running_or_notify_cancel()
        return errand.answers

    search = ask

    def turn(self) -> None:
        self._observer.turn()
        while not self._asked.empty():
            self._errands.append(self._asked.get())
        for position, errand in enumerate(self._errands):
            if errand.pending or not any(map(errand.must_follow, self._errands[:position])):
                self._advance(errand)
        self._errands = [errand for errand in self._errands if not errand.answers.done()]

    def _advance(self, errand: _Errand) -> None:
        try:
            errand.pending = errand.pending or self._client.send(errand.request)
            if (answers := errand.pending.poll()) is not None:
                errand.answers.set_result(answers)
        except Exception as error:  # It is that request's, and must not end the console.
            errand.answers.set_exception(error)

    def _pass_on(self, observation: Observation) -> None:
        value = observation.value
        self._hear(KeepoutMask.of(value) if observation.topic is KEEPOUT else value)
        # Not sooner: the auctioneer takes a subscriber there as a sign that it reaches the robot.
        for robot in value.robots if isinstance(value, FleetStatus) else ():
            if robot.present and robot.record.floor and robot.record.robot not in self._followed:
                self._followed.add(robot.record.robot)
                with suppress(NameValidationException):
                    self._observer.watch(TOPICS[Grant], robot.record.robot)
