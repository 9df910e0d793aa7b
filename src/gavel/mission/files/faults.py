"""Loads a faults file."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from gavel.mission import keys as described
from gavel.mission.faults import AUCTIONEER, Fault, FaultKind, Faults
from gavel.mission.files import formats
from gavel.mission.files.documents import Node
from gavel.mission.files.entries import EntryReader
from gavel.mission.files.fields import Fields
from gavel.mission.files.moments import MomentReader
from gavel.mission.files.starts import Basis, Start
from gavel.mission.model import Mission
from gavel.mission.rules import value_complaint
from gavel.mission.series import split_id
from gavel.mission.wording import quote, suggest

_KINDS = {kind.value: kind for kind in FaultKind}


def load_faults(path: str | Path, mission: Mission) -> Faults:
    """Read the faults to put `mission` through, or raise InputError with every problem."""
    fields = Fields(formats.read_document(path, formats.FAULTS))
    if not isinstance(fields.root.value, dict):
        fields.report(fields.root, 'a faults file is a mapping with "faults:", "noise:" or both.')
        fields.raise_problems()
    version = fields.version(fields.mapping(fields.root, "").get("version"), described.VERSION)
    reader = EntryReader(fields, mission.places, [robot.id for robot in mission.robots])
    keys, given = _checked(reader, fields.root, "the faults file", described.FAULTS)
    entries = [
        (n, fields.mapping(n, "a fault", required=["kind"]))
        for n in fields.items(keys.get("faults"), '"faults"')
    ]
    is_now = mission.clock_times.get(("", "start")) == "now"
    start = Start(mission.clock, Basis.NOW if is_now else Basis.DATE) if mission.clock else None
    times = [keys["time"] for _, keys in entries if "time" in keys]
    moments, names = MomentReader(fields, times, start, version), _Names(mission)
    faults = []
    for entry, keys in entries:
        name = fields.text(keys.get("kind"), "a fault's kind")
        if name in _KINDS:
            what = f"the {name} fault"
            nodes, values = _checked(reader, entry, what, described.fault_keys(_KINDS[name]))
            time = moments.read(nodes, what, {}).get("time", 0.0)
            if complaint := value_complaint(described.FAULT["time"], time):
                fields.report(nodes["time"], f"{what}: time {complaint}")
            values |= {"time": time, "kind": _KINDS[name]}
            faults.append(Fault(**values))
            for key, complaint in names.complaints(faults[-1], values):
                fields.report(nodes[key], f"{what}{complaint}")
        elif name:
            fields.report(
                keys["kind"], f"{quote(name)} is not a kind of fault. {suggest(name, _KINDS)}"
            )
    fields.raise_problems()
    return Faults(tuple(faults), given.get("noise", 0.0))


def _checked(
    reader: EntryReader, entry: Node, what: str, known: Mapping[str, described.Key]
) -> tuple[dict[str, Node], dict[str, Any]]:
    nodes, given = reader.read(entry, what, known)
    for name, node in nodes.items():
        value = given.get(known[name].field or name)
        if value is not None and (complaint := value_complaint(known[name], value)):
            reader.fields.report(node, f"{what}: {name} {complaint}")
    return nodes, given


class _Names:
    """What a fault may name in a mission."""

    def __init__(self, mission: Mission) -> None:
        self._robots = {robot.id: robot for robot in mission.robots}
        self._tasks = {task.id: task for task in mission.tasks}
        self._chargers = [mission.places[name][:2] for name in mission.chargers]

    def complaints(self, fault: Fault, given: Collection[str]) -> Iterator[tuple[str, str]]:
        """The key at fault, and the end of a sentence."""
        series, robot = self._tasks.get(split_id(fault.task)[0]), self._robots.get(fault.robot)
        named: list[tuple[str, str, Collection[str]]] = [
            ("robot", fault.robot, self._robots),
            ("task", "" if series and series.every else fault.task, self._tasks),
            *(("side", name, [*self._robots, AUCTIONEER]) for name in fault.side),
        ]
        for key, name, ids in named:
            if name and name not in ids:
                kind = "task" if key == "task" else "robot"
                advice = suggest(name, ids, "" if ids else "The mission has none.")
                yield (
                    key,
                    f" names {quote(name)}, which is not a {kind}. {advice}",
                )
        if "side" in given and not fault.side:
            yield "side", ": side is empty. List the robots that are cut off."
        if fault.kind is FaultKind.DEAD_CHARGER and fault.at and fault.at[:2] not in self._chargers:
            yield "at", " is at no charger. Name one of the mission's chargers."
        if fault.kind is FaultKind.DRAIN and robot and not robot.battery:
            yield "robot", f' names {quote(robot.id)}, which has no "battery". Give it one.'
