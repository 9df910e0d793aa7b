"""Takes in new tasks. A bad one is refused with its cause, and with those that share its robot."""

import dataclasses
import math
from collections.abc import Sequence

from gavel.mission import limits, task_problems
from gavel.mission.checks import calendar_findings, findings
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
from gavel.protocol.answers import Answer, AnswerCode
from gavel.protocol.auctioneer.operators import hopeless
from gavel.protocol.auctioneer.operators.tying import tie_problems, with_order_start
from gavel.protocol.auctioneer.operators.wording import describe_end, describe_state, hint
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.records import ENDED, TaskRecord, TaskState, described_robots
from gavel.protocol.reports import EventKind
from gavel.protocol.requests import Submit

OPEN_TASK_LIMIT = 100_000
_HINTS = 3  # Suggestions in one reply: they are slow to find.
_MOMENTS = ("earliest_start", "latest_finish", "due", "until", "submit_at")
_SAME_ID = "this request has another task with the same id"
_SENDING_SECONDS = 30.0  # By how much the way to the auctioneer may shift a clock time.


def submit(lifecycle: TaskLifecycle, request: Submit) -> list[Answer]:
    fleet, sent = lifecycle.fleet, {task.id for task in request.tasks}
    tasks = tuple(with_order_start(fleet, task, sent) for task in aligned(request.tasks))
    settled: dict[int, Answer] = {}
    refusals: dict[int, str] = {}
    new: dict[str, int] = {}
    firsts: dict[str, int] = {}
    for index, task in enumerate(tasks):
        if task != tasks[firsts.setdefault(task.id, index)]:
            refusals[index] = _SAME_ID
        elif firsts[task.id] != index:
            continue
        elif known := fleet.ledger.find_task(task.id):
            settled[index] = _answer_to_known(fleet, task, known)
        elif problem := _own_problem(fleet, task, hints=len(refusals) < _HINTS):
            refusals[index] = problem
        else:
            new[task.id] = index
    _refuse_unfit_robots(fleet, tasks, new, refusals)
    _refuse_late_deliveries(fleet, tasks, new, refusals)
    refusals |= {index: answer.text for index, answer in settled.items() if not answer.accepted}
    _refuse_unmet_needs(fleet, tasks, new, refusals)
    _refuse_unfit_series(fleet, tasks, new, refusals)
    _refuse_unmet_needs(fleet, tasks, new, refusals)
    while problems := tie_problems(fleet, {name: tasks[index] for name, index in new.items()}):
        refusals |= {new.pop(name): problem for name, problem in problems.items()}
        _refuse_unmet_needs(fleet, tasks, new, refusals)

    if not request.trial:
        _accept(lifecycle, [tasks[index] for index in new.values()])
    lost = _lost_partners(tasks, new, refusals)
    for index, answer in settled.items():  # Half of an order is no retry.
        if answer.accepted and answer.subject in lost:
            settled[index] = Answer(answer.subject, False, lost[answer.subject])
    answers = {index: Answer(tasks[index].id, False, text) for index, text in refusals.items()}
    text = "it would be accepted" if request.trial else "accepted"
    answers |= {index: Answer(name, True, text) for name, index in new.items()} | settled
    return [answers.get(index) or answers[firsts[task.id]] for index, task in enumerate(tasks)]


def _lost_partners(
    tasks: tuple[Task, ...], new: dict[str, int], refusals: dict[int, str]
) -> dict[str, str]:
    """The refusal of each task whose order lacks a refused part, or that is bound to one."""
    refused = [tasks[index] for index in refusals]
    partners = {t.same_robot_as: t.id for t in refused if t.pickup or t.same_robot_as in new}
    partners |= {name: task.id for task in refused for name in task.tied_to if name in new}
    orders = {name: task.id for task in refused for name in (task.id, task.pickup) if name}
    lost = ((task.id, partners.get(task.id) or orders.get(task.pickup or "")) for task in tasks)
    return {name: f'its partner "{other}" was refused' for name, other in lost if other}


def _accept(lifecycle: TaskLifecycle, tasks: Sequence[Task]) -> None:
    fleet = lifecycle.fleet
    needed = dict.fromkeys(other for task in tasks for other in task.needs)
    for name in needed:
        if name not in fleet.ledger.tasks and (record := fleet.ledger.find_task(name)):
            lifecycle.recall(record)
    lifecycle.accept(shifted(_without_repeats(task), fleet.now.ros) for task in tasks)
    for task in tasks:
        if task.id in fleet.live:
            fleet.tell(EventKind.ACCEPTED, f"{task.id} is accepted.", task.id)
    for task in tasks:
        lifecycle.join(task.id)


def _answer_to_known(fleet: FleetState, task: Task, known: TaskRecord) -> Answer:
    """The same task is a retry for as long as any of its order is open."""
    order = fleet.order_of(task.id) if task.id in fleet.ledger.tasks else []
    is_open = any(fleet.state(name) not in ENDED for name in order)
    is_undone = known.state in (TaskState.FAILED, TaskState.CANCELLED)
    if is_open and not is_undone and _is_same(fleet, task, known):
        text = f"already accepted; {describe_state(known)}"
        return Answer(task.id, True, text, code=AnswerCode.ALREADY_ACCEPTED)
    if known.state not in ENDED:
        return Answer(task.id, False, "a different task already has this id")
    text = f"a task with this id {describe_end(fleet, known)}. Give a new one its own id"
    return Answer(task.id, False, text, code=AnswerCode.ENDED)


