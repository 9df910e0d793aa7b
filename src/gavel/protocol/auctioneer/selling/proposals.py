"""What the search's orders would change in the fleet as it now stands, and what that is worth."""

import math

import numpy as np

from gavel.mission.model import EPSILON
from gavel.planning.objectives import objective_weights
from gavel.planning.snapshot import Orders
from gavel.planning.waits import stacked
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.selling.snapshots import is_under_way
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.timeline import Queues, Timeline
from gavel.protocol.records import TaskState

_EFFORT = 5000  # Tasks that may be timed to find the parts of a trade that gain nothing.


def changes_by(fleet: FleetState, orders: Orders, known: set[str]) -> Queues:
    """The queues that `orders` for the `known` tasks change, given what has happened since."""
    changes = {}
    for member in fleet.members.values():
        queue = [
            name
            for name in orders.get(member.id, ())
            if name in fleet.live and fleet.state(name) is TaskState.OPEN
        ]
        queue += [name for name in member.order if name not in known]
        if fixed := member.order[: fleet.fixed(member)]:
            queue = [*fixed, *(name for name in queue if name not in fixed)]
        if queue != member.order:
            changes[member.id] = queue
    return changes


def judge(fleet: FleetState, changes: Queues, *, may_turn_back: bool = False) -> Timeline | None:
    """The timeline with these changes, if a trade may make them.

    Unless it `may_turn_back`, a robot that is under way keeps the task that it drives to.
    """
    for robot, queue in changes.items():
        member = fleet.members[robot]
        if member.is_stalled:
            if queue != [n for n in member.order if n in queue or n not in member.stuck_with]:
                return None
        elif is_under_way(member) and queue[:1] != member.order[:1] and not may_turn_back:
            return None
    trial = Timeline.of(fleet).allows(changes)
    if trial is None or len(trial.holder) != sum(map(len, trial.queues.values())):
        return None
    for name, robot in trial.holder.items():
        needed = (other for other in fleet.live[name].after if other in fleet.live)
        if any(
            other not in trial.holder and fleet.state(other) is not TaskState.RUNNING
            for other in needed
        ):
            return None
        if any(trial.holder.get(mate) != robot for mate in fleet.open_group(name)):
            return None
        if any(other not in trial.holder for other in fleet.open_ties(name)):
            return None
    return trial


def overtaxed(fleet: FleetState, changes: Queues) -> list[str]:
    """The robots that would work longer on a low battery, if the fleet as a whole would.

    The search knows nothing of batteries, and would undo what the bids have spared them.
    """
    members = [member for member in fleet.members.values() if fleet.runs_down(member)]
    if not (members and changes):
        return []

    def overtime(timeline: Timeline, member: Member) -> float:
        finish = max(map(timeline.finish, timeline.queues.get(member.id, ())), default=-math.inf)
        low_at = member.time_at(fleet.settings.battery_low, fleet.now.ros)
        return finish - low_at if low_at < finish < math.inf else 0.0

    present, trial = Timeline.of(fleet), Timeline(fleet, changes)
    added = {m.id: overtime(trial, m) - overtime(present, m) for m in members}
    return [robot for robot in added if added[robot] > 0] if sum(added.values()) > EPSILON else []


def cost_with(fleet: FleetState, changes: Queues, objective: str) -> float:
    """The objective after these changes. Tasks wait from when they are ready without them."""
    present = Timeline.of(fleet, delayed=True)
    timeline = Timeline(fleet, changes, delayed=True) if changes else present
    names = timeline.holder if present.has_terms else ()
    finishes = np.array([timeline.finish(name) for name in names])
    waits = float(stacked([present.terms(name) for name in names]).cost(finishes).sum())
    travel = sum(timeline.leg.values())
    if objective == "distance":
        travel = sum(map(timeline.metres, timeline.queues))
    makespan = max(map(timeline.finish, timeline.holder), default=fleet.now.ros) - fleet.now.ros
    of_makespan, of_travel = objective_weights(objective, len(fleet.members))
    return (
        (of_makespan and of_makespan * makespan)
        + (of_travel or 0.01 / len(fleet.members)) * travel
        + waits
    )


def without_idle_swaps(fleet: FleetState, changes: Queues, objective: str) -> Queues:
    """The changes, but for robots that would pass tasks among themselves to no gain."""
    circles = _circles(fleet, changes)[: _EFFORT // max(len(fleet.live), 1)]
    for circle in (circle for circle in circles if len(circle) < len(changes)):
        rest = {robot: queue for robot, queue in changes.items() if robot not in circle}
        is_as_good = cost_with(fleet, rest, objective) <= cost_with(fleet, changes, objective)
        if is_as_good and judge(fleet, rest):
            changes = rest
    return changes


def _circles(fleet: FleetState, changes: Queues) -> list[list[str]]:
    """The sets of moving robots that only exchange tasks, each set among itself."""
    circles = {robot: [robot] for robot in changes}
    for robot, queue in changes.items():
        for giver in (fleet.holder.get(name, robot) for name in queue):
            if circles.get(giver, circles[robot]) is not circles[robot]:
                joined = circles[robot] + circles[giver]
                circles.update(dict.fromkeys(joined, joined))
    return [
        circle
        for robot, circle in circles.items()
        if robot == circle[0] != circle[-1]
        and not any(fleet.members[each].is_stalled for each in circle)
        and {name for each in circle for name in changes[each]}
        == {name for each in circle for name in fleet.members[each].order}
    ]
