"""Which chargers can be used, and by whom."""

import math

from gavel.mission.model import Pose
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.records import RobotMode, TaskRecord
from gavel.protocol.reports import EventKind

_FIRST_PAUSE, _LONGEST_PAUSE = 600.0, 7200.0  # Seconds for which a charger that failed is avoided.
_RETRY = 60.0  # Seconds after which it is tried again, if there is no other.
_ON_IT = 0.6  # Metres.


class Chargers:
    def __init__(self, fleet: FleetState) -> None:
        self._fleet = fleet
        self._failures: dict[str, tuple[float, float]] = {}  # When, and the pause that follows.

    def note_end(self, record: TaskRecord, *, has_failed: bool) -> None:
        fleet, name = self._fleet, record.task.charger or ""
        if has_failed:
            pause = min(2 * self._failures.get(name, (0.0, _FIRST_PAUSE / 2))[1], _LONGEST_PAUSE)
            self._failures[name] = fleet.now.ros, pause
            text = f"{record.task.robot} could not charge at {name}: {record.reason}."
            fleet.tell(EventKind.WARNING, text, robot=record.task.robot or "")
        elif record.finish - record.start > _FIRST_PAUSE / 2:
            self._failures.pop(name, None)

    def working(self) -> dict[str, Pose]:
        """Those that have not failed of late, and on which no robot is stranded, if any."""
        fleet, now = self._fleet, self._fleet.now.ros
        stranded = [each.progress.pose for each in fleet.members.values() if self._stays(each)]
        clear = {
            name: at
            for name, at in fleet.site.chargers.items()
            if all(at.distance_to(pose) > _ON_IT for pose in stranded)
        }
        sound = {name: at for name, at in clear.items() if now >= sum(self._failure(name))}
        return sound or clear or fleet.site.chargers

    def opens_at(self, name: str) -> float:
        return max(self._fleet.now.ros, self._failure(name)[0] + _RETRY)

    def _failure(self, name: str) -> tuple[float, float]:
        return self._failures.get(name, (-math.inf, 0.0))

    def _stays(self, member: Member) -> bool:
        is_removed = self._fleet.ledger.robots[member.id].mode is RobotMode.REMOVED
        return not is_removed and (not member.present or member.progress.immobile)
