"""The floor that a robot keeps from others while it visits a place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gavel.mission.model import Pose
from gavel.traffic import geometry
from gavel.traffic.floors import site_lanes
from gavel.traffic.geometry import STEP, gaps
from gavel.travel.router import Floats, points
from gavel.travel.site import Site

# The share of the way in and out that a robot has to itself. For the rest, one follows another.
_ALONE = 0.5


class Zones(NamedTuple):
    """For each place, the zone that serves one robot at a time, and the metres into it.

    A zone is a station, or a whole aisle that is too narrow for two.
    """

    zone: list[int]
    depth: list[float]


def find_zones(site: Site, places: Sequence[Pose], radius: float, clearance: float) -> Zones:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components, dijkstra

    apart, spots = geometry.apart(radius, radius, clearance), points(places)
    shared = gaps(spots, spots) < apart
    depth: Floats = np.full(len(spots), apart + STEP)
    for plan in site.plans:
        lanes = site_lanes(site, plan, radius, apart)
        if lanes is None or plan.map is None or not (lanes.parking == 0).any():
            continue
        graph = csr_matrix(
            (lanes.lengths, (lanes.tails, lanes.heads)), shape=(len(lanes.nodes),) * 2
        )
        roomy = np.flatnonzero(lanes.parking == 0)
        metres, towards, _ = dijkstra(graph, indices=roomy, min_only=True, return_predecessors=True)
        for index, node in enumerate(lanes.tree.query(spots)[1].tolist()):
            if site.plan_at(places[index]) is not plan or not depth[index] < metres[node] < np.inf:
                continue
            depth[index], way_out = metres[node], [node]
            while towards[way_out[-1]] >= 0:
                way_out.append(towards[way_out[-1]])
            shared[index] |= gaps(spots, lanes.nodes[way_out]).min(axis=1) < apart
    return Zones(
        connected_components(shared, directed=False)[1].tolist(), (_ALONE * depth).tolist()
    )
