"""Loads missions and lists of tasks."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import NamedTuple

from gavel.errors import InputError, Problem
from gavel.mission.checks import charger_complaints, findings
from gavel.mission.files import benchmarks
from gavel.mission.files.documents import BACKSLASH_ADVICE, Node, parse_document
from gavel.mission.files.entries import NOWHERE, Entries, read_robots, read_tasks
from gavel.mission.files.fields import Fields, sorted_problems
from gavel.mission.files.moments import Basis, Start, read_start
from gavel.mission.files.tables.archives import is_workbook, split_sheet
from gavel.mission.files.tables.columns import Column, Titles, read_column_names
from gavel.mission.files.tables.formats import is_table, open_table
from gavel.mission.files.tables.rows import read_rows
from gavel.mission.files.text import as_text, missing_file_advice, read_bytes
from gavel.mission.model import Mission, Pose, Robot, Source, Task
from gavel.mission.rules import name_complaint, pose_complaint
from gavel.mission.wall_clock import WallClock, machine_timezone
from gavel.mission.wording import quote

MISSION_KEYS = (
    "version",
    "map",
    "graph",
    "keepout",
    "traffic",
    "places",
    "chargers",
    "dock_actions",
    "robots",
    "tasks",
    "columns",
    "start",
    "timezone",
    "$schema",
)


class _Context(NamedTuple):
    """What a mission tells the reader of its tasks. `names` are robots and capabilities."""

    places: Mapping[str, Pose]
    names: Collection[str]
    columns: Mapping[str, str]
    start: Start | None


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
        return replace(
            self.mission,
            robots=tuple(filter(_is_usable_robot, self.mission.robots)),
            tasks=tuple(task for task in self.mission.tasks if _is_usable(task.at)),
            places={name: at for name, at in self.mission.places.items() if _is_usable(at)},
        )


def load(path: str | Path, *, robots: int | None = None, now: datetime | None = None) -> Mission:
    """Read a YAML or JSON mission, or raise InputError with every problem in it.

    Also reads a Solomon or VRPLIB instance, with `robots` robots (default 10) at its depot.
    `now` stands in for the present, where the mission's `start` depends on it.
    """
    draft = read_draft(path, robots=robots, now=now)
    if draft.problems:
        raise InputError(draft.problems)
    return draft.mission


def load_tasks(
    path: str | Path,
    *,
    places: Mapping[str, Pose],
    columns: Mapping[str, str] | None = None,
    now: datetime | None = None,
    timezone: str | None = None,
    robots: Sequence[Robot] = (),
) -> tuple[Task, ...]:
    """Read tasks for a running fleet, from a table, YAML or JSON. They may name tasks not in it.

    Given `now`, the moment of submission, they may have clock times. These are read in `timezone`
    (by default that of `now`, or else the machine's), and become seconds from `now`. Given the
    fleet's `robots`, work that none of them could do is refused, as in a mission.
    """
    read = read_submission(
        path, places=places, columns=columns, now=now, timezone=timezone, robots=robots
    )
    return tuple(read.values)


def read_submission(
    path: str | Path,
    *,
    places: Mapping[str, Pose],
    columns: Mapping[str, str] | None,
    now: datetime | None,
    timezone: str | None,
    robots: Sequence[Robot] = (),
) -> Entries[Task]:
    """Like `load_tasks`, with each task's line."""
    start = None
    if now is not None:
        zone = timezone or getattr(now.tzinfo, "key", None) or machine_timezone()
        start = Start(WallClock(now.timestamp(), zone), Basis.SUBMISSION)
    names = {name for robot in robots for name in (robot.id, *robot.capabilities)}
    tasks, _ = _read_task_file(Path(path), _Context(places, names, columns or {}, start))
    for finding in findings(tasks.values, robots, whole=False):
        if finding.kind == "task":
            tasks.report(finding)
    tasks.fields.raise_problems()
    return tasks


def check_readable(path: Path) -> None:
    """Raise InputError if a file of tasks cannot be opened."""
    read_bytes(split_sheet(path)[0])


def read_draft(
    path: str | Path, *, robots: int | None = None, now: datetime | None = None
) -> Draft:
    """Like `load`, but raises only when nothing can be made of the file."""
    file = str(path)
    data = read_bytes(split_sheet(Path(path))[0])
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
        document = parse_document(text, file)
    return _read_mission(Fields(document), now or datetime.now().astimezone())


def parse_draft(text: str, file: str) -> Draft:
    """Like `read_draft`, for YAML or JSON that is not in its `file` yet."""
    return _read_mission(Fields(parse_document(text, file)), datetime.now().astimezone())


def _read_mission(fields: Fields, now: datetime) -> Draft:
    keys = _top_keys(fields)
    places, sources = _read_places(fields, keys.get("places", Node(None)))
    site = {key: _beside(fields, keys.get(key), key) for key in ("map", "graph", "keepout")}
    traffic = fields.truth(keys.get("traffic"), '"traffic"')
    if site["map"] and site["graph"]:
        fields.report(keys["graph"], 'the mission has both a "map" and a "graph". Keep one.')
        site["graph"] = None
    robots = read_robots(fields, keys.get("robots"), places)
    if (fleet := keys.get("robots")) and (fleet.value == [] or (fleet.is_null and fleet.value)):
        fields.report(fleet, "the mission has no robots. Add at least one.")
    chargers = _read_chargers(fields, keys.get("chargers"), places, sources)
    _doubt_batteries(fields, robots, keys.get("chargers") if chargers else None)
    dock_actions = fields.truth(keys.get("dock_actions"), '"dock_actions"')
    names = {name for robot in robots.values for name in (robot.id, *robot.capabilities)}
    titles = read_column_names(fields, keys.get("columns", Node(None)))
    start = read_start(fields, keys, now)
    context = _Context(places, names, titles, start)
    tasks, columns = _mission_tasks(fields, keys.get("tasks"), context)
    for finding in findings(tasks.values, robots.values):
        (tasks if finding.kind == "task" else robots).report(finding)

    sources |= {(key, ""): Source(fields.file, keys[key].line) for key in site if site[key]}
    sources |= robots.sources("robot") | tasks.sources("task")
    problems = sorted_problems(fields.problems + tasks.fields.problems)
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
    )
    return Draft(mission, problems, columns)


