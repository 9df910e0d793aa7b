"""Starts and ends charges, which are tasks that are pinned to one robot and never sold.

A charge's duration is only its least. The robot stays until it has work, or another needs the
charger, so without an auctioneer it goes on charging.
"""

import math

from gavel.mission.model import Pose, Task
from gavel.protocol.auctioneer.charging.chargers import ORDERED, Chargers
from gavel.protocol.auctioneer.charging.reserves import Reserve, needy
from gavel.protocol.auctioneer.itineraries import itinerary, journey_to
from gavel.protocol.auctioneer.long_work import LongWork
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.eligibility import FULL
from gavel.protocol.reasons import Code, Reason
from gavel.protocol.records import RobotMode, TaskState
from gavel.travel.exits import first_to_leave

_LOOKS = 200  # In one battery's life.
_STALL_TIMES = 6  # After which a robot gives up on the way to a charger.
_AHEAD = 0.05  # The share of a battery by which a robot must be better off to give way early.
_HALF = 0.5  # Below this, an idle robot takes the charger of a full one.
# Seconds.
_NOTICE = 20.0  # By which a robot leaves a charger early, for its own task or for another robot.
_LULL = 300.0  # Between two tasks, beyond the trips, that are worth a charge.
_REST = 20.0  # After a charge, in which the robot is left to bid.
_PRESSING = 60.0  # That a task of a high priority must gain by a shorter charge.


