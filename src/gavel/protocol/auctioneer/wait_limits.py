"""The end of every wait."""

import math

from gavel.mission.model import EPSILON, Task
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.waiting import (
    awaits_confirmation,
    candidates,
    describe_wait,
    is_astray,
    is_full,
)
from gavel.protocol.reasons import Code, Reason
from gavel.protocol.records import RobotMode, TaskState

_OVERDUE = 1e-3  # Seconds past a latest start at which its window counts as closed.
_AWAITED = 24  # Times `patience`.


class WaitLimits:
    """A task on a robot that is doing well has no limit but its window, so few need looking at.

    A bid rule may decline a task only because of what its robot holds. So a task's patience does
    not run while it waits its turn: while such a robot is at work that has waited at least as long.
    """

    def __init__(self, lifecycle: TaskLifecycle) -> None:
        self._lifecycle = lifecycle
        self._fleet = lifecycle.fleet
        self._closing: list[Task] = []  # The window that closes first is last.
        self._sorted_at = -1
        self._running: dict[str, str] = {}  # The task of each robot with a rule, at the last check.
        self._in_line: set[str] = set()  # The tasks that waited their turn at the last check.
        self._in_line_at: dict[str, float] = {}  # When each unplaced task last did.

    def enforce(self) -> float:
        """Fail what has waited too long. Returns the ROS time of the next such check."""
        lifecycle, fleet = self._lifecycle, self._fleet
        now, soonest = fleet.now.ros, math.inf
        names = {*fleet.in_doubt, *fleet.unplaced, *self._first_to_close()}
        for member in fleet.members.values():
            if member.unfit or member.is_stalled:
                names.update(member.order)
            if member.progress.awaits_confirmation and member.running:
                names.add(member.running)
        self._note_turns()
        for name in sorted(names, key=lambda name: fleet.ledger.tasks[name].number):
            if task := fleet.live.get(name):
                limit = _limit(fleet, task, self._in_line_at.get(name, -math.inf))
                if now < limit:
                    soonest = min(soonest, limit)
                else:
                    _end_wait(lifecycle, task, fleet.held_up())
        if self._has_rule_made_room() and fleet.settings.recovery == "full":
            lifecycle.offer_all_again()
        for name in list(fleet.unsold):
            again = fleet.unplaced[name].offer_again_at
            if now >= again and fleet.settings.recovery == "full":
                lifecycle.offer_again(name)
            elif now < again:
                soonest = min(soonest, again)
        return soonest

    def _has_rule_made_room(self) -> bool:
        """Whether a robot with a rule has begun a task, or run out of them, since the last call."""
        members, was = self._fleet.members.values(), self._running
        self._running = {m.id: m.running for m in members if m.has_rule}
        return any(
            m.running != was.get(m.id, m.running) and (m.running or not m.order) for m in members
        )

    def _note_turns(self) -> None:
        fleet, was_in_line = self._fleet, self._in_line
        ruled = (m for m in fleet.members.values() if m.has_rule and m.is_available)
        ages = [(m, _oldest_work(fleet, m)) for m in (ruled if fleet.unplaced else ())]
        self._in_line = {
            name
            for name, entry in (fleet.unplaced.items() if ages else ())
            if any(
                oldest <= max(entry.since, fleet.live[name].earliest_start)
                and not member.is_stalled
                and member.robot.can_do(fleet.live[name])
                for member, oldest in ages
            )
        }
        times = self._in_line_at | dict.fromkeys(was_in_line | self._in_line, fleet.now.ros)
        self._in_line_at = {name: at for name, at in times.items() if name in fleet.unplaced}

    def _first_to_close(self) -> list[str]:
        """The open tasks whose windows have closed, and the next."""
        fleet, names = self._fleet, []
        if self._sorted_at != fleet.rearrangements:
            self._sorted_at = fleet.rearrangements
            self._closing = [task for task in fleet.live.values() if task.latest_finish < math.inf]
            self._closing.sort(key=_closes, reverse=True)
        while self._closing:
            task = self._closing[-1]
            if task.id in fleet.live and fleet.state(task.id) is TaskState.OPEN:
                names.append(task.id)
                if fleet.now.ros < _closes(task):
                    break
            self._closing.pop()
        return names


def _oldest_work(fleet: FleetState, member: Member) -> float:
    """When the fleet heard of the robot's oldest task. A charge is none: it may never end."""
    names = (name for name in (member.running, *member.order) if name)
    records = (fleet.ledger.tasks[name] for name in names if not fleet.live[name].charger)
    return min((max(each.accepted_at, each.task.submit_at) for each in records), default=math.inf)


def _closes(task: Task) -> float:
    return task.latest_start + EPSILON + _OVERDUE


