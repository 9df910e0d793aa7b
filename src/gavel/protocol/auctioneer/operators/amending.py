"""Changes a task, or an order, that has not begun."""

import dataclasses
import math

from gavel.mission import task_problems
from gavel.mission.files.orders import PICKUP_SUFFIX
from gavel.mission.model import EPSILON, Task
from gavel.mission.wording import quote, suggest
from gavel.protocol.answers import Answer
from gavel.protocol.auctioneer.operators import hopeless
from gavel.protocol.auctioneer.operators.tying import tie_problems, with_order_start
from gavel.protocol.auctioneer.operators.wording import hint, unknown
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.records import TaskRecord, TaskState
from gavel.protocol.reports import EventKind
from gavel.protocol.requests import AMENDABLE, TIE_KEYS, Amend

_TIMES = ("earliest_start", "latest_start", "latest_finish", "due")
_SHARED = ("earliest_start", "latest_finish", "priority")


def amend(lifecycle: TaskLifecycle, request: Amend) -> Answer:
    """The halves of an order are amended together, or neither is."""
    fleet, name = lifecycle.fleet, request.task
    record = fleet.ledger.find_task(name)
    if record is None or record.task.charger:
        return unknown(name, "task", fleet.ledger.tasks)
    if problem := _request_problem(record, request):
        return Answer(name, False, problem)
    changed = []
    for old, keys in _shares(fleet, record.task, request.keys):
        part = dataclasses.replace(request, keys=keys)
        task = _amended(old, part, fleet.now.ros)
        task = with_order_start(fleet, task) if "starts_with" in keys else task
        if problem := _task_problem(fleet, task, part) or _tie_problem(fleet, task, old):
            return Answer(name, False, problem if old.id == name else f"for {old.id}, {problem}")
        changed += [(task, keys)] * (task != old)
    if problem := _order_problem(fleet, name, {task.id: task for task, _ in changed}):
        return Answer(name, False, problem)
    for task, keys in changed:
        lifecycle.amend(task)
        fleet.tell(EventKind.AMENDED, f"{task.id} has a new {' and '.join(keys)}.", task.id)
    others = ", ".join(task.id for task, _ in changed if task.id != name)
    return Answer(name, True, f"amended, with {others}" if others else "amended")


def _shares(
    fleet: FleetState, named: Task, keys: tuple[str, ...]
) -> list[tuple[Task, tuple[str, ...]]]:
    """The tasks of an order that have not begun, each with the keys that change it.

    What the named task has in common with another changes in both. Of an order with "from" and
    "to", the latest start is the pickup's, and so are the ties, as in a file.
    """
    shares = {named.id: (named, keys)}
    for record in (fleet.ledger.tasks[name] for name in fleet.order_of(named.id)[1:]):
        if record.state is not TaskState.OPEN or record.robot:
            continue
        task, is_pickup = record.task, record.task.id == named.pickup
        shared = [
            key for key in keys if key in _SHARED and getattr(task, key) == getattr(named, key)
        ]
        if not is_pickup and named.latest_finish == math.inf:  # A delivery takes longer.
            shared = [key for key in shared if key != "latest_finish"]
        if is_pickup and task.id == named.id + PICKUP_SUFFIX:
            is_linked = task.after or task.starts_with or "starts_with" in keys
            own = [key for key in keys if key == "latest_start" or (is_linked and key in TIE_KEYS)]
            shared += own
            shares[named.id] = named, tuple(key for key in keys if key not in own)
        shares[task.id] = task, tuple(shared)
    return [(task, keys) for task, keys in shares.values() if keys]


def _order_problem(fleet: FleetState, name: str, changed: dict[str, Task]) -> str:
    """Whether the change leaves a delivery no time after its pickup, where it had some."""
    records = (fleet.ledger.tasks[each] for each in fleet.order_of(name))
    old = {record.task.id: record.task for record in records if record.state is TaskState.OPEN}
    for delivery in (task for task in old.values() if task.pickup in old):
        before = old[delivery.pickup or ""], delivery
        pickup, after = (changed.get(task.id, task) for task in before)
        problem = hopeless.delivery_problem(fleet, pickup, after)
        if problem and not hopeless.delivery_problem(fleet, *before):
            return problem if delivery.id == name else f"for {delivery.id}, {problem}"
    return ""


def _request_problem(record: TaskRecord, request: Amend) -> str:
    for key in request.keys:
        if key not in AMENDABLE:
            return f"{quote(key)} cannot be amended. {suggest(key, AMENDABLE)}".rstrip(".")
        if key in (*_TIMES, *TIE_KEYS) and record.task.every:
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
    if task.starts_with and not values.get("starts_with", True):  # Its gaps go with it.
        values = {"min_gap": 0.0, "max_gap": math.inf} | values
    return dataclasses.replace(task, **values)


def _tie_problem(fleet: FleetState, task: Task, old: Task) -> str:
    if (name := task.starts_with) and name != old.starts_with:
        record = fleet.ledger.tasks.get(name)
        if record is None or record.task.charger or record.task.every:
            return f"{quote(name)} is not a task to start with{hint(name, fleet.live)}"
    for name in task.tied_to:
        record = fleet.ledger.tasks.get(name)
        if record is None or record.state in (TaskState.FAILED, TaskState.CANCELLED):
            return f"it would be tied to {quote(name)}, which has ended"
    is_same = all(getattr(task, key) == getattr(old, key) for key in (*TIE_KEYS, "at"))
    return "" if is_same or task.every else tie_problems(fleet, {task.id: task}).get(task.id, "")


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
    links = {key: getattr(task, key) for key in ("after", *TIE_KEYS)}
    if problems := task_problems(dataclasses.replace(probe, **links)):
        return "; ".join(problem.rstrip(".") for problem in problems)
    if keys.isdisjoint(("at", "latest_start", "latest_finish")):
        return ""
    return hopeless.place_problem(fleet, task, hints=True) or hopeless.reach_problem(fleet, task)
