"""Plans one robot's trip against the routes that are already committed.

A trip to a task comes with a way out, to a spot that blocks nobody (Ma et al. 2017). So every route
ends where its robot may stay for ever, and a robot whose next trip cannot be planned yet still has
somewhere to go.
"""

import dataclasses
import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from gavel.traffic.floors import GraphLanes, MapLanes, OpenLanes
from gavel.traffic.geometry import STEP, gaps, resample
from gavel.traffic.lanes import Lanes, Walls
from gavel.traffic.search import Distances, LaneSearch, Occupancy
from gavel.traffic.timetable import TimedRoute, Timetable
from gavel.travel.map_router import MapRouter
from gavel.travel.router import Floats
from gavel.travel.site import Site

NOTHING = np.empty((0, 2))

_WORTH_A_SEARCH = 1.0  # Seconds of waiting on the shortest way.
_SLACK = 3.0  # Seconds by which a new trip may put off the robots that follow this one.
_WALL_MARGIN = 0.03
_NO_NEARER = 0.04
# What speaks against standing at a spot, in metres of driving.
_ON_A_PLACE, _ON_A_ROUTE, _CROWDED = 60.0, 4.0, 2.0


class Destination(NamedTuple):
    """Where a trip leads: to `point` itself, or else to a spot `beside` it or anywhere.

    With a `dwell`, the robot does a task there from `ready_at`, and then goes on. A spot keeps
    off the points in `avoid`.
    """

    point: Floats | None = None
    beside: bool = False
    dwell: float | None = None
    ready_at: float = -math.inf
    avoid: Floats = NOTHING


