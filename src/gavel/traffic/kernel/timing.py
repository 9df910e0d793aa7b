"""What follows from the order of passing: every robot's times, and how far each may drive."""

import math
from typing import Any

import numpy as np

from gavel.traffic.kernel.compiling import Integers, Rows, compiled, entry
from gavel.traffic.kernel.layout import (
    APART,
    ARRIVE,
    BERTH_POINTS,
    DEPART,
    ENTER,
    INDEX,
    LEAVE,
    OTHER,
    POINT,
    ROBOT,
    SECONDS,
    SLOT,
    TICK,
    UNTIL,
    RouteTable,
    X,
    Y,
)

_GRANTED_AT_ONCE = 4  # Points beyond a route's lead.
NEWSWORTHY = 2.0  # Seconds by which an arrival must move.


@compiled
def tail(route: Any) -> int:
    """The first point that the robot holds."""
    return int(max(route["at"] - 1, 0))


@compiled
def enters(route: Any, points: Rows, index: int) -> float:
    """From when the robot needs a point of its route."""
    return -math.inf if index <= route["granted"] else points[index - 1, DEPART]


@compiled
def leaves(route: Any, points: Rows, index: int) -> float:
    """Until when the robot needs a point of its route."""
    is_kept = route["is_frozen"] > 0 or index + 2 >= route["count"]
    return math.inf if is_kept else points[index + 2, ARRIVE]


@compiled
def spots(route: Any, index: int) -> int:
    """How many spots of the floor a point of the route stands for."""
    return 1 + BERTH_POINTS * int(index == route["berth"])


@compiled
def spot(route: Any, points: Rows, index: int, number: int) -> tuple[float, float]:
    """The point itself, and then those on the way to the berth."""
    x, y, share = points[index, X], points[index, Y], number / BERTH_POINTS
    return x + share * (route["berth_x"] - x), y + share * (route["berth_y"] - y)


@compiled
def ready_to_leave(route: Any, index: int, arrival: float) -> float:
    """The earliest departure from a point, whatever the other robots do."""
    if index == route["stop"]:
        arrival = max(arrival, route["ready_at"]) + route["dwell"]
    return max(arrival, route["busy_until"]) if index == route["at"] else arrival


@compiled
def _is_pending(table: RouteTable, wait: int) -> bool:
    routes, _, waits = table
    is_ahead = waits[wait, POINT] > routes[waits[wait, ROBOT]]["granted"]
    return bool(is_ahead and tail(routes[waits[wait, OTHER]]) <= waits[wait, UNTIL])


@entry
def retime(table: RouteTable, now: float, lag: float, late: int, by: float) -> None:
    """Set the earliest times that keep the order. Robot `late` loses `by` seconds at its grant.

    Floor is free `lag` seconds after a robot has left it.
    """
    routes, points, waits = table
    firsts, total = np.empty(len(routes), np.int64), 0
    reached, longest = np.empty(len(routes), np.int64), np.zeros(len(routes))
    for slot in range(len(routes)):
        route = routes[slot]
        firsts[slot], total, reached[slot] = total, total + route["count"], route["at"]
        route["longest_for"] = -1
        for index in range(tail(route), route["count"]):
            points[slot, index, ARRIVE] = now if index <= route["at"] else math.inf
            points[slot, index, DEPART] = now if index < route["at"] else math.inf
    wait_at, wait_after = np.full(total, -1), np.empty(len(waits), np.int64)
    for wait in range(len(waits)):
        slot, point = waits[wait, ROBOT], waits[wait, POINT]
        if _is_pending(table, wait):
            wait_after[wait], wait_at[firsts[slot] + point] = wait_at[firsts[slot] + point], wait

    has_moved = True
    while has_moved:  # Those left at the end wait for a robot that is frozen.
        has_moved = False
        for slot in range(len(routes)):
            route = routes[slot]
            for index in range(reached[slot], route["count"] - 1):
                ready = ready_to_leave(route, index, points[slot, index, ARRIVE])
                if slot == late and index == route["granted"]:
                    ready += by
                departure, awaited, wait = ready, -1, wait_at[firsts[slot] + index + 1]
                while wait >= 0:
                    other = waits[wait, OTHER]
                    free_at = leaves(routes[other], points[other], waits[wait, UNTIL]) + lag + TICK
                    if free_at > departure:
                        departure, awaited = free_at, other
                    wait = wait_after[wait]
                if departure == math.inf:
                    break
                if departure - ready > longest[slot] and not 0 <= route["stop"] <= index:
                    longest[slot], route["longest_for"] = departure - ready, awaited
                points[slot, index, DEPART] = departure
                points[slot, index + 1, ARRIVE] = departure + points[slot, index, SECONDS]
                reached[slot], has_moved = index + 1, True
    for slot in range(len(routes)):
        route = routes[slot]
        end = route["count"] - 1 if route["stop"] < 0 else route["stop"]
        route["arrival"] = points[slot, end, ARRIVE] if end > route["at"] else now


