"""A machine's place in the fleet's leadership: the auctioneer, or a standby for it.

It lets nothing of its auctioneer's out until every change that came before is stored here
and on a majority of the voters. So whatever was acknowledged or permitted survives, and an
auctioneer in a minority can do no harm.
"""

import math
from collections import deque
from dataclasses import replace
from functools import partial

from gavel.mission.faults import AUCTIONEER
from gavel.mission.model import Mission
from gavel.mission.series import refuse_endless
from gavel.planning.objectives import with_objective
from gavel.planning.options import OWN_METHODS, PlanOptions
from gavel.planning.snapshot import Orders
from gavel.protocol import epochs
from gavel.protocol.auctioneer.robots.startup import Startup
from gavel.protocol.auctioneer.role import Auctioneer
from gavel.protocol.auctioneer.status import ledger_status
from gavel.protocol.auctioneer.succession import Successor
from gavel.protocol.clock import MoveClock, Now
from gavel.protocol.commands import Notice, Store
from gavel.protocol.failover.replication import Replicator
from gavel.protocol.failover.standby import Standby
from gavel.protocol.ledger import Archive, Ledger
from gavel.protocol.messages import Candidacy, Receipt, Replication, RobotState, Vote
from gavel.protocol.reports import FleetStatus
from gavel.protocol.settings import Settings
from gavel.travel.site import Site

# No two ledgers may share an epoch, and without a vote a machine cannot know which ones were used.
_EPOCHS_SKIPPED = 1000


