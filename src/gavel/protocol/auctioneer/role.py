"""The auctioneer: owns the precedence graph and every task's state, for one epoch."""

import math

from gavel.mission.model import Mission
from gavel.mission.series import aligned, shifted
from gavel.planning.loads import fits_capacity
from gavel.planning.options import PlanOptions
from gavel.planning.snapshot import Orders
from gavel.protocol.auctioneer import assignments, permits
from gavel.protocol.auctioneer.charging.planner import ChargePlanner
from gavel.protocol.auctioneer.closed_routes import ClosedRoutes
from gavel.protocol.auctioneer.dead_ends import DeadEnds
from gavel.protocol.auctioneer.long_work import LongWork
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.operators.replies import Replies
from gavel.protocol.auctioneer.recovery import Recovery
from gavel.protocol.auctioneer.recurrence import Recurrence
from gavel.protocol.auctioneer.robots.presence import Presence, is_well_formed
from gavel.protocol.auctioneer.selling.scheduler import AuctionScheduler
from gavel.protocol.auctioneer.selling.trading import Trading
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.status import fleet_status
from gavel.protocol.auctioneer.stories import Stories
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.ties.rendezvous import Rendezvous
from gavel.protocol.auctioneer.timekeeping import Timekeeping
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.auctioneer.wait_limits import WaitLimits, give_up_on_unsold
from gavel.protocol.clock import Now
from gavel.protocol.commands import SearchDone
from gavel.protocol.devices import DoorState, LiftState
from gavel.protocol.ledger import Ledger
from gavel.protocol.messages import Bid, Ratification, RobotState
from gavel.protocol.records import RobotMode
from gavel.protocol.reports import EventKind, FleetStatus
from gavel.protocol.requests import AddPlace, AddRobot, Amend, Request, SetAlarm, SetZone
from gavel.protocol.settings import Settings
from gavel.travel.site import Site

_GATHERING = 4  # Heartbeats for which a new auctioneer listens for the robots' schedules.

# A review looks at every robot. So beyond this many, reviews are so many seconds apart for each.
_REVIEWED_AT_ONCE, _REVIEW_PAUSE = 32, 0.0025


