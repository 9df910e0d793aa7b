"""What each task waits for, and the end of every such wait."""

import math

from gavel.mission.model import EPSILON, Task
from gavel.mission.series import occurrence_id
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.messages import Phase
from gavel.protocol.records import RobotMode, TaskState

_OVERDUE = 1e-3  # Seconds past a latest start at which its window counts as closed.
_AWAITED = 24  # Times `patience`.


def explain_no_bid(fleet: FleetState, timeline: Timeline, name: str, unheard: set[str]) -> str:
    task = fleet.live[name]
    able = [member for member in fleet.members.values() if fleet.may_take(member, name)]
    if closed := next(filter(fleet.is_closed, fleet.open_group(name)), None):
        way = fleet.closed[closed]
        return f"{way.reason}, and is tried again at {fleet.when(way.until)}"
    if not able:
        if _outlasts_batteries(fleet, name):
            return "no robot's battery lasts for it, and for the trips from and to a charger"
        wanted = fleet.owner(name) or task.robot
        away = [f"{m.id} {m.unfit}" for m in _candidates(fleet, name) if m.present and m.unfit]
        why = f" ({'; '.join(away[:3])})" if away else ""
        if wanted:
            return f"only {wanted} may do it, and cannot now{why}"
        needs = f" with {', '.join(task.requires)}" if task.requires else ""
        return f"no robot{needs} is available{why}"
    if all(_is_full(fleet, member, name) for member in able):
        robot, pickups = able[0].id, ", ".join(fleet.stranded_on(able[0].id))
        return f"{robot} still holds the load of {pickups}; `gavel robot unload {robot}` frees it"
    if all(member.id in unheard for member in able):
        who = able[0].id if len(able) == 1 else f"the {len(able)} robots that could do it"
        return f"{who} did not answer the auction in time"
    arrival, robot = min((member.arrival(task, fleet.now.ros), member.id) for member in able)
    if arrival == math.inf:
        if astray := next((member for member in able if _is_astray(member, task)), None):
            x, y, _ = astray.progress.pose
            return (
                f"{astray.id} has no way there from ({x:.1f}, {y:.1f}), so it may not be localised"
            )
        return "no available robot has a way there"
    if task.latest_start == math.inf:
        partners = ", ".join(fleet.group(name)[1:])
        return f"no robot can fit it in{partners and f' with {partners}'}"
    latest = f"its latest start, {fleet.when(task.latest_start)}"
    if arrival > task.latest_start:
        return f"earliest arrival {fleet.when(arrival)} ({robot}) is past {latest}"
    if timeline.release.get(name, -math.inf) > task.latest_start:
        finish = fleet.when(timeline.release[name])
        return f"it must wait for {timeline.cause[name]} until {finish}, past {latest}"
    return f"no robot has room for it by {latest}"


def _candidates(fleet: FleetState, name: str) -> list[Member]:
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
    allows = [fleet.battery_allows(member, fleet.live[name]) for member in _candidates(fleet, name)]
    return bool(allows) and not any(allows)


def _is_full(fleet: FleetState, member: Member, name: str) -> bool:
    """Whether stranded loads leave the robot no room for that of the task."""
    is_carried = any(fleet.live[mate].pickup for mate in fleet.open_group(name))
    is_full = 0 < len(fleet.stranded_on(member.id)) >= member.robot.capacity
    return is_full and is_carried and fleet.owner(name) is None


def _is_astray(member: Member, task: Task) -> bool:
    """Whether it has no way to the task, though there is one from where the mission has it."""
    times = (member.travel_time(at, task.at) for at in (member.progress.pose, member.robot.at))
    return [time == math.inf for time in times] == [True, False]


def describe_wait(fleet: FleetState, name: str, held_up: dict[str, str]) -> str:
    """What a task that has not ended is waiting for."""
    record = fleet.ledger.tasks[name]
    if name in fleet.recurring:
        return f"the time of {occurrence_id(name, record.occurrences + 1)}"
    if name in fleet.later:
        return f"its submission at {fleet.when(fleet.later[name])}"
    if record.state is TaskState.IN_DOUBT:
        return f"{record.robot} or an operator to say what became of it"
    if record.state is TaskState.RUNNING:
        return f"{record.robot} to {'stop' if record.cancel_requested else 'finish'} it"
    if name in held_up:
        needed = held_up[name]
        return f"{needed}, which {'is in doubt' if needed in fleet.in_doubt else 'has no robot'}"
    if name in fleet.unplaced:
        no_bid = fleet.unplaced[name].no_bid
        return f"a robot: {no_bid}" if no_bid else "its auction"
    member = fleet.members[fleet.holder[name]]
    unfinished = [parent for parent in record.task.after if parent in fleet.live]
    if unfinished:
        return f"{', '.join(unfinished)} to be done"
    ahead = member.running or member.order[0]
    if ahead != name:
        return f"{member.id} to {'charge' if fleet.live[ahead].charger else f'do {ahead}'} first"
    if member.unfit and member.progress.task != name:
        return f"{member.id}, which {member.unfit}"
    if name in fleet.closed and fleet.closed[name].at and member.progress.phase is Phase.DRIVING:
        return f"{member.id} to try again: {fleet.closed[name].reason}"
    if member.is_stalled:
        return f"{member.id}, which has not moved for {member.progress.stalled_for:.0f} s"
    if member.traffic_wait:
        return f"{member.id}, which waits for {member.traffic_wait}"
    is_early = fleet.site.traffic and fleet.now.ros < record.task.earliest_start
    if member.progress.phase is not Phase.WAITING and not is_early:
        return f"{member.id} to arrive"
    if fleet.now.ros >= record.task.earliest_start:
        return "its permit"
    return f"its window to open at {fleet.when(record.task.earliest_start)}"


