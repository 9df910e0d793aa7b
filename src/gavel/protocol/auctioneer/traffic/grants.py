"""Keeps traffic control's picture of each robot true, and sends the robot its grant.

Floor is freed by reported positions, never by the clock. Before a grant leaves, the ledger has the
floor that the robot could reach with it, so a new auctioneer knows a bound on every old grant. It
keeps that floor for the robot until the robot has stopped and said where.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from gavel.mission.model import Pose, Robot
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.messages import OFF_ROUTE, STRAY, Grant
from gavel.protocol.reasons import Code
from gavel.protocol.records import Ride, RobotMode
from gavel.traffic.control import TrafficControl
from gavel.traffic.geometry import gaps, resample
from gavel.traffic.kernel.ordering import NO_NEARER
from gavel.traffic.kernel.timing import NEWSWORTHY
from gavel.traffic.travellers import STALLED
from gavel.travel.berths import DEPTH, is_between
from gavel.travel.router import Floats, points

_RECORDED_AHEAD = 12  # Points beyond a grant, so that only every few grants need a write.
_MOVED = 0.3  # Metres by which a robot that should stand must have been moved.
_WIDEST = 0.5  # Metres: the radius of a robot that this auctioneer has never heard.

IN_A_LIFT = "in a lift"
_UNHEARD = "not heard from"
_IMMOBILE: dict[Code, str] = {
    Code.NOT_LOCALISED: "not localised",
    Code.CANNOT_GET_HOME: "too low on battery to get home",
    **{code: code.value for code in (Code.PAUSED, Code.DRAINED, Code.REMOVED)},
}


@dataclass
class _Link:
    """`is_placed` once the robot has stopped for the route of `grant`, and said where."""

    grant: Grant
    sent_at: float = -math.inf
    is_placed: bool = False
    recorded: frozenset[Pose] = frozenset()


class Grants:
    def __init__(self, fleet: FleetState, control: TrafficControl) -> None:
        self._fleet, self._control = fleet, control
        self._links: dict[str, _Link] = {}
        self._count = 0
        self._unheard: dict[str, Robot] = {}  # Those whose floor is known from the ledger alone.
        for record in fleet.ledger.robots.values():
            if record.floor and record.mode is not RobotMode.REMOVED:
                robot = Robot(record.robot, record.floor[0], radius=record.radius or _WIDEST)
                control.place(robot, record.floor, _UNHEARD)
                self._unheard[robot.id] = robot

    def expect(self, robot: Robot) -> None:
        """A mission's robot that has not been heard is where the mission has it."""
        ledger = self._fleet.ledger
        self._control.place(robot, [robot.at], _UNHEARD)
        record = ledger.robots[robot.id]
        ledger.put_robot(dataclasses.replace(record, floor=(robot.at,), radius=robot.radius))

    def is_placed(self, name: str) -> bool:
        return name in self._links and self._links[name].is_placed

    def hear(self, member: Member) -> None:
        """Take in a robot's latest progress."""
        fleet, progress, link = self._fleet, member.progress, self._links.get(member.id)
        if fleet.ledger.robots[member.id].mode is RobotMode.REMOVED:
            return
        if link is None or link.grant.incarnation != progress.incarnation:
            self.halt(member)
        elif progress.route != link.grant.route:
            self._resend(link)
        elif progress.position == OFF_ROUTE:
            self.halt(member)
        elif not link.is_placed:
            self._place(member, link)
        else:
            self._follow(member, link)

    def halt(self, member: Member) -> None:
        """Have the robot stop for a new route. Until it has, it keeps all that it holds."""
        fleet, control = self._fleet, self._control
        self._unheard.pop(member.id, None)
        if member.id in control.timetable.routes:
            control.freeze(member.id, "stopping")
        else:
            floor = self._standing_floor(member)
            control.place(member.robot, floor, "stopping")
            self._record(member.id, floor)
        self._count += 1
        route = fleet.epoch << 32 | self._count
        record, here = fleet.ledger.robots[member.id], control.timetable.routes[member.id].points[0]
        grant = Grant(
            fleet.epoch,
            self._count,
            member.id,
            member.progress.incarnation,
            route,
            floor=fleet.site.building.floor_of(Pose(*here.tolist())),
            at=record.floor[0] if record.ride is Ride.ARRIVING else None,
        )
        self._links[member.id] = _Link(grant, fleet.now.steady)
        fleet.outbox.append(grant)

    def relocate(self, member: Member, pose: Pose) -> None:
        """A lift has brought the robot to this pose, on what may be another floor."""
        self._control.place(member.robot, [pose], "stopping")
        self._record(member.id, (pose,))
        self.halt(member)

    def withdraw(self, name: str) -> None:
        """A robot that has been removed is taken to be off the floor."""
        self._links.pop(name, None)
        self._unheard.pop(name, None)
        self._control.remove(name)
        self._record(name, ())

    def send(self, name: str) -> None:
        """Send the robot its grant, if that has changed."""
        fleet, control, link = self._fleet, self._control, self._links.get(name)
        if link is None or not link.is_placed or self._control.immobile(name) == IN_A_LIFT:
            return
        route, last = control.timetable.routes[name], link.grant
        task, granted, tail = control.task_at_stop(name), route.granted, route.tail
        arrival = route.arrival if task else 0.0
        reaches = task if granted == route.stop else ""
        is_same = last.first + len(last.points) == route.first + granted + 1
        is_as_early = not abs(arrival - last.arrival) > NEWSWORTHY or reaches
        if is_same and is_as_early and (reaches, task) == (last.task, last.bound_for):
            return
        floor = _poses(route.floor)
        if not link.recorded.issuperset(floor):
            recorded = (*floor, *_poses(route.points[granted + 1 :][:_RECORDED_AHEAD]))
            link.recorded = frozenset(recorded)
            self._record(name, recorded)
        self._count += 1
        link.grant = dataclasses.replace(
            last,
            number=self._count,
            first=route.first + tail,
            points=floor[: granted + 1 - tail],
            task=reaches,
            bound_for=task,
            arrival=arrival if math.isfinite(arrival) else 0.0,
        )
        link.sent_at = fleet.now.steady
        fleet.outbox.append(link.grant)

    def _place(self, member: Member, link: _Link) -> None:
        control, pose = self._control, member.progress.pose
        self._free_floor_behind(member)
        control.place(member.robot, self._standing_floor(member), self._immobile(member))
        link.is_placed = True
        here = points([pose])
        for name, route in list(control.timetable.others(member.id)):
            along = gaps(here, route.points[route.at : route.granted + 1])[0]
            touch = min(member.robot.radius + route.radius, along[0] - NO_NEARER)
            if self.is_placed(name) and along.min() < touch:
                self.halt(self._fleet.members[name])  # Someone has put this robot in its way.

    def _standing_floor(self, member: Member) -> tuple[Pose, ...]:
        """Where the robot is and, if that may be on a dock, the way by which it undocks."""
        site, robot, progress = self._fleet.site, member.robot, member.progress
        for name, place in site.chargers.items() if robot.battery else ():
            berth = site.berth(name, robot.radius)
            if berth is None or progress.pose.distance_to(place) > 2 * DEPTH:
                continue
            charge = self._fleet.live.get(progress.task)
            if progress.charging and charge and charge.charger == name:
                return _poses(resample(points([berth, place])))
            way, timetable = resample(points([progress.pose, place])), self._control.timetable
            if is_between(progress.pose, place, berth) and all(
                gaps(way, route.floor).min() >= timetable.apart(robot.radius, route.radius)
                for _, route in timetable.others(member.id)
            ):
                return _poses(way)
        return (progress.pose,)

    def _free_floor_behind(self, member: Member) -> None:
        """A robot that was granted floor of an unheard one's shows that that one has left it."""
        robots, here = self._fleet.ledger.robots, points([member.progress.pose])
        if gaps(here, points(robots[member.id].floor)).min(initial=math.inf) > _MOVED:
            return
        for name, unheard in self._unheard.items():
            floor = robots[name].floor
            granted = gaps(here, points(floor[:-_RECORDED_AHEAD]))[0]
            left = np.flatnonzero(granted < member.robot.radius + unheard.radius)
            if len(left):
                self._record(name, floor[left[-1] + 1 :])
                self._control.place(unheard, robots[name].floor, _UNHEARD)

    def _follow(self, member: Member, link: _Link) -> None:
        control, progress = self._control, member.progress
        route = control.timetable.routes[member.id]
        control.advance(member.id, progress.position)
        at, here = route.at, progress.pose[:2]
        limit = _MOVED if progress.immobile or at == route.granted else STRAY + 0.1
        is_near = math.dist(here, route.points[at]) <= limit
        if not is_near and gaps(np.array([here]), route.floor).min() > limit:
            self.halt(member)
            return
        immobile = self._immobile(member)
        if immobile and immobile != control.immobile(member.id):
            control.freeze(member.id, immobile)
        elif control.immobile(member.id) and not immobile:
            control.thaw(member.id)
        if progress.grant != link.grant.number:
            self._resend(link)

    def _resend(self, link: _Link) -> None:
        if self._fleet.now.steady >= link.sent_at + self._fleet.settings.resend:
            link.sent_at = self._fleet.now.steady
            self._fleet.outbox.append(link.grant)

    def _record(self, name: str, floor: tuple[Pose, ...]) -> None:
        ledger, member = self._fleet.ledger, self._fleet.members.get(name)
        radius = member.robot.radius if member else ledger.robots[name].radius
        ledger.put_robot(dataclasses.replace(ledger.robots[name], floor=floor, radius=radius))

    def _immobile(self, member: Member) -> str:
        if self._fleet.ledger.robots[member.id].ride in (Ride.ABOARD, Ride.ARRIVING):
            return IN_A_LIFT
        if member.progress.immobile:
            return _IMMOBILE.get(member.unfit_code, "held")
        return STALLED if member.is_stalled else ""


def _poses(rows: Floats) -> tuple[Pose, ...]:
    return tuple(Pose(x, y) for x, y in rows.tolist())
