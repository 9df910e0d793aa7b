"""What the editor's page shows of a draft: its things, and `gavel check`'s problems with them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from gavel.analysis.report.backdrop import parts_json, site_json
from gavel.console.editor.draft import MissionDraft
from gavel.console.editor.edits import TASK_KEYS
from gavel.console.editor.yaml_text import YamlText
from gavel.console.web.refusals import without_sheet_address
from gavel.errors import InputError, Problem
from gavel.mission import Mission, Pose, Robot
from gavel.mission.advice import collected_doubts
from gavel.mission.building import Building
from gavel.mission.files.entries import NOWHERE
from gavel.mission.files.fields import sorted_problems
from gavel.mission.files.reading import Draft
from gavel.mission.keys import BUILDING, FLOOR
from gavel.mission.rules import pose_complaint
from gavel.mission.wording import quote
from gavel.travel.places import check_places
from gavel.travel.site import Site

Doubts = Callable[[Mission, Site], list[Problem]]
"""Finds `gavel check`'s warnings about a mission that has no problems."""

_NO_PLACE = re.compile(r'"([^"]+)(?<!\.\.\.)" is not a place')
_NO_COLUMN = re.compile(r'unknown column "([^"]+)(?<!\.\.\.)"')
_GOOD_SPOT = re.compile(r"nearest good spot is \[([-\d.e]+), ([-\d.e]+)\]")


class Inspector:
    """It keeps the site, whose routers are slow to make, for as long as its files stay."""

    def __init__(self, doubts: Doubts) -> None:
        self._doubts = doubts
        self._site, self._stamps = Site(), _stamps([])
        self._sites = 0

    def floor(self) -> dict[str, Any]:
        return site_json(self._site.plans, Building(self._site.building.floors))

    def inspect(self, draft: MissionDraft) -> dict[str, Any]:
        with collected_doubts() as warnings:
            try:
                read = draft.read()
                document = YamlText(draft.text)
            except InputError as error:
                read, document = Draft(Mission(()), list(error.problems)), YamlText("{}")
            problems = self._check(read, warnings)
        mission, tasks, start = read.mission, document.get("tasks"), document.get("start")
        entries = _entries(document, "robots")
        rows = mission.tasks if isinstance(tasks, str) else ()
        in_table = Counter(used for task in rows for used in (task.at, task.robot))
        subjects = _Subjects(mission)
        return {
            "floor": self._sites,
            "places": [
                {
                    "name": name,
                    "at": _numbers(at),
                    "charger": name in mission.chargers,
                    "in_table": in_table[at],
                }
                for name, at in mission.places.items()
            ],
            "robots": [
                _robot(robot, entries.get(robot.id, {})) | {"in_table": in_table[robot.id]}
                for robot in mission.robots
            ],
            **_parts(mission, document),
            "tasks": len(mission.tasks),
            "own_tasks": [
                {"name": name, "typed": {key: typed.get(key) for key in TASK_KEYS}}
                for name, typed in _entries(document, "tasks").items()
            ],
            "has_columns": bool(read.columns),
            "task_places": sorted({task.at[:2] for task in read.placed.tasks}),
            "table": tasks if isinstance(tasks, str) else None,
            "start": start if isinstance(start, str) else None,
            "problems": list(map(subjects.locate, problems)),
            "warnings": list(map(subjects.locate, dict.fromkeys(warnings))),
            "missing_places": list(
                dict.fromkeys(name for p in problems for name in _NO_PLACE.findall(p.message))
            ),
        }

    def _check(self, read: Draft, warnings: list[Problem]) -> list[Problem]:
        try:
            site = self._site_of(read.mission)
            problems = sorted_problems([*read.problems, *check_places(read.placed, site)])
        except InputError as error:
            return [*read.problems, *error.problems]
        warnings += site.warnings
        if not problems:
            warnings += self._doubts(read.mission, site)
        return problems

    def _site_of(self, mission: Mission) -> Site:
        def stamps() -> list[object]:
            grids = (grid for plan in self._site.drawn for grid in (plan.map, plan.keepout) if grid)
            files = [getattr(floor, key) for floor in (mission, *mission.floors) for key in FLOOR]
            return [*mission.building.floors, *_stamps([*files, *(grid.image for grid in grids)])]

        if stamps() != self._stamps:
            self._site = Site.of(mission)
            self._stamps, self._sites = stamps(), self._sites + 1
        if self._site.building != mission.building:
            self._site = Site.of(mission)
        self._site.chargers = {name: mission.places[name] for name in mission.chargers}
        return self._site


