"""What the guide and its parts remember of one robot's way."""

import math
from dataclasses import dataclass, field

from gavel.mission.building import Closure
from gavel.mission.model import Pose
from gavel.protocol.auctioneer.itineraries import TOUCH
from gavel.protocol.auctioneer.traffic.guiding.hurdles import Hurdle
from gavel.traffic.travellers import Errand, Holdup

LOOK_AGAIN = 1.0
"""Seconds between two looks at a robot that waits for others."""


@dataclass
class Guided:
    """One robot's way to its `goal`. `stage` stands for its errand, as of what it has `seen`."""

    goal: Pose | None = None
    seen: object = None
    due: float = -math.inf
    stage: Errand | None = None
    wait: Holdup | None = None
    zones: set[str] = field(default_factory=set)  # Those for few robots that it may be in.
    shut: set[Closure] = field(default_factory=set)  # Those that it keeps out of, if only soon.
    stopped_for: set[Closure] = field(default_factory=set)
    shunned: tuple[Closure, ...] = ()  # Lifts and zones that are not worth waiting for.
    bad_exits: list[Pose] = field(default_factory=list)
    reach: float = TOUCH  # From its body, within which a zone is a hurdle.
    no_way_past: Closure | None = None  # As traffic control has found, on its coarser lanes.
    needs: list[Hurdle] = field(default_factory=list)  # For which it stands in line,
    since: float = math.inf
    takes_from: float = -math.inf
