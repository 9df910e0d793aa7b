"""Copies the leader's ledger to its standbys, and knows when a change is safe.

This is Raft's commit rule and its one-at-a-time change of voters (Ongaro 2014), with the ledger's
state in place of a log. Silent voters are replaced while a majority is left, so a fleet that
loses its machines one by one keeps one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gavel.mission.faults import AUCTIONEER
from gavel.protocol.ledger import Ledger
from gavel.protocol.messages import Receipt, Replication
from gavel.protocol.records import Changes
from gavel.protocol.settings import Settings

VOTERS = 5  # Two may die at once. More would only add traffic.
_SPARED = 30.0  # Takeover times.


@dataclass
class _Follower:
    heard_at: float
    has_answered: bool = False
    index: int = 0
    sent_at: float = -math.inf
    sent_index: int = 0
    whole_at: float = -math.inf
    is_awaited: bool = False


class Replicator:
    """Times are on the steady clock."""

    def __init__(self, name: str, ledger: Ledger, settings: Settings, now: float) -> None:
        self._name, self._ledger, self._settings = name, ledger, settings
        voters = ledger.header.voters
        self._followers = {voter: _Follower(now) for voter in voters if voter != name}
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
        if silent is not None and self._is_majority(rest, now, 0.5):
            self._ledger.amend(voters=rest)
        elif ready and silent is None:
            self._ledger.amend(voters=(*voters, ready[0]))
        else:
            return
        self._voters_index = self._ledger.header.index

    def send(self, now: float) -> list[Replication]:
        header, settings = self._ledger.header, self._settings
        messages, self.wakeup = [], math.inf
        for name, follower in self._followers.items():
            is_behind = follower.has_answered and follower.index < header.index
            if now >= self._next_send(follower) or (is_behind and not follower.is_awaited):
                base, changes = header.index, Changes(header)
                # Everything is sent only to one that answers, and not again before it could.
                may_send_whole = now >= follower.whole_at + 2 * settings.resend
                if is_behind and (follower.index or may_send_whole):
                    base, changes = follower.index, self._ledger.since(follower.index)
                    follower.sent_index = header.index
                    follower.whole_at = now if changes.whole else follower.whole_at
                follower.sent_at, follower.is_awaited = now, True
                messages.append(Replication(self._name, name, base, changes))
            self.wakeup = min(self.wakeup, self._next_send(follower))
        return messages

    def _next_send(self, follower: _Follower) -> float:
        is_urgent = follower.is_awaited and follower.has_answered
        return follower.sent_at + (self._settings.resend if is_urgent else self._settings.heartbeat)
