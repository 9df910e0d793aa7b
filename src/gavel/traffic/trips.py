"""Plans one robot's trip against the routes that are already committed.

A trip to a task comes with a way out, to a spot that blocks nobody (Ma et al. 2017). So every route
ends where its robot may stay for ever, and a robot whose next trip cannot be planned yet still has
somewhere to go.
"""

import math
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gavel.mission.model import Pose, Robot
from gavel.traffic.floors import OpenLanes, site_lanes
from gavel.traffic.geometry import NOTHING, STEP, distances_to_segments
from gavel.traffic.kernel.layout import APART, ENTER, INDEX, SLOT, PointIndex
from gavel.traffic.kernel.ordering import NO_NEARER
from gavel.traffic.kernel.searching import Parking, Stay, Traffic
from gavel.traffic.lanes import Lanes
from gavel.traffic.routes import TimedRoute
from gavel.traffic.search import NOBODY, LaneSearch, Way
from gavel.traffic.timetable import LAG, Timetable, grid
from gavel.traffic.zoned_lanes import ZonedLanes
from gavel.travel.areas import Area, area_of
from gavel.travel.cache import Recent
from gavel.travel.floor_plan import FloorPlan
from gavel.travel.router import Floats
from gavel.travel.site import Site

_SLACK = 3.0  # Seconds by which a new trip may put off the robots that follow this one.
_WORTH_STAYING = 60.0  # And further, for a task at the place where it is already.
_TRIES = 3  # Times at which a place is free, each of which may have no way out.
_WALL_MARGIN = 0.03
_NO_NEARER = NO_NEARER - 0.01  # Smoothing moves a route a little.
_BESIDE = 10.0  # How many metres of driving it is worth to wait one metre nearer a place.
_EVACUATING = 10.0  # Times as far as usual that a robot drives in an alarm, to stand well.
_ONWARDS = 0.5  # And to end a way out one metre nearer the next place.
_SEARCHES_KEPT = 16
_AT_ONCE = Stay(-math.inf, 0.0)


class Destination(NamedTuple):
    """Where a trip leads: to `point` itself, or else to a spot `beside` it or anywhere.

    With a `dwell`, the robot does a task there from `ready_at`, and goes on, towards the place
    that it needs `then`. For the task it may drive straight on to a `berth`, and back.
    A spot keeps off the points in `avoid`. A robot that `stays` has no way out.
    """

    point: Floats | None = None
    beside: bool = False
    dwell: float | None = None
    ready_at: float = -math.inf
    avoid: Floats = NOTHING
    then: Floats | None = None
    berth: Floats | None = None
    stays: bool = False


class PlannedTrip(NamedTuple):
    """A route with its times among `others`, to be committed before the timetable changes."""

    route: TimedRoute
    others: PointIndex


