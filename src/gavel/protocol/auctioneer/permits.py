"""Permits to start tasks, and what robots report about them.

A task starts only with a permit, and a permit leaves the auctioneer only once it is in the
ledger. That is what keeps a task from being done twice, whatever is lost or dies.
"""

import math

from gavel.mission.model import EPSILON
from gavel.protocol.auctioneer import task_lifecycle
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.messages import Ending, Outcome, Permit, Phase
from gavel.protocol.records import ENDED, TaskRecord, TaskState
from gavel.protocol.reports import EventKind

_LEAD = 2.0  # Seconds before a window opens from which its permit may be given.
_LEASE_SHARE = 0.9  # Leaves room for steady clocks that run at slightly different rates.
_BAR = 60.0  # Seconds for which a robot cannot win back a task that it gave up.
_HAND_BACKS = 5


def grant(fleet: FleetState) -> float:
    """Permit every task that may start. Returns the ROS time at which another may."""
    now, soonest = fleet.now.ros, math.inf
    for member in fleet.members.values():
        progress = member.progress
        if progress.phase is not Phase.WAITING or member.running or not member.present:
            continue
        if member.order[:1] != [progress.task]:
            continue
        task = fleet.live[progress.task]
        if now > task.latest_start + EPSILON or any(name in fleet.live for name in task.after):
            continue
        if fleet.owner(task.id) not in (None, member.id):
            fleet.release([task.id], "another robot has begun its partner")
            continue
        if now < task.earliest_start - _LEAD:
            soonest = min(soonest, task.earliest_start - _LEAD)
            continue
        # Unique over every auctioneer that the robot has ever known.
        attempt = fleet.epoch << 32 | fleet.ledger.header.index
        fleet.update(
            task.id,
            robot=member.id,
            attempt=attempt,
            incarnation=progress.incarnation,
            start=math.nan,
        )
        _run(fleet, member, task.id)
    return soonest


def _run(fleet: FleetState, member: Member, name: str) -> None:
    """Record a task as running, and give its robot a permit with a fresh lease."""
    fleet.detach(name)
    record = fleet.update(name, state=TaskState.RUNNING, reason="")
    member.running, fleet.holder[name], member.outdated = name, member.id, True
    if record.cancel_requested:
        return
    task = record.task
    start = max([task.earliest_start, *(fleet.ledger.tasks[other].finish for other in task.after)])
    member.permit = Permit(
        name,
        record.attempt,
        record.incarnation,
        member.progress.steady + _LEASE_SHARE * fleet.settings.lease,
        start,
        max(start, fleet.now.ros) + task.duration,
    )


def take_report(fleet: FleetState, member: Member, is_fresh: bool) -> bool:
    """Act on a robot's latest progress, and say whether a task has ended by it.

    `is_fresh` is for a robot that has just joined, come back or restarted.
    """
    progress = member.progress
    has_ended = _take_outcome(fleet, member, progress.outcome)
    if is_fresh:
        _reconcile(fleet, member)
    if progress.phase is Phase.PERFORMING:
        _take_start(fleet, member)
    elif member.running:
        _mind_unused_permit(fleet, member)
    if progress.gave_up and progress.task in member.order:
        cause = f"{member.id} could not get there: {progress.gave_up}"
        _take_back(fleet, member, progress.task, cause)
    return has_ended


def _attempted(fleet: FleetState, member: Member, name: str, attempt: int) -> TaskRecord | None:
    """The task's record, if this robot's attempt is the one that counts."""
    record = fleet.ledger.tasks.get(name)
    if record is None or record.state in ENDED or not attempt or record.attempt != attempt:
        return None
    is_its_own = record.robot == member.id and fleet.owner(name) in (None, member.id)
    return record if is_its_own else None


