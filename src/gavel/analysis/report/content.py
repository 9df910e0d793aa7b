"""The data that a report's scripts draw."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gavel.analysis.figures import figures, task_rows
from gavel.analysis.heat_map import HeatMap
from gavel.analysis.recording import Recording
from gavel.analysis.report.backdrop import clock_json, floor_json, rounded
from gavel.analysis.report.stories import incidents, stories
from gavel.protocol.reports import EventKind
from gavel.travel.router import Floats

_MOST_POSES = 300_000
_MOVES = (EventKind.HANDED_OVER, EventKind.TRADED)


def content(recording: Recording, risk: Mapping[str, Any] | None) -> dict[str, Any]:
    numbers, told = figures(recording), stories(recording)
    stride = math.ceil((sum(map(len, recording.tracks.values())) + 1) / _MOST_POSES)
    heat = HeatMap()
    if not recording.is_plan and risk is None:
        heat.add_recording(recording)
    tasks = [
        {
            **row,
            "status": recording.result.tasks[task.id].status,
            "at": task.at[:2],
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
        "events": incidents(recording),
        "heat": risk["heat"] if risk else heat.to_json(),
    }
    return {
        **rounded(data),
        "clock": clock_json(recording.result.clock),
        "tracks": [_columns(recording.tracks.get(row["robot"]), stride) for row in robots],
        **floor_json(recording.map, recording.keepout, recording.graph),
        "risk": risk and {key: value for key, value in risk.items() if key != "heat"},
    }


def _columns(track: Floats | None, stride: int) -> Any:
    if track is None:
        return [[], [], []]
    return np.vstack([track[:-1:stride], track[-1:]]).round(2).T.tolist()
