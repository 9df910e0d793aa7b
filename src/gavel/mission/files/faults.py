"""Loads a faults file."""

from pathlib import Path

from gavel.mission import keys as described
from gavel.mission.faults import Fault, FaultCheck, FaultKind, Faults
from gavel.mission.files import formats
from gavel.mission.files.entries import EntryReader
from gavel.mission.files.fields import Fields
from gavel.mission.files.moments import MomentReader
from gavel.mission.files.starts import Basis, Start
from gavel.mission.model import Mission
from gavel.mission.rules import value_complaint
from gavel.mission.wording import quote, suggest

_KINDS = {kind.value: kind for kind in FaultKind}


def load_faults(path: str | Path, mission: Mission) -> Faults:
    """Read the faults to put `mission` through, or raise InputError with every problem."""
    fields = Fields(formats.read_document(path, formats.FAULTS))
    if not isinstance(fields.root.value, dict):
        fields.report(fields.root, 'a faults file is a mapping with "faults:", "noise:" or both.')
        fields.raise_problems()
    fields.floors = mission.building.floors
    version = fields.version(fields.mapping(fields.root, "").get("version"), described.VERSION)
    reader = EntryReader(fields, mission.places, [robot.id for robot in mission.robots])
    keys, given = reader.read_checked(fields.root, "the faults file", described.FAULTS)
    listed = fields.items(keys.get("faults"), '"faults"')
    entries = [(node, fields.mapping(node, "a fault", required=["kind"])) for node in listed]
    is_now = mission.clock_times.get(("", "start")) == "now"
    start = Start(mission.clock, Basis.NOW if is_now else Basis.DATE) if mission.clock else None
    times = [keys["time"] for _, keys in entries if "time" in keys]
    moments, check = MomentReader(fields, times, start, version), FaultCheck(mission)
    faults = []
    for entry, keys in entries:
        name = fields.text(keys.get("kind"), "a fault's kind")
        if name in _KINDS:
            what = f"the {name} fault"
            nodes, values = reader.read_checked(entry, what, described.fault_keys(_KINDS[name]))
            time = moments.read(nodes, what, {}).get("time", 0.0)
            if complaint := value_complaint(described.FAULT["time"], time):
                fields.report(nodes["time"], f"{what}: time {complaint}")
            values |= {"time": time, "kind": _KINDS[name]}
            faults.append(Fault(**values))
            for key, complaint in check.complaints(faults[-1]):
                fields.report(nodes.get(key, entry), f"{what} {complaint}")
            if values.get("side") == ():
                fields.report(entry, f"{what}: side is empty. List the robots that are cut off.")
        elif name:
            advice = suggest(name, _KINDS)
            fields.report(keys["kind"], f"{quote(name)} is not a kind of fault. {advice}")
    fields.raise_problems()
    return Faults(tuple(faults), given.get("noise", 0.0))
