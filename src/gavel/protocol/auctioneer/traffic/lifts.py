"""Takes robots from floor to floor, one to a lift, and ends each session whatever becomes of them.

    NONE -> BOARDING -> ABOARD -> ARRIVING -> LEAVING -> NONE

Each step of a ride is journalled before anything follows from it. Whenever a robot stands in a
cabin that is not held open for it, it is ABOARD: it is granted nothing until the lift reports
itself open on the right floor, and the robot has been told that floor and its pose there.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gavel.mission.building import Closure, Lift
from gavel.mission.model import Pose
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.traffic.grants import IN_A_LIFT, Grants
from gavel.protocol.auctioneer.traffic.outages import FRESH, RELEASING, REPEAT, SILENCE, Outages
from gavel.protocol.devices import DoorMode, LiftMode, LiftRequest, LiftState
from gavel.protocol.records import Ride, RobotMode, RobotRecord
from gavel.protocol.reports import DeviceStatus, EventKind
from gavel.traffic.control import TrafficControl
from gavel.travel.lift_areas import IN_CABIN, threshold
from gavel.travel.router import Floats

_SESSION = "gavel/"  # And the robot's id.
_AT_THE_STOP = 0.05  # Metres.
# Seconds.
_STUCK_AFTER = 30.0  # Beyond twice what the longest ride takes.
_IN_OTHER_USE = 300.0
_HELD_FOR = 30.0  # A robot that cannot go on. It may still be driving on its last grant.
_TRIES_AGAIN = 150.0
_STUCK = "is stuck"
_TROUBLES = {
    LiftMode.FIRE: "is in fire mode",
    LiftMode.EMERGENCY: "is in emergency mode",
    LiftMode.OFFLINE: "is offline",
}


@dataclass
class _Car:
    """Times are ROS time. The `robot` that has the lift has been unable to go on `idle_since`."""

    lift: Lift
    robot: str = ""
    state: LiftState | None = None
    heard_at: float = -math.inf
    moved_at: float = -math.inf
    request: LiftRequest | None = None
    asked_since: float = math.inf
    unserved_since: float = math.inf
    idle_since: float = math.inf
    is_held_up: bool = False  # By what stands in its way, rather than by its own state.
    shut_in_by: str = ""  # The reason of the closure that stands in its way, if one does.
    ending: str = ""  # A session that is being ended,
    ending_until: float = -math.inf
    sent_at: float = -math.inf


class Lifts:
    def __init__(self, lifecycle: TaskLifecycle, control: TrafficControl, grants: Grants) -> None:
        fleet = self._fleet = lifecycle.fleet
        self._control, self._grants, self._outages = control, grants, Outages(lifecycle, "lift")
        self._building = fleet.site.building
        self._cars = {lift.id: _Car(lift) for lift in self._building.lifts}
        for record in list(fleet.ledger.robots.values()):
            if record.lift in self._cars:
                self._cars[record.lift].robot = record.robot
            elif record.lift:  # The mission has it no more.
                self._record(record.robot, Ride.NONE, lift="", lift_to="")
        self.wakeup = fleet.now.ros if self._cars else math.inf

    @property
    def statuses(self) -> list[DeviceStatus]:
        found = []
        for name, car in self._cars.items():
            state = car.state or LiftState(name, "", DoorMode.UNKNOWN)
            found.append(
                DeviceStatus(name, state.door.value, state.floor, (car.robot,) * bool(car.robot))
            )
        return found

    @property
    def is_in_use(self) -> bool:
        """Whether a ride is under way that can be ended, or a session has yet to end."""
        return any(
            self._fleet.now.ros < car.ending_until or (car.request and not self._outages.of(name))
            for name, car in self._cars.items()
        )

    def holder(self, lift: str) -> str:
        return self._cars[lift].robot

    def own_stop(self, name: str, source: Pose) -> Pose | None:
        """The stop of the robot's lift on the floor of `source`, if it has a lift."""
        own = self._fleet.ledger.robots[name].lift
        lift = next((lift for lift in self._building.lifts if lift.id == own), None)
        return self._building.stop_on(lift, self._building.floor_of(source)) if lift else None

    def is_open_for(self, name: str) -> bool:
        """Whether the robot has a lift, which stands open on the floor that it was sent to."""
        car = self._cars.get(self._fleet.ledger.robots[name].lift)
        if car is None or car.request is None or (state := car.state) is None:
            return False
        is_fresh = car.heard_at >= max(self._fleet.now.ros - FRESH, car.asked_since)
        is_there = (state.session, state.floor) == (car.request.session, car.request.floor)
        is_open = state.door is DoorMode.OPEN and not state.is_moving
        return is_fresh and is_there and is_open and state.mode not in _TROUBLES

    def claim(self, name: str, lift: str, floor: str) -> None:
        """Give a robot a lift that is free or its own, for a ride to that floor."""
        self._cars[lift].robot = name
        self._record(name, Ride.BOARDING, lift=lift, lift_to=floor)
        self.wakeup = self._fleet.now.ros

    def give_up(self, name: str) -> None:
        """The robot needs its lift no more. It keeps it until it is out."""
        self._record(name, Ride.LEAVING, lift_to=self._floor_of(name))
        self.wakeup = self._fleet.now.ros

    def note_shut_in(self, name: str, closure: Closure) -> None:
        """A closure keeps the robot from going on. Its lift, if it has one, says so if blocked."""
        if car := self._cars.get(self._fleet.ledger.robots[name].lift):
            car.shut_in_by = closure.reason

    def try_again(self) -> None:
        """A way has opened, so a robot that closures had shut in has the doors opened at once."""
        for car in (car for car in self._cars.values() if car.shut_in_by):
            car.shut_in_by, car.is_held_up = "", False
            self.wakeup = self._fleet.now.ros

    def hear(self, state: LiftState) -> None:
        car, now = self._cars.get(state.lift), self._fleet.now.ros
        if car is None:
            return
        was, car.state, car.heard_at = car.state or state, state, now
        is_ours = state.session.removeprefix(_SESSION) in self._fleet.ledger.robots
        if is_ours and state.session != _SESSION + car.robot * (car.idle_since + _HELD_FOR > now):
            car.ending, car.ending_until = state.session, now + FRESH
        if (was.floor, was.door, was.is_moving) != (state.floor, state.door, state.is_moving):
            car.moved_at = now
        is_let_go = was.session and not (state.session or was.session.startswith(_SESSION))
        if is_let_go and self._outages.is_stuck(state.lift):
            self._outages.note(state.lift, (), "")
        if car.robot or state.mode != was.mode or now < car.ending_until or self._has_news(car):
            self.wakeup = now

    def step(self) -> list[str]:
        """Returns the robots that have lifts, or have just had."""
        names = [car.robot for car in self._cars.values() if car.robot]
        self.wakeup = math.inf
        for name, car in self._cars.items():
            if car.robot:
                self._follow(car)
            due = self._ask(car)
            self._judge(car)
            self.wakeup = min(
                self.wakeup, due, math.inf if car.robot else self._outages.retry(name)
            )
        return names

    def _has_news(self, car: _Car) -> bool:
        """Whether its last report begins an outage, or ends one."""
        is_bad = car.state is not None and car.state.mode in _TROUBLES
        return is_bad != (self._outages.of(car.lift.id) is not None)

    def _follow(self, car: _Car) -> None:
        """Take the next step of the ride."""
        fleet, name = self._fleet, car.robot
        record, member = fleet.ledger.robots[name], fleet.members.get(name)
        route = self._control.timetable.routes.get(name)
        stop = self._building.stop_on(car.lift, self._floor_of(name)) if route else None
        if record.mode is RobotMode.REMOVED or route is None or stop is None:
            self._release(car)
            return
        is_placed = member is not None and member.present and self._grants.is_placed(name)
        is_open, ahead = self.is_open_for(name), route.points[route.at : route.granted + 1]
        self._note_idleness(car, member if is_placed else None)
        if record.ride is Ride.ABOARD:
            if member and is_placed and is_open:
                self._arrive(car, record, member.progress.pose, stop)
        elif record.ride is Ride.ARRIVING:
            if member and is_placed:
                self._record(name, Ride.LEAVING)
                self._grants.hear(member)
        elif not len(threshold(stop).within(route.floor, route.radius)):
            if record.ride is Ride.LEAVING or self._is_idle(car):
                self._release(car)
        elif member and is_placed and (gap := _nearest(ahead, stop)) < IN_CABIN:
            has_boarded = record.ride is Ride.BOARDING and gap < _AT_THE_STOP
            if len(ahead) == 1 and (has_boarded or not is_open):
                self._record(name, Ride.ABOARD)
                self._control.freeze(name, IN_A_LIFT)
            elif not is_open:
                self._grants.halt(member)

    def _note_idleness(self, car: _Car, member: Member | None) -> None:
        """One that is stalled or shut in needs the doors open to try, so has them now and then."""
        fleet, now = self._fleet, self._fleet.now.ros
        if member is None or member.progress.immobile:
            car.idle_since = min(car.idle_since, now)
            return
        route = self._control.timetable.routes[member.id]
        if self.is_open_for(member.id) and (member.is_stalled or self._control.no_way(member.id)):
            car.idle_since, car.is_held_up = min(car.idle_since, now), True
            return
        is_moving = route.at < route.granted and not member.is_stalled
        has_work = fleet.live or fleet.ledger.header.standing
        if is_moving or not car.is_held_up or (has_work and now >= car.idle_since + _TRIES_AGAIN):
            car.idle_since, car.is_held_up = math.inf, False

    def _arrive(self, car: _Car, record: RobotRecord, pose: Pose, start: Pose) -> None:
        """The robot stands in the cabin as it did. Only stops that both have a yaw tell a turn."""
        end = self._building.stop_on(car.lift, record.lift_to) or start
        turn = 0.0 if start.yaw is None or end.yaw is None else end.yaw - start.yaw
        east, north = (
            (pose.x - start.x, pose.y - start.y) if pose.distance_to(start) < 1 else (0, 0)
        )
        x = end.x + east * math.cos(turn) - north * math.sin(turn)
        y = end.y + east * math.sin(turn) + north * math.cos(turn)
        self._record(car.robot, Ride.ARRIVING)
        self._grants.relocate(self._fleet.members[car.robot], Pose(x, y, (pose.yaw or 0.0) + turn))
        if end != start:
            text = f"{car.robot} has come to {record.lift_to} by {car.lift.id}."
            self._fleet.tell(EventKind.ROBOT_CHANGED, text, robot=car.robot)

    def _release(self, car: _Car) -> None:
        self._record(car.robot, Ride.NONE, lift="", lift_to="")
        car.robot, car.idle_since, car.is_held_up, car.shut_in_by = "", math.inf, False, ""

    def _is_idle(self, car: _Car) -> bool:
        return self._fleet.now.ros >= car.idle_since + _HELD_FOR

    def _ask(self, car: _Car) -> float:
        """Send the requests that are due. Returns when the next are."""
        fleet, now, name = self._fleet, self._fleet.now.ros, car.lift.id
        wanted = None
        if car.robot and not self._is_idle(car) and not (car.state and car.state.mode in _TROUBLES):
            record = fleet.ledger.robots[car.robot]
            floor = record.lift_to if record.ride is Ride.ABOARD else self._floor_of(car.robot)
            wanted = LiftRequest(name, _SESSION + car.robot, floor)
        if wanted != car.request:
            if car.request and (wanted is None or wanted.session != car.request.session):
                car.ending, car.ending_until = car.request.session, now + RELEASING
            car.request, car.sent_at = wanted, -math.inf
            car.asked_since = car.unserved_since = now if wanted else math.inf
        if wanted and wanted.session == car.ending:
            car.ending_until = -math.inf
        requests = [wanted] if wanted else []
        if now < car.ending_until:
            floor = car.state.floor if car.state else self._building.floor_of(car.lift.stops[0])
            requests.insert(0, LiftRequest(name, car.ending, floor, ends=True))
        if requests and now >= car.sent_at + REPEAT:
            car.sent_at = now
            fleet.outbox += requests
        return car.sent_at + REPEAT if requests else now + REPEAT if car.robot else math.inf

    def _judge(self, car: _Car) -> None:
        """Note what is wrong with the lift, or that nothing is."""
        now, lift, state, outages = self._fleet.now.ros, car.lift, car.state, self._outages
        if is_serving := car.robot and self.is_open_for(car.robot):
            car.unserved_since = now
            outages.note_working(lift.id)
        is_taken = state and car.request and state.session not in ("", car.request.session)
        longest, known = lift.ride_time(lift.stops[0], lift.stops[-1]), outages.of(lift.id)
        still_since = math.inf if is_taken else max(car.unserved_since, car.moved_at)
        if state and state.mode in _TROUBLES:
            outages.note(lift.id, (), _TROUBLES[state.mode])
        elif now >= max(car.heard_at, car.asked_since) + SILENCE:
            outages.note(lift.id, (), "does not answer")
        elif self._is_idle(car):
            why = car.shut_in_by and f", as {car.shut_in_by}"
            outages.note(lift.id, (), f"is blocked by {car.robot}{why}")
        elif now >= still_since + 2 * longest + _STUCK_AFTER:
            outages.note(lift.id, (), _STUCK, is_retried=True)
        elif now >= car.unserved_since + longest + _IN_OTHER_USE:
            outages.note(lift.id, (), "is kept by someone else", is_retried=True)
        elif known and car.heard_at > known.since:
            has_moved = known.reason.endswith(_STUCK) and car.moved_at > known.since
            if has_moved or is_serving or not outages.is_stuck(lift.id):
                outages.note(lift.id, (), "")

    def _floor_of(self, name: str) -> str:
        return self._building.floor_of(Pose(*self._control.timetable.routes[name].points[0]))

    def _record(self, name: str, ride: Ride, **more: Any) -> None:
        record = self._fleet.ledger.robots[name]
        changed = dataclasses.replace(record, ride=ride, **more)
        if changed != record:
            self._fleet.ledger.put_robot(changed)


def _nearest(points: Floats, stop: Pose) -> float:
    return float(np.hypot(*(points - stop[:2]).T).min())
