"""Words that the answers to operators share."""

import difflib
from collections.abc import Iterable

from gavel.protocol.answers import Answer, AnswerCode
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.records import TaskRecord, TaskState

_HINTED_IDS = 300  # Suggestions are slow to find, so only among so many recent ids.
_UNITS = (("days", 86400), ("h", 3600), ("min", 60))


def describe_state(record: TaskRecord) -> str:
    verb = {TaskState.SUCCEEDED: "has", TaskState.FAILED: "has"}.get(record.state, "is")
    return f"it {verb} {record.state.value.replace('_', ' ')}"


def describe_end(fleet: FleetState, record: TaskRecord) -> str:
    """When and how a task ended, such as "was done by tb1 at 08:15:00, 3 min ago"."""
    how = {TaskState.FAILED: "failed", TaskState.CANCELLED: "was cancelled"}.get(record.state)
    how = how or (f"was done by {record.robot}" if record.robot else "had its last occurrence")
    seconds = max(0.0, fleet.now.ros - record.time)
    unit, size = next((each for each in _UNITS if seconds >= 2 * each[1]), ("s", 1))
    when = f"at {fleet.when(record.time)}, {seconds / size:.0f} {unit} ago"
    return f"{how} {when}" + (f" ({record.reason})" if record.reason else "")


def unknown(name: str, kind: str, known: Iterable[str]) -> Answer:
    return Answer(
        name, False, f"there is no such {kind}{hint(name, known)}", code=AnswerCode.UNKNOWN
    )


def hint(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name[:100], list(known)[-_HINTED_IDS:], n=1)
    return f'. Did you mean "{close[0]}"?' if close else ""