@entry
def extend(table: RouteTable) -> Integers:
    """Grant what the order allows. Returns the slots with a new grant, blocker or arrival."""
    routes, _, waits = table
    first_waits = np.full(len(routes), -1)
    for wait in range(len(waits)):
        slot, point = waits[wait, ROBOT], waits[wait, POINT]
        if _is_pending(table, wait):
            first = first_waits[slot]
            first_waits[slot] = wait if first < 0 or point < waits[first, POINT] else first
    changed, count = np.empty(len(routes), np.int64), 0
    for slot in range(len(routes)):
        route, wait = routes[slot], first_waits[slot]
        granted, awaited = route["granted"], -1
        is_free = route["is_frozen"] + route["is_held"] == 0 and route["busy_until"] == -math.inf
        if is_free and granted - route["at"] < route["lead"]:
            limit = route["count"] - 1 if route["stop"] < 0 else route["stop"]
            limit = min(limit, route["gate"], route["at"] + route["lead"] + _GRANTED_AT_ONCE)
            granted = max(granted, limit if wait < 0 else min(limit, waits[wait, POINT] - 1))
        if wait >= 0 and waits[wait, POINT] == granted + 1:
            awaited = waits[wait, OTHER]
        is_late = route["stop"] > granted and (
            abs(route["arrival"] - route["told_arrival"]) > NEWSWORTHY
        )
        if is_late or granted != route["granted"] or awaited != route["blocker"]:
            route["granted"], route["blocker"] = granted, awaited
            route["told_arrival"], changed[count] = route["arrival"], slot
            count += 1
    return changed[:count]


@entry
def blocker(table: RouteTable, slot: int) -> tuple[int, int]:
    """The robot, and the point of its route, for which this one's grant waits. Or -1 twice."""
    waits, point = table.waits, table.routes[slot]["granted"] + 1
    for wait in range(len(waits)):
        if waits[wait, ROBOT] == slot and waits[wait, POINT] == point and _is_pending(table, wait):
            return waits[wait, OTHER], waits[wait, UNTIL]
    return -1, -1


@entry
def passages(table: RouteTable, own: int, reach: float, only_kept: bool) -> Rows:
    """The points that robots other than `own` are still to pass, or only those that they keep.

    Each is to be kept `reach` and its robot's radius away from.
    """
    routes, points, _ = table
    total = 0
    for slot in range(len(routes)):
        total += routes[slot]["count"] + BERTH_POINTS
    rows, count = np.empty((total, INDEX + 1)), 0
    for slot in range(len(routes)):
        route, its = routes[slot], points[slot]
        first = tail(route)
        if only_kept and not route["is_frozen"]:
            first = max(first, route["count"] - 2)
        for index in range(first, 0 if slot == own else route["count"]):
            for number in range(spots(route, index)):
                rows[count, X], rows[count, Y] = spot(route, its, index, number)
                rows[count, APART] = reach + route["radius"]
                rows[count, ENTER] = enters(route, its, index)
                rows[count, LEAVE] = leaves(route, its, index)
                rows[count, SLOT], rows[count, INDEX] = slot, index
                count += 1
    return rows[:count]
