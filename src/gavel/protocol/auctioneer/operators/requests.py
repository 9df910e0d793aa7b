"""Carries out operators' requests."""

import math

from gavel.protocol.answers import Answer, AnswerCode
from gavel.protocol.auctioneer.charging.on_request import send_to_charge
from gavel.protocol.auctioneer.operators.adding import add_place, add_robot
from gavel.protocol.auctioneer.operators.alarm import set_alarm
from gavel.protocol.auctioneer.operators.amending import amend
from gavel.protocol.auctioneer.operators.cancelling import cancel
from gavel.protocol.auctioneer.operators.submitting import submit
from gavel.protocol.auctioneer.operators.wording import describe_state, unknown
from gavel.protocol.auctioneer.operators.zoning import set_zone
from gavel.protocol.auctioneer.robots.presence import Presence
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.waiting import describe_wait
from gavel.protocol.reasons import Code, Reason
from gavel.protocol.records import ENDED, STOPPED, RobotMode, TaskState
from gavel.protocol.requests import (
    EVERY_ROBOT,
    AddPlace,
    AddRobot,
    Amend,
    Cancel,
    Charge,
    Confirm,
    Request,
    SetAlarm,
    SetRobotMode,
    Settle,
    SetZone,
    Submit,
    Unload,
    Verdict,
)

_CONFIRMED = Reason(Code.CONFIRMED, "a person has confirmed it")
_NOT_AS_ASKED = {
    (RobotMode.ACTIVE, RobotMode.DRAINED): ", as it was before its pause",
    (RobotMode.ACTIVE, RobotMode.REMOVED): ", as it was before its pause",
    (RobotMode.DRAINED, RobotMode.PAUSED): ", and will be drained once it is resumed",
}


def answer(lifecycle: TaskLifecycle, presence: Presence, request: Request) -> list[Answer]:
    """Carry out a request."""
    fleet = lifecycle.fleet
    match request:
        case Submit():
            return submit(lifecycle, request)
        case Amend():
            return [amend(lifecycle, request)]
        case Cancel():
            return [cancel(lifecycle, request.task)]
        case Settle():
            return [_settle(lifecycle, request.task, request.verdict)]
        case Confirm():
            return [_confirm(lifecycle, presence, request.task)]
        case Unload():
            return [_unload(lifecycle, request.robot, request.task)]
        case Charge():
            if request.robot not in fleet.ledger.robots:
                return [unknown(request.robot, "robot", fleet.ledger.robots)]
            return [send_to_charge(lifecycle, request.robot)]
        case AddPlace():
            return [add_place(fleet, request)]
        case AddRobot():
            return [add_robot(fleet, request.robot)]
        case SetZone():
            return [set_zone(fleet, request)]
        case SetAlarm():
            return [set_alarm(lifecycle, request)]
    robots = _meant_robots(fleet, request)
    return [_set_mode(lifecycle, presence, robot, request.mode) for robot in robots]


def _meant_robots(fleet: FleetState, request: SetRobotMode) -> list[str]:
    """A removed robot has stopped already, and a drained one is not resumed with the others."""
    if request.robot != EVERY_ROBOT or request.mode not in (RobotMode.PAUSED, RobotMode.ACTIVE):
        return [request.robot]
    modes = {name: record.mode for name, record in fleet.ledger.robots.items()}
    if request.mode is RobotMode.ACTIVE:
        return [name for name, mode in modes.items() if mode is RobotMode.PAUSED]
    return [name for name, mode in modes.items() if mode is not RobotMode.REMOVED]


def _settle(lifecycle: TaskLifecycle, name: str, verdict: Verdict) -> Answer:
    fleet = lifecycle.fleet
    record = fleet.ledger.find_task(name)
    if record is None:
        return unknown(name, "task", fleet.ledger.tasks)
    if record.state is not TaskState.IN_DOUBT:
        holds = {Verdict.DONE: TaskState.SUCCEEDED, Verdict.FAILED: TaskState.FAILED}.get(verdict)
        return Answer(name, record.state is holds, f"not in doubt: {describe_state(record)}")
    now = fleet.now.ros
    if verdict is Verdict.DONE:
        start = min(now, record.task.latest_start) if math.isnan(record.start) else record.start
        lifecycle.succeed(
            name, start, now, Reason(Code.SETTLED, "an operator says that it was done")
        )
    elif verdict is Verdict.FAILED:
        text = f"{record.reason}, and an operator says that it failed"
        lifecycle.abandon(name, Reason(Code.SETTLED, text))
    else:
        lifecycle.reopen(name, "an operator asked for it to be repeated")
    return Answer(name, True, describe_state(fleet.ledger.tasks[name]))


def _confirm(lifecycle: TaskLifecycle, presence: Presence, name: str) -> Answer:
    """The task ends here, so the confirmation holds whatever then becomes of the robot."""
    fleet = lifecycle.fleet
    record = fleet.ledger.find_task(name)
    if record is None:
        return unknown(name, "task", fleet.ledger.tasks)
    if not record.task.confirm:
        return Answer(name, False, 'it needs no confirmation, since it has no "confirm"')
    if record.state in ENDED:
        return Answer(name, record.state is TaskState.SUCCEEDED, describe_state(record))
    if record.state is TaskState.OPEN or math.isnan(record.awaits_since):
        wait = describe_wait(fleet, name, fleet.held_up()).text
        return Answer(name, False, f"no robot is ready for that: it waits for {wait}")
    if record.state is TaskState.IN_DOUBT:  # Its robot may have gone on to other work.
        return _settle(lifecycle, name, Verdict.DONE)
    lifecycle.succeed(name, record.start, max(record.start, fleet.now.ros), _CONFIRMED)
    if member := fleet.members.get(record.robot):
        presence.log_distance(member)
    return Answer(name, True, f"confirmed; {record.robot} may go on")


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
                text = f"only {robot} may do it, and it was removed"
                lifecycle.abandon(name, Reason(Code.REMOVED, text))
    now = fleet.ledger.robots[robot].mode
    code = AnswerCode.UNCONFIRMED if mode in STOPPED else AnswerCode.NONE
    return Answer(robot, True, f"it is {now.value}" + _NOT_AS_ASKED.get((mode, now), ""), code=code)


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
    loads = ", ".join(pickups[name] for name in stranded)
    return Answer(robot, True, f"it is rid of the load of {loads}")
