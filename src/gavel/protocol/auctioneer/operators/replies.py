"""Lets each request take effect once, and holds its reply until there is more to tell."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

from gavel.protocol.answers import Answer, AnswerCode, Reply
from gavel.protocol.auctioneer.operators.requests import answer
from gavel.protocol.auctioneer.robots.presence import Presence
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.auctioneer.waiting import describe_wait
from gavel.protocol.records import RequestRecord, TaskState
from gavel.protocol.requests import KEY_LENGTH, Amend, Request, Submit, digest_of, subjects

_LONGEST = 1.5  # Steady seconds: less than a client waits before it asks again.
_KEYS_KEPT = 200  # Older ones are looked up in the history.
_SETTLED = 60.0  # Seconds. A younger one's effect could still be undone by a failover.
_KEY_REUSED = "its key came with a different request before. Give each request its own"


@dataclass
class _Held:
    """`numbers` are those of the request and of its copies."""

    request: Request
    answers: Sequence[Answer]
    numbers: list[int]
    until: float


class Replies:
    """A reply waits for its request's auction, or for robots to say that they stop."""

    def __init__(self, lifecycle: TaskLifecycle, presence: Presence) -> None:
        self._lifecycle, self._presence, self._fleet = lifecycle, presence, lifecycle.fleet
        self._held: list[_Held] = []

    @property
    def wakeup(self) -> float:
        """On the steady clock."""
        return self._held[0].until if self._held else math.inf

    def take(self, request: Request) -> None:
        fleet, ledger, key = self._fleet, self._fleet.ledger, request.key
        ledger.amend()  # Even a copy is answered only by an auctioneer that still has a majority.
        is_kept = bool(key) and not (isinstance(request, Submit) and request.trial)
        digest = getattr(request, "digest", "") or digest_of(
            dataclasses.replace(request, request=0)
        )
        first = ledger.find_request(key) if key else None
        if len(key) > KEY_LENGTH:
            self._refuse(request, f"its key is over the limit of {KEY_LENGTH} characters")
        elif first is None:
            answers = tuple(answer(self._lifecycle, self._presence, request))
            self._held.append(
                _Held(request, answers, [request.request], fleet.now.steady + _LONGEST)
            )
            if is_kept:  # In the same write as the effect.
                ledger.put_request(RequestRecord(key, digest, fleet.now.ros, answers))
            self._forget_old_keys()
        elif first.digest != digest:
            self._refuse(request, _KEY_REUSED, AnswerCode.KEY_REUSED)
        elif held := next((each for each in self._held if each.request.key == key), None):
            held.numbers.append(request.request)
        else:
            fleet.outbox.append(Reply(request.request, first.answers))

    def send(self, *, is_selling: bool) -> None:
        fleet = self._fleet
        if not self._held:
            return
        is_sold = not (is_selling or fleet.offerable())
        ready = [held for held in self._held if self._is_ready(held, is_sold)]
        self._held = [held for held in self._held if not self._is_ready(held, is_sold)]
        outlook = None
        for held in ready:
            answers = tuple(map(self._with_confirmation, held.answers))
            if _brings_auction(held.request):
                outlook = outlook or (Timeline.forecast(fleet, delayed=True), fleet.held_up())
                answers = tuple(self._with_prospect(each, *outlook) for each in answers)
            first = fleet.ledger.requests.get(held.request.key)
            if first and first.answers is held.answers and answers != first.answers:
                fleet.ledger.put_request(dataclasses.replace(first, answers=answers))
            fleet.outbox += [Reply(number, answers) for number in held.numbers]

    def _forget_old_keys(self) -> None:
        ledger, settled = self._fleet.ledger, self._fleet.now.ros - _SETTLED
        while len(ledger.requests) > _KEYS_KEPT:
            if (oldest := next(iter(ledger.requests.values()))).stamp > settled:
                return
            ledger.forget_request(oldest.key)

    def _refuse(self, request: Request, text: str, code: AnswerCode = AnswerCode.NONE) -> None:
        answers = tuple(Answer(name, False, text, code=code) for name in subjects(request))
        self._fleet.outbox.append(Reply(request.request, answers))

    def _is_ready(self, held: _Held, is_sold: bool) -> bool:
        if self._fleet.now.steady >= held.until:
            return True
        if _brings_auction(held.request):
            return is_sold
        stopping = (each.subject for each in held.answers if each.code is AnswerCode.UNCONFIRMED)
        members = filter(None, map(self._fleet.members.get, stopping))
        return all(member.has_stopped or not member.present for member in members)

    def _with_confirmation(self, answer: Answer) -> Answer:
        if answer.code is not AnswerCode.UNCONFIRMED:
            return answer
        member = self._fleet.members.get(answer.subject)
        if member is None or not (member.present and member.has_stopped):
            text = f"{answer.text}, but has not confirmed that, and may still be moving"
            return dataclasses.replace(answer, text=text)
        task = self._fleet.live.get(member.running)
        goes_on = f"; it finishes {task.id} first" if task and task.action else ""
        text = f"{answer.text}, and has confirmed that{goes_on}"
        return dataclasses.replace(answer, text=text, code=AnswerCode.CONFIRMED)

    def _with_prospect(self, answer: Answer, timeline: Timeline, held_up: dict[str, str]) -> Answer:
        fleet, name = self._fleet, answer.subject
        record = fleet.ledger.tasks.get(name)
        if not answer.accepted or record is None:
            return answer
        robot, finish = fleet.holder.get(name, ""), timeline.finish(name)
        if robot and math.isfinite(finish) and not fleet.has_alarm:
            text = f"{answer.text}; {robot} should finish it at {fleet.when(finish)}"
            finish = max(0.0, finish - fleet.ledger.header.origin)
            return dataclasses.replace(answer, text=text, robot=robot, finish=finish)
        if record.state is TaskState.OPEN:
            text = f"{answer.text}; it waits for {describe_wait(fleet, name, held_up).text}"
            return dataclasses.replace(answer, text=text)
        return answer


def _brings_auction(request: Request) -> bool:
    return isinstance(request, Amend) or (isinstance(request, Submit) and not request.trial)
