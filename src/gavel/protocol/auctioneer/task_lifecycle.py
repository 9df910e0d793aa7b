"""How tasks end, and what that means for the tasks that need them."""

import math
from typing import Any

from gavel.protocol.auctioneer.state import FleetState, Unplaced
from gavel.protocol.records import TaskState
from gavel.protocol.reports import EventKind


def succeed(fleet: FleetState, name: str, start: float, finish: float, reason: str = "") -> None:
    record = fleet.update(
        name, state=TaskState.SUCCEEDED, start=start, finish=finish, reason=reason
    )
    fleet.retire(name)
    note = f": {reason}" if reason else ""
    fleet.tell(EventKind.SUCCEEDED, f"{record.robot} has done {name}{note}.", name, record.robot)


def abandon(
    fleet: FleetState, name: str, reason: str, state: TaskState = TaskState.FAILED, **times: Any
) -> None:
    """Fail or cancel a task, and fail all that is pointless without it."""
    cause = f"{name} {'was cancelled' if state is TaskState.CANCELLED else 'failed'}"
    doomed = [name]
    _close(fleet, name, state, reason, times)
    for ended in doomed:
        task = fleet.ledger.tasks[ended].task
        has_begun = fleet.owner(ended) or fleet.ledger.tasks[ended].robot
        partners = [task.pickup or ""] if has_begun else fleet.group(ended)
        for other in (*fleet.children.get(ended, ()), *partners):
            if other in fleet.live and fleet.state(other) is TaskState.OPEN:
                link = "comes after" if ended in fleet.live[other].after else "belongs with"
                why = cause if ended == name else f"{cause}, and so {ended} cannot be done"
                _close(fleet, other, TaskState.FAILED, f"it {link} {ended}: {why}", {})
                doomed.append(other)
    if fleet.unsold and fleet.settings.recovery == "full":
        fleet.offer_unsold_again()


def _close(
    fleet: FleetState, name: str, state: TaskState, reason: str, times: dict[str, Any]
) -> None:
    carrier = fleet.load_holder(fleet.live[name])
    if carrier:
        reason += f"; {carrier} holds the load"
    if fleet.state(name) is TaskState.OPEN:
        times = {"robot": "", "start": math.nan, **times}
    record = fleet.update(name, state=state, reason=reason, **times)
    fleet.retire(name)
    verb = "is cancelled" if state is TaskState.CANCELLED else "has failed"
    fleet.tell(EventKind(state.value), f"{name} {verb}: {reason}.", name, record.robot)


def reopen(fleet: FleetState, name: str, cause: str, *, may_be_done: bool = False) -> None:
    """Put a task that had a permit up for auction again.

    With `may_be_done` the permit stays on record, so that its robot can still report on it.
    """
    previous = fleet.ledger.tasks[name].robot
    fleet.detach(name)
    unused = {} if may_be_done else {"robot": "", "attempt": 0, "start": math.nan}
    fleet.update(name, state=TaskState.OPEN, reason="", **unused)
    fleet.release([name, *fleet.counting_on_room_of(name)], cause)
    fleet.unsold.difference_update(fleet.group(name))
    fleet.unplaced[name] = Unplaced(fleet.now.ros, previous, cause)


def doubt(fleet: FleetState, name: str, cause: str) -> None:
    fleet.detach(name)
    record = fleet.update(name, state=TaskState.IN_DOUBT, reason=cause)
    fleet.in_doubt[name] = fleet.now.ros
    fleet.release(fleet.counting_on_room_of(name), f"{name} is in doubt")
    fleet.tell(EventKind.IN_DOUBT, f"{name} is in doubt: {cause}.", name, record.robot)


def interrupt(fleet: FleetState, name: str, cause: str, *, may_be_done: bool) -> None:
    """The robot of a running task has vanished."""
    record = fleet.ledger.tasks[name]
    if record.cancel_requested:
        reason = f"cancelled by an operator, but {cause}, so it may have been done"
        abandon(fleet, name, reason, TaskState.CANCELLED)
    elif record.task.may_repeat and fleet.settings.recovery != "none":
        reopen(fleet, name, f"{cause} during it", may_be_done=may_be_done)
    else:
        doubt(fleet, name, f"{cause} during it")
