"""Which chargers can be used, and by whom."""

from gavel.mission.model import Pose
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.records import Cause, Obstruction, RobotMode, TaskRecord
from gavel.protocol.reports import EventKind

_FIRST_PAUSE, _LONGEST_PAUSE = 600.0, 7200.0  # Seconds for which a charger that failed is avoided.
_RETRY = 60.0  # Seconds after which it is tried again, if there is no other.
_ON_IT = 0.6  # Metres.


class Chargers:
    def __init__(self, fleet: FleetState) -> None:
        self._fleet = fleet

    def note_end(self, record: TaskRecord, *, has_failed: bool) -> None:
        fleet, name = self._fleet, record.task.charger or ""
        now, earlier = fleet.now.ros, self._failure(name)
        if has_failed:
            count = earlier.count + 1 if earlier else 1
            pause = min(_FIRST_PAUSE * 2 ** min(count - 1, 10), _LONGEST_PAUSE)
            fleet.obstructions.put(
                Obstruction(Cause.FAILED_CHARGER, name, now, now + pause, count=count)
            )
            text = f"{record.task.robot} could not charge at {name}: {record.reason}."
            fleet.tell(EventKind.WARNING, text, robot=record.task.robot or "")
        elif record.finish - record.start > _FIRST_PAUSE / 2:
            fleet.obstructions.lift(earlier)

    def working(self) -> dict[str, Pose]:
        """Those that have not failed of late, and on which no robot is stranded, if any."""
        fleet, now = self._fleet, self._fleet.now.ros
        stranded = [each.progress.pose for each in fleet.members.values() if self._stays(each)]
        clear = {
            name: at
            for name, at in fleet.site.chargers.items()
            if all(at.distance_to(pose) > _ON_IT for pose in stranded)
        }
        failures = fleet.obstructions.of_cause(Cause.FAILED_CHARGER)
        avoided = {each.subject for each in failures if now < each.ends}
        sound = {name: at for name, at in clear.items() if name not in avoided}
        return sound or clear or fleet.site.chargers

    def opens_at(self, name: str) -> float:
        failure, now = self._failure(name), self._fleet.now.ros
        return max(now, failure.since + _RETRY) if failure else now

    def _failure(self, name: str) -> Obstruction | None:
        return self._fleet.obstructions.find(Cause.FAILED_CHARGER, name)

    def _stays(self, member: Member) -> bool:
        is_removed = self._fleet.ledger.robots[member.id].mode is RobotMode.REMOVED
        return not is_removed and (not member.present or member.progress.immobile)
