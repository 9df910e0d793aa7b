"""The quickest way over the lanes among the other robots: safe-interval path planning."""

import math
from typing import NamedTuple

import numpy as np

from gavel.traffic.kernel.compiling import Integers, Numbers, Rows, compiled, entry
from gavel.traffic.kernel.containers import gap_to_segment, near, pop, push, take
from gavel.traffic.kernel.layout import APART, ENTER, LEAVE, End, Graph, PointIndex, X, Y

_MOST_LABELS = 50_000  # Some twenty milliseconds. With nobody passing, there is no limit.
_MOST_SPANS = 100_000
_AHEAD_FIRST = 1e-3  # Breaks ties towards the goal.
# What speaks against standing at a spot, in metres of driving.
_ON_A_PLACE, _ON_A_ROUTE, _CROWDED = 60.0, 4.0, 2.0
# The columns of a label: a node reached in one of its safe spans.
_TIME, _COST, _UNTIL = range(3)


class Traffic(NamedTuple):
    """What a robot must keep away from: `walls` from their ENTER on, and `others` as they pass.

    Only the nodes are checked against `others`, with a `margin` for the way between.
    A point is needed from one `step` before it, in seconds, to two steps after, and `lag` longer.
    The robot takes `pace` times the seconds that the graph has.
    """

    walls: PointIndex
    others: PointIndex
    margin: float
    step: float
    lag: float
    pace: float


class Stay(NamedTuple):
    """The robot is at its start `since` a time, and `leaves_at` another at the earliest."""

    since: float
    leaves_at: float


class Aim(NamedTuple):
    """The search ends at `goal`, in a span that lasts `dwell` from `ready_at` and ends `after`.

    `ahead` is the least cost from each node, and `pull` how much of it counts.
    """

    goal: End
    ahead: Numbers
    pull: float
    ready_at: float
    dwell: float
    after: float


class Parking(NamedTuple):
    """With any `costs`, the search ends at the best spot instead. They are metres, of `pace`."""

    costs: Numbers
    pace: float
    places: PointIndex
    avoid: PointIndex
    berth: float  # Metres that a spot keeps from others, beyond what a passing robot does.


@entry
def costs_to(reverse: Graph, goal: End, start: End, beyond: float) -> tuple[Numbers, float]:
    """The least cost from every node to the goal, with nobody in the way, and a limit to that.

    The limit is `beyond` the start's cost, and stands for that of all farther nodes.
    """
    costs, size, limit = np.full(len(reverse.nodes), math.inf), 0, math.inf
    keys = np.empty(len(reverse.heads) + len(goal.nodes))
    items = np.empty(len(keys), np.int64)
    for link in range(len(goal.nodes)):
        costs[goal.nodes[link]] = goal.costs[link]
        size = push(keys, items, size, goal.costs[link], goal.nodes[link])
    while size and keys[0] < limit:
        cost, node = keys[0], items[0]
        size = pop(keys, items, size)
        if cost <= costs[node]:
            for first in start.nodes:
                limit = min(limit, cost + beyond) if first == node else limit
            for edge in range(reverse.offsets[node], reverse.offsets[node + 1]):
                head, total = reverse.heads[edge], cost + reverse.costs[edge]
                if total < costs[head]:
                    costs[head], size = total, push(keys, items, size, total, head)
    if not size:
        return costs, math.inf
    for node in range(len(costs)):
        costs[node] = min(costs[node], limit)
    return costs, limit


@compiled
def _free_spans(
    traffic: Traffic, x: float, y: float, margin: float, free: Rows, first: int, found: Integers
) -> int:
    """Put in `free`, from row `first`, when nobody passes a point. Returns their end."""
    rows, lag = traffic.others.rows, traffic.lag
    free[first, 0], free[first, 1], end = -math.inf, math.inf, first + 1
    for at in range(near(traffic.others, x, y, margin, found)):
        if rows[found[at], LEAVE] < math.inf:
            end = take(free, first, end, rows[found[at], ENTER] - lag, rows[found[at], LEAVE] + lag)
    return end


@compiled
def _needed_from(grid: PointIndex, x: float, y: float, after: float, found: Integers) -> float:
    """When another robot next needs a point, of those that come `after` that time."""
    soonest = math.inf
    for at in range(near(grid, x, y, 0.0, found)):
        if grid.rows[found[at], ENTER] > after:
            soonest = min(soonest, grid.rows[found[at], ENTER])
    return soonest


@compiled
def _shut_from(
    walls: PointIndex, close: Integers, x0: float, y0: float, x1: float, y1: float
) -> float:
    """When the first of the `close` walls comes up across a segment."""
    rows, soonest = walls.rows, math.inf
    for row in close:
        if gap_to_segment(rows[row, X], rows[row, Y], x0, y0, x1, y1) < rows[row, APART]:
            soonest = min(soonest, rows[row, ENTER])
    return soonest


@compiled
def _against_standing(
    traffic: Traffic, parking: Parking, x: float, y: float, found: Integers
) -> float:
    """The metres of driving that are worth spending not to stand at a spot."""
    if near(parking.avoid, x, y, 0.0, found):
        return math.inf
    metres = _ON_A_PLACE if near(parking.places, x, y, 0.0, found) else 0.0
    metres += _ON_A_ROUTE if near(traffic.others, x, y, parking.berth, found) else 0.0
    crowd = traffic.walls.reach + 2 * parking.berth
    return metres + (_CROWDED if near(traffic.walls, x, y, crowd, found) else 0.0)


