"""The JSON Schemas of missions and faults files, made from `gavel.mission.keys`."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any

from gavel.mission import keys, limits
from gavel.mission.building import Closing, Door, Floor, Lift, Zone
from gavel.mission.faults import Fault, FaultKind, Faults
from gavel.mission.keys import Key, Kind
from gavel.mission.model import DAYS, Battery, Mission, Robot, Task
from gavel.mission.rules import RESERVED_IDS, ROBOT_ID

Schema = dict[str, Any]

_DRAFT = "http://json-schema.org/draft-07/schema#"
_NUMBER = "[0-9.,]+([eE][-+]?[0-9]+)?"
_UNIT = "ms|msec|s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?"
_LENGTH = (
    rf"^\s*([0-9]+:[0-5][0-9]:[0-5][0-9]([.,][0-9]+)?|{_NUMBER}|({_NUMBER} *({_UNIT}) *)+)\s*$"
)
_CLOCK = r"[0-9][:./-][0-9]|[0-9] ?[AaPp]\.?[Mm]|[0-9]{4}|noon|midnight"
_SCALARS = ["string", "number", "boolean"]


def _ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _one_or_list(item: Schema) -> Schema:
    return {"anyOf": [item, {"type": "array", "items": item}]}


def _text(pattern: str) -> Schema:
    return {"type": "string", "pattern": pattern}


_COORDINATE = {"type": "number", "minimum": -limits.METRES, "maximum": limits.METRES}
_ANGLE = {"anyOf": [_COORDINATE, _text("^[-+]?[0-9.e+]+ *(rad|deg|°)$")]}
_PARAMETER = {"anyOf": [_one_or_list({"type": scalar}) for scalar in _SCALARS]}
_DEFINITIONS: dict[str, Schema] = {
    "name": {"type": _SCALARS, "minLength": 1, "maxLength": limits.NAME_LENGTH},
    "time": {"type": ["number", "string"], "pattern": _LENGTH, "examples": [90, "1h 30min"]},
    "moment": {"anyOf": [_ref("time"), _text(_CLOCK)], "examples": ["5 min", "2027-03-25 08:30"]},
    "pose": {
        "type": ["array", "object"],
        "description": "[x, y] or [x, y, yaw].",
        "minItems": 2,
        "maxItems": 3,
        "items": [_COORDINATE, _COORDINATE, _ANGLE],
        "properties": {"x": _COORDINATE, "y": _COORDINATE, "yaw": _ANGLE, "floor": _ref("name")},
        "required": ["x", "y"],
        "additionalProperties": False,
    },
    "place": {"anyOf": [_ref("name"), _ref("pose")]},
    "action": {
        "type": "object",
        "required": ["name"],
        "additionalProperties": False,
        "properties": {
            "name": _ref("name"),
            "parameters": {"type": "object", "additionalProperties": _PARAMETER},
        },
    },
}
_WORDS: dict[Kind, Schema] = {
    Kind.NAME: {"allOf": [_ref("name")]},
    Kind.NAMES: _one_or_list(_ref("name")),
    Kind.TEXT: {"type": _SCALARS},
    Kind.FILE: {"type": "string"},
    Kind.TRUTH: {"type": "boolean"},
    Kind.DAYS: _one_or_list({"type": "string", "examples": [*DAYS, "weekdays", "weekends"]}),
    Kind.DATES: _one_or_list({"type": "string", "examples": ["2027-12-24"]}),
    Kind.PLACE: {"allOf": [_ref("place")]},
    Kind.ACTION: {"anyOf": [_ref("name"), _ref("action")]},
    Kind.BATTERY: {"allOf": [_ref("battery")]},
    Kind.SECTION: {},
}
_NUMBERS: dict[Kind, Schema] = {
    Kind.NUMBER: {"type": "number"},
    Kind.WHOLE: {"type": "integer"},
    Kind.SHARE: {"anyOf": [{"type": "number"}, _text("%$")]},
    Kind.PRIORITY: {"anyOf": [{"type": "integer"}, {"enum": list(keys.PRIORITIES)}]},
    Kind.TIME: {"allOf": [_ref("time")]},
    Kind.OPENS: {"allOf": [_ref("moment")]},
    Kind.CLOSES: {"allOf": [_ref("moment")]},
}


def task_definitions() -> dict[str, Schema]:
    """The schema of a task, under "task", and those that it refers to."""
    task = _object(keys.TASK | keys.ORDER, Task)
    task |= {"required": ["id"], "oneOf": [{"required": ["at"]}, {"required": ["from", "to"]}]}
    return {**_DEFINITIONS, "task": task}


def mission_schema() -> Schema:
    robot = _object(
        keys.ROBOT,
        Robot,
        id={**_text(f"^{ROBOT_ID.pattern}$"), "not": {"enum": list(RESERVED_IDS)}},
    )
    meaning = {"type": ["string", "null"]}
    column = {
        "type": ["string", "null", "object"],
        "additionalProperties": False,
        "properties": {"as": meaning, "values": {"type": "object"}},
    }
    mission = _object(
        keys.MISSION,
        Mission,
        places={"type": "object", "additionalProperties": _ref("pose")},
        chargers={"type": ["array", "string"], "items": _ref("place")},
        robots={"type": "array", "minItems": 1, "maxItems": limits.ROBOTS, "items": _ref("robot")},
        tasks={
            "type": ["array", "string", "null"],
            "maxItems": limits.TASKS,
            "items": _ref("task"),
        },
        columns={"type": "object", "additionalProperties": column},
        **_building(),
    )
    lengths = {"properties": dict.fromkeys(keys.MOMENTS, _ref("time"))}
    return {
        "$schema": _DRAFT,
        "title": f"Gavel mission, version {keys.VERSION}",
        "description": "Metres, radians and seconds from the start, in the frame map. Paths are "
        "relative to this file. `gavel check` also verifies names, cycles, windows and places.",
        **mission,
        "not": {"required": ["map", "graph"]},
        "if": {"not": {"required": ["start"]}},
        "then": {"properties": {"tasks": {"items": lengths}}},
        "definitions": {
            **task_definitions(),
            "robot": robot,
            "battery": _object(keys.BATTERY, Battery),
        },
    }


def _building() -> dict[str, Schema]:
    zone, door, lift = keys.BUILDING.values()
    floor, corners = {"allOf": [_ref("name")]}, {"type": "array", "items": _ref("pose")}
    closed = {"anyOf": [{"type": "boolean"}, _one_or_list(_object(keys.CLOSING, Closing))]}
    area = corners | {"minItems": 3, "maxItems": limits.CORNERS}
    zones = _object(zone | keys.ON_A_FLOOR, Zone, area=area, closed=closed, direction=_ANGLE)
    del zones["properties"]["capacity"]["default"]
    posts = corners | {"minItems": 2, "maxItems": 2}
    stops = {"type": "object", "minProperties": 2, "additionalProperties": _ref("pose")}
    items = {
        "zones": zones,
        "doors": _object(door | keys.ON_A_FLOOR, Door, between=posts, floor=floor),
        "lifts": _object(lift, Lift, stops=stops),
    }
    return {
        "floors": {"type": "object", "additionalProperties": _object(keys.FLOOR, Floor)},
        **{key: {"type": "array", "items": item} for key, item in items.items()},
    }


def faults_schema() -> Schema:
    fault = _object(keys.FAULT, Fault, kind={"enum": [kind.value for kind in FaultKind]})
    fault["required"], fault["allOf"] = ["kind"], []
    for kind in FaultKind:
        own = keys.fault_keys(kind)
        then = {"required": _required(own), "propertyNames": {"enum": list(own)}}
        fault["allOf"].append({"if": {"properties": {"kind": {"const": kind.value}}}, "then": then})
    return {
        "$schema": _DRAFT,
        "title": f"Gavel faults, version {keys.VERSION}",
        **_object(keys.FAULTS, Faults, faults={"type": ["array", "null"], "items": _ref("fault")}),
        "definitions": {**_DEFINITIONS, "fault": fault},
    }


def _object(described: Mapping[str, Key], model: type, **more: Schema) -> Schema:
    """A mapping with these keys, whose defaults are the `model`'s. `more` adds to single keys."""
    defaults = {field.name: field.default for field in fields(model)}
    properties = {}
    for name, key in described.items():
        schema = {"description": key.about, **(_NUMBERS | _WORDS)[key.kind], **more.get(name, {})}
        if key.kind in _NUMBERS:
            schema |= {"minimum": key.least, "maximum": min(key.most, keys.INT32_MAX)}
        elif key.kind is Kind.TEXT:
            schema["maxLength"] = int(key.most)
        default = defaults.get(key.field or name, MISSING)
        if isinstance(default, int | float) and math.isfinite(default):
            schema["default"] = default
        properties[name] = schema
    return {
        "type": "object",
        "required": _required(described),
        "additionalProperties": False,
        "properties": properties,
    }


def _required(described: Mapping[str, Key]) -> list[str]:
    return [name for name, key in described.items() if key.required]
