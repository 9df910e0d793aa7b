"""The floor about a lift's stop, of which a mission gives only the middle."""

from gavel.mission.model import Pose
from gavel.travel.areas import Area, disc

IN_CABIN = 0.7
"""Metres from a stop within which a robot that stands rides along."""

LOBBY = 2.5
"""Metres from a stop within which no robot waits."""


def cabin(stop: Pose) -> Area:
    """What is closed to all but the robot that has the lift."""
    return disc(stop, 0.5)


def threshold(stop: Pose) -> Area:
    """What a robot must have left before the doors may close."""
    return disc(stop, 1.2)
