"""Changes a task that has not begun."""

import dataclasses
import math

from gavel.mission import task_problems
from gavel.mission.model import EPSILON, Task
from gavel.mission.wording import quote, suggest
from gavel.protocol.auctioneer.operators import hopeless
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.records import TaskRecord, TaskState
from gavel.protocol.reports import EventKind
from gavel.protocol.requests import AMENDABLE, Amend, Answer

_TIMES = ("earliest_start", "latest_start", "latest_finish", "due")


def amend(lifecycle: TaskLifecycle, record: TaskRecord, request: Amend) -> Answer:
    fleet, name = lifecycle.fleet, request.task
    if problem := _request_problem(record, request):
        return Answer(name, False, problem)
    task = _amended(record.task, request, fleet.now.ros)
    if problem := _task_problem(fleet, task, request):
        return Answer(name, False, problem)
    if task != record.task:
        lifecycle.amend(task)
        fleet.tell(EventKind.AMENDED, f"{name} has a new {' and '.join(request.keys)}.", name)
    return Answer(name, True, "amended")


def _request_problem(record: TaskRecord, request: Amend) -> str:
    for key in request.keys:
        if key not in AMENDABLE:
            return f"{quote(key)} cannot be amended. {suggest(key, AMENDABLE)}".rstrip(".")
        if key in _TIMES and record.task.every:
            return f"it recurs. Amend the {key} of one occurrence, or submit it under a new id"
        if key in _TIMES and math.isnan(getattr(request, key)):
            return f"{key} is NaN"
    if not request.keys:
        return "the request names nothing to change"
    if record.state is not TaskState.OPEN or record.robot:
        ended = record.state.value.replace("_", " ")
        return f"it has begun or ended: it is {'perhaps done' if ended == 'open' else ended}"
    return ""


def _amended(task: Task, request: Amend, now: float) -> Task:
    values = {key: getattr(request, key) for key in request.keys}
    values |= {key: values[key] + now for key in _TIMES if key in values}
    if "latest_start" in values:
        finish = values.pop("latest_start") + task.duration
        values["latest_finish"] = min(finish, values.get("latest_finish", math.inf))
    return dataclasses.replace(task, **values)


def _task_problem(fleet: FleetState, task: Task, request: Amend) -> str:
    now, keys = fleet.now.ros, set(request.keys)
    opens = max(task.earliest_start, task.submit_at, now)
    if not task.every and opens > task.latest_start + EPSILON:
        return (
            f"its window would be too short: it cannot start before {fleet.when(opens)}, and "
            f"would have to by {fleet.when(task.latest_start)}"
        )
    times = (max(opens - now, 0.0), task.latest_finish - now) if not task.every else (0.0, math.inf)
    probe = Task(task.id, task.at, 0.0, *times, priority=task.priority, due=task.due - now)
    if problems := task_problems(probe):
        return "; ".join(problem.rstrip(".") for problem in problems)
    if keys.isdisjoint(("at", "latest_start", "latest_finish")):
        return ""
    return hopeless.place_problem(fleet, task, hints=True) or hopeless.reach_problem(fleet, task)
