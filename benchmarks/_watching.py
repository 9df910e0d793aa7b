"""Simulates a mission, and watches the robots' true bodies and traffic control's time."""

import math
import time
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy.spatial.distance import pdist

from gavel.mission import Mission
from gavel.planning import trading
from gavel.protocol.auctioneer.traffic.dispatch import TrafficDispatch
from gavel.protocol.result import RunResult
from gavel.simulation.running import prepare_fleet, run_to_end

LOOK_PERIOD = 0.2  # Seconds between two looks at the robots' true poses.


class Watched(NamedTuple):
    """The least `gap` between two bodies. The rest is processor time, without that of looking."""

    result: RunResult
    gap: float
    seconds: float
    turns: list[float]  # Traffic control's part of each of the auctioneer's.


def timed(owner: type, name: str, seconds: list[float]) -> "mock._patch[object]":
    method = getattr(owner, name)

    def timing(*arguments: object) -> object:
        began = time.process_time()
        result = method(*arguments)
        seconds.append(time.process_time() - began)
        return result

    return mock.patch.object(owner, name, timing)


def watch(mission: Mission) -> Watched:
    trading.prepare()
    turns: list[float] = []
    radii = np.array([robot.radius for robot in mission.robots])
    one, other = np.triu_indices(len(radii), 1)
    gap, now, looking, began = math.inf, 0.0, 0.0, time.process_time()
    with timed(TrafficDispatch, "step", turns):
        fleet = prepare_fleet(mission)
        while fleet.run(now := now + LOOK_PERIOD):
            looking -= time.process_time()
            centres = np.array([fleet.pose(robot.id)[:2] for robot in mission.robots])
            gap = min(gap, (pdist(centres) - radii[one] - radii[other]).min())
            looking += time.process_time()
        result = run_to_end(fleet)
    return Watched(result, gap, time.process_time() - began - looking, turns)