class ChargePlanner:
    """Unless the fleet `trades`, the tasks that a charge puts off are auctioned again."""

    def __init__(self, lifecycle: TaskLifecycle, long_work: LongWork, *, trades: bool) -> None:
        self._lifecycle, self._fleet, self._trades = lifecycle, lifecycle.fleet, trades
        self._chargers, self._long_work = Chargers(self._fleet), long_work
        self._known = dict(self._fleet.charges)
        self._rests: dict[str, tuple[float, float]] = {}  # Until when: if it must charge, if not.
        self._gave_way: set[str] = set()
        self._keeps_off: dict[str, float] = {}  # Until when, after it gave way.
        self._cut_for: set[str] = set()
        self._filling_up: set[str] = set()  # Robots whose last charge did not last for a task.
        self.wakeup = math.inf

    def review(self) -> None:
        fleet = self._fleet
        self._end_pointless()
        self._note_ends()
        members = list(filter(self._chargers.serve, fleet.members.values()))
        look = min((member.battery_life for member in members), default=math.inf) / _LOOKS
        self.wakeup = fleet.now.ros + min(look, _NOTICE) if members else math.inf
        if not members or self._is_over or fleet.has_alarm:
            return
        timeline, working = Timeline.of(fleet), self._chargers.working(members)
        reserves = {
            each.id: Reserve(fleet, timeline, each, working[each.id], self._long_work)
            for each in members
        }
        horizon = self._horizon(timeline)
        short = [
            each
            for each in reserves.values()
            if each.low_at < horizon + 2 * each.margin or each.faces_cut_off
        ]
        urgent = needy(short)
        held = len(fleet.holder)
        for reserve in reserves.values():
            if reserve.member.id in fleet.charges and (why := self._why_stop(reserve, timeline)):
                self._lifecycle.stop_charge(fleet.charges[reserve.member.id], why)
            if len(fleet.holder) != held:  # The timeline is stale. Another review follows.
                return
        for reserve in (*urgent, *sorted(short, key=lambda each: each.level)):
            if reserve.member.id not in fleet.charges and not reserve.member.is_stalled:
                self._consider(reserve, timeline, horizon, is_urgent=reserve in urgent)
            if self._known != fleet.charges:
                break
        self._known |= fleet.charges

    def _is_paused(self, member: Member) -> bool:
        """Whether an operator has paused the robot. A paused robot goes on charging."""
        return self._fleet.ledger.robots[member.id].mode is RobotMode.PAUSED

    @property
    def _is_over(self) -> bool:
        fleet = self._fleet
        has_work = len(fleet.live) > len(fleet.charges) or fleet.has_work_to_come
        return not (has_work or fleet.ledger.header.standing)

    def _horizon(self, timeline: Timeline) -> float:
        """Until when the batteries must last."""
        fleet = self._fleet
        if (
            fleet.ledger.header.standing
            or fleet.has_work_to_come
            or fleet.unplaced
            or fleet.in_doubt
        ):
            return math.inf
        return max(map(timeline.finish, fleet.holder), default=fleet.now.ros)

    def _end_pointless(self) -> None:
        fleet, lifecycle = self._fleet, self._lifecycle
        for robot, name in list(fleet.charges.items()):
            member, limit = fleet.members.get(robot), _STALL_TIMES * fleet.settings.stall_time
            if self._is_over:
                lifecycle.stop_charge(name, "the work is done")
            elif member and member.running == name and self._is_paused(member):
                continue
            elif member is None or name in fleet.unplaced or not self._chargers.serve(member):
                lifecycle.stop_charge(name, "it is out of service")
            elif member.progress.task == name and member.progress.stalled_for >= limit:
                lifecycle.abandon(name, Reason(Code.STALLED, f"{robot} could not get there"))

    def _note_ends(self) -> None:
        fleet = self._fleet
        self._cut_for = {name for name in self._cut_for if name in fleet.live}
        for robot, name in list(self._known.items()):
            if name not in fleet.live:
                del self._known[robot]
                record = fleet.ledger.tasks.get(name)
                has_failed = record is not None and record.state is TaskState.FAILED
                if record is not None:
                    self._chargers.note_end(record, has_failed=has_failed)
                now, gave_way = fleet.now.ros, robot in self._gave_way
                self._keeps_off[robot] = now + 2 * _NOTICE if gave_way else -math.inf
                rest = now + (0.0 if has_failed or gave_way else _REST / 10)
                self._rests[robot] = rest, max(rest, self._keeps_off[robot]) + _REST
                self._gave_way.discard(robot)
                self._filling_up.discard(robot)

    def _least_end(self, member: Member, timeline: Timeline) -> float:
        fleet, name = self._fleet, self._fleet.charges[member.id]
        record = fleet.ledger.tasks[name]
        if not record.task.duration or member.progress.level >= FULL:
            return -math.inf
        start = (
            timeline.start.get(name, fleet.now.ros) if math.isnan(record.start) else record.start
        )
        return start + record.task.duration

    def _why_stop(self, reserve: Reserve, timeline: Timeline) -> str:
        fleet, member, now = self._fleet, reserve.member, self._fleet.now.ros
        charge = fleet.live[fleet.charges[member.id]]
        if fleet.ledger.tasks[charge.id].cancel_requested:
            return ""
        if fleet.site.closed and (why := self._why_closed(reserve, charge)):
            return why
        ahead = member.order.index(charge.id) if charge.id in member.order else 0
        if ahead and reserve.spare_after(ahead) < -reserve.margin and reserve.tasks_first() < ahead:
            return "it must charge sooner"
        has_had_enough = now >= self._least_end(member, timeline)
        for other in self._chargers.users(charge.charger or ""):
            is_rival = other is not member and self._is_coming(other, charge.at)
            if is_rival and self._gives_way(reserve, other, has_had_enough):
                self._gave_way.add(member.id)
                return f"{other.id} needs the charger"
        for other in fleet.members.values():
            is_held_up = other.waits_for == member.id and reserve.is_charging
            if is_held_up and self._gives_way(reserve, other, has_had_enough):
                self._gave_way.add(member.id)
                return f"it is in the way of {other.id}"
        if has_had_enough and (name := self._work_due(reserve, timeline)):
            is_full = reserve.level >= FULL
            if reserve.slack > 0 or (is_full and reserve.spare_after(1) >= 0):
                return f"{name} is waiting"
            if is_full and not reserve.faces_cut_off:
                self._lifecycle.hand_back(name, member.id, f"{member.id}'s battery would not last")
        is_ordered = charge.priority == ORDERED and not has_had_enough
        if not is_ordered and (name := self._pressing(reserve, timeline, has_had_enough)):
            self._cut_for.add(name)
            return f"{name} is pressing"
        return ""

    def _why_closed(self, reserve: Reserve, charge: Task) -> str:
        """A robot is off its charger before that closes, and waits for none if another is open."""
        site, member = self._fleet.site, reserve.member
        if member.running == charge.id:
            leaves_at, reason = first_to_leave(site, member.robot, charge.at, site.closed)
            return reason if self._fleet.now.ros >= leaves_at - 2 * _NOTICE else ""
        is_passed_over = charge.priority != ORDERED and charge.charger not in reserve.chargers
        wait = self._chargers.wait(member, charge.charger or "")
        return "its way is closed" * (wait == math.inf or (is_passed_over and wait > 0))

    def _gives_way(self, reserve: Reserve, other: Member, has_had_enough: bool) -> bool:
        """Whether a robot leaves its charger, or its turn at one, to another.

        Before its least charge it does so only for a low robot, and once it could work itself. If
        that much was of no use to it last time, the other must be down to half of `battery_low`.
        """
        low, level = self._fleet.settings.battery_low, other.progress.level
        if not reserve.is_charging:
            return has_had_enough and level < reserve.level - _AHEAD
        limit = low / 2 if reserve.member.id in self._filling_up else low
        return has_had_enough or (0 <= level < limit and reserve.level > low + 2 * _AHEAD)

    def _is_coming(self, member: Member, charger: Pose) -> bool:
        """Whether the robot is about to get to the charger, as far as can be told."""
        fleet, name = self._fleet, self._fleet.charges[member.id]
        is_next = member.order[:1] == [name] and not member.running
        ahead = fleet.members.get(member.waits_for)
        if ahead and ahead.running and not ahead.progress.charging:  # That work may take long.
            return False
        trip = member.travel_time(member.progress.pose, charger)
        failed = fleet.obstructions.failed_chargers(fleet.now.ros)
        if fleet.site.traffic and fleet.live[name].charger in failed:
            return False  # It may have no way there. If it has, it is soon held up by the other.
        return is_next and trip <= 2 * _NOTICE

    def _work_due(self, reserve: Reserve, timeline: Timeline) -> str:
        """The task after the charge, if it is time to set out for that."""
        member, name = reserve.member, self._fleet.charges[reserve.member.id]
        order = (
            member.order[member.order.index(name) + 1 :] if name in member.order else member.order
        )
        if not order:
            return ""
        due = reserve.opens(order[0]) - 1.2 * timeline.leg[order[0]] - _NOTICE
        if name in member.order:
            due -= timeline.leg[name]
        if self._fleet.site.has_timetables and reserve.spare_after(1) >= 0:
            due = self._ahead_of_closings(member, self._fleet.live[order[0]], due)
        if due > self._fleet.now.ros:
            self.wakeup = min(self.wakeup, due)
            return ""
        return order[0]

    def _ahead_of_closings(self, member: Member, task: Task, due: float) -> float:
        """When to set out for a task: when it is `due`, or before a closing that bars it then."""
        now = self._fleet.now.ros
        found = itinerary(self._fleet, journey_to(task, member, member.progress.pose, now, due))
        if found is None:
            return due
        lead = 1.2 * float(found.trace.seconds[-1]) + _NOTICE
        return min([due, *(each.since - lead for each in found.ahead_of if each.ends > due)])

    def _pressing(self, reserve: Reserve, timeline: Timeline, has_had_enough: bool) -> str:
        """A task that would be on time, or an urgent one much sooner, if the robot left now."""
        fleet, member, now = self._fleet, reserve.member, self._fleet.now.ros
        for name, task in fleet.live.items():
            deadline = min(task.latest_finish, task.due) - task.duration
            if deadline == math.inf and task.priority <= 0:
                continue
            if name in self._cut_for or not (name in timeline.holder or name in fleet.unsold):
                continue
            planned = timeline.start.get(name, math.inf)
            is_own = has_had_enough and name in reserve.work  # It stays only for a later task.
            if not (
                is_own or task.priority > 0 or (now <= task.latest_start and deadline < planned)
            ):
                continue
            first = fleet.live.get(task.pickup or "", task)
            start = max(
                now + member.travel_time(member.progress.pose, first.at), reserve.opens(first.id)
            )
            if first is not task:
                start += first.duration + member.travel_time(first.at, task.at)
                start = max(start, reserve.opens(name))
            if is_own and start + _NOTICE > deadline:
                planned = math.inf
            is_saved = start <= task.latest_start < planned
            is_sooner = start <= deadline < planned or (
                task.priority > 0 and start + _PRESSING < planned
            )
            if (
                (is_saved or is_sooner)
                and all(other == first.id or other not in fleet.live for other in task.after)
                and fleet.may_take(member, name)
                and reserve.affords(task, start + task.duration, with_ease=not is_saved)
            ):
                return name
        return ""

    def _consider(
        self,
        reserve: Reserve,
        timeline: Timeline,
        horizon: float,
        *,
        is_urgent: bool,
    ) -> None:
        fleet, member, now = self._fleet, reserve.member, self._fleet.now.ros
        must_leave = self._must_leave(reserve)
        must = must_leave or reserve.faces_cut_off or (reserve.slack <= 0 and reserve.level < FULL)
        rests_until = self._rests.get(member.id, (now, now))[not must]
        if now < rests_until:
            self.wakeup = min(self.wakeup, rests_until)
            return
        if not must and reserve.level >= fleet.settings.battery_resume:
            return
        count, chargers = 0 if must_leave else reserve.tasks_first(), reserve.chargers
        leaves, place = reserve.leaves(count)
        choices = []
        for name, at in chargers.items():
            arrival, users = leaves + member.travel_time(place, at), self._chargers.users(name)
            arrival += self._chargers.wait(member, name)
            free_at = max([arrival, *(self._least_end(user, timeline) for user in users)])
            if must:
                is_open, free_at = True, free_at + max(len(users) - 1, 0) * reserve.session
            elif is_urgent:
                is_open = len(users) < 2 and free_at <= arrival + _NOTICE
                is_open &= all(user.progress.level > reserve.level + _AHEAD for user in users)
            else:
                is_open = all(u.progress.level >= FULL and reserve.level < _HALF for u in users)
                is_open &= self._has_time(reserve, arrival, at)
            if is_open and arrival < math.inf and member.router.is_free(at):
                choices.append((free_at + _NOTICE * len(users), arrival, name))
        if choices:
            _, arrival, name = min(choices)
            least = reserve.charge_time(arrival, count, horizon) if must or is_urgent else 0.0
            opens = max(self._chargers.opens_at(name), self._keeps_off.get(member.id, -math.inf))
            charge = Task("", chargers[name], least, opens, robot=member.id, charger=name)
            if least and reserve.has_run_out_in_vain():
                self._filling_up.add(member.id)
            self._lifecycle.add_charge(charge, member, count)
            if least and not self._trades and fleet.settings.recovery == "full":
                self._lifecycle.release(reserve.work[count:], f"{member.id} must charge")

    def _must_leave(self, reserve: Reserve) -> bool:
        """Whether long work waits for the robot to get to a charger, before its own tasks."""
        task, now = self._long_work.shut_in.get(reserve.member.id), self._fleet.now.ros
        if task is None or not reserve.work:
            return task is not None
        is_pressed = reserve.leaves(1)[0] + _LULL > min(task.latest_start, task.due - task.duration)
        return (
            is_pressed
            or reserve.opens(reserve.work[0]) > max(now, reserve.leaves(0)[0]) + _PRESSING
        )

    def _has_time(self, reserve: Reserve, arrival: float, at: Pose) -> bool:
        """Whether the robot is idle, or will be for long enough."""
        member = reserve.member
        if member.running or reserve.begun:
            return False
        if not reserve.work:
            return True
        head = self._fleet.live[reserve.work[0]]
        return arrival + _LULL + member.travel_time(at, head.at) < reserve.opens(head.id)
