"""Answers operators' requests. A bad one is refused alone, with its cause."""

import dataclasses
import difflib
import math
from collections.abc import Iterable

from gavel.mission import task_problems
from gavel.mission.model import Task
from gavel.protocol.auctioneer.robots.presence import Presence
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.records import ENDED, RobotMode, TaskRecord, TaskState
from gavel.protocol.reports import EventKind
from gavel.protocol.requests import Answer, Cancel, Reply, Request, Settle, Submit, Unload, Verdict
from gavel.travel.places import keepout_trouble, nearest_good_spot

OPEN_TASK_LIMIT = 100_000
_HINTS = 3  # Suggestions in one reply, each among so many recent ids: they are slow to find.
_HINTED_IDS = 300
_SENDING_SECONDS = 30.0  # By how much the way to the auctioneer may shift a clock time.


def answer(lifecycle: TaskLifecycle, presence: Presence, request: Request) -> Reply:
    fleet = lifecycle.fleet
    if isinstance(request, Submit):
        answers = _submit(lifecycle, request.tasks)
    elif isinstance(request, Cancel):
        answers = [_cancel(lifecycle, request.task)]
    elif isinstance(request, Settle):
        answers = [_settle(lifecycle, request.task, request.verdict)]
    elif isinstance(request, Unload):
        answers = [_unload(lifecycle, request.robot, request.task)]
    else:
        answers = [_set_mode(lifecycle, presence, request.robot, request.mode)]
    # Even a repeated request is answered only by an auctioneer that still has a majority.
    fleet.ledger.amend()
    fleet.changed = True
    return Reply(request.request, tuple(answers))


def _submit(lifecycle: TaskLifecycle, tasks: tuple[Task, ...]) -> list[Answer]:
    fleet = lifecycle.fleet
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

    for name, index in new.items():
        lifecycle.accept(
            dataclasses.replace(tasks[index], after=tuple(dict.fromkeys(tasks[index].after)))
        )
        fleet.tell(EventKind.ACCEPTED, f"{name} is accepted.", name)
    for name in new:
        lifecycle.release([name], f"{name} has joined it")
        lifecycle.offer_again(name)
    answers = []
    for index, task in enumerate(tasks):
        if index in refusals or task.id not in fleet.ledger.tasks:
            answers.append(Answer(task.id, False, refusals.get(index, "its twin was refused")))
        elif new.get(task.id) == index:
            answers.append(Answer(task.id, True, "accepted"))
        else:
            answers.append(Answer(task.id, True, f"already accepted; {_state(fleet, task.id)}"))
    return answers


def _is_same(fleet: FleetState, task: Task, known: TaskRecord) -> bool:
    """A length of time comes again as the same seconds, and a clock time as fewer."""
    now, has_clock = fleet.now.ros, fleet.ledger.header.clock is not None
    old = known.task
    windows = ((task.earliest_start, old.earliest_start), (task.latest_finish, old.latest_finish))
    return all(
        math.isclose(mine + known.accepted_at, theirs, rel_tol=0, abs_tol=1e-3)
        or (has_clock and abs(mine + now - max(theirs, now)) < _SENDING_SECONDS)
        for mine, theirs in windows
    ) and old == dataclasses.replace(
        task,
        earliest_start=old.earliest_start,
        latest_finish=old.latest_finish,
        after=tuple(dict.fromkeys(task.after)),
    )


def _own_problem(fleet: FleetState, task: Task, *, hints: bool) -> str:
    if fleet.ledger.header.finished:
        return "the mission is over; start a standing fleet to submit tasks at any time"
    if len(fleet.live) >= OPEN_TASK_LIMIT:
        return f"the fleet has reached its limit of {OPEN_TASK_LIMIT} open tasks"
    if problems := task_problems(task):
        return "; ".join(problem.rstrip(".") for problem in problems)
    routers = {member.router for member in fleet.members.values()} or {fleet.site.router(0.0)}
    if not any(router.is_free(task.at) for router in routers):
        cause = _zone_problem(fleet, task, hints) or "a wall, or off the map"
        return f"no robot can stand at ({task.at.x:g}, {task.at.y:g}): {cause}"
    return ""


def _zone_problem(fleet: FleetState, task: Task, hints: bool) -> str:
    members = fleet.members.values()
    trouble = keepout_trouble(
        fleet.site, task.at, min((m.robot.radius for m in members), default=0)
    )
    if not (trouble and hints):
        return trouble
    robots = [dataclasses.replace(m.robot, at=m.progress.pose) for m in members]
    spot = nearest_good_spot(fleet.site, task.at, [robot for robot in robots if robot.can_do(task)])
    return f"{trouble}; the nearest good spot is {spot}" if spot else trouble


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
        if record is None and other in sent:
            return f'it needs "{other}", which was refused'
        if record is None:
            hint = _hint(other, fleet.ledger.tasks) if may_hint else ""
            return f'it needs "{other}", which is not a task{hint}'
        if record.state in (TaskState.FAILED, TaskState.CANCELLED):
            return f'it needs "{other}", and {_state(fleet, other)}'
        if other == task.pickup and record.state is not TaskState.OPEN:
            return f'its pickup "{other}" has begun; submit a pickup and its delivery together'
    return ""


