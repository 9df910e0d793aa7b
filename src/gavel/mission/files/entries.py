"""Reads tasks, robots and other entries by the description of their keys."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from gavel.errors import InputError, Problem
from gavel.mission import keys as described
from gavel.mission.checks import Finding, size_complaint
from gavel.mission.files import values
from gavel.mission.files.dates import parse_date, parse_days
from gavel.mission.files.documents import Node
from gavel.mission.files.fields import Fields
from gavel.mission.files.moments import MomentReader
from gavel.mission.files.orders import split_orders
from gavel.mission.files.starts import Start
from gavel.mission.keys import Key, Kind
from gavel.mission.model import DAYS, Action, Battery, ParameterValue, Pose, Robot, Source, Task
from gavel.mission.rules import value_complaint
from gavel.mission.wording import quote

NOWHERE = Pose(0.0, 0.0)
"""Stands in, by identity, for a place that could not be read, so that checking can go on."""

_Entry = TypeVar("_Entry", Task, Robot)

_TASK_KEYS = described.TASK | described.ORDER
_PARSERS: dict[Kind, Callable[[str, str], object]] = {
    Kind.TRUTH: lambda text, _: values.parse_truth(text),
    Kind.NUMBER: values.parse_number,
    Kind.WHOLE: values.parse_whole_number,
    Kind.SHARE: values.parse_share,
    Kind.PRIORITY: values.parse_priority,
}
_NAMING = (Kind.NAME, Kind.NAMES, Kind.PLACE)


class Context(NamedTuple):
    """What a mission tells the reader of its tasks. `version` is that of their file."""

    places: Mapping[str, Pose]
    robots: Sequence[Robot]
    columns: Mapping[str, str]
    start: Start | None
    version: int | None = None
    floors: tuple[str, ...] = ()

    @property
    def names(self) -> set[str]:
        return {name for robot in self.robots for name in (robot.id, *robot.capabilities)}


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


@dataclass
class EntryReader:
    """Reads a key's value by its kind. `names` are the tasks, robots and capabilities there are."""

    fields: Fields
    places: Mapping[str, Pose]
    names: Collection[str] = ()
    day_first: bool | None = None

    def read(
        self, entry: Node, what: str, known: Mapping[str, Key]
    ) -> tuple[dict[str, Node], dict[str, Any]]:
        """The keys that hold something, and by their fields the values of all but moments.

        A bare `null` holds nothing, unless it is a name that could be meant.
        """
        nodes, given = {}, {}
        for name, node in self.fields.mapping(entry, what, known).items():
            if (key := known.get(name)) is None:
                continue
            is_named = node.is_null and (node.value in self.names or node.value in self.places)
            if not node.is_null or (key.kind in _NAMING and (key.required or is_named)):
                nodes[name] = node
                if (value := self.value(key, node, f"{what}: {name}")) is not None:
                    given[key.field or name] = value
            elif key.required and node.value:
                self.fields.report(node, f'{what} has no "{name}". Add it.')
        return nodes, given

    def read_checked(
        self, entry: Node, what: str, known: Mapping[str, Key]
    ) -> tuple[dict[str, Node], dict[str, Any]]:
        """Like `read`, for an entry that the checks of tasks and robots will not see."""
        nodes, given = self.read(entry, what, known)
        for name, node in nodes.items():
            value = given.get(known[name].field or name)
            if value is not None and (complaint := value_complaint(known[name], value)):
                self.fields.report(node, f"{what}: {name} {complaint}")
        return nodes, given

    def value(self, key: Key, node: Node, what: str) -> Any:
        fields = self.fields
        if parser := _PARSERS.get(key.kind):
            return fields.parse(node, what, parser, fields.decimal_mark)
        match key.kind:
            case Kind.OPENS | Kind.CLOSES:
                return None
            case Kind.NAME:
                return (text := fields.text(node, what)) and text.strip()
            case Kind.TEXT:
                return fields.text(self.whole(node, what), what)
            case Kind.NAMES:
                names = (fields.text(each, what) for each in _split(node, self.names))
                return tuple(dict.fromkeys(name.strip() for name in names if name is not None))
            case Kind.DAYS:
                days = [fields.parse(each, what, parse_days) or () for each in _split(node, DAYS)]
                if not days:
                    fields.report(node, f"{what} lists no day. Add one, or remove the key.")
                return tuple(day for day in DAYS if any(day in some for some in days))
            case Kind.DATES:
                dates = (fields.parse(n, what, parse_date, self.day_first) for n in _split(node))
                return tuple(sorted(set(filter(None, dates))))
            case Kind.TIME:
                return math.inf if node.value in values.NEVER else fields.time(node, what)
            case Kind.PLACE:
                return fields.place(node, what, self.places)
            case Kind.ACTION:
                return self._action(node, what)
            case Kind.BATTERY:
                _, given = self.read(node, what, described.BATTERY)
                return Battery(**given) if given.keys() >= {"lasts", "charges_in"} else None
        return None

    def whole(self, node: Node, what: str) -> Node:
        """The node, which is refused if YAML has cut off its end as a comment: `Order #12`."""
        if node.tail[:1] == " " and re.search(r"[^-+\d.]", text := str(node.value)):
            readings = f"{quote(text)} with a comment", "all text"
            cure = 'Put quotes around it, or a space after the "#".'
            self.fields.refuse(node, what, values.Ambiguous("#", text + node.tail, *readings, cure))
        return node

    def _action(self, node: Node, what: str) -> Action | None:
        fields = self.fields
        if isinstance(node.value, str):
            return Action(node.value.strip()) if node.value else None
        keys = fields.mapping(node, what, ("name", "parameters"), required=("name",))
        name = fields.text(keys.get("name"), f"{what} name")
        entries = fields.mapping(keys.get("parameters", Node(None)), f"{what} parameters")
        parameters = {
            key: self._parameter(entry, f"{what} parameter {quote(key)}")
            for key, entry in entries.items()
        }
        return None if name is None else Action(name.strip(), parameters)

    def _parameter(self, node: Node, what: str) -> ParameterValue:
        entries = node.value if isinstance(node.value, list) else [node]
        if any(entry.is_null or not isinstance(entry.value, str) for entry in entries):
            message = f"{what} must be a number, text, true or false, or a list of one of those."
            self.fields.report(node, message)
            return ""
        parse, whole = self.fields.parse, self.whole
        scalars: list[Any] = [
            each.value if each.quoted else parse(whole(each, what), what, values.parse_scalar)
            for each in entries
        ]
        if None in scalars:
            return ""
        if {type(scalar) for scalar in scalars} == {int, float}:
            return tuple(map(float, scalars))
        return tuple(scalars) if isinstance(node.value, list) else scalars[0]


