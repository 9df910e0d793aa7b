"""Checks that robots' bodies never overlap. It reads true poses, and knows nothing of grants."""

import itertools
import math

OVERLAP = 0.1  # Metres by which two bodies must be into each other.
PERIOD = 0.1  # Seconds between two looks.


class BodyCheck:
    """Robots that start on each other count once they are apart, and removed ones not at all.

    The poses are also shown to a check of the `building`.
    """

    def __init__(self, fleet, robots, building=None):
        self._fleet, self._robots, self._building = fleet, robots, building
        self._excused = set(itertools.combinations((robot.id for robot in robots), 2))
        self._removed = set()
        self._poses, self._still_looks = None, 0
        self._is_looking = False
        self.closest = math.inf
        self._look()

    def __call__(self, time, machine, message):
        kind = type(message).__name__
        if kind in ("Navigate", "Dock"):
            self._still_looks = 0
        if kind in ("Navigate", "Dock", "Progress", "FleetStatus") and not self._is_looking:
            self._look()
        for record in message.changes.robots if kind == "Store" and message.changes else ():
            if record.mode.value == "removed":
                self._removed.add(record.robot)

    def _look(self):
        clock = self._fleet.clock
        poses = [self._fleet.pose(robot.id)[:2] for robot in self._robots]
        for (one, here), (other, there) in itertools.combinations(
            zip(self._robots, poses, strict=True), 2
        ):
            gap = math.dist(here, there) - one.radius - other.radius
            if gap >= 0:
                self._excused.discard((one.id, other.id))
            if (one.id, other.id) not in self._excused and not {one.id, other.id} & self._removed:
                self.closest = min(self.closest, gap)
                assert gap > -OVERLAP, f"{one.id} and {other.id} overlap at {clock.time:.1f} s"
        if self._building:
            self._building.look(
                clock.time, {r.id: at for r, at in zip(self._robots, poses, strict=True)}
            )
        self._still_looks = self._still_looks + 1 if poses == self._poses else 0
        self._poses, self._is_looking = poses, self._still_looks < 3
        if self._is_looking:
            clock.at(clock.time + PERIOD, self._look)
