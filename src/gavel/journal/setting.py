"""The mission that a journal was written for, and what has changed in it under open tasks."""

import dataclasses
import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from gavel.journal.encoding import fields
from gavel.mission import Mission, Pose, Task
from gavel.mission.building import Building
from gavel.mission.wording import listing, quote
from gavel.protocol.records import ENDED, Changes, RobotMode, TaskRecord
from gavel.travel.site import Site

# Stored fingerprints have these fields of every task, and others only where they are used.
_ALWAYS = (
    *("id", "at", "duration", "earliest_start", "latest_finish", "after", "same_robot_as"),
    *("required_capabilities", "robot", "priority", "action", "repeatable"),
)


@dataclass(frozen=True)
class Setting:
    """A mission's tasks and floor as digests, its places, and what each of its robots can do.

    A journal of version 1 has only the `fingerprint`, which stands for all the tasks.
    """

    fingerprint: str
    tasks: dict[str, str] | None = None
    floor: str = ""
    places: dict[str, list[Any]] = dataclasses.field(default_factory=dict)
    robots: dict[str, list[Any]] = dataclasses.field(default_factory=dict)
    floors: list[str] = dataclasses.field(default_factory=list)

    @classmethod
    def of(cls, mission: Mission, site: Site) -> "Setting":
        tasks = _tasks(mission)
        return cls(
            _digest(tasks),
            {task.get("id", "start"): _digest([task])[:12] for task in tasks},
            _floor(site),
            {name: list(at) for name, at in mission.places.items()},
            {robot.id: [sorted(robot.capabilities), robot.capacity] for robot in mission.robots},
            list(mission.building.floors),
        )

    def conflicts(self, new: "Setting", ledger: Changes) -> list[str]:
        """What makes it unsafe to resume the ledger under the `new` setting, in sentences."""
        found = [self._other_tasks(new)] if new.fingerprint != self.fingerprint else []
        tasks = [record.task for record in _open(ledger) if not record.task.charger]
        if not tasks:
            return found
        for name, (was, now) in self._moves(new).items():
            if there := [task.id for task in tasks if task.at == was]:
                change = (
                    f"has moved from {self._show(was)} to {new._show(now)}" if now else "is gone"
                )
                found.append(f"The place {quote(name)} {change}, under {_named(there)}.")
        under = f"under {_named([task.id for task in tasks])}"
        if self.tasks is not None and new.floor != self.floor:
            found.append(f"The map or route graph is another, {under}.")
        for name in self._gone(new, ledger):
            found.append(f"The robot {quote(name)} has left the mission, {under}.")
        for name, (capabilities, capacity) in self.robots.items():
            now_has, now_holds = new.robots.get(name, (capabilities, capacity))
            if not set(capabilities) <= set(now_has) or now_holds < capacity:
                found.append(f"The robot {quote(name)} has lost capabilities or capacity, {under}.")
        return found

    def other_changes(self, new: "Setting") -> list[str]:
        """Changes that do no harm, in words."""
        added = [name for name in new.robots if name not in self.robots and self.robots]
        moved = [name for name, (_, now) in self._moves(new).items() if now]
        return [
            *[f"New robots: {listing(added)}."] * bool(added),
            *[f"Places that have moved: {listing(moved)}."] * bool(moved),
        ]

    def carried_over(self, new: "Setting", ledger: Changes) -> Changes:
        """Open tasks follow their places, and robots that have left the mission are removed."""
        moves = {was: now for was, now in self._moves(new).values() if now}
        tasks = [
            dataclasses.replace(record, task=dataclasses.replace(record.task, at=at))
            for record in _open(ledger)
            if (at := moves.get(record.task.at))
        ]
        gone = self._gone(new, ledger)
        robots = [
            dataclasses.replace(record, mode=RobotMode.REMOVED, floor=())
            for record in ledger.robots
            if record.robot in gone
        ]
        header = dataclasses.replace(ledger.header, index=ledger.header.index + 1)
        return Changes(header if tasks or robots else ledger.header, False, (*tasks,), (*robots,))

    def _show(self, pose: Pose) -> str:
        facing = "" if pose.yaw is None else f", facing {pose.yaw:g} rad"
        return Building(tuple(self.floors)).show(pose, exact=True) + facing

    def _moves(self, new: "Setting") -> dict[str, tuple[Pose, Pose | None]]:
        """A place that has only got another name has not gone."""
        return {
            name: (Pose(*at), Pose(*new.places[name]) if name in new.places else None)
            for name, at in self.places.items()
            if new.places.get(name) != at and (name in new.places or at not in new.places.values())
        }

    def _gone(self, new: "Setting", ledger: Changes) -> list[str]:
        removed = {record.robot for record in ledger.robots if record.mode is RobotMode.REMOVED}
        return [name for name in self.robots if name not in new.robots and name not in removed]

    def _other_tasks(self, new: "Setting") -> str:
        old, now = self.tasks or {}, new.tasks or {}
        names = [name for name in old | now if old.get(name) != now.get(name)]
        which = f": it differs in {listing(names)}" if self.tasks is not None else ""
        return f"It belongs to a mission with other tasks{which}."


def fingerprint(mission: Mission) -> str:
    """What tells a mission's tasks from another's."""
    return _digest(_tasks(mission))


def _tasks(mission: Mission) -> list[dict[str, Any]]:
    """A clock time counts as it is written, since its seconds depend on when the file was read."""
    unused = fields(Task("", Pose(0.0, 0.0)))
    by_id = {t.id: fields(dataclasses.replace(t, notes="", put_off=0.0)) for t in mission.tasks}
    for (name, field), typed in mission.clock_times.items():
        if name in by_id:
            by_id[name][field] = typed
    encoded = (by_id[name] for name in sorted(by_id))
    tasks = [{k: v for k, v in task.items() if k in _ALWAYS or v != unused[k]} for task in encoded]
    start = mission.clock_times.get(("", "start"))
    return [*tasks, {"start": start}] if start else tasks


def _digest(tasks: list[dict[str, Any]]) -> str:
    return hashlib.sha256(json.dumps(tasks, sort_keys=True).encode()).hexdigest()


def _floor(site: Site) -> str:
    return hashlib.sha256(b"".join(_floor_parts(site))).hexdigest()


def _floor_parts(site: Site) -> Iterator[bytes]:
    for plan in site.plans:
        if (map := plan.map) is not None:
            yield json.dumps([map.resolution, *map.origin, *map.cells.shape]).encode()
            yield map.cells.tobytes()
        if (graph := plan.graph) is not None:
            yield json.dumps([graph.nodes.tolist(), graph.edges.tolist()]).encode()
    if len(site.plans) > 1:  # A robot's floor is journalled by its place in this list.
        yield json.dumps(site.building.floors).encode()


def _open(ledger: Changes) -> list[TaskRecord]:
    return [record for record in ledger.tasks if record.state not in ENDED]


def _named(tasks: Sequence[str]) -> str:
    return f"the open task{'s' * (len(tasks) > 1)} {listing(tasks)}"
