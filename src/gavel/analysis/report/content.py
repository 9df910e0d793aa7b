"""The data that a report's scripts draw."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gavel.analysis.causes.finding import causes
from gavel.analysis.causes.remedies import main_cause
from gavel.analysis.figures import figures, task_rows
from gavel.analysis.heat_map import HeatMap
from gavel.analysis.place_names import PlaceNames
from gavel.analysis.recording import Activity, Recording
from gavel.analysis.report.backdrop import clock_json, rounded, site_json
from gavel.analysis.report.stories import incidents, stories
from gavel.analysis.status.document import IN_THE_PLANE, closure_json
from gavel.mission.model import Pose, Task
from gavel.protocol.reports import EventKind
from gavel.protocol.settings import Settings
from gavel.travel.router import Floats

_MOST_POSES = 300_000
_MOST_LEVELS = 4000  # For each robot.
_MOVES = (EventKind.HANDED_OVER, EventKind.TRADED)
_SAME_SPOT = 0.01  # Metres.


def content(recording: Recording, risk: Mapping[str, Any] | None) -> dict[str, Any]:
    """What the page prints is not rounded here, so that it rounds once, as the terminal does."""
    why, names = causes(recording), PlaceNames(recording)
    numbers, told = figures(recording, why), stories(recording, names)
    stride = math.ceil((sum(map(len, recording.tracks.values())) + 1) / _MOST_POSES)
    heat, building = HeatMap(), recording.building
    if not recording.is_plan and risk is None:
        heat.add_recording(recording)
    tasks = []
    for row in task_rows(recording):
        task, own = recording.tasks[row["task"]], why.get(row["task"], [])
        tasks.append(
            {
                **row,
                "status": recording.result.tasks[task.id].status,
                "reason": row["reason"] and names.in_text(row["reason"]),
                "at": rounded(task.at[:2]),
                "place": names.nearest(task.at[:2], _SAME_SPOT),
                "duration": task.duration,
                "after": task.after,
                "ties": _ties(task),
                "story": told.get(task.id, []),
                "causes": [
                    (each.kind, each.begin, each.end, each.task, *each.words) for each in own
                ],
                "why": main_cause(own, row["late"]).text if own and row["late"] else None,
                "remedy": numbers["remedies"].get(task.id),
            }
        )
    robots = [
        {
            **row,
            "use": _time_use(recording, row),
            "spells": rounded(recording.spells.get(row["robot"], [])),
        }
        for row in numbers["robots"]
    ]
    return {
        **{key: value for key, value in numbers.items() if key not in ("causes", "remedies")},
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
        "traffic": [
            row | {"at": building.in_plane(row["floor"] or "", Pose(*row["at"]))[:2]}
            for row in numbers["traffic"]
        ],
        "closures": [closure_json(each, 0.0, IN_THE_PLANE) for each in recording.closures],
        "events": incidents(recording, names),
        "heat": rounded(risk["heat"] if risk else heat.to_json()),
        "clock": clock_json(recording.result.clock),
        "levels": [_levels(recording.levels.get(row["robot"])) for row in robots],
        "battery_low": _battery_low(recording),
        "tracks": [_columns(recording.tracks.get(row["robot"]), stride) for row in robots],
        "site": site_json(recording.floor_plans, building),
        "risk": risk and {key: value for key, value in risk.items() if key != "heat"},
    }


def _ties(task: Task) -> list[dict[str, Any]]:
    """The gaps count from the `first` task's start, or else from its finish."""
    most = task.min_gap if task.starts_with and task.max_gap == math.inf else task.max_gap
    gaps = {"least": task.min_gap, "most": most if most < math.inf else None}
    return [{"first": name, "from_start": bool(task.starts_with), **gaps} for name in task.tied_to]


def _time_use(recording: Recording, row: Mapping[str, Any]) -> dict[str, float] | None:
    """The result's `time_use`, with its idle time split by what the robot was heard to do."""
    use = recording.result.time_use.get(row["robot"])
    heard = {activity.value: row[activity.value] for activity in Activity}
    if use is None or not sum(use) or (row["distance"] and not use.driving):  # As in release 0.1.
        return None if row["idle"] is None else heard
    seconds = {"driving": use.driving, "performing": use.working, "charging": use.charging}
    idle = use.idle
    for name in ("silent", "stalled", "waiting"):
        seconds[name] = min(heard[name] or 0.0, idle)
        idle -= seconds[name]
    return seconds | {"idle": idle}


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
