"""Checks a building's guarantees from the robots' true poses. It shares no logic with the roles."""

import itertools
import math

SPACING = 10_000  # Metres between two floors' origins.
DEEP = 0.15  # Metres inside a zone, beyond the errors of localisation.
BACKWARDS = 0.6
CABIN = 0.45
LOBBY = 1.9  # Metres from a lift's stop.
TOLD_IN = 3.0  # Seconds in which a robot stops for a zone that is closed without notice,
LEAVES_IN = 30.0  # and in which it is out.
PARKS_IN = 60.0
WAITING = 10.0  # After which a robot that stands is waiting.
FEEDBACK = 1.0  # Between two poses that an executor gets.
TROUBLED_FOR = 90.0  # After a fault, for which a robot may be late, or drive on an old grant.
NETWORK = ("partition", "lose_messages", "delay_messages", "kill_auctioneer")


def depth(polygon, point):
    """The metres from a point to the outline: positive inside, and negative outside."""
    x, y = point[:2]
    is_inside, least = False, math.inf
    for (x0, y0, _), (x1, y1, _) in itertools.pairwise([*polygon, polygon[0]]):
        if (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0):
            is_inside = not is_inside
        share = ((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / ((x1 - x0) ** 2 + (y1 - y0) ** 2)
        share = min(max(share, 0), 1)
        least = min(least, math.hypot(x0 + share * (x1 - x0) - x, y0 + share * (y1 - y0) - y))
    return least if is_inside else -least


def crosses(line, start, end):
    def side(a, b, c):
        return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]) > 0

    return side(*line, start) != side(*line, end) and side(start, end, line[0]) != side(
        start, end, line[1]
    )


