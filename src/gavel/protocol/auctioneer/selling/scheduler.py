"""Opens an auction when tasks are due, and decides what becomes of those that draw no bid."""

import dataclasses
import math
from collections.abc import Collection, Iterable
from functools import partial

from gavel.mission.model import EPSILON, Mission, Task
from gavel.planning.auctions.deadline_aware import deadline_aware_auction
from gavel.planning.auctions.published import iterated_auction
from gavel.planning.bids import BidTerms
from gavel.planning.options import OWN_METHODS, PUBLISHED_AUCTIONS, PlanOptions
from gavel.planning.snapshot import Orders
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.selling.auction import Auction, Method
from gavel.protocol.auctioneer.selling.awards import Refusals
from gavel.protocol.auctioneer.selling.horizon import Horizon
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.auctioneer.waiting import explain_no_bid
from gavel.protocol.reasons import Code, Reason
from gavel.protocol.reports import EventKind

_LONGEST_PAUSE = 120.0  # Seconds between two offers of a task that finds no robot.


def own_terms(options: PlanOptions, margin: float = 0.0) -> BidTerms:
    """The terms of Gavel's own auction, in a fleet that runs with these options."""
    if options.method not in OWN_METHODS:
        options = dataclasses.replace(options, method="auction", alpha=None, objective="balanced")
    return BidTerms.of(options, margin)


