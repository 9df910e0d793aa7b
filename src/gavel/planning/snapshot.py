"""The problem that auctions and the search solve: a fleet and its tasks at one moment."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gavel.mission.model import Mission, Robot, Task
from gavel.planning.waits import WaitTerms, planned_terms

Orders = dict[str, tuple[str, ...]]
"""Each robot's tasks, in the order in which it does them."""


class Condition(NamedTuple):
    """How a robot is doing. It makes bids dearer, and never decides what fits. Times are seconds.

    The robot expects a `delay`, makes the share `pace` of its speed, and is `stalled_for` so long.
    It is `heading` for a task, and by its own estimate gets there at `arrival`.
    Its battery is at `level`, and a full one `lasts` so long. A task during which it gets to
    `low_at` calls for a charge of `session` first. `reluctance` counts against ending a charge.
    With no charger to go to, it is to be `done_by` the time at which it would be low.
    """

    delay: float = 0.0
    pace: float = 1.0
    stalled_for: float = 0.0
    heading: str = ""
    arrival: float = 0.0
    level: float | None = None
    lasts: float = math.inf
    low_at: float = math.inf
    session: float = 0.0
    reluctance: float = 0.0
    done_by: float = math.inf

    def level_at(self, time: float) -> float | None:
        """The battery's level then, if the robot does not charge before."""
        return None if self.level is None else max(0.0, self.level - time / self.lasts)


@dataclass(frozen=True)
class Route:
    """One robot's remaining work. It can leave `robot.at` at `free_at`.

    The first `locked` tasks of `order` are under way: they stay, with nothing put before them.
    `carrying` has the size of each load on board, by its delivery, which is never dropped.
    A route that is not `open` may lose tasks but gains none, and none gains a `barred` task.
    """

    robot: Robot
    free_at: float = 0.0
    order: tuple[str, ...] = ()
    locked: int = 0
    carrying: Mapping[str, int] = field(default_factory=dict, hash=False)
    open: bool = True
    barred: frozenset[str] = frozenset()
    condition: Condition = field(default_factory=Condition)

    @classmethod
    def at_rest(cls, robot: Robot, order: tuple[str, ...] = ()) -> "Route":
        """The route of a robot at the start of its mission."""
        if robot.battery is None:
            return cls(robot, order=order)
        condition = Condition(level=robot.battery.level, lasts=robot.battery.lasts)
        return cls(robot, order=order, condition=condition)


@dataclass(frozen=True)
class Snapshot:
    """The routes, and every task not yet started, whether on a route or not.

    Links name only tasks in `tasks`: work already started is folded into the others' windows and
    their `robot`. Time runs from the moment of the snapshot.
    `terms` has an entry for each task, or none if neither waits nor lateness count.
    `previous` names the robot that last held a task which is for sale again.
    """

    routes: tuple[Route, ...]
    tasks: tuple[Task, ...]
    terms: tuple[WaitTerms, ...] = ()
    previous: Mapping[str, str] = field(default_factory=dict, hash=False)

    @classmethod
    def of(cls, mission: Mission, *, counts_waits: bool = False) -> "Snapshot":
        """A mission before it starts. Its series must be written out."""
        terms = planned_terms(mission.tasks, counts_waits=counts_waits)
        return cls(tuple(map(Route.at_rest, mission.robots)), mission.tasks, terms)

    def sparing(self, refusals: Mapping[str, int]) -> "Snapshot":
        """The snapshot for another search, given how many trades each robot has turned down.

        After one, the robot keeps its tasks and gains none. After two, it keeps their order too.
        """
        if not refusals:
            return self
        routes, pins = list(self.routes), dict[str, str]()
        for number, route in enumerate(routes):
            if count := refusals.get(route.robot.id):
                locked = route.locked if count == 1 else len(route.order)
                routes[number] = replace(route, open=False, locked=locked)
                pins.update(dict.fromkeys(route.order, route.robot.id))
        tasks = (replace(t, robot=pins[t.id]) if t.id in pins else t for t in self.tasks)
        return replace(self, routes=tuple(routes), tasks=tuple(tasks))
