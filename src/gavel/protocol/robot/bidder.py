"""The bidder: names one robot's prices, checks what it is handed, and speaks for the robot."""

import dataclasses
import itertools
import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from gavel.mission.model import Robot
from gavel.planning.auctions.quotes import Quote
from gavel.planning.bid_rules import GuardedRule
from gavel.planning.bids import BidTerms
from gavel.planning.evaluation import Schedule
from gavel.planning.links import groups
from gavel.planning.pricer import Cost, Lot, Pricer
from gavel.planning.snapshot import Route
from gavel.protocol import epochs
from gavel.protocol.clock import NEVER, Now
from gavel.protocol.eligibility import suits
from gavel.protocol.messages import (
    Announcement,
    AssignedSchedule,
    Assignment,
    Award,
    Bid,
    Entry,
    Inquiry,
    Offer,
    Progress,
    Ratification,
    RobotState,
    Trade,
)
from gavel.protocol.pricing import ratification, route_of, stops_of
from gavel.protocol.robot.quoting import quote_offers
from gavel.protocol.settings import Settings
from gavel.travel.site import Site


class Bidder:
    """It speaks only while its executor does, so that one heartbeat vouches for both.

    Its prices are those of `rule`, or else the built-in bid's.
    """

    wakeup = NEVER

    def __init__(
        self,
        robot: Robot,
        site: Site,
        settings: Settings,
        incarnation: int,
        rule: GuardedRule | None = None,
    ) -> None:
        self._robot, self._site, self._rule = robot, site, rule
        self._router = site.router_for(robot)
        self._settings = settings
        self._incarnation = incarnation
        self._epoch = 0
        self._schedule = AssignedSchedule(0, 0, robot.id)
        self._progress: Progress | None = None
        self._heard_at = -math.inf
        self._reported: Progress | None = None
        self._reported_at = -math.inf
        self._sequence = 0
        self._announcement: Announcement | None = None  # One that waits for its assignment.
        self._bid: Bid | None = None  # The last, in case it is asked for again.
        self._quoted: dict[Lot, float] = {}  # Its rule's latest prices in that one's auction.
        self._agreed: set[str] = set()  # The tasks of the last award and trade that it has priced.
        self._refused: dict[str, str] = {}
        self.dropped = 0

    def tick(self, now: Now) -> list[object]:
        return []

    def handle(self, message: object, now: Now) -> list[object]:
        if isinstance(message, Progress):
            return self._on_progress(message, now)
        if isinstance(message, Announcement) and self._robot.id in message.robots:
            return self._on_announcement(message, now) if self._admits(message.epoch) else []
        if isinstance(message, Assignment) and message.schedule.robot == self._robot.id:
            return self._on_assignment(message, now) if self._admits(message.schedule.epoch) else []
        if not isinstance(message, Inquiry | Award | Trade) or message.robot != self._robot.id:
            return []
        if not (self._admits(message.epoch) and self._progress):
            return []
        if not (_is_sound(message.entries) and 0 <= message.terms.alpha <= 1):
            self.dropped += 1
            return []
        if isinstance(message, Trade):
            return self._on_trade(message, now)
        number = message.number if isinstance(message, Inquiry) else message.revision
        if self._bid and (message.auction, number) <= (self._bid.auction, self._bid.answers):
            return [self._bid]  # The answer was lost.
        if isinstance(message, Award):
            return self._on_award(message, now)
        quotes = self._quote(self._unbegun(message.entries), message.offers, message.terms, now)
        shift = len(message.entries) - len(self._unbegun(message.entries))
        quotes = {
            lot: q._replace(slots=tuple(s + shift for s in q.slots)) for lot, q in quotes.items()
        }
        return self._answer(message.auction, number, quotes, now)

    def _admits(self, epoch: int) -> bool:
        if not epochs.admits(epoch, self._epoch):
            self.dropped += 1
            return False
        if epoch != self._epoch:
            self._epoch, self._announcement, self._bid = epoch, None, None
        return True

    def _on_progress(self, progress: Progress, now: Now) -> list[object]:
        last = self._progress
        if last and (progress.incarnation, progress.sequence) <= (last.incarnation, last.sequence):
            is_silent = now.steady > self._heard_at + self._settings.lease
            if progress.incarnation == last.incarnation or not is_silent:
                return []
        self._progress, self._heard_at = progress, now.steady
        outputs: list[object] = []
        if (progress.epoch, progress.revision) < _version(self._schedule):
            outputs.append(self._schedule)
        reported = self._reported
        if (
            reported is None
            or (progress.incarnation, progress.news) != (reported.incarnation, reported.news)
            or now.steady >= self._reported_at + 0.8 * self._settings.heartbeat
        ):
            outputs.append(self._state(progress, now))
        return outputs

    def _state(self, progress: Progress, now: Now) -> RobotState:
        self._reported, self._reported_at = progress, now.steady
        self._sequence += 1
        schedule = self._schedule
        return RobotState(
            self._robot,
            self._incarnation,
            self._sequence,
            now.ros,
            schedule.epoch,
            schedule.revision,
            _names(schedule.entries),
            progress,
            now.drift,
            tuple(self._refused),
            next(iter(self._refused.values()), ""),
        )

    def _on_assignment(self, assignment: Assignment, now: Now) -> list[object]:
        schedule, progress = assignment.schedule, self._progress
        if not epochs.is_newer(_version(schedule), _version(self._schedule)):
            return []
        if not _is_sound(schedule.entries):
            self.dropped += 1
            return []
        agreed = {*self._agreed, *_names(self._schedule.entries), self._schedule.permit.task}
        agreed.update(schedule.carrying)
        self._schedule, self._refused = schedule, {}
        self._site = self._site.with_closed(schedule.closed)
        self._router = self._site.router_for(self._robot)
        if any(not (each.task.id in agreed or each.task.charger) for each in schedule.entries):
            if progress is None:  # It cannot judge yet, and will be sent the schedule again.
                self._schedule = AssignedSchedule(0, 0, self._robot.id)
                return []
            self._refused = self._check(schedule.entries, agreed, now)
            entries = tuple(each for each in schedule.entries if each.task.id not in self._refused)
            self._schedule = dataclasses.replace(schedule, entries=entries)
        outputs: list[object] = [self._schedule]
        if self._refused and progress:
            outputs.append(self._state(progress, now))
        return outputs + self._bid_on_announcement(now)

    def _check(self, entries: Sequence[Entry], agreed: Collection[str], now: Now) -> dict[str, str]:
        """Why it refuses each assigned task that it does, of those that it has not priced."""
        tasks, pricer = [each.task for each in entries], self._pricer(entries, BidTerms(), now)
        lots = [
            tuple(tasks[member].id for member in group if tasks[member].id not in agreed)
            for index, group in enumerate(groups(tasks))
            if index == group[0] and not tasks[index].charger
        ]
        stops, refused = stops_of(entries, now.ros, BidTerms()), dict[str, str]()
        pending = {name for lot in lots for name in lot}
        before = pricer.schedule([stop for stop in stops if stop.task.id not in pending])
        for lot in filter(None, lots):
            pending.difference_update(lot)
            after = pricer.schedule([stop for stop in stops if stop.task.id not in pending])
            why = self._cannot(before, after)  # Lateness is for the auctioneer's recovery.
            if not why and self._rule and not after.late:
                why = self._declines(pricer.cost(before, after).total, lot)
            if why:
                refused.update(dict.fromkeys(lot, why))
                pending.update(lot)
            else:
                before = after
        return refused

    def _on_announcement(self, announcement: Announcement, now: Now) -> list[object]:
        is_paired = len(announcement.robots) == len(announcement.revisions)
        if not (is_paired and 0 <= announcement.alpha <= 1):
            self.dropped += 1
            return []
        if self._bid and announcement.auction <= self._bid.auction:
            return [self._bid] if announcement.auction == self._bid.auction else []
        if not self._announcement or announcement.auction >= self._announcement.auction:
            self._announcement = announcement
        return self._bid_on_announcement(now)

    def _bid_on_announcement(self, now: Now) -> list[object]:
        announcement = self._announcement
        if announcement is None or self._progress is None:
            return []
        revision = announcement.revisions[announcement.robots.index(self._robot.id)]
        if _version(self._schedule) < (announcement.epoch, revision):
            return []  # The assignment is still on its way, and will bring the bid.
        self._announcement = None
        offers, terms = announcement.offers, announcement.terms
        if terms.deadline_aware and not self._rule:  # Larger lots are priced when they are awarded.
            sizes = Counter(offer.lot for offer in offers)
            offers = tuple(offer for offer in offers if sizes[offer.lot] == 1)
        quotes = self._quote(self._schedule.entries, offers, terms, now) if offers else {}
        return self._answer(announcement.auction, 0, quotes, now)

    def _quote(
        self, entries: Sequence[Entry], offers: Sequence[Offer], terms: BidTerms, now: Now
    ) -> dict[Lot, Quote]:
        sound = [offer for offer in offers if _is_sound([offer])]
        self.dropped += len(sound) < len(offers)
        route, rule, is_loose = (
            self._route(entries, now),
            self._rule,
            entries is self._schedule.entries,
        )
        return quote_offers(
            route, entries, sound, self._site, now.ros, terms, rule, is_loose=is_loose
        )

    def _on_award(self, award: Award, now: Now) -> list[object]:
        """Price the award's rounds in turn, up to the first that it cannot take."""
        entries, lots = self._unbegun(award.entries), [each.tasks for each in award.rounds]
        slots = {name: slot for slot, name in enumerate(_names(award.entries))}
        pricer, quotes, refusal = self._pricer(entries, award.terms, now), dict[Lot, Quote](), ""
        schedules = pricer.growing(stops_of(entries, now.ros, award.terms), lots)
        for sale, (before, after) in zip(award.rounds, itertools.pairwise(schedules), strict=True):
            lot = sale.tasks
            if not (lot and slots.keys() >= set(lot)):
                refusal = "the award is malformed"
            if refusal := refusal or self._objection(before, after):
                break
            is_quoted = self._rule and self._quoted.get(lot) in sale.costs[:1]
            cost = Cost(self._quoted[lot]) if is_quoted else pricer.cost(before, after)
            if refusal := self._declines(cost.total, lot):
                break
            quotes[lot] = Quote(cost.total, 0.0, tuple(slots[name] for name in lot), cost.parts)
        self._agreed = {name for lot in quotes for name in lot}
        return self._answer(award.auction, award.revision, quotes, now, refusal)

    def _on_trade(self, trade: Trade, now: Now) -> list[object]:
        assert self._progress is not None
        progress, queues = self._progress, (self._schedule.entries, self._unbegun(trade.entries))
        pricer = self._pricer(queues[1], trade.terms, now)
        before, after = (stops_of(entries, now.ros, trade.terms) for entries in queues)
        refusal = self._objection(pricer.schedule(before), pricer.schedule(after))
        names = [_names(entries) for entries in queues]
        # Only the auctioneer can tell whether a coming closing is worth turning back for.
        is_set = progress.under_way and not (progress.stalled_for or self._site.has_timetables)
        if is_set and names[0][:1] == (progress.task,) != names[1][:1]:
            refusal = f"{progress.task} is under way"
        if refusal:
            return [Ratification(trade.epoch, trade.trade, self._robot.id, refusal)]
        appraisal = pricer.appraise(before, after)
        priced = (lot for lot, cost in appraisal.gained.items() if cost.total < math.inf)
        self._agreed = {name for lot in priced for name in lot}
        answer = ratification(trade.epoch, trade.trade, self._robot.id, appraisal, names)
        return self._with_state(answer, now)

    def _cannot(self, before: Schedule, after: Schedule) -> str:
        """Why the robot could never go from one schedule to the other, if that is so."""
        held = {visit.task for visit in before.visits}
        for task in after.tasks:
            if task.id not in held and not suits(self._robot, self._router, task):
                return f"it cannot do {task.id}"
        return "" if after.fits_capacity or not before.fits_capacity else "it would carry too much"

    def _objection(self, before: Schedule, after: Schedule) -> str:
        """Why it could not now."""
        unfit = self._progress and self._progress.unfit
        if unfit and any(t.robot is None and t not in before.tasks for t in after.tasks):
            return f"it {unfit}"
        late = after.late - before.late
        return self._cannot(before, after) or (f"{min(late)} would be late" if late else "")

    def _declines(self, price: float, lot: Lot) -> str:
        if price < math.inf:
            return ""
        return (self._rule and self._rule.fault) or f"it declines {lot[0]}"

    def _unbegun(self, entries: Iterable[Entry]) -> list[Entry]:
        return [entry for entry in entries if entry.task.id != self._schedule.permit.task]

    def _route(self, entries: Iterable[Entry], now: Now) -> Route:
        assert self._progress is not None
        permit, on_board = self._schedule.permit, self._schedule.on_board
        tasks, low = [entry.task for entry in entries], self._settings.battery_low
        standing = self._robot, self._progress, permit, tasks, on_board
        return route_of(*standing, now.ros, low, has_chargers=bool(self._site.chargers))

    def _pricer(self, entries: Iterable[Entry], terms: BidTerms, now: Now) -> Pricer:
        if self._rule:
            self._rule.begin_round()
        return Pricer(self._route(entries, now), self._router, terms, self._rule)

    def _answer(
        self, auction: int, number: int, quotes: Mapping[Lot, Quote], now: Now, refusal: str = ""
    ) -> list[object]:
        if not self._bid or self._bid.auction != auction:
            self._quoted.clear()
        self._quoted.update((lot, quote.price) for lot, quote in quotes.items())
        each = [quote for lot, quote in quotes.items() for _ in lot]
        self._bid = Bid(
            self._epoch,
            auction,
            self._robot.id,
            self._schedule.revision,
            tuple(name for lot in quotes for name in lot),
            tuple(quote.price for quote in each),
            tuple(quote.slack for quote in each),
            tuple(slot for quote in quotes.values() for slot in quote.slots),
            refusal or (self._rule.fault if self._rule else ""),
            self._rule is None,
            number,
            tuple(quote.parts for quote in each),
        )
        return self._with_state(self._bid, now)

    def _with_state(self, answer: Bid | Ratification, now: Now) -> list[object]:
        """The auctioneer checks an answer against where it believes the robot to be."""
        progress, reported = self._progress, self._reported
        if progress and (reported is None or reported.pose != progress.pose):
            return [self._state(progress, now), answer]
        return [answer]


def _version(schedule: AssignedSchedule) -> tuple[int, int]:
    return schedule.epoch, schedule.revision


def _names(entries: Iterable[Entry]) -> tuple[str, ...]:
    return tuple(entry.task.id for entry in entries)


def _is_sound(entries: Sequence[Entry] | Sequence[Offer]) -> bool:
    """Whether the tasks are distinct, and have numbers that can be worked with."""
    for each in entries:
        task, bound = each.task, each.wanted_by if isinstance(each, Offer) else each.latest_start
        numbers = task.at.x + task.at.y + (task.at.yaw or 0.0) + task.duration + each.earliest_start
        if not (math.isfinite(numbers) and task.duration >= 0):
            return False
        if math.isnan(bound) or math.isnan(task.latest_finish + task.due):
            return False
    return len({each.task.id for each in entries}) == len(entries)