class TripPlanner:
    """Spots keep off the points that `places` gives. No trip comes near those that are `closed`.

    Nor does a robot's trip enter the areas that are `barred` to it.
    """

    def __init__(self, site: Site, timetable: Timetable) -> None:
        self.site, self.timetable = site, timetable
        self.is_open_floor = site.map is None and site.graph is None
        self.places: Callable[[], Floats] = lambda: NOTHING
        self.closed = NOTHING
        self.is_evacuating = False
        self.barred: dict[str, set[Area]] = {}
        self.widest = 0.0  # The greatest radius in the fleet.
        self._searches: Recent[object, LaneSearch] = Recent(_SEARCHES_KEPT * len(site.plans))
        self._place_grid = NOTHING, 0.0, NOBODY

    def plan(self, robot: Robot, goal: Destination, now: float) -> PlannedTrip | None:
        """The quickest trip that fits in among the other robots'."""
        own = self.timetable.routes[robot.id]
        stays = goal.point is not None and math.dist(own.points[own.granted], goal.point) < STEP
        dwell = (goal.dwell or 0.0) if stays and goal.ready_at <= now else 0.0
        self.timetable.retime(now, late=robot.id, by=_SLACK + dwell * (dwell <= _WORTH_STAYING))
        view = _View(self, robot, goal)
        leaves_at = max(now, own.busy_until) + own.seconds(own.at, own.granted)
        for way, way_out in view.ways(leaves_at):
            for points in view.search.lanes.shapes(way):
                # A berth is granted with its point, which must therefore be a new one.
                is_there = goal.berth is not None and len(points) == 1
                points = np.concatenate([points, points[:is_there], way_out])
                route = own.continued(points[1:], view.search.lanes.seconds(points, robot.speed))
                route.stop = -1 if goal.dwell is None else route.last - len(way_out)
                route.ready_at, route.dwell = goal.ready_at, goal.dwell or 0.0
                route.is_frozen = False
                if goal.berth is not None and route.berth < 0:
                    route.berth, (route.berth_x, route.berth_y) = route.stop, goal.berth
                if self.timetable.schedule(route, view.others, now):
                    route.delay = route.arrival - view.unhindered(leaves_at)
                    return PlannedTrip(route, view.others)
        return None

    def way(self, robot: Robot, goal: Destination, *, ignoring: Collection[str]) -> Floats | None:
        """The points of the shortest way, if the robots in `ignoring` were not there."""
        view = _View(self, robot, goal, ignoring)
        way = view.shortest()
        return None if way is None else view.search.lanes.points(way.corners)

    def lay_out(self, robot: Robot, plan: FloorPlan) -> LaneSearch | None:
        """The search over a floor's lanes. An open floor has none."""
        has_limits = self.site.building or (plan.graph and len(plan.graph.rules))
        key = plan, robot.radius, (speed := robot.speed if has_limits else 1.0)
        if key not in self._searches:
            width = self.timetable.apart(robot.radius, robot.radius)
            if lanes := site_lanes(self.site, plan, robot.radius, width):
                self._searches.put(key, LaneSearch(self._zoned(lanes, robot), speed))
        return self._searches.get(key)

    def search(self, robot: Robot, start: Floats, end: Floats) -> LaneSearch:
        """For a trip between two points. The end matters only on an open floor."""
        if search := self.lay_out(robot, self.site.plan_at(Pose(*start.tolist()))):
            return search
        width, zones = self.timetable.apart(robot.radius, self.widest), self.site.building.zones
        one_way = (area_of(zone.area).fence for zone in zones if zone.direction is not None)
        lanes = OpenLanes(start, end, np.concatenate([self.closed_to(robot), *one_way]), width)
        return LaneSearch(self._zoned(lanes, robot), robot.speed if self.site.building else 1.0)

    def _zoned(self, lanes: Lanes, robot: Robot) -> Lanes:
        return ZonedLanes(lanes, self.site.building, robot) if self.site.building else lanes

    def closed_to(self, robot: Robot) -> Floats:
        """The points that the robot may not come near."""
        areas = sorted(self.barred.get(robot.id, ()), key=lambda area: area.corners.tolist())
        return (
            np.concatenate([self.closed, *(area.fence for area in areas)]) if areas else self.closed
        )

    def walls(self, robot: Robot, ignoring: Collection[str] = ()) -> Floats:
        """Passages that never end: where other robots are going to stay, and what is closed."""
        rows = self.timetable.passages(robot.id, only_kept=True)
        if ignoring:
            rows = rows[~np.isin(rows[:, SLOT], [self.timetable.slots[name] for name in ignoring])]
        rows[:, APART] += _WALL_MARGIN
        return np.concatenate([rows, _passages(self.closed_to(robot), robot.radius + STEP)])

    def place_grid(self, distance: float) -> PointIndex:
        places, (known, reach, found) = self.places(), self._place_grid
        if known is not places or reach != distance:
            self._place_grid = places, distance, (found := grid(_passages(places, distance)))
        return found


