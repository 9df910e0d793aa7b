"""Words that the answers to operators share."""

import difflib
from collections.abc import Iterable

from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.records import TaskState
from gavel.protocol.requests import (
    Answer,
)

_HINTED_IDS = 300  # Suggestions are slow to find, so only among so many recent ids.


def describe_state(fleet: FleetState, name: str) -> str:
    state = fleet.state(name)
    verb = {TaskState.SUCCEEDED: "has", TaskState.FAILED: "has"}.get(state, "is")
    return f"it {verb} {state.value.replace('_', ' ')}"


def unknown(name: str, kind: str, known: Iterable[str]) -> Answer:
    return Answer(name, False, f"there is no such {kind}{hint(name, known)}")


def hint(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name[:100], list(known)[-_HINTED_IDS:], n=1)
    return f'. Did you mean "{close[0]}"?' if close else ""
