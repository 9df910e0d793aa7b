"""Fits one route in among the others: where they come close, its times, and who goes first."""

import math
from typing import Any

import numpy as np

from gavel.traffic.kernel.compiling import IntegerRows, Rows, compiled, entry
from gavel.traffic.kernel.containers import gap, near, take
from gavel.traffic.kernel.layout import (
    APART,
    ARRIVE,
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
    PointIndex,
    Routes,
    RouteTable,
    X,
    Y,
)
from gavel.traffic.kernel.timing import enters, leaves, ready_to_leave, spot, spots, tail

NO_NEARER = 0.05
"""Metres by which a robot that starts too close to another may come nearer as it leaves."""


@compiled
def _stands_at(route: Any, index: int) -> bool:
    return bool(index <= (route["granted"] if route["is_frozen"] else route["at"]))


@compiled
def _is_moving_away(route: Any, points: Rows, index: int, x: float, y: float, apart: float) -> bool:
    """A robot that finds itself too close to one that stands may leave, but come no nearer."""
    first = route["granted"]
    least = gap(x, y, points[first, X], points[first, Y]) - NO_NEARER
    for step in range(first, index + 1):
        if not least <= gap(x, y, points[step, X], points[step, Y]) < apart + 1e-9:
            return False
    return bool(index >= first and index != route["berth"])


@entry
def conflicts(table: RouteTable, others: PointIndex, own: Routes, points: Rows) -> IntegerRows:
    """The pairs of one of `points` and a row of `others` that exclude each other, by point."""
    route, rows, found = own[0], others.rows, np.empty(len(others.rows), np.int64)
    most = 0
    for index in range(tail(route), route["count"]):
        for number in range(spots(route, index)):
            x, y = spot(route, points, index, number)
            most += near(others, x, y, 0.0, found)
    pairs, count = np.empty((most, 2), np.int64), 0
    for index in range(tail(route), route["count"]):
        for number in range(spots(route, index)):
            x, y = spot(route, points, index, number)
            for at in range(near(others, x, y, 0.0, found)):
                row = found[at]
                slot, its, apart = int(rows[row, SLOT]), int(rows[row, INDEX]), rows[row, APART]
                other = table.routes[slot]
                if index <= route["granted"] and its <= other["granted"]:
                    continue
                if _stands_at(other, its) and _is_moving_away(
                    route, points, index, rows[row, X], rows[row, Y], apart
                ):
                    continue
                if _stands_at(route, index) and _is_moving_away(
                    other, table.points[slot], its, x, y, apart
                ):
                    continue
                pairs[count, 0], pairs[count, 1] = index, row
                count += 1
    return pairs[:count]


@compiled
def _free_spans(others: PointIndex, pairs: IntegerRows, lag: float, free: Rows) -> int:
    """Put in `free` the times at which none of the pairs' rows is needed, and count them."""
    free[0, 0], free[0, 1], count = -math.inf, math.inf, 1
    for pair in range(len(pairs)):
        row = pairs[pair, 1]
        count = take(free, 0, count, others.rows[row, ENTER] - lag, others.rows[row, LEAVE] + lag)
    return count


@entry
def schedule(
    others: PointIndex, pairs: IntegerRows, own: Routes, points: Rows, now: float, lag: float
) -> bool:
    """Give the route its earliest times among the other robots', if it has any.

    This is safe-interval path planning (Phillips and Likhachev 2011) along one path.
    """
    route, last = own[0], len(points) - 1
    firsts = np.zeros(last + 3, np.int64)
    for pair in range(len(pairs)):
        firsts[pairs[pair, 0] + 1] += 1
    for index in range(last + 2):
        firsts[index + 1] += firsts[index]
    free = np.empty((len(pairs) + 2, 2))
    if not _free_spans(others, pairs[: firsts[route["at"] + 1]], lag, free) or free[0, 0] > now:
        return False
    # For each safe span at each point: its end, the arrival, and the departure and option before.
    options = np.empty((2 * len(pairs) + last + 2, 3))
    before = np.empty(len(options), np.int64)
    options[0, 0], options[0, 1], first, end = max(free[0, 1], now + lag), now, 0, 1
    for index in range(route["at"], last):
        step, count = points[index, SECONDS], end
        for span in range(_free_spans(others, pairs[firsts[index] : firsts[index + 2]], lag, free)):
            if index < route["granted"] and free[span, 0] > now:
                break  # It holds this floor already, so nobody can pass there first.
            for option in range(first, end):
                ready = ready_to_leave(route, index, options[option, 1])
                departure = max(ready, free[span, 0] + TICK)
                if departure + step <= min(options[option, 0], free[span, 1]) - TICK / 2:
                    options[count, 0], options[count, 1] = free[span, 1], departure + step
                    options[count, 2], before[count] = departure, option
                    count += 1
                    break
        if count == end:
            return False
        first, end = end, count
    option = end - 1
    if options[option, 0] < math.inf:
        return False
    for index in range(last + 1):
        points[index, ARRIVE], points[index, DEPART] = now, now if index < last else math.inf
    for index in range(last, route["at"], -1):
        points[index, ARRIVE], points[index - 1, DEPART] = options[option, 1], options[option, 2]
        option = before[option]
    route["arrival"] = points[route["stop"], ARRIVE]
    return True


@entry
def is_in_turn(others: PointIndex, pairs: IntegerRows, own: Routes, points: Rows) -> bool:
    """Whether, of each pair, one robot has left before the other comes."""
    for pair in range(len(pairs)):
        index, row = pairs[pair, 0], pairs[pair, 1]
        is_second = others.rows[row, LEAVE] <= enters(own[0], points, index)
        if not (is_second or leaves(own[0], points, index) <= others.rows[row, ENTER]):
            return False
    return True


@compiled
def _add(waits: IntegerRows, count: int, robot: int, point: int, other: int, until: int) -> int:
    waits[count, ROBOT], waits[count, POINT] = robot, point
    waits[count, OTHER], waits[count, UNTIL] = other, until
    return count + 1


@entry
def reorder(table: RouteTable, own: int, others: PointIndex, pairs: IntegerRows) -> IntegerRows:
    """The table's waits, with those of robot `own` and for it taken from its times.

    A wait that an earlier point's implies is left out, and so is one that is over.
    """
    routes, points, old = table
    waits, count = np.empty((len(old) + len(pairs), 4), np.int64), 0
    for wait in range(len(old)):
        robot, point, other = old[wait, ROBOT], old[wait, POINT], old[wait, OTHER]
        if own != robot and own != other and point > routes[robot]["granted"]:
            count = _add(waits, count, robot, point, other, old[wait, UNTIL])
    # For each other robot: my last wait for it, and its last wait for me.
    mine, theirs = np.full(len(routes), -1), np.full(len(routes), -1)
    for pair in range(len(pairs)):
        index, row = pairs[pair, 0], pairs[pair, 1]
        slot, its = int(others.rows[row, SLOT]), int(others.rows[row, INDEX])
        if others.rows[row, LEAVE] <= enters(routes[own], points[own], index):
            last = mine[slot]
            if last >= 0 and waits[last, POINT] == index:
                waits[last, UNTIL] = max(waits[last, UNTIL], its)
            elif last < 0 or waits[last, UNTIL] < its:
                mine[slot], count = count, _add(waits, count, own, index, slot, its)
        else:
            last = theirs[slot]
            if last >= 0 and (waits[last, UNTIL] == index or waits[last, POINT] >= its):
                waits[last, POINT], waits[last, UNTIL] = min(waits[last, POINT], its), index
            else:
                theirs[slot], count = count, _add(waits, count, slot, its, own, index)
    return waits[:count]