class _View:
    """The floor as one robot sees it from the end of its grant, on its way to one goal."""

    def __init__(
        self, planner: TripPlanner, robot: Robot, goal: Destination, ignoring: Collection[str] = ()
    ) -> None:
        self._planner, self._robot, self._goal = planner, robot, goal
        own = planner.timetable.routes[robot.id]
        start = self._start = own.points[own.granted]
        self.search = planner.search(robot, start, start if goal.point is None else goal.point)
        self._walls = planner.walls(robot, ignoring)

    def ways(self, leaves_at: float) -> Iterator[tuple[Floats, Floats]]:
        """The corners of ways that may fit in, the best first, each with its way out's points.

        The search knows only the lanes' nodes, so the timetable has the last word on each.
        """
        goal, start, stay = self._goal, self._start, Stay(-math.inf, leaves_at)
        traffic, after = self._traffic(start, is_timed=True), -math.inf
        step = self._step(traffic, leaves_at)
        for _ in range(_TRIES):
            way = step or self._find(traffic, stay, after)
            if way is None:
                break
            if goal.dwell is None or goal.stays:
                yield way.corners, NOTHING
            else:
                done = Stay(way.arrival, max(way.arrival, goal.ready_at) + goal.dwell)
                if (way_out := self._way_out(way.corners[-1], done)) is not None:
                    yield way.corners, way_out
            if way.until == math.inf:
                break
            step, after = None, way.until
        if way := self.shortest():
            is_end = goal.dwell is None or goal.stays
            way_out = None if is_end else self._way_out(way.corners[-1], None)
            yield way.corners, NOTHING if way_out is None else way_out

    def unhindered(self, leaves_at: float) -> float:
        """When a task could start on an empty floor. A trip without one is never late."""
        if self._goal.dwell is None or self._goal.point is None:
            return math.inf
        seconds = self.search.least_seconds(self._start, self._goal.point) * self.search.speed
        return max(leaves_at + seconds / self._robot.speed, self._goal.ready_at)

    def shortest(self) -> Way | None:
        """The way past all that stays, whoever else is passing."""
        traffic = self._traffic(self._start, is_timed=False)
        return self._step(traffic, 0.0) or self._find(traffic, _AT_ONCE, -math.inf)

    @cached_property
    def others(self) -> PointIndex:
        return grid(self._planner.timetable.passages(self._robot.id))

    def _find(self, traffic: Traffic, stay: Stay, after: float) -> Way | None:
        goal, start, search = self._goal, self._start, self.search
        if goal.point is None or goal.beside:
            parking = self._parking._replace(
                pace=self._parking.pace * (_BESIDE if goal.beside else 1)
            )
            return search.to_spot(traffic, start, stay, parking, goal.point, _BESIDE)
        dwell = math.inf if goal.dwell is None or goal.stays else goal.dwell
        return search.to_point(
            traffic, start, stay, goal.point, ready_at=goal.ready_at, dwell=dwell, after=after
        )

    def _step(self, traffic: Traffic, leaves_at: float) -> Way | None:
        """The straight way to a point that is so near that it needs no lanes."""
        start, point, lanes, walls = self._start, self._goal.point, self.search.lanes, traffic.walls
        if point is None or self._goal.beside or math.dist(start, point) > lanes.reach:
            return None
        is_shut = distances_to_segments(walls.rows[:, :2], start, point) < walls.rows[:, APART]
        if (is_shut & (walls.rows[:, ENTER] < leaves_at)).any() or not lanes.joins(start, point):
            return None
        arrival = leaves_at + math.dist(start, point) / self._robot.speed
        return Way(np.array([start, point]), arrival, -math.inf)

    def _way_out(self, place: Floats, stay: Stay | None) -> Floats | None:
        """Without a `stay` at the place, it is sought whoever else is passing."""
        search = self._planner.search(self._robot, place, place)
        traffic, then = self._traffic(place, is_timed=stay is not None), self._goal.then
        if then is not None and self._planner.is_open_floor:
            then = None
        way = search.to_spot(traffic, place, stay or _AT_ONCE, self._parking, then, _ONWARDS)
        if way is None and then is not None:
            way = search.to_spot(traffic, place, stay or _AT_ONCE, self._parking)
        return None if way is None else search.lanes.points(way.corners)[1:]

    def _traffic(self, start: Floats, *, is_timed: bool) -> Traffic:
        """A robot that is too close to a wall already may leave, but come no nearer."""
        walls = self._walls.copy()
        if not is_timed:
            walls[:, ENTER] = -math.inf
        gaps = np.hypot(walls[:, 0] - start[0], walls[:, 1] - start[1])
        for row in np.flatnonzero(gaps < walls[:, APART] + _NO_NEARER).tolist():
            gap, exact = gaps[row], walls[row, APART] - _WALL_MARGIN
            if walls[row, ENTER] == -math.inf:
                walls[row, APART] = gap - _NO_NEARER if gap < exact else exact
        others = self.others if is_timed else NOBODY
        margin, speed = self.search.lanes.margin, self._robot.speed
        return Traffic(grid(walls), others, margin, STEP / speed, LAG, self.search.speed / speed)

    @cached_property
    def _parking(self) -> Parking:
        planner, robot, goal = self._planner, self._robot, self._goal
        berth = STEP + _WALL_MARGIN
        apart = planner.timetable.apart(robot.radius, planner.widest) + berth
        avoid = grid(_passages(goal.avoid, apart)) if len(goal.avoid) else NOBODY
        pace = (_EVACUATING if planner.is_evacuating else 1) / robot.speed
        return Parking(NOTHING, pace, planner.place_grid(apart + STEP), avoid, berth)


def _passages(points: Floats, distance: float) -> Floats:
    """Rows for points that are to be kept a distance away from, always."""
    rows = np.empty((len(points), INDEX + 1))
    rows[:, :APART], rows[:, APART:] = points, (distance, -math.inf, math.inf, -1, 0)
    return rows