class Leadership:
    """Resumes from `stored`, or else starts `mission`, or else waits to be made a standby.

    With `take_over` it leads from `stored` without a vote: for an operator who knows that the
    other voters are gone for good. `on_real_time` says that ROS time is Unix time, so that a
    mission's `start` is waited for; a simulation begins at it. Under a simulator's clock, which
    every node follows, none `keeps_time`. `run` is a unique name for a run that it starts.
    """

    def __init__(
        self,
        name: str,
        site: Site,
        settings: Settings,
        options: PlanOptions,
        *,
        stored: Store | None = None,
        mission: Mission | None = None,
        standing: bool = False,
        opening: Orders | None = None,
        take_over: bool = False,
        on_real_time: bool = False,
        keeps_time: bool = True,
        archive: Archive | None = None,
        run: str = "",
    ) -> None:
        self.name = name
        self._site, self._settings, self._options = site, settings, options
        self._opening, self._take_over = opening, take_over
        self._ledger = Ledger(stored.changes if stored else None, archive)
        self._keeps_time, self._run = keeps_time, run
        self._standby = Standby(name, self._ledger, stored.promised if stored else 0, settings)
        self._startup: Startup | None = None
        if mission is not None and not self._ledger.header.epoch:
            if not standing:
                refuse_endless(mission)
            origin = mission.start.timestamp() if mission.start and on_real_time else None
            self._startup = Startup(name, mission, standing, settings, origin)
        self.auctioneer: Auctioneer | Successor | None = None
        self._replicator: Replicator | None = None
        self._held: deque[tuple[int, list[object]]] = deque()
        self._stored_index = 0
        self._has_woken = False
        self.wakeup = Now(-math.inf, -math.inf)

    @property
    def is_leader(self) -> bool:
        """Whether it needs to hear the robots and operators."""
        return self.auctioneer is not None or self._startup is not None

    def status(self, now: Now) -> FleetStatus:
        """The fleet as this machine knows it, whether or not all of that is safe yet."""
        if self.auctioneer is not None:
            return self.auctioneer.status()
        return ledger_status(self._ledger, self.name, now.ros)

    def handle(self, message: object, now: Now) -> list[object]:
        outputs: list[object] = []
        if isinstance(message, Replication | Receipt | Candidacy | Vote):
            if message.to != self.name:
                return []
            self._on_failover_message(message, now)
        elif self._startup is not None:
            self._startup.hear(message, now)
        elif self.auctioneer is not None:
            if isinstance(message, RobotState) and self._is_deposed_by(message.epoch):
                self._step_down(now, "a robot follows a later auctioneer", message.epoch)
            else:
                outputs = self.auctioneer.handle(message, now)
        return self._advance(outputs, now)

    def tick(self, now: Now) -> list[object]:
        is_due = self.auctioneer is not None and now.has_reached(self.auctioneer.wakeup)
        return self._advance(self.auctioneer.tick(now) if self.auctioneer and is_due else [], now)

    def _is_deposed_by(self, epoch: int) -> bool:
        return epochs.is_deposed(self._ledger.header.epoch, epoch)

    def _on_failover_message(
        self, message: Replication | Receipt | Candidacy | Vote, now: Now
    ) -> None:
        if isinstance(message, Replication):
            header = message.changes.header
            if self._startup is not None:
                if header.finished:
                    return
                self._abandon_startup(message.sender)
            if self.auctioneer is not None and self._is_deposed_by(header.epoch):
                self._step_down(now, f"{message.sender} has taken over", header.epoch)
            if self.auctioneer is None or epochs.is_deposed(
                header.epoch, self._ledger.header.epoch
            ):
                self._standby.on_replication(message, now.steady)
        elif self._replicator is None:
            if isinstance(message, Candidacy):
                self._standby.on_candidacy(message, now.steady)
            elif isinstance(message, Vote):
                self._standby.on_vote(message, now.steady)
        elif isinstance(message, Receipt) and self._is_deposed_by(message.epoch):
            self._step_down(now, f"{message.sender} has backed a later auctioneer", message.epoch)
        elif isinstance(message, Receipt) and message.epoch == self._ledger.header.epoch:
            self._replicator.on_receipt(message, now.steady)

    def _abandon_startup(self, leader: str) -> None:
        self._startup = None
        text = (
            f"{leader} already leads this fleet, so the mission is not started again."
            " Add tasks with `gavel submit`."
        )
        self._standby.outbox.append(Notice(text))

    def _advance(self, outputs: list[object], now: Now) -> list[object]:
        if self.auctioneer is None:
            outputs = self._wait_to_lead(now)
        if self._replicator is not None and not self._replicator.has_majority(now.steady):
            self._step_down(now, "it cannot reach a majority of the voters", 0)
        elif self._replicator and self._replicator.should_hand_back and not (outputs or self._held):
            self._step_down(now, "the base station is to lead again", 0)
            self._standby.wait(now.steady, 2.0)
        results, self._standby.outbox = self._standby.outbox, []
        if self.auctioneer is None or self._replicator is None:
            self.wakeup = Now(
                math.inf, self._startup.wakeup if self._startup else self._standby.stand_at
            )
            return results

        ledger, replicator = self._ledger, self._replicator
        if isinstance(self.auctioneer, Successor):
            self.auctioneer = self.auctioneer.auctioneer or self.auctioneer
        results += [output for output in outputs if isinstance(output, MoveClock)]
        if outputs := [output for output in outputs if not isinstance(output, MoveClock)]:
            self._held.append((ledger.header.index, outputs))
        if self._settings.failover or len(ledger.header.voters) > 1:
            robots = self.auctioneer.present_robots
            candidates = [AUCTIONEER, *reversed(robots)] if self._settings.failover else []
            replicator.choose_voters(candidates, now.steady)
        if ledger.header.index != self._stored_index:
            results.append(Store(ledger.header.epoch, ledger.since(self._stored_index)))
            self._stored_index = ledger.header.index
        results += replicator.send(now.steady)
        while self._held and self._held[0][0] <= replicator.safe_index:
            results += self._held.popleft()[1]
        ros, steady, _ = self.auctioneer.wakeup
        self.wakeup = Now(ros, min(steady, replicator.wakeup))
        return results

    def _wait_to_lead(self, now: Now) -> list[object]:
        standby, startup, header = self._standby, self._startup, self._ledger.header
        if startup is not None and startup.leader:
            self._abandon_startup(startup.leader)
        elif startup is not None:
            standby.outbox += startup.tick(now)
            return self._start_mission(startup, now) if startup.is_ready else []
        # A robot's journal of a finished mission is history, not news.
        is_concerned = header.epoch and (self.name == AUCTIONEER or not header.finished)
        if not self._has_woken and is_concerned and standby.stand_at == math.inf:
            standby.wait(now.steady, 0.0)
        self._has_woken = True
        if self._take_over and header.epoch:
            self._take_over = False
            epoch = max(standby.promised, header.epoch) + _EPOCHS_SKIPPED
            return self._lead(epoch, now, voters=(self.name,))
        if now.steady >= standby.stand_at and header.finished:
            # There is nothing left to lead, but the last auctioneer may not have said so.
            standby.stand_at = math.inf
            standby.outbox.append(self.status(now))
        elif now.steady >= standby.stand_at:
            standby.stand(now.steady)
        return self._lead(standby.won, now) if standby.won else []

    def _start_mission(self, startup: Startup, now: Now) -> list[object]:
        self._startup, self._has_woken = None, True
        states = startup.states
        # Robots that have served an earlier mission obey only a later epoch.
        epoch = 1 + max([self._standby.promised, *(state.epoch for state in states)])
        options = with_objective(self._options, startup.mission, standing=startup.standing)
        header = startup.header(now)
        self._open_epoch(epoch, now, objective=options.objective, run=self._run, **header)
        self.auctioneer = Auctioneer(
            self.name,
            self._ledger,
            self._site,
            self._settings,
            options,
            now,
            mission=startup.mission,
            states=states,
            opening=self._opening,
            keeps_time=self._keeps_time,
        )
        return self.auctioneer.tick(now)

    def _lead(self, epoch: int, now: Now, **header: object) -> list[object]:
        options, was = self._options, self._ledger.header
        if options.objective == "auto" and options.method in OWN_METHODS and was.objective:
            options = replace(options, objective=was.objective)
        options = with_objective(options, Mission(()), standing=was.standing)
        self._open_epoch(epoch, now, objective=options.objective, **header)
        name, ledger, settings = self.name, self._ledger, self._settings
        make = partial(
            Auctioneer, name, ledger, self._site, settings, options, keeps_time=self._keeps_time
        )
        is_sure = not self._keeps_time
        self.auctioneer = make(now) if is_sure else Successor(name, ledger, settings, now, make)
        return self.auctioneer.tick(now)

    def _open_epoch(self, epoch: int, now: Now, **header: object) -> None:
        self._standby.promised, self._standby.won = epoch, 0
        last_epoch, self._stored_index = self._ledger.version
        method = self._options.method
        recovery = self._settings.for_method(method).recovery
        self._ledger.amend(epoch=epoch, method=method, recovery=recovery, **header)
        self._replicator = Replicator(
            self.name, self._ledger, self._settings, now.steady, last_epoch
        )

    def _step_down(self, now: Now, why: str, epoch: int) -> None:
        standby, ledger = self._standby, self._ledger
        if ledger.header.index != self._stored_index:
            standby.outbox.append(Store(standby.promised, ledger.since(self._stored_index)))
        self.auctioneer = self._replicator = None
        self._held.clear()
        standby.outbid(epoch)
        standby.wait(now.steady, 0.25)
        standby.outbox.append(Notice(f"{self.name} no longer leads the fleet: {why}."))
