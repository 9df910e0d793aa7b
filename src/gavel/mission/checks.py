"""What a mission's tasks and robots must satisfy together."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cache
from itertools import chain, islice
from typing import NamedTuple

from gavel.errors import InputError, Problem
from gavel.mission import limits
from gavel.mission.building_checks import building_complaints
from gavel.mission.model import EPSILON, Mission, Pose, Robot, Task
from gavel.mission.rules import name_complaint, pose_complaint, robot_breaches, task_breaches
from gavel.mission.series import Series, aligned, id_complaint, link_complaints, linked
from gavel.mission.tie_checks import Complaint, crowding_complaints, tie_complaints
from gavel.mission.wall_clock import WallClock, zone_named
from gavel.mission.wording import listing, quote, suggest

_LONGEST_CYCLE_SHOWN = 30
_LARGEST_GROUP_ORDERED = 10


class Finding(NamedTuple):
    """A problem with one `key` of the task or robot at a `position` in the mission."""

    kind: str
    position: int
    key: str
    message: str


def validate(mission: Mission) -> None:
    """Raise InputError with everything that `load` would refuse in a mission built in Python."""
    messages = [
        size_complaint("tasks", len(mission.tasks)),
        size_complaint("robots", len(mission.robots)),
    ]
    if not any(messages):
        if not mission.robots:
            messages.append("the mission has no robots. Add at least one.")
        if mission.map and mission.graph:
            messages.append('the mission has both a "map" and a "graph". Keep one.')
        messages.append(_start_complaint(mission))
        for name, pose in mission.places.items():
            if complaint := name_complaint(name) or pose_complaint(pose):
                messages.append(f"place {quote(name)} {complaint}")
        messages += charger_complaints(mission.chargers, mission.places)
        messages += [message for _, message in building_complaints(mission)]
        found = findings(mission.tasks, mission.robots)
        messages += [finding.message for finding in islice(found, limits.PROBLEMS)]
    if not any(messages):
        messages += [found.message for found in calendar_findings(mission.tasks, mission.clock)]
        unknown = own_charger_findings(mission.robots, mission.chargers, "chargers")
        messages += [found.message for found in (*unknown, *crowding_findings(mission))]
    if any(messages):
        raise InputError(Problem(message) for message in messages if message)


def _start_complaint(mission: Mission) -> str | None:
    start = mission.start
    if start is not None and not (isinstance(start, datetime) and start.tzinfo):
        return f"the start, {quote(start)}, must be a datetime with a tzinfo."
    try:
        zone_named(str(mission.timezone or "UTC"))
    except InputError as error:
        return f"timezone: {error}"
    return None


def charger_complaints(chargers: Sequence[str], places: Mapping[str, Pose]) -> Iterator[str]:
    if not isinstance(chargers, tuple | list) or not all(isinstance(c, str) for c in chargers):
        yield f"the chargers, {quote(chargers)}, must be a tuple of names of places."
        return
    spots: dict[tuple[float, ...], str] = {}
    for name in chargers:
        if name not in places:
            advice = suggest(name, places, "Add it to the mission's places.")
            yield f"the charger {quote(name)} is not a place. {advice}"
        elif isinstance(places[name], Pose) and (spot := places[name][:2]) in spots:
            both = f"{quote(spots[spot])} and {quote(name)}"
            yield f"the chargers {both} are at one spot, which serves one robot. Keep one."
        elif isinstance(places[name], Pose):
            spots[places[name][:2]] = name


def own_charger_findings(
    robots: Sequence[Robot], known: Collection[str], among: str
) -> Iterator[Finding]:
    """Robots' own chargers that are not `known`, or of no use. `among` is where to add one."""
    for position, robot in enumerate(robots):
        whose = f"the charger of robot {quote(robot.id)}"
        if robot.charger and robot.charger not in known:
            advice = suggest(robot.charger, known, f"Add it to the mission's {among}.")
            message = f"{whose}, {quote(robot.charger)}, is not among the {among}. {advice}"
            yield Finding("robot", position, "charger", message)
        elif robot.charger and not robot.battery:
            yield Finding("robot", position, "charger", f'{whose} needs a "battery". Add one.')


