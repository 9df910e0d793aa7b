"""What each task waits for, in words."""

import math

from gavel.mission.model import Task
from gavel.mission.series import occurrence_id
from gavel.protocol.auctioneer.closed_zones import awaiting
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.messages import Phase
from gavel.protocol.reasons import Code, Reason
from gavel.protocol.records import RobotMode, TaskRecord, TaskState
from gavel.travel.places import what_bars


def explain_no_bid(fleet: FleetState, timeline: Timeline, name: str, unheard: set[str]) -> str:
    task = fleet.live[name]
    able = [member for member in fleet.members.values() if fleet.may_take(member, name)]
    closed = filter(fleet.is_closed, fleet.open_group(name))
    if way := next(map(fleet.closed_way, closed), None):
        is_watched = any(way.reason.endswith(each.reason) for each in fleet.site.closed)
        return way.reason + f", and is tried again at {fleet.when(way.ends)}" * (not is_watched)
    if not able:
        if _outlasts_batteries(fleet, name):
            return "no robot's battery lasts for it, and for the trips from and to a charger"
        fit = [member for member in candidates(fleet, name) if member.is_available]
        if fit and not any(fleet.has_charge_for(member, name) for member in fit):
            return "no robot's battery has the charge left for it, and there are no chargers"
        wanted = fleet.owner(name) or task.robot
        away = [f"{m.id} {m.unfit}" for m in candidates(fleet, name) if m.present and m.unfit]
        why = f" ({'; '.join(away[:3])})" if away else ""
        if wanted:
            return f"only {wanted} may do it, and cannot now{why}"
        needs = f" with {', '.join(task.requires)}" if task.requires else ""
        return f"no robot{needs} is available{why}"
    if all(is_full(fleet, member, name) for member in able):
        robot, pickups = able[0].id, ", ".join(fleet.stranded_on(able[0].id))
        return f"{robot} still holds the load of {pickups}, until a person takes it off"
    if all(member.id in unheard for member in able):
        who = able[0].id if len(able) == 1 else f"the {len(able)} robots that could do it"
        return f"{who} did not answer the auction in time"
    arrival, robot = min((member.arrival(task, fleet.now.ros), member.id) for member in able)
    if arrival == math.inf:
        for member in able:
            if cause := what_bars(fleet.site, member.robot, member.progress.pose, task.at):
                where = fleet.site.building.show(member.progress.pose)
                return f"{member.id} has no way there from {where} past {cause}"
        if astray := next((member for member in able if is_astray(member, task)), None):
            where = fleet.site.building.show(astray.progress.pose)
            return f"{astray.id} has no way there from {where}, so it may not be localised"
        return "no available robot has a way there"
    ruled = [member for member in able if member.has_rule]
    if ruled and max(arrival, timeline.release.get(name, -math.inf)) <= task.latest_start:
        why = "; ".join(
            f"{m.id}: {m.rule_fault or 'it declines or has no room'}" for m in ruled[:3]
        )
        return f"no robot bids for it ({why})"
    if (ties := fleet.open_ties(name)) and arrival <= task.latest_start:
        return f"no robots can fit it in with {', '.join(ties)}, at times that keep their ties"
    if task.latest_start == math.inf:
        partners = ", ".join(fleet.group(name)[1:])
        return f"no robot can fit it in{partners and f' with {partners}'}"
    latest = f"its latest start, {fleet.when(task.latest_start)}"
    for mate in fleet.open_group(name):
        if found := timeline.hindered.get(mate):
            reason, soonest = (*found.awaited, *found.avoided)[0].reason, fleet.when(found.arrival)
            return f"{reason}, so no robot is at {mate} before {soonest}, too late for {latest}"
    if arrival > task.latest_start:
        return f"earliest arrival {fleet.when(arrival)} ({robot}) is past {latest}"
    if timeline.release.get(name, -math.inf) > task.latest_start:
        finish = fleet.when(timeline.release[name])
        return f"it must wait for {timeline.cause[name]} until {finish}, past {latest}"
    return f"no robot has room for it by {latest}"


def candidates(fleet: FleetState, name: str) -> list[Member]:
    """The robots that could do the task, if not now."""
    task, owner, robots = fleet.live[name], fleet.owner(name), fleet.ledger.robots
    return [
        member
        for member in fleet.members.values()
        if owner in (None, member.id)
        and member.robot.can_do(task)
        and robots[member.id].mode is not RobotMode.REMOVED
    ]


def _outlasts_batteries(fleet: FleetState, name: str) -> bool:
    allows = [fleet.battery_allows(member, fleet.live[name]) for member in candidates(fleet, name)]
    return bool(allows) and not any(allows)


def is_full(fleet: FleetState, member: Member, name: str) -> bool:
    """Whether stranded loads leave the robot no room for that of the task."""
    needed = max(map(fleet.load_of, fleet.open_group(name)), default=0)
    taken = sum(fleet.load_of(other) for other, on in fleet.stranded.items() if on == member.id)
    return 0 < needed <= member.robot.capacity < taken + needed and fleet.owner(name) is None


def is_astray(member: Member, task: Task) -> bool:
    """Whether it has no way to the task, though there is one from where the mission has it."""
    times = (member.travel_time(at, task.at) for at in (member.progress.pose, member.robot.at))
    return [time == math.inf for time in times] == [True, False]


def awaits_confirmation(record: TaskRecord) -> bool:
    """Whether the task's robot stands at its place, and waits for a person."""
    is_running = record.state is TaskState.RUNNING and not record.cancel_requested
    return is_running and not math.isnan(record.awaits_since)


