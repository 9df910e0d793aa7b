"""A fleet at one moment, as the search sees it."""

from dataclasses import dataclass

from gavel.mission.model import Robot, Task
from gavel.planning.waits import WaitTerms

Orders = dict[str, tuple[str, ...]]
"""Each robot's tasks, in the order in which it does them."""


@dataclass(frozen=True)
class Route:
    """One robot's remaining work. It can leave `robot.at` at `free_at`.

    The first `locked` tasks of `order` are under way: they stay, with nothing put before them.
    `carrying` names deliveries whose pickup is done: each takes up capacity until it is finished,
    and is never dropped. A route that is not `open` may lose tasks but gains none.
    """

    robot: Robot
    free_at: float = 0.0
    order: tuple[str, ...] = ()
    locked: int = 0
    carrying: tuple[str, ...] = ()
    open: bool = True


@dataclass(frozen=True)
class Snapshot:
    """The routes, and every task not yet started, whether on a route or not.

    `after` and `same_robot_as` name only tasks in `tasks`: work already started is folded into
    `earliest_start` and `robot`. Time runs from the moment of the snapshot.
    `terms` has an entry for each task, or none if neither waits nor lateness count.
    """

    routes: tuple[Route, ...]
    tasks: tuple[Task, ...]
    terms: tuple[WaitTerms, ...] = ()