def battery_advice(mission: Mission) -> Problem | None:
    """That there are batteries without chargers, or chargers without batteries."""
    powered = [robot.id for robot in mission.robots if robot.battery]
    if powered and not mission.chargers:
        message = 'robots have a "battery", and there are no "chargers". A low one goes home.'
        return Problem(message, *mission.sources["robot", powered[0]])
    if mission.chargers and not powered:
        message = 'no robot has a "battery", so the chargers are not used.'
        return Problem(message, *mission.sources["place", mission.chargers[0]])
    return None


def size_complaint(kind: str, count: int) -> str | None:
    """A refusal if there are too many "tasks" or "robots"."""
    limit = limits.TASKS if kind == "tasks" else limits.ROBOTS
    if count <= limit:
        return None
    return f"there are more {kind} than the limit of {limit:,}. Split the mission."


def findings(
    tasks: Sequence[Task], robots: Sequence[Robot], *, whole: bool = True
) -> Iterator[Finding]:
    """Every problem. Unless the tasks are the `whole` mission, they may name others."""
    own = [
        Finding("robot", position, key, message)
        for position, robot in enumerate(robots)
        for key, message in robot_breaches(robot)
    ] + [
        Finding("task", position, key, message)
        for position, task in enumerate(tasks)
        for key, message in task_breaches(task)
    ]
    yield from own
    if own and not _are_comparable(tasks, robots):
        return
    yield from _duplicates("robot", robots)
    yield from _duplicates("task", tasks)
    positions = {task.id: position for position, task in reversed(list(enumerate(tasks)))}
    yield from (cycles := list(_cycles(tasks, positions)))
    if not (own or cycles):
        yield from _of_ties(tasks, tie_complaints(tasks, robots))
    if not own:
        yield from _unfit_series(tasks, positions)
        yield from _stray_loads(tasks, whole)
    if whole:
        yield from _unknown_tasks(tasks)
    if robots:
        unfit = list(islice(_unfit_robots(tasks, robots), limits.PROBLEMS))
        yield from unfit
        yield from _unfit_groups(tasks, robots, positions, {found.position for found in unfit})


def crowding_findings(mission: Mission) -> Iterator[Finding]:
    """Where robots have bodies: tasks that would need two of them at one spot."""
    tasks = mission.tasks if mission.has_traffic else ()
    return _of_ties(tasks, crowding_complaints(tasks, mission.robots))


def _of_ties(tasks: Sequence[Task], complaints: Iterator[Complaint]) -> Iterator[Finding]:
    for involved, message in islice(complaints, limits.PROBLEMS):
        task = next((task for task in reversed(involved) if task.tied_to), involved[-1])
        key = "starts_with" if task.starts_with else "max_gap"
        yield Finding("task", tasks.index(task), key, message)


def calendar_findings(tasks: Sequence[Task], clock: WallClock | None) -> Iterator[Finding]:
    """Series whose calendar has no clock to go by, or leaves them no occurrence."""
    positions = {task.id: n for n, task in enumerate(tasks) if task.days or task.except_on}
    sound = [task for task in tasks if positions and task.every and not any(task_breaches(task))]
    for group in linked(sound):
        if (task := group[0]).id not in positions:
            continue
        series = Series(tuple(aligned(group)), clock)
        if clock is None:
            trouble = 'has a calendar, and the mission has no "start". Add one, like "start: now".'
        elif series.opens(1) > min(limits.SECONDS, *(each.until for each in group)) + EPSILON:
            trouble = 'never comes on a day of its calendar. Check "days", "except" and "until".'
        else:
            continue
        yield Finding("task", positions[task.id], "days", f"task {quote(task.id)} {trouble}")


def _stray_loads(tasks: Sequence[Task], whole: bool) -> Iterator[Finding]:
    """A `load` that nothing delivers would count for nothing. A delivery may be submitted later."""
    pickups = {task.pickup for task in tasks}
    for position, task in enumerate(tasks):
        if task.load != 1 and task.id not in pickups and (whole or task.pickup):
            message = f'task {quote(task.id)} has a "load", and is no pickup. Give the load to the'
            yield Finding("task", position, "load", f"{message} task that takes it on board.")


