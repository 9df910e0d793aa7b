"""Where robots waited, so that a user sees which door, lane or station costs most."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gavel.analysis.passages import centre_lines
from gavel.analysis.place_names import AT, PlaceNames
from gavel.analysis.recording import Recording
from gavel.mission.building import Building
from gavel.mission.model import Pose
from gavel.mission.wording import quote
from gavel.protocol.reports import Event
from gavel.travel.router import Floats

_SAME_PLACE = 1.5  # Metres.
_LONGEST_LOOK = 10.0  # Metres round the waits in which passages are followed.
_SMALLEST_BODY = 0.2  # The radius by which passages are judged, at least.


class _Spot(NamedTuple):
    """`kind` is "door", "lift", "zone", "station", "passage" or "floor"."""

    kind: str
    name: str
    at: tuple[float, float]


def waits_by_place(recording: Recording) -> list[dict[str, Any]]:
    """The costliest first. `who` has each robot that waited there, for whom, and for how long."""
    waits = [(event.at, event) for event in recording.events if event.at is not None]
    if not waits:
        return []
    spots, places = _Spots(recording, [at for at, _ in waits]), defaultdict(list)
    for at, event in sorted(waits, key=lambda wait: -wait[1].seconds):
        places[spots.of(at, event)].append(event)
    return sorted((_row(*place) for place in places.items()), key=lambda row: -row["seconds"])


def _awaited_part(event: Event, building: Building) -> tuple[str, str] | None:
    """The kind and the id of the door, the lift or the zone for which a robot has waited."""
    parts = [
        *(("door", door.id) for door in building.doors),
        *(("lift", lift.id) for lift in building.lifts),
        *(("zone", zone.id) for zone in building.zones),
    ]
    return next((part for part in parts if f"{part[0]} {quote(part[1])}" in event.reason), None)


class _Spots:
    """Gives one spot to all waits for one thing, from whichever side the robots came."""

    def __init__(self, recording: Recording, points: Sequence[Pose]) -> None:
        self._building, self._names = recording.building, PlaceNames(recording)
        stations = {task.at[:2]: f"the place of {id}" for id, task in recording.tasks.items()}
        homes = ((robot.home, id) for id, robot in recording.robots.items())
        stations |= {home[:2]: f"the home of {id}" for home, id in homes if home}
        stations |= {at[:2]: id for id, at in (recording.places | recording.chargers).items()}
        self._stations = [_Spot("station", name, at) for at, name in stations.items()]
        self._station_points = np.array(list(stations), dtype=np.float64).reshape(-1, 2)
        self._doors = [
            _Spot("door", f"door {door.id}", _middle(door.between)) for door in self._building.doors
        ]
        self._lanes = _lanes(recording, points)
        self._parts: dict[tuple[str, str], _Spot] = {}
        self._others: list[_Spot] = []

    def of(self, at: Pose, event: Event) -> _Spot:
        point = at[:2]
        if part := _awaited_part(event, self._building):
            name = " ".join(part)
            door = next((door for door in self._doors if door.name == name), None)
            return door or self._parts.setdefault(part, _Spot(part[0], name, point))
        metres = np.hypot(*(self._station_points - point).T)
        to_station = metres.min(initial=math.inf)
        if to_station <= AT:
            return self._stations[int(metres.argmin())]
        near: list[tuple[float, _Spot]] = [
            (math.dist(door.at, point), door) for door in self._doors
        ]
        near += [(to_station, self._stations[metres.argmin()])] if self._stations else []
        if self._lanes:
            gaps = [np.hypot(*(lane - point).T).min() for lane in self._lanes]
            near.append((min(gaps), self._passage(self._lanes[int(np.argmin(gaps))])))
        if (nearest := min(near, default=None)) and nearest[0] <= _SAME_PLACE:
            return nearest[1]
        known = (spot for spot in self._others if math.dist(spot.at, point) <= _SAME_PLACE)
        if (spot := next(known, None)) is None:
            spot = _Spot("floor", f"the floor {self._names.around(point)}", point)
            self._others.append(spot)
        return spot

    def _passage(self, lane: Floats) -> _Spot:
        """One in which the mission has a door is that door."""
        x, y = lane[np.hypot(*(lane - lane.mean(axis=0)).T).argmin()].tolist()
        doors = (door for door in self._doors if np.hypot(*(lane - door.at).T).min() <= AT)
        return next(doors, _Spot("passage", f"the passage {self._names.around((x, y))}", (x, y)))


def _lanes(recording: Recording, points: Sequence[Pose]) -> list[Floats]:
    radius = max([_SMALLEST_BODY, *(robot.radius for robot in recording.robots.values())])
    lanes = []
    for storey, plan in enumerate(recording.floor_plans):
        here = np.array([at[:2] for at in points if recording.building.storey(at.x) == storey])
        if plan.map is not None and len(here):
            around = *(here.min(axis=0) - _LONGEST_LOOK), *(here.max(axis=0) + _LONGEST_LOOK)
            lanes += centre_lines(plan.map, radius, around)
    return lanes


def _middle(points: Sequence[Pose]) -> tuple[float, float]:
    return statistics.fmean(at.x for at in points), statistics.fmean(at.y for at in points)


def _row(spot: _Spot, waits: list[Event]) -> dict[str, Any]:
    pairs: dict[tuple[str, str], float] = defaultdict(float)
    for event in waits:
        pairs[event.robot, event.previous_robot] += event.seconds
    return {
        **spot._asdict(),
        "seconds": sum(event.seconds for event in waits),
        "waits": len(waits),
        "who": [
            {"robot": robot, "for": other or None, "seconds": seconds}
            for (robot, other), seconds in sorted(pairs.items(), key=lambda pair: -pair[1])
        ],
    }
