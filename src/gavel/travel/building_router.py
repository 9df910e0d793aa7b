"""Routing through a building: over each floor, and from one to another by lift."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gavel.mission.building import Building, Lift
from gavel.mission.model import Pose
from gavel.travel.cache import Recent
from gavel.travel.lift_areas import cabin
from gavel.travel.router import Floats, Router, points
from gavel.travel.zoning import Zoning

_PAIRS_KEPT = 10_000
_CHANGE = 1e-6  # Metres, so that no ride is split in two.


class Storey(NamedTuple):
    """One floor's ways for a robot: `plain` ones, and `zoned` ones that heed the `zoning`."""

    plain: Router
    zoned: Router
    zoning: Zoning


class Stretch(NamedTuple):
    """The corners of a way on one floor, after which a `lift` may go from `start` to `end`."""

    corners: Floats
    lift: Lift | None = None
    start: Pose = Pose(0.0, 0.0)
    end: Pose = Pose(0.0, 0.0)


class BuildingRouter(Router):
    """For a robot of this `speed`. In a path, a ride is the step between two stops of a lift."""

    def __init__(
        self, building: Building, storeys: Sequence[Storey], lifts: Sequence[Lift], speed: float
    ) -> None:
        self._building, self._storeys, self._lifts, self._speed = building, storeys, lifts, speed
        self._stops = [stop for lift in lifts for stop in lift.stops]
        self._pairs: Recent[tuple[float, ...], float] = Recent(_PAIRS_KEPT)
        self.has_limits = any(each.zoning.slow or each.plain.has_limits for each in storeys)

    @cached_property
    def shortest(self) -> Router:
        storeys = [Storey(plain.shortest, plain.shortest, z) for plain, _, z in self._storeys]
        return BuildingRouter(self._building, storeys, (), self._speed)

    def is_free(self, pose: Pose) -> bool:
        stops = (stop for lift in self._building.lifts for stop in lift.stops)
        storey = self._storey(pose.x)
        near = (stop for stop in stops if stop.distance_to(pose) < 1 + storey.zoning.margin)
        is_in_a_lift = any(cabin(stop).gap(pose) < storey.zoning.margin for stop in near)
        return not is_in_a_lift and storey.zoned.is_free(pose)

    def can_leave(self, pose: Pose) -> bool:
        return self._storey(pose.x).plain.can_leave(pose)

    def distances(self, sources: Sequence[Pose], targets: Sequence[Pose]) -> Floats:
        matrix = self._on_one_floor(sources, targets)
        if self._stops and matrix.size:
            boarding = self._on_one_floor(sources, self._stops)
            leaving = self._on_one_floor(self._stops, targets)
            for onwards, rides in zip(leaving, self._between[0].T, strict=True):
                columns = np.flatnonzero(onwards < math.inf)
                by_lift = (boarding + rides).min(axis=1)[:, None] + onwards[columns]
                matrix[:, columns] = np.minimum(matrix[:, columns], by_lift)
        return matrix

    def distance(self, source: Pose, target: Pose) -> float:
        metres = self._pairs.get(key := (*source[:2], *target[:2]))
        if metres is None:
            self._pairs.put(key, metres := self._best(source, target)[0])
        return metres

    def path(self, source: Pose, target: Pose) -> Floats:
        corners = (stretch.corners for stretch in self.stretches(source, target))
        return np.concatenate([np.empty((0, 2)), *corners])

    def stretches(self, source: Pose, target: Pose) -> list[Stretch]:
        """The way, floor by floor; none without a way."""
        metres, stops = self._best(source, target)
        places, found = [source, *stops, target], list[Stretch]()
        for start, end in itertools.pairwise(places) if metres < math.inf else ():
            if (storey := self._storey(start.x)) is self._storey(end.x):
                found.append(Stretch(storey.zoning.split(storey.zoned.path(start, end))))
            else:
                lift = next(lift for lift in self._lifts if {start, end} <= set(lift.stops))
                found[-1] = found[-1]._replace(lift=lift, start=start, end=end)
        return found

    def length(self, source: Pose, target: Pose) -> float:
        steps = [np.diff(stretch.corners, axis=0) for stretch in self.stretches(source, target)]
        return float(np.hypot(*np.concatenate(steps).T).sum()) if steps else math.inf

    def leg(self, source: Pose, target: Pose) -> float:
        storey = self._storey(source.x)
        if storey is not self._storey(target.x):
            return self.distance(source, target)
        metres = storey.plain.leg(source, target)
        slowness = metres / max(source.distance_to(target), 1e-9)
        return metres + float(
            storey.zoning.slowing(points([source]), points([target]), slowness)[0]
        )

    def speed_limits(self, corners: Floats) -> Floats:
        """Of a way on one floor."""
        if not self.has_limits or len(corners) < 2:
            return super().speed_limits(corners)
        plain, _, zoning = self._storey(corners[0, 0])
        middles = (corners[:-1] + corners[1:]) / 2
        return np.minimum(plain.speed_limits(corners), zoning.speed_limits(middles))

    def seconds(self, corners: Floats) -> Floats:
        """What each step of a way on one floor takes, with the doors."""
        metres = np.hypot(*np.diff(corners, axis=0).T)
        opening = self._storey(corners[0, 0]).zoning.opening(corners[:-1], corners[1:])
        driving: Floats = metres / np.minimum(self.speed_limits(corners), self._speed)
        return driving + opening / self._speed

    def _storey(self, x: float) -> Storey:
        return self._storeys[self._building.storey(x)]

    def _on_one_floor(self, sources: Sequence[Pose], targets: Sequence[Pose]) -> Floats:
        if len(self._storeys) == 1:
            return self._storeys[0].zoned.distances(sources, targets)
        matrix = np.full((len(sources), len(targets)), math.inf)
        rows, columns = self._by_storey(sources), self._by_storey(targets)
        for storey in rows.keys() & columns.keys():
            matrix[np.ix_(rows[storey], columns[storey])] = self._storeys[storey].zoned.distances(
                [sources[at] for at in rows[storey]], [targets[at] for at in columns[storey]]
            )
        return matrix

    def _by_storey(self, poses: Sequence[Pose]) -> dict[int, list[int]]:
        found: dict[int, list[int]] = {}
        for index, pose in enumerate(poses):
            found.setdefault(self._building.storey(pose.x), []).append(index)
        return found

    @cached_property
    def _between(self) -> tuple[Floats, Floats]:
        """From each stop (row) to each: the metres, and the stop before the last, if any."""
        from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

        steps, first = self._on_one_floor(self._stops, self._stops) + _CHANGE, 0
        for lift in self._lifts:
            own = slice(first, first := first + len(lift.stops))
            rides = [[lift.ride_time(one, other) for other in lift.stops] for one in lift.stops]
            steps[own, own] = np.array(rides) * self._speed + _CHANGE
        metres, before = shortest_path(csgraph_from_dense(steps), return_predecessors=True)
        return metres, before

    def _best(self, source: Pose, target: Pose) -> tuple[float, list[Pose]]:
        """The metres of the shortest way, and the stops on it."""
        storey = self._storey(source.x)
        direct = math.inf
        if storey is self._storey(target.x):
            direct = storey.zoned.distance(source, target)
            if sum(self._storey(stop.x) is storey for stop in self._stops) < 2:
                return direct, []
        if not self._stops:
            return direct, []
        metres, before = self._between
        boarding = [self._across(source, stop) for stop in self._stops]
        leaving = [self._across(stop, target) for stop in self._stops]
        totals = np.array(boarding)[:, None] + metres + leaving
        first, last = divmod(int(totals.argmin()), len(totals))
        if not totals[first, last] < direct - _CHANGE:
            return direct, []
        chain = [last]
        while chain[-1] != first:
            chain.append(int(before[first, chain[-1]]))
        return float(totals[first, last]), [self._stops[at] for at in reversed(chain)]

    def _across(self, source: Pose, target: Pose) -> float:
        storey = self._storey(source.x)
        return (
            storey.zoned.distance(source, target) if storey is self._storey(target.x) else math.inf
        )


class DetourRouter(Router):
    """The way `around` what is closed for a time, or where there is none the `usual` way.

    So a place that is cut off is as far as ever, and the wait for it is left to the auctioneer.
    """

    def __init__(self, usual: Router, around: Router) -> None:
        self._usual, self._around, self.has_limits = usual, around, usual.has_limits

    def is_free(self, pose: Pose) -> bool:
        return self._usual.is_free(pose)

    def can_leave(self, pose: Pose) -> bool:
        return self._usual.can_leave(pose)

    def distances(self, sources: Sequence[Pose], targets: Sequence[Pose]) -> Floats:
        matrix = self._around.distances(sources, targets)
        if (is_cut_off := np.isinf(matrix)).any():
            matrix[is_cut_off] = self._usual.distances(sources, targets)[is_cut_off]
        return matrix

    def distance(self, source: Pose, target: Pose) -> float:
        return self._taken(source, target).distance(source, target)

    def path(self, source: Pose, target: Pose) -> Floats:
        return self._taken(source, target).path(source, target)

    def length(self, source: Pose, target: Pose) -> float:
        return self._taken(source, target).length(source, target)

    def _taken(self, source: Pose, target: Pose) -> Router:
        return self._around if self._around.distance(source, target) < math.inf else self._usual
