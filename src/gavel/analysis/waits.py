"""Where robots waited for each other, so that a user sees which door costs most."""

import statistics
from collections import defaultdict
from typing import Any

from gavel.analysis.recording import Recording
from gavel.mission.model import Pose
from gavel.protocol.reports import Event

_SAME_PLACE = 1.5  # Metres.


def waits_by_place(recording: Recording) -> list[dict[str, Any]]:
    """The costliest first. `who` has each robot that waited there, for whom, and for how long."""
    places: list[list[tuple[Pose, Event]]] = []
    for event in sorted(recording.events, key=lambda event: -event.seconds):
        if (at := event.at) is not None:
            near = (place for place in places if place[0][0].distance_to(at) <= _SAME_PLACE)
            if (place := next(near, None)) is None:
                places.append(place := [])
            place.append((at, event))
    return sorted(map(_row, places), key=lambda row: -row["seconds"])


def _row(waits: list[tuple[Pose, Event]]) -> dict[str, Any]:
    pairs: dict[tuple[str, str], float] = defaultdict(float)
    for _, event in waits:
        pairs[event.robot, event.previous_robot] += event.seconds
    return {
        "at": [statistics.fmean(at[axis] or 0.0 for at, _ in waits) for axis in (0, 1)],
        "seconds": sum(event.seconds for _, event in waits),
        "waits": len(waits),
        "who": [
            {"robot": robot, "for": other or None, "seconds": seconds}
            for (robot, other), seconds in sorted(pairs.items(), key=lambda pair: -pair[1])
        ],
    }
