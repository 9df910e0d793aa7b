"""Routing over one floor with zones and doors."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gavel.mission.model import Pose
from gavel.travel.keepout_router import KeepoutRouter
from gavel.travel.network import Links, Network, metres_of
from gavel.travel.network_router import Access, NetworkRouter, Point
from gavel.travel.router import Floats, Router, StraightRouter
from gavel.travel.zoning import OVERSHOOT, Zoning

_ROUND_A_CORNER = 0.05  # Metres beyond what a robot must keep from it.


class ZonedRouter(NetworkRouter):
    """The ways of the `plain` router, each edge with the length that the zoning gives it."""

    def __init__(self, plain: Router, zoning: Zoning) -> None:
        self._plain = plain if isinstance(plain, NetworkRouter) else _OpenFloor(zoning)
        self._zoning = zoning
        nodes, (offsets, heads, lengths) = self._plain.nodes, self._plain.networks[False]
        tails = np.arange(len(nodes), dtype=np.int32).repeat(np.diff(offsets))
        lengths = self._zoned(lengths, nodes[tails], nodes[heads])
        kept = np.isfinite(lengths)
        tails, heads, lengths = tails[kept], heads[kept], lengths[kept]
        forward = Network.with_lengths(len(nodes), tails, heads, lengths)
        super().__init__(nodes, forward, Network.with_lengths(len(nodes), heads, tails, lengths))

    def is_free(self, pose: Pose) -> bool:
        return self._plain.is_free(pose) and self._zoning.is_free(np.array(pose[:2], dtype=float))

    def find_accesses(self, places: Sequence[Point], *, arriving: bool) -> list[Access]:
        accesses = self._plain.find_accesses(places, arriving=arriving)
        if not arriving:
            accesses = [each if len(each.bent) else self._out_of_mask(each) for each in accesses]
        counts = [len(access.bent) for access in accesses]
        nodes = np.concatenate([access.links.nodes for access in accesses])
        lengths = np.concatenate([access.links.lengths for access in accesses])
        spots = np.repeat([(access.point, access.foot) for access in accesses], counts, axis=0)
        is_bent = np.concatenate([access.bent for access in accesses])
        way = [spots[:, 0], np.where(is_bent[:, None], spots[:, 1], spots[:, 0]), self.nodes[nodes]]
        lengths = self._zoned(lengths, *(way[::-1] if arriving else way), back=OVERSHOOT)
        return [
            access._replace(links=Links(access.links.nodes, own))
            for access, own in zip(accesses, np.split(lengths, np.cumsum(counts)), strict=False)
        ]

    def shortcuts(self, sources: Sequence[Access], targets: Sequence[Access]) -> Floats:
        matrix = self._plain.shortcuts(sources, targets)
        rows, columns = np.nonzero(np.isfinite(matrix))
        first, last = (np.array([(a.point, a.base) for a in side]) for side in (sources, targets))
        way = first[rows, 0], first[rows, 1], last[columns, 1], last[columns, 0]
        matrix[rows, columns] = self._zoned(matrix[rows, columns], *way, back=OVERSHOOT)
        return matrix

    def _out_of_mask(self, access: Access) -> Access:
        """A robot in a keep-out zone sets out from the end of its shortest way out."""
        plain = self._plain
        for way in plain.ways_out(Pose(*access.point)) if isinstance(plain, KeepoutRouter) else ():
            (outside,) = plain.find_accesses([(way[-1, 0], way[-1, 1])], arriving=False)
            nodes, lengths = outside.links
            links = Links(nodes, lengths + np.hypot(*np.diff(way, axis=0).T).sum())
            return access._replace(foot=outside.foot, links=links, bent=np.ones(len(nodes), bool))
        return access

    def _zoned(self, lengths: Any, *corners: Floats, back: float = 0.0) -> Any:
        """The `lengths` of ways that each have a row of all the `corners`, with the zoning."""
        zoning, legs = self._zoning, list(itertools.pairwise(corners))
        metres = sum(np.hypot(*(ends - starts).T) for starts, ends in legs)
        slowness = np.maximum(metres_of(lengths) / np.maximum(metres, 1e-9), 1.0)
        added, is_allowed = np.zeros(len(lengths)), np.ones(len(lengths), dtype=np.bool_)
        for starts, ends in legs:
            added += zoning.slowing(starts, ends, slowness) + zoning.opening(starts, ends)
            is_allowed &= zoning.allows(starts, ends, back)
        zoned = lengths + added * (1 + 1j if np.iscomplexobj(lengths) else 1)
        return np.where(is_allowed, zoned, math.inf)


class _OpenFloor(NetworkRouter):
    """Straight lines between all the corners by which a robot can go round the areas."""

    def __init__(self, zoning: Zoning) -> None:
        away = zoning.margin + _ROUND_A_CORNER
        nodes = np.concatenate([area.outline(1e9, away) for area in zoning.areas])
        tails, heads = np.nonzero(~np.eye(len(nodes), dtype=np.bool_))
        network = Network.of(nodes, tails.astype(np.int32), heads.astype(np.int32))
        super().__init__(nodes, network, network)

    def is_free(self, pose: Pose) -> bool:
        return True

    def find_accesses(self, places: Sequence[Point], *, arriving: bool) -> list[Access]:
        nodes = np.arange(len(self.nodes), dtype=np.int32)
        return [
            Access(at, at, at, Links(nodes, np.hypot(*(self.nodes - at).T)), nodes < 0)
            for at in places
        ]

    def shortcuts(self, sources: Sequence[Access], targets: Sequence[Access]) -> Floats:
        starts, ends = ([Pose(*each.point) for each in side] for side in (sources, targets))
        return StraightRouter().distances(starts, ends)
