"""Tries a standing robot at each home and place, and says whom it cuts off from what."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from gavel.errors import Problem
from gavel.mission.model import Mission, Pose, Source, Task
from gavel.mission.wording import quote
from gavel.travel.blocking.connectivity import Connections, Floor, GraphFloor, MapFloor
from gavel.travel.floor_plan import FloorPlan
from gavel.travel.grid_geometry import Flags
from gavel.travel.map_router import MapRouter
from gavel.travel.router import points
from gavel.travel.site import Site

GAP = 0.3
"""Metres between two bodies: traffic control's default clearance, and its room for tracking."""

_MOST_WARNINGS = 20
_MOST_NAMED = 4


class _Spot(NamedTuple):
    at: Pose
    name: str
    subject: tuple[str, str]


def blocking_places(mission: Mission, site: Site) -> list[Problem]:
    """Warnings for a mission whose places are sound. Those of homes come first."""
    if len(mission.robots) < 2 or (site.map is None and site.graph is None):
        return []
    parts = ((plan, _on_one_floor(mission, site, plan)) for plan in site.plans)
    surveys = (_Survey(part, site, plan) for plan, part in parts if len(part.robots) > 1)
    found = list(islice(chain.from_iterable(s.warnings() for s in surveys), _MOST_WARNINGS + 1))
    if len(found) > _MOST_WARNINGS:
        found[-1] = Problem(f"more places block an only way. These are the first {_MOST_WARNINGS}.")
    return found


def _on_one_floor(mission: Mission, site: Site, plan: FloorPlan) -> Mission:
    """What of the mission is on that floor. Robots from the others start at a lift."""

    def here(pose: Pose | None) -> Pose | None:
        return pose if pose and site.plan_at(pose) is plan else None

    stops = {lift.id: stop for lift in mission.lifts for stop in lift.stops if here(stop)}
    starts = (
        (robot, here(robot.at) or next(iter(stops.values()), None)) for robot in mission.robots
    )
    return replace(
        mission,
        robots=tuple(replace(robot, at=at, home=here(robot.home)) for robot, at in starts if at),
        tasks=tuple(task for task in mission.tasks if here(task.at)),
        places={name: at for name, at in mission.places.items() if here(at)},
    )


class _Survey:
    """`_goes[robot, spot]` is whether a robot may be sent there, and can get there."""

    def __init__(self, mission: Mission, site: Site, plan: FloorPlan) -> None:
        self._site, self._mission, robots = site, mission, mission.robots
        self._spots: list[_Spot] = []
        self._numbers: dict[tuple[float, float], int] = {}
        homes = {
            row: self._add(robot.home, f"the home of robot {quote(robot.id)}", "robot", robot.id)
            for row, robot in enumerate(robots)
            if robot.home is not None
        }
        named = [self._add(at, f"place {quote(n)}", "place", n) for n, at in mission.places.items()]
        needs: dict[tuple[str | None, tuple[str, ...]], list[int]] = defaultdict(list)
        for task in mission.tasks:
            spot = self._add(task.at, f"the place of task {quote(task.id)}", "task", task.id)
            needs[task.robot, task.requires].append(spot)
        self._starts = [self._add(robot.at, "its start", "robot", robot.id) for robot in robots]

        self._goes = np.zeros((len(robots), len(self._spots)), dtype=np.bool_)
        self._goes[list(homes), list(homes.values())] = True
        for (pin, requires), spots in needs.items():
            task = Task("", Pose(0, 0), robot=pin, requires=requires)
            self._goes[np.ix_([robot.can_do(task) for robot in robots], spots)] = True
        # A place that nothing uses yet is there for tasks to come, which anyone may get.
        taken = {*np.nonzero(self._goes)[1].tolist(), *self._starts}
        self._goes[:, [spot for spot in named if spot not in taken]] = True

        self._radii = np.array([robot.radius for robot in robots])
        self._floors = _floors(plan, set(self._radii.tolist()), [spot.at for spot in self._spots])
        for goes, robot, start in zip(self._goes, robots, self._starts, strict=True):
            goes &= self._floors[robot.radius].whole.reached_from(start)

    def warnings(self) -> Iterator[Problem]:
        for number, (at, name, subject) in enumerate(self._spots):
            if cuts := self._cuts(number):
                (row, origin, lost), others = cuts[0], len(cuts) - 1
                robot = f"robot {quote(self._mission.robots[row].id)}"
                where = "" if origin == self._starts[row] else f", at {self._spots[origin].name},"
                more = f" It cuts off {others} more robot{'s' * (others > 1)}." if others else ""
                message = (
                    f"{name}, at {self._site.building.show(at, exact=True)}, blocks the only "
                    f"way: a robot that stands there cuts {robot}{where} off from "
                    f"{self._names(lost)}.{more} "
                    "Move it aside, or robots will wait for each other there."
                )
                yield Problem(message, *self._mission.sources.get(subject, Source("")))

    def _add(self, at: Pose, name: str, *subject: str) -> int:
        number = self._numbers.setdefault((at.x, at.y), len(self._spots))
        if number == len(self._spots):
            self._spots.append(_Spot(at, name, (subject[0], subject[1])))
        return number

    def _cuts(self, spot: int) -> list[tuple[int, int, Flags]]:
        """Each robot that is cut off by the widest other robot there: where, and from what."""
        users = np.flatnonzero(self._goes[:, spot])
        widest = users[np.argsort(-self._radii[users], kind="stable")[:2]]
        if not len(widest):
            return []
        standing = np.full(len(self._radii), self._radii[widest[0]])
        standing[widest[0]] = self._radii[widest[1]] if len(widest) > 1 else -1
        cuts: list[tuple[int, int, Flags]] = []
        for radius, other in set(zip(self._radii.tolist(), standing.tolist(), strict=True)):
            floor, centre = self._floors[radius], points([self._spots[spot].at])[0]
            closed = floor.without(centre, radius + other + GAP) if other >= 0 else None
            if closed is not None and _may_part(floor.whole, *closed):
                for row in np.flatnonzero((self._radii == radius) & (standing == other)).tolist():
                    cuts += islice(self._cuts_of(row, floor.whole, *closed), 1)
        return sorted(cuts, key=lambda cut: cut[0])

    def _cuts_of(
        self, row: int, before: Connections, after: Connections, outside: Flags
    ) -> Iterator[tuple[int, int, Flags]]:
        """From its start, and then from one of its places in each group that is left."""
        goals = np.flatnonzero(self._goes[row] & outside)
        firsts = goals[np.sort(np.unique(after.groups[goals], return_index=True)[1])]
        for origin in (self._starts[row], *firsts.tolist()):
            if outside[origin]:
                lost = before.reached_from(origin) & ~after.reached_from(origin)
                if lost[goals].any():
                    yield row, origin, lost & self._goes[row] & outside

    def _names(self, lost: Flags) -> str:
        names = [self._spots[spot].name for spot in np.flatnonzero(lost)]
        if len(names) > _MOST_NAMED:
            names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} more places"]
        return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _floors(plan: FloorPlan, radii: set[float], places: list[Pose]) -> dict[float, Floor]:
    if plan.graph is not None:
        return dict.fromkeys(radii, GraphFloor(plan.graph, places))
    return {
        radius: MapFloor(router.map, router.free, places)
        for radius in radii
        if isinstance(router := plan.router(radius), MapRouter)
    }


def _may_part(before: Connections, after: Connections, outside: Flags) -> bool:
    """Between groups, only a search tells whether a one-way connection is left."""
    old, new = (len(np.unique(each.groups[outside])) for each in (before, after))
    return new > old or (before.is_directed and old > 1)
