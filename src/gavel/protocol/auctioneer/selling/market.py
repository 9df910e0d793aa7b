"""The live fleet as an auction sees it, and the auction's state as messages."""

import math
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

from gavel.frozen import altered
from gavel.mission.model import Task
from gavel.planning.auctions.quotes import IndexedLot
from gavel.planning.distances import Layout
from gavel.planning.schedules import Schedules
from gavel.planning.snapshot import Route, Snapshot
from gavel.planning.timing import take_stock
from gavel.planning.waits import LONGEST
from gavel.planning.workload import Workload
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.selling.snapshots import route_now, tasks_and_terms
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.messages import Entry, Offer

# The most places between which all ways are found within one turn, on an open floor and elsewhere.
_TABLE_ON_OPEN_FLOOR, _TABLE_ELSEWHERE = 600, 300


def links_of(fleet: FleetState, name: str) -> tuple[int, tuple[str, ...]]:
    """The size of a task's group, and its ties. A sale counts only if they stay the same."""
    return len(fleet.group(name)), tuple(fleet.tied.get(name, ()))


class Market:
    """The queued tasks and those `for_sale`, at one moment. Only `bidders` may gain any.

    `refused` has pairs of a robot and a task that it is not to be offered again. A market that
    `is_sketch` has no queues, and so is only good for the offers of tasks that need none of those.
    """

    def __init__(
        self,
        fleet: FleetState,
        for_sale: Sequence[str],
        bidders: Collection[str],
        refused: Collection[tuple[str, str]] = (),
        *,
        is_sketch: bool = False,
    ) -> None:
        self._fleet, self.now, self.for_sale = fleet, fleet.now.ros, for_sale
        timeline = Timeline(fleet, alone=True) if is_sketch else Timeline.of(fleet)
        self.members = [
            m for m in fleet.members.values() if m.id in timeline.queues or m.id in bidders
        ]
        offered = set(for_sale)
        names = [name for name in fleet.live if name in offered or name in timeline.holder]
        self.tasks = [fleet.live[name] for name in names]
        self._waits = [timeline.wait(name) for name in names]
        self.links = {name: links_of(fleet, name) for name in for_sale}
        self._owners = {name: owner for name in for_sale if (owner := fleet.owner(name))}

        carrying = fleet.carrying()
        routes = tuple(
            self._with_bars(route_now(fleet, each, carrying), each, each.id in bidders, refused)
            for each in self.members
        )
        if is_sketch:
            routes = tuple(Route(route.robot) for route in routes)
        previous = {name: was for name in for_sale if (was := fleet.unplaced[name].previous)}
        self._snapshot = Snapshot(routes, *tasks_and_terms(fleet, timeline, names), previous)

    def _with_bars(
        self, route: Route, member: Member, is_bidder: bool, refused: Collection[tuple[str, str]]
    ) -> Route:
        """With what `FleetState.may_take` knows beyond pins, capabilities and room."""
        fleet = self._fleet
        if not is_bidder:
            return altered(route, open=False)
        has_limits = member.unfit or member.battery_life < math.inf
        doubtful = self.for_sale if has_limits else self._troubled
        barred = {name for name in doubtful if not fleet.may_take(member, name)}
        barred.update(name for robot, name in refused if robot == member.id)
        return altered(route, barred=frozenset(barred.intersection(self.for_sale)))

    @cached_property
    def _troubled(self) -> list[str]:
        return [n for n in self.for_sale if n in self._fleet.obstructions.tasks]

    @cached_property
    def workload(self) -> Workload:
        site, count = self._fleet.site, len(self.tasks) + len(self.members)
        most = _TABLE_ON_OPEN_FLOOR if site.map is None and site.graph is None else _TABLE_ELSEWHERE
        is_worth_a_table = count <= most and 2 * len(self.for_sale) >= len(self.tasks)
        layout: Layout = "table" if is_worth_a_table else "on demand"
        return Workload(self._snapshot, site, layout)

    def schedules(self) -> Schedules:
        """The robots' queues as they are, for an auction to begin from."""
        schedules = Schedules(self.workload)
        take_stock(schedules)
        return schedules

    def entries(self, schedules: Schedules, robot: int) -> tuple[Entry, ...]:
        """The robot's queue as the auction has it so far."""
        entries = []
        for task in schedules.schedules[robot].order:
            opens, closes = self._window(schedules, task)
            entries.append(Entry(self._task(task), opens, closes, (), *self._waits[task]))
        return tuple(entries)

    def offers(self, schedules: Schedules, lots: Iterable[IndexedLot]) -> tuple[Offer, ...]:
        names, orders, offers = self.workload.names, schedules.orders, []
        for lot in lots:
            for task in lot:
                first, last = schedules.first_slots(task), schedules.last_slots(task)
                follows = names(orders[robot][slot - 1] for robot, slot in first.items())
                precedes = names(orders[robot][slot] for robot, slot in last.items())
                (opens, closes), wait = self._window(schedules, task), self._waits[task]
                sold, name = self._task(task), self.tasks[lot[0]].id
                offers.append(Offer(sold, name, opens, closes, follows, precedes, *wait))
        return tuple(offers)

    def _task(self, index: int) -> Task:
        task = self.tasks[index]
        owner = self._owners.get(task.id)
        return altered(task, robot=owner) if owner else task

    def _window(self, schedules: Schedules, task: int) -> tuple[float, float]:
        earliest_start, latest_start, _ = schedules.windows[task]
        return self.now + min(earliest_start, LONGEST), self.now + latest_start
