"""Decides what the next auction sells, and what becomes of tasks that draw no bid."""

import dataclasses
import math
from collections.abc import Iterable

from gavel.mission.model import EPSILON, Task
from gavel.planning.auctions.batches import chain_priorities, next_batch
from gavel.planning.options import OWN_METHODS, PlanOptions
from gavel.protocol.auctioneer import assignments
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.selling.auction import Auction
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.auctioneer.waiting import explain_no_bid
from gavel.protocol.messages import Announcement, Offer
from gavel.protocol.reports import EventKind

PUBLISHED_AUCTIONS = ("tessi", "tessi-duo", "sia", "pia")
_LONGEST_PAUSE = 120.0  # Seconds between two offers of a task that finds no robot.
_FEWEST_LOTS = 4
_MOST_TIED_LOTS = 64  # Where waits count, each win has all the others priced afresh.


class AuctionScheduler:
    """Runs one auction at a time.

    A mission's first allocation follows `options.method` where that is one of the thesis's
    auctions. Every other auction is deadline-aware.
    """

    def __init__(
        self, lifecycle: TaskLifecycle, options: PlanOptions, is_new_mission: bool
    ) -> None:
        self._lifecycle = lifecycle
        self._fleet = lifecycle.fleet
        self._options = options
        self._count = 0
        self._is_published = is_new_mission and options.method in PUBLISHED_AUCTIONS
        self._chain_priorities: dict[str, float] | None = None
        self._uninvited: set[str] = set()
        self.auction: Auction | None = None

    def open(self) -> bool:
        """Announce an auction if any task is due for one."""
        while self.auction is None and (due := self._fleet.offerable()):
            self._announce_next(due)
        self._is_published &= self.auction is not None
        return self.auction is not None

    def _announce_next(self, due: list[str]) -> None:
        fleet = self._fleet
        timeline = Timeline(fleet)
        lots = self._published_lots(due) if self._is_published else _ready_lots(fleet, timeline)
        if self._options.objective == "wait":
            lots = _ready_first(lots, timeline, max(_FEWEST_LOTS, len(fleet.members)))
        able = [m for m in fleet.members.values() if any(fleet.may_take(m, lot[0]) for lot in lots)]
        bidders = [member for member in able if not member.quiet]
        self._uninvited = {member.id for member in able if member.quiet}
        if not bidders:
            self._leave_unsold(lots, self._uninvited)
            return
        if self._is_published:
            timeline.freeze()
        self._count += 1
        assignments.send(fleet, bidders, self._count, timeline)
        causes = (fleet.unplaced[lot[0]].cause for lot in lots)
        announcement = Announcement(
            fleet.epoch,
            self._count,
            next(filter(None, causes), ""),
            tuple(_offer(fleet, timeline, name, lot[0]) for lot in lots for name in lot),
            tuple(member.id for member in bidders),
            tuple(member.revision for member in bidders),
            self._options.bid_weight if self._is_published else self._own_alpha,
            not self._is_published,
            self._options.objective == "wait",
        )
        self.auction = Auction(self._lifecycle, announcement, bidders)

    @property
    def _own_alpha(self) -> float:
        is_own = self._options.method in OWN_METHODS
        return self._options.bid_weight if is_own else PlanOptions().bid_weight

    def _published_lots(self, due: list[str]) -> list[list[str]]:
        fleet = self._fleet
        tasks = [fleet.live[name] for name in due]
        if any(task.same_robot_as for task in tasks):  # Submitted during the first allocation.
            self._is_published = False
            return _ready_lots(fleet, Timeline(fleet))
        priorities = None
        if self._options.method == "pia" and fleet.members:
            if self._chain_priorities is None or not self._chain_priorities.keys() >= set(due):
                member = next(iter(fleet.members.values()))
                self._chain_priorities = chain_priorities(
                    tasks, lambda a, b: member.travel_time(a.at, b.at), self._options.beta
                )
            priorities = self._chain_priorities
        return [[task.id] for task in next_batch(tasks, priorities)]

    def advance(self) -> None:
        auction = self.auction
        if auction is not None and not auction.advance():
            self.auction = None
            self._leave_unsold(auction.without_bids(), self._uninvited | auction.absent)

    def _leave_unsold(self, lots: list[list[str]], unheard: set[str]) -> None:
        """The robots in `unheard` might have bid, so then the next offer comes sooner."""
        fleet = self._fleet
        fleet.changed = True
        if not lots:
            return
        timeline = Timeline(fleet)
        unsold: list[str] = []
        for lot in lots:
            if self._make_room(lot, timeline):
                timeline = Timeline(fleet)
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
            text = f"{name} has no robot: {why}."
            fleet.tell(EventKind.UNPLACED, text, name, previous=was.previous)
            fleet.wants_trade = True
        earlier = was.unanswered if unheard else was.auctions - was.unanswered
        first_pause = fleet.settings.heartbeat if unheard else fleet.settings.review_period
        pause = min(first_pause * 2 ** min(earlier, 10), _LONGEST_PAUSE)
        again = fleet.closed[name].until if fleet.is_closed(name) else fleet.now.ros + pause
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
                if priorities[name] < priorities[task.id] and fleet.owner(name) is None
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


def _ready_lots(fleet: FleetState, timeline: Timeline) -> list[list[str]]:
    """The lots of the highest priority among those whose predecessors all have robots."""
    due = fleet.offerable()
    rank = {name: index for index, name in enumerate(timeline.start)}
    priorities = fleet.priorities()
    highest = max(priorities[name] for name in due)
    lots: dict[str, list[str]] = {}
    for name in due:
        if priorities[name] == highest:
            lot = sorted(
                (mate for mate in fleet.group(name) if mate in fleet.unplaced), key=rank.__getitem__
            )
            lots.setdefault(lot[0], lot)

    def needs_nothing(name: str, lot: list[str]) -> bool:
        return all(other in lot or other not in fleet.unplaced for other in fleet.live[name].after)

    ready = [lot for lot in lots.values() if all(needs_nothing(name, lot) for name in lot)]
    # A task between a pickup and its delivery can be placed only after the pair.
    return ready or [min(lots.values(), key=lambda lot: rank[lot[0]])]


def _ready_first(lots: list[list[str]], timeline: Timeline, count: int) -> list[list[str]]:
    """So many lots that are ready first, and so choose first, with some that are ready as soon."""
    ready = {lot[0]: timeline.wait(lot[0])[0] for lot in lots}
    lots = sorted(lots, key=lambda lot: ready[lot[0]])
    last = ready[lots[:count][-1][0]]
    return lots[:count] + [lot for lot in lots[count:_MOST_TIED_LOTS] if ready[lot[0]] == last]


def _offer(fleet: FleetState, timeline: Timeline, name: str, lot: str) -> Offer:
    task, owner = fleet.live[name], fleet.owner(name)
    return Offer(
        dataclasses.replace(task, robot=owner) if owner else task,
        lot,
        timeline.release[name],
        timeline.latest[name],
        timeline.fence(name, ahead=True),
        timeline.fence(name, ahead=False),
        *timeline.wait(name),
    )
