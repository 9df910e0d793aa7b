"""Reads and writes a mission's zones, doors and lifts."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields, replace
from datetime import datetime
from typing import Any

from gavel.mission import keys as described
from gavel.mission import limits
from gavel.mission.building import Building, Closing, Door, Lift, Polygon, Zone
from gavel.mission.files import values
from gavel.mission.files.dates import DAY, ClockTime
from gavel.mission.files.documents import Node
from gavel.mission.files.entries import EntryReader, called
from gavel.mission.files.fields import Fields
from gavel.mission.files.spellings import Spellings
from gavel.mission.files.starts import Start, on_day
from gavel.mission.model import Mission, Pose, Source
from gavel.mission.wall_clock import WallClock


class BuildingReader:
    """An entry that cannot be read is reported, and left out. `sources` has the others' lines."""

    def __init__(self, fields: Fields, start: Start | None, version: int | None) -> None:
        self._fields, self._start, self._version = fields, start, version
        self._reader = EntryReader(fields, {})
        self.sources: dict[tuple[str, str], Source] = {}

    def zones(self, node: Node | None) -> tuple[Zone, ...]:
        zones = []
        for what, nodes, given in self._entries(node, "zone"):
            area = self._corners(nodes, "area", what)
            closed = tuple(self._closings(nodes.get("closed"), f"{what}: closed"))
            angle = self._fields.parse(nodes.get("direction"), what, values.parse_yaw)
            if area is not None:
                zones.append(Zone(area=area, closed=closed, direction=angle, **given))
        return tuple(zones)

    def doors(self, node: Node | None) -> tuple[Door, ...]:
        return tuple(
            Door(between=posts, **given)
            for what, nodes, given in self._entries(node, "door")
            if (posts := self._corners(nodes, "between", what)) is not None
        )

    def lifts(self, node: Node | None) -> tuple[Lift, ...]:
        lifts = []
        for what, nodes, given in self._entries(node, "lift"):
            stops = [
                self._place(entry, Node(floor, entry.line), f"{what}: its stop")
                for floor, entry in self._fields.mapping(nodes["stops"], f"{what}: stops").items()
            ]
            if all(stops):
                lifts.append(Lift(stops=tuple(filter(None, stops)), **given))
        return tuple(lifts)

    def _entries(
        self, node: Node | None, kind: str
    ) -> Iterator[tuple[str, dict[str, Node], dict[str, Any]]]:
        known = described.BUILDING[kind] | (described.ON_A_FLOOR if kind != "lift" else {})
        for entry in self._fields.items(node, f'"{kind}s"'):
            nodes, given = self._reader.read(entry, what := called(kind, entry), known)
            if given.get("capacity") == 0:
                self._fields.report(entry, f'{what} holds no robot. Write "closed: true".')
            if "id" in given and all(name in nodes for name in known if known[name].required):
                self.sources[kind, given["id"]] = Source(self._fields.file, entry.line)
                yield what, nodes, given

    def _corners(self, nodes: Mapping[str, Node], key: str, what: str) -> Polygon | None:
        entries = self._fields.items(nodes[key], f"{what}: {key}")
        corners = [self._place(each, nodes.get("floor"), f"{what}: {key}") for each in entries]
        kept = [Pose(x, y) for x, y, _ in filter(None, corners)]
        is_ring = len(kept) > 3 and kept[0] == kept[-1]  # As GeoJSON has it.
        return tuple(kept[: -1 if is_ring else None]) if entries and all(corners) else None

    def _place(self, node: Node, floor: Node | None, what: str) -> Pose | None:
        if node.is_null or node.value == "":
            self._fields.report(node, f"{what} is empty. Write [x, y].")
        return self._fields.place(node, what, {}, floor)

    def _closings(self, node: Node | None, what: str) -> Iterator[Closing]:
        fields = self._fields
        if node is not None and isinstance(node.value, str) and ":" in node.value:
            fields.report(node, f'{what}: write its times like {{from: "10:00", until: "10:30"}}.')
            return
        if node is None or isinstance(node.value, str):
            yield from [Closing()] * bool(fields.truth(node, what))
            return
        for entry in node.value if isinstance(node.value, list) else [node]:
            nodes, given = self._reader.read_checked(entry, what, described.CLOSING)
            typed = {key: nodes[key] for key in ("from", "until") if key in nodes}
            spellings = Spellings(fields, typed.values(), self._start, self._version)
            moments = {
                key: fields.parse(each, f"{what}: {key}", spellings.read, each.quoted, "time")
                for key, each in typed.items()
            }
            if not typed:
                fields.report(entry, f'{what} needs "from", "until" or both.')
            elif None not in moments.values():
                closing = self._timed(moments.get("from") or 0.0, moments.get("until", math.inf))
                yield replace(closing, **given)

    def _timed(self, since: Any, until: Any) -> Closing:
        """Times of day are those of the closing that is under way, or else of the next."""
        if not (isinstance(since, ClockTime) or isinstance(until, ClockTime)):
            return Closing(since, until)
        assert self._start is not None
        clock = self._start.clock
        start = clock.at(0)
        if not isinstance(since, ClockTime):
            begins = clock.at(min(since, limits.SECONDS))
        elif isinstance(until, ClockTime) and not (since.day or until.day):
            begins = _next(since, _next(until, start, clock) - DAY, clock)
        else:
            begins = _next(since, start, clock)
        if isinstance(until, ClockTime):
            is_whole_day = until.time is None  # A date alone lasts until that day ends.
            until = (_next(until, begins, clock) + is_whole_day * DAY).timestamp() - clock.start
        return Closing(
            round(begins.timestamp() - clock.start, 6), round(until, 6), 0.0, clock.start
        )


def _next(typed: ClockTime, after: datetime, clock: WallClock) -> datetime:
    """The clock time on its own day, or else the first time that it comes `after` a moment."""
    moment = on_day(typed, typed.day or after.date(), clock)
    return moment if typed.day or moment > after else moment + DAY


def written_building(mission: Mission) -> dict[str, object]:
    """The mission's zones, doors and lifts, as its file has them."""
    return {
        key: [_written(part, mission.building, mission.clock) for part in parts]
        for key in ("zones", "doors", "lifts")
        if (parts := getattr(mission, key))
    }


def _written(part: Zone | Door | Lift, building: Building, clock: WallClock | None) -> object:
    def own(pose: Pose) -> list[object]:
        x, y, yaw = building.on_floor(pose)
        return [x, y] if yaw is None else [x, y, f"{yaw} rad"]

    entry: dict[str, Any] = {
        field.name: value
        for field in fields(part)
        if (value := getattr(part, field.name)) != field.default or field.default is MISSING
    }
    if isinstance(part, Lift):
        return entry | {"stops": {building.floor_of(stop): own(stop) for stop in part.stops}}
    key = "area" if isinstance(part, Zone) else "between"
    entry |= {"floor": building.floor_of(entry[key][0])} if building.floors else {}
    if "direction" in entry:
        entry["direction"] = f"{entry['direction']} rad"
    if "closed" in entry:
        entry["closed"] = [_written_closing(closing, clock) for closing in entry["closed"]]
    return entry | {key: list(map(own, entry[key]))}


def _written_closing(closing: Closing, clock: WallClock | None) -> dict[str, str]:
    def moment(seconds: float) -> str:
        return clock.at(seconds).isoformat(" ") if clock and closing.start else f"{seconds!r} s"

    times = {"from": closing.since, "until": closing.until}
    every = {"every": f"{closing.every!r} s"} if closing.every else {}
    return {key: moment(seconds) for key, seconds in times.items() if seconds < math.inf} | every
