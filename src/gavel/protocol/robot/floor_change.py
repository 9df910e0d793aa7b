"""Keeps Nav2 on the map of the floor that the auctioneer has the robot on."""

import dataclasses
import math

from gavel.mission.building import Building
from gavel.mission.model import Pose, Robot
from gavel.protocol.commands import (
    ChangeFloor,
    FloorChanged,
    Located,
    MapSeen,
    Navigate,
    NavigationFeedback,
    Notice,
    Perform,
)
from gavel.protocol.messages import Grant

_RETRY = 5.0  # Seconds after a failure.
_UNANSWERED = 30.0


class FloorChange:
    """Converts between the building's plane and the coordinates of the robot's floor.

    An executor does not remember its floor, so it drives only once its first grant has named that,
    and Nav2 is known to have its map. Appends its commands to `outbox`.
    """

    def __init__(self, robot: Robot, building: Building, outbox: list[object]) -> None:
        self._name, self._building, self._outbox = robot.id, building, outbox
        self._floor = building.floor_of(robot.at)
        self._loaded = ""
        self._is_told = False
        self._pending: ChangeFloor | None = None
        self._count = 0
        self._send_at = math.inf

    @property
    def is_under_way(self) -> bool:
        return self._pending is not None

    @property
    def has_wrong_map(self) -> bool:
        """Whether Nav2 has gone to another floor's map, as at a restart. A new route mends it."""
        return self._loaded not in ("", self._floor)

    def on_new_route(self, grant: Grant, pose: Pose | None) -> Pose | None:
        """Begin the change that a route needs. Returns where the robot then is, if elsewhere."""
        self._is_told = True
        if grant.floor not in self._building.floors:
            return None
        if grant.at is None and grant.floor == (self._floor if self._pending else self._loaded):
            return None
        self._floor, self._loaded, self._send_at = grant.floor, "", -math.inf
        self._pending = ChangeFloor(0, grant.floor, grant.at and self._building.on_floor(grant.at))
        return grant.at or (pose and self._in_plane(self._building.on_floor(pose)))

    def step(self, now: float) -> float:
        """Ask for the change that is under way, if that is due. Returns when it next is."""
        if self._pending is not None and now >= self._send_at:
            self._count, self._send_at = self._count + 1, now + _UNANSWERED
            self._outbox.append(dataclasses.replace(self._pending, number=self._count))
        return self._send_at

    def take_in(self, message: object, now: float) -> object:
        """An input with its pose in the plane. A pose from the map that is being left is None."""
        pending = self._pending
        if isinstance(message, Located | NavigationFeedback):
            if pending is not None and pending.pose is not None:
                return None
            return dataclasses.replace(message, pose=self._in_plane(message.pose))
        if isinstance(message, MapSeen):
            if pending is None and message.floor in self._building.floors:
                self._loaded = message.floor
                self._floor = self._floor if self._is_told else message.floor
        elif isinstance(message, FloorChanged) and pending and message.number == self._count:
            if message.succeeded:
                self._pending, self._loaded = None, self._floor
            else:
                text = f"{self._name} cannot change to the map of {self._floor}: {message.detail}"
                self._outbox.append(Notice(text))
                self._send_at = now + _RETRY
        return message

    def _in_plane(self, pose: Pose) -> Pose:
        return self._building.in_plane(self._floor, pose)

    def give_out(self, output: object) -> object:
        """A command with its place in the floor's own coordinates."""
        if isinstance(output, Navigate):
            return Navigate(output.goal, self._building.on_floor(output.pose))
        if isinstance(output, Perform):
            task = dataclasses.replace(output.task, at=self._building.on_floor(output.task.at))
            return dataclasses.replace(output, task=task)
        return output
