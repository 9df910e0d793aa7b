"""The data that a report's scripts draw."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gavel.analysis.figures import figures, task_rows
from gavel.analysis.heat_map import HeatMap
from gavel.analysis.recording import Recording
from gavel.analysis.report.backdrop import clock_json, rounded, site_json
from gavel.analysis.report.stories import incidents, stories
from gavel.analysis.status.document import IN_THE_PLANE, closure_json
from gavel.analysis.waits import waits_by_place
from gavel.planning.waits import MISS_CHARGE, WAIT_CHARGE
from gavel.protocol.reports import EventKind
from gavel.protocol.settings import Settings
from gavel.travel.router import Floats

_NEAR = 2.0  # Metres.
_MOST_POSES = 300_000
_MOST_LEVELS = 4000  # For each robot.
_MOVES = (EventKind.HANDED_OVER, EventKind.TRADED)


def content(recording: Recording, risk: Mapping[str, Any] | None) -> dict[str, Any]:
    numbers, told = figures(recording), stories(recording)
    stride = math.ceil((sum(map(len, recording.tracks.values())) + 1) / _MOST_POSES)
    heat, names = HeatMap(), {at[:2]: name for name, at in reversed(recording.places.items())}
    if not recording.is_plan and risk is None:
        heat.add_recording(recording)
    tasks = [
        {
            **row,
            "status": recording.result.tasks[task.id].status,
            "at": task.at[:2],
            "place": names.get(task.at[:2]),
            "duration": task.duration,
            "after": task.after,
            "story": told.get(task.id, []),
        }
        for row, task in zip(task_rows(recording), recording.tasks.values(), strict=True)
    ]
    robots = [
        {**row, "spells": recording.spells.get(row["robot"], [])} for row in numbers["robots"]
    ]
    data = {
        **numbers,
        "is_plan": recording.is_plan,
        "begin": recording.begin,
        "end": recording.end,
        "tasks": tasks,
        "robots": robots,
        "moves": [
            (event.stamp, event.task, event.previous_robot, event.robot)
            for event in recording.events
            if event.kind in _MOVES and event.stamp > recording.begin
        ],
        "chargers": [{"name": name, "at": at[:2]} for name, at in recording.chargers.items()],
        "traffic": [row | {"near": _near(row["at"], names)} for row in waits_by_place(recording)],
        "closures": [closure_json(each, 0.0, IN_THE_PLANE) for each in recording.closures],
        "miss_price": MISS_CHARGE / WAIT_CHARGE if recording.result.objective == "wait" else None,
        "events": incidents(recording),
        "heat": risk["heat"] if risk else heat.to_json(),
    }
    return {
        **rounded(data),
        "clock": clock_json(recording.result.clock),
        "levels": [_levels(recording.levels.get(row["robot"])) for row in robots],
        "battery_low": _battery_low(recording),
        "tracks": [_columns(recording.tracks.get(row["robot"]), stride) for row in robots],
        "site": site_json(recording.floor_plans, recording.building),
        "risk": risk and {key: value for key, value in risk.items() if key != "heat"},
    }


def _near(at: Sequence[float], names: Mapping[tuple[float, float], str]) -> str | None:
    """The name of the nearest place, if that is near."""
    nearest = min(names, key=lambda place: math.dist(place, at), default=None)
    return names[nearest] if nearest and math.dist(nearest, at) <= _NEAR else None


def _levels(rows: Floats | None) -> Any:
    """Times and percentages. Of a long run, each stretch keeps its lowest and its highest."""
    if rows is None:
        return [[], []]
    size = math.ceil(2 * len(rows) / _MOST_LEVELS)
    if size > 2:
        stretches = ((at, rows[at : at + size, 1]) for at in range(0, len(rows), size))
        kept = {at + int(n) for at, each in stretches for n in (each.argmin(), each.argmax())}
        rows = rows[sorted({0, len(rows) - 1, *kept})]
    return (rows * (1, 100)).round(1).T.tolist()


def _battery_low(recording: Recording) -> dict[str, Any]:
    level = recording.battery_low
    if level is None or not 0 <= level <= 1:
        return {"level": Settings().battery_low, "is_assumed": not recording.is_plan}
    return {"level": level, "is_assumed": False}


def _columns(track: Floats | None, stride: int) -> Any:
    if track is None:
        return [[], [], []]
    return np.vstack([track[:-1:stride], track[-1:]]).round(2).T.tolist()
