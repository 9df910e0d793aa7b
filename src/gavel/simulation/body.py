"""A point that follows paths, as a stand-in for a robot's base and Nav2."""

import bisect
import itertools
import math
import random
from typing import NamedTuple

from gavel.mission.building import Building
from gavel.mission.faults import Fault, FaultKind, Faults
from gavel.mission.model import Pose, Robot
from gavel.travel.router import Router


class Imperfections(NamedTuple):
    """How a real Nav2 robot differs from the map's ideal.

    Its paths are `detour` times as long. While it tries to move and cannot, its estimate of its
    own pose drifts by up to `drift` metres. That estimate is always off by up to `pose_error`, and
    it stops up to `tolerance` short of a goal.
    """

    detour: float = 1.0
    drift: float = 0.0
    pose_error: float = 0.0
    tolerance: float = 0.0


IDEAL = Imperfections()
_REST = 3.0  # Seconds. With traffic, a goal that comes sooner after the last continues its trip.
_DOCKING_SPEED = 0.15  # Metres a second, as in Nav2.
_ONE_FLOOR = Building()
_LOCALISES = 1.0  # Metres by which a pose that it is given may be wrong.
_DRIFT_PERIODS = (97.0, 61.0)  # Seconds, in x and in y.


class Body:
    """Moves at the robot's speed, scaled by noise and by faults, and keeps to speed limits.

    Times are mission seconds. Bodies pass through each other. Poses are in the plane of the
    `building`, and `to_map` and `from_map` convert them as Nav2 would, with the map of `map_floor`.
    """

    def __init__(
        self,
        robot: Robot,
        router: Router,
        faults: Faults,
        seed: int,
        flaws: Imperfections = IDEAL,
        *,
        traffic: bool = False,
        building: Building = _ONE_FLOOR,
    ) -> None:
        self._flaws = flaws
        self._robot = robot
        self._router = router
        self._random = random.Random(f"{seed}/{robot.id}")
        self._noise = faults.noise or robot.spread
        self._brakes = [
            (fault.time, fault.end, fault.factor if fault.kind is FaultKind.SLOW else 0.0)
            for fault in faults.faults
            if fault.robot == robot.id
            and fault.kind in (FaultKind.BLOCK, FaultKind.SLOW, FaultKind.DIE)
        ]
        self._obstacles = [fault for fault in faults.faults if fault.kind is FaultKind.OBSTACLE]
        spans = [*self._brakes, *((fault.time, fault.end) for fault in self._obstacles)]
        self._changes = sorted({time for span in spans for time in span[:2]} | {math.inf})
        self._barriers: list[tuple[Fault, float]] = []  # With the metres along the path to each.
        self._moved_at = 0.0
        self._has_legs, self._drove_at = traffic, -math.inf
        self._dice = random.Random(f"{seed}/{robot.id}/flaws")
        angle, error = self._dice.uniform(0, math.tau), flaws.pose_error
        self._error = error * math.cos(angle), error * math.sin(angle)
        self.pose = Pose(robot.at.x, robot.at.y, robot.at.yaw or 0.0)
        self.goal: Pose | None = None
        self._time = 0.0
        self._corners: list[list[float]] = []
        self._limits: list[float] = []  # The most metres a second from each corner on.
        self._marks = [0.0]  # Metres along the path at each corner.
        self._covered = 0.0  # Negative while the trip's overhead is being spent.
        self._speed, self._is_creeping = robot.speed, False
        self._building, self.map_floor = building, building.floor_of(robot.at)
        self._map_origin = self._origin_of(self.map_floor)  # Where it believes its map to lie.

    def to_map(self, pose: Pose) -> Pose:
        return Pose(pose.x - self._map_origin.x, pose.y - self._map_origin.y, pose.yaw)

    def from_map(self, pose: Pose) -> Pose:
        return Pose(pose.x + self._map_origin.x, pose.y + self._map_origin.y, pose.yaw)

    def carry(self, start: Pose, end: Pose, time: float) -> None:
        """A lift takes it from one stop to another, of which its localisation knows nothing."""
        self.stop(time)
        (x, y, yaw), east, north = self.pose, end.x - start.x, end.y - start.y
        turn = 0.0 if start.yaw is None or end.yaw is None else end.yaw - start.yaw
        self.pose = Pose(x + east, y + north, (yaw or 0.0) + turn)
        self._map_origin = Pose(self._map_origin.x + east, self._map_origin.y + north)

    def load_map(self, floor: str, pose: Pose | None) -> None:
        """Given a `pose` near the truth on that floor's map, it is localised again."""
        self.map_floor = floor
        if pose and self._building.in_plane(floor, pose).distance_to(self.pose) < _LOCALISES:
            self._map_origin = self._origin_of(floor)

    @property
    def is_localised(self) -> bool:
        """Whether it has the map of the floor that it is on, and knows where it is on that."""
        is_right = self.map_floor == self._building.floor_of(self.pose)
        return is_right and self._map_origin.distance_to(self._origin_of(self.map_floor)) < 1e-6

    def _origin_of(self, floor: str) -> Pose:
        return self._building.in_plane(floor, Pose(0.0, 0.0))

    def drive(self, goal: Pose, time: float) -> bool:
        """Set out for `goal`, or stop and return False if there is no way."""
        self.stop(time)
        corners = (self._router.shortest if self._has_legs else self._router).path(self.pose, goal)
        if not len(corners):
            return False
        self._set_path(corners.tolist(), goal)
        self._limits = self._router.speed_limits(corners).tolist()
        self._stop_short()
        is_next_leg = self._has_legs and time < self._drove_at + _REST and not self._is_creeping
        self._is_creeping = False
        if not is_next_leg:
            self._speed = self._robot.speed / self._random.lognormvariate(0.0, self._noise)
            self._speed /= self._flaws.detour
        overhead = self._robot.overhead * self._robot.speed
        self._covered = (
            min(self._covered, 0.0) if is_next_leg else -overhead * bool(self._marks[-1])
        )
        return True

    def creep(self, goal: Pose, time: float) -> None:
        """Drive straight to `goal`, as onto a dock or off it."""
        self.stop(time)
        self._set_path([[self.pose.x, self.pose.y], [goal.x, goal.y]], goal)
        self._limits, self._covered = [math.inf], 0.0
        self._speed, self._is_creeping = min(self._robot.speed, _DOCKING_SPEED), True

    def _set_path(self, corners: list[list[float]], goal: Pose) -> None:
        steps = (math.dist(*pair) for pair in itertools.pairwise(corners))
        self._corners, self._marks, self.goal = corners, [0.0, *itertools.accumulate(steps)], goal
        self._barriers = [(fault, self._metres_to(fault)) for fault in self._obstacles]

    def stop(self, time: float) -> None:
        self.advance(time)
        self.goal = None

    @property
    def remaining(self) -> float:
        """Metres of path left."""
        metres = self._marks[-1] - max(self._covered, 0.0) if self.goal else 0.0
        return metres * self._flaws.detour

    @property
    def estimate(self) -> Pose:
        """Where it believes itself to be."""
        stuck_for = self._time - self._moved_at if self.goal else 0.0
        x, y = (self._flaws.drift * math.sin(math.tau * stuck_for / p) for p in _DRIFT_PERIODS)
        return Pose(self.pose.x + x, self.pose.y + y, self.pose.yaw)

    @property
    def arrival(self) -> float:
        """When it reaches its goal; infinite if it has none or never will."""
        return self._walk(math.inf)[0] if self.goal else math.inf

    def true_pose_at(self, time: float) -> Pose:
        """It drives by its estimate, so it is truly off by that estimate's error."""
        x, y, yaw = self.pose_at(time)
        return Pose(x + self._error[0], y + self._error[1], yaw)

    def pose_at(self, time: float) -> Pose:
        """Where it will be by `time`, without moving it."""
        return self._pose_after(self._walk(time)[1]) if self.goal else self.pose

    def advance(self, time: float) -> bool:
        """Move on to `time`, and say whether it has just arrived."""
        goal, before = self.goal, self.pose
        if goal is not None:
            arrival, self._covered = self._walk(time)
            self.pose = self._pose_after(self._covered)
            self._drove_at = min(arrival, time)
        self._time = max(self._time, time)
        if goal is None or self.pose[:2] != before[:2]:
            self._moved_at = self._time
        if goal is None or arrival > time:
            return False
        x, y = self._corners[-1]
        self.pose = Pose(x, y, self.pose.yaw if goal.yaw is None else goal.yaw)
        self.goal = None
        return True

    def _walk(self, until: float) -> tuple[float, float]:
        """The time of arrival if that is by `until`, and the metres covered by then."""
        time, covered, length = self._time, self._covered, self._marks[-1]
        while covered < length:
            if time >= until:
                return math.inf, covered
            end = min(until, self._changes[bisect.bisect_right(self._changes, time)])
            speed = self._speed * math.prod(
                factor for begin, stop, factor in self._brakes if begin <= time < stop
            )
            mark = length  # Up to which that speed holds.
            if self._router.has_limits:
                piece = bisect.bisect_right(self._marks, covered) - 1
                mark = self._marks[piece + 1]
                speed *= 1.0 if piece < 0 else min(self._limits[piece] / self._robot.speed, 1.0)
                if self._building and piece >= 0:  # No noise makes it outrun a zone.
                    speed = min(speed, self._limits[piece])
            ahead = (at for fault, at in self._barriers if fault.is_active(time) and at >= covered)
            barrier = min(ahead, default=math.inf)
            if speed > 0:
                arrival = time + (mark - covered) / speed
                if arrival <= end + 1e-9 and barrier >= mark:
                    time, covered = min(arrival, end), mark
                    continue
                covered = min(barrier, covered + speed * (end - time))
            time = end
        return time, length

    def _stop_short(self) -> None:
        if self._flaws.tolerance and self._marks[-1]:
            length = max(self._marks[-1] - self._dice.uniform(0, self._flaws.tolerance), 1e-9)
            end, kept = self._pose_after(length), bisect.bisect_left(self._marks, length)
            self._corners = [*self._corners[:kept], [end.x, end.y]]
            self._marks = [*self._marks[:kept], length]

    def _metres_to(self, obstacle: Fault) -> float:
        """Along the path, to where the robot would run into it. It may always move away."""
        assert obstacle.at is not None
        reach, (x, y, _) = obstacle.radius + self._robot.radius, obstacle.at
        for mark, ((x0, y0), (x1, y1)) in zip(
            self._marks, itertools.pairwise(self._corners), strict=False
        ):
            length = math.hypot(x1 - x0, y1 - y0)
            along = ((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / length if length else 0.0
            inside = reach**2 - math.hypot(x - x0, y - y0) ** 2 + along**2
            if along > 0 and inside > 0 and along - math.sqrt(inside) < length:
                return mark + max(0.0, along - math.sqrt(inside))
        return math.inf

    def _pose_after(self, covered: float) -> Pose:
        if covered <= 0:
            return self.pose
        index = min(bisect.bisect_left(self._marks, covered), len(self._marks) - 1)
        (x0, y0), (x1, y1) = self._corners[index - 1], self._corners[index]
        share = (covered - self._marks[index - 1]) / (self._marks[index] - self._marks[index - 1])
        return Pose(x0 + share * (x1 - x0), y0 + share * (y1 - y0), math.atan2(y1 - y0, x1 - x0))
