"""Checks a building's guarantees from the robots' true poses. It shares no logic with the roles."""

import itertools
import math

SPACING = 10_000  # Metres between two floors' origins.
DEEP = 0.15  # Metres inside a zone, beyond the errors of localisation.
BACKWARDS = 0.6
CABIN = 0.45
TOLD_IN = 3.0  # Seconds in which a robot stops for a zone that is closed without notice.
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

    def __init__(self, fleet, building, robots, faults):
        self._fleet, self._building, self.faults = fleet, building, list(faults)
        self._robots = {robot.id: robot for robot in robots}
        self._last = {}  # Each robot's time and pose.
        self._behind = {}  # How far each is behind its furthest point in each one-way zone.
        self._sudden = {}  # Operators' closures: the area, since when and until when.
        self._removed = set()
        self.is_punctual = True  # Whether robots must be out of a zone when its timetable shuts it.

    def __call__(self, time, machine, message):
        kind = type(message).__name__
        if kind == "Navigate":
            assert self._fleet.bodies[machine].is_localised, f"{machine} drives on the wrong map"
        elif kind == "Store" and message.changes:
            self._removed |= {r.robot for r in message.changes.robots if r.mode.value == "removed"}
        elif kind == "FleetStatus":
            self._sudden = {
                each.id: (each.area, each.since + TOLD_IN, each.ends)
                for each in message.closures
                if each.id not in (zone.id for zone in self._building.zones)
                and len(each.area) > 2
                and each.since <= time
            }

    def look(self, time, poses):
        poses = {name: pose for name, pose in poses.items() if name not in self._removed}
        for name, pose in poses.items():
            then, was = self._last.get(name, (time, pose))
            if pose != was and math.dist(was, pose) < SPACING / 2:
                self._check_step(name, was, pose, time - then, time)
            self._last[name] = time, pose
        for zone in self._building.zones:
            if zone.capacity or zone.closed:
                inside = [name for name, pose in poses.items() if depth(zone.area, pose) > DEEP]
                assert not 0 < zone.capacity < len(inside), f"{inside} are in {zone.id} at {time}"
                if inside and self.is_punctual and _is_closed(zone, time):
                    late = [name for name in inside if not self._is_troubled(name, time)]
                    assert not late, f"{late} is not out of {zone.id} by {time}"
        for lift in self._building.lifts:
            inside = [n for n, at in poses.items() if min(_gaps(lift, at)) < CABIN]
            assert len(inside) < 2, f"{inside} are in {lift.id} at {time}"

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
            if not any(self._is_troubled(robot, time) for robot in self._robots):
                assert state.mode.value != "open", f"{name} is still open"

    def _check_step(self, name, was, pose, seconds, time):
        robot, is_troubled = self._robots[name], self._is_troubled(name, time)
        for zone in self._building.zones:
            before, after = depth(zone.area, was), depth(zone.area, pose)
            where = f"{zone.id} at {time:.1f} s"
            if after > DEEP >= before:
                assert set(zone.requires) <= set(robot.capabilities), (
                    f"{name} may not be in {where}"
                )
                is_closed = _is_closed(zone, time)
                assert is_troubled or not is_closed, f"{name} has entered {where}"
            if min(before, after) > DEEP:
                is_slow = math.dist(was, pose) <= zone.speed * seconds + 1e-6
                assert is_slow, f"{name} is too fast in {where}"
            if zone.direction is not None:
                along = sum(
                    (new - old) * axis(zone.direction)
                    for new, old, axis in zip(pose, was, (math.cos, math.sin), strict=True)
                )
                behind = max(self._behind.get((name, zone.id), 0.0) - along, 0.0) * (after > DEEP)
                self._behind[name, zone.id] = behind
                assert behind < BACKWARDS, f"{name} drives against {where}"
        for zone, (area, since, ends) in self._sudden.items():
            has_entered = since < time < ends and depth(area, pose) > DEEP >= depth(area, was)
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

    def _is_troubled(self, name, time):
        """Whether a fault may have held the robot up, or kept news from it. Others' may too."""
        return any(f.time <= time < f.end + TROUBLED_FOR for f in self.faults if not _is_mild(f))

    def _is_delayed(self, time):
        """A release that is long on its way may overtake the next request."""
        delays = (f for f in self.faults if f.kind.value == "delay_messages" and not _is_mild(f))
        return any(f.time <= time < f.end + 2 * f.seconds + 10 for f in delays)

    def _is_beyond_recall(self, name, lift, time):
        """Whether the lift may have been taken from a robot that could not be told in time."""
        recent = [
            f for f in self.faults if f.time <= time < f.end + TROUBLED_FOR and not _is_mild(f)
        ]
        return self._is_delayed(time) or any(
            f.robot == name
            or f.kind.value in NETWORK[:2]
            or (f.kind.value == "lift_fire" and f.device == lift.id)
            for f in recent
        )


def _is_mild(fault):
    return fault.kind.value == "delay_messages" and fault.seconds <= 0.2


def _gaps(lift, pose):
    return [math.dist(stop[:2], pose) for stop in lift.stops]


def _is_closed(zone, time):
    return any(
        time >= each.since
        and (time - each.since) % (each.every or math.inf) < each.until - each.since
        for each in zone.closed
    )
