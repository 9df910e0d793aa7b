"""Why a task is not in a plan, in numbers that the reader can act on."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gavel.mission.model import EPSILON
from gavel.planning.auctions.bundles import Bundles
from gavel.planning.auctions.slots import Columns, Slots, blocks
from gavel.planning.result import Unallocated
from gavel.planning.schedules import Schedules
from gavel.planning.stn import Window
from gavel.planning.workload import Workload


def explain(fleet: Schedules, has_rules: bool = False) -> tuple[Unallocated, ...]:
    """A reason for each task without a robot, in the mission's order. The fleet must be loose.

    A task left out because of another names its link to it, the task at the root, and the cause.
    """
    workload, holders = fleet.workload, fleet.holders
    if len(holders) == len(workload.tasks):
        return ()
    bundles = Bundles(workload)
    missing = [bundle for bundle in bundles.sequence if bundle not in holders]
    ready = [b for b in missing if all(parent in holders for parent in bundles.parents[b])]
    causes = dict(_causes_alone(fleet, bundles.tasks(ready)))

    roots: dict[int, int] = {}
    reasons: dict[int, str] = {}
    for bundle in missing:
        members = bundles.members[bundle]
        root = next((roots[parent] for parent in bundles.parents[bundle] if parent in roots), None)
        if root is None:
            root = next((task for task in members if task in causes), bundle)
        if root not in causes:
            root, cause = _cause_together(fleet, members, has_rules)
            causes[root] = cause
        roots[bundle] = root
        reasons.update((task, _reason(fleet, task, root, causes[root])) for task in members)
    return tuple(Unallocated(workload.tasks[task].id, reasons[task]) for task in sorted(reasons))


def _reason(fleet: Schedules, task: int, root: int, cause: str) -> str:
    workload = fleet.workload
    after = map(workload.index_of.__getitem__, workload.tasks[task].after)
    parents = [parent for parent in after if parent not in fleet.holders]
    if task == root:
        return f"{cause}; {_name(workload, parents[0])} is left out with it" if parents else cause
    partners = [other for other in workload.group_of[task] if other != task]
    links = parents or partners or [other for other in workload.tied[task] if other != task]
    link = root if root in links else links[0]
    relation = "comes after" if parents else "shares a robot with" if partners else "is tied to"
    onward = "" if link == root else f" for want of {_name(workload, root)}"
    return f"it {relation} {_name(workload, link)}, which is left out{onward}: {cause}"


def _causes_alone(fleet: Schedules, tasks: Sequence[int]) -> Iterator[tuple[int, str]]:
    """Those of the tasks that would not fit even without their partners, each with the cause.

    Only the robots that may do the partners too count.
    """
    workload, slots = fleet.workload, Slots(fleet)
    for task in tasks:
        lags = workload.lags[task]
        finishes = (
            fleet.start(parent) + lags[parent] for parent in lags if parent in fleet.holders
        )
        opens, *rest = workload.windows[task]
        fleet.windows[task] = Window(max([opens, *finishes]), *rest)
    for block in blocks(len(tasks), len(slots)):
        slack = slots.insertions(Columns.of(fleet, tasks[block])).slack
        for task, room in zip(tasks[block], slack.T, strict=True):
            unable = ~np.asarray(workload.able[:, workload.group_of[task]].all(axis=1))
            room[np.isnan(room) | unable[slots.robots]] = -math.inf
            for robot, first_slot in fleet.first_slots(task).items():
                room[slots.first_rows[robot] :][:first_slot] = -math.inf
            row = room.argmax()
            if room[row] < -EPSILON:
                cause = _out_of_reach(workload, task) or _late_predecessor(fleet, task)
                yield task, cause or _no_room(fleet, task, slots.robots[row], -room[row])


def _out_of_reach(workload: Workload, task: int) -> str | None:
    """Why no robot could do the task even with nothing else to do, if that is so."""
    details, group, arrivals = workload.tasks[task], workload.group_of[task], []
    robots = workload.able_for_all(group)
    if not robots and len(group) > 1:
        return f"no robot that may do {_together(workload, group)} fits at all their places"
    for robot in robots:
        arrival = workload.seconds(robot, None, task)
        if arrival < math.inf and arrival <= details.latest_start + EPSILON:
            return None
        arrivals.append((arrival, robot))
    arrival, robot = min(arrivals, default=(math.inf, 0))
    if arrival == math.inf:
        place = workload.building.show(details.at, exact=True)
        return f"no robot that may do it has a way to {place}"
    late = _past(arrival, details.latest_start)
    return f"earliest arrival {_seconds(arrival)} ({workload.robots[robot].id}) is {late}"


def _late_predecessor(fleet: Schedules, task: int) -> str | None:
    release, latest, _ = fleet.windows[task]
    if release <= latest + EPSILON:
        return None
    parents = [parent for parent in fleet.workload.parents[task] if parent in fleet.holders]
    last = max(parents, key=lambda parent: fleet.start(parent) + fleet.windows[parent].duration)
    name = _name(fleet.workload, last)
    return f"its predecessor {name} finishes at {_seconds(release)}, {_past(release, latest)}"


def _no_room(fleet: Schedules, task: int, robot: int, miss: float) -> str:
    if miss == math.inf:
        return f"no robot has a way there and on to its other tasks, {_window(fleet, task)}"
    return (
        f"no robot has room for it {_window(fleet, task)}: the nearest fit "
        f"({fleet.workload.robots[robot].id}) misses a deadline by {_seconds(miss)}"
    )


def _cause_together(fleet: Schedules, members: list[int], has_rules: bool) -> tuple[int, str]:
    """Which task to blame, and for what, when each of a bundle's tasks would fit alone."""
    workload, first = fleet.workload, members[0]
    if len(members) == 1 and has_rules:
        return first, f"it fits {_window(fleet, first)}, but no robot's bid rule names a price"
    if len(members) == 1:
        return first, f"it fits {_window(fleet, first)}, but this method found no slot for it"
    for task in members:
        if cause := _late_delivery(fleet, task):
            return task, cause
    deadline = min(workload.tasks[task].latest_finish for task in members)
    due = f", the first due by {_seconds(deadline)}" if deadline < math.inf else ""
    found = "no room or no bid" if has_rules else "no room"
    due += ", at times that keep their ties" * workload.are_tied(members)
    return first, f"{found} was found for {_together(workload, members)}{due}"