def _cancel(lifecycle: TaskLifecycle, name: str) -> Answer:
    fleet = lifecycle.fleet
    record = fleet.ledger.tasks.get(name)
    if record is None:
        return _unknown(name, "task", fleet.ledger.tasks)
    if record.state in ENDED:
        return Answer(name, record.state is TaskState.CANCELLED, _state(fleet, name))
    if record.state is TaskState.RUNNING:
        lifecycle.ask_to_stop(name)
        return Answer(name, True, f"{record.robot} has been told to stop it")
    note = f", but {record.robot} may have done it" if record.robot else ""
    lifecycle.abandon(name, f"cancelled by an operator{note}", TaskState.CANCELLED)
    return Answer(name, True, "cancelled")


def _settle(lifecycle: TaskLifecycle, name: str, verdict: Verdict) -> Answer:
    fleet = lifecycle.fleet
    record = fleet.ledger.tasks.get(name)
    if record is None:
        return _unknown(name, "task", fleet.ledger.tasks)
    if record.state is not TaskState.IN_DOUBT:
        holds = {Verdict.DONE: TaskState.SUCCEEDED, Verdict.FAILED: TaskState.FAILED}.get(verdict)
        return Answer(name, record.state is holds, f"not in doubt: {_state(fleet, name)}")
    now = fleet.now.ros
    if verdict is Verdict.DONE:
        start = min(now, record.task.latest_start) if math.isnan(record.start) else record.start
        lifecycle.succeed(name, start, now, "an operator says that it was done")
    elif verdict is Verdict.FAILED:
        lifecycle.abandon(name, f"{record.reason}, and an operator says that it failed")
    else:
        lifecycle.reopen(name, "an operator asked for it to be repeated")
    return Answer(name, True, _state(fleet, name))


def _set_mode(lifecycle: TaskLifecycle, presence: Presence, robot: str, mode: RobotMode) -> Answer:
    fleet = lifecycle.fleet
    record = fleet.ledger.robots.get(robot)
    if record is None:
        return _unknown(robot, "robot", fleet.ledger.robots)
    presence.set_mode(robot, mode)
    if mode is RobotMode.REMOVED:
        for name in list(fleet.live):
            is_open = name in fleet.live and fleet.state(name) is TaskState.OPEN
            if is_open and robot in (fleet.owner(name), fleet.live[name].robot):
                lifecycle.abandon(name, f"only {robot} may do it, and it was removed")
    return Answer(robot, True, f"it is {mode.value}")


def _unload(lifecycle: TaskLifecycle, robot: str, task: str) -> Answer:
    fleet = lifecycle.fleet
    if robot not in fleet.ledger.robots:
        return _unknown(robot, "robot", fleet.ledger.robots)
    if task and task not in fleet.ledger.tasks:
        return _unknown(task, "task", fleet.ledger.tasks)
    pickups = {
        name: fleet.ledger.tasks[name].task.pickup or "" for name in fleet.carrying().get(robot, ())
    }
    meant = [name for name, pickup in pickups.items() if task in ("", name, pickup)]
    stranded = [name for name in meant if name in fleet.stranded]
    if task and meant and not stranded:
        return Answer(robot, False, f"it is still to do {meant[0]}. Cancel that first")
    if not stranded:
        return Answer(robot, True, "it has no such load" if task else "it has no stranded load")
    for name in stranded:
        lifecycle.unload(name)
    text = f"is rid of the load of {', '.join(pickups[name] for name in stranded)}"
    fleet.tell(EventKind.ROBOT_CHANGED, f"{robot} {text}.", robot=robot)
    return Answer(robot, True, f"it {text}")


def _state(fleet: FleetState, name: str) -> str:
    state = fleet.state(name)
    verb = {TaskState.SUCCEEDED: "has", TaskState.FAILED: "has"}.get(state, "is")
    return f"it {verb} {state.value.replace('_', ' ')}"


def _unknown(name: str, kind: str, known: Iterable[str]) -> Answer:
    return Answer(name, False, f"there is no such {kind}{_hint(name, known)}")


def _hint(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name[:100], list(known)[-_HINTED_IDS:], n=1)
    return f'. Did you mean "{close[0]}"?' if close else ""
