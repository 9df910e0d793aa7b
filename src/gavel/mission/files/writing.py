"""Writes a mission as JSON."""

import json
import os
from dataclasses import asdict, fields
from datetime import timedelta

from gavel.mission.building import Building, Floor
from gavel.mission.files.building import written_building
from gavel.mission.files.values import FULL_TURN
from gavel.mission.keys import FLOOR, ROBOT, TASK, VERSION, Key
from gavel.mission.model import Action, Battery, Mission, Pose, Robot, Task
from gavel.mission.wall_clock import WallClock


def dump(mission: Mission) -> str:
    """JSON that `load` reads back as an equal mission, with one robot or task a line.

    The path of a map or graph is made absolute, so the text may be saved anywhere. A robot's
    `overhead` and `spread` are left out: they belong to a calibration. The version is the oldest
    that has the mission's keys.
    """
    is_new = any(t.notes or t.load != 1 or t.days or t.except_on for t in mission.tasks)
    is_new |= any(task.tied_to for task in mission.tasks)
    is_new |= any(robot.charger for robot in mission.robots)
    is_new |= any(task.confirm for task in mission.tasks)
    clock, building = mission.clock, mission.building
    head = {
        "version": VERSION if is_new or building else 1,
        **_files(mission),
        "floors": {floor.name: _files(floor) for floor in mission.floors} or None,
        **written_building(mission),
        "traffic": mission.traffic,
        **(clock.to_json() if clock else {}),
        "places": {name: _plain(pose, building) for name, pose in mission.places.items()} or None,
        "chargers": mission.chargers or None,
        "dock_actions": mission.dock_actions or None,
    }
    parts = [f'"{key}": {_json(value)}' for key, value in head.items() if value is not None]
    for key, keys in (("robots", ROBOT), ("tasks", TASK)):
        lines = (
            f"\n  {_json(_entry(entry, keys, clock, building))}" for entry in getattr(mission, key)
        )
        parts.append(f'"{key}": [{",".join(lines)}\n ]')
    return "{" + ",\n ".join(parts) + "}\n"


def _files(floor: Mission | Floor) -> dict[str, str]:
    return {key: os.path.abspath(path) for key in FLOOR if (path := getattr(floor, key))}


def _entry(
    entry: Robot | Task, keys: dict[str, Key], clock: WallClock | None, building: Building
) -> object:
    names = {key.field or name: name for name, key in keys.items()}
    written = {
        names[field.name]: _plain(value, building)
        for field in fields(entry)
        if field.name in names and (value := getattr(entry, field.name)) != field.default
    }
    if isinstance(entry, Robot) and entry.has_body:
        written["radius"] = entry.radius
    if isinstance(entry, Task) and entry.put_off and clock:  # As a time that the clocks skip.
        opens = clock.at(entry.earliest_start or entry.submit_at) - timedelta(seconds=entry.put_off)
        written["earliest_start" if entry.earliest_start else "submit_at"] = f"{opens:%F %T}"
    return written


def _plain(value: object, building: Building) -> object:
    if isinstance(value, Pose):
        yaw = value.yaw if abs(value.yaw or 0) <= FULL_TURN else f"{value.yaw} rad"
        parts = [part for part in (*building.on_floor(value)[:2], yaw) if part is not None]
        named = dict(zip(Pose._fields, parts, strict=False), floor=building.floor_of(value))
        return named if building.storey(value.x) else parts
    if isinstance(value, Action):
        return {"name": value.name, "parameters": dict(value.parameters)}
    return asdict(value) if isinstance(value, Battery) else value


def _json(value: object) -> str:
    # Escapes keep text exact: reading a file normalises the characters written out in it.
    return json.dumps(value, allow_nan=False, default=float)
