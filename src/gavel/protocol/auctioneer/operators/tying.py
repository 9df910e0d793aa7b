"""Why a fleet cannot take a new or amended tie."""

import dataclasses
from collections.abc import Container, Mapping

from gavel.mission.files.orders import PICKUP_SUFFIX
from gavel.mission.model import EPSILON, Task
from gavel.mission.tie_checks import crowding_complaints, tie_complaints
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.records import TaskState, described_robots
from gavel.travel.places import team_complaints


def with_order_start(fleet: FleetState, task: Task, sent: Container[str] = ()) -> Task:
    """As in a file, to start with an order that was not `sent` along is to with its pickup."""
    name = task.starts_with
    record = fleet.ledger.find_task(name) if isinstance(name, str) and name not in sent else None
    if record and record.task.pickup == record.task.id + PICKUP_SUFFIX:
        return dataclasses.replace(task, starts_with=record.task.pickup)
    return task


def tie_problems(fleet: FleetState, tasks: Mapping[str, Task]) -> dict[str, str]:
    """For some of these sound tasks, by id, why their ties cannot be kept beside the fleet's."""
    if not any(task.tied_to or task.id in fleet.tied for task in tasks.values()):
        return {}
    problems = {name: text for name, task in tasks.items() if (text := _too_late(fleet, task))}
    records = (fleet.ledger.tasks[name] for name in (*fleet.live, *fleet.later))
    known = {record.task.id: record.task for record in records if record.state is TaskState.OPEN}
    all_tasks = list((known | dict(tasks)).values())
    robots = described_robots(fleet.ledger.robots.values())
    complaints = [
        *team_complaints(fleet.site, all_tasks, robots),
        *tie_complaints(all_tasks, robots),
    ]
    if fleet.site.traffic:
        complaints += crowding_complaints(all_tasks, robots, fleet.settings.clearance)
    for involved, message in complaints:
        problems |= {task.id: message.rstrip(".") for task in involved if task.id in tasks}
    return problems


def _too_late(fleet: FleetState, task: Task) -> str:
    """Whether the tasks that it is tied to have begun, and leave it no time."""
    first = fleet.ledger.find_task(task.together_with) if task.together_with else None
    if first and (first.state is not TaskState.OPEN or first.robot):
        return f'it starts with "{first.task.id}", which has begun'
    closes = fleet.tie_window(task)[1]
    if closes < fleet.now.ros - EPSILON:
        return f"its gap let it start only until {fleet.when(closes)}"
    return ""
