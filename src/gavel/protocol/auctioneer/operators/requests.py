"""Answers operators' requests."""

import math

from gavel.mission.series import split_id
from gavel.protocol.auctioneer.operators.amending import amend
from gavel.protocol.auctioneer.operators.submitting import submit
from gavel.protocol.auctioneer.operators.wording import describe_state, unknown
from gavel.protocol.auctioneer.robots.presence import Presence
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.records import ENDED, RobotMode, TaskState
from gavel.protocol.reports import EventKind
from gavel.protocol.requests import (
    Amend,
    Answer,
    Cancel,
    Reply,
    Request,
    Settle,
    Submit,
    Unload,
    Verdict,
)


def answer(lifecycle: TaskLifecycle, presence: Presence, request: Request) -> Reply:
    fleet = lifecycle.fleet
    if isinstance(request, Submit):
        answers = submit(lifecycle, request.tasks)
    elif isinstance(request, Amend):
        answers = [_amend(lifecycle, request)]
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


def _amend(lifecycle: TaskLifecycle, request: Amend) -> Answer:
    records = lifecycle.fleet.ledger.tasks
    if request.task not in records or records[request.task].task.charger:
        return unknown(request.task, "task", records)
    return amend(lifecycle, records[request.task], request)


def _cancel(lifecycle: TaskLifecycle, name: str) -> Answer:
    fleet = lifecycle.fleet
    record = fleet.ledger.tasks.get(name)
    if record is None:
        return unknown(name, "task", fleet.ledger.tasks)
    if record.task.every:
        return _cancel_series(lifecycle, name)
    if record.state in ENDED:
        return Answer(name, record.state is TaskState.CANCELLED, describe_state(fleet, name))
    if record.state is TaskState.RUNNING:
        lifecycle.ask_to_stop(name)
        return Answer(name, True, f"{record.robot} has been told to stop it")
    note = f", but {record.robot} may have done it" if record.robot else ""
    lifecycle.abandon(name, f"cancelled by an operator{note}", TaskState.CANCELLED)
    return Answer(name, True, "cancelled")


def _cancel_series(lifecycle: TaskLifecycle, name: str) -> Answer:
    """An occurrence that has begun is finished, with its delivery."""
    fleet = lifecycle.fleet
    if name in fleet.recurring:
        lifecycle.abandon(name, "cancelled by an operator", TaskState.CANCELLED)
    for other in [each for each in (*fleet.live, *fleet.later) if split_id(each)[0] == name]:
        if fleet.state(other) is TaskState.OPEN and not fleet.owner(other):
            lifecycle.abandon(other, "its series was cancelled", TaskState.CANCELLED)
    return Answer(name, True, "it will not recur")


def _settle(lifecycle: TaskLifecycle, name: str, verdict: Verdict) -> Answer:
    fleet = lifecycle.fleet
    record = fleet.ledger.tasks.get(name)
    if record is None:
        return unknown(name, "task", fleet.ledger.tasks)
    if record.state is not TaskState.IN_DOUBT:
        holds = {Verdict.DONE: TaskState.SUCCEEDED, Verdict.FAILED: TaskState.FAILED}.get(verdict)
        return Answer(name, record.state is holds, f"not in doubt: {describe_state(fleet, name)}")
    now = fleet.now.ros
    if verdict is Verdict.DONE:
        start = min(now, record.task.latest_start) if math.isnan(record.start) else record.start
        lifecycle.succeed(name, start, now, "an operator says that it was done")
    elif verdict is Verdict.FAILED:
        lifecycle.abandon(name, f"{record.reason}, and an operator says that it failed")
    else:
        lifecycle.reopen(name, "an operator asked for it to be repeated")
    return Answer(name, True, describe_state(fleet, name))


def _set_mode(lifecycle: TaskLifecycle, presence: Presence, robot: str, mode: RobotMode) -> Answer:
    fleet = lifecycle.fleet
    record = fleet.ledger.robots.get(robot)
    if record is None:
        return unknown(robot, "robot", fleet.ledger.robots)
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
        return unknown(robot, "robot", fleet.ledger.robots)
    if task and task not in fleet.ledger.tasks:
        return unknown(task, "task", fleet.ledger.tasks)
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