def end_overdue_waits(lifecycle: TaskLifecycle) -> float:
    """Fail what has waited too long. Returns the ROS time of the next such check."""
    fleet = lifecycle.fleet
    now, soonest = fleet.now.ros, math.inf
    held_up = fleet.held_up() if fleet.unplaced else {}
    for name, task in list(fleet.live.items()):
        if name not in fleet.live:
            continue
        limit = _limit(fleet, task)
        if now < limit:
            soonest = min(soonest, limit)
        else:
            _end_wait(lifecycle, task, held_up)
            held_up = fleet.held_up()
    for name in list(fleet.unsold):
        again = fleet.unplaced[name].offer_again_at
        if now >= again and fleet.settings.recovery == "full":
            lifecycle.offer_again(name)
        elif now < again:
            soonest = min(soonest, again)
    return soonest


def _limit(fleet: FleetState, task: Task) -> float:
    if task.id in fleet.in_doubt:
        return fleet.in_doubt[task.id] + fleet.patience
    if fleet.state(task.id) is TaskState.RUNNING:
        return math.inf  # The executor bounds the work, and the lease bounds the executor.
    holder = fleet.members.get(fleet.holder.get(task.id, ""))
    if holder is not None and holder.progress.stalled_for >= fleet.patience:
        return fleet.now.ros
    entry = fleet.unplaced.get(task.id)
    if entry is not None and entry.auctions and task.latest_start == math.inf:
        return max(entry.since, task.earliest_start) + _patience(fleet, task.id)
    closes = task.latest_start + EPSILON + _OVERDUE
    if holder is not None and holder.unfit and holder.progress.task != task.id:
        return min(closes, max(holder.unfit_since, task.earliest_start) + _patience(fleet, task.id))
    return closes


def _patience(fleet: FleetState, name: str) -> float:
    """A robot that is charging, paused or not yet localised is expected back, however late."""
    is_awaited = any(
        member.present
        and not member.is_stalled
        and (member.progress.unfit or fleet.ledger.robots[member.id].mode is RobotMode.PAUSED)
        for member in _candidates(fleet, name)
    )
    return max(fleet.patience, _AWAITED * fleet.settings.patience if is_awaited else 0.0)


def _end_wait(lifecycle: TaskLifecycle, task: Task, held_up: dict[str, str]) -> None:
    fleet = lifecycle.fleet
    record = fleet.ledger.tasks[task.id]
    if record.state is TaskState.IN_DOUBT:
        reason = f"in doubt: {record.reason}, and nobody settled it in {fleet.patience:.0f} s"
        lifecycle.abandon(task.id, reason)
    elif record.robot:  # It is too late to repeat, but the silent robot may have done it.
        lifecycle.doubt(task.id, f"{record.robot} went silent during it")
    else:
        closed = f"its window closed at {fleet.when(task.latest_start)}"
        if fleet.now.ros <= task.latest_start:
            closed = f"{_patience(fleet, task.id):.0f} s passed"
        reason = f"{closed} while it waited for {describe_wait(fleet, task.id, held_up)}"
        lifecycle.abandon(task.id, _with_cause(fleet, task.id, reason))


def give_up_on_unsold(lifecycle: TaskLifecycle) -> None:
    """With no auction or trade under way, fail the tasks that nothing can save any more."""
    fleet = lifecycle.fleet
    is_retried = fleet.settings.recovery == "full"
    if is_retried and (fleet.is_at_work or fleet.ledger.header.standing):
        return
    for name in sorted(fleet.unsold, key=lambda name: fleet.ledger.tasks[name].number):
        if name not in fleet.unsold or (is_retried and _may_find_robot_later(fleet, name)):
            continue
        entry = fleet.unplaced[name]
        if is_retried and not entry.offered_when_idle:
            # A fleet at rest gets one more chance.
            lifecycle.note_offer(name, offer_again_at=fleet.now.ros)
            fleet.changed = True
        else:
            lifecycle.abandon(name, _with_cause(fleet, name, entry.no_bid))


def _may_find_robot_later(fleet: FleetState, name: str) -> bool:
    task, owner = fleet.live[name], fleet.owner(name)
    for robot, record in fleet.ledger.robots.items():
        member = fleet.members.get(robot)
        if record.mode is RobotMode.REMOVED or (owner or task.robot) not in (None, robot):
            continue
        if member is None:
            return True
        is_away = not member.is_available or member.quiet or fleet.is_barred(robot, name)
        needs_a_person = _is_full(fleet, member, name) or _is_astray(member, task)
        if (is_away or needs_a_person) and member.robot.can_do(task):
            return True
    return any(map(fleet.is_closed, fleet.group(name))) or any(
        fleet.state(mate) is TaskState.IN_DOUBT for mate in fleet.group(name)
    )


def _with_cause(fleet: FleetState, name: str, reason: str) -> str:
    entry, way = fleet.unplaced.get(name), fleet.closed.get(name)
    if way and way.reason not in reason:
        return f"{way.reason}; {reason}"
    return f"{entry.cause}; {reason}" if entry and entry.cause else reason
