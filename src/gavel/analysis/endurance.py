"""Whether a mission's batteries and chargers can keep its fleet going."""

import math
from collections.abc import Iterable, Iterator

from gavel.errors import Problem
from gavel.mission.model import EPSILON, Mission, Robot, Source, Task
from gavel.mission.wording import quote
from gavel.protocol.eligibility import working_share
from gavel.protocol.settings import Settings
from gavel.travel.site import Site

_LOW = Settings().battery_low
_MOST_NAMED = 10


def chargers_in_use(robots: Iterable[Robot]) -> float:
    """How many are taken on average, in the long run, for a battery drains whenever it is off."""
    batteries = (robot.battery for robot in robots if robot.battery)
    return sum(each.charges_in / (each.charges_in + each.lasts) for each in batteries)


def battery_doubts(mission: Mission, site: Site) -> Iterator[Problem]:
    """For the default `battery_low`."""
    needed, count = chargers_in_use(mission.robots), len(mission.chargers)
    if count and needed >= count - EPSILON:  # With none to spare, there is no time to change over.
        yield Problem(
            f"the chargers are too few to keep the fleet going: its batteries need {needed:.1f} "
            f"in use all the time, and it has {count}. In a long run, robots will queue and fall "
            f"below {_LOW:.0%}. Give it at least {math.floor(needed + EPSILON) + 1}.",
            *mission.sources.get(("place", mission.chargers[0]), _file_of(mission)),
        )
    found = [(t, short) for t in mission.tasks if (short := _shortfall(t, mission.robots, site))]
    trips = ", with the trips from and to a charger" * bool(count)
    for task, (needs, has) in found[:_MOST_NAMED]:
        yield Problem(
            f"no battery lasts for task {quote(task.id)}: it takes {needs:.0f} s{trips}, and a "
            f"full one gives {has:.0f} s before it is low. Split the task.",
            *mission.sources.get(("task", task.id), _file_of(mission)),
        )
    if rest := found[_MOST_NAMED:]:
        yield Problem(f"no battery lasts for {len(rest):,} more of the tasks.", *_file_of(mission))


def _file_of(mission: Mission) -> Source:
    return Source(mission.sources.get(("robot", mission.robots[0].id), Source("")).file)


def _shortfall(task: Task, robots: Iterable[Robot], site: Site) -> tuple[float, float] | None:
    """The seconds needed and at hand for the robot that comes closest, if none can last."""
    share = working_share(_LOW) if site.chargers else 1 - _LOW
    short = []
    for robot in (robot for robot in robots if robot.can_do(task)):
        if robot.battery is None:
            return None
        ways = (
            site.router_for(robot).distance(at, task.at) for at in site.chargers_of(robot).values()
        )
        needs = task.duration + 2 * robot.travel_time(min(ways, default=0.0))
        if needs == math.inf or needs <= share * robot.battery.lasts:
            return None
        short.append((needs, share * robot.battery.lasts))
    return min(short, key=lambda pair: pair[0] - pair[1], default=None)
