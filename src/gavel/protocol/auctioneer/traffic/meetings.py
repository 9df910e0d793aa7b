"""When a robot takes the place of a task that is tied in time, and when it leaves it again.

Traffic control counts on a robot to leave its place after the task's duration. One that waits there
for its ties may stand in the very way of those that it waits for.
"""

import math

from gavel.mission.model import Task
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.ties.rendezvous import is_next
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.messages import Phase
from gavel.protocol.records import TaskState
from gavel.traffic.geometry import apart

_FIRST_PAUSE = 8.0  # Seconds for which a robot gives way. They double each time.
_PATIENCE = 2.0  # Seconds for which it may keep another waiting.


class Meetings:
    """Sets each member's `gives_way`. `wakeup` is when to `review` again, in ROS time."""

    def __init__(self, fleet: FleetState) -> None:
        self._fleet = fleet
        self._in_the_way: dict[str, float] = {}  # Since when, by robot.
        self._pauses: dict[str, tuple[str, float, float]] = {}  # Its task, their length and end.
        self.wakeup = math.inf

    def ready_at(self, member: Member, task: Task, ready_at: float) -> float:
        """From when the robot may take the task's place, given that time without the ties."""
        fleet = self._fleet
        if member.gives_way:
            return math.inf
        if not is_next(fleet, task.id):
            return ready_at
        crew = [name for name in fleet.crew(task.id) if fleet.state(name) is TaskState.OPEN]
        if not all(map(self._is_coming, crew)):
            firsts = (name for name in task.follows if fleet.state(name) is TaskState.OPEN)
            is_only_running = len(crew) == 1 and not any(firsts)
            return ready_at + task.min_gap if is_only_running else math.inf
        ready_at = max(fleet.live[name].earliest_start for name in crew)
        for late, early, _ in fleet.ties.bounds:
            if early in crew and fleet.state(late) is TaskState.OPEN and not is_next(fleet, late):
                return max(ready_at, Timeline.of(fleet).start.get(task.id, math.inf))
        return ready_at

    def _is_coming(self, name: str) -> bool:
        """Whether only robots' arrivals keep the task from starting, or from being bounded."""
        fleet = self._fleet
        if not is_next(fleet, name):
            return False
        task = fleet.live[name]
        is_bounded = bool(task.starts_with) or task.max_gap < math.inf
        room = apart(fleet.widest_body, 0.0, fleet.settings.clearance)
        for first in (fleet.live[each] for each in task.follows if each in fleet.live):
            has_begun = fleet.state(first.id) is not TaskState.OPEN
            if first.id == task.starts_with and has_begun:
                continue
            is_apart = task.at.distance_to(first.at) >= room
            is_awaited = is_bounded and first.id in task.tied_to and is_apart
            if not (is_awaited and (has_begun or self._is_coming(first.id))):
                return False
        return True

    def review(self) -> list[Member]:
        """Returns the robots that are to leave their places now, or to come back."""
        fleet, now, changed = self._fleet, self._fleet.now.ros, []
        self.wakeup = math.inf
        if not (fleet.tied or self._pauses):
            return []
        awaited = {member.waits_for for member in fleet.members.values() if member.present}
        for member in fleet.members.values():
            name = member.progress.task
            task, seconds, until = self._pauses.get(member.id, ("", 0.0, -math.inf))
            is_waiting = name in fleet.tied and is_next(fleet, name)
            is_in_place = is_waiting and member.progress.phase is Phase.WAITING
            if is_in_place and member.id in awaited and not member.gives_way:
                due = self._in_the_way.setdefault(member.id, now) + _PATIENCE
                if now >= due:
                    seconds = 2 * seconds if task == name else _FIRST_PAUSE
                    task, seconds, until = self._pauses[member.id] = name, seconds, now + seconds
                else:
                    self.wakeup = min(self.wakeup, due)
            else:
                self._in_the_way.pop(member.id, None)
            gives_way = is_waiting and task == name and now < until
            if gives_way:
                self.wakeup = min(self.wakeup, until)
            if gives_way != member.gives_way:
                member.gives_way = gives_way
                changed.append(member)
        return changed