class _Subjects:
    """Finds what a problem is about: by its line, and among several there by their names."""

    def __init__(self, mission: Mission) -> None:
        self._at = {("place", name): at for name, at in mission.places.items()}
        self._at |= {("robot", robot.id): robot.at for robot in mission.robots}
        self._at |= {("task", task.id): task.at for task in mission.tasks}
        self._at |= {("zone", zone.id): zone.area[0] for zone in mission.zones}
        self._at |= {("door", door.id): door.between[0] for door in mission.doors}
        self._at |= {("lift", lift.id): lift.stops[0] for lift in mission.lifts}
        self._names = {at: name for name, at in mission.places.items()}
        self._building = mission.building
        self._by_line: dict[object, list[tuple[str, str]]] = {}
        for subject, source in mission.sources.items():
            if subject in self._at or subject[0] in BUILDING:
                self._by_line.setdefault(tuple(source), []).append(subject)

    def locate(self, problem: Problem) -> dict[str, Any]:
        there = self._by_line.get((problem.file, problem.line), [])
        kind, name = next((s for s in there if quote(s[1]) in problem.message), ("", ""))
        at, spot = self._at.get((kind, name)), _GOOD_SPOT.search(problem.message)
        if kind == "task" and at in self._names and at is not NOWHERE:
            kind, name = "place", self._names[at]
        return {
            "message": without_sheet_address(problem).message,
            "file": Path(problem.file).name,
            "line": problem.line,
            "subject": [kind, name] if kind else None,
            "at": at and _numbers(at),
            "column": (column := _NO_COLUMN.match(problem.message)) and column[1],
            "good_spot": spot and self._in_plane(spot, at),
        }

    def _in_plane(self, spot: re.Match[str], near: Pose | None) -> list[float]:
        """A spot is told in the coordinates of the floor that the problem is on."""
        own = self._building.on_floor(Pose(float(spot[1]), float(spot[2])))
        return list(self._building.in_plane(self._building.floor_of(near or own), own)[:2])


def _entries(document: YamlText, section: str) -> dict[str, dict[str, Any]]:
    """Those of a list by their ids, with their values as the file writes them."""
    listed = document.get(section)
    numbers = range(len(listed) if isinstance(listed, list) else 0)
    resolved = (document.resolved(section, number) for number in numbers)
    return {str(each.get("id")): each for each in resolved if isinstance(each, dict)}


def _parts(mission: Mission, document: YamlText) -> dict[str, list[dict[str, Any]]]:
    """The zones, doors and lifts. One with a mistake is there too, so that it can be mended."""
    found = {}
    for section, parts in parts_json(mission.building).items():
        read = {part["name"]: part for part in parts}
        found[section] = [
            {**(read.get(name) or _unread_part(name, typed, mission.building)), "typed": typed}
            for name, typed in _entries(document, section).items()
        ]
    return found


def _unread_part(name: str, typed: dict[str, Any], building: Building) -> dict[str, Any]:
    """With its points, if those are plain numbers."""
    points = []
    with suppress(AttributeError, LookupError, TypeError, ValueError):
        corners = typed.get("area") or typed.get("between") or ()
        listed = [(typed.get("floor") or "", at) for at in corners] or typed["stops"].items()
        points = [building.in_plane(on, Pose(float(at[0]), float(at[1]))) for on, at in listed]
    return {"name": name, "points": [at[:2] for at in points if not pose_complaint(at)]}


def _robot(robot: Robot, typed: dict[str, Any]) -> dict[str, Any]:
    """`typed` has its values as the file writes them."""
    radius = robot.radius if 0 <= robot.radius < 1e3 else 0.0
    return {"name": robot.id, "at": _numbers(robot.at), "radius": radius, "typed": typed}


def _numbers(pose: Pose) -> list[float] | None:
    if pose is NOWHERE or pose_complaint(pose):
        return None
    return [number for number in pose if number is not None]


def _stamps(files: Iterable[Path | None]) -> list[object]:
    stamps: list[object] = []
    for file in filter(None, files):
        stamps.append(file)
        with suppress(OSError):
            stamps.append(file.stat().st_mtime_ns)
    return stamps
