"""Whether a robot can do a task, and when: what its bidder and the auctioneer must judge alike."""

from gavel.mission.model import Robot, Task
from gavel.protocol.messages import Phase, Progress
from gavel.travel.router import Router

FULL = 0.99

BATTERY_MARGIN = 0.04
"""The share of a battery, above `battery_low`, with which a robot aims to reach a charger."""

SESSION = 0.25
"""The share of a battery that a charge is to add before work may cut it short."""

RELUCTANCE = 60.0
"""Seconds by which a robot must be sooner than any other to be taken off a charger."""

SAFETY = 1.25
"""Without chargers, how many times over a battery must last for an order or a way home."""

_WELL_CHARGED = 0.8


def working_share(battery_low: float) -> float:
    """The share of a battery on which a robot works between two charges."""
    return FULL - battery_low - BATTERY_MARGIN


def is_gaining_charge(progress: Progress) -> bool:
    return progress.charging and progress.level < _WELL_CHARGED


def suits(robot: Robot, router: Router, task: Task) -> bool:
    """Whether the robot may do the task, and has room to stand at its place."""
    return robot.can_do(task) and router.is_free(task.at)


def known_arrival(progress: Progress, task: Task, now: float) -> float | None:
    """The executor's own estimate, if it is on its way to `task` or there already."""
    if progress.task == task.id and progress.phase in (Phase.DRIVING, Phase.WAITING):
        return max(now, progress.expected)
    return None
