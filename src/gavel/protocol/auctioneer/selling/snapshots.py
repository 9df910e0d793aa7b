"""The live fleet as a snapshot, for auctions and for the search."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence

from gavel.frozen import altered
from gavel.mission.model import Task
from gavel.planning.bids import BidTerms
from gavel.planning.pricer import Pricer
from gavel.planning.snapshot import Route, Snapshot
from gavel.planning.waits import WaitTerms
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.eligibility import RELUCTANCE, is_gaining_charge
from gavel.protocol.pricing import route_of


def is_under_way(member: Member) -> bool:
    """Whether the robot has set out for the first task in its queue."""
    return member.progress.under_way and member.order[:1] == [member.progress.task]


def route_now(fleet: FleetState, member: Member, carrying: Mapping[str, dict[str, int]]) -> Route:
    """The robot as its own bidder sees it. `carrying` is that of the whole fleet."""
    queue, loads = [fleet.live[name] for name in member.order], carrying.get(member.id, {})
    now, low = fleet.now.ros, fleet.settings.battery_low
    standing = member.robot, member.progress, member.permit, queue, loads
    return route_of(*standing, now, low, has_chargers=bool(fleet.site.chargers))


def pricer_for(fleet: FleetState, member: Member, terms: BidTerms) -> Pricer:
    """What predicts the robot's prices, if it has no rule of its own."""
    return Pricer(route_now(fleet, member, fleet.carrying()), member.router, terms)


def tasks_and_terms(
    fleet: FleetState, timeline: Timeline, names: Sequence[str], margin: float = 0.0
) -> tuple[tuple[Task, ...], tuple[WaitTerms, ...]]:
    """A snapshot's `tasks` and `terms`, for these open tasks."""
    now, offered = fleet.now.ros, set(names)
    terms = map(timeline.terms, names if timeline.has_terms else ())
    return (
        tuple(_task(fleet, timeline, name, offered, margin) for name in names),
        tuple(each._replace(ready=each.ready - now, due=each.due - now) for each in terms),
    )


def take_snapshot(fleet: FleetState, margin: float) -> Snapshot | None:
    """The snapshot for the search, or None if there is nothing to trade.

    A queued task's window closes up to `margin` earlier, as far as its present start allows.
    """
    excluded = fleet.dependents(fleet.out_of_reach())
    names = [
        name
        for name in fleet.live
        if name not in excluded and (name in fleet.unplaced or _is_queued(fleet, name))
    ]
    timeline = Timeline.of(fleet, delayed=True)
    carrying = fleet.carrying()
    offered = set(names)
    routes = tuple(
        _route(fleet, timeline, member, carrying.get(member.id, {}))
        for member in fleet.members.values()
        if member.present
    )
    routes = tuple(
        route if offered.issuperset(route.carrying) else _closed(route, offered) for route in routes
    )
    if len(names) <= sum(route.locked for route in routes) or _has_no_choice(fleet, routes, names):
        return None
    if doubtful := offered.intersection(fleet.obstructions.tasks):
        routes = tuple(_with_bars(fleet, route, doubtful) for route in routes)
    return Snapshot(routes, *tasks_and_terms(fleet, timeline, names, margin))


def _has_no_choice(fleet: FleetState, routes: Sequence[Route], names: Sequence[str]) -> bool:
    """Whether there is no robot, or only one, which holds all the tasks in their only order."""
    if len(routes) != 1:
        return not routes
    is_chain = all(a in fleet.live[b].after for a, b in itertools.pairwise(routes[0].order))
    return is_chain and len(routes[0].order) == len(names)


def _is_queued(fleet: FleetState, name: str) -> bool:
    return name in fleet.holder and fleet.members[fleet.holder[name]].running != name


def _closed(route: Route, offered: set[str]) -> Route:
    carrying = {name: load for name, load in route.carrying.items() if name in offered}
    return dataclasses.replace(route, carrying=carrying, open=False, locked=len(route.order))


def _with_bars(fleet: FleetState, route: Route, names: set[str]) -> Route:
    barred = (name for name in names if fleet.is_barred(route.robot.id, name))
    return altered(route, barred=frozenset(barred).difference(route.order))


def _route(
    fleet: FleetState, timeline: Timeline, member: Member, carrying: dict[str, int]
) -> Route:
    now, progress = fleet.now.ros, member.progress
    at, free_at, locked = progress.pose, progress.delay, 0
    if member.running:
        at, free_at = fleet.live[member.running].at, timeline.finish(member.running) - now
    elif is_under_way(member) and member.order[0] not in member.stuck_with:
        head = fleet.live[member.order[0]]
        at, free_at, locked = head.at, member.arrival(head, now) - now + progress.delay, 1
    if not member.order and is_gaining_charge(progress):
        free_at += RELUCTANCE
    stuck_with = member.stuck_with  # The search is to find these another robot.
    order = tuple(name for name in member.order if name not in stuck_with)
    return Route(
        altered(member.robot, at=at, speed=member.robot.speed * progress.pace),
        free_at,
        order,
        len(order) if member.is_stalled else max(locked, fleet.fixed(member)),
        carrying,
        member.is_available and not member.is_stalled,
    )


def _task(
    fleet: FleetState, timeline: Timeline, name: str, offered: set[str], margin: float
) -> Task:
    task, now = fleet.live[name], fleet.now.ros
    begun = (timeline.moment(n, task) + task.min_gap for n in task.follows if n not in offered)
    deadline = timeline.deadline(task)
    room = deadline - task.duration - timeline.start[name] if name in timeline.holder else 0.0
    return altered(
        task.among(offered) if task.after or task.bound_to else task,
        earliest_start=max(now, timeline.opens(task)[0], *begun) - now,
        latest_finish=deadline - now - min(margin, max(0.0, room)),
        due=task.due - now,
        robot=fleet.owner(name) or task.robot,
    )
