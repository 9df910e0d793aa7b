"""Keeps each robot's copy of its schedule up to date."""

import dataclasses
import math

import numpy as np

from gavel.mission.model import Pose
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.timeline import NEXT, Timeline
from gavel.protocol.messages import KEEP_CLEAR, AssignedSchedule, Assignment, Entry
from gavel.protocol.records import RobotMode
from gavel.travel.router import StraightRouter


def note_revision(fleet: FleetState, member: Member) -> None:
    """Make the schedule outdated if a heartbeat shows that it never arrived, or was forgotten."""
    state = member.state
    if state.epoch == fleet.epoch and state.revision == member.revision:
        return
    if state.epoch == fleet.epoch and state.revision > member.revision:
        member.revision = state.revision  # From an earlier mission.
    elif fleet.now.steady < member.sent_at + fleet.settings.resend:
        return
    member.outdated = member.has_news = True


def send(
    fleet: FleetState,
    members: list[Member],
    auction: int = 0,
    bounds: Timeline | None = None,
    *,
    is_routine: bool = False,
) -> None:
    """Send to those of `members` whose schedules have changed.

    The bounds on the tasks' starts move with every small delay. So they alone count as a change
    only where `bounds` are given, for an auction that begins. If the change `is_routine`, no
    other robot is looked at, and the spots to keep clear stay as they were.
    """
    carrying = fleet.carrying()
    traffic = fleet.site.traffic
    keep_clear = {} if traffic or is_routine else _spots_needed_first(fleet, bounds)
    on_offer: dict[str, list[str]] = {}
    for name in fleet.offerable():
        previous = fleet.unplaced[name].previous
        if previous and not fleet.unplaced[name].auctions and not fleet.is_barred(previous, name):
            on_offer.setdefault(previous, []).append(name)

    for member in members:
        name, last = member.id, member.assignment.schedule if member.assignment else None
        offered, loads = tuple(on_offer.get(name, ())), carrying.get(name, {})
        spots = last.keep_clear if is_routine and last else keep_clear.get(name, ())
        is_kept_waiting = bool(
            spots and member.order and _lacks_predecessor(fleet, member.order[0])
        )
        is_paused = fleet.ledger.robots[name].mode in (RobotMode.PAUSED, RobotMode.REMOVED)
        summary = tuple(member.order), offered, loads, spots, is_kept_waiting, is_paused
        is_same = last is not None and not member.outdated and summary == member.summary
        if is_same and last and not (bounds and last.entries != bounds.entries(name)):
            continue
        member.revision += 1
        if last is None or last.permit != member.permit:
            member.permit_revision = member.revision
        entries = None if auction or last is None else _remaining(fleet, member, last)
        if entries is None:
            entries = (bounds or Timeline.of(fleet)).entries(name)
        if entries and entries[0].task != member.head[0]:
            member.head = entries[0].task, member.revision
        schedule = AssignedSchedule(
            fleet.epoch,
            member.revision,
            name,
            entries,
            offered,
            tuple(loads),
            member.permit,
            spots,
            is_paused,
            traffic,
            tuple(loads.values()),
            fleet.has_alarm,
            closed=fleet.site.closed,
        )
        member.assignment, member.summary = Assignment(schedule, auction), summary
        member.sent_at, member.outdated = fleet.now.steady, False
        fleet.outbox.append(member.assignment)


def _remaining(
    fleet: FleetState, member: Member, last: AssignedSchedule
) -> tuple[Entry, ...] | None:
    """The entries, if the robot has only moved on through the `last` ones.

    Between auctions it reads only the bounds of the first, so the others stay as they were.
    """
    if not member.order:
        return ()
    entries = last.entries[-len(member.order) :]
    if [entry.task for entry in entries] != [fleet.live[name] for name in member.order]:
        return None
    task = entries[0].task
    head = dataclasses.replace(
        entries[0],
        earliest_start=Timeline.of_next(fleet, [member]).release[task.id],
        waiting_for=tuple(parent for parent in task.after if parent in fleet.live),
    )
    return head, *entries[1:]


def _lacks_predecessor(fleet: FleetState, name: str) -> bool:
    return any(parent in fleet.live for parent in fleet.live[name].after)


def _has_to_wait(fleet: FleetState, member: Member) -> bool:
    """Whether the robot is idle, or its next task needs a later time or another robot's work."""
    if not member.order:
        return not member.running
    head = fleet.live[member.order[0]]
    if head.max_gap < math.inf or head.starts_with:  # Its ties wait until it stands ready.
        return False
    awaited = (name for name in head.after if name in fleet.live and name != member.running)
    return head.earliest_start > fleet.now.ros or any(awaited)


def _spots_needed_first(fleet: FleetState, times: Timeline | None) -> dict[str, tuple[Pose, ...]]:
    """For each robot, others' next places that are near where it would wait."""
    members, live, now = fleet.members.values(), fleet.live, fleet.now.ros
    if not (waiting := [each for each in members if each.present and _has_to_wait(fleet, each)]):
        return {}
    needs = [
        (each, name) for each in members for name in (each.running, *each.order[:NEXT]) if name
    ]
    gaps = StraightRouter().distances(
        [live[m.order[0]].at if m.order else m.robot.home or m.progress.pose for m in waiting],
        [live[name].at for _, name in needs],
    )
    widest = fleet.widest_body + KEEP_CLEAR
    spots: dict[str, tuple[Pose, ...]] = {}
    for row, column in np.argwhere(gaps < widest).tolist():
        member, (other, name) = waiting[row], needs[column]
        if other is member:
            continue
        if member.order:
            head, times = member.order[0], times or Timeline.of_next(fleet)
            # Stepping aside shifts the times, so what a robot was told stands, or it would dither.
            told = member.assignment.schedule.keep_clear if member.assignment else ()
            is_first = live[name].at in told or times.start.get(name, now) <= times.start[head]
            if not is_first:
                continue
        spots[member.id] = (*spots.get(member.id, ()), live[name].at)
    return spots
