"""From the protocol's messages to what planning prices, for the bidder and the auctioneer alike.

Messages have ROS time, and planning has seconds from now.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

from gavel.frozen import altered
from gavel.mission.model import Robot, Task
from gavel.planning.bids import BidTerms
from gavel.planning.evaluation import Stop
from gavel.planning.pricer import Appraisal, Cost
from gavel.planning.snapshot import Condition, Route
from gavel.planning.waits import terms_for
from gavel.protocol.eligibility import BATTERY_MARGIN, RELUCTANCE, SESSION, is_gaining_charge
from gavel.protocol.messages import Entry, Offer, Permit, Phase, Price, Progress, Ratification

_AGREEMENT = (
    2.0,
    0.05,
)  # Seconds and a share, by which a robot may have moved on since a prediction.


def route_of(
    robot: Robot,
    progress: Progress,
    permit: Permit,
    queue: Sequence[Task],
    carrying: Mapping[str, int],
    now: float,
    battery_low: float,
    *,
    has_chargers: bool,
) -> Route:
    """A robot as it stands now. No new task may come before a charge in its `queue`."""
    busy_until = None
    if progress.phase is Phase.PERFORMING:
        busy_until = progress.expected
    elif permit.task and progress.outcome.attempt != permit.attempt:
        busy_until = permit.finish
    locked = max((count for count, task in enumerate(queue, 1) if task.charger), default=0)
    condition = Condition(progress.delay, progress.pace, progress.stalled_for)
    if busy_until is None and progress.phase in (Phase.DRIVING, Phase.WAITING):
        arrival = max(0.0, progress.expected - now)
        condition = condition._replace(heading=progress.task, arrival=arrival)
    if progress.level >= 0:
        condition = condition._replace(level=progress.level, lasts=progress.lasts or math.inf)
    if progress.level >= 0 and progress.lasts and not has_chargers:
        condition = condition._replace(done_by=(progress.level - battery_low) * progress.lasts)
    elif robot.battery and progress.level >= 0 and not locked:
        if progress.charging:
            condition = condition._replace(reluctance=RELUCTANCE * is_gaining_charge(progress))
        else:
            low_at = (progress.level - battery_low - BATTERY_MARGIN) * progress.lasts
            session = SESSION * robot.battery.charges_in
            condition = condition._replace(low_at=low_at, session=session)
    return Route(
        altered(robot, at=progress.pose),
        0.0 if busy_until is None else max(0.0, busy_until - now),
        tuple(task.id for task in queue),
        locked,
        carrying,
        condition=condition,
    )


def stop_of(each: Entry | Offer, now: float, terms: BidTerms) -> Stop:
    """An entry or an offer, in seconds from now."""
    task = each.task
    times = {key: getattr(task, key) - now for key in ("earliest_start", "latest_finish", "due")}
    task = altered(task, **times)
    bound = each.wanted_by if isinstance(each, Offer) else each.latest_start
    counts_wait = terms.counts_waits and not each.is_pickup
    waits = terms_for(task, each.ready - now, each.weight, counts_wait=counts_wait)
    return Stop(task, each.earliest_start - now, bound - now, waits)


def stops_of(entries: Iterable[Entry], now: float, terms: BidTerms) -> list[Stop]:
    return [stop_of(entry, now, terms) for entry in entries]


def agree(named: float, predicted: float) -> bool:
    """Whether a robot's price is as good as the one predicted for it."""
    seconds, share = _AGREEMENT
    return math.isclose(named, predicted, rel_tol=share, abs_tol=seconds)


def ratification(
    epoch: int, trade: int, robot: str, appraisal: Appraisal, queues: Sequence[tuple[str, ...]]
) -> Ratification:
    """An appraisal as a message. `queues` are the robot's before and after."""

    def price(tasks: tuple[str, ...], cost: Cost) -> Price:
        return Price(robot, tasks, *cost, appraisal.has_rule)

    before, after = map(price, queues, (appraisal.before, appraisal.after))
    gained, lost = (tuple(map(price, e, e.values())) for e in (appraisal.gained, appraisal.lost))
    return Ratification(epoch, trade, robot, "", before, after, gained, lost)


def appraisal_in(answer: Ratification) -> Appraisal:
    gained, lost = (
        {price.tasks: Cost(price.total, price.parts) for price in prices}
        for prices in (answer.gained, answer.lost)
    )
    before, after = (Cost(price.total, price.parts) for price in (answer.before, answer.after))
    return Appraisal(before, after, gained, lost, answer.after.has_rule)