def confirmation_due(fleet: FleetState, record: TaskRecord) -> float:
    """When a robot that waits for a person will have waited for longer than was expected."""
    expected = max(record.awaits_since, record.start + record.task.duration)
    return expected + fleet.settings.confirm_grace


def describe_wait(fleet: FleetState, name: str, held_up: dict[str, str]) -> Reason:
    """What a task that has not ended is waiting for."""
    record = fleet.ledger.tasks[name]
    if name in fleet.series:
        return Reason(Code.TIME, f"the time of {occurrence_id(name, record.occurrences + 1)}")
    if name in fleet.backlog:
        return Reason(Code.AUCTION, "its turn in the backlog")
    if name in fleet.later:
        return Reason(Code.TIME, f"its submission at {fleet.when(fleet.later[name])}")
    if record.state is TaskState.IN_DOUBT:
        return Reason(Code.OPERATOR, f"{record.robot} or an operator to say what became of it")
    if awaits_confirmation(record):
        if fleet.now.ros < confirmation_due(fleet, record):
            return Reason(Code.CONFIRMATION, "a person to confirm it")
        since = fleet.when(record.awaits_since)
        return Reason(Code.UNCONFIRMED, f"a person to confirm it, since {since}")
    if record.state is TaskState.RUNNING:
        verb = "stop" if record.cancel_requested or fleet.is_called_back(name) else "finish"
        return Reason(Code.ROBOT, f"{record.robot} to {verb} it")
    if fleet.has_alarm:
        return Reason(Code.ALARM, "the alarm to be lifted")
    if needed := held_up.get(name):
        trouble = "is in doubt" if needed in fleet.in_doubt else "has no robot"
        trouble = "is still to be submitted" if needed in fleet.later else trouble
        trouble = "is being stopped" if fleet.is_called_back(needed) else trouble
        return Reason(Code.PREDECESSOR, f"{needed}, which {trouble}")
    if name in fleet.unplaced:
        if no_bid := fleet.unplaced[name].no_bid:
            return Reason(Code.NO_BID, f"a robot: {no_bid}")
        return Reason(Code.AUCTION, "its auction")
    if unfinished := [parent for parent in record.task.after if parent in fleet.live]:
        return Reason(Code.PREDECESSOR, f"{', '.join(unfinished)} to be done")
    found = Timeline.of(fleet).hindered.get(name) if fleet.has_closures else None
    if found and found.awaited:
        return Reason(Code.CLOSURE, awaiting(fleet, found.awaited[-1]))
    task, member = fleet.live[name], fleet.members[fleet.holder[name]]
    if name in fleet.tied and (text := _wait_for_ties(fleet, member, task)):
        return Reason(Code.TIE, text)
    if text := _wait_for_robot(fleet, member, task):
        return Reason(Code.ROBOT, text)
    what = "gap to end" if task.earliest_start > record.task.earliest_start else "window to open"
    return Reason(Code.TIME, f"its {what} at {fleet.when(task.earliest_start)}")


def _wait_for_ties(fleet: FleetState, member: Member, task: Task) -> str:
    """What keeps a robot that is ready for a task from starting it."""
    if member.gives_way:
        return "another robot to pass its place"
    crew = fleet.crew(task.id)
    seconds = [late for late, early, _ in fleet.ties.bounds if early in crew and late not in crew]
    gap = f"{', '.join(seconds)} to be able to keep the gap"
    is_in_place = (member.progress.task, member.progress.phase) == (task.id, Phase.WAITING)
    if seconds and fleet.has_closures:  # Its robot may wait for that away from the place.
        timeline = Timeline.of(fleet)
        for name in seconds if is_in_place else {*seconds} & {timeline.cause.get(task.id, "")}:
            if (found := timeline.hindered.get(name)) and found.awaited:
                return f"{gap}, as {found.awaited[-1].reason}"
    if not is_in_place:
        return ""
    ties = fleet.open_ties(task.id)
    if task.starts_with in ties and not task.together_with:
        return f"{task.starts_with} to start"
    at_hand = {m.progress.task for m in fleet.members.values() if m.progress.phase is Phase.WAITING}
    if absent := [name for name in crew if name not in at_hand and name in fleet.live]:
        return f"{', '.join(absent)}, with which it starts"
    return gap if seconds and fleet.now.ros >= task.earliest_start else ""


def _wait_for_robot(fleet: FleetState, member: Member, task: Task) -> str:
    """What keeps a robot from a task in its queue, other than the task's window."""
    name, way = task.id, fleet.closed_way(task.id)
    ahead = member.running or member.order[0]
    if ahead != name:
        return f"{member.id} to {'charge' if fleet.live[ahead].charger else f'do {ahead}'} first"
    if member.unfit and member.progress.task != name:
        return f"{member.id}, which {member.unfit}"
    if way and way.at and member.progress.phase is Phase.DRIVING:
        return f"{member.id} to try again: {way.reason}"
    if member.is_stalled:
        return f"{member.id}, which has not moved for {member.progress.stalled_for:.0f} s"
    if member.lets_pass:
        return f"{member.lets_pass}, which it would shut in, to pass"
    if member.traffic_wait:
        return f"{member.id}, which waits for {member.traffic_wait}"
    is_early = fleet.site.traffic and fleet.now.ros < task.earliest_start
    if member.progress.phase is not Phase.WAITING and not is_early:
        return f"{member.id} to arrive"
    return "its permit" if fleet.now.ros >= task.earliest_start else ""
