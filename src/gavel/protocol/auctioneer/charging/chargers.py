"""Which chargers can be used, and by whom."""

from collections.abc import Iterable

from gavel.mission.model import Pose, Task
from gavel.protocol.auctioneer.itineraries import hindered, journey_to
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.reasons import Code
from gavel.protocol.records import Cause, Obstruction, RobotMode, TaskRecord
from gavel.protocol.reports import EventKind

ORDERED = 1
"""The priority of a charge that an operator has asked for. No task cuts it short."""

_FIRST_PAUSE, _LONGEST_PAUSE = 600.0, 7200.0  # Seconds for which a charger that failed is avoided.
_RETRY = 60.0  # Seconds after which it is tried again, if there is no other.
_ON_IT = 0.8  # Metres.


class Chargers:
    def __init__(self, fleet: FleetState) -> None:
        self._fleet = fleet

    def note_end(self, record: TaskRecord, *, has_failed: bool) -> None:
        fleet, name = self._fleet, record.task.charger or ""
        now, earlier = fleet.now.ros, self._failure(name)
        if has_failed:
            count = earlier.count + 1 if earlier else 1
            first = _RETRY if record.code is Code.WAY_CLOSED else _FIRST_PAUSE  # Ways open again.
            pause = min(first * 2 ** min(count - 1, 10), _LONGEST_PAUSE)
            fleet.obstructions.put(
                Obstruction(Cause.FAILED_CHARGER, name, now, now + pause, count=count)
            )
            text = f"{record.task.robot} could not charge at {name}: {record.reason}."
            fleet.tell(EventKind.WARNING, text, robot=record.task.robot or "")
        elif record.finish - record.start > _FIRST_PAUSE / 2:
            fleet.obstructions.lift(earlier)

    def serve(self, member: Member) -> bool:
        """Whether the robot has a battery, and can be sent to a charger."""
        return (
            member.robot.battery is not None
            and member.present
            and member.progress.level >= 0
            and not member.progress.immobile
            and self._fleet.ledger.robots[member.id].mode in (RobotMode.ACTIVE, RobotMode.DRAINED)
        )

    def working(self, members: Iterable[Member]) -> dict[str, dict[str, Pose]]:
        """The chargers that each robot may count on. One whose own is out of use shares the others.

        No robot is stranded on them, and they have not failed of late, if there are any such.
        If all have failed, they are tried in turn. Nor does a closure keep the robot from them.
        """
        fleet = self._fleet
        stranded = [each.progress.pose for each in fleet.members.values() if self._stays(each)]
        clear = {
            name
            for name, at in fleet.site.chargers.items()
            if all(at.distance_to(pose) > _ON_IT for pose in stranded)
        }
        failed = fleet.obstructions.failed_chargers(fleet.now.ros)

        def best(member: Member) -> dict[str, Pose]:
            own = fleet.site.chargers_of(member.robot)
            usable = {n: at for n, at in (fleet.site.shared_chargers | own).items() if n in clear}
            usable = {n: at for n, at in usable.items() if not self.wait(member, n)} or usable
            sound = {name: at for name, at in usable.items() if name not in failed}
            if sound or not usable:
                return {name: at for name, at in own.items() if name in sound} or sound or own
            oldest = min(usable, key=lambda name: failed[name].since)
            return {oldest: usable[oldest]}

        return {member.id: best(member) for member in members}

    def wait(self, member: Member, charger: str) -> float:
        """The seconds for which closures would hold the robot up, if it set out for a charger."""
        fleet, now = self._fleet, self._fleet.now.ros
        if not fleet.has_closures:
            return 0.0
        charge = Task("", fleet.site.chargers[charger], charger=charger)
        found = hindered(fleet, journey_to(charge, member, member.progress.pose, now, now))
        if found is None or not found.awaited:
            return 0.0
        return found.arrival - now - float(found.trace.seconds[-1])

    def users(self, charger: str) -> list[Member]:
        """The robots that are on a charger or bound for it, but for any that is leaving."""
        fleet = self._fleet
        records = ((robot, fleet.ledger.tasks[name]) for robot, name in fleet.charges.items())
        return [
            fleet.members[robot]
            for robot, record in records
            if record.task.charger == charger and not record.cancel_requested
            if robot in fleet.members
        ]

    def opens_at(self, name: str) -> float:
        failure, now = self._failure(name), self._fleet.now.ros
        return max(now, failure.since + _RETRY) if failure else now

    def _failure(self, name: str) -> Obstruction | None:
        return self._fleet.obstructions.find(Cause.FAILED_CHARGER, name)

    def _stays(self, member: Member) -> bool:
        is_removed = self._fleet.ledger.robots[member.id].mode is RobotMode.REMOVED
        return not is_removed and (not member.present or member.progress.immobile)
