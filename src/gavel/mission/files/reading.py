"""Loads missions and lists of tasks."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from itertools import chain, count
from pathlib import Path
from typing import Any, NamedTuple

from gavel.errors import InputError, Problem
from gavel.mission.advice import warn
from gavel.mission.building import Floor
from gavel.mission.building_checks import building_complaints
from gavel.mission.checks import (
    battery_advice,
    calendar_findings,
    charger_complaints,
    crowding_findings,
    findings,
    own_charger_findings,
)
from gavel.mission.files import benchmarks, formats
from gavel.mission.files.building import BuildingReader
from gavel.mission.files.documents import BACKSLASH_ADVICE, Document, Node
from gavel.mission.files.entries import NOWHERE, Context, Entries, read_robots, read_tasks
from gavel.mission.files.fields import Fields, sorted_problems
from gavel.mission.files.starts import read_start, submitted_at
from gavel.mission.files.tables.archives import is_workbook
from gavel.mission.files.tables.columns import Column, Titles, read_column_names
from gavel.mission.files.tables.opening import is_table, open_table
from gavel.mission.files.tables.rows import read_rows
from gavel.mission.files.text import as_text, missing_file_advice, read_bytes, split_part
from gavel.mission.keys import BUILDING, FLOOR, MISSION, ORDER, VERSION
from gavel.mission.model import Mission, Pose, Robot, Source, Task
from gavel.mission.rules import name_complaint, pose_complaint
from gavel.mission.wording import quote

_WITH_LINES = ("floors", "zones", "traffic")


class Draft(NamedTuple):
    """A file's problems, and as much of its mission as could be read.

    `columns` are those of its table of tasks, if it has one.
    """

    mission: Mission
    problems: list[Problem]
    columns: Sequence[Column] = ()

    @property
    def placed(self) -> Mission:
        """The mission without the places, and their robots and tasks, already known to be bad."""
        mission = self.mission
        robots = (r for r in mission.robots if _is_usable(r.at, r.home or r.at) and r.radius >= 0)
        tasks = (task for task in mission.tasks if _is_usable(task.at))
        places = {name: at for name, at in mission.places.items() if _is_usable(at)}
        return replace(mission, robots=tuple(robots), tasks=tuple(tasks), places=places)


def load(path: str | Path, *, robots: int | None = None, now: datetime | None = None) -> Mission:
    """Read a YAML or JSON mission, or raise InputError with every problem in it.

    Also reads a Solomon or VRPLIB instance, with `robots` robots (default 10) at its depot.
    `now` stands in for the present, where the mission's `start` depends on it.
    """
    draft = read_draft(path, robots=robots, now=now)
    if draft.problems:
        raise InputError(draft.problems)
    return draft.mission


def load_tasks(path: str | Path, **fleet: Any) -> tuple[Task, ...]:
    """The tasks of `read_submission`, without their lines."""
    return tuple(read_submission(path, **fleet).values)


def read_submission(
    path: str | Path,
    *,
    places: Mapping[str, Pose],
    columns: Mapping[str, str] | None = None,
    now: datetime | None = None,
    timezone: str | None = None,
    first_day: date | None = None,
    robots: Sequence[Robot] = (),
    floors: tuple[str, ...] = (),
) -> Entries[Task]:
    """Read tasks for a running fleet, from a table, YAML or JSON. They may name tasks not in it.

    Given `now`, the moment of submission, they may have clock times. These are read in `timezone`
    (by default that of `now`, or else the machine's), and become seconds from `now`. The days
    of `01:15+1d` count from the mission's `first_day`. Given the fleet's `robots`, work that none
    of them could do is refused, as in a mission.
    """
    start = submitted_at(now, timezone, first_day)
    context = Context(places, robots, columns or {}, start, None, floors)
    tasks, _ = _read_task_file(Path(path), context)
    _check(tasks, None, context)
    tasks.fields.raise_problems()
    return tasks


def read_draft(
    path: str | Path, *, robots: int | None = None, now: datetime | None = None
) -> Draft:
    """Like `load`, but raises only when nothing can be made of the file."""
    file = str(path)
    data = read_bytes(split_part(Path(path))[0])
    text = "" if is_workbook(data) else as_text(data, file)
    if benchmarks.is_benchmark(text):
        document = benchmarks.parse_benchmark(text, file, robots)
    elif is_workbook(data) or is_table(Path(path)):
        message = f'this is a table, not a mission. Name it in one: "tasks: {Path(path).name}".'
        raise InputError(Problem(message, file))
    elif robots is not None:
        message = "--robots is for Solomon and VRPLIB files. A mission lists its own robots."
        raise InputError(Problem(message, file))
    else:
        document = formats.parse_as(text, file, [formats.MISSION])
    return _read_mission(document, now or datetime.now().astimezone())


def parse_draft(text: str, file: str) -> Draft:
    """Like `read_draft`, for YAML or JSON that is not in its `file` yet."""
    document = formats.parse_as(text, file, [formats.MISSION])
    return _read_mission(document, datetime.now().astimezone())


def _read_mission(document: Document, now: datetime) -> Draft:
    fields, root = Fields(document), document.root
    if not isinstance(root.value, dict):
        what = "the file is empty" if root.is_null else "this is not a mission"
        message = f'{what}. A mission is a mapping with "robots:" and "tasks:".'
        raise InputError(Problem(message, fields.file, root.line))
    version = fields.version(root.value.get("version"), VERSION)
    keys = fields.mapping(root, "the mission", MISSION)
    listed = fields.mapping(keys.get("floors", Node(None)), '"floors"')
    floors, fields.floors = _read_floors(fields, listed), tuple(listed)
    places, sources = _read_places(fields, keys.get("places", Node(None)))
    sources |= {("floor", name): Source(fields.file, node.line) for name, node in listed.items()}
    site = {key: _beside(fields, keys.get(key), key) for key in FLOOR}
    traffic = fields.truth(keys.get("traffic"), '"traffic"')
    if site["map"] and site["graph"]:
        fields.report(keys["graph"], 'the mission has both a "map" and a "graph". Keep one.')
        site["graph"] = None
    robots = read_robots(fields, keys.get("robots"), places)
    if (fleet := keys.get("robots")) and (fleet.value == [] or (fleet.is_null and fleet.value)):
        fields.report(fleet, "the mission has no robots. Add at least one.")
    chargers = _read_chargers(fields, keys.get("chargers"), places, sources)
    for finding in own_charger_findings(robots.values, places, "places"):
        robots.report(finding)
    for name in dict.fromkeys(robot.charger for robot in robots.values):
        if name in places and name not in chargers:
            chargers += (name,)
    if not fields.problems:
        for complaint in charger_complaints(chargers, places):
            fields.report(keys["robots"], complaint)
    titles = read_column_names(fields, keys.get("columns", Node(None)))
    dock_actions, start = (
        fields.truth(keys.get("dock_actions"), '"dock_actions"'),
        read_start(fields, keys, now),
    )
    context = Context(places, robots.values, titles, start, version, fields.floors)
    building = BuildingReader(fields, start, version)
    tasks: Entries[Task] = Entries(fields, [], [])
    columns: Sequence[Column] = ()
    unread: Sequence[Problem] = ()
    if not isinstance(keys.get("tasks", Node(None)).value, str):
        tasks = read_tasks(fields, keys.get("tasks"), context)
    elif path := _beside(fields, keys["tasks"], "tasks"):
        try:
            tasks, columns = _read_task_file(path, context)
        except InputError as error:
            unread = error.problems
    _check(tasks, robots, context)
    sources |= {(key, ""): Source(fields.file, keys[key].line) for key in site if site[key]}
    sources |= {(k, ""): Source(fields.file, keys[k].line) for k in _WITH_LINES if k in keys}
    sources |= robots.sources("robot") | tasks.sources("task")
    mission = Mission(
        tuple(robots.values),
        tuple(tasks.values),
        site["map"],
        site["graph"],
        places,
        sources,
        start=start and start.clock.at(0),
        timezone=start and start.clock.timezone,
        columns=titles,
        clock_times={("", "start"): start.typed, **tasks.clock_times} if start else {},
        traffic=traffic,
        keepout=site["keepout"],
        chargers=chargers,
        dock_actions=bool(dock_actions),
        floors=floors,
        zones=building.zones(keys.get("zones")),
        doors=building.doors(keys.get("doors")),
        lifts=building.lifts(keys.get("lifts")),
    )
    sources |= building.sources
    mission = _checked_building(fields, mission)
    if not (fields.problems or tasks.fields.problems):
        for finding in crowding_findings(mission):
            tasks.report(finding)
    if not fields.problems and (advice := battery_advice(mission)):
        warn(advice)
    problems = sorted_problems([*fields.problems, *tasks.fields.problems, *unread])
    return Draft(mission, problems, columns)


def _check(tasks: Entries[Task], robots: Entries[Robot] | None, context: Context) -> None:
    """Without `robots` of their own file, the tasks are a submission."""
    found = findings(tasks.values, context.robots, whole=robots is not None)
    clock = context.start.clock if context.start else None
    for finding in chain(found, calendar_findings(tasks.values, clock)):
        if entries := tasks if finding.kind == "task" else robots:
            entries.report(finding)


def _read_floors(fields: Fields, listed: Mapping[str, Node]) -> tuple[Floor, ...]:
    floors = []
    for name, node in listed.items():
        keys = fields.mapping(node, f"floor {quote(name)}", FLOOR)
        floors.append(Floor(name, *(_beside(fields, keys.get(key), key) for key in FLOOR)))
    return tuple(floors)


def _checked_building(fields: Fields, mission: Mission) -> Mission:
    """The mission without its bad zones, doors and lifts, so that checking can go on."""
    bad, reported = set(), {problem.line for problem in fields.problems}
    for key, message in building_complaints(mission):
        bad.add(key)
        if (line := mission.sources.get(key, Source("")).line) not in reported or key[0] != "floor":
            fields.report(Node(None, line), message)
    good: dict[str, Any] = {
        f"{kind}s": tuple(p for p in getattr(mission, f"{kind}s") if (kind, p.id) not in bad)
        for kind in BUILDING
    }
    return replace(mission, **good) if bad else mission


def _read_places(
    fields: Fields, node: Node
) -> tuple[dict[str, Pose], dict[tuple[str, str], Source]]:
    places, sources = {}, {}
    for name, entry in fields.mapping(node, '"places"').items():
        what = f"place {quote(name)}"
        pose = None if entry.is_null else fields.place(entry, what, {})
        if entry.is_null or entry.value == "":
            fields.report(entry, f"{what} is empty. Write [x, y] or [x, y, yaw].")
        elif complaint := name_complaint(name) or (pose and pose_complaint(pose)):
            fields.report(entry, f"{what} {complaint}")
            pose = None
        places[name] = pose or NOWHERE
        sources["place", name] = Source(fields.file, entry.line)
    return places, sources


def _read_chargers(
    fields: Fields,
    node: Node | None,
    places: dict[str, Pose],
    sources: dict[tuple[str, str], Source],
) -> tuple[str, ...]:
    """One that is given by its coordinates joins the `places`, as "charger 1" or the like."""
    if node is None or node.is_null:
        return ()
    names = []
    for number, entry in enumerate(node.value if isinstance(node.value, list) else [node], 1):
        name = entry.value.strip() if isinstance(entry.value, str) else ""
        if entry.is_null and name not in places:
            fields.report(entry, "a charger is empty. Write a place, or [x, y].")
        elif (pose := fields.place(entry, "a charger", places)) is None:
            continue
        elif complaint := pose_complaint(pose):
            fields.report(entry, f"a charger {complaint}")
        elif name in places:
            names.append(name)
        else:
            name = next(n for k in count(number) if (n := f"charger {k}") not in places)
            places[name], sources["place", name] = pose, Source(fields.file, entry.line)
            names.append(name)
    for complaint in charger_complaints([n for n in names if places[n] is not NOWHERE], places):
        fields.report(node, complaint)
    return tuple(names)


def _beside(fields: Fields, node: Node | None, key: str) -> Path | None:
    """The file that a key names, relative to the mission's."""
    if node is None or node.is_null or (name := fields.text(node, f'"{key}"')) is None:
        return None
    folder = Path(fields.file).parent
    path = folder / os.path.expanduser(name.replace("\\", "/")) if name.isprintable() else folder
    if os.path.isfile(split_part(path)[0] if key in ("tasks", "graph") else path):
        return Path(os.path.realpath(path.parent), path.name) if key != "tasks" else path
    advice = f"Paths are relative to the mission file. {missing_file_advice(path)}"
    if node.quoted and not name.isprintable():
        advice = BACKSLASH_ADVICE
    fields.report(node, f'"{key}" names {quote(name)}, which is not a file. {advice}')
    return None


def _read_task_file(path: Path, context: Context) -> tuple[Entries[Task], Sequence[Column]]:
    content = open_table(path, titles := Titles(context.columns))
    if not isinstance(content, str):
        fields, columns = read_rows(content, titles, context.places, context.names)
        return read_tasks(fields, fields.root, context), columns
    fields = Fields(formats.parse_as(content, str(path), ["a file of tasks"]))
    node: Node | None = fields.root
    if isinstance(root := fields.root.value, dict) and root.keys() & {"id", "at", *ORDER}:
        node = Node([fields.root], fields.root.line)
    elif not isinstance(root, list):
        known = ("version", "tasks", "$schema")
        keys = fields.mapping(fields.root, "a file of tasks", known, required=("tasks",))
        node, version = keys.get("tasks"), fields.version(keys.get("version"), VERSION)
        context = context._replace(version=version or context.version)
    return read_tasks(fields, node, context), ()


def _is_usable(*poses: Pose) -> bool:
    return all(pose is not NOWHERE and not pose_complaint(pose) for pose in poses)
