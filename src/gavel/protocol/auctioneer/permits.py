"""Permits to start tasks, and what robots report about them.

A task starts only with a permit, and a permit leaves the auctioneer only once it is in the
ledger. That is what keeps a task from being done twice, whatever is lost or dies.
"""

import math

from gavel.mission.model import EPSILON, Task
from gavel.protocol.auctioneer.itineraries import hindered, journey_to
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.ties.rendezvous import Rendezvous
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.messages import Ending, Outcome, Phase
from gavel.protocol.reasons import BY_AN_OPERATOR, Code, Reason
from gavel.protocol.records import ENDED, TaskRecord, TaskState

_LEAD = 2.0  # Seconds before a window opens from which its permit may be given.
_SECOND_LOOK = 60.0  # Seconds until a robot may win back what its battery would not last for.


def grant(lifecycle: TaskLifecycle, rendezvous: Rendezvous) -> float:
    """Permit every task that may start. Returns the ROS time at which another may."""
    fleet = lifecycle.fleet
    now, soonest, tied = fleet.now.ros, math.inf, dict[str, Member]()
    for member in () if fleet.has_alarm else fleet.members.values():
        progress = member.progress
        if member.order and not member.running and fleet.runs_down(member):
            _spare_battery(lifecycle, member)
        if progress.phase is not Phase.WAITING or member.running or not member.present:
            continue
        if member.order[:1] != [progress.task] or member.lets_pass:
            continue
        task = fleet.live[progress.task]
        if now > task.latest_start + EPSILON or any(name in fleet.live for name in task.after):
            continue
        if fleet.owner(task.id) not in (None, member.id):
            lifecycle.release([task.id], "another robot has begun its partner")
            continue
        if not _knows_of_changes(fleet, member, task) or _is_charger_taken(fleet, task):
            continue
        if now < task.earliest_start - _LEAD:
            soonest = min(soonest, task.earliest_start - _LEAD)
        elif fleet.has_closures and hindered(fleet, journey_to(task, member, task.at, now, now)):
            continue  # Its place closes before it would be done.
        elif task.id in fleet.tied:
            tied[task.id] = member
        else:
            lifecycle.permit(task.id, member)
    return min(soonest, rendezvous.review(tied))


def _spare_battery(lifecycle: TaskLifecycle, member: Member) -> None:
    """Put the robot's next tasks up for auction, up to one that its charge lasts for."""
    fleet = lifecycle.fleet
    for name in list(member.order):
        if name not in member.order:
            continue
        if fleet.has_charge_for(member, name, lambda: Timeline.of(fleet).release):
            return
        lifecycle.release([name], f"{member.id}'s battery would not last")
        if fleet.has_charge_for(member, name):  # An auction would give it the same queue again.
            lifecycle.bar(name, member.id, fleet.now.ros + _SECOND_LOOK)


def _knows_of_changes(fleet: FleetState, member: Member, task: Task) -> bool:
    """A robot that has yet to hear of an amendment may be at the wrong place."""
    sent, revision = member.head
    has_heard = (member.progress.epoch, member.progress.revision) >= (fleet.epoch, revision)
    return not fleet.ledger.tasks[task.id].amended or (sent == task and has_heard)


def _is_charger_taken(fleet: FleetState, task: Task) -> bool:
    return task.charger is not None and any(
        fleet.live[name].charger == task.charger and fleet.state(name) is TaskState.RUNNING
        for name in fleet.charges.values()
    )


def take_report(lifecycle: TaskLifecycle, member: Member, is_fresh: bool) -> bool:
    """Act on a robot's latest progress, and say whether a task has ended by it.

    `is_fresh` is for a robot that has just joined, come back or restarted.
    """
    progress = member.progress
    has_ended = _take_outcome(lifecycle, member, progress.outcome)
    if is_fresh:
        _reconcile(lifecycle, member)
    if progress.phase is Phase.PERFORMING:
        _take_start(lifecycle, member)
    elif member.running:
        _check_unused_permit(lifecycle, member)
    if progress.gave_up and progress.task in member.order:
        cause = f"{member.id} could not get there: {progress.gave_up}"
        lifecycle.hand_back(progress.task, member.id, cause)
    return has_ended


def _attempted(fleet: FleetState, member: Member, name: str, attempt: int) -> TaskRecord | None:
    """The task's record, if this robot's attempt is the one that counts."""
    record = fleet.ledger.tasks.get(name)
    if record is None or record.state in ENDED or not attempt or record.attempt != attempt:
        return None
    is_its_own = record.robot == member.id and fleet.owner(name) in (None, member.id)
    return record if is_its_own else None


