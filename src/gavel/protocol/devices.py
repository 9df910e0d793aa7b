"""What doors and lifts report, and what the auctioneer asks of them.

A driver turns these into Open-RMF's messages. Doors, lifts and floors have the mission's names.
"""

from dataclasses import dataclass
from enum import Enum


class DoorMode(str, Enum):
    CLOSED = "closed"
    MOVING = "moving"
    OPEN = "open"
    OFFLINE = "offline"
    UNKNOWN = "unknown"


class LiftMode(str, Enum):
    UNKNOWN = "unknown"
    HUMAN = "human"
    AGV = "agv"
    FIRE = "fire"
    OFFLINE = "offline"
    EMERGENCY = "emergency"


@dataclass(frozen=True)
class DoorState:
    door: str
    mode: DoorMode


@dataclass(frozen=True)
class LiftState:
    """The lift is at `floor`, or has last been. It obeys only its `session`, if it has one."""

    lift: str
    floor: str
    door: DoorMode
    is_moving: bool = False
    mode: LiftMode = LiftMode.AGV
    session: str = ""


@dataclass(frozen=True)
class DoorRequest:
    """Open the door and hold it, or else release it. The auctioneer repeats this."""

    door: str
    open: bool


@dataclass(frozen=True)
class LiftRequest:
    """Go to `floor` and hold the doors open, unless this `ends` the session. It is repeated."""

    lift: str
    session: str
    floor: str
    ends: bool = False
