"""Two bid rules. Try them with `gavel simulate example:office --bid-rule example:energy`."""

import gavel

WATT_HOURS_A_METRE = {"tb1": 0.02, "tb2": 0.05}
USUAL_WATT_HOURS_A_METRE = 0.03
RESERVE = 0.25  # Of the battery.

REACH = 8.0  # Metres.


def energy(robot: gavel.Robot, before: gavel.Schedule, after: gavel.Schedule) -> float | None:
    """The watt hours that the new tasks add. The robot declines what would drain its battery."""
    if after.level is not None and after.level < RESERVE:
        return None
    rate = WATT_HOURS_A_METRE.get(robot.id, USUAL_WATT_HOURS_A_METRE)
    return (after.distance - before.distance) * rate


def near_home(robot: gavel.Robot, before: gavel.Schedule, after: gavel.Schedule) -> float | None:
    """Gavel's own bid, from a robot that declines every task out of `REACH` of its home."""
    home = robot.home or robot.at
    if any(task.at.distance_to(home) > REACH for task in after.tasks):
        return None
    return gavel.built_in_bid(robot, before, after)