def _are_comparable(tasks: Sequence[Task], robots: Sequence[Robot]) -> bool:
    """Whether names are strings and lists are lists, as Python callers may get wrong."""
    lists: list[Sequence[object]] = [
        *(robot.capabilities for robot in robots),
        *([robot.id] for robot in robots),
        *(names for task in tasks for names in (task.after, task.requires)),
        *([task.id, task.robot or "", task.same_robot_as or ""] for task in tasks),
        [task.starts_with for task in tasks if task.starts_with],
    ]
    return (
        all(isinstance(names, tuple | list) for names in lists)
        and all(isinstance(name, str) for name in chain.from_iterable(lists))
        and all(isinstance(robot.capacity, int) for robot in robots)
        and all(isinstance(task.load, int) for task in tasks)
    )


def _duplicates(kind: str, entries: Sequence[Task | Robot]) -> Iterator[Finding]:
    seen = set()
    for position, entry in enumerate(entries):
        if entry.id in seen:
            message = f"duplicate {kind} id {quote(entry.id)}. Give each {kind} its own."
            yield Finding(kind, position, "id", message)
        seen.add(entry.id)


def _unknown_tasks(tasks: Sequence[Task]) -> Iterator[Finding]:
    ids = dict.fromkeys(task.id for task in tasks)
    advised: dict[str, str] = {}
    for position, task in enumerate(tasks):
        links = [("after", "comes after", name) for name in task.after]
        if task.same_robot_as:
            links.append(("same_robot_as", "shares a robot with", task.same_robot_as))
        if task.starts_with:
            links.append(("starts_with", "starts with", task.starts_with))
        for key, verb, name in links:
            if name not in ids:
                if name not in advised:
                    nearby = tasks[max(0, position - 100) : position + 100]
                    others = [other.id for other in nearby if other.id != task.id]
                    advised[name] = suggest(name, others, "Add that task, or remove the name.")
                message = f"task {quote(task.id)} {verb} {quote(name)}, which is not a task."
                yield Finding("task", position, key, f"{message} {advised[name]}")


def _unfit_series(tasks: Sequence[Task], positions: dict[str, int]) -> Iterator[Finding]:
    series = {task.id for task in tasks if task.every}
    for position, task in enumerate(tasks if series else ()):
        if complaint := id_complaint(task.id, series):
            yield Finding("task", position, "id", complaint)
        others = [tasks[positions[name]] for name in task.needs if name in positions]
        for key, message in link_complaints(task, others):
            yield Finding("task", position, key, message)


def _cycles(tasks: Sequence[Task], positions: dict[str, int]) -> Iterator[Finding]:
    edges = [
        (positions[task.id], positions[name])
        for task in tasks
        for name in task.after
        if name in positions and name != task.id
    ]
    if all(later > earlier for later, earlier in edges):
        return
    import networkx  # Slow to import, and a robot's process has no other use for it.

    graph = networkx.DiGraph(edges)
    for knot in networkx.strongly_connected_components(graph):
        if len(knot) > 1:
            first = min(knot)
            second = min(knot.intersection(graph[first]))
            cycle = [first, *networkx.shortest_path(graph, second, first)]
            names = [quote(tasks[position].id) for position in cycle]
            if len(names) > _LONGEST_CYCLE_SHOWN:
                names[_LONGEST_CYCLE_SHOWN - 2 : -1] = [
                    f"{len(names) - _LONGEST_CYCLE_SHOWN + 1} more"
                ]
            message = f"tasks wait for each other in a cycle: {' after '.join(names)}."
            yield Finding("task", first, "after", f"{message} Remove one of these links.")


