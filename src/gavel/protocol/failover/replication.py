"""Copies the leader's ledger to its standbys, and knows when a change is safe.

This is Raft's commit rule and its one-at-a-time change of voters (Ongaro 2014), with the ledger's
state in place of a log. Silent voters are replaced while a majority is left, so a fleet that
loses its machines one by one keeps one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from gavel.mission.faults import AUCTIONEER
from gavel.protocol.failover.replication_pages import split
from gavel.protocol.ledger import Ledger
from gavel.protocol.messages import Receipt, Replication
from gavel.protocol.records import Changes
from gavel.protocol.settings import Settings

VOTERS = 5  # Two may die at once. More would only add traffic.
_SPARED = 3.0  # Takeover times: enough to restart a process, and little between two switches.


@dataclass
class _Follower:
    heard_at: float
    has_answered: bool = False
    index: int = 0
    sent_at: float = -math.inf
    sent_index: int = 0
    is_awaited: bool = False
    greeting: Replication | None = None
    transfer: list[Replication] = field(default_factory=list)  # The pages that it is being sent.
    page: int = 0


class Replicator:
    """The ledger's last change took it from `last_epoch` to its present one. Times are steady.

    Voters are greeted with that change alone. Mostly they have all the earlier ones, so a takeover
    is safe after one round trip, however long the fleet's history is.
    """

    def __init__(
        self, name: str, ledger: Ledger, settings: Settings, now: float, last_epoch: int
    ) -> None:
        self._name, self._ledger, self._settings = name, ledger, settings
        base, opening = ledger.header.index - 1, Changes(ledger.header)
        self._followers = {
            voter: _Follower(now, greeting=Replication(name, voter, base, opening, last_epoch))
            for voter in ledger.header.voters
            if voter != name
        }
        self._tried_at: dict[str, float] = {}
        self._voters_index = ledger.header.index  # Must be safe before the voters change again.
        self._safe = 0
        self.wakeup = now

    @property
    def safe_index(self) -> int:
        """The highest index that a majority of the voters has stored."""
        header = self._ledger.header
        indices = sorted(
            header.index if voter == self._name else self._followers[voter].index
            for voter in header.voters
        )
        self._safe = max(self._safe, indices[(len(indices) - 1) // 2])
        return self._safe

    def has_majority(self, now: float) -> bool:
        """It gives up before any standby takes over."""
        return self._is_majority(self._ledger.header.voters, now, 0.8)

    @property
    def should_hand_back(self) -> bool:
        """Whether a robot leads with the base station as its only follower, and all is safe.

        Two voters cannot replace their leader, and a robot is the likelier to be switched off.
        """
        header = self._ledger.header
        is_pair = len(header.voters) == 2 and AUCTIONEER in header.voters
        followers = [name for name, follower in self._followers.items() if follower.index]
        return is_pair and followers == [AUCTIONEER] and self.safe_index == header.index

    def _is_majority(self, voters: Sequence[str], now: float, share: float) -> bool:
        return 2 * sum(not self._is_silent(voter, now, share) for voter in voters) > len(voters)

    def _is_silent(self, name: str, now: float, share: float) -> bool:
        limit = share * self._settings.takeover_after
        return name != self._name and now >= self._followers[name].heard_at + limit

    def on_receipt(self, receipt: Receipt, now: float) -> None:
        follower = self._followers.get(receipt.sender)
        if follower is None or not 0 <= receipt.index <= self._ledger.header.index:
            return
        follower.heard_at, follower.has_answered = now, True
        follower.index = max(follower.index, receipt.index) if receipt.index else 0
        follower.is_awaited = follower.index < follower.sent_index
        is_paging = len(follower.transfer) > 1 and receipt.next_index == follower.sent_index
        if is_paging and 0 <= receipt.pages < len(follower.transfer):
            # Fewer pages than before mean a restart, or only a late receipt: then do not hurry.
            follower.page, follower.is_awaited = receipt.pages, receipt.pages <= follower.page

    def choose_voters(self, candidates: Sequence[str], now: float) -> None:
        voters = self._ledger.header.voters
        learners = [name for name in self._followers if name not in voters]
        for name in learners:
            if self._is_silent(name, now, 0.5):
                del self._followers[name]
                self._tried_at[name] = now
        if len(self._followers) < VOTERS - 1:
            others = [n for n in candidates if n != self._name and n not in self._followers]
            others.sort(key=lambda name: self._tried_at.get(name, -math.inf))
            for name in others[: VOTERS - 1 - len(self._followers)]:
                self._followers[name] = _Follower(now)

        if self.safe_index < self._voters_index:
            return
        silent = next((name for name in voters if self._is_silent(name, now, 0.5)), None)
        rest = tuple(name for name in voters if name != silent)
        ready = [n for n in learners if n in self._followers and self._followers[n].index]
        # Two voters cannot replace their leader. So the base station, which has no use for a
        # majority without robots, first gives a third some time to come back.
        is_spared = self._name == AUCTIONEER and len(rest) == 2 and not ready
        if silent is not None and is_spared and not self._is_silent(silent, now, _SPARED):
            return
        # Nor does it keep a second voter without a third, whose absence would only hold it up.
        is_too_few = self._name == AUCTIONEER and len(voters) + len(ready) < 3
        if silent is not None and self._is_majority(rest, now, 0.5):
            self._ledger.amend(voters=rest)
        elif is_too_few and len(voters) == 2:
            self._ledger.amend(voters=(self._name,))
        elif ready and silent is None and not is_too_few:
            self._ledger.amend(voters=(*voters, ready[0]))
        else:
            return
        self._voters_index = self._ledger.header.index

    def send(self, now: float) -> list[Replication]:
        header = self._ledger.header
        messages, self.wakeup = [], math.inf
        for name, follower in self._followers.items():
            is_behind = follower.has_answered and follower.index < header.index
            if now >= self._next_send(follower) or (is_behind and not follower.is_awaited):
                follower.sent_at, follower.is_awaited = now, True
                messages.append(self._page(name) if is_behind else self._heartbeat(name))
            self.wakeup = min(self.wakeup, self._next_send(follower))
        return messages

    def _heartbeat(self, name: str) -> Replication:
        follower, header = self._followers[name], self._ledger.header
        follower.transfer = []
        if follower.greeting and not (follower.has_answered or header.finished):
            return follower.greeting
        return Replication(self._name, name, header.index, Changes(header))

    def _page(self, name: str) -> Replication:
        """Changes that take several pages are sent to the end before any later ones."""
        follower = self._followers[name]
        if len(follower.transfer) < 2 or follower.transfer[0].base != follower.index:
            changes = self._ledger.since(follower.index)
            follower.transfer = split(Replication(self._name, name, follower.index, changes))
            follower.page, follower.sent_index = 0, changes.header.index
        return follower.transfer[follower.page]

    def _next_send(self, follower: _Follower) -> float:
        is_urgent = follower.is_awaited and follower.has_answered
        return follower.sent_at + (self._settings.resend if is_urgent else self._settings.heartbeat)
