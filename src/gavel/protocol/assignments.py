"""Keeps each robot's copy of its schedule up to date."""

import numpy as np

from gavel.mission.model import Pose
from gavel.protocol.fleet import Fleet
from gavel.protocol.member import Member
from gavel.protocol.messages import Assignment, Schedule
from gavel.protocol.timeline import Timeline
from gavel.travel.router import points

CLEARANCE = 0.6
"""Metres, beyond two robots' radii, within which one is in the other's way."""


def note_revision(fleet: Fleet, member: Member) -> None:
    """Send the schedule again if a heartbeat shows that it never arrived, or was forgotten."""
    state = member.state
    if state.epoch == fleet.epoch and state.revision == member.revision:
        return
    if state.epoch == fleet.epoch and state.revision > member.revision:
        member.revision = state.revision  # From an earlier mission.
    elif fleet.now.steady < member.sent_at + fleet.settings.resend:
        return
    member.outdated = fleet.changed = True


def send(
    fleet: Fleet,
    timeline: Timeline,
    members: list[Member],
    auction: int = 0,
    *,
    fresh_bounds: bool = False,
) -> list[Member]:
    """Send to those of `members` whose schedules have changed, and return them.

    Bounds move with every small delay, so they alone count only with `fresh_bounds`.
    """
    carrying = fleet.carrying()
    keep_clear = _spots_needed_first(fleet, timeline)
    on_offer: dict[str, list[str]] = {}
    for name in fleet.offerable():
        previous = fleet.unplaced[name].previous
        if previous and not fleet.unplaced[name].auctions and not fleet.is_barred(previous, name):
            on_offer.setdefault(previous, []).append(name)

    told = []
    for member in members:
        schedule = Schedule(
            fleet.epoch,
            member.revision + 1,
            member.id,
            timeline.entries(member.id),
            tuple(on_offer.get(member.id, ())),
            carrying.get(member.id, ()),
            member.permit,
            keep_clear.get(member.id, ()),
        )
        last = member.assignment.schedule if member.assignment else None
        if (
            last is None
            or member.outdated
            or _gist(last) != _gist(schedule)
            or (fresh_bounds and last.entries != schedule.entries)
        ):
            if last is None or last.permit != schedule.permit:
                member.permit_revision = schedule.revision
            member.assignment = Assignment(schedule, auction)
            member.revision, member.sent_at = schedule.revision, fleet.now.steady
            member.outdated = False
            fleet.outbox.append(member.assignment)
            told.append(member)
    return told


def _gist(schedule: Schedule) -> tuple[object, ...]:
    is_kept_waiting = bool(
        schedule.keep_clear and schedule.entries[:1] and schedule.entries[0].waiting_for
    )
    order = [entry.task.id for entry in schedule.entries]
    return order, schedule.on_offer, schedule.carrying, schedule.keep_clear, is_kept_waiting


def _spots_needed_first(fleet: Fleet, timeline: Timeline) -> dict[str, tuple[Pose, ...]]:
    """For each robot, others' next places that are near where it would wait."""
    now = fleet.now.ros
    needs = [
        (member, fleet.live[name].at, timeline.start.get(name, now))
        for member in fleet.members.values()
        for name in (member.running, *member.order[:2])
        if name
    ]
    waits: list[tuple[Member, Pose, float]] = []
    for member in fleet.members.values():
        if member.present and member.order:
            head = member.order[0]
            if timeline.release[head] > now or any(p in fleet.live for p in fleet.live[head].after):
                waits.append((member, fleet.live[head].at, timeline.start[head]))
        elif member.present and not member.running:
            waits.append((member, member.robot.home or member.progress.pose, np.inf))
    if not needs or not waits:
        return {}

    offsets = points([wait[1] for wait in waits])[:, None] - points([need[1] for need in needs])
    gaps = np.hypot(offsets[..., 0], offsets[..., 1])
    widest = 2 * max(member.robot.radius for member in fleet.members.values()) + CLEARANCE
    spots: dict[str, tuple[Pose, ...]] = {}
    for row, column in zip(*np.nonzero(gaps < widest), strict=True):
        (member, _, start), (other, spot, needed_at) = waits[row], needs[column]
        if other is not member and needed_at <= start:
            spots[member.id] = (*spots.get(member.id, ()), spot)
    return spots
