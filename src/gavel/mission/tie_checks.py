"""Ties that no fleet could keep, or not this one."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence

from gavel.mission.model import EPSILON, Robot, Task
from gavel.mission.ties import Ties, connected, hold_back
from gavel.mission.wording import listing, quote

Complaint = tuple[list[Task], str]
"""The tasks whose ties are at fault, and the message."""

_ROOM = 0.1  # Metres that traffic control needs between two bodies, beyond its clearance.


def tie_complaints(tasks: Sequence[Task], robots: Sequence[Robot]) -> Iterator[Complaint]:
    """Contradictions among sound tasks whose `after` has no cycle, and any lack of robots."""
    if any(task.tied_to for task in tasks):
        by_id = {task.id: task for task in tasks}
        ties = Ties.among(by_id)
        yield from _contradictions(by_id, ties)
        yield from shortages(by_id, robots, Robot.can_do)


def crowding_complaints(
    tasks: Sequence[Task], robots: Sequence[Robot], clearance: float = 0.2
) -> Iterator[Complaint]:
    """Tasks that are under way at once, too near each other for two robots with bodies."""
    for team in teams({task.id: task for task in tasks}):
        radii = {t.id: max((r.radius for r in robots if r.can_do(t)), default=0.0) for t in team}
        for one, other in itertools.combinations(team, 2):
            apart = radii[one.id] + radii[other.id] + clearance + _ROOM
            if one.at.distance_to(other.at) < apart - EPSILON:
                yield (
                    [one, other],
                    f"tasks {listing((one.id, other.id))} are under way at once, and two robots "
                    f"cannot stand at one spot. Put their places {apart:.2f} m apart or more.",
                )
                break


def _contradictions(tasks: Mapping[str, Task], ties: Ties) -> Iterator[Complaint]:
    import networkx  # Slow to import, and a robot's process has no other use for it.

    def leader(name: str) -> str:
        return ties.crews.get(name, [name])[0]

    graph, waits = networkx.DiGraph(), networkx.DiGraph()
    graph.add_nodes_from(tasks)
    for task in tasks.values():
        for first in (tasks[name] for name in task.follows if name in tasks):
            graph.add_edge(first.id, task.id, lag=task.least_lag(first))
            waits.add_edge(leader(first.id), leader(task.id))
    knots = [knot for knot in networkx.strongly_connected_components(waits) if len(knot) > 1]
    for knot in [*knots, *({name} for name in networkx.nodes_with_selfloops(waits))]:
        circle = [task for task in tasks.values() if leader(task.id) in knot]
        yield (
            circle,
            f"tasks {listing(task.id for task in circle)} wait for each other in a cycle of "
            '"after" and "starts_with". Remove one of these links.',
        )
        return

    starts: dict[str, float] = {}
    for name in networkx.topological_sort(graph):
        lags = graph.in_edges(name, data="lag")
        starts[name] = max((starts[first] + lag for first, _, lag in lags), default=0.0)
    holds = hold_back(starts, lambda n: ((m, e["lag"]) for m, e in graph[n].items()), ties.bounds)
    for late, early in sorted(holds.broken):
        chain = [late]
        while chain[-1] != early and holds.causes.get(chain[-1], late) not in chain:
            chain.append(holds.causes[chain[-1]])
        yield (
            [tasks[name] for name in (*chain[::-1], early, late)],
            f"task {quote(late)} cannot start soon enough after {quote(early)}: the gaps and "
            f"durations of {listing(chain[::-1])} contradict each other. "
            'Raise a "max_gap", or remove a link.',
        )


def shortages(
    tasks: Mapping[str, Task],
    robots: Sequence[Robot],
    is_able: Callable[[Robot, Task], bool],
    ability: str = "may do them",
) -> Iterator[Complaint]:
    """Tasks that are under way at once need a robot each. `ability` is `is_able` in words."""
    import networkx

    partners = connected((t.id, p) for t in tasks.values() if (p := t.same_robot_as) in tasks and p)
    for team in teams(tasks):
        groups = [partners.get(task.id, [task.id]) for task in team]
        graph = networkx.Graph(
            (number, robot.id)
            for number, group in enumerate(groups)
            for robot in robots
            if all(is_able(robot, tasks[name]) for name in group)
        )
        able = [number for number in range(len(team)) if number in graph]
        most = len(networkx.bipartite.maximum_matching(graph, able)) // 2
        subject = f"tasks {listing(task.id for task in team)} are under way at once"
        if len({group[0] for group in groups}) < len(team):
            cure = 'Remove a "same_robot_as", or the "starts_with".'
            yield team, f"{subject}, so they cannot share a robot. {cure}"
        elif most < len(able) == len(team):  # A task for no robot has a complaint of its own.
            why = f"there {'is' if most == 1 else 'are'} only {most}"
            why += f" that {ability}" * (most < len(robots))
            cure = 'Add a robot, or remove a "starts_with".'
            yield team, f"{subject}, so they need {len(team)} robots, and {why}. {cure}"


def teams(tasks: Mapping[str, Task]) -> Iterator[list[Task]]:
    """Each crew, and each pair of which the second starts before the first can have ended."""
    for name, crew in Ties.among(tasks).crews.items():
        if name == crew[0]:
            yield [tasks[each] for each in crew]
    for task in tasks.values():
        first = None if task.together_with else tasks.get(task.starts_with or "")
        if first and task.most_lag(first) < first.duration:
            yield [first, task]
