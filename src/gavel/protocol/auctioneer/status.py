"""The fleet's status, for people and recorders."""

import math
from collections.abc import Container, Iterator

from gavel.protocol.auctioneer.closed_zones import closures
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.robots.presence import brought_up_to_date
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.auctioneer.waiting import describe_wait
from gavel.protocol.ledger import Ledger
from gavel.protocol.reasons import Code, Reason
from gavel.protocol.records import ENDED, RobotRecord
from gavel.protocol.reports import DeviceStatus, FleetStatus, RobotStatus, TaskStatus

_RECENTLY_ENDED = 200  # Listed by a standing fleet.


def fleet_status(
    fleet: FleetState,
    auctioneer: str,
    is_settled: bool,
    devices: tuple[DeviceStatus, ...],
    awaited: Container[str],
) -> FleetStatus:
    """The `awaited` robots still have time to report to this auctioneer, and are in no trouble."""
    ledger, timeline, held_up = fleet.ledger, Timeline.forecast(fleet), fleet.held_up()
    names = dict.fromkeys([*_shown_of_ended(fleet), *fleet.stranded])
    tasks = [TaskStatus(ledger.tasks[name], ledger.tasks[name].robot) for name in names]
    tasks += [
        TaskStatus(
            ledger.tasks[name],
            fleet.holder.get(name, ""),
            timeline.start[name] if name in timeline.holder else math.nan,
            (wait := describe_wait(fleet, name, held_up)).text,
            wait.code,
        )
        for name in (*fleet.live, *fleet.later, *fleet.series)
    ]
    tasks.sort(key=lambda status: status.record.number)
    robots = tuple(
        RobotStatus(record) if name in awaited else _robot_status(fleet, record)
        for name, record in ledger.robots.items()
    )
    unlisted = ledger.header.archived.plus(ledger.tasks[n] for n in fleet.ended if n not in names)
    return FleetStatus(
        fleet.now.ros,
        auctioneer,
        ledger.header,
        is_settled,
        tuple(tasks),
        robots,
        fleet.dropped,
        unlisted,
        tuple(ledger.places.values()),
        closures=tuple(closures(fleet, fleet.now.ros)),
        devices=devices,
    )


def _shown_of_ended(fleet: FleetState) -> Iterator[str]:
    """The latest tasks, and as many of the charges among them."""
    most = _RECENTLY_ENDED if fleet.ledger.header.standing else math.inf
    tasks = charges = 0
    for name in reversed(fleet.ended):
        record = fleet.ledger.tasks[name]
        if tasks == most:
            return
        if not (record.task.charger or record.task.every):
            tasks += 1
            yield name
        elif record.task.charger and charges < most and not math.isnan(record.start):
            charges += 1
            yield name


def _robot_status(fleet: FleetState, record: RobotRecord) -> RobotStatus:
    member = fleet.members.get(record.robot)
    if member is None:
        return RobotStatus(record, trouble="has not been heard from", code=Code.SILENT)
    record = brought_up_to_date(record, member, member.progress)
    progress, (code, trouble) = member.progress, _trouble(fleet, member)
    if pickups := fleet.stranded_on(member.id):
        holds = f"holds the load of {', '.join(pickups)} until a person takes it off"
        trouble = f"{trouble}, and {holds}" if trouble else holds
        code = code if code.value else Code.HOLDS_LOAD
    return RobotStatus(
        record,
        member.present,
        progress.pose,
        progress.phase,
        tuple(filter(None, (member.running, *member.order))),
        progress.delay,
        fleet.machine_skew(member),
        trouble,
        member.traffic_wait,
        progress.level,
        code,
    )


def _trouble(fleet: FleetState, member: Member) -> Reason:
    progress = member.progress
    if not member.present:
        return Reason(Code.SILENT, "is silent")
    if member.unfit:
        return Reason(member.unfit_code, member.unfit)
    if member.is_stalled:
        return Reason(Code.STALLED, f"has not moved for {progress.stalled_for:.0f} s")
    if member.skew_reported:
        skew = fleet.machine_skew(member)
        return Reason(Code.WRONG_CLOCK, f"has a clock that is off by {skew:.1f} s")
    if member.is_slow:
        return Reason(Code.SLOW, f"makes only {progress.pace:.0%} of its speed")
    return Reason()


def ledger_status(ledger: Ledger, name: str, stamp: float) -> FleetStatus:
    """What a ledger alone can tell."""
    records = sorted(ledger.tasks.values(), key=lambda record: record.number)
    records = [record for record in records if not (record.task.every and record.state in ENDED)]
    tasks = tuple(TaskStatus(record, record.robot) for record in records)
    robots = tuple(RobotStatus(record) for record in ledger.robots.values())
    header, places = ledger.header, tuple(ledger.places.values())
    return FleetStatus(stamp, name, header, True, tasks, robots, 0, header.archived, places)