class TripPlanner:
    """Spots keep off `places`. No trip comes near the points that are `closed`."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self.places = NOTHING
        self.closed = NOTHING

    def plan(
        self, timetable: Timetable, name: str, goal: Destination, now: float
    ) -> TimedRoute | None:
        """A route with its times, to be committed before the timetable changes."""
        own = timetable.routes[name]
        start = own.points[own.granted]
        search = self._search(timetable, name, goal.point)
        point = goal.point
        if point is None or goal.beside:
            around = search.tree(start, arriving=False)
            point = self._spot(timetable, name, search, around, goal)
            if point is None:
                return None
        tree = search.tree(point, arriving=True)
        shortest = search.shortest(start, tree)
        if shortest is None:
            return None
        way_out = NOTHING if goal.dwell is None else self._way_out(timetable, name, point)
        timetable.retime(now, late=name, by=_SLACK)
        candidates = self._candidates(own, search.lanes, shortest, way_out, goal)
        best = next((each for each in candidates if timetable.schedule(name, each, now)), None)
        if best is None or lost_time(best, now) > _WORTH_A_SEARCH:
            leaves_at = max(now, own.busy_until) + sum(own.seconds[own.at : own.granted])
            stay = goal.ready_at, math.inf if goal.dwell is None else goal.dwell + _SLACK
            traffic = Occupancy(timetable, name, search.lanes)
            corners = search.quickest(start, leaves_at, tree, traffic, stay)
            if corners is not None:
                candidates = self._candidates(own, search.lanes, corners, way_out, goal)
                found = next((r for r in candidates if timetable.schedule(name, r, now)), None)
                if found and (best is None or arrival(found) < arrival(best)):
                    best = found
        return best

    def way(
        self, timetable: Timetable, name: str, goal: Destination, *, ignoring: Collection[str]
    ) -> Floats | None:
        """The points of the shortest way, if the robots in `ignoring` were not there."""
        without = timetable.copy()
        for other in ignoring:
            if other != name:
                without.remove(other)
        own = without.routes[name]
        start, point = own.points[own.granted], goal.point
        search = self._search(without, name, point)
        if point is None or goal.beside:
            point = self._spot(without, name, search, search.tree(start, arriving=False), goal)
        corners = (
            None if point is None else search.shortest(start, search.tree(point, arriving=True))
        )
        return None if corners is None else resample(corners)

    def lanes(self, radius: float, width: float) -> Lanes | None:
        """A site's lanes are kept with it, since a large map's take a second to lay out."""
        site, router = self._site, self._site.router(radius)

        def lay_out() -> Lanes | None:
            if site.graph is not None:
                return GraphLanes(site.graph, router, width)
            if isinstance(router, MapRouter):
                return MapLanes(router.map, router, width)
            return None

        return site.derived(("lanes", radius, width), lay_out)

    def _search(self, timetable: Timetable, name: str, point: Floats | None) -> LaneSearch:
        own = timetable.routes[name]
        return self._search_from(timetable, name, own.points[own.granted], point)

    def _search_from(
        self, timetable: Timetable, name: str, start: Floats, point: Floats | None
    ) -> LaneSearch:
        radius = timetable.routes[name].radius
        lanes = self.lanes(radius, timetable.apart(radius, radius))
        points, distances = [self.closed], [np.full(len(self.closed), radius + STEP)]
        for _, other in timetable.others(name):
            points.append(other.kept)
            apart = timetable.apart(radius, other.radius) + _WALL_MARGIN
            distances.append(np.full(len(points[-1]), apart))
        every, apart_from = np.concatenate(points), np.concatenate(distances)
        # A robot that is too close already may leave, but come no nearer.
        apart_from = np.minimum(apart_from, gaps(start[None], every)[0] - _NO_NEARER)
        lanes = lanes or OpenLanes(start, start if point is None else point)
        return LaneSearch(lanes, Walls(every, apart_from))

    def _way_out(self, timetable: Timetable, name: str, place: Floats) -> Floats:
        search = self._search_from(timetable, name, place, None)
        around = search.tree(place, arriving=False)
        costs = around.costs + self._parking(timetable, name, search.lanes, place[None], NOTHING)
        if costs.min(initial=math.inf) == math.inf:
            return NOTHING
        corners = around.corners(search.lanes, int(costs.argmin()))[::-1]
        points: Floats = search.lanes.shapes(corners)[-1][1:]
        return points

    def _spot(
        self,
        timetable: Timetable,
        name: str,
        search: LaneSearch,
        around: Distances,
        goal: Destination,
    ) -> Floats | None:
        lanes, costs, place = search.lanes, around.costs, NOTHING
        if goal.point is not None:
            # Whoever is at the place now will have left it, so the way on is measured without.
            place, empty = goal.point[None], LaneSearch(lanes, Walls(NOTHING, np.empty(0)))
            costs = costs / 10 + empty.tree(goal.point, arriving=True).costs
        costs = costs + self._parking(timetable, name, lanes, place, goal.avoid)
        best: Floats = lanes.nodes[costs.argmin()]
        return best if costs.min() < math.inf else None

    def _parking(
        self, timetable: Timetable, name: str, lanes: Lanes, place: Floats, avoid: Floats
    ) -> Floats:
        """The cost of standing at each node."""
        from scipy.spatial import cKDTree

        def within(points: Floats, distance: float) -> Floats:
            if not len(points):
                return np.zeros(len(lanes.nodes))
            found = cKDTree(points).query(lanes.nodes, distance_upper_bound=distance)[0]
            is_within: Floats = np.isfinite(found).astype(np.float64)
            return is_within

        others = [route for _, route in timetable.others(name)]
        widest = max(route.radius for route in timetable.routes.values())
        apart = timetable.apart(timetable.routes[name].radius, widest) + STEP + _WALL_MARGIN
        passing = np.concatenate([NOTHING, *(route.points[route.tail :] for route in others)])
        standing = np.concatenate([NOTHING, *(route.kept for route in others)])
        costs: Floats = (
            lanes.parking
            + _ON_A_PLACE * within(np.concatenate([self.places, place]), apart + STEP)
            + _ON_A_ROUTE * within(passing, apart)
            + _CROWDED * within(standing, 2 * apart)
        )
        costs[within(avoid, apart) > 0] = math.inf
        return costs

    def _candidates(
        self, own: TimedRoute, lanes: Lanes, corners: Floats, way_out: Floats, goal: Destination
    ) -> Iterator[TimedRoute]:
        for points in lanes.shapes(corners):
            route = own.continued(np.concatenate([points[1:], way_out]))
            stop = -1 if goal.dwell is None else route.last - len(way_out)
            yield dataclasses.replace(
                route, stop=stop, ready_at=goal.ready_at, dwell=goal.dwell or 0.0, is_frozen=False
            )


def arrival(route: TimedRoute) -> float:
    """At its task, or else at its end."""
    return float(route.arrive[route.stop])


def lost_time(route: TimedRoute, now: float) -> float:
    """The seconds for which the robot waits for others, as far as that puts off its task."""
    end = route.last if route.stop < 0 else route.stop
    unhindered = max(now, route.busy_until) + sum(route.seconds[route.at : end])
    return arrival(route) - max(unhindered, route.ready_at)
