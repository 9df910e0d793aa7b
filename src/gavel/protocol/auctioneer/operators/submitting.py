"""Takes in new tasks. A bad one is refused alone, with its cause."""

import dataclasses
import math

from gavel.mission import task_problems
from gavel.mission.model import Task
from gavel.mission.series import (
    Series,
    aligned,
    id_complaint,
    link_complaints,
    linked,
    shifted,
    split_id,
)
from gavel.protocol.auctioneer.operators import hopeless
from gavel.protocol.auctioneer.operators.wording import describe_state, hint
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.records import TaskRecord, TaskState
from gavel.protocol.reports import EventKind
from gavel.protocol.requests import (
    Answer,
)

OPEN_TASK_LIMIT = 100_000
_HINTS = 3  # Suggestions in one reply: they are slow to find.
_MOMENTS = ("earliest_start", "latest_finish", "due", "until", "submit_at")
_SENDING_SECONDS = 30.0  # By how much the way to the auctioneer may shift a clock time.


def submit(lifecycle: TaskLifecycle, tasks: tuple[Task, ...]) -> list[Answer]:
    fleet = lifecycle.fleet
    tasks, since = tuple(aligned(tasks)), fleet.now.steady - _SENDING_SECONDS
    fleet.refusals = {task: each for task, each in fleet.refusals.items() if each[0] > since}
    refusals: dict[int, str] = {}
    new: dict[str, int] = {}
    for index, task in enumerate(tasks):
        known = fleet.ledger.tasks.get(task.id)
        if task.id in new:
            if task != tasks[new[task.id]]:
                refusals[index] = "this request has another task with the same id"
        elif known is not None:
            if not _is_same(fleet, task, known):
                refusals[index] = "a different task already has this id"
        elif problem := _own_problem(fleet, task, hints=len(refusals) < _HINTS):
            refusals[index] = problem
        else:
            new[task.id] = index
    _refuse_unmet_needs(fleet, tasks, new, refusals)
    _refuse_unfit_series(fleet, tasks, new, refusals)
    _refuse_unmet_needs(fleet, tasks, new, refusals)

    accepted = (_without_repeats(tasks[index]) for index in new.values())
    lifecycle.accept(shifted(task, fleet.now.ros) for task in accepted)
    for name in new:
        if name in fleet.live:
            fleet.tell(EventKind.ACCEPTED, f"{name} is accepted.", name)
    for name in new:
        lifecycle.join(name)
    answers = []
    for index, task in enumerate(tasks):
        if index in refusals or task.id not in fleet.ledger.tasks:
            answers.append(Answer(task.id, False, refusals.get(index, "its twin was refused")))
        elif new.get(task.id) == index:
            answers.append(Answer(task.id, True, "accepted"))
        else:
            answers.append(
                Answer(task.id, True, f"already accepted; {describe_state(fleet, task.id)}")
            )
    return answers


def _is_same(fleet: FleetState, task: Task, known: TaskRecord) -> bool:
    """A length of time comes again as the same seconds, and a clock time as fewer."""
    now, has_clock = fleet.now.ros, fleet.ledger.header.clock is not None
    old = known.task
    moments = {key: getattr(old, key) for key in _MOMENTS}
    pairs = [(getattr(task, key), theirs) for key, theirs in moments.items() if key != "submit_at"]
    pairs += [(task.submit_at, old.submit_at or known.accepted_at)]
    return all(
        math.isclose(mine + known.accepted_at, theirs, rel_tol=0, abs_tol=1e-3)
        or (has_clock and abs(max(mine, 0.0) + now - max(theirs, now)) < _SENDING_SECONDS)
        for mine, theirs in pairs
    ) and old == dataclasses.replace(_without_repeats(task), **moments)


def _without_repeats(task: Task) -> Task:
    return dataclasses.replace(task, after=tuple(dict.fromkeys(task.after)))


