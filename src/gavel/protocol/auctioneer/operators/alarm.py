"""Raises and lifts the alarm. While it is on, no task starts, and robots park out of the way."""

from gavel.mission.wording import listing
from gavel.protocol.answers import Answer
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.records import RobotMode
from gavel.protocol.reports import EventKind
from gavel.protocol.requests import SetAlarm

_WHO = {"operator": "An operator", "building": "The building"}


def set_alarm(lifecycle: TaskLifecycle, request: SetAlarm) -> Answer:
    fleet, source = lifecycle.fleet, "building" if request.by_building else "operator"
    was_on, raised_by = fleet.has_alarm, set(fleet.ledger.header.alarm)
    if request.on:
        raised_by.add(source)
    else:
        raised_by -= {source} if request.by_building else raised_by
    fleet.ledger.amend(alarm=tuple(sorted(raised_by)))
    if fleet.has_alarm != was_on:
        verb = "raises" if request.on else "lifts"
        fleet.tell(EventKind.ALARM, f"{_WHO[source]} {verb} the alarm.")
        for member in fleet.members.values():
            member.outdated = member.has_news = True
    if was_on and not fleet.has_alarm:
        lifecycle.restart_waits()
        lifecycle.gain_capacity()
    if not fleet.has_alarm:
        return Answer("alarm", True, "it is off")
    unable = listing(_unable_to_park(fleet))
    but = f", but for {unable}, which cannot be moved" if unable else ""
    return Answer("alarm", True, f"it is on, and the robots park out of the way{but}")


def _unable_to_park(fleet: FleetState) -> list[str]:
    unable = []
    for name, record in fleet.ledger.robots.items():
        member = fleet.members.get(name)
        can_drive = (
            member and member.present and not (member.progress.immobile or member.is_stalled)
        )
        if record.mode is RobotMode.PAUSED or not (can_drive or record.mode is RobotMode.REMOVED):
            unable.append(name)
    return unable
