"""Cancels a task, both halves of an order, a series, or one of its occurrences."""

from gavel.mission.series import split_id
from gavel.protocol.answers import Answer
from gavel.protocol.auctioneer.operators.wording import describe_state, unknown
from gavel.protocol.auctioneer.recurrence import make_early
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.reasons import BY_AN_OPERATOR, Code, Reason
from gavel.protocol.records import ENDED, TaskState

_WITH_ITS_SERIES = Reason(Code.CANCELLED, "its series was cancelled")


def cancel(lifecycle: TaskLifecycle, name: str) -> Answer:
    fleet = lifecycle.fleet
    make_early(lifecycle, name)
    record = fleet.ledger.find_task(name)
    if record is None:
        return unknown(name, "task", fleet.ledger.tasks)
    if record.task.every:
        return _cancel_series(lifecycle, name)
    names = _to_cancel(fleet, name) if name in fleet.ledger.tasks else []
    if not names:
        return Answer(name, record.state is TaskState.CANCELLED, describe_state(record))
    # A task that may have been done goes first, lest it be taken for one that was never begun.
    for each in sorted(names, key=lambda each: not fleet.ledger.tasks[each].robot):
        _cancel_one(lifecycle, each)
    if name not in names:
        text = f"{describe_state(record)}, and the rest of its order is cancelled"
    elif others := ", ".join(each for each in names if each != name):
        text = f"cancelled, with {others}"
    else:
        text = "cancelled"
    for each in (each for each in names if fleet.state(each) is TaskState.RUNNING):
        stop = f"{fleet.ledger.tasks[each].robot} has been told to stop"
        text = f"{text}; {stop} {each}" if each != name else f"{stop} it"
    return Answer(name, True, text)


def _to_cancel(fleet: FleetState, name: str) -> list[str]:
    """What is left of the task's order. Once a load for several is taken, each stands alone.

    No robot goes on alone with what it has begun together with another.
    """
    pickup = fleet.ledger.tasks[name].task.pickup or ""
    others = [each for each in fleet.deliveries(pickup) if fleet.state(each) not in ENDED]
    is_alone = set(others) - {name} and fleet.state(pickup) is not TaskState.OPEN
    order = [name] if is_alone else fleet.order_of(name)
    mates = [mate for each in order for mate in fleet.crew(each)[1:] if mate in fleet.holder]
    running = [mate for mate in mates if fleet.state(mate) is TaskState.RUNNING]
    left = [each for each in order if fleet.state(each) not in ENDED]
    return list(dict.fromkeys([*left, *running])) if left else []


def _cancel_one(lifecycle: TaskLifecycle, name: str) -> None:
    record = lifecycle.fleet.ledger.tasks[name]
    if record.state is TaskState.RUNNING:
        lifecycle.ask_to_stop(name)
    elif record.state not in ENDED and record.robot:
        lifecycle.cancel_unsure(name, f"{BY_AN_OPERATOR.text}, but {record.robot} may have done it")
    elif record.state not in ENDED:
        lifecycle.abandon(name, BY_AN_OPERATOR, TaskState.CANCELLED)


def _cancel_series(lifecycle: TaskLifecycle, name: str) -> Answer:
    """An occurrence that has begun is finished, with its delivery."""
    fleet = lifecycle.fleet
    series = fleet.order_of(name) if name in fleet.ledger.tasks else []
    for each in series:
        lifecycle.stop_series(each, TaskState.CANCELLED, BY_AN_OPERATOR)
    for other in [each for each in (*fleet.live, *fleet.later) if split_id(each)[0] in series]:
        if fleet.state(other) is TaskState.OPEN and not fleet.owner(other):
            lifecycle.abandon(other, _WITH_ITS_SERIES, TaskState.CANCELLED)
    return Answer(name, True, "it will not recur")