class AuctionScheduler:
    """Runs one auction at a time.

    A mission's first allocation is that of `gavel plan`, where the method is an auction. Every
    other auction is Gavel's own, and aims for the `margin`. But a method of the thesis stays
    itself unless the recovery is "full": its auctions are as published, and what its `opening`
    plan has left out is not sold.
    """

    def __init__(
        self,
        lifecycle: TaskLifecycle,
        options: PlanOptions,
        new_mission: Mission | None,
        opening: Orders | None,
    ) -> None:
        self._lifecycle = lifecycle
        self._fleet = lifecycle.fleet
        self._options = options
        self._horizon = Horizon(lifecycle)
        self._count = 0
        self._is_first_allocation = new_mission is not None and opening is None
        is_recovered = self._fleet.settings.recovery == "full"
        self._stays_published = options.method not in OWN_METHODS and not is_recovered
        self._left_out: list[str] = []
        if self._stays_published and new_mission and opening is not None:
            planned = {name for order in opening.values() for name in order}
            self._left_out = [task.id for task in new_mission.tasks if task.id not in planned]
        self._uninvited: set[str] = set()
        self._refusals = Refusals()
        self._on_sale: Collection[str] = ()
        self.auction: Auction | None = None

    def open(self) -> bool:
        """Announce an auction if any task is due for one."""
        self._drop_left_out()
        while self.auction is None:
            if not self._is_published:
                self._horizon.review()
            if not (due := self._fleet.offerable()):
                break
            self._announce(due)
        if self.auction is None:
            self._is_first_allocation, self._refusals = False, Refusals()
        return self.auction is not None

    @property
    def _is_published(self) -> bool:
        """Whether the next auction is the thesis's, and not Gavel's own."""
        is_first = self._is_first_allocation and self._options.method in PUBLISHED_AUCTIONS
        return is_first or self._stays_published

    def _drop_left_out(self) -> None:
        left_out, self._left_out = self._left_out, []
        for name in left_out:
            if name in self._fleet.unplaced:
                self._lifecycle.abandon(name, Reason(Code.NO_BID, "the plan left it out"))

    def _announce(self, due: list[str]) -> None:
        fleet = self._fleet
        able = [m for m in fleet.members.values() if any(fleet.may_take(m, name) for name in due)]
        able = [member for member in able if not self._refusals.is_out(member.id)]
        bidders = [member.id for member in able if not member.quiet]
        self._uninvited, self._on_sale = {m.id for m in able if m.quiet}, set(due)
        if not bidders:
            self._leave_all_unsold(self._uninvited)
            return
        self._count += 1
        self.auction = Auction(
            self._lifecycle, self._count, self._method(due), bidders, self._refusals
        )
        self.advance()

    def _method(self, due: list[str]) -> Method:
        fleet, options = self._fleet, self._options
        # A submission may bring partners or ties, which the thesis's auctions cannot sell.
        is_bound = any(fleet.live[name].bound_to or name in fleet.tied for name in due)
        if self._is_published and not is_bound:
            is_first = self._is_first_allocation and not any(
                fleet.unplaced[name].previous for name in due
            )
            calls = partial(iterated_auction, options=options, is_first=is_first)
            return Method(calls, BidTerms.of(options))
        is_as_planned = self._is_first_allocation and options.method == "auction"
        terms = own_terms(options, 0.0 if is_as_planned else fleet.settings.margin)
        return Method(partial(deadline_aware_auction, beta=options.beta), terms)

    def advance(self) -> None:
        auction = self.auction
        if auction is not None and not auction.advance():
            self.auction, unheard = None, self._uninvited | auction.poll.absent
            for name in auction.passed_over & self._fleet.unplaced.keys():
                if name not in self._fleet.tied:  # Its ties may have had no bid.
                    self._lifecycle.note_offer(name, since=self._fleet.now.ros)
            if auction.is_unanswered:
                self._leave_all_unsold(unheard)
            else:
                self._leave_unsold(auction.unsold, unheard)

    def _leave_all_unsold(self, unheard: set[str]) -> None:
        """No robot bids at all. What comes after an unsold task needs no reason of its own."""
        fleet, due = self._fleet, dict.fromkeys(self._fleet.offerable())
        firsts = [name for name in due if not any(other in due for other in fleet.live[name].after)]
        lots = {tuple(sorted(mate for mate in fleet.group(name) if mate in due)) for name in firsts}
        self._leave_unsold(sorted(map(list, lots)), unheard)

    def _leave_unsold(self, lots: list[list[str]], unheard: set[str]) -> None:
        """The robots in `unheard` might have bid, so then the next offer comes sooner."""
        fleet = self._fleet
        if not lots:
            return
        timeline = Timeline.of(fleet)
        unsold: list[str] = []
        for lot in lots:
            if self._make_room(lot, timeline):
                timeline = Timeline.of(fleet)
                continue
            for name in lot:
                self._note_no_bid(name, explain_no_bid(fleet, timeline, name, unheard), unheard)
            unsold += lot
        self._lifecycle.leave_unsold(unsold)
        for name in unsold:
            self._lifecycle.note_offer(name, offered_when_idle=not (unheard or fleet.is_at_work))

    def _note_no_bid(self, name: str, why: str, unheard: set[str]) -> None:
        fleet, was = self._fleet, self._fleet.unplaced[name]
        if not was.auctions:
            text, reason = f"{name} has no robot: {why}.", Reason(Code.NO_BID, why)
            fleet.tell(EventKind.UNPLACED, text, name, previous=was.previous, why=reason)
        earlier = was.unanswered if unheard else was.auctions - was.unanswered
        first_pause = fleet.settings.heartbeat if unheard else fleet.settings.review_period
        pause = min(first_pause * 2 ** min(earlier, 10), _LONGEST_PAUSE)
        way = fleet.closed_way(name)
        again = way.ends if way and fleet.is_closed(name) else fleet.now.ros + pause
        self._lifecycle.note_offer(
            name,
            no_bid=why,
            auctions=was.auctions + 1,
            unanswered=was.unanswered + bool(unheard),
            offer_again_at=again,
        )

    def _make_room(self, lot: list[str], timeline: Timeline) -> bool:
        """Take lower priorities off one more robot, where that could let the lot be done."""
        fleet = self._fleet
        entry, task = fleet.unplaced[lot[0]], fleet.live[lot[0]]
        priorities = fleet.priorities()

        def lower(names: Iterable[str]) -> list[str]:
            return [
                name
                for name in names
                if priorities[name] < priorities[task.id]
                and fleet.owner(name) is None
                and name not in self._on_sale  # It was sold only after the lot had its turn.
            ]

        # First those that keep its predecessors waiting, then those on a robot that could do it.
        ahead = (name for mate in lot for name in timeline.chain_behind(mate))
        choices = [(-math.inf, f"before {name}", [name]) for name in lower(ahead)]
        if timeline.start.get(task.id, math.inf) <= task.latest_start + EPSILON:
            choices += [
                (_arrival_if_next(fleet, timeline, member, task), member.id, names)
                for member in fleet.members.values()
                if (names := lower(member.order)) and fleet.may_take(member, task.id)
            ]
        for arrival, key, names in sorted(choices):
            if key not in entry.displaced and arrival <= task.latest_start + EPSILON:
                self._lifecycle.note_offer(task.id, displaced=entry.displaced | {key})
                self._lifecycle.release(
                    [*names, *fleet.dependents(names)], f"{task.id} is more urgent"
                )
                return True
        return False


def _arrival_if_next(fleet: FleetState, timeline: Timeline, member: Member, task: Task) -> float:
    if not member.running:
        return member.arrival(task, fleet.now.ros)
    trip = member.travel_time(fleet.live[member.running].at, task.at)
    return timeline.finish(member.running) + trip
