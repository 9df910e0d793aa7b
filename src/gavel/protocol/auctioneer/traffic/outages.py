"""Doors and lifts that are out of order. Each is a closed way, and is journalled as one."""

import math

from gavel.mission.building import Polygon
from gavel.mission.wording import quote
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.records import Cause, Obstruction
from gavel.protocol.reports import EventKind

# Seconds.
REPEAT = 1.0
"""Between two copies of a request, as in Open-RMF."""

FRESH = 3.0
"""For which a report counts."""

SILENCE = 10.0
"""For which a door or a lift that is asked may report nothing."""

RELEASING = 5.0
"""For which a release is repeated."""

_FIRST_PAUSE, _LONGEST_PAUSE = 60.0, 600.0  # Before one that is stuck is tried again.


class Outages:
    """Those of one `kind` of device: "door" or "lift"."""

    def __init__(self, lifecycle: TaskLifecycle, kind: str) -> None:
        self._lifecycle, self._fleet, self._kind = lifecycle, lifecycle.fleet, kind
        self._pauses: dict[str, float] = {}

    def of(self, name: str) -> Obstruction | None:
        return self._fleet.obstructions.find(Cause.OUT_OF_ORDER, name)

    def note(self, name: str, area: Polygon, trouble: str, *, is_retried: bool = False) -> None:
        """`trouble` ends a sentence, like "is stuck". Without one, the device works."""
        fleet, now, known = self._fleet, self._fleet.now.ros, self.of(name)
        reason = f"{self._kind} {quote(name)} {trouble or 'is back in use'}"
        if known.reason == reason if known else not trouble:
            return
        if trouble:
            pause = self._pauses.get(name, _FIRST_PAUSE) if is_retried else math.inf
            self._pauses[name] = min(2 * pause, _LONGEST_PAUSE) if is_retried else _FIRST_PAUSE
            fleet.obstructions.put(
                Obstruction(Cause.OUT_OF_ORDER, name, now, now + pause, reason=reason, area=area)
            )
        else:
            fleet.obstructions.lift(known)
        fleet.tell(EventKind.WARNING if trouble else EventKind.SITE_CHANGED, f"The {reason}.")
        self._lifecycle.reconsider()

    def is_stuck(self, name: str) -> bool:
        """Whether it is out of order until it moves, or is tried again."""
        return (known := self.of(name)) is not None and known.ends < math.inf

    def retry(self, name: str) -> float:
        """End an outage whose time has come. Returns the ROS time at which it will have."""
        known = self.of(name)
        if known is None or self._fleet.now.ros < known.ends:
            return known.ends if known else math.inf
        self._fleet.obstructions.lift(known)
        self._lifecycle.reconsider()
        return math.inf

    def note_working(self, name: str) -> None:
        self._pauses.pop(name, None)
