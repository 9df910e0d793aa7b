"""Metres between a mission's places, for whole blocks of them at once."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gavel.mission.model import Pose
from gavel.planning.packed_table import PackedTable
from gavel.planning.ways import Ways
from gavel.travel.router import Floats, Places, points

Ints = NDArray[np.intp]

Layout = Literal["table", "on demand"]
"""Whether the ways between all places are found beforehand, or each when it is needed."""

NOWHERE = -1
"""The stop after a robot's last task. Routes are open, so it is 0 m from every place."""

_FEW_PLACES = 16

_MANY_PLACES = 2500
"""Beyond this, straight lines are worked out when needed, as a table would take much memory."""


class Distances(ABC):
    """A place is an index into the list of places. A stop is a place as one router sees it."""

    @abstractmethod
    def first_stop(self, router: int) -> int:
        """What to add to a place to make it a stop of that router."""

    @abstractmethod
    def leg(self, stop: int, place: int) -> float:
        """Metres from the stop to the place."""

    @abstractmethod
    def around(self, stops: Ints, places: Ints) -> tuple[Floats, Floats]:
        """Metres from each stop (row) to each place (column), and from the place to the stop.

        The two may be one array, where every way is as long as the way back.
        """


def measure(ways: Ways, layout: Layout, in_demand: Sequence[int] = ()) -> Distances:
    """The distances. A table takes the form that suits their number."""
    if ways.is_open_floor and len(ways.places) > _MANY_PLACES:
        return _OpenFloor(ways.places)
    if layout == "on demand":
        return _Routed(ways, in_demand)
    return _Table(ways) if ways.packed is None else _Packed(ways.packed, len(ways.places))


class _Routed(Distances):
    """It asks the routers. The ways to and from a few places `in_demand` are found in one go."""

    def __init__(self, ways: Ways, in_demand: Sequence[int]) -> None:
        self._routers, self._places = ways.routers, Places(ways.places)
        self._count, self._is_of_task = len(ways.places), ways.is_of_task
        self._is_two_way = [router.is_two_way(self._places) for router in ways.routers]
        self._in_demand = np.unique(in_demand if len(in_demand) <= _FEW_PLACES else [])

    @cached_property
    def _around_those_in_demand(self) -> tuple[Floats, Floats]:
        stops = np.append(np.arange(len(self._routers) * self._count), NOWHERE)
        return self._ask(stops, self._in_demand)

    def first_stop(self, router: int) -> int:
        return router * self._count

    def leg(self, stop: int, place: int) -> float:
        router, source = divmod(stop, self._count)
        return self._routers[router].distance(self._places[source], self._places[place])

    def around(self, stops: Ints, places: Ints) -> tuple[Floats, Floats]:
        if not set(places.tolist()) <= set(self._in_demand.tolist()):
            return self._ask(stops, places)
        cells = stops[:, None], self._in_demand.searchsorted(places)
        there, back = self._around_those_in_demand
        return there[cells], back[cells]

    def _ask(self, stops: Ints, places: Ints) -> tuple[Floats, Floats]:
        there, targets = np.zeros((len(stops), len(places))), self._places.only(places)
        back = there if all(self._is_two_way) else np.zeros_like(there)
        for number, router in enumerate(self._routers):
            rows = stops // self._count == number
            sources = self._places.only(stops[rows] % self._count)
            there[rows] = router.distances(sources, targets)
            if back is not there:
                rows &= self._is_of_task[stops % self._count]  # No way leads to a robot's start.
                sources = self._places.only(stops[rows] % self._count)
                back[rows] = router.distances(targets, sources).T
        return there, back


class _Packed(Distances):
    def __init__(self, table: PackedTable, count: int) -> None:
        self._table, self._count = table, count

    def first_stop(self, router: int) -> int:
        return router * self._count

    def leg(self, stop: int, place: int) -> float:
        return self._table.metres(stop // self._count, stop % self._count, place)

    def around(self, stops: Ints, places: Ints) -> tuple[Floats, Floats]:
        routers, own_places = np.divmod(stops, self._count)
        there, back = self._table.both_ways(routers, own_places, places)
        there[stops == NOWHERE] = back[stops == NOWHERE] = 0.0
        return there, back


class _Table(Distances):
    """A row for each stop. It keeps the ways back as rows too, which are quicker to read."""

    def __init__(self, ways: Ways) -> None:
        self._count, self._there = len(ways.places), ways.table
        tables = ways.by_router
        self._back = self._there
        if not all(np.array_equal(table, table.T) for table in tables):
            self._back = np.zeros_like(self._there)
            np.concatenate([table.T for table in tables], out=self._back[:-1])

    def first_stop(self, router: int) -> int:
        return router * self._count

    def leg(self, stop: int, place: int) -> float:
        return self._there.item(stop, place)

    def around(self, stops: Ints, places: Ints) -> tuple[Floats, Floats]:
        there = self._block(self._there, stops, places)
        return there, there if self._back is self._there else self._block(self._back, stops, places)

    def _block(self, table: Floats, stops: Ints, places: Ints) -> Floats:
        if self._count > 200 and 8 * len(places) < self._count:
            return table[stops[:, None], places]
        return table.take(stops, axis=0).take(places, axis=1)  # Copying whole rows is quicker.


class _OpenFloor(Distances):
    def __init__(self, places: Sequence[Pose]) -> None:
        self._places = places
        self._x, self._y = points(places).T.copy()

    def first_stop(self, router: int) -> int:
        return 0

    def leg(self, stop: int, place: int) -> float:
        return self._places[stop].distance_to(self._places[place])

    def around(self, stops: Ints, places: Ints) -> tuple[Floats, Floats]:
        metres = np.square(self._x.take(stops)[:, None] - self._x.take(places))
        metres += np.square(self._y.take(stops)[:, None] - self._y.take(places))
        np.sqrt(metres, out=metres)  # Several times quicker than hypot.
        metres[stops == NOWHERE] = 0.0
        return metres, metres
