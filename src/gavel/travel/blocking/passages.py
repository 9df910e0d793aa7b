"""Whether a robot can get from one place to another past robots that stand still."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gavel.mission.model import Pose
from gavel.travel.blocking.connectivity import Connections, MapFloor
from gavel.travel.cache import Recent
from gavel.travel.floor_plan import FloorPlan
from gavel.travel.graph_router import GraphRouter
from gavel.travel.grid_geometry import Flags
from gavel.travel.map_router import MapRouter
from gavel.travel.router import Floats, Router, points
from gavel.travel.site import Site

_KEPT = 64


class Disc(NamedTuple):
    """The floor that a standing robot keeps another's centre from."""

    x: float
    y: float
    radius: float


class _Parted(NamedTuple):
    """A floor with some discs closed. `parts` is how many that leaves, where that is known."""

    parts: int | None
    connects: Callable[[Pose, Pose], bool]


class Passages:
    """Keeps what it has worked out for the latest sets of discs."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._floors: dict[Router, MapFloor] = {}
        self._parted: Recent[tuple[Router, tuple[Disc, ...]], _Parted] = Recent(_KEPT)

    def connects(self, radius: float, discs: tuple[Disc, ...], source: Pose, target: Pose) -> bool:
        """Whether the discs leave a robot of this radius a way. It may leave one that it is in.

        Between two floors, a way to and from any lift counts.
        """
        if any(math.dist(target[:2], disc[:2]) < disc.radius for disc in discs):
            return False
        site = self._site
        if (plan := site.plan_at(source)) is not site.plan_at(target):
            stops = [stop for lift in site.building.lifts for stop in lift.stops]
            legs = (
                [(source, stop) for stop in stops if site.plan_at(stop) is plan],
                [(stop, target) for stop in stops if site.plan_at(stop) is site.plan_at(target)],
            )
            return all(any(self.connects(radius, discs, *leg) for leg in own) for own in legs)
        discs = tuple(disc for disc in discs if math.dist(source[:2], disc[:2]) > disc.radius / 2)
        return not discs or self._part(plan, radius, discs).connects(source, target)

    def may_cut(self, radius: float, discs: tuple[Disc, ...], added: Disc) -> bool:
        """Whether one more disc could take away a way between places outside it."""
        plan = self._site.plan_at(Pose(added.x, added.y))
        before, after = (self._part(plan, radius, each).parts for each in (discs, (*discs, added)))
        return before is None or before != after

    def _part(self, plan: FloorPlan, radius: float, discs: tuple[Disc, ...]) -> _Parted:
        discs = tuple(disc for disc in discs if self._site.plan_at(Pose(disc.x, disc.y)) is plan)
        parted = self._parted.get(((router := plan.router(radius)), discs))
        if parted is None:
            rows = np.array(discs).reshape(-1, 3)
            if isinstance(router, MapRouter):
                parted = self._part_map(router, rows)
            elif isinstance(router, GraphRouter):
                parted = _Parted(None, _over_graph(plan, router, rows))
            else:
                parted = _Parted(1, lambda source, target: True)
            self._parted.put((router, discs), parted)
        return parted

    def _part_map(self, router: MapRouter, discs: Floats) -> _Parted:
        if router not in self._floors:
            self._floors[router] = MapFloor(router.map, router.free, ())
        count, part = self._floors[router].parts(discs)

        def connects(source: Pose, target: Pose) -> bool:
            moved = [_outside(at, discs, router.map.resolution) for at in (source, target)]
            one, other = map(part, moved)
            if min(one, other) < 0:  # Too near a wall. Beside a disc, that may be a trap.
                return moved == [source, target]
            return one == other

        return _Parted(count, connects)


def _outside(pose: Pose, discs: Floats, margin: float) -> Pose:
    """The pose, moved straight out of any disc that it is in."""
    for x, y, radius in discs.tolist():
        if 0 < (gap := math.hypot(pose.x - x, pose.y - y)) < radius + margin:
            scale = (radius + margin) / gap
            pose = Pose(x + scale * (pose.x - x), y + scale * (pose.y - y))
    return pose


def _over_graph(
    plan: FloorPlan, router: GraphRouter, discs: Floats
) -> Callable[[Pose, Pose], bool]:
    assert plan.graph is not None
    nodes, edges = plan.graph.nodes, plan.graph.edges.astype(np.intp)
    is_open = _are_clear(nodes[edges[:, 0]], nodes[edges[:, 1]], discs)
    ways = Connections(len(nodes), edges[is_open], np.arange(len(nodes)), is_directed=True)

    def is_clear(start: Floats, end: Floats) -> bool:
        return bool(_are_clear(start[None], end[None], discs)[0])

    def connects(source: Pose, target: Pose) -> bool:
        source, target = (_outside(at, discs, 1e-3) for at in (source, target))
        corners = router.path(source, target)
        if len(corners) and all(itertools.starmap(is_clear, itertools.pairwise(corners))):
            return True
        (start, end), under = points([source, target]), router.foot_of
        exits = [head for _, head in under(source)[1] if is_clear(start, nodes[head])]
        entries = [tail for tail, _ in under(target)[1] if is_clear(nodes[tail], end)]
        return any(ways.reached_from(node)[entries].any() for node in exits)

    return connects


def _are_clear(starts: Floats, ends: Floats, discs: Floats) -> Flags:
    """For each segment, whether it keeps out of every disc."""
    steps, offsets = (ends - starts)[:, None], discs[:, :2] - starts[:, None]
    shares = (offsets * steps).sum(axis=2) / np.maximum((steps**2).sum(axis=2), 1e-12)
    gaps = np.linalg.norm(offsets - shares.clip(0, 1)[..., None] * steps, axis=2)
    are_clear: Flags = (gaps >= discs[:, 2]).all(axis=1)
    return are_clear