def _take_outcome(fleet: FleetState, member: Member, outcome: Outcome) -> bool:
    name, ending = outcome.task, outcome.ending
    record = _attempted(fleet, member, name, outcome.attempt)
    if record is None or ending is Ending.NONE:
        return False
    if ending is Ending.NOT_STARTED:
        cause = f"{member.id} could not start it: {outcome.reason}"
        was_tried = record.state is TaskState.RUNNING and not math.isnan(record.start)
        _take_unused(fleet, record, cause)
        if was_tried and name in fleet.live:
            _take_back(fleet, member, name, cause)
        return True
    if not math.isfinite(outcome.start + outcome.finish):
        fleet.dropped += 1
        return False
    if ending is Ending.UNKNOWN and record.state is not TaskState.RUNNING:
        return False
    _reclaim(fleet, member, record, outcome.start)
    times = {"start": outcome.start, "finish": outcome.finish}
    if ending is Ending.SUCCEEDED:
        over = outcome.finish - record.task.latest_finish
        note = f"it ran {over:.1f} s past its window" if over > EPSILON else ""
        task_lifecycle.succeed(fleet, name, outcome.start, outcome.finish, note)
    elif ending is Ending.FAILED:
        task_lifecycle.abandon(
            fleet, name, f"{member.id}: {outcome.reason}", TaskState.FAILED, **times
        )
    elif record.cancel_requested and ending is Ending.CANCELLED:
        task_lifecycle.abandon(
            fleet, name, "cancelled by an operator", TaskState.CANCELLED, **times
        )
    else:
        task_lifecycle.interrupt(fleet, name, f"{member.id} {outcome.reason}", may_be_done=False)
    return True


def _take_unused(fleet: FleetState, record: TaskRecord, cause: str) -> None:
    if record.cancel_requested:
        fleet.update(record.task.id, robot="", start=math.nan)
        task_lifecycle.abandon(
            fleet, record.task.id, "cancelled by an operator", TaskState.CANCELLED
        )
    elif record.state is TaskState.OPEN:
        fleet.update(record.task.id, robot="", attempt=0, start=math.nan)
    else:
        task_lifecycle.reopen(fleet, record.task.id, cause)


def _reclaim(fleet: FleetState, member: Member, record: TaskRecord, start: float) -> None:
    """The robot has started the task, whatever was made of its silence meanwhile."""
    name = record.task.id
    if member.running != name:
        if record.state is not TaskState.RUNNING:
            fleet.release([*fleet.group(name), *member.order], f"{member.id} did start {name}")
            fleet.offer_unsold_again()
        _run(fleet, member, name)
    if math.isnan(record.start):
        fleet.update(name, start=start)
        fleet.tell(EventKind.STARTED, f"{member.id} starts {name}.", name, member.id)


def _take_start(fleet: FleetState, member: Member) -> None:
    progress = member.progress
    record = _attempted(fleet, member, progress.task, progress.attempt)
    if record is not None and member.running in ("", progress.task):
        _reclaim(fleet, member, record, progress.start)


def _reconcile(fleet: FleetState, member: Member) -> None:
    """Match the permits on record for this robot with the executor that is there now."""
    for name in list(fleet.live):
        record = fleet.ledger.tasks[name]
        if record.robot != member.id or record.state in ENDED:
            continue
        if record.incarnation != member.progress.incarnation:
            if record.state is TaskState.RUNNING:
                task_lifecycle.interrupt(fleet, name, f"{member.id} restarted", may_be_done=False)
            elif record.state is TaskState.OPEN:
                fleet.update(name, robot="", attempt=0, start=math.nan)
        elif not member.running and member.progress.outcome.attempt < record.attempt:
            # An executor uses a permit once, so it is safe to give the same one again.
            may_be_unused = record.state is TaskState.IN_DOUBT and math.isnan(record.start)
            if record.state is TaskState.RUNNING or may_be_unused:
                _run(fleet, member, name)


def _mind_unused_permit(fleet: FleetState, member: Member) -> None:
    record, progress = fleet.ledger.tasks[member.running], member.progress
    if record.cancel_requested:
        has_heard = (progress.epoch, progress.revision) >= (fleet.epoch, member.permit_revision)
        if has_heard and not member.outdated:
            _take_unused(fleet, record, "")
    elif progress.steady > member.permit.valid_until - fleet.settings.lease / 2:
        # The record is written again, so that only an auctioneer with a majority can renew.
        _run(fleet, member, member.running)


def withdraw(fleet: FleetState, name: str) -> None:
    """Ask the robot to stop a running task."""
    member = fleet.members.get(fleet.update(name, cancel_requested=True).robot)
    if member is not None and member.running == name:
        member.permit, member.outdated = Permit(), True
    fleet.changed = True


def _take_back(fleet: FleetState, member: Member, name: str, cause: str) -> None:
    bars = fleet.barred.setdefault(name, [])
    bars.append((member.id, fleet.now.ros + _BAR))
    if len(bars) >= _HAND_BACKS or fleet.settings.recovery == "none":
        task_lifecycle.abandon(fleet, name, cause)
    else:
        fleet.release([name], cause)
