"""Tells traffic control what each robot wants, and tells the fleet who waits for whom."""

import math
from typing import NamedTuple

import numpy as np

from gavel.mission.model import Pose, Robot
from gavel.mission.wording import listing
from gavel.protocol.auctioneer.closed_ways import close_way
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.traffic.closures import Closures
from gavel.protocol.auctioneer.traffic.doors import Doors
from gavel.protocol.auctioneer.traffic.grants import Grants
from gavel.protocol.auctioneer.traffic.guiding.guide import Guide
from gavel.protocol.auctioneer.traffic.lifts import Lifts
from gavel.protocol.auctioneer.traffic.meetings import Meetings
from gavel.protocol.auctioneer.traffic.posts import Posts
from gavel.protocol.devices import DoorState, LiftState
from gavel.protocol.messages import Phase
from gavel.protocol.reasons import Code, Reason
from gavel.protocol.records import RobotMode, TaskState
from gavel.protocol.reports import DeviceStatus, Event, EventKind
from gavel.traffic.control import TrafficControl
from gavel.traffic.geometry import NOTHING
from gavel.traffic.travellers import AT_HOME, Errand, Holdup
from gavel.travel.router import Floats

_WORTH_TELLING = 2.0  # Seconds of waiting.
_TRADE_PERIOD = 15.0  # Seconds, for each so many open tasks.
_TASKS_A_PERIOD = 300
_NO_WAY_PAUSE = 60.0  # Seconds before a robot with no way to a task may win it again.


class _Wait(NamedTuple):
    holdup: Holdup
    since: float
    text: str