def _top_keys(fields: Fields) -> dict[str, Node]:
    root = fields.root
    if not isinstance(root.value, dict):
        what = "the file is empty" if root.is_null else "this is not a mission"
        message = f'{what}. A mission is a mapping with "robots:" and "tasks:".'
        raise InputError(Problem(message, fields.file, root.line))
    for key, kind in (
        ("image", "Nav2 map"),
        ("features", "route graph"),
        ("faults", "faults file"),
    ):
        if key in root.value and "robots" not in root.value:
            message = f'this is a {kind}, not a mission. A mission has "robots:" and "tasks:".'
            raise InputError(Problem(message, fields.file, root.line))
    fields.version(root.value.get("version"))
    return fields.mapping(root, "the mission", MISSION_KEYS, required=("robots",))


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


def _doubt_batteries(fields: Fields, robots: Entries[Robot], chargers: Node | None) -> None:
    powered = [
        node for node, robot in zip(robots.nodes, robots.values, strict=True) if robot.battery
    ]
    if powered and not chargers:
        message = 'robots have a "battery", and there are no "chargers". A low one goes home.'
        fields.warn(powered[0], message)
    elif chargers and not powered:
        fields.warn(chargers, 'no robot has a "battery", so the chargers are not used.')


def _beside(fields: Fields, node: Node | None, key: str) -> Path | None:
    """The file that a key names, relative to the mission's."""
    if node is None or node.is_null or (name := fields.text(node, f'"{key}"')) is None:
        return None
    folder = Path(fields.file).parent
    path = folder / os.path.expanduser(name.replace("\\", "/")) if name.isprintable() else folder
    if os.path.isfile(split_sheet(path)[0] if key == "tasks" else path):
        return Path(os.path.realpath(path.parent), path.name) if key != "tasks" else path
    advice = f"Paths are relative to the mission file. {missing_file_advice(path)}"
    if node.quoted and not name.isprintable():
        advice = BACKSLASH_ADVICE
    fields.report(node, f'"{key}" names {quote(name)}, which is not a file. {advice}')
    return None


def _mission_tasks(
    fields: Fields, node: Node | None, context: _Context
) -> tuple[Entries[Task], Sequence[Column]]:
    if node is None or not isinstance(node.value, str):
        return read_tasks(fields, node, context.places, context.names, context.start), ()
    if path := _beside(fields, node, "tasks"):
        try:
            return _read_task_file(path, context)
        except InputError as error:
            fields.problems += error.problems
    return Entries(fields, [], []), ()


def _read_task_file(path: Path, context: _Context) -> tuple[Entries[Task], Sequence[Column]]:
    places, names, titles = context.places, context.names, Titles(context.columns)
    content = open_table(path, titles, likely=[*places, *sorted(names), *context.columns])
    if not isinstance(content, str):
        fields, columns = read_rows(content, titles, places, names)
        return read_tasks(fields, fields.root, places, names, context.start), columns
    fields = Fields(parse_document(content, str(path)))
    node: Node | None = fields.root
    if isinstance(root := fields.root.value, dict) and "id" in root:
        node = Node([fields.root], fields.root.line)
    elif not isinstance(root, list):
        known = ("version", "tasks", "$schema")
        keys = fields.mapping(fields.root, "a file of tasks", known, required=("tasks",))
        fields.version(keys.get("version"))
        node = keys.get("tasks")
    return read_tasks(fields, node, places, names, context.start), ()


def _is_usable(pose: Pose) -> bool:
    return pose is not NOWHERE and not pose_complaint(pose)


def _is_usable_robot(robot: Robot) -> bool:
    return _is_usable(robot.at) and _is_usable(robot.home or robot.at) and robot.radius >= 0
