"""Reads the places, robots and closed areas that an operator adds to a running fleet.

Each is a mapping as a mission would have it. Every reader raises InputError.
"""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from gavel.errors import InputError, Problem
from gavel.mission import keys as described
from gavel.mission.building import Polygon
from gavel.mission.files.documents import Node, parse_document
from gavel.mission.files.entries import EntryReader
from gavel.mission.files.fields import Fields
from gavel.mission.keys import Key, Kind
from gavel.mission.model import Mission, Pose, Robot

PLACE = {
    "name": Key(Kind.NAME, "The place's name.", required=True),
    "at": Key(Kind.SECTION, "Its coordinates.", required=True),
    **described.ON_A_FLOOR,
    "move": Key(Kind.TRUTH, "Whether a place that was added before gets these coordinates."),
}
ROBOT = {name: key for name, key in described.ROBOT.items() if name != "charger"}
CLOSURE = {
    "for": Key(Kind.TIME, "How long it stays closed.", 1e-3, field="seconds"),
    "area": Key(Kind.SECTION, "The corners of a zone that the mission does not have."),
    **described.ON_A_FLOOR,
}


class NewPlace(NamedTuple):
    name: str
    at: Pose
    move: bool = False


class NewClosure(NamedTuple):
    """With 0 `seconds`, it lasts until the zone is opened."""

    seconds: float = 0.0
    area: Polygon = ()


def read_place(entry: Mapping[str, Any], mission: Mission) -> NewPlace:
    fields, nodes, given = _read(entry, "the place", PLACE, mission)
    at = _point(fields, nodes["at"], nodes.get("floor"), "the place") if "at" in nodes else None
    _raise_problems(fields)
    assert at is not None
    return NewPlace(at=at, **given)


def read_robot(entry: Mapping[str, Any], mission: Mission) -> Robot:
    """It has no charger of its own, since the other robots would not know of that."""
    fields, _, given = _read(entry, "the robot", ROBOT, mission)
    _raise_problems(fields)
    return Robot(**given)


def read_closure(entry: Mapping[str, Any], mission: Mission) -> NewClosure:
    fields, nodes, given = _read(entry, "the closure", CLOSURE, mission)
    corners = fields.items(nodes.get("area"), "the area")
    area = [_point(fields, each, nodes.get("floor"), "the area") for each in corners]
    if not corners and nodes.keys() & {"area", "floor"}:
        fields.report(fields.root, 'an "area" needs corners, like [[0, 0], [2, 0], [2, 1]].')
    _raise_problems(fields)
    return NewClosure(area=tuple(Pose(at.x, at.y) for at in area if at), **given)


def _read(
    entry: Mapping[str, Any], what: str, known: Mapping[str, Key], mission: Mission
) -> tuple[Fields, dict[str, Node], dict[str, Any]]:
    fields = Fields(parse_document(json.dumps(entry)))
    fields.floors = mission.building.floors
    nodes, given = EntryReader(fields, mission.places).read_checked(fields.root, what, known)
    for name, key in known.items():
        is_lacking = key.required and (name not in nodes or nodes[name].value == "")
        if is_lacking and not fields.problems:
            fields.report(fields.root, f'{what} has no "{name}". Add it.')
    return fields, nodes, given


def _point(fields: Fields, node: Node, floor: Node | None, what: str) -> Pose | None:
    at = fields.place(node, what, {}, floor)
    if at is None and not fields.problems:
        fields.report(node, f"{what} needs x and y, like [4.0, 2.5].")
    return at


def _raise_problems(fields: Fields) -> None:
    """Without their lines, since there is no file."""
    if fields.problems:
        raise InputError(Problem(problem.message) for problem in fields.problems)
