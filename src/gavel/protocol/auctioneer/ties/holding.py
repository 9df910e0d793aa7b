"""For how long a first task is held back, so that the tasks tied to it can keep their gaps.

The timeline's start is the earliest at which they just could. A gap that is missed may leave a load
on a robot, so the hold keeps time in hand, and counts what the timeline does not: closures without
a known end, and other robots' turns in lifts and zones.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gavel.mission.building import Closure
from gavel.protocol.auctioneer.itineraries import itinerary
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.ties.queueing import Queueing, journeys
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.messages import Phase
from gavel.protocol.records import TaskState

_SPARE = 0.5  # The share kept in hand: of a gap's room, or of the time that a robot still needs.
_SLIP = 2.0  # Seconds by which a robot may set out later than was expected.
_LOOK_AGAIN = 2.0  # Seconds, while other robots have their turns or are on their way.


class Hold(NamedTuple):
    """A task waits `until` then, or for ever because of the closure that has `shut` a way."""

    until: float
    shut: Closure | None = None


class Holding:
    """Works out the holds of crews whose robots stand ready. A lone task is a crew of one."""

    def __init__(self, fleet: FleetState) -> None:
        self._fleet = fleet
        self._possible_since: dict[str, float] = {}

    def hold(self, crew: Sequence[str], opens: float) -> Hold:
        """The hold of a crew that could otherwise start once it `opens`."""
        fleet, now = self._fleet, self._fleet.now.ros
        if not (seconds := self._seconds(crew)):
            return Hold(-math.inf)
        timeline, margin = Timeline.of(fleet, delayed=True), fleet.settings.margin
        start = until = max(timeline.start[name] for name in crew)
        latest, lags = min(timeline.latest[name] for name in crew), timeline.lags_from(crew)
        since = self._since(crew[0], start, opens)
        turns, spares = Queueing(fleet, timeline, crew), []
        for late, most in seconds.items():
            room = max(most - lags.get(late, 0.0), 0.0)
            spares.append(spare := min(_SPARE * room, margin))
            expected = timeline.start[late]
            wishes = [(min(expected + spare - most, since + spare), spare)]
            member = fleet.members[fleet.holder[late]]
            if member.order[0] == late and member.progress.phase is not Phase.WAITING:
                leaves = timeline.finish(member.running) if member.running else now
                arrival = leaves + timeline.leg[late]
                needed = min(_SPARE * (arrival - now), margin)
                wishes.append((arrival + needed - most, needed))
                if fleet.site.traffic and self._joins_at_once(late, crew, most):
                    wishes.append((now + _LOOK_AGAIN, needed))
            opening = self._after_closures(timeline, crew, late)
            if opening.shut:
                return opening
            if opening.until <= timeline.latest[late]:
                is_apart = member.order[0] not in crew  # Then it can be early, even with no room.
                in_hand = max(_SPARE * min(room, fleet.patience), margin * is_apart)
                wishes.append((opening.until + in_hand - most, spare))
            if (wait := turns.wait(late)) and expected + wait + spare > start + most:
                wishes.append((now + _LOOK_AGAIN, spare))
            until = max(until, *(min(wish, latest - kept) for wish, kept in wishes))
        if turns.would_break_a_gap(seconds):
            until = max(until, min(now + _LOOK_AGAIN, latest - max(spares)))
        return Hold(until)

    def _seconds(self, crew: Sequence[str]) -> dict[str, float]:
        """The queued tasks that must start within so many seconds of the crew, over any chain."""
        fleet, frontier = self._fleet, list(crew)
        most = dict.fromkeys(crew, 0.0)
        for name in frontier:
            for late, early, lag in fleet.ties.bounds:
                is_next = early == name and late not in most and late in fleet.holder
                if is_next and fleet.state(late) is TaskState.OPEN:
                    most[late] = most[name] + lag
                    frontier.append(late)
        return {name: lag for name, lag in most.items() if name not in crew}

    def _joins_at_once(self, late: str, crew: Sequence[str], most: float) -> bool:
        """Whether a task starts so soon into one of the crew's that its robot must stand ready.

        A robot that has begun its task can no longer make way for one that has yet to get past.
        """
        fleet, first = self._fleet, self._fleet.live[late].starts_with or ""
        return first in crew and most < min(fleet.live[first].duration, fleet.settings.margin)

    def _since(self, name: str, start: float, opens: float) -> float:
        """From when the gaps could just be kept. Time in hand counts from then, and so runs out."""
        fleet, now = self._fleet, self._fleet.now.ros
        known = {n: at for n, at in self._possible_since.items() if n in fleet.holder}
        if start > opens or name not in known:
            known[name] = max(start, now)
        self._possible_since = known
        return known[name]

    def _after_closures(self, timeline: Timeline, crew: Sequence[str], late: str) -> Hold:
        """When a second task starts if its robot must wait for an opening, or nearly must."""
        fleet, until = self._fleet, -math.inf
        member = fleet.members[fleet.holder[late]]
        for name, journey in journeys(fleet, timeline, member) if fleet.has_closures else ():
            for slip in () if name in crew else (0.0, _SLIP):
                found = itinerary(fleet, journey._replace(leaves=journey.leaves + slip))
                if not (found and found.awaited):
                    continue
                if found.arrival == math.inf:
                    return Hold(math.inf, found.awaited[-1])
                onward = timeline.lags_from([name]).get(late, 0.0)
                until = max(until, found.arrival + onward)
            if name == late:
                break
        return Hold(until)
