"""Checks a run against Gavel's guarantees. It reads fields, and shares no logic with the roles."""

import collections
import itertools
import math

from tests.support.check_building import depth
from tests.support.check_day import (
    TOLERANCE,
    check_charges,
    check_late,
    check_no_deadlock,
    gaps_of,
    require,
    written_out,
)


def check_run(mission, result_json, *, tolerance=TOLERANCE):
    """Raise AssertionError at the first guarantee that the result shows to be broken.

    `mission` holds every accepted task, with its window counted from the mission's start.
    """
    robots = {robot.id: robot for robot in mission.robots}
    names = sorted(row["task"] for row in result_json["tasks"])
    tasks = written_out(mission, names)
    require(result_json["version"] == 1, "the version is not 1")
    require(names == sorted(tasks), f"not every task appears once: {names}")
    rows = {row["task"]: row for row in result_json["tasks"]}
    for name, row in rows.items():
        require(row["status"] in ("succeeded", "failed", "cancelled"), f"{name} has not ended")
        require(row["status"] == "succeeded" or row["reason"], f"{name} has no reason")
        if row["status"] == "succeeded":
            _check_success(tasks[name], robots[row["robot"]], rows, tolerance)
        else:
            _check_descendants(name, tasks, rows)
    for robot in mission.robots:
        done = [row for row in rows.values() if row["robot"] == robot.id and _is_witnessed(row)]
        _check_one_robot(robot, sorted(done, key=lambda r: (r["start"], r["finish"])), tasks)
    check_charges(
        mission, result_json.get("charges", ()), list(filter(_is_witnessed, rows.values()))
    )
    finishes = [row["finish"] for row in rows.values() if row["status"] == "succeeded"]
    require(abs(result_json["makespan"] - max(finishes, default=0)) < tolerance, "wrong makespan")


def _is_witnessed(row):
    return row["status"] == "succeeded" and "operator" not in (row["reason"] or "")


def _check_success(task, robot, rows, tolerance):
    name, row = task.id, rows[task.id]
    require(task.robot in (None, robot.id), f"{name} is pinned to another robot")
    require(set(task.requires) <= set(robot.capabilities), f"{robot.id} cannot do {name}")
    partner = rows.get(task.same_robot_as)
    if partner and partner["status"] == "succeeded":
        require(partner["robot"] == robot.id, f"{name} is parted from {task.same_robot_as}")
    for parent in task.after:
        require(rows[parent]["status"] == "succeeded", f"{name} was done without {parent}")
    check_late(task, row)
    if not _is_witnessed(row):
        return
    _check_window(task, row["start"], tolerance)
    for parent in task.after:
        waited = row["start"] >= rows[parent]["finish"] - tolerance
        require(waited, f"{name} started before {parent} was done")
    for first, moment, least, most in gaps_of(task):
        if rows[first]["status"] == "succeeded" and (
            moment == "finish" or _is_witnessed(rows[first])
        ):
            gap = row["start"] - rows[first][moment]
            least, most = least if most or moment == "finish" else -1, max(most, least + 1)
            is_kept = least - tolerance <= gap <= most + tolerance
            require(is_kept, f"{name} started {gap} s after the {moment} of {first}")
    if task.action is None and not task.confirm:
        took = row["finish"] - row["start"]
        require(took >= task.duration - tolerance, f"{name} was cut short")


def _check_window(task, start, tolerance=TOLERANCE):
    require(start >= task.earliest_start - tolerance, f"{task.id} started before its window")
    require(start >= task.submit_at - tolerance, f"{task.id} started before it was submitted")
    in_time = start + task.duration <= task.latest_finish + tolerance
    require(in_time, f"{task.id} started too late for its window")


def _check_descendants(name, tasks, rows):
    """A child fails naming it, unless it had ended for a reason of its own."""
    for child in (task for task in tasks.values() if name in task.after):
        row = rows[child.id]
        require(row["start"] is None, f"{child.id} was started although {name} was not done")
        reason = row["reason"] or ""
        if reason.startswith("it comes after"):
            named = any(parent in reason for parent in child.after)
            require(named, f"{child.id} names no predecessor: {reason}")


def _check_one_robot(robot, done, tasks):
    for first, second in itertools.pairwise(done):
        is_free = second["start"] >= first["finish"] - TOLERANCE
        require(is_free, f"{robot.id} did {first['task']} and {second['task']} at once")
    rows = {row["task"]: row for row in done}
    spans = [
        (rows[task.same_robot_as]["finish"], rows[name]["start"], tasks[task.same_robot_as].load)
        for name, task in tasks.items()
        if name in rows and task.same_robot_as in task.after and task.same_robot_as in rows
    ]
    for picked_up, _, _ in spans:
        load = sum(size for begin, end, size in spans if begin <= picked_up < end)
        require(load <= robot.capacity, f"{robot.id} carried a load of {load} at {picked_up}")


