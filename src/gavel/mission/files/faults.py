"""Loads a faults file."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

from gavel.mission import limits
from gavel.mission.faults import AUCTIONEER, Fault, FaultKind, Faults
from gavel.mission.files.documents import Node, read_document
from gavel.mission.files.fields import Fields
from gavel.mission.model import Mission, Pose
from gavel.mission.rules import number_complaint, pose_complaint
from gavel.mission.series import split_id
from gavel.mission.wording import quote, suggest

# Beside `time`, `kind` and `for`: the keys that each kind needs, and those that it may have.
KEYS_OF: dict[FaultKind, tuple[tuple[str, ...], tuple[str, ...]]] = {
    FaultKind.BLOCK: (("robot",), ("for",)),
    FaultKind.SLOW: (("robot", "factor"), ("for",)),
    FaultKind.DIE: (("robot",), ()),
    FaultKind.RESTART: (("robot", "for"), ()),
    FaultKind.FREEZE: (("robot",), ("for",)),
    FaultKind.DISCONNECT: (("robot",), ("for",)),
    FaultKind.PARTITION: (("side",), ("for",)),
    FaultKind.FAIL_TASK: (("task",), ("for",)),
    FaultKind.LOSE_MESSAGES: (("share",), ("for",)),
    FaultKind.DELAY_MESSAGES: (("seconds",), ("share", "for")),
    FaultKind.BATTERY: (("robot", "share"), ("for",)),
    FaultKind.KILL_AUCTIONEER: ((), ("for",)),
    FaultKind.OBSTACLE: (("at",), ("radius", "for")),
    FaultKind.DEAD_CHARGER: (("at",), ("for",)),
    FaultKind.DRAIN: (("robot", "factor"), ("for",)),
}
_KINDS = {kind.value: kind for kind in FaultKind}
_MOST_NOISE = 10
_MOST_FACTOR = 1_000
_MOST_RADIUS = 1_000


def load_faults(path: str | Path, mission: Mission) -> Faults:
    """Read the faults to put `mission` through, or raise InputError with every problem."""
    fields = Fields(read_document(path))
    if isinstance(fields.root.value, dict):
        fields.version(fields.root.value.get("version"))
    else:
        fields.report(fields.root, 'a faults file is a mapping with "faults:", "noise:" or both.')
        fields.raise_problems()
    keys = fields.mapping(fields.root, "the faults file", ("version", "noise", "faults", "$schema"))
    reader = _FaultReader(fields, mission)
    noise = reader.number(keys.get("noise"), "noise", _MOST_NOISE)
    faults = [reader.fault(node) for node in fields.items(keys.get("faults"), '"faults"')]
    fields.raise_problems()
    return Faults(tuple(fault for fault in faults if fault), noise or 0.0)


class _FaultReader:
    def __init__(self, fields: Fields, mission: Mission) -> None:
        self._fields, self._places = fields, mission.places
        self._robots = dict.fromkeys(robot.id for robot in mission.robots)
        self._tasks = dict.fromkeys(task.id for task in mission.tasks)
        self._series = {task.id for task in mission.tasks if task.every}
        self._mission = mission

    def fault(self, node: Node) -> Fault | None:
        if (kind := self._kind(node)) is None:
            return None
        needed, optional = KEYS_OF[kind]
        what = f"the {kind.value} fault"
        known = ("time", "kind", *needed, *optional)
        keys = self._fields.mapping(node, what, known, required=("time", *needed))
        keys = {key: entry for key, entry in keys.items() if key in known}
        for key in ("time", "for", "factor", "share", "seconds"):
            if key in ("time", *needed) and key in keys and keys[key].is_null and keys[key].value:
                self._fields.report(keys[key], f'{what} has no "{key}". Add it.')
        values: dict[str, Any] = {
            "duration": self._time(keys.get("for"), f"{what}: for", endless="for" in optional),
            "robot": self._member(keys.get("robot"), what, "robot", self._robots),
            "task": self._member(keys.get("task"), what, "task", self._tasks),
            "factor": self.number(keys.get("factor"), f"{what}: factor", _MOST_FACTOR),
            "share": self.number(keys.get("share"), f"{what}: share", 1),
            "seconds": self._time(keys.get("seconds"), f"{what}: seconds"),
            "side": self._side(keys.get("side"), what),
            "at": self._place(keys.get("at"), f"{what}: at"),
            "radius": self.number(keys.get("radius"), f"{what}: radius", _MOST_RADIUS),
        }
        if complaint := self._charging_complaint(kind, values["robot"], values["at"]):
            self._fields.report(node, f"{what} {complaint}")
        if values["factor"] == 0:
            advice = 'To stop a robot, "block" it.' if kind is FaultKind.SLOW else "Make it more."
            self._fields.report(keys["factor"], f"{what}: factor is 0. {advice}")
        time = self._time(keys.get("time"), f"{what}: time") or 0.0
        return Fault(time, kind, **{key: v for key, v in values.items() if v is not None})

    def number(self, node: Node | None, what: str, most: float) -> float | None:
        return self._within(node, what, self._fields.number(node, what), most)

    def _charging_complaint(self, kind: FaultKind, robot: str, at: Pose | None) -> str | None:
        mission = self._mission
        spots = (mission.places[name][:2] for name in mission.chargers)
        if kind is FaultKind.DEAD_CHARGER and at and at[:2] not in spots:
            return "is at no charger. Name one of the mission's chargers."
        powered = (each.id for each in mission.robots if each.battery)
        if kind is FaultKind.DRAIN and robot in self._robots and robot not in powered:
            return f'names {quote(robot)}, which has no "battery". Give it one in the mission.'
        return None

    def _kind(self, node: Node) -> FaultKind | None:
        entry = self._fields.mapping(node, "a fault", required=("kind",)).get("kind")
        name = self._fields.text(entry, "a fault's kind")
        if entry and name and name not in _KINDS:
            advice = suggest(name, _KINDS)
            self._fields.report(entry, f"{quote(name)} is not a kind of fault. {advice}")
        return _KINDS.get(name or "")

    def _time(self, node: Node | None, what: str, *, endless: bool = False) -> float | None:
        time = self._fields.time(node, what, endless=endless)
        return (
            time if endless and time == math.inf else self._within(node, what, time, limits.SECONDS)
        )

    def _within(
        self, node: Node | None, what: str, number: float | None, most: float
    ) -> float | None:
        if node and number is not None and (complaint := number_complaint(number, 0, most)):
            self._fields.report(node, f"{what} {complaint}")
        return number

    def _member(self, node: Node | None, what: str, kind: str, ids: Collection[str]) -> str | None:
        name = self._fields.text(node, f"{what}: {kind}")
        name = name and name.strip()
        if kind == "task" and name and split_id(name)[0] in self._series:
            return name
        if node and name and name not in ids:
            advice = suggest(name, ids, "" if ids else "The mission has none.")
            self._fields.report(
                node, f"{what} names {quote(name)}, which is not a {kind}. {advice}"
            )
        return name

    def _place(self, node: Node | None, what: str) -> Pose | None:
        if node is not None and node.is_null and node.value:
            self._fields.report(node, f"{what} is empty. Write a place, or [x, y].")
            return None
        pose = self._fields.place(node, what, self._places)
        if node and pose and (complaint := pose_complaint(pose)):
            self._fields.report(node, f"{what} {complaint}")
        return pose

    def _side(self, node: Node | None, what: str) -> tuple[str, ...] | None:
        if node is None:
            return None
        side = self._fields.names(node, f"{what}: side")
        if isinstance(node.value, list) and not side:
            self._fields.report(node, f"{what}: side is empty. List the robots that are cut off.")
        for name in side:
            self._member(Node(name, node.line), what, "robot", [*self._robots, AUCTIONEER])
        return side