class BuildingCheck:
    """`look` is called whenever robots may have moved. `faults` may grow as the run goes on."""

    def __init__(self, fleet, building, robots, faults, requests=()):
        self._fleet, self._building, self.faults = fleet, building, list(faults)
        self._robots = {robot.id: robot for robot in robots}
        self._last = {}  # Each robot's time and pose.
        self._moved_at = {}
        self._behind = {}  # How far each is behind its furthest point in each one-way zone.
        self._limits, self._slow_since = {}, {}  # What Nav2 was told, and since when it matters.
        self._told = {}  # The closures in the last status: the area, since when and until when.
        self._opened = {r.zone: at for at, r in requests[::-1] if getattr(r, "closed", 1) is False}
        self._removed, self._held_at = set(), {}  # When each was last paused, flat or the like.
        self._must_finish = {}  # When each last did a task that cannot be repeated.
        self._alarm_since, self._behind_a_robot = math.inf, set()

    def __call__(self, time, machine, message):
        kind = type(message).__name__
        if kind == "Navigate":
            assert self._fleet.bodies[machine].is_localised, f"{machine} drives on the wrong map"
        elif kind == "LimitSpeed":
            self._limits[machine] = message.speed
        elif kind == "Progress" and (message.immobile or self._held_at.get(machine) == math.inf):
            self._held_at[machine] = math.inf if message.immobile else time
        elif kind == "Store" and message.changes:
            self._removed |= {r.robot for r in message.changes.robots if r.mode.value == "removed"}
        elif kind == "Event" and message.kind.value == "waited" and message.previous_robot:
            floors = {round(at.x / SPACING) for at in (message.at, self._fleet.pose(message.robot))}
            assert len(floors) == 1, f"{message.robot} has waited for a robot on another floor"
        elif kind == "FleetStatus":
            self._take_status(time, message)

    def _take_status(self, time, status):
        zones = [each for each in status.closures if len(each.area) > 2 and each.since <= time]
        self._told = {each.id: (each.area, each.since, each.ends) for each in zones}
        waiting = (each for each in status.robots if " to leave (" in each.waiting_for)
        self._behind_a_robot = {each.record.robot for each in waiting}
        self._alarm_since = min(self._alarm_since, time) if status.header.alarm else math.inf
        for task in status.tasks:
            record = task.record
            if record.state.value == "running" and not record.task.may_repeat:
                self._must_finish[record.robot] = time
            for name, (area, _, ends) in self._told.items() if record.state.value == "open" else ():
                is_early = depth(area, record.task.at) > 0 and task.planned_start < ends < math.inf
                assert not is_early, f"{record.task.id} is planned in {name} at {time:.1f} s"
        if not self._is_calm(time, NETWORK):
            return
        broken = {each.id: each.reason for each in status.closures if len(each.area) < 3}
        for name, reason in broken.items():
            is_at_fault = "someone else" in reason or any(
                f.device == name and f.time <= time for f in self.faults
            )
            is_at_fault |= self._has_no_open_landing(name)
            assert is_at_fault or self._is_troubled(time), f"{reason} at {time:.1f} s, for no cause"
        for state in self._fleet.devices.states(time):
            if getattr(state, "lift", "") and self._has_burnt(state.lift, time):
                assert "fire" in broken.get(state.lift, ""), f"{state.lift} is not closed"

    def look(self, time, poses):
        poses = {name: pose for name, pose in poses.items() if name not in self._removed}
        for name, pose in poses.items():
            then, was = self._last.get(name, (time, pose))
            if pose != was and math.dist(was, pose) < SPACING / 2:
                self._check_step(name, was, pose, time - then, time)
            if pose != was or name not in self._last:
                self._moved_at[name] = time
            elif time > self._moved_at[name] + WAITING and not self._is_troubled(time):
                self._check_wait(name, pose, time)
            self._last[name] = time, pose
        for zone in self._building.zones:
            if zone.capacity or zone.closed:
                inside = [name for name, pose in poses.items() if depth(zone.area, pose) > DEEP]
                assert not 0 < zone.capacity < len(inside), f"{inside} are in {zone.id} at {time}"
                if inside and self._is_closed(zone, time):
                    self._check_out(inside, zone.id, time)
        for zone, (area, since, ends) in self._told.items():
            if since + LEAVES_IN < time < ends:
                self._check_out(
                    [n for n, at in poses.items() if depth(area, at) > DEEP], zone, time
                )
        for lift in self._building.lifts:
            inside = [n for n, at in poses.items() if min(_gaps(lift, at)) < CABIN]
            assert len(inside) < 2, f"{inside} are in {lift.id} at {time}"

    def _check_out(self, inside, zone, time):
        is_finishing = any(time < at + LEAVES_IN for at in self._must_finish.values())
        is_excused = not inside or is_finishing or self._is_troubled(time)
        assert is_excused, f"{inside} is not out of {zone} by {time:.1f} s"

    def _check_wait(self, name, pose, time):
        """A robot that stands is clear of others' lifts, and in an alarm of all doors and lifts.

        One that another robot holds up in the midst of a trip stands where it must.
        """
        is_parked, robot = time > self._alarm_since + PARKS_IN, self._robots[name]
        for lift in self._building.lifts if name not in self._behind_a_robot else ():
            if min(_gaps(lift, pose)) < LOBBY:
                is_its_own = self._state(lift.id).session.endswith(f"/{name}")
                is_shut_in = self._has_no_open_landing(lift.id)
                assert is_its_own or is_shut_in, f"{name} waits at {lift.id} at {time:.1f} s"
                assert not is_parked, f"{name} parks at {lift.id}"
        for door in self._building.doors if is_parked else ():
            assert abs(depth(door.between, pose)) > robot.radius + 0.3, f"{name} parks in {door.id}"

    def _has_no_open_landing(self, name):
        """Whether it is a lift, and a closed zone lies in its lobby on every floor."""
        areas = [area for area, _, _ in self._told.values()]
        return any(
            all(any(depth(area, stop) > -LOBBY for area in areas) for stop in lift.stops)
            for lift in self._building.lifts
            if lift.id == name
        )

    def check_released(self):
        """At the end of a run, no lift is kept, and no door but for a robot that cannot go on."""
        time = self._fleet.clock.time
        if any(f.kind.value in NETWORK and f.end > time - TROUBLED_FOR for f in self.faults):
            return
        for state in self._fleet.devices.states(time + 20):
            name = getattr(state, "lift", state.door)
            if any(f.device == name and f.end > time - TROUBLED_FOR for f in self.faults):
                continue
            assert not getattr(state, "session", ""), f"{name} is still in session"
            if not self._is_troubled(time):
                assert state.mode.value != "open", f"{name} is still open"

    def _check_step(self, name, was, pose, seconds, time):
        robot, is_troubled = self._robots[name], not self._is_calm(time, NETWORK, name)
        for zone in self._building.zones:
            before, after = depth(zone.area, was), depth(zone.area, pose)
            where = f"{zone.id} at {time:.1f} s"
            if after > DEEP >= before:
                assert set(zone.requires) <= set(robot.capabilities), (
                    f"{name} may not be in {where}"
                )
                is_closed = self._is_closed(zone, time)
                assert is_troubled or not is_closed, f"{name} has entered {where}"
            if min(before, after) > DEEP:
                is_slow = math.dist(was, pose) <= zone.speed * seconds + 1e-6
                assert is_slow, f"{name} is too fast in {where}"
                is_due = time > self._slow_since.setdefault((name, zone.id), time) + FEEDBACK
                is_told = self._limits.get(name, math.inf) <= zone.speed
                assert is_told or is_troubled or not is_due, f"{name} has no limit in {where}"
            else:
                self._slow_since.pop((name, zone.id), None)
            if zone.direction is not None:
                along = sum(
                    (new - old) * axis(zone.direction)
                    for new, old, axis in zip(pose, was, (math.cos, math.sin), strict=True)
                )
                behind = max(self._behind.get((name, zone.id), 0.0) - along, 0.0) * (after > DEEP)
                self._behind[name, zone.id] = behind
                assert behind < BACKWARDS, f"{name} drives against {where}"
        for zone, (area, since, ends) in self._told.items():
            has_entered = since + TOLD_IN < time < ends and depth(area, pose) > DEEP >= depth(
                area, was
            )
            assert is_troubled or not has_entered, f"{name} has entered {zone} at {time:.1f} s"
        for door in self._building.doors:
            if crosses(door.between, was, pose) and not self._is_delayed(time):
                assert self._state(door.id).mode.value == "open", f"{name} has hit {door.id}"
        for lift in self._building.lifts:
            for stop, before, after in zip(
                lift.stops, _gaps(lift, was), _gaps(lift, pose), strict=True
            ):
                if (before < CABIN) != (after < CABIN) and not self._is_beyond_recall(
                    name, lift, time
                ):
                    state, floor = (
                        self._state(lift.id),
                        self._building.floors[round(stop.x / SPACING)],
                    )
                    is_open = (state.floor, state.door.value) == (floor, "open")
                    assert is_open, f"{name} has hit the doors of {lift.id} at {time:.1f} s"

    def _state(self, name):
        states = self._fleet.devices.states(self._fleet.clock.time, even_silent=True)
        return next(each for each in states if getattr(each, "lift", each.door) == name)

    def _is_troubled(self, time):
        """Whether a fault or a pause may have held some robot up, and with it the others."""
        is_held = any(time < at + TROUBLED_FOR for at in self._held_at.values())
        return is_held or any(_is_recent(each, time) for each in self.faults)

    def _is_calm(self, time, kinds, name=None):
        """Whether there has been no fault of these kinds of late, and none of this robot's."""
        recent = (each for each in self.faults if _is_recent(each, time))
        return not any(each.kind.value in kinds or each.robot == name for each in recent)

    def _has_burnt(self, lift, time):
        """Whether it has reported fire mode to an auctioneer that has been up for some seconds."""
        own = [f for f in self.faults if f.device == lift and f.time + TOLD_IN < time < f.end]
        is_heard = not any(f.robot and _is_recent(f, time) for f in self.faults)
        return is_heard and [f.kind.value for f in own] == ["lift_fire"]

    def _is_closed(self, zone, time):
        """By its timetable, unless an operator may have opened it."""
        return time < self._opened.get(zone.id, math.inf) and any(
            time >= each.since
            and (time - each.since) % (each.every or math.inf) < each.until - each.since
            for each in zone.closed
        )

    def _is_delayed(self, time):
        """A release that is long on its way may overtake the next request."""
        delays = (f for f in self.faults if f.kind.value == "delay_messages" and not _is_mild(f))
        return any(f.time <= time < f.end + 2 * f.seconds + 10 for f in delays)

    def _is_beyond_recall(self, name, lift, time):
        """Whether the lift may have been taken from a robot that could not be told in time."""
        recent = [each for each in self.faults if _is_recent(each, time)]
        return self._is_delayed(time) or any(
            f.robot == name
            or f.kind.value in NETWORK[:2]
            or (f.kind.value == "lift_fire" and f.device == lift.id)
            for f in recent
        )


def _is_recent(fault, time):
    return fault.time <= time < fault.end + TROUBLED_FOR and not _is_mild(fault)


def _is_mild(fault):
    kind = fault.kind.value
    return kind == "fail_task" or (kind == "delay_messages" and fault.seconds <= 0.2)


def _gaps(lift, pose):
    return [math.dist(stop[:2], pose) for stop in lift.stops]