class Witness:
    """Watches a virtual fleet for what its result cannot show. Set `fleet` before the run."""

    def __init__(self):
        self.fleet = None
        self.events = []
        self.ended_at = {}
        self.starts = []  # Of task, robot, time, true pose and the tasks reported done by then.
        self._attempts, self._calls, self._cancelled = set(), set(), set()
        self._latest_permit = {}
        self._reported_done = set()
        self._endings = {}
        self._truly_done = set()
        self._charges = set()
        self._named = collections.defaultdict(set)  # Prices, by robot and task.
        self._decided = set()
        self._records, self._stored = {}, set()
        self._alarms, self._robots_alarms, self._confirmed = [], {}, set()
        self._closed = set()

    def __call__(self, time, machine, message):
        handler = getattr(self, f"_on_{type(message).__name__.lower()}", None)
        if handler:
            handler(time, machine, message)

    def told(self, kind):
        return [event for event in self.events if event.kind.value == kind]

    def _on_progress(self, time, robot, progress):
        outcome = progress.outcome
        if outcome.ending.value == "succeeded":
            self._truly_done.add(outcome.task)
        if progress.awaits_confirmation:
            self._truly_done.add(progress.task)
        begun = [(progress.task, progress.attempt)] if progress.phase.value == "performing" else []
        begun += [] if math.isnan(outcome.start) else [(outcome.task, outcome.attempt)]
        for task, attempt in begun:
            if (task, robot, attempt) in self._attempts:
                continue
            self._attempts.add((task, robot, attempt))
            is_current = self._latest_permit.get(task) == (attempt, robot)
            require(is_current, f"{robot} started {task} after it had gone to another robot")
            require(self._endings.get(task) != "succeeded", f"{task} was started when done")
            require(task not in self._cancelled, f"{task} was started when cancelled")
            has_heard = self._robots_alarms.get((robot, progress.epoch, progress.revision))
            require(not has_heard, f"{robot} started {task} in an alarm")
            pose = self.fleet.pose(robot)
            self.starts.append((task, robot, time, pose, set(self._reported_done)))

    def _on_perform(self, time, robot, command):
        """The simulated server takes every call, so a second one would do the task again."""
        call = command.task.id, command.attempt
        require(call not in self._calls, f"the action of {command.task.id} was called twice")
        self._calls.add(call)

    def _on_assignedschedule(self, time, robot, schedule):
        self._robots_alarms[robot, schedule.epoch, schedule.revision] = schedule.alarm
        self._closed |= {each for each in schedule.closed if len(each.area) > 2}

    def _on_reply(self, time, machine, reply):
        for each in reply.answers:
            if each.text.startswith("cancelled"):
                self._cancelled.add(each.subject)
            elif each.text.startswith("confirmed"):
                self._confirmed.add(each.subject)

    def _on_bid(self, time, robot, bid):
        for task, cost in zip(bid.tasks, bid.costs, strict=True):
            self._named[robot, task].add(cost)

    def _on_ratification(self, time, robot, answer):
        for price in answer.gained:
            for task in price.tasks:
                self._named[robot, task].add(price.total)

    def _on_decision(self, time, machine, decision):
        """Every task is won at a price that its robot has named."""
        for task in decision.tasks:
            robot, price = decision.robot, decision.prices[0]
            is_named = price.robot == robot and price.total in self._named[robot, task] - {math.inf}
            require(is_named, f"{robot} won {task} for {price.total}, which it never named")
            self._decided.add((robot, task))
        if decision.kind == "trade" and len(decision.prices) == 2 and decision.tasks:
            taker, holder = decision.prices
            is_free = not (taker.has_rule or holder.has_rule)
            require(is_free or taker.total < holder.total, f"{task} moved to a dearer robot")

    def _on_assignment(self, time, machine, assignment):
        for task in (entry.task for entry in assignment.schedule.entries if not entry.task.charger):
            is_won = (assignment.schedule.robot, task.id) in self._decided
            require(
                is_won, f"{assignment.schedule.robot} was assigned {task.id} without winning it"
            )
        permit = assignment.schedule.permit
        if permit.task:
            given = permit.attempt, assignment.schedule.robot
            self._latest_permit[permit.task] = max(
                given, self._latest_permit.get(permit.task, given)
            )

    def _on_store(self, time, machine, store):
        for record in store.changes.tasks if store.changes else ():
            if record.task.charger:
                self._charges.add(record.task.id)
            if record.state.value == "succeeded":
                self._reported_done.add(record.task.id)
        self._check_crews(store.changes.tasks if store.changes else ())

    def _check_crews(self, records):
        """No task is permitted while one that starts at the same moment is still open."""
        new = {
            r.task.id for r in records if r.attempt and (r.task.id, r.attempt) not in self._stored
        }
        self._stored |= {(record.task.id, record.attempt) for record in records}
        self._records |= {record.task.id: record for record in records}
        for record in self._records.values() if new else ():
            for first, moment, _, most in gaps_of(record.task):
                pair = first, record.task.id
                if (moment, most) == ("start", 0) and new & {*pair}:
                    states = [self._records[name].state.value for name in pair]
                    require("open" not in states, f"{pair} were not permitted together")

    def _on_event(self, time, machine, event):
        self.events.append(event)
        self._alarms += [event.stamp] * (event.kind.value == "alarm")
        # An event may be held up for a while, but no clock's jump may show in its time.
        require(
            time - 300 < event.stamp < time + TOLERANCE, f"at {time}, the time is {event.stamp}"
        )
        if event.task and event.kind.value in ("succeeded", "failed", "cancelled"):
            require(event.task not in self._endings, f"{event.task} has ended twice")
            self._endings[event.task], self.ended_at[event.task] = event.kind.value, time

    def _on_fleetstatus(self, time, machine, status):
        tasks = {each.record.task.id: each.record.task for each in status.tasks}
        check_no_deadlock(tasks, [robot.order for robot in status.robots], f" at {time}")
        for each in status.tasks:
            has_ended = each.record.state.value in ("succeeded", "failed", "cancelled")
            require(has_ended or each.waiting_for, f"{each.record.task.id} waits for nothing")

    def check(self, mission, result_json, faults=(), *, repeats_asked=(), reach=0.6):
        """`repeats_asked` names the tasks that an operator may have had done again."""
        check_run(mission, result_json)
        rows = {row["task"]: row for row in result_json["tasks"]}
        tasks = written_out(mission, rows)
        for event in self.told("awarded"):
            is_known = event.stamp >= tasks[event.task].submit_at - TOLERANCE
            require(is_known, f"{event.task} was sold before it was submitted")
        amended_at = {event.task: event.stamp for event in self.told("amended")}
        for name, ending in self._endings.items():
            require(name in rows, f"{name} was lost")
            require(rows[name]["status"] == ending, f"{name} was reported {ending}, and is not")
        for name, row in rows.items():
            require(name not in self._cancelled or row["status"] == "cancelled", f"{name} is back")
            require(not _is_witnessed(row) or name in self._truly_done, f"{name} was never done")
            require(name not in self._confirmed or _is_witnessed(row), f"{name} was confirmed")
            if tasks[name].confirm and _is_witnessed(row):
                require(row["code"] == "confirmed", f"nobody has confirmed {name}")
        earlier = {}
        for name, robot, time, pose, reported_done in self.starts:
            if name in self._charges:
                continue
            require(name in tasks, f"{name} was started, and then lost")
            task = tasks[name]
            if time >= amended_at.get(name, 0):
                _check_window(task, time)
                require(math.dist(pose[:2], task.at[:2]) <= reach, f"{name} was started elsewhere")
            require(reported_done >= set(task.after), f"{name} did not wait for {task.after}")
            if name in earlier and name not in repeats_asked:
                is_repeatable = task.action is None if task.repeatable is None else task.repeatable
                require(is_repeatable, f"{name} was performed twice")
                could_vanish = any(
                    mate in repeats_asked or self._may_break_off(tasks[mate], each, time, faults)
                    for mate in _starting_with(name, tasks)
                    for each in (earlier[mate][-1:] if mate == name else earlier.get(mate, ()))
                )
                require(could_vanish, f"{name} was repeated although {earlier[name][-1]} was there")
            earlier.setdefault(name, []).append(robot)

    def _may_break_off(self, task, robot, time, faults):
        return (
            any(_silences(fault, robot, time) for fault in faults)
            or task.confirm
            or any(raised <= time for raised in self._alarms)
            or any(each.since <= time and depth(each.area, task.at) > -1 for each in self._closed)
        )


def _starting_with(name, tasks):
    """The task and all that `starts_with` joins to it. If one is broken off, all may be."""
    found = [name]
    for each in found:
        linked = [tasks[each].starts_with, *(t.id for t in tasks.values() if t.starts_with == each)]
        found += [other for other in dict.fromkeys(linked) if other in tasks and other not in found]
    return found


def _silences(fault, robot, time):
    """Whether the fault may have kept the robot and its auctioneer apart before `time`."""
    kind = fault.kind.value
    if kind in ("die", "restart", "freeze", "disconnect"):
        return fault.time <= time and fault.robot == robot
    return fault.time <= time and kind in ("partition", "lose_messages", "delay_messages")