def _late_delivery(fleet: Schedules, task: int) -> str | None:
    """Why even an idle robot could not get to a delivery by way of its pickup, if that is so."""
    workload = fleet.workload
    if (name := workload.tasks[task].pickup) is None:
        return None
    pickup = workload.index_of[name]
    opens, _, duration = fleet.windows[pickup]

    def arrival(robot: int) -> float:
        start = max(opens, workload.seconds(robot, None, pickup))
        return start + duration + workload.seconds(robot, pickup, task)

    robot = min(workload.able_for_all(workload.group_of[task]), key=arrival)
    if arrival(robot) == math.inf:
        place = workload.building.show(workload.tasks[task].at, exact=True)
        return f'no robot that may do it has a way from "{name}" to {place}'
    if arrival(robot) <= workload.tasks[task].latest_start + EPSILON:
        return None
    return (
        f'earliest arrival from "{name}", {_seconds(arrival(robot))} ({workload.robots[robot].id}),'
        f" is {_past(arrival(robot), workload.tasks[task].latest_start)}"
    )


def _past(time: float, latest_start: float) -> str:
    margin = f", by {_seconds(time - latest_start)}" * (_seconds(time) == _seconds(latest_start))
    return f"past its latest start, {_seconds(latest_start)}{margin}"


def _together(workload: Workload, tasks: list[int]) -> str:
    names = ", ".join(_name(workload, task) for task in tasks[:4]) + ", ..." * (len(tasks) > 4)
    return f"all {len(tasks)} tasks that go together ({names})"


def _window(fleet: Schedules, task: int) -> str:
    release, latest, _ = fleet.windows[task]
    closes = f"to {_seconds(latest)}" if latest < math.inf else "on"
    return f"with a start from {_seconds(release)} {closes}"


def _name(workload: Workload, task: int) -> str:
    return f'"{workload.tasks[task].id}"'


def _seconds(value: float) -> str:
    return f"{value:.2g} s" if abs(value) < 1 else f"{value:.2f}".rstrip("0").rstrip(".") + " s"