def _own_problem(fleet: FleetState, task: Task, *, hints: bool) -> str:
    if fleet.ledger.header.finished:
        return "the mission is over; start a standing fleet to submit tasks at any time"
    if len(fleet.live) + len(fleet.later) >= OPEN_TASK_LIMIT:
        return f"the fleet has reached its limit of {OPEN_TASK_LIMIT} open tasks"
    if problems := task_problems(task):
        return "; ".join(problem.rstrip(".") for problem in problems)
    if _recurs(fleet, series := split_id(task.id)[0]):
        return f'its id is that of an occurrence of "{series}"'
    if task.every and any(split_id(name)[0] == task.id for name in fleet.ledger.tasks):
        return "other tasks have the ids of its occurrences"
    return hopeless.place_problem(fleet, task, hints=hints) or _reach_problem(fleet, task)


def _reach_problem(fleet: FleetState, task: Task) -> str:
    """Robots move, yet a request that is sent again must not be accepted behind its refusal."""
    if task not in fleet.refusals:
        if not (problem := hopeless.reach_problem(fleet, shifted(task, fleet.now.ros))):
            return ""
        fleet.refusals[task] = fleet.now.steady, problem
    return fleet.refusals[task][1]


def _recurs(fleet: FleetState, name: str) -> bool:
    return name in fleet.ledger.tasks and bool(fleet.ledger.tasks[name].task.every)


def _refuse_unfit_series(
    fleet: FleetState, tasks: tuple[Task, ...], new: dict[str, int], refusals: dict[int, str]
) -> None:
    sent = {name: tasks[index] for name, index in new.items()}
    recurring = {name for name, task in sent.items() if task.every}
    endless = set[str]()
    for each in () if fleet.ledger.header.standing else linked(sent.values()):
        endless |= {name for name, count in Series(each).counts.items() if count == math.inf}
    for name, task in sent.items():
        names = [*task.after, task.same_robot_as or ""]
        others = [sent[other] for other in names if other in sent]
        problems = [message for _, message in link_complaints(task, others)]
        problems += filter(None, [id_complaint(name, recurring)])
        for other in (other for other in names if other not in sent):
            if _recurs(fleet, other) or (task.every and other == task.same_robot_as):
                problems.append(
                    f'a series is linked only to what is submitted with it, not "{other}"'
                )
            elif other == task.pickup and task.submit_at:
                problems.append(f'submit it together with its pickup "{other}"')
        if name in endless:
            problems.append('only a standing fleet can do it for ever. Give it an "until"')
        if problems:
            refusals[new.pop(name)] = problems[0].rstrip(".")


def _refuse_unmet_needs(
    fleet: FleetState, tasks: tuple[Task, ...], new: dict[str, int], refusals: dict[int, str]
) -> None:
    """Move from `new` to `refusals` every task that needs one that will not be there."""
    ordered: set[str] = set()
    count = -1
    while count != len(ordered):
        count = len(ordered)
        ordered.update(
            name
            for name, index in new.items()
            if all(other in ordered or other not in new for other in tasks[index].after)
        )
    for name in [name for name in new if name not in ordered]:
        refusals[new.pop(name)] = "it is part of a cycle of `after`, or comes after one"

    sent = {task.id for task in tasks}
    count = -1
    while count != len(new):
        count = len(new)
        refused = [tasks[index] for index in refusals if tasks[index].id not in fleet.ledger.tasks]
        orphans = {task.same_robot_as: task.id for task in refused}
        for name, index in list(new.items()):
            problem = _unmet_need(fleet, tasks[index], new, sent, len(refusals) < _HINTS)
            if name in orphans:
                problem = problem or f'its partner "{orphans[name]}" was refused'
            if problem:
                refusals[new.pop(name)] = problem


def _unmet_need(
    fleet: FleetState, task: Task, new: dict[str, int], sent: set[str], may_hint: bool
) -> str:
    for other in (*task.after, *filter(None, [task.same_robot_as])):
        record = fleet.ledger.tasks.get(other)
        if other in new:
            continue
        if record is not None and record.task.charger:
            return f'it needs "{other}", which is a charge'
        if record is None and other in sent:
            return f'it needs "{other}", which was refused'
        if record is None:
            advice = hint(other, fleet.ledger.tasks) if may_hint else ""
            return f'it needs "{other}", which is not a task{advice}'
        if record.state in (TaskState.FAILED, TaskState.CANCELLED):
            return f'it needs "{other}", and {describe_state(fleet, other)}'
        if other == task.pickup and record.state is not TaskState.OPEN:
            return f'its pickup "{other}" has begun; submit a pickup and its delivery together'
    return ""
