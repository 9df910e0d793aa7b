"""The built-in bid, written as a bid rule. `auctions.pricing` is its vectorised copy."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from gavel.mission.model import Robot
from gavel.planning.evaluation import Schedule
from gavel.planning.options import OWN_METHODS, PlanOptions
from gavel.planning.waits import WAIT_CHARGE

OVERTIME = 1000.0
"""What a second of work past a robot's `done_by` costs, so that it is the last resort for that."""


class Parts(NamedTuple):
    """What a built-in price is the sum of.

    They stand for when the robot would be done, the driving that it adds, the waits and lateness
    that it adds, and a charge that it would call for, cut short or have to do without.
    """

    finish: float = 0.0
    travel: float = 0.0
    waiting: float = 0.0
    charging: float = 0.0


@dataclass(frozen=True)
class BidTerms:
    """What the built-in bid weighs: by `alpha` the robot's finish, and by the rest its travel.

    Travel is in seconds unless the bid `counts_metres`. A bid that is not `deadline_aware` is the
    thesis's, which knows nothing of delays or a low pace. `margin` is the slack to aim for.
    """

    alpha: float = 0.5
    deadline_aware: bool = True
    counts_waits: bool = False
    margin: float = 0.0
    counts_metres: bool = False

    @classmethod
    def of(cls, options: PlanOptions, margin: float = 0.0) -> "BidTerms":
        """The terms of a method, once its objective is settled."""
        if options.method not in OWN_METHODS:
            return cls(options.bid_weight, deadline_aware=False)
        objective = options.objective
        return cls(options.bid_weight, True, objective == "wait", margin, objective == "distance")

    @property
    def scale(self) -> float:
        """What makes a bid for short waits read as seconds of waiting."""
        return 1 / WAIT_CHARGE if self.counts_waits else 1.0

    def parts(self, before: Schedule, after: Schedule) -> Parts:
        """The price of going from one schedule to the other."""
        condition = after.route.condition
        delay, pace = (condition.delay, condition.pace) if self.deadline_aware else (0.0, 1.0)
        lag = (1 / pace - 1) * after.driving if pace < 1 else delay
        travel = (after.driving - before.driving) / pace
        if self.counts_metres:
            travel = after.distance - before.distance

        held = {visit.task for visit in before.visits}
        # One sum, as an urgent task that is late in both would round the other costs away.
        waiting = math.fsum([*after.wait_costs, *(-cost for cost in before.wait_costs)])
        pauses, leaves = 0.0, after.route.free_at
        for number, (visit, stop) in enumerate(zip(after.visits, after.stops, strict=True)):
            if visit.task not in held:
                arrival = leaves + after.legs[number]
                pause = condition.reluctance * (not held and not number)
                if leaves <= condition.low_at < arrival + stop.task.duration:
                    pause += condition.session
                pauses += pause
                # A new task's wait counts from when the robot really expects to be there.
                if (late := arrival / pace + delay + pause - visit.start) > 1e-9:
                    cost = stop.terms.cost
                    waiting += float(cost(visit.finish + late) - cost(visit.finish))
            leaves = visit.finish
        alpha, overtime = self.alpha, max(0.0, after.finish - max(before.finish, condition.done_by))
        charging = alpha * pauses + OVERTIME * overtime
        parts = alpha * (after.finish + lag), (1 - alpha) * travel, waiting, charging
        return Parts(*(self.scale * part for part in parts))


def built_in_bid(robot: Robot, before: Schedule, after: Schedule) -> float:
    """Gavel's own bid under the default options, for a bid rule to build on.

    It is half the seconds until the robot would be done, plus half those of the added driving.
    """
    return sum(BidTerms().parts(before, after))
