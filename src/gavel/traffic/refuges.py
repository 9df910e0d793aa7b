"""Where a robot parks in an alarm, if no traffic control finds it a spot."""

import math

import numpy as np

from gavel.mission.model import Pose, Robot
from gavel.traffic.floors import site_lanes
from gavel.traffic.geometry import apart
from gavel.travel.site import Site

_TRIED = 500  # Of the nearest spots in a straight line.


def nearest_refuge(site: Site, robot: Robot, pose: Pose, clearance: float) -> Pose:
    """The nearest spot at which others can pass on every side; where there is none, `pose`."""
    lanes = site_lanes(
        site, site.plan_at(pose), robot.radius, apart(robot.radius, robot.radius, clearance)
    )
    if lanes is None:
        return pose
    roomy = lanes.nodes[lanes.parking == 0]
    nearest = np.argsort(np.hypot(*(roomy - pose[:2]).T))[:_TRIED]
    spots = [Pose(x, y) for x, y in roomy[nearest].tolist()]
    metres = site.router_for(robot).distances([pose], spots)[0] if spots else np.zeros(0)
    return spots[int(metres.argmin())] if metres.min(initial=math.inf) < math.inf else pose