class TrafficDispatch:
    def __init__(self, lifecycle: TaskLifecycle) -> None:
        fleet = self._fleet = lifecycle.fleet
        self._lifecycle = lifecycle
        self._control = TrafficControl(fleet.site, fleet.settings.clearance)
        self._grants = Grants(fleet, self._control)
        self._closures = Closures(fleet, self._control, self._grants)
        self._doors = Doors(lifecycle, self._control, self._grants)
        self._lifts = Lifts(lifecycle, self._control, self._grants)
        self._guide = Guide(fleet, self._control, self._grants, self._lifts)
        self._posts, self._meetings = Posts(fleet), Meetings(fleet)
        self._waits: dict[str, _Wait] = {}
        self._stuck_since: dict[str, float] = {}  # Behind a robot that has no reason to leave.
        self._no_way_since: dict[str, float] = {}
        self._is_bound_home: dict[str, bool] = {}
        self._traded_at = -math.inf
        self._immobile: set[str] = set()
        self._under_way: set[str] = set()  # The robots with a task that is ready.
        self._heard: list[str] = []  # In this turn.
        self._is_stale = True
        self._check_at: dict[str, float] = {}  # When a robot will have waited too long.
        self._places: tuple[set[tuple[float, float]], Floats] = set(), NOTHING
        self._are_places_stale = True
        self._control.planner.places = self._needed_places

    @property
    def wakeup(self) -> float:
        """ROS time."""
        if self._is_stale or self._heard:
            return self._fleet.now.ros
        own = self._control.wakeup, self._closures.wakeup, self._meetings.wakeup
        building = self._doors.wakeup, self._lifts.wakeup, self._guide.wakeup
        return min(*own, *building, *self._check_at.values())

    @property
    def devices(self) -> tuple[DeviceStatus, ...]:
        return (*self._doors.statuses, *self._lifts.statuses)

    @property
    def holds_devices(self) -> bool:
        """Whether a mission that ended now would leave a door open, or a robot in a lift."""
        return self._doors.is_in_use or self._lifts.is_in_use

    def hear_device(self, state: DoorState | LiftState) -> None:
        if isinstance(state, DoorState):
            self._doors.hear(state)
        else:
            self._lifts.hear(state)

    def expect(self, robot: Robot) -> None:
        self._grants.expect(robot)

    def hear(self, member: Member) -> None:
        self._grants.hear(member)
        self._closures.hear(member)
        self._want(member)
        self._heard.append(member.id)

    def review(self) -> None:
        """After any change to the tasks or the robots."""
        self._is_stale = self._are_places_stale = True

    def step(self) -> None:
        """A heartbeat's turn only grants floor. Trips are planned in turns of their own."""
        fleet, control, now = self._fleet, self._control, self._fleet.now.ros
        if now < self.wakeup:
            return
        names, self._heard = dict.fromkeys(self._heard), []
        self._closures.update()
        if self._is_stale and not names:
            self._take_in_changes()
        guided = self._lifts.step() + self._guide.due() if self._guide.is_needed else []
        for each in filter(None, map(fleet.members.get, guided)):
            self._want(each)
        if not names:
            control.plan(now)
        if has_doors := fleet.site.building.doors:
            self._doors.tell_control()
        names |= dict.fromkeys([*control.grant(now), *guided])
        if has_doors:
            self._doors.step()
        names |= {name: None for name, at in self._check_at.items() if at <= now}
        for name in names:
            self._grants.send(name)
            self._check_at.pop(name, None)
            if member := fleet.members.get(name):
                self._watch(member)
        for member in self._meetings.review():
            self._want(member)
            self._lifecycle.reconsider()  # Which also has its permit looked at again.

    def _take_in_changes(self) -> None:
        fleet, control, self._is_stale = self._fleet, self._control, False
        for name in list(control.timetable.routes):
            member = fleet.members.get(name)
            if fleet.ledger.robots[name].mode is RobotMode.REMOVED:
                self._grants.withdraw(name)
                self._check_at[name] = -math.inf
            elif member and not member.present and control.immobile(name) != "lost":
                control.freeze(name, "lost")
        if fleet.has_alarm != control.planner.is_evacuating:
            control.planner.is_evacuating = fleet.has_alarm
            for member in fleet.members.values() if fleet.has_alarm else ():
                if member.present and self._grants.is_placed(member.id):
                    self._grants.halt(member)  # Its next route leads to the nearest roomy spot.
        self._posts.review()
        for name, member in fleet.members.items():
            if member.present and name not in control.timetable.routes:
                self._grants.hear(member)  # It has been put back in service.
            # For the rest, the next heartbeat is soon enough.
            if (
                name not in self._under_way
                or member.lets_pass
                or member.progress.task in fleet.tied
            ):
                self._want(member)

    def _needed_places(self) -> Floats:
        """Those of the open tasks and the homes, on which nobody should stand."""
        if self._are_places_stale:
            fleet, self._are_places_stale = self._fleet, False
            homes = (member.robot.home for member in fleet.members.values())
            places = {task.at[:2] for task in fleet.live.values()} | {at[:2] for at in homes if at}
            if places != self._places[0]:
                self._places = places, np.array(list(places), dtype=float).reshape(-1, 2)
        return self._places[1]

    def _watch(self, member: Member) -> None:
        """Tell what the robot waits for, and act on a wait that will not end by itself."""
        control, name = self._control, member.id
        if name in control.timetable.routes and control.immobile(name):
            self._immobile.add(name)
        elif name in self._immobile:
            self._immobile.remove(name)
            self._lifecycle.open_ways()
        is_placed = self._grants.is_placed(name) and member.present
        holdup = (control.holdup(name) or self._guide.wait(name)) if is_placed else None
        self._note_wait(member, holdup)
        self._end_deadlock(member)
        self._check_way(member, control.no_way(name) if is_placed else None)

    def _want(self, member: Member) -> None:
        if not self._grants.is_placed(member.id):
            return
        fleet, progress, home = self._fleet, member.progress, member.robot.home
        errand, busy_until = None, -math.inf
        if progress.phase is Phase.PERFORMING:
            busy_until = max(fleet.now.ros, progress.expected + progress.delay)
        if progress.task in fleet.live:
            task = fleet.live[progress.task]
            ready_at = max([task.earliest_start, *map(self._finish, task.after)])
            if task.id in fleet.tied:
                ready_at = self._meetings.ready_at(member, task, ready_at)
            latest = task.latest_start
            if task.due - task.duration > fleet.now.ros:  # Once overdue, it is no more urgent.
                latest = min(latest, task.due - task.duration)
            order = member.order
            then = fleet.live[order[1]].at if len(order) > 1 and order[0] == task.id else None
            errand = Errand(task.id, task.at, ready_at, task.duration, latest, task.priority, then)
            if task.charger:
                errand = errand._replace(berth=fleet.site.berth(task.charger, member.robot.radius))
            if member.lets_pass:
                errand = errand._replace(ready_at=math.inf)
        is_under_way = errand is not None and errand.ready_at <= fleet.now.ros
        (self._under_way.add if is_under_way else self._under_way.discard)(member.id)
        # It goes home once: a person may have moved it since, or another robot needed the floor.
        is_home = home is not None and progress.pose.distance_to(home) < AT_HOME
        must_charge = bool(progress.unfit) and not progress.immobile
        is_bound = (self._is_bound_home.get(member.id, True) or must_charge) and not is_home
        self._is_bound_home[member.id] = is_bound or errand is not None
        if is_bound and home and not (errand or must_charge):  # Granted floor is not taken back.
            is_bound = not (member.order or fleet.offerable())
        goal = home if is_bound and home else self._posts.of(member)
        if fleet.has_alarm:
            errand, goal = errand if progress.phase is Phase.PERFORMING else None, None
        if fleet.site.building and not (
            fleet.live or fleet.has_work_to_come or fleet.ledger.header.standing
        ):
            goal = None  # The mission is over once all doors and lifts are released.
        self._control.want(member.id, *self._guide.steer(member, errand, goal), busy_until)

    def _finish(self, name: str) -> float:
        """A robot takes a task's place only once its predecessors need no floor any more."""
        fleet = self._fleet
        if name not in fleet.live:
            return -math.inf
        member = fleet.members.get(fleet.holder.get(name, ""))
        if member is None or fleet.state(name) is not TaskState.RUNNING or fleet.live[name].confirm:
            return math.inf
        is_performing = member.progress.phase is Phase.PERFORMING
        return member.progress.expected if is_performing else member.permit.finish

    def _note_wait(self, member: Member, holdup: Holdup | None) -> None:
        fleet, wait = self._fleet, self._waits.get(member.id)
        member.traffic_wait = self._describe(holdup) if holdup else ""
        member.waits_for = (holdup.robot or holdup.held_by) if holdup else ""
        if wait and (
            holdup is None or (holdup.robot, holdup.what) != (wait.holdup.robot, wait.holdup.what)
        ):
            del self._waits[member.id]
            seconds = fleet.now.ros - wait.since
            if seconds >= _WORTH_TELLING:
                text = f"{member.id} has waited {seconds:.0f} s for {wait.text}."
                task, other = member.progress.task, wait.holdup.robot
                self._ask_for_trade()
                fleet.outbox.append(
                    Event(
                        fleet.now.ros,
                        EventKind.WAITED,
                        text,
                        task,
                        member.id,
                        other,
                        seconds,
                        wait.holdup.at,
                        reason=wait.text,
                    )
                )
        if holdup and member.id not in self._waits:
            self._waits[member.id] = _Wait(holdup, fleet.now.ros, member.traffic_wait)
        if holdup is None or holdup.is_passing or self._is_shut_out(member, holdup):
            self._stuck_since.pop(member.id, None)
        else:
            self._stuck_since.setdefault(member.id, fleet.now.ros)

    def _is_shut_out(self, member: Member, holdup: Holdup) -> bool:
        """Whether the robot waits for a closed way. That wait has a limit of its own."""
        return not holdup.robot and self._control.no_way(member.id) is not None

    def _ask_for_trade(self) -> None:
        """Waits fall unevenly, so after a while a trade can shorten the mission."""
        fleet = self._fleet
        if fleet.now.ros >= self._traded_at + _TRADE_PERIOD * math.ceil(
            len(fleet.live) / _TASKS_A_PERIOD
        ):
            self._traded_at = fleet.now.ros
            self._lifecycle.reconsider()

    def _end_deadlock(self, member: Member) -> None:
        """Some floors are too small for their robots to pass each other."""
        wait, name = self._waits.get(member.id), member.progress.task
        if wait is None or member.id not in self._stuck_since or member.order[:1] != [name]:
            return
        is_overdue = self._fleet.now.ros >= self._stuck_since[member.id] + self._fleet.patience
        if is_overdue and self._control.no_way(member.id) is None:
            reason = f"{member.id} found no room to pass, and waited for {wait.text}"
            del self._stuck_since[member.id]  # Its next task has a patience of its own.
            self._lifecycle.abandon(name, Reason(Code.WAY_CLOSED, reason))

    def _describe(self, holdup: Holdup) -> str:
        where = self._fleet.site.building.show(holdup.at)
        if holdup.what:
            return holdup.what
        if holdup.knot:
            return f"room to get past {listing(holdup.knot)} at {where}"
        if not holdup.robot:
            return f"the way at {where} to open"
        is_known = holdup.robot in self._control.timetable.routes
        if is_known and (immobile := self._control.immobile(holdup.robot)):
            return f"{holdup.robot}, {immobile} at {where}"
        return f"{holdup.robot} to leave {where}"

    def _check_way(self, member: Member, obstacle: Holdup | None) -> None:
        """A task that its robot has no way to goes to one that has, or waits with the reason."""
        fleet, name, now = self._fleet, member.progress.task, self._fleet.now.ros
        is_barred = obstacle is not None and self._guide.note_no_way(member.id, obstacle.at)
        closure = obstacle and self._guide.note_closure(member.id, obstacle)
        if obstacle is None or member.order[:1] != [name]:
            self._no_way_since.pop(member.id, None)
            return
        due = self._no_way_since.setdefault(member.id, now) + fleet.settings.stall_time
        if now < due:
            self._check_at[member.id] = due
            return
        del self._no_way_since[member.id]
        if obstacle.knot:
            self._give_up_on_knot(member, name, obstacle)
            return
        reason = f"the way to {name} is closed by {self._describe(obstacle)}"
        if closure:
            reason = f"the way to {name} is closed: {closure.reason}"
        elif not obstacle.robot:
            reason = f"the way to {name} is closed at {fleet.site.building.show(obstacle.at)}"
        able = [other for other in fleet.members.values() if fleet.may_take(other, name)]
        place = fleet.live[name].at
        cut_off = [o for o in able if o is member or not self._may_do_better(o, place, obstacle)]
        if len(cut_off) < len(able):
            for other in cut_off:
                self._lifecycle.bar(name, other.id, now + _NO_WAY_PAUSE)
            self._lifecycle.release([name], reason)
        elif not (is_barred or self._closures.is_lasting(obstacle)):
            self._no_way_since[member.id] = now
            self._check_at[member.id] = now + fleet.settings.stall_time
        elif obstacle.robot or closure:
            self._lifecycle.close_way(name, reason, now + _NO_WAY_PAUSE)
        else:
            until = close_way(self._lifecycle, name, member, obstacle.at)
            self._closures.open_by(obstacle.at, until)

    def _may_do_better(self, member: Member, place: Pose, obstacle: Holdup) -> bool:
        """Whether a robot may have a way to a place, from which the obstacle keeps another.

        One on another floor is expected to meet an obstacle that is on the floor of the place.
        """
        if not self._grants.is_placed(member.id) or self._control.immobile(member.id):
            return False
        storey, route = self._fleet.site.building.storey, self._control.timetable.routes[member.id]
        if storey(route.points[-1, 0]) != storey(place.x):
            return storey(obstacle.at.x) != storey(place.x)
        return self._control.can_reach(member.id, place)

    def _give_up_on_knot(self, member: Member, name: str, knot: Holdup) -> None:
        """The floor has no room, so the task goes to a robot that need not pass, or fails."""
        fleet = self._fleet
        reason = f"{member.id} has no {self._describe(knot)}"
        if any(
            other is not member and fleet.may_take(other, name) for other in fleet.members.values()
        ):
            fleet.tell(EventKind.WARNING, f"{reason}.", task=name, robot=member.id)
            self._lifecycle.bar(name, member.id, fleet.now.ros + fleet.patience)
            self._lifecycle.release([name], reason)
        else:
            self._lifecycle.abandon(name, Reason(Code.WAY_CLOSED, reason))
