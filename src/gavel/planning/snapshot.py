"""A fleet at one moment, as the search sees it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gavel.mission.model import Robot, Task
from gavel.planning.waits import WaitTerms

Orders = dict[str, tuple[str, ...]]
"""Each robot's tasks, in the order in which it does them."""


@dataclass(frozen=True)
class Route:
    """One robot's remaining work. It can leave `robot.at` at `free_at`.

    The first `locked` tasks of `order` are under way: they stay, with nothing put before them.
    `carrying` has the size of each load on board, by its delivery, which is never dropped.
    A route that is not `open` may lose tasks but gains none.
    """

    robot: Robot
    free_at: float = 0.0
    order: tuple[str, ...] = ()
    locked: int = 0
    carrying: Mapping[str, int] = field(default_factory=dict, hash=False)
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
