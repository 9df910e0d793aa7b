"""The calibration file: each robot's real speed, overhead and spread."""

import dataclasses
import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from gavel.errors import InputError, Problem
from gavel.mission import InputWarning, Mission, limits
from gavel.mission.files.documents import Node
from gavel.mission.files.fields import Fields
from gavel.mission.files.formats import read_document
from gavel.mission.keys import ROBOT
from gavel.mission.rules import number_complaint
from gavel.mission.wording import listing, quote

CALIBRATION_VERSION = 1
_RANGES = {
    "speed": (ROBOT["speed"].least, ROBOT["speed"].most),
    "overhead": (0.0, limits.SECONDS),
    "spread": (0.0, 10.0),
}
_HEADING = (
    "# A trip takes (overhead + metres / speed) seconds, times a log-normal of sigma `spread`.\n"
)


class Fit(NamedTuple):
    """`speed_error` is the standard error of `speed`, as a share of it."""

    speed: float
    overhead: float
    spread: float
    trips: int
    speed_error: float


def to_json(fits: Mapping[str, Fit]) -> dict[str, Any]:
    robots = {
        robot: {
            "speed": float(f"{fit.speed:.4g}"),
            "overhead": round(fit.overhead, 2),
            "spread": round(fit.spread, 3),
            "trips": fit.trips,
        }
        for robot, fit in fits.items()
    }
    return {"version": CALIBRATION_VERSION, "robots": robots}


def to_yaml(fits: Mapping[str, Fit]) -> str:
    lines = [f"{_HEADING}version: {CALIBRATION_VERSION}", "robots:"]
    for robot, values in to_json(fits)["robots"].items():
        entries = ", ".join(f"{key}: {value}" for key, value in values.items())
        name = robot if robot.isidentifier() else json.dumps(robot, ensure_ascii=False)
        lines.append(f"  {name}: {{{entries}}}")
    return "\n".join(lines) + "\n"


def calibrated(mission: Mission, path: str | Path) -> Mission:
    """The mission with the file's figures. It may list other robots too, and leave some out.

    A robot whose spread was never measured gets the widest of the others, so that no plan relies
    on it for being the steadiest.
    """
    figures = _read(path)
    others = [robot.id for robot in mission.robots if robot.id not in figures]
    if others and len(others) == len(mission.robots):
        has = f"It has {listing(figures)}" if figures else "It has no robots"
        message = f"this calibration has none of the mission's robots, {listing(others)}. {has}."
        raise InputError(Problem(message, str(path)))
    if others:
        text = f"{path}: there is no entry for {listing(others)}; the mission's speed stands."
        warnings.warn(text, InputWarning, stacklevel=2)
    entries = {robot.id: figures.get(robot.id, {}) for robot in mission.robots}
    unmeasured = [r.id for r in mission.robots if not r.spread and "spread" not in entries[r.id]]
    spreads = [entry["spread"] for entry in entries.values() if "spread" in entry]
    if unmeasured and any(spreads):
        entries |= {id: {**entries[id], "spread": max(spreads)} for id in unmeasured}
        taken = f"the others' widest, {max(spreads):g}, is taken"
        text = f"{path}: there is no spread for {listing(unmeasured)}, so {taken}."
        warnings.warn(text, InputWarning, stacklevel=2)
    robots = (dataclasses.replace(robot, **entries[robot.id]) for robot in mission.robots)
    return dataclasses.replace(mission, robots=tuple(robots))


def _read(path: str | Path) -> dict[str, dict[str, Any]]:
    fields = Fields(read_document(path))
    if isinstance(fields.root.value, dict):
        fields.version(fields.root.value.get("version"))
    keys = fields.mapping(fields.root, "a calibration", ("version", "robots"), ("robots",))
    entries = fields.mapping(keys["robots"], '"robots"') if "robots" in keys else {}
    figures = {name.strip(): _read_robot(fields, name, node) for name, node in entries.items()}
    fields.raise_problems()
    return figures


def _read_robot(fields: Fields, name: str, node: Node) -> dict[str, Any]:
    what = f"robot {quote(name)}"
    keys = fields.mapping(node, what, (*_RANGES, "trips"))
    fields.whole_number(keys.get("trips"), f"{what}: trips")
    values: dict[str, Any] = {
        "speed": fields.number(keys.get("speed"), f"{what}: speed"),
        "overhead": fields.time(keys.get("overhead"), f"{what}: overhead"),
        "spread": fields.number(keys.get("spread"), f"{what}: spread"),
    }
    values = {key: value for key, value in values.items() if value is not None}
    for key, value in values.items():
        if complaint := number_complaint(value, *_RANGES[key]):
            fields.report(keys[key], f"{what}: {key} {complaint}")
    return values
