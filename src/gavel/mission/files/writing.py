"""Writes a mission as JSON."""

import json
import os
from dataclasses import asdict, fields

from gavel.mission.files.entries import ROBOT_KEYS, TASK_KEYS
from gavel.mission.files.fields import VERSION
from gavel.mission.model import Action, Battery, Mission, Pose, Robot, Task


def dump(mission: Mission) -> str:
    """JSON that `load` reads back as an equal mission, with one robot or task a line.

    The path of a map or graph is made absolute, so the text may be saved anywhere. A robot's
    `overhead` and `spread` are left out: they belong to a calibration.
    """
    parts = [f'"version": {VERSION}']
    for key, path in (("map", mission.map), ("graph", mission.graph), ("keepout", mission.keepout)):
        if path is not None:
            parts.append(f'"{key}": {_json(os.path.abspath(path))}')
    if mission.traffic is not None:
        parts.append(f'"traffic": {_json(mission.traffic)}')
    if clock := mission.clock:
        parts.append(f'"start": {_json(clock.at(0).isoformat())}')
        parts.append(f'"timezone": {_json(clock.timezone)}')
    if mission.places:
        places = {name: _plain(pose) for name, pose in mission.places.items()}
        parts.append(f'"places": {_json(places)}')
    if mission.chargers:
        parts.append(f'"chargers": {_json(mission.chargers)}')
    if mission.dock_actions:
        parts.append('"dock_actions": true')
    for key, entries, keys in (
        ("robots", mission.robots, ROBOT_KEYS),
        ("tasks", mission.tasks, TASK_KEYS),
    ):
        lines = ",".join(f"\n  {_json(_entry(entry, keys))}" for entry in entries)
        parts.append(f'"{key}": [{lines}\n ]')
    return "{" + ",\n ".join(parts) + "}\n"


def _entry(entry: Robot | Task, keys: tuple[str, ...]) -> dict[str, object]:
    return {
        field.name: _plain(value)
        for field in fields(entry)
        if field.name in keys and (value := getattr(entry, field.name)) != field.default
    }


def _plain(value: object) -> object:
    if isinstance(value, Pose):
        return [number for number in value if number is not None]
    if isinstance(value, Action):
        return {"name": value.name, "parameters": dict(value.parameters)}
    return asdict(value) if isinstance(value, Battery) else value


def _json(value: object) -> str:
    # Escapes keep text exact: reading a file normalises the characters written out in it.
    return json.dumps(value, allow_nan=False, default=float)
