"""Tells the auction what is closed: bids count the detours, and tasks wait or change hands."""

import math

from gavel.mission.building import Closure
from gavel.mission.model import Task
from gavel.protocol.auctioneer.closed_zones import closures
from gavel.protocol.auctioneer.cut_offs import put_off
from gavel.protocol.auctioneer.itineraries import Itinerary, journey_to
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.records import Cause

# Seconds.
_FORESIGHT = 120.0  # For which a closing counts in bids before it begins.
_WORTH_AN_AUCTION = 30.0  # Of waiting.
_LOOKS_AGAIN = 300.0  # At a way of which nobody knows when it opens.


class ClosedRoutes:
    """The wait for a known opening is in the `Timeline`, so such a task is sold as ever."""

    def __init__(self, lifecycle: TaskLifecycle) -> None:
        self._lifecycle, self._fleet = lifecycle, lifecycle.fleet
        self._known: list[Closure] = []
        self._sold_again: set[tuple[str, Closure]] = set()
        self._barred: set[tuple[str, str]] = set()  # Tasks and robots.
        self.wakeup = math.inf

    def review(self) -> None:
        """Before any auction."""
        fleet = self._fleet
        if not (fleet.has_closures or self._known):
            return
        self._note_changes()
        self._sold_again = {each for each in self._sold_again if each[0] in fleet.live}
        for member in fleet.members.values():
            task = fleet.live[member.order[0]] if member.order else None
            if task and member.present and not (member.running or task.charger):
                self._review_next(member, task)
        for name in list(fleet.offerable()):
            if name in fleet.unplaced:
                self._keep_away(fleet.live[name])

    def _note_changes(self) -> None:
        fleet, now = self._fleet, self._fleet.now.ros
        for each in fleet.obstructions.of_cause(Cause.CLOSED_ZONE):
            if each.ends <= now:
                fleet.obstructions.lift(each)
        known, self._known = self._known, closures(fleet, now)
        times = (at for each in self._known for at in (each.since - _FORESIGHT, each.ends))
        self.wakeup = min((at for at in times if at > now), default=math.inf)
        closed = tuple(each for each in self._known if each.since - _FORESIGHT <= now)
        if closed != fleet.site.closed:
            fleet.site = fleet.site.with_closed(closed)
            for member in fleet.members.values():
                member.router = fleet.site.router_for(member.robot)
                member.outdated = member.has_news = True
            self._lifecycle.reconsider()
        if not set(known) <= set(self._known):
            for name, robot in self._barred:
                fleet.obstructions.lift(fleet.obstructions.find(Cause.NO_WAY, name, robot))
            self._barred.clear()
            self._lifecycle.open_ways()
            self._lifecycle.gain_capacity()

    def _review_next(self, member: Member, task: Task) -> None:
        """A robot that would wait long may have other work, and its task another robot."""
        found = self._wait(member, task)
        if found is None or (task.id, found.awaited[0]) in self._sold_again:
            return
        if found.arrival < math.inf:
            self._sold_again.add((task.id, found.awaited[0]))
        self._lifecycle.release([task.id], found.awaited[0].reason)

    def _keep_away(self, task: Task) -> None:
        """Bids know no waits, so a robot that would wait bids only if all would."""
        fleet, now = self._fleet, self._fleet.now.ros
        able = [member for member in fleet.members.values() if fleet.may_take(member, task.id)]
        waits = {member.id: found for member in able if (found := self._wait(member, task))}
        endless = {name: found for name, found in waits.items() if found.arrival == math.inf}
        if able and len(endless) == len(able):
            reason = f"the way to {task.id} is closed: {endless[able[0].id].awaited[-1].reason}"
            self._lifecycle.close_way(task.id, reason, now + _LOOKS_AGAIN)
            return
        for name in waits if len(waits) < len(able) else endless:
            self._barred.add((task.id, name))
            self._lifecycle.bar(task.id, name, now + _WORTH_AN_AUCTION)

    def _wait(self, member: Member, task: Task) -> Itinerary | None:
        """The robot's itinerary from where it is, if that has a long wait for an opening."""
        now = self._fleet.now.ros
        journey = journey_to(task, member, member.progress.pose, now, task.earliest_start)
        found = put_off(self._fleet, member, journey)
        if found is None or not found.awaited:
            return None
        is_long = found.arrival > journey.leaves + found.trace.seconds[-1] + _WORTH_AN_AUCTION
        return found if is_long else None