def _refuse_unfit_robots(
    fleet: FleetState, tasks: tuple[Task, ...], new: dict[str, int], refusals: dict[int, str]
) -> None:
    """What `gavel check` would say of them. It tells only so many problems at a time."""
    robots = described_robots(fleet.ledger.robots.values())
    while robots and new:
        checked = [tasks[index] for index in new.values()]
        found = findings(checked, robots, whole=False)
        unfit = [each for each in found if each.kind == "task" and each.key != "after"]
        for finding in unfit:
            if (name := checked[finding.position].id) in new:
                refusals[new.pop(name)] = finding.message.rstrip(".")
        if len(unfit) < limits.PROBLEMS:
            return


def _refuse_late_deliveries(
    fleet: FleetState, tasks: tuple[Task, ...], new: dict[str, int], refusals: dict[int, str]
) -> None:
    timed = {name: shifted(tasks[index], fleet.now.ros) for name, index in new.items()}
    for name, task in timed.items():
        pickup = timed.get(task.pickup or "")
        if pickup and (problem := hopeless.delivery_problem(fleet, pickup, task)):
            refusals[new.pop(name)] = problem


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
    if len(fleet.live) + len(fleet.later) + len(fleet.series) >= OPEN_TASK_LIMIT:
        return f"the fleet has reached its limit of {OPEN_TASK_LIMIT} open tasks"
    if problems := task_problems(task):
        return "; ".join(problem.rstrip(".") for problem in problems)
    if _recurs(fleet, series := split_id(task.id)[0]):
        return f'its id is that of an occurrence of "{series}"'
    if task.every and any(split_id(name)[0] == task.id for name in fleet.ledger.tasks):
        return "other tasks have the ids of its occurrences"
    timed = shifted(task, fleet.now.ros)
    return hopeless.place_problem(fleet, task, hints=hints) or hopeless.reach_problem(fleet, timed)


def _recurs(fleet: FleetState, name: str) -> bool:
    record = fleet.ledger.find_task(name) if name else None
    return bool(record and record.task.every)


def _refuse_unfit_series(
    fleet: FleetState, tasks: tuple[Task, ...], new: dict[str, int], refusals: dict[int, str]
) -> None:
    sent = {name: tasks[index] for name, index in new.items()}
    recurring = {name for name, task in sent.items() if task.every}
    header, listed, counts = fleet.ledger.header, list(sent.values()), dict[str, float]()
    since = fleet.now.ros - header.origin
    clock = header.clock and dataclasses.replace(header.clock, start=header.start + since)
    calendars = {
        listed[each.position].id: each.message for each in calendar_findings(listed, clock)
    }
    for each in () if header.standing else linked(listed):
        counts |= Series(each, clock).counts
    for name, task in sent.items():
        names = task.needs
        others = [sent[other] for other in names if other in sent]
        problems = [message for _, message in link_complaints(task, others)]
        problems += filter(None, [id_complaint(name, recurring)])
        for other in (other for other in names if other not in sent):
            if _recurs(fleet, other) or (task.every and other in task.bound_to):
                problems.append(
                    f'a series is linked only to what is submitted with it, not "{other}"'
                )
            elif other == task.pickup and task.submit_at:
                problems.append(f'submit it together with its pickup "{other}"')
        problems += filter(None, [calendars.get(name)])
        if counts.get(name) == math.inf:
            problems.append('only a standing fleet can do it for ever. Give it an "until"')
        elif counts.get(name, 0) > limits.TASKS:
            problems.append(f"only a standing fleet can do it over {limits.TASKS:,} times")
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

    count = -1
    while count != len(new):
        count = len(new)
        refused = {tasks[index].id for index in refusals}
        lost = _lost_partners(tasks, new, refusals)
        for name, index in list(new.items()):
            problem = _unmet_need(fleet, tasks[index], new, refused, len(refusals) < _HINTS)
            if name in refused:
                problem = _SAME_ID
            if problem := problem or lost.get(name, ""):
                refusals[new.pop(name)] = problem


def _unmet_need(
    fleet: FleetState, task: Task, new: dict[str, int], refused: set[str], may_hint: bool
) -> str:
    for other in task.needs:
        if other in new:
            continue
        record = fleet.ledger.find_task(other)
        if record is not None and record.task.charger:
            return f'it needs "{other}", which is a charge'
        if other in refused:
            return f'it needs "{other}", which was refused'
        if record is None:
            advice = hint(other, fleet.ledger.tasks) if may_hint else ""
            return f'it needs "{other}", which is not a task{advice}'
        if record.state in (TaskState.FAILED, TaskState.CANCELLED):
            return f'it needs "{other}", and {describe_state(record)}'
        if other == task.pickup and record.state is not TaskState.OPEN:
            return f'its pickup "{other}" has begun; submit a pickup and its delivery together'
    return ""
