"""How a robot of one size gets from place to place."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gavel.mission.model import Pose, Robot

Floats = NDArray[np.float64]

GROUP = 128
"""How many rows of a `Router.triangle` come at a time."""


class Places(tuple[Pose, ...]):
    """Poses that a router is asked about many times."""

    @cached_property
    def points(self) -> Floats:
        rows = points(list(self))
        rows.flags.writeable = False
        return rows

    def only(self, indices: NDArray[np.intp]) -> "Places":
        some = Places(map(self.__getitem__, indices.tolist()))
        some.points = self.points[indices]
        return some


class Router(ABC):
    """Distances in metres: zero from a place to itself, infinite where there is no way.

    A metre under a speed limit counts as the metres that the robot would else drive in that time,
    so `Robot.travel_time` of a distance is always the trip's time. `length` has the true metres.
    """

    has_limits = False
    """Whether any way has a speed limit."""

    @abstractmethod
    def distances(self, sources: Sequence[Pose], targets: Sequence[Pose]) -> Floats:
        """A matrix with a row for each source and a column for each target."""

    @abstractmethod
    def distance(self, source: Pose, target: Pose) -> float:
        """One entry of `distances`. It is cheap to ask again for the same target."""

    @abstractmethod
    def path(self, source: Pose, target: Pose) -> Floats:
        """The corners of the way as rows of x and y, both ends included; no rows without a way."""

    @abstractmethod
    def is_free(self, pose: Pose) -> bool:
        """Whether the robot can stand there."""

    @cached_property
    def shortest(self) -> "Router":
        """The router to a near goal along a route, which knows no speed limits and no costs."""
        return self

    def speed_limits(self, corners: Floats) -> Floats:
        """The most m/s between each two corners of a `path`; infinite where there is no limit."""
        return np.full(max(len(corners) - 1, 0), np.inf)

    def length(self, source: Pose, target: Pose) -> float:
        """The metres that the robot drives."""
        if self.has_limits and len(corners := self.path(source, target)):
            return float(np.hypot(*np.diff(corners, axis=0).T).sum())
        return self.distance(source, target)

    def leg(self, source: Pose, target: Pose) -> float:
        """The `distance` to a near goal along a route, which is reached in a straight line."""
        return self.distance(source, target) if self.has_limits else source.distance_to(target)

    def can_leave(self, pose: Pose) -> bool:
        """Whether a robot could be there, if only too near a wall."""
        return True

    def is_two_way(self, places: Sequence[Pose]) -> bool:
        """Whether each way between these places is known to be as long as the way back."""
        return False

    def triangle(self, places: Sequence[Pose], *, back: bool = False) -> Iterator[Floats]:
        """Half of `distances(places, places)`, or with `back` of its transpose, in blocks of rows.

        A block ends with the column of its last row. Places should come in `nearby_order`.
        """
        for end in range(GROUP, len(places) + GROUP, GROUP):
            group, known = places[end - GROUP : end], places[:end]
            yield self.distances(known, group).T if back else self.distances(group, known)


class StraightRouter(Router):
    """An open floor."""

    def distances(self, sources: Sequence[Pose], targets: Sequence[Pose]) -> Floats:
        start, end = points(sources), points(targets)
        return np.hypot(start[:, :1] - end[:, 0], start[:, 1:] - end[:, 1])

    def distance(self, source: Pose, target: Pose) -> float:
        return source.distance_to(target)

    def path(self, source: Pose, target: Pose) -> Floats:
        return points([source, target])

    def is_free(self, pose: Pose) -> bool:
        return True

    def is_two_way(self, places: Sequence[Pose]) -> bool:
        return True


def points(poses: Sequence[Pose]) -> Floats:
    """Rows of x and y."""
    if isinstance(poses, Places):
        return poses.points
    return np.array([(pose.x, pose.y) for pose in poses], dtype=np.float64).reshape(-1, 2)


def nearby_order(spots: Floats) -> NDArray[np.intp]:
    """An order for rows of x and y in which each `GROUP` lies close together."""
    if len(spots) <= GROUP:
        return np.arange(len(spots))
    order = spots[:, np.ptp(spots, axis=0).argmax()].argsort(kind="stable")
    halves = np.split(order, [GROUP * ((len(spots) + GROUP - 1) // GROUP // 2)])
    return np.concatenate([half[nearby_order(spots[half])] for half in halves])


def travel_times(robot: Robot, distances: Floats) -> Floats:
    """`Robot.travel_time` for a whole array."""
    seconds = distances / robot.speed
    return seconds + robot.overhead * (distances > 0) if robot.overhead else seconds