def _unfit_robots(tasks: Sequence[Task], robots: Sequence[Robot]) -> Iterator[Finding]:
    by_id = {robot.id: robot for robot in robots}
    kinds = {frozenset(robot.capabilities) for robot in robots}
    offered = dict.fromkeys(name for robot in robots for name in robot.capabilities)
    for position, task in enumerate(tasks):
        complaints = []
        if task.robot and task.robot not in by_id:
            advice = suggest(task.robot, by_id)
            complaint = f"is pinned to {quote(task.robot)}, which is not a robot. {advice}"
            complaints.append(("robot", complaint))
        if unknown := [name for name in task.requires if name not in offered]:
            for name in unknown[: limits.PROBLEMS]:
                advice = suggest(name, offered, "Add it to a robot's capabilities.")
                complaint = f"requires {quote(name)}, a capability that no robot has. {advice}"
                complaints.append(("requires", complaint))
        elif task.robot in by_id and not by_id[task.robot].can_do(task):
            lacking = set(task.requires) - set(by_id[task.robot].capabilities)
            complaint = f"is pinned to {quote(task.robot)}, which lacks {listing(sorted(lacking))}."
            complaints.append(("robot", f"{complaint} Pin another robot, or none."))
        elif task.requires and not any(kind.issuperset(task.requires) for kind in kinds):
            complaint = f"requires {listing(task.requires)}, and no one robot has them all."
            complaints.append(("requires", f"{complaint} Split the task, or equip a robot."))
        for key, complaint in complaints:
            yield Finding("task", position, key, f"task {quote(task.id)} {complaint}")


def _unfit_groups(
    tasks: Sequence[Task], robots: Sequence[Robot], positions: dict[str, int], reported: set[int]
) -> Iterator[Finding]:
    links = [
        (position, positions[task.same_robot_as])
        for position, task in enumerate(tasks)
        if task.same_robot_as in positions and task.same_robot_as != task.id
    ]
    if not links:
        return
    import networkx

    for members in networkx.connected_components(networkx.Graph(links)):
        group = [tasks[position] for position in sorted(members)]
        if reported.isdisjoint(members) and (complaint := _group_complaint(group, robots)):
            position = max(member for member in members if tasks[member].same_robot_as)
            message = f"tasks {listing(task.id for task in group)} share a robot, but {complaint}"
            yield Finding("task", position, "same_robot_as", message)


def _group_complaint(group: list[Task], robots: Sequence[Robot]) -> str | None:
    pins = sorted({task.robot for task in group if task.robot})
    if len(pins) > 1:
        return f"they are pinned to {listing(pins)}. Keep one pin."
    needs = {name for task in group for name in task.requires}
    loads = {task.id: task.load for task in group}
    total = sum(loads.get(task.pickup, 1) for task in group if task.pickup)
    capacity = -1
    for robot in robots:
        if pins in ([], [robot.id]) and needs.issubset(robot.capabilities):
            capacity = max(capacity, robot.capacity, 0)
            if capacity >= total:
                return None
    if capacity < 0:
        who = f"{quote(pins[0])} does not have" if pins else "no one robot has"
        return f"{who} all of {listing(sorted(needs))}. Equip a robot, or unlink the tasks."
    if _overloads(group, capacity):
        return (
            f"in any order they put more load on board than its capacity, {capacity} at most. "
            "Raise a robot's capacity, or split the load."
        )
    return None


def _overloads(group: list[Task], capacity: int) -> bool:
    """Whether every order exceeds the capacity. Only small groups have their orders tried."""
    sizes = {task.id: task.load for task in group}
    ids, deliveries = set(sizes), Counter(task.pickup for task in group)
    taken_on = {name: size * deliveries[name] for name, size in sizes.items()}
    if max(taken_on.values(), default=0) > capacity:
        return True
    if len(group) > _LARGEST_GROUP_ORDERED:
        return False

    @cache
    def can_finish(done: frozenset[str], loads: int) -> bool:
        ready = [t for t in group if t.id not in done and done >= ids.intersection(t.after)]
        steps = (
            (task.id, loads + taken_on[task.id] - sizes.get(task.pickup or "", 0)) for task in ready
        )
        # With nothing ready the group is finished, or it has a cycle, which is reported as such.
        return not ready or any(
            after <= capacity and can_finish(done | {name}, after) for name, after in steps
        )

    return not can_finish(frozenset(), 0)