class Auctioneer:
    """Starts `mission` with the robots in `states`, or without one carries on from `ledger`.

    Its outputs may leave only once its changes to the ledger are safe: `Leadership` sees to that.
    Under a simulator's clock, it does not keep the fleet's time.
    """

    def __init__(
        self,
        name: str,
        ledger: Ledger,
        site: Site,
        settings: Settings,
        options: PlanOptions,
        now: Now,
        *,
        mission: Mission | None = None,
        states: tuple[RobotState, ...] = (),
        opening: Orders | None = None,
        keeps_time: bool = True,
    ) -> None:
        self._name, settings = name, settings.for_method(options.method)
        lifecycle = self._lifecycle = TaskLifecycle(ledger, site, settings, now)
        fleet = self.fleet = lifecycle.fleet
        self._presence = Presence(lifecycle)
        self._scheduler = AuctionScheduler(lifecycle, options, mission, opening)
        self._trading = Trading(lifecycle, options, opening)
        self._recovery = Recovery(lifecycle)
        self._wait_limits = WaitLimits(lifecycle)
        self._closed_routes = ClosedRoutes(lifecycle)
        self._dead_ends = DeadEnds(lifecycle)
        self._rendezvous = Rendezvous(lifecycle)
        self._traffic = None
        if site.traffic:  # Loading its compiled loops takes a second.
            from gavel.protocol.auctioneer.traffic.dispatch import TrafficDispatch

            self._traffic = TrafficDispatch(lifecycle)
        self._recurrence = Recurrence(lifecycle)
        trades = options.method == "trade"
        self._long_work = LongWork(lifecycle)
        self._charging = None
        if site.chargers:
            self._charging = ChargePlanner(lifecycle, self._long_work, trades=trades)
        self._replies = Replies(lifecycle, self._presence)
        self._stories = Stories(ledger)
        self._timekeeping = Timekeeping(lifecycle) if keeps_time else None
        self._next_decision = math.inf  # ROS time.
        self._decided_on: object = None  # The situation at the last decision.
        self._next_review, self._reviewed_at = -math.inf, -1  # ROS time, and `rearrangements`.
        self._assigned_at = -1  # The `rearrangements` when all schedules were last looked at.
        self._with_news: dict[str, Member] = {}  # The robots, since the last review.
        self._prompts = 0  # Counts robots' news, requests, and the times at which something is due.
        self._next_status = now.steady
        self._was_settled = False
        self._gather_until = math.inf
        self._is_gathering = mission is None
        if mission is None:
            self._gather_until = now.steady + _GATHERING * settings.heartbeat
            fleet.tell(EventKind.TOOK_OVER, f"{name} leads the fleet, in epoch {fleet.epoch}.")
            return
        series = sum(bool(task.every) for task in mission.tasks)
        tasks = f"{len(mission.tasks) - series}" + f", and {series} that recur" * bool(series)
        text = f"The mission starts. Tasks: {tasks}, robots: {len(states)}."
        text += " The objective is wait." * (options.objective == "wait")
        fleet.tell(EventKind.MISSION_STARTED, text)
        self._presence.expect(mission.robots)
        for state in states:
            self._on_state(state)
        self._keep_floor_for_unheard()
        lifecycle.accept(shifted(task, ledger.header.origin) for task in aligned(mission.tasks))

    @property
    def present_robots(self) -> list[str]:
        return [member.id for member in self.fleet.members.values() if member.present]

    @property
    def wakeup(self) -> Now:
        auction = self._scheduler.auction
        ros, steady = self._trading.wakeup
        traffic = self._traffic.wakeup if self._traffic and not self._is_gathering else math.inf
        return Now(
            min(ros, self._next_decision, traffic),
            min(
                steady,
                auction.wakeup if auction else math.inf,
                self._presence.next_check,
                self._gather_until,
                self._replies.wakeup,
                self._next_status,
            ),
        )

    def handle(self, message: object, now: Now) -> list[object]:
        fleet = self._set_clock(now)
        if isinstance(message, RobotState):
            self._on_state(message)
        elif isinstance(message, Bid | Ratification):
            self._on_answer(message)
        elif isinstance(message, DoorState | LiftState) and self._traffic:
            self._traffic.hear_device(message)
        elif isinstance(message, SearchDone):
            self._trading.on_search_done(message)
        elif isinstance(message, Request):
            self._replies.take(message)
            self._prompts += 1
        if isinstance(message, AddRobot):
            self._keep_floor_for_unheard()
        if isinstance(
            message, AddPlace | AddRobot | SetAlarm | SetZone
        ):  # Only a status has these.
            self._next_status = now.steady
        elif isinstance(message, Amend):  # No event holds the new values.
            soon = now.steady + fleet.settings.status_period / 4
            self._next_status = min(self._next_status, soon)
        return self._decide()

    def tick(self, now: Now) -> list[object]:
        self._set_clock(now)
        return self._decide()

    def status(self) -> FleetStatus:
        devices = self._traffic.devices if self._traffic else ()
        return fleet_status(
            self.fleet, self._name, self._is_settled, devices, self._presence.awaited
        )

    def _keep_floor_for_unheard(self) -> None:
        """A robot that is expected is taken to stand where it was described."""
        for name, record in list(self.fleet.ledger.robots.items()):
            is_new = record.mode is not RobotMode.REMOVED and not (
                record.floor or record.incarnation
            )
            if self._traffic and is_new and record.description and name not in self.fleet.members:
                self._traffic.expect(record.description)

    def _set_clock(self, now: Now) -> FleetState:
        fleet = self.fleet
        deaf_for = now.steady - fleet.now.steady - fleet.settings.status_period
        if deaf_for > 2 * fleet.settings.heartbeat:
            self._presence.forgive(deaf_for)
        fleet.now, fleet.turn = now, fleet.turn + 1
        self._lifecycle.forget_oldest()  # Before any more end: each must have been stored as ended.
        return fleet

    def _on_answer(self, answer: Bid | Ratification) -> None:
        fleet, auction = self.fleet, self._scheduler.auction
        if answer.epoch != fleet.epoch or answer.robot not in fleet.members:
            fleet.dropped += 1
        elif isinstance(answer, Ratification):
            self._trading.on_ratification(answer)
        elif auction is not None and answer.auction == auction.number:
            auction.poll.on_bid(answer)

    def _on_state(self, state: RobotState) -> None:
        fleet = self.fleet
        if not is_well_formed(state):
            fleet.dropped += 1
            return
        known = fleet.members.get(state.robot.id)
        was = known.progress.incarnation if known and known.present else None
        member = self._presence.hear(state)
        if member is None:
            return
        if self._timekeeping:
            self._timekeeping.hear(member)
        if permits.take_report(self._lifecycle, member, is_fresh=was != state.progress.incarnation):
            self._presence.log_distance(member)
        if known is None and self._is_gathering:
            names = (name for name in dict.fromkeys(state.order) if name in fleet.unplaced)
            charge = fleet.charges.get(member.id)  # It is for that very robot, however unfit.
            kept = [name for name in names if name == charge or fleet.may_take(member, name)]
            self._lifecycle.queue(member, kept)
        for name in state.refused if state.epoch == fleet.epoch else ():
            if name in member.order and state.revision == member.revision:
                self._lifecycle.hand_back(name, member.id, f"{member.id} refuses: {state.refusal}")
        assignments.note_revision(fleet, member)
        if member.has_news:
            member.has_news, self._with_news[member.id] = False, member
            self._prompts += 1
        if self._traffic:
            self._traffic.hear(member)

    def _finish_gathering(self) -> None:
        """The robots' schedules may be of different ages: keep them only as far as they agree."""
        fleet = self.fleet
        self._is_gathering, self._gather_until = False, math.inf
        self._trading.want(bool(fleet.unplaced))
        cause = "the auctioneer changed"
        if not Timeline.of(fleet).is_acyclic:
            self._lifecycle.release(fleet.holder, cause)
        for name, robot in list(fleet.holder.items()):
            if any(fleet.holder.get(mate) != robot for mate in fleet.open_group(name)):
                self._lifecycle.release([name], cause)
        carrying = fleet.carrying()
        for member in fleet.members.values():
            tasks = [fleet.live[name] for name in member.order]
            if not fits_capacity(tasks, carrying.get(member.id, {}), member.robot.capacity):
                self._lifecycle.release(member.order, cause)

    def _decide(self) -> list[object]:
        fleet, now = self.fleet, self.fleet.now
        self._prompts += self._presence.check_leases()
        if self._timekeeping:
            self._timekeeping.review()
        if self._is_gathering and (now.steady >= self._gather_until or not self._presence.awaited):
            self._finish_gathering()
        if not self._is_gathering:
            self._trading.check_deadlines()
            self._prompts += now.ros >= self._next_decision
            self._advance_auction()
            self._settle()
            if self._traffic:
                self._traffic.step()
                self._settle()
            self._report()
        elif now.steady >= self._next_status:
            self._next_status = self._gather_until
        self._replies.send(is_selling=self._is_gathering or self._scheduler.auction is not None)
        outputs, fleet.outbox = fleet.outbox, []
        self._stories.note(outputs)
        return outputs

    @property
    def _situation(self) -> object:
        """All that calls for a decision whenever it changes."""
        fleet, selling = self.fleet, (self._scheduler.auction, self._trading.stage)
        return fleet.edits, fleet.openings, self._prompts, selling

    def _settle(self) -> None:
        while (situation := self._situation) != self._decided_on:
            self._decided_on = situation
            self._act_on_changes()
            self._advance_auction()
            if self._traffic and self._situation == situation:
                self._traffic.review()

    def _act_on_routine(self) -> bool:
        """Serve only the robots that a change touches, if the fleet's next review can wait.

        It can in a large fleet whose robots have only moved on through their queues.
        """
        fleet, next_review = self.fleet, self._next_review
        is_busy = self._scheduler.auction or self._trading.is_busy
        is_routine = self._reviewed_at == fleet.rearrangements and not (
            is_busy or fleet.offerable()
        )
        if not is_routine or fleet.now.ros >= min(next_review, self._next_decision):
            return False
        later = (
            next_review,
            permits.grant(self._lifecycle, self._rendezvous),
            self._long_work.wakeup,
        )
        self._next_decision = min(self._next_decision, *later)
        touched = [
            member for member in fleet.members.values() if member.outdated and member.present
        ]
        assignments.send(fleet, touched, is_routine=True)
        return True

    def _act_on_changes(self) -> None:
        fleet, scheduler, trading = self.fleet, self._scheduler, self._trading
        if self._traffic:
            self._long_work.review()
        if self._act_on_routine():
            return
        pause = (len(fleet.members) - _REVIEWED_AT_ONCE) * _REVIEW_PAUSE
        self._next_review, self._reviewed_at = fleet.now.ros + pause, fleet.rearrangements
        next_arrival = min(self._recurrence.review(), self._lifecycle.admit_due())
        next_limit = self._wait_limits.enforce()
        self._closed_routes.review()
        self._dead_ends.review()
        self._lifecycle.release_held_up()
        if trading.is_opening:
            trading.start()
        if not (scheduler.auction or trading.is_ratifying or scheduler.open()):
            self._recovery.review(list(self._with_news.values()))
            self._with_news.clear()
            if self._charging and not scheduler.open():
                self._charging.review()
            if not scheduler.open():
                trading.start()
                if not trading.is_busy and not trading.is_due:
                    give_up_on_unsold(self._lifecycle)
        next_permit = permits.grant(self._lifecycle, self._rendezvous)
        later = [next_limit, next_permit, next_arrival, self._recovery.wakeup, trading.wakeup[0]]
        later += [self._long_work.wakeup, self._charging.wakeup if self._charging else math.inf]
        later.append(self._closed_routes.wakeup)
        self._next_decision = min((at for at in later if at > fleet.now.ros), default=math.inf)
        if scheduler.auction is None:
            # Without traffic, the spots that a robot must keep clear follow from the others' tasks.
            is_local = fleet.site.traffic and self._assigned_at == fleet.rearrangements
            self._assigned_at = fleet.rearrangements
            self._assign([m for m in fleet.members.values() if m.outdated or not is_local])

    def _advance_auction(self) -> None:
        """Until the auction ends, only robots that must hear of a change at once are told."""
        if (auction := self._scheduler.auction) is not None:
            members = self.fleet.members.values()
            self._assign([member for member in members if member.outdated], auction.number)
            self._scheduler.advance()

    def _assign(self, members: list[Member], auction: int = 0) -> None:
        if members := [member for member in members if member.present]:
            assignments.send(self.fleet, members, auction)

    @property
    def _is_settled(self) -> bool:
        return not (self._is_gathering or self._scheduler.auction or self._trading.is_busy)

    def _report(self) -> None:
        fleet, header = self.fleet, self.fleet.ledger.header
        is_due = fleet.now.steady >= self._next_status
        is_over = not (fleet.live or fleet.has_work_to_come or header.standing or header.finished)
        if is_over and not (self._traffic and self._traffic.holds_devices):
            for member in fleet.members.values():
                self._presence.log_distance(member)
            fleet.ledger.amend(finished=True)
            fleet.tell(EventKind.MISSION_FINISHED, "Every task has ended.")
            is_due = True
        if not self._was_settled and self._is_settled:
            self._was_settled = is_due = True  # The first plan is worth a status of its own.
        if is_due:
            self._next_status = fleet.now.steady + fleet.settings.status_period
            fleet.outbox.append(self.status())