def read_robots(fields: Fields, node: Node | None, places: Mapping[str, Pose]) -> Entries[Robot]:
    robots: Entries[Robot] = Entries(fields, [], [])
    reader = EntryReader(fields, places)
    for entry in _listed(fields, node, "robots"):
        _, given = reader.read(entry, called("robot", entry), described.ROBOT)
        if "id" in given:
            robots.nodes.append(entry)
            robots.values.append(Robot(**{"at": NOWHERE, **given}))
    return robots


def read_tasks(fields: Fields, node: Node | None, context: Context) -> Entries[Task]:
    places, _, _, start, version, fields.floors = context
    entries = split_orders(fields, _listed(fields, node, "tasks"))
    timed = [
        each
        for entry in entries
        if start and isinstance(entry.value, dict)
        for key, node in entry.value.items()
        if key in described.MOMENTS or key == "except"
        for each in (_split(node) if key == "except" else [node])
    ]
    moments = MomentReader(fields, timed, start, None if start else version)
    names = {*context.names, *map(_typed_id, entries)}
    reader = EntryReader(fields, places, names, moments.spellings.day_first)
    tasks: Entries[Task] = Entries(fields, [], [], moments.clock_times)
    for entry in entries:
        nodes, given = reader.read(entry, what := called("task", entry), _TASK_KEYS)
        if given.get("every") == 0:
            message = f"{what}: every is 0. Write a length of time like 30 min, or remove it."
            fields.report(nodes["every"], message)
        elif given.get("days"):
            given.setdefault("every", 86400.0)
        if given.get("max_gap") == math.inf and "starts_with" in given:
            message = f"{what}: with starts_with, max_gap needs a length of time, like 30 min."
            fields.report(nodes["max_gap"], message)
        given |= moments.read(nodes, what, given)
        if "latest_start" in given:
            finish = given.pop("latest_start") + given.get("duration", 0.0)
            given["latest_finish"] = min(finish, given.get("latest_finish", math.inf))
        if "id" in given:
            reader.whole(nodes["id"], f"{what}: id")
            tasks.nodes.append(entry)
            tasks.values.append(Task(**{"at": NOWHERE, **given}))
    return tasks


def _listed(fields: Fields, node: Node | None, kind: str) -> list[Node]:
    entries = fields.items(node, f'"{kind}"')
    if complaint := size_complaint(kind, len(entries)):
        raise InputError(Problem(complaint, fields.file, node.line if node else None))
    return entries


def _split(node: Node, known: Collection[str] = ()) -> list[Node]:
    """A list's entries, or those of one value with commas."""
    if isinstance(node.value, str):
        return [Node(name, node.line, True) for name in values.split_names(node.value, known)]
    return node.value if isinstance(node.value, list) else [node]


def _typed_id(entry: Node) -> str:
    name = entry.value.get("id") if isinstance(entry.value, dict) else None
    return name.value.strip() if name and isinstance(name.value, str) else ""


def called(kind: str, entry: Node) -> str:
    return f"{kind} {quote(name)}" if (name := _typed_id(entry)) else f"a {kind}"
