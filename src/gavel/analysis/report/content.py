"""The data that a report's scripts draw."""

import base64
import io
import math
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import numpy as np
from PIL import Image

from gavel.analysis.figures import figures, task_rows
from gavel.analysis.heat_map import HeatMap
from gavel.analysis.recording import Recording
from gavel.analysis.report.stories import incidents, stories
from gavel.mission.wall_clock import WallClock
from gavel.protocol.reports import EventKind
from gavel.travel.keepout import KeepoutMask
from gavel.travel.occupancy import OccupancyMap
from gavel.travel.router import Floats

_MOST_POSES = 300_000
_LARGEST_IMAGE = 2400  # Pixels on the longer side.
_KEEPOUT_COLOUR = (221, 204, 240)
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
        "edges": [] if recording.graph is None else _edges(recording),
        "heat": risk["heat"] if risk else heat.to_json(),
    }
    return {
        **_rounded(data),
        "clock": _clock(recording.result.clock),
        "tracks": [_columns(recording.tracks.get(row["robot"]), stride) for row in robots],
        "map": None if recording.map is None else _image(recording.map, recording.keepout),
        "risk": risk and {key: value for key, value in risk.items() if key != "heat"},
    }


def _rounded(value: Any) -> Any:
    """Hundredths are plenty to draw with, and JSON has no infinity."""
    if isinstance(value, float):
        return round(value, 2) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    return list(map(_rounded, value)) if isinstance(value, list | tuple) else value


def _clock(clock: WallClock | None) -> dict[str, Any] | None:
    """`offset` serves where the browser does not know the zone by that name."""
    if clock is None:
        return None
    offset = (clock.at(0).utcoffset() or timedelta()).total_seconds()
    return {"start": clock.start, "timezone": clock.timezone, "offset": offset}


def _edges(recording: Recording) -> Any:
    assert recording.graph is not None
    return recording.graph.nodes[recording.graph.edges].reshape(-1, 4).tolist()


def _columns(track: Floats | None, stride: int) -> Any:
    if track is None:
        return [[], [], []]
    return np.vstack([track[:-1:stride], track[-1:]]).round(2).T.tolist()


def _image(floor: OccupancyMap, keepout: KeepoutMask | None) -> dict[str, Any]:
    """Free cells are clear, so that what lies under the picture shows through."""
    shades = np.where(floor.cells < 0, np.uint8(1), (floor.cells >= 50) * np.uint8(3))
    if keepout is not None:
        shades[keepout.zones & (shades < 3)] = 2
    factor = math.ceil(max(shades.shape) / _LARGEST_IMAGE)
    for axis in (0, 1) if factor > 1 else ():  # The maximum keeps thin walls.
        shades = np.maximum.reduceat(shades, np.arange(0, shades.shape[axis], factor), axis=axis)
    image = Image.frombytes("P", shades.shape[::-1], shades[::-1].astype(np.uint8).tobytes())
    image.putpalette([255, 255, 255, 226, 230, 236, *_KEEPOUT_COLOUR, 71, 85, 105])
    stream = io.BytesIO()
    image.save(stream, "PNG", transparency=0)
    encoded = base64.b64encode(stream.getvalue()).decode()
    return {
        "bounds": floor.bounds,
        "image": f"data:image/png;base64,{encoded}",
        "keepout": None if keepout is None else f"rgb{_KEEPOUT_COLOUR}",
    }
