"""The bidder: owns one robot's STN, and speaks for the robot to the auctioneer."""

import dataclasses
import math

import numpy as np

from gavel.mission.model import Robot, Task
from gavel.protocol import epochs
from gavel.protocol.clock import NEVER, Now
from gavel.protocol.eligibility import suits
from gavel.protocol.messages import (
    Announcement,
    Assignment,
    Award,
    Bid,
    Offer,
    Progress,
    Ratification,
    RobotState,
    Schedule,
    Trade,
)
from gavel.protocol.pricing.queue import TimedQueue
from gavel.protocol.pricing.quotes import Lots, Quotes
from gavel.protocol.pricing.slots import Terms
from gavel.protocol.settings import Settings
from gavel.travel.site import Site


class Bidder:
    """It speaks only while its executor does, so that one heartbeat vouches for both."""

    wakeup = NEVER

    def __init__(self, robot: Robot, site: Site, settings: Settings, incarnation: int) -> None:
        self._robot = robot
        self._router = site.router(robot.radius)
        self._settings = settings
        self._incarnation = incarnation
        self._epoch = 0
        self._schedule = Schedule(0, 0, robot.id)
        self._dispatched = self._schedule  # The last one that the executor was sent.
        self._progress: Progress | None = None
        self._heard_at = -math.inf
        self._reported: Progress | None = None
        self._reported_at = -math.inf
        self._sequence = 0
        self._announcement: Announcement | None = None
        self._offers: dict[str, Offer] = {}  # Those still for sale.
        self._lots = Lots(())
        self._bid: Bid | None = None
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
        if isinstance(message, Award) and message.robot == self._robot.id:
            return self._on_award(message, now) if self._admits(message.epoch) else []
        if isinstance(message, Trade) and message.robot == self._robot.id:
            return self._on_trade(message, now) if self._admits(message.epoch) else []
        return []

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
        if (progress.epoch, progress.revision) < _version(self._dispatched):
            outputs.append(self._dispatched)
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
            tuple(entry.task.id for entry in schedule.entries),
            progress,
            now.drift,
        )

    def _on_assignment(self, assignment: Assignment, now: Now) -> list[object]:
        schedule = assignment.schedule
        if not epochs.is_newer(_version(schedule), _version(self._schedule)):
            return []
        if any(_is_malformed(e.task, e.earliest_start, e.latest_start) for e in schedule.entries):
            self.dropped += 1
            return []
        self._schedule = self._dispatched = schedule
        is_bidding = self._announcement and self._announcement.auction == assignment.auction
        return [schedule, *(self._make_bid(now) if is_bidding else ())]

    def _on_announcement(self, announcement: Announcement, now: Now) -> list[object]:
        last = self._announcement
        if len(announcement.robots) != len(announcement.revisions) or not (
            0 <= announcement.alpha <= 1
        ):
            self.dropped += 1
            return []
        if last is None or announcement.auction > last.auction:
            self._announcement, self._bid = announcement, None
            self._offers = {
                offer.task.id: offer
                for offer in announcement.offers
                if not _is_malformed(offer.task, offer.earliest_start, offer.wanted_by)
            }
            self._lots = Lots(self._offers.values())
            self.dropped += len(self._offers) < len(announcement.offers)
        elif announcement.auction < last.auction:
            return []
        revision = announcement.revisions[announcement.robots.index(self._robot.id)]
        if _version(self._schedule) < (announcement.epoch, revision):
            return []  # The assignment is still on its way, and will bring the bid.
        return self._make_bid(now)

    def _on_award(self, award: Award, now: Now) -> list[object]:
        bid = self._bid
        if bid is None or bid.auction != award.auction or self._progress is None:
            return []
        if award.revision == bid.revision:
            return [bid]  # The answer was lost.
        if award.revision != self._schedule.revision + 1:
            return []
        present = trial = self._timed_queue(self._progress, now)
        refusal = "it was not on offer"
        if len(award.tasks) == len(award.slots) and self._offers.keys() >= set(award.tasks):
            trial = present.with_offers(map(self._offers.__getitem__, award.tasks), award.slots)
            refusal = self._objection(present, trial)
        if not refusal:
            for name in (*award.tasks, *award.sold):
                self._offers.pop(name, None)
        kept = present if refusal else trial
        self._schedule = dataclasses.replace(kept.schedule, revision=award.revision)
        return self._make_bid(now, refusal)

    def _on_trade(self, trade: Trade, now: Now) -> list[object]:
        progress = self._progress
        if progress is None:
            return []
        if any(_is_malformed(e.task, e.earliest_start, e.latest_start) for e in trade.entries):
            self.dropped += 1
            return []
        present = self._timed_queue(progress, now)
        begun = {self._schedule.permit.task}
        trial = present.with_entries([e for e in trade.entries if e.task.id not in begun])
        heads = [[entry.task.id for entry in queue.entries[:1]] for queue in (present, trial)]
        refusal = self._objection(present, trial)
        if progress.under_way and heads[0] == [progress.task] != heads[1]:
            refusal = f"{progress.task} is under way"
        return [Ratification(trade.epoch, trade.trade, self._robot.id, refusal)]

    def _objection(self, present: TimedQueue, trial: TimedQueue) -> str:
        held = {entry.task.id for entry in present.entries}
        for task in (entry.task for entry in trial.entries if entry.task.id not in held):
            if not suits(self._robot, self._router, task):
                return f"it cannot do {task.id}"
            if present.progress.unfit and task.robot is None:
                return f"it {present.progress.unfit}"
        if late := trial.late - present.late:
            return f"{min(late)} would be late"
        return "" if trial.fits_capacity else "it would carry too much"

    def _timed_queue(self, progress: Progress, now: Now) -> TimedQueue:
        return TimedQueue(self._robot, self._router, progress, self._schedule, now.ros)

    def _make_bid(self, now: Now, refusal: str = "") -> list[object]:
        announcement, progress = self._announcement, self._progress
        if announcement is None or progress is None:
            return []
        lots, terms = self._lots, Terms.announced(announcement, self._settings)
        unsold = np.array([lot[0].task.id in self._offers for lot in lots], bool)
        quotes = Quotes(self._timed_queue(progress, now), lots, terms, unsold)
        lot_slacks = quotes.slacks.tolist()
        rows = [
            (offer.task.id, cost, lot_slacks[lot], slot)
            for lot, cost in enumerate(quotes.costs.tolist())
            if cost < math.inf
            for offer, slot in zip(lots[lot], quotes.slots(lot), strict=True)
        ]
        tasks, costs, slacks, slots = zip(*rows, strict=True) if rows else ((), (), (), ())
        self._bid = Bid(
            self._epoch,
            announcement.auction,
            self._robot.id,
            self._schedule.revision,
            tasks,
            costs,
            slacks,
            slots,
            refusal,
            predictable=True,
        )
        # The auctioneer checks the bid against where it believes the robot to be.
        has_moved = self._reported is None or self._reported.pose != progress.pose
        return [self._state(progress, now), self._bid] if has_moved else [self._bid]


def _version(schedule: Schedule) -> tuple[int, int]:
    return schedule.epoch, schedule.revision


def _is_malformed(task: Task, earliest_start: float, latest_start: float) -> bool:
    numbers = task.at.x + task.at.y + (task.at.yaw or 0.0) + task.duration + earliest_start
    is_sound = math.isfinite(numbers) and task.duration >= 0
    return not is_sound or math.isnan(latest_start) or math.isnan(task.latest_finish + task.due)