@entry
def quickest(
    graph: Graph, traffic: Traffic, start: End, stay: Stay, aim: Aim, parking: Parking
) -> tuple[Integers, float, float]:
    """The nodes between the start and the end, the arrival, and the end of its safe span.

    The arrival is infinite if there is no way.
    """
    count, goal, parks = len(graph.nodes), aim.goal, len(parking.costs) > 0
    (since, leaves_at), pace = stay, traffic.pace
    source, target = count, count + 1
    most = _MOST_LABELS + (0 if len(traffic.others.rows) else 2 * len(graph.heads))
    sizes = len(traffic.others.rows), len(parking.places.rows), len(parking.avoid.rows)
    found = np.empty(max(sizes) + len(traffic.walls.rows), np.int64)
    close = np.empty(len(traffic.walls.rows), np.int64)
    free = np.empty((_MOST_SPANS + count + 2 * len(found) + 4, 2))
    best, firsts, ends = np.empty(len(free)), np.full(count + 2, -1), np.empty(count + 2, np.int64)
    labels, keys, items = np.empty((most, 3)), np.empty(most), np.empty(most, np.int64)
    links = np.empty((most, 3), np.int64)  # Each label's node, span and parent.
    last_links = np.full(count + 2, -1)
    for link in range(len(goal.nodes)):
        last_links[goal.nodes[link]] = link

    used, soonest = 1, -math.inf
    if not parks:
        firsts[target] = used
        for span in range(1, _free_spans(traffic, goal.x, goal.y, 0.0, free, used, found)):
            begin, until = free[span, 0], free[span, 1]
            is_long = until == math.inf or max(begin, aim.ready_at, leaves_at) + aim.dwell < until
            if is_long and until > aim.after:
                free[used, 0], free[used, 1], best[used], used = begin, until, math.inf, used + 1
        ends[target] = used
        if used == 1:
            return np.empty(0, np.int64), math.inf, math.inf
        soonest = free[1, 0]  # Until the goal is free, any progress towards it is as good.

    until = _needed_from(traffic.others, start.x, start.y, since, found) - traffic.lag
    labels[0, _TIME], labels[0, _COST] = leaves_at, leaves_at
    labels[0, _UNTIL], best[0] = max(until, leaves_at + 4 * traffic.step), math.inf
    links[0, 0], links[0, 1], links[0, 2] = source, 0, -1
    made, size, winner, least = 1, push(keys, items, 0, leaves_at, 0), -1, math.inf
    while size and keys[0] < least:
        label = items[0]
        size, node = pop(keys, items, size), links[label, 0]
        time, cost, until = labels[label, _TIME], labels[label, _COST], labels[label, _UNTIL]
        if cost > best[links[label, 1]]:
            continue
        if node == target:
            winner = label
            break
        x = start.x if node == source else graph.nodes[node, X]
        y = start.y if node == source else graph.nodes[node, Y]
        if parks and node != source and until == math.inf:
            total = cost + aim.pull * aim.ahead[node] * pace + parking.pace * parking.costs[node]
            if total < least:
                total += parking.pace * _against_standing(traffic, parking, x, y, found)
                if total < least:
                    winner, least = label, total
        walls = close[: near(traffic.walls, x, y, 2 * graph.longest + 1.0, close)]
        first = 0 if node == source else graph.offsets[node]
        end = len(start.nodes) if node == source else graph.offsets[node + 1]
        for edge in range(first, end + (last_links[node] >= 0)):
            if edge == end:
                link = last_links[node]
                head, seconds, price = target, goal.seconds[link], goal.costs[link]
            elif node == source:
                head, seconds, price = start.nodes[edge], start.seconds[edge], start.costs[edge]
            else:
                head, seconds, price = graph.heads[edge], graph.seconds[edge], graph.costs[edge]
            seconds, price = seconds * pace, price * pace
            ahead = 0.0 if head == target else min(aim.pull, 1.0) * aim.ahead[head] * pace
            if ahead == math.inf:
                continue
            to_x = goal.x if head == target else graph.nodes[head, X]
            to_y = goal.y if head == target else graph.nodes[head, Y]
            if firsts[head] < 0:
                if used > _MOST_SPANS + count:
                    continue
                firsts[head] = used
                used = ends[head] = _free_spans(
                    traffic, to_x, to_y, traffic.margin, free, used, found
                )
                for span in range(firsts[head], used):
                    best[span] = math.inf
            shut = math.nan
            # The middle of the edge is needed from both its ends.
            lead, trail = max(seconds / 2 - traffic.step, 0.0), seconds / 2 + 2 * traffic.step
            for span in range(firsts[head], ends[head]):
                departure = max(time, free[span, 0] - lead)
                arrival, total = departure + seconds, cost + departure - time + price
                if departure + trail > until and seconds > 1e-6:
                    break
                if arrival >= free[span, 1] or total >= best[span] or made == most:
                    continue
                if math.isnan(shut):
                    shut = _shut_from(traffic.walls, walls, x, y, to_x, to_y) - traffic.lag
                stays_until = min(free[span, 1], shut)
                if arrival >= stays_until:
                    break
                if head == target and stays_until < math.inf:
                    if max(arrival, aim.ready_at) + aim.dwell >= stays_until:
                        continue
                    if stays_until <= aim.after:
                        continue
                labels[made, _TIME], labels[made, _COST] = arrival, total
                labels[made, _UNTIL], best[span] = stays_until, total
                links[made, 0], links[made, 1], links[made, 2] = head, span, label
                key = max(total + ahead, soonest) + _AHEAD_FIRST * ahead
                size, made = push(keys, items, size, key, made), made + 1
    if winner < 0:
        return np.empty(0, np.int64), math.inf, math.inf
    nodes, length = np.empty(made, np.int64), 0
    label = winner if parks else links[winner, 2]
    while label > 0:
        length += 1
        nodes[made - length], label = links[label, 0], links[label, 2]
    return nodes[made - length :], labels[winner, _TIME], labels[winner, _UNTIL]
