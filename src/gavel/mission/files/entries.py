"""Reads the tasks and robots of a document, and traces their problems back to lines."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from gavel.errors import InputError, Problem
from gavel.mission.checks import Finding, size_complaint
from gavel.mission.files.documents import Node
from gavel.mission.files.fields import Fields
from gavel.mission.files.moments import MOMENT_KEYS, MomentReader, Start
from gavel.mission.files.orders import ORDER_KEYS, split_order
from gavel.mission.files.values import parse_scalar
from gavel.mission.model import Action, Battery, ParameterValue, Pose, Robot, Scalar, Source, Task
from gavel.mission.wording import quote

TASK_KEYS = (
    "id",
    "at",
    "duration",
    *MOMENT_KEYS,
    "after",
    "same_robot_as",
    "requires",
    "robot",
    "priority",
    "action",
    "repeatable",
    "every",
    "notes",
)
ROBOT_KEYS = ("id", "at", "speed", "radius", "capabilities", "capacity", "home", "battery")
_NAMING_KEYS = ("after", "same_robot_as", "robot", "home")

NOWHERE = Pose(0.0, 0.0)
"""Stands in, by identity, for a place that could not be read, so that checking can go on."""

_Entry = TypeVar("_Entry", Task, Robot)


@dataclass
class Entries(Generic[_Entry]):
    """Tasks or robots, beside the nodes that they came from."""

    fields: Fields
    nodes: list[Node]
    values: list[_Entry]
    clock_times: dict[tuple[str, str], str] = field(default_factory=dict)

    def report(self, finding: Finding) -> None:
        node = self.nodes[finding.position]
        if isinstance(node.value, dict):
            node = node.value.get(finding.key, node)
        self.fields.report(node, finding.message)

    def sources(self, kind: str) -> dict[tuple[str, str], Source]:
        return {
            (kind, entry.id): Source(self.fields.file, node.line)
            for entry, node in zip(self.values, self.nodes, strict=True)
        }


def read_robots(fields: Fields, node: Node | None, places: Mapping[str, Pose]) -> Entries[Robot]:
    robots: Entries[Robot] = Entries(fields, [], [])
    for entry in _listed(fields, node, "robots"):
        name, what, keys = _open_entry(fields, entry, "robot", ROBOT_KEYS, places)
        given = _given(
            at=fields.place(keys.get("at"), f"{what}: at", places) or NOWHERE,
            speed=fields.number(keys.get("speed"), f"{what}: speed"),
            radius=fields.number(keys.get("radius"), f"{what}: radius"),
            capabilities=fields.names(keys.get("capabilities"), f"{what}: capabilities"),
            capacity=fields.whole_number(keys.get("capacity"), f"{what}: capacity"),
            home=fields.place(keys.get("home"), f"{what}: home", places),
            battery=_battery(fields, keys.get("battery"), f"{what}: battery"),
        )
        if name is not None:
            robots.nodes.append(entry)
            robots.values.append(Robot(name, **given))
    return robots


def read_tasks(
    fields: Fields,
    node: Node | None,
    places: Mapping[str, Pose],
    robots: Collection[str],
    start: Start | None,
) -> Entries[Task]:
    entries = [half for e in _listed(fields, node, "tasks") for half in split_order(fields, e)]
    moments = MomentReader(fields, entries, start)
    tasks: Entries[Task] = Entries(fields, [], [], moments.clock_times)
    names = {*places, *robots, *map(_typed_id, entries)}
    for entry in entries:
        name, what, keys = _open_entry(fields, entry, "task", TASK_KEYS + ORDER_KEYS, names)
        given = _given(
            at=fields.place(keys.get("at"), f"{what}: at", places) or NOWHERE,
            duration=fields.time(keys.get("duration"), f"{what}: duration"),
            after=fields.names(keys.get("after"), f"{what}: after"),
            same_robot_as=_name(fields, keys.get("same_robot_as"), f"{what}: same_robot_as"),
            requires=fields.names(keys.get("requires"), f"{what}: requires"),
            robot=_name(fields, keys.get("robot"), f"{what}: robot"),
            priority=fields.priority(keys.get("priority"), f"{what}: priority"),
            action=_action(fields, keys.get("action"), f"{what}: action"),
            repeatable=fields.truth(keys.get("repeatable"), f"{what}: repeatable"),
            every=_period(fields, keys.get("every"), f"{what}: every"),
            notes=fields.text(keys.get("notes"), f"{what}: notes"),
        )
        given |= moments.read(keys, name or "", what, given.get("duration", 0.0))
        if name is not None:
            tasks.nodes.append(entry)
            tasks.values.append(Task(name, **given))
    return tasks


def _listed(fields: Fields, node: Node | None, kind: str) -> list[Node]:
    entries = fields.items(node, f'"{kind}"')
    if complaint := size_complaint(kind, len(entries)):
        raise InputError(Problem(complaint, fields.file, node.line if node else None))
    return entries


def _typed_id(entry: Node) -> str:
    name = entry.value.get("id") if isinstance(entry.value, dict) else None
    return name.value.strip() if name and isinstance(name.value, str) else ""


def _open_entry(
    fields: Fields, entry: Node, kind: str, known: Collection[str], names: Collection[str]
) -> tuple[str | None, str, dict[str, Node]]:
    """An entry's id, what to call it, and the keys that hold something.

    A bare `null` holds nothing, unless it is among the `names` that could be meant.
    """
    what = f"{kind} {quote(typed)}" if (typed := _typed_id(entry)) else f"a {kind}"
    keys = fields.mapping(entry, what, known, required=("id", "at"))
    name = _name(fields, keys.get("id"), f"{what}: id")
    held = {
        key: node
        for key, node in keys.items()
        if not node.is_null or key == "at" or (key in _NAMING_KEYS and node.value in names)
    }
    return name, what, held


def _given(**values: object) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _name(fields: Fields, node: Node | None, what: str) -> str | None:
    text = fields.text(node, what)
    return None if text is None else text.strip()


def _period(fields: Fields, node: Node | None, what: str) -> float | None:
    seconds = fields.time(node, what)
    if node and seconds == 0:
        fields.report(node, f"{what} is 0. Write a length of time like 30 min, or remove it.")
    return seconds


def _battery(fields: Fields, node: Node | None, what: str) -> Battery | None:
    if node is None:
        return None
    needed = ("lasts", "charges_in")
    keys = fields.mapping(node, what, (*needed, "level"), required=needed)
    for key in needed:
        if key in keys and keys[key].is_null and keys[key].value:
            fields.report(keys[key], f'{what} has no "{key}". Add it.')
    lasts, charges_in = (fields.time(keys.get(key), f"{what} {key}") for key in needed)
    level = fields.share(keys.get("level"), f"{what} level")
    if lasts is None or charges_in is None:
        return None
    return Battery(lasts, charges_in, 1.0 if level is None else level)


def _action(fields: Fields, node: Node | None, what: str) -> Action | None:
    if node is None:
        return None
    if isinstance(node.value, str):
        return Action(node.value.strip()) if node.value else None
    keys = fields.mapping(node, what, ("name", "parameters"), required=("name",))
    name = _name(fields, keys.get("name"), f"{what} name")
    entries = fields.mapping(keys.get("parameters", Node(None)), f"{what} parameters")
    parameters = {
        key: _parameter(fields, entry, f"{what} parameter {quote(key)}")
        for key, entry in entries.items()
    }
    return None if name is None else Action(name, parameters)


def _parameter(fields: Fields, node: Node, what: str) -> ParameterValue:
    entries = node.value if isinstance(node.value, list) else [node]
    scalars: list[Scalar] = []
    for entry in entries:
        if entry.is_null or not isinstance(entry.value, str):
            fields.report(
                entry, f"{what} must be a number, text, true or false, or a list of one of those."
            )
            return ""
        scalars.append(entry.value if entry.quoted else parse_scalar(entry.value))
    if not isinstance(node.value, list):
        return scalars[0]
    if {type(scalar) for scalar in scalars} == {int, float}:
        return tuple(map(float, scalars))
    return tuple(scalars)
