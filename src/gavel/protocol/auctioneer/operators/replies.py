"""Holds a reply for the auction that its request brings, so that it can name the robot."""

import dataclasses
import math

from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.auctioneer.waiting import describe_wait
from gavel.protocol.records import TaskState
from gavel.protocol.requests import Answer, Reply

_LONGEST = 1.5  # Steady seconds: less than a client waits before it asks again.


class HeldReplies:
    def __init__(self, fleet: FleetState) -> None:
        self._fleet = fleet
        self._held: list[tuple[float, Reply]] = []

    @property
    def wakeup(self) -> float:
        """On the steady clock."""
        return self._held[0][0] if self._held else math.inf

    def hold(self, reply: Reply) -> None:
        self._held.append((self._fleet.now.steady + _LONGEST, reply))

    def send(self, *, is_selling: bool) -> None:
        fleet = self._fleet
        if not self._held or (fleet.now.steady < self.wakeup and (is_selling or fleet.offerable())):
            return
        timeline, held_up = Timeline(fleet, delayed=True), fleet.held_up()
        for _, reply in self._held:
            answers = (self._with_prospect(each, timeline, held_up) for each in reply.answers)
            fleet.outbox.append(Reply(reply.request, tuple(answers)))
        self._held.clear()

    def _with_prospect(self, answer: Answer, timeline: Timeline, held_up: dict[str, str]) -> Answer:
        fleet, name = self._fleet, answer.subject
        record = fleet.ledger.tasks.get(name)
        if not answer.accepted or record is None:
            return answer
        robot, finish = fleet.holder.get(name, ""), timeline.finish(name)
        if robot and math.isfinite(finish):
            text = f"{answer.text}; {robot} should finish it at {fleet.when(finish)}"
            return Answer(name, True, text, robot, max(0.0, finish - fleet.ledger.header.origin))
        if record.state is TaskState.OPEN:
            text = f"{answer.text}; it waits for {describe_wait(fleet, name, held_up)}"
            return dataclasses.replace(answer, text=text)
        return answer