def _limit(fleet: FleetState, task: Task, in_line_at: float) -> float:
    if task.id in fleet.in_doubt:
        return fleet.in_doubt[task.id] + fleet.patience
    if awaits_confirmation(record := fleet.ledger.tasks[task.id]):
        return record.awaits_since + task.duration + fleet.patience
    if record.state is TaskState.RUNNING:
        return math.inf  # The executor bounds the work, and the lease bounds the executor.
    holder = fleet.members.get(fleet.holder.get(task.id, ""))
    if holder is not None and holder.progress.stalled_for >= fleet.patience:
        return fleet.now.ros
    entry = fleet.unplaced.get(task.id)
    if entry is not None and entry.auctions and task.latest_start == math.inf:
        return max(entry.since, task.earliest_start, in_line_at) + _patience(fleet, task.id)
    closes = _closes(task)
    if holder is not None and holder.unfit_code is Code.IN_LIFT:
        return min(closes, max(holder.unfit_since, task.earliest_start) + fleet.patience)
    if holder is not None and holder.unfit and holder.progress.task != task.id:
        return min(closes, max(holder.unfit_since, task.earliest_start) + _patience(fleet, task.id))
    return closes


def _patience(fleet: FleetState, name: str) -> float:
    """A robot that is charging, paused or not yet localised is expected back, however late."""
    is_awaited = any(
        member.present
        and not member.is_stalled
        and (member.progress.unfit or fleet.ledger.robots[member.id].mode is RobotMode.PAUSED)
        for member in candidates(fleet, name)
    )
    return max(fleet.patience, _AWAITED * fleet.settings.patience if is_awaited else 0.0)


def _end_wait(lifecycle: TaskLifecycle, task: Task, held_up: dict[str, str]) -> None:
    fleet = lifecycle.fleet
    record = fleet.ledger.tasks[task.id]
    if record.state is TaskState.IN_DOUBT:
        reason = f"in doubt: {record.reason}, and nobody settled it in {fleet.patience:.0f} s"
        lifecycle.abandon(task.id, Reason(Code.UNSETTLED, reason))
    elif awaits_confirmation(record):
        reason = f"nobody confirmed it in {fleet.now.ros - record.awaits_since:.0f} s"
        lifecycle.abandon(task.id, Reason(Code.UNCONFIRMED, reason), finish=fleet.now.ros)
    elif record.robot:  # It is too late to repeat, but the silent robot may have done it.
        lifecycle.doubt(task.id, f"{record.robot} went silent during it")
    else:
        code, closed = Code.WINDOW_CLOSED, f"its window closed at {fleet.when(task.latest_start)}"
        if task.latest_start < record.task.latest_start:
            ties = ", ".join(fleet.tied[task.id])
            closed = f"its tie to {ties} let it start only until {fleet.when(task.latest_start)}"
            closed += ", which passed"
        if fleet.now.ros <= task.latest_start:
            code, closed = Code.WAITED_TOO_LONG, f"{_patience(fleet, task.id):.0f} s passed"
        reason = f"{closed} while it waited for {describe_wait(fleet, task.id, held_up).text}"
        lifecycle.abandon(task.id, Reason(code, _with_cause(fleet, task.id, reason)))


def give_up_on_unsold(lifecycle: TaskLifecycle) -> None:
    """With no auction or trade under way, fail the tasks that nothing can save any more."""
    fleet = lifecycle.fleet
    is_retried = fleet.settings.recovery == "full"
    if fleet.has_alarm or (is_retried and (fleet.is_at_work or fleet.ledger.header.standing)):
        return
    for name in sorted(fleet.unsold, key=lambda name: fleet.ledger.tasks[name].number):
        tied = (each for each in fleet.tied_set(name) if each in fleet.unplaced)
        may_wait = is_retried and any(_may_find_robot_later(fleet, each) for each in tied)
        if name not in fleet.unsold or may_wait:
            continue
        entry = fleet.unplaced[name]
        if is_retried and not entry.offered_when_idle:
            # A fleet at rest gets one more chance.
            lifecycle.note_offer(name, offer_again_at=fleet.now.ros)
        else:
            lifecycle.abandon(name, Reason(Code.NO_BID, _with_cause(fleet, name, entry.no_bid)))


def _may_find_robot_later(fleet: FleetState, name: str) -> bool:
    task, owner = fleet.live[name], fleet.owner(name)
    for robot, record in fleet.ledger.robots.items():
        member = fleet.members.get(robot)
        if record.mode is RobotMode.REMOVED or (owner or task.robot) not in (None, robot):
            continue
        if member is None:
            return True
        is_away = not member.is_available or member.quiet or fleet.is_barred(robot, name)
        is_away |= not fleet.has_charge_for(member, name)  # It may be charged at its home.
        needs_a_person = is_full(fleet, member, name) or is_astray(member, task)
        if (is_away or needs_a_person) and member.robot.can_do(task):
            return True
    return any(map(fleet.is_closed, fleet.group(name))) or any(
        fleet.state(mate) is TaskState.IN_DOUBT for mate in fleet.group(name)
    )


def _with_cause(fleet: FleetState, name: str, reason: str) -> str:
    entry, way = fleet.unplaced.get(name), fleet.closed_way(name)
    if way and way.reason not in reason:
        return f"{way.reason}; {reason}"
    return f"{entry.cause}; {reason}" if entry and entry.cause else reason
