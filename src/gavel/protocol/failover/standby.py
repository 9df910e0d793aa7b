"""Keeps a copy of the ledger, votes, and stands for auctioneer when the present one is silent."""

import math

from gavel.mission.faults import AUCTIONEER
from gavel.protocol import epochs
from gavel.protocol.commands import Notice, Store
from gavel.protocol.failover.replication_pages import PageCollector
from gavel.protocol.ledger import Ledger
from gavel.protocol.messages import Candidacy, Receipt, Replication, Vote
from gavel.protocol.records import Changes
from gavel.protocol.settings import Settings

_ROUNDS = 4  # Times that one candidacy is sent.
_COMPLAINT_PERIOD = 60.0


class Standby:
    """Backs each epoch once, and only for a ledger as new as its own. Times are steady.

    A trial vote comes first, so that a standby that is merely cut off unseats nobody on its return.
    """

    def __init__(self, name: str, ledger: Ledger, promised: int, settings: Settings) -> None:
        self._name, self._ledger, self._settings = name, ledger, settings
        self.promised = promised
        self.outbox: list[object] = []
        self.won = 0  # The epoch that it may now lead.
        self.stand_at = math.inf
        self._leader = ""
        self._backed = ""  # Whom it promised its epoch.
        self._heard_at = -math.inf
        self._candidacy: tuple[int, bool] | None = None
        self._votes: set[str] = set()
        self._blank: set[str] = set()  # Voters that have answered that they have no journal.
        self._rounds = 0
        self._complain_at = math.inf
        self._highest = promised
        self._collector = PageCollector()

    def wait(self, now: float, share: float = 1.0) -> None:
        """Stand after `share` of the takeover time. Voters go in turn, or they split the vote."""
        self._candidacy = None
        takeover, resend = self._settings.takeover_after, self._settings.resend
        self.stand_at = now + share * takeover + self._turn * resend
        self._complain_at = self.stand_at + takeover

    @property
    def _turn(self) -> float:
        """The base station goes first, and then the voter of longest standing.

        The standby of a lone voter cannot win, but it stands so as to say what the fleet lacks.
        """
        voters = sorted(self._ledger.header.voters, key=lambda name: name != AUCTIONEER)
        voters += [self._name] * (len(voters) == 1)
        return voters.index(self._name) if self._name in voters else math.inf

    def outbid(self, epoch: int) -> None:
        """Someone has seen `epoch`, so the next candidacy must be for a higher one."""
        self._highest = max(self._highest, epoch)

    def on_replication(self, message: Replication, now: float) -> None:
        ledger, changes = self._ledger, message.changes
        epoch, index = changes.header.epoch, changes.header.index
        if epoch == ledger.header.epoch == self.promised and _is_other_mission(changes, ledger):
            self.promised += 1  # Its indices mean nothing here: have it lead in a new epoch.
            self.outbox.append(Store(self.promised))
        if not epochs.admits(epoch, self.promised):
            self.outbox.append(Receipt(self._name, message.sender, self.promised, 0))
            return
        is_new = epochs.is_newer((epoch, index), ledger.version) and _fits(message, ledger)
        complete = self._collector.add(message) if is_new else None
        if complete is not None:
            ledger.apply(complete)
        if complete is not None or epoch > self.promised:
            self.promised = epoch
            self.outbox.append(Store(epoch, complete))
        self._leader, self._heard_at = message.sender, now
        self.wait(now)
        stored = ledger.header.index if ledger.header.epoch == epoch else 0
        pages = self._collector.count(message)
        self.outbox.append(Receipt(self._name, message.sender, epoch, stored, index, pages))

    def on_candidacy(self, candidacy: Candidacy, now: float) -> None:
        ledger, epoch, sender = self._ledger, candidacy.epoch, candidacy.sender
        is_led = now < self._heard_at + 0.9 * self._settings.takeover_after
        is_granted = (
            ledger.header.epoch > 0  # One that has lost its journal may have voted before.
            and (
                self.promised < epoch < epochs.LAST_EPOCH
                or (epoch, sender) == (self.promised, self._backed)
            )
            and (candidacy.last_epoch, candidacy.last_index) >= ledger.version
            and (not is_led or sender == self._leader)
        )
        if is_granted and not candidacy.trial:
            self.promised, self._backed = epoch, sender
            self.outbox.append(Store(epoch))
            self.wait(now, 0.5)
        self.outbox.append(
            Vote(self._name, sender, epoch, candidacy.trial, is_granted, self.promised)
        )

    def on_vote(self, vote: Vote, now: float) -> None:
        if vote.promised < epochs.LAST_EPOCH and not vote.granted:
            self.outbid(vote.promised)
        if (vote.granted or not vote.promised) and (vote.epoch, vote.trial) == self._candidacy:
            (self._votes if vote.granted else self._blank).add(vote.sender)
            self._count(now)

    def stand(self, now: float) -> None:
        """Ask for votes, again if need be. A candidacy that is not won in time begins anew."""
        self._rounds += 1
        if now >= self._complain_at:
            self._complain_at = now + _COMPLAINT_PERIOD
            missing = ", ".join(v for v in self._ledger.header.voters if v not in self._votes)
            text = (
                f"{self._name}: the fleet has no auctioneer, and waits for a vote from {missing}."
                " If they are gone for good, start the auctioneer with take_over:=true."
            )
            self.outbox.append(Notice(text))
        if self._candidacy and self._rounds < _ROUNDS:
            self._ask(now)
        else:
            self._begin(max(self.promised, self._highest) + 1, True, now)

    def _begin(self, epoch: int, trial: bool, now: float) -> None:
        self._candidacy, self._rounds = (epoch, trial), 0
        self._votes, self._blank = {self._name}, set()
        self._ask(now)
        self._count(now)

    def _ask(self, now: float) -> None:
        assert self._candidacy is not None
        (epoch, trial), voters = self._candidacy, self._ledger.header.voters
        self.outbox += [
            Candidacy(self._name, voter, epoch, *self._ledger.version, trial)
            for voter in voters
            if voter not in self._votes
        ]
        self.stand_at = now + self._settings.resend * (1 + self._turn / len(voters))

    def _count(self, now: float) -> None:
        assert self._candidacy is not None
        (epoch, trial), voters = self._candidacy, self._ledger.header.voters
        has_majority = 2 * len(self._votes.intersection(voters)) > len(voters)
        # If every voter has answered, none leads, and no newer journal is left to wait for.
        is_unopposed = self._name == AUCTIONEER and (self._votes | self._blank).issuperset(voters)
        if self._name not in voters or not (has_majority or is_unopposed):
            return
        if trial and epoch > self.promised:
            self.promised, self._backed = epoch, self._name
            self.outbox.append(Store(epoch))
            self._begin(epoch, False, now)
        elif not trial and epoch == self.promised:
            self.won, self._candidacy, self.stand_at = epoch, None, math.inf


def _fits(message: Replication, ledger: Ledger) -> bool:
    """Whether the ledger holds all that the message builds on, and nothing that contradicts it."""
    changes = message.changes
    if message.base_epoch:
        is_same = ledger.version == (message.base_epoch, message.base)
        return is_same and not _is_other_mission(changes, ledger)
    is_next = ledger.header.epoch == changes.header.epoch and message.base <= ledger.header.index
    return changes.whole or is_next


def _is_other_mission(changes: Changes, ledger: Ledger) -> bool:
    """Two runs of a mission with a `start` have the same origin."""
    theirs, ours = changes.header, ledger.header
    return abs(theirs.origin - ours.origin) > 1e-3 or abs(theirs.opened_at - ours.opened_at) > 1e-3