def _take_outcome(lifecycle: TaskLifecycle, member: Member, outcome: Outcome) -> bool:
    fleet = lifecycle.fleet
    name, ending = outcome.task, outcome.ending
    record = _attempted(fleet, member, name, outcome.attempt)
    if record is None or ending is Ending.NONE:
        return False
    if ending is Ending.NOT_STARTED:
        cause = f"{member.id} could not start it: {outcome.reason}"
        was_tried = record.state is TaskState.RUNNING and not math.isnan(record.start)
        lifecycle.drop_permit(name, cause)
        if was_tried and name in fleet.live:
            lifecycle.hand_back(name, member.id, cause)
        return True
    if not math.isfinite(outcome.start + outcome.finish):
        fleet.dropped += 1
        return False
    is_unasked = ending is Ending.CANCELLED and not record.cancel_requested
    if (ending is Ending.UNKNOWN or is_unasked) and record.state is not TaskState.RUNNING:
        return False  # Every heartbeat repeats it.
    _reclaim(lifecycle, member, record, outcome.start)
    times = {"start": outcome.start, "finish": outcome.finish}
    if ending is Ending.SUCCEEDED:
        over = outcome.finish - record.task.latest_finish
        note = Reason(Code.RAN_OVER, f"it ran {over:.1f} s past its window")
        lifecycle.succeed(name, outcome.start, outcome.finish, note if over > EPSILON else Reason())
    elif ending is Ending.FAILED:
        reason = Reason(Code.ACTION_FAILED, f"{member.id}: {outcome.reason}")
        lifecycle.abandon(name, reason, TaskState.FAILED, **times)
    elif record.cancel_requested and ending is Ending.CANCELLED:
        lifecycle.abandon(name, BY_AN_OPERATOR, TaskState.CANCELLED, **times)
    else:
        lifecycle.interrupt(name, f"{member.id} {outcome.reason}", may_be_done=False)
    return True


def _reclaim(lifecycle: TaskLifecycle, member: Member, record: TaskRecord, start: float) -> None:
    """The robot has started the task, whatever was made of its silence meanwhile."""
    fleet = lifecycle.fleet
    name = record.task.id
    if member.running != name:
        if record.state is not TaskState.RUNNING:
            lifecycle.release([*fleet.group(name), *member.order], f"{member.id} did start {name}")
            lifecycle.offer_all_again()
        lifecycle.run(name, member)
    if math.isnan(record.start):
        lifecycle.start(name, start)


def _take_start(lifecycle: TaskLifecycle, member: Member) -> None:
    fleet = lifecycle.fleet
    progress = member.progress
    record = _attempted(fleet, member, progress.task, progress.attempt)
    if record is not None and member.running in ("", progress.task):
        _reclaim(lifecycle, member, record, progress.start)
        if progress.awaits_confirmation and math.isnan(record.awaits_since):
            lifecycle.await_confirmation(progress.task)


def _reconcile(lifecycle: TaskLifecycle, member: Member) -> None:
    """Match the permits on record for this robot with the executor that is there now."""
    fleet = lifecycle.fleet
    for name in list(fleet.live):
        record = fleet.ledger.tasks[name]
        if record.robot != member.id or record.state in ENDED:
            continue
        if record.incarnation != member.progress.incarnation:
            if record.state is TaskState.RUNNING:
                lifecycle.interrupt(name, f"{member.id} restarted", may_be_done=False)
            elif record.state is TaskState.OPEN:
                lifecycle.drop_permit(name)
        elif not member.running and member.progress.outcome.attempt < record.attempt:
            # An executor uses a permit once, so it is safe to give the same one again.
            may_be_unused = record.state is TaskState.IN_DOUBT and math.isnan(record.start)
            if record.state is TaskState.RUNNING or may_be_unused:
                lifecycle.run(name, member)


def _check_unused_permit(lifecycle: TaskLifecycle, member: Member) -> None:
    fleet = lifecycle.fleet
    record, progress = fleet.ledger.tasks[member.running], member.progress
    if record.cancel_requested or fleet.is_called_back(member.running):
        has_heard = (progress.epoch, progress.revision) >= (fleet.epoch, member.permit_revision)
        if has_heard and not member.outdated:
            lifecycle.drop_permit(member.running)
    elif progress.steady > member.permit.valid_until - fleet.settings.lease / 2:
        # The record is written again, so that only an auctioneer with a majority can renew.
        lifecycle.run(member.running, member)
