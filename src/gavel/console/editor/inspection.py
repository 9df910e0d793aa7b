"""What the editor's page shows of a draft: its things, and `gavel check`'s problems with them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from gavel.analysis.report.backdrop import floor_json
from gavel.console.editor.draft import MissionDraft
from gavel.console.editor.yaml_text import YamlText
from gavel.errors import InputError, Problem
from gavel.mission import Mission, Pose, Robot
from gavel.mission.advice import collected_doubts
from gavel.mission.files.entries import NOWHERE
from gavel.mission.files.fields import sorted_problems
from gavel.mission.files.reading import Draft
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
        return floor_json(self._site.map, self._site.keepout, self._site.graph)

    def inspect(self, draft: MissionDraft) -> dict[str, Any]:
        with collected_doubts() as warnings:
            try:
                read = draft.read()
                document = YamlText(draft.text)
            except InputError as error:
                read, document = Draft(Mission(()), list(error.problems)), YamlText("{}")
            problems = self._check(read, warnings)
        mission, (tasks, start, robots) = (
            read.mission,
            map(document.get, ("tasks", "start", "robots")),
        )
        listed = range(len(robots) if isinstance(robots, list) else 0)
        resolved = (document.resolved("robots", number) for number in listed)
        entries = {str(each.get("id")): each for each in resolved if isinstance(each, dict)}
        in_table = Counter(task.at for task in mission.tasks if isinstance(tasks, str))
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
            "robots": [_robot(robot, entries.get(robot.id, {})) for robot in mission.robots],
            "tasks": len(mission.tasks),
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
            images = (grid.image for grid in (self._site.map, self._site.keepout) if grid)
            return _stamps([mission.map, mission.graph, mission.keepout, *images])

        if stamps() != self._stamps:
            self._site = Site.of(mission)
            self._stamps, self._sites = stamps(), self._sites + 1
        self._site.chargers = {name: mission.places[name] for name in mission.chargers}
        return self._site


class _Subjects:
    """Finds what a problem is about: by its line, and among several there by their names."""

    def __init__(self, mission: Mission) -> None:
        self._at = {("place", name): at for name, at in mission.places.items()}
        self._at |= {("robot", robot.id): robot.at for robot in mission.robots}
        self._at |= {("task", task.id): task.at for task in mission.tasks}
        self._names = {at: name for name, at in mission.places.items()}
        self._by_line: dict[object, list[tuple[str, str]]] = {}
        for subject, source in mission.sources.items():
            if subject in self._at:
                self._by_line.setdefault(tuple(source), []).append(subject)

    def locate(self, problem: Problem) -> dict[str, Any]:
        there = self._by_line.get((problem.file, problem.line), [])
        kind, name = next((s for s in there if quote(s[1]) in problem.message), ("", ""))
        at, spot = self._at.get((kind, name)), _GOOD_SPOT.search(problem.message)
        if kind == "task" and at in self._names and at is not NOWHERE:
            kind, name = "place", self._names[at]
        return {
            "message": problem.message,
            "file": Path(problem.file).name,
            "line": problem.line,
            "subject": [kind, name] if kind else None,
            "at": at and _numbers(at),
            "column": (column := _NO_COLUMN.match(problem.message)) and column[1],
            "good_spot": spot and list(map(float, spot.groups())),
        }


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
